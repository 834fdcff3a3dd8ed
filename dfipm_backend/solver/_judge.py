"""Turns claims into results on the user's LP, and keeps only what `verify` proves."""

from dataclasses import replace

import numpy as np

from .._base._screen import first_crossed
from .._base.arrays import Vector
from ..linalg import Team
from ..problem import LinearProgram
from ..result import Result, Status
from ..verify import Report, verify
from ._certificates import cleaner_farkas, cleaner_ray
from ._claims import Claim, Farkas, Solution
from ._tidy import tidy

_SLACK = 10.0  # undoing presolve may multiply the errors by this before we iterate on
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
            if (k := first_crossed(lower, upper)) >= 0:
                message = (
                    f"The sides of {label(k)} cross: no value lies in [{lower[k]}, {upper[k]}]."
                )
                self.verdict = self.best_point(Status.INFEASIBLE, message)
                return

    def best_point(self, status: Status, message: str) -> Result:
        """The best point heard so far, or else the point of the box nearest to the origin."""
        if self.best is not None:
            return replace(self.best[0], status=status, message=message)
        origin = Solution(np.zeros(self.model.A.columns), np.zeros(self.model.A.rows), False)
        return self._result(status, message, origin)

    def _hear_solution(self, claim: Solution) -> None:
        result, report = self.keep(claim)
        if report and worst(report) <= self._aim and self.ray is None:
            self.verdict = result

    def keep(self, claim: Solution) -> tuple[Result, Report]:
        """Measure a point, and remember it if it is feasible or the best so far."""
        face = ", and lies exactly on the optimal face" if claim.polished else ""
        result = self._result(Status.OPTIMAL, f"The solution is optimal{face}.", claim)
        report = verify(self.lp, result)
        rows = report.errors["rows"]
        if rows.value <= rows.limit:
            self.feasible = result
        if worst(report) < (np.inf if self.best is None else worst(self.best[1])):
            self.best = result, report
        return result, report

    def _result(self, status: Status, message: str, point: Solution) -> Result:
        sense = -1.0 if self.lp.maximize else 1.0
        x, y, z, objective = tidy(self.model, *point, sense)
        return Result(
            status=status,
            message=message,
            x=x,
            objective=objective,
            y=y,
            z=z,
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


def worst(report: Report) -> float:
    """The largest error of a point; infinite if any is NaN."""
    return max(error.value if error.value >= 0 else np.inf for error in report.errors.values())
