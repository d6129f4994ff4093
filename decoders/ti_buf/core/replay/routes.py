"""Which chips a message reaches, and which it may reach, given how the muxes are set."""

from collections.abc import Iterable

from ..bus import NACK, Message
from ..identify import Identity
from ..model.cell import Cell, Origin
from ..mux import MUX_ADDRESSES, NO_CHANNELS, Channels, Muxes, MuxState
from ..parts.layouts import WORDS, asks_for_burn, changes_chip
from ..parts.stepping import route
from .device import Device


class Routes:
    """Follows the muxes, and keeps the devices that their open channels lead to."""

    def __init__(self) -> None:
        self._muxes = Muxes()
        self._state = MuxState()
        self._devices: list[Device] = []
        self.reached: dict[int | None, Device] = {}  # by address
        self.also_reached: dict[int | None, list[Device]] = {}  # where several channels lead to chips
        self.has_muxes = False
        self.has_aliases = False  # two devices may stand for one chip
        self._may_be_closed = False  # the muxes may have lost power since a chip behind them last answered
        self.switching = False  # a mux has been sent a byte, and waits for a STOP

    def adopt(self, muxes: Muxes, devices: Iterable[Device]) -> None:
        """Take up the muxes and the devices that are now known."""
        self._muxes, self._devices = muxes, list(devices)
        self.has_muxes = bool(muxes.enable_bits)
        self.has_aliases = self.has_muxes or any(each.address is None for each in self._devices)
        self._route()

    def channels_to(self, address: int | None) -> Channels | None:
        """Return the open channels that lead to an address, or None if they are unknown."""
        return NO_CHANNELS if address is None else self._muxes.open_channels(self._state.controls, address)

    def all_reached(self) -> list[Device]:
        return [*self.reached.values(), *(each for devices in self.also_reached.values() for each in devices)]

    @property
    def follows_every_mux(self) -> bool:
        """Whether each device that was written as a mux is followed as one."""
        return self._muxes.own(self._state.controls) == self._state.controls

    def follow(self, message: Message) -> None:
        """Follow a message to another device, if that may be a mux."""
        address = message.data[0] >> 1
        if address in MUX_ADDRESSES or address in self._muxes.enable_bits:
            self._state.follow(message)
            self.switching = bool(self._state.pending)
            self._may_be_closed &= not self._muxes.enable_bits.keys() & self._state.pending.keys()

    def end_message(self, message: Message) -> None:
        """Follow the end of a message while `switching`."""
        before = self._muxes.own(self._state.controls)
        self.switching = not self._state.end_message(message, self._muxes.enable_bits)
        if self._muxes.own(self._state.controls) != before:
            self._switch()

    def power_off(self) -> None:
        """Allow for muxes that share the chips' supply."""
        before, self._may_be_closed = self._state.controls, self.has_muxes
        self._state.power_off(self._muxes)
        if self._state.controls != before:
            self._switch()

    def is_cut_off(self, device: Device, message: Message) -> bool:
        """Return whether a NACK may come from a mux that has closed with its supply."""
        if device.identity.channels == NO_CHANNELS:
            return False
        self._may_be_closed &= not message.answered
        return self._may_be_closed and message.acks[0] == NACK

    def lose_track(self) -> None:
        """Forget how the muxes are set."""
        self._state.forget()
        self.switching = False
        self._switch()

    def _switch(self) -> None:
        self._route()
        for device in self.reached.values():
            if device.identity.channels is None:
                device.become_another_chip()

    def _route(self) -> None:
        routes: dict[int | None, list[Device]] = {}
        for device in self._devices:
            reached = self._leads_to(device)
            if reached:
                routes.setdefault(device.address, []).append(device)
            if device.master is not None:
                device.master.set_hidden(not reached)
        self.reached = {address: devices[0] for address, devices in routes.items()}
        self.also_reached = {address: devices[1:] for address, devices in routes.items() if devices[1:]}

    def _leads_to(self, device: Device) -> bool:
        own, opened = device.identity.channels, self.channels_to(device.address)
        return own == opened or device.identity.is_reached_within(opened)

    def shares_sda(self, device: Device) -> bool:
        """Return whether more channels are open than lead to a device, so that another chip may answer with it."""
        return device.identity.channels != self.channels_to(device.address)

    def may_reach(self, identity: Identity) -> bool:
        """Return whether the open channels lead to a chip, or may do so."""
        own, opened = identity.channels, self.channels_to(identity.address)
        if NO_CHANNELS in (own, opened):
            return own == opened
        return own is None or opened is None or bool(own & opened)

    def _may_lead_to(self, device: Device) -> bool:
        """Return whether the open channels may lead to a device's chip, though not as that device."""
        return self.may_reach(device.identity) and not self._leads_to(device)

    def hearing_general_call(self) -> list[Device]:
        """Return the devices that a general call reaches. Those that it may reach forget their registers."""
        for device in filter(self._may_lead_to, self._devices):
            device.forget_volatile()
        return self.all_reached()

    def doubt_aliases(self, address: int, message: Message, *, may_download: bool) -> None:
        """Make the other devices that may stand for the chip at an address doubt what a message may have changed.

        `may_download`: that chip may be the BUF12840 which was seen only as a master.
        """
        for device in self._devices:
            if device.address is None:
                is_alias = may_download and message.acks[0] != NACK and changes_chip(message.data)
            else:
                is_alias = device.address == address and self._may_lead_to(device)
            if is_alias and device.expected:
                _allow_for(device, message)


def _allow_for(device: Device, message: Message) -> None:
    """Allow for a message that may have gone to a device's chip."""
    data, chip = message.data, device.chip
    device.pointer.forget()
    if message.acks[0] == NACK or data[0] & 1:
        chip.doubt_registers()  # it may show that the chip has lost power
        return
    if not changes_chip(data):
        return
    targets = route(chip.part, data[1], len(data) // 2 - 1, writing=True)
    if burns := asks_for_burn(data[2:], with_stray_bits=True):
        device.forget_otp()
    if (
        burns
        or len(data) % 2
        or message.cut
        or message.pins
        or not targets
        or not all(each.channel for each in targets)
    ):
        device.forget_volatile()
        return
    for at, target in zip(range(2, len(data), 2), targets, strict=True):
        assert target.channel is not None
        word = data[at : at + 2]
        cell = Cell(target.channel.code_in(word), Origin.WRITE, message, at)
        chip.write_or_not(chip.bank_of(target), target.channel.name, cell, latch=WORDS[word].latch)
