"""Random CVXPY problems against Clarabel. DFIPM_RANDOM_MODELS=2000 runs the long series."""

import cvxpy as cp
import numpy as np
import pytest
from host_checks import random_seeds
from random_cvxpy import RandomProblem

import dfipm_backend  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore:You are solving a parameterized problem")
TOLERANCE = 1e-6


def value_of(side):
    return side.value if isinstance(side, cp.Expression) else side


def reference(problem):
    """Clarabel's status and value, from a twin that leaves the problem's caches alone."""
    twin = cp.Problem(problem.objective, problem.constraints)
    twin.solve(solver="CLARABEL")
    status = twin.status.removesuffix("_inaccurate")
    if status == "unbounded":  # it says so of any LP whose dual is infeasible
        everything = sum(0 * cp.sum(variable) for variable in problem.variables())
        feasibility = cp.Problem(cp.Minimize(everything), problem.constraints)
        if feasibility.solve(solver="CLARABEL") == np.inf:
            return "infeasible", -twin.value
    return status, twin.value


def check_point(model):
    """The user's own constraints and bounds, and reduced costs only at an active bound."""
    problem = model.problem
    for constraint in problem.constraints:
        assert np.max(constraint.violation()) <= TOLERANCE
    sense = -1 if isinstance(problem.objective, cp.Maximize) else 1
    for variable, cost in problem.solver_stats.extra_stats["reduced_costs"].items():
        for sides, direction in zip(model.limits[variable], (1, -1), strict=True):
            gaps = [direction * (variable.value - value_of(side)) for side in sides]
            gap = np.min([*gaps, np.full(variable.shape, np.inf)], axis=0)
            assert np.all(gap >= -TOLERANCE)
            assert np.all((direction * sense * cost <= 1e-4) | (gap <= 1e-4))


def check_duals(problem):
    """With the duals as prices, the constraints can go and the optimum stays."""
    sense = -1 if isinstance(problem.objective, cp.Maximize) else 1
    optimum, lagrangian = sense * problem.value, sense * problem.objective.expr
    for constraint in dict.fromkeys(problem.constraints):
        price = constraint.dual_value
        if not isinstance(constraint, cp.constraints.Equality):
            assert np.all(price >= -TOLERANCE)
            price = np.maximum(price, 0)
        lagrangian += cp.sum(cp.multiply(price, constraint.expr))
    nearby = [cp.abs(variable - variable.value) <= 1 for variable in problem.variables()]
    relaxed = cp.Problem(cp.Minimize(lagrangian), nearby)
    least = relaxed.solve(solver="CLARABEL", ignore_dpp=True)
    assert least == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("seed", "quadratic"),
    [(seed, False) for seed in random_seeds(40)] + [(seed, True) for seed in random_seeds(10)],
)
def test_a_random_problem(seed, quadratic):
    model = RandomProblem(seed, quadratic)
    problem = model.problem
    for solves in range(3 if problem.parameters() else 1):
        value = problem.solve(solver="DFIPM")
        if problem.status == "optimal":
            check_point(model)
            assert problem.solution.opt_val == pytest.approx(value, rel=TOLERANCE, abs=TOLERANCE)
            if problem.constraints and solves == 0:
                check_duals(problem)
        status, expected = reference(problem)
        assert problem.status == status
        assert value == pytest.approx(expected, rel=TOLERANCE, abs=TOLERANCE)
        model.change_parameters()
