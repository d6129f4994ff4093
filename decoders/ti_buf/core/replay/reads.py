"""A message that reads from a BUF: learn from it, and check it against the model."""

from collections.abc import Sequence

from ..bus import NACK, Message
from ..model.bank import Bank
from ..model.cell import Cell, Cells, Origin, same
from ..model.reading import read_high_byte, read_register
from ..model.vcom import Mismatch, could_read, limits_in
from ..parts import READ_ONLY, Channel, ChannelKind, Role, Target
from ..parts.layouts import IDS, MAXBANK_CODES, WORDS
from ..parts.stepping import route
from ..records import Kind
from ..wording import code_text, partial_text
from .burns import judge_overwritten
from .codes import note_stored_code
from .device import Device, PinsUpTo
from .status_reads import judge_die_id, judge_half_die_id, judge_maxbank, revision_name
from .waits import judge_after_load

_READ_ALONE = (Role.REVISION, Role.DIE_ID, Role.MAXBANK)
_NOWHERE = Target(Role.UNSURE)


def read(device: Device, message: Message, ready: bool, pins_up_to: PinsUpTo | None, *, shared: bool) -> None:
    """Apply a read to the model and report mismatches. It may stop anywhere, so none is too short.

    `shared`: another chip may drive SDA too.
    """
    data, chip = message.data, device.chip
    pointer, trusted = device.pointer.take()
    ready = ready and message.answered
    # Once the master has NACKed, the chip lets go of SDA.
    sent = message.acks.find(NACK, 1) + 1 or len(data)
    count = (sent - 1) // 2
    targets = (_NOWHERE,) * count if pointer is None else route(chip.part, pointer, count, writing=False)
    misread = next((t for t in targets if t.role in _READ_ALONE), None) if count > 1 else None
    if misread is not None and trusted:
        text = (
            f"{READ_ONLY[misread.role]} is part of a read of {count} words; it is only valid when read alone"
        )
        device.log.finding("id-in-multi-read", message, text, byte=1)
    trusted_reads: list[Target] = []
    agreeing: Cells = {}  # the reads of VCOM and its limits
    for index, target in enumerate(targets):
        at, sure = 2 * index + 1, ready and trusted and misread is None
        if pins_up_to is not None:
            pins_up_to(at - 1)
            level = chip.pins["BKSEL"]
            pins_up_to(at + 1)
            sure &= level == chip.pins["BKSEL"] or not chip.part.otp
        sure &= judge_after_load(device, message, "a word is read", byte=at, acts_at=at)
        sure = sure and (not shared or _shows_despite_another(device, target, data[at : at + 2]))
        kind, code, note = _word(device, message, at, target, sure=sure)
        if sure and target.channel is not None:
            trusted_reads.append(target)
            seen = Cell(code, Origin.READ, message, at)
            if _judge_register(device, seen, trusted_reads) and target.channel.kind is not ChannelKind.GAMMA:
                agreeing[target.channel.name] = seen
        if device.log.wants_events:
            device.word_event(kind, message, at, target, code, note)
    if agreeing:
        device.limit_checks.judge_reads(agreeing)
        judge_overwritten(device)
    undisturbed = ready and trusted and not shared and misread is None and pins_up_to is None
    if pointer is not None and sent % 2 == 0 and undisturbed:
        _judge_high_byte(device, message, route(chip.part, pointer, count + 1, writing=False), trusted_reads)
    _report_rest(device, message, count)


def _shows_despite_another(device: Device, target: Target, word: bytes) -> bool:
    """Return whether a word is the expected one, or has a 1 that it should not. A second chip can only add 0s.

    Any other word makes the register doubtful.
    """
    if (channel := target.channel) is None:
        return False
    bank, code = device.chip.bank_of(target), channel.code_in(word)
    register = bank.registers[channel.name]
    if code == register.code or not register.allowed:
        return code == register.code
    if channel.kind is not ChannelKind.VCOM and all(code & ~each for each in register.allowed):
        return True
    register.doubt()
    bank.doubt_otp(channel.name)
    device.chip.doubt_registers()
    return False


