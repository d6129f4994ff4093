"""Conclude from the survey what is at each address where a BUF may be."""

from collections.abc import Iterable
from dataclasses import replace

from ..board import Board
from ..bus import Item
from ..mux import NO_CHANNELS, Channels, Muxes, mux_label
from ..parts import BY_DIE_ID
from .candidates import conclude, either, on_mixed_line, relative
from .evidence import Evidence
from .identity import Basis, Identification, Identity
from .masters import settled_masters
from .survey import Survey


class Identifier:
    """Surveys the items, and keeps the conclusions up to date."""

    def __init__(self, board: Board) -> None:
        self._board, self._survey = board, Survey(board)
        self._identification = Identification(())
        self._concluded_from: object = None

    @property
    def undecided(self) -> bool:
        """Whether the latest items may yet turn out to be a download."""
        return self._survey.downloads.undecided

    def feed(self, items: Iterable[Item]) -> None:
        self._survey.feed(items)

    def finish(self) -> None:
        """Decide on what has been seen. More may yet come, so a download that has not begun is still awaited."""
        self._survey.downloads.decide()

    def identification(self) -> Identification:
        """Return the conclusions so far. It is the same object until they may have changed."""
        survey = self._survey
        muxes = survey.muxes.muxes(survey.muxes.stated), survey.muxes.muxes(survey.possible_muxes())
        grounds = survey.news, survey.downloads.count, survey.downloads.triggered, muxes
        if grounds != self._concluded_from:
            survey.credit_downloads()
            found = self._conclude(*map(self._with_chips_ahead, muxes))
            # Whoever names only an address means to leave the other out. Whoever names its part may not.
            left_out = survey.left_out - {*survey.muxes.seen} if all(self._board.chips.values()) else ()
            self._identification = replace(found, left_out=tuple(sorted(left_out)))
            self._concluded_from = grounds
        return self._identification

    def _conclude(self, stated: Muxes, possible: Muxes) -> Identification:
        plain, muxed = self._divide(stated), self._survey.muxed
        # Another mux matters where it is set differently for two accesses to one address.
        divided = [at for at in muxed if self._chips_at(at, possible) > self._chips_at(at, stated)]
        if any(len(muxed[at].die_ids) > 1 for at in divided):
            return self._divide(possible)  # two die IDs at one address are two chips
        behind = [
            at for at in muxed if self._settings(at, possible).keys() != self._settings(at, stated).keys()
        ]
        chips = (each for each in plain.identities if each.part and each.answers)
        if any(
            each.address in divided
            or (self._downloads(each) and possible.enable_bits != stated.enable_bits)
            or (each.address in behind and self._may_be_hidden(each))
            for each in chips
        ):
            return replace(plain, if_muxed=self._divide(possible))
        return plain

    def _downloads(self, identity: Identity) -> bool:
        """Return whether a chip has a download, whose EEPROM may be behind a mux even if the chip is not."""
        return identity.part is not None and identity.part.downloads and self._survey.downloads.count > 0

    def _may_be_hidden(self, identity: Identity) -> bool:
        """Return whether a mux matters to a chip even if it is always reached through the same channels.

        It may close with the supply, hide a download, or hide the chip that a download or a pin belongs to.
        """
        downloads = identity.part is not None and identity.part.downloads
        triggered = downloads and self._survey.downloads.triggered
        return self._survey.muxes.lost_power or triggered or identity.by in (Basis.PINS, Basis.DOWNLOAD)

    def _divide(self, muxes: Muxes) -> Identification:
        """Return the conclusions for a bus with these muxes."""
        found = [each for address in self._survey.evidence for each in self._by_channel(address, muxes)]
        identities = self._set_aside(found)
        masters = settled_masters(
            identities, self._survey.downloads, self._survey.own_pins, self._board.part, muxes
        )
        places = {(each.address, each.channels): each for each in (*identities, *masters)}
        for place, each in places.items() if self._survey.muxes.seen else ():
            if each.address is None or (each.channels == NO_CHANNELS and not each.answers):
                places[place] = replace(each, several=True)  # nothing shows which mux channel it is on
        downloads = any(each.part and each.part.downloads for each in places.values())
        return Identification(
            tuple(places.values()), self._survey.downloads.opens_capture and downloads, muxes
        )

    def _with_chips_ahead(self, muxes: Muxes) -> Muxes:
        """Return the muxes with the addresses that answer while every channel is closed."""
        ahead = (
            address
            for address, evidence in self._survey.muxed.items()
            if any(each.answered for each in evidence.by_channels(muxes, address).get(NO_CHANNELS, ()))
        )
        return replace(muxes, ahead=frozenset(ahead)) if muxes.enable_bits else muxes

    def _settings(self, address: int, muxes: Muxes) -> dict[Channels | None, list[Evidence]]:
        """Return the evidence at an address by the channels that were open."""
        evidence = self._survey.muxed.get(address)
        return {} if evidence is None else evidence.by_channels(muxes, address)

    def _chips_at(self, address: int, muxes: Muxes) -> int:
        """Return how many chips the messages to an address may have gone to."""
        return sum(map(len, self._settings(address, muxes).values()))

    def _by_channel(self, address: int, muxes: Muxes) -> list[tuple[Identity, Evidence]]:
        """Return an identity, with its evidence, for each set of channels through which an address was used."""
        whole, settings = self._survey.evidence[address], self._settings(address, muxes)
        if not settings.keys() - {NO_CHANNELS}:
            return [(self._identity(address, whole, NO_CHANNELS), whole)]
        identities: list[tuple[Identity, Evidence]] = []
        for channels in sorted({NO_CHANNELS, *settings}, key=lambda key: len(key or ())):
            if any(each.is_reached_within(channels) for each, _ in identities):
                continue  # it is a broadcast to chips that are known from their own channels
            found = settings.get(channels, [Evidence()])
            wider = [
                each for key in settings if channels and key and channels < key for each in settings[key]
            ]
            identity = either(
                [self._identity(address, each.with_burns_of(wider), channels) for each in found]
            )
            # A named address need not answer on every channel. Unknown and closed ones have one name in the output.
            used = channels in settings and (channels is not None or NO_CHANNELS not in settings)
            named = identity.named and (identity.answers or (used and not whole.answered))
            evidence = (
                whole if self._survey.is_mux(address) else max(found, key=lambda each: len(each.writes))
            )
            unknown = (
                self._survey.muxed[address].unknown_muxes(muxes, address, channels)
                if channels
                else frozenset()
            )
            identities.append((replace(identity, named=named, unknown_muxes=unknown), evidence))
        if sum(each.answers for each, _ in identities) == 1:
            identities = [
                (replace(each, is_only_chip=each.answers), evidence) for each, evidence in identities
            ]
        return sorted(
            identities, key=lambda each: (each[0].channels is not None, sorted(each[0].channels or ()))
        )

    def _identity(self, address: int, evidence: Evidence, channels: Channels | None) -> Identity:
        board = self._board
        if (named := board.named_part(address)) is not None:
            found = BY_DIE_ID.get(evidence.die_id or 0)
            part = found if found in named.candidates else named
            identity = Identity(address, part, part.candidates)
        else:
            identity = self._unnamed_identity(address, evidence, mux_label(channels))
        if board.new_chip_at_power_on:
            identity = on_mixed_line(identity, evidence, named)
        basis = identity.basis if evidence.answered else ""
        return replace(
            identity, basis=basis, answers=evidence.answered, named=address in board.chips, channels=channels
        )

    def _unnamed_identity(self, address: int, evidence: Evidence, mux_channel: str | None) -> Identity:
        identity = conclude(address, evidence, trust_burns=not self._has_hidden_master())
        # A named address, a download or a pin says that a chip of ours is here. Only a die ID overrules that.
        ours = (
            address in self._board.chips
            or self._survey.downloads.proven
            or self._survey.own_pins.keys() & {None, address}
        )
        overruled = ours and evidence.die_id is None
        if not overruled and (other := relative(evidence, identity.candidates)):
            return Identity(address, None, basis=other, by=Basis.DIE_ID if evidence.die_id else Basis.NONE)
        place = address, mux_channel
        saved = next(
            (each.part for each in self._board.initial if (each.address, each.mux_channel) == place), None
        )
        if saved is None or evidence.die_id is not None or not {*saved.candidates} <= {*identity.candidates}:
            return identity
        return Identity(address, saved, saved.candidates, Basis.INITIAL_STATE.value, Basis.INITIAL_STATE)

    def _has_hidden_master(self) -> bool:
        """Return whether a pin or a download shows a BUF12840, and no chip's ACKs show which it is."""
        if not (self._survey.own_pins or self._survey.downloads.proven):
            return False
        named = (self._board.named_part(address) for address in self._survey.evidence)
        found = (
            conclude(at, each, trust_burns=False).candidates for at, each in self._survey.evidence.items()
        )
        return not any(
            all(part.downloads for part in (stated.candidates if stated else candidates))
            for stated, candidates in zip(named, found, strict=True)
        )

    def _foreign(self, identity: Identity, evidence: Evidence) -> str | None:
        """Say what other device is at a place. On one channel of a BUF's address, only a clear expander counts."""
        verdict = self._survey.lookalike(identity.address, evidence)
        if self._survey.lookalike(identity.address, self._survey.evidence[identity.address or 0]):
            return verdict
        return verdict if verdict and identity.channels and evidence.lookalikes.is_clear_expander else None

    def _set_aside(self, found: list[tuple[Identity, Evidence]]) -> list[Identity]:
        """Leave alone the addresses that are a mux's or a port expander's."""
        verdicts = [(identity, self._foreign(identity, evidence)) for identity, evidence in found]
        # A user who names a part says that there is one. A BUF12840 may show itself only by its download.
        named = self._board.part
        unseen = named is not None and not (named.downloads and self._survey.downloads.count)
        if unseen and all(verdict for identity, verdict in verdicts if identity.answers):
            return [identity for identity, _ in verdicts]
        return [
            Identity(each.address, None, basis=verdict, channels=each.channels) if verdict else each
            for each, verdict in verdicts
        ]
