"""What follows an event that has findings, in a listing: "  <- error[otp-busy]"."""

from collections.abc import Callable, Iterable
from functools import cache

from ti_buf.core.records import Event, Finding, Kind
from ti_buf.core.rules import Severity

from .terminal import Painter

Broken = tuple[Severity, str]  # and the rule


def mark(broken: Iterable[Broken], paint: Painter) -> str:
    gravest_first = sorted(dict.fromkeys(broken), key=lambda each: -each[0].rank)
    labels = " ".join(paint(f"{severity}[{rule}]", severity) for severity, rule in gravest_first)
    return labels and f"  <- {labels}"


def _blamed(finding: Finding, events: list[Event]) -> Event:
    """Which event of its item a finding is about. A pin that moves inside a message is told by its time."""
    blamed = events[0]
    for event in events:
        if not event.last:
            if event.time == finding.time and not finding.byte:
                return event
        elif event.first <= finding.byte and event.kind is not Kind.HS_EXIT:
            blamed = event
    return blamed


def marks_by_id(
    events: list[Event], findings: list[Finding], late: Callable[[Finding], object], paint: Painter
) -> dict[int, str]:
    """For a stream, where a table of rows would double the time. `late` gets the findings on none of the events."""
    of_item: dict[int | None, list[Event]] = {finding.number: [] for finding in findings}
    for event in events:
        if (same := of_item.get(event.item.number)) is not None:
            same.append(event)
    broken: dict[int, tuple[Broken, ...]] = {}
    for finding in findings:
        if same := of_item[finding.number]:
            key = id(_blamed(finding, same))
            broken[key] = (*broken.get(key, ()), (finding.severity, finding.rule))
        else:
            late(finding)
    worded = cache(lambda rules: mark(rules, paint))
    return {key: worded(rules) for key, rules in broken.items()}
