"""A Pyomo model as an LP or a QP. Compiled again, only the rows that have changed are read."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import RangedExpression

from ..._base.arrays import Vector
from ..._base.messages import in_model_terms, message_of
from ..._hosts.adapters import abridged, program
from ...problem import _INFINITE_BOUND, LinearProgram
from ._constants import VOLATILE
from ._linear import Form, Reader, is_tangled
from ._quadratic import QuadraticReader
from ._refusals import UnsupportedModelError, check_components, continuous, only_objective, refusal
from ._table import Table

# A constraint with no free variable holds if it misses by at most this, relative to its terms.
# Values that were fixed from an earlier solve are only this exact.
_CONSTANT_ROW_TOLERANCE = 1e-8

# All is read afresh once this many times as much is kept as after the last such reading.
_MAX_GROWTH = 2
_SMALL = 1000  # entries that are not worth that

_PLAIN = {int, float, np.float64, type(None)}

Parts = tuple[Iterable[Any], Any | None]  # the constraints and the objective
_Row = tuple[Any, Form, float, float]  # the expression that was read, its form, and its sides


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


class Compiler:
    """Keeps the rows of one model from call to call. Drop it if a call raises.

    Without `quadratic` those terms are left out, as a conflict does not depend on them.
    """

    def __init__(self, model: Any, quadratic: bool = True) -> None:
        self.model, self._quadratic = model, quadratic
        self.rows_read = 0  # by the last call, the objective included
        self._reader, self._table, self._fresh_size = Reader(), Table(), 0

    def __len__(self) -> int:
        """How much is kept, some of it perhaps for rows that are gone."""
        return len(self._reader) + len(self._table)

    def compile(self, constraints: Iterable[Any], objective: Any | None) -> CompiledModel:
        with PauseGC():
            if len(self) > _MAX_GROWTH * self._fresh_size:
                self._reader, self._table, self._fresh_size = Reader(), Table(), 0
            elif self._fresh_size:
                self._table.forget(*self._reader.forget_changed())
            table, places = self._table, []
            before = len(table.components)
            for constraint in constraints:
                if (place := table.find(constraint)) is None:
                    place = self._read(constraint, "constraint", self._constraint)
                if place is not None:
                    places.append(place)
            if objective is None or (place := table.find(objective)) is None:
                place = self._read(objective, "objective", self._objective)
            self.rows_read = len(table.components) - before
            self._fresh_size = self._fresh_size or _SMALL + len(self)
            hessian = table.hessians.get(place) if self._quadratic else None
            return _assemble(self.model, table, [*places, place], hessian, self._reader.variables)

    def _read(self, component: Any, kind: str, read: Callable[[Any], _Row | None]) -> Any:
        try:
            if (row := read(component)) is None:
                return None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise ValueError(f"{kind} '{component.name}' cannot be evaluated: {error}") from error
        form = row[1]
        if (term := form.nonlinear) is not None:
            shown = f"{term.getname()}(...)" if is_tangled(term) else abridged(term)
            raise refusal(f"{kind} '{component.name}' has the nonlinear term {shown}")
        if not math.isfinite(form.constant):
            raise ValueError(f"{kind} '{component.name}' has the constant term {form.constant}")
        return self._table.append(component, *row)

    def _objective(self, objective: Any | None) -> _Row:
        if (expression := 0 if objective is None else objective.expr) is None:
            raise ValueError("it is empty")
        if (form := self._reader.read_if_linear(expression)) is None:
            form = QuadraticReader(self._reader).read_quadratic(expression)
        return expression, form, -math.inf, math.inf

    def _constraint(self, constraint: Any) -> _Row | None:
        """Without a finite side the row is empty. It stays, for its dual and its place."""
        # Kernel and matrix constraints keep their data elsewhere than in an expression.
        watched = hasattr(constraint, "_expr") and isinstance(constraint, ConstraintData)
        expression = constraint.expr if watched else None  # reading it fills in a template
        inputs = [] if watched else [VOLATILE]
        low, body, high = constraint.to_bounded_expression()
        lower = -math.inf if low is None else self._reader.number(low, inputs)
        upper = math.inf if high is None else self._reader.number(high, inputs)
        if not (lower < math.inf and upper > -math.inf):
            constraint.to_bounded_expression(True)  # for Pyomo's own error
        if lower != -math.inf or upper != math.inf:
            form = self._reader.read(body)
            if math.isinf(form.constant) and form.constant in (lower, upper):
                form.constant, lower, upper = 0.0, -math.inf, math.inf  # as in x <= y + inf
        elif not inputs and _is_placeholder(constraint):
            return None
        else:
            form = Form()
        form.inputs += inputs
        return expression, form, lower, upper


def _is_placeholder(free: Any) -> bool:
    """Whether it is a lone (-inf, x, inf), of which Pyomo's conformance tests allow no trace."""
    lone = isinstance(free, pyo.Constraint) and isinstance(free.expr, RangedExpression)
    return lone and free.body.is_variable_type()


