"""How many of its 16 burns each channel of a bank has used, going by the burns that are seen and by MaxBank."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..parts import BURNS


class BurnCount(NamedTuple):
    """Bounds on the burns that an OTP cell has used."""

    min: int = 0
    max: int = BURNS


class BurnCounts(Mapping[str, BurnCount]):
    """The counts of one bank, by channel."""

    def __init__(
        self, counts: Mapping[str, BurnCount], if_most_used: Mapping[str, int] | None = None
    ) -> None:
        self._counts = dict(counts)
        # After MaxBank has counted the most used channel: each one's burns, if it was that one.
        self.if_most_used = dict(if_most_used or {})
        self._if_counted: dict[
            str, int
        ] = {}  # the most burns of each channel, if a general acquire counts it
        self.sent: Counter[str] = Counter()  # the burns in this capture
        # The channels whose last burn is counted, though MaxBank has not shown it.
        self._taken_as_used: set[str] = set()
        self._had_room: set[str] = set()  # those whose last burn is known not to be a 17th

    def __getitem__(self, name: str) -> BurnCount:
        return self._counts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def either(self, other: "BurnCounts") -> "BurnCounts":
        """Return the counts of a bank that is this one or the other."""
        return BurnCounts(
            {
                name: BurnCount(min(count.min, other[name].min), max(count.max, other[name].max))
                for name, count in self.items()
            }
        )

    def allowing_for(self, other: "BurnCounts") -> "BurnCounts":
        """Return these counts, given that the other's burns may have gone to this bank."""
        counts = BurnCounts(self, self.if_most_used)
        for name, sent in other.sent.items():
            counts._add(name, sure=0, possible=sent)
        return counts

    def least(self, name: str) -> int:
        """Return a channel's lowest possible count. It is the most used one if no other can be."""
        left = self._may_be_most_used(self)
        return min(left[name], BURNS) if left.keys() == {name} else self[name].min

    def most_counted(self, among: Collection[str]) -> int:
        """Return the highest count that a general acquire can give, if it counts no other channels."""
        return max(min(self[name].max, self._if_counted.get(name, BURNS)) for name in among)

    def most(self, among: Collection[str]) -> int:
        """Return the burns that one of these channels has been sent, if MaxBank counts no others. It may exceed 16."""
        return min(self._may_be_most_used(among).values(), default=0)

    def most_of_burned(self, among: Collection[str]) -> int:
        """Do as `most`, for the channels that the capture has burned."""
        all_burned = self._may_be_most_used(among).keys() <= self.sent.keys()
        return max([self.most(among) * all_burned, *(self[name].min for name in self.sent)])

    def _may_be_most_used(self, among: Collection[str]) -> dict[str, int]:
        return {
            name: count
            for name, count in self.if_most_used.items()
            if self[name].max >= min(count, BURNS) and (name in among or self[name].min >= count)
        }

    def may_be_used_up(self, name: str) -> bool:
        """Return whether MaxBank has shown a channel with no burns left, which may be this one."""
        return self.if_most_used.get(name, 0) >= BURNS == self[name].max

    def had_room(self, name: str) -> bool:
        return name in self._had_room

    def burn(self, name: str, *, counted: bool) -> None:
        """Count a burn. `counted`: it is taken to use one of the channel's 16."""
        for names, belongs in (self._had_room, self[name].max < BURNS), (self._taken_as_used, counted):
            (names.add if belongs else names.discard)(name)
        if counted and name in self.if_most_used:
            self.if_most_used[name] += 1
        self._add(name, sure=counted, possible=1)
        self.sent[name] += 1

    def doubt_last(self, name: str) -> None:
        """Allow that the last burn, which has not read back, has used none of the 16."""
        if name in self._taken_as_used:
            self._taken_as_used.remove(name)
            self._add(name, sure=-1, possible=0)
            if name in self.if_most_used:
                self.if_most_used[name] -= 1

    def doubt_bank(self, name: str, *, counted_here: bool) -> None:
        """Allow for a burn that may have gone to either bank."""
        self.if_most_used = {}
        self._taken_as_used.discard(name)
        self._add(name, sure=-counted_here, possible=not counted_here)

    def _add(self, name: str, *, sure: int, possible: int) -> None:
        count = self[name]
        if name in self._if_counted:
            self._if_counted[name] += possible
        self._counts[name] = BurnCount(min(max(count.min + sure, 0), BURNS), min(count.max + possible, BURNS))

    def learn_not_blank(self, name: str) -> None:
        self._counts[name] = BurnCount(max(self[name].min, 1), self[name].max or BURNS)

    def learn(self, counted: Sequence[str], perhaps: Sequence[str], seen: BurnCount) -> None:
        """Learn that none of `counted` has more burns than `seen`, and one of `perhaps` has as many."""
        self._taken_as_used.difference_update(counted)
        for name in counted:
            self._counts[name] = self[name]._replace(max=min(self[name].max, seen.max))
        self._if_counted |= {name: seen.max for name in perhaps if name not in counted}
        holders = [name for name in perhaps if self[name].max >= seen.min]
        if len(holders) == 1:
            count = self[holders[0]]
            self._counts[holders[0]] = count._replace(min=max(count.min, seen.min))
        elif seen.min >= self.most(perhaps):
            self.if_most_used = {name: max(seen.min, self[name].min) for name in holders}

    def forget(self, name: str) -> None:
        self._counts[name], self.if_most_used, self._if_counted = BurnCount(), {}, {}

    def allow_for_any_burns(self) -> None:
        """Forget the upper bounds."""
        self._counts = {name: BurnCount(min=count.min) for name, count in self.items()}
        self._if_counted = {}
