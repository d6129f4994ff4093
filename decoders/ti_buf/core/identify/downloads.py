"""Recognise a BUF12840's download. A host reads the same EEPROM, so the match must be exact."""

from dataclasses import dataclass, field

from ..bus import NACK, Ending, Gap, Item, Message, Missing, PinChange, SourceCapabilities, split_pin
from ..mux import Controls
from ..parts import MS
from ..parts.eeprom import (
    EEPROM_ADDRESSES,
    FASTEST_CLOCK,
    LAST_TRY,
    MASTER_WINDOW,
    PAUSE,
    SLOWEST_CLOCK,
    SOONEST_RETRY,
    TRIES,
    Download,
)


@dataclass
class _Attempt:
    """EEPROM traffic after one trigger, which is a download so far."""

    since: int | None
    opening: bool = False  # it has no trigger, but opens the capture
    asked: int | None = None  # the address that was sent Read Again
    download: Download = field(default_factory=Download)
    late: bool = False  # it began after the chip's last try
    controls: Controls = ()  # how the muxes were set for it

    def fits(self, message: Message) -> bool:
        """Return whether a message to the EEPROM may be the next of the download."""
        if (
            self.opening
            and message.clock
            and not SLOWEST_CLOCK * 0.95 <= message.clock <= FASTEST_CLOCK * 1.05
        ):
            return False
        last = self.download.last
        refused = last.time if last is not None and last.acks[0] == NACK else None
        soonest = MS * 3 // 4 if self.opening else SOONEST_RETRY
        if refused is not None and message.time is not None and not soonest < message.time - refused < 2 * MS:
            return False
        return self.download.could_be_next(message) and self.download.refusals < TRIES

    def is_paused(self, message: Message) -> bool:
        """Return whether a message cannot go on with the reads so far, by its time or by its clock."""
        last = self.download.last
        if last is None or not self.download.data:
            return False
        late = last.end is not None and message.time is not None and message.time - last.end > PAUSE
        return late or not self.download.has_clock_of(message)

    def timed_out(self, time: int | None) -> bool:
        download = self.download
        ends = [] if self.since is None or download.complete else [self.since + MASTER_WINDOW]
        if download.last is not None and download.last.end is not None:
            ends.append(download.last.end + PAUSE)
        return time is not None and bool(ends) and time > max(ends)

    @property
    def matched(self) -> bool:
        """Whether it is a whole download, or ten whole tries."""
        download = self.download
        if download.data:
            return download.is_complete_in_bulk if download.is_edid else download.complete
        # A host polls an EEPROM too: after a write, or for all that an opening with no clock can tell.
        unclocked = self.opening and download.last is not None and download.last.clock is None
        return download.refusals == TRIES and download.layout is None and not unclocked


class DownloadFinder:
    """Counts the downloads in a capture."""

    def __init__(self, *, named_master: bool, disabled: bool) -> None:
        self._disabled = disabled  # the user says that EN is low
        self._named_master = named_master  # the user has named a part that downloads
        self.count = 0
        self.triggered = False
        self.proven = False  # one of them was in time, and not at a clock that a host would use
        self.opens_capture = False
        self.asked: set[tuple[int, Controls]] = set()  # where a download followed Read Again
        self.settings: set[Controls] = set()  # of the muxes, during each download
        self._attempt: _Attempt | None = _Attempt(None, opening=True)
        self._last_try: Message | None = None  # of ten that open the capture, until the next message
        self._hosts_log = False
        self._supplies: dict[str, int | None] = {}

    @property
    def watching(self) -> bool:
        return self._attempt is not None or self._last_try is not None

    @property
    def undecided(self) -> bool:
        """Whether the latest items may yet turn out to be a download."""
        return self._attempt is not None and self._attempt.download.last is not None

    def trigger(self, time: int | None, *, asked: int | None = None) -> None:
        """Start to watch after power-on, a reset or Read Again."""
        self._close()
        self._attempt, self.triggered = _Attempt(time, asked=asked), True

    def decide(self) -> None:
        """Take the attempt as it stands, if it has begun."""
        if self.undecided:
            self._close()

    def note(self, item: Item) -> None:
        """Follow an item that is no message."""
        if isinstance(item, PinChange) and split_pin(item.name)[1] == "VSD":
            if (self._supplies.get(item.name), item.level) == (0, 1):
                self.trigger(item.time)
            self._supplies[item.name] = item.level
        elif isinstance(item, Gap):
            self.decide()
        elif isinstance(item, SourceCapabilities):
            self._hosts_log = Missing.MASTERS in item.missing
        elif self._attempt is not None and self._attempt.timed_out(item.time):
            self._close()

    def follow(self, message: Message, controls: Controls) -> None:
        """Follow a message, while `watching`."""
        if self._last_try is not None:
            self._follow_tries(self._last_try, message)
        if (attempt := self._attempt) is None:
            return
        download = attempt.download
        if attempt.timed_out(message.time):
            self._close()
        elif message.data[0] >> 1 not in EEPROM_ADDRESSES:
            if attempt.matched or message.time is None or (attempt.opening and download.last is None):
                self._close()
        elif not download.is_interrupted_by(message):
            self._follow_eeprom(attempt, message, controls)

    def _follow_eeprom(self, attempt: _Attempt, message: Message, controls: Controls) -> None:
        download = attempt.download
        if self._hosts_log or self._disabled or (attempt.opening and not attempt.fits(message)):
            self._attempt = None
        elif attempt.fits(message) and not attempt.is_paused(message):
            self._take(attempt, message, controls)
        elif download.complete and not download.is_continued_by(message):
            self._close()
        else:
            # The host may use the EEPROM before the chip has its turn.
            attempt.download = Download()
            if attempt.download.could_be_next(message) and len(message.data) > 1:
                self._take(attempt, message, controls)

    def _follow_tries(self, last: Message, message: Message) -> None:
        """Take back the download that opens the capture, if its tries go on as only a host's do."""
        self._last_try = None
        if message.data[0] == last.data[0] and 0 < (message.time or 0) - (last.time or 0) < 2 * MS:
            self.count, self.opens_capture, self.proven = 0, False, False
            self.settings.clear()

    def _take(self, attempt: _Attempt, message: Message, controls: Controls) -> None:
        download, attempt.controls = attempt.download, controls
        if download.last is None and attempt.since is not None and message.time is not None:
            attempt.late = message.time - attempt.since >= LAST_TRY
        download.take(message)
        if attempt.since is None and not attempt.opening:
            attempt.since = message.time  # the trigger had no time
        # Many small reads may be a host's that go on past the curves, so those wait for a pause.
        whole = download.is_complete_in_bulk and message.ending is not Ending.OPEN
        if whole or (self._named_master and attempt.matched):
            self._close()

    def _close(self) -> None:
        attempt, self._attempt = self._attempt, None
        if attempt is not None and attempt.matched:
            self.count += 1
            self.settings.add(attempt.controls)
            self.opens_capture |= attempt.opening
            self._last_try = attempt.download.last if attempt.opening and not attempt.download.data else None
            if not attempt.download.at_host_clock and not attempt.late:
                self.proven = True
                self.asked |= set() if attempt.asked is None else {(attempt.asked, attempt.controls)}
