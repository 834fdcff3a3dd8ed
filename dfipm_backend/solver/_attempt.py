"""One run of the algorithm on one model: presolve, (P̃), iterate, and restore what looks final."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.arrays import Vector
from .._base.memory._heap import give_back
from .._base.minimisation import Minimisation
from ..ipm import ALGORITHMS, Form, Point, Recipe, Stall, nudge, polish
from ..linalg import AugmentedSystem, TooDear, analyse_within
from ..linalg.ordering import FACTORISATIONS
from ..presolve import Presolved, presolve
from ._claims import Bound, Claim, Farkas, Ray, Solution, Stubborn
from ._context import Context
from ._variants import without_idle_rows
from ._working_set import WorkingSet
from .proof._far_sides import spare_far_sides

_FACTORISATIONS_IN_QP = 12  # in a typical run, which must repay the ordering
_NUDGES, _FACTORISATIONS_IN_NUDGE = 2, 5  # on the model as it is, which needs its own ordering
_ANY_FACTOR = 3e8  # nanoseconds: the nudge may always afford that
_STILL = 1e-14  # a nudge that moves x less leaves it on the face
_RAY_GROWTH = 1e3  # The change in x is offered as a ray once x has grown by this.
_RETRY_GROWTH = 100.0  # After a refusal, x must grow by this again.
_LOOSEST_TOLERANCE = 1e-4  # a looser one would only offer points that cannot keep the promise
_REFUSALS = 6  # points within the tolerance that the judge may refuse before we give up
_LARGE, _NEGLIGIBLE = 1e6, 1e-4  # entries, and a share of them and of the lines


class _Effort(NamedTuple):
    """What an answer on the optimal face is worth."""

    tries: int  # of the polish; the last is kept until the end
    waits: int  # iterations beyond the tolerance, for one that suggests the polish


_CHEAP_ITERATION = 3e7  # nanoseconds
_IF_CHEAP, _IF_DEAR, _NO_POLISH = _Effort(4, 3), _Effort(3, 1), _Effort(0, 0)


class Attempt:
    """`claims` are about its model. When they run out, `cause` says why."""

    def __init__(
        self, model: Minimisation, recipe: Recipe, auxiliary: bool, context: Context
    ) -> None:
        self.cause = "the answer failed the check on the original data"
        self.may_be_infeasible = False  # by the growth of y; the paper's algorithms offer it early
        self._model, self._recipe, self._auxiliary = model, recipe, auxiliary
        self._options, self._team, self._progress, self._log, self._orderings = context[:5]
        self._context, self._nudges = context, _NUDGES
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
            self._presolved, reduced, certificates = self._presolve()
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

    def _presolve(self) -> tuple[Presolved, Minimisation, list[Claim]]:
        presolved = presolve(self._model, self._team)
        certificates: list[Claim] = [] if presolved.farkas is None else [Farkas(presolved.farkas)]
        certificates += [] if presolved.ray is None else [Ray(presolved.ray)]
        return presolved, presolved.model, certificates

    def _scale(self, model: Minimisation) -> Form:
        return Form(model, self._recipe.scaling_passes, self._team)

    def _form_of(self, model: Minimisation) -> Form:
        """Where it holds all that is read again of the reduced LP, that is freed."""
        form = self._scale(model)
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
        if (system := self._system(form, factorisations)) is None:
            return True
        return (yield from self._iterate(form, system))

    def _system(self, form: Form, factorisations: int) -> AugmentedSystem | None:
        """None if its factor would be so dear that the working set has changed."""
        firm_rows, careful = np.arange(form.rows) < form.slacks, self._recipe.careful
        orderings = self._orderings if self._recipe == Recipe() and not self._auxiliary else None
        analysis = analyse_within(
            self._rows.limit(),
            form.A,
            firm_rows,
            self._team,
            careful,
            form.by_rows,
            orderings,
            form.P,
            factorisations,
        )
        if isinstance(analysis, TooDear):
            self._rows.change(analysis.nanoseconds)
            return None
        self._rows.begin(analysis.nanoseconds)
        self._give_back()  # what presolve and the orderings have freed
        return AugmentedSystem(analysis, self._team)

    def _give_back(self) -> None:
        m, n, _, row, _ = self._model.A
        if m + n + row.size > _LARGE:
            give_back()

    def _iterates(self, system: AugmentedSystem, tolerance: float) -> Iterator[Point]:
        return ALGORITHMS[self._options.algorithm](self._form, system, self._recipe, tolerance)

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
        iterates = self._iterates(system, tolerance)
        effort = _IF_CHEAP if analysis.nanoseconds < _CHEAP_ITERATION else _IF_DEAR
        effort = effort if self._options.polish or self._auxiliary else _NO_POLISH
        self._polishes, waits = effort.tries, effort.waits
        has_costs = self._model.whole.anywhere(self._model.c.any())
        any_point_will_do = self._auxiliary and form.P is None and not has_costs
        divergence, refusals, cut_off = _Divergence(), 0, False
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
        self._give_back()  # the work space of the iterations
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
        self._give_back()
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
        if self._nudges:
            self._nudges -= 1
            self._log.note("Taking the residuals down to round-off")
            model = without_idle_rows(self._model, solution.x, solution.y)
            yield from type(self)(model, Recipe(), True, self._context)._restored_anew(solution)

    def _restored_anew(self, solution: Solution) -> Iterator[Solution]:
        """Nudged with no presolve, whose undoing passes large lines' round-off to small ones."""
        form = self._form = self._scale(self._model)
        system = None
        with suppress(MemoryError) if self._model.whole.parts == 1 else nullcontext():
            system = self._system(form, _FACTORISATIONS_IN_NUDGE)
        self._progress.lap("analysis")
        if system is None or system.analysis.nanoseconds > max(self._progress.work, _ANY_FACTOR):
            return  # A fold may have spared the run a far dearer factor.
        point, is_exact = nudge(form, *form.own_point(solution.x, solution.y), system)
        self._progress.lap("polish")
        nudged = self._solution(point.x, point.y, False, is_exact)
        del point, system  # The check needs the memory.
        has_moved = not np.allclose(nudged.x, solution.x, _STILL, _STILL)
        has_moved = self._model.whole.anywhere(has_moved)
        yield nudged._replace(polished=solution.polished and not has_moved)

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
    return before[2] > _LARGE and all(
        left >= (1 - _NEGLIGIBLE) * given for left, given in zip(after, before, strict=True)
    )


class _Divergence:
    """Watches y and x grow, and says when they are worth offering as certificates."""

    def __init__(self) -> None:
        self._wait, self._next_wait = 0, 1
        self._origin: Vector | float = 0.0
        self._size = 0.0
        self._objective = 0.0

    def offers_farkas(self, point: Point) -> bool:
        """Cleaning a vector is dear, so each refusal doubles the wait for the next offer."""
        self._wait -= 1
        if self._wait > 0 or not point.suggests_farkas:
            return False
        self._wait = self._next_wait
        self._next_wait *= 2
        return True

    def suggested_ray(self, point: Point) -> Vector | None:
        if point.largest_x < self._size:
            return None
        if not self._size:  # The first x is too small to be worth its memory as an origin.
            self._size, self._objective = _RAY_GROWTH * (1 + point.largest_x), point.objective
            return None
        if not point.objective < self._objective:  # as after a leap to a larger start
            return None
        change = point.x - self._origin
        self._origin, self._objective = point.snapshot()[0], point.objective
        self._size = _RETRY_GROWTH * (1 + point.largest_x)
        return change
