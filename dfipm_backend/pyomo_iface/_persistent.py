"""The methods by which a program tells a persistent solver of changes to its model."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import PersistentSolverBase

from ._answer import members, single
from ._workspace import Workspace
from .compile._compile import Parts
from .compile._refusals import check_components, only_objective


@dataclass
class _Told:
    """Where the program has told us to differ from what is active in its model.

    Each added constraint, and the objective, comes with whether it was active at the time.
    """

    model: Any = None
    added: dict[Any, bool] = field(default_factory=dict)
    removed: set[Any] = field(default_factory=set)
    objective: tuple[Any, bool] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def still_holds(self, component: Any, was_active: bool) -> bool:
        return not was_active or _is_active_in(self.model, component)


class Persistent(PersistentSolverBase):
    """Each solve finds all changes by itself, whatever `config.auto_updates` says.

    So telling matters only where it differs from the model, as in removing a constraint that is
    still active. As with Pyomo's other solvers, that holds while the matching check is off.
    """

    def __init__(self, *, treat_fixed_vars_as_params: bool = True, **keywords: Any) -> None:
        # Pyomo's persistent solvers take that hint. It changes no answer, and we always do so.
        super().__init__(**keywords)

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace()

    @cached_property
    def _told(self) -> _Told:
        return _Told()

    def set_instance(self, model: Any) -> None:
        """Forget all earlier solves, and read the model now."""
        self._workspace, self._told = Workspace(), _Told(model)
        self._workspace.compile(model)

    def set_objective(self, obj: Any | None) -> None:
        obj = single(obj, "the objective")
        self._told.objective = obj, _is_active_in(self._model(), obj)

    def add_constraints(self, cons: Iterable[Any]) -> None:
        model, told = self._model(), self._told
        for constraint in members(cons):
            told.removed.discard(constraint)
            told.added[constraint] = _is_active_in(model, constraint)

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        model, told = self._model(), self._told
        for constraint in members(cons):
            told.added.pop(constraint, None)
            if _is_active_in(model, constraint):
                told.removed.add(constraint)

    def add_block(self, block: Any) -> None:
        self.add_constraints(block.component_data_objects(pyo.Constraint, active=True))
        if (objective := only_objective(block)) is not None:
            self.set_objective(objective)

    def remove_block(self, block: Any) -> None:
        self.remove_constraints(block.component_data_objects(pyo.Constraint))

    def update(self, *changed: Any, **named: Any) -> None:
        """There is nothing to do before the next solve."""

    update_variables = add_variables = remove_variables = update
    update_parameters = add_parameters = remove_parameters = update

    def _model(self) -> Any:
        if self._told.model is None:
            raise RuntimeError("the solver has no model yet: call set_instance or solve first")
        return self._told.model

    def _parts(self, model: Any, config: Any) -> Parts:
        """The model's active parts, changed as we were told."""
        check_components(model)
        if model is not self._told.model:
            self._told = _Told(model)
        told = self._told
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        if config.auto_updates.check_for_new_or_removed_constraints:
            told.added, told.removed = {}, set()
        else:
            told.added = dict(entry for entry in told.added.items() if told.still_holds(*entry))
            constraints = {c: None for c in constraints if c not in told.removed} | told.added
        if config.auto_updates.check_for_new_objective or not (
            told.objective and told.still_holds(*told.objective)
        ):
            told.objective = None
        return constraints, told.objective[0] if told.objective else only_objective(model)


def _is_active_in(model: Any, component: Any) -> bool:
    while component is not None and component is not model and component.active:
        component = (
            component.parent_block() if hasattr(component, "parent_block") else component.parent
        )
    return component is model
