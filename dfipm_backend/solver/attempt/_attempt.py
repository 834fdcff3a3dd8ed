"""One run of the algorithm on one model: presolve, (P̃), iterate, and restore what looks final."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Vector
from ..._base.minimisation import Minimisation
from ...ipm import Form, Point, Recipe, Stall, nudge, polish
from ...linalg import AugmentedSystem, TooDear
from ...linalg.ordering import FACTORISATIONS
from ...presolve import Presolved
from .._claims import Bound, Claim, Farkas, Ray, Solution, Stubborn
from .._context import Context
from ..proof._far_sides import spare_far_sides
from ._builder import LARGE, Builder
from ._divergence import Divergence
from ._renudge import renudged
from ._working_set import WorkingSet

_FACTORISATIONS_IN_QP = 12  # in a typical run, which must repay the ordering
_RENUDGES = 2  # each needs its own ordering
_LOOSEST_TOLERANCE = 1e-4  # a looser one would only offer points that cannot keep the promise
_REFUSALS = 6  # points within the tolerance that the judge may refuse before we give up
_NEGLIGIBLE = 1e-4  # of the entries and of the lines


class _Effort(NamedTuple):
    """What an answer on the optimal face is worth."""

    tries: int  # of the polish; the last is kept until the end
    waits: int  # iterations beyond the tolerance, for one that suggests the polish


_CHEAP_ITERATION = 3e7  # nanoseconds
_IF_CHEAP, _IF_DEAR, _NO_POLISH = _Effort(4, 3), _Effort(3, 1), _Effort(0, 0)


class Attempt:
    """`claims` are about its model. When they run out, `cause` says why."""

    def __init__(
        self,
        model: Minimisation,
        recipe: Recipe,
        auxiliary: bool,
        context: Context,
        builder: Builder,
    ) -> None:
        self.cause = "the answer failed the check on the original data"
        self.may_be_infeasible = False  # by the growth of y; the paper's algorithms offer it early
        self._model, self._recipe, self._auxiliary = model, recipe, auxiliary
        self._options, self._team, self._progress, self._log, self._orderings = context[:5]
        self._builder, self._renudges = builder, _RENUDGES
        self._presolved: Presolved | None = None
        self._polishes = 0
        self._form: Form
        self._rows = WorkingSet(model, may_shrink=False)
        self._forget_iterates()

    def _forget_iterates(self) -> None:
        self._least_error = self._error_at_polish = math.inf
        self._best: deque[tuple[Vector, Vector]] = deque(maxlen=2)  # the last is the very best
        self._bound = -math.inf
        self._bounding: tuple[Vector, Vector] | None = None  # the iterate with that bound

    def claims(self) -> Iterator[Claim]:
        model = self._model
        if self._options.presolve and self._recipe.presolve:
            self._presolved, reduced, certificates = self._builder.presolve(model)
            self._progress.lap("presolve")
            if certificates:
                self._log.note("Presolve finds that there is no optimum")
                yield from certificates
                return
            before, after = model.counts(), reduced.counts()
            if not self._presolved.counts or _is_barely_smaller(after, before):
                self._log.note("Presolve removes too little to repay a second copy of the LP")
                self._presolved = None
            else:
                self._progress.shrinkage = before[0] / max(after[0], 1)
                model = reduced
                self._log.presolved(after, self._presolved.counts)
            del reduced
        first_run = self._options.presolve and self._recipe == Recipe() and not self._auxiliary
        rows = self._rows = WorkingSet(model, may_shrink=first_run and model.whole.parts == 1)
        del model
        while (yield from self._round()) or rows.give_up():
            self._progress.lap("analysis")
            self._progress.check()
            self._forget_iterates()
            self._log.note(str(rows))

    def _form_of(self, model: Minimisation) -> Form:
        """Where it holds all that is read again of the reduced LP, that is freed."""
        form = self._builder.form(model, self._recipe)
        is_whole = form.columns == model.A.columns and model.P is None and model.whole.parts == 1
        if is_whole and self._rows.give_up_model() and self._presolved is not None:
            self._presolved.give_up_model(form.prices)
        return form

    def _round(self) -> Generator[Claim, None, bool]:
        """Returns whether the working set has changed."""
        form = self._form = self._form_of(self._rows.relaxation())
        self._progress.lap("scaling")
        if not form.size:
            y = np.zeros(form.rows)
            yield self._solution(y[:0], y, True)
            yield self._farkas(np.sign(form.vectors()[3]))
            return False
        factorisations = FACTORISATIONS if form.P is None else _FACTORISATIONS_IN_QP
        orderings = self._orderings if self._recipe == Recipe() and not self._auxiliary else None
        limit = self._rows.limit()
        system = self._builder.system(form, self._recipe, factorisations, limit, orderings)
        if isinstance(system, TooDear):
            self._rows.change(system.nanoseconds)
            return True
        self._rows.begin(system.analysis.nanoseconds)
        return (yield from self._iterate(form, system))

    def may_be_unbounded(self) -> bool:
        """Whether the growth of x says so. On a working set, it says only that rows are missing."""
        model = self._model
        is_open = np.isinf(model.col_lower).any() or np.isinf(model.col_upper).any()
        return model.whole.anywhere(is_open) and self._bound == -math.inf and self._rows.is_whole

    def best_solution(self) -> Solution | None:
        return self._solution(*self._best[-1], False) if self._best else None

    def best_bound(self) -> Bound | None:
        return Bound(*self._solution(*self._bounding, False)[:2]) if self._bounding else None

    def _iterate(self, form: Form, system: AugmentedSystem) -> Generator[Claim, None, bool]:
        analysis = system.analysis
        self._log.analysis(analysis)
        self._progress.lap("analysis")
        tolerance = min(self._options.tolerance, _LOOSEST_TOLERANCE)
        iterates = self._builder.iterates(
            self._options.algorithm, form, system, self._recipe, tolerance
        )
        effort = _IF_CHEAP if analysis.nanoseconds < _CHEAP_ITERATION else _IF_DEAR
        effort = effort if self._options.polish or self._auxiliary else _NO_POLISH
        self._polishes, waits = effort.tries, effort.waits
        has_costs = self._model.whole.anywhere(self._model.c.any())
        any_point_will_do = self._auxiliary and form.P is None and not has_costs
        divergence, refusals, cut_off = Divergence(), 0, False
        try:
            for count, point in enumerate(iterates):
                if count:
                    self._progress.record(point, self._auxiliary)
                    self._progress.count_iteration(analysis.nanoseconds)
                self._remember(point, count > 0 and not self._auxiliary)
                self._progress.lap("steps", *system.take_seconds())
                x = partial(form.restore_x, point.x)
                if self._rows.ends_round(point.error, point.largest_x, x):
                    return True
                if any_point_will_do and point.primal_error <= tolerance:
                    yield from self._final(self._off_face(point, system, math.inf), tolerance)
                in_vain, cut_off = cut_off, self._progress.reaches_cutoff(point.bound)
                if point.suggests_polish and self._polishes > 1 and (in_vain or not cut_off):
                    yield from self._polished(system, tolerance)
                waits -= self._least_error <= tolerance
                if point.error <= tolerance:
                    if waits < 0:
                        yield from self._polished(system, tolerance)
                    if waits < -min(self._polishes, 1):  # The next iterate may show the face.
                        yield from self._final(self._off_face(point, system, tolerance), tolerance)
                        if (refusals := refusals + 1) == _REFUSALS:
                            break
                elif divergence.offers_farkas(point):
                    self.may_be_infeasible = self._options.algorithm == "long-step"
                    yield self._farkas(point.y)
                elif (change := divergence.suggested_ray(point)) is not None:
                    yield self._ray(change)
                if cut_off and (bound := self.best_bound()):
                    yield bound
                self._progress.check()
                if self._progress.budget <= 0:
                    raise Stall("recovery used up its budget")
        except Stall as stall:
            self.cause = str(stall)
            if self._least_error < _LOOSEST_TOLERANCE:
                yield from self._polished(system, _LOOSEST_TOLERANCE)
            if point.farkas_reach > 0:
                yield self._farkas(point.y)
            if self._least_error < _LOOSEST_TOLERANCE:
                yield from self._final(self._solution(*self._best[-1], False), _LOOSEST_TOLERANCE)
        return False

    def _remember(self, point: Point, may_bound: bool) -> None:
        if point.error < self._least_error:
            self._least_error = point.error
            self._best.append(point.snapshot())
        if may_bound and point.bound > self._bound:
            self._bound, self._bounding = point.bound, point.snapshot()

    def _polished(self, system: AugmentedSystem, tolerance: float) -> Iterator[Claim]:
        if not self._polishes or self._least_error == self._error_at_polish:
            return
        self._error_at_polish = self._least_error
        self._polishes = 0 if system.extended else self._polishes - 1
        self._builder.give_back()  # the work space of the iterations
        found = polish(self._form, self._best[-1], self._best[0], system, tolerance)
        system.take_seconds()
        self._progress.lap("polish")
        if found is None:
            self._log.note("The polish did not reach the optimal face")
            return
        (x, y), is_exact = found[0].snapshot(), found[1]
        del found
        # A residual that only the guess of the face holds up is no sign of dependence.
        is_exact = is_exact or self._nudged(x, y, system, tolerance)[2]
        system.rest()  # the check needs the memory
        self._builder.give_back()
        yield from self._final(self._solution(x, y, True, is_exact), tolerance)

    def _nudged(
        self, x: Vector, y: Vector, system: AugmentedSystem, tolerance: float
    ) -> tuple[Vector, Vector, bool]:
        """Also whether only round-off is left. A nudge that leaves the tolerance is taken back."""
        nudged, is_exact = nudge(self._form, x, y, system)
        system.take_seconds()
        self._progress.lap("polish")
        return (*nudged.snapshot(), is_exact) if nudged.error <= tolerance else (x, y, False)

    def _off_face(self, point: Point, system: AugmentedSystem, tolerance: float) -> Solution:
        x, y, is_exact = self._nudged(point.x, point.y, system, tolerance)
        return self._solution(x, y, False, is_exact)

    def _final(self, solution: Solution, tolerance: float) -> Iterator[Claim]:
        yield solution
        if self._model.whole.parts == 1:
            yield from spare_far_sides(self._model, solution, tolerance, self._team)
        if self._renudges:
            self._renudges -= 1
            self._log.note("Taking the residuals down to round-off")
            if nudged := renudged(self._model, solution, self._builder, self._progress):
                yield nudged

    def _solution(self, x: Vector, y: Vector, polished: bool, is_exact: bool = True) -> Solution:
        x, y = self._form.restore_x(x), self._form.restore_y(y)
        if self._presolved is not None:
            x, y = self._presolved.restore_solution(x, y, polished)
        return (Solution if is_exact else Stubborn)(x, y, polished)

    def _farkas(self, y: Vector) -> Farkas:
        y = self._form.restore_y(y)
        return Farkas(y if self._presolved is None else self._presolved.restore_farkas(y))

    def _ray(self, d: Vector) -> Ray:
        d = self._form.restore_x(d, direction=True)
        return Ray(d if self._presolved is None else self._presolved.restore_ray(d))


def _is_barely_smaller(after: tuple[int, ...], before: tuple[int, ...]) -> bool:
    return before[2] > LARGE and all(
        left >= (1 - _NEGLIGIBLE) * given for left, given in zip(after, before, strict=True)
    )
