"""Time and memory as the capture grows."""

from . import traffic
from .measure import BUFTRACE, in_turn, report


def run() -> None:
    figures = in_turn([BUFTRACE, "check", traffic.session(20)], [BUFTRACE, "check", traffic.session(200)])
    results = (f"{figure.seconds:.1f} s, {figure.mebibytes:.0f} MiB" for figure in figures)
    report("`check`, 20 s and 200 s of saturated traffic", "; ".join(results))
