"""Tells a waiting user that a large file is being read, and how far that has come."""

import sys
from collections.abc import Callable
from time import monotonic
from typing import Self

LARGE = 2**20  # bytes; if compressed, about half a second's reading
REDRAW = 0.1  # seconds


class ReadingNotice:
    """One line for the log, and a counter that a terminal shows until the reading ends."""

    def __init__(self, path: str, log: Callable[[str], None] | None, quiet: bool) -> None:
        self._path, self._log = path, log
        self._draws = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._next_drawing = 0.0
        self._width = 0

    def __call__(self, done: int, size: int | None) -> None:
        if (size or done) < LARGE:
            return
        if self._log:
            self._log(f"Reading {self._path}" + (f" ({_megabytes(size)})" if size else ""))
            self._log = None
        if self._draws and monotonic() >= self._next_drawing:
            self._next_drawing = monotonic() + REDRAW
            self._draw(f"{done / size:.0%} read" if size else f"{_megabytes(done)} read")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._draw("")

    def _draw(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"
