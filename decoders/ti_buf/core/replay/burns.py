"""Burning a word to OTP: "Write: Nonvolatile Memory for the DAC Register" in each OTP part's data sheet."""

from ..bus import ACK, Ending, Message
from ..model.bank import Bank
from ..model.cell import Cell, Origin
from ..parts import BURN_SUPPLY, BURNS, Target
from ..parts.layouts import WORDS
from ..records import Kind, cause_at
from ..wording import code_text
from .codes import judge_code
from .device import Device, Overwritten

FEW_BURNS = 2  # left, of which it is worth warning
_STOPPED = (Ending.STOP, Ending.EITHER)


def burn(device: Device, message: Message, at: int, target: Target, *, taken: bool, expected: bool) -> None:
    """Judge and apply the burn at byte `at`.

    `taken`: the chip was listening, and ACKed the word. `expected`: if it may not have been, no finding says so.
    """
    chip, bank, channel = device.chip, device.chip.bank, target.channel
    assert channel is not None
    name, code = channel.name, channel.code_in(message.data[at : at + 2])
    judge_code(device, message, at, channel)
    powered = _judge_power(device, message, at)
    proper = _judge_form(device, message, at, name) and powered
    faultless = _judge_supply(device, message, at) and proper and expected and bank.burns[name].min < BURNS
    # With too low a VS, the burn may do nothing.
    proper &= device.board.supply is None or device.board.supply >= BURN_SUPPLY[0]
    counted, stored = proper and taken, faultless and taken and not bank.burns.may_be_used_up(name)
    worn = counted and _judge_wear(device, message, at, name, code)
    _note_lacks(device, name)
    before, most_before = chip.outputs.copy(), bank.burns.most(chip.part.output_names)
    in_either = chip.burns_in_either_bank(name)
    cell, cause = Cell(code, Origin.BURN, message, at), cause_at(message, at, f"the burn of {name}")
    otp = cell.copy() if stored else cell.unconfirmed() if faultless else Cell()
    register = cell.unconfirmed() if faultless and not taken else cell
    chip.burn(name, register, otp, cause, taken=taken and _words_in(message) == 1, counted=counted)
    if not worn and most_before < (most := bank.burns.most(chip.part.output_names)) <= BURNS + 1:
        _judge_most_used(device, message, at, left=BURNS - most)
    if not worn and in_either <= BURNS < chip.burns_in_either_bank(name):
        text = f"{name} is burned in both banks, and one of them had used all {BURNS} of its burns"
        device.log.finding("otp-exhausted", message, text, byte=at)
        for each in chip.banks:
            each.doubt_otp(name)
    if any(device.wiring.pin_for(pin.name) == "BKSEL" and count > at + 1 for count, pin in message.pins):
        chip.doubt_bank_of_burn([name])
    if message.ending in _STOPPED and powered:
        device.busy.start_burn(message, cause, name)
    note, used = "" if stored else "may not have been stored", bank.burns[name]
    device.word_event(Kind.BURN, message, at, target, code, note, burns=(used.min, used.max))
    device.note_burn(name)
    device.activity.burn(bank, name, code, stored=stored)
    device.limit_checks.judge_burn(message, at, name, before)


def _words_in(message: Message) -> int:
    return (len(message.data) - 2) // 2


def _judge_form(device: Device, message: Message, at: int, name: str) -> bool:
    """Return True if the burn is one word and then P, as far as the capture shows."""
    data, words = message.data, _words_in(message)
    if words > 1 and not any(WORDS[data[earlier : earlier + 2]].burn for earlier in range(2, at, 2)):
        text = f"the burn of {name} is one of {words} words in its message; a burn must be the only one"
        device.log.finding("otp-multi-word", message, text, byte=at)
    alone = len(data) == 4 and not message.cut
    if alone and message.ending is Ending.RESTART:
        text = f"the burn of {name} ends with a repeated START; only a STOP starts the programming"
        device.log.finding("otp-no-stop", message, text, byte=at)
    return alone and message.ending in _STOPPED


