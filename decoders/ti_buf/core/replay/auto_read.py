"""One download, from its trigger to its end: BUF12840 "Power-On Reset (POR) Auto Read Function"."""

from collections.abc import Callable
from functools import partial

from ..bus import NACK, Item, Message, faster_than, slower_than
from ..formatting import duration, frequency
from ..model.busy import BusyTimes
from ..model.cell import Cell, Origin
from ..model.chip import Chip
from ..parts.eeprom import (
    DOWNLOAD_BYTES,
    FASTEST_CLOCK,
    FIRST_TRY,
    LAST_TRY,
    MASTER_WINDOW,
    PAUSE,
    SLOWEST_CLOCK,
    SOONEST_RETRY,
    SOONEST_TRY,
    TRIES,
    Download,
    Layout,
    Loaded,
    position_in,
)
from ..parts.layouts import changes_chip
from ..records import AddressLog, Cause, Kind
from ..rules import Severity

_BANKS = 2


class AutoRead:
    """The time after one trigger, in which the chip may read its EEPROM. Each rule fires once in it."""

    def __init__(
        self, chip: Chip, busy: BusyTimes, log: AddressLog, *, since: int | None, cause: Cause
    ) -> None:
        self._chip, self._busy, self._log = chip, busy, log
        self._since, self.cause = since, cause
        self.download = Download()
        # The reads of a second master, since it is open which of the two is the chip.
        self._other = Download()
        self.open = True
        self.enabled_then = chip.pins["EN"] == 1
        self.reported: set[str] = set()
        self._due_since: Item | None = None  # the trigger, while nothing excuses a missing download
        self.has_answered = False  # as a slave, since the trigger
        self._has_rival = False  # another chip may download after the same trigger
        self._at_other_address = False
        self._other_messages = 0
        self._maybe_blocked = False  # there was enough other traffic to keep the bus busy at each try
        self._free_from = (since or 0) + FIRST_TRY  # the bus has been free since then
        self._was_free = False  # for so long that a try must have fallen there
        self.early_write: Message | None = None  # a fault only if a download follows
        self._unproven: list[tuple[int, str, Cell]] = []  # words that may have been read by the host
        # The findings about whole reads that may be the host's, while the chip's own may yet follow.
        self._held: list[Callable[[], None]] | None = None

    @property
    def is_own(self) -> bool:
        """Whether the reads so far are the chip's for sure. A host may read a few bytes, and a curve at 100 kHz."""
        download = self.download
        if download.last is None:
            return False
        if download.refusals > 1 and not download.at_host_clock:
            return True
        opens_capture = self.cause.number is None  # so there is no trigger to go by
        if self.enabled_then and not opens_capture:
            return True
        whole = download.is_complete_in_bulk
        if (download.at_host_clock and self.contradicted_pins(download.layout)) or (
            download.is_edid and not whole
        ):
            return False
        if self._wrong_clock():
            return whole and not opens_capture and (self.elapsed(download.last) or 0) >= SOONEST_TRY
        if opens_capture:
            return not download.at_host_clock or self._log.address is None
        elapsed = self.elapsed(download.last)
        in_time = elapsed is None or elapsed + self._busy.resolution >= SOONEST_TRY
        return whole and in_time if download.at_host_clock else len(download.data) >= DOWNLOAD_BYTES // _BANKS

    @property
    def under_way(self) -> bool:
        """Whether the chip has begun to read. One refused address could be anyone's scan."""
        return self.open and (self.download.refusals > 1 or bool(self.download.data)) and self.is_own

    @property
    def is_contested(self) -> bool:
        """Whether the reads may be another chip's alone."""
        return self._has_rival and self._chip.pins["EN"] != 1

    def may_have_begun(self, time: int | None) -> bool:
        """Return whether the first try may have come, by `time` if that is given."""
        if self._since is None or self.download.last is not None:
            return True
        return (time or self._since) + self._busy.resolution >= self._since + SOONEST_TRY

    def may_follow_rival(self, reads: Download) -> bool:
        """Return whether later reads may be the chip's, which has waited for another chip's download to end."""
        if reads.last is None or not (self._has_rival or (self.download.complete and reads.at_own_clock)):
            return False
        return (self.elapsed(reads.last) or 0) <= 2 * MASTER_WINDOW

    def elapsed(self, message: Message) -> int | None:
        """Return the time since the trigger, where the capture's times are good enough to matter."""
        if message.time is None or self._since is None or self._busy.resolution + message.slack >= LAST_TRY:
            return None
        return message.time - self._since

    def report(self, rule: str, item: Item, text: str, severity: Severity | None = None) -> None:
        if rule not in self.reported:
            self.reported.add(rule)
            if self._since is None and self._chip.pins["EN"] is None:
                text += " (assuming that the chip read the EEPROM, and not its host)"
            self.add_finding(rule, item, text, severity)

    def add_finding(self, rule: str, item: Item, text: str, severity: Severity | None = None) -> None:
        """Do as `report`, even if the rule has fired before."""
        finding = partial(self._log.finding, rule, item, text, cause=self.cause, severity=severity)
        if self._held is None:
            finding()
        else:
            self._held.append(finding)

    def release(self) -> None:
        """Report the findings that were held, since no likelier download has come."""
        held, self._held = self._held, None
        for finding in held or ():
            finding()

    def host_signs(self, download: Download) -> int:
        """Count what suggests that some reads are a host's."""
        return bool(self.contradicted_pins(download.layout)) + download.is_edid + download.at_host_clock

    def prefer(self, download: Download) -> bool:
        """Take a second whole download in place of the first, if it is in time and likelier to be the chip's."""
        if self._held is None or self.host_signs(download) >= self.host_signs(self.download):
            return False
        assert download.last is not None
        self.download, self._held, self.reported = download, None, self.reported & {"master-mode-access"}
        self._judge_reads(download.last)
        return True

    def require(self, trigger: Item | None) -> None:
        """Say that a download must follow this trigger, or with None that it need not."""
        self._due_since = trigger

    def note_answer(self, message: Message) -> None:
        """Note that the chip ACKs before any download. After its last try, that shows that none will come."""
        elapsed, self.has_answered = self.elapsed(message) or 0, True
        if self._due_since is None and elapsed - self._busy.resolution - message.slack > LAST_TRY:
            self.open = False
        elif changes_chip(message.data):
            self.early_write = self.early_write or message

    def close(self) -> None:
        self.open = False

    def pass_time(self, time: int | None) -> None:
        """End once the chip must be a slave again."""
        if self._held is not None and (time or 0) > (self._since or 0) + MASTER_WINDOW:
            self.release()
        last = self.download.last
        if not self.open or time is None or self._since is None:
            return
        latest = last.end if last and last.end is not None else self._since
        if time - self._busy.resolution <= max(self._since + MASTER_WINDOW, latest + PAUSE):
            return
        self._judge_absence(time)
        self.stop_short("the download stops")

    def _judge_absence(self, time: int) -> None:
        """Report a download that was due, if the chip has not even tried."""
        self._note_busy(time, time)
        blocked = self._maybe_blocked and not self._was_free
        download = self.download
        tried = download.last is not None and (
            download.data or download.refusals or not self.contradicted_pins(download.layout)
        )
        if not tried and self._due_since is not None and not self.reported and not blocked:
            text = (
                f"the chip does not address its EEPROM within {duration(MASTER_WINDOW)} of {self.cause.text}"
            )
            if self.enabled_then:
                self._log.finding("eeprom-no-download", self._due_since, f"EN is high, but {text}")
            else:
                self._log.finding("read-again-ignored", self._due_since, f"{text}; EN may be low")
            self._chip.forget_registers()

    def stop_short(self, what: str, item: Item | None = None, severity: Severity | None = None) -> None:
        """End, and report a download that has begun and is not whole."""
        self.open = False
        self.download = download = max(self.download, self._other, key=lambda each: len(each.data))
        self.judge_tries()
        if download.last is None or not download.data:
            return
        if self.is_own:
            self._judge_reads(download.last)
        if not self.reported & {"eeprom-range", "master-mode-access"}:
            text = (
                f"{what} after {len(download.data)} of its {DOWNLOAD_BYTES} bytes, "
                "so the gamma curves are not loaded whole"
            )
            if not self.is_own:
                text, severity = (
                    f"{text}, unless these reads are the host's (give --pin EN=high or low)",
                    Severity.NOTE,
                )
            self.report("eeprom-incomplete", item or download.last, text, severity)
        self._chip.maybe_latch()
        self._chip.follow_ld()

    def judge_other_traffic(self, message: Message) -> None:
        """Judge a message that is neither the chip's own nor for it."""
        clock = message.clock
        self._other_messages += 1
        self._maybe_blocked |= self._other_messages >= TRIES or len(message.data) >= DOWNLOAD_BYTES
        self._note_busy(message.time, message.end if clock else None)
        if self.under_way and clock and faster_than(clock, FASTEST_CLOCK, self._busy.resolution):
            text = (
                f"another master runs at {frequency(clock)} during the download; the chip can only share "
                f"the bus at {frequency(FASTEST_CLOCK)} or less"
            )
            self.report("master-mode-clock", message, text)

    def _note_busy(self, start: int | None, end: int | None) -> None:
        """Note a time in which the bus is busy. With no end, it may be so for all the tries."""
        last_try = (self._since or 0) + LAST_TRY
        if start is not None:
            self._was_free |= min(start, last_try) - self._free_from - self._busy.resolution > PAUSE
        self._free_from = max(self._free_from, last_try if end is None else end)

    def claim(self, message: Message, *, has_rival: bool) -> bool:
        """Take a message to an EEPROM address, if it may be the chip's own."""
        if not self.host_signs(self.download) and self.download.is_interrupted_by(message):
            return False
        if not self.download.is_continued_by(message):
            self._choose_master(message)
        download = self.download
        if not download.could_be_next(message):
            self._allow_for_host(message)
            return False
        if self._is_polling(message) or (
            download.last is None and not self.enabled_then and self._is_late(message)
        ):
            # It is likelier a host's, but a download among such traffic cannot be ruled out.
            self.open = False
            self._chip.forget_registers()
            return False
        loaded, eeprom = download.take(message), f"0x{message.data[0] >> 1:02X}"
        doubtful, self._has_rival = self.host_signs(download) > 0, has_rival
        if doubtful and download.complete and self.cause.number is not None and self.elapsed(message):
            self._held = []
        # Reads that may be a host's are judged when they end, since the chip's own may yet follow.
        if download.data and self.is_own and (download.complete or (message.clock and not doubtful)):
            self._judge_reads(message)
        if not loaded:
            note = f"try {download.refusals} is not ACKed" if message.acks[0] == NACK else "addressed"
            self._log.event(Kind.EEPROM, message, note=f"{eeprom} {note}")
        self._load(message, loaded)
        # A host at its usual clock may poll on, so those tries are judged when they have ended.
        if not download.at_host_clock:
            self.judge_tries()
        return True

    def _allow_for_host(self, message: Message) -> None:
        """Allow for a message to the EEPROM that cannot be the chip's."""
        if not self.enabled_then and self.download.is_continued_by(message):
            self.open = False  # the reads run on past the curves, so all were the host's
            self._chip.forget_registers()
        elif message.data[0] & 1 and not self.download.data:
            # The host reads while a download is due, and the bus shows only one of two masters.
            self._maybe_blocked = True
            self._chip.forget_registers()

    def judge_tries(self) -> None:
        """End after the chip's last try, if none was answered. More tries are a host's, unless EN is high."""
        download = self.download
        if download.last is None or download.data or download.refusals < TRIES:
            return
        self.open = False
        # A host polls until the EEPROM has stored a write. With no trigger, nothing tells its polls from tries.
        polled = download.at_host_clock and (download.last.acks[0] != NACK or self.cause.number is None)
        if not polled and (download.refusals == TRIES or self.enabled_then):
            text = f"the EEPROM at 0x{download.last.data[0] >> 1:02X} answers none of {TRIES} tries, so nothing is loaded"
            self.report("eeprom-no-answer", download.last, text)

    def is_for_other_pins(self, message: Message) -> bool:
        """Follow the word address, and return whether a message uses one that the chip's EA0 and EA1 rule out."""
        if len(message.data) > 1 and not message.data[0] & 1:
            position = position_in(message)
            self._at_other_address = position is not None and bool(self.contradicted_pins(position[0]))
        return self._at_other_address and len(message.data) > 1

    def _choose_master(self, message: Message) -> None:
        """Turn to the reads of another master, if a message suits those and not the ones in hand."""
        if self.download.last is None:
            return
        for download in (self.download, self._other, Download()):
            if download.has_clock_of(message) and download.could_be_next(message):
                if download is not self.download:
                    self.download, self._other, self._unproven = download, self.download, []
                return

    def _is_polling(self, message: Message) -> bool:
        """Return whether a try follows a refused one much sooner than the chip's own 1 ms."""
        last = self.download.last
        if last is None or last.acks[0] != NACK or last.time is None or message.time is None:
            return False
        return message.time - last.time + self._busy.resolution + message.slack < SOONEST_RETRY

    def _is_late(self, message: Message) -> bool:
        elapsed = self.elapsed(message)
        return elapsed is not None and elapsed + self._busy.resolution + message.slack >= LAST_TRY

    def _load(self, message: Message, loaded: list[Loaded]) -> None:
        """Apply the words of a read. Until the reads are known to be the chip's, they make its registers unknown."""
        part, first, own = self._chip.part, 0, self.is_own
        for bank, gamma, code, byte in loaded:
            name = part.gammas[gamma]
            self._unproven.append((bank, name, Cell(code, Origin.DOWNLOAD, message, byte)))
            while own and self._unproven:
                self._chip.download(*self._unproven.pop(0))
            if not own:
                self._chip.download(bank, name, Cell())
            pointer = part.bank_offsets[bank] + part.channels[name].pointer
            self._log.event(
                Kind.DOWNLOAD,
                message,
                first=first,
                last=byte + 1,
                pointer=pointer,
                channel=name,
                code=code,
                bank=bank,
            )
            first = byte + 1

    def _wrong_clock(self) -> int | None:
        """Return the clock of the last read, if the chip cannot have it."""
        clock, resolution = self.download.last and self.download.last.clock, self._busy.resolution
        if clock and (
            faster_than(clock, FASTEST_CLOCK, resolution) or slower_than(clock, SLOWEST_CLOCK, resolution)
        ):
            return clock
        return None

    def contradicted_pins(self, layout: Layout | None) -> list[str]:
        """Return the levels of EA0 and EA1 that disagree with the reads, in words."""
        pins, levels = self._chip.pins, zip(("EA0", "EA1"), layout or (), strict=False)
        return [f"{pin} is {pins[pin]}" for pin, level in levels if pins[pin] not in (None, level)]

    def _judge_reads(self, message: Message) -> None:
        """Judge the clock and the layout of reads that are the chip's, and a write that they undo."""
        if clock := self._wrong_clock():
            text = (
                f"the download runs at {frequency(clock)}; the chip's own clock is "
                f"{frequency(SLOWEST_CLOCK)} to {frequency(FASTEST_CLOCK)}"
            )
            self.report("master-mode-clock", message, text)
        if wrong := self.contradicted_pins(self.download.layout):
            text = f"the download reads as for {self.download.layout}, but {' and '.join(wrong)}"
            self.report("eeprom-range", message, text)
        if not self.is_contested:
            self.judge_early_write()

    def judge_early_write(self) -> None:
        if self.early_write is not None:
            text = f"the chip is written between {self.cause.text} and its download, which overwrites the registers"
            self.report("master-mode-access", self.early_write, text)
