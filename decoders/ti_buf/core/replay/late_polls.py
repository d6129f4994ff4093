"""Polls whose NACK only what follows can judge.

The chip's supply may be decaying: it stops at 2 V, before a logic analyzer shows VSD low. Or it may still be in a
reset, in a capture whose times cannot tell.
"""

from ..bus import Message
from ..parts import MS
from ..records import AddressLog
from ..wording import address_text

_LONGEST_DECAY = 100 * MS


class LatePolls:
    """Holds back the finding for a NACKed poll, until it is known that nothing excuses it."""

    def __init__(self, log: AddressLog) -> None:
        self._log = log
        self.held: list[Message] = []
        self._in_reset = False

    def hold_in_reset(self, message: Message) -> None:
        """Hold the first poll after a reset, which is no fault if the chip then answers."""
        self.held, self._in_reset = self.held or [message], True

    def answer(self) -> None:
        """Judge the polls, now that the chip has ACKed."""
        self.held, self._in_reset = [] if self._in_reset else self.held, False
        self.report()

    def hold(self, message: Message) -> None:
        self.report(older_than=message.time)
        self._in_reset = False
        self.held.append(message)

    def report(self, *, older_than: int | None = None) -> None:
        """Report the polls: all, or those that came too long before a time for a loss of power then to explain."""
        while self.held and (older_than is None or older_than - (self.held[0].time or 0) > _LONGEST_DECAY):
            text = f"{address_text(self._log.address)} does not ACK its address, although it did before"
            self._log.finding("address-nack", self.held.pop(0), text)

    def power_off(self, time: int | None) -> None:
        """Drop the polls that a fall of VSD explains."""
        self.report(older_than=time)
        self.held.clear()
