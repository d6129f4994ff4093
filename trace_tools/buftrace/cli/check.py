"""buftrace check"""

import sys

import click

from ti_buf.core.records import Log
from ti_buf.core.rules import Severity

from ..analysis import Analysis
from ..capture import Capture
from ..findings import Findings
from ..reports.findings import check_lines, finding_json
from ..reports.terminal import Painter
from ..settings import Settings
from .console import progress, show, tell
from .flags import with_settings


@click.command()
@click.argument("file")
@click.option("--format", "form", type=click.Choice(["text", "jsonl"]), default="text", show_default=True)
@click.option(
    "--fail-on",
    type=click.Choice([level.value for level in Severity]),
    default="error",
    show_default=True,
    help="Exit with 1 for findings at or above this level.",
)
@with_settings
def check(file: str, form: str, fail_on: str, settings: Settings) -> int:
    """Replay FILE through a model of the chip, and say what the firmware did wrong. - is stdin."""
    findings = Findings(keep_all=form != "text")
    with Capture(file, settings.read) as capture:
        analysis = Analysis(capture, settings.board, Log(findings.add))
        with progress(capture.name, lambda: capture.source.progress) as tick:
            for _ in analysis.steps(restart=findings.clear):
                tick()
    tell(analysis.notices())
    unchecked = analysis.analyzer.unchecked()
    if form == "jsonl":
        show(finding_json(finding, capture.name) for finding in findings)
        tell(f"not checked: {entry}" for entry in unchecked)
    elif findings.groups or not analysis.error:
        show(check_lines(capture.name, findings, unchecked, Painter(sys.stdout)))
    if analysis.error:
        raise analysis.error
    return int(findings.reach(Severity(fail_on)))
