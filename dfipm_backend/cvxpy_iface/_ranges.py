"""The ranges of an optimal basis, by the user's variables and constraints."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cvxpy.constraints import NonNeg

from .._base.arrays import Vector
from .._hosts.adapters import ModelRanges
from ..problem import LinearProgram
from ..solver import Ranges
from ._layout import Layout
from ._origin import Origin


def check_rangeable(origin: Origin, own_bounds: bool) -> None:
    if not (origin.variables and own_bounds):
        raise ValueError(
            "option 'ranging' needs to know the problem's variables and their bounds, which this "
            "data, or this version of CVXPY, does not tell"
        )
    if origin.geometric or origin.imaginary:
        kind = "geometric" if origin.geometric else "complex"
        raise ValueError(f"option 'ranging' is not for a {kind} problem, whose data the LP lacks")


def ranges_of(layout: Layout, lp: LinearProgram, found: Ranges) -> ModelRanges:
    """Each array has its owner's shape, and a last axis for low and high."""
    by_variable = partial(layout.by_variable, absent=np.nan)
    upper = lp.row_upper[:, np.newaxis]
    rises = _paired(layout.by_constraint, found.rows - np.where(np.isfinite(upper), upper, 0))
    return ModelRanges(
        _paired(by_variable, found.costs),
        _paired(by_variable, found.bounds),
        {constraint: _of_side(constraint, rise) for constraint, rise in rises.items()},
    )


def _paired(split: Callable[[Vector], dict[Any, Any]], ends: Vector) -> dict[Any, Vector]:
    low, high = split(ends[:, 0]), split(ends[:, 1])
    return {owner: np.stack([low[owner], high[owner]], axis=-1) for owner in low}


def _of_side(constraint: Any, rise: Vector) -> Vector:
    """The range of the constant side, given how far the right of ≤ or = may rise.

    If neither side is constant, it is the range of a constant that is added on the right.
    """
    sides = [*constraint.args, None][:2]  # a cone has one side, and zero for the other
    left, right = sides[::-1] if isinstance(constraint, NonNeg) else sides
    if _is_constant(right):
        return _finite_value(right) + rise
    return _finite_value(left) - rise[..., ::-1] if _is_constant(left) else rise


def _is_constant(side: Any) -> bool:
    return side is None or not side.variables()


def _finite_value(side: Any) -> Vector:
    value: Any = 0.0 if side is None else side.value
    dense = value.toarray() if hasattr(value, "toarray") else value
    return np.where(np.isfinite(dense), dense, 0.0)[..., np.newaxis]
