"""A result mapped back to the model, for both of Pyomo's interfaces."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.suffix import Suffix
from pyomo.core.staleflag import StaleFlagManager

from .. import __version__
from .._base.arrays import Vector
from .._hosts.adapters import ModelRanges, is_feasible
from ..result import Result, Status
from ..solver import Ranges
from .compile._compile import CompiledModel

NAME = "dfipm"
VERSION = tuple(int(part) for part in __version__.split(".")[:3])
SUFFIXES = ("dual", "rc", "slack")


class _Certificate(ComponentMap):
    """Numbers by component. Pickled by name, so that results never drag their model along."""

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return dict, ({component.name: number for component, number in self.items()},)


class _Codes(Mapping[Any, int]):
    """A basis by component. Each re-solve has one and few programs read it, so it is lazy."""

    def __init__(self, components: Sequence[Any], codes: Any) -> None:
        self._source = components, codes

    @cached_property
    def _map(self) -> _Certificate:
        components, codes = self._source
        return _Certificate(zip(components, codes.tolist(), strict=True))

    def __getitem__(self, component: Any) -> int:
        return self._map[component]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._source[0])

    def __len__(self) -> int:
        return len(self._source[0])

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return self._map.__reduce__()


class Answer:
    """A result in the terms of the model."""

    def __init__(self, compiled: CompiledModel, result: Result, ranges: ModelRanges | None) -> None:
        self.compiled = compiled
        self.result = result
        self._ranges = ranges
        self.message = compiled.explain(result.message)
        self.has_point = result.status not in (Status.INFEASIBLE, Status.UNBOUNDED)

    @cached_property
    def is_feasible(self) -> bool:
        return is_feasible(self.compiled.lp, self.result)

    def values(self) -> Iterable[tuple[Any, float]]:
        return _pairs(self.compiled.variables, self.result.x)

    def suffix(self, name: str) -> Iterable[tuple[Any, float]]:
        """Each component that has one of SUFFIXES, with its number."""
        if name == "rc":
            return _pairs(self.compiled.variables, self.result.z)
        return _pairs(self.compiled.constraints, self.result.y if name == "dual" else self._slack())

    def extras(self) -> dict[str, Any]:
        """What Pyomo's results have no field for."""
        result, compiled = self.result, self.compiled

        def keyed(components: Sequence[Any], numbers: Vector | None) -> Any:
            return None if numbers is None else _Certificate(_pairs(components, numbers))

        return {
            "bound": result.bound,
            "farkas": keyed(compiled.constraints, result.farkas),
            "ray": keyed(compiled.variables, result.ray),
            "point": keyed(compiled.variables, None if result.ray is None else result.x),
            "basis": self._basis(),
            "ranges": self._ranges,
            "result": result,
        }

    def load(self) -> None:
        """Put the point into the model or, if there is none, take the earlier one out."""
        if self.has_point:
            load_values(self.values())
        else:
            load_values((variable, None) for variable in self.compiled.variables)
        self.load_suffixes()

    def load_suffixes(self) -> None:
        """Clear every import suffix, and fill the outermost of each name that we know."""
        unfilled = set(SUFFIXES if self.has_point else ())
        for suffix in import_suffixes(self.compiled.model):
            suffix.clear()
            if suffix.local_name in unfilled:
                unfilled.remove(suffix.local_name)
                suffix.update(self.suffix(suffix.local_name))

    def _basis(self) -> _Codes | None:
        if (basis := self.result.basis) is None:
            return None
        components = [*self.compiled.variables, *self.compiled.constraints]
        return _Codes(components, np.concatenate([basis.columns, basis.rows]))

    def _slack(self) -> Vector:
        """Side minus body. Of two sides the farther counts, as with Pyomo's Gurobi and CPLEX."""
        lp = self.compiled.lp
        body = lp.A @ self.result.x
        above = np.where(np.isfinite(lp.row_upper), lp.row_upper - body, -np.inf)
        below = np.where(np.isfinite(lp.row_lower), body - lp.row_lower, -np.inf)
        return np.where(above > below, above, -below)


def model_ranges(compiled: CompiledModel, ranges: Ranges) -> ModelRanges:
    def keyed(components: Sequence[Any], ends: Vector) -> _Certificate:
        return _Certificate((owner, tuple(pair)) for owner, pair in _pairs(components, ends))

    return ModelRanges(
        keyed(compiled.variables, ranges.costs),
        keyed(compiled.variables, ranges.bounds),
        keyed(compiled.constraints, ranges.rows + compiled.constants[:, np.newaxis]),
    )


def members(components: Iterable[Any]) -> list[Any]:
    """Each indexed component stands for all of its members."""
    found: list[Any] = []
    for component in components:
        is_indexed = hasattr(component, "is_indexed") and component.is_indexed()
        found += component.values() if is_indexed else [component]
    return found


def single(component: Any, role: str) -> Any:
    if len(found := members([component])) != 1:
        raise TypeError(f"{role} must be one member of '{component.name}', and not all of it")
    return found[0]


def only(pairs: Iterable[tuple[Any, float]], wanted: Iterable[Any] | None) -> Iterable[Any]:
    """The pairs of these components, or all."""
    if wanted is None:
        return pairs
    ids = {id(component) for component in members(wanted)}
    return (pair for pair in pairs if id(pair[0]) in ids)


def load_values(values: Iterable[tuple[Any, float | None]]) -> None:
    for variable, number in values:
        if not variable.fixed:  # it may have been fixed since the solve
            variable.set_value(number, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def import_suffixes(model: Any) -> list[Any]:
    suffixes = model.component_objects(Suffix, active=True, descend_into=True)
    return [suffix for suffix in suffixes if suffix.direction & Suffix.IMPORT]


def with_cause(kind: type[Exception], answer: Answer) -> Exception:
    """One of Pyomo's exceptions, which in older versions take no message, with the cause added."""
    error = kind()
    error.args = (f"{error} {NAME} ended as {answer.result.status}: {answer.message}",)
    return error


def _pairs(components: Sequence[Any], numbers: Vector) -> Iterable[tuple[Any, Any]]:
    # Adding 0.0 turns a negative zero into zero.
    return zip(components, (numbers + 0.0).tolist(), strict=True)
