"""Writing and reading a problem in the same way in PuLP 3 and 4."""

from types import SimpleNamespace

import numpy as np
import pulp

IS_PULP_4 = int(pulp.__version__.partition(".")[0]) >= 4


def new_variable(problem, name, lower=None, upper=None, cat="Continuous"):
    return getattr(problem, "add_variable", pulp.LpVariable)(name, lower, upper, cat)


def constraints(problem):
    rows = problem.constraints
    return rows() if callable(rows) else list(rows.values())


def status_name(ended):
    """Of what `solve` returns."""
    return ended.status.name if IS_PULP_4 else pulp.LpStatus[ended]


def finite(side):
    return float(side) if np.isfinite(side) else None


def problem_of(lp):
    """The problem, its variables, and the row of each constraint: a ranged row gives two."""
    problem = pulp.LpProblem("lp", pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    bounds = enumerate(zip(lp.col_lower, lp.col_upper, strict=True))
    x = [new_variable(problem, f"x{j}", finite(low), finite(high)) for j, (low, high) in bounds]
    problem += pulp.lpDot(lp.c.tolist(), x) + lp.offset
    rows = []
    for i, entries in enumerate(lp.A.toarray().tolist()):
        lower, upper = finite(lp.row_lower[i]), finite(lp.row_upper[i])
        sides = {pulp.LpConstraintGE: lower, pulp.LpConstraintLE: upper}
        for sense, side in ({pulp.LpConstraintEQ: lower} if lower == upper else sides).items():
            if side is not None:
                problem += compared(pulp.lpDot(entries, x), sense, side)
                rows.append(i)
    return problem, x, rows


def compared(left, sense, right):
    if sense == pulp.LpConstraintEQ:
        return left == right
    return left <= right if sense == pulp.LpConstraintLE else left >= right


def read(problem, x, rows):
    return SimpleNamespace(
        x=np.array([variable.varValue for variable in x]),
        y=np.bincount(rows, [constraint.pi for constraint in constraints(problem)]),
        z=np.array([variable.dj for variable in x]),
        objective=pulp.value(problem.objective),
    )
