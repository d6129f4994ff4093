"""A message that writes to a BUF: its pointer, then words or an acquire."""

from collections.abc import Callable

from .acquires import acquire
from .burns import burn
from .bus import NACK, Ending, Message
from .codes import judge_code, judge_vcom
from .device import Device
from .figures import counted
from .layouts import GAIN_SWITCHES, POINTERS, READS_AGAIN, WORDS, Mode, Word
from .memory import Cell
from .parts import GAIN, READ_ONLY, VCOM, Role, Target
from .records import Kind, cause_at
from .stepping import route
from .waits import byte_time

PinsUpTo = Callable[[int], None]  # applies the pin changes that come before so many bytes are in
_MODES = {
    Role.REVISION: "die revision",
    Role.DIE_ID: "die ID",
    Role.RAW_MEMORY: "raw memory",
    Role.MAXBANK: "MaxBank",
}


def write(
    device: Device, message: Message, ready: bool, hs: bool | None, pins_up_to: PinsUpTo | None
) -> None:
    """`ready` is False if the chip may not have been listening."""
    data, part = message.data, device.chip.part
    if len(data) == 1:
        device.log.event(Kind.PARTIAL if message.cut else Kind.PROBE, device.address, message)
        if message.cut:
            device.pointer = None
            _judge_ending(device, message, None, ready)
        return
    device.pointer = None
    pointer = POINTERS[data[1]]
    if part.otp and pointer.mode is not Mode.ACCESS:
        if acquire(device, message, pointer, ready, hs):
            _judge_ending(device, message, None, ready)
        return
    target = part.target(data[1])
    plain = target.role is Role.REGISTER and message.acks[1] != NACK
    if not plain and not _judge_pointer(device, message, target, ready):
        _ignored(device, message, target)
        return
    count = (len(data) - 2) // 2
    if count:
        _words(device, message, count, ready, hs, pins_up_to)
    elif len(data) == 2:
        device.pointer = data[1] if ready and not message.cut else None
        note = _MODES.get(target.role, "")
        device.log.event(
            Kind.POINTER, device.address, message, 0, 2, data[1], target.name, None, target.bank, note
        )
    if len(data) % 2 or message.cut:
        _judge_ending(device, message, route(part, data[1], count + 1, True)[-1], ready, target.role)


def _judge_pointer(device: Device, message: Message, target: Target, ready: bool) -> bool:
    """True if the chip takes the pointer."""
    pointer, part, refused = message.data[1], device.chip.part, message.acks[1] == NACK
    has_data = len(message.data) > 2
    if target.role is Role.INVALID:
        name = part.name if part.identified else "no OTP part"
        text = f"{name} has {'no ' if part.identified else 'a '}register at pointer {pointer:02X}"
        device.report("pointer-invalid", message, 1, text + (", and NACKs it" if refused else ""))
        return False
    if target.role in (Role.RESERVED, Role.SPARE) and has_data:
        device.report(
            "reserved-register",
            message,
            1,
            f"the write starts at pointer {pointer:02X}, which stores nothing",
        )
    elif target.role in READ_ONLY and has_data:
        text = f"data is written to pointer {pointer:02X}, the read-only {_MODES[target.role]} register"
        device.report("write-read-only", message, 2, text)
    elif refused and ready and target.role not in (Role.SPARE, Role.UNSURE):
        device.report("data-nack", message, 1, f"the chip NACKs pointer {pointer:02X}, which is valid")
    return not refused


def _ignored(device: Device, message: Message, target: Target) -> None:
    refused = message.acks[1] == NACK
    note = "NACKed" if refused else "no such register"
    device.log.event(
        Kind.POINTER, device.address, message, pointer=message.data[1], channel=target.name, note=note
    )
    if len(message.data) > 3 and NACK not in message.acks[1:4]:
        device.chip.forget_everything() if WORDS[message.data[2:4]].burn else device.chip.forget_registers()


def _words(
    device: Device, message: Message, count: int, ready: bool, hs: bool | None, pins_up_to: PinsUpTo | None
) -> None:
    data, chip, log = message.data, device.chip, device.log
    otp, listening = chip.part.otp, log.on_event is not None
    targets = route(chip.part, data[1], count, True, message.ending is not Ending.OPEN)
    refused = message.acks.find(NACK, 2) if NACK in message.acks else len(data)
    if refused < 0:
        refused = len(data)
    register, at, doubted = Role.REGISTER, 0, False
    for target in targets:
        at += 2
        if pins_up_to is not None:
            pins_up_to(at + 1)
        sure = ready
        if device.loading is not None:
            sure &= device.done_loading(message, at, byte_time(message, at + 2, hs), "a word is written")
        word = WORDS[data[at : at + 2]]
        if target.role is not register or (word.burn and otp) or not sure or at + 1 >= refused:
            doubted = _unusual(device, message, at, target, word, sure, refused, doubted)
            continue
        code = word.code
        if target.slot >= VCOM and otp:
            code = GAIN_SWITCHES[data[at : at + 2]] if target.slot == GAIN else code
            device.vcom_written = True
            judge_code(device, message, at, target, word)
        elif word.unused or not target.least <= code <= target.most:
            judge_code(device, message, at, target, word)
        before = chip.outputs
        chip.write(target, Cell(code, "the write", message, at), word.latch)
        if listening:
            kind, bank = Kind.LATCH if word.latch else Kind.STAGE, chip.bank_of(target).number
            first = at if at > 2 else 0
            log.event(kind, device.address, message, first, at + 2, target.pointer, target.name, code, bank)
        if word.latch and device.vcom_written:
            judge_vcom(device, message, at, before)


