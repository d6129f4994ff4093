"""Replay a capture under every explanation that it leaves open, and report what holds under all of them."""

from collections.abc import Iterable, Sequence

from ..board import Board
from ..bus import Item, Missing
from ..identify import Identification
from ..mux import NO_CHANNELS
from ..parts import Part
from ..records import Finding, Log, ignore
from ..rules.coverage import Unchecked, unchecked
from ..state import DeviceState, agreed_state
from ..summary import ChipSummary, agreed_summary
from .agreement import Agreement
from .bus_model import BusModel
from .comparison import PartComparison
from .device import Device

_ONE_CHIP, _SEVERAL = "with one chip at this address", "with a chip on each channel of the mux"


def _wiring(names: Sequence[str]) -> str:
    return " or ".join(names)


class Replay:
    """Numbers the items, replays them, and reports the events and findings.

    Where a device may be a mux that the user has not named, the items are replayed both with and without it.
    """

    def __init__(self, board: Board, log: Log, first_number: int = 0) -> None:
        self._log = log
        self._shown = BusModel(board, log)
        self._plain = PartComparison(self._shown, judging=log.judges)
        self._muxed: PartComparison | None = None
        self._agreements: dict[int | None, Agreement] = {}
        self._identification: Identification | None = None
        self.count = first_number  # the next item's number

    @property
    def time(self) -> int | None:
        """The latest time that the capture has shown."""
        return self._shown.time

    @property
    def missing(self) -> set[Missing]:
        """What the source declared that it cannot show, or the BUF's messages lacked."""
        return self._shown.missing

    @property
    def pins(self) -> dict[str, int | None]:
        """The level of each captured pin."""
        return self._shown.devices.pins

    def device_at(self, address: int | None) -> Device | None:
        """Return the device that a message to `address` would reach now."""
        return self._shown.devices.routes.reached.get(address)

    def fork(self, log: Log) -> "Replay":
        """Return a copy that goes its own way, for checkpoints. It is for events and states, and compares no parts."""
        fork = Replay(self._shown.board, log, self.count)
        fork._shown, fork._identification = self._shown.fork(log), self._identification
        fork._plain = PartComparison(fork._shown, judging=False)
        fork._muxed = self._muxed and PartComparison(self._muxed.shown.fork(Log(ignore)), judging=False)
        return fork

    def adopt(self, identification: Identification) -> None:
        """Take up what is known of the bus."""
        if identification is self._identification:
            return
        self._identification = identification
        if identification.if_muxed is None:
            self._muxed, muxed = None, []
        else:
            self._muxed = self._muxed or PartComparison(
                self._shown.fork(Log(ignore)), judging=self._log.judges
            )
            muxed = self._muxed.adopt(identification.if_muxed)
        self._report(self._plain.adopt(identification), muxed)

    def feed(self, items: Iterable[Item]) -> None:
        plain, muxed = self._plain.feed, self._muxed
        for item in items:
            item.number = self.count
            self.count += 1
            # The state at an event depends on both, so the replay that gives no events goes first.
            if_muxed = [] if muxed is None else muxed.feed(item)
            if (found := plain(item)) or if_muxed:
                self._report(found, if_muxed)

    def finish(self) -> None:
        """Judge what only the end of the capture settles."""
        self._report(self._plain.finish(), [] if self._muxed is None else self._muxed.finish())

    def _report(self, plain: list[Finding], muxed: list[Finding]) -> None:
        for finding in plain if self._muxed is None else self._agreed(plain, muxed):
            self._log.on_finding(finding)

    def _agreed(self, plain: list[Finding], muxed: list[Finding]) -> list[Finding]:
        """Return what holds both with one chip at each address and with a chip on each channel."""
        places = {(each.rule, each.number): each.address for each in plain}
        in_both = {(each.rule, each.number) for each in muxed}
        # Each channel may have its own EEPROM. The mux has no bearing on what else concerns no address.
        agreed = [
            each
            for each in plain
            if each.address is None
            and (each.rule != "eeprom-mismatch" or (each.rule, each.number) in in_both)
        ]
        # With the mux, a download may be that of a chip which is never addressed.
        muxed = [
            each._replace(address=each.address or places.get((each.rule, each.number))) for each in muxed
        ]
        for address in dict.fromkeys(each.address for each in (*plain, *muxed) if each.address is not None):
            one = [each for each in plain if each.address == address]
            several = [each._replace(mux_channel=None) for each in muxed if each.address == address]
            agreement = self._agreements.setdefault(address, Agreement(_wiring, with_notes=False))
            agreed += agreement.merge({_ONE_CHIP: one, _SEVERAL: several})
        return agreed

    def states(self, time: int | None = None) -> list[DeviceState]:
        """Return each chip as it is at `time`, or without one as it will settle."""
        return [
            agreed_state(device.state(time), [each.state(time) for each in self._if_muxed(device)])
            for device in self._shown.devices
            if device.present
        ]

    def _if_muxed(self, device: Device) -> list[Device]:
        """Return the chips that a device would be if the possible muxes were real, the one used last at the end."""
        others = () if self._muxed is None else self._muxed.shown.devices
        known = device.identity.channels or NO_CHANNELS
        same = (
            each
            for each in others
            if each.address == device.address and known <= (each.identity.channels or NO_CHANNELS)
        )
        return sorted((each for each in same if each.answered), key=lambda each: each.activity.last_answered)

    def output_codes(self) -> list[tuple[int | None, str | None, Part, list[int | None]]]:
        """Return each chip's address, its mux channel, its part, and the codes on its output pins."""
        return [
            (
                each.address,
                each.log.mux_channel,
                each.chip.part,
                each.output_codes(),
            )
            for each in self._shown.devices
        ]

    def summaries(self) -> list[ChipSummary]:
        """Return what happened at each address where a BUF is, or was looked for."""
        devices = (device for device in self._shown.devices if device.present or device.activity.transfers)
        return [
            agreed_summary(device.summary(), [each.summary() for each in self._if_muxed(device)])
            for device in devices
        ]

    def unchecked(self, *, only_relevant: bool = False) -> list[Unchecked]:
        """Return the rules that the capture could not check: all, or those that bear on its traffic."""
        chips = [
            chip._replace(muxed=tuple(self._agreements[chip.address].undecided))
            if chip.address in self._agreements
            else chip
            for chip in self._plain.coverage()
        ]
        return unchecked(
            chips,
            self._shown.board,
            self.missing,
            lost_data=self._shown.lost_data,
            only_relevant=only_relevant,
        )
