"""Learn from the read of a register, and find the reads that contradict the model."""

from ..parts import Channel, ChannelKind
from . import vcom
from .bank import Bank
from .cell import STORED, Cell, Origin, same
from .chip import Chip
from .vcom import Mismatch


def read_register(chip: Chip, bank: Bank, channel: Channel, seen: Cell) -> Mismatch | None:
    """Apply a read. Return the read that is now proven wrong, which may be an earlier one of VCOM."""
    cell = bank.registers[channel.name]
    bank.note_found(channel.name, seen)
    if channel.kind is ChannelKind.VCOM:
        mismatch = _read_vcom(chip, channel, seen)
    elif cell.code == seen.code:
        return None
    else:
        wrong = cell.allowed and seen.code not in cell.allowed
        mismatch = Mismatch(channel, seen, cell.with_code(cell.allowed[0])) if wrong else None
        bank.learn(channel.name, cell, seen, looks_blank=seen.code == channel.blank)
        mismatch = mismatch or _settle_vcoms(chip, channel)
    if mismatch is not None:
        chip.doubt_numbered_banks(mismatch.channel.name)
        if mismatch.expected.origin in STORED:
            _forget_burn(chip, bank, mismatch)
    return mismatch


def _forget_burn(chip: Chip, bank: Bank, mismatch: Mismatch) -> None:
    """Forget a burn that has its finding, so that it gets no second one."""
    name, burn = mismatch.channel.name, mismatch.expected.item
    bank.forget_otp(name)
    bank.burns.doubt_last(name)
    if bank.registers[name].item is burn:
        bank.registers[name].forget()
    if name in chip.vcom_reads:
        chip.vcom_reads[name].drop_doubts(burn)


def read_high_byte(chip: Chip, bank: Bank, channel: Channel, seen: Cell) -> Mismatch | None:
    """Apply a read that shows only D9-D8, which `seen` has in their place. Return it if it is proven wrong."""
    assert seen.code is not None
    cell, reads = bank.registers[channel.name], range(seen.code, seen.code + 256)
    if channel.kind is ChannelKind.GAIN or not cell.allowed or any(code in reads for code in cell.allowed):
        return None
    if channel.kind is ChannelKind.VCOM:
        limits = (
            vcom.limits_in(channel, bank.registers) if _limits_apply(chip, channel) else vcom.UNKNOWN_LIMITS
        )
        if any(vcom.could_read(channel, read, code, limits) for code in cell.allowed for read in reads):
            return None
    mismatch = Mismatch(channel, seen, cell.with_code(cell.allowed[0]))
    for name in (channel.name, *(channel.limits or ())):
        if bank.registers[name].origin in STORED:
            bank.forget_otp(name)
        bank.registers[name].forget()
        chip.doubt_numbered_banks(name)
    return mismatch


def _settle_vcoms(chip: Chip, limit: Channel) -> Mismatch | None:
    for name, limits in chip.part.limited_vcoms.items():
        if limit.name in limits:
            channel, reads = chip.part.channels[name], chip.vcom_reads[name]
            mismatch = reads.settle(channel, chip.bank.registers)
            _learn_earlier_otp(chip, channel)
            earlier = reads.last_read(channel, chip.bank.registers, chip.outputs)
            unknown = not chip.bank.registers[name].allowed
            if mismatch is None and unknown and earlier is not None and _limits_apply(chip, channel):
                return _read_vcom(chip, channel, earlier)  # the limits may now show what it was
            return mismatch
    return None


def _learn_earlier_otp(chip: Chip, channel: Channel) -> None:
    """Learn VCOM's OTP cell from an earlier read, if it is now known that no limit gave that."""
    bank, name = chip.bank, channel.name
    if (earlier := chip.vcom_reads[name].take_otp_read(channel, bank.registers)) and not earlier[0].allowed:
        bank.learn(name, *earlier, looks_blank=earlier[1].code == channel.blank)


