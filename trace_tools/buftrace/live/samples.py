"""Decode a logic analyzer's raw samples as they arrive."""

import re
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from ti_buf.core.bus import Ending, Gap, GapKind, Message

from ..errors import CaptureError
from ..options import ReadOptions
from ..wire.channels import BusFinder, lookup
from ..wire.decoder import WireDecoder
from ..wire.probe import Probe
from ..wire.samples import sample_edges, select
from ..wire.waveform import MOST_CHANNELS, Edges, Timebase, Waveform
from .feed import Feed, Link, Status
from .pipe import Pipe

META = re.compile(rb"(?:META samplerate: (\d{1,12})\r?\n)+")
_BEAT = 0.02  # seconds; decoding costs less in larger pieces
_MOST_HELD = 1 << 16  # changes, while the bus is being looked for
_SEARCHING = "looking for I2C traffic on the channels (--scl, --sda)"


class Samples:
    def __init__(self, pipe: Pipe, head: bytes, options: ReadOptions) -> None:
        """Raises CaptureError for options that cannot work."""
        if not 1 <= options.unitsize <= MOST_CHANNELS // 8:
            raise CaptureError(f"--unitsize must be from 1 to {MOST_CHANNELS // 8} bytes")
        meta = META.match(head)
        rate = options.samplerate or (int(meta[1]) if meta else 0)
        if not rate:
            raise CaptureError(
                "raw samples carry no rate; give it as in --samplerate 4M, or name a sniffer's output with --sniffer"
            )
        self._pipe, self._options, self._rate = pipe, options, rate
        self._skip = meta.end() if meta else 0
        self._tick = Fraction(10**9, rate)
        self._channels = [f"D{bit}" for bit in range(8 * options.unitsize)]
        self._clocks, self._datas = (
            self._candidates("--scl", options.scl),
            self._candidates("--sda", options.sda),
        )
        if len(self._clocks) == 1 and self._clocks == self._datas:
            raise CaptureError("--scl and --sda name the same channel")
        for pin, wish in options.pin_channels.items():
            self._candidates(f"--pin {pin}", wish)

    def _candidates(self, flag: str, wish: str | None) -> list[int]:
        return list(range(len(self._channels))) if wish is None else [lookup(self._channels, wish, flag)]

    def run(self, feed: Feed) -> None:
        options, gaps = self._options, []
        found: Iterator[Edges] | None = None
        if len(self._clocks) > 1 or len(self._datas) > 1:
            feed.status = Status(Link.CONNECTED, _SEARCHING)
            batches = self._edges(feed, list(range(len(self._channels))))
            (scl, sda), held, dropped = self._search(batches)
            feed.notice(f"SCL is 'D{scl}' and SDA is 'D{sda}', judged from the traffic (--scl, --sda)")
            options, found = replace(options, scl=f"D{scl}", sda=f"D{sda}"), chain(held, batches)
            gaps = [
                Gap(GapKind.START, detail="samples were passed over while the bus was looked for")
            ] * dropped

        def edges(wanted: list[int]) -> Iterator[Edges]:
            if found is None:
                return self._edges(feed, wanted)
            return (Edges(batch.times, select(batch.levels, wanted), batch.end) for batch in found)

        feed.status = Status(Link.CONNECTED)
        feed.put([*gaps])
        probe = Probe(Waveform(self._channels, edges, self._tick, Fraction(1)), options)
        told: set[str] = set()
        for items in probe.batches():
            feed.put(items)
            for notice in probe.notices():
                if (kind := notice.split()[0]) not in told:  # its counts go on changing
                    told.add(kind)
                    feed.notice(notice)

    def _pieces(self, feed: Feed) -> Iterator[bytes]:
        began, samples, skip = time.monotonic(), 0, self._skip
        while not feed.closing.is_set() and (data := self._pipe.read(_BEAT)) is not None:
            due = time.monotonic() + _BEAT
            yield data[skip:]
            skip, samples = max(skip - len(data), 0), samples + len(data) // self._options.unitsize
            feed.put([])
            if samples / self._rate > time.monotonic() - began + 1:
                feed.wait_for_room()  # faster than life, so from a file, which can wait
            elif len(data) < 1 << 19:
                feed.closing.wait(due - time.monotonic())

    def _edges(self, feed: Feed, bits: list[int]) -> Iterator[Edges]:
        try:
            yield from sample_edges(self._pieces(feed), self._options.unitsize, bits)
        except CaptureError:
            if not feed.closing.is_set():  # we may well stop inside a sample
                raise

    def _search(self, batches: Iterator[Edges]) -> tuple[tuple[int, int], list[Edges], bool]:
        """The bus, the edges up to where it became clear, and whether earlier ones had to go."""
        held = Edges(np.empty(0, np.int64), np.empty(0, np.uint8), 0)
        dropped = False
        for edges in batches:
            held = Edges(np.append(held.times, edges.times), np.append(held.levels, edges.levels), edges.end)
            if len(edges.times) and (bus := self._clear_bus(held)):
                return bus, [held], dropped
            if len(held.times) > _MOST_HELD:
                held, dropped = Edges(held.times[-1:], held.levels[-1:], held.end), True
        finder = BusFinder(self._clocks, self._datas, self._tick, Fraction(1))
        finder.feed(held)
        if bus := finder.best():
            return bus, [held], dropped
        raise CaptureError(
            "no two channels carry I2C traffic; check the wiring and the sample rate, or choose with --scl and --sda"
        )

    def _clear_bus(self, edges: Edges) -> tuple[int, int] | None:
        """At the bench the first transfer should show at once, so one is enough if nothing speaks against it."""
        finder = BusFinder(self._clocks, self._datas, self._tick, Fraction(1))
        convinced = finder.feed(edges)
        if (bus := finder.best()) is None or convinced:
            return bus
        decoder = WireDecoder(Timebase(self._tick, Fraction(1)))
        items = (
            decoder.feed(Edges(edges.times, select(edges.levels, list(bus)), edges.end)) + decoder.finish()
        )
        closed = [item for item in items if isinstance(item, Message) and item.ending is not Ending.OPEN]
        whole = sum(bool(message.data) and not message.cut for message in closed)
        return bus if whole > 3 * (len(closed) - whole) else None
