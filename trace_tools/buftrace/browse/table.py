"""Events and their findings as columns, at some thirty bytes an event."""

from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ti_buf.core.bus import Idle, Item
from ti_buf.core.records import Event, Finding, Kind
from ti_buf.core.rules import Severity

from .storage import Column, Shelf

NO_TIME = -(1 << 63)
NO_CODE = NO_ROW = -1
_NO_ITEM = Idle(0)
_MOST_SHAPES = 1 << 14

# `mark` is 0, or one more than the rank of the gravest finding on the row.
_ROW = [("time", "i8"), ("number", "i8"), ("shape", "u4"), ("code", "i4"), ("first", "u4"), ("last", "u4")]
_ROW += [("mark", "u1")]
SEVERITY_OF_MARK = (None, *Severity)

Numbers = NDArray[np.int64]
Place = tuple[int | None, int, int | None]  # an item's number, a byte in it, and the time


class Group(NamedTuple):
    rule: str
    severity: Severity
    address: int | None


class _Shapes(dict[tuple[Any, ...], int]):
    """Most events differ only in time and code. All the rest is a shape, which is stored once."""

    def __init__(self) -> None:
        self.events: list[Event] = []

    def __missing__(self, key: tuple[Any, ...]) -> int:
        kind, address, pointer, channel, bank, note, burns = key
        if kind is Kind.GAP and note and len(self) >= _MOST_SHAPES:
            # A source may word each gap differently, for days. The gap's finding still has the words.
            return self[kind, address, pointer, channel, bank, "", burns]
        self.events.append(
            Event(kind, None, address, _NO_ITEM, 0, 0, pointer, channel, None, bank, note, burns)
        )
        self[key] = len(self.events) - 1
        return self[key]


