"""PCA954x muxes, which put chips with one address on separate channels of the bus."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import groupby, takewhile

from .bus import NACK, Ending, Message

MUX_ADDRESSES = range(0x70, 0x78)
_INTERRUPTS = 0x10  # from this bit up, the smaller muxes read back their interrupt inputs

# The bit that enables a numbered channel. 0: the control byte has a bit for each channel.
ENABLE_BITS = {
    **dict.fromkeys(("PCA9540", "PCA9542", "PCA9544", "TCA9544"), 0x04),
    "PCA9547": 0x08,
    **{f"{maker}CA954{number}": 0 for maker in "PT" for number in (3, 5, 6, 8)},
}

Controls = tuple[tuple[int, int], ...]  # the last byte written to each mux, with its address first
Channels = frozenset[tuple[int, int]]  # open channels, each with its mux's address first
NO_CHANNELS: Channels = frozenset()
UNSURE = -1  # in place of a byte: it depends on whether there is one mux at that address, or several


def mux_label(channels: Channels | None) -> str | None:
    """Name a set of open channels: "0x70:1", "0x70:0+1" or "0x70:1,0x71:2"."""
    by_mux = groupby(sorted(channels or ()), key=lambda channel: channel[0])
    return ",".join(f"0x{mux:02X}:" + "+".join(str(n) for _, n in each) for mux, each in by_mux) or None


class MuxState:
    """The control bytes of the muxes. A mux keeps the last byte that it is sent, and switches at the next STOP."""

    def __init__(self) -> None:
        self.controls: Controls = ()
        self.pending: dict[int, int] = {}
        self._sent: dict[int, int] = {}  # by address, in the order in which they first answered
        # The last byte that each was sent under a setting of another mux: by its address, the other's, and that byte.
        self._sent_through: dict[tuple[int, int, int], int] = {}

    def follow(self, message: Message) -> None:
        """Follow a message to a mux. A read tells its byte, which a reset or another master may have changed."""
        data, address = message.data, message.data[0] >> 1
        if len(data) < 2 or message.acks[0] == NACK:
            return
        if not data[0] & 1 and NACK not in message.acks:
            self.pending[address] = data[-1]
        elif data[0] & 1 and len(data) == 2 and data[1] < _INTERRUPTS:
            self.pending.setdefault(address, data[1])

    def end_message(self, message: Message, muxes: Collection[int] = ()) -> bool:
        """Follow the end of any message, while a byte is pending. Return whether the muxes switch.

        `muxes` are the addresses of those that may have others behind them.
        """
        if message.ending is Ending.RESTART:
            return False
        for address, byte in self.pending.items():
            for outer in self._ahead_of(address, muxes):
                self._sent_through[address, *outer] = byte
        self._sent |= self.pending
        self.controls, self.pending = tuple((at, self._byte(at, muxes)) for at in sorted(self._sent)), {}
        return True

    def _ahead_of(self, address: int, muxes: Collection[int]) -> list[tuple[int, int]]:
        """Return each mux that one may be behind, with its byte. It was set first, and was never closed for this one."""
        earlier = takewhile(lambda each: each[0] != address, self._sent.items())
        return [
            each for each in earlier if each[0] in muxes and (address, each[0], 0) not in self._sent_through
        ]

    def _byte(self, address: int, muxes: Collection[int]) -> int:
        """Return a mux's byte. Each channel of another mux may lead to a mux of its own at this address."""
        byte = self._sent[address]
        own = (self._sent_through.get((address, *outer), byte) for outer in self._ahead_of(address, muxes))
        return byte if all(each == byte for each in own) else UNSURE

    def power_off(self, muxes: "Muxes") -> None:
        """Allow for muxes on the same supply. A PCA9547 then starts with channel 0 open, and all others closed."""
        for address, bit in muxes.enable_bits.items():
            if bit == ENABLE_BITS["PCA9547"]:
                self.forget(address)

    def forget(self, address: int | None = None) -> None:
        """Forget one mux, or all."""
        self.controls = tuple(each for each in self.controls if address not in (None, each[0]))
        self.pending, self._sent = (
            {at: byte for at, byte in each.items() if address not in (None, at)}
            for each in (self.pending, self._sent)
        )
        self._sent_through = {key: byte for key, byte in self._sent_through.items() if key[0] in self._sent}


def enable_bit(control_bytes: set[int]) -> int:
    """Guess a mux's entry in ENABLE_BITS from the control bytes that it is sent."""
    used = control_bytes - {0}
    numbered = any(byte.bit_count() > 1 for byte in used)
    # A driver that reads the byte and writes it back also sends a PCA9544 its interrupt bits.
    if {0x05, 0x06, 0x07} & used and all(byte & 0x0C == 0x04 for byte in used):
        return 0x04
    return next((bit for bit in (0x04, 0x08) if numbered and all(bit <= byte < 2 * bit for byte in used)), 0)


@dataclass(frozen=True)
class Muxes:
    """The muxes on a bus."""

    enable_bits: Mapping[int, int] = field(default_factory=dict)  # by address; see ENABLE_BITS
    ahead: frozenset[int] = frozenset()  # the addresses of the chips that answer with every channel closed

    def own(self, controls: Controls) -> Controls:
        """Return the control bytes of these muxes, without those of any other device."""
        return tuple(each for each in controls if each[0] in self.enable_bits)

    def open_channels(self, controls: Controls, address: int) -> Channels | None:
        """Return the open channels that lead to an address. None: one may be open, and it is not known which."""
        if address in self.ahead:
            return NO_CHANNELS
        channels, own = set(), self.own(controls)
        for mux, byte in own:
            if byte == UNSURE:
                return None
            if bit := self.enable_bits[mux]:
                channels |= {(mux, byte & bit - 1)} if byte & bit else set()
            else:
                channels |= {(mux, number) for number in range(8) if byte >> number & 1}
        return frozenset(channels) if channels or len(own) == len(self.enable_bits) else None
