"""For an LP that is infeasible as stored: a point near every side, or proof that there is none."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import times
from ..._base.numerics.tolerances import LAST_BIT
from ...ipm import Recipe
from .._claims import Claim, Farkas, Solution
from .._variants import elastic, moved_origin, moved_to, slips_of_size
from ._case import Case, Run

_MOST = 0.999  # of the allowance; the rest is for the errors of the search
_ROOMS = (0.0, 0.01, 0.9)  # of what the point leaves of the allowance: more for each row, in turn
_LEAST_LEEWAY = 1e-8  # that counts, since no search is exact
_BARELY_FEASIBLE = Recipe(duals=1e4)  # such an LP has large duals, and a usual start would crawl


def solve_near_miss(case: Case) -> None:
    findings, search = case.findings, _Search(case)
    model, allowance = findings.judge.model, findings.judge.allowance
    case.causes.append("the LP is infeasible, but perhaps only by round-off in its data")
    findings.drop_doubt()
    search.run()
    # The first model is tightest, and has no interior.
    for room in _ROOMS if search.miss <= allowance else ():
        if findings.verdict is None:
            rooms = room * (allowance - search.miss) * np.minimum(*search.leeway)
            near, moved = moved_to(model, search.point, rooms[: model.A.rows])
            case.causes.append(f"the sides have moved by up to {moved:.0e}")
            findings.move_sides(near, moved)
            case.solve(_solve_moved)
    findings.settle_for_stored()


def _solve_moved(case: Case) -> None:
    case.run("solving again", Run(case.findings.judge.model, _BARELY_FEASIBLE))


class _Search:
    """`miss` is the largest share of its leeway by which `point` misses a side."""

    def __init__(self, case: Case) -> None:
        self._case, self._judge = case, case.findings.judge
        self.leeway = self._judge.leeway
        self.point, self.miss = np.zeros(self._judge.model.A.columns), np.inf
        self._heard = 0

    def run(self) -> None:
        model, (lower, upper) = self._judge.model, self.leeway
        m, n, start, row, value = model.A
        slips = slips_of_size(model.row_lower, model.row_upper, (lower[:m], upper[:m]))
        self._run(
            "looking for a point that nearly meets the rows", elastic(model, slips), lambda x: x[:n]
        )
        if self.miss <= self._judge.allowance or self._case.findings.verdict is not None:
            return
        # Now each miss is capped, and bounds may take some. They are magnified to about one.
        origin, unit = self.point, _MOST * self._judge.allowance
        shifts = -slips_of_size(model.col_lower, model.col_upper, (lower[m:], upper[m:]))
        shifted = sp.csc_array((value, row, start), (m, n)) @ shifts
        every_slip = sp.hstack([slips, shifted], format="csc").sorted_indices()
        self._run(
            "sharing the misses among the rows and bounds",
            elastic(moved_origin(model.aimless(), origin, 1 / unit), every_slip, 1.0),
            lambda x: origin + unit * (x[:n] + shifts @ x[n + slips.shape[1] :]),
        )

    def _run(self, action: str, model: Minimisation, point: Callable[[Vector], Vector]) -> None:
        def translate(claim: Claim) -> Iterator[Claim]:
            if isinstance(claim, Solution):
                self._heard += 1
                x = point(claim.x)
                if (miss := self._miss_of(x)) < self.miss:
                    self.point, self.miss = x, miss
            if isinstance(claim, Solution | Farkas) and self.miss > self._judge.allowance:
                yield Farkas(claim.y)

        heard = self._heard
        run = Run(
            model, translate=translate, is_spent=lambda _: self._heard > heard, auxiliary=True
        )
        self._case.run(action, run)

    def _miss_of(self, x: Vector) -> float:
        model = self._judge.model
        (activity, terms), (lower, upper) = times(model.A, x), model.sides()
        value, rounding = np.r_[activity, x], LAST_BIT * np.r_[terms, np.abs(x)]
        misses = np.array([lower - value, value - upper]) - rounding
        shares = misses / np.maximum(self.leeway, _LEAST_LEEWAY)
        return float(np.nan_to_num(shares, nan=np.inf).max(initial=0))
