"""Find the chips of a production line that are polled and never answer."""

from collections.abc import Iterable

from ..bus import Message
from ..parts import MS
from ..wording import address_text
from .device import Device

_LONG_ENOUGH = 100 * MS  # from a poll to the end of the capture; any sooner, and the chip may yet answer


class ProductionLine:
    """Compares the boards. One may have its chip at another address, but none may have fewer chips that answer."""

    def __init__(self) -> None:
        self._most_chips = 1
        self._silent: list[tuple[Device, Message]] = []  # on the boards that have that many

    def end_board(self, devices: Iterable[Device], *, capture_end: int | None = None) -> None:
        """Judge a board that is switched off, or with `capture_end` one that is still on."""
        devices = list(devices)
        chips = sum(device.awake for device in devices)
        if chips > self._most_chips:
            self._most_chips, earlier, self._silent = chips, self._silent, []
            for each in earlier:
                _report(*each)
        for device in devices:
            if (poll := device.unanswered) is None or device.awake or device.lost_writes.count:
                continue
            if capture_end is not None and (poll.time is None or capture_end - poll.time < _LONG_ENOUGH):
                continue
            if chips < self._most_chips or device.identity.named:
                _report(device, poll)
            else:
                self._silent.append((device, poll))


def _report(device: Device, poll: Message) -> None:
    text = f"{address_text(device.address)} never ACKs its address on this board, though its supply is on"
    device.log.finding("address-nack", poll, text)
    device.note_refusal()
