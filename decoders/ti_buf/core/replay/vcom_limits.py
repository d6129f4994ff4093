"""Rules about VCOM meeting its limits: "Programmable VCOM Limits" of BUF08832 and BUF08630."""

from collections.abc import Iterator
from typing import NamedTuple

from ..bus import Item, Message
from ..model.cell import Cell, Cells, Origin
from ..model.chip import Chip
from ..model.vcom import Mismatch
from ..records import AddressLog
from ..rules import Severity

CLAMPED, INVERTED = "vcom-clamped", "vcom-limits-inverted"
_GIVEN = (Origin.WRITE, Origin.BURN)


class Conflict(NamedTuple):
    """Two of a VCOM and its limits that do not go together."""

    rule: str
    text: str
    names: tuple[str, str]  # VCOM and the limit that holds it, or the high and the low limit
    codes: tuple[int, int]


class Pending(NamedTuple):
    """A conflict that has no finding yet, and the word that brought it about."""

    conflict: Conflict
    cell: Cell


def _conflict(vcom: str, limits: tuple[str, str], cells: Cells) -> Conflict | None:
    """Return what is known to be wrong among a VCOM and its limits."""
    code, high, low = (cells[name].code for name in (vcom, *limits))
    if high is not None and low is not None and high < low:
        text = f"{vcom}'s high limit ({high}) is below its low limit ({low}), which switches both off"
        return Conflict(INVERTED, text, limits, (high, low))
    verb = "is set to" if cells[vcom].origin in _GIVEN else "holds"
    for name, limit, side, sign in (
        (limits[0], high, "above its high", 1),
        (limits[1], low, "below its low", -1),
    ):
        if code is not None and limit is not None and (code - limit) * sign > 0:
            text = f"{vcom} {verb} code {code}, {side} limit, so the output is held at {limit}"
            return Conflict(CLAMPED, text, (vcom, name), (code, limit))
    return None


def _as_burned(conflict: Conflict) -> Conflict:
    if conflict.rule == CLAMPED:
        return conflict._replace(text=f"in OTP, {conflict.text} after each reset")
    return conflict._replace(
        text=f"{conflict.text}; this is burned, so it lasts until a limit is burned again"
    )


