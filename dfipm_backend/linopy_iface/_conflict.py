"""Why a linopy model is infeasible, by the names and coordinates of its constraints."""

import dataclasses
from typing import Any

from .. import conflict
from .._hosts.adapters import ModelConflict, describe_bound, summary
from ._compile import CompiledModel, Coordinates


def find_conflict(model: Any, time_limit: float | None = None) -> ModelConflict:
    """A set of constraint entries and bounds of an infeasible model that cannot all hold.

    `constraints` maps each name to a list of coordinates, as `sel` takes them. `variables` maps
    each name to a list of (coordinates, "lower", "upper" or "both"). The model is not changed.
    It raises as `dfipm_backend.find_conflict` does.
    """
    compiled = CompiledModel(model, quadratic=False)
    lp, scaling = compiled.lp, compiled.column_scaling
    found = conflict.find_conflict(lp, time_limit=time_limit)
    constraints: dict[str, list[Coordinates]] = {}
    variables: dict[str, list[tuple[Coordinates, str]]] = {}
    lines = []
    for i in found.rows:
        name, coordinates = compiled.rows.owner(i)
        constraints.setdefault(name, []).append(coordinates)
        lines.append(model.constraints.format_labels([int(compiled.rows.labels[i])]))
    unscaled = dataclasses.replace(
        lp, col_lower=lp.col_lower / scaling, col_upper=lp.col_upper / scaling
    )
    for j, side in found.columns.items():
        name, coordinates = compiled.columns.owner(j)
        variables.setdefault(name, []).append((coordinates, side))
        lines.append(describe_bound(compiled.columns.name(j), unscaled, j, side))
    message = summary(found, len(found.rows), len(found.columns), found.irreducible)
    return ModelConflict(constraints, variables, found.irreducible, message, lines)


def conflict_labels(model: Any) -> list[int]:
    """What `compute_infeasibilities` returns. As with HiGHS, a feasible model has none."""
    if model.termination_condition in ("optimal", "unbounded"):
        return []
    compiled = CompiledModel(model, quadratic=False)
    return sorted(compiled.rows.labels[list(conflict.find_conflict(compiled.lp).rows)].tolist())
