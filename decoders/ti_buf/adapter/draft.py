"""A message while it is on the bus, with the samples that annotations need."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..core.bus import CLOCK_PERIODS, Ending, Item, Message, PinChange
from .timebase import Timebase


@dataclass(slots=True)
class Draft:
    start: int  # the sample of its S
    restart: bool
    end: int = 0
    data: bytearray = field(default_factory=bytearray)
    acks: bytearray = field(default_factory=bytearray)
    rises: list[Sequence[int]] = field(default_factory=list)  # of SCL: nine for each byte that had its ACK
    pins: list[tuple[int, PinChange, int]] = field(default_factory=list)  # bytes ahead, change, sample
    shown: int = 0  # bytes whose fields are annotated
    headings: Sequence[Sequence[str]] | None = None  # of its words, once the pointer is known

    def bounds(self, item: Item) -> list[int]:
        """Where each byte begins, the first with the S, and then the end. A pin change has no width."""
        if isinstance(item, PinChange):
            return [next((sample for _, pin, sample in self.pins if pin is item), self.start)]
        return [self.start, *[rises[0] for rises in self.rises[1:]], self.end]

    def message(self, ending: Ending, timebase: Timebase, leeway: int = 0) -> Message:
        """`leeway`: by how many nanoseconds a byte may have been slower than it looks."""
        message = Message(bytes(self.data), bytes(self.acks), ending, self.restart)
        if self.pins:
            whole = sum(len(rises) == 9 for rises in self.rises)
            message.pins = [(min(count, whole), pin) for count, pin, _ in self.pins]
        if rate := timebase.rate:
            message.time, message.end = timebase.time(self.start), timebase.time(self.end)
            message.times = [rises[0] * 10**9 // rate for rises in self.rises]
            if spans := [rises[CLOCK_PERIODS] - rises[0] for rises in self.rises if len(rises) == 9]:
                message.clock = CLOCK_PERIODS * 10**9 // max(timebase.length(min(spans)) + leeway, 1) or None
        return message


class Listener(Protocol):
    """What a framer reports to."""

    def progress(self, draft: Draft) -> int:
        """More bytes are in. Returns how many more can pass before this is worth calling again."""

    def message(self, message: Message, draft: Draft) -> None: ...

    def item(self, item: Item, sample: int) -> None: ...
