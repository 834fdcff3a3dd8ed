"""A place in the list for each LP that has been taken, whatever becomes of it."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Sized
from itertools import islice
from time import monotonic
from typing import Any, NamedTuple

from .._base.terminal import StatusLine
from ..problem import LinearProgram
from ..result import Result, Status
from ._chain import Outcome, cause_of

_MOST_ERRORS = 1000  # in a row, after which an iterator is taken to be broken for good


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
        self._lps, self._source = lps, iter(lps)
        self._places: list[Result | _Unsolved] = []
        self._line, self._began, self._done = StatusLine(quiet), monotonic(), 0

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
                self._line.erase()
                print(f"LP {place}", *log, "", sep="\n", flush=True)
            if isinstance(answer, Result):
                self._places[place] = answer
                self._count()
            else:
                self._fail(place, f"The solve failed with {answer}")

    def close(self, status: Status, message: str) -> list[Result]:
        """What is still open gets this status. So does the rest of a collection."""
        self._line.erase()
        if isinstance(self._lps, Collection) and len(self._places) < len(self._lps):
            # Not from the source, which may have given up an LP just as Ctrl-C came.
            self._places += map(_unsolved, islice(self._lps, len(self._places), None))
        return [p if isinstance(p, Result) else p.result(status, message) for p in self._places]

    def _fail(self, place: int, message: str) -> None:
        if isinstance(unsolved := self._places[place], _Unsolved):
            self._places[place] = unsolved.result(Status.STALLED, message)
            self.failures[place] = message
            self._count()

    def _count(self) -> None:
        self._done += 1
        if self._line.is_due():
            of_total = f" of {len(self._lps):,}" if isinstance(self._lps, Sized) else ""
            self._line.draw(f"{self._done:,}{of_total} solved in {monotonic() - self._began:.0f} s")


def _unsolved(lp: Any) -> _Unsolved:
    is_lp = isinstance(lp, LinearProgram)
    return _Unsolved(lp.row_lower.size, lp.c.size, lp.maximize) if is_lp else _Unsolved()
