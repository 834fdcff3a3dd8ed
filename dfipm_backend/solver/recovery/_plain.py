"""Looks for a plain optimum, where the one that was proved may only price the data's round-off.

Rows that were dependent before they were rounded, as in a computed PTDF, cut off much of what they
were meant to allow, and only absurd duals can show it. A price for missing each row caps the duals.
"""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Vector, is_whole
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import dot, times, transposed_times
from ..._base.numerics._sizes import line_sizes, size_range
from ..._base.numerics.tolerances import CANCELLED, ROUND_OFF
from ...problem import LinearProgram
from ...result import Result, Status
from .._claims import Solution
from .._variants import elastic, slips_of_size
from ..proof._judge import AGREED, ON_FACE, Judge
from ._case import Case

# Times the largest cost:
_HUGE_DUALS = 1e9
_PRICE = 1e4  # of a miss as large as the row's largest entry
_DROWNING = 0.03  # round-off in a price. The largest cost is often a penalty.
_MOST_MISS = 1e-10  # of 1 + |side|: a plain optimum may miss by round-off, and by swept dust
_NOTE = " Rows that are dependent but for their round-off count as dependent."


def plainer(case: Case, judge: Judge) -> Result | None:
    """An optimum with modest duals, if nothing but round-off parts it from the one found."""
    model, findings = judge.model, case.findings
    if (proved := findings.verdict) is None and findings.truth is not None:
        proved = judge.rounded(findings.truth, findings.best_point()).result  # too fine for doubles
    if not (case.remedies and proved is not None and may_price_round_off(model, proved)):
        return None
    case.causes.append("the duals are so large that they may only price round-off in the data")
    found = case.solve_other("solving with a price for missing each row", _priced_misses(model))
    if found is None or found.status != Status.OPTIMAL:
        return None
    x = found.x[: model.A.columns]
    measured = judge.point(Solution(x, found.y, found.message.startswith(ON_FACE)))
    plain, miss = measured.result, measured.miss.value
    if not measured.report or miss > _MOST_MISS:
        return None
    saving = judge.sense * (proved.objective - plain.objective)
    agreed = AGREED * (1 + abs(proved.objective))
    if proved.miss:  # It is for moved sides too, so it has no better claim.
        stands = saving >= -agreed
    else:
        on_the_way, at_x = (_rounding(model, proved.y, v) for v in (proved.x - x, proved.x))
        noise = ROUND_OFF * transposed_times(model.A, proved.y)[1].max()
        drowns_costs = noise > _DROWNING * np.abs(model.c).max()
        stands = agreed < saving <= max(on_the_way, at_x if drowns_costs else 0)
    return replace(plain, message=plain.message + _NOTE, miss=miss) if stands else None


def may_price_round_off(model: Minimisation, result: Result) -> bool:
    if result.status != Status.OPTIMAL or model.P is not None:
        return False
    if not size_range(result.y)[1] > _HUGE_DUALS * size_range(model.c)[1] > 0:
        return False
    return _rounding(model, result.y, 1 + np.abs(result.x)) > AGREED * (1 + abs(result.objective))


def _rounding(model: Minimisation, y: Vector, x: Vector) -> float:
    """What round-off in the entries can make of yᵀAx. Whole numbers are taken to be exact."""
    A = model.A
    return CANCELLED * dot(y, times(A.without(is_whole(A.value)), x)[1])[1]


def _priced_misses(model: Minimisation) -> LinearProgram:
    size = line_sizes(model.A)[0].clip(1)
    wide = elastic(model, slips_of_size(model.row_lower, model.row_upper, (size, size)))
    c = _PRICE * np.abs(model.c).max() * wide.c
    c[: model.c.size] = model.c
    sides = wide.row_lower, wide.row_upper, wide.col_lower, wide.col_upper
    return LinearProgram(c, wide.A.sparse(), *sides, model.offset)
