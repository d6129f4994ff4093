"""A BUF12840 that is seen to download, and that may be any of several chips which the host addresses."""

from collections.abc import Collection

from ..bus import NACK, Message, PinChange
from ..parts.layouts import changes_chip
from ..parts.stepping import route
from ..wording import address_text, either_text
from .device import Device, Trigger
from .master import MasterMode


class UnplacedMaster:
    """Reports what is wrong whichever of those chips it is, by the traffic since its last trigger."""

    def __init__(self, master: Device, addresses: Collection[int]) -> None:
        self._master, self._addresses = master, {*addresses}
        self._since: Trigger | None = None
        self._accesses: dict[int, bool] = {}  # whether each that was addressed has taken a write
        self._differing: set[int] = set()  # those that read back what the master does not hold

    def follow(self, device: Device, message: Message) -> None:
        """Judge a message to one of the chips, before that applies it."""
        master, address = self._master, message.data[0] >> 1
        assert master.master is not None
        if master.trigger is not self._since:
            self._since, self._accesses, self._differing = master.trigger, {}, set()
        if master.master.watching:
            self._judge_access(master.master, address, message)
        if (
            message.answered
            and address not in self._differing
            and self._differs(device.pointer.value, message)
        ):
            self._differing.add(address)
            if self._differing == self._addresses:
                chips = either_text([address_text(each) for each in sorted(self._addresses)])
                text = f"the BUF12840 that downloads is at {chips}, but each reads back other codes than it has loaded"
                master.log.finding("readback-mismatch", message, text)

    def _judge_access(self, mode: MasterMode, address: int, message: Message) -> None:
        """Judge an access, once each other chip has had an earlier one. Any is too soon after power-on or with EN high."""
        self._accesses[address] = self._accesses.get(address) or (
            message.answered and changes_chip(message.data)
        )
        if self._accesses.keys() != self._addresses:
            return
        powered_on = self._since is not None and isinstance(self._since.item, PinChange)
        if all(self._accesses.values()) or powered_on or self._master.chip.pins["EN"] == 1:
            mode.judge_access(message)

    def _differs(self, pointer: int | None, message: Message) -> bool:
        chip, data = self._master.chip, message.data[: message.acks.find(NACK, 1) + 1 or None]
        if pointer is None or not data[0] & 1:
            return False
        targets = route(chip.part, pointer, (len(data) - 1) // 2, writing=False)
        return any(
            (allowed := chip.bank_of(target).registers[target.channel.name].allowed)
            and target.channel.code_in(data[at : at + 2]) not in allowed
            for at, target in zip(range(1, len(data), 2), targets, strict=False)
            if target.channel
        )
