"""VCOM behind its limits and fixed bits: "Programmable VCOM Limits" of BUF08832 and BUF08630, and BUF08821B."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

from ..bus import Item
from ..parts import FULL_SCALE, Channel
from .cell import STORED, Cell, Cells

Limits = tuple[int | None, int | None]  # the high and the low one
NO_LIMITS: Limits = (FULL_SCALE, 0)
UNKNOWN_LIMITS: Limits = (None, None)
_MOST_LIMITS = 32  # pairs whose reads are kept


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
        code = cell.code if high is None or low is None else clamp(cell.code, high, low)
        return replace(cell, code=code, should_be=cell.should_be or (cell.code,))
    assert channel.limits is not None
    return registers[channel.limits[0 if high is not None and read > high else 1]].with_code(None)


def _gravest(*doubts: Mismatch | None) -> Mismatch | None:
    return max(filter(None, doubts), key=lambda each: each.expected.origin in STORED, default=None)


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


@dataclass
class _UnderLimits:
    """The reads of VCOM under one pair of limit cells."""

    ranges: LimitRanges = field(default_factory=LimitRanges)
    last: Cell = field(default_factory=Cell)
    doubt: Mismatch | None = None  # a read that only a limit which is not known yet can explain
    of_otp: tuple[Cell, Cell] | None = None  # an unknown OTP cell and its read, which may have been a limit


class VcomReads:
    """What the reads of one VCOM have shown, even where the register and its limits are unknown."""

    def __init__(self) -> None:
        self._last_cells: tuple[Cell, ...] = ()
        self._last = Cell()
        # By the limits' cells, which come back with their bank or with a load from OTP. The latest comes last.
        self._under: dict[tuple[Cell, ...], _UnderLimits] = {}
        self._unsettled: Mismatch | None = None  # a doubt under limits that are no longer kept

    @property
    def open_doubt(self) -> Mismatch | None:
        """A read that differs from what VCOM was given, and that nothing has explained. A burn's comes first."""
        return _gravest(self._unsettled, *(each.doubt for each in self._under.values()))

    def doubt(self, channel: Channel, cells: Cells) -> Mismatch | None:
        """Return such a read under the limits in `cells`."""
        return self._known(channel, cells).doubt

    def remember(self, channel: Channel, registers: Cells, outputs: Cells, seen: Cell) -> Cell | None:
        """Store a read, and return an earlier one of the same value under the same limits."""
        earlier, known = self.last_read(channel, registers, outputs), self._known(channel, registers)
        loaded = self._limits(channel, registers) == self._limits(channel, outputs)
        if loaded and known.of_otp is not None and known.of_otp[0] is registers[channel.name]:
            earlier, known.of_otp = earlier or known.of_otp[1], None
        self._last_cells, self._last = self._involved(channel, registers, outputs), seen
        return earlier

    def last_read(self, channel: Channel, registers: Cells, outputs: Cells) -> Cell | None:
        """Return the last read, if nothing has changed since."""
        return self._last if self._involved(channel, registers, outputs) == self._last_cells else None

    def ranges(self, channel: Channel, cells: Cells) -> LimitRanges:
        """Return what is known of the limits in `cells`."""
        return self._known(channel, cells).ranges

    def restore(self, channel: Channel, cells: Cells, ranges: LimitRanges) -> None:
        """Take up what an earlier capture has shown of the limits in `cells`."""
        self._kept(channel, cells).ranges = ranges

    def narrow(self, channel: Channel, registers: Cells, cell: Cell, seen: Cell) -> Mismatch | None:
        """Learn about the limits from a read of `cell`. If no limits explain all reads, return the one that is wrong."""
        assert seen.code is not None
        known, limits = self._kept(channel, registers), limits_in(channel, registers)
        here = Mismatch(channel, seen, cell.copy()) if cell.code not in (None, seen.code) else None
        known.ranges, known.last = known.ranges.after(cell.code, seen.code), seen
        if not known.ranges.allow(limits):
            # Each read may be fine alone. A failed burn is then likelier than a failed write.
            fine_alone = LimitRanges().after(cell.code, seen.code).allow(limits)
            del self._under[self._limits(channel, registers)]
            return _gravest(here, known.doubt) if fine_alone else here or known.doubt
        if here is not None and seen.code not in limits:
            known.doubt = _gravest(known.doubt, here)
        return None

    def settle(self, channel: Channel, registers: Cells) -> Mismatch | None:
        """Check earlier reads against a limit that has just been read. Return one that is now proven wrong."""
        known, limits = self._known(channel, registers), limits_in(channel, registers)
        if known.ranges.allow(limits):
            return None
        del self._under[self._limits(channel, registers)]
        read = known.last.code
        if known.doubt is None and read is not None and not could_read(channel, read, None, limits):
            return Mismatch(channel, known.last, expected_read(channel, Cell(), registers, read, limits))
        return known.doubt

    def note_otp_read(self, channel: Channel, registers: Cells, seen: Cell) -> None:
        """Keep a read of an unknown OTP cell, until it is known whether a limit gave it."""
        self._known(channel, registers).of_otp = registers[channel.name], seen

    def take_otp_read(self, channel: Channel, registers: Cells) -> tuple[Cell, Cell] | None:
        """Return such a cell and its read, once no limit can have given that."""
        known = self._known(channel, registers)
        if (kept := known.of_otp) is None or (read := kept[1].code) is None:
            return None
        if not (known.ranges.reveal(read) or reveals_register(read, limits_in(channel, registers))):
            return None
        known.of_otp = None
        return kept

    def take_explained(self, channel: Channel, registers: Cells) -> Mismatch | None:
        """Return the doubtful read and drop it, if a limit that is now known explains it."""
        known = self._known(channel, registers)
        if (doubt := known.doubt) is None or doubt.seen.code not in limits_in(channel, registers):
            return None
        known.doubt = None
        return doubt

    def drop_doubts(self, given_by: Item | None) -> None:
        """Drop the doubtful reads of the value that an item gave."""

        def kept(doubt: Mismatch | None) -> Mismatch | None:
            return None if doubt is None or doubt.expected.item is given_by else doubt

        self._unsettled = kept(self._unsettled)
        for each in self._under.values():
            each.doubt = kept(each.doubt)

    def _known(self, channel: Channel, cells: Cells) -> _UnderLimits:
        return self._under.get(self._limits(channel, cells)) or _UnderLimits()

    def _kept(self, channel: Channel, cells: Cells) -> _UnderLimits:
        """Do as `_known`, and keep the result in place of the oldest."""
        key = self._limits(channel, cells)
        known = self._under[key] = self._under.pop(key, _UnderLimits())
        if len(self._under) > _MOST_LIMITS:
            self._unsettled = _gravest(self._unsettled, self._under.pop(next(iter(self._under))).doubt)
        return known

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
