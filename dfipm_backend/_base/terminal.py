"""One line of progress on a terminal, which leaves no trace."""

import sys
from time import monotonic

REDRAW = 0.1  # seconds


class StatusLine:
    def __init__(self, quiet: bool) -> None:
        self._draws = not quiet and _is_terminal()
        self._next_drawing = 0.0
        self._width = 0

    def is_due(self) -> bool:
        return self._draws and monotonic() >= self._next_drawing

    def draw(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width, self._next_drawing = len(text), monotonic() + REDRAW

    def erase(self) -> None:
        if self._width:
            self.draw("")
            self._next_drawing = 0.0


def _is_terminal() -> bool:
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, ValueError):  # It is missing, closed, or a logger's stand-in.
        return False
