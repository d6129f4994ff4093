"""Collect what the traffic at one address shows of its part."""

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

from ..bus import ACK, NACK, UNSEEN, Ending, Message
from ..parts import BY_DIE_ID, Part, Role
from ..parts.layouts import (
    DIE_ID,
    GAIN_SWITCHES,
    GAINS,
    IDS,
    POINTERS,
    READ_AGAIN,
    WORDS,
    Mode,
    asks_for_burn,
)
from ..parts.relatives import RELATIVES_BY_DIE_ID
from ..parts.stepping import route
from .lookalikes import Lookalikes

_MOST_WORDS = 64  # longer messages tell no more


class Write(NamedTuple):
    """The shape of a write."""

    pointer: int
    ack: int  # of the pointer
    words: int
    burns: bool  # a word asks for a burn, and no usual mistake explains that


def _pointer_role(part: Part, byte: int) -> Role:
    """Return what a pointer byte addresses on a part, be it an access or an acquire."""
    pointer = POINTERS[byte]
    if not part.otp or pointer.mode is Mode.ACCESS:
        return part.target(byte).role
    return part.target(pointer.register).role if pointer.mode is not Mode.INVALID else Role.INVALID


def _must_ack(part: Part, byte: int) -> bool:
    role = _pointer_role(part, byte)
    if part.otp and POINTERS[byte].mode is not Mode.ACCESS:
        return role is Role.REGISTER  # the data sheets say nothing of an acquire that names no channel
    return role not in (Role.INVALID, Role.SPARE)


def _is_swapped_latch(words: bytes) -> bool:
    """Return whether the data is one word that would be a plain latch with its bytes swapped, as SMBus does."""
    swapped = WORDS[words[::-1]] if len(words) == 2 else None
    return swapped is not None and swapped.latch and not swapped.both_flags and not swapped.unused


class Evidence:
    """The die ID, the ACKs, the read-backs and the shapes of the writes at one address."""

    def __init__(self) -> None:
        self.answered = False
        self.die_id: int | None = None
        self.later_die_ids: set[int] = set()  # on a production line, they are other boards'
        self.lookalikes = Lookalikes()
        self.writes: set[Write] = set()
        self.codes: dict[int, int] = {}  # a code other than 0 that was sent for each pointer, if it walks
        self.lost: set[int] = set()  # those of the pointers that then read as 0
        self._holding: dict[int, set[int]] = {}  # by the pointer of a read, which words were other than 0
        self._downloads = False  # a download followed its Read Again
        self._pointer: int | None = None

    def take(self, message: Message, others: int) -> bool:
        """Note a message that was not NACKed. Return True if the conclusion may have changed."""
        data, news = message.data, not self.answered
        self.answered = True
        if self.die_id in BY_DIE_ID or self.die_id in RELATIVES_BY_DIE_ID:
            return self._take_later_die_id(data) if len(data) < 4 else False
        if early := self.lookalikes.undecided:
            self.lookalikes.take(message, others)
        if len(data) == 1:
            return news or early
        pointer, self._pointer = self._pointer, None
        if data[0] & 1:
            return (pointer is not None and self._take_read(pointer, message)) or news or early
        return self._take_write(message, early=early) or news

    def _take_later_die_id(self, data: bytes) -> bool:
        pointer, self._pointer = self._pointer, data[1] if len(data) == 2 and not data[0] & 1 else None
        if pointer != DIE_ID or len(data) != 3 or not data[0] & 1 or IDS[data[1:]] in self.later_die_ids:
            return False
        self.later_die_ids.add(IDS[data[1:]])
        return True

    def _take_write(self, message: Message, *, early: bool) -> bool:
        data = message.data
        if len(data) == 2 and message.acks[1] != NACK:
            self._pointer = data[1]
        # Where the capture broke off, the length says nothing.
        words = min((len(data) - 2) // 2, _MOST_WORDS) if message.ending is not Ending.OPEN else 0
        burns = asks_for_burn(data[2 : 2 + 2 * words], with_stray_bits=False)
        if burns and data[1] == READ_AGAIN:
            burns = GAIN_SWITCHES[data[2:4]] in GAINS  # Read Again's word may have any bits but D0
        burns = burns and not _is_swapped_latch(data[2:])
        shape = data[1], message.acks[1], words, burns
        if shape in self.writes and not early:
            return False
        self.writes.add(Write(*shape))
        for index in range(words if NACK not in message.acks else 0):
            if code := WORDS[data[2 + 2 * index : 4 + 2 * index]].code:
                self.codes[data[1] + index] = code
        return True

    def _take_read(self, pointer: int, message: Message) -> bool:
        # Once the master has NACKed, the chip lets go of SDA.
        data = message.data[1 : message.acks.find(NACK, 1) + 1 or None][: 2 * _MOST_WORDS]
        if pointer == DIE_ID and len(data) == 2:
            before, self.die_id = self.die_id, IDS[data]
            return before != self.die_id
        holding, known = self._holding.setdefault(pointer, set()), len(self.lost)
        codes = {at // 2: WORDS[data[at : at + 2]].code for at in range(0, len(data) - 1, 2)}
        new = {index for index, code in codes.items() if code} - holding
        holding |= new
        self.lost |= {
            pointer + index for index, code in codes.items() if not code and pointer + index in self.codes
        }
        return bool(new) or len(self.lost) > known

    def with_burns_of(self, broadcasts: Iterable["Evidence"]) -> "Evidence":
        """Return this evidence with the burns that were sent to several chips at once. Another may have ACKed them."""
        evidence = copy(self)
        burns = (write for each in broadcasts for write in each.writes if write.burns and write.ack != NACK)
        evidence.writes = self.writes | {write._replace(ack=UNSEEN) for write in burns}
        return evidence

    def interrupt(self) -> None:
        """Forget the pointer, since traffic was lost."""
        self._pointer = None
        self.lookalikes.interrupt()

    def note_download(self) -> None:
        """Note that a download followed the chip's Read Again."""
        self._downloads = True

    def impossible(self, part: Part) -> list[str]:
        """Return what the chip did that this part cannot do. What the firmware sent proves nothing."""
        acked = sorted({write.pointer for write in self.writes if write.ack == ACK})
        facts = [
            f"pointer {byte:02X} is ACKed" for byte in acked if _pointer_role(part, byte) is Role.INVALID
        ]
        for pointer, words in sorted(self._holding.items()):
            targets = route(part, pointer, _MOST_WORDS, writing=False)
            held = (targets[index] for index in sorted(words))
            facts += [
                f"pointer {each.pointer:02X} holds a code" for each in held if each.role is Role.RESERVED
            ]
        if self._downloads and not part.downloads:
            facts.append("an EEPROM download follows Read Again")
        return list(dict.fromkeys(facts))

    def unlikely(self, part: Part) -> list[str]:
        """Return what the chip did that this part does only on a faulty bus: it never ACKed a valid pointer."""
        refused = {write.pointer for write in self.writes if write.ack == NACK}
        refused -= {write.pointer for write in self.writes if write.ack == ACK}
        return [f"pointer {byte:02X} is NACKed" for byte in sorted(refused) if _must_ack(part, byte)]
