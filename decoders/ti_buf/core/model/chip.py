"""The reference model: a chip's state, and how each operation changes it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..bus import PINS, Item, Message
from ..parts import BankEdge, Part, Target, family_of
from ..parts.layouts import Word
from ..records import Cause
from . import vcom
from .bank import Bank
from .burn_counts import BurnCount, BurnCounts
from .cell import Cell, Cells, Origin, either, either_of, expect_in_either, one_of, same, unknown, unsure


class Acquired(NamedTuple):
    """The last acquire, which MaxBank reports on."""

    bank: Bank
    channel: str | None  # None after a general acquire
    cause: Cause
    burns_sent: int  # to the channel, until then
    read: bool = False  # MaxBank has been read since


class Chip:
    """The banks, outputs and pins of one chip.

    It has cells for the channels of its whole family, so that knowledge survives learning which part it is.
    """

    def __init__(self, part: Part) -> None:
        self.part = part
        self._family = family_of(part)
        self.pins: dict[str, int | None] = dict.fromkeys(PINS)
        self.swap_for_unknown()

    def swap_for_unknown(self) -> None:
        """Become a chip of which nothing is known, on the same pins."""
        self.banks = [Bank.unknown(number, self._family.channels) for number in (0, 1)]
        self.bank = self._selected_bank()
        self.outputs = unknown(self._family.channels)  # the second register stage
        self.acquired: Acquired | None = None
        self.burn_since_acquire: Cause | None = None
        self._used_in_either: dict[str, int] = {}  # by the bank that was selected while BKSEL was unknown
        self.loaded_by: Cause | None = None  # what last moved OTP to the registers
        self.vcom_reads = {name: vcom.VcomReads() for name in self.part.vcoms}

    def _selected_bank(self) -> Bank:
        level = self.pins["BKSEL"]
        return Bank.one_of(*self.banks) if level is None else self.banks[level]

    def identify_as(self, part: Part) -> None:
        """Become another part of the same family."""
        self.part = part

    def make_blank(self) -> None:
        """Become factory-fresh, and just powered up."""
        for number in (0, 1):
            registers = self._blank_cells(Origin.BLANK)
            otp = registers.copy() if self.part.otp else unknown(registers)
            self.banks[number] = Bank(
                number, registers, otp, BurnCounts(dict.fromkeys(registers, BurnCount(0, 0)))
            )
        self.bank = self._selected_bank()
        self.latch()

    def _blank_cells(self, origin: Origin, item: Item | None = None) -> Cells:
        return {name: Cell(channel.blank, origin, item) for name, channel in self._family.channels.items()}

    def restore(self, banks: Iterable[Bank], outputs: Cells, bksel: int | None) -> None:
        """Start from the state in which an earlier capture left the chip."""
        saved = {bank.number: bank for bank in banks}
        self.banks = [saved.get(bank.number, bank) for bank in self.banks]
        self.outputs, self.pins["BKSEL"] = outputs, bksel
        self.bank = (saved.get(None) or Bank.one_of(*self.banks)) if bksel is None else self.banks[bksel]
        if self.part.otp:
            outputs.update(
                {name: cell for name, cell in self.bank.registers.items() if same(cell, outputs[name])}
            )

    @property
    def holds_outputs(self) -> bool:
        """Whether the outputs are sure to wait for a latch."""
        return not self.part.has_ld or self.pins["LD"] == 1

    def bank_of(self, target: Target) -> Bank:
        return self.bank if target.bank is None else self.banks[target.bank]

    def _all_banks(self) -> list[Bank]:
        return self.banks if self.bank.number is not None else [*self.banks, self.bank]

    def output(self, name: str) -> int | None:
        """Return the code on an output pin."""
        if name in self.vcom_reads:
            return self.vcom_reads[name].output(self.part.channels[name], self.outputs)
        return self.outputs[name].code

    def unlatched(self) -> Cells:
        """Return the first staged word of each channel whose output is not known to show its register."""
        # On BUF12840, filling the bank that BKSEL does not select is ordinary.
        banks = self._all_banks() if self.part.otp or self.bank.number is None else [self.bank]
        return {
            name: cell
            for bank in banks
            for name, cell in bank.staged.items()
            if not same(bank.registers[name], self.outputs[name])
            and not (self.outputs[name].code is None and bank.is_as_found(name))
        }

    # Writing and latching

    def latch(self) -> None:
        """Move all registers to the outputs."""
        if self.bank.number is None and not self.part.otp:
            self.outputs = either_of(self.banks[0].registers, self.banks[1].registers)
        else:
            self.outputs = self.bank.registers.copy()
        # Filling the bank that is not shown is ordinary, so one latch answers for both.
        for bank in self._all_banks() if self.part.has_ld else (self.bank,):
            bank.clear_staged()

    def maybe_latch(self) -> None:
        """Allow for a latch that may or may not have happened."""
        outputs = self.outputs
        self.latch()
        self.outputs = either_of(outputs, self.outputs)

    def follow_ld(self) -> None:
        """Make the outputs follow the registers, if LD is or may be low."""
        if self.part.has_ld and self.pins["LD"] == 0:
            self.latch()
        elif self.part.has_ld and self.pins["LD"] is None:
            self.maybe_latch()

    def write(self, bank: Bank, name: str, cell: Cell, *, latch: bool) -> None:
        """Apply a word that the chip is sure to have taken."""
        if latch:
            bank.write(name, cell)
            self.latch()
        elif self.holds_outputs:
            bank.stage(name, cell)
        else:
            bank.write(name, cell)
            self._follow_write(name)

    def _follow_write(self, name: str) -> None:
        """Do `follow_ld` for one channel, as the rest have followed already."""
        if self.bank.number is None:
            cell = either(self.banks[0].registers[name], self.banks[1].registers[name])
        else:
            cell = self.bank.registers[name]
        self.outputs[name] = cell if self.pins["LD"] == 0 else either(self.outputs[name], cell)

    def maybe_write(self, bank: Bank, name: str, cell: Cell, *, latch: bool) -> None:
        """Allow for a word that the chip may or may not have taken. See `unsure`."""
        bank.write(name, unsure(bank.registers[name], cell))
        if latch:
            self.maybe_latch()
        self.follow_ld()

    def write_or_not(self, bank: Bank, name: str, cell: Cell, *, latch: bool) -> None:
        """Allow for a word that may have gone to another chip."""
        held = bank.registers[name]
        self.maybe_write(bank, name, cell, latch=latch)
        if bank.registers[name].code is None:
            bank.write(name, one_of(held, cell))

    def download(self, bank: int, name: str, cell: Cell) -> None:
        """Apply a word from the EEPROM."""
        self.banks[bank].write(name, cell)
        if self.pins["LD"] != 1:
            self.maybe_latch()  # "all values change together", yet LD low makes each follow its register

    # OTP

    def burn(
        self, name: str, cell: Cell, otp: Cell, cause: Cause | None, *, taken: bool, counted: bool
    ) -> None:
        """Apply a burn. The flags say what is sure: that `cell` is in its register and output, and its count."""
        self.bank.burn(name, cell if taken else unsure(self.bank.registers[name], cell), otp, counted=counted)
        self.outputs[name] = cell if taken else either(self.outputs[name], cell)
        self.burn_since_acquire = cause or self.burn_since_acquire

    def burns_in_either_bank(self, name: str) -> int:
        """Return the burns that a channel has been sent in one bank or the other. It may exceed 16."""
        return self._used_in_either.get(name, 0) + min(bank.burns.sent[name] for bank in self.banks)

    def spoil_burn(self, names: Iterable[str]) -> None:
        """Forget what a disturbed burn stored."""
        for name in names:
            self.bank.forget_otp(name)

    def doubt_bank_of_burn(self, names: Sequence[str]) -> None:
        """Allow for a burn during which BKSEL moved."""
        for bank in self._all_banks():
            for name in names:
                bank.doubt_burn(name, counted_here=bank is self.bank)

    def acquire(self, name: str | None, cause: Cause) -> None:
        """Load one channel from OTP, or all of them."""
        names = list(self.outputs) if name is None else [name]
        self.bank.load_from_otp(names)
        self.outputs.update({each: self.bank.otp[each] for each in names})
        self.acquired, self.burn_since_acquire, self.loaded_by = (
            Acquired(self.bank, name, cause, self.bank.burns.sent[name or ""]),
            None,
            cause,
        )

    def note_maxbank_read(self) -> None:
        self.acquired = self.acquired and self.acquired._replace(read=True)

    def reset(self, item: Item, cause: Cause) -> None:
        """Apply power-on or a general-call reset."""
        origin = Origin.RESET if isinstance(item, Message) else Origin.POWER_ON
        for bank in self._all_banks():
            bank.reset(bank.otp if self.part.otp else self._blank_cells(origin, item))
        self.latch()
        self.acquired, self.burn_since_acquire, self.loaded_by = None, None, cause

    # Forgetting

    def forget_registers(self) -> None:
        """Forget every register and output."""
        for bank in self._all_banks():
            bank.forget_registers()
        self.outputs = unknown(self.outputs)
        self.acquired = self.burn_since_acquire = None
        self.follow_ld()

    def allow_for_lost_power(self, *, just_read: Iterable[Target]) -> None:
        """Forget the registers and outputs, but for those that a read has just shown."""
        kept = [
            (self.bank_of(each), each.name)
            for each in just_read
            if each.name and each.name not in self.part.vcoms
        ]
        cells, outputs = [bank.registers[name] for bank, name in kept], self.outputs
        self.forget_registers()
        for (bank, name), cell in zip(kept, cells, strict=True):
            bank.write(name, cell)
            if outputs[name] is cell:
                self.outputs[name] = cell

    def doubt_registers(self, *, only_gammas: bool = False) -> None:
        """Make unknown what a loss of power would change. A read that shows such a change is still a fault."""
        names = self.part.gammas if only_gammas else self.outputs.keys()
        for bank in self._all_banks():
            for name, cell in bank.registers.items():
                if name in names and not same(cell, bank.otp[name]):
                    bank.write(name, cell.unconfirmed())
        self.outputs = self.outputs | {
            name: either(self.outputs[name], self.bank.otp[name]) for name in names
        }

    def expect_either(self, ones: Sequence[Cells], others: Sequence[Cells]) -> None:
        """Forget the registers and outputs, and expect each bank to hold one of two values in each register."""
        self.forget_registers()
        for bank, one, other in zip(self.banks, ones, others, strict=True):
            for name, cell in either_of(one, other, one_of).items():
                bank.write(name, cell.unconfirmed())

    def forget_all_but_gammas(self) -> None:
        """Forget the registers that a word beyond the gamma channels may have reached."""
        for name in self._family.other_channels:
            self.bank.write(name, Cell())

    def forget_everything(self) -> None:
        """Forget all but the burns that are sure to be used."""
        for bank in self._all_banks():
            bank.allow_for_any_burns()
        self.forget_registers()

    def forget_after(self, word: Word) -> None:
        """Forget what a word that went to an unknown place may have changed."""
        if word.burn and self.part.otp:
            self.forget_everything()
        else:
            self.forget_registers()

    def doubt_numbered_banks(self, name: str) -> None:
        """Forget a channel in both banks, if the chip has contradicted the model while BKSEL is unknown."""
        for bank in self.banks if self.bank.number is None and self.part.otp else ():
            bank.write(name, Cell())
            bank.forget_otp(name)
            bank.burns.forget(name)

    # Pins

    def set_pin(self, name: str, level: int | None, cause: Cause, *, fresh: bool) -> None:
        """Apply a pin's level. `fresh`: nothing has happened yet, so a pin's first level hides no edge."""
        before, self.pins[name] = self.pins[name], level
        if name == "BKSEL" and level != before:
            self._select_bank(before, cause, fresh=fresh)
        if name in ("LD", "BKSEL"):
            self.follow_ld()

    def _select_bank(self, before: int | None, cause: Cause, *, fresh: bool) -> None:
        old, edge, level = self.bank, self.part.bank_edge, self.pins["BKSEL"]
        if old.number is None and self.part.otp:
            self.banks = [bank.allowing_for(old) for bank in self.banks]
            self._used_in_either = {name: count.min for name, count in old.burns.items()}
            for name, channel in self.part.channels.items():
                # With fixed bits, another code may read back and be no fault.
                if all(
                    bits.apply(code) == code for bits in channel.fixed_bits for code in old.otp[name].allowed
                ):
                    expect_in_either(self.banks[0].otp[name], self.banks[1].otp[name], old.otp[name])
        self.bank = self._selected_bank()
        if edge != {BankEdge.SWAP} or before is None:
            self.acquired = None
        if BankEdge.SELECT in edge or (fresh and before is None):
            return
        moved = before is not None and level is not None  # or else it only may have
        if BankEdge.RELOAD in edge:
            if moved and len(edge) == 1:
                self.bank.load_from_otp(self.outputs)
            else:
                self.bank.maybe_load_from_otp()
            if len(edge) == 1 or not moved:
                old.clear_staged()
            self.burn_since_acquire, self.loaded_by = None, cause
        if moved:
            self.latch()
        else:
            self.maybe_latch()
