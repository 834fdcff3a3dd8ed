"""CVXPY 1.7 makes a cone of sum_squares(pos(x)), though it keeps sum(square(pos(x))) quadratic."""

from types import FrameType
from typing import Any

import cvxpy
from cvxpy.reductions.canonicalization import Canonicalization


def keep_squares_quadratic(builder: FrameType) -> None:
    """Add a step to the chain that is being built. Without it, such a problem is refused."""
    problem, steps = builder.f_locals.get("problem"), builder.f_locals.get("reductions")
    if isinstance(problem, cvxpy.Problem) and isinstance(steps, list):
        cost = problem.objective.expr
        if cost.has_quadratic_term() and not cost.is_quadratic():
            steps.append(Canonicalization(canon_methods={cvxpy.quad_over_lin: _by_entries}))


def _by_entries(atom: Any, arguments: list[Any]) -> tuple[Any, list[Any]]:
    entries, divisor = arguments
    if entries.is_affine() or divisor.variables() or divisor.parameters():
        return atom.copy(arguments), []
    return cvxpy.sum(cvxpy.square(entries)) / divisor, []
