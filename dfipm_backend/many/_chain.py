"""Solves one batch in order, through a `Model` that hands each LP what the last one has left."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._base.arrays import Indices, Matrix, Vector
from ..options import Options
from ..problem import LinearProgram
from ..result import Record, Result, Status
from ..solver import Model

INTERRUPTED = "The solve was interrupted by Ctrl-C."
# Whoever sets one of these watches or steers the interior-point method, which a start would skip.
_STEERING = "algorithm", "callback", "cutoff", "iteration_limit", "polish", "presolve"
_ALIKE = 0.8  # the share of columns that begin in the same row, in LPs that may be related,
_NEAR = 0.25  # and with an entry that differs by at most this share


class Outcome(NamedTuple):
    answer: Result | str  # or the error that took its place
    log: Sequence[str] = ()


def solve_batch(
    lps: Sequence[LinearProgram], options: Options, is_stopped: Callable[[], bool]
) -> list[Outcome]:
    """The outcomes end early once `is_stopped` says so."""

    def callback(record: Record) -> object:
        return is_stopped() or (options.callback is not None and options.callback(record))

    steered = any(getattr(options, name) != getattr(Options, name) for name in _STEERING)
    wants_starts = not steered if options.crossover is None else options.crossover
    plain = replace(options, callback=callback, verbose=False)
    seeding = replace(plain, prefers_vertex=True)
    outcomes, model = [], None
    for lp, following in zip_longest(lps, lps[1:]):
        if is_stopped():
            break
        log: list[str] = []
        try:
            if model is None:
                model = Model(lp)
                model._be_wary()  # A batch is too short to learn slowly.
            else:
                model._replace_lp(lp, None, None)
            goes_on = options.start is None and following is not None and _alike(lp, following)
            # While the model pauses its starts, crossover would be wasted.
            may_start, pause = wants_starts and lp._hessian is None, model._payoff.pause
            result = model._solve(
                seeding if may_start and goes_on and pause <= 1 else plain,
                may_start and bool(options.crossover or not pause),
                log.append if options.verbose else None,
            )
        except Exception as error:
            outcomes.append(Outcome(cause_of(error), log))
            model = None
            continue
        if result.status == Status.INTERRUPTED and is_stopped():
            result.message = INTERRUPTED
        outcomes.append(Outcome(result, log))
        model = model if goes_on else None
    return outcomes


def cause_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _alike(one: LinearProgram, other: LinearProgram) -> bool:
    """Whether the basis of one could mean something to the other."""
    A, B = one._matrix, other._matrix
    if A[:2] != B[:2] or (one._hessian is None) != (other._hessian is None):
        return False
    if A is B or not (A.row.size and B.row.size):
        return A.row.size == B.row.size
    (rows, values), (other_rows, other_values) = _first_entries(A), _first_entries(B)
    is_near = (rows == other_rows) & (abs(values - other_values) <= _NEAR * abs(values))
    return bool(np.count_nonzero(is_near) >= _ALIKE * A.columns)


def _first_entries(A: Matrix) -> tuple[Indices, Vector]:
    return A.row.take(A.start[:-1], mode="clip"), A.value.take(A.start[:-1], mode="clip")
