"""Findings as text and as JSON Lines."""

import json
from collections.abc import Iterable, Iterator

from ti_buf.core.coverage import Unchecked
from ti_buf.core.figures import counted
from ti_buf.core.records import Finding
from ti_buf.core.rules import RULES, Severity
from ti_buf.core.wording import address_text, cause_text, place

from ..findings import Findings, Group
from .events import seconds
from .terminal import Painter, printable


def finding_json(finding: Finding, file: str) -> str:
    cause = finding.cause
    record = {
        "rule": finding.rule,
        "severity": finding.severity.value,
        "time": seconds(finding.time),
        "message": finding.message,
        "file": file,
        "line": finding.line,
        "address": finding.address,
        "fix": RULES[finding.rule].fix,
        "related": cause and {"text": cause.text, "time": seconds(cause.time), "line": cause.line},
    }
    return json.dumps(record)


def finding_lines(finding: Finding, paint: Painter) -> Iterator[str]:
    """What happened, and the earlier event that it rests on."""
    where = place(finding)
    yield f"  {paint(where + ': ', 'strong') if where else ''}{printable(finding.message)}"
    if finding.cause is not None:
        yield paint(f"    see {cause_text(finding.cause)}", "faint")


def group_lines(group: Group, paint: Painter) -> Iterator[str]:
    first = group.examples[0]
    chip = "" if first.address is None else f" at {address_text(first.address)}"
    times = f", {group.count:,} times" if group.count > 1 else ""
    yield f"{paint(f'{first.severity}[{first.rule}]', first.severity)}{chip}{times}"
    for finding in group.examples:
        yield from finding_lines(finding, paint)
    if (more := group.count - len(group.examples)) and group.last is not None:
        until = f", the last at {where}" if (where := place(group.last)) else ""
        yield paint(f"  and {more:,} more{until}", "faint")
    yield f"  {paint('fix:', 'good')} {RULES[first.rule].fix}"


def tally(counts: dict[Severity, int], paint: Painter) -> str:
    parts = [paint(counted(counts[level], level), level) for level in reversed(Severity) if counts.get(level)]
    return ", ".join(parts) or paint("no findings", "good")


def check_lines(
    file: str, findings: Findings, unchecked: Iterable[Unchecked], paint: Painter
) -> Iterator[str]:
    """The report on one file: the gravest findings first, then what could not be checked."""
    for _, group in sorted(findings.groups.items(), key=lambda entry: -entry[0][1].rank):
        yield from group_lines(group, paint)
        yield ""
    yield f"{printable(file)}: {tally({level: findings.count(level) for level in Severity}, paint)}"
    for entry in unchecked:
        yield paint(f"  not checked: {entry}", "faint")
