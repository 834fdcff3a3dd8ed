"""The simplex method as its callers see it: a model, a basis, and the two loops in turn."""

import math
from enum import Enum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Indices, Vector
from .._base.minimisation import Minimisation
from .._base.threads import Team
from . import _values
from ._dual import dual_simplex
from ._kept import Kept, start
from ._primal import primal_simplex
from ._ranges import ranges
from ._scaled import ScaledMatrix
from ._tableau import Outcome, Tableau
from .crossover import cross_over
from .precise import Truth, refine

TOLERANCE = 1e-9  # for bounds, signs and pivots, in the scaled LP
# Times the tolerance, for each turn of a loop. Each turn mends what the last one's has broken.
_PERTURBATIONS = (500, 500, 50, 50, 5, 5, *[0.5] * 24)
_GRACE = 100  # times the tolerance, after the last turn: round-off can break signs without end
_FORGIVEN = 1e-8  # of 1 + |bound|: a miss that no pivot can mend is put down to the data
_FIRM_PIVOT = 1e-6
_MOST_SET_ASIDE = 20


class Ending(Enum):
    OPTIMAL = "the basis is optimal"
    INFEASIBLE = "a row cannot be made feasible"
    UNBOUNDED = "nothing blocks an edge"
    OUT_OF_PIVOTS = "the iteration limit was reached"
    OUT_OF_WORK = "the simplex method used up its budget"
    UNSTABLE = "the simplex method met too much round-off"


_STOPS: dict[int, Ending] = {
    Outcome.OUT_OF_PIVOTS: Ending.OUT_OF_PIVOTS,
    Outcome.OUT_OF_WORK: Ending.OUT_OF_WORK,
    Outcome.UNSTABLE: Ending.UNSTABLE,
}


class Simplex:
    """Variables are numbered columns first, then rows. Work is in units of about a nanosecond.

    The time limit and Ctrl-C raise from any method.
    """

    def __init__(self, model: Minimisation, matrix: ScaledMatrix, team: Team) -> None:
        self._model, self._watch = model, team.watch
        self._is_optimal = False
        self._eased: set[int] = set()
        self.tableau = Tableau(matrix, model, team)
        self.tableau.set_tolerance(TOLERANCE)

    @classmethod
    def from_basis(
        cls,
        model: Minimisation,
        status: NDArray[np.int8],
        kept: Kept | None,
        origin: Indices,
        team: Team,
        least_pivot: float = TOLERANCE,
    ) -> Self:
        """Any statuses will do. `origin` names each variable's number in `kept`, or is −1."""
        if kept is None:
            matrix = ScaledMatrix(model.A)
        elif kept.matrix.is_made_from(model.A):
            matrix = kept.matrix
        else:
            matrix = ScaledMatrix(model.A, kept.matrix, origin)
        simplex = cls(model, matrix, team)
        simplex.tableau.set_tolerance(least_pivot)
        start(simplex.tableau, status, kept, origin)
        return simplex

    @classmethod
    def unstarted(cls, model: Minimisation, team: Team) -> Self:
        return cls(model, ScaledMatrix(model.A), team)

    def limit(self, work: float, pivots: int | None = None) -> None:
        self.tableau.work_limit = work
        self.tableau.pivot_limit = math.inf if pivots is None else pivots

    def cross_over(self, x: Vector, y: Vector, z: Vector, trust: float = 1.0) -> None:
        """Find a basis near a point. The larger `trust`, the more z counts against x."""
        cross_over(self.tableau, x, y, z, trust)

    def optimise(self, tolerance: float = TOLERANCE, aimless: bool = False) -> Ending:
        """If `aimless`, any feasible point will do."""
        self.tableau.is_aimless = aimless
        self.tableau.set_tolerance(tolerance)
        ending = self._take_turns(tolerance)
        self._is_optimal = ending == Ending.OPTIMAL and not aimless
        return ending

    def refine(self, to_the_last_bit: bool = True) -> Truth | None:
        """The answer of the LP as stored, from this basis. None if the work runs out."""
        t = self.tableau
        # Refinement is for the hard part. So first solve the rest, with what stops that set aside.
        t.is_aimless = False
        for _ in range(0 if self._is_optimal else _MOST_SET_ASIDE):
            t.set_tolerance(TOLERANCE)
            _values.firm_up(t, _FIRM_PIVOT)
            ending = self._take_turns(TOLERANCE)
            if ending == Ending.UNBOUNDED:
                _values.freeze(t)
            elif ending != Ending.INFEASIBLE or not _values.forgive(t, math.inf):
                break
        return refine(self._model, t, to_the_last_bit, self._watch)

    def _take_turns(self, tolerance: float) -> Ending:
        t = self.tableau
        for turn, perturbation in enumerate(_PERTURBATIONS):
            t.perturbation = perturbation * tolerance
            broken_bounds, broken_signs = _values.restore(t)
            # After a change of costs, a forgiven miss must not bring on the dual's flips.
            if broken_bounds and not (broken_signs and not turn and broken_bounds < perturbation):
                outcome = dual_simplex(t)
                is_stuck = outcome in (Outcome.UNBLOCKED, Outcome.UNSTABLE)
                if is_stuck and _values.ease(t, self._eased):
                    continue
                if outcome == Outcome.UNBLOCKED and not _values.forgive(t, _FORGIVEN):
                    return Ending.INFEASIBLE
            elif broken_signs:
                outcome = primal_simplex(t)
                if outcome == Outcome.UNBLOCKED:
                    return Ending.UNBOUNDED
            else:
                return Ending.OPTIMAL
            if outcome in _STOPS:
                return _STOPS[outcome]
        t.set_tolerance(_GRACE * tolerance)
        return Ending.UNSTABLE if any(_values.restore(t)) else Ending.OPTIMAL

    def vertex(self) -> tuple[Vector, Vector, Vector, NDArray[np.int8]]:
        """x, y, z and the statuses."""
        return _values.vertex(self.tableau, self._model)

    def worst_error(self) -> float:
        return _values.worst_error(self.tableau)

    def farkas(self) -> Vector:
        return _values.farkas(self.tableau)

    def ray(self) -> Vector:
        return _values.ray(self.tableau)

    def ranges(self) -> tuple[Vector, Vector]:
        """The changes that each cost allows, and the values that each variable's side may take."""
        _values.restore(self.tableau)
        return ranges(self.tableau)

    def keep(self) -> Kept:
        """What a later solve can start from. Nothing more can be done with this one."""
        return Kept(self.tableau)
