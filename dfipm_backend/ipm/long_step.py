"""The default algorithm: the paper's structure, with Mehrotra's and Gondzio's steps.

Every iterate is dual feasible for the boxed problem, the one primal residual shrinks with each
step, and the paper's test chooses between optimality and feasibility. It has no complexity bound.
"""

import math
from collections.abc import Iterator

from ..linalg import AugmentedSystem
from ._form import Form
from ._newton import Newton
from ._point import Point
from ._start import mehrotra_start
from .recipe import Recipe, Stall

_MU_INCREASE = 2.0
_CENTRING_POWER = 3

_MOST_CORRECTORS = 6
_SOLVE_PER_ENTRY = 1.6  # nanoseconds of one corrector, for each entry of L,
_SOLVE_PER_VARIABLE = 25.0  # and for each variable
_SOLVES_PER_CORRECTOR = 4.0  # an iteration must cost this many solves to repay each corrector

_EXTENDED_FLOPS = (1e6, 1e7, 1e7, 1e8, 1e8, 1e8, 1e9)

_MOST_ITERATIONS = 400
_PATIENCE = 25  # iterations in which no error falls to
_PROGRESS = 0.8  # this share of its least value
_GROWTH = 100.0  # and x does not grow by this, on its way to a far side;
_JAMMED = 10  # or this many in the feasibility branch, in which the residual does not
_MINOR = 1e-4  # of the largest error: the fall of a smaller one is no progress
# Once the products are too small to explain the error, round-off is the cause, and waiting is vain.
_PATIENCE_WITH_ROUND_OFF = 3
_NEARLY_SOLVED = 1e-6
_HUGE = 1e40


def long_step(
    form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
) -> Iterator[Point]:
    system.most_refinements = recipe.refinements
    point = mehrotra_start(form, system, recipe.spread, recipe.box)
    newton = Newton(point, system, tolerance, recipe.regularisation)
    correctors = _corrector_budget(form, system)
    patience = _Patience()
    sides = 2 * form.size
    failures = 0
    while True:
        yield point
        patience.observe(point)
        # The paper's test. The boxed dual objective is cᵀx − sides × μ + yᵀ(b − Ax).
        point.seeks_feasibility = (
            point.primal_error > tolerance and point.residual_price > 1.5 * sides * point.mu
        )
        if not _find_direction(newton, point, correctors):
            failures += 1
            if not system.extended and system.analysis.flops < _extended_flops(failures):
                newton.extend()
                _find_direction(newton, point, correctors)
            else:
                newton.stiffen()
        newton.advance()
        if not (
            1 / _HUGE < point.mu < _HUGE and point.largest_x < _HUGE and point.error < math.inf
        ):
            raise Stall("the iterates left the range of floating point")


def _find_direction(newton: Newton, point: Point, correctors: int) -> bool:
    """False if the linear algebra could not give it accurately."""
    newton.factor()
    if point.seeks_feasibility:
        target = _MU_INCREASE * point.mu
        newton.aim(target)
    else:
        newton.aim(0.0)
        sigma = min(newton.mu_after_step() / point.mu, 1.0) ** _CENTRING_POWER
        target = sigma * point.mu
        newton.correct(target)
    for _ in range(correctors):
        if not newton.centre(target):
            break
    return newton.refine()


def _extended_flops(failures: int) -> float:
    """The dearest factor to redo in twice the precision: more failures justify a dearer one."""
    return _EXTENDED_FLOPS[min(failures, len(_EXTENDED_FLOPS)) - 1]


def _corrector_budget(form: Form, system: AugmentedSystem) -> int:
    """From predicted times, not measured ones, so that runs repeat exactly."""
    analysis = system.analysis
    solve = _SOLVE_PER_ENTRY * analysis.nonzeros + _SOLVE_PER_VARIABLE * form.size
    repaid = analysis.nanoseconds / (_SOLVES_PER_CORRECTOR * solve)
    return min(1 + round(repaid), _MOST_CORRECTORS)


class _Patience:
    """Raises Stall when none of the errors falls any more."""

    def __init__(self) -> None:
        self._least = [math.inf] * 3
        self._iterations = self._idle = self._jammed = 0
        self._residual, self._size = math.inf, 0.0

    def observe(self, point: Point) -> None:
        errors = (point.primal_error, point.dual_error, point.gap_error)
        self._iterations += 1
        self._idle += 1
        if point.seeks_feasibility and point.largest_residual > _PROGRESS * self._residual:
            self._jammed += 1
        elif point.largest_residual <= _PROGRESS * self._residual:
            self._jammed, self._residual = 0, point.largest_residual
        if self._jammed == _JAMMED:
            raise Stall("the steps towards feasibility became too short")
        for k, error in enumerate(errors):
            if _MINOR * point.error <= error < _PROGRESS * self._least[k]:
                self._least[k], self._idle = error, 0
        if point.largest_x > _GROWTH * self._size and not point.seeks_feasibility:
            self._size, self._idle = point.largest_x, 0
        if self._idle >= _PATIENCE_WITH_ROUND_OFF:
            form = point.form
            products = 2 * form.size * point.mu * form.objective_scale / (1 + abs(point.objective))
            share = _PROGRESS if point.error < _NEARLY_SOLVED else _MINOR**2
            if self._idle >= _PATIENCE or products < share * point.error:
                raise Stall(f"the errors stopped falling at {point.error:.0e}")
        if self._iterations > _MOST_ITERATIONS:
            raise Stall(f"{_MOST_ITERATIONS} iterations did not reach the tolerance")
