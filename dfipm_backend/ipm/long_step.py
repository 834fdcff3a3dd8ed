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
from ._start import Start
from .recipe import Recipe, Stall

_MU_INCREASE = 2.0
_SHORT_STEP = 0.1
_MU_LEAP = 10.0  # the increase after a short step
_OPEN_GAP = 100.0  # times the tolerance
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
# So does a residual that is being lost, if the factor is this cheap. Then its price
_LOST_FLOPS = 1e8
_LOST_PRICE = 0.3  # is below minus this share of the gap,
_LOST_KEPT = 0.7  # and keeps this share of its size
_LOST_FALL = 0.5  # while the largest residual falls to this.
_LOST_ERRORS = (
    1e-6,
    0.1,
)  # Smaller errors may be round-off, and with larger ones y is still rough.

# A step crawls if it is under _CRAWL, and a price, over the gap, is this many times its length:
_CRAWL = 0.4
_DEAR_RESIDUAL = 3.0
_DEAR_IN_QP = 1.0  # where y cannot step further than x, and so its price lags
_DEAR_BOX = 0.4
_LATE, _LATE_CRAWL = 1e-2, 0.1  # Under such a gap, only so short a step calls for larger duals.
_LEAST_CRAWLS = 2  # in a row, before a leap,
_CRAWLS_PER_ITERATION = 0.1  # and more as there is more work to lose
_DUAL_LEAP = 1e5
_BOX_LEAP = 100.0
_MOST_LEAPS = 2
_REACH_GROWTH = 2.0  # in two steps: y is then becoming a Farkas vector, which a leap would lose

_FARKAS_REACH = 30.0  # y is worth offering once it rules out this multiple of the size of x
# Near the optimum, μ falls this sharply only once it is plain which sides are active.
_NEAR = 1e-3
_SHARP_FALL = 0.03
_FALL_IN_QP = 0.06  # where an active side with no price, which is common, slows the fall
_RETRY = 0.01  # of the error, before a QP is polished again
_HUGE = 1e40


def long_step(
    form: Form, system: AugmentedSystem, recipe: Recipe, tolerance: float
) -> Iterator[Point]:
    system.most_refinements = recipe.refinements
    start = Start(form, system, recipe.spread, recipe.box)
    point = start.point
    newton = Newton(point, system, tolerance, recipe.regularisation)
    if recipe.duals > 1:
        start.enlarge_duals(recipe.duals)
    correctors = _corrector_budget(form, system)
    patience, leaps = Patience(), _Leaps(start, newton, tolerance)
    failures, step, face = 0, 1.0, _FaceWatch(form.P is not None)
    may_extend, earlier = system.extension_flops < _LOST_FLOPS, (0.0, 0.0)
    while True:
        point.suggests_farkas = point.farkas_reach > _FARKAS_REACH * (1 + point.largest_x)
        point.suggests_polish = face.shows(point)
        if point.suggests_polish or point.error <= tolerance:
            newton.rest()  # the polish and the check need the memory
        yield point
        if leaps.consider(step):
            patience = Patience()
        patience.observe(point)
        if point.error <= tolerance:  # and yet the caller wants more
            newton.tolerance = max(_TIGHTENING * newton.tolerance, _TIGHTEST * tolerance)
        point.seeks_feasibility = _fails_test(point, tolerance)
        if may_extend and not system.extended and _loses_residual(point, *earlier):
            newton.extend()
        earlier = point.residual_price, point.largest_residual
        for _ in range(_DIRECTION_TRIES):
            error = _find_direction(newton, point, correctors)
            if error <= _INEXACT:
                break
            failures += 1
            if not system.extended and system.extension_flops < _extended_flops(failures):
                newton.extend()
                continue
            newton.stiffen()
            if error <= _USELESS:
                break
        step = newton.advance()
        if not (
            1 / _HUGE < point.mu < _HUGE and point.largest_x < _HUGE and point.error < math.inf
        ):
            raise Stall("the iterates left the range of floating point")