class Table:
    """What is added becomes visible at `commit`, which must wait until an item has been replayed whole."""

    def __init__(self) -> None:
        self.rows = Column(_ROW)
        self.findings: Shelf[Finding] = Shelf()
        self.links = Column([("row", "i8"), ("group", "u2")])  # one for each finding
        self.groups: list[Group] = []
        self.totals = dict.fromkeys(Severity, 0)  # these count what has been dropped, too
        self.gaps = 0
        self.complete = 0  # the rows before this one have their marks
        self.revision = 0  # goes up when a finding lands on a row that was complete
        self._shapes = _Shapes()
        self.shapes = self._shapes.events
        self._group_numbers: dict[tuple[str, Severity, int | None], int] = {}
        self._members: list[Column] = []  # each group's findings
        # To find a row's findings: those that came with their event, by row, and the few that came later.
        self._ordered = Column([("row", "i8"), ("finding", "i8")])
        self._late: dict[int, list[int]] = {}
        self._new_rows: list[tuple[int, ...]] = []
        self._new_findings: list[Finding] = []

    def add_event(self, event: Event) -> None:
        time, code = event.time, event.code
        shape = self._shapes[
            event.kind, event.address, event.pointer, event.channel, event.bank, event.note, event.burns
        ]
        self._new_rows.append(
            (
                NO_TIME if time is None else time,
                event.item.number,
                shape,
                NO_CODE if code is None else code,
                event.first,
                event.last,
                0,
            )
        )

    def add_finding(self, finding: Finding) -> None:
        self._new_findings.append(finding)

    @property
    def added(self) -> int:
        """Events so far, committed or not."""
        return self.rows.end + len(self._new_rows)

    def commit(self) -> None:
        if self._new_rows:
            self.rows.extend(self._new_rows)
            self._new_rows = []
            fresh = self.rows.view(self.complete)["shape"]
            self.gaps += int(np.count_nonzero(self._of_kind(fresh, Kind.GAP)))
        if self._new_findings:
            self._link(self._new_findings)
            self._new_findings = []
        self.complete = self.rows.end

    def _of_kind(self, shapes: NDArray[Any], kind: Kind) -> NDArray[np.bool_]:
        return np.isin(shapes, [shape for shape in set(shapes.tolist()) if self.shapes[shape].kind is kind])

    def _link(self, findings: list[Finding]) -> None:
        links = np.empty(len(findings), self.links.view().dtype)
        links["group"] = [self._group(finding) for finding in findings]
        links["row"] = rows = self.locate([(each.number, each.byte, each.time) for each in findings])
        self.findings.extend(findings)
        self.findings.pack(self.findings.end)
        numbers = np.arange(self.links.end, self.links.end + len(links))
        self.links.extend(links)
        for group in np.unique(links["group"]).tolist():
            self._members[group].extend(numbers[links["group"] == group])
        late = rows < self.complete
        order = np.argsort(rows[~late], kind="stable")
        self._ordered.extend(
            np.rec.fromarrays([rows[~late][order], numbers[~late][order]], self._ordered.view().dtype)
        )
        for row, number in zip(rows[late].tolist(), numbers[late].tolist(), strict=True):
            self._late.setdefault(row, []).append(number)
        marks = np.array([group.severity.rank + 1 for group in self.groups], np.uint8)
        self.rows.raise_to("mark", rows, marks[links["group"]])
        self.revision += bool(((rows >= 0) & (rows < self.complete)).any())

    def _group(self, finding: Finding) -> int:
        self.totals[finding.severity] += 1
        key = finding.rule, finding.severity, finding.address
        if key not in self._group_numbers:
            self._group_numbers[key] = len(self.groups)
            self.groups.append(Group(*key))
            self._members.append(Column(np.int64))
        return self._group_numbers[key]

    def locate(self, places: list[Place]) -> Numbers:
        """The row at each place; NO_ROW where there is none, or none any more."""
        numbers = np.array([-1 if number is None else number for number, _, _ in places], np.int64)
        start = self.rows.start
        held = self.rows.view(start)
        if not len(held) or numbers.max() < 0:
            return np.full(len(places), NO_ROW)
        # An item with no event of its own, such as a pin that repeats its level, gets the row before it.
        first = max(bisect_left(held["number"], numbers[numbers >= 0].min()) - 1, 0)
        rows = held[first : bisect_right(held["number"], numbers.max())]
        if not len(rows):
            return np.full(len(places), NO_ROW)
        bytewise = (rows["last"] > 0) & ~self._of_kind(rows["shape"], Kind.HS_EXIT)
        keys = rows["number"] << 22 | np.where(bytewise, rows["first"].astype(np.int64) << 1 | 1, 0)
        order = np.argsort(keys, kind="stable")
        wanted = numbers << 22 | np.array([byte for _, byte, _ in places], np.int64) << 1 | 1
        at = np.searchsorted(keys[order], wanted, "right") - 1
        found: Numbers = np.where(at >= 0, order[at] + start + first, NO_ROW)
        # A pin that moves inside a message shares its number, so only the time tells them apart.
        pins = np.flatnonzero((rows["last"] == 0) & (rows["time"] != NO_TIME)).tolist()
        moves: dict[Place, int] = {
            (int(rows["number"][i]), 0, int(rows["time"][i])): i + start + first for i in pins
        }
        if moves:
            found[:] = [moves.get(place, row) for place, row in zip(places, found.tolist(), strict=True)]
        return found

    def event(self, row: int, item: Item = _NO_ITEM) -> Event:
        """The table does not hold the items; without one, the event has no bytes."""
        time, _, shape, code, first, last, _ = self.rows[row]
        return self.shapes[int(shape)]._replace(
            time=None if time == NO_TIME else time,
            item=item,
            code=None if code == NO_CODE else code,
            first=first,
            last=last,
        )

    def number(self, row: int) -> int:
        """Of the row's item."""
        return int(self.rows[row][1])

    def first_row(self, number: int) -> int:
        """Of an item, or else of the next that has any."""
        start = self.rows.start
        return start + bisect_left(self.rows.view(start)["number"], number)

    def severity(self, row: int) -> Severity | None:
        return SEVERITY_OF_MARK[int(self.rows[row][-1])]

    def findings_on(self, row: int) -> list[int]:
        """Their numbers, the gravest first."""
        if self.severity(row) is None:
            return []
        ordered = self._ordered.view()
        first, last = bisect_left(ordered["row"], row), bisect_right(ordered["row"], row)
        numbers = [*ordered["finding"][first:last].tolist(), *self._late.get(row, [])]
        held = [number for number in numbers if self.links.start <= number < self.links.end]
        return sorted(held, key=lambda number: -self.group_of(number).severity.rank)

    def group_of(self, finding: int) -> Group:
        return self.groups[int(self.links[finding][1])]

    def members(self, group: int) -> Numbers:
        """The numbers of a group's findings."""
        return self._members[group].view()

    def counts(self) -> list[int]:
        """How many findings of each group are held."""
        return [len(members) for members in self._members[:]]

    def drop(self, row: int, finding: int) -> None:
        self.rows.drop(row)
        self.links.drop(finding)
        self.findings.drop(finding)
        for members in self._members[:]:
            members.drop(members.start + int(np.searchsorted(members.view(), finding)))
        self._ordered.drop(self._ordered.start + bisect_left(self._ordered.view()["row"], row))
        for old in [old for old in list(self._late) if old < row]:
            del self._late[old]
