"""Hand each bus item to the chips that it concerns."""

from copy import deepcopy
from functools import partial

from ..board import Board
from ..bus import (
    NACK,
    UNSEEN,
    Ending,
    Gap,
    GapKind,
    Item,
    Message,
    Missing,
    PinChange,
    SourceCapabilities,
    is_master_code,
    split_pin,
)
from ..identify import Identification
from ..parts import FAST_MODE_CLOCK
from ..parts.eeprom import EEPROM_ADDRESSES
from ..parts.layouts import ADDRESSES, GENERAL_CALL
from ..records import AddressLog, Finding, Kind, Log
from ..rules.coverage import ChipCoverage
from .addressing import AddressesSeen, judge_cut_address, judge_nack
from .clocks import judge_clock, judge_timing
from .deferred_checks import judge_end, judge_lasting
from .device import Device
from .device_set import DeviceSet
from .general_call import general_call
from .high_speed import HighSpeed
from .reads import read
from .waits import judge_access
from .writes import write

_ADDRESS_BITS = 7
_OPEN, _EITHER = Ending.OPEN, Ending.EITHER  # looking a member up on its enum is slow


class BusModel:
    """Replays items through one device for each BUF, under one explanation of the bus."""

    def __init__(self, board: Board, log: Log) -> None:
        self.board, self._log = board, log
        self._findings: list[Finding] = []
        self._bus_log = AddressLog(log, self._findings)
        self.devices = DeviceSet(board, self._bus_log)
        self._routes = self.devices.routes
        self._hs = HighSpeed(self._bus_log)
        self._addresses = AddressesSeen()
        self.time: int | None = None
        self.missing: set[Missing] = set()  # what the source declared, or the BUF's messages lacked
        self.lost_data = False  # anything may have been sent in a part of the capture
        self._unfinished: Message | None = None
        self._waiting_pins: list[tuple[int, PinChange]] = []
        self._first_message = True
        self._first_on_bus = True
        self._fed = False
        self._absence_reported = False  # that a named BUF does not answer has its finding already

    @property
    def hs(self) -> bool | None:
        """Whether the bus is in Hs-mode. None: a master code may have been missed."""
        return self._hs.active

    @property
    def awaits_download(self) -> bool:
        return any(master.awaits_download for master in self.devices.masters)

    def fork(self, log: Log) -> "BusModel":
        """Return a copy that goes its own way."""
        if self._fed:
            return deepcopy(self, {id(self._log): log})
        fork = BusModel(self.board, log)  # several times as fast, which shows on a short capture
        fork.adopt(self.devices.identification)
        return fork

    def adopt(self, identification: Identification) -> None:
        """Take up what is known of the bus."""
        self.devices.adopt(identification)

    def feed(self, item: Item) -> list[Finding]:
        """Replay an item, and return its findings."""
        self._fed = True
        for master in self.devices.masters:
            master.pass_time(item.time)
        if type(item) is Message:
            self._message(item)
            self.time = item.end or (self.time if item.time is None else item.time)
            return self._take_findings() if self._findings else []
        if isinstance(item, PinChange):
            self._pin(item, within=item)
        elif isinstance(item, Gap):
            self._gap(item, item.detail or item.kind.value, pins_lost=item.kind is GapKind.LOST)
        elif isinstance(item, SourceCapabilities):
            self.missing |= item.missing
            self.devices.set_capabilities(item)
        self.time = self.time if item.time is None else item.time
        return self._take_findings()

    def feed_in_mode(self, item: Item, *, hs: bool | None) -> list[Finding]:
        """Replay an item in a model that is not shown the master codes."""
        self._hs.assume(hs)
        return self.feed(item)

    def finish(self, end: int | None) -> list[Finding]:
        """Return the findings that only the end of the capture settles."""
        if self._unfinished is not None:
            self._cut_off(self._unfinished)
        for device in self.devices:
            if device.master is not None:
                device.master.finish(end)
            judge_end(device, end)
        self.devices.judge_unanswered(end)
        if not self._absence_reported and not any(device.heard for device in self.devices):
            identities = self.devices.identification.identities
            expected = list(dict.fromkeys(each.address for each in identities if each.address is not None))
            not_ours = [str(each) for each in identities if each.part is None and each.basis]
            self._bus_log.finding("no-buf-traffic", None, self._addresses.explain_absence(expected, not_ours))
        return self._take_findings()

    def _cut_off(self, message: Message) -> None:
        """Report the message in which the capture ends. It is a gap if it may be a write whose kind is not seen."""
        text, data = "the capture ends inside a transfer", message.data
        to_buf = not data or (
            not data[0] & 1 and data[0] >> 1 in self._routes.reached and message.acks[0] != NACK
        )
        if to_buf and len(data) <= 2:
            self.lost_data = True
            self._bus_log.event(Kind.GAP, message, first=len(data), note=text)
        self._bus_log.finding("capture-gap", message, text)

    def coverage(self) -> dict[tuple[int | None, str | None], ChipCoverage]:
        """Return what the rules had and lacked, by each chip's address and mux channel."""
        return {
            (each.address, each.log.mux_channel): each.coverage() for each in self.devices if each.present
        }

    def _take_findings(self) -> list[Finding]:
        findings = self._findings.copy()
        self._findings.clear()
        return findings

    def _pin(self, pin: PinChange, *, within: Item) -> None:
        if pin.name in self.board.pins:
            return
        pin.number = within.number
        before = self.devices.set_pin(pin)
        address, name = split_pin(pin.name)
        if name == "VSD" and (before, pin.level) == (0, 1):
            self._hs.assume(False)
            self._bus_log.at(address).event(Kind.POWER_ON, pin)
        elif pin.level != before:
            note = "unknown" if pin.level is None else ""
            self._bus_log.at(address).event(Kind.PIN, pin, channel=name, code=pin.level, note=note)

    def _pins_up_to(self, message: Message, count: int) -> None:
        while self._waiting_pins and self._waiting_pins[-1][0] <= count:
            self._pin(self._waiting_pins.pop()[1], within=message)

    def _gap(self, item: Item, text: str, *, pins_lost: bool) -> None:
        self._hs.lose_track(within_transfer=isinstance(item, Message))
        self._unfinished = None
        self.lost_data |= pins_lost or isinstance(item, Message)
        for device in self.devices:
            judge_lasting(device, self.time, "the gap")
        self.devices.lose_track(pins_too=pins_lost)
        self._bus_log.event(Kind.GAP, item, note=text)
        self._bus_log.finding("capture-gap", item, f"{text}, so the chip's state is unknown from here")

    def _message(self, message: Message) -> None:
        data = message.data
        if message.pins:
            self._waiting_pins = list(reversed(message.pins))
            self._pins_up_to(message, 0)
        if message.restart and self._first_on_bus:
            self._hs.lose_track(within_transfer=False)  # the master code may lie ahead of the capture
        self._first_on_bus = False
        self._unfinished = message if message.ending is _OPEN else None
        if message.doubtful:
            self._gap(message, "a message cannot be read for certain", pins_lost=False)
        elif not data:
            self._cut_address(message)
        elif self._routes.has_muxes:
            self._through_muxes(message)
        elif (device := self._routes.reached.get(data[0] >> 1)) is not None:
            self._to_device(device, message)
        else:
            self._to_others(message)
        if message.pins:
            self._pins_up_to(message, len(data) + 1)
        if self._routes.switching:
            self._routes.end_message(message)
        if self._hs.active is not False and message.ending is not Ending.RESTART:
            self._hs.end_transfer(message)

    def _through_muxes(self, message: Message) -> None:
        """Give a message to each chip that it reaches."""
        address = ADDRESSES[message.data[0]]
        device = self._routes.reached.get(address.address) or self.devices.behind_mux(address.address)
        if device is None:
            self._to_others(message)
            return
        cut_off = self._routes.is_cut_off(device, message)
        for each in (device, *self._routes.also_reached.get(address.address, ())):
            self._to_device(each, message, cut_off=cut_off, shared=self._routes.shares_sda(each))

    def _to_device(
        self, device: Device, message: Message, *, cut_off: bool = False, shared: bool = False
    ) -> None:
        """Give a message to a chip. A mux may have it `cut_off`, or may have it answer `shared` with another."""
        acks, hs = message.acks, self._hs.active
        self._first_message = False
        if self._routes.has_aliases:
            self.devices.doubt_aliases(device, message)
        if message.clock is None or message.time is None or message.ending is _EITHER or UNSEEN in acks:
            self.missing.update(message.missing)
        ready = judge_access(device, message, hs)
        if hs is not False:
            self._hs.judge_master_code(device)
        too_fast = (message.clock or 0) > FAST_MODE_CLOCK or device.chip.part.has_bus_timing
        too_fast = too_fast and self._judge_clock(device, message)
        for master in self.devices.masters:
            if master is not device.master:
                master.judge_other_traffic(message)
        if acks[0] == NACK:
            self._addresses.add(message.data[0] >> 1, acked=False)
            judge_nack(device, message, ready=ready and not cut_off, too_fast=too_fast)
            self._absence_reported |= device.refused or (
                device.master is not None and device.master.host_blamed
            )
            return
        pins_up_to = partial(self._pins_up_to, message) if message.pins else None
        if message.data[0] & 1:
            read(device, message, ready, pins_up_to, shared=shared)
        else:
            write(device, message, ready, pins_up_to)
        if device.staged_codes.waiting:
            device.staged_codes.judge()

    def _judge_clock(self, device: Device, message: Message) -> bool:
        """Judge the clock's rate, or else the bus timing. Return True if the clock is too fast."""
        hs, resolution = self._hs.active, device.busy.resolution
        too_fast = device.present and judge_clock(device.log, message, hs=hs, resolution=resolution)
        if device.chip.part.has_bus_timing and device.present and not too_fast:
            judge_timing(device.log, message, hs=hs, resolution=resolution)
        return too_fast

    def _cut_address(self, message: Message) -> None:
        bits = message.cut[:_ADDRESS_BITS]
        device = self._routes.reached.get(int(bits, 2)) if len(bits) == _ADDRESS_BITS else None
        if device is not None and device.present and message.ending is not Ending.OPEN:
            judge_cut_address(device, message)
        else:
            self._bus_log.event(Kind.OTHER, message, note="no whole address")

    def _to_others(self, message: Message) -> None:
        data, acked, devices = message.data, message.acks[0] != NACK, self.devices
        address = ADDRESSES[data[0]].address
        if is_master_code(data[0]) and len(data) == 1 and message.ending is not Ending.STOP:
            self._hs.enter(message)
            return
        self._addresses.add(address, acked=acked)
        devices.follow_other(message)
        if devices.masters:
            first, self._first_message = self._first_message, False
            if devices.offer_to_masters(message, for_eeprom=address in EEPROM_ADDRESSES, first=first):
                return
        log = self._bus_log.at(address)
        if data[0] == GENERAL_CALL and len(data) > 1:
            self._pins_up_to(message, 1)
            if general_call(log, message, devices, hs=self._hs.active):
                return
        log.event(Kind.OTHER, message, note="" if acked else "not ACKed")
