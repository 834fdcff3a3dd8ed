"""The solver behind `pyomo.environ.SolverFactory("dfipm_persistent")`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.solver.common.util import NoSolutionError
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import suffix as KernelSuffix
from pyomo.opt import SolverResults
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ._answer import NAME, Answer, load_values, members, only, single, with_cause
from ._classic import ClassicDFIPM
from ._workspace import Workspace
from .compile._refusals import check_components, only_objective, refusal

PERSISTENT_NAME = f"{NAME}_persistent"

_Components = Iterable[Any] | None


class PersistentDFIPM(ClassicDFIPM, PersistentSolver):
    """Pyomo's classic persistent interface, which programs recognise by its base class.

    The LP has the constraints and the objective that the solver was told of. Their contents, the
    parameters and the variables are read as they stand at each solve.
    """

    name = type = PERSISTENT_NAME
    _KEEPS_ANSWER = True

    def __init__(self, options: Any = None, **keywords: Any) -> None:
        PersistentSolver.__init__(self, type=PERSISTENT_NAME)
        ClassicDFIPM.__init__(self, options, **keywords)
        self._constraints: dict[Any, None] = {}  # an ordered set
        self._removed = ComponentSet()  # variables
        self._answer: Answer | None = None
        self._named = False

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_answer": None}

    def set_instance(self, model: Any, symbolic_solver_labels: bool = False, **_: Any) -> None:
        """Forget all earlier solves, and take the model's active constraints and objective."""
        check_components(model)
        only_objective(model)  # A model that is refused leaves the solver as it was.
        self._pyomo_model, self._named = model, symbolic_solver_labels
        self._constraints, self._objective, self._answer = {}, None, None
        self._removed.clear()
        self.reset()
        self.add_block(model)

    def reset(self) -> None:
        """Make the next solve cold."""
        self._workspace = Workspace()

    def solve(self, model: Any = None, **keywords: Any) -> SolverResults:
        """Without `set_instance`, it solves the model as it stands, as "dfipm" does."""
        if model is None:
            model = self._model("solve")
        elif self.has_instance() and model is not self._pyomo_model:
            raise ValueError("the model to solve is not the one that was given to set_instance")
        keywords.setdefault("symbolic_solver_labels", self._named)
        return super().solve(model, **keywords)

    def _solve(
        self, model: Any, settings: Mapping[str, Any], streams: list[TextIO], warmstart: bool
    ) -> Answer:
        self._answer = None
        parts = (self._constraints, self._objective) if self.has_instance() else None
        answer = self._workspace.solve(model, settings, streams, warmstart or None, parts)
        for variable in answer.compiled.variables if self._removed else ():
            if variable in self._removed:
                raise ValueError(
                    f"variable '{variable.name}' was removed, but a constraint or the objective "
                    "still uses it. Take it out of those, or fix it at 0"
                )
        self._removed.clear()
        self._answer = answer
        return answer

    def set_objective(self, obj: Any) -> None:
        self._model("set_objective")
        self._objective = single(obj, "the objective")

    def add_constraint(self, con: Any) -> None:
        """As with Pyomo's other solvers, one that is deactivated is not taken."""
        self._model("add_constraint")
        self._constraints |= {each: None for each in members([con]) if each.active}

    def remove_constraint(self, con: Any) -> None:
        for each in members([con]):
            if each not in self._constraints:
                raise KeyError(f"the solver does not have the constraint '{each.name}'")
            del self._constraints[each]

    def add_block(self, block: Any) -> None:
        self._model("add_block")
        check_components(block)
        if (objective := only_objective(block)) is not None:
            self._objective = objective
        active = block.component_data_objects(pyo.Constraint, active=True)
        self._constraints |= dict.fromkeys(active)

    def remove_block(self, block: Any) -> None:
        for constraint in block.component_data_objects(pyo.Constraint):
            self._constraints.pop(constraint, None)

    def add_column(
        self,
        model: Any,
        var: Any,
        obj_coef: Any,
        constraints: Sequence[Any],
        coefficients: Sequence[Any],
    ) -> None:
        """Add the variable's terms to the model's own objective and constraints."""
        if model is not self._model("add_column"):
            raise RuntimeError("the column's model is not the one that was given to set_instance")
        if len(constraints) != len(coefficients):
            raise RuntimeError("a column needs as many coefficients as constraints")
        # All that can fail comes before the first change to the user's model.
        var, rows = single(var, "the column"), [single(row, "a row") for row in constraints]
        terms = [coefficient * var for coefficient in coefficients]
        if obj_coef.__class__ not in native_numeric_types or obj_coef != 0:
            if self._objective is None:
                raise RuntimeError(f"variable '{var.name}' has a cost, but there is no objective")
            self._objective.expr = self._objective.expr + obj_coef * var
        self.add_var(var)
        for constraint, term in zip(rows, terms, strict=True):
            lower, body, upper = constraint.to_bounded_expression()
            body = body + term
            constraint.set_value((body, upper) if constraint.equality else (lower, body, upper))

    def add_var(self, var: Any) -> None:
        self._removed -= ComponentSet(members([var]))

    def remove_var(self, var: Any) -> None:
        """The next solve raises if the LP still uses it."""
        self._removed.update(members([var]))

    def update_var(self, var: Any = None) -> None:
        """There is nothing to do: the columns are the variables that the LP's parts use."""

    update = update_var

    def add_sos_constraint(self, con: Any) -> None:
        raise refusal(f"'{con.name}' is a special ordered set")

    def load_vars(self, vars_to_load: _Components = None) -> None:
        load_values(only(self._solution().values(), vars_to_load))

    def load_duals(self, cons_to_load: _Components = None) -> None:
        self._load("dual", cons_to_load)

    def load_rc(self, vars_to_load: _Components = None) -> None:
        self._load("rc", vars_to_load)

    def load_slacks(self, cons_to_load: _Components = None) -> None:
        self._load("slack", cons_to_load)

    def _load(self, name: str, wanted: _Components) -> None:
        """Fill the model's suffix, which is made if need be. No earlier number stays in place."""
        answer = self._solution()
        numbers, model = answer.suffix(name), answer.compiled.model
        if not hasattr(model, name):
            kind = KernelSuffix if isinstance(model, IBlock) else pyo.Suffix
            setattr(model, name, kind(direction=kind.IMPORT))
        suffix = getattr(model, name)
        wanted = None if wanted is None else members(wanted)
        for component in list(suffix) if wanted is None else wanted:
            suffix.pop(component, None)
        suffix.update(only(numbers, wanted))

    def _solution(self) -> Answer:
        if self._answer is None:
            raise RuntimeError("there is nothing to load before a solve")
        if not self._answer.has_point:
            raise with_cause(NoSolutionError, self._answer)
        return self._answer

    def _model(self, call: str) -> Any:
        if self._pyomo_model is None:
            raise RuntimeError(f"the solver has no model yet: call set_instance before {call}")
        return self._pyomo_model
