"""What the paper assumes and real LPs do not give: a centred start, in a box that fits."""

import math

import numpy as np

from ..._base.numerics.tolerances import CANCELLED
from ...linalg import AugmentedSystem
from .._form import Form
from .._start import Start
from ..recipe import Recipe, Stall
from ._centring import Centring
from ._embedding import Embedded

ALPHA = 0.25

_REACH = 2.0  # times the recipe's box and the size of x: the distance to the artificial sides
# A lower first μ needs more steps of the slow feasibility branch. With a higher one, y loses digits
# where the LP has no interior.
_PRICE = 100.0
_CAREFUL_PRICE = 4.0

# Distances to an artificial side, as shares of the width of its box:
_BINDING = 1e-2  # one side this near starts a widening,
_NEAR = 0.25  # which moves all that are this near
_MIDDLE = 0.5
_WIDTHS = 10.0  # by this many widths
_WIDENINGS = 3  # in one iteration, so that the caller sees x grow; more each time it is too few
_MOST_WIDENING_STEPS = 1000

# In place of the paper's 2ᴸ:
_LARGEST_X = 1e24
_MOST_GROWTH = 1e12  # of μ
_TINY_MU = 1e-12  # below this,
_PATIENCE = 1e-4  # the error must halve before θ falls to this share
_TINIEST = 1e-100


class Path:
    """An iterate near the surface of centres, and the means to keep it there."""

    def __init__(self, form: Form, system: AugmentedSystem, recipe: Recipe) -> None:
        system.most_refinements = recipe.refinements
        price = _CAREFUL_PRICE if recipe.careful else _PRICE
        self.point = point = Embedded(form, _reach(form, system, recipe), price)
        self.newton = Centring(point, system, recipe.regularisation)
        self.sigma = 0.1 / math.sqrt(point.n)
        self._least_x_n = CANCELLED / np.abs(point.r).max(initial=1)
        self._widenings, self._least_mu = _WIDENINGS, point.mu
        self._error_at_progress, self._theta_at_progress = math.inf, point.theta

    def test(self) -> bool:
        """Whether bᵀy ≤ cᵀx + nμ. The point keeps the outcome, for the history."""
        point = self.point
        point.seeks_feasibility = point.dual_excess() > point.n * point.mu
        return not point.seeks_feasibility

    def stop_if_feasible(self) -> None:
        """The paper's stop on xₙ < 2⁻ᴸ. Whether the LP is solved is for the caller to check."""
        if self.point.x_n < self._least_x_n:
            raise Stall("the residual fell to round-off, and the test still failed")

    def newton_step(self) -> None:
        """The full step for the present θ and μ. By Lemma 3.2 it ends within δ ≤ α."""
        point = self.point
        self.newton.solve(nu=1, gamma=1)
        self.newton.move(1)
        point.proximity = point.delta()
        if not point.proximity <= ALPHA:
            raise Stall("round-off took the iterate away from the central path")
        # These algorithms show infeasibility by a growing μ.
        point.suggests_farkas = point.seeks_feasibility and point.farkas_reach > 0

    def prepare(self) -> None:
        """Before an iteration: give up if the run is hopeless, and widen a box that binds."""
        point = self.point
        self._check_progress()
        # If the box holds no feasible point, the margin grows past nμ. Less than μ may be noise.
        if point.seeks_feasibility and point.box_margin() > point.mu:
            if point.farkas_reach == math.inf:
                raise Stall("μ grew without end")
            if point.clearance() < _MIDDLE:
                self._widen(_MIDDLE)
        for _ in range(self._widenings):
            if point.clearance() >= _BINDING:
                return
            self._widen(_NEAR)
        self._widenings *= _WIDENINGS

    def _check_progress(self) -> None:
        point = self.point
        self._least_mu = min(self._least_mu, point.mu)
        if point.mu > _MOST_GROWTH * self._least_mu:
            raise Stall("μ grew without end")
        if point.mu > _TINY_MU or point.error < self._error_at_progress / 2:
            self._error_at_progress, self._theta_at_progress = point.error, point.theta
        if point.theta < max(_PATIENCE * self._theta_at_progress, _TINIEST):
            raise Stall(f"the errors stopped falling at {point.error:.0e}")

    def _widen(self, clearance: float) -> None:
        """Follow the centre for the present θ and μ as sides move out: predict, correct, repeat."""
        point, newton = self.point, self.newton
        if point.largest_x > _LARGEST_X:
            raise Stall("x grew without end")
        self._error_at_progress = math.inf
        point.plan_widening(clearance, _WIDTHS)
        for _ in range(_MOST_WIDENING_STEPS):
            newton.solve(nu=1, gamma=1, widen=True)
            room = 2 * ALPHA - point.proximity  # a step λ adds at most λ²‖uv‖/μ to δ
            step = math.sqrt(room / max(newton.second_order(), room))
            newton.move(step)
            self.newton_step()
            if step == 1:
                return
        raise Stall("a binding artificial bound could not be moved")


def _reach(form: Form, system: AugmentedSystem, recipe: Recipe) -> float:
    """How far away the artificial sides start. A wider spread also takes in far real sides."""
    size = 1 + Start(form, system, recipe.spread, recipe.box).point.largest_x
    sides = np.abs(np.concatenate(form.vectors()[1:3]))
    farthest = float(sides.max(where=sides < size * recipe.spread**4, initial=0))
    return _REACH * recipe.box * max(size, farthest)
