"""Pointer bytes that are commands: "General Acquire Command" and "Single-Channel Acquire Command"."""

from ..bus import NACK, Ending, Message
from ..formatting import counted, duration
from ..model.busy import Verdict
from ..parts import Role, Wait
from ..parts.layouts import Mode, Pointer
from ..records import Cause, Kind, cause_at
from ..wording import unread_text
from .deferred_checks import judge_dropped, judge_lasting
from .device import Device
from .waits import judge_after_load


def acquire(device: Device, message: Message, pointer: Pointer, *, ready: bool) -> bool:
    """Judge and apply a pointer byte with D7 or D6 set. Return True if its whole bytes have no fault."""
    if rejection := _rejection(device, message, pointer, ready=ready):
        if message.acks[1] != NACK:
            # It may have started a load, which is no fault of what follows but makes that unsure.
            device.chip.forget_registers()
            wait = Wait(possible=device.chip.part.waits.general_acquire.possible)
            device.busy.start_acquire(
                message, wait, cause_at(message, 0, "a faulty acquire"), list(device.chip.outputs)
            )
            device.busy.excuse_load()
        device.log.event(
            Kind.POINTER, message, pointer=message.data[1], note=rejection + unread_text(message)
        )
        return False
    alone = len(message.data) == 2
    if not alone:
        extra = counted(len(message.data) - 2, "data byte")
        text = f"pointer byte {message.data[1]:02X} is an acquire, which takes no data, yet has {extra}"
        device.log.finding("acquire-with-data", message, text, byte=2)
    whole = alone and not message.cut and message.ending is not Ending.OPEN
    _load(device, message, pointer, taken=ready and whole)
    return alone


def _rejection(device: Device, message: Message, pointer: Pointer, *, ready: bool) -> str:
    """Return why the pointer byte is no acquire, if it is none."""
    byte, role = message.data[1], device.chip.part.target(pointer.register).role
    if pointer.mode is Mode.INVALID:
        text = f"pointer byte {byte:02X} has D7-D6 = 11, which is not allowed"
        device.log.finding("pointer-mode-invalid", message, text, byte=1)
        return "mode 11 is not allowed"
    if role not in (Role.REGISTER, Role.UNSURE):
        text = f"acquire {byte:02X} names pointer {pointer.register:02X}, which is no channel"
        device.log.finding("pointer-invalid", message, text, byte=1)
        return "no channel"
    if message.acks[1] != NACK:
        return ""
    if ready and role is Role.REGISTER:
        device.log.finding("data-nack", message, f"the chip NACKs acquire {byte:02X}, which is valid", byte=1)
    return "NACKed"


def _load(device: Device, message: Message, pointer: Pointer, *, taken: bool) -> None:
    """Apply an acquire. `taken`: the chip was listening, and the command is whole."""
    chip, busy, general = device.chip, device.busy, pointer.mode is Mode.GENERAL_ACQUIRE
    target = chip.part.target(pointer.register)
    channel = None if general else target.name
    cause = cause_at(
        message, 0, "the general acquire" if general else f"the acquire of {channel or 'a channel'}"
    )
    stable = _judge_bksel(device, message)
    if not stable:
        busy.excuse_load()  # the edge's reload is the same fault
    idle = judge_after_load(device, message, "an acquire is sent", byte=1, acts_at=2)
    sure = taken and stable and idle and target.role is Role.REGISTER
    names = [channel] if sure and channel else list(chip.outputs)
    if sure:
        judge_dropped(device, message.time, cause.text, names)
        if channel not in chip.part.gammas:
            judge_lasting(device, message.time, cause.text)
        chip.acquire(channel, cause)
        if general:
            device.limit_checks.skip_latch()
    else:
        chip.forget_registers()
    device.activity.count("acquire")
    waits = chip.part.waits
    busy.start_acquire(message, waits.general_acquire if general else waits.single_acquire, cause, names)
    if not stable and any(device.wiring.pin_for(pin.name) == "BKSEL" for _, pin in message.pins):
        busy.excuse_load()
    kind, byte = (Kind.GENERAL_ACQUIRE, None) if general else (Kind.ACQUIRE, message.data[1])
    device.log.event(
        kind,
        message,
        pointer=byte,
        channel=channel,
        bank=chip.bank.number,
        note=unread_text(message).removeprefix(", "),
    )


def _judge_bksel(device: Device, message: Message) -> bool:
    """Return False if BKSEL moved during the acquire's message or too shortly before it."""
    for count, pin in message.pins:
        # Where the STOP is not shown, an edge after the last byte may have come long after it.
        inside = count < len(message.data) or message.ending is not Ending.EITHER
        if (
            device.wiring.pin_for(pin.name) == "BKSEL"
            and inside
            and {pin.level, device.chip.pins["BKSEL"]} == {0, 1}
        ):
            text = "BKSEL moves while an acquire is being sent, so either bank may be loaded"
            cause = Cause("the BKSEL edge", pin.time, pin.line, message.number)
            device.log.finding("bksel-unstable", message, text, byte=1, cause=cause)
            return False
    edge = device.busy.bksel_setup
    if edge is None or device.busy.verdict(edge, message.time, message.slack) is not Verdict.TOO_SOON:
        return True
    text = (
        f"an acquire starts {duration(edge.elapsed(message.time))} after BKSEL moved; "
        f"BKSEL must be stable for {duration(edge.wait.stated)} first"
    )
    device.log.finding("bksel-unstable", message, text, cause=edge.cause)
    return False
