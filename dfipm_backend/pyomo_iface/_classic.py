"""The solver behind `pyomo.environ.SolverFactory("dfipm")` and `pyomo solve`."""

import logging
import os
import re
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self, TextIO

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.environ import maximize, minimize
from pyomo.opt import OptSolver, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Condition

from .._hosts.cluster import without_cluster
from ..result import Status
from ._answer import NAME, SUFFIXES, VERSION, Answer, import_suffixes, with_cause
from ._solution import record_in_model, record_in_results, record_status
from ._workspace import Workspace

_logger = logging.getLogger("pyomo.solvers")

# No status is `error`, which would make `load_from` raise.
_STATUS = {
    Status.OPTIMAL: (SolverStatus.ok, Condition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, Condition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, Condition.unbounded),
    Status.CUTOFF: (SolverStatus.aborted, Condition.minFunctionValue),
    Status.TIME_LIMIT: (SolverStatus.aborted, Condition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, Condition.maxIterations),
    Status.INTERRUPTED: (SolverStatus.aborted, Condition.userInterrupt),
    Status.STALLED: (SolverStatus.warning, Condition.solverFailure),
}

# Pyomo's keywords for files, executables and further solutions, of which we have none.
_IGNORED = {
    "executable",
    "file_determinism",
    "io_options",
    "keepfiles",
    "output_fixed_variable_bounds",
    "select",
    "skip_trivial_constraints",
    "solnfile",
    "solver_io",
    "validate",
}

_Settings = Mapping[str, Any] | str | None


class ClassicDFIPM:
    """Pyomo's classic solver interface. Of the settings, only `options` lasts beyond a solve."""

    name = type = NAME
    _KEEPS_ANSWER = False  # and so can load it without a copy in the results

    def __init__(self, options: _Settings = None, **keywords: Any) -> None:
        # Pyomo swallows an exception raised here, so options are checked in `solve`.
        self.options = Bunch()
        for of_solve in ("warmstart", "save_results"):
            keywords.pop(of_solve, None)
        self.set_options(options)
        self.set_options(keywords.pop("solver_options", None))
        self.set_options({k: v for k, v in keywords.items() if k not in _IGNORED})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"options": Bunch(**without_cluster(self.options))}

    @property
    def config(self) -> Bunch:
        """The options, by the name that they have in `SolverFactory("highs")`."""
        return self.options

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace()

    def solve(
        self,
        model: Any,
        *,
        options: _Settings = None,
        options_string: str | None = None,
        solver_options: _Settings = None,
        tee: Any = False,
        logfile: str | os.PathLike[str] | None = None,
        load_solutions: bool = True,
        warmstart: bool = False,
        suffixes: Iterable[str] | None = None,
        symbolic_solver_labels: bool = False,
        report_timing: bool = False,
        raise_exception_on_nonoptimal_result: bool = False,
        save_results: bool = True,
        **keywords: Any,
    ) -> SolverResults:
        """Solve a model or block. Other keywords, such as `timelimit`, are this call's options."""
        start = time.perf_counter()
        settings = {}
        keywords = {k: v for k, v in keywords.items() if k not in _IGNORED}
        for layer in (self.options, options, solver_options, options_string, keywords):
            settings.update(_as_options(layer))
        wanted = _matching_suffixes(suffixes or ())
        with ExitStack() as files:
            streams = TextIO_or_Logger(tee or False)
            if logfile is not None:
                streams.append(files.enter_context(open(logfile, "w", encoding="utf-8")))
            answer = self._solve(model, settings, streams, bool(warmstart))

        results = _results(answer)
        wanted.update(suffix.local_name for suffix in import_suffixes(model))
        if load_solutions:
            answer.load()
            record_in_model(answer, wanted)
        elif answer.has_point and (save_results or not self._KEEPS_ANSWER):
            record_in_results(answer, wanted, results, symbolic_solver_labels)
        elif answer.has_point:
            record_status(answer, results)
        results.solver.wallclock_time = time.perf_counter() - start
        if report_timing:
            _report_timing(results)
        if answer.result.status is not Status.OPTIMAL:
            if raise_exception_on_nonoptimal_result:
                raise with_cause(NoOptimalSolutionError, answer)
            if load_solutions:
                _logger.warning("%s ended as %s: %s", NAME, answer.result.status, answer.message)
        return results

    def _solve(
        self, model: Any, settings: Mapping[str, Any], streams: list[TextIO], warmstart: bool
    ) -> Answer:
        return self._workspace.solve(model, settings, streams, warmstart)

    def set_options(self, options: _Settings) -> None:
        """Add lasting options, from a mapping or a string such as "tolerance=1e-7 threads=1"."""
        for name, value in _as_options(options).items():
            self.options[name] = value

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return VERSION

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "quadratic_objective")

    def warm_start_capable(self) -> bool:
        return True

    def default_variable_value(self) -> None:
        return None

    def config_block(self, init: bool = False) -> Any:
        from pyomo.scripting.solve_config import default_config_block

        return default_config_block(self, init)[0]

    @classmethod
    def api_version(cls) -> Any:
        from pyomo.common.enums import SolverAPIVersion  # only a Pyomo that has it asks

        return SolverAPIVersion.V1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to release."""


def _as_options(settings: _Settings) -> dict[str, Any]:
    pairs = OptSolver._options_string_to_dict(settings) if isinstance(settings, str) else settings
    return {
        "time_limit" if name == "timelimit" else name: value
        for name, value in (pairs or {}).items()
        # Pyomo's file-based solvers take a `timelimit` of 0 for none.
        if value is not None and not (name == "timelimit" and value in (0, "0"))
    }


def _matching_suffixes(patterns: Iterable[str]) -> set[str]:
    names = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        matches = {name for name in SUFFIXES if re.match(pattern, name)}
        if not matches:
            raise ValueError(f"{NAME} has no suffix {pattern!r}. It has {', '.join(SUFFIXES)}")
        names |= matches
    return names


def _results(answer: Answer) -> SolverResults:
    lp, result = answer.compiled.lp, answer.result
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name = NAME
    solver.status, solver.termination_condition = _STATUS[result.status]
    solver.message = solver.termination_message = answer.message
    solver.time = result.timings["total"]
    solver.iterations = result.iterations
    solver.statistics.black_box.number_of_iterations = result.iterations
    problem.name = answer.compiled.model.name
    problem.sense = maximize if lp.maximize else minimize
    problem.number_of_objectives = int(answer.compiled.objective is not None)
    problem.number_of_constraints, problem.number_of_variables = lp.A.shape
    problem.number_of_continuous_variables = lp.A.shape[1]
    problem.number_of_binary_variables = problem.number_of_integer_variables = 0
    problem.number_of_nonzeros = lp.A.nnz
    proved, reached = ("upper_bound", "lower_bound")[:: 1 if lp.maximize else -1]
    setattr(problem, proved, float(result.bound))
    if answer.is_feasible:
        setattr(problem, reached, float(result.objective))
    # Plain attributes: `setattr` would make sections of them, which `write` cannot print.
    vars(results).update(answer.extras(), _smap=None, _smap_id=None)
    return results


def _report_timing(results: SolverResults) -> None:
    solver = results.solver
    sys.stdout.write(
        f"      {solver.wallclock_time - solver.time:6.2f} seconds required for the interface\n"
        f"      {solver.time:6.2f} seconds required for solver\n"
    )
