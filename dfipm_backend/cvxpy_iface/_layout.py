"""CVXPY's compiled problem as a LinearProgram, and where the user's objects lie in it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import cvxpy.settings as s
import numpy as np
from cvxpy.reductions.flip_objective import FlipObjective

from .._base.arrays import Vector
from .._hosts.adapters import abridged, in_model_terms
from ..problem import LinearProgram

Index = tuple[int, ...]


class Layout:
    """The rows and columns of the user's constraints and variables. Atoms own the rest.

    Without the user's `problem` and the `reductions` that compiled it, the data is a minimisation
    in which nothing has an owner.
    """

    def __init__(
        self, data: Mapping[str, Any], problem: Any = None, reductions: Iterable[Any] = ()
    ) -> None:
        self._data = data
        self._problem = problem
        self._reductions = list(reductions)

    def linear_program(self) -> LinearProgram:
        """The LP in the user's sense: equalities first, then rows with only an upper side."""
        data = self._data
        maximize = any(isinstance(step, FlipObjective) for step in self._reductions)
        sense = -1.0 if maximize else 1.0
        upper = data[s.B]
        if np.isnan(upper).any():
            raise ValueError(f"{self.row_name(int(np.argmax(np.isnan(upper))))} holds NaN")
        lower = upper.copy()
        lower[data[s.DIMS].zero :] = -np.inf
        try:
            return LinearProgram(
                sense * data[s.C],
                data[s.A],
                lower,
                upper,
                data[s.LOWER_BOUNDS],
                data[s.UPPER_BOUNDS],
                sense * data[s.OFFSET],
                maximize,
            )
        except ValueError as error:
            raise ValueError(self.explain(str(error))) from None

    @cached_property
    def rows(self) -> dict[Any, range]:
        spans, start = {}, 0
        for constraint in self._data[s.PARAM_PROB].constraints:
            spans[constraint.id] = range(start, start := start + constraint.size)
        own = [] if self._problem is None else self._problem.constraints
        return {constraint: spans[constraint.id] for constraint in own if constraint.id in spans}

    @cached_property
    def columns(self) -> dict[Any, range]:
        program = self._data[s.PARAM_PROB]
        # From CVXPY 1.9 a sparse or diagonal variable is replaced by one with another id.
        replaced = {
            old.id: new.id
            for step in self._reductions
            if hasattr(step, "reduce_bounds")
            for old, new in getattr(step, "_variables", {}).items()
        }
        spans = {}
        for variable in [] if self._problem is None else self._problem.variables():
            key = replaced.get(variable.id, variable.id)
            if key in program.var_id_to_col:
                start = program.var_id_to_col[key]
                spans[variable] = range(start, start + program.id_to_var[key].size)
        return spans

    def by_constraint(self, values: Vector) -> dict[Any, Vector]:
        return {
            constraint: values[span.start : span.stop].reshape(constraint.shape, order="F")
            for constraint, span in self.rows.items()
        }

    def by_variable(self, values: Vector) -> dict[Any, Vector]:
        arrays = {}
        for variable, span in self.columns.items():
            own = values[span.start : span.stop]
            if len(span) == variable.size and variable.sparse_idx is None:
                arrays[variable] = own.reshape(variable.shape, order="F")
                continue
            array = arrays[variable] = np.zeros(variable.shape)
            array[_stored_entries(variable)] = own
            if variable.attributes["symmetric"]:
                array.swapaxes(-1, -2)[_stored_entries(variable)] = own
        return arrays

    def row_owner(self, i: int) -> tuple[Any, Index] | None:
        for constraint, span in self.rows.items():
            if i in span:
                at = np.unravel_index(i - span.start, constraint.shape, order="F")
                return constraint, tuple(map(int, at))
        return None

    def column_owner(self, j: int) -> tuple[Any, Index] | None:
        for variable, span in self.columns.items():
            if j in span:
                entries = _stored_entries(variable)
                return variable, tuple(int(axis[j - span.start]) for axis in entries)
        return None

    def row_name(self, i: int) -> str:
        if (owner := self.row_owner(i)) is None:
            return f"row {i}"
        constraint, index = owner
        position = self._problem.constraints.index(constraint)
        entry = f", entry {list(index)}" if constraint.size > 1 else ""
        return f"constraints[{position}]{entry} ({abridged(constraint)})"

    def column_name(self, j: int) -> str:
        if (owner := self.column_owner(j)) is None:
            return f"column {j}"
        variable, index = owner
        return f"{variable.name()}{list(index) or ''}"

    def explain(self, message: str) -> str:
        return in_model_terms(message, self.row_name, self.column_name)


def _stored_entries(variable: Any) -> tuple[Any, ...]:
    """The index, along each axis, of each entry of a variable that has a column."""
    shape = variable.shape
    if variable.sparse_idx is not None:
        return tuple(variable.sparse_idx)
    if variable.attributes["diag"]:
        return np.diag_indices(shape[0])
    if variable.attributes["symmetric"]:
        i, j = np.triu_indices(shape[-1])
        *batch, k = _column_major((*shape[:-2], i.size))
        return (*batch, i[k], j[k])
    return _column_major(shape)


def _column_major(shape: Index) -> tuple[Any, ...]:
    return tuple(axis.ravel(order="F") for axis in np.indices(shape))