class LimitChecks:
    """Judges each VCOM against its limits when one of the three reaches the outputs or OTP, or is read."""

    def __init__(self, chip: Chip, log: AddressLog) -> None:
        self._chip, self._log = chip, log
        self.due = False  # something other than a gamma was written since the last latch
        self._burned: dict[tuple[int | None, str], Pending] = {}  # by bank and VCOM
        self._first_of_two: str | None = None  # the limit that was burned last, unless that completed a pair
        # By VCOM, a latched register that read as another code.
        self._held: dict[str, tuple[Cell, Mismatch]] = {}
        self._last_read: dict[str, tuple[Cell, Cells]] = {}  # by VCOM, with the registers at that time
        self._reported: dict[tuple[str, str], tuple[int, int]] = {}  # the codes of the last finding, by names

    def note_write(self) -> None:
        self.due = True

    def skip_latch(self) -> None:
        """Leave unjudged what was written, as it is not known to have reached the outputs."""
        self.due = False

    def forget_burns(self) -> None:
        self._burned.clear()

    def judge_latch(self, message: Message, at: int, before: Cells) -> None:
        """Judge the word at byte `at`, which has latched all registers into outputs that held `before`."""
        self.due = False
        for vcom in self._chip.part.limited_vcoms:
            self._judge_outputs(message, at, vcom, before)

    def _judge_outputs(self, message: Message, at: int, vcom: str, before: Cells) -> bool:
        """Judge what the firmware has changed in a VCOM and its limits since `before`. Return True for a finding."""
        outputs, limits = self._chip.outputs, self._chip.part.limited_vcoms[vcom]
        changed = [
            name
            for name in (vcom, *limits)
            if outputs[name] is not before[name] and outputs[name].origin in _GIVEN
        ]
        if not changed:
            return False
        if vcom in changed and any(outputs[name].code is None for name in limits):
            self._log.note_lack("limits")
        conflict = _conflict(vcom, limits, outputs)
        if conflict is None or (
            conflict == _conflict(vcom, limits, before) and not {vcom, *conflict.names} & {*changed}
        ):
            return False
        # Moving the limits one at a time may invert them, and a host may well set them first and VCOM next.
        if vcom not in changed and (conflict.rule == INVERTED or outputs[vcom].origin not in _GIVEN):
            return False
        earlier = conflict.names[conflict.rule == CLAMPED and vcom in changed]
        self._report_now(conflict, message, at, outputs[earlier])
        return True

    def judge_burn(self, message: Message, at: int, name: str, before: Cells) -> None:
        """Judge a burn, which latches its own channel alone, and what it leaves in OTP."""
        bank = self._chip.bank
        for vcom, limits in self._chip.part.limited_vcoms.items():
            if name not in (vcom, *limits):
                continue
            completes_pair = name in limits and self._first_of_two not in (None, name)
            if name in limits:
                self._first_of_two = None if completes_pair else name
            was_pending = self._burned.pop((bank.number, vcom), None) is not None
            if self._judge_outputs(message, at, vcom, before) or (conflict := self._in_otp(vcom)) is None:
                continue
            if name not in conflict.names and not was_pending:
                continue
            other = bank.otp[conflict.names[name == conflict.names[0]]]
            # A burn takes one word, so moving both limits may pass the old value of the other.
            if conflict.rule == INVERTED and (completes_pair or self._host_inverted(vcom, name)):
                self._report_now(conflict, message, at, other)
            else:
                self._burned[bank.number, vcom] = Pending(conflict, bank.otp[name])

    def _in_otp(self, vcom: str) -> Conflict | None:
        """Return the conflict that the capture's burns have left. A VCOM that was not burned may be set at each boot."""
        otp = self._chip.bank.otp
        conflict = _conflict(vcom, self._chip.part.limited_vcoms[vcom], otp)
        if conflict is None:
            return None
        burned = conflict.names if conflict.rule == INVERTED else (vcom,)
        return _as_burned(conflict) if any(otp[name].origin is Origin.BURN for name in burned) else None

    def _host_inverted(self, vcom: str, burned: str) -> bool:
        """Return whether the firmware has written the other limit so that it does not suit the burned one."""
        registers, limits = self._chip.bank.registers, self._chip.part.limited_vcoms[vcom]
        conflict, other = _conflict(vcom, limits, registers), registers[limits[burned == limits[0]]]
        return conflict is not None and conflict.rule == INVERTED and other.origin is Origin.WRITE

    def judge_reads(self, reads: Cells) -> None:
        """Judge a conflict that only these reads of one message have made known."""
        bank = self._chip.bank
        for vcom, limits in self._chip.part.limited_vcoms.items():
            if not (seen := next((reads[name] for name in (vcom, *limits) if name in reads), None)):
                continue
            if vcom in reads:
                self._judge_release(vcom, reads[vcom])
                self._judge_move(vcom, reads[vcom])
            cells = self._proven(vcom, reads[vcom].code if vcom in reads else None)
            if (conflict := self._unreported(vcom, cells)) is None:
                continue
            given = next((cells[each] for each in conflict.names if cells[each].origin in _GIVEN), None)
            if given is None or (bank.number, vcom) in self._burned:
                continue
            if conflict.rule == CLAMPED and given is cells[vcom]:
                self._report_now(conflict, seen.item, seen.byte, given)
            elif (burned := self._in_otp(vcom)) is not None:
                self._burned[bank.number, vcom] = Pending(burned, given)

    def _judge_release(self, vcom: str, seen: Cell) -> None:
        """Report a VCOM that reads as it was set only now that a limit has moved, which shows that one held it."""
        reads, bank = self._chip.vcom_reads[vcom], self._chip.bank
        doubt = reads.doubt(self._chip.part.channels[vcom], bank.registers)
        if doubt is not None and doubt.seen is seen and vcom not in bank.staged:
            self._held[vcom] = bank.registers[vcom], doubt
        register, doubt = self._held.get(vcom, (None, None))
        if doubt is None or register is not bank.registers[vcom] or doubt.expected.code != seen.code:
            return
        del self._held[vcom]
        if reads.open_doubt is not None and doubt.expected.origin in _GIVEN:
            reads.drop_doubts(doubt.expected.item)
            text = f"{vcom} was set to code {seen.code}, but a limit held it at {doubt.seen.code} until the limit moved"
            self._log.finding(CLAMPED, seen.item, text, byte=seen.byte, cause=doubt.expected.cause())

    def _judge_move(self, vcom: str, seen: Cell) -> None:
        """Report a VCOM of unknown code whose reads show that a new limit has moved it."""
        registers, (high, low) = self._chip.bank.registers, self._chip.part.limited_vcoms[vcom]
        (earlier, then), register = self._last_read.get(vcom, (seen, {})), registers[vcom]
        self._last_read[vcom] = seen, registers.copy()
        assert earlier.code is not None
        assert seen.code is not None
        if register is not then.get(vcom) or register.allowed or earlier.code == seen.code:
            return
        name, side = (high, "high") if seen.code < earlier.code else (low, "low")
        limit = registers[name]
        if limit.code == seen.code and limit.origin in _GIVEN and name not in self._chip.bank.staged:
            text = f"{vcom} read {earlier.code} before, and its new {side} limit now holds it at {seen.code}"
            self._report_now(
                Conflict(CLAMPED, text, (vcom, name), (earlier.code, seen.code)), seen.item, seen.byte, limit
            )

    def _unreported(self, vcom: str, cells: Cells) -> Conflict | None:
        limits = self._chip.part.limited_vcoms[vcom]
        conflict = _conflict(vcom, limits, cells)
        if conflict is not None and conflict.rule == CLAMPED and self._chip.output(vcom) == conflict.codes[0]:
            code, limit = conflict.codes
            text = f"{vcom} reads {code}, beyond its limit of {limit}, so the limits are inverted and both are off"
            conflict = Conflict(INVERTED, text, limits, conflict.codes)
        conflict = conflict or self._out_of_range(vcom, cells)
        return None if conflict is None or self._reported.get(conflict.names) == conflict.codes else conflict

    def _out_of_range(self, vcom: str, cells: Cells) -> Conflict | None:
        """Return the conflict of a low limit that keeps VCOM where it does not work. A code that is set has its own."""
        limits, highest = self._chip.part.limited_vcoms[vcom], self._chip.part.channels[vcom].code_max
        high, low = (cells[name].code for name in limits)
        if cells[vcom].origin in _GIVEN or high is None or low is None or low <= highest:
            return None
        text = f"{vcom}'s low limit holds it at {low} or more, and it works only up to {highest}"
        return Conflict("vcom-range", text, limits, (high, low))

    def _with_last_read(self, vcom: str) -> Cells:
        """Return the outputs, with its last read for an unknown VCOM.

        A limit may have given that read. If that limit still stands, one that excludes the read inverts the two.
        """
        outputs, (seen, then) = self._chip.outputs, self._last_read.get(vcom, (Cell(), {}))
        if outputs[vcom].allowed or outputs[vcom] is not then.get(vcom):
            return outputs
        cells = outputs | {vcom: seen}
        conflict = _conflict(vcom, self._chip.part.limited_vcoms[vcom], cells)
        others = set(self._chip.part.limited_vcoms[vcom]) - set(conflict.names if conflict else ())
        return cells if all(outputs[name] is then[name] for name in others) else outputs

    def _proven(self, vcom: str, read: int | None) -> Cells:
        """Return the outputs, with a limit in the registers that VCOM has read back as, just now or earlier."""
        chip = self._chip
        cells, registers = chip.outputs.copy(), chip.bank.registers
        explained = chip.vcom_reads[vcom].take_explained(chip.part.channels[vcom], registers)
        if explained is not None:
            read, cells[vcom] = explained.seen.code, explained.expected
        elif cells[vcom] is not registers[vcom]:
            return cells
        for name in chip.part.limited_vcoms[vcom]:
            if read is not None and registers[name].code == read and name not in chip.bank.staged:
                cells[name] = registers[name]
        return cells

    def _report_now(self, conflict: Conflict, message: Item | None, at: int, earlier: Cell) -> None:
        self._reported[conflict.names] = conflict.codes
        self._log.finding(conflict.rule, message, conflict.text, byte=at, cause=earlier.cause())

    def report(self, pending: Pending, when: str, *, severity: Severity | None) -> None:
        """Report a conflict that `left_latched` gave. `when` says for how long it has lasted."""
        conflict, cell = pending
        if severity is not Severity.NOTE:
            self._reported[conflict.names] = conflict.codes
        text = f"{conflict.text}, and nothing mends that {when}"
        self._log.finding(conflict.rule, cell.item, text, byte=cell.byte, severity=severity)

    def take_burned(self) -> list[Pending]:
        """Return the conflicts in OTP that have no finding yet, for the caller to report."""
        pending, self._burned, self._first_of_two = list(self._burned.values()), {}, None
        self._reported |= {each.conflict.names: each.conflict.codes for each in pending}
        return pending

    def left_latched(self) -> Iterator[Pending]:
        """Yield the conflicts on the outputs that the capture's words have a part in, and that have no finding yet."""
        for vcom in self._chip.part.limited_vcoms:
            outputs = self._with_last_read(vcom)
            if (conflict := self._unreported(vcom, outputs)) is None:
                continue
            if given := [outputs[name] for name in conflict.names if outputs[name].origin in _GIVEN]:
                yield Pending(conflict, max(given, key=lambda cell: (cell.cause().number or 0, -cell.byte)))
