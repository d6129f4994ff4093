"""Lay the panes out for the terminal's size, and keep them up to date."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal, Vertical

from buftrace.browse.cursor import Cursor
from buftrace.browse.filters import Filter
from buftrace.browse.saving import Saver
from buftrace.browse.session import LiveSession, Session

from . import look
from .bars import KeyBar, TopBar
from .chip_pane import ChipPane
from .curve import Curve
from .detail import Detail
from .event_list import EventList
from .findings_pane import FindingsPane
from .history import History
from .pane import Pane
from .prompt import Prompt
from .waveform import Waveform

_TICK = 0.05  # seconds between looks at what has arrived
_SLOW_TICK = 0.3  # while rows pour in, only the list and the counters keep up with every tick
_TRICKLE = 32  # rows a tick
_LARGE, _TALL = (160, 48), 36  # every pane at once; the waveform as well


class Workspace(App[None]):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS: ClassVar[str | None] = "EventList, .dialog"

    def __init__(self, session: Session, wanted: Filter, theme: str | None, saver: Saver) -> None:
        plain = "NO_COLOR" in os.environ
        super().__init__(ansi_color=plain or None)
        self.session, self.saver, self.live = session, saver, isinstance(session, LiveSession)
        self.cursor = cursor = Cursor(session, wanted, following=self.live)
        self.top_bar, self.key_bar, self.prompt = TopBar(cursor), KeyBar(cursor), Prompt()
        self.event_list, self.findings = EventList(cursor), FindingsPane(cursor)
        self._side: list[Pane] = [ChipPane(cursor), Curve(cursor)]
        self._lower: list[Pane] = [Detail(cursor), self.findings, History(cursor)]
        self._waveform = Waveform(cursor)
        self.panes: list[Pane] = [self.event_list, *self._side, *self._lower, self._waveform]
        self._recent = self.panes[:]  # the one that was shown last comes first
        self.maximised = self._deferring = False
        self._drawn, self._drawn_at = self._news(), 0.0
        for each in (look.theme("dark"), look.theme("light"), look.plain_theme()):
            self.register_theme(each)
        self.theme = "plain" if plain else theme or look.usual_theme()

    @property
    def current(self) -> Pane:
        return self._recent[0]

    def compose(self) -> ComposeResult:
        yield self.top_bar
        yield Horizontal(self.event_list, Vertical(*self._side, id="side"), id="upper")
        yield Horizontal(*self._lower, id="lower")
        yield self._waveform
        yield self.prompt
        yield self.key_bar

    def on_mount(self) -> None:
        self._arrange(*self.size)
        self.session.start()
        self.set_interval(_TICK, self.tick)

    def on_unmount(self) -> None:
        self.session.stop()

    def on_resize(self, event: events.Resize) -> None:
        if self.event_list.is_mounted:
            self._arrange(*event.size)

    def _arrange(self, width: int, height: int) -> None:
        large, tall = width >= _LARGE[0] and height >= _LARGE[1], height >= _TALL
        places = [[pane] for pane in self.panes]
        if not large:
            lower = [self._lower, [self._waveform]] if tall else [[*self._lower, self._waveform]]
            places = [[self.event_list], self._side, *lower]
        for place in [self.panes] if self.maximised else places:
            shown = min(place, key=self._recent.index)
            for pane in place:
                pane.tabs, pane.display = [pane] if self.maximised else place, pane is shown
        screen = self.screen_stack[0]
        for name, wanted in {"large": large, "tall": tall, "maximised": self.maximised}.items():
            screen.set_class(wanted, name)
        for name in ("#side", "#upper", "#lower"):
            box = screen.query_one(name)
            box.display = any(child.display for child in box.children)

    def show(self, pane: Pane) -> None:
        self._recent.insert(0, self._recent.pop(self._recent.index(pane)))
        self._arrange(*self.size)
        self.screen_stack[0].set_focus(pane)
        self.redraw()

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if (
            isinstance(pane := event.widget, Pane)
            and pane is self.screen.focused
            and pane is not self.current
        ):
            self.show(pane)

    def say(self, text: str | None, roles: str = "") -> None:
        """Show a message in place of the keys, until the next key."""
        self.key_bar.message = None if text is None else (text, roles)
        self.key_bar.redraw()

    def _news(self) -> tuple[object, ...]:
        """All that can change a pane without the user's doing."""
        cursor, edges = self.cursor, self.session.edges
        table = cursor.playback.table
        return (
            cursor.generation,
            cursor.selection.reached,
            table.links.end,
            cursor.playback.done,
            edges and edges.reached,
        )

    @contextmanager
    def one_frame(self) -> Iterator[None]:
        """For a key that does several things, each of which would redraw."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        self.redraw()

    def redraw(self) -> None:
        if self._deferring:
            return
        self._drawn, self._drawn_at = self._news(), time.monotonic()
        for widget in (self.top_bar, *self.panes, self.key_bar):
            widget.redraw()

    def tick(self) -> None:
        session, empty = self.session, self.cursor.row is None
        if session.crash or (session.error and session.playback.done and not session.playback.table.complete):
            self.exit()
            return
        generation, reached = self.cursor.generation, self.cursor.selection.reached
        if (
            isinstance(session, LiveSession)
            and self.cursor.playback is session.playback
            and not self.saver.busy
        ):
            session.trim()
        changed = self.cursor.update()
        if self.cursor.generation != generation:
            self.set_timer(_SLOW_TICK, gc.collect)  # the old playback is large, and refers to itself
        if outcome := self.saver.outcome():
            self.say(outcome.text, "good" if outcome.ok else "error")
        trickle = 0 < self.cursor.selection.reached - reached <= _TRICKLE
        due = trickle or time.monotonic() - self._drawn_at >= _SLOW_TICK or self.cursor.playback.done
        if self._news() != self._drawn and (due or empty):
            self.redraw()
            return
        self.top_bar.redraw()
        if changed:
            self.event_list.redraw()
