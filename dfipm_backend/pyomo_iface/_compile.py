"""A Pyomo model as a LinearProgram. Compiled again, only the rows that have changed are read."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import RangedExpression

from .._base.arrays import Vector
from .._hosts.adapters import abridged, in_model_terms
from ..problem import _INFINITE_BOUND, LinearProgram
from ._constants import VOLATILE
from ._linear import Form, Reader, is_tangled
from ._refusals import check_components, continuous, only_objective, refusal

# A constraint with no free variable holds if it misses by at most this, relative to its terms.
# Values that were fixed from an earlier solve are only this exact.
_CONSTANT_ROW_TOLERANCE = 1e-8

# All is read afresh once this many times as much is kept as after the last such reading.
_MAX_GROWTH = 2
_SMALL = 1000  # entries that are not worth that

Parts = tuple[Iterable[Any], Any | None]  # the constraints and the objective


@dataclass(frozen=True)
class CompiledModel:
    """The LP, and the component behind each of its rows and columns.

    `constants` has what was moved from each constraint's body to its sides.
    """

    model: Any
    lp: LinearProgram
    constraints: Sequence[Any]
    variables: Sequence[Any]
    objective: Any | None
    constants: Vector

    def explain(self, message: str) -> str:
        return _explain(message, self.constraints, self.variables)


class _Row(NamedTuple):
    component: Any
    expression: Any  # the component's, which is replaced and never changed
    form: Form
    lower: float = -math.inf
    upper: float = math.inf


class Compiler:
    """Keeps the rows of one model from call to call. Drop it if a call raises."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.rows_read = 0  # by the last call, the objective included
        self._reader = Reader()
        self._rows: dict[int, _Row] = {}
        self._fresh_size = 0

    def compile(self, constraints: Iterable[Any], objective: Any | None) -> CompiledModel:
        with PauseGC():
            self._forget_changed()
            known, self.rows_read = self._rows, 0
            rows = []
            for constraint in constraints:
                row = known.get(id(constraint))
                if row is None or row.expression is not constraint.expr:
                    row = self._read(constraint, "constraint")
                if row is not None:
                    rows.append(row)
            last = known.get(id(objective))
            if last is None or last.expression is not getattr(objective, "expr", None):
                last = self._read(objective, "objective")
            self._rows = {id(row.component): row for row in (*rows, last)}
            self._fresh_size = self._fresh_size or _SMALL + len(self._reader)
            return _assemble(self.model, rows, last, self._reader.variables)

    def _forget_changed(self) -> None:
        if len(self._reader) > _MAX_GROWTH * self._fresh_size:
            self._reader, self._rows, self._fresh_size = Reader(), {}, 0
        for key in self._reader.outdated({key: row.form for key, row in self._rows.items()}):
            del self._rows[key]

    def _read(self, component: Any, kind: str) -> Any:
        self.rows_read += 1
        try:
            row = (self._constraint if kind == "constraint" else self._objective)(component)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ValueError(f"{kind} '{component.name}' cannot be evaluated: {error}") from error
        if row is None:
            return None
        if (term := row.form.nonlinear) is not None:
            shown = f"{term.getname()}(...)" if is_tangled(term) else abridged(term)
            raise refusal(f"{kind} '{component.name}' has the nonlinear term {shown}")
        if not math.isfinite(row.form.constant):
            raise ValueError(f"{kind} '{component.name}' has the constant term {row.form.constant}")
        return row

    def _objective(self, objective: Any | None) -> _Row:
        if objective is None:
            return _Row(None, None, Form())
        if (expression := objective.expr) is None:
            raise ValueError("it is empty")
        return _Row(objective, expression, self._reader.read(expression))

    def _constraint(self, constraint: Any) -> _Row | None:
        """Without a finite side the row is empty. It stays, for its dual and its place."""
        # Kernel and matrix constraints keep their data elsewhere than in an expression.
        watched = isinstance(constraint, ConstraintData) and hasattr(constraint, "_expr")
        expression = constraint.expr if watched else None  # reading it fills in a template
        inputs = [] if watched else [VOLATILE]
        low, body, high = constraint.to_bounded_expression()
        lower = -math.inf if low is None else self._reader.number(low, inputs)
        upper = math.inf if high is None else self._reader.number(high, inputs)
        if not (lower < math.inf and upper > -math.inf):
            constraint.to_bounded_expression(True)  # for Pyomo's own error
        if lower != -math.inf or upper != math.inf:
            form = self._reader.read(body)
        elif not inputs and _is_placeholder(constraint):
            return None
        else:
            form = Form()
        form.inputs += inputs
        return _Row(constraint, expression, form, lower, upper)


