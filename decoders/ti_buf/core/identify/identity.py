"""What the identification concludes."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

from ..mux import NO_CHANNELS, Channels, Muxes, mux_label
from ..parts import VARIANTS, Part
from ..wording import address_text, chip_text, parts_text


class Basis(StrEnum):
    """The kind of evidence that an identity rests on."""

    NONE = ""  # the user said so, or nothing tells
    DIE_ID = "its die ID"
    BEHAVIOUR = "its behaviour"
    DOWNLOAD = "its EEPROM download"
    PINS = "its pins"
    INITIAL_STATE = "the initial state"


@dataclass(frozen=True)
class Identity:
    """What is at one address, and what that conclusion rests on."""

    address: int | None  # None for a chip that is seen only as a master
    part: Part | None  # what its events and state are shown as; None: what answers there is not ours
    candidates: tuple[Part, ...] = ()  # every variant that it may be
    # The evidence in words. It is empty if the user said so, or nothing answers.
    basis: str = field(default="", compare=False)
    by: Basis = field(default=Basis.NONE, compare=False)
    hunch: str = field(default="", compare=False)  # why it is shown as `part`, of several families
    unknown_die_id: bool = field(default=False, compare=False)
    answers: bool = True
    named: bool = False  # the user says that a chip is here
    channels: Channels | None = NO_CHANNELS  # those that lead to it; None if unknown
    may_be_master: bool = False  # a download or a pin shows a BUF12840, which may be this chip
    is_watched: bool = True  # False if the downloads that may be its own are shown as a chip's of no address
    unknown_muxes: frozenset[int] = frozenset()  # it may be behind these too
    is_only_chip: bool = False  # no other mux channel leads to one at its address
    several: bool = False  # it stands for whatever unknown mux channels lead to, at different times

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def mux_channel(self) -> str | None:
        return mux_label(self.channels)

    @property
    def may_download(self) -> bool:
        return any(part.downloads for part in self.candidates)

    def is_reached_within(self, opened: Channels | None) -> bool:
        """Return whether it is sure to be reached through these channels, which are more than its own."""
        if not (self.answers and self.channels and opened and self.channels < opened):
            return False
        return not any(mux in self.unknown_muxes for mux, _ in opened)

    @property
    def is_doubtful(self) -> bool:
        """Whether it is left alone, or shown as a part that it may well not be."""
        return self.part is None or bool(self.hunch and self.part.downloads) or self.unknown_die_id

    @property
    def heading(self) -> str:
        """Its address and part in a few words, such as "0x74 BUF08832 (by its die ID)"."""
        where = "" if self.address is None else f"{chip_text(self.address, self.mux_channel)} "
        if len(self.candidates) == len(VARIANTS):
            return f"{where}(part unknown)"
        return f"{where}{parts_text(self.candidates)}" + (f" (by {self.by})" if self.by else "")

    def __str__(self) -> str:
        where = "a chip that is never addressed"
        if self.address is not None:
            where = chip_text(self.address, self.mux_channel)
        if self.part is None:
            flag = f"--chip {address_text(self.address)}=PART"
            flags = flag if self.by else f"--address {address_text(self.address)} or {flag}"
            return f"{where} looks like {self.basis}, so it is left alone ({flags} checks it all the same)"
        shown = f"; it is shown as a {self.part.name}, because {self.hunch}" if self.hunch else ""
        if not self.by:
            return f"{where}: {self.basis}, so it is judged as each part that it may be{shown} (--chip)"
        verb = "is" if self.part.candidates == self.candidates else "may be"
        return f"{where} {verb} a {parts_text(self.candidates)}, going by {self.basis}{shown} (--chip)"


@dataclass(frozen=True)
class Identification:
    """What to expect at each address where a BUF may be. Two that are equal give the same replay."""

    identities: tuple[Identity, ...]
    opens_with_download: bool = False
    muxes: Muxes = field(default_factory=Muxes)
    # The same bus with a chip on each channel, where the user named no mux and there may be one.
    if_muxed: "Identification | None" = None
    left_out: tuple[int, ...] = field(default=(), compare=False)  # they answer, but the user has named others

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def undecided(self) -> list[Identity]:
        """Return the chips that are on the bus and may be more than one part."""
        return [each for each in self.identities if len(each.candidates) > 1 and (each.answers or each.named)]

    def as_variant(self, variant: Part) -> "Identification":
        """Return the bus with each undecided chip as one variant, and without those that cannot be that."""
        chosen = [each for each in self.undecided() if variant in each.candidates]
        identities = (
            replace(each, part=variant, candidates=(variant,)) if each in chosen else replace(each, part=None)
            for each in self.identities
        )
        return Identification(tuple(identities), muxes=self.muxes)

    def mux_guess(self) -> str | None:
        """Say what follows from a mux that the user has not named."""
        if self.if_muxed is None:
            return None
        muxes = [
            address_text(at) for at in self.if_muxed.muxes.enable_bits if at not in self.muxes.enable_bits
        ]
        return (
            f"{' or '.join(muxes)} may be a mux, so a finding must hold both for one chip and for a chip "
            f"on each channel (--mux {muxes[0]} for a chip on each channel, or --mux none)"
        )
