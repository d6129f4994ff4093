"""Hold any number of findings in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from ti_buf.core.records import Finding
from ti_buf.core.rules import Severity

EXAMPLES = 3
_IN_MEMORY = 8192


@dataclass
class Group:
    """The findings of one rule, at one level, about one chip."""

    count: int = 0
    examples: list[Finding] = field(default_factory=list)  # the first few that read differently
    last: Finding | None = None


class Findings:
    def __init__(self, keep_all: bool = True) -> None:
        """Without `keep_all`, there are only the groups."""
        self.groups: dict[tuple[str, Severity, int | None], Group] = {}
        self._keep_all = keep_all
        self._recent: list[Finding] = []
        self._spilled = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 - lives as long as this does
        self._batches = 0

    def add(self, finding: Finding) -> None:
        key = finding.rule, finding.severity, finding.address
        group = self.groups.get(key) or self.groups.setdefault(key, Group())
        group.count += 1
        group.last = finding
        if len(group.examples) < EXAMPLES and all(
            finding.message != other.message for other in group.examples
        ):
            group.examples.append(finding)
        if self._keep_all:
            self._recent.append(finding)
            if len(self._recent) >= _IN_MEMORY:
                self._spilled.seek(0, 2)
                pickle.dump(self._recent, self._spilled)
                self._recent, self._batches = [], self._batches + 1

    def clear(self) -> None:
        self.groups, self._recent, self._batches = {}, [], 0
        self._spilled.truncate(0)

    def count(self, severity: Severity) -> int:
        return sum(group.count for (_, level, _), group in self.groups.items() if level is severity)

    def reach(self, severity: Severity) -> bool:
        """Whether any is at this level or above."""
        return any(level.rank >= severity.rank for _, level, _ in self.groups)

    def __iter__(self) -> Iterator[Finding]:
        position = 0
        for _ in range(self._batches):
            self._spilled.seek(position)
            batch = pickle.load(self._spilled)
            position = self._spilled.tell()
            yield from batch
        yield from self._recent

    def __del__(self) -> None:
        self._spilled.close()
