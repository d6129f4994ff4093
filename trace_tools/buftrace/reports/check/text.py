"""For a terminal or a log."""

from collections.abc import Iterator

from ...checking.outcome import Outcome, Totals
from ..findings import check_lines
from ..terminal import printable
from . import Report, cause_of, summary


class TextReport(Report):
    _spaced = True  # whether the last line was blank

    def add(self, outcome: Outcome) -> Iterator[str]:
        many, name = self.captures > 1, printable(outcome.name)
        headed = many and bool(outcome.findings.groups)
        if headed:
            yield from () if self._spaced else ("",)
            yield self.paint(f"== {name}", "strong")
        if outcome.findings.groups or not outcome.error:
            yield from check_lines(outcome.name, outcome.findings, outcome.unchecked, self.paint)
        if outcome.error and (many or not self.on_stdout):
            # Beside stdout, stderr gives the cause. A file has to stand alone.
            cause = "" if self.on_stdout else f": {printable(cause_of(outcome.error))}"
            yield f"{name}: {self.paint('unreadable', 'error')}{cause}"
        yield from ("",) if headed else ()
        self._spaced = headed

    def end(self, totals: Totals) -> Iterator[str]:
        if self.captures > 1:
            yield from () if self._spaced else ("",)
            yield summary(totals, self.paint)
