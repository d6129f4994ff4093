"""Follow the muxes that the user named, and find the devices that may be muxes."""

from collections.abc import Collection, Mapping

from ..bus import Message
from ..mux import ENABLE_BITS, MUX_ADDRESSES, UNSURE, Muxes, MuxState, enable_bit


class MuxFinder:
    """Watches the addresses at which a mux is or may be."""

    def __init__(self, stated: Mapping[int, str | None] | None) -> None:
        self.stated = stated or {}
        self.addresses = set() if stated == {} else {*MUX_ADDRESSES, *self.stated}
        self.state = MuxState()
        self._in_use: set[tuple[int, int]] = set()  # each address and byte under which a chip has answered
        self.lost_power = False  # the supply went off while one was set
        self._bytes: dict[int, set[int]] = {address: set() for address in self.stated}

    @property
    def seen(self) -> Collection[int]:
        """The addresses that are stated, or have been written as a mux is."""
        return self._bytes.keys()

    def take(self, message: Message) -> None:
        """Follow an ACKed message to one of `addresses`."""
        address, body, reads = message.data[0] >> 1, message.data[1:], message.data[0] & 1
        # A mux takes one byte. An SMBus driver may send a register number first, which is 0 or the same byte.
        unlike = len(body) > 1 and (reads or len(body) > 2 or body[0] not in (0, body[1]))
        if unlike and address not in self.stated:
            self.rule_out(address)
            return
        self.state.follow(message)
        if body and not reads:
            self._bytes.setdefault(address, set()).add(body[-1])
        elif address in self._bytes and address in self.state.pending:
            self._bytes[address].add(self.state.pending[address])

    def rule_out(self, address: int) -> None:
        """Stop watching a device that is no mux."""
        self.addresses.discard(address)
        self._bytes.pop(address, None)
        self.state.forget(address)

    def note_answer(self) -> None:
        """Note that a chip at a BUF's address has answered."""
        self._in_use.update(self.state.controls)

    def power_off(self) -> None:
        self.lost_power = True
        self.state.power_off(self.muxes(self.seen))

    def muxes(self, addresses: Collection[int]) -> Muxes:
        """Return the bus with muxes at these of the addresses that were `seen`."""
        return Muxes({address: self._enable_bit(address) for address in sorted(addresses)})

    def _enable_bit(self, address: int) -> int:
        part = self.stated.get(address)
        if part is not None:
            return ENABLE_BITS[part]
        # One chip explains the same traffic too, so a mux that is not stated is read so as to part the most chips.
        in_use = {byte for mux, byte in self._in_use if mux == address and address not in self.stated} - {
            UNSURE
        }
        return enable_bit(self._bytes[address]) or (enable_bit(in_use) if len(in_use) > 1 else 0)
