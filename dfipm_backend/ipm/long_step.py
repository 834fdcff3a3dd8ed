"""The default algorithm: the paper's structure, with Mehrotra's and Gondzio's steps.

Every iterate is dual feasible for the boxed problem, the one primal residual shrinks with each
step, and the paper's test chooses between optimality and feasibility. It has no complexity bound.
"""

import math
from collections.abc import Iterator

from ..linalg import AugmentedSystem
from ._form import Form
from ._newton import Newton
from ._patience import Patience
from ._point import Point
from ._start import mehrotra_start
from .recipe import Recipe, Stall

_MU_INCREASE = 2.0
_SHORT_STEP = 0.1
_MU_LEAP = 10.0  # the increase after a short step
_CENTRING_POWER = 3
_MOST_CENTRING = 0.1  # a few pairs can block the predictor, and the correctors see to those

_MOST_CORRECTORS = 6
_SOLVE_PER_ENTRY = 1.6  # nanoseconds of one corrector, for each entry of L,
_SOLVE_PER_VARIABLE = 25.0  # and for each variable
_SOLVES_PER_CORRECTOR = 4.0  # an iteration must cost this many solves to repay each corrector

# A direction's error, over the allowed one:
_INEXACT = 10.0  # calls for more precision or more regularisation,
_USELESS = 1e6  # and this for another try before any step
_DIRECTION_TRIES = 3
_TIGHTENING = 0.03  # of the allowed error, for each point that the caller refuses,
_TIGHTEST = 1e-4  # down to this share
_EXTENDED_FLOPS = (1e6, 1e7, 1e7, 1e8, 1e8, 1e8, 1e9)

_FARKAS_REACH = 30.0  # y is worth offering once it rules out this multiple of the size of x
# Near the optimum, μ falls this sharply only once it is plain which sides are active.
_NEAR = 1e-3
_SHARP_FALL = 0.03
_HUGE = 1e40


def long_step(
    form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
) -> Iterator[Point]:
    system.most_refinements = recipe.refinements
    point = mehrotra_start(form, system, recipe.spread, recipe.box)
    newton = Newton(point, system, tolerance, recipe.regularisation)
    correctors = _corrector_budget(form, system)
    patience = Patience()
    sides = 2 * form.size
    failures, earlier_mu = 0, 0.0
    while True:
        point.suggests_farkas = point.farkas_reach > _FARKAS_REACH * (1 + point.largest_x)
        point.suggests_polish = point.error < _NEAR and point.mu < _SHARP_FALL * earlier_mu
        earlier_mu = point.mu
        if point.suggests_polish or point.error <= tolerance:
            newton.rest()  # the polish and the check need the memory
        yield point
        patience.observe(point)
        if point.error <= tolerance:  # and yet the caller wants more
            newton.tolerance = max(_TIGHTENING * newton.tolerance, _TIGHTEST * tolerance)
        # The paper's test. The boxed dual objective is cᵀx − sides × μ + yᵀ(b − Ax).
        point.seeks_feasibility = (
            point.primal_error > tolerance and point.residual_price > 1.5 * sides * point.mu
        )
        for _ in range(_DIRECTION_TRIES):
            error = _find_direction(newton, point, correctors)
            if error <= _INEXACT:
                break
            failures += 1
            if not system.extended and system.analysis.flops < _extended_flops(failures):
                newton.extend()
                continue
            newton.stiffen()
            if error <= _USELESS:
                break
        newton.advance()
        if not (
            1 / _HUGE < point.mu < _HUGE and point.largest_x < _HUGE and point.error < math.inf
        ):
            raise Stall("the iterates left the range of floating point")


def _find_direction(newton: Newton, point: Point, correctors: int) -> float:
    """Returns the error that the linear algebra left in it, over the allowed one."""
    newton.factor()
    if point.seeks_feasibility:
        newton.aim(_MU_INCREASE * point.mu)
        if (step := newton.primal_step()) < _SHORT_STEP:
            # As in the paper, raise μ at a nearly fixed residual: that regains the centre.
            newton.aim(_MU_LEAP * point.mu, step)
    else:
        sigma = min(newton.aim(0.0) / point.mu, 1.0) ** _CENTRING_POWER
        newton.correct(min(sigma, _MOST_CENTRING) * point.mu)
    for _ in range(correctors):
        if not newton.centre():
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
