"""Keep count of what the firmware does to one chip, for its summary."""

from collections import Counter
from collections.abc import Iterable

from ..bus import ACK, NACK, Ending, Message
from ..model.bank import Bank
from ..model.cell import Origin
from ..model.vcom import fixed_bits_explain, limits_in
from ..parts import Channel, Part
from ..parts.layouts import WORDS
from ..parts.stepping import route
from ..summary import Burned

_LONGEST_WRITE = 130  # bytes; every register is nearer than this


class Activity:
    """The counts, the last writes and the burns of one chip."""

    def __init__(self) -> None:
        # By "nack", "reset", "power-on", "acquire", "trigger" or "BKSEL edge", or by a rule that is noted once.
        self.counts: Counter[str] = Counter()
        self.transfers = 0
        self.last_answered = -1  # the number of the last message that it was seen to answer
        self.clock = 0
        self.burned: dict[tuple[int | None, str], Burned] = {}
        self.read_codes: dict[str, int] = {}
        self.dropped: set[str] = set()
        self._first: Message | None = None
        self._last: Message | None = None
        # Whole messages, so that a saturated bus costs one entry a message and not one a word.
        self._writes: dict[tuple[int | None, int, int, int], Message] = {}
        self._read: set[tuple[int | None, str]] = set()  # the cells whose stored value the firmware knows
        self._unverified: set[tuple[int | None, str]] = set()  # not read since their last burn
        self._burns_this_boot: Counter[tuple[int | None, str]] = Counter()

    @property
    def span(self) -> int | None:
        """The time from the first transfer to the end of the last."""
        if (
            self._first is None
            or self._last is None
            or self._first.time is None
            or self._last.last_time is None
        ):
            return None
        return self._last.last_time - self._first.time

    def happened(self) -> set[str]:
        """Return the kinds of thing that happened; see Rule.after."""
        return {*+self.counts, *["burn"] * bool(self.burned), *["write"] * bool(self._writes)}

    def count(self, what: str) -> int:
        """Count something that happens, and return how often it has."""
        self.counts[what] += 1
        return self.counts[what]

    def message(self, message: Message) -> None:
        """Count a message to the chip. A read that follows another message after Sr is the same transfer."""
        last, self._last = self._last, message
        if last is None:
            self._first = message
        if message.acks[0] == ACK or message.answered:
            self.last_answered = message.number
        reads = message.data[0] & 1
        if (
            not reads
            or last is None
            or last.ending is not Ending.RESTART
            or last.number + 1 != message.number
        ):
            self.transfers += 1
        if message.clock is not None and message.clock > self.clock:
            self.clock = message.clock
        if NACK in message.acks and (not reads or message.acks[0] == NACK):
            self.count("nack")

    def drop(self, names: Iterable[str]) -> None:
        """Note staged words that are lost without a latch."""
        self.dropped.update(names)

    def write(self, message: Message, bank: int | None) -> None:
        """Note a write. It replaces an earlier one only if it is sure to set the same registers."""
        data = message.data
        sets = 0 if WORDS[data[2:4]].burn else message.acks.find(NACK, 0, _LONGEST_WRITE)
        self._writes[bank, data[1], len(data) if len(data) < _LONGEST_WRITE else _LONGEST_WRITE, sets] = (
            message
        )

    def written(self, part: Part) -> dict[int | None, dict[str, int]]:
        """Return the last code that was written to each channel, by bank."""
        banks: dict[int | None, dict[str, int]] = {}
        for (selected, pointer, length, _), message in sorted(
            self._writes.items(), key=lambda entry: entry[1].number
        ):
            data = message.data[: length if NACK not in message.acks else message.acks.index(NACK)]
            for index, target in enumerate(route(part, pointer, length // 2 - 1, writing=True)):
                word = data[2 + 2 * index : 4 + 2 * index]
                if target.channel and len(word) == 2 and not (part.otp and WORDS[word].burn):
                    bank = selected if target.bank is None else target.bank
                    banks.setdefault(bank, {})[target.channel.name] = target.channel.code_in(word)
        return {
            bank: {name: codes[name] for name in part.channels if name in codes}
            for bank, codes in banks.items()
        }

    def read(self, bank: Bank, channel: Channel, code: int) -> None:
        """Note a read, before the model learns from it."""
        name = channel.name
        self.read_codes[name] = code
        cell, register = (bank.number, name), bank.registers[name]
        from_otp = register is bank.otp[name]
        if from_otp or register.origin not in (Origin.WRITE, Origin.BURN):
            self._read.add(cell)
        # A limit gives its own code for any beyond it, so that code verifies nothing.
        at_limit = channel.limits is not None and code in limits_in(channel, bank.registers)
        if from_otp and cell in self._unverified and not at_limit:
            self._unverified.remove(cell)
            burned = self.burned[cell]
            good = burned._replace(verified=burned.verified + 1)
            self.burned[cell] = (
                good
                if code == burned.code or fixed_bits_explain(channel, code, burned.code)
                else burned._replace(failed=burned.failed + 1, wrong_code=code)
            )

    def burn(self, bank: Bank, name: str, code: int, *, stored: bool) -> None:
        """Note a burn that the model has just applied."""
        cell = bank.number, name
        before = self.burned.get(cell) or Burned(name, bank.number, code, 0, 0, read_first=True)
        self._burns_this_boot[cell] += 1
        self.burned[cell] = before._replace(
            code=code,
            times=before.times + 1,
            most_in_one_boot=max(before.most_in_one_boot, self._burns_this_boot[cell]),
            read_first=before.read_first and cell in self._read,
            doubtful=before.doubtful + (not stored),
            used=(bank.burns[name].min, bank.burns[name].max),
        )
        self._read.discard(cell)
        self._unverified.add(cell)

    def recount(self, bank: Bank) -> None:
        """Take up the counts of the burned cells, which MaxBank may have narrowed."""
        for name in bank.burns.sent:
            if burned := self.burned.get((bank.number, name)):
                self.burned[bank.number, name] = burned._replace(
                    used=(bank.burns[name].min, bank.burns[name].max)
                )

    def is_unverified(self, bank: Bank, name: str) -> bool:
        return (bank.number, name) in self._unverified

    def was_verified(self, name: str, code: int | None) -> bool:
        """Return whether a channel was last burned to a code, and each of its burns read back right after a load."""
        cells = [each for each in self.burned.values() if (each.channel, each.code) == (name, code)]
        return bool(cells) and all(each.verified == each.times for each in cells)

    def failures(self, name: str) -> int:
        """Return how many burns of a channel have read back as another code."""
        return sum(each.failed for each in self.burned.values() if each.channel == name)

    def power_on(self, *, new_chip: bool) -> None:
        if new_chip:
            self._unverified.clear()
        self.count("power-on")
        self._read.clear()
        self._burns_this_boot.clear()