def _is_placeholder(free: Any) -> bool:
    """Whether it is a lone (-inf, x, inf), of which Pyomo's conformance tests allow no trace."""
    lone = isinstance(free, pyo.Constraint) and isinstance(free.expr, RangedExpression)
    return lone and free.body.is_variable_type()


def active_parts(model: Any) -> Parts:
    check_components(model)
    return model.component_data_objects(pyo.Constraint, active=True), only_objective(model)


def compile_model(model: Any) -> CompiledModel:
    return Compiler(model).compile(*active_parts(model))


def _assemble(model: Any, rows: list[_Row], goal: _Row, in_slots: list[Any]) -> CompiledModel:
    constraints, _, forms, lower, upper = zip(*rows, goal, strict=True)
    starts = np.cumsum([0, *(len(form.slots) for form in forms)])
    slots = np.fromiter(chain.from_iterable(form.slots for form in forms), np.int64, starts[-1])
    values = np.fromiter(chain.from_iterable(form.values for form in forms), float, starts[-1])
    used, columns = _in_order_of_use(slots, len(in_slots))
    variables = [in_slots[slot] for slot in used.tolist()]
    bounds = [continuous(variable).bounds for variable in variables]

    m, n, end = len(rows), len(variables), starts[-2]  # the objective comes last
    matrix = sp.csr_array((values[:end], columns[:end], starts[:-1]), shape=(m, n))
    constants = np.array([form.constant for form in forms[:m]])
    sizes = np.array([form.size for form in forms[:m]])
    objective = goal.component
    try:
        lp = LinearProgram(
            np.bincount(columns[end:], values[end:], n),
            matrix,
            _moved(np.array(lower[:m]), constants, sizes, matrix),
            _moved(np.array(upper[:m]), constants, sizes, matrix),
            [-math.inf if side is None else side for side, _ in bounds],
            [math.inf if side is None else side for _, side in bounds],
            offset=goal.form.constant,
            maximize=objective is not None and objective.sense == pyo.maximize,
        )
    except ValueError as error:
        raise ValueError(_explain(str(error), constraints, variables)) from None
    return CompiledModel(model, lp, constraints[:m], variables, objective, constants)


def _in_order_of_use(slots: Any, count: int) -> tuple[Any, Any]:
    """The slots that occur, and the column of each entry. So the LP shows no model's history."""
    first = np.full(count, slots.size)
    np.minimum.at(first, slots, np.arange(slots.size))
    order = np.argsort(first, kind="stable")
    column_of = np.empty(count, np.int64)
    column_of[order] = np.arange(count)
    return order[: np.count_nonzero(first < slots.size)], column_of[slots]


def _moved(side: Vector, constants: Vector, sizes: Vector, matrix: Any) -> Vector:
    """Move each constant to the side, forgiving round-off where nothing else is in the row."""
    nonzeros_before = np.concatenate([[0], np.cumsum(matrix.data != 0)])[matrix.indptr]
    empty = np.diff(nonzeros_before) == 0
    finite = np.abs(side) < _INFINITE_BOUND
    rest = np.where(finite, side - constants, side)
    near = np.abs(rest) <= _CONSTANT_ROW_TOLERANCE * (1 + np.abs(side) + sizes)
    return np.where(empty & finite & near, 0.0, rest)


def _explain(message: str, constraints: Sequence[Any], variables: Sequence[Any]) -> str:
    return in_model_terms(
        message,
        lambda i: f"constraint '{constraints[i].name}'",
        lambda j: f"variable '{variables[j].name}'",
    )
