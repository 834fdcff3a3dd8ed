"""The solver class that CVXPY calls."""

import sys
import time
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import cvxpy
import cvxpy.settings as s
from cvxpy.constraints import SOC, NonNeg, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from .._hosts.adapters import SCOPE, abridged
from .._hosts.restarts import Restarts
from .._hosts.solved import Request, Solved
from ..result import Status
from ._bounds import NAME, DeclaredOnly, restore_bounds
from ._layout import Layout
from ._origin import Origin, origin_of
from ._ranges import check_rangeable, ranges_of
from ._squares import keep_squares_quadratic

_CVXPY = tuple(map(int, cvxpy.__version__.split(".")[:2]))
_OLDEST_CVXPY = (1, 7)  # earlier versions drop the bounds of variables on the way to a solver

_STATUS = {
    Status.OPTIMAL: s.OPTIMAL,
    Status.INFEASIBLE: s.INFEASIBLE,
    Status.UNBOUNDED: s.UNBOUNDED,
    Status.CUTOFF: s.USER_LIMIT,
    Status.TIME_LIMIT: s.USER_LIMIT,
    Status.ITERATION_LIMIT: s.USER_LIMIT,
    Status.INTERRUPTED: s.USER_LIMIT,
    Status.STALLED: s.SOLVER_ERROR,
}

_CITATION = """
@misc{menezes_dual_viavel,
    author = {Menezes, M. A. F.},
    title  = {Um Algoritmo Dual Vi{\\'a}vel para Programa{\\c{c}}{\\~a}o Linear},
    note   = {The method of the solver DFIPM (dfipm-backend)}
}
"""


class _Run(NamedTuple):
    layout: Layout
    solved: Solved
    setup_time: float


class DFIPM(ConicSolver):
    """CVXPY's view of the solver. All problems share one instance, so it holds no state."""

    BOUNDED_VARIABLES = DeclaredOnly()
    if _CVXPY < (1, 9):
        # These take a square for a cone even in the objective. `apply` refuses the real cones.
        SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC)

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """The solver is this package, which is already imported."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def supports_quad_obj(self) -> bool:
        if _CVXPY < (1, 8):
            keep_squares_quadratic(sys._getframe(1))
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY 1.9 refuses without a cause, so give one when the user has asked for us."""
        able = super().can_solve(problem_form)
        asked = sys._getframe(1).f_code.co_name == "_resolve_solver"
        if not able and asked and hasattr(problem_form, "_problem"):
            raise _refusal(self._obstacle(problem_form))
        return able

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        for constraint in problem.constraints:
            if not isinstance(constraint, Zero | NonNeg):
                raise _refusal(_cone_obstacle(constraint, origin_of(problem)))
        data, inverse_data = super().apply(problem)
        # The cutoff, the bound and the log all need the objective's constant.
        data[s.OFFSET] = inverse_data[s.OFFSET]
        data["n_ineq"] = data[s.DIMS].nonneg  # as CVXPY's solvers of QPs tell it
        restore_bounds(data)
        origin_of(data[s.PARAM_PROB])  # now, since the data may come back without its chain
        return data, inverse_data

    def solve_via_data(
        self,
        data: Mapping[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, Any] | None,
        solver_cache: Any = None,
    ) -> _Run:
        start = time.perf_counter()
        keywords = {"verbose": bool(verbose), **(solver_opts or {})}
        keywords.pop("use_quad_obj", None)  # CVXPY's own keyword
        request = Request(keywords)
        layout = Layout(data, origin_of(data[s.PARAM_PROB]))
        if request.options.cutoff is not None and layout.origin.maximize is None:
            raise ValueError(
                "option 'cutoff' needs the sense of the objective, which this data does not "
                f"tell. Take the data from problem.get_problem_data({NAME!r})"
            )
        if request.ranging:
            check_rangeable(layout.origin, DeclaredOnly.works())
        lp = layout.linear_program()
        restarts = Restarts() if solver_cache is None else solver_cache.setdefault(NAME, Restarts())
        setup_time = time.perf_counter() - start
        # CVXPY passes True unless told otherwise, so that is no sign that the user asked.
        warm = None if warm_start else False
        solved = request.solve(restarts, lp, warm, partial(ranges_of, layout, lp))
        return _Run(layout, solved, setup_time)

    def invert(self, solution: _Run, inverse_data: Any) -> Solution:
        _, (lp, result), setup_time = solution
        status = _STATUS[result.status]
        stats = _extra_stats(solution)
        if status == s.SOLVER_ERROR:
            # CVXPY's own exception would lose the cause and the best point.
            error = SolverError(f"Solver '{NAME}' ended as {result.status}. {stats['message']}")
            error.extra_stats = stats
            raise error
        attr = {
            s.SOLVE_TIME: result.timings["total"],
            s.SETUP_TIME: setup_time,
            s.NUM_ITERS: result.iterations,
            s.EXTRA_STATS: stats,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]

        def split(y: Any) -> dict[int, Any]:
            return utilities.get_dual_values(y, utilities.extract_dual_value, constraints)

        # CVXPY wants the minimisation's value, and multipliers that are ≥ 0 on inequalities.
        # Adding to 0.0 keeps a negative zero from the user.
        sense = -1.0 if lp.maximize else 1.0
        if status in s.SOLUTION_PRESENT:
            primal = {inverse_data[self.VAR_ID]: result.x}
            duals = split(0.0 - sense * result.y)
            return Solution(status, sense * result.objective, primal, duals, attr)
        failure = failure_solution(status, attr)
        if result.farkas is not None:
            failure.dual_vars = split(0.0 - result.farkas)
        return failure

    def _obstacle(self, form: Any) -> str:
        problem = form._problem
        for variable in problem.variables():
            if variable.attributes["integer"] or variable.attributes["boolean"]:
                return f"variable {variable.name()} is integer or boolean (mixed-integer)"
            if variable.attributes["PSD"] or variable.attributes["NSD"]:
                return f"variable {variable.name()} is semidefinite"
        for k, constraint in enumerate(problem.constraints):
            if not super().can_solve(type(form)(cvxpy.Problem(cvxpy.Minimize(0), [constraint]))):
                return f"constraints[{k}] is not linear: {abridged(constraint)}"
        return f"the objective is not linear or quadratic: {abridged(problem.objective)}"


