"""A write that ends inside a word or inside a byte."""

from ..bus import NACK, Ending, Message
from ..formatting import counted
from ..model.cell import Cell
from ..parts import READ_ONLY, Role, Target
from ..parts.layouts import WORDS
from ..parts.stepping import route
from ..records import Kind
from ..wording import partial_text
from .device import Device

# A byte counts once its eighth bit is in, and the clock edge ahead of an S or P may be that bit.
_ENOUGH_BITS = 7


def judge_cut(device: Device, message: Message) -> None:
    """Report a byte that S or P cuts short. After a NACK a master may give up as it likes."""
    if not message.cut or message.ending is Ending.OPEN or NACK in message.acks:
        return
    if device.loses_power_in(message, by_byte=len(message.data)):
        return
    condition = {Ending.STOP: "STOP", Ending.RESTART: "START"}.get(message.ending, "START or STOP")
    bits = len(message.cut)
    where = "ahead of its ACK clock" if bits == 8 else f"after {counted(bits, 'bit')}"
    device.log.finding(
        "byte-truncated", message, f"a {condition} cuts a byte short {where}", byte=len(message.data)
    )


def cut_pointer(device: Device, message: Message) -> None:
    """Judge and apply a write that ends inside its pointer byte."""
    device.pointer.forget()
    if device.chip.part.otp and len(message.cut) >= _ENOUGH_BITS and not message.cut.startswith("00"):
        device.chip.forget_registers()  # it may have acquired
    device.log.event(Kind.PARTIAL, message, note=f"bits {message.cut}")
    judge_cut(device, message)


def cut_word(device: Device, message: Message, *, ready: bool) -> None:
    """Judge and apply a write whose pointer the chip took, and that ends ahead of some word's last ACK."""
    data, part = message.data, device.chip.part
    target = route(part, data[1], len(data) // 2, writing=True)[-1]
    half, last = len(data) % 2 == 1, len(data) - 1
    if half:
        _allow_for_last_bit(device, message, target)
    if len(data) > 2:
        first = len(data) - half if len(data) > 3 else 0
        device.log.event(
            Kind.PARTIAL,
            message,
            first=first,
            pointer=target.pointer,
            channel=target.name,
            note=partial_text(message, len(data) - half),
        )
    if message.ending is Ending.OPEN or part.target(data[1]).role in READ_ONLY:
        return
    if device.loses_power_in(message, by_byte=len(data)):
        return
    if message.cut:
        judge_cut(device, message)
    elif NACK not in message.acks:
        whose = f"for {target.name}" if target.name else "of a word"
        text = f"the write ends after the high byte {whose}; without its low byte the word is dropped"
        device.log.finding("word-incomplete", message, text, byte=last)
    if half and ready and message.acks.find(NACK) == last and target.role is Role.REGISTER:
        text = f"the chip NACKs a data byte for {target.name}, so the word is dropped"
        device.log.finding("data-nack", message, text, byte=last)


def _allow_for_last_bit(device: Device, message: Message, target: Target) -> None:
    """Allow for a word that took effect at its 16th bit, which the chip may have had."""
    chip, word = device.chip, WORDS[bytes([message.data[-1], 0])]
    unseen = message.ending is Ending.OPEN
    if target.name is None or (not unseen and len(message.cut) < _ENOUGH_BITS):
        return
    if word.burn and chip.part.otp:
        chip.burn(target.name, Cell(), Cell(), None, taken=True, counted=False)
    elif not unseen:
        chip.maybe_write(chip.bank_of(target), target.name, Cell(), latch=word.latch)
