"""One bank: its registers, its OTP cells, and the burns that they have used."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple, Self

from ..parts import BURNS
from .cell import Cell, Cells, either_of, one_of, same, unknown


class BurnCount(NamedTuple):
    """Bounds on the burns that an OTP cell has used."""

    min: int = 0
    max: int = BURNS


class Bank:
    """What is known of one bank. Number None is the bank that BKSEL selects, while its level is unknown."""

    def __init__(
        self,
        number: int | None,
        registers: Cells,
        otp: Cells,
        burns: dict[str, BurnCount],
        if_most_used: dict[str, int] | None = None,
    ) -> None:
        self.number, self.registers, self.otp, self.burns = number, registers, otp, burns
        self.staged: Cells = {}  # the first word for each channel since the last latch
        # What the unnumbered bank must pass on to the real ones: how it began, and its burns since.
        self._began_with: Cells = {}
        self._burned: Counter[str] = Counter()
        self._taken_as_used: set[str] = (
            set()
        )  # the channels whose last burn counts, though MaxBank has not shown it
        self._had_room: dict[
            str, bool
        ] = {}  # whether each channel is known to have had a burn left for its last
        self._found: Cells = {}  # the registers that a read has revealed, and whose outputs may well show them
        # After MaxBank has counted the most used channel: each one's burns, if it was that one.
        self.if_most_used = if_most_used or {}

    @classmethod
    def unknown(cls, number: int, names: Iterable[str]) -> Self:
        return cls(number, unknown(names), unknown(names), dict.fromkeys(names, BurnCount()))

    @classmethod
    def one_of(cls, zero: "Bank", one: "Bank") -> Self:
        """Return the selected bank, when it is not known which that is."""
        burns = {
            name: BurnCount(min(count.min, one.burns[name].min), max(count.max, one.burns[name].max))
            for name, count in zero.burns.items()
        }
        bank = cls(
            None,
            either_of(zero.registers, one.registers, one_of),
            either_of(zero.otp, one.otp, one_of),
            burns,
        )
        bank._began_with = bank.registers.copy()
        return bank

    def allowing_for(self, unnumbered: "Bank") -> "Bank":
        """Return this bank, given that it may or may not be the one in use while BKSEL was unknown."""
        bank = Bank(
            self.number, self.registers.copy(), self.otp.copy(), self.burns.copy(), self.if_most_used.copy()
        )
        for name, cell in unnumbered.registers.items():
            if cell is not unnumbered._began_with.get(name) or name in unnumbered._burned:
                bank.registers[name] = one_of(self.registers[name], cell)
        for name, count in unnumbered._burned.items():
            bank.otp[name] = one_of(self.otp[name], unnumbered.otp[name])
            bank._add_burns(name, sure=0, possible=count)
        return bank

    def write(self, name: str, cell: Cell) -> None:
        self.registers[name] = cell

    def stage(self, name: str, cell: Cell) -> None:
        """Write a register, and remember that the word waits for a latch."""
        self.registers[name] = cell
        self.staged.setdefault(name, cell)

    def is_as_found(self, name: str) -> bool:
        """Return whether a register holds the code that the firmware found in it."""
        return name in self._found and same(self._found[name], self.registers[name])

    def clear_staged(self) -> None:
        self.staged.clear()

    def _may_be_most_used(self, among: Collection[str]) -> dict[str, int]:
        return {
            name: count
            for name, count in self.if_most_used.items()
            if self.burns[name].max >= min(count, BURNS) and (name in among or self.burns[name].min >= count)
        }

    def most_burns(self, among: Collection[str]) -> int:
        """Return the burns that one of these channels has been sent, if MaxBank counts no others. It may exceed 16."""
        return min(self._may_be_most_used(among).values(), default=0)

    def least_burns(self, name: str) -> int:
        """Return a channel's lowest possible count. It is the most used one if no other can be."""
        left = self._may_be_most_used(self.burns)
        return min(left[name], BURNS) if left.keys() == {name} else self.burns[name].min

    def most_worn(self, among: Collection[str]) -> int:
        """Do as `most_burns`, for the channels that the capture has burned."""
        all_burned = self._may_be_most_used(among).keys() <= self._burned.keys()
        return max([self.most_burns(among) * all_burned, *(self.burns[name].min for name in self._burned)])

    def may_be_used_up(self, name: str) -> bool:
        """Return whether MaxBank has shown a channel with no burns left, which may be this one."""
        return self.if_most_used.get(name, 0) >= BURNS == self.burns[name].max

    def was_burned(self, name: str) -> bool:
        return name in self._burned

    def burn(self, name: str, register: Cell, otp: Cell, *, counted: bool) -> None:
        """Apply a burn. `counted`: it is sure to use one of the channel's 16."""
        self.registers[name], self.otp[name] = register, otp
        self.staged.pop(name, None)
        if counted and name in self.if_most_used:
            self.if_most_used[name] += 1
        self._had_room[name] = self.burns[name].max < BURNS
        self._add_burns(name, sure=counted, possible=1)
        self._burned[name] += 1
        self._taken_as_used = self._taken_as_used - {name} | ({name} if counted else set())

    def doubt_last_burn(self, name: str) -> None:
        """Allow that the last burn was one too many, now that MaxBank shows 16. It counts no further."""
        if not self._had_room.get(name, True):
            self.otp[name].doubt()

    def doubt_count(self, name: str) -> None:
        """Allow that the last burn, which has not read back, has used none of the 16."""
        if name in self._taken_as_used:
            self._taken_as_used.remove(name)
            self._add_burns(name, sure=-1, possible=0)
            if name in self.if_most_used:
                self.if_most_used[name] -= 1

    def doubt_burn(self, name: str, *, counted_here: bool) -> None:
        """Allow for a burn that may have gone to either bank."""
        self.otp[name] = self.otp[name].unconfirmed() if counted_here else Cell()
        self.if_most_used = {}
        self._taken_as_used.discard(name)
        self._add_burns(name, sure=-counted_here, possible=not counted_here)

    def _add_burns(self, name: str, *, sure: int, possible: int) -> None:
        count = self.burns[name]
        self.burns[name] = BurnCount(min(max(count.min + sure, 0), BURNS), min(count.max + possible, BURNS))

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
        if cell.code is None and name not in self.staged:
            self._found[name] = cell
        cell.learn(seen)
        if cell is self.otp[name] and not looks_blank:
            count = self.burns[name]
            self.burns[name] = BurnCount(max(count.min, 1), count.max or BURNS)

    def learn_burns(self, counted: Sequence[str], perhaps: Sequence[str], seen: BurnCount) -> None:
        """Learn that none of `counted` has more burns than `seen`, and one of `perhaps` has as many."""
        self._taken_as_used.difference_update(counted)
        for name in counted:
            self.burns[name] = self.burns[name]._replace(max=min(self.burns[name].max, seen.max))
        holders = [name for name in perhaps if self.burns[name].max >= seen.min]
        if len(holders) == 1:
            count = self.burns[holders[0]]
            self.burns[holders[0]] = count._replace(min=max(count.min, seen.min))
        elif seen.min >= self.most_burns(perhaps):
            self.if_most_used = {name: max(seen.min, self.burns[name].min) for name in holders}

    def forget_registers(self) -> None:
        self.registers, self._found = unknown(self.registers), {}
        self.staged.clear()

    def forget_otp(self, name: str) -> None:
        self.otp[name] = Cell()

    def doubt_otp(self, name: str) -> None:
        """Make a burn unknown, and still expect a read to confirm it."""
        if self.otp[name].code is not None:
            self.otp[name] = self.otp[name].unconfirmed()

    def forget_burns(self, name: str) -> None:
        self.burns[name], self.if_most_used = BurnCount(), {}

    def allow_for_any_burns(self) -> None:
        """Forget the OTP cells and the upper bounds on their burns."""
        self.otp = unknown(self.otp)
        self.burns = {name: BurnCount(min=count.min) for name, count in self.burns.items()}
