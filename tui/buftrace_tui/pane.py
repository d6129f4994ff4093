"""What every part of the screen is built on: a widget that paints lines, and only those that changed."""

from typing import TYPE_CHECKING, ClassVar, cast

from rich.segment import Segment
from textual import events
from textual.actions import SkipAction
from textual.binding import Binding, BindingType
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from buftrace.browse.cursor import Cursor

from .lines import Line, fitted, length, spread
from .look import style

if TYPE_CHECKING:
    from .app import BuftraceApp


class Painted(Widget):
    ALLOW_SELECT = False

    def __init__(self, cursor: Cursor) -> None:
        super().__init__()
        self.cursor = cursor
        self._lines: list[Line] = []
        self._strips: dict[int, Strip] = {}
        self._palette, self._width = "", 0

    @property
    def host(self) -> "BuftraceApp":
        return cast("BuftraceApp", self.app)

    def paint(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        width, height = self.size
        if not width or not height or not self.display:
            return
        old = self._lines if self._palette == self.app.theme else []
        lines = self.paint(width, height)[:height]
        self._lines = [fitted(line, width) for line in (*lines, *([],) * (height - len(lines)))]
        self._palette, self._width = self.app.theme, width
        changed = [y for y, line in enumerate(self._lines) if y >= len(old) or line != old[y]]
        for y in changed:
            self._strips.pop(y, None)
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def on_resize(self) -> None:
        self.redraw()

    def render_line(self, y: int) -> Strip:
        if y >= len(self._lines) or self._width != self.size.width:
            return Strip.blank(self.size.width, style(self.app.theme, ""))
        if y not in self._strips:
            segments = [Segment(text, style(self._palette, roles)) for text, roles in self._lines[y] if text]
            self._strips[y] = Strip(segments, self.size.width)
        return self._strips[y]

    def render_lines(self, crop: Region) -> list[Strip]:
        # There is no border, padding or tint for Textual to add, and its pass for those is most of a frame.
        return [self.render_line(y).crop(crop.x, crop.right) for y in crop.line_range]


class Pane(Painted, can_focus=True):
    """A title, and under it what `draw` gives. What does not fit can be scrolled to."""

    TITLE: ClassVar[str]
    HINTS: ClassVar[tuple[tuple[str, str], ...]] = ()  # its own keys, for the footer
    BINDINGS: ClassVar[list[BindingType]] = [Binding("pagedown", "page(1)"), Binding("pageup", "page(-1)")]

    def __init__(self, cursor: Cursor) -> None:
        super().__init__(cursor)
        self.tabs: list[Pane] = [self]  # the panes that share its place
        self.remark: Line = []  # at the right of the title; `draw` sets it
        self.top = 0
        self.frozen = 0  # lines at the top that do not scroll
        self._hidden_lines = 0

    def watch_has_focus(self, _has_focus: bool) -> None:
        """Textual would apply the style sheet again, which has no rule for focus: the title shows it."""

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def paint(self, width: int, height: int) -> list[Line]:
        self.remark = []
        lines = self.draw(width, height - 1)
        self._hidden_lines = max(len(lines) - height + 1, 0)
        self.top = max(min(self.top, self._hidden_lines), 0)
        if more := "↑" * (self.top > 0) + "↓" * (self.top < self._hidden_lines):
            self.remark = [*self.remark, (" " * bool(self.remark) + more, "accent")]
        return [self._title(width), *lines[: self.frozen], *lines[self.frozen + self.top :]]

    def _tab(self, pane: "Pane") -> Line:
        own = "badge" if self.screen.focused is self else "strong"
        text = f" {self.host.panes.index(pane) + 1} {pane.TITLE} "
        return [(text, own if pane is self else "faint")]

    def _title(self, width: int) -> Line:
        rule, roles = ("━", "blue") if self.screen.focused is self else ("─", "rule")
        left = [(rule, roles), *(span for pane in self.tabs for span in self._tab(pane))]
        right = [(" ", ""), *self.remark, (" ", ""), (rule, roles)] if self.remark else []
        return spread(left, right if length(left) + length(right) <= width else [], width, rule, roles)

    def reveal(self, line: int, height: int) -> None:
        self.top = max(min(self.top, line), line - height + 1)

    def scroll_by(self, lines: int) -> None:
        self.top += lines
        self.redraw()

    def action_page(self, step: int) -> None:
        if not self._hidden_lines:
            raise SkipAction
        self.scroll_by(step * max(self.size.height - 2, 1))

    def on_mouse_scroll_down(self) -> None:
        self.scroll_by(3)

    def on_mouse_scroll_up(self) -> None:
        self.scroll_by(-3)

    def clicked(self, x: int, y: int) -> None:
        """`y` counts the lines that `draw` gave."""

    def on_click(self, event: events.Click) -> None:
        if event.y:
            self.clicked(event.x, event.y - 1 + self.top)
            self.host.redraw()
            return
        edge = 1
        for pane in self.tabs:
            if edge <= event.x < (edge := edge + length(self._tab(pane))):
                self.host.show(pane)
