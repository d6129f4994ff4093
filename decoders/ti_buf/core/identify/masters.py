"""Conclude which chip is the BUF12840 that a download or a pin gives away. Neither names a slave address."""

from collections.abc import Mapping
from dataclasses import replace

from ..mux import NO_CHANNELS, Controls, Muxes
from ..parts import VARIANTS, Part
from .downloads import DownloadFinder
from .identity import Basis, Identity

MASTER_PART = next(part for part in VARIANTS if part.downloads)


def settled_masters(
    identities: list[Identity],
    downloads: DownloadFinder,
    pins: Mapping[int | None, str],
    named: Part | None,
    muxes: Muxes,
) -> list[Identity]:
    """Return the identities that downloads and pins change or add.

    `pins` has a pin that only a BUF12840 has, by the address that it was given for. `named` is the board's part.
    """
    bufs = [each for each in identities if each.part is not None and (each.answers or each.named)]
    if not bufs and named is not None and named.downloads:
        return [Identity(None, named, named.candidates, answers=downloads.count > 0)]
    able = [each for each in bufs if each.may_download]
    # Beside an OTP part, the same reads are more likely its host fetching a gamma table.
    counts = (named is None and not bufs) or (downloads.proven and bool(able))
    sources = [_sources(able, muxes, controls) for controls in downloads.settings] if counts else []
    bases = {each: _basis(each, able, sources, pins) for each in able if len(each.candidates) > 1}
    known = [each for each in able if bases.get(each, True)]
    unaddressed = any(not any(each in known for each in chips) for chips, _ in sources)
    # Until a mux is set, no channel's chip is known to be connected, and so none of them takes a download.
    unplaced = any(chips and not sure and all(each.channels for each in chips) for chips, sure in sources)
    found = [
        _as_master(each, *basis) if basis else replace(each, may_be_master=True, is_watched=not unaddressed)
        for each, basis in bases.items()
        if basis or sources or pins.keys() & {None, each.address}
    ]
    if unaddressed or unplaced:
        found.append(_as_master(Identity(None, None), Basis.DOWNLOAD.value, Basis.DOWNLOAD))
    return found


def _sources(able: list[Identity], muxes: Muxes, controls: Controls) -> tuple[list[Identity], bool]:
    """Return the chips that a download under these settings may have come from, and whether all were connected."""
    chips, sure = [], True
    for each in able:
        own, opened = each.channels, muxes.open_channels(controls, each.address or 0)
        if own == NO_CHANNELS or opened is None or (own and own & opened):
            chips.append(each)
            sure &= (
                own == NO_CHANNELS or (own == opened and not each.several) or each.is_reached_within(opened)
            )
    return chips, sure


def _basis(
    identity: Identity,
    able: list[Identity],
    sources: list[tuple[list[Identity], bool]],
    pins: Mapping[int | None, str],
) -> tuple[str, Basis] | None:
    """Return what shows a chip to be a BUF12840, if anything does. Behind a mux, a pin may be another channel's."""
    direct = identity.channels == NO_CHANNELS
    if direct and identity.address in pins:
        return f"the {pins[identity.address]} pin", Basis.PINS
    if ([identity], True) in sources:
        return Basis.DOWNLOAD.value, Basis.DOWNLOAD
    if direct and None in pins and able == [identity]:
        return f"the {pins[None]} pin", Basis.PINS
    return None


def _as_master(identity: Identity, basis: str, by: Basis) -> Identity:
    return replace(identity, part=MASTER_PART, candidates=(MASTER_PART,), basis=basis, by=by, hunch="")