class _FaceWatch:
    """Tells when the active sides can be guessed. The start of a QP may already show them."""

    def __init__(self, curved: bool) -> None:
        self._curved, self._near, self._mu = curved, _NEAR, math.inf if curved else 0.0

    def shows(self, point: Point) -> bool:
        fall = _FALL_IN_QP if self._curved else _SHARP_FALL
        shows, self._mu = point.error < self._near and point.mu < fall * self._mu, point.mu
        if shows and self._curved:
            self._near = _RETRY * point.error
        return shows


class _Leaps:
    """Starts again, larger, once it is plain that the solution dwarfs the start.

    The path from too small a start hugs the sides, and turns at each one that it passes. Its steps
    are short, and the price of the residual, or of the box, stays as large as the gap. Newton's
    steps to a larger μ would have to follow the same turns back.
    """

    def __init__(self, start: Start, newton: Newton, tolerance: float) -> None:
        self._start, self._newton, self._tolerance = start, newton, tolerance
        self._iterations = self._crawls = self._leaps = 0
        self._reaches = 0.0, 0.0  # of the last two points
        self._dear = _DEAR_RESIDUAL if start.point.form.P is None else _DEAR_IN_QP

    def consider(self, step: float) -> bool:
        """Hear of the last step's length, and return whether the point has leapt."""
        point = self._start.point
        self._iterations += 1
        residual = box = 0.0
        nears_farkas = point.farkas_reach > _REACH_GROWTH * min(self._reaches)
        self._reaches = self._reaches[1], point.farkas_reach
        if step < _CRAWL and self._leaps < _MOST_LEAPS:
            is_open = min(point.primal_error, point.error / _OPEN_GAP) > self._tolerance
            nears_end = point.gap_error < _LATE and step > _LATE_CRAWL
            if is_open and not (nears_farkas or nears_end):
                residual = point.residual_price / self._dear
            if point.error > _NEAR:
                box = self._start.box_price() / _DEAR_BOX
        self._crawls = self._crawls + 1 if max(residual, box) > step * _gap(point) else 0
        if self._crawls < _LEAST_CRAWLS + _CRAWLS_PER_ITERATION * self._iterations:
            return False
        if residual > box:
            self._start.enlarge_duals(_DUAL_LEAP)
        else:
            self._start.enlarge_box(_BOX_LEAP)
        self._newton.start_again()
        self._crawls, self._leaps = 0, self._leaps + 1
        return True


def _fails_test(point: Point, tolerance: float) -> bool:
    """The paper's. The boxed dual objective is cᵀx − sides × μ + yᵀ(b − Ax).

    A residual within the tolerance still counts while its price holds the gap open.
    """
    negligible = tolerance * (_TIGHTEST if point.gap_error > _OPEN_GAP * tolerance else 1)
    return point.primal_error > negligible and point.residual_price > 1.5 * _gap(point)


def _gap(point: Point) -> float:
    """The sum of the products."""
    return 2 * point.total_heft * point.mu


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


def _loses_residual(point: Point, earlier_price: float, earlier_residual: float) -> bool:
    """Whether the steps leave behind the part of the residual that nearly dependent rows hide.

    That part is too small to show as an error in any row, but y grows along it and prices it.
    """
    least, most = _LOST_ERRORS
    return (
        point.residual_price < min(-_LOST_PRICE * _gap(point), _LOST_KEPT * earlier_price)
        and point.largest_residual < _LOST_FALL * earlier_residual
        and least < point.primal_error < most
        and least < point.gap_error
    )


def _extended_flops(failures: int) -> float:
    """The dearest factor to redo in twice the precision: more failures justify a dearer one."""
    return _EXTENDED_FLOPS[min(failures, len(_EXTENDED_FLOPS)) - 1]


def _corrector_budget(form: Form, system: AugmentedSystem) -> int:
    """From predicted times, not measured ones, so that runs repeat exactly."""
    analysis = system.analysis
    solve = _SOLVE_PER_ENTRY * analysis.nonzeros + _SOLVE_PER_VARIABLE * form.variables
    repaid = analysis.nanoseconds / (_SOLVES_PER_CORRECTOR * solve)
    return min(1 + round(repaid), _MOST_CORRECTORS)
