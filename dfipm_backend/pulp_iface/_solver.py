"""The solver as PuLP sees it."""

import copy
import math
from typing import Any, Self

import pulp

from .._hosts.adapters import is_feasible
from .._hosts.hook import warn_unregistered
from .._hosts.restarts import Restarts
from .._hosts.solved import solve_logged
from ..options import Options
from ..result import Result, Status
from ._compile import IS_PULP_4, CompiledProblem

# PuLP's options that are not passed on. The last three can only steer a branch and bound.
_PULP_OPTIONS = ("logPath", "warmStart", "gapRel", "gapAbs", "maxNodes")
# PuLP 3 has the first three of these, and calls the rest "NotSolved".
_STATUSES = {
    Status.OPTIMAL: "Optimal",
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.CUTOFF: "GapLimit",
    Status.TIME_LIMIT: "TimeLimit",
    Status.ITERATION_LIMIT: "IterationLimit",
    Status.INTERRUPTED: "Interrupted",
    Status.STALLED: "NumericalError",
}


class DFIPM(pulp.LpSolver):
    """`problem.solve(DFIPM())`. After it, `problem.solverModel` holds the `lp` and its `result`.

    It takes PuLP's `mip`, `msg`, `timeLimit`, `logPath` and `warmStart`, and the options of
    `dfipm_backend.solve`, with `crossover` on.
    """

    name = "DFIPM"

    def __init__(
        self, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **options: Any
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict = {name: value for name, value in options.items() if value is not None}
        Options.from_keywords(self._keywords(self.optionsDict))  # refuse a bad one at once

    def available(self) -> bool:
        return True

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        clocks = pulp.apis.core.clocks() if IS_PULP_4 else None
        options = self.optionsDict | options
        compiled = CompiledProblem(lp, relax=not self.mip)
        # Kept on the problem, since people make a new solver object for each solve.
        restarts = vars(lp).setdefault("_dfipm_restarts", Restarts())
        warm, log = bool(options.get("warmStart")), options.get("logPath")
        solved = solve_logged(restarts, compiled.lp, self._keywords(options), warm, log)
        lp.solverModel = solved
        if feasible := is_feasible(*solved):
            compiled.load(solved.result)
        else:
            compiled.clear()
        if IS_PULP_4:
            return self._stats(lp, solved.result, feasible, clocks)
        lp.resolveOK = True  # or `resolve` would call `solve`
        return _assign_status(lp, solved.result, feasible)

    def actualResolve(self, lp: Any, **options: Any) -> Any:
        """Start from the problem's last basis, whatever has changed since."""
        lp.solver = self
        return self.actualSolve(lp, **{"warmStart": True} | options)

    def _keywords(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options of `solve`."""
        ours = {name: value for name, value in options.items() if name not in _PULP_OPTIONS}
        return {"crossover": True, "verbose": bool(self.msg), "time_limit": self.timeLimit} | ours

    def _stats(self, problem: Any, result: Result, feasible: bool, clocks: Any) -> Any:
        status = pulp.LpSolveStatus[_STATUSES[result.status]]
        bound = result.bound if math.isfinite(result.bound) else None
        return self.buildStats(problem, status, feasible, start=clocks, best_bound=bound)


def _assign_status(problem: Any, result: Result, feasible: bool) -> int:
    status = getattr(pulp, f"LpStatus{_STATUSES[result.status]}", pulp.LpStatusNotSolved)
    if status != pulp.LpStatusNotSolved:
        problem.assignStatus(status)
    elif feasible:
        problem.assignStatus(status, pulp.LpSolutionIntegerFeasible)  # "Solution Found"
    else:
        problem.assignStatus(status, pulp.LpSolutionNoSolutionFound)
    return status


def register() -> None:
    """Let `getSolver` find the class, or warn. `problem.solve(DFIPM())` works either way."""
    try:
        if IS_PULP_4:
            pulp.apis.addSolver(DFIPM)
        else:
            pulp.apis._all_solvers.append(DFIPM)
    except Exception as error:
        warn_unregistered("pulp", error, "Pass `dfipm_backend.pulp_iface.DFIPM()` to `solve`.")
