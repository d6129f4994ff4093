"""Get edges to the decoder in batches of a good size, with the next ones read meanwhile."""

from collections.abc import Iterator
from itertools import islice
from queue import Queue
from threading import Event, Thread

import numpy as np

from ..errors import CaptureError
from .waveform import Edges

_WORTH_DECODING = 1 << 14  # changes; each batch costs as much as some thousands of them
_MOST_GATHERED = 32  # batches, so that progress still shows in a quiet capture
_AHEAD = 3  # batches


def gathered(batches: Iterator[Edges]) -> Iterator[Edges]:
    """Join small batches. What precedes an error comes out ahead of it."""
    waiting: list[Edges] = []

    def joined() -> Iterator[Edges]:
        if len(waiting) > 1 and all(edges.unknown is None for edges in waiting):
            times, levels = (
                np.concatenate([e.times for e in waiting]),
                np.concatenate([e.levels for e in waiting]),
            )
            waiting[:] = [Edges(times, levels, waiting[-1].end)]
        yield from waiting
        waiting.clear()

    try:
        for edges in batches:
            waiting.append(edges)
            if len(waiting) >= _MOST_GATHERED or sum(len(each.times) for each in waiting) >= _WORTH_DECODING:
                yield from joined()
    except (CaptureError, EOFError):
        yield from joined()
        raise
    yield from joined()


def read_ahead(batches: Iterator[Edges]) -> Iterator[Edges]:
    """Read on a second core: inflating and finding edges leave the interpreter free for the replay."""
    yield from islice(batches, 2)  # a small capture is over before a thread would pay
    ready: Queue[Edges | Exception | None] = Queue(_AHEAD)
    unwanted = Event()

    def read() -> None:
        try:
            for edges in batches:
                ready.put(edges)
                if unwanted.is_set():
                    return
            ready.put(None)
        except Exception as error:
            ready.put(error)

    Thread(target=read, name="buftrace reader", daemon=True).start()
    try:
        while (edges := ready.get()) is not None:
            if isinstance(edges, Exception):
                raise edges
            yield edges
    finally:
        unwanted.set()
        while not ready.empty():  # the reader may be waiting for room
            ready.get()