def _unusual(
    device: Device,
    message: Message,
    at: int,
    target: Target,
    word: Word,
    sure: bool,
    refused: int,
    doubted: bool,
) -> bool:
    """A word that is no plain write. `doubted` and the result: the run of words has had its finding."""
    chip, role = device.chip, target.role
    taken = sure and at + 1 < refused
    if refused in (at, at + 1) and sure and not doubted and role in (Role.REGISTER, Role.READ_AGAIN):
        text = f"the chip NACKs a data byte for {target.name or 'Read Again'}, so the word may not be stored"
        device.report("data-nack", message, refused, text)
    if role is Role.REGISTER and word.burn and chip.part.otp:
        burn(device, message, at, target, word, taken)
        return doubted
    kind, code, note = Kind.FILLER, int.from_bytes(message.data[at : at + 2]), "stored nowhere"
    if role is Role.READ_AGAIN:
        kind, note = Kind.READ_AGAIN, _read_again(device, message, at, taken)
    elif role is Role.REGISTER:
        code = GAIN_SWITCHES[message.data[at : at + 2]] if target.name == "GAIN" else word.code
        kind, note = Kind.LATCH if word.latch else Kind.STAGE, "may not have been stored"
        chip.maybe_write(target, code)
    elif role is Role.OVERRUN or role is Role.AMBIGUOUS or role is Role.UNSURE:
        note = (
            "lands where the data sheet does not say"
            if role is not Role.UNSURE
            else "its use depends on the part"
        )
        doubted = doubted or _judge_stray(device, message, at, role)
        _forget_stray(device, role, word)
    if word.latch and role not in (*READ_ONLY, Role.READ_AGAIN):
        chip.maybe_latch()
        device.vcom_written = False
    bank = chip.bank_of(target).number if role is Role.REGISTER else None
    first = at if at > 2 else 0
    device.log.event(
        kind, device.address, message, first, at + 2, target.pointer, target.name, code, bank, note
    )
    return doubted


def _judge_stray(device: Device, message: Message, at: int, role: Role) -> bool:
    part = device.chip.part
    extra = counted((len(message.data) - at) // 2, "word")
    if role is Role.OVERRUN and part.target(message.data[1]).role in (Role.REGISTER, Role.READ_AGAIN):
        text = f"the write from pointer {message.data[1]:02X} runs {extra} past the last that the data sheet accounts for"
        device.report("write-overrun", message, at, text)
    elif role is Role.AMBIGUOUS and message.ending is not Ending.OPEN:
        text = f"the write ends {extra} after OUT8; VCOM is either the 1st or the 11th after it, so it is now unknown"
        device.report("pointer-ambiguous", message, at, text)
    return role is not Role.UNSURE


def _forget_stray(device: Device, role: Role, word: Word) -> None:
    chip = device.chip
    if word.burn and chip.part.otp:
        chip.forget_everything()
    elif role is Role.OVERRUN:
        chip.forget_registers()
    else:
        for slot in (VCOM,) if role is Role.AMBIGUOUS else range(VCOM, len(chip.outputs)):
            chip.bank.registers[slot] = Cell()


def _read_again(device: Device, message: Message, at: int, taken: bool) -> str:
    assert device.master is not None
    reason = ""
    if not READS_AGAIN[message.data[at : at + 2]]:
        reason = "D0 is 0"
    elif device.chip.pins["EN"] == 0:
        reason = "EN is low"
    if reason:
        device.report("read-again-ignored", message, at, f"Read Again starts no download, because {reason}")
        return f"ignored: {reason}"
    time = message.time if message.end is None else message.end
    device.master.trigger(time, cause_at(message, at, "Read Again"), powered_on=False)
    return "" if taken else "may not have been taken"


def _judge_ending(
    device: Device, message: Message, target: Target | None, ready: bool, start: Role = Role.REGISTER
) -> None:
    """The message ends inside a word, which was meant for `target`, or inside a byte."""
    data, chip = message.data, device.chip
    half = target is not None and len(data) % 2 == 1
    if target is not None and (half or len(data) > 2):
        first = len(data) - half
        device.log.event(
            Kind.PARTIAL,
            device.address,
            message,
            first if first > 2 else 0,
            None,
            target.pointer,
            target.name,
        )
    if target is not None and half and (len(message.cut) >= 7 or message.ending is Ending.OPEN):
        # The word takes effect at its 16th bit, which the chip may have had.
        word = WORDS[bytes([data[-1], 0])]
        if target.role is Role.REGISTER and word.burn and chip.part.otp:
            chip.burn(target.slot, Cell(), stored=False, counted=False)
        elif target.role is Role.REGISTER and message.ending is not Ending.OPEN:
            chip.maybe_write(target, None)
            if word.latch:
                chip.maybe_latch()
    if message.ending is Ending.OPEN or start in READ_ONLY:
        return
    if NACK in message.acks:
        if (
            half
            and ready
            and message.acks.find(NACK) == len(data) - 1
            and target
            and target.role is Role.REGISTER
        ):
            device.report(
                "data-nack", message, len(data) - 1, f"the chip NACKs a data byte for {target.name}"
            )
    elif message.cut:
        condition = "STOP" if message.ending is Ending.STOP else "START"
        where = (
            "ahead of its ACK clock" if len(message.cut) == 8 else f"after {counted(len(message.cut), 'bit')}"
        )
        device.report("byte-truncated", message, len(data), f"a {condition} cuts a byte short {where}")
    elif target is not None:
        text = f"the write ends after the high byte for {target.name or 'a word'}; without its low byte it changes nothing"
        device.report("word-incomplete", message, len(data) - 1, text)
