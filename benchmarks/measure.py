"""Time whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# Generated captures are kept here between runs.
WORK = Path(os.environ.get("BUFTRACE_BENCHMARK_DIR") or Path(__file__).parent.parent / "build" / "benchmarks")
BUFTRACE = str(Path(sys.executable).with_name("buftrace"))
ROUNDS = int(os.environ.get("BUFTRACE_BENCHMARK_ROUNDS", "3"))

Command = Sequence[str | Path]


class Figure(NamedTuple):
    seconds: float
    mebibytes: float  # peak resident size of the largest process


def _once(command: Command) -> Figure:
    with tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            errors.seek(0)
            raise SystemExit(f"{' '.join(map(str, command))} failed: {errors.read().decode()}")
    return Figure(seconds, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10))


def in_turn(*commands: Command, rounds: int = ROUNDS) -> list[Figure]:
    """The median of each command. They take turns, so that a busy moment hits all of them alike."""
    runs = [[_once(command) for command in commands] for _ in range(rounds)]
    return [
        Figure(statistics.median(run.seconds for run in column), max(run.mebibytes for run in column))
        for column in zip(*runs, strict=True)
    ]


def report(work: str, result: str) -> None:
    """One row of a Markdown table."""
    print(f"| {work} | {result} |", flush=True)
