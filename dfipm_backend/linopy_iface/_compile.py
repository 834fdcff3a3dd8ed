"""A linopy model as an LP or a QP, whose rows and columns know their labels."""

import warnings
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.common import format_coord
from numpy.typing import NDArray

from .._base.arrays import Vector
from .._base.messages import in_model_terms, message_of
from .._hosts.adapters import SCOPE, ModelRanges, program
from ..solver import Ranges

Coordinates = dict[str, Any]

_END = "range_end"  # the last dimension of a range
_KINDS = {"B": "binary", "I": "integer", "S": "semi-continuous"}


@dataclass(frozen=True)
class Axis:
    """The rows or the columns: linopy's label of each, and the container that knows them."""

    container: Any
    labels: NDArray[np.integer]

    def owner(self, k: int) -> tuple[str, Coordinates]:
        """The name of the constraint or variable of entry k, and its coordinates there."""
        return self.container.get_label_position(int(self.labels[k]))

    def name(self, k: int) -> str:
        name, coordinates = self.owner(k)
        return f"{name}{format_coord(coordinates)}"

    def by_label(self, values: Vector) -> Vector:
        """As linopy wants a solution: indexed by label, with NaN where one is masked."""
        spread = np.full(
            max((item.range[1] for _, item in self.container.items()), default=0), np.nan
        )
        spread[self.labels] = values + 0.0  # no negative zeros
        return spread

    def by_name(self, ends: Vector, scaling: str, power: int) -> dict[str, xr.DataArray]:
        """Low and high ends in the shape of each item, times a power of its attribute `scaling`."""
        spread = np.stack([np.r_[self.by_label(end), np.nan] for end in ends.T], axis=-1)
        arrays = {}
        for name, item in self.container.items():
            labels = item.labels  # −1, where one is masked, finds the last NaN
            array = xr.DataArray(spread[labels.values], labels.coords, (*labels.dims, _END))
            factor = getattr(item, scaling, 1.0) ** float(power)
            arrays[name] = (array * factor).assign_coords({_END: ["low", "high"]}).rename(name)
        return arrays


class CompiledModel:
    """`lp` keeps linopy's scaling of rows and columns, but not that of the objective.

    So the cutoff, the bound, the log and the promise on the objective are in the user's units.
    Without `quadratic` those terms are left out, as a conflict does not depend on them.
    """

    def __init__(self, model: Any, quadratic: bool = True) -> None:
        _refuse_other_kinds(model)
        matrices = model.matrices
        # Not `matrices.clabels`, a cache that outlives the rows which a solve sanitises away.
        rows = [constraint.active_labels() for _, constraint in model.constraints.items()]
        self.rows = Axis(model.constraints, np.concatenate([np.zeros(0, int), *rows]))
        self.columns = Axis(model.variables, matrices.vlabels)
        # linopy 0.9 has no scaling.
        self.objective_scaling: float = getattr(model.objective, "scaling", 1.0)
        self.column_scaling: Vector | float = getattr(matrices, "var_scaling", 1.0)
        self._refuse_unknown_form(model, matrices)
        self._refuse_bad_entries(matrices)
        P = matrices.Q / self.objective_scaling if quadratic and model.is_quadratic else None
        try:
            self.lp = program(
                P,
                matrices.c / self.objective_scaling,
                matrices.A,
                np.where(matrices.sense == "<", -np.inf, matrices.b),
                np.where(matrices.sense == ">", np.inf, matrices.b),
                matrices.lb,
                matrices.ub,
                maximize=model.sense == "max",
            )
        except ValueError as error:
            raise ValueError(self.explain(message_of(error))) from None
        for (_, constraint), active in zip(model.constraints.items(), rows, strict=True):
            _warn_of_lost_rows(model, constraint, active)

    def explain(self, message: str) -> str:
        return in_model_terms(message, self.rows.name, self.columns.name)

    def key_ranges(self, ranges: Ranges) -> ModelRanges:
        """In the user's units."""
        return ModelRanges(
            self.columns.by_name(ranges.costs, "solver_scaling", 1),
            self.columns.by_name(ranges.bounds, "solver_scaling", -1),
            self.rows.by_name(ranges.rows, "scaling", -1),
        )

    def _refuse_unknown_form(self, model: Any, matrices: Any) -> None:
        """What a later linopy could change without an error, and so give us another LP."""
        rows, cached = self.rows.labels, matrices.clabels
        reordered = cached.size == rows.size and not np.array_equal(cached, rows)
        for what, unknown in (
            ("the sense of the objective", model.sense not in ("min", "max")),
            ("the signs of constraints", not np.isin(matrices.sense, ["<", ">", "="]).all()),
            ("the order of constraints", reordered or rows.size != matrices.b.size),
        ):
            if unknown:
                raise RuntimeError(
                    f"dfipm does not know how linopy {linopy.__version__} gives {what}. "
                    "Update dfipm_backend, or install an earlier linopy"
                )

    def _refuse_bad_entries(self, matrices: Any) -> None:
        if (whole := np.flatnonzero(matrices.vtypes != "C")).size:
            raise ValueError(
                f"variable {self.columns.name(whole[0])} is {_KINDS[matrices.vtypes[whole[0]]]}, "
                f"and dfipm solves only {SCOPE}"
            )
        for what, axis, sides in (
            ("lower bound", self.columns, matrices.lb),
            ("upper bound", self.columns, matrices.ub),
            ("right-hand side", self.rows, matrices.b),
        ):
            if (missing := np.isnan(sides)).any():
                raise ValueError(f"the {what} of {axis.name(missing.argmax())} is NaN")


def _refuse_other_kinds(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise TypeError(f"expected a linopy model, such as `n.model`, not {type(model).__name__}")
    for what, names in (
        ("a special ordered set", model.variables.sos),
        ("an indicator constraint", model.indicator_constraints),
    ):
        for name in names:
            raise ValueError(f"{name!r} is {what}, and dfipm solves only {SCOPE}")


def _warn_of_lost_rows(model: Any, constraint: Any, active: NDArray[np.integer]) -> None:
    """Before any solver sees it, linopy drops a row whose coefficients are all zero, even 0 ≥ 1.

    Such a row looks just like one that `shift` or `where` emptied on purpose, so it stays dropped.
    """
    if not isinstance(constraint, linopy.Constraint):  # a frozen constraint keeps such rows
        return
    labels = constraint.labels.values
    if np.count_nonzero(labels != -1) == active.size:
        return
    sign, side = constraint.sign.values, constraint.rhs.values
    false = ((side > 0) & (sign != "<=")) | ((side < 0) & (sign != ">="))
    lost = labels[(labels != -1) & false & np.isnan(constraint.coeffs.values).all(axis=-1)]
    if lost.size:
        warnings.warn(
            f"linopy leaves out {Axis(model.constraints, lost).name(0)}, which has no terms and "
            "cannot hold. If its coefficients are all zero, `sanitize_zeros=False` keeps it.",
            stacklevel=2,
        )
