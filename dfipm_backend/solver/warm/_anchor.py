"""An earlier optimum, for LPs that only take room away from it: knockouts, outages and branches."""

from typing import NamedTuple, Self

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ...linalg import Team
from ...problem import LinearProgram
from ...result import Basis, Result
from ...simplex import Simplex
from .._claims import Vertex
from ._start import BasisStart

_AT_LOWER, _BASIC, _AT_UPPER = 0, 1, 2
# Where this share of the columns that could enter have no reduced cost, the dual simplex wanders.
_TIED_SHARE = 0.3


class Anchor(NamedTuple):
    """The duals are those of the minimisation."""

    lp: LinearProgram
    start: BasisStart
    x: Vector
    y: Vector
    z: Vector

    @classmethod
    def of(cls, lp: LinearProgram, start: BasisStart, result: Result) -> Self:
        sense = -1.0 if lp.maximize else 1.0
        return cls(lp, start, result.x.copy(), sense * result.y, sense * result.z)

    def holds_for(self, lp: LinearProgram) -> bool:
        """Whether only bounds have changed, and none on which a column rests has given way."""
        old, status = self.lp, self.start.status[: self.x.size]
        return (
            lp._matrix is old._matrix
            and lp.maximize == old.maximize
            and np.array_equal(lp.c, old.c)
            and not (status[lp.col_upper > old.col_upper] == _AT_UPPER).any()
            and not (status[lp.col_lower < old.col_lower] == _AT_LOWER).any()
            and np.array_equal(lp.row_lower, old.row_lower)
            and np.array_equal(lp.row_upper, old.row_upper)
        )

    def is_cut_off(self, lp: LinearProgram) -> bool:
        return bool((self.x > lp.col_upper).any() or (self.x < lp.col_lower).any())

    def vertex(self) -> Vertex:
        basis = Basis._of(self.start.status.copy(), self.x.size)
        return Vertex(self.x.copy(), self.y, self.z, basis)

    def is_tied(self) -> bool:
        movable = (self.start.status[: self.x.size] != _BASIC) & (
            self.lp.col_lower < self.lp.col_upper
        )
        return bool(np.count_nonzero(self.z[movable] == 0) > _TIED_SHARE * movable.sum())

    def way_back(self, model: Minimisation, team: Team) -> Simplex:
        """A first phase for the primal simplex: the columns that are cut off go to their bounds."""
        high, low = self.x > model.col_upper, self.x < model.col_lower
        lower = np.where(high, model.col_upper, np.where(low, self.lp.col_lower, model.col_lower))
        upper = np.where(low, model.col_lower, np.where(high, self.lp.col_upper, model.col_upper))
        phase = model._replace(c=1.0 * high - low, col_lower=lower, col_upper=upper)
        return self.start.simplex(phase, team)

    def arrival(self, model: Minimisation, phase: Simplex) -> BasisStart:
        status = phase.vertex()[3]
        columns = status[: self.x.size]
        resting = columns != _BASIC
        columns[resting & (self.x > model.col_upper)] = _AT_UPPER
        columns[resting & (self.x < model.col_lower)] = _AT_LOWER
        return BasisStart(status, self.x.size, phase.keep())
