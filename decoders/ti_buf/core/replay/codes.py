"""Rules about the value in a word."""

from ..bus import Message
from ..model.cell import Cell, Origin
from ..model.vcom import limits_in
from ..parts import FULL_SCALE, Channel, ChannelKind
from ..parts.layouts import GAINS, WORDS
from ..rules import Severity
from .device import Device
from .staged_codes import Fault, is_held_in_range

_VALUE_BITS = 0x3FFF  # D15 and D14 are no part of a value
_TWELVE_BITS = 0x0FFF


def judge_code(
    device: Device, message: Message, at: int, channel: Channel, staged: Cell | None = None
) -> None:
    """Judge the word at byte `at` as a value for a channel. `staged` is its cell, if it waits for a latch."""
    data = message.data[at : at + 2]
    burns = device.chip.part.otp and WORDS[data].burn
    if (fault := _stray_bits(channel, data, burns=burns)) is not None:
        device.log.finding(
            fault.rule, message, fault.text, byte=at, severity=Severity.ERROR if burns else None
        )
    elif (fault := _out_of_range(device, channel, channel.code_in(data))) is None:
        return
    elif staged is not None:
        device.staged_codes.add(device.chip.bank, channel.name, staged, fault)
    elif not is_held_in_range(channel, channel.code_in(data), device.chip.bank.registers):
        device.log.finding(fault.rule, message, fault.text, byte=at)


def note_stored_code(device: Device, channel: Channel, seen: Cell) -> None:
    """Note a bad code that a read has just revealed in OTP. It was burned earlier, so it is no fault of this firmware."""
    assert seen.code is not None
    fault, chip = _out_of_range(device, channel, seen.code), device.chip
    for vcom, limits in chip.part.limited_vcoms.items():
        high, low = limits_in(chip.part.channels[vcom], chip.bank.otp)
        earlier = all(chip.bank.otp[name].origin is Origin.READ for name in limits)
        if channel.name in limits and earlier and high is not None and low is not None and high < low:
            fault = Fault(
                "vcom-limits-inverted", f"{vcom}'s high limit ({high}) is below its low limit ({low})"
            )
    is_identified = device.die_id is not None or device.board.named_part(device.address) is not None
    if fault is not None and is_identified and device.activity.count(fault.rule) == 1:
        text = f"in OTP from before this capture, {fault.text}"
        device.log.finding(fault.rule, seen.item, text, byte=seen.byte, severity=Severity.NOTE)


def _stray_bits(channel: Channel, data: bytes, *, burns: bool) -> Fault | None:
    """Return the fault of a word with unused bits set. The gain uses only D7-D0: BUF08630 Table 7."""
    code, burn = channel.code_in(data), ", and D14 asks for a burn" * burns
    if channel.kind is not ChannelKind.GAIN and WORDS[data].unused:
        text = f"word {data.hex().upper()} for {channel.name} has bits set in D13-D10, so the chip takes code {code}"
        return Fault("unused-bits-set", "; ".join([text + burn, *_likely_mistakes(data)]))
    if channel.kind is ChannelKind.GAIN and code in GAINS and int.from_bytes(data) & _VALUE_BITS != code:
        text = f"word {data.hex().upper()} for the gain has bits set in D13-D8, so the chip takes gain {GAINS[code]}"
        return Fault("unused-bits-set", text + burn + "; its bytes may be swapped" * (data[0] in GAINS))
    return None


def _out_of_range(device: Device, channel: Channel, code: int) -> Fault | None:
    if channel.kind is ChannelKind.GAMMA:
        return _in_wrong_half(device, channel, code)
    if channel.kind is ChannelKind.GAIN:
        text = f"the gain is {code:08b}, with {code.bit_count()} bits set; exactly one must be"
        return None if code in GAINS else Fault("gain-invalid", text)
    if channel.code_min <= code <= channel.code_max:
        return None
    text = (
        f"{channel.name} is set to code {code}, and works only from {channel.code_min} to {channel.code_max}"
    )
    return Fault("vcom-range", text)


def _in_wrong_half(device: Device, channel: Channel, code: int) -> Fault | None:
    """Judge a gamma that runs on one half of the supply. The catalogue has the ranges for VSH = VS/2."""
    lowest, highest, vsh = channel.code_min, channel.code_max, "assuming VSH = VS/2"
    if (stated := device.board.half_supply_codes) is not None:
        lowest, highest = stated[1] if lowest else 0, stated[0] if highest < FULL_SCALE else FULL_SCALE
        vsh = f"with VSH at {device.board.vsh:g} V"
    if lowest <= code <= highest:
        return None
    text = f"{channel.name} is set to code {code}, and works only from {lowest} to {highest} ({vsh})"
    return Fault("half-supply-range", text)


def _likely_mistakes(data: bytes) -> list[str]:
    """Name each mistake that would explain a word with unused bits."""
    swapped, value = WORDS[data[::-1]], int.from_bytes(data) & _VALUE_BITS
    hints = [] if swapped.unused else [f"with its bytes swapped it would be {swapped.code}"]
    if value <= _TWELVE_BITS:
        hints.append(f"as a 12-bit value, {value} would scale to {value >> 2}")
    return hints
