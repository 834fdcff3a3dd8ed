"""Tells a waiting user that a large file is being read, and how far that has come."""

from collections.abc import Callable
from typing import Self

from .._base.terminal import StatusLine

LARGE = 2**20  # bytes; if compressed, about half a second's reading


class ReadingNotice:
    """One line for the log, and a counter that a terminal shows until the reading ends."""

    def __init__(self, path: str, log: Callable[[str], None] | None, quiet: bool) -> None:
        self._path, self._log, self._line = path, log, StatusLine(quiet)

    def __call__(self, done: int, size: int | None) -> None:
        if (size or done) < LARGE:
            return
        if self._log:
            self._log(f"Reading {self._path}" + (f" ({_megabytes(size)})" if size else ""))
            self._log = None
        if self._line.is_due():
            self._line.draw(f"{done / size:.0%} read" if size else f"{_megabytes(done)} read")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._line.erase()


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"
