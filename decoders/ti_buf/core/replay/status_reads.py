"""Reads of the read-only registers: "DIE_ID and DIE_REV Registers" and "MaxBank"."""

from string import ascii_uppercase

from ..bus import Message
from ..identify import Basis
from ..model.bank import Bank
from ..model.burn_counts import BurnCount
from ..model.cell import Origin
from ..parts import BURNS, BY_DIE_ID, Part
from ..parts.relatives import RELATIVES_BY_DIE_ID
from ..wording import burns_text
from .burns import FEW_BURNS
from .device import Device


def revision_name(revision: int) -> str:
    return f"Rev{ascii_uppercase[revision]}" if revision < len(ascii_uppercase) else ""


def _expected_part(device: Device) -> Part | None:
    """Return the part that was named, or that an earlier die ID showed."""
    return device.board.named_part(device.address) or (
        device.chip.part if device.identity.by is Basis.DIE_ID else None
    )


def _ids_text(part: Part) -> str:
    return f"{part.name} has " + " or ".join(f"{member.die_id or 0:04X}" for member in part.candidates)


def judge_half_die_id(device: Device, message: Message, at: int) -> None:
    """Judge a read that ends after the high byte of the die ID."""
    expected, byte = _expected_part(device), message.data[at]
    if expected is not None and all((each.die_id or 0) >> 8 != byte for each in expected.candidates):
        text = f"the die ID begins with {byte:02X}, but {_ids_text(expected)}"
        device.log.finding("die-id-mismatch", message, text, byte=at)


def judge_die_id(device: Device, message: Message, at: int, die_id: int) -> str:
    """Judge a die ID against the part that was named or seen before. Return the note for its event."""
    found, expected = BY_DIE_ID.get(die_id), _expected_part(device)
    device.note_die_id(die_id)
    known = found or RELATIVES_BY_DIE_ID.get(die_id)
    name = known.name if known else "unknown die ID"
    if expected is not None and found not in expected.candidates:
        text = f"the die ID is {die_id:04X} ({name if known else 'no known part'}), but {_ids_text(expected)}"
        device.log.finding("die-id-mismatch", message, text, byte=at)
    return name


def judge_maxbank(device: Device, message: Message, at: int, code: int) -> str:
    """Judge a MaxBank code against the burns that are known, and learn from it. Return the note for its event."""
    chip, acquired = device.chip, device.chip.acquired
    if chip.burn_since_acquire is not None:
        text = "MaxBank is read after a burn with no acquire between, so it does not count that burn"
        device.log.finding("maxbank-stale", message, text, byte=at, cause=chip.burn_since_acquire)
        _judge_stale_count(device, message, at, code)
        return "stale"
    if acquired is None:
        return "of no known acquire"
    bank, seen = acquired.bank, BurnCount(code + 1, code + 1) if code else BurnCount(0, 1)  # Table 3
    # A general acquire counts the outputs. It loads the limits and the gain too, so they may count.
    counted = [acquired.channel] if acquired.channel else chip.part.output_names
    perhaps = [acquired.channel] if acquired.channel else list(chip.part.channels)
    least = max(map(bank.burns.least, counted))
    known = BurnCount(
        least if acquired.channel else max(least, min(bank.burns.most(perhaps), BURNS)),
        bank.burns[acquired.channel].max if acquired.channel else bank.burns.most_counted(perhaps),
    )
    counts = acquired.channel or "the most used channel"
    if contradicts := known.min > seen.max or known.max < seen.min:
        text = f"MaxBank reads {code}, which means {burns_text(*seen)}, but {burns_text(*known)} was expected"
        device.log.finding(
            "readback-mismatch", message, text + device.assuming(), byte=at, cause=acquired.cause
        )
        if acquired.read:  # only an acquire changes MaxBank, so this is no count
            device.doubt_supply(chip)
            chip.forget_registers()
            return "of no known acquire"
        for name in perhaps:
            if known.min > seen.max and bank.otp[name].origin is Origin.BURN:
                bank.otp[name].forget()  # the burn was not counted, so it may not have been stored
            bank.burns.forget(name)
            chip.doubt_numbered_banks(name)
    worn = bank.burns.most_of_burned(chip.part.output_names)
    for name in perhaps if seen.min == BURNS else ():
        if device.activity.is_unverified(bank, name) and not bank.burns.had_room(name):
            bank.otp[name].doubt()  # MaxBank counts no further, so the burn may have been a 17th
    bank.burns.learn(counted, perhaps, seen)
    chip.note_maxbank_read()
    if not contradicts:
        _judge_wear(device, message, at, bank, known_before=worn)
    device.activity.recount(bank)
    return f"{counts} has {burns_text(*seen)}"


def _judge_stale_count(device: Device, message: Message, at: int, code: int) -> None:
    """Judge the burns since a single acquire by the count that it gave."""
    acquired = device.chip.acquired
    if acquired is None or (name := acquired.channel) is None:
        return
    counts = acquired.bank.burns
    if counts[name].min < BURNS < code + 1 + counts.sent[name] - acquired.burns_sent:
        text = f"MaxBank shows that {name} had {BURNS - code - 1} of {BURNS} burns left, and it was sent more"
        device.log.finding("otp-exhausted", message, text + device.assuming(), byte=at, cause=acquired.cause)
        acquired.bank.doubt_otp(name)


def _judge_wear(device: Device, message: Message, at: int, bank: Bank, *, known_before: int) -> None:
    """Judge the capture's burns by a count that MaxBank has given only after them."""
    worn = bank.burns.most_of_burned(device.chip.part.output_names)
    cell = next((name for name in bank.burns.sent if bank.burns[name].min == worn), None)
    if known_before <= BURNS < worn:
        text = f"MaxBank shows that an output which was burned had used all {BURNS} of its burns before that"
        device.log.finding("otp-exhausted", message, text + device.assuming(), byte=at)
    elif known_before < BURNS - FEW_BURNS <= worn:
        text = (
            f"MaxBank shows that {cell or 'the most used channel'} has {BURNS - worn} of {BURNS} burns left "
            "after its last burn"
        )
        device.log.finding("otp-low", message, text + device.assuming(), byte=at)
