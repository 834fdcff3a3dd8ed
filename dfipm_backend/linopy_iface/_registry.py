"""Enter the solver in linopy's tables. It has no plug-in interface, so their names are private."""

from contextlib import ExitStack
from functools import wraps
from typing import Any

import linopy.solvers

from .._hosts.hook import warn_unregistered
from ._conflict import conflict_labels
from ._solver import DFIPM, Name

_FALLBACK = (
    "Solve with `dfipm_backend.linopy_iface.DFIPM.from_model(model).solve(assign=True)` instead."
)


def register() -> None:
    """Each of the two steps is made whole, or warns and leaves linopy as it was."""
    try:
        with ExitStack() as undo:
            _enter(undo)
            undo.pop_all()
    except Exception as error:
        warn_unregistered("linopy", error, _FALLBACK)
    try:
        _extend_compute_infeasibilities()
    except Exception as error:
        advice = "Use `dfipm_backend.linopy_iface.find_conflict`."
        warn_unregistered("linopy's compute_infeasibilities", error, advice)


def _extend_compute_infeasibilities() -> None:
    """It asks no solver, but tests for the three that it knows. Those still come to it."""
    original = linopy.Model.compute_infeasibilities

    @wraps(original)
    def compute_infeasibilities(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(getattr(self, "solver", None), DFIPM):
            return conflict_labels(self, *arguments, **keywords)
        return original(self, *arguments, **keywords)

    linopy.Model.compute_infeasibilities = compute_infeasibilities


def _enter(undo: ExitStack) -> None:
    """Make each change, and put its reverse on `undo`."""
    solvers, name, value = linopy.solvers, Name.DFIPM.name, Name.DFIPM.value
    names, order = solvers.SolverName, solvers._SOLVER_PROBE_ORDER
    if value in order:
        return

    # An enum takes no new members, but for this.
    member = object.__new__(names)
    member._name_, member._value_ = name, value
    for table, key in ((names._member_map_, name), (names._value2member_map_, value)):
        table[key] = member
        undo.callback(table.pop, key)
    names._member_names_.append(name)
    undo.callback(names._member_names_.remove, name)

    setattr(solvers, name, DFIPM)
    undo.callback(delattr, solvers, name)
    solvers._SOLVER_PROBE_ORDER = (*order, value)  # last, so that the default solver stays
    undo.callback(setattr, solvers, "_SOLVER_PROBE_ORDER", order)

    solvers.Solver.from_name(value)  # raises unless linopy finds it now
    solvers.available_solvers.refresh()
    solvers.licensed_solvers.refresh()
