"""VCOM behind its limits and fixed bits: "Programmable VCOM Limits" of BUF08832 and BUF08630, and BUF08821B."""

from itertools import product
from typing import NamedTuple

from ..bus import Item
from ..parts import FULL_SCALE, Channel
from .cell import STORED, Cell, Cells

Limits = tuple[int | None, int | None]  # the high and the low one
NO_LIMITS: Limits = (FULL_SCALE, 0)
UNKNOWN_LIMITS: Limits = (None, None)


class Mismatch(NamedTuple):
    """A read, and what it should have been. `expected` has no code if only the limit that it broke is known."""

    channel: Channel
    seen: Cell
    expected: Cell


def clamp(code: int, high: int, low: int) -> int:
    """Return a code after its limits. A high limit below the low one switches both off."""
    return code if high < low else min(max(code, low), high)


def fixed_bits_explain(channel: Channel, read: int, code: int | None) -> bool:
    return code is not None and code != read and any(read == bits.apply(code) for bits in channel.fixed_bits)


def could_read(channel: Channel, read: int, code: int | None, limits: Limits) -> bool:
    """Return whether any values for the unknowns explain a read-back."""
    choices = ((read, 0, FULL_SCALE) if value is None else (value,) for value in (code, *limits))
    return fixed_bits_explain(channel, read, code) or any(
        clamp(*values) == read for values in product(*choices)
    )


def reveals_register(read: int, limits: Limits) -> bool:
    """Return whether a read-back is the register itself, and cannot be a limit that stands in for it."""
    high, low = limits
    if high is None or low is None:
        return False
    return high < low or ((read < high or read == high == FULL_SCALE) and (read > low or read == low == 0))


def limits_in(channel: Channel, cells: Cells) -> Limits:
    return (cells[channel.limits[0]].code, cells[channel.limits[1]].code) if channel.limits else NO_LIMITS


def expected_read(channel: Channel, cell: Cell, registers: Cells, read: int, limits: Limits) -> Cell:
    """Return what a VCOM that holds `cell` should have read."""
    high, low = limits
    if cell.code is not None:
        return cell.with_code(cell.code if high is None or low is None else clamp(cell.code, high, low))
    assert channel.limits is not None
    return registers[channel.limits[0 if high is not None and read > high else 1]].with_code(None)


def _graver(first: Mismatch | None, second: Mismatch | None) -> Mismatch | None:
    return max(filter(None, (first, second)), key=lambda each: each.expected.origin in STORED, default=None)


class LimitRanges(NamedTuple):
    """What reads of VCOM have shown of one pair of limits. The ranges hold unless the limits are inverted."""

    high_min: int = 0
    high_max: int = FULL_SCALE
    low_min: int = 0
    low_max: int = FULL_SCALE
    may_be_inverted: bool = True

    def after(self, code: int | None, read: int) -> "LimitRanges":
        """Return the ranges once VCOM has read so while it held `code`."""
        return LimitRanges(
            high_min=max(self.high_min, read),
            high_max=min(self.high_max, read) if code is not None and read < code else self.high_max,
            low_min=max(self.low_min, read) if code is not None and read > code else self.low_min,
            low_max=min(self.low_max, read),
            may_be_inverted=self.may_be_inverted and code in (None, read),
        )

    def allow(self, limits: Limits) -> bool:
        """Return whether limits with these known values can explain the reads."""
        high, low = limits
        if self.may_be_inverted and (high or 0) < (FULL_SCALE if low is None else low):
            return True
        high, low = self.high_max if high is None else high, self.low_min if low is None else low
        return self.high_min <= high <= self.high_max and self.low_min <= low <= self.low_max

    def pass_through(self, code: int) -> bool:
        """Return whether the limits are known to leave a code as it is."""
        return self.low_max <= code <= self.high_min

    def reveal(self, read: int) -> bool:
        """Return whether a read-back is known to be neither limit."""
        return self.low_max < read < self.high_min