def _refusal(obstacle: str) -> SolverError:
    return SolverError(
        f"The solver {NAME} cannot solve this problem: it solves {SCOPE}, and {obstacle}."
    )


def _cone_obstacle(cone: Any, origin: Origin) -> str:
    """For a cone that got past CVXPY's own test."""
    kind = type(cone).__name__
    for k, constraint in enumerate(origin.constraints):
        if isinstance(constraint, SOC) or not all(side.is_pwl() for side in constraint.args):
            return (
                f"constraints[{k}] is not linear, but needs the cone {kind}: {abridged(constraint)}"
            )
    return f"the objective is not linear or quadratic, but needs the cone {kind}"


def _extra_stats(run: _Run) -> dict[str, Any]:
    """What CVXPY has no place for, keyed by the user's variables and constraints."""
    layout, (lp, result), _ = run
    own_bounds = DeclaredOnly.works()  # or they are rows that have no owner
    has_duals = own_bounds and result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)
    return {
        "status": result.status,
        "message": layout.explain(result.message),
        "bound": None if layout.origin.maximize is None else result.bound,
        "reduced_costs": layout.by_variable(result.z) if has_duals else None,
        "farkas": None if result.farkas is None else layout.by_constraint(0.0 - result.farkas),
        "ray": None if result.ray is None else layout.by_variable(result.ray),
        "point": None if result.ray is None else layout.by_variable(result.x),
        "basis": layout.by_owner(result.basis) if own_bounds and result.basis else None,
        "ranges": run.solved.ranges,
        "lp": lp,
        "result": result,
    }


def register() -> None:
    """Append to CVXPY's tables in place. Coming last leaves its default solver as it was."""
    if _CVXPY < _OLDEST_CVXPY:
        raise ImportError(f"{NAME} needs CVXPY 1.7 or later, not {cvxpy.__version__}")
    defines.SOLVER_MAP_CONIC[NAME] = DFIPM()
    for names in (
        defines.CONIC_SOLVERS,
        defines.INSTALLED_SOLVERS,
        defines.INSTALLED_CONIC_SOLVERS,
    ):
        if NAME not in names:
            names.append(NAME)
