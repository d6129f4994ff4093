"""Go through the traffic, and collect the evidence of what is on the bus."""

from collections.abc import Iterable
from copy import deepcopy

from ..board import Board
from ..bus import ACK, Gap, Item, Message, PinChange, is_master_code, split_pin
from ..parts import BUF_ADDRESSES, BY_DIE_ID
from ..parts.layouts import GENERAL_CALL, READ_AGAIN, READS_AGAIN, RESET
from .by_setting import EvidenceBySetting
from .downloads import DownloadFinder
from .evidence import Evidence
from .lookalikes import MUX
from .muxes import MuxFinder

# Pins that only BUF12840 has. A channel named EN could be any enable, so that one counts only if stated.
_OWN_PINS = ("LD", "EA0", "EA1")


class Survey:
    """The evidence about each address, the downloads, the possible muxes and the pins that only a BUF12840 has."""

    def __init__(self, board: Board) -> None:
        self._board = board
        saved = (state.address for state in board.initial if state.address is not None)
        addresses = board.chips or [at for at in (*BUF_ADDRESSES, *saved) if at not in (board.muxes or ())]
        self.evidence = {address: Evidence() for address in addresses}
        # The same traffic again. It is kept from the first sign that a mux may divide it.
        self.muxed = {at: EvidenceBySetting(None) for at in addresses} if board.muxes else {}
        self.left_out: set[int] = set()  # a BUF's addresses that answer, where only others are named
        self._reset_seen = False
        self._others = 0  # messages that other addresses have ACKed
        named_master = any(part and part.downloads for part in (board.part, *board.chips.values()))
        disabled = board.pins.get("EN") == 0 and not any(name.endswith(":EN") for name in board.pins)
        self.downloads = DownloadFinder(named_master=named_master, disabled=disabled)
        self.muxes = MuxFinder(board.muxes)
        self.own_pins = {at: pin for at, pin in map(split_pin, board.pins) if pin in (*_OWN_PINS, "EN")}
        self.news = 0  # counts what may change a conclusion

    def feed(self, items: Iterable[Item]) -> None:
        for item in items:
            if type(item) is not Message:
                self._note(item)
                continue
            for _, pin in item.pins:
                self._note(pin)
            if item.doubtful:
                self._lose_track()
            elif item.data:
                self._message(item)
            if self.muxes.state.pending and self.muxes.state.end_message(item, self.muxes.seen):
                self._begin_to_divide()

    def _message(self, message: Message) -> None:
        data, answered = message.data, message.acks[0] == ACK or message.answered
        if self.downloads.watching:
            self.downloads.follow(message, self.muxes.state.controls)
        if data[0] >> 1 in self.evidence:
            self._to_chip(data[0] >> 1, message, answered=answered)
        elif answered and data[0] == GENERAL_CALL and data[1:2] == bytes([RESET]):
            self._general_call_reset(message)
        elif answered and not is_master_code(data[0]):
            self._others += 1
            if data[0] >> 1 in BUF_ADDRESSES and data[0] >> 1 not in self.left_out:
                self.left_out.add(data[0] >> 1)
                self.news += 1
            if data[0] >> 1 in self.muxes.addresses:
                self.muxes.take(message)
            if any(each.answered and each.lookalikes.suspects for each in self.evidence.values()):
                self.news += 1

    def _general_call_reset(self, message: Message) -> None:
        """Note a reset. Like an access, it reaches a chip only through the channels that are open."""
        self.downloads.trigger(message.end)
        self._reset_seen = True
        for address in self.muxed:
            self._to_muxed_chip(address, message, answered=False)

    def _to_chip(self, address: int, message: Message, *, answered: bool) -> None:
        data, evidence = message.data, self.evidence[address]
        if self.muxed:
            self._to_muxed_chip(address, message, answered=answered)
        if not answered:
            return
        if evidence.take(message, self._others):
            self.news += 1
        if len(data) == 4 and data[1] == READ_AGAIN and READS_AGAIN[data[2:]]:
            self.downloads.trigger(message.end, asked=address)
        if self.muxes.state.controls:
            self.muxes.note_answer()
        if address in self.muxes.addresses:
            self._follow_as_mux(address, message)

    def _follow_as_mux(self, address: int, message: Message) -> None:
        """Follow a device at a BUF's address that looks like a mux, or that may yet do so beside another mux."""
        if MUX not in self.evidence[address].lookalikes.suspects:
            self.muxes.rule_out(address)
        elif self.muxes.state.controls or self.is_mux(address):
            self.muxes.take(message)

    def _begin_to_divide(self) -> None:
        self.muxed = self.muxed or {
            at: EvidenceBySetting(deepcopy(each) if each.answered or self._reset_seen else None)
            for at, each in self.evidence.items()
        }

    def _to_muxed_chip(self, address: int, message: Message, *, answered: bool) -> None:
        evidence, controls = self.muxed[address], self.muxes.state.controls
        if address in self.muxes.seen:  # it is not behind itself
            controls = tuple(each for each in controls if each[0] != address)
        if evidence.note_use(controls) | (answered and evidence.take(controls, message, self._others)):
            self.news += 1

    def _lose_track(self) -> None:
        """Note that traffic was lost, which may have switched a mux."""
        self.muxes.state.forget()
        if self.muxes.addresses and any(each.answered for each in self.evidence.values()):
            self._begin_to_divide()
        for evidence in self.evidence.values():
            evidence.interrupt()
        for divided in self.muxed.values():
            divided.interrupt()

    def _note(self, item: Item) -> None:
        if isinstance(item, PinChange):
            address, pin = split_pin(item.name)
            if pin in _OWN_PINS and address not in self.own_pins:
                self.own_pins[address] = pin
                self.news += 1
            if (item.name, item.level) == ("VSD", 0) and self.muxes.state.controls:
                self.muxes.power_off()
                self.news += 1
                for divided in self.muxed.values():
                    divided.interrupt()
        elif isinstance(item, Gap):
            self._lose_track()
        self.downloads.note(item)

    def lookalike(self, address: int | None, evidence: Evidence) -> str | None:
        """Say what kind of other device the traffic at an address looks like, if any."""
        if not evidence.answered or address in self._board.chips or evidence.die_id in BY_DIE_ID:
            return None
        return evidence.lookalikes.verdict(
            self._others + sum(each.answered for each in self.evidence.values()) - 1
        )

    def is_mux(self, address: int) -> bool:
        """Return whether the device at a BUF's address looks like a mux."""
        return self.lookalike(address, self.evidence[address]) == MUX

    def possible_muxes(self) -> list[int]:
        """Return the addresses of the devices that are stated to be muxes, or may be."""
        return [
            at
            for at in self.muxes.seen
            if at in self.muxes.stated or at not in self.evidence or self.is_mux(at)
        ]

    def credit_downloads(self) -> None:
        """Add to each chip's evidence the downloads that followed its Read Again."""
        for address, controls in self.downloads.asked:
            self.evidence[address].note_download()
            if address in self.muxed:
                self.muxed[address].note_download(controls)
