"""optlang's model, as a view of our `Model`, which holds the numbers and the last basis.

Ours has no names, since optlang's elements can be renamed. An element's position in its table is
its row or column.
"""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, TypeVar

import numpy as np
import scipy.sparse as sp
from optlang import interface

from .. import solver
from .._hosts.adapters import SCOPE
from ..formats import read_lp, write_lp
from ..problem import LinearProgram
from ..result import Result, Status
from ._answer import Answer
from ._configuration import Configuration
from ._elements import Constraint, Objective, Variable, sides_of
from ._linear import Products, Terms, expression_of, terms_of
from ._quadratic import Quadratic
from ._table import Table

T = TypeVar("T")

_STATUSES = {
    Status.OPTIMAL: interface.OPTIMAL,
    Status.INFEASIBLE: interface.INFEASIBLE,
    Status.UNBOUNDED: interface.UNBOUNDED,
    Status.CUTOFF: interface.CUTOFF,
    Status.TIME_LIMIT: interface.TIME_LIMIT,
    Status.ITERATION_LIMIT: interface.ITERATION_LIMIT,
    Status.INTERRUPTED: interface.INTERRUPTED,
    Status.STALLED: interface.NUMERIC,
}


class Model(interface.Model):
    """`Model(problem=...)` copies a `LinearProgram`, or a `dfipm_backend.Model`'s."""

    __module__ = "dfipm_backend.optlang_iface"

    _objective: Objective
    _answer: Answer | None

    @classmethod
    def clone(cls, model: Any, use_json: bool = True, use_lp: bool = False) -> Self:
        """From a model of any interface. No file or JSON is needed, so the flags do nothing."""
        new = cls(name=model.name, variables=[Variable.clone(v) for v in model.variables])
        for old in model.constraints:
            sides = old.lb, old.ub, old.indicator_variable
            new.add(Constraint(old.expression, *sides, name=old.name, sloppy=True), sloppy=True)
        old = model.objective
        new.update()
        new.objective = Objective(0, name=old.name, direction=old.direction)
        products: Products = {}
        terms, new.problem.offset = terms_of(old.expression, "the objective", products)
        new._quadratic.set((x.name, y.name, value) for (x, y), value in products.items())
        new._set_terms(new.objective, terms)
        new.configuration = Configuration.clone(model.configuration, problem=new)
        return new

    @classmethod
    def from_lp(cls, lp_form: str) -> Self:
        with TemporaryDirectory() as folder:
            (path := Path(folder, "model.lp")).write_text(lp_form, "utf-8")
            return cls(problem=read_lp(path))

    def to_lp(self) -> str:
        self._refuse_integers()
        with TemporaryDirectory() as folder:
            write_lp(self.lp, path := Path(folder, "model.lp"))
            return path.read_text("utf-8")

    def __str__(self) -> str:
        """optlang's would be `to_lp`, which may refuse, or change names."""
        parts = self.objective, "subject to", *self.constraints, "Bounds", *self.variables
        return "\n".join(map(str, parts))

    def __getstate__(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "variables": [(v.name, v.lb, v.ub, v.type) for v in self.variables],
            "constraints": [(c.name, c.lb, c.ub) for c in self.constraints],
            "objective": self._objective.name,
            "products": self._quadratic.by_name(),
            "configuration": self.configuration.__getstate__(),
            "problem": copy.copy(self.problem),
            "answer": copy.copy(self._answer),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        interface.Model.__init__(self, name=state["name"])
        self._adopt(state["problem"], state["variables"], state["constraints"])
        self._quadratic.set(state.get("products", ()))
        self._objective.name, self._answer = state["objective"], state["answer"]
        self.configuration = Configuration(self, **state["configuration"])

    @property
    def problem(self) -> solver.Model:
        """cobra changes bounds and costs one reaction at a time. They go in here, together."""
        if self._new_bounds:
            lower, upper = zip(*self._new_bounds.values(), strict=True)
            self._problem.set_bounds(np.array(list(self._new_bounds)), lower, upper)
            self._new_bounds.clear()
        if self._new_costs:
            self._problem.set_costs(np.array(list(self._new_costs)), list(self._new_costs.values()))
            self._new_costs.clear()
        return self._problem

    @property
    def objective(self) -> Objective:
        return self._objective

    @objective.setter
    def objective(self, value: Objective) -> None:
        if not isinstance(value, Objective):
            raise TypeError(_foreign("the objective", value, Objective))
        self.update()
        self._set_objective(value, value.expression)

    @property
    def is_integer(self) -> bool:
        self.update()
        return bool(self._integers)

    @property
    def lp(self) -> LinearProgram:
        """The LP as it now stands, with the model's names, and with any integers relaxed."""
        rows, columns = self.constraints.keys(), self.variables.keys()
        self._quadratic.hand_over()
        return replace(self.problem.lp, row_names=rows, col_names=columns)

    @property
    def result(self) -> Result | None:
        """That of the last solve, in the rows and columns that the LP had then."""
        return None if self._answer is None else self._answer.result

    @property
    def status(self) -> str | None:
        return None if self._answer is None else _STATUSES[self._answer.result.status]

    def optimize(self) -> str:
        self.update()
        self._refuse_integers()
        self._quadratic.hand_over()
        keywords = self.configuration._keywords()
        result = self.problem.solve(**keywords)
        self._answer = Answer(self.problem.lp, result)
        if result.status is Status.INTERRUPTED and keywords.get("callback") is None:
            raise KeyboardInterrupt  # or a loop of solves would lose one answer, and go on
        return _STATUSES[result.status]

    def _refuse_integers(self) -> None:
        if self.is_integer:
            # Not optlang's SolverError, which cobra's deletions would turn into a growth of nan.
            name, kind = min((variable.name, variable.type) for variable in self._integers)
            raise ValueError(
                f"dfipm solves only {SCOPE}, but variable {name!r} is {kind}. "
                "Change to a solver of integer programs, such as glpk."
            )

    # Setting up

    def _initialize_problem(self) -> None:
        self._problem = solver.Model()
        self._problem.maximize = self._objective.direction == "max"
        self._new_bounds: dict[int, tuple[float, float]] = {}
        self._new_costs: dict[int, float] = {}
        self._variables, self._constraints = Table("variable"), Table("constraint")
        self._quadratic = Quadratic(self._problem, self._variables)
        self._integers: set[Variable] = set()
        self._answer = None
        self._by_rows: tuple[LinearProgram, sp.csr_array] | None = None

    def _initialize_model_from_problem(self, problem: Any) -> None:
        lp = problem.lp if isinstance(problem, solver.Model) else problem
        if not isinstance(lp, LinearProgram):
            raise TypeError(f"problem must be a LinearProgram, not {type(problem).__name__}")
        self._initialize_problem()
        self._adopt(
            solver.Model(replace(lp, row_names=None, col_names=None)),
            _described("x", lp.col_names, lp.col_lower, lp.col_upper),
            _described("c", lp.row_names, lp.row_lower, lp.row_upper),
        )

    def _adopt(self, problem: solver.Model, columns: Iterable[Any], rows: Iterable[Any]) -> None:
        self._problem = problem
        self._list_variables([Variable(*column) for column in columns])
        self._list_constraints([Constraint(None, *s, name=name, sloppy=True) for name, *s in rows])
        self._quadratic = Quadratic(problem, self._variables)
        self._objective.direction = "max" if problem.maximize else "min"
        self._objective._expression = None

    # The edits that optlang's `update` makes

    def _add_variables(self, variables: list[Variable]) -> None:
        # A constraint or an objective that comes back from a context may have brought some along.
        variables[:] = [v for v in variables if v.problem is not self or v not in self._variables]
        if not variables:
            return
        names: set[str] = set()

        def admit(variable: Variable) -> tuple[float, float]:
            self._variables._refuse_taken(variable.name, names)
            names.add(variable.name)
            return sides_of(variable)

        lower, upper = zip(*_each(admit, variables), strict=True)
        self.problem.add_columns(np.zeros(len(variables)), None, lower, upper)
        self._list_variables(variables)

    def _list_variables(self, variables: list[Variable]) -> None:
        super()._add_variables(variables)
        for variable in variables:
            self._note_type(variable)

    def _add_constraints(self, constraints: list[Constraint], sloppy: bool = False) -> None:
        names: set[str] = set()

        def admit(constraint: Constraint) -> tuple[Terms, float]:
            self._constraints._refuse_taken(constraint.name, names)
            names.add(constraint.name)
            return self._take_in(constraint, constraint.expression, by_name=sloppy)

        rows: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        for k, (terms, constant) in enumerate(_each(admit, constraints)):
            constraints[k]._move_to_sides(constant)
            rows += [len(self._constraints) + k] * len(terms)
            columns += self._columns(terms)
            values += terms.values()
        self.problem.add_rows(None, *zip(*map(sides_of, constraints), strict=True))
        if rows:
            self.problem.set_coefficients(rows, columns, values)
        self._list_constraints(constraints)

    def _list_constraints(self, constraints: list[Constraint]) -> None:
        for constraint in constraints:
            self._constraints.append(constraint)
            constraint._problem, constraint._expression = self, None

    def _set_variable_bounds_on_problem(self, var_lb: list[Any], var_ub: list[Any]) -> None:
        for variable, _ in var_lb + var_ub:
            self._new_bounds[self._variables._position(variable)] = sides_of(variable)

    def _remove_variables(self, variables: list[Variable]) -> None:
        if leaving := self._pending_modifications.rm_constr:
            self._remove_constraints(leaving)  # first, so that they are whole if they come back
            leaving.clear()
        columns = sorted(set(_each(self._variables._position, variables)))
        for variable in map(self._variables.__getitem__, columns):
            del self._variables_to_constraints_mapping[variable.name]
            self._integers.discard(variable)
            variable.problem = None
        self._objective._expression = None
        self._quadratic.drop_strays()
        self.problem.delete_columns(columns)
        self._variables._delete(columns)
        if self._answer:
            self._answer.columns = self._answer.columns.without(columns)

    def _remove_constraints(self, constraints: list[Constraint]) -> None:
        rows = sorted(set(_each(self._constraints._own_position, constraints)))
        for constraint in map(self._constraints.__getitem__, rows):
            constraint.problem = None
        self.problem.delete_rows(rows)
        self._constraints._delete(rows)
        if self._answer:
            self._answer.rows = self._answer.rows.without(rows)

    # The edits that the elements make

    def _note_type(self, variable: Variable) -> None:
        if variable.type == "continuous":
            self._integers.discard(variable)
        else:
            self._integers.add(variable)

    def _set_direction(self, direction: str) -> None:
        if self._problem.maximize != (direction == "max"):
            self._quadratic.take_back()
            self._problem.maximize = direction == "max"

    def _set_sides(self, constraint: Constraint) -> None:
        self.problem.set_sides(self._constraints._position(constraint), *sides_of(constraint))

    def _set_terms(self, owner: Constraint | Objective, terms: Terms) -> None:
        columns, values = self._columns(terms), list(terms.values())
        if isinstance(owner, Objective):
            self._new_costs.update(zip(columns, values, strict=True))
            owner._expression = None
        elif columns:
            self.problem.set_coefficients(self._constraints._position(owner), columns, values)

    def _rewrite(self, owner: Constraint | Objective, expression: Any) -> None:
        if isinstance(owner, Objective):
            self._set_objective(owner, expression)
            return
        terms, constant = self._take_in(owner, expression)
        self._set_terms(owner, {variable: 0.0 for variable, _ in self._terms(owner)} | terms)
        owner._move_to_sides(constant)
        self._set_sides(owner)

    def _set_objective(self, objective: Objective, expression: Any) -> None:
        products: Products = {}
        terms, constant = self._take_in(objective, expression, products=products)
        costs = np.zeros(len(self._variables))
        costs[self._columns(terms)] = list(terms.values())
        self._objective.problem = None
        self._quadratic.set((x.name, y.name, value) for (x, y), value in products.items())
        self.problem.set_costs(slice(None), costs)
        self.problem.offset, self.problem.maximize = constant, objective.direction == "max"
        self._objective, objective._problem, objective._expression = objective, self, expression

    def _take_in(
        self, owner: Any, expression: Any, by_name: bool = False, products: Products | None = None
    ) -> tuple[Terms, float]:
        """The expression's terms and constant. Its variables join the model, if they are new."""
        terms, constant = terms_of(expression, owner._label(), products)
        if by_name:
            new = [v for v in terms if v.name not in self._variables]
        else:
            new = [v for v in terms if getattr(v, "problem", None) is not self]
        for variable in new:
            if not isinstance(variable, Variable):
                raise TypeError(
                    _foreign(f"{variable.name!r} in {owner._label()}", variable, Variable)
                )
        if new:
            self._add_variables(sorted(new, key=lambda variable: variable.name))
        return terms, constant

    # Reading

    def _columns(self, variables: Iterable[Any]) -> list[int]:
        return list(map(self._variables._position, variables))

    def _terms(self, owner: Constraint | Objective) -> Iterable[tuple[Variable, float]]:
        lp = self.problem.lp
        columns: Any
        values: Any
        if isinstance(owner, Objective):
            columns = np.flatnonzero(lp.c)
            values = lp.c[columns]
        else:
            if self._by_rows is None or self._by_rows[0]._matrix is not lp._matrix:
                self._by_rows = lp, lp.A.tocsr()
            A, i = self._by_rows[1], self._constraints._position(owner)
            columns, values = (part[A.indptr[i] : A.indptr[i + 1]] for part in (A.indices, A.data))
        return zip(map(self._variables.__getitem__, columns.tolist()), values.tolist(), strict=True)

    def _expression_of(self, owner: Constraint | Objective) -> Any:
        if isinstance(owner, Constraint):
            return expression_of(self._terms(owner))
        expression = expression_of(self._terms(owner), self._quadratic.products)
        offset = self.problem.offset
        owner._expression = expression + offset if offset else expression
        return owner._expression

    def _value(self, element: Variable | Constraint, dual: bool) -> float | None:
        if self._answer is None:
            return None
        if isinstance(element, Variable):
            return self._answer.columns.one(dual, self._variables._position(element))
        return self._answer.rows.one(dual, self._constraints._position(element))

    def _values(self, table: Table, dual: bool) -> list[Any]:
        if self._answer is None:
            return [None] * len(table)
        values = self._answer.columns if table is self._variables else self._answer.rows
        return values.all(dual, len(table))

    def _get_variables_names(self) -> list[str]:
        return self.variables.keys()

    def _get_constraint_names(self) -> list[str]:
        return self.constraints.keys()

    def _get_primal_values(self) -> list[Any]:
        return self._values(self.variables, dual=False)

    def _get_reduced_costs(self) -> list[Any]:
        return self._values(self.variables, dual=True)

    def _get_constraint_values(self) -> list[Any]:
        return self._values(self.constraints, dual=False)

    def _get_shadow_prices(self) -> list[Any]:
        return self._values(self.constraints, dual=True)


def _each(function: Callable[[Any], T], pending: list[Any]) -> list[T]:
    """A pending edit that raises is dropped. Otherwise every later `update` would raise too."""
    results: list[T] = []
    for element in pending:
        try:
            results.append(function(element))
        except Exception:
            del pending[len(results)]
            raise
    return results


def _described(
    letter: str, names: Sequence[str] | None, lower: Any, upper: Any
) -> Iterable[tuple[str, Any, Any]]:
    sides = ([None if math.isinf(v) else v for v in side.tolist()] for side in (lower, upper))
    return zip(names or [f"{letter}{k}" for k in range(lower.size)], *sides, strict=True)


def _foreign(what: str, value: Any, wanted: type) -> str:
    kind = type(value)
    return (
        f"{what} is a {kind.__module__}.{kind.__name__}, not dfipm's {wanted.__name__}. "
        "In cobra, make it with `model.problem` after the solver is chosen."
    )
