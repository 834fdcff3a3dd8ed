"""Takes the noise off multipliers that face far or infinite sides. At 1e19, 1e-16 is a gap.

With one more entry for the costs, (y, 1) is a vector whose product z may have only certain signs,
like a Farkas vector, and it is cleaned in the same way.
"""

from collections.abc import Iterator

import numpy as np

from ..._base.arrays import Matrix
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot, times, transposed_times
from ...linalg import Team
from .._claims import Solution
from ._certificates import Signs, cleaner
from ._tidy import tidy

_FAR = 1e3  # times 1 + |value|


def spare_far_sides(
    model: Minimisation, solution: Solution, tolerance: float, team: Team
) -> Iterator[Solution]:
    """Versions of `solution` with ever less weight on far sides, if that weight matters."""
    x, y, _, objective = tidy(model, *solution, 1.0)
    m = y.size
    if model.P is not None:
        model = model._replace(c=model.c + transposed_times(model.P, x)[0], P=None)
    value = np.concatenate((times(model.A, x)[0], x))
    below = value - np.concatenate((model.row_lower, model.col_lower))
    above = np.concatenate((model.row_upper, model.col_upper)) - value
    far = _FAR * (1 + np.abs(value))
    multipliers = np.concatenate((y, model.c - transposed_times(model.A, y)[0]))
    faced = np.where(multipliers > 0, below, above)
    gap = dot(np.abs(multipliers), np.where((faced < far) | np.isinf(faced), 0, faced))[0]
    if not gap > tolerance * (1 + abs(objective)):
        return
    no_lower, no_upper = below >= far, above >= far
    own = Signs(np.append(no_lower[:m], False), np.append(no_upper[:m], True))
    product = Signs(no_upper[m:], no_lower[m:])
    for v in cleaner(_with_costs(model), True, np.append(y, 1.0), own, product, team):
        if v[m] > 0:
            yield solution._replace(x=x, y=v[:m] / v[m])


def _with_costs(model: Minimisation) -> Matrix:
    """A with −c as its last row."""
    A, costly = model.A, model.c != 0
    ends = A.start[1:][costly]
    start = A.start + np.concatenate(([0], costly.cumsum())).astype(np.int32)
    row, value = np.insert(A.row, ends, A.rows), np.insert(A.value, ends, -model.c[costly])
    return Matrix(A.rows + 1, A.columns, start, row, value)