def active_parts(model: Any) -> Parts:
    check_components(model)
    return model.component_data_objects(pyo.Constraint, active=True), only_objective(model)


def compile_model(model: Any, quadratic: bool = True) -> CompiledModel:
    return Compiler(model, quadratic).compile(*active_parts(model))


def _assemble(
    model: Any, table: Table, places: list[int], hessian: Any | None, in_slots: list[Any]
) -> CompiledModel:
    """The LP of these rows of the table. The last is the objective."""
    *constraints, objective = (table.components[place] for place in places)
    rows = np.array(places)
    values, slots, starts = table.entries(rows)
    used, columns = _in_order_of_use(slots, len(in_slots))
    variables = [in_slots[slot] for slot in used.tolist()]
    col_lower, col_upper = _bounds(variables)
    m, n, end = len(constraints), len(variables), starts[-2]
    matrix = sp.csr_array((values[:end], columns[:end], starts[:-1]), shape=(m, n))
    numbers = table.numbers(rows)
    lower, upper, constants, sizes = numbers[:, :m]
    if hessian is not None:
        column_of = np.zeros(len(in_slots), np.int64)
        column_of[used] = np.arange(n)
        hessian = sp.coo_array(
            (hessian.data, (column_of[hessian.row], column_of[hessian.col])), (n, n)
        )
    try:
        lp = program(
            hessian,
            np.bincount(columns[end:], values[end:], n),
            matrix,
            _moved(lower, constants, sizes, matrix),
            _moved(upper, constants, sizes, matrix),
            col_lower,
            col_upper,
            offset=numbers[2, m],
            maximize=objective is not None and objective.sense == pyo.maximize,
        )
    except ValueError as error:
        kind = ValueError if hessian is None else UnsupportedModelError
        raise kind(_explain(message_of(error), constraints, variables)) from None
    return CompiledModel(model, lp, constraints, variables, objective, constants)


def _in_order_of_use(slots: Any, count: int) -> tuple[Any, Any]:
    """The slots that occur, and the column of each entry. So the LP shows no model's history."""
    first = np.full(count, slots.size)
    np.minimum.at(first, slots, np.arange(slots.size))
    order = np.argsort(first, kind="stable")
    column_of = np.empty(count, np.int64)
    column_of[order] = np.arange(count)
    return order[: np.count_nonzero(first < slots.size)], column_of[slots]


def _bounds(variables: list[Any]) -> tuple[Vector, Vector]:
    """Pyomo's `bounds` is slow, so plain numbers are read directly, and each domain once."""
    lower, upper, domains = [], [], {}
    for variable in variables:
        domain = getattr(variable, "_domain", None)  # a kernel variable has none
        if domain is not None and type(variable._lb) in _PLAIN and type(variable._ub) in _PLAIN:
            if id(domain) not in domains:
                domains[id(domain)] = continuous(variable).domain.bounds()
            low, high, (least, most) = variable._lb, variable._ub, domains[id(domain)]
            low = least if low is None else low if least is None else max(low, least)
            high = most if high is None else high if most is None else min(high, most)
        else:
            low, high = continuous(variable).bounds
        lower.append(-math.inf if low is None else low)
        upper.append(math.inf if high is None else high)
    sides = np.array(lower, float), np.array(upper, float)
    for j in np.flatnonzero(~((sides[0] < math.inf) & (sides[1] > -math.inf))):
        _ = variables[j].bounds  # for Pyomo's own error
    return sides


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
