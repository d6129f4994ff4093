"""One bank: its registers and its OTP cells."""

from collections.abc import Iterable
from typing import Self

from .burn_counts import BurnCount, BurnCounts
from .cell import Cell, Cells, either_of, one_of, same, unknown


class Bank:
    """What is known of one bank. Number None is the bank that BKSEL selects, while its level is unknown."""

    def __init__(self, number: int | None, registers: Cells, otp: Cells, burns: BurnCounts) -> None:
        self.number, self.registers, self.otp, self.burns = number, registers, otp, burns
        self.staged: Cells = {}  # the first word for each channel since the last latch
        self._began_with: Cells = {}  # the unnumbered bank passes on to the real ones what has changed since
        self._found: Cells = {}  # reads of unknown registers; their outputs may well show the same

    @classmethod
    def unknown(cls, number: int, names: Iterable[str]) -> Self:
        return cls(number, unknown(names), unknown(names), BurnCounts(dict.fromkeys(names, BurnCount())))

    @classmethod
    def one_of(cls, zero: "Bank", one: "Bank") -> Self:
        """Return the selected bank, when it is not known which that is."""
        bank = cls(
            None,
            either_of(zero.registers, one.registers, one_of),
            either_of(zero.otp, one.otp, one_of),
            zero.burns.either(one.burns),
        )
        bank._began_with = bank.registers.copy()
        return bank

    def allowing_for(self, unnumbered: "Bank") -> "Bank":
        """Return this bank, given that it may or may not be the one in use while BKSEL was unknown."""
        bank = Bank(
            self.number, self.registers.copy(), self.otp.copy(), self.burns.allowing_for(unnumbered.burns)
        )
        for name, cell in unnumbered.registers.items():
            if cell is not unnumbered._began_with.get(name) or name in unnumbered.burns.sent:
                bank.registers[name] = one_of(self.registers[name], cell)
        for name in unnumbered.burns.sent:
            bank.otp[name] = one_of(self.otp[name], unnumbered.otp[name])
        return bank

    def write(self, name: str, cell: Cell) -> None:
        self.registers[name] = cell

    def stage(self, name: str, cell: Cell) -> None:
        """Write a register, and remember that the word waits for a latch."""
        self.registers[name] = cell
        self.staged.setdefault(name, cell)

    def note_found(self, name: str, seen: Cell) -> None:
        """Remember a read, if it shows what the register held before the firmware wrote it."""
        if self.registers[name].code is None and name not in self.staged:
            self._found[name] = seen

    def is_as_found(self, name: str) -> bool:
        """Return whether a register holds the code that the firmware found in it."""
        return name in self._found and same(self._found[name], self.registers[name])

    def clear_staged(self) -> None:
        self.staged.clear()

    def burn(self, name: str, register: Cell, otp: Cell, *, counted: bool) -> None:
        """Apply a burn. `counted` is as for `BurnCounts.burn`."""
        self.registers[name], self.otp[name] = register, otp
        self.staged.pop(name, None)
        self.burns.burn(name, counted=counted)

    def doubt_burn(self, name: str, *, counted_here: bool) -> None:
        """Allow for a burn that may have gone to either bank."""
        self.otp[name] = self.otp[name].unconfirmed() if counted_here else Cell()
        self.burns.doubt_bank(name, counted_here=counted_here)

    def load_from_otp(self, names: Iterable[str]) -> None:
        for name in names:
            self.registers[name] = self.otp[name]
            self.staged.pop(name, None)

    def maybe_load_from_otp(self) -> None:
        self.registers = either_of(self.registers, self.otp, one_of)

    def reset(self, registers: Cells) -> None:
        """Start again from these registers."""
        self.registers, self._began_with = registers.copy(), registers.copy()
        self.staged.clear()

    def learn(self, name: str, cell: Cell, seen: Cell, *, looks_blank: bool) -> None:
        """Take a cell's value from a read of its channel. An OTP cell that is not blank has had a burn."""
        cell.learn(seen)
        if cell is self.otp[name] and not looks_blank:
            self.burns.learn_not_blank(name)

    def forget_registers(self) -> None:
        self.registers, self._found = unknown(self.registers), {}
        self.staged.clear()

    def forget_otp(self, name: str) -> None:
        self.otp[name] = Cell()

    def doubt_otp(self, name: str) -> None:
        """Make a burn unknown, and still expect a read to confirm it."""
        if self.otp[name].code is not None:
            self.otp[name] = self.otp[name].unconfirmed()

    def allow_for_any_burns(self) -> None:
        """Forget the OTP cells and the upper bounds on their burns."""
        self.otp = unknown(self.otp)
        self.burns.allow_for_any_burns()
