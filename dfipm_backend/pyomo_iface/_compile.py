"""A Pyomo model as a LinearProgram. Nothing is kept from one solve to the next."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.repn.util import categorize_valid_components

from .._base.arrays import Vector
from .._hosts.adapters import in_model_terms
from ..problem import _INFINITE_BOUND, LinearProgram
from ._linear import LinearRows, NotLinear

# A constraint with no free variable holds if it misses by at most this, relative to its terms.
# Values that were fixed from an earlier solve are only this exact.
_CONSTANT_ROW_TOLERANCE = 1e-8

_UNDERSTOOD = {
    pyo.Block,
    pyo.Constraint,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Param,
    pyo.RangeSet,
    pyo.Set,
    pyo.Suffix,
    pyo.Var,
}


class UnsupportedModelError(IncompatibleModelError, ValueError):
    """The model is not an LP. Pyomo's two interfaces each expect one of the base classes."""

    def __init__(self, message: str) -> None:
        ValueError.__init__(self, message)


@dataclass(frozen=True)
class CompiledModel:
    """The LP, and the component behind each of its rows and columns."""

    model: Any
    lp: LinearProgram
    constraints: list[Any]
    variables: list[Any]
    objective: Any | None

    def explain(self, message: str) -> str:
        return _explain(message, self.constraints, self.variables)


def compile_model(model: Any) -> CompiledModel:
    """Read the active components of a model or block. What is not an LP is refused by name."""
    _check_components(model)
    objective = _objective(model)
    with PauseGC():
        rows = LinearRows()
        constraints, sides = [], []
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            if hasattr(constraint, "template_expr"):
                _ = constraint.expr  # reading it fills in the template
            lower, body, upper = constraint.to_bounded_expression(True)
            if lower is not None or upper is not None:
                _read(rows, body, "constraint", constraint)
                constraints.append(constraint)
                sides.append((lower, upper))
        _read(rows, 0 if objective is None else objective.expr, "objective", objective)
        bounds = [_continuous(variable).bounds for variable in rows.variables]

    # The objective is the last row that was read.
    m, n, end = len(constraints), len(bounds), rows.starts[-2]
    values, columns = np.array(rows.values, float), np.array(rows.columns, np.int64)
    matrix = sp.csr_array((values[:end], columns[:end], rows.starts[:-1]), shape=(m, n))
    try:
        lp = LinearProgram(
            np.bincount(columns[end:], values[end:], n),
            matrix,
            *_row_sides(sides, rows, matrix),
            *_as_arrays(bounds),
            offset=rows.constants[-1],
            maximize=objective is not None and objective.sense == pyo.maximize,
        )
    except ValueError as error:
        raise ValueError(_explain(str(error), constraints, rows.variables)) from None
    return CompiledModel(model, lp, constraints, rows.variables, objective)


def _refusal(cause: str) -> UnsupportedModelError:
    return UnsupportedModelError(f"dfipm solves linear programs, but {cause}")


def _check_components(model: Any) -> None:
    if not isinstance(model, BlockData | IBlock):
        raise TypeError(f"expected a Pyomo model or block, not {type(model).__name__}")
    if isinstance(model, BlockData) and not model.is_constructed():
        raise ValueError(f"model '{model.name}' is abstract: solve its create_instance()")
    if not model.active:
        raise ValueError(f"block '{model.name}' is deactivated, so there is nothing to solve")
    for kind in model.collect_ctypes(active=True):
        # Until a model is discretised, nothing ties a DerivativeVar to its variable.
        if kind is not pyo.Var and issubclass(kind, pyo.Var):
            name = next(iter(model.component_objects(kind, active=True))).name
            raise _refusal(f"'{name}' is a {kind.__name__}. Discretise the model first")
    _, unknown = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, components in unknown.items():
        raise _refusal(f"'{components[0].name}' is an active {kind.__name__}")


def _objective(model: Any) -> Any | None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        first, second = objectives[:2]
        raise _refusal(f"there are multiple active objectives: '{first.name}' and '{second.name}'")
    return objectives[0] if objectives else None


def _continuous(variable: Any) -> Any:
    if not variable.is_continuous():
        kind = "binary" if variable.is_binary() else "integer"
        raise _refusal(
            f"variable '{variable.name}' is {kind}. Fix it, or relax the model with "
            "TransformationFactory('core.relax_integer_vars')"
        )
    return variable


def _read(rows: LinearRows, expression: Any, kind: str, component: Any) -> None:
    try:
        rows.append(expression)
    except NotLinear as term:
        raise _refusal(f"{kind} '{component.name}' has the nonlinear term {term}") from None
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(f"{kind} '{component.name}' cannot be evaluated: {error}") from error
    if not math.isfinite(rows.constants[-1]):
        raise ValueError(f"{kind} '{component.name}' has the constant term {rows.constants[-1]}")


def _as_arrays(pairs: list[tuple[Any, Any]]) -> tuple[Vector, Vector]:
    lower = np.array([-math.inf if side is None else side for side, _ in pairs], float)
    upper = np.array([math.inf if side is None else side for _, side in pairs], float)
    return lower, upper


def _row_sides(
    sides: list[tuple[Any, Any]], rows: LinearRows, matrix: Any
) -> tuple[Vector, Vector]:
    """Move each constant to the sides, forgiving round-off where nothing else is in the row."""
    constant, size = np.array(rows.constants[:-1]), np.array(rows.constant_sizes[:-1])
    nonzeros_before = np.concatenate([[0], np.cumsum(matrix.data != 0)])[matrix.indptr]
    empty = np.diff(nonzeros_before) == 0

    def moved(side: Vector) -> Vector:
        finite = np.abs(side) < _INFINITE_BOUND
        rest = np.where(finite, side - constant, side)
        near = np.abs(rest) <= _CONSTANT_ROW_TOLERANCE * (1 + np.abs(side) + size)
        return np.where(empty & finite & near, 0.0, rest)

    lower, upper = _as_arrays(sides)
    return moved(lower), moved(upper)


def _explain(message: str, constraints: list[Any], variables: list[Any]) -> str:
    return in_model_terms(
        message,
        lambda i: f"constraint '{constraints[i].name}'",
        lambda j: f"variable '{variables[j].name}'",
    )
