"""A message that writes to a BUF: its pointer, then words or an acquire."""

from collections.abc import Sequence

from ..bus import NACK, Ending, Message
from ..model.cell import Cell, Origin
from ..parts import READ_ONLY, Channel, ChannelKind, Role, Target
from ..parts.layouts import POINTERS, READ_AGAIN, READS_AGAIN, WORDS, Mode
from ..parts.stepping import route
from ..records import Kind, cause_at
from ..wording import unread_text
from .acquires import acquire
from .burns import burn
from .codes import judge_code
from .device import Device, PinsUpTo, Trigger
from .truncated_writes import cut_pointer, cut_word, judge_cut
from .unmapped_writes import apply_unmapped_word, judge_unmapped_end, starts_in_padding, vcom_hint
from .waits import is_blamed, judge_after_load

# Looking a member up on its enum is slow enough to show on a saturated bus.
_ACCESS, _OPEN, _GAMMA, _WRITE = Mode.ACCESS, Ending.OPEN, ChannelKind.GAMMA, Origin.WRITE
_STAGE, _LATCH, _GAIN = Kind.STAGE, Kind.LATCH, ChannelKind.GAIN
_BOTH_FLAGS = "D14 is set beside D15, so it is not burned"


def write(device: Device, message: Message, ready: bool, pins_up_to: PinsUpTo | None) -> None:
    """Judge and apply a write. `ready` is False if the chip may not have been listening."""
    data, part = message.data, device.chip.part
    if len(data) == 1:
        _address_alone(device, message)
        return
    device.pointer.forget()
    pointer = POINTERS[data[1]]
    if part.otp and pointer.mode is not _ACCESS:
        if acquire(device, message, pointer, ready=ready):
            judge_cut(device, message)
        return
    target = part.target(data[1])
    plain = target.channel is not None and message.acks[1] != NACK
    if not plain and not _judge_pointer(device, message, target, ready=ready):
        _ignored(device, message, target)
        return
    if len(data) > 3:
        _words(device, message, ready, pins_up_to)
    elif len(data) == 2:
        _pointer_alone(device, message, target, ready=ready)
    if len(data) % 2 or message.cut:
        cut_word(device, message, ready=ready)


def _address_alone(device: Device, message: Message) -> None:
    if message.cut:
        cut_pointer(device, message)
    else:
        device.log.event(Kind.PROBE, message)


def _pointer_alone(device: Device, message: Message, target: Target, *, ready: bool) -> None:
    if not message.cut:
        device.pointer.set(message.data[1], trusted=ready)
    note = READ_ONLY.get(target.role, "")
    device.log.event(
        Kind.POINTER, message, pointer=target.pointer, channel=target.name, bank=target.bank, note=note
    )


def _judge_pointer(device: Device, message: Message, target: Target, *, ready: bool) -> bool:
    """Judge a pointer that is NACKed or names no register. Return True if the chip takes it."""
    pointer, part, refused = message.data[1], device.chip.part, message.acks[1] == NACK
    has_data = len(message.data) > 2
    if target.role is Role.INVALID:
        lack = f"{part.name} has no" if part.identified else "no OTP part has a"
        text = f"{lack} register at pointer {pointer:02X}" + (", and the chip NACKs it" if refused else "")
        device.log.finding("pointer-invalid", message, text, byte=1)
        return False
    if target.role in (Role.RESERVED, Role.SPARE) and has_data and not starts_in_padding(part, message):
        text = f"the write starts at pointer {pointer:02X}, which stores nothing"
        device.log.finding("reserved-register", message, text + vcom_hint(part, pointer), byte=1)
    elif target.role in READ_ONLY and has_data:
        text = f"data is written to pointer {pointer:02X}, the read-only {READ_ONLY[target.role]} register"
        device.log.finding("write-read-only", message, text, byte=2)
    elif (
        refused
        and ready
        and not device.loses_power_in(message, by_byte=1)
        and target.role not in (Role.SPARE, Role.UNSURE)
    ):
        device.log.finding(
            "data-nack", message, f"the chip NACKs pointer {pointer:02X}, which is valid", byte=1
        )
    return not refused


def _ignored(device: Device, message: Message, target: Target) -> None:
    note = "NACKed" if message.acks[1] == NACK else "no such register"
    device.log.event(
        Kind.POINTER, message, pointer=message.data[1], channel=target.name, note=note + unread_text(message)
    )
    if len(message.data) > 3 and NACK not in message.acks[1:4]:
        device.chip.forget_after(WORDS[message.data[2:4]])


def _words(device: Device, message: Message, ready: bool, pins_up_to: PinsUpTo | None) -> None:
    """Apply each whole word."""
    data, chip = message.data, device.chip
    targets = route(
        chip.part, data[1], len(data) // 2 - 1, writing=True, finished=message.ending is not _OPEN
    )
    refused = message.acks.index(NACK) if NACK in message.acks else len(data)
    device.activity.write(message, chip.bank.number if chip.part.otp else None)
    undisturbed = ready and pins_up_to is None and device.busy.load is None and refused == len(data)
    staged = (
        _stage_gammas(device, message, targets)
        if undisturbed and chip.holds_outputs and device.board.vsh is None
        else 0
    )
    at = 2 * staged
    for target in targets[staged:]:
        at += 2
        if pins_up_to is not None:
            pins_up_to(at + 1)
        idle = undisturbed or judge_after_load(device, message, "a word is written", byte=at, acts_at=at + 2)
        burns = chip.part.otp and WORDS[data[at : at + 2]].burn
        if target.channel is None or burns or not (idle and ready) or at + 1 >= refused:
            _unusual_word(device, message, at, target, listening=idle and ready, refused=refused)
        else:
            _plain_word(device, message, at, target, target.channel)
    if targets[-1].channel is None:
        judge_unmapped_end(device, message, targets)


