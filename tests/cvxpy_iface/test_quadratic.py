"""Quadratic objectives: CVXPY's own tests, and what is particular to CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers
from cvxpy.tests import test_qp_solvers as upstream
from numpy.testing import assert_allclose
from pytest import approx

import dfipm_backend as dfipm
from dfipm_backend.cvxpy_iface import find_conflict

CASES = """quad_over_lin abs power power_matrix square_affine quad_form rep_quad_form affine_problem
maximize_problem quad_form_coeff quad_form_bound regression_1 regression_2 control
sparse_system smooth_ridge huber_small huber equivalent_forms_1 equivalent_forms_2
equivalent_forms_3"""
HAS_CLASS = hasattr(upstream, "TestQp")  # From CVXPY 1.10 they are functions, and one is gone.
GONE = () if HAS_CLASS else ("quad_form_coeff",)


@pytest.mark.parametrize("name", [name for name in CASES.split() if name not in GONE])
def test_cvxpys_own_qps(name):
    if HAS_CLASS:
        case = upstream.TestQp()
        case.setUp()
        getattr(case, name)("DFIPM")
    else:
        getattr(upstream, f"test_{name}")("DFIPM", use_quad_obj=True)


@pytest.mark.parametrize(
    "name",
    [name for name in dir(solver_test_helpers.StandardTestQPs) if name.startswith("test_qp")],
)
def test_cvxpys_standard_qps(name):
    getattr(solver_test_helpers.StandardTestQPs, name)(solver="DFIPM")


@pytest.mark.parametrize("options", [{}, {"warm_start": False}], ids=["warm", "cold"])
def test_a_parameter_turns_the_risk_on_and_off(options):
    rng = np.random.default_rng(0)
    w, aversion = cp.Variable(6, nonneg=True), cp.Parameter(nonneg=True)
    risk = cp.quad_form(w, np.cov(rng.normal(size=(6, 4))), assume_PSD=True)
    budget = cp.sum(w) == 1
    problem = cp.Problem(cp.Maximize(rng.random(6) @ w - aversion * risk + 3), [budget])
    for aversion.value in (0, 0, 1, 1, 1.01, 0, 30):
        expected = cp.Problem(problem.objective, [budget]).solve(solver="CLARABEL")
        price = budget.dual_value
        assert problem.solve(solver="DFIPM", **options) == approx(expected, abs=1e-6)
        assert budget.dual_value == approx(price, abs=1e-4)
        stats = problem.solver_stats.extra_stats
        assert stats["bound"] == approx(expected, abs=1e-5) == problem.solution.opt_val
        assert isinstance(stats["lp"], dfipm.QuadraticProgram) == bool(aversion.value)
        assert dfipm.verify(stats["lp"], stats["result"])


def test_the_default_solver_stays():
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2) - 1)))
    # It is not run: OSQP crashes in a process where PuLP has made HiGHS's symbols global.
    assert problem.get_problem_data(None)[1].solver.name() == "OSQP"


def test_a_square_that_cvxpy_is_told_to_make_a_cone_of_is_refused():
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2) - 1)))
    with pytest.raises(cp.SolverError, match=r"the objective.*SOC"):
        problem.solve(solver="DFIPM", use_quad_obj=False)


def test_the_variable_of_an_atom_is_refused_by_the_users_name():
    x = cp.Variable(2, name="x")
    saddle = cp.quad_form(x - 1, np.diag([1, -1]), assume_PSD=True)
    with pytest.raises(ValueError, match=r"not convex.*an expression in x\[1\]"):
        cp.Problem(cp.Minimize(saddle)).solve(solver="DFIPM")


def test_certificates_and_the_conflict():
    x = cp.Variable(2, name="x")
    goal = cp.Minimize(cp.square(x[0] - x[1]) - x[0])
    problem = cp.Problem(goal)
    assert problem.solve(solver="DFIPM") == -np.inf
    ray = problem.solver_stats.extra_stats["ray"][x]
    assert_allclose(ray / ray.max(), [1, 1])
    problem = cp.Problem(goal, [x <= 1, cp.sum(x) >= 3])
    assert problem.solve(solver="DFIPM") == np.inf
    assert len(find_conflict(problem)) == 3
