"""Rules about the bytes that a BUF12840 downloads: BUF12840 Table 4."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..bus import Ending, Message, PinChange
from ..model.cell import Cell, Cells, Origin
from ..model.chip import Chip
from ..mux import NO_CHANNELS, Channels
from ..parts import Part
from ..parts.eeprom import DOWNLOAD_BYTES, LAST_WORD_ADDRESS, Download, Layout
from ..parts.layouts import WORDS
from ..records import AddressLog
from ..rules import Severity
from .auto_read import AutoRead

_ERASED = b"\xff\xff"
_BLOCK = 256  # bytes that one byte addresses


# Gives the bytes that a word address may hold after the host's writes, for a width of word address. The first is its own.
Written = Callable[[int, int], Sequence[int]]


class EepromWrites:
    """What the host has sent to the EEPROM, for both widths of word address.

    Each set of mux channels may lead to an EEPROM of its own, or all may lead to one.
    """

    def __init__(self) -> None:
        # By width and word address, the last byte sent through each set of channels. The latest comes last.
        self._bytes: dict[tuple[int, int], dict[Channels | None, int]] = {}
        self._is_ahead = False  # it has answered with all channels closed, so there is only one

    def note_ahead_of_muxes(self) -> None:
        self._is_ahead = True

    def follow(self, message: Message, channels: Channels | None) -> None:
        """Note a message to an EEPROM address. What it NACKs was still meant to be stored."""
        data = message.data
        if data[0] & 1 or message.ending is Ending.RESTART:
            return
        block = data[0] >> 1 & 1  # bit 8 of a one-byte address, or else another EEPROM
        for width in (1,) if block else (1, 2):
            if len(data) > 1 + width and (message.ending is Ending.OPEN or message.cut):
                self._bytes = {key: sent for key, sent in self._bytes.items() if key[0] != width}
                continue
            start = int.from_bytes(data[1 : 1 + width]) + _BLOCK * block
            for address, byte in zip(range(start, LAST_WORD_ADDRESS + 1), data[1 + width :], strict=False):
                sent = self._bytes.setdefault((width, address), {})
                sent.pop(channels, None)
                sent[channels] = byte

    def held(self, channels: Channels | None, width: int, address: int) -> list[int]:
        """Return the last byte that was sent to the EEPROM which `channels` lead to, and those sent elsewhere since."""
        held: list[int] = []
        for through, byte in self._bytes.get((width, address), {}).items():
            direct = self._is_ahead or through == channels or NO_CHANNELS in (through, channels)
            if direct or (through and channels and channels < through):
                held = [byte]
            elif held or (through and channels and through < channels):
                held.append(byte)
        return held

    def forget(self) -> None:
        self._bytes = {}


def registers_after(download: Download, part: Part) -> list[Cells]:
    """Return what each bank holds after power-on and a whole download, or else ten tries in vain."""
    if not download.complete:
        return [{name: Cell(0, Origin.POWER_ON) for name in part.gammas} for _ in part.bank_offsets]
    return [
        {
            name: Cell(WORDS[word].code, Origin.DOWNLOAD, download.last)
            for name, word in zip(part.gammas, words, strict=True)
        }
        for words in download.words()
    ]


class BadBank(NamedTuple):
    """A bank whose downloaded words are no gamma curve."""

    number: int | None  # None for both
    rule: str
    text: str


def bad_banks(download: Download) -> Iterator[BadBank]:
    """Yield the banks of a whole download that are blank, or whose words have stray bits."""
    banks = download.words()
    if all(word == _ERASED for words in banks for word in words):
        text = f"all {DOWNLOAD_BYTES} downloaded bytes are FF, so the EEPROM is blank and every output goes to full scale"
        yield BadBank(None, "eeprom-blank", text)
        return
    stray = [[word for word in words if word != _ERASED and WORDS[word].unused] for words in banks]
    for number, words in enumerate(banks):
        if erased := words.count(_ERASED):
            which = "all" if erased == len(words) else f"{erased} of the {len(words)}"
            yield BadBank(
                number,
                "eeprom-blank",
                f"{which} words of bank {number} are FFFF, as in a blank EEPROM, which is full scale",
            )
    if words := [word for words in stray for word in words]:
        text = (
            f"{len(words)} of the downloaded words, such as {words[0].hex().upper()}, have bits set in D13-D10 "
            "(taking the high byte first); the EEPROM's content may be shifted by a byte, or have its bytes swapped"
        )
        yield BadBank(None if all(stray) else 0 if stray[0] else 1, "unused-bits-set", text)


def image_difference(download: Download, image: Mapping[int, int]) -> str | None:
    """Say how a download differs from the intended image, if it does."""
    if download.layout == Layout(ea0=0, ea1=1) and image.keys() == {*range(_BLOCK)}:
        image = {
            at + _BLOCK: byte for at, byte in image.items()
        }  # Table 4 allows 2 kbit, which ignores bit 8
    if not (wrong := [at for at, byte in sorted(download.data.items()) if image.get(at) != byte]):
        return None
    meant = f"has {image[wrong[0]]:02X}" if wrong[0] in image else "has nothing"
    return (
        f"{len(wrong)} of the {DOWNLOAD_BYTES} downloaded bytes differ from the image; the first is at word address "
        f"{wrong[0]}, which reads {download.data[wrong[0]]:02X} where the image {meant}"
    )


def write_difference(download: Download, written: Written) -> str | None:
    """Say how a download differs from what the host wrote in the same capture, if it does."""
    assert download.layout is not None
    held = {at: written(download.layout.ea0 + 1, at) for at in sorted(download.data)}
    if not (wrong := [at for at, sent in held.items() if sent and download.data[at] not in sent]):
        return None
    return (
        f"{len(wrong)} of the {DOWNLOAD_BYTES} downloaded bytes differ from what the host wrote to the EEPROM; the first is "
        f"at word address {wrong[0]}, which reads {download.data[wrong[0]]:02X} and was written as {held[wrong[0]][0]:02X}"
    )


class ContentChecks:
    """Judges what one chip downloads."""

    def __init__(self, chip: Chip, image: Mapping[int, int] | None, log: AddressLog) -> None:
        self._chip, self._image, self._log = chip, image, log
        self._unselected: list[BadBank] = []  # of the last download, and not on the outputs so far

    def forget(self) -> None:
        self._unselected = []

    def judge(self, message: Message, download: Download, written: Written, read: AutoRead) -> None:
        """Judge a whole download, which ends with `message`. A board that never selects a bank need not fill it."""
        unwritten = write_difference(download, written)
        faults = [] if unwritten else list(bad_banks(download))
        both = len({each.number for each in faults}) > 1
        for bad in faults:
            if both or bad.number in (None, self._chip.pins["BKSEL"]):
                read.add_finding(bad.rule, message, bad.text)
            else:
                self._unselected.append(bad)
                text = f"{bad.text}; that matters if BKSEL selects bank {bad.number}"
                read.add_finding(bad.rule, message, text, Severity.NOTE)
        if difference := unwritten or (self._image is not None and image_difference(download, self._image)):
            read.report("eeprom-mismatch", message, difference)

    def judge_selection(self, bksel: PinChange) -> None:
        """Report a bank that holds no curve, if BKSEL now selects it."""
        for bad in [each for each in self._unselected if each.number == bksel.level]:
            self._unselected.remove(bad)
            registers = self._chip.banks[bad.number or 0].registers.values()
            if all(cell.origin is Origin.DOWNLOAD for cell in registers):
                self._log.finding(bad.rule, bksel, f"BKSEL selects bank {bad.number}, and {bad.text}")