def _stage_gammas(device: Device, message: Message, targets: Sequence[Target]) -> int:
    """Stage the faultless gamma words that open a write, and return how many there are.

    It does what `_plain_word` would. Most words on a saturated bus are such, and this takes half the time.
    """
    data, at, bank, listening = message.data, 2, device.chip.bank_of(targets[0]), device.log.wants_events
    for target in targets:
        word, channel = WORDS[data[at : at + 2]], target.channel
        if channel is None or channel.kind is not _GAMMA or word.latch or word.burn or word.unused:
            break
        if not channel.code_min <= word.code <= channel.code_max:
            break
        bank.stage(channel.name, Cell(word.code, _WRITE, message, at))
        if listening:
            device.word_event(_STAGE, message, at, target, word.code)
        at += 2
    return at // 2 - 1


def _plain_word(device: Device, message: Message, at: int, target: Target, channel: Channel) -> None:
    """Apply a word that the chip is sure to have taken into a register."""
    chip, limits, data = device.chip, device.limit_checks, message.data[at : at + 2]
    word, code, before = WORDS[data], channel.code_in(data), chip.outputs
    cell = Cell(code, _WRITE, message, at)
    if channel.kind is not _GAMMA:
        limits.note_write()
    if (
        word.unused
        or not channel.code_min <= code <= channel.code_max
        or channel.kind is _GAIN
        or device.board.vsh is not None
    ):
        judge_code(device, message, at, channel, staged=None if word.latch else cell)
    chip.write(chip.bank_of(target), channel.name, cell, latch=word.latch)
    if word.latch and device.staged_codes.waiting:
        device.staged_codes.judge()
    if device.log.wants_events:
        device.word_event(
            _LATCH if word.latch else _STAGE,
            message,
            at,
            target,
            code,
            _BOTH_FLAGS if word.both_flags and chip.part.otp else "",
        )
    if word.latch and limits.due:
        limits.judge_latch(message, at, before)


def _unusual_word(
    device: Device, message: Message, at: int, target: Target, *, listening: bool, refused: int
) -> None:
    """Apply a word that is no plain write. `refused` is the first byte of the message that was NACKed."""
    load = device.busy.load
    blamed = not listening and (is_blamed(device) or bool(load and load.reported))
    if refused in (at, at + 1) and not blamed and not device.loses_power_in(message, by_byte=refused):
        _judge_nack(device, message, refused, target)
    chip, data, taken = device.chip, message.data[at : at + 2], listening and at + 1 < refused
    word, channel = WORDS[data], target.channel
    # Where the chip may have been busy and no finding says so, a read can still show that the word was lost.
    expected = at + 1 < refused and not blamed
    if target.role is Role.READ_AGAIN:
        note = _read_again(device, message, at) or ("" if taken else "may not have been taken")
        device.word_event(Kind.READ_AGAIN, message, at, target, int.from_bytes(data), note)
    elif channel is None:
        if target.role is Role.UNSURE and (at, target.pointer) == (2, READ_AGAIN) and READS_AGAIN[data]:
            device.note_trigger(Trigger(message, cause_at(message, at, "Read Again"), resets=False))
        note = apply_unmapped_word(device, target, word) + (", NACKed" if at + 1 >= refused else "")
        device.word_event(Kind.FILLER, message, at, target, int.from_bytes(data), note)
    elif word.burn and chip.part.otp:
        burn(device, message, at, target, taken=taken, expected=expected)
    else:
        code = channel.code_in(data)
        judge_code(device, message, at, channel)
        cell = Cell(code, _WRITE, message, at)
        chip.maybe_write(
            chip.bank_of(target), channel.name, cell.unconfirmed() if expected else cell, latch=word.latch
        )
        if word.latch:
            device.limit_checks.skip_latch()
        device.word_event(_LATCH if word.latch else _STAGE, message, at, target, code, _doubt(at, refused))


def _doubt(at: int, refused: int) -> str:
    return ("NACKed, so it " if at + 1 >= refused else "") + "may not have been stored"


def _judge_nack(device: Device, message: Message, byte: int, target: Target) -> None:
    """Report a NACKed data byte, unless the write has a finding for going there at all."""
    if target.role is Role.REGISTER or target.role is Role.READ_AGAIN:
        text = f"the chip NACKs a data byte for {target.name or 'Read Again'}, so the word may not be stored"
        device.log.finding("data-nack", message, text, byte=byte)
    elif target.role is Role.RESERVED and device.chip.part.target(message.data[1]).role is Role.REGISTER:
        text = (
            f"the chip NACKs the filler word at pointer {target.pointer:02X}, so the rest may not be stored"
        )
        device.log.finding("data-nack", message, text, byte=byte)


def _read_again(device: Device, message: Message, at: int) -> str:
    """Apply a word at the Read Again pointer. Return why it is ignored, if it is."""
    asked = READS_AGAIN[message.data[at : at + 2]]
    if asked:
        # If EN rises in time and a download comes after all, it counts.
        device.restart(Trigger(message, cause_at(message, at, "Read Again"), resets=False))
    if asked and device.chip.pins["EN"] != 0:
        return ""
    reason = "EN is low" if asked else "D0 is 0"
    device.log.finding(
        "read-again-ignored", message, f"Read Again starts no download, because {reason}", byte=at
    )
    return f"ignored: {reason}"
