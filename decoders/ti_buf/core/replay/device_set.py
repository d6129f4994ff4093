"""The BUFs on one bus, and the pins and the EEPROM that they share."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..board import Board
from ..bus import Message, PinChange, SourceCapabilities, split_pin
from ..identify import Identification, Identity
from ..model.chip import Chip
from ..mux import NO_CHANNELS, Channels
from ..parts.eeprom import EEPROM_ADDRESSES
from ..records import AddressLog
from .device import Device
from .eeprom_contents import EepromWrites, Written
from .master import MasterMode
from .pins import apply_pin
from .production_line import ProductionLine
from .routes import Routes
from .unplaced_master import UnplacedMaster

_Place = tuple[int | None, Channels | None]


class DeviceSet:
    """A device for each identity, kept in step with the identification as that changes."""

    def __init__(self, board: Board, log: AddressLog) -> None:
        self._board, self._log = board, log
        self.identification = Identification(())
        self.routes = Routes()
        self.masters: list[MasterMode] = []
        self.pins: dict[str, int | None] = {}  # the captured ones
        self._devices: dict[_Place, Device] = {}
        self._eeprom_writes = EepromWrites()
        self._unplaced: UnplacedMaster | None = None
        self._line = ProductionLine()
        self._capabilities = SourceCapabilities()
        self._lost_track = False

    def __iter__(self) -> Iterator[Device]:
        return iter(self._devices.values())

    def adopt(self, identification: Identification) -> None:
        """Take up what is known of the bus. Knowledge is kept where the family of part stays the same."""
        self.identification, old, self._devices = identification, self._devices, {}
        has_unaddressed = any(identity.address is None for identity in identification.identities)
        # A chip that was seen downloading may now have been addressed.
        unaddressed = None if has_unaddressed else old.get((None, NO_CHANNELS))
        for identity in identification.identities:
            if (part := identity.part) is None:
                continue
            device = old.get((identity.address, identity.channels))
            if unaddressed is not None and unaddressed.heard and part.downloads and identity.answers:
                device, unaddressed = unaddressed, None
            if device is None or device.chip.part.output_names != part.output_names:
                device = self._late_device(identity, old)
            device.identify_as(identity)
            device.set_capabilities(self._capabilities)
            self._devices[identity.address, identity.channels] = device
        # A named part that answers nowhere may be at either address.
        anywhere = not any(each.answers and each.address is not None for each in identification.identities)
        for device in self:
            if device.master is not None:
                device.master.set_expected(anywhere or device.expected)
        self.masters = [device.master for device in self if device.master]
        self.routes.adopt(identification.muxes, self)
        master = self._devices.get((None, NO_CHANNELS))
        able = [each.address or 0 for each in identification.identities if each.may_be_master]
        self._unplaced = UnplacedMaster(master, able) if master and not master.identity.several else None

    def _late_device(self, identity: Identity, old: dict[_Place, Device]) -> Device:
        """Make the device for a chip that is recognised only now, and has missed what was replayed so far."""
        device = Device(identity, self._board, self._log.at(identity.address), self.doubt_supply)
        device.set_capabilities(self._capabilities)
        earlier = old.get((identity.address, identity.channels))
        if earlier is not None:
            device.take_over(earlier)
        same_address = (each for each in old.values() if each.address == identity.address)
        if self._lost_track or any(each.answered and each.may_be(device) for each in same_address):
            device.lose_track()
        for name, level in self.pins.items():
            apply_pin(device, PinChange(name, level))
        if device.master is not None:
            device.master.set_hidden(identity.channels != self.routes.channels_to(identity.address))
        stand_in = earlier or next(iter(old.values()), None)
        if stand_in is not None and (trigger := stand_in.trigger) is not None:
            device.restart(trigger._replace(resets=trigger.resets and not device.answered))
        return device

    def behind_mux(self, address: int) -> Device | None:
        """Return a new device for an address that is used on channels where the survey did not see it."""
        channels = self.routes.channels_to(address)
        known = any(
            (each.address, each.channels) == (address, channels) for each in self.identification.identities
        )
        if known or (plain := self._devices.get((address, NO_CHANNELS))) is None:
            return None
        identity = replace(plain.identity, channels=channels, answers=False, named=False)
        device = self._devices[address, channels] = self._late_device(identity, self._devices)
        self.routes.adopt(self.identification.muxes, self)
        return device

    def follow_other(self, message: Message) -> None:
        """Follow a message to another device: an EEPROM, a mux, or one that only looks like no BUF."""
        address = message.data[0] >> 1
        if address in EEPROM_ADDRESSES:
            channels = self.routes.channels_to(address)
            if self.routes.has_muxes and channels == NO_CHANNELS and message.answered:
                self._eeprom_writes.note_ahead_of_muxes()
            self._eeprom_writes.follow(message, channels)
            return
        self.routes.follow(message)
        if self.routes.has_aliases and any(
            each.address == address and each.part is None and each.basis and not each.by
            for each in self.identification.identities
        ):
            self.routes.doubt_aliases(address, message, may_download=True)

    def doubt_aliases(self, device: Device, message: Message) -> None:
        """Show a message to the other devices that may stand for the same chip."""
        address, identity = message.data[0] >> 1, device.identity
        self.routes.doubt_aliases(address, message, may_download=identity.may_download)
        if self._unplaced is not None and identity.may_be_master:
            self._unplaced.follow(device, message)

    def judge_unanswered(self, end: int | None) -> None:
        """Report the data and the polls that were NACKed, where no ACK follows."""
        self._line.end_board(self, capture_end=end or 0)
        for device in self:
            if device.answered:
                device.lost_writes.judge_unanswered()
            elif any(other.answered and other.address == device.address for other in self):
                device.lost_writes.judge_wrong_channel()
            elif not device.present and any(other.heard for other in self):
                device.lost_writes.judge_absent()

    @property
    def surely_direct(self) -> bool:
        """Whether no mux that the model does not follow may lie between the host and the chips."""
        return self._board.muxes == {} or self.routes.follows_every_mux

    def doubt_supply(self, suspect: Chip) -> None:
        """Allow for a loss of power on the other chips whose supply is not captured, since one seems to have had one."""
        for device in self:
            if device.chip is not suspect and device.chip.pins["VSD"] is None:
                device.chip.doubt_registers()

    def set_capabilities(self, capabilities: SourceCapabilities) -> None:
        self._capabilities = capabilities
        for device in self:
            device.set_capabilities(capabilities)

    def set_pin(self, pin: PinChange) -> int | None:
        """Apply a pin's change to the chips that have it. Return its level before."""
        before, self.pins[pin.name] = self.pins.get(pin.name), pin.level
        if self._board.new_chip_at_power_on and split_pin(pin.name)[1] == "VSD" and pin.level == 0:
            self._line.end_board(device for device in self if device.wiring.pin_for(pin.name))
            self._eeprom_writes.forget()
        for device in self:
            apply_pin(device, pin)
        if (pin.name, pin.level) == ("VSD", 0):
            self.routes.power_off()
        return before

    def lose_track(self, *, pins_too: bool) -> None:
        """Make every chip forget whatever lost traffic may have changed."""
        self._lost_track = True
        self.routes.lose_track()
        self._eeprom_writes.forget()
        for device in self:
            device.lose_track()
        for name in self.pins if pins_too else ():
            self.set_pin(PinChange(name, None))

    def offer_to_masters(self, message: Message, *, for_eeprom: bool, first: bool) -> bool:
        """Show a message to the chips that can be master. Return True if it is their own."""
        claimed: list[MasterMode] = []
        watched = [
            (each, each.master) for each in self.routes.all_reached() if each.master and each.is_watched
        ]
        rivals = [device for device, master in watched if master.awaits_download and self._has_rival(device)]
        for device, master in watched:
            if device.address is None and claimed:
                continue  # it stands for a chip that no other device does
            if first and self.identification.opens_with_download and not master.watching:
                master.open_capture(message)
                rivals += [device] * self._has_rival(device)
            if for_eeprom and master.claim(message, self._written_to(message), has_rival=device in rivals):
                claimed.append(master)
            else:
                master.judge_other_traffic(message)
        for device, master in watched if for_eeprom and not claimed else ():
            master.follow_unclaimed(message, self._written_to(message), answered=device.answered)
        if len(claimed) == 2 == sum(map(self._may_have_read, self.identification.identities)):
            claimed[0].share_download(claimed[1])
        return bool(claimed)

    def _may_have_read(self, identity: Identity) -> bool:
        """Return whether a download now may come from a chip."""
        return (
            identity.may_download and (identity.answers or identity.named) and self.routes.may_reach(identity)
        )

    def _written_to(self, message: Message) -> Written:
        """Return the host's writes to the EEPROM that a message reaches."""
        return partial(self._eeprom_writes.held, self.routes.channels_to(message.data[0] >> 1))

    def _has_rival(self, device: Device) -> bool:
        """Return whether the download that a device awaits may come from another chip on the bus."""
        if device.address is None:
            return False  # it stands for whichever chip downloads
        if device.trigger is not None and not device.trigger.resets:
            return any(each.awaits_download for each in self.masters if each is not device.master)
        others = (
            each for each in self.identification.identities if each.address not in (None, device.address)
        )
        return any(map(self._may_have_read, others)) or device.address in self.routes.also_reached
