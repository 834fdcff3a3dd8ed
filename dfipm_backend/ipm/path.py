"""What the paper assumes and real LPs do not give: a centred start, in a box that fits."""

import math

from ..linalg import AugmentedSystem
from ._embedding import Embedded
from ._form import Form
from ._n2 import Newton
from ._start import mehrotra_start
from .recipe import Recipe, Stall

ALPHA = 0.25

_REACH = 10.0
_PRICE = 10.0
_BINDING = 1e-2
_NEAR = 0.25
_WIDTHS = 10.0
_MOST_GROWTH = 1e12
_MOST_WIDENING_STEPS = 500
_MU_FALL = 1e-40
_MU_RISE = 1e12


class Path:
    def __init__(self, form: Form, system: AugmentedSystem, recipe: Recipe) -> None:
        system.most_refinements = recipe.refinements
        self._reach = (
            _REACH
            * recipe.box
            * (1 + mehrotra_start(form, system, recipe.spread, recipe.box).largest_x)
        )
        self.point = Embedded(form, self._reach, _PRICE)
        self.newton = Newton(self.point, system, recipe.regularisation)
        self.sigma = 0.1 / math.sqrt(self.point.n)
        self._first_mu = self._least_mu = self.point.mu

    def newton_step(self) -> None:
        self.newton.solve(nu=1, gamma=1)
        self.newton.move(1)
        self.point.proximity = self.point.delta()
        if not self.point.proximity <= ALPHA:
            raise Stall("round-off took the iterate away from the central path")

    def tend(self) -> None:
        point = self.point
        self._least_mu = min(self._least_mu, point.mu)
        if point.mu < _MU_FALL * self._first_mu:
            raise Stall("μ vanished before the errors did")
        if point.mu > _MU_RISE * self._least_mu:
            raise Stall("μ grew without end")
        if point.clearance() < _BINDING:
            self._widen(_NEAR)
        elif point.seeks_feasibility and point.box_margin() > 0:
            if point.clearance() >= 0.5:
                raise Stall("μ grew without end")
            self._widen(0.5)

    def _widen(self, clearance: float) -> None:
        point, newton = self.point, self.newton
        if point.largest_x > _MOST_GROWTH * self._reach:
            raise Stall("x grew without end")
        point.plan_widening(clearance, _WIDTHS)
        for _ in range(_MOST_WIDENING_STEPS):
            newton.solve(nu=1, gamma=1, widen=True)
            room = 2 * ALPHA - point.delta()
            step = math.sqrt(room / max(newton.second_order(), room))
            newton.move(step)
            self.newton_step()
            if step == 1:
                return
        raise Stall("the box could not be widened")
