"""Why a PuLP problem is infeasible, by the names of its constraints and variables."""

from typing import Any

from .. import conflict
from .._hosts.adapters import ModelConflict, abridged, describe_bound, summary
from ._compile import CompiledProblem


def find_conflict(problem: Any, time_limit: float | None = None) -> ModelConflict:
    """A set of constraints and bounds of an infeasible problem that cannot all hold.

    `constraints` and `variables` map each member's name to the side that takes part: "lower",
    "upper" or "both". Integer variables are relaxed, and the problem is not changed. It raises as
    `dfipm_backend.find_conflict` does.
    """
    compiled = CompiledProblem(problem, relax=True)
    lp = compiled.lp
    found = conflict.find_conflict(lp, time_limit=time_limit)
    rows, columns = compiled.row_keys, compiled.column_keys
    lines = [f"{rows[i]}: {abridged(compiled.constraints[i])}" for i in found.rows]
    lines += [describe_bound(columns[j], lp, j, side) for j, side in found.columns.items()]
    return ModelConflict(
        {rows[i]: side for i, side in found.rows.items()},
        {columns[j]: side for j, side in found.columns.items()},
        found.irreducible,
        summary(found, len(found.rows), len(found.columns), found.irreducible),
        lines,
    )
