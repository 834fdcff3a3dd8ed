"""A place in the list for each LP that has been taken, whatever becomes of it."""

import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Sized
from time import monotonic
from typing import Any, NamedTuple

from ..problem import LinearProgram
from ..result import Result, Status
from ._chain import Outcome, cause_of

_MOST_ERRORS = 1000  # in a row, after which an iterator is taken to be broken for good
_REDRAW = 0.1  # seconds


class _Unsolved(NamedTuple):
    """All that is kept of an LP while it waits."""

    rows: int = 0
    columns: int = 0
    maximize: bool = False

    def result(self, status: Status, message: str) -> Result:
        return Result._unsolved(*self, status, message)


class Ledger:
    """`failures` has the message of each place where an error stands in for a result."""

    def __init__(self, lps: Iterable[Any], quiet: bool) -> None:
        self.failures: dict[int, str] = {}
        self._source, self._is_collection = iter(lps), isinstance(lps, Collection)
        self._places: list[Result | _Unsolved] = []
        self._counter = _Counter(len(lps) if isinstance(lps, Sized) else None, quiet)

    def take(self) -> Iterator[tuple[int, LinearProgram]]:
        """An iterator such as `map` can go on after an error, so it is asked again."""
        errors = 0
        while errors < _MOST_ERRORS:
            place = len(self._places)
            try:
                lp = next(self._source)
            except StopIteration:
                return
            except Exception as error:
                errors += 1
                self._places.append(_Unsolved())
                self._fail(place, f"Making this LP raised {cause_of(error)}")
                continue
            errors = 0
            self._places.append(_unsolved(lp))
            if isinstance(lp, LinearProgram):
                yield place, lp
            else:
                kinds = "a LinearProgram or a QuadraticProgram"
                self._fail(place, f"This item must be {kinds}, not {type(lp).__name__}")
        warnings.warn(f"solve_many read no more LPs after {errors} errors in a row.", stacklevel=5)

    def enter(self, places: list[int], outcomes: list[Outcome]) -> None:
        """A batch that was stopped has fewer outcomes than places."""
        for place, (answer, log) in zip(places, outcomes, strict=False):
            if log:
                self._counter.erase()
                print(f"LP {place}", *log, "", sep="\n", flush=True)
            if isinstance(answer, Result):
                self._places[place] = answer
                self._counter.count()
            else:
                self._fail(place, f"The solve failed with {answer}")

    def close(self, status: Status, message: str) -> list[Result]:
        """What is still open gets this status. So does the rest of a collection."""
        self._counter.erase()
        if self._is_collection:
            self._places += map(_unsolved, self._source)
        return [p if isinstance(p, Result) else p.result(status, message) for p in self._places]

    def _fail(self, place: int, message: str) -> None:
        if isinstance(unsolved := self._places[place], _Unsolved):
            self._places[place] = unsolved.result(Status.STALLED, message)
            self.failures[place] = message
            self._counter.count()


def _unsolved(lp: Any) -> _Unsolved:
    is_lp = isinstance(lp, LinearProgram)
    return _Unsolved(lp.row_lower.size, lp.c.size, lp.maximize) if is_lp else _Unsolved()


class _Counter:
    """One line on a terminal, which is gone when the call returns."""

    def __init__(self, total: int | None, quiet: bool) -> None:
        self._draws = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._of_total = "" if total is None else f" of {total:,}"
        self._began = self._next_drawing = monotonic()
        self._done = self._width = 0

    def count(self) -> None:
        self._done += 1
        if self._draws and (now := monotonic()) >= self._next_drawing:
            self._next_drawing = now + _REDRAW
            self._draw(f"{self._done:,}{self._of_total} solved in {now - self._began:.0f} s")

    def erase(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)
