"""Hands each LP that a host compiles to one `Model`, and says whether a start is wanted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import is_
from typing import Any

import numpy as np

from .._base.arrays import Indices, Vector
from ..options import Options
from ..problem import LinearProgram
from ..quadratic import QuadraticProgram
from ..result import Result
from ..solver import Model
from ..solver.warm._start import origins

# A solve that sets one of these watches or steers the interior-point method, or wants its point.
_INTERIOR = (
    "algorithm",
    "callback",
    "client",
    "crossover",
    "cutoff",
    "iteration_limit",
    "polish",
    "presolve",
)
# Data is new, not changed, once this many entries, and this share of them, have moved this far.
_MANY, _LARGE_SHARE, _FAR = 50, 0.2, 0.1

Owners = tuple[Sequence[Any], Sequence[Any]]  # the host's object for each row and each column


class Restarts:
    """A copy or a pickle is empty."""

    def __init__(self) -> None:
        self._model: Model | None = None
        self._owners: Owners | None = None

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
        """From the last result if `warm`. Rows and columns match by their owners, or their names.

        None stands for a host's default. It must not slow a program that never asked for it.
        """
        if warm and not isinstance(lp, QuadraticProgram):
            options = replace(options, crossover=options.crossover is not False)
        model, strangers = self._model, _are_strangers(self._owners, owners)
        self._model = None  # until it and the owners agree again, in case of Ctrl-C
        if model is None or (strangers and not warm):
            model = Model(lp)
        else:
            warm = _may_pay(model, lp, options) if warm is None else warm
            model._replace_lp(
                lp, *_origins(model.lp, lp, None if strangers else self._owners, owners)
            )
        self._model, self._owners = model, owners
        return model._solve(options, bool(warm), write)


def _may_pay(model: Model, lp: LinearProgram, options: Options) -> bool:
    if options.crossover:
        return True
    if any(getattr(options, name) != getattr(Options, name) for name in _INTERIOR):
        return False
    pairs = list(zip(_data(model.lp), _data(lp), strict=True))
    if all(np.array_equal(*pair) for pair in pairs):
        return model._has_basis()  # Crossover from the last point would change the answer.
    return not any(_is_new(*pair) for pair in pairs)


def _origins(
    last: LinearProgram, lp: LinearProgram, old: Owners | None, new: Owners | None
) -> list[Indices | None]:
    keys: Any = (last.row_names, lp.row_names), (last.col_names, lp.col_names)
    if old is not None and new is not None:
        keys = [
            (None, None) if all(map(is_, *pair)) else map(_ids, pair)
            for pair in zip(old, new, strict=True)
        ]
    sizes = zip(last._matrix[:2], lp._matrix[:2], strict=True)
    return [origins(then, now, *size) for (then, now), size in zip(keys, sizes, strict=True)]


def _are_strangers(old: Owners | None, new: Owners | None) -> bool:
    """Whether two models share no variable, as two instances of one abstract model do."""
    if old is None or new is None:
        return False
    return not any(map(is_, old[1], new[1])) and set(_ids(old[1])).isdisjoint(_ids(new[1]))


def _ids(owners: Sequence[Any]) -> list[int]:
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