def _limits_apply(chip: Chip, channel: Channel) -> bool:
    """Return whether a read passes the limits in the registers. The data sheets do not say if a staged one applies.

    A burn or a single acquire latches nothing else, so then no limit is taken to be staged unless the capture shows it.
    """
    bank, limits = chip.bank, channel.limits or ()
    if all(same(bank.registers[name], chip.outputs[name]) for name in limits):
        return True
    register = bank.registers[channel.name]
    return (register.origin in STORED or register is bank.otp[channel.name]) and all(
        bank.registers[name].origin in (Origin.NONE, Origin.READ) and chip.outputs[name].code is None
        for name in limits
    )


def _given_vcom(channel: Channel, cell: Cell, read: int, limits: vcom.Limits) -> Cell:
    """Return the value to judge a read of VCOM against: its register, or the code that is expected there."""
    fitting = (
        code for code in cell.should_be if code == read or vcom.could_read(channel, read, code, limits)
    )
    if (
        cell.code is not None
        or not cell.should_be
        or (len(cell.should_be) > 1 and next(fitting, None) is not None)
    ):
        return cell
    return cell.with_code(cell.should_be[0])


def _read_vcom(chip: Chip, channel: Channel, seen: Cell) -> Mismatch | None:
    assert seen.code is not None
    name, read, registers, reads = channel.name, seen.code, chip.bank.registers, chip.vcom_reads[channel.name]
    cell, settled = registers[name], _limits_apply(chip, channel)
    limits = vcom.limits_in(channel, registers) if settled else vcom.UNKNOWN_LIMITS
    earlier = reads.remember(channel, registers, chip.outputs, seen)
    # The data sheets do not say whether the limits already apply to a staged VCOM.
    given = _given_vcom(channel, cell, read, limits)
    may_skip_limits = given.code in (None, read) and not same(cell, chip.outputs[name])
    mismatch = None
    if cell.code is None and earlier is not None and earlier.code != read:
        mismatch = Mismatch(channel, seen, earlier)
    elif not (may_skip_limits and given.code == read) and not vcom.could_read(
        channel, read, given.code, limits
    ):
        mismatch = Mismatch(channel, seen, vcom.expected_read(channel, given, registers, read, limits))
    elif (
        channel.limits
        and settled
        and not may_skip_limits
        and not vcom.fixed_bits_explain(channel, read, given.code)
    ):
        mismatch = reads.narrow(channel, registers, given, seen)
        _learn_earlier_otp(chip, channel)
        if cell is chip.bank.otp[name] and not cell.allowed and len(channel.fixed_bits) == 1:
            reads.note_otp_read(channel, registers, seen)
    _forget_contradicted(chip, channel, read, limits, mismatch)
    if not vcom.could_read(channel, read, None, limits):
        return mismatch
    revealed = vcom.reveals_register(read, limits) or (
        settled and reads.ranges(channel, registers).reveal(read)
    )
    # The fixed bits of a BUF08821B may make a blank cell read as another code.
    if (
        cell.code is None
        and revealed
        and (read in cell.allowed or not vcom.fixed_bits_explain(channel, read, channel.blank))
    ):
        looks_blank = vcom.could_read(channel, read, channel.blank, vcom.NO_LIMITS)
        chip.bank.learn(name, cell, seen, looks_blank=looks_blank)
    return mismatch


def _forget_contradicted(
    chip: Chip, channel: Channel, read: int, limits: vcom.Limits, mismatch: Mismatch | None
) -> None:
    """Forget the values that a read of VCOM contradicts, and a burn that only an unseen limit could explain."""
    bank = chip.bank
    cell = bank.registers[channel.name]
    explained = cell.code == read or read in limits or vcom.fixed_bits_explain(channel, read, cell.code)
    if cell.origin in STORED and cell.code is not None and not explained:
        cell.doubt()
        bank.doubt_otp(channel.name)  # it stays counted: if MaxBank lacks it, the burn has failed
    if mismatch is not None and mismatch.seen.code == read:
        cell.forget()
    if mismatch is not None and not vcom.could_read(channel, read, None, limits):
        for limit in channel.limits or ():
            bank.registers[limit].forget()
            chip.outputs[limit].forget()
            chip.doubt_numbered_banks(limit)
