"""For an LP that is infeasible as stored: a point near every side, or proof that there is none."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ...ipm import Recipe
from .._claims import Claim, Farkas, Solution
from ..proof._judge import Judge
from ._remedies import Remedy
from ._variants import elastic, moved_origin, moved_to, relative_slips

_MOST = 0.999  # of the allowance; the rest is for the errors of the search
_ROOMS = (0.0, 0.01, 0.9)  # of what the point leaves of the allowance: more for each row, in turn


class NearMiss:
    """Run `searches`, and then solve one of `models`."""

    def __init__(self, judge: Judge) -> None:
        self._model, self._allowance = judge.model, judge.allowance
        self._point = np.zeros(judge.model.A.columns)
        self._miss = np.inf
        self._heard = 0

    def searches(self) -> Iterator[Remedy]:
        model = self._model
        m, n, start, row, value = model.A
        slips = relative_slips(model.row_lower, model.row_upper)
        action = "looking for a point that nearly meets the rows"
        yield self._search(action, elastic(model, slips), lambda x: x[:n])
        if self._miss <= self._allowance:
            return
        # Now each miss is capped, and bounds may take some. They are magnified to about one.
        origin, unit = self._point, _MOST * self._allowance
        shifts = -relative_slips(model.col_lower, model.col_upper)
        shifted = sp.csc_array((value, row, start), (m, n)) @ shifts
        every_slip = sp.hstack([slips, shifted], format="csc").sorted_indices()
        yield self._search(
            "sharing the misses among the rows and bounds",
            elastic(moved_origin(model, origin, 1 / unit), every_slip, 1.0),
            lambda x: origin + unit * (x[:n] + shifts @ x[n + slips.shape[1] :]),
        )

    def models(self) -> Iterator[tuple[Minimisation, float]]:
        """Each with the most that a side has moved. The first is tightest, and has no interior."""
        for room in _ROOMS if self._miss <= self._allowance else ():
            yield moved_to(self._model, self._point, room * (self._allowance - self._miss))

    def _search(
        self, action: str, model: Minimisation, point: Callable[[Vector], Vector]
    ) -> Remedy:
        def translate(claim: Claim) -> Iterator[Claim]:
            if isinstance(claim, Solution):
                self._heard += 1
                x = point(claim.x)
                if (miss := moved_to(self._model, x, 0.0)[1]) < self._miss:
                    self._point, self._miss = x, miss
            if isinstance(claim, Solution | Farkas) and self._miss > self._allowance:
                yield Farkas(claim.y)

        heard = self._heard
        return Remedy(action, model, Recipe(), translate, lambda _: self._heard > heard, True)
