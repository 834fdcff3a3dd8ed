"""Why a CVXPY problem is infeasible, in its own constraints and variables."""

import dataclasses
import math
import time
from typing import Any

import cvxpy
import cvxpy.settings as s
import numpy as np
from cvxpy.reductions.complex2real.complex2real import Complex2Real

from .. import conflict
from .._hosts.adapters import ModelConflict, describe_bound, summary
from ..problem import LinearProgram
from ..result import Status
from ..solver import solve
from ._layout import Index, Layout
from ._origin import origin_of
from ._solver import DFIPM

_Sides = dict[int, str]


def find_conflict(problem: Any, time_limit: float | None = None) -> ModelConflict:
    """A set of constraint entries and bounds of an infeasible problem that cannot all hold.

    `constraints` maps each constraint to the indices of its entries that take part. `variables`
    maps each variable to {index: "lower", "upper" or "both"}. The problem is not changed.
    It raises as `dfipm_backend.find_conflict` does.
    """
    start = time.monotonic()
    layout = _compile(problem)
    lp = layout.linear_program()
    found = conflict.find_conflict(lp, time_limit=time_limit)
    # In the user's order. An equality counts whole.
    rows = {i: "both" for span in layout.rows.values() for i in span if i in found.rows}
    columns = {j: side for j, side in found.columns.items() if layout.column_owner(j)}
    irreducible = found.irreducible
    through_atoms = len(rows) + len(columns) < len(found.rows) + len(found.columns)
    if irreducible and through_atoms:
        deadline = start + (math.inf if time_limit is None else float(time_limit))
        irreducible = _prune(lp, layout, rows, columns, deadline)

    constraints: dict[Any, list[Index]] = {}
    variables: dict[Any, dict[Index, str]] = {}
    for constraint, index in filter(None, map(layout.row_owner, rows)):
        constraints.setdefault(constraint, []).append(index)
    lines = [layout.row_name(i) for i in rows]
    for j, side in columns.items():
        if owner := layout.column_owner(j):
            variables.setdefault(owner[0], {})[owner[1]] = side
        lines.append(describe_bound(layout.column_name(j), lp, j, side))
    message = summary(found, len(rows), len(columns), irreducible)
    return ModelConflict(constraints, variables, irreducible, message, lines)


def _compile(problem: Any) -> Layout:
    """Compile the constraints alone, in a problem of our own that leaves the user's cache be."""
    if not isinstance(problem, cvxpy.Problem):
        raise TypeError(f"expected a CVXPY problem, not {type(problem).__name__}")
    constrained = {v.id for constraint in problem.constraints for v in constraint.variables()}
    others = [0 * cvxpy.sum(v) for v in problem.variables() if v.id not in constrained]
    # The spare variable keeps CVXPY from deciding a problem of constants by itself.
    nothing = cvxpy.sum(cvxpy.hstack([0 * cvxpy.Variable(), *others]))
    feasibility = cvxpy.Problem(cvxpy.Minimize(nothing), problem.constraints)
    data, chain, _ = feasibility.get_problem_data(DFIPM().name(), ignore_dpp=True)
    if any(isinstance(step, Complex2Real) for step in chain.reductions):
        raise ValueError("find_conflict needs a real problem, but this one has complex terms")
    origin = origin_of(data[s.PARAM_PROB])
    origin.read_problem(problem)
    return Layout(data, origin)


def _prune(
    lp: LinearProgram, layout: Layout, rows: _Sides, columns: _Sides, deadline: float
) -> bool:
    """Drop the members that are not needed once every row that defines an atom is back.

    The LP's conflict may use half of |x| ≤ −1 and then need x ≥ 0, which the user's does not.
    Returns whether each member that is left was proved to be needed.
    """
    own_rows = [i for span in layout.rows.values() for i in span]
    own_columns = [j for span in layout.columns.values() for j in span]
    proved = True
    for members, key in [(group, key) for group in (columns, rows) for key in group]:
        side, members[key] = members[key], "neither"
        rest = dataclasses.replace(
            lp,
            **_only("row", lp.row_lower, lp.row_upper, own_rows, rows),
            **_only("col", lp.col_lower, lp.col_upper, own_columns, columns),
        )
        status = solve(rest, time_limit=max(deadline - time.monotonic(), 0.0)).status
        if status is Status.INFEASIBLE:
            del members[key]
        else:
            members[key] = side
            proved &= status is Status.OPTIMAL
        if status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            break
    return proved


def _only(kind: str, lower: Any, upper: Any, own: list[int], kept: _Sides) -> dict[str, Any]:
    """The sides of rows or columns, without those of the user's that are not kept."""
    lower, upper = lower.copy(), upper.copy()
    lower[[k for k in own if kept.get(k) not in ("lower", "both")]] = -np.inf
    upper[[k for k in own if kept.get(k) not in ("upper", "both")]] = np.inf
    return {f"{kind}_lower": lower, f"{kind}_upper": upper}
