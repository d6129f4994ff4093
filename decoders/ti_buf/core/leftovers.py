"""Rules that only the end of a capture can settle."""

from .codes import inverted_text
from .device import Device
from .figures import duration
from .memory import Cell, same
from .parts import HIGH, LOW, MS
from .records import time_of
from .rules import Severity

_PATIENCE = 100 * MS


def _since(device: Device, cell: Cell, end: int | None) -> tuple[str, Severity | None]:
    """How long the capture ran on after a word. If not long, the firmware may just not have got there."""
    time = None if cell.item is None else time_of(cell.item, cell.byte)
    if time is not None and end is not None and end - time - device.resolution >= _PATIENCE:
        return f"in the {duration(end - time)} that follow", None
    return "before the capture ends", Severity.NOTE


def judge_leftovers(device: Device, end: int | None) -> None:
    chip = device.chip
    # Filling the bank that BKSEL does not select is ordinary.
    banks = chip.all_banks() if chip.part.otp or chip.bank.number is None else [chip.bank]
    waiting = [
        (cell, slot)
        for bank in banks
        for slot, cell in bank.staged.items()
        if not same(bank.registers[slot], chip.outputs[slot])
    ]
    if waiting and (first := waiting[0][0]).item is not None:
        names = ", ".join(dict.fromkeys(chip.part.channels[slot] for _, slot in waiting))
        when, severity = _since(device, first, end)
        needs = "D15 = 1 or a falling LD" if chip.part.has_ld else "D15 = 1"
        text = f"what is staged for {names} never reaches the outputs: there is no {needs} {when}"
        device.report("never-latched", first.item, first.byte, text + device.assuming(), None, severity)
    limit, high, low = device.inverted_by, None, None
    if limit is not None:
        high, low = chip.outputs[HIGH].code, chip.outputs[LOW].code
    if limit is not None and limit.item is not None and high is not None and low is not None and high < low:
        when, severity = _since(device, limit, end)
        text = f"{inverted_text(high, low)}, and nothing mends that {when}"
        device.report("vcom-limits-inverted", limit.item, limit.byte, text, None, severity)
