"""The solver as PuLP sees it."""

import copy
import math
import sys
from contextlib import ExitStack
from typing import Any, Self

import pulp

from .._hosts.adapters import is_feasible
from .._hosts.cluster import without_cluster
from .._hosts.hook import warn_unregistered
from .._hosts.restarts import Restarts
from .._hosts.solved import Request
from ..result import Result, Status
from ._compile import IS_PULP_4, CompiledProblem

# PuLP's options that are not passed on. The last three can only steer a branch and bound.
_PULP_OPTIONS = ("logPath", "warmStart", "keepFiles", "gapRel", "gapAbs", "maxNodes")
_MAX_CALL_DEPTH = 5  # from PuLP's `resolve` to `actualSolve`, with room for a subclass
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

    It takes PuLP's `mip`, `msg`, `timeLimit`, `logPath`, `warmStart` and `options`, and the options
    of `dfipm_backend.solve`, with `crossover` on. With `ranging`, `solverModel` has `ranges` too.
    """

    name = "DFIPM"

    def __init__(
        self, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **options: Any
    ) -> None:
        super().__init__(
            mip=mip, msg=msg, options=options.pop("options", None), timeLimit=timeLimit
        )
        self.optionsDict = {name: value for name, value in options.items() if value is not None}
        self._request(self.optionsDict)  # refuse a bad one at once

    def available(self) -> bool:
        return True

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.options, twin.optionsDict = copy.copy(self.options), dict(self.optionsDict)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """A solved problem keeps its solver, and so takes it into its copies and pickles."""
        return vars(self) | {"optionsDict": without_cluster(self.optionsDict)}

    def toDict(self) -> dict[str, Any]:
        return without_cluster(super().toDict())

    to_dict = toDict

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        clocks = pulp.apis.core.clocks() if IS_PULP_4 else None
        options = self.optionsDict | ({"warmStart": True} if _is_resolving() else {}) | options
        compiled = CompiledProblem(lp, relax=not self.mip)
        # Kept on the problem, since people make a new solver object for each solve.
        restarts = vars(lp).setdefault("_dfipm_restarts", Restarts())
        request = self._request(options)
        warm, path = bool(options.get("warmStart")), options.get("logPath")
        with ExitStack() as files:
            log = [] if path is None else [files.enter_context(open(path, "w", encoding="utf-8"))]
            solved = request.solve(restarts, compiled.lp, warm, compiled.key_ranges, log)
        lp.solverModel = solved
        if feasible := is_feasible(*solved):
            compiled.load(solved.result)
        else:
            compiled.clear()
        if IS_PULP_4:
            return self._stats(lp, solved.result, feasible, clocks)
        lp.resolveOK = False  # or `resolve(other)` would come to us, whatever solver it names
        return _assign_status(lp, solved.result, feasible)

    def actualResolve(self, lp: Any, **options: Any) -> Any:
        """Start from the problem's last basis, whatever has changed since."""
        lp.solver = self
        return self.actualSolve(lp, **{"warmStart": True} | options)

    def _request(self, options: dict[str, Any]) -> Request:
        keywords = {"crossover": True, "verbose": bool(self.msg), "time_limit": self.timeLimit}
        keywords |= _listed(self.options) | options
        return Request({k: v for k, v in keywords.items() if k not in _PULP_OPTIONS})

    def _stats(self, problem: Any, result: Result, feasible: bool, clocks: Any) -> Any:
        status = pulp.LpSolveStatus[_STATUSES[result.status]]
        bound = result.bound if math.isfinite(result.bound) else None
        return self.buildStats(problem, status, feasible, start=clocks, best_bound=bound)


def _listed(options: Any) -> dict[str, Any]:
    """PuLP's `options`, in the forms of its other solvers: "name=value", "name value" or a pair."""
    pairs: list[Any] = []
    for entry in options.items() if isinstance(options, dict) else options:
        pair = entry.replace("=", " ", 1).split() if isinstance(entry, str) else entry
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"'options' must be a list such as ['threads=1'], not {options!r}")
        pairs.append(pair)
    return dict(pairs)


def _is_resolving() -> bool:
    """Whether `resolve` is calling, which in PuLP 3 and 4.0 goes through `solve` without a sign.

    A wrong answer costs only time.
    """
    frame: Any = sys._getframe(1)
    for _ in range(_MAX_CALL_DEPTH):
        if (frame := frame.f_back) is None:
            break
        if frame.f_code is getattr(pulp.LpProblem.resolve, "__code__", None):
            return True
    return False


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