def _report_rest(device: Device, message: Message, count: int) -> None:
    """Give an event to what is left of a read after `count` whole words."""
    data = message.data
    if len(data) == 1:
        device.log.event(Kind.PROBE, message)
    elif (rest := 2 * count + 1) < len(data):
        device.log.event(
            Kind.PARTIAL,
            message,
            first=rest if count else 0,
            note=f"a read of less than a word: {partial_text(message, rest)}",
        )


def _word(device: Device, message: Message, at: int, target: Target, *, sure: bool) -> tuple[Kind, int, str]:
    """Return the kind, the code and the note of a word's event. Judge it, if it is trusted and no register."""
    data, role = message.data[at : at + 2], target.role
    doubt = "" if sure else "not to be trusted"
    if target.channel is not None:
        return Kind.READ, target.channel.code_in(data), doubt
    if role is Role.DIE_ID:
        return Kind.DIE_ID, IDS[data], doubt or judge_die_id(device, message, at, IDS[data])
    if role is Role.REVISION:
        return Kind.REVISION, IDS[data], doubt or revision_name(IDS[data])
    if role is Role.MAXBANK:
        return (
            Kind.MAXBANK,
            MAXBANK_CODES[data],
            doubt or judge_maxbank(device, message, at, MAXBANK_CODES[data]),
        )
    if role is Role.RESERVED and sure and WORDS[data].code:
        text = (
            f"pointer {target.pointer:02X} reads {data.hex().upper()}; it stores nothing, and should read 0"
        )
        device.log.finding("readback-mismatch", message, text, byte=at)
    return Kind.READ, IDS[data], READ_ONLY.get(role, "register unknown" if target.pointer is None else "")


def _judge_high_byte(
    device: Device, message: Message, targets: Sequence[Target], reads: list[Target]
) -> None:
    """Judge the last byte of a read that ends inside the last of `targets`. `reads` are its trusted words."""
    chip, target, at = device.chip, targets[-1], 2 * len(targets) - 1
    if device.busy.running(device.busy.load, message.time, message.slack):
        return
    if target.role is Role.DIE_ID and at == 1:
        judge_half_die_id(device, message, at)
    if (channel := target.channel) is None:
        return
    bank, lowest = chip.bank_of(target), WORDS[bytes((message.data[at], 0))].code
    register = bank.registers[channel.name]
    if register.origin is Origin.SAVED and register is not bank.otp[channel.name]:
        return  # the board may have been power-cycled between the two captures
    if mismatch := read_high_byte(chip, bank, channel, Cell(lowest, Origin.READ, message, at)):
        text = (
            f"the high byte of {channel.name} reads as for a code from {lowest} to {lowest + 255}, "
            f"but {_expected_text(mismatch)}{device.assuming()}"
        )
        device.log.finding("readback-mismatch", message, text, byte=at, cause=mismatch.expected.cause())
        chip.spoil_burn([channel.name] if bank.otp[channel.name].origin is Origin.BURN else [])
        device.doubt_supply(device.chip)
        chip.allow_for_lost_power(just_read=reads)


