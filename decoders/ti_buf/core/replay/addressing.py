"""A message's address byte: which addresses answer, and what it means when a BUF's does not."""

from collections.abc import Iterator, Sequence

from ..bus import Message
from ..formatting import counted
from ..parts.layouts import changes_chip
from ..records import Kind
from ..wording import address_text, bytes_text
from .device import Device
from .waits import is_blamed

_MOST_LISTED = 16
_SCAN = 5  # so many addresses that nothing ACKs are a scan, and no mistake


def judge_nack(device: Device, message: Message, *, ready: bool, too_fast: bool) -> None:
    """Judge and apply a NACK of the chip's address. `ready`: the chip had no reason of its own to be deaf."""
    device.pointer.forget()
    if not device.expected:
        device.lost_writes.add(message)
        device.log.event(Kind.OTHER, message, note="not ACKed")
        return
    sent = len(message.data) > 1 and not message.data[0] & 1
    device.log.event(
        Kind.NACK, message, note=f"the host goes on with {bytes_text(message.data[1:])}" if sent else ""
    )
    polls_for_power = (
        device.chip.pins["VSD"] == 0 and device.identity.answers and not changes_chip(message.data)
    )
    if ready and not too_fast and device.must_answer and not polls_for_power:
        _report_nack(device, message)
        device.note_refusal()
    elif not too_fast and not is_blamed(device):
        device.lost_writes.add(message)
        if ready:
            device.note_poll(message)
    if ready and not too_fast and (device.heard or device.refused):
        device.allow_for_silence()


def _report_nack(device: Device, message: Message) -> None:
    supply = device.chip.pins["VSD"]
    captured = supply == 1 and not any(device.wiring.pin_for(name) == "VSD" for name in device.board.pins)
    if device.answered and _may_be_in_reset(device, message) and not changes_chip(message.data):
        device.polls.hold_in_reset(message)
        return
    if captured and device.answered and message.time is not None and not changes_chip(message.data):
        device.polls.hold(message)
        return
    why = ", although it did before" if device.answered else ", although it was named as a BUF"
    why = "; its digital supply is off" if supply == 0 else why
    device.log.finding(
        "address-nack", message, f"{address_text(device.address)} does not ACK its address{why}"
    )


def _may_be_in_reset(device: Device, message: Message) -> bool:
    """Return whether an OTP part has not answered since a reset, and the capture's times cannot show that to be over."""
    trigger, part = device.trigger, device.chip.part
    if (
        not part.otp
        or trigger is None
        or not trigger.resets
        or device.activity.last_answered > trigger.item.number
    ):
        return False
    error = device.busy.resolution + message.slack
    if message.time is None or trigger.item.time is None:
        return True
    return message.time - trigger.item.time - error < part.waits.power_on.possible <= error


def judge_cut_address(device: Device, message: Message) -> None:
    """Report a message that ends inside the chip's address byte."""
    device.log.event(Kind.PARTIAL, message)
    text = f"the address byte is cut short after {counted(len(message.cut), 'bit')}"
    device.log.finding("byte-truncated", message, text)


class AddressesSeen:
    """The addresses on the bus at which no BUF answers, for explaining a capture that has none."""

    def __init__(self) -> None:
        self._acked: dict[int, bool] = {}

    def add(self, address: int, *, acked: bool) -> None:
        self._acked[address] = acked or self._acked.get(address, False)

    def explain_absence(self, expected: Sequence[int], not_ours: Sequence[str]) -> str:
        """Say that no BUF answers at the `expected` addresses, and what the capture holds instead.

        `not_ours` describes the chips that do answer at such an address, and are left alone.
        """
        if not_ours:
            return f"nothing was checked: {'; '.join(not_ours)}"
        seen = [
            address_text(at) + ("" if acked else " (never ACKed)")
            for at, acked in sorted(self._acked.items())
        ]
        if not seen:
            return "the capture holds no I2C transfer at all"
        more = f" and {len(seen) - _MOST_LISTED} more" if len(seen) > _MOST_LISTED else ""
        return (
            f"no BUF answers at {' or '.join(map(address_text, expected))}; "
            f"the addresses seen are {', '.join(seen[:_MOST_LISTED])}{more}{next(self._hints(expected), '')}"
        )

    def _hints(self, expected: Sequence[int]) -> Iterator[str]:
        """Yield what an address that nothing ACKs may have been meant as."""
        refused = {at for at, acked in self._acked.items() if not acked}
        for at in expected if len(refused) < _SCAN else ():
            right, shifted = address_text(at), f"0x{at << 1:02X}"
            if at in refused:
                yield f"; check the chip's digital supply, and that its A0 pin selects {right}"
            elif (wrong := at >> 1) in refused:
                yield f"; {address_text(wrong)} is {right} shifted right: the I2C driver wants 8 bits, so give it {shifted}"
            elif (wrong := at << 1 & 0x7F) in refused:
                yield f"; {address_text(wrong)} is {shifted} cut to 7 bits: the I2C driver wants 7 bits, so give it {right}"
