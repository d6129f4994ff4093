"""The one way into the core: identify the chips, then replay."""

from collections.abc import Iterable
from typing import NamedTuple

from .board import Board
from .bus import Item, SourceCapabilities
from .identify import Identification, Identifier, Identity
from .parts import Part
from .records import Log
from .replay import Replay
from .rules.coverage import Unchecked
from .summary import ChipSummary
from .wording import address_text

_MOST_HELD = 1024  # items; a download is over long before


class ChipView(NamedTuple):
    """What it takes to label the bytes of a message that is still on the bus."""

    part: Part
    pointer: int | None
    present: bool
    may_download: bool


class Analyzer:
    """Identifies the chips in a stream of items, and replays the items through their models.

    Each batch is surveyed whole before it is replayed, so a die ID counts for all of its batch.

    What is learned in a later batch counts from there on, and sets `revised`. Whoever can read the
    capture again should then do so, with a new Analyzer that is given this one's final `lineup`.
    """

    def __init__(
        self, board: Board, log: Log, identification: Identification | None = None, *, first_number: int = 0
    ) -> None:
        self.replay = Replay(board, log, first_number)
        self.revised = False
        self._identifier = Identifier(board) if identification is None else None
        self.identification = identification or Identifier(board).identification()
        self._held: list[Item] = []
        self._begun = self._finished = False
        self.replay.adopt(self.identification)

    def feed(self, items: list[Item]) -> None:
        """Survey and replay a batch. The replay may lag by a few items, while it is open whether they are a download."""
        if self._identifier is not None:
            self._identifier.feed(items)
            if self._identifier.undecided and len(self._held) < _MOST_HELD:
                self._held += items
                return
        self._release(items)

    def flush(self) -> None:
        """Replay whatever is held back: no more is coming for now."""
        if self._identifier is not None:
            self._identifier.finish()
        self._release([])

    def finish(self) -> None:
        """Replay the rest, and judge what only the end of the capture settles."""
        self.flush()
        self.replay.finish()
        self._finished = True

    def _release(self, items: list[Item]) -> None:
        if (
            self._identifier is not None
            and (identification := self._identifier.identification()) is not self.identification
        ):
            self.revised |= self._begun and identification != self.identification
            self.identification = identification
            self.replay.adopt(identification)
        if self._held:
            items, self._held = [*self._held, *items], []
        self._begun = self._begun or any(not isinstance(item, SourceCapabilities) for item in items)
        self.replay.feed(items)

    def chip_at(self, address: int | None) -> ChipView | None:
        """Return what is known of the chip that a message to `address` would reach now."""
        device = self.replay.device_at(address)
        if device is None:
            return None
        return ChipView(device.chip.part, device.pointer.value, device.present, device.identity.may_download)

    def conclusions(self) -> list[str]:
        """Say what was concluded about each chip, and from what."""
        return self._guesses(each for each in self.identification.identities if each.basis)

    def doubts(self) -> list[str]:
        """Return the conclusions that would change the result if they were wrong."""
        identities = self.identification.identities
        # Where every chip is left alone, the finding at the end says so.
        said = self._finished and not any(each.part and (each.answers or each.named) for each in identities)
        return [] if said else self._guesses(each for each in identities if each.basis and each.is_doubtful)

    def _guesses(self, identities: Iterable[Identity]) -> list[str]:
        left_out = (
            f"{at} answers too, but only the named addresses are checked (--address {at} adds it)"
            for at in map(address_text, self.identification.left_out)
        )
        return [*map(str, identities), *filter(None, [self.identification.mux_guess()]), *left_out]

    def summaries(self) -> list[ChipSummary]:
        """Say what the firmware did to each chip."""
        return self.replay.summaries()

    def unchecked(self) -> list[Unchecked]:
        """Return the rules that the capture could not check."""
        return self.replay.unchecked()

    def unchecked_that_matter(self) -> list[Unchecked]:
        """Return the unchecked rules that could change the verdict on this traffic."""
        return self.replay.unchecked(only_relevant=True)
