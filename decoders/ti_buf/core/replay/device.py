"""One BUF on the bus: the objects that hold its state, and what all operations need of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..board import Board
from ..bus import Message, Missing, PinChange, SourceCapabilities
from ..identify import Identity
from ..model.bank import Bank
from ..model.busy import BusyTimes
from ..model.cell import Cell
from ..model.chip import Chip
from ..model.pointer import ReadPointer
from ..mux import NO_CHANNELS
from ..parts import Target
from ..records import AddressLog, Cause, Kind
from ..rules.coverage import ChipCoverage
from ..state import DeviceState, restore, snapshot, without_values
from ..summary import ChipSummary
from ..wording import chip_text
from .activity import Activity
from .late_polls import LatePolls
from .lost_writes import LostWrites
from .master import MasterMode
from .pin_wiring import PinWiring
from .staged_codes import StagedCodes
from .vcom_limits import LimitChecks

PinsUpTo = Callable[[int], None]  # applies the pin changes that come before so many bytes are in


class Trigger(NamedTuple):
    """Power-on, a general-call reset or Read Again."""

    item: Message | PinChange
    cause: Cause
    resets: bool = True


class Overwritten(NamedTuple):
    """A burn over an OTP cell that later reads may yet reveal."""

    bank: Bank
    name: str
    held: Cell
    burned: Cell


class Device:
    """The model of the chip at one address, with the log that its events and findings go to."""

    def __init__(
        self, identity: Identity, board: Board, log: AddressLog, doubt_supply: Callable[[Chip], None]
    ) -> None:
        """`doubt_supply` tells the other chips on the bus that one may have lost power."""
        assert identity.part is not None
        self.identity, self.board, self.log = identity, board, log
        self.doubt_supply = doubt_supply
        self.chip = Chip(identity.part)
        self.busy = BusyTimes()
        self.pointer = ReadPointer()
        self.activity = Activity()
        self.lost_writes = LostWrites(log)
        self.polls = LatePolls(log)
        self.limit_checks = LimitChecks(self.chip, log)
        self.staged_codes = StagedCodes(self.chip, log)
        self.master = (
            MasterMode(self.chip, self.busy, board, log, doubt_supply) if identity.part.downloads else None
        )
        self.trigger: Trigger | None = None  # the last, for a BUF12840 that is recognised only after it
        self.hs: bool | None = False  # of the message in hand
        self.answered = False  # it has ACKed its address
        self.awake = False  # this very chip has: a production line has many
        self.refused = False  # a NACK of its address was reported
        self.unanswered: Message | None = None  # the first poll since power-on, on a production line
        self.die_id: int | None = None  # the last that this very chip gave
        self._overwritten: Overwritten | None = None
        self._last_burn: tuple[Bank, str] | None = None  # until the chip answers again
        self._fresh = True  # nothing has happened to it yet
        self._restored = False
        self.wiring = PinWiring(self.chip, board, log)
        self.identify_as(identity)
        self._start_from(board)

    def _start_from(self, board: Board) -> None:
        # Where a mux is only supposed, the state was saved without its channel.
        direct = self.identity.is_only_chip and not board.muxes
        places = (self.address, None if direct else self.log.mux_channel), (None, None)
        for saved in board.initial if direct or self.identity.channels is not None else ():
            if (
                saved.address,
                saved.mux_channel,
            ) in places and {*saved.part.candidates} & {*self.chip.part.candidates}:
                restore(self.chip, saved)
                self._restored = True
                break
        if board.blank and not self._restored:
            self.chip.make_blank()
        for name, level in board.pins.items():
            if pin := self.wiring.pin_for(name):
                self.chip.set_pin(pin, level, Cause("the stated pin level"), fresh=True)

    @property
    def address(self) -> int | None:
        return self.identity.address

    @property
    def heard(self) -> bool:
        """Whether the chip has been on the bus, as slave or as master."""
        return self.answered or bool(self.master and self.master.seen)

    @property
    def present(self) -> bool:
        """Whether there is reason so far to think that the chip exists."""
        return self.heard or self.identity.named

    @property
    def expected(self) -> bool:
        """Whether the chip has shown itself, or will."""
        return self.present or self.identity.answers

    @property
    def must_answer(self) -> bool:
        """Whether a NACK of its address is a fault. Until a chip's first ACK, the host may poll for it."""
        return self.awake or (self.identity.named and not self.identity.answers)

    @property
    def is_watched(self) -> bool:
        """Whether a download may be this chip's. One of unknown address stands for any."""
        return self.address is None or (self.expected and self.identity.is_watched)

    def may_be(self, other: "Device") -> bool:
        """Return whether two devices at one address may be one chip."""
        mine, theirs = self.identity.channels, other.identity.channels
        return not mine or not theirs or bool(mine & theirs)

    def identify_as(self, identity: Identity) -> None:
        """Take up a new conclusion about the chip, and keep what is known of it."""
        assert identity.part is not None
        self.identity = identity
        self.log.move_to(identity.address, identity.mux_channel)
        self.chip.identify_as(identity.part)

    def take_over(self, other: "Device") -> None:
        """Go on from the device that stood for this chip while it was taken for a part of another family."""
        self.activity = other.activity
        self.lost_writes.take_over(other.lost_writes)
        self.answered, self.awake = other.answered, other.awake

    def set_capabilities(self, capabilities: SourceCapabilities) -> None:
        """Take up what the source can tell."""
        self.busy.set_resolution(capabilities.resolution)
        if self.master is not None:
            unseen = Missing.MASTERS in capabilities.missing
            self.master.set_visible(not unseen)
            if (unseen or self.identity.channels != NO_CHANNELS) and self._fresh and self.board.blank:
                self.master.allow_for_unseen()  # it is just powered up

    def addressed(self, message: Message, hs: bool | None) -> None:
        """Note a message to the chip's address."""
        self._fresh, self.hs = False, hs
        self.activity.message(message)
        if self.polls.held and message.answered:
            self.polls.answer()
        if self._last_burn is not None and message.answered:
            self._last_burn = None
        if (not self.awake or self.lost_writes.count) and message.answered:
            self.answered = self.awake = True
            self.lost_writes.judge(message)

    def become_another_chip(self) -> None:
        """Stand for another chip or none, since other channels of a mux may lead here now."""
        self.chip.swap_for_unknown()
        self.forget_volatile()
        self.awake, self.die_id = False, None

    def note_burn(self, name: str) -> None:
        self._last_burn = self.chip.bank, name

    def note_overwritten(self, burn: Overwritten) -> None:
        self._overwritten = burn

    def take_revealed(self) -> Overwritten | None:
        """Return the burn over an unknown cell and drop it, once that cell is known."""
        if (burn := self._overwritten) is None or burn.held.code is None:
            return None
        self._overwritten = None
        return burn

    def allow_for_silence(self) -> None:
        """Allow for a loss of power at any time since the chip last answered, which may have been in a burn."""
        self.chip.forget_registers()
        self.doubt_supply(self.chip)
        if self._last_burn is not None and self.chip.pins["VSD"] is None:
            bank, name = self._last_burn
            bank.doubt_otp(name)

    def note_poll(self, message: Message) -> None:
        """Note a NACK that is no fault if the chip answers later."""
        if self.board.new_chip_at_power_on and self.chip.pins["VSD"] == 1:
            self.unanswered = self.unanswered or message

    def note_die_id(self, die_id: int) -> None:
        self.die_id = die_id

    def note_refusal(self) -> None:
        self.refused = True

    def note_trigger(self, trigger: Trigger) -> None:
        self.trigger = trigger

    def restart(self, trigger: Trigger) -> None:
        """Apply power-on, a general-call reset or Read Again."""
        item, cause = trigger.item, trigger.cause
        self.activity.count("trigger")
        if trigger.resets:
            self.chip.reset(item, cause)
            self._interrupt()
            self.busy.start_reset(item, self.chip.part, cause)
        self.trigger = trigger
        if self.master is not None:
            self.master.trigger(
                item, cause, due=self.is_watched and self._is_connected(item), asked=not trigger.resets
            )

    def _is_connected(self, trigger: Message | PinChange) -> bool:
        """Return whether the chip's side of the bus is sure to show. A mux on the same supply starts up closed."""
        if isinstance(trigger, PinChange):
            return self.identity.channels == NO_CHANNELS and not self.identity.several
        return self.awake or not self.identity.several

    def swap_board(self) -> None:
        """Go on with the next chip of a production line."""
        self.chip.swap_for_unknown()
        self.die_id = None
        self.limit_checks = LimitChecks(self.chip, self.log)
        if self.board.blank:
            self.chip.make_blank()

    def power_off(self) -> None:
        """Apply a loss of power. The next chip of a production line need not answer until it has done so once."""
        self.forget_volatile()
        self.awake &= not self.board.new_chip_at_power_on
        self.unanswered = None

    def forget_volatile(self) -> None:
        """Forget all that a loss of power takes."""
        self.chip.forget_registers()
        self._interrupt()
        if self.master is not None:
            self.master.abandon()

    def forget_otp(self) -> None:
        """Allow for burns that the model has not seen."""
        self.chip.forget_everything()
        self.limit_checks.forget_burns()

    def lose_track(self) -> None:
        """Forget whatever lost traffic may have changed."""
        self.polls.report()
        if self.board.new_chip_at_power_on:
            self.chip.swap_for_unknown()
            self.awake, self.unanswered, self.die_id = False, None, None
        self.forget_otp()
        self.forget_volatile()
        self.busy.clear(bksel_too=True)

    def _interrupt(self) -> None:
        self.pointer.forget()
        self.busy.clear()
        self.limit_checks.skip_latch()
        self.trigger, self._fresh = None, False

    def set_pin(self, change: PinChange, pin: str, cause: Cause) -> None:
        self.wiring.apply(change, pin, cause, fresh=self._fresh)

    def loses_power_in(self, message: Message, *, by_byte: int) -> bool:
        """Return whether VSD falls inside a message, before a byte is over."""
        return any(
            count <= by_byte and pin.level == 0 and self.wiring.pin_for(pin.name) == "VSD"
            for count, pin in message.pins
        )

    def assuming(self) -> str:
        """Return the ending of a finding that would not hold if an unseen BKSEL had moved."""
        saved = self._restored and "BKSEL" not in self.wiring.known()
        unseen = (self.chip.bank.number is None or saved) and self.chip.part.otp
        return " (assuming that BKSEL did not move)" if unseen else ""

    def word_event(
        self,
        kind: Kind,
        message: Message,
        at: int,
        target: Target,
        code: int,
        note: str = "",
        burns: tuple[int, int] | None = None,
    ) -> None:
        """Report the word at byte `at`, with the bank that it goes to."""
        bank = self.chip.bank_of(target).number if target.channel else None
        self.log.word_event(kind, message, at, target, code, bank, note, burns)

    def state(self, time: int | None = None) -> DeviceState:
        """Return the chip as it is at `time`, or without one as it will be once it has settled."""
        busy = self.busy.running(self.busy.reset, time) or self.busy.running(self.busy.load, time)
        state = snapshot(
            self.chip,
            self.address,
            self.log.mux_channel,
            busy="" if busy is None else f"loading after {busy.cause.text}",
            loading=() if busy is None else busy.channels or self.chip.outputs,
        )
        state = replace(state, bksel_moved=bool(self.activity.counts["BKSEL edge"]))
        return state if self._shows_values else without_values(state)

    def output_codes(self) -> list[int | None]:
        return [
            self.chip.output(name) if self._shows_values else None for name in self.chip.part.output_names
        ]

    @property
    def _shows_values(self) -> bool:
        """Whether its values hold for the parts that it is likely to be. An OTP part and a BUF12840 share none."""
        return not (self.identity.may_be_master and self.chip.part.otp)

    def coverage(self) -> ChipCoverage:
        """Return what the rules had and lacked for this chip."""
        doubts = ["read-back" for reads in self.chip.vcom_reads.values() if reads.open_doubt]
        happened = {*self.activity.happened(), *["download"] * bool(self.master and self.master.downloads)}
        lacked = {*self.log.lacked, *doubts}
        return ChipCoverage(
            self.address, self.chip.part, self.wiring.known(), lacked, happened, refused=self.refused
        )

    def summary(self) -> ChipSummary:
        activity, part, unlatched = self.activity, self.chip.part, self.chip.unlatched()
        return ChipSummary(
            address=self.address,
            mux_channel=self.log.mux_channel,
            chip=part.name if part.identified and self.present else None,
            name=self.identity.heading if self.present else chip_text(self.address, self.log.mux_channel),
            answered=self.heard,
            restored=self._restored,
            transfers=activity.transfers,
            span=activity.span,
            clock=activity.clock or None,
            nacks=activity.counts["nack"],
            resets=activity.counts["reset"],
            power_ons=activity.counts["power-on"],
            downloads=self.master.downloads if self.master else 0,
            written=activity.written(part),
            read={name: activity.read_codes[name] for name in part.channels if name in activity.read_codes},
            unlatched=tuple(name for name in part.channels if name in unlatched),
            dropped=tuple(name for name in part.channels if name in activity.dropped),
            burned=tuple(activity.burned.values()),
            new_chips=self.board.new_chip_at_power_on,
        )