class VcomReads:
    """What the reads of one VCOM have shown, even where the register and its limits are unknown."""

    def __init__(self) -> None:
        self._last_cells: tuple[Cell, ...] = ()
        self._last = Cell()
        self._limit_cells: tuple[Cell, ...] = ()
        self._ranges = LimitRanges()
        self.doubt: Mismatch | None = None  # a read that only a limit which is not known yet can explain
        self._unsettled: Mismatch | None = None  # such a read, whose limits have changed since

    @property
    def open_doubt(self) -> Mismatch | None:
        """A read that differs from what VCOM was given, and that nothing has explained. A burn's comes first."""
        return _graver(self._unsettled, self.doubt)

    def remember(self, channel: Channel, registers: Cells, outputs: Cells, seen: Cell) -> Cell | None:
        """Store a read, and return the earlier one if nothing has changed since."""
        earlier = self.last_read(channel, registers, outputs)
        self._last_cells, self._last = self._involved(channel, registers, outputs), seen
        return earlier

    def last_read(self, channel: Channel, registers: Cells, outputs: Cells) -> Cell | None:
        """Return the last read, if nothing has changed since."""
        return self._last if self._involved(channel, registers, outputs) == self._last_cells else None

    def ranges(self, channel: Channel, cells: Cells) -> LimitRanges:
        """Return what is known of the limits in `cells`."""
        return self._ranges if self._limit_cells == self._limits(channel, cells) else LimitRanges()

    def restore(self, channel: Channel, cells: Cells, ranges: LimitRanges) -> None:
        """Take up what an earlier capture has shown of the limits in `cells`."""
        self._limit_cells, self._ranges = self._limits(channel, cells), ranges

    def narrow(self, channel: Channel, registers: Cells, cell: Cell, seen: Cell) -> Mismatch | None:
        """Learn about the limits from a read of `cell`. If no limits explain all reads, return the one that is wrong."""
        assert seen.code is not None
        if self._limit_cells != self._limits(channel, registers):
            self._unsettled = self.open_doubt
            self._start_over(self._limits(channel, registers))
        limits = limits_in(channel, registers)
        here = Mismatch(channel, seen, cell.copy()) if cell.code not in (None, seen.code) else None
        self._ranges = self._ranges.after(cell.code, seen.code)
        if not self._ranges.allow(limits):
            # Each read may be fine alone. A failed burn is then likelier than a failed write.
            fine_alone = LimitRanges().after(cell.code, seen.code).allow(limits)
            wrong = _graver(here, self.doubt) if fine_alone else here or self.doubt
            self._start_over(())
            return wrong
        if here is not None and seen.code not in limits:
            self.doubt = _graver(self.doubt, here)
        return None

    def settle(self, channel: Channel, registers: Cells) -> Mismatch | None:
        """Check earlier reads against a limit that has just been read. Return one that is now proven wrong."""
        limits, ranges = limits_in(channel, registers), self.ranges(channel, registers)
        if ranges.allow(limits):
            return None
        wrong = self.doubt
        if (
            wrong is None
            and self._last.code is not None
            and not could_read(channel, self._last.code, None, limits)
        ):
            wrong = Mismatch(
                channel, self._last, expected_read(channel, Cell(), registers, self._last.code, limits)
            )
        self._start_over(())
        return wrong

    def take_explained(self, channel: Channel, registers: Cells) -> Mismatch | None:
        """Return the doubtful read and drop it, if a limit that is now known explains it."""
        doubt = self.doubt
        if doubt is None or self._limit_cells != self._limits(channel, registers):
            return None
        if doubt.seen.code not in limits_in(channel, registers):
            return None
        self.doubt = None
        return doubt

    def drop_doubts(self, given_by: Item | None) -> None:
        """Drop the doubtful reads of the value that an item gave."""
        self.doubt, self._unsettled = (
            None if each is None or each.expected.item is given_by else each
            for each in (self.doubt, self._unsettled)
        )

    def _start_over(self, limit_cells: tuple[Cell, ...]) -> None:
        self._limit_cells, self._ranges, self.doubt = limit_cells, LimitRanges(), None

    def output(self, channel: Channel, outputs: Cells) -> int | None:
        """Return the code on the pin, if every part that this may be agrees on it."""
        code, (high, low) = outputs[channel.name].code, limits_in(channel, outputs)
        if code is not None and high is not None and low is not None:
            code = clamp(code, high, low)
        elif self._last_cells == self._involved(channel, outputs, outputs):
            code = self._last.code
        elif code is not None and not self.ranges(channel, outputs).pass_through(code):
            code = None
        codes = set() if code is None else {bits.apply(code) for bits in channel.fixed_bits}
        return codes.pop() if len(codes) == 1 else None

    @staticmethod
    def _limits(channel: Channel, cells: Cells) -> tuple[Cell, ...]:
        return tuple(cells[name] for name in channel.limits or ())

    def _involved(self, channel: Channel, registers: Cells, outputs: Cells) -> tuple[Cell, ...]:
        return (registers[channel.name], *self._limits(channel, registers), *self._limits(channel, outputs))
