"""The gamma curve on the outputs at the cursor, beside what is staged and what the other bank holds."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from buftrace.browse.core import FULL_SCALE, DeviceState, volts

from .canvas import Grid, stroke
from .lines import Line, length
from .pane import Pane

AXIS = 7  # columns


class _Series(NamedTuple):
    name: str
    codes: Mapping[str, int | None]
    marker: str
    roles: str
    every: int  # dots between two that are drawn


def dot_row(code: float, low: float, high: float, rows: int) -> float:
    return (high - code) * (4 * rows - 1) / (high - low)


def with_axis(grid: Grid, labels: dict[int, float], supply: float | None) -> list[Line]:
    """`labels` gives the code to show on some rows."""
    lines = []
    for y, line in enumerate(grid.lines()):
        code = labels.get(y)
        text = "" if code is None else f"{volts(round(code), supply):.2f}V" if supply else f"{code:.0f}"
        lines.append([(text.rjust(AXIS - 1), "faint"), ("│" if code is None else "┤", "rule"), *line])
    return lines


def _series(state: DeviceState) -> Iterator[_Series]:
    """The last is drawn on top."""
    for bank in state.banks:
        channels = bank.channels.items()
        if bank is not state.selected:
            codes = {name: each.otp if each.register is None else each.register for name, each in channels}
            yield _Series(
                f"bank {bank.number}", codes, "◇□"[bank.number == 0 and not state.selected], "violet", 3
            )
        elif any(
            bank.channels[name].register != code for name, code in state.outputs.items() if name != "VCOM"
        ):
            yield _Series("staged", {name: each.register for name, each in channels}, "○", "warning", 2)
    yield _Series("output", state.outputs, "●", "blue", 1)


class Curve(Pane):
    TITLE = "Curve"

    def draw(self, width: int, height: int) -> list[Line]:
        if (state := self.cursor.chip) is None or height < 4 or width < AXIS + 12:
            return []
        names = [name for name in state.outputs if name != "VCOM"]
        series = [each for each in _series(state) if any(each.codes.get(name) is not None for name in names)]
        grid = Grid(width - AXIS, height - 2)
        pitch = grid.width / len(names)
        small = grid.height < 12  # a marker sits on a whole row, which would bend so low a curve
        columns = {name: int((at + 0.5) * pitch) for at, name in enumerate(names)}

        def row(code: int) -> int:
            return round(dot_row(code, 0, FULL_SCALE, grid.height))

        legend = [(f"  {each.marker} {each.name}", each.roles) for each in reversed(series)]
        if (vcom := state.outputs.get("VCOM")) is not None:
            grid.put(0, row(vcom) // 4, "╌" * grid.width, "rule")
            grid.put(grid.width - len(text := f" VCOM {vcom}"), row(vcom) // 4, text, "note")
        for each in series:
            points = [
                None if (code := each.codes.get(n)) is None else (2 * columns[n], row(code)) for n in names
            ]
            dots = grid.blank_dots()
            for start, end in pairwise(points):
                if start and end:
                    stroke(dots, start, end, each.every)
            for x, y in filter(None, points if small else ()):
                dots[max(y - 1, 0) : y + 1, x : x + 2] = True
            grid.put_dots(dots, each.roles)
        for each in series:
            for name in names:
                if (code := each.codes.get(name)) is not None and not (small and code == state.outputs[name]):
                    grid.put(columns[name], row(code) // 4, each.marker, each.roles + " strong")
        for name in names if pitch >= 5 else ():
            if (code := state.outputs[name]) is not None:
                x, y, text = columns[name], row(code) // 4, str(code)
                places = ((x + 1, y - 1), (x + 2, y), (x - len(text), y + 1), (x - len(text) - 1, y))
                if spot := next((spot for spot in places if grid.free(*spot, len(text))), None):
                    grid.put(*spot, text, "")
        ticks = Grid(grid.width, 1)
        for name in names:
            text = name if pitch >= 6 else name.removeprefix("OUT")
            if ticks.free(max((x := columns[name] - len(text) // 2) - 1, 0), 0, len(text)):
                ticks.put(x, 0, text, "faint" if state.outputs[name] is None else "")
        if not series:
            grid.put(2, grid.height // 3, f"{names[0]}-{names[-1]} are unknown.", "faint")
        codes = (0, 256, 512, 768, FULL_SCALE) if grid.height >= 8 else (0, FULL_SCALE)
        return [
            *with_axis(grid, {row(code) // 4: code for code in codes}, self.cursor.supply),
            [(("" if pitch >= 6 else "OUT ").rjust(AXIS), "faint"), *ticks.lines()[0]],
            [(" " * max(min(AXIS - 2, width - length(legend)), 0), ""), *legend],
        ]
