"""`check` with very many findings in each format, and on many captures."""

import shutil
from pathlib import Path

from buftrace.reports.check import FORMATS

from .measure import BUFTRACE, WORK, in_turn, report
from .traffic import session

_CAPTURES = 16


def _faulty(findings: int) -> Path:
    """Notation in which every word has an unused bit set."""
    path = WORK / f"findings-{findings}.i2c"
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        with path.open("w") as file:
            file.writelines(
                f"@{n}ms S 74W+ 0{n % 8}+ 8{4 + n % 4}+ {n % 251:02X}+ P\n" for n in range(findings)
            )
    return path


def run() -> None:
    for form in FORMATS:
        commands = (
            [BUFTRACE, "check", str(_faulty(count)), "--format", form] for count in (100_000, 1_000_000)
        )
        few, many = in_turn(*commands, rounds=1)
        figures = (
            f"{few.seconds:.1f} s, {few.mebibytes:.0f} MiB; {many.seconds:.1f} s, {many.mebibytes:.0f} MiB"
        )
        report(f"`check --format {form}`, 100,000 and 1,000,000 findings", figures)
    folder = WORK / "many"
    folder.mkdir(exist_ok=True)
    for number in range(_CAPTURES):
        shutil.copyfile(session(2), folder / f"{number}.sr")
    alone, together = in_turn([BUFTRACE, "check", folder, "--jobs", "1"], [BUFTRACE, "check", folder])
    figures = f"{alone.seconds:.1f} s on one core, {together.seconds:.1f} s on all"
    report(f"`check` on {_CAPTURES} captures of 2 s of a saturated bus", figures)
