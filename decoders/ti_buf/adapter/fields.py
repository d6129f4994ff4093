"""The fields of a message's bytes, annotated as they arrive: the capture may end before the message does."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

from ..core.bus import NACK
from ..core.device import Device
from ..core.layouts import ADDRESSES, GAIN_SWITCHES, IDS, POINTERS, WORDS, Mode
from ..core.parts import Part, Role, Target
from ..core.stepping import route
from ..core.wording import address_text, code_text
from .draft import Draft
from .labels import ANNOTATION, Mark, annotation

_MODES = {
    Mode.ACCESS: ("register access", "access", "R"),
    Mode.SINGLE_ACQUIRE: ("single acquire", "acquire", "A"),
    Mode.GENERAL_ACQUIRE: ("general acquire", "acquire all", "G"),
    Mode.INVALID: ("invalid mode", "invalid", "?"),
}
_LONGEST_ROUTE = 32  # words; no part has registers this far on
_NOTHING_MORE = 32  # bytes; a host passes them on in batches of this size

# From a word's two bytes, the annotations of its action bits (if it has any) and of its code.
WordReader = Callable[[bytes], tuple[list[Any] | None, list[Any]]]


@cache
def _address(byte: int) -> list[Any]:
    text, way = address_text(ADDRESSES[byte].address), "read" if ADDRESSES[byte].read else "write"
    return annotation("address", f"address {text}, {way}", f"{text} {way}", f"{text[2:]}{way[0].upper()}")


@cache
def _mode(mode: Mode) -> list[Any]:
    return annotation("mode", *_MODES[mode])


@cache
def _register(number: int, name: str | None) -> list[Any]:
    text = f"register {number:02X}"
    return annotation("register", f"{text}: {name}" if name else text, name or "", f"{number:02X}")


def _action(action: str, name: str | None) -> list[Any]:
    return annotation("action", f"{action} {name or ''}".strip(), action, action[0].upper())


@cache
def _code(code: int) -> list[Any]:
    return annotation("code", f"code {code}", str(code))


def _gain(switches: int) -> list[Any]:
    text = code_text("GAIN", switches)
    return annotation("code", f"gain {text}", text)


def _plain_word(raw: bytes) -> tuple[None, list[Any]]:
    text = f"{IDS[raw]:04X}"
    return None, annotation("code", f"word {text}", text)


@cache
def _register_word(name: str | None, writing: bool, otp: bool) -> WordReader:
    verbs = ("stage", "latch", "burn" if otp else "stage") if writing else ("read",) * 3
    stage, latch, burn = (_action(verb, name) for verb in verbs)

    def read(raw: bytes) -> tuple[list[Any], list[Any]]:
        word = WORDS[raw]
        code = _gain(GAIN_SWITCHES[raw]) if name == "GAIN" else _code(word.code)
        return latch if word.latch else burn if word.burn else stage, code

    return read


@lru_cache(1024)
def _readers(part: Part, pointer: int | None, writing: bool) -> list[WordReader]:
    """One for each word, by what is known of it when it has just come in."""

    def reader(target: Target) -> WordReader:
        coded = target.role is Role.REGISTER or (writing and target.role in (Role.AMBIGUOUS, Role.UNSURE))
        return _register_word(target.name, writing, part.otp) if coded else _plain_word

    if pointer is None or (part.otp and POINTERS[pointer].mode is not Mode.ACCESS):
        return []
    return [reader(route(part, pointer, count + 1, writing, False)[-1]) for count in range(_LONGEST_ROUTE)]


def _end(rises: Sequence[int]) -> int:
    """Where a byte's eighth bit ends."""
    return rises[8] if len(rises) == 9 else 2 * rises[7] - rises[6]


def annotate_head(draft: Draft, device: Device | None, marks: list[Mark]) -> int:
    """The address and the pointer, then any words. Returns how many more bytes the next field needs."""
    data, refused = draft.data, draft.acks[0] == NACK
    if device is None or (refused and not device.present):
        return _NOTHING_MORE
    if not draft.shown:
        marks.append((draft.rises[0][0], _end(draft.rises[0]), ANNOTATION, _address(data[0])))
        draft.shown = 1
    if refused:
        return _NOTHING_MORE
    if ADDRESSES[data[0]].read:
        draft.readers = _readers(device.chip.part, device.pointer, False)
    elif len(data) == 1:
        return 1
    else:
        _pointer(data[1], draft.rises[1], device.chip.part, marks)
        draft.readers, draft.shown = _readers(device.chip.part, data[1], True), 2
    return annotate_words(draft, draft.readers, marks)


def annotate_words(draft: Draft, readers: Sequence[WordReader], marks: list[Mark]) -> int:
    data, at = draft.data, draft.shown
    while (missing := at + 2 - len(data)) <= 0:
        index, high, end = (at - 1) // 2, draft.rises[at], _end(draft.rises[at + 1])
        action, code = (readers[index] if index < len(readers) else _plain_word)(bytes(data[at : at + 2]))
        if action is None:
            marks.append((high[0], end, ANNOTATION, code))
        else:
            marks += (high[0], high[6], ANNOTATION, action), (high[6], end, ANNOTATION, code)
        draft.shown = at = at + 2
    return missing


def _pointer(byte: int, rises: Sequence[int], part: Part, marks: list[Mark]) -> None:
    first, register = rises[0], byte
    if part.otp:
        pointer = POINTERS[byte]
        marks.append((first, rises[2], ANNOTATION, _mode(pointer.mode)))
        if pointer.mode is Mode.GENERAL_ACQUIRE:
            return
        first, register = rises[2], pointer.register
    marks.append((first, _end(rises), ANNOTATION, _register(register, part.target(register).name)))
