"""The fields of a message's bytes, annotated as they arrive: the capture may end before the message does."""

from functools import cache, lru_cache
from typing import Any

from ..core.bus import NACK
from ..core.device import Device
from ..core.layouts import ADDRESSES, GAIN_SWITCHES, IDS, POINTERS, WORDS, Mode
from ..core.parts import Role, Target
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
_LONGEST_ROUTE = 64  # words; no part has registers this far on
_NOWHERE = Target(Role.UNSURE)
_NOTHING_MORE = 64  # bytes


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


@cache
def _action(action: str, name: str | None) -> list[Any]:
    return annotation("action", f"{action} {name or ''}".strip(), action, action[0].upper())


@lru_cache(4096)
def _code(code: int, gain: bool = False) -> list[Any]:
    text = code_text("GAIN" if gain else None, code)
    return annotation("code", f"{'gain' if gain else 'code'} {text}", text)


def _end(rises: Any) -> int:
    """Where a byte's eighth bit ends."""
    return int(2 * rises[7] - rises[6] if len(rises) < 9 else rises[8])


def annotate_fields(draft: Draft, device: Device | None, marks: list[Mark]) -> int:
    """Mark what is whole and not yet shown. Returns how many more bytes the next field needs."""
    data, rises, at = draft.data, draft.rises, draft.shown
    if device is None or (draft.acks[0] == NACK and not device.present):
        return _NOTHING_MORE
    if at == 0:
        marks.append((rises[0][0], _end(rises[0]), ANNOTATION, _address(data[0])))
        draft.shown = at = 1
    if draft.acks[0] == NACK:
        return _NOTHING_MORE
    part, writing = device.chip.part, not data[0] & 1
    pointer = device.pointer
    if writing:
        if len(data) == 1:
            return 1
        pointer = data[1]
        if at == 1:
            _pointer(draft, device, marks)
            at = 2
        if part.otp and POINTERS[pointer].mode is not Mode.ACCESS:
            pointer = None
    while at + 2 <= len(data):
        count = (at + 1) // 2
        known = pointer is not None and count <= _LONGEST_ROUTE
        target = route(part, pointer or 0, count, writing, False)[-1] if known else _NOWHERE
        raw, high, end = bytes(data[at : at + 2]), rises[at], _end(rises[at + 1])
        word, at = WORDS[raw], at + 2
        if target.role is not Role.REGISTER and not (
            writing and target.role in (Role.AMBIGUOUS, Role.UNSURE)
        ):
            text = f"{IDS[raw]:04X}"
            marks.append((high[0], end, ANNOTATION, annotation("code", f"word {text}", text)))
            continue
        action = "latch" if word.latch else "burn" if word.burn and part.otp else "stage"
        marks.append((high[0], high[6], ANNOTATION, _action(action if writing else "read", target.name)))
        code = _code(GAIN_SWITCHES[raw], True) if target.name == "GAIN" else _code(word.code)
        marks.append((high[6], end, ANNOTATION, code))
    draft.shown = at
    return at + 2 - len(data)


def _pointer(draft: Draft, device: Device, marks: list[Mark]) -> None:
    part, rises, register = device.chip.part, draft.rises[1], draft.data[1]
    first = rises[0]
    if part.otp:
        pointer = POINTERS[register]
        marks.append((first, rises[2], ANNOTATION, _mode(pointer.mode)))
        if pointer.mode is Mode.GENERAL_ACQUIRE:
            return
        first, register = rises[2], pointer.register
    marks.append((first, _end(rises), ANNOTATION, _register(register, part.target(register).name)))
