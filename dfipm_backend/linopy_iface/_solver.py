"""The solver as linopy sees it."""

from contextlib import ExitStack
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any

from linopy.constants import Solution, SolverReport, SolverStatus
from linopy.constants import Status as LinopyStatus
from linopy.solvers import Solver, SolverFeature

from .._hosts.adapters import is_feasible
from .._hosts.cluster import without_cluster
from .._hosts.restarts import Restarts
from .._hosts.solved import Request, Solved
from ..quadratic import QuadraticProgram
from ..result import Status
from ._blocks import column_blocks
from ._compile import CompiledModel
from ._files import Writer, read_start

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

    After a solve, `solver_model` holds the `lp` and its `result`, and with the option `ranging` the
    `ranges`. A solver object that is used again starts from its last result, where that is likely
    to pay.
    """

    display_name = "dfipm"
    features = frozenset(
        {
            SolverFeature.DIRECT_API,
            SolverFeature.IIS_COMPUTATION,
            SolverFeature.QUADRATIC_OBJECTIVE,
            SolverFeature.SOLUTION_FILE_NOT_NEEDED,
        }
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._file_api: str | None = self.io_api
        self.io_api: str = "direct"  # whatever was asked for: a file could only be slower
        self._restarts = Restarts()

    @classmethod
    def is_available(cls) -> bool:
        return True

    @property
    def solver_name(self) -> Name:
        return Name.DFIPM

    def _build_direct(
        self, problem_fn: Path | None = None, explicit_coordinate_names: bool = False, **_: Any
    ) -> None:
        # Unless asked for "direct", linopy has made this file, empty, and removes it by this name.
        self._problem_fn = problem_fn
        self._explicit_names = explicit_coordinate_names
        self._compiled: CompiledModel | None = CompiledModel(self.model)
        self.sense = self.model.sense

    def update(self, model: Any, *arguments: Any, **keywords: Any) -> Any:
        """linopy takes a solver without a `solver_model` to be unbuilt, and a solve makes ours."""
        if self.solver_model is None:
            self.solver_model: Any = getattr(self, "_compiled", None)
        try:
            return super().update(model, *arguments, **keywords)
        finally:
            if not isinstance(self.solver_model, Solved):
                self.solver_model = None

    def _run_direct(
        self,
        solution_fn: Path | None = None,
        log_fn: Path | None = None,
        warmstart_fn: Path | None = None,
        basis_fn: Path | None = None,
        **_: Any,
    ) -> Any:
        compiled = self._compiled
        if compiled is None:
            raise RuntimeError("the solver is closed; pass a model to `solve`")
        for path in filter(None, (basis_fn, solution_fn)):
            Path(path).parent.stat()  # A missing folder would cost the finished solve.
        keywords = {
            "start": read_start(warmstart_fn, compiled) if warmstart_fn else None,
            "crossover": True
            if basis_fn and not isinstance(compiled.lp, QuadraticProgram)
            else None,
            "prefers_vertex": True,
            **self.options,
        }
        keywords.setdefault("verbose", keywords.pop("log_to_console", None))  # PyPSA's name
        blocks = keywords.pop("blocks", None)
        request = Request(keywords)
        request.find_blocks(blocks, partial(column_blocks, self.model, compiled.columns))
        # We are not told of `keep_files`, but it is why linopy names a solution file.
        if solution_fn and self._problem_fn:
            self.model.to_file(
                self._problem_fn, self._file_api, explicit_coordinate_names=self._explicit_names
            )
        with ExitStack() as files:
            log = [files.enter_context(open(log_fn, "a", encoding="utf-8"))] if log_fn else []
            solved = request.solve(self._restarts, compiled.lp, None, compiled.key_ranges, log)
        if basis_fn or solution_fn:
            writer = Writer(self.model, compiled, self._explicit_names)
            if basis_fn and solved.result.basis is not None:
                writer.basis(basis_fn, solved.result.basis)
            if solution_fn:
                writer.solution(solution_fn, solved.result, is_feasible(*solved))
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
        options = without_cluster(self.options)
        return {**super().__getstate__(), "_compiled": None, "options": options}
