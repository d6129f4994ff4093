"""Bare samples, as `sigrok-cli -O binary` writes them: bit n of each sample is channel Dn."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from ..errors import CaptureError
from ..options import ReadOptions
from ..source import Source
from ..wire.samples import sample_edges
from ..wire.waveform import MOST_CHANNELS, Edges, Waveform

# sigrok-cli puts this ahead of the samples when it converts from some formats.
META = re.compile(rb"(?:META samplerate: (\d{1,12})\r?\n)+")


def recognise(source: Source) -> bool:
    """By that line, or by what only samples do: few values, each repeated many times over."""
    head = source.head
    if META.match(head):
        return True
    changes = sum(a != b for a, b in pairwise(head))
    return len(head) >= 64 and 2 <= len(set(head)) <= 16 and changes * 2 < len(head) and b"\n" * 2 not in head


def read(source: Source, options: ReadOptions) -> Waveform:
    if not 1 <= options.unitsize <= MOST_CHANNELS // 8:
        raise CaptureError(f"--unitsize must be from 1 to {MOST_CHANNELS // 8} bytes")
    meta = META.match(source.head)
    rate = options.samplerate or (int(meta[1]) if meta else None)

    def data() -> Iterator[bytes]:
        with source.open() as stream:
            stream.read(meta.end() if meta else 0)
            yield from iter(lambda: stream.read(1 << 20), b"")

    def edges(wanted: list[int]) -> Iterator[Edges]:
        return sample_edges(data(), options.unitsize, wanted)

    channels = [f"D{bit}" for bit in range(8 * options.unitsize)]
    return Waveform(channels, edges, Fraction(10**9, rate) if rate else None, period=Fraction(1))
