"""The one line in which the user types: a filter, a time, a file name."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple, cast

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.suggester import Suggester
from textual.widgets import Input, Label

from buftrace.browse.filters import completed
from buftrace.errors import BuftraceError

if TYPE_CHECKING:
    from .app import BuftraceApp


class Question(NamedTuple):
    """`check` and `accept` raise BuftraceError for text that will not do, which keeps the prompt open."""

    label: str
    check: Callable[[str], str]  # at each key; gives a hint to show
    accept: Callable[[str], object]
    initial: str = ""
    completes: bool = False  # the words of the filter language


class _Words(Suggester):
    async def get_suggestion(self, value: str) -> str | None:
        return completed(value)


class Prompt(Horizontal):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close"), Binding("tab", "complete")]

    def __init__(self) -> None:
        super().__init__()
        self.question: Question | None = None
        self._label, self._input = Label(markup=False), Input(compact=True, select_on_focus=False)
        self._input.cursor_blink = False

    @property
    def host(self) -> "BuftraceApp":
        return cast("BuftraceApp", self.app)

    def compose(self) -> ComposeResult:
        yield self._label
        yield self._input

    def ask(self, question: Question) -> None:
        self.question = question
        self._label.update(f" {question.label} ")
        self._input.suggester = _Words(case_sensitive=True) if question.completes else None
        self._input.value = question.initial
        self._input.select_all()
        self.screen.set_focus(self._input, scroll_visible=False)
        self._check()
        self.host.redraw()

    def rest_on(self, lines: int) -> None:
        """While there is a question, it sits above so many lines at the foot of the screen."""
        if self.styles.offset.y.value != (offset := -lines if self.question else 1):
            self.styles.offset = 0, offset

    def _attempt(self, work: Callable[[str], object]) -> bool:
        try:
            work(self._input.value)
        except BuftraceError as error:
            self.host.say(f"✗ {str(error).removeprefix('filter, ')}", "error")
            self.add_class("invalid")
            return False
        self.remove_class("invalid")
        return True

    def _check(self) -> None:
        if (question := self.question) is not None:
            self._attempt(lambda text: self.host.say(question.check(text), "faint"))

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value == self._input.value:  # or else more has been typed since
            self._check()

    def on_input_submitted(self) -> None:
        if (question := self.question) is not None:
            with self.host.one_frame():
                self.host.say(None)
                if self._attempt(question.accept):
                    self._close()

    def action_complete(self) -> None:
        if self.question and self.question.completes and (text := completed(self._input.value)):
            self._input.value = text
            self._input.action_end()

    def action_close(self) -> None:
        self.host.say(None)
        self._close()

    def _close(self) -> None:
        self.question = None
        self.host.show(self.host.current)

    def on_descendant_blur(self) -> None:
        if self.question is not None and self.screen.focused not in (self._input, None):
            self.action_close()
