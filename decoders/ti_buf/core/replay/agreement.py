"""Reduce the findings of several explanations of one chip to what holds under all of them."""

from collections.abc import Callable, Mapping, Sequence

from ..records import Finding
from ..rules import Severity

Describe = Callable[[Sequence[str]], str]  # puts some explanations in words, such as "on a BUF08832"
_Key = tuple[str, int | None, int]


def _key(finding: Finding) -> _Key:
    return finding.rule, finding.number, finding.byte


def _rank(finding: Finding) -> int:
    return finding.severity.rank


class Agreement:
    """Compares what each explanation finds at one address, step by step."""

    def __init__(self, describe: Describe, *, with_notes: bool, one_chip: bool = True) -> None:
        self._describe = describe
        self._with_notes = with_notes  # what is wrong under some explanations is a note that names them
        self._one_chip = one_chip  # or else faults at different times may be those of different chips
        self.undecided: dict[str, None] = {}  # the rules that fired under some explanations only
        self._noted: set[tuple[str, tuple[str, ...]]] = set()
        self._worst: dict[str, Finding] = {}  # for each explanation, of those that were not reported
        self._reported = Severity.NOTE.rank

    def merge(self, found: Mapping[str, Sequence[Finding]], wording: Sequence[Finding] = ()) -> list[Finding]:
        """Return what to report, given each explanation's new findings. `wording` has texts that suit them all."""
        keyed = {name: {_key(finding): finding for finding in findings} for name, findings in found.items()}
        texts, merged = {_key(finding): finding for finding in wording}, []
        for key in list(next(iter(keyed.values()))):
            if all(key in each for each in keyed.values()):
                versions = {name: each.pop(key) for name, each in keyed.items()}
                # What is a fault in every case weighs as much as the worst harm that it may do.
                mildest, worst = (choose(versions.values(), key=_rank).severity for choose in (min, max))
                severity = mildest if mildest is Severity.NOTE else worst
                merged.append((texts.get(key) or self._combined(versions))._replace(severity=severity))
        rest = {name: list(each.values()) for name, each in keyed.items()}
        if all(rest.values()):
            merged += self._same_message(rest)
        self._reported = max([self._reported, *map(_rank, merged)])
        return [*merged, *self._notes(rest), *self.conclude(list(found))]

    def _same_message(self, rest: dict[str, list[Finding]]) -> list[Finding]:
        """Take out and report a message that is wrong under every explanation, though not in the same way."""
        worst = {name: max(findings, key=_rank) for name, findings in rest.items()}
        if len({finding.number for finding in worst.values()}) > 1:
            return []
        for name, finding in worst.items():
            rest[name].remove(finding)
        return [self._combined(worst)]

    def _combined(self, versions: Mapping[str, Finding], *, always_named: bool = False) -> Finding:
        """Return the mildest version, with the words of each."""
        by_text: dict[str, list[str]] = {}
        for name, finding in versions.items():
            by_text.setdefault(finding.message, []).append(name)
        mildest = min(versions.values(), key=_rank)
        if len(by_text) == 1 and not always_named:
            return mildest
        return mildest._replace(
            message="; ".join(f"{self._describe(names)}, {text}" for text, names in by_text.items())
        )

    def _notes(self, rest: Mapping[str, list[Finding]]) -> list[Finding]:
        """Remember what only some explanations found, and return a note for each rule's first time."""
        by_rule: dict[str, dict[str, Finding]] = {}
        for name, findings in rest.items():
            for finding in findings:
                by_rule.setdefault(finding.rule, {}).setdefault(name, finding)
                if self._one_chip and (name not in self._worst or _rank(finding) > _rank(self._worst[name])):
                    self._worst[name] = finding
        notes = []
        for rule, versions in by_rule.items():
            if any(finding.severity is not Severity.NOTE for finding in versions.values()):
                self.undecided[rule] = None
            if self._with_notes and (rule, tuple(versions)) not in self._noted:
                self._noted.add((rule, tuple(versions)))
                note = self._combined(versions, always_named=True)
                notes.append(note._replace(severity=Severity.NOTE, parts=tuple(versions)))
        return notes

    def start_another_chip(self) -> None:
        """Forget the faults that only some explanations had, since the next chip may be another part."""
        self._worst, self._reported = {}, Severity.NOTE.rank

    def unreported_fault(self, explanation: str) -> Finding | None:
        """Return the worst error or warning that only some explanations have had, for one of them."""
        worst = self._worst.get(explanation)
        return worst if worst is not None and _rank(worst) > self._reported else None

    def conclude(self, explanations: Sequence[str]) -> list[Finding]:
        """Return a finding if each explanation that is left has had a fault that is worse than any reported."""
        worst = {name: self._worst[name] for name in explanations if name in self._worst}
        if not worst or len(worst) < len(explanations) or min(map(_rank, worst.values())) <= self._reported:
            return []
        finding, last = self._combined(worst), max(worst.values(), key=lambda each: each.number or 0)
        self._reported = _rank(finding)
        if len({each.rule for each in worst.values()}) == 1:
            return [finding]
        text = f"the traffic has a fault in every case: {finding.message}"
        return [last._replace(rule="fault-in-every-case", severity=finding.severity, message=text, parts=())]
