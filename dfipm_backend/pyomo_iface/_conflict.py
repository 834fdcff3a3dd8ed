"""Why a Pyomo model is infeasible, in its own constraints and variables."""

import math
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables

from .. import conflict
from .._hosts.adapters import ModelConflict, abridged, describe_bound, describe_sides, summary
from .compile._compile import compile_model
from .compile._linear import is_tangled


def find_conflict(model: Any, time_limit: float | None = None) -> ModelConflict:
    """A set of constraints and bounds of an infeasible model that cannot all hold.

    `constraints` and `variables` map each member to the side that takes part: "lower", "upper"
    or "both". The model is not changed. It raises as `dfipm_backend.find_conflict` does.
    """
    compiled = compile_model(model, quadratic=False)
    lp = compiled.lp
    found = conflict.find_conflict(lp, time_limit=time_limit)
    constraints = ComponentMap((compiled.constraints[i], side) for i, side in found.rows.items())
    variables = ComponentMap((compiled.variables[j], side) for j, side in found.columns.items())
    lines = [_describe(constraint, side) for constraint, side in constraints.items()]
    for j, side in found.columns.items():
        lines.append(describe_bound(compiled.variables[j].name, lp, j, side))
    message = summary(found, len(constraints), len(variables), found.irreducible)
    return ModelConflict(constraints, variables, found.irreducible, message, lines)


def _describe(constraint: Any, side: str) -> str:
    lower, body, upper = constraint.to_bounded_expression(True)
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if is_tangled(body):
        return f"{constraint.name}: {describe_sides('...', side, lower, upper)}"
    sides = describe_sides(abridged(body), side, lower, upper)
    # Fixed variables are constants to the solver, but often the cause to the user.
    fixed = [f"{v.name} = {v.value:.12g}" for v in identify_variables(body) if v.fixed]
    note = f"  (fixed: {abridged(', '.join(fixed))})" if fixed else ""
    return f"{constraint.name}: {sides}{note}"
