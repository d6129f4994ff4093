"""buftrace decode"""

import sys

import click

from ti_buf.core.records import Event, Kind, Log

from ..analysis import Analysis
from ..capture import Capture
from ..conversion import write_notation
from ..errors import BuftraceError
from ..reports.events import heading, render
from ..reports.terminal import Painter
from ..settings import Settings
from .console import progress, tell
from .flags import with_settings


@click.command()
@click.argument("file")
@click.option(
    "--format", "form", type=click.Choice(["text", "jsonl", "csv"]), default="text", show_default=True
)
@click.option(
    "--level",
    type=click.Choice(["buf", "i2c"]),
    default="buf",
    show_default=True,
    help="Chip events, or every transfer on the bus in trace notation.",
)
@click.option("--all", "everything", is_flag=True, help="Show other devices' messages among the events.")
@with_settings
def decode(file: str, form: str, level: str, everything: bool, settings: Settings) -> None:
    """List what happened in FILE. - is stdin."""
    if level == "i2c" and form != "text":
        raise BuftraceError(
            f"--level i2c prints trace notation; for every message as {form}, give --all instead"
        )
    with (
        Capture(file, settings.read) as capture,
        progress(capture.name, lambda: capture.source.progress, not sys.stdout.isatty()) as tick,
    ):
        if level == "i2c":
            try:
                write_notation(capture, sys.stdout.buffer, tick)
            finally:
                tell(capture.notices())
            return
        events: list[Event] = []
        analysis = Analysis(capture, settings.board, Log(lambda finding: None, events.append))
        paint = Painter(sys.stdout)
        sys.stdout.write(heading(form))
        for _ in analysis.steps():
            shown = events if everything else [event for event in events if event.kind is not Kind.OTHER]
            sys.stdout.write(render(shown, form, settings.board.supply, paint))
            sys.stdout.flush()
            events.clear()
            tick()
    tell(analysis.notices())
    if analysis.error:
        raise analysis.error
    if not analysis.states() and not everything:
        tell(["no BUF answers in this capture; --level i2c or --all shows what is on the bus"])
