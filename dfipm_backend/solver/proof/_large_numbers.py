"""Large numbers are no sign of trouble in totals, or in an LP that has no small side to resolve."""

import math

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._sizes import size_range
from ...verify._check import Check
from ._doubts import primal_doubt
from ._levels import Doubt
from ._totals import totals

_LARGE_TERMS = 1e7  # beyond this, their round-off is a miss that could raise a doubt
_FELT = 100.0  # so that 1e-7 of the objective is a noticeable miss
_SIDES = "row_lower", "row_upper", "col_lower", "col_upper"


def doubt_of_optimum(
    model: Minimisation, check: Check, x: Vector, y: Vector | None, size: float
) -> Doubt:
    """`primal_doubt`. If that has one, it is asked again: without the totals, and in the unit of
    the smallest side, or of the objective's `size` if that is smaller."""
    whole, activity, terms = model.whole, check.activity, check.activity_terms
    doubt = primal_doubt(model, activity, terms, y, size, x)
    if not (whole.anywhere(bool(doubt)) and whole.anywhere(size_range(terms)[1] > _LARGE_TERMS)):
        return doubt
    is_total = totals(model, x, activity, terms, _LARGE_TERMS)
    sides = {name: getattr(model, name) for name in _SIDES}
    least = -whole.largest(-min(size_range(*sides.values())[0], size))[0]
    share = 2.0 ** -math.floor(math.log2(least)) if least > 1 else 1.0
    # An entry of a total multiplies a miss only as far as the objective then feels it.
    weight = np.where(is_total, 0 if y is None else _FELT * np.abs(y) / (share * size), 1)
    A = model.A._replace(value=model.A.value * weight[model.A.row])
    scaled = model._replace(
        A=A.without(is_total[A.row] & (np.abs(A.value) < 1)),
        **{name: share * side for name, side in sides.items()},
    )
    activity, terms, x = (np.multiply(share, vector) for vector in (activity, terms, x))
    return min(doubt, primal_doubt(scaled, activity, terms, y, share * size, x, is_total))
