"""The flags that describe the board and the capture, which every command that reads one shares."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from ..errors import BuftraceError, quoted
from ..settings import Options, resolve

_FLAGS = (
    click.option(
        "--chip", metavar="[ADDRESS=]PART", multiple=True, help="The part, such as BUF08832 or 0x75=BUF12840."
    ),
    click.option(
        "--address", metavar="ADDRESS", multiple=True, help="Where the BUF is, if not any of 0x74 and 0x75."
    ),
    click.option(
        "--vs", metavar="VOLTS", type=float, help="The analog supply, to show volts and check burns."
    ),
    click.option(
        "--pin",
        "pins",
        metavar="PIN=CHANNEL|low|high",
        multiple=True,
        help="Where BKSEL, LD, EN, EA0, EA1 or VSD is captured, or its constant level.",
    ),
    click.option("--blank", is_flag=True, help="The chip is factory-fresh and just powered up."),
    click.option("--initial-state", metavar="FILE", help="Start from what `state --save` stored."),
    click.option("--eeprom", metavar="IMAGE", help="What a BUF12840 should download: binary or Intel HEX."),
    click.option(
        "-I", "--input-format", metavar="NAME", help="The capture's format, if it is not recognised."
    ),
    click.option("--scl", metavar="CHANNEL", help="The clock line, by name or number."),
    click.option("--sda", metavar="CHANNEL", help="The data line, by name or number."),
    click.option("--samplerate", metavar="RATE", help="Such as 4M, where the capture does not say."),
    click.option(
        "--threshold", metavar="VOLTS", type=float, help="Between low and high, for analog samples."
    ),
    click.option("--bus", metavar="NAME", help="Which bus or analyzer to take from a log of several."),
    click.option("--address-bits", type=click.Choice([7, 8]), help="How an export writes addresses."),
    click.option(
        "--radix",
        type=click.Choice(["hex", "decimal", "binary", "ascii"]),
        help="How an export writes bytes.",
    ),
    click.option("--unitsize", metavar="BYTES", type=int, help="Bytes in each raw sample.  [default: 1]"),
    click.option(
        "--glitch", metavar="TIME", help="Drop pulses shorter than this; 0 keeps all.  [default: 50ns]"
    ),
)


def _pins(entries: tuple[str, ...]) -> dict[str, str]:
    if wrong := [entry for entry in entries if not entry.partition("=")[2]]:
        raise BuftraceError(f"--pin {quoted(wrong[0])} lacks a value; write it as in BKSEL=D3 or BKSEL=high")
    return dict(entry.split("=", 1) for entry in entries)


def with_settings(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """Add the shared flags. The command gets them as one `settings` argument."""

    @wraps(command)
    def resolved(**arguments: Any) -> int | None:
        options = {name: arguments.pop(name) for name in Options.__annotations__}
        options["pins"] = _pins(options["pins"])
        return command(settings=resolve(**options), **arguments)

    decorated: Callable[..., int | None] = resolved
    for flag in reversed(_FLAGS):
        decorated = flag(decorated)
    return decorated
