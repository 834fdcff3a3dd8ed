"""Variables, constraints and objectives. In a model, their coefficients are the model's.

optlang wants the classes of an interface to name one module, so each names the package.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

from optlang import interface

from ._linear import checked, terms_of


def sides_of(element: Any) -> tuple[float, float]:
    lower, upper = element._lb, element._ub
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _refuse_nan(value: Any, element: Any) -> None:
    if value != value:
        name = getattr(element, "_name", None)  # a constraint's sides are set before its name
        raise ValueError(f"a bound{f' of {name!r}' if name else ''} is nan; write none as None")


class Variable(interface.Variable):
    """One of any type can be made, but a model that has an integer one refuses to solve."""

    __module__ = "dfipm_backend.optlang_iface"

    problem: Any = None

    def __init__(
        self, name: str, lb: Any = None, ub: Any = None, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(name, lb, ub, *args, **kwargs)
        _refuse_nan(lb, self)
        _refuse_nan(ub, self)

    @interface.Variable.name.setter
    def name(self, value: str) -> None:
        if self.problem is not None and value != self._name:
            self.problem.variables._refuse_taken(value)
        interface.Variable.name.fset(self, value)

    @interface.Variable.lb.setter
    def lb(self, value: Any) -> None:
        _refuse_nan(value, self)
        interface.Variable.lb.fset(self, value)

    @interface.Variable.ub.setter
    def ub(self, value: Any) -> None:
        _refuse_nan(value, self)
        interface.Variable.ub.fset(self, value)

    def set_bounds(self, lb: Any, ub: Any) -> None:
        for value in (lb, ub):
            _refuse_nan(None if value is None else float(value), self)
        super().set_bounds(lb, ub)

    @interface.Variable.type.setter
    def type(self, value: str) -> None:
        interface.Variable.type.fset(self, value)
        if self.problem is not None:
            self.problem._note_type(self)
            self.set_bounds(self._lb, self._ub)  # a type may bring its own

    def _get_primal(self) -> float | None:
        return None if self.problem is None else self.problem._value(self, dual=False)

    @property
    def dual(self) -> float | None:
        """The derivative of the objective by the active bound."""
        return None if self.problem is None else self.problem._value(self, dual=True)


class _Linear(interface.OptimizationExpression):
    """What constraints and objectives share. `_expression` is None while only the model has it."""

    _expression: Any
    _problem: Any

    @property
    def problem(self) -> Any:
        return self._problem

    @problem.setter
    def problem(self, value: Any) -> None:
        if value is None:
            self._expression = self._get_expression()
        self._problem = value

    @property
    def expression(self) -> Any:
        if self._problem is not None:
            self._problem.update()  # a variable may be on its way out
        return self._get_expression()

    def get_linear_coefficients(self, variables: Iterable[Any]) -> dict[Any, float]:
        terms = {variable.name: value for variable, value in self._model()._terms(self)}
        return {variable: terms.get(variable.name, 0.0) for variable in variables}

    def set_linear_coefficients(self, coefficients: Mapping[Any, Any]) -> None:
        self._model()._set_terms(self, checked(coefficients, self._label()))

    def __iadd__(self, other: Any) -> Self:
        return self._become(self.expression + other)

    def __isub__(self, other: Any) -> Self:
        return self._become(self.expression - other)

    def __imul__(self, other: Any) -> Self:
        return self._become(self.expression * other)

    def __itruediv__(self, other: Any) -> Self:
        return self._become(self.expression / other)

    def _become(self, expression: Any) -> Self:
        if self._problem is None:
            self._check(expression)
            self._expression = expression
        else:
            self._model()._rewrite(self, expression)
        return self

    def _check(self, expression: Any) -> None:
        terms_of(expression, self._label(), None if isinstance(self, Constraint) else {})

    def _get_expression(self) -> Any:
        if self._expression is None:
            return self._problem._expression_of(self)
        return self._expression

    def _label(self) -> str:
        return f"constraint {self._name!r}" if isinstance(self, Constraint) else "the objective"

    def _model(self) -> Any:
        """With its pending edits made, one of which may remove this."""
        if self._problem is not None:
            self._problem.update()
        if self._problem is None:
            raise ValueError(f"{self._label()} is in no model: add it, and call update()")
        return self._problem


class Constraint(_Linear, interface.Constraint):
    __module__ = "dfipm_backend.optlang_iface"

    _INDICATOR_CONSTRAINT_SUPPORT = False
    _lb: Any
    _ub: Any

    def __init__(self, expression: Any, *args: Any, sloppy: bool = False, **kwargs: Any) -> None:
        super().__init__(expression, *args, sloppy=sloppy, **kwargs)
        if not sloppy:
            self._check(expression)

    @interface.Constraint.name.setter
    def name(self, value: str) -> None:
        if self._problem is not None and value != self._name:
            self._problem.constraints._refuse_taken(value)
        interface.Constraint.name.fset(self, value)

    @interface.Constraint.lb.setter
    def lb(self, value: Any) -> None:
        _refuse_nan(value, self)
        interface.Constraint.lb.fset(self, value)
        if self._problem is not None:
            self._problem._set_sides(self)

    @interface.Constraint.ub.setter
    def ub(self, value: Any) -> None:
        _refuse_nan(value, self)
        interface.Constraint.ub.fset(self, value)
        if self._problem is not None:
            self._problem._set_sides(self)

    @property
    def primal(self) -> float | None:
        return None if self._problem is None else self._problem._value(self, dual=False)

    @property
    def dual(self) -> float | None:
        """The derivative of the objective by the active side."""
        return None if self._problem is None else self._problem._value(self, dual=True)

    def _move_to_sides(self, constant: float) -> None:
        if constant:
            sides = self._lb, self._ub
            self._lb, self._ub = (None if side is None else side - constant for side in sides)


class Objective(_Linear, interface.Objective):
    __module__ = "dfipm_backend.optlang_iface"

    def __init__(self, expression: Any, *args: Any, sloppy: bool = False, **kwargs: Any) -> None:
        super().__init__(expression, *args, sloppy=sloppy, **kwargs)
        interface.Objective.direction.fset(self, self._direction)  # optlang checks only later ones
        if not sloppy:
            self._check(expression)

    @interface.Objective.direction.setter
    def direction(self, value: str) -> None:
        interface.Objective.direction.fset(self, value)
        if self._problem is not None:
            self._problem._set_direction(value)

    @property
    def value(self) -> float | None:
        answer = None if self._problem is None else self._problem._answer
        return None if answer is None else answer.objective
