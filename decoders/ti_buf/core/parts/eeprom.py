"""Follow the reads that a BUF12840 makes of its EEPROM: BUF12840 Table 4."""

from typing import NamedTuple

from ..bus import NACK, Message
from .layouts import ADDRESSES, WORDS
from .ratings import MS

EEPROM_ADDRESSES = (0x50, 0x51)
TRIES = 10
SLOWEST_CLOCK, FASTEST_CLOCK = 71_000, 100_000
_HOST_CLOCK = 95_000  # from here up, a clock may be a host's Standard mode
_CLOCK_MARGIN = 0.1  # a clock that is further out of the chip's range is another master's
_SAME_CLOCK = 0.05  # the measured clock of one master varies less
POWER_ON_WAIT = 15 * MS
FIRST_TRY = 5 * MS  # from the trigger, with no stated tolerance
SOONEST_TRY = 4 * MS
LAST_TRY = 15 * MS  # from the trigger: 5 ms, then ten tries 1 ms apart
MASTER_WINDOW = 25 * MS  # from the trigger until the chip is surely a slave again
SOONEST_RETRY = MS // 2  # the tries are 1 ms apart, with no stated tolerance
PAUSE = 3 * MS  # longer than any between the tries or the reads of one download
_BANK_BYTES = 24
DOWNLOAD_BYTES = 2 * _BANK_BYTES
LAST_WORD_ADDRESS = 428
_EDID_HEADER = bytes.fromhex("00FFFFFFFFFFFF00")


class Layout(NamedTuple):
    """Where the curves lie in the EEPROM, as EA0 and EA1 choose."""

    ea0: int  # 1: word addresses of two bytes
    ea1: int  # 1: the curves lie higher up

    @property
    def starts(self) -> tuple[int, int]:
        return (361, 405) if self.ea1 else (0, 24)

    @property
    def span(self) -> range:
        return range(self.starts[0], self.starts[1] + _BANK_BYTES)

    def offsets(self) -> list[int]:
        return [start + byte for start in self.starts for byte in range(_BANK_BYTES)]

    def __str__(self) -> str:
        ranges = " and ".join(f"{start}-{start + _BANK_BYTES - 1}" for start in self.starts)
        return f"EA0={self.ea0} EA1={self.ea1} ({'two' if self.ea0 else 'one'}-byte addresses {ranges})"


class Loaded(NamedTuple):
    """A word that a read has completed."""

    bank: int
    gamma: int  # its place in the curve
    code: int
    byte: int  # of its second half, in the message


def position_in(message: Message) -> tuple[Layout, int] | None:
    """Return the layout and word address that a write sets, if the chip could have sent it."""
    upper = ADDRESSES[message.data[0]].address & 1
    width = len(message.data) - 1
    if width > 2 or (width == 2 and upper) or NACK in message.acks:
        return None
    offset = int.from_bytes(message.data[1:]) + 256 * upper
    layouts = (Layout(width - 1, ea1) for ea1 in (0, 1))
    return next(((layout, offset) for layout in layouts if offset in layout.span), None)


