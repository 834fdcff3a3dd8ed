"""Sensitivity analysis of an optimal basis."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Vector
from .._base.threads._watch import TimeLimit, Watch
from ..linalg import Team
from ..options import Options
from ..problem import LinearProgram
from ..result import Result, Status
from ..simplex import Simplex
from ..verify import verify

_LEAST_PIVOT = 1e-15  # A re-solve mends a nearly singular basis, but ranges are those of this one.


@dataclass(frozen=True, eq=False)
class Ranges:
    """The low and the high value of each datum for which the basis stays optimal, the rest fixed.

    `costs` and `bounds` are n × 2, and `rows` is m × 2. The datum of a row or a bound is its active
    side; if neither is active, the nearer one. Equal sides move together.
    """

    costs: Vector
    bounds: Vector
    rows: Vector


def ranging(lp: LinearProgram, result: Result, time_limit: float | None = None) -> Ranges:
    """The ranges of `result`, which must be an optimum of `lp` with a basis.

    Raises TimeoutError if they are not all found within `time_limit` seconds.
    """
    watch = Watch(Options.from_keywords({"time_limit": time_limit}).time_limit)
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, not {type(result).__name__}")
    if isinstance(lp, LinearProgram) and lp._is_curved():
        raise ValueError("ranging is for LPs: the optimum of a quadratic objective has no basis")
    if result.status != Status.OPTIMAL:
        raise ValueError(f"ranging needs an optimal result, not one that is {result.status}")
    if result.basis is None:
        raise ValueError("ranging needs a result with a basis: solve with crossover=True")
    if not verify(lp, result):
        raise ValueError("the result is not an optimal vertex of this LP")
    status, kept = (
        np.concatenate((result.basis.columns, result.basis.rows)),
        result.basis._trail.kept,
    )
    origin = np.arange(status.size, dtype=np.int32)
    model = lp._minimization()
    try:
        with Team(1, watch) as team:
            simplex = Simplex.from_basis(model, status, kept, origin, team, _LEAST_PIVOT)
            if not np.array_equal(simplex.vertex()[3] == 1, status == 1):
                raise ValueError("the result's basis is singular")
            changes, sides = simplex.ranges()
    except TimeLimit:
        raise TimeoutError("the time limit passed before the ranges were found") from None
    costs = lp.c[:, np.newaxis] + (-changes[:, ::-1] if lp.maximize else changes)
    return Ranges(costs, sides[: lp.c.size], sides[lp.c.size :])