def _judge_register(device: Device, seen: Cell, reads: list[Target]) -> bool:
    """Judge and apply the read of a register, and return whether it agrees with the model.

    `reads` are the message's trusted ones so far, with this one last.
    """
    target, chip = reads[-1], device.chip
    channel, bank = target.channel, chip.bank_of(target)
    assert channel is not None
    assert seen.code is not None
    assert isinstance(seen.item, Message)
    register, stored = bank.registers[channel.name], bank.otp[channel.name]
    device.activity.read(bank, channel, seen.code)
    if register.origin is Origin.SAVED and register.code != seen.code and stored.code == seen.code:
        chip.forget_registers()  # the board was power-cycled between the two captures
    if device.master is not None and device.master.is_left_over(bank, channel.name, seen.code):
        chip.forget_registers()
    if register is not stored and seen.code == channel.blank != stored.code and register.code != seen.code:
        chip.spoil_burn(
            [channel.name] if stored.origin is Origin.BURN else []
        )  # it may have been reset, and be blank
        stored = bank.otp[channel.name]
    from_otp, was_unknown = register is stored, not register.allowed
    after_reset = _may_have_lost_limits(bank, channel, seen.code) or (
        not from_otp and _may_be_reset_value(device, stored, seen.code)
    )
    mismatch = read_register(chip, bank, channel, seen)
    if mismatch is None:
        if from_otp and was_unknown and register.code is not None:
            note_stored_code(device, channel, seen)
        if not from_otp and _is_back_at_otp(device, channel, register, stored, seen.code):
            register.doubt()
            chip.doubt_registers(only_gammas=True)
            device.doubt_supply(chip)
        return True
    wrong = mismatch.seen
    text = _mismatch_text(device, mismatch, from_otp=from_otp and wrong is seen)
    text += "" if wrong is seen else "; later reads show that no limit explains it"
    device.log.finding(
        "readback-mismatch",
        wrong.item,
        text + device.assuming(),
        byte=wrong.byte,
        cause=mismatch.expected.cause(),
    )
    if wrong is not seen or after_reset:
        device.doubt_supply(device.chip)
        chip.allow_for_lost_power(just_read=reads)
    return False


def _is_back_at_otp(device: Device, channel: Channel, register: Cell, stored: Cell, code: int) -> bool:
    """Return whether VCOM reads as after a loss of power, and only a limit that is not known could hold it there."""
    if (
        channel.limits is None
        or register.code in (None, code)
        or code in limits_in(channel, device.chip.bank.registers)
    ):
        return False
    return code == (channel.blank if stored.code is None else stored.code)


def _may_have_lost_limits(bank: Bank, channel: Channel, code: int) -> bool:
    """Return whether VCOM may read so because a reset has brought back the limits in OTP."""
    if all(same(bank.registers[name], bank.otp[name]) for name in channel.limits or ()):
        return False
    held = bank.registers[channel.name].code, bank.otp[channel.name].code
    return any(could_read(channel, code, each, limits_in(channel, bank.otp)) for each in held)


def _may_be_reset_value(device: Device, stored: Cell, code: int) -> bool:
    """Return whether a register may read so because the chip was reset."""
    chip = device.chip
    if chip.part.otp:
        return stored.code in (None, code)
    return code == 0 or chip.pins["EN"] != 0


def _mismatch_text(device: Device, mismatch: Mismatch, *, from_otp: bool) -> str:
    channel, seen, expected = mismatch
    assert seen.code is not None
    reads, loaded_by = f"{channel.name} reads {code_text(channel.name, seen.code)}", device.chip.loaded_by
    if expected.code is None:
        return f"{reads}, which is beyond the limit that {expected.origin.text} gave it"
    if from_otp and loaded_by is not None:
        blank = "; the default means a cell that was never burned, or has more than one bad bit"
        text = f"{reads} after {loaded_by.text}, but its OTP should hold {_codes_text(mismatch)}"
        return text + blank * (seen.code == channel.blank)
    return f"{reads}, but {_expected_text(mismatch)}"


def _codes_text(mismatch: Mismatch) -> str:
    expected = mismatch.expected
    codes = expected.should_be if len(expected.should_be) > 1 else expected.allowed
    return " or ".join(code_text(mismatch.channel.name, code) for code in codes)


def _expected_text(mismatch: Mismatch) -> str:
    """Say what a register should have held, and why."""
    expected, codes = mismatch.expected, _codes_text(mismatch)
    if len(expected.should_be) > 1:
        return f"it should hold {codes}"
    if expected.should_be and expected.should_be != expected.allowed:
        return f"{expected.origin.text} gave it {expected.should_be[0]}, which its limits make {codes}"
    text = f"{expected.origin.text} gave it {codes}"
    if expected.origin is Origin.DOWNLOAD:
        return f"{text} (taking the EEPROM's high byte to come first)"
    return text
