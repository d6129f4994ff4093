"""Text for a terminal: colour where it is wanted, and never a control character from the input."""

import os
import re
from typing import IO

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_STYLES = {"error": "1;31", "warning": "1;33", "note": "36", "good": "32", "strong": "1", "faint": "2"}


def printable(text: str) -> str:
    """A file name or capture text with its control characters spelled out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


class Painter:
    def __init__(self, stream: IO[str] | None = None) -> None:
        """With no stream, or one that is no terminal, text stays plain."""
        wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        self._on = wanted and stream is not None and stream.isatty()

    def __call__(self, text: str, style: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if self._on and text else text
