"""One BUF on the bus: its model, and the rules about when it may be spoken to."""

from .board import Board
from .bus import ACK, NACK, Item, Message, PinChange
from .chip import Chip
from .figures import duration
from .master import MasterMode
from .memory import Cell, same
from .parts import BURNS, BankEdge, Part, Wait
from .records import Cause, Log, cause_at
from .rules import Severity
from .state import DeviceState, make_blank, restore, snapshot
from .waits import Busy, Verdict


class Device:
    def __init__(self, address: int | None, part: Part, board: Board, log: Log) -> None:
        self.address, self.board, self.log = address, board, log
        self.chip = Chip(part)
        self.master = MasterMode(self.chip, address, board, log) if part.downloads else None
        self.resolution = 0
        self.answered = False  # it has ACKed its address, or downloaded
        self.pointer: int | None = None
        self.burning: Busy | None = None
        self.resetting: Busy | None = None
        self.loading: Busy | None = None  # an acquire, or a reload after a BKSEL edge
        self.bksel_edge: Busy | None = None
        self.vcom_written = False  # VCOM or a limit, since the last latch
        self.inverted_by: Cell | None = None  # the limit that left high below low, not yet reported
        self.burned_blind = False  # a burn whose count was not known
        self._fresh = True
        self._reported: set[str] = set()
        saved = [
            s for s in board.initial if s.address in (address, None) and s.part.channels == part.channels
        ]
        if saved:
            restore(self.chip, saved[0])
        elif board.blank:
            make_blank(self.chip)
        for name, level in board.pins.items():
            self.chip.set_pin(name, level, Cause("the stated pin level"), fresh=True)

    @property
    def present(self) -> bool:
        """Whether there is reason to think that the chip exists."""
        return self.answered or self.address in self.board.chips or bool(self.master and self.master.seen)

    def report(
        self,
        rule: str,
        item: Item,
        byte: int,
        text: str,
        cause: Cause | None = None,
        severity: Severity | None = None,
    ) -> None:
        self.log.finding(rule, self.address, item, byte, text, cause, severity)

    def assuming(self) -> str:
        """The ending of a finding that would not hold if an unseen BKSEL had moved."""
        return (
            " (assuming that BKSEL did not move)"
            if self.chip.bank.number is None and self.chip.part.otp
            else ""
        )

    def admit(self, message: Message) -> bool:
        """Judge the moment at which the chip is addressed. False if it may not have been listening."""
        self._fresh = False
        ready = True
        if self.burning is not None:
            ready &= self.leave_burn_alone(message, "a transfer to the chip")
        if self.resetting is not None:
            ready &= self._leave_reset_alone(message, self.resetting)
        if self.master is not None and self.master.watching:
            ready &= self.master.host_addresses(message, self.resolution)
        if message.acks[0] != NACK:
            self.answered = True
        return ready

    def leave_burn_alone(self, item: Message, what: str) -> bool:
        burning = self.burning
        verdict = burning.verdict(item.time, self.resolution + item.slack) if burning else Verdict.OVER
        if burning is None or verdict is Verdict.OVER:
            self.burning = None
            return True
        if verdict is Verdict.UNSURE:
            return True
        if not burning.reported and item.time is not None:
            burning.reported = True
            text = (
                f"{what} starts {duration(item.time - burning.since)} after a burn; the chip needs "
                f"{duration(burning.wait.stated)} undisturbed, so the stored value may be corrupt"
            )
            self.report("otp-busy", item, 0, text, burning.cause)
            self._spoil_burn(burning)
        return False

    def _spoil_burn(self, burning: Busy) -> None:
        for slot in burning.slots or ():
            self.chip.bank.otp[slot] = Cell()

    def _leave_reset_alone(self, message: Message, resetting: Busy) -> bool:
        verdict = resetting.verdict(message.time, self.resolution + message.slack)
        if verdict is Verdict.OVER:
            self.resetting = None
            return True
        # The address alone is a scan, or a poll for the end of the reset.
        used = len(message.data) > 1 or (message.acks[0] != ACK and self.present)
        if verdict is Verdict.TOO_SOON and used and not resetting.reported and message.time is not None:
            resetting.reported = True
            text = (
                f"the chip is accessed {duration(message.time - resetting.since)} after a reset, "
                f"which takes {duration(resetting.wait.stated)}"
            )
            self.report("reset-busy", message, 0, text, resetting.cause)
        return False

    def done_loading(self, message: Message, byte: int, time: int | None, what: str) -> bool:
        """Judge a word or an acquire against a load from OTP that may still be under way."""
        loading = self.loading
        verdict = loading.verdict(time, self.resolution + message.slack) if loading else Verdict.OVER
        if loading is None or verdict is Verdict.OVER:
            self.loading = None
            return True
        if verdict is Verdict.TOO_SOON and not loading.reported and time is not None:
            loading.reported = True
            text = (
                f"{what} {duration(max(time - loading.since, 0))} after {loading.cause.text}, "
                f"which takes up to {duration(loading.wait.stated)}"
            )
            self.report("acquire-busy", message, byte, text, loading.cause)
        return False

    def reset(self, item: Message | PinChange, cause: Cause) -> None:
        """A general-call reset, or power-on."""
        part, powered_on = self.chip.part, isinstance(item, PinChange)
        time = item.end if isinstance(item, Message) and item.end is not None else item.time
        slack = item.slack if isinstance(item, Message) else 0
        wait = part.power_on if powered_on else part.reset
        self.chip.reset(item, cause)
        self._clear_waits()
        self.resetting = Busy(time, wait, cause, slack) if time is not None and wait.possible else None
        if self.master is not None:
            self.master.trigger(time, cause, powered_on)

    def _clear_waits(self) -> None:
        self.pointer = self.burning = self.resetting = self.loading = self.inverted_by = None
        self.vcom_written = self._fresh = False

    def lose_track(self) -> None:
        """Traffic was lost, and it may have been anything."""
        self.chip.forget_everything()
        self._clear_waits()
        self.bksel_edge = None
        if self.master is not None:
            self.master.abandon()

    def set_pin(self, pin: PinChange) -> None:
        chip = self.chip
        before = chip.pins[pin.name]
        # A level carried over from an earlier capture may differ from this one's first, at no known time.
        edge = pin.name in self._reported and {before, pin.level} == {0, 1}
        self._reported.add(pin.name)
        cause = cause_at(pin, 0, "power-on" if pin.name == "VSD" else f"the {pin.name} edge")
        unsettled = edge and pin.name == "BKSEL" and chip.part.otp and self._bksel_moves(pin, cause)
        chip.set_pin(pin.name, pin.level, cause, self._fresh)
        if unsettled:
            chip.forget_registers()
        if edge and pin.name == "VSD":
            self._power(pin, cause)
        if pin.name == "EN" and pin.level == 0 and self.master is not None:
            self.master.disable(pin)

    def _power(self, pin: PinChange, cause: Cause) -> None:
        if self.burning and self.burning.verdict(pin.time, self.resolution) is not Verdict.OVER:
            self._spoil_burn(self.burning)
        if pin.level:
            self.reset(pin, cause)
            return
        self.chip.forget_registers()
        self._clear_waits()
        if self.master is not None:
            self.master.abandon()

    def _bksel_moves(self, pin: PinChange, cause: Cause) -> bool:
        """Judge an edge against what the chip is doing. True if the registers are now anyone's guess."""
        chip, loading, unsettled = self.chip, self.loading, False
        if self.burning and self.burning.verdict(pin.time, self.resolution) is not Verdict.OVER:
            self.burn_may_be_in_either_bank(self.burning.slots or [])
        if loading and (verdict := loading.verdict(pin.time, self.resolution)) is not Verdict.OVER:
            unsettled = loading.slots is not None  # a reload that is restarted still ends well
            if unsettled and verdict is Verdict.TOO_SOON and pin.time is not None and not loading.reported:
                text = (
                    f"BKSEL moves {duration(max(pin.time - loading.since, 0))} into an acquire that takes up to "
                    f"{duration(loading.wait.stated)}, so either bank may be loaded"
                )
                self.report("bksel-unstable", pin, 0, text, loading.cause)
        if chip.part.bank_edge == {BankEdge.RELOAD}:
            self._note_discarded(pin)
        if pin.time is not None:
            self.bksel_edge = Busy(pin.time, chip.part.bksel_setup, cause)
            reload = chip.part.reload
            if unsettled and loading is not None:
                reload = Wait(reload.stated, max(reload.possible, loading.wait.possible))
            self.loading = Busy(pin.time, reload, cause)
        self.vcom_written, self.inverted_by = False, None
        return unsettled

    def burn_may_be_in_either_bank(self, slots: list[int]) -> None:
        for bank in self.chip.all_banks():
            for slot in slots:
                bank.otp[slot] = Cell()
                if bank is self.chip.bank:
                    bank.least[slot] = max(bank.least[slot] - 1, 0)
                else:
                    bank.most[slot] = min(bank.most[slot] + 1, BURNS)

    def _note_discarded(self, pin: PinChange) -> None:
        bank, names = self.chip.bank, self.chip.part.channels
        lost = [
            slot
            for slot, cell in enumerate(bank.registers)
            if cell.origin == "the write" and not same(cell, bank.otp[slot])
        ]
        if lost:
            text = f"the BKSEL edge reloads from OTP and drops what was written to {', '.join(names[s] for s in lost)}"
            self.report("bank-switch-discards", pin, 0, text, bank.registers[lost[0]].cause())

    def state(self, time: int | None = None) -> DeviceState:
        """As it is at `time`, or without one as it will be once the chip has settled."""
        for busy in (self.resetting, self.loading):
            if busy is not None and busy.verdict(time, self.resolution) is not Verdict.OVER:
                slots = busy.slots or list(range(len(self.chip.outputs)))
                return snapshot(self.address, self.chip, f"loading after {busy.cause.text}", slots)
        return snapshot(self.address, self.chip)