class Download:
    """The reads of one download so far. Their order is not stated, so any that cover both banks will do."""

    def __init__(self) -> None:
        self.layout: Layout | None = None
        self.data: dict[int, int] = {}
        self.refusals = 0
        self.reads = 0
        self.last: Message | None = None
        self._position: int | None = None
        self._other_master_at: int | None = None  # the address that it has just written, and will read

    @property
    def complete(self) -> bool:
        return len(self.data) == DOWNLOAD_BYTES

    @property
    def is_complete_in_bulk(self) -> bool:
        """Whether it is complete after at most one read for each bank. Many small reads may be a host's."""
        return self.complete and self.reads <= DOWNLOAD_BYTES // _BANK_BYTES

    @property
    def at_host_clock(self) -> bool:
        """Whether its clock is that of a host's Standard mode, which is the top of the chip's range."""
        return self.last is not None and (self.last.clock or 0) >= _HOST_CLOCK

    @property
    def at_own_clock(self) -> bool:
        """Whether its clock is known, and is under that of a host."""
        return self.last is not None and bool(self.last.clock) and not self.at_host_clock

    @property
    def is_edid(self) -> bool:
        """Whether the bytes begin as a display's EDID does, which is at the same I2C address."""
        return all(self.data.get(at) == byte for at, byte in enumerate(_EDID_HEADER))

    def has_clock_of(self, message: Message) -> bool:
        """Return whether a message may come from the same master as the last one, going by their clocks."""
        before = self.last and self.last.clock
        return not before or not message.clock or abs(message.clock - before) <= before * _SAME_CLOCK

    def is_continued_by(self, message: Message) -> bool:
        """Return whether a message reads on from the last one at the same clock, as a host does in blocks."""
        if self.last is None or not self.data or self._position is None:
            return False
        if not self.has_clock_of(message):
            return False
        address = ADDRESSES[message.data[0]]
        return (
            address.read or int.from_bytes(message.data[1:]) + 256 * (address.address & 1) == self._position
        )

    def could_be_next(self, message: Message) -> bool:
        """Return whether a message to an EEPROM address may be the chip's."""
        slowest, fastest = SLOWEST_CLOCK * (1 - _CLOCK_MARGIN), FASTEST_CLOCK * (1 + _CLOCK_MARGIN)
        if message.clock and not slowest <= message.clock <= fastest:
            return False
        if len(message.data) == 1:
            return True
        if ADDRESSES[message.data[0]].read:
            end = self.layout.span.stop if self.layout else 0
            return self._position is not None and self._position + len(message.data) - 1 <= end
        position = position_in(message)
        return position is not None and (not self.data or position[0] == self.layout)

    def is_interrupted_by(self, message: Message) -> bool:
        """Follow a message, and return whether it is another master's between the reads of the two banks."""
        address = ADDRESSES[message.data[0]]
        half_way = (
            self.reads == 1 and len(self.data) == _BANK_BYTES and self.at_own_clock and not self.is_edid
        )
        fits = self.is_continued_by(message) or (self.has_clock_of(message) and self.could_be_next(message))
        other = half_way and (not fits or (address.read and address.address == self._other_master_at))
        self._other_master_at = address.address if other and not address.read else None
        return other

    def words(self) -> list[list[bytes]]:
        """Return the words of each bank of a complete download."""
        assert self.layout is not None
        banks = (range(start, start + _BANK_BYTES, 2) for start in self.layout.starts)
        return [[bytes((self.data[at], self.data[at + 1])) for at in bank] for bank in banks]

    def take(self, message: Message) -> list[Loaded]:
        """Follow a message of the chip's, and return the words that it completes."""
        self.last = message
        if message.acks[0] == NACK:
            self.refusals += 1
        elif len(message.data) > 1 and ADDRESSES[message.data[0]].read:
            return self._read(message)
        elif len(message.data) > 1 and (position := position_in(message)):
            self.layout, self._position = position
        return []

    def _read(self, message: Message) -> list[Loaded]:
        assert self.layout is not None
        assert self._position is not None
        layout, loaded = self.layout, []
        places = {offset: index for index, offset in enumerate(layout.offsets())}
        self.reads += 1
        for byte, offset in enumerate(range(self._position, layout.span.stop)[: len(message.data) - 1], 1):
            if offset in places:
                self.data[offset] = message.data[byte]
                high = offset - places[offset] % 2
                if high in self.data and high + 1 in self.data:
                    # The data sheet gives no byte order; the bus's own is the likely one.
                    word = WORDS[bytes([self.data[high], self.data[high + 1]])]
                    bank, gamma = divmod(places[offset] // 2, _BANK_BYTES // 2)
                    loaded.append(Loaded(bank, gamma, word.code, byte))
        self._position += len(message.data) - 1
        return loaded
