"""The solver behind the `SolverFactory` of `pyomo.contrib.solver`."""

import datetime
import io
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.config import PersistentSolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.results import TerminationCondition as Condition

from .._hosts.cluster import without_cluster
from ..result import Status
from ._answer import NAME, VERSION, Answer, load_values, members, only, with_cause
from ._persistent import Persistent

_CONDITION = {
    Status.OPTIMAL: Condition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: Condition.provenInfeasible,
    Status.UNBOUNDED: Condition.unbounded,
    Status.CUTOFF: Condition.objectiveLimit,
    Status.TIME_LIMIT: Condition.maxTimeLimit,
    Status.ITERATION_LIMIT: Condition.iterationLimit,
    Status.INTERRUPTED: Condition.interrupted,
    Status.STALLED: Condition.error,
}

# Pyomo 6.11 renamed the base class and some of its methods.
_LoaderBase: Any = (
    getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase
)
_Components = Sequence[Any] | None


class DFIPM(Persistent):
    """Pyomo's new solver interface. Our own options go in `solver_options`."""

    CONFIG = PersistentSolverConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(
            domain=Bool,
            description="Whether to start from the last solve. By default, while that pays.",
        ),
    )
    name = NAME

    def __getstate__(self) -> dict[str, Any]:
        config = _without_cluster(self.config(preserve_implicit=True))
        config.value()  # Pyomo cannot pickle an entry that has never been read.
        return vars(self) | {"config": config, "_active_config": config}

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **keywords: Any) -> Results:
        started, start = datetime.datetime.now(datetime.UTC), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        settings = dict(config.solver_options.items())
        if config.time_limit is not None:
            settings["time_limit"] = config.time_limit
        if config.threads:  # 0 leaves the choice to the solver
            settings["threads"] = config.threads
        timer = HierarchicalTimer() if config.timer is None else config.timer
        log = io.StringIO()
        with _timed(timer, "solve"):
            parts = self._parts(model, config)
            streams = [log, *config.tee]
            answer = self._workspace.solve(model, settings, streams, config.warmstart, parts)

        optimal = answer.result.status is Status.OPTIMAL
        refuse = config.raise_exception_on_nonoptimal_result and not optimal
        # Loading no point clears the earlier one, which must happen even if we go on to raise.
        if config.load_solutions and not (refuse and answer.has_point):
            with _timed(timer, "load solution"):
                answer.load()
        if refuse:
            raise with_cause(util.NoOptimalSolutionError, answer)
        if config.load_solutions and not answer.has_point:
            raise with_cause(util.NoFeasibleSolutionError, answer)

        results = _results(answer)
        results.solver_name = self.name
        results.solver_config = _without_cluster(config)
        results.solver_log = log.getvalue()
        results.timing_info.start_timestamp = started
        results.timing_info.timer = timer
        results.timing_info.wall_time = time.perf_counter() - start
        return results


def _without_cluster(config: Any) -> Any:
    options = config.solver_options
    for name in set(options) - set(without_cluster(options)):
        del options[name]
    return config


@contextmanager
def _timed(timer: HierarchicalTimer, phase: str) -> Iterator[None]:
    timer.start(phase)
    try:
        yield
    finally:
        timer.stop(phase)


def _results(answer: Answer) -> Results:
    result = answer.result
    results = Results()
    results.solver_version = VERSION
    results.solution_loader = _Loader(answer)
    results.termination_condition = _CONDITION[result.status]
    if result.status is Status.OPTIMAL:
        results.solution_status = SolutionStatus.optimal
    elif answer.is_feasible:
        results.solution_status = SolutionStatus.feasible
    elif answer.has_point:
        results.solution_status = SolutionStatus.infeasible
    if answer.compiled.objective is not None:
        results.incumbent_objective = result.objective if answer.is_feasible else None
        results.objective_bound = result.bound
    results.timing_info.dfipm_time = result.timings["total"]
    if "iteration_count" in results:  # later versions of Pyomo keep it in `extra_info` alone
        results.iteration_count = result.iterations
    extras = {"message": answer.message, "iteration_count": result.iterations, **answer.extras()}
    for name, value in extras.items():
        results.extra_info[name] = value
    return results


class _Loader(_LoaderBase):
    """Hands out the point. An unused component is not part of it, nor a fixed one unasked."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._pyomo_model = answer.compiled.model

    def get_number_of_solutions(self) -> int:
        return int(self._answer.has_point)

    def get_vars(self, vars_to_load: _Components = None) -> ComponentMap:
        wanted = None if vars_to_load is None else members(vars_to_load)
        fixed = [(variable, variable.value) for variable in wanted or () if variable.fixed]
        return self._select(chain(fixed, self._answer.values()), wanted, util.NoSolutionError)

    get_primals = get_vars

    def get_duals(self, cons_to_load: _Components = None) -> dict[Any, float]:
        return dict(self._select(self._answer.suffix("dual"), cons_to_load, util.NoDualsError))

    def get_reduced_costs(self, vars_to_load: _Components = None) -> ComponentMap:
        return self._select(self._answer.suffix("rc"), vars_to_load, util.NoReducedCostsError)

    def load_vars(self, vars_to_load: _Components = None) -> None:
        load_values(self.get_vars(vars_to_load).items())

    def load_import_suffixes(self) -> None:
        self._answer.load_suffixes()

    def load_solution(self) -> None:
        self.load_vars()
        self.load_import_suffixes()

    def _select(
        self, pairs: Iterable[tuple[Any, float]], wanted: _Components, missing: type[Exception]
    ) -> ComponentMap:
        if not self._answer.has_point:
            raise with_cause(missing, self._answer)
        return ComponentMap(only(pairs, wanted))
