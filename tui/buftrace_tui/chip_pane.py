"""A chip's registers, outputs, OTP and pins just after the event at the cursor."""

from collections.abc import Iterator
from typing import NamedTuple

from buftrace.browse.core import BankState, DeviceState, address_text, volts
from buftrace.browse.cursor import Cursor
from buftrace.reports.states import burns_left, code_cell, shown_banks

from .lines import Line, Span, length, paragraph
from .pane import Pane

_SHORT_NAMES = {"VCOM_HIGH": "HIGH", "VCOM_LOW": "LOW"}


class _Column(NamedTuple):
    heading: str
    cells: dict[str, str]  # by channel
    bank: BankState | None = None


def _bank_name(bank: BankState) -> str:
    return "selected bank" if bank.number is None else f"bank {bank.number}"


def _columns(state: DeviceState, banks: list[BankState], supply: float | None) -> Iterator[_Column]:
    outputs = {name: state.outputs.get(name, code) for name, code in state.latched.items()}
    yield _Column("output", {name: code_cell(name, code) for name, code in outputs.items()})
    if supply:
        shown = {
            name: "?" if code is None else f"{volts(code, supply):.3f}" for name, code in outputs.items()
        }
        yield _Column("volts", shown | {"GAIN": ""})
    for bank in banks:
        channels = bank.channels.items()
        yield _Column("register", {name: code_cell(name, each.register) for name, each in channels}, bank)
        if state.part.otp:
            yield _Column("OTP", {name: code_cell(name, each.otp) for name, each in channels}, bank)
            yield _Column("burns left", {name: burns_left(each) for name, each in channels}, bank)


def _key(column: _Column) -> tuple[object, ...]:
    return column.heading, column.bank and column.bank.number


class ChipPane(Pane):
    TITLE = "Chip"
    HINTS = (("a", "next chip"),)

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self._row: int | None = None

    def _layout(self, state: DeviceState, width: int) -> tuple[list[_Column], list[str], list[int]]:
        """The fullest table that fits: its columns, their headings and their widths."""
        banks, supply = shown_banks(state), self.cursor.supply
        own = [state.selected] if state.selected and state.part.otp else banks
        for chosen, volts_from, roomy in (
            (banks, supply, 1),
            (banks, supply, 0),
            (own, supply, 0),
            (own, None, 0),
        ):
            columns = list(_columns(state, chosen, volts_from))
            short = {"output": "out", "register": "reg", "burns left": "left"}
            headings = [
                each.heading
                if roomy and each.heading != "burns left"
                else short.get(each.heading, each.heading)
                for each in columns
            ]
            widths = [
                max(4, len(heading), *map(len, column.cells.values())) + 1 + roomy
                for heading, column in zip(headings, columns, strict=True)
            ]
            if sum(widths) + (12 if roomy else 6) <= width:
                break
        return columns, headings, widths

    def _pins(self, state: DeviceState, before: DeviceState | None, width: int) -> list[Line]:
        lines: list[Line] = [[]]
        for name, level in state.pins.items():
            moved = before is not None and before.pins.get(name) != level
            roles = "changed" if moved else "faint" if level is None else "strong"
            pin = [(f" {name}=", "faint"), ("?" if level is None else str(level), roles)]
            if length(lines[-1]) + length(pin) > width:
                lines.append([])
            lines[-1] += pin
        return lines

    def _banks(self, state: DeviceState, columns: list[_Column], widths: list[int], lead: int) -> Line:
        line = [(" " * lead, "")]
        for at, column in enumerate(columns):
            if column.bank is None:
                line.append((" " * widths[at], ""))
            elif column.heading == "register":
                room = sum(widths[at : at + (3 if state.part.otp else 1)]) - 1
                name = _bank_name(column.bank)
                name = (
                    f" {name} ".center(room - 1, "─")
                    if room > len(name) + 2
                    else name
                    if room >= len(name)
                    else f"b{column.bank.number}"
                )
                line.append((" " + name.rjust(room), "accent" if column.bank is state.selected else "faint"))
        return line

    def draw(self, width: int, height: int) -> list[Line]:
        cursor, state = self.cursor, self.cursor.chip
        if state is None:
            return [[], *paragraph(("  ", ""), "No BUF has answered up to here.", width, "faint")]
        before = next((each for each in cursor.moment.before if each.address == state.address), None)
        columns, headings, widths = self._layout(state, width)
        earlier = (
            {}
            if before is None
            else {_key(c): c.cells for c in _columns(before, list(before.banks), cursor.supply)}
        )
        lead = 10 if sum(widths) + 10 <= width else 6
        others = len(cursor.moment.after) - 1
        part = state.part.name if state.part.identified or width > 60 else "OTP part"
        name = [
            (f" {address_text(state.address)} {part}", "strong"),
            (f" +{others}" * bool(others), "accent"),
        ]
        pins = self._pins(state, before, width)
        lines = [[*name, (" ", ""), *pins[0]]] if length(name) + length(pins[0]) < width else [name, *pins]
        if (
            sum(column.heading == "register" for column in columns) > 1
            or height >= len(state.latched) + len(lines) + 2
        ):
            lines.append(self._banks(state, columns, widths, lead))
        lines.append([(" " * lead + "".join(map(str.rjust, headings, widths)), "faint")])
        event = cursor.event
        for channel in state.latched:
            meant = event is not None and event.channel == channel and event.address == state.address
            if meant and self._row != cursor.row:
                self.reveal(len(lines), height)
            shown = channel if lead > 6 else _SHORT_NAMES.get(channel, channel)
            line = [(f" {shown:<{lead - 1}}", "accent" if meant else "")]
            for column, size in zip(columns, widths, strict=True):
                line += self._cell(
                    state, column, channel, earlier.get(_key(column), {}).get(channel, "?"), size
                )
            if channel in state.staged and length(line) + 8 <= width:
                line.append(("  staged", "warning"))
            lines.append(line)
        self._row = cursor.row
        if state.busy:
            self.remark = [(state.busy if width > 60 else "loading", "warning")]
        return lines

    def _cell(self, state: DeviceState, column: _Column, channel: str, earlier: str, size: int) -> list[Span]:
        text = column.cells[channel]
        staged = column.heading == "register" and channel in state.staged and column.bank is state.selected
        roles = "faint" if text == "?" else "warning" if staged else ""
        if text and text != earlier:
            roles = "changed"
        shown = "*" * staged + text
        return [(" " * (size - len(shown)), ""), (shown, roles)]
