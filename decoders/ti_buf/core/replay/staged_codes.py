"""Codes that an output cannot follow. They do no harm while they are only staged, as in a test of the registers."""

from typing import NamedTuple

from ..model.bank import Bank
from ..model.cell import Cell, Cells
from ..model.chip import Chip
from ..model.vcom import clamp, limits_in
from ..parts import Channel
from ..records import AddressLog
from ..rules import Severity


class Fault(NamedTuple):
    """What is wrong with a code."""

    rule: str
    text: str


def is_held_in_range(channel: Channel, code: int, registers: Cells) -> bool:
    """Return whether a known limit keeps VCOM where it works. That makes it `vcom-clamped` instead."""
    high, low = limits_in(channel, registers)
    return channel.limits is not None and high is not None and clamp(code, high, low or 0) <= channel.code_max


class StagedCodes:
    """Holds back the finding for a staged code, until the code is latched or replaced."""

    def __init__(self, chip: Chip, log: AddressLog) -> None:
        self._chip, self._log = chip, log
        self.waiting: list[tuple[Bank, str, Cell, Fault]] = []

    def add(self, bank: Bank, name: str, cell: Cell, fault: Fault) -> None:
        self.waiting.append((bank, name, cell, fault))

    def judge(self, *, at_end: bool = False) -> None:
        """Report the codes that are no longer staged, or at the end of the capture all."""
        waiting, self.waiting = self.waiting, []
        for bank, name, cell, (rule, text) in waiting:
            held = bank.registers[name] is cell
            if held and name in bank.staged and not at_end:
                self.add(bank, name, cell, Fault(rule, text))
            elif is_held_in_range(self._chip.part.channels[name], cell.code or 0, bank.registers):
                continue
            elif held or self._chip.outputs[name] is cell:
                self._log.finding(rule, cell.item, text, byte=cell.byte)
            else:
                note = f"{text}; it is only staged, and no latch of it is seen"
                self._log.finding(rule, cell.item, note, byte=cell.byte, severity=Severity.NOTE)
