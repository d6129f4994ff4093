"""BUF12840 as bus master: when it is one, when the host may address it, and what it has loaded."""

from collections.abc import Callable

from ..board import Board
from ..bus import NACK, Message, PinChange, pin_name
from ..formatting import duration
from ..model.bank import Bank
from ..model.busy import Busy, BusyTimes, Verdict
from ..model.cell import Cells, Origin, expect_in_either
from ..model.chip import Chip
from ..parts import Wait
from ..parts.eeprom import LAST_TRY, MASTER_WINDOW, POWER_ON_WAIT, TRIES, Download
from ..records import AddressLog, Cause, Kind
from ..rules import Severity
from .auto_read import AutoRead
from .eeprom_contents import ContentChecks, Written, registers_after


class MasterMode:
    """Follows a chip from each trigger until it is a slave again."""

    def __init__(
        self, chip: Chip, busy: BusyTimes, board: Board, log: AddressLog, doubt_supply: Callable[[Chip], None]
    ) -> None:
        self._doubt_supply = doubt_supply
        self._chip, self._busy, self._board, self._log = chip, busy, board, log
        self.seen = False  # the chip has been on the bus as master
        self.downloads = 0  # whole ones
        self._expected = self._hidden = False
        self._visible = True  # the source would show a download
        self._read = AutoRead(chip, busy, log, since=None, cause=Cause(""))  # after the last trigger
        self._read.close()
        self._before: list[Cells] = []  # each bank's registers ahead of the last download
        self._power_on: Busy | None = None
        self._unclaimed = Download()  # reads that look like a download, but not like the awaited one
        self._contents = ContentChecks(chip, board.eeprom, log)

    @property
    def awaits_download(self) -> bool:
        return self._read.open

    @property
    def watching(self) -> bool:
        """Whether the chip may not be a slave yet."""
        return self._read.open or self._power_on is not None

    @property
    def host_blamed(self) -> bool:
        """Whether the host has a finding for coming too soon after the last trigger."""
        return "master-mode-access" in self._read.reported

    def set_expected(self, expected: bool) -> None:
        """Say whether the chip may be at this address."""
        self._expected = expected

    def set_hidden(self, hidden: bool) -> None:
        """Say whether a mux now hides the chip's side of the bus, and with it any download."""
        self._hidden = hidden
        if hidden and self._read.open:
            self._hide(None)

    def _hide(self, time: int | None) -> None:
        """Allow for a download behind a closed channel. It is still seen if that opens ahead of the first try."""
        self.allow_for_unseen()
        if self._read.may_have_begun(time):
            self._read.close()

    def set_visible(self, visible: bool) -> None:
        self._visible = visible

    def trigger(self, item: Message | PinChange, cause: Cause, *, due: bool, asked: bool) -> None:
        """Start to watch for the download that follows power-on, a reset or Read Again with EN high.

        `due`: the chip is known to be on this part of the bus, so that its download must show.
        `asked`: it is Read Again, which is sent in vain if no download follows, whatever EN is.
        """
        powered_on = isinstance(item, PinChange)
        self._watch(item.last_time if isinstance(item, Message) else item.time, cause)
        if not due:
            self.allow_for_unseen()
        elif self._read.enabled_then or (asked and self._chip.pins["EN"] is None):
            self._read.require(item)
        if powered_on and item.time is not None:
            self._power_on = Busy(item.time, Wait.exactly(POWER_ON_WAIT), cause)
        if not self._visible:
            self._read.close()
        if not self._visible or self._hidden:
            self._hide(None)

    def open_capture(self, message: Message) -> None:
        """Start to follow a download that opens the capture."""
        self._watch(message.time, Cause("the start of the capture"))

    def _watch(self, time: int | None, cause: Cause) -> None:
        self._read.release()
        self._read = AutoRead(self._chip, self._busy, self._log, since=time, cause=cause)
        self._unclaimed = Download()
        self._contents.forget()

    def allow_for_unseen(self) -> None:
        """Allow for a download that the source would not show. Even a low EN may rise in time for it."""
        if self._board.pins.get(pin_name(self._log.address, "EN"), self._board.pins.get("EN")) != 0:
            self._chip.forget_registers()

    def abandon(self) -> None:
        self._read.release()
        self._read.close()
        self._power_on = None

    def pass_time(self, time: int | None) -> None:
        if self._hidden and self._read.open:
            self._hide(time)
        self._read.pass_time(time)

    def finish(self, end: int | None) -> None:
        """End the capture. A download that is under way, or sure to come, leaves codes that it does not show."""
        self.pass_time(end)
        read = self._read
        read.release()
        if read.open:
            read.judge_tries()
        if read.under_way or (read.open and read.enabled_then and self._chip.pins["EN"] == 1):
            self._chip.forget_registers()

    def follow_pin(self, change: PinChange, pin: str) -> None:
        """Follow EN, whose fall is the data sheet's own way to end a download, and BKSEL."""
        read = self._read
        if pin == "EN" and change.level != 1:
            read.require(None)
        if pin == "EN" and change.level == 0 and (read.under_way or (read.open and read.download.data)):
            self._power_on = None if read.under_way else self._power_on
            read.stop_short("EN goes low and ends the download", change, Severity.NOTE)
        if pin == "BKSEL":
            self._contents.judge_selection(change)

    def judge_access(self, message: Message) -> bool:
        """Judge an access by the host. Return False if the chip may not be a slave yet."""
        power_on, read = self._power_on, self._read
        if (
            power_on is not None
            and self._busy.verdict(power_on, message.time, message.slack) is Verdict.TOO_SOON
        ):
            text = (
                f"the chip is addressed {duration(power_on.elapsed(message.time))} after power-on; "
                f"a host should wait {duration(POWER_ON_WAIT)}"
            )
            return self._too_soon(message, text)
        self._power_on = None
        if not read.open or self._chip.pins["EN"] == 0:
            return True
        elapsed, refused = read.elapsed(message), message.acks[0] == NACK
        if read.is_contested and not refused:
            read.close()  # it is a slave, so the reads are the other chip's
            return True
        loading = read.under_way or (refused and bool(read.download.data))
        if self._is_master(message, elapsed, loading=loading):
            when = "" if elapsed is None else f" {duration(max(elapsed, 0))} after {read.cause.text},"
            return self._too_soon(
                message, f"the chip is addressed{when} while it is master, loading from its EEPROM"
            )
        if not refused and (elapsed is None or loading or read.download.data):
            read.stop_short("the download stops")
        elif not refused:
            read.note_answer(message)
        elif read.has_answered:
            self._chip.forget_registers()  # it has begun a download after all, or has lost power
        return not refused

    def _is_master(self, message: Message, elapsed: int | None, *, loading: bool) -> bool:
        """Return whether the chip is sure to be master at the time of a message."""
        if elapsed is None:
            return message.acks[0] == NACK and (loading or self._chip.pins["EN"] == 1)
        latest = elapsed + self._busy.resolution + message.slack
        return latest < MASTER_WINDOW if loading else self._read.enabled_then and latest < LAST_TRY

    def _too_soon(self, message: Message, text: str) -> bool:
        if self._expected or self.seen or message.acks[0] != NACK:
            self._read.report("master-mode-access", message, text)
        return False

    def judge_other_traffic(self, message: Message) -> None:
        """Judge a message that is neither the chip's own nor for it."""
        if self._read.open:
            self._read.judge_other_traffic(message)

    def claim(self, message: Message, written: Written, *, has_rival: bool) -> bool:
        """Take a message to an EEPROM address, if it is the chip's own. `has_rival`: another chip may download too."""
        read, pins = self._read, self._chip.pins
        if pins["EN"] == 0 or not read.open or (has_rival and read.is_for_other_pins(message)):
            return False
        if not read.download.data:
            self._before = [bank.registers.copy() for bank in self._chip.banks]
        if not read.claim(message, has_rival=has_rival):
            return False
        self.seen |= read.under_way or read.download.refusals >= TRIES
        if read.download.complete:
            self._finish(message, written)
        if read.is_contested:
            self._chip.expect_either(self._before, [bank.registers for bank in self._chip.banks])
        if read.download.complete and self._unclaimed.complete:
            self._judge_unclaimed(message, written, loaded=True, answered=True)
        return True

    def share_download(self, other: "MasterMode") -> None:
        """Judge a download that comes from this chip or from its only rival, and expect its words in one of them."""
        download = self._read.download
        if download.data and self._read.is_own and other._read.early_write is not None:
            self._read.judge_early_write()
        loaded = registers_after(download, self._chip.part) if download.complete and self._read.is_own else []
        for mine, theirs, words in zip(self._chip.banks, other._chip.banks, loaded, strict=False):
            for name, word in words.items():
                expect_in_either(mine.registers[name], theirs.registers[name], word)

    def follow_unclaimed(self, message: Message, written: Written, *, answered: bool) -> None:
        """Follow reads that may be a download all the same: after a host's, or after a power-on that was not captured.

        `answered`: the chip has ACKed before.
        """
        if self._chip.pins["EN"] == 0:
            return
        if not self._unclaimed.could_be_next(message):
            self._unclaimed = Download()
        if not self._unclaimed.could_be_next(message):
            return
        loaded = bool(self._unclaimed.take(message))
        if not self._read.open:
            self._judge_unclaimed(message, written, loaded=loaded, answered=answered)
        elif not self._unclaimed.at_own_clock:
            self._unclaimed = Download()  # only another chip's reads are kept until this one's have ended

    def _judge_unclaimed(self, message: Message, written: Written, *, loaded: bool, answered: bool) -> None:
        reads, counted = self._unclaimed, self._read.is_own
        if reads.complete and self._read.prefer(reads):
            self._unclaimed, self.downloads = Download(), self.downloads - counted
            for bank, cells in zip(self._chip.banks, registers_after(reads, self._chip.part), strict=True):
                bank.reset(cells)
            self._finish(message, written)
            return
        if (
            reads.complete
            and reads.at_own_clock
            and self._read.may_follow_rival(reads)
            and not self._read.host_signs(reads)
        ):
            self._contents.judge(message, reads, written, self._read)
        self._allow_for_download(reads, loaded=loaded, known=answered or self.downloads > 0)

    def _allow_for_download(self, reads: Download, *, loaded: bool, known: bool) -> None:
        """Allow for a download that was not awaited. `loaded`: it has just read a word. `known`: the chip was on."""
        chip, in_turn = self._chip, self._read.may_follow_rival(reads)
        if ended := reads.complete or (reads.refusals >= TRIES and reads.at_own_clock):
            self._unclaimed = Download()
        if (known and chip.pins["VSD"] is not None and not in_turn) or self._read.contradicted_pins(
            reads.layout
        ):
            return
        if ended:
            if not in_turn:
                self._doubt_supply(chip)
            chip.expect_either([bank.registers for bank in chip.banks], registers_after(reads, chip.part))
        elif loaded and not known:
            chip.forget_registers()
        elif reads.at_own_clock and (loaded or reads.refusals > 1):
            chip.doubt_registers()  # it may be a download that has not ended

    def is_left_over(self, bank: Bank, name: str, code: int) -> bool:
        """Return whether a register reads as before a download that may have been the host's, going by its clock."""
        read, register = self._read, bank.registers[name]
        if read.enabled_then or not read.download.at_host_clock or register.origin is not Origin.DOWNLOAD:
            return False
        before = self._before[bank.number or 0][name].allowed
        return register.code != code and (not before or code in before)

    def _finish(self, message: Message, written: Written) -> None:
        """Apply and judge a whole download."""
        read, download = self._read, self._read.download
        read.close()
        if not read.is_own:
            self._chip.maybe_latch()
            return
        self._power_on, self.downloads = None, self.downloads + 1
        self._chip.latch()
        note = f"{download.layout}, taking the high byte first"
        self._log.event(Kind.DOWNLOAD_END, message, first=len(message.data), note=note)
        self._contents.forget()
        self._contents.judge(message, download, written, read)
