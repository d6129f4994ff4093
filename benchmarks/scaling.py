"""Time and memory as the capture, or the number of findings, grows."""

from . import traffic
from .measure import BUFTRACE, Figure, in_turn, report


def _row(work: str, figures: list[Figure]) -> None:
    report(work, "; ".join(f"{figure.seconds:.1f} s, {figure.mebibytes:.0f} MiB" for figure in figures))


def run() -> None:
    _row(
        "`check`, 20 s and 200 s of traffic",
        in_turn(*([BUFTRACE, "check", traffic.session(s)] for s in (20, 200))),
    )
    # Each word of the faulty traffic is a finding, and a second has 19,780 words.
    faulty = [traffic.session(seconds, faulty=True) for seconds in (5.1, 51)]
    for form in ("text", "jsonl"):
        figures = in_turn(*([BUFTRACE, "check", "--format", form, capture] for capture in faulty))
        _row(f"`check --format {form}`, 100,000 and a million findings", figures)
