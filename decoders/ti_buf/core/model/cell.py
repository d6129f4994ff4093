"""One value in the chip, which may be unknown, and how it came to be known."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

from ..bus import Item
from ..records import Cause, cause_at

_MOST_EXPECTED = 4


class Origin(Enum):
    """What gave a cell its code."""

    NONE = ""
    WRITE = "the write"
    BURN = "the burn"
    READ = "the read"
    DOWNLOAD = "the download"
    POWER_ON = "power-on"
    RESET = "the general-call reset"
    SAVED = "the initial state"
    SAVED_OTP = "the initial state's OTP"
    BLANK = "a blank chip"

    @property
    def text(self) -> str:
        """Its name in a finding."""
        return str((Origin.SAVED if self is Origin.SAVED_OTP else self).value)


STORED = (Origin.BURN, Origin.SAVED_OTP)  # what a cell holds unless its burn has failed


@dataclass(slots=True, eq=False)
class Cell:
    """One value, perhaps unknown.

    A register, an output and an OTP cell that must be equal share the same Cell, so a read of the
    register teaches all three.
    """

    code: int | None = None
    origin: Origin = Origin.NONE
    item: Item | None = None
    byte: int = 0
    # While the code is unknown: the codes that it should have. Any other would be a fault.
    should_be: tuple[int, ...] = ()
    # Another unknown cell, and a value that at least one of the two should have.
    or_else: "tuple[Cell, Cell] | None" = None

    @property
    def allowed(self) -> tuple[int, ...]:
        """The codes that it can hold without a fault. With none, it can hold any."""
        return self.should_be if self.code is None else (self.code,)

    def copy(self) -> "Cell":
        """Return the same value, with no tie to this one."""
        return self.with_code(self.code)

    def with_code(self, code: int | None) -> "Cell":
        """Return a new cell of the same origin."""
        return Cell(code, self.origin, self.item, self.byte, self.should_be)

    def unconfirmed(self) -> "Cell":
        """Return an unknown value that should be this one, though the chip may not have taken it."""
        return Cell(None, self.origin, self.item, self.byte, self.allowed)

    def learn(self, seen: "Cell") -> None:
        """Take another cell's value, for everything that shares this one."""
        self.code, self.origin, self.item, self.byte = seen.code, seen.origin, seen.item, seen.byte
        self.should_be, pair, self.or_else = (), self.or_else, None
        if pair is not None and pair[0].or_else is not None and seen.code not in pair[1].allowed:
            other, sent = pair
            other.origin, other.item, other.byte, other.should_be = (
                sent.origin,
                sent.item,
                sent.byte,
                sent.allowed,
            )

    def forget(self) -> None:
        """Make the value unknown, for everything that shares this cell."""
        self.code, self.should_be, self.or_else = None, (), None

    def doubt(self) -> None:
        """Become `unconfirmed`, for everything that shares this cell."""
        self.code, self.should_be = None, self.allowed

    def cause(self) -> Cause:
        """Return the event that gave the cell its code."""
        text = self.origin.text
        return Cause(text) if self.item is None else cause_at(self.item, self.byte, text)


def same(one: Cell, other: Cell) -> bool:
    """Return whether two cells are known to be equal."""
    return one is other or (one.code is not None and one.code == other.code)


def either(one: Cell, other: Cell) -> Cell:
    """Return what is known of something that holds one of two values."""
    if one is other:
        return one
    return one.copy() if one.code is not None and one.code == other.code else Cell()


def one_of(one: Cell, other: Cell) -> Cell:
    """Do as `either`, and expect a read to give one of the two values."""
    cell, codes = either(one, other), tuple(dict.fromkeys((*one.allowed, *other.allowed)))
    if (
        cell is one
        or cell.code is not None
        or not one.allowed
        or not other.allowed
        or len(codes) > _MOST_EXPECTED
    ):
        return cell
    return Cell(None, one.origin, one.item, one.byte, codes)


def expect_in_either(one: Cell, other: Cell, sent: Cell) -> None:
    """Expect a value in at least one of two unknown cells. A read that rules one out then leaves the other."""
    if sent.allowed and one.code is None and other.code is None and one is not other:
        one.or_else, other.or_else = (other, sent), (one, sent)


def unsure(held: Cell, sent: Cell) -> Cell:
    """Return a register after a word that it may not have taken. An `unconfirmed` word is still expected there."""
    if held.code in sent.allowed:
        return held.copy()
    return sent if sent.should_be else Cell()


Cells = dict[str, Cell]  # by the channel's name


def either_of(ones: Cells, others: Cells, join: Callable[[Cell, Cell], Cell] = either) -> Cells:
    """Apply `either` or `one_of` to each channel."""
    return {name: join(cell, others[name]) for name, cell in ones.items()}


def unknown(names: Iterable[str]) -> Cells:
    return {name: Cell() for name in names}
