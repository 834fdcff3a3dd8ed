"""Starts a model's next solve from its last one, where that is asked for or likely to pay."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import is_
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Vector
from ..options import Options
from ..problem import LinearProgram
from ..result import Basis, Result, Status
from ..solver import solve_with
from ..solver._start import _AT_LOWER, _BASIC, _carried, _origin, basis_of

# A solve that sets one of these watches or steers the interior-point method, or wants its point.
_INTERIOR = (
    "algorithm",
    "callback",
    "crossover",
    "cutoff",
    "iteration_limit",
    "polish",
    "presolve",
)
_BACKING_OFF = 4  # The run of cold solves after a start that was given up grows by this factor.
# Data is new, not changed, once this many entries, and this share of them, have moved this far.
_MANY, _LARGE_SHARE, _FAR = 50, 0.2, 0.1

Owners = tuple[Sequence[Any], Sequence[Any]]  # the host's object for each row and each column


class _Solved(NamedTuple):
    lp: LinearProgram
    result: Result
    owners: Owners | None


class Restarts:
    """The last useful result of a model. A copy or a pickle is empty."""

    def __init__(self) -> None:
        self._last: _Solved | None = None
        self._pause = self._cold_solves_left = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def solve(
        self,
        lp: LinearProgram,
        options: Options,
        warm: bool | None,
        owners: Owners | None = None,
        write: Callable[[str], None] | None = None,
    ) -> Result:
        """`solve_with`, from the last result if `warm`. Rows and columns match by their owners.

        None stands for a host's default. It must not slow a program that never asked for it.
        """
        last = self._last
        if last is not None and warm is None and self._may_pay(last, lp, options, owners):
            options = replace(options, crossover=bool(options.crossover))
        elif warm:
            options = replace(options, crossover=options.crossover is not False)
        else:
            last = None
        if last is not None and options.start is None:
            options = replace(options, start=_start(last, owners))
        result = solve_with(lp, options, write)
        if options.start is None:
            self._cold_solves_left = max(self._cold_solves_left - 1, 0)
        else:
            given_up = result.iterations > 0
            self._pause = self._cold_solves_left = given_up * _BACKING_OFF * (self._pause or 1)
        if result.status is Status.OPTIMAL or basis_of(result) is not None:
            self._last = _Solved(lp, result, owners)
        return result

    def _may_pay(
        self, last: _Solved, lp: LinearProgram, options: Options, owners: Owners | None
    ) -> bool:
        if options.start is not None or _are_strangers(last.owners, owners):
            return False
        if options.crossover:
            return True
        steered = any(getattr(options, name) != getattr(Options, name) for name in _INTERIOR)
        pairs = zip(_data(last.lp), _data(lp), strict=True)
        return not (steered or self._cold_solves_left or any(_is_new(*pair) for pair in pairs))


def _start(last: _Solved, owners: Owners | None) -> Result | Basis:
    result = last.result
    if owners is None or last.owners is None:
        return result
    pairs = list(zip(last.owners, owners, strict=True))
    if all(all(map(is_, *pair)) for pair in pairs) or _are_strangers(last.owners, owners):
        return result  # to be matched by position, and with its factors
    rows, columns = (_origin(_ids(old), _ids(new), len(old), len(new)) for old, new in pairs)
    start: Result | Basis
    if (basis := basis_of(result)) is None:
        x, z = _carried(result.x, columns, 0), _carried(result.z, columns, 0)
        start = replace(result, x=x, y=_carried(result.y, rows, 0), z=z)
    else:
        codes = _carried(basis.rows, rows, _BASIC), _carried(basis.columns, columns, _AT_LOWER)
        start = Basis(*codes)
    vars(start)["_work"] = result._work
    return start


def _are_strangers(old: Owners | None, new: Owners | None) -> bool:
    """Whether two models share no variable, as two instances of one abstract model do."""
    if old is None or new is None:
        return False
    return not any(map(is_, old[1], new[1])) and set(_ids(old[1])).isdisjoint(_ids(new[1]))


def _ids(owners: Sequence[Any]) -> list[Any]:
    return list(map(id, owners))


def _data(lp: LinearProgram) -> tuple[Vector, ...]:
    return lp.c, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper, lp._matrix.value


def _is_new(old: Vector, new: Vector) -> bool:
    """A move counts as far against the mean size of the entries that have moved."""
    if old.size != new.size or old.size <= _MANY:
        return False
    moved = old != new
    if np.count_nonzero(moved) <= (few := max(_MANY, _LARGE_SHARE * old.size)):
        return False
    old, new = (np.nan_to_num(entries[moved], posinf=0, neginf=0) for entries in (old, new))
    return bool(np.count_nonzero(np.abs(new - old) > _FAR * np.abs(old).mean()) > few)
