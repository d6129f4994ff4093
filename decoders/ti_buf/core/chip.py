"""The reference model: a chip's state, and how each operation changes it. It judges nothing."""

from dataclasses import dataclass

from . import vcom
from .bus import PINS, Item
from .memory import Bank, Cell, allowing_for, either, one_of, same, unknown
from .parts import BURNS, FULL_SCALE, HIGH, LOW, VCOM, BankEdge, Part, Target
from .records import Cause


@dataclass(slots=True)
class Acquired:
    """The last acquire, which MaxBank reports on."""

    bank: Bank
    slot: int | None  # None after a general acquire
    cause: Cause


class Chip:
    def __init__(self, part: Part) -> None:
        self.part = part
        slots = len(part.channels)
        self.banks = [Bank.unknown(0, slots), Bank.unknown(1, slots)]
        self.bank = one_of(*self.banks)  # the selected one
        self.outputs = unknown(slots)
        self.pins: dict[str, int | None] = dict.fromkeys(PINS)
        self.acquired: Acquired | None = None
        self.burn_since_acquire: Cause | None = None
        self.loaded_by: Cause | None = None  # what last moved OTP to the registers
        # VCOM reads back through its limits, so a read may tell the result and none of the three.
        self._vcom_read: tuple[tuple[Cell, ...], Cell] | None = None

    def bank_of(self, target: Target) -> Bank:
        return self.bank if target.bank is None else self.banks[target.bank]

    def all_banks(self) -> list[Bank]:
        return self.banks if self.bank.number is not None else [*self.banks, self.bank]

    def _next_outputs(self) -> list[Cell]:
        if self.bank.number is None and not self.part.otp:
            return list(map(either, self.banks[0].registers, self.banks[1].registers))
        return self.bank.registers[:]

    def latch(self) -> None:
        self.outputs = self._next_outputs()
        self.bank.staged.clear()
        if self.part.has_ld:
            # Filling the bank that is not shown is ordinary, so one latch answers for both.
            for bank in self.banks:
                bank.staged.clear()

    def maybe_latch(self) -> None:
        outputs = self.outputs
        self.latch()
        self.outputs = list(map(either, outputs, self.outputs))

    def follow_ld(self) -> None:
        """With LD low, the outputs follow the registers."""
        if self.part.has_ld and self.pins["LD"] != 1:
            self.latch() if self.pins["LD"] == 0 else self.maybe_latch()

    def write(self, target: Target, cell: Cell, latch: bool) -> None:
        bank = self.bank if target.bank is None else self.banks[target.bank]
        bank.registers[target.slot] = cell
        if latch:
            self.latch()
            return
        bank.staged.setdefault(target.slot, cell)
        if self.part.has_ld:
            self.follow_ld()

    def maybe_write(self, target: Target, code: int | None) -> None:
        bank = self.bank_of(target)
        bank.registers[target.slot] = either(bank.registers[target.slot], Cell(code))
        self.follow_ld()

    def burn(self, slot: int, cell: Cell, stored: bool, counted: bool) -> None:
        """`stored`: the cell is sure to take the code. `counted`: a burn is sure to be used up."""
        bank = self.bank
        bank.registers[slot] = self.outputs[slot] = cell
        bank.staged.pop(slot, None)
        bank.otp[slot] = Cell(cell.code, cell.origin, cell.item, cell.byte) if stored else Cell()
        bank.count_burn(slot, counted)

    def acquire(self, slot: int | None, cause: Cause) -> None:
        """Load one slot from OTP, or all."""
        bank = self.bank
        for each in range(len(bank.otp)) if slot is None else (slot,):
            bank.registers[each] = self.outputs[each] = bank.otp[each]
            bank.staged.pop(each, None)
        self.acquired, self.burn_since_acquire, self.loaded_by = Acquired(bank, slot, cause), None, cause

    def reset(self, item: Item, cause: Cause) -> None:
        for bank in self.all_banks():
            blank = [Cell(code, cause.text, item) for code in self.part.blank]
            bank.registers = bank.otp[:] if self.part.otp else blank
            bank.staged.clear()
        if self.bank.number is None:
            self.bank.began_with = self.bank.registers[:]
        self.latch()
        self.acquired, self.burn_since_acquire, self.loaded_by = None, None, cause

    def forget_registers(self) -> None:
        """Registers and outputs may now hold anything."""
        slots = len(self.outputs)
        for bank in self.all_banks():
            bank.registers = unknown(slots)
            bank.staged.clear()
        self.outputs = unknown(slots)
        self.acquired = self.burn_since_acquire = None
        self.follow_ld()

    def forget_everything(self) -> None:
        """Anything may have happened, short of a burn being given back."""
        for bank in self.all_banks():
            bank.otp = unknown(len(bank.otp))
            bank.most = [BURNS] * len(bank.most)
        self.forget_registers()

    def set_pin(self, name: str, level: int | None, cause: Cause, fresh: bool) -> None:
        """`fresh`: nothing has happened yet, so a pin's first level hides no edge."""
        before, self.pins[name] = self.pins[name], level
        if name == "BKSEL" and level != before:
            self._select(level, before is not None or not fresh, before is not None, cause)
        if name == "LD" or name == "BKSEL":
            self.follow_ld()

    def _select(self, level: int | None, maybe_edge: bool, surely_edge: bool, cause: Cause) -> None:
        old, edge = self.bank, self.part.bank_edge
        if old.number is None and self.part.otp:
            self.banks = [allowing_for(bank, old) for bank in self.banks]
        self.bank = one_of(*self.banks) if level is None else self.banks[level]
        self.acquired = self.acquired if edge == {BankEdge.SWAP} and surely_edge else None
        if BankEdge.SELECT in edge or not maybe_edge:
            return
        surely_edge &= level is not None
        if BankEdge.RELOAD in edge:
            bank = self.bank
            sure = surely_edge and len(edge) == 1
            bank.registers = bank.otp[:] if sure else list(map(either, bank.registers, bank.otp))
            old.staged.clear()
            self.burn_since_acquire, self.loaded_by = None, cause
        self.latch() if surely_edge else self.maybe_latch()

    def _limits(self, cells: list[Cell]) -> tuple[int | None, int | None]:
        return (cells[HIGH].code, cells[LOW].code) if self.part.limits else (FULL_SCALE, 0)

    def output(self, slot: int) -> int | None:
        """The code on an output pin."""
        outputs = self.outputs
        code = outputs[slot].code
        if slot != VCOM or not self.part.otp:
            return code
        high, low = self._limits(outputs)
        if code is not None and high is not None and low is not None:
            return vcom.driven(self.part, vcom.clamp(code, high, low))
        latched = (outputs[VCOM], outputs[HIGH], outputs[LOW], outputs[HIGH], outputs[LOW])
        if self._vcom_read and self._vcom_read[0] == latched and self._vcom_read[1].code is not None:
            return vcom.driven(self.part, self._vcom_read[1].code)
        return None

    def read(self, target: Target, seen: Cell) -> Cell | None:
        """Learn from a read. If it contradicts the model, return what was expected."""
        bank = self.bank_of(target)
        cell = bank.registers[target.slot]
        if target.slot == VCOM and self.part.otp:
            return self._read_vcom(cell, seen)
        expected = (
            None if cell.code in (None, seen.code) else Cell(cell.code, cell.origin, cell.item, cell.byte)
        )
        if cell.code != seen.code:
            self._learn(bank, target.slot, seen)
        return expected

    def _learn(self, bank: Bank, slot: int, seen: Cell) -> None:
        cell = bank.registers[slot]
        cell.code, cell.origin, cell.item, cell.byte = seen.code, seen.origin, seen.item, seen.byte
        if cell is bank.otp[slot] and seen.code is not None and not self._looks_blank(slot, seen.code):
            bank.least[slot] = max(bank.least[slot], 1)
            bank.most[slot] = bank.most[slot] or BURNS

    def _looks_blank(self, slot: int, code: int) -> bool:
        blank = self.part.blank[slot]
        return vcom.could_read(self.part, code, blank, FULL_SCALE, 0) if slot == VCOM else code == blank

    def _read_vcom(self, cell: Cell, seen: Cell) -> Cell | None:
        assert seen.code is not None
        registers, outputs = self.bank.registers, self.outputs
        state = (cell, registers[HIGH], registers[LOW], outputs[HIGH], outputs[LOW])
        # The data sheets do not say whether a staged limit already applies, or to a staged VCOM.
        settled = not self.part.limits or all(same(registers[slot], outputs[slot]) for slot in (HIGH, LOW))
        high, low = self._limits(registers) if settled else (None, None)
        earlier = self._vcom_read[1] if self._vcom_read and self._vcom_read[0] == state else None
        self._vcom_read = state, seen
        expected = None
        if earlier is not None and earlier.code != seen.code and cell.code is None:
            expected = earlier
        elif not vcom.could_read(self.part, seen.code, cell.code, high, low) and not (
            cell.code == seen.code and not same(cell, outputs[VCOM])
        ):
            known = cell.code is not None and high is not None and low is not None
            code = vcom.clamp(cell.code or 0, high or 0, low or 0) if known else cell.code
            basis = cell if cell.code is not None else registers[HIGH if seen.code > (high or 0) else LOW]
            expected = Cell(code, basis.origin, basis.item, basis.byte)
            cell.code = None
            if not vcom.could_read(self.part, seen.code, None, high, low):
                for slot in (HIGH, LOW):
                    registers[slot].code = outputs[slot].code = None
                high = low = None
        if cell.code is None and vcom.reveals_register(seen.code, high, low):
            self._learn(self.bank, VCOM, seen)
        return expected
