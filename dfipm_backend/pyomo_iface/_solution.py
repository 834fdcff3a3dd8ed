"""The point in the two forms that Pyomo's classic interface keeps it in."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolution, ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults

from ..result import Status
from ._answer import Answer

_Entries = list[tuple[Any, dict[str, float]]]
_PREFIXES = {"variable": "x", "constraint": "c", "objective": "o", "problem": "p"}


def record_in_results(
    answer: Answer, suffixes: Collection[str], results: SolverResults, named: bool
) -> None:
    """For `model.solutions.load_from` and the kernel's `load_solution`."""
    solution, symbols = Solution(), SymbolMap()
    for section, entries in _sections(answer, suffixes).items():
        prefix, labelled = _PREFIXES[section], getattr(solution, section)
        for k, (component, fields) in enumerate(entries):
            label = component.name if named else f"{prefix}{k}"
            symbols.addSymbol(component, label)
            if fields:
                labelled[label] = fields
    _describe(solution, answer)
    vars(solution).update(symbol_map=symbols, default_variable_value=None)
    results.solution.insert(solution)
    results._smap = symbols


def record_status(answer: Answer, results: SolverResults) -> None:
    """A solution without numbers, by which callers of a persistent solver see that it has one."""
    solution = Solution()
    _describe(solution, answer)
    results.solution.insert(solution)


def record_in_model(answer: Answer, suffixes: Collection[str]) -> None:
    """For `model.solutions.store_to`, from which `pyomo solve` writes its results."""
    solutions = getattr(answer.compiled.model, "solutions", None)
    if isinstance(solutions, ModelSolutions):  # a sub-block or a kernel model has none
        solutions.clear(clear_symbol_maps=False)
        if answer.has_point:
            solutions.solutions.append(_LazySolution(answer, suffixes))
            solutions.index = 0


class _LazySolution(ModelSolution):
    """Few programs read it, and filling it costs as much as reading the model. So it waits."""

    def __init__(self, answer: Answer, suffixes: Collection[str]) -> None:
        self._metadata: dict[str, Any] = {}
        self._source = answer, suffixes
        _describe(self, answer)

    @cached_property
    def _entry(self) -> dict[str, dict[int, Any]]:
        return {
            section: {id(entry[0]): entry for entry in entries if entry[1]}
            for section, entries in _sections(*self._source).items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelSolution, (), self.__getstate__()


def _sections(answer: Answer, suffixes: Collection[str]) -> dict[str, _Entries]:
    compiled = answer.compiled
    variables: _Entries = [(variable, {"Value": x}) for variable, x in answer.values()]
    constraints: _Entries = [(constraint, {}) for constraint in compiled.constraints]
    for name, entries in (("rc", variables), ("dual", constraints), ("slack", constraints)):
        if name in suffixes:
            for (_, fields), (_, number) in zip(entries, answer.suffix(name), strict=True):
                fields[name.capitalize()] = number
    value = {"Value": float(answer.result.objective)}
    objective = [] if compiled.objective is None else [(compiled.objective, value)]
    return {"variable": variables, "constraint": constraints, "objective": objective, "problem": []}


def _describe(solution: Any, answer: Answer) -> None:
    result = answer.result
    if result.status is Status.OPTIMAL:
        solution.status = SolutionStatus.optimal
    else:
        solution.status = SolutionStatus.feasible if answer.is_feasible else SolutionStatus.other
    solution.gap = float(abs(result.objective - result.bound)) if answer.is_feasible else None
    solution.message = answer.message
