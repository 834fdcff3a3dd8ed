"""Turns claims into results on the user's LP, and keeps only what `verify` proves."""

from dataclasses import replace

import numpy as np

from ._arrays import Vector
from ._certificates import cleaner_farkas, cleaner_ray
from ._claims import Claim, Farkas, Solution
from ._products import times, transposed_times
from .linalg import Team
from .problem import LinearProgram
from .result import Result, Status
from .verify import Report, verify

_SLACK = 10.0  # undoing presolve may multiply the errors by this before we iterate on
_ON_SIDE = 1e-12  # relative: a polished value this near a bound is on it
_OFF_SIDE = 1e-7  # relative: a polished row this far from a side is inactive
_ROUND_OFF = 1e-13
_DUST = 1e-15  # of the largest entry, or of one
_POLISHED_ZERO = 5e-13  # relative: the most that polishing leaves of a z that should vanish
# A Farkas margin under about 1e-9 of its terms is less than the tolerance, so it waits to see if
# an optimum turns up. This is that margin on the scale of verify's "margin" error.
_THIN_MARGIN = 1e-3


class Judge:
    """`verdict` is set once a claim settles the LP."""

    def __init__(self, lp: LinearProgram, tolerance: float, team: Team) -> None:
        self.lp = lp
        self.model = lp._minimization()
        self.verdict: Result | None = None
        self.ray: Vector | None = None
        self.feasible: Result | None = None
        self.best: tuple[Result, Report] | None = None
        self._aim = _SLACK * tolerance
        self._team = team
        self._thin: Result | None = None

    def hear(self, claim: Claim) -> None:
        if self.verdict is not None:
            return
        if isinstance(claim, Solution):
            self._hear_solution(claim)
        elif isinstance(claim, Farkas):
            self._hear_farkas(claim.y)
        else:
            self._hear_ray(claim.d)
        if self.verdict is None and self.ray is not None and self.feasible is not None:
            message = "The objective improves without end along ray, from the feasible point x."
            result = replace(self.feasible, status=Status.UNBOUNDED, message=message, ray=self.ray)
            self.verdict = result if verify(self.lp, result) else None

    def settle_for_promise(self) -> None:
        """An attempt has ended short of the tolerance: take what still keeps a promise."""
        if self.verdict is None and self.ray is None and self.best is not None and self.best[1]:
            result, report = self.best
            message = f"The solution is optimal to {worst(report):.0e}, short of the tolerance."
            self.verdict = replace(result, message=message)
        self.verdict = self.verdict or self._thin

    def hear_crossed_sides(self) -> None:
        lp = self.lp
        for lower, upper, label in (
            (lp.col_lower, lp.col_upper, lp._col_label),
            (lp.row_lower, lp.row_upper, lp._row_label),
        ):
            crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
            if crossed.any():
                k = int(crossed.argmax())
                message = (
                    f"The sides of {label(k)} cross: no value lies in [{lower[k]}, {upper[k]}]."
                )
                self.verdict = self.best_point(Status.INFEASIBLE, message)
                return

    def best_point(self, status: Status, message: str) -> Result:
        """The best point heard so far, or else the point of the box nearest to the origin."""
        if self.best is not None:
            return replace(self.best[0], status=status, message=message)
        x = np.clip(0.0, self.model.col_lower, self.model.col_upper)
        x[np.isinf(x)] = 0
        return self._result(status, message, x, np.zeros(self.model.A.rows))

    def _hear_solution(self, claim: Solution) -> None:
        result, report = self.keep(claim)
        if report and worst(report) <= self._aim and self.ray is None:
            self.verdict = result

    def keep(self, claim: Solution) -> tuple[Result, Report]:
        """Measure a point, and remember it if it is feasible or the best so far."""
        x = np.minimum(np.maximum(claim.x, self.model.col_lower), self.model.col_upper)
        if claim.polished:
            message = "The solution is optimal, and lies exactly on the optimal face."
            result = self._result(Status.OPTIMAL, message, *self._snapped(x, claim.y), True)
        else:
            result = self._result(Status.OPTIMAL, "The solution is optimal.", x, claim.y)
        report = verify(self.lp, result)
        rows = report.errors["rows"]
        if rows.value <= rows.limit:
            self.feasible = result
        if worst(report) < (np.inf if self.best is None else worst(self.best[1])):
            self.best = result, report
        return result, report

    def _snapped(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Remove the round-off that undoing presolve has put on a polished point."""
        model = self.model
        x, y = _without_dust(x), _without_dust(y)
        near = _ON_SIDE * np.abs(x) + _ROUND_OFF
        for bound in (model.col_lower, model.col_upper):
            np.copyto(x, bound, where=np.abs(x - bound) <= near)
        activity, terms = times(model.A, x)
        distance = np.where(y > 0, activity - model.row_lower, model.row_upper - activity)
        return x, np.where(distance > _OFF_SIDE * (1 + terms), 0.0, y)

    def _result(
        self, status: Status, message: str, x: Vector, y: Vector, polished: bool = False
    ) -> Result:
        model = self.model
        sense = -1.0 if self.lp.maximize else 1.0
        priced, terms = transposed_times(model.A, y)
        z = model.c - priced
        size = np.abs(z)
        z[size <= _ROUND_OFF * terms] = 0
        if polished:
            wrong_way = np.where(z > 0, x > model.col_lower, x < model.col_upper)
            z[wrong_way & (size <= _POLISHED_ZERO * (1 + terms))] = 0
        # Adding 0.0 turns each -0.0 into 0.0.
        return Result(
            status=status,
            message=message,
            x=x + 0.0,
            objective=sense * (float((model.c * x).sum()) + model.offset) + 0.0,
            y=sense * y + 0.0,
            z=sense * z + 0.0,
            bound=-sense * np.inf,
        )

    def _hear_farkas(self, y: Vector) -> None:
        message = "No point satisfies the rows and bounds, as the vector farkas proves."
        result = self.best_point(Status.INFEASIBLE, message)
        for cleaner in cleaner_farkas(self.model, y, self._team):
            result.farkas = cleaner + 0.0
            if report := verify(self.lp, result):
                if report.errors["margin"].value > _THIN_MARGIN:
                    self._thin = result
                else:
                    self.verdict = result
                return

    def _hear_ray(self, d: Vector) -> None:
        result = self.best_point(Status.UNBOUNDED, "")
        for cleaner in cleaner_ray(self.model, d, self._team):
            result.ray = cleaner + 0.0
            errors = verify(self.lp, result).errors
            del errors["rows"], errors["bounds"]
            if Report(Status.UNBOUNDED, errors):
                self.ray = result.ray
                return


def _without_dust(values: Vector) -> Vector:
    sizes = np.abs(values)
    return np.where(sizes <= _DUST * min(sizes.max(initial=0), 1.0), 0.0, values)


def worst(report: Report) -> float:
    """The largest error of a point; infinite if any is NaN."""
    return max(error.value if error.value >= 0 else np.inf for error in report.errors.values())