def _judge_power(device: Device, message: Message, at: int) -> bool:
    """Return False if the digital supply is off, or goes off before the STOP that starts the programming."""
    if device.chip.pins["VSD"] == 0 and message.acks[0] == ACK:
        device.log.finding("otp-supply", message, "OTP is burned while the digital supply is off", byte=at)
        return False
    changes = (
        pin for count, pin in message.pins if count > at + 1 and device.wiring.pin_for(pin.name) == "VSD"
    )
    if message.ending is not Ending.STOP or not any(pin.level == 0 for pin in changes):
        return True
    text = "the digital supply goes off before the STOP of a burn, so the stored value may be corrupt"
    device.log.finding("otp-busy", message, text, byte=at)
    return False


def _judge_supply(device: Device, message: Message, at: int) -> bool:
    """Return False if the stated VS cannot program the OTP."""
    supply, (lowest, highest) = device.board.supply, BURN_SUPPLY
    if supply is None or lowest <= supply <= highest:
        return True
    text = f"OTP is burned with VS at {supply:g} V; programming needs {lowest:g} V to {highest:g} V"
    device.log.finding("otp-supply", message, text, byte=at)
    return False


def _judge_wear(device: Device, message: Message, at: int, name: str, code: int) -> bool:
    """Judge a burn against the code that its cell holds and the burns that it has used. Return True if few are left."""
    bank, log, assuming = device.chip.bank, device.log, device.assuming()
    held, used = bank.otp[name], bank.burns[name]
    cell = _cell_text(bank, name)
    if used.min >= BURNS:
        text = f"{cell} has used all {BURNS} of its burns, so this one cannot be stored"
        log.finding("otp-exhausted", message, text + assuming, byte=at)
        return True
    # A blank cell reads as its default, and a first burn of that value is a fair thing to do.
    # A cell that may be used up is not known to have taken its last burn, but the same burn is then no better.
    if (
        held.allowed == (code,)
        and (held.code is not None or bank.burns.may_be_used_up(name))
        and used.min > 0
    ):
        _report_redundant(device, bank, name, held, Cell(code, Origin.BURN, message, at))
    elif (
        not held.allowed
        and name in device.chip.part.limited_vcoms
        and (used.min or code != device.chip.part.channels[name].blank)
    ):
        device.note_overwritten(Overwritten(bank, name, held, Cell(code, Origin.BURN, message, at)))
    if (left := BURNS - used.min - 1) <= FEW_BURNS:
        bound = "" if used.min == used.max or not left else "at most "
        text = f"after this burn {cell} has {bound}{left} of {BURNS} burns left"
        log.finding("otp-low", message, text + assuming, byte=at)
    return left <= FEW_BURNS


def judge_overwritten(device: Device) -> None:
    """Judge an earlier burn of VCOM, once its limits show what the cell held before it."""
    if (earlier := device.take_revealed()) is not None and earlier.held.code == earlier.burned.code:
        _report_redundant(device, *earlier)


def _report_redundant(device: Device, bank: Bank, name: str, held: Cell, burned: Cell) -> None:
    assert burned.code is not None
    text = (
        f"{_cell_text(bank, name)} is burned to {code_text(name, burned.code)}, which it already holds; "
        f"that wastes one of {BURNS} burns{device.assuming()}"
    )
    device.log.finding("otp-redundant", burned.item, text, byte=burned.byte, cause=held.cause())


def _cell_text(bank: Bank, name: str) -> str:
    return name if bank.number is None else f"{name} of bank {bank.number}"


def _judge_most_used(device: Device, message: Message, at: int, *, left: int) -> None:
    """Judge a burn after which each channel that may be the most used one has been burned."""
    text = "every output that may be the most used has been burned since MaxBank was read, so one of them "
    if left < 0:
        text += f"had used all {BURNS} of its burns, and cannot have stored this one"
        device.log.finding("otp-exhausted", message, text + device.assuming(), byte=at)
    elif left <= FEW_BURNS:
        text += f"has at most {left} of {BURNS} burns left"
        device.log.finding("otp-low", message, text + device.assuming(), byte=at)


def _note_lacks(device: Device, name: str) -> None:
    """Note what `_judge_wear` would have had to know."""
    bank = device.chip.bank
    used = bank.burns[name]
    if BURNS - used.max - 1 <= FEW_BURNS and used.min != used.max:
        device.log.note_lack("counts")
    if bank.otp[name].code is None and used.max and used.min < BURNS:
        device.log.note_lack("cells")
