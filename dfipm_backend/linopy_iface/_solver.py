"""The solver as linopy sees it."""

from enum import Enum
from pathlib import Path
from typing import Any

from linopy.constants import Solution, SolverReport, SolverStatus
from linopy.constants import Status as LinopyStatus
from linopy.solvers import Solver, SolverFeature

from .._hosts.adapters import is_feasible
from .._hosts.restarts import Restarts
from .._hosts.solved import Solved, solve_logged
from ..result import Status
from ._basis import read_basis, write_basis
from ._compile import CompiledModel

# The other statuses have the same name in linopy.
_CONDITIONS = {
    Status.CUTOFF: "other",
    Status.INTERRUPTED: "user_interrupt",
    Status.STALLED: "internal_solver_error",
}


class Name(Enum):
    """Stands in for a member of linopy's `SolverName`, so that no registration is needed."""

    DFIPM = "dfipm"


class DFIPM(Solver):
    """`model.solve("dfipm", **options)`, or `DFIPM.from_model(model).solve(assign=True)`.

    After a solve, `solver_model` holds the `lp` and its `result`. A solver object that is used
    again starts from its last result, where that is likely to pay.
    """

    display_name = "dfipm"
    features = frozenset({SolverFeature.DIRECT_API, SolverFeature.SOLUTION_FILE_NOT_NEEDED})

    def __post_init__(self) -> None:
        super().__post_init__()
        self.io_api = "direct"  # whatever was asked for: a file could only be slower
        self._restarts = Restarts()

    @classmethod
    def is_available(cls) -> bool:
        return True

    @property
    def solver_name(self) -> Name:
        return Name.DFIPM

    def _build_direct(self, problem_fn: Path | None = None, **_: Any) -> None:
        # Unless asked for "direct", linopy has made this file, empty, and removes it by this name.
        self._problem_fn = problem_fn
        self._compiled: CompiledModel | None = CompiledModel(self.model)
        self.sense = self.model.sense

    def _run_direct(
        self,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        **_: Any,
    ) -> Any:
        compiled = self._compiled
        if compiled is None:
            raise RuntimeError("the solver is closed; pass a model to `solve`")
        keywords = {
            "start": read_basis(warmstart_fn, compiled) if warmstart_fn else None,
            "crossover": True if basis_fn else None,
            **self.options,
        }
        keywords.setdefault("verbose", keywords.pop("log_to_console", None))  # PyPSA's name
        solved = solve_logged(self._restarts, compiled.lp, keywords, None, log_fn)
        if basis_fn and solved.result.basis is not None:
            write_basis(basis_fn, compiled, solved.result.basis)
        return self._answer(compiled, solved)

    def _answer(self, compiled: CompiledModel, solved: Solved) -> Any:
        result, scaling = solved.result, compiled.objective_scaling
        condition = _CONDITIONS.get(result.status, result.status.value)
        status = LinopyStatus.from_termination_condition(condition)
        status.legacy_status = compiled.explain(result.message)
        # linopy counts a limit as "ok", and PyPSA would then store the point as a solution.
        if status.is_ok and not is_feasible(*solved):
            status.status = SolverStatus.warning
        solution = Solution()
        if status.is_ok:
            solution = Solution(
                compiled.columns.by_label(result.x),
                compiled.rows.by_label(scaling * result.y),
                scaling * result.objective,
            )
        report = SolverReport(
            runtime=result.timings["total"],
            dual_bound=result.bound,
            barrier_iterations=result.iterations,
            simplex_iterations=result.pivots,
        )
        return self._make_result(status, solution, solved, report)

    def close(self) -> None:
        super().close()
        self._compiled = None

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_compiled": None}
