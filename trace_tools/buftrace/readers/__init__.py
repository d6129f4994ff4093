"""One module a format. Each has `recognise(source) -> bool` and `read(source, options)`.

`read` returns a `Waveform` for line levels, or `Traffic` where the source has decoded the bus already.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib import import_module
from typing import Protocol, cast

from ti_buf.core.bus import Item

from ..errors import CaptureError, quoted
from ..options import ReadOptions
from ..source import Source
from ..wire.waveform import Waveform

# --input-format name: module. Tried in this order, and imported only when their turn comes.
FORMATS = {
    "sigrok": "sigrok_session",
    "notation": "notation",
    "vcd": "vcd",
    "raw": "raw",
}


@dataclass
class Traffic:
    """Decoded bus traffic. `batches` starts from the top each time, with a `Sight`."""

    batches: Callable[[], Iterator[list[Item]]]
    notices: list[str] = field(default_factory=list)  # guesses to tell the user; may grow while reading


class Reader(Protocol):
    def recognise(self, source: Source) -> bool: ...

    def read(self, source: Source, options: ReadOptions) -> Waveform | Traffic: ...


def reader(name: str) -> Reader:
    if name not in FORMATS:
        raise CaptureError(f"unknown input format {quoted(name)}; choose from {', '.join(FORMATS)}")
    return cast(Reader, import_module(f"{__name__}.{FORMATS[name]}"))


def recognise(source: Source, options: ReadOptions) -> str:
    """The name of the source's format."""
    if not source.is_folder and not source.head.strip():
        raise CaptureError("the capture is empty; check that the recording or export finished")
    if options.input_format:
        return options.input_format
    for name in FORMATS:
        if reader(name).recognise(source):
            return name
    if options.samplerate and not source.is_folder and not source.archive:
        return "raw"
    raise CaptureError(
        "not a capture format that buftrace knows; name one with --input-format, "
        "or give --samplerate for raw samples"
    )
