"""Pyomo expressions as the rows of a sparse matrix.

Pyomo's `generate_standard_repn` recurses, and drops a variable whose coefficient is zero, which
leaves it without a value after the solve. So sums and constant factors are walked here, and
only the rare rest goes to it.
"""

from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import identify_variables, value
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    Expr_ifExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.repn import generate_standard_repn

from .._hosts.adapters import abridged

_Pending = list[tuple[Any, float]]  # expressions still to be read, each with its factor


class NotLinear(Exception):
    """Its message is the offending term."""


class LinearRows:
    """Compressed rows, which may repeat a column. Parameters and fixed variables are constants."""

    def __init__(self) -> None:
        self.starts = [0]
        self.columns: list[int] = []
        self.values: list[float] = []
        self.constants: list[float] = []
        self.constant_sizes: list[float] = []  # the sum of |term|, which scales the round-off
        self.variables: list[Any] = []
        self._column_of: dict[int, int] = {}

    def append(self, expression: Any) -> None:
        column_of, columns, values = self._column_of, self.columns, self.values
        constants = []
        pending: _Pending = [(expression, 1.0)]
        while pending:
            node, factor = pending.pop()
            for term in node.args if isinstance(node, SumExpression) else (node,):
                if term.__class__ is MonomialTermExpression:
                    coefficient, variable = term.args
                    if coefficient.__class__ not in native_numeric_types:
                        coefficient = value(coefficient)
                    coefficient = factor * float(coefficient)
                elif _is_constant(term):
                    constants.append(factor * float(value(term)))
                    continue
                elif term.is_variable_type():
                    coefficient, variable = factor, term
                else:
                    pending += _parts(term, factor)
                    continue
                column = column_of.get(id(variable))
                if column is None:
                    if variable.fixed:
                        constants.append(coefficient * _fixed_value(variable))
                        continue
                    column = column_of[id(variable)] = len(column_of)
                    self.variables.append(variable)
                columns.append(column)
                values.append(coefficient)
        self.starts.append(len(columns))
        self.constants.append(sum(constants, 0.0))
        self.constant_sizes.append(sum(map(abs, constants), 0.0))


def _is_constant(node: Any) -> bool:
    return not hasattr(node, "is_potentially_variable") or not node.is_potentially_variable()


def _is_fixed(node: Any) -> bool:
    """Whether every variable in it is fixed. Each of those must have a value."""
    if _is_constant(node):
        return True
    variables = [node] if node.is_variable_type() else list(identify_variables(node))
    values = [_fixed_value(variable) for variable in variables if variable.fixed]
    return len(values) == len(variables)


def _fixed_value(variable: Any) -> float:
    if variable.value is None:
        raise ValueError(f"variable '{variable.name}' is fixed but has no value")
    return float(variable.value)


def _parts(node: Any, factor: float) -> _Pending:
    """Simpler expressions, with their factors, that add up to factor × node."""
    if isinstance(node, SumExpression):
        return [(node, factor)]
    if node.is_named_expression_type():
        if node.expr is None:
            raise ValueError(f"expression '{node.name}' is empty")
        return [(node.expr, factor)]
    if isinstance(node, NegationExpression):
        return [(node.args[0], -factor)]
    if isinstance(node, ProductExpression):
        # Try a plain constant first, since the other factor may be long.
        pair = node.args[::-1] if _is_constant(node.args[1]) else node.args
        for constant, other in (pair, pair[::-1]):
            if _is_fixed(constant):
                return [(other, factor * float(value(constant)))]
    if isinstance(node, DivisionExpression) and _is_fixed(node.args[1]):
        return [(node.args[0], factor / float(value(node.args[1])))]
    if isinstance(node, Expr_ifExpression) and _is_fixed(node.args[0]):
        return [(node.args[1 if value(node.args[0]) else 2], factor)]
    if _is_fixed(node):
        return [(value(node), factor)]

    # What is left is linear only by a coincidence, such as x**1 or p*x*y at p = 0.
    parts: _Pending = [(variable, 0.0) for variable in identify_variables(node)]
    if factor:
        form = generate_standard_repn(node, quadratic=False)
        if form.nonlinear_expr is not None:
            raise NotLinear(abridged(node))
        terms = zip((*form.linear_vars, 1.0), (*form.linear_coefs, form.constant), strict=True)
        parts += [(term, factor * float(coefficient)) for term, coefficient in terms]
    return parts
