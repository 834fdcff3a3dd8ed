"""CVXPY's compiled problem as an LP or a QP, and where the user's objects lie in it."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import cvxpy.settings as s
import numpy as np
import scipy.sparse as sp

from .._base.messages import in_model_terms, message_of
from .._hosts.adapters import abridged, program
from ..problem import LinearProgram
from ..result import Basis
from ._origin import Origin

Index = tuple[int, ...]


class Layout:
    """The rows and columns of the user's constraints and variables. Atoms own the rest.

    If the `origin` knows nothing, the data is a minimisation in which nothing has an owner.
    """

    def __init__(self, data: Mapping[str, Any], origin: Origin) -> None:
        self._data = data
        self.origin = origin

    def linear_program(self) -> LinearProgram:
        """The LP or QP in the user's sense: equalities first, then rows with only an upper side."""
        data = self._data
        maximize = bool(self.origin.maximize)
        sense = -1.0 if maximize else 1.0
        upper = data[s.B].copy()
        if np.isnan(upper).any():
            raise ValueError(f"{self.row_name(int(np.argmax(np.isnan(upper))))} holds NaN")
        lower = upper.copy()
        lower[data[s.DIMS].zero :] = -np.inf
        for span in self._repeats():
            lower[span], upper[span] = -np.inf, np.inf
        P = data.get(s.P)
        try:
            return program(
                None if P is None else (P + P.T) * (sense / 2),  # A parameter may be lopsided.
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
            raise ValueError(
                in_model_terms(message_of(error), self.row_name, self._source_name)
            ) from None

    @cached_property
    def _spans(self) -> dict[int, list[range]]:
        """The rows of each compiled constraint, by id."""
        spans: dict[int, list[range]] = {}
        start = 0
        for constraint in self._data[s.PARAM_PROB].constraints:
            own = range(start, start := start + constraint.size)
            spans.setdefault(constraint.id, []).append(own)
        return spans

    def _repeats(self) -> list[range]:
        """The rows of a constraint that is listed again later, which would share its multiplier.

        CVXPY reads the last copy. `partial_optimize` gives one id to constraints that differ,
        so the copies must be as many as the user listed.
        """
        repeats = []
        for constraint, count in Counter(self.origin.constraints).items():
            for key in (constraint.id, self.origin.imaginary.get(constraint.id, -1)):
                if count > 1 and len(self._spans.get(key, ())) == count:
                    repeats += self._spans[key][:-1]
        return repeats

    @cached_property
    def rows(self) -> dict[Any, range]:
        """Of a complex equation, those of the real part."""
        spans = self._spans
        return {own: spans[own.id][-1] for own in self.origin.constraints if own.id in spans}

    @cached_property
    def columns(self) -> dict[Any, range]:
        compiled, spans = self._data[s.PARAM_PROB], {}
        for variable in self.origin.variables:
            key = self.origin.replaced.get(variable.id, variable.id)
            if key in compiled.var_id_to_col and not variable.is_complex():
                start = compiled.var_id_to_col[key]
                spans[variable] = range(start, start + compiled.id_to_var[key].size)
        return spans

    def by_constraint(self, values: Any) -> dict[Any, Any]:
        """Each constraint's entries. Those of a complex equation are complex, as its dual is."""

        def entries(constraint: Any, span: range) -> Any:
            return values[span.start : span.stop].reshape(constraint.shape, order="F")

        arrays = {constraint: entries(constraint, span) for constraint, span in self.rows.items()}
        for constraint in dict.fromkeys(self.origin.constraints) if self.origin.imaginary else ():
            if spans := self._spans.get(self.origin.imaginary.get(constraint.id, -1)):
                arrays[constraint] = arrays.get(constraint, 0) + 1j * entries(constraint, spans[-1])
        return arrays

    def by_variable(self, values: Any, absent: float = 0) -> dict[Any, Any]:
        """Each variable's entries, with `absent` for those that its structure fixes at zero."""
        arrays = {}
        for variable, span in self.columns.items():
            own = values[span.start : span.stop]
            if len(span) == variable.size and variable.sparse_idx is None:
                arrays[variable] = own.reshape(variable.shape, order="F")
                continue
            array = arrays[variable] = np.full(variable.shape, absent, values.dtype)
            array[_stored_entries(variable)] = own
            if variable.attributes["symmetric"]:
                array.swapaxes(-1, -2)[_stored_entries(variable)] = own
        return arrays

    def by_owner(self, basis: Basis) -> dict[Any, Any]:
        """The codes of each variable and each real constraint."""
        rows = self.by_constraint(basis.rows).items()
        real = {own: codes for own, codes in rows if own.id not in self.origin.imaginary}
        return self.by_variable(basis.columns) | real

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
        position = self.origin.constraints.index(constraint)
        entry = f", entry {list(index)}" if constraint.size > 1 else ""
        return f"constraints[{position}]{entry} ({abridged(constraint)})"

    def column_name(self, j: int) -> str:
        if (owner := self.column_owner(j)) is None:
            return f"column {j}"
        variable, index = owner
        return f"{variable.name()}{list(index) or ''}"

    def _source_name(self, j: int) -> str:
        """The column of an atom goes by one of the user's that shares a row with it."""
        if self.column_owner(j) is None:
            A = sp.csr_array(self._data[s.A])
            for k in A[A[:, [j]].nonzero()[0]].nonzero()[1].tolist():
                if self.column_owner(k):
                    return f"an expression in {self.column_name(k)}"
        return self.column_name(j)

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
