"""Pointer bytes that are commands: "General Acquire Command" and "Single-Channel Acquire Command"."""

from .bus import NACK, Ending, Message
from .device import Device
from .figures import counted, duration
from .layouts import Mode, Pointer
from .parts import Role
from .records import Kind, cause_at
from .waits import Verdict, busy_after, byte_time


def acquire(device: Device, message: Message, pointer: Pointer, ready: bool, hs: bool | None) -> bool:
    """True if the message is an acquire with no fault in its bytes."""
    chip, byte = device.chip, message.data[1]
    target, refused = chip.part.target(pointer.register), message.acks[1] == NACK
    general = pointer.mode is Mode.GENERAL_ACQUIRE
    fault = _fault(message, pointer, target.role, ready)
    if fault is not None:
        device.report(fault[0], message, 2 if fault[0] == "acquire-with-data" else 1, fault[1])
    if pointer.mode is Mode.INVALID or refused or (fault and fault[0] == "pointer-invalid"):
        if not refused:
            chip.forget_registers()
        note = (
            "mode 11 is not allowed"
            if pointer.mode is Mode.INVALID
            else "NACKed"
            if refused
            else "no channel"
        )
        device.log.event(Kind.POINTER, device.address, message, pointer=byte, note=note)
        return False
    cause = cause_at(
        message, 0, "the general acquire" if general else f"the acquire of {target.name or 'a channel'}"
    )
    stable = _bksel_stable(device, message)
    if not stable and device.loading is not None:
        device.loading.reported = True
    idle = device.done_loading(message, 1, byte_time(message, 2, hs), "an acquire is sent")
    sure = (
        ready and stable and idle and fault is None and not message.cut and message.ending is not Ending.OPEN
    )
    if sure and target.role is Role.REGISTER:
        chip.acquire(None if general else target.slot, cause)
        device.vcom_written &= not general
    else:
        chip.forget_registers()
    device.inverted_by = None
    slots = list(range(len(chip.outputs))) if general or not sure else [max(target.slot, 0)]
    wait = chip.part.general_acquire if general else chip.part.single_acquire
    earlier, device.loading = device.loading, busy_after(message, wait, cause, slots)
    if earlier is not None and device.loading is not None:
        left = earlier.since + earlier.wait.possible - device.loading.since
        device.loading.wait = wait._replace(possible=max(wait.possible, left))
    if not stable and device.loading is not None and any(pin.name == "BKSEL" for _, pin in message.pins):
        device.loading.reported = True
    kind, channel = (Kind.GENERAL_ACQUIRE, None) if general else (Kind.ACQUIRE, target.name)
    device.log.event(
        kind, device.address, message, 0, None, None if general else byte, channel, None, chip.bank.number
    )
    return fault is None


def _fault(message: Message, pointer: Pointer, role: Role, ready: bool) -> tuple[str, str] | None:
    byte = message.data[1]
    if pointer.mode is Mode.INVALID:
        return "pointer-mode-invalid", f"pointer byte {byte:02X} has D7-D6 = 11, which is not allowed"
    if role not in (Role.REGISTER, Role.UNSURE):
        return (
            "pointer-invalid",
            f"acquire {byte:02X} names pointer {pointer.register:02X}, which is no channel",
        )
    if message.acks[1] == NACK:
        return (
            ("data-nack", f"the chip NACKs acquire {byte:02X}") if ready and role is Role.REGISTER else None
        )
    if len(message.data) > 2:
        extra = counted(len(message.data) - 2, "data byte")
        return (
            "acquire-with-data",
            f"pointer byte {byte:02X} is an acquire, which takes no data, yet has {extra}",
        )
    return None


def _bksel_stable(device: Device, message: Message) -> bool:
    for _, pin in message.pins:
        if pin.name == "BKSEL" and {pin.level, device.chip.pins["BKSEL"]} == {0, 1}:
            text = "BKSEL moves while an acquire is being sent, so either bank may be loaded"
            device.report(
                "bksel-unstable",
                message,
                1,
                text,
                cause_at(pin, 0, "the BKSEL edge")._replace(number=message.number),
            )
            return False
    edge = device.bksel_edge
    if edge is None or edge.verdict(message.time, device.resolution + message.slack) is not Verdict.TOO_SOON:
        return True
    assert message.time is not None
    text = (
        f"an acquire starts {duration(message.time - edge.since)} after BKSEL moved; "
        f"BKSEL must be stable for {duration(edge.wait.stated)} first"
    )
    device.report("bksel-unstable", message, 0, text, edge.cause)
    return False
