"""What is particular to CVXPY."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as upstream
from cvxpy.transforms.partial_optimize import partial_optimize
from host_checks import each_sense, every_kind_of_row
from host_models import cvxpy_problem
from numpy.testing import assert_allclose

import dfipm_backend as dfipm
from dfipm_backend.cvxpy_iface import DFIPM, _bounds, _origin, find_conflict

VERSION = tuple(map(int, cp.__version__.split(".")[:2]))
since_1_9 = pytest.mark.skipif(VERSION < (1, 9), reason="needs CVXPY 1.9")
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.parametrize("name", [*range(7), "bound_attr"])
def test_cvxpys_own_lps(name):
    helper = getattr(upstream.StandardTestLPs, f"test_lp_{name}")(solver="DFIPM")
    assert helper.prob.solver_stats.solver_name == "DFIPM"


@since_1_9
@pytest.mark.parametrize("name", ["test_lp_ineq_constraints", "test_lp_eq_constraints"])
def test_cvxpys_own_infeasible_lps(name):
    getattr(upstream.StandardTestInfeasibleProblems, name)(solver="DFIPM")


@pytest.mark.parametrize(
    "how",
    [{"solver": "dfipm"}, {"solver": DFIPM()}, {"solver_path": [("DFIPM", {"threads": 1}), "SCS"]}],
    ids=["lower-case", "instance", "solver_path"],
)
def test_ways_to_ask_for_the_solver(how):
    lp, optimum = every_kind_of_row(maximize=True)
    problem, _, _ = cvxpy_problem(lp)
    assert problem.solve(**how) == pytest.approx(optimum.objective)
    assert problem.solution.opt_val == pytest.approx(optimum.objective)
    stats = problem.solver_stats
    assert stats.solver_name == "DFIPM" and stats.setup_time > 0
    assert dfipm.verify(stats.extra_stats["lp"], stats.extra_stats["result"])


@each_sense
def test_solving_in_steps(maximize):
    lp, optimum = every_kind_of_row(maximize=maximize)
    problem, x, _ = cvxpy_problem(lp)
    data, chain, inverse = problem.get_problem_data("DFIPM")
    before = pickle.dumps([data[key] for key in ("c", "A", "b", "lower_bounds", "upper_bounds")])
    options = {"threads": 1, "use_quad_obj": False}
    for solution in (
        chain.solve_via_data(problem, data, solver_opts=options),
        chain.solver.solve_via_data(data, False, False, None),
    ):
        problem.unpack_results(solution, chain, inverse)
        assert_allclose(x.value, optimum.x, atol=1e-6)
        assert problem.solution.opt_val == pytest.approx(optimum.objective)
        stats = problem.solver_stats.extra_stats
        assert stats["bound"] == pytest.approx(optimum.objective)
        assert_allclose(stats["reduced_costs"][x], optimum.z, atol=1e-6)
    assert options == {"threads": 1, "use_quad_obj": False}
    after = pickle.dumps([data[key] for key in ("c", "A", "b", "lower_bounds", "upper_bounds")])
    assert before == after


def test_data_of_unknown_sense_takes_no_cutoff_and_gives_no_bound():
    lp, optimum = every_kind_of_row(maximize=True)
    program = cvxpy_problem(lp)[0].get_problem_data("SCS")[0]["param_prob"]
    solver = DFIPM()
    data, inverse = solver.apply(program)
    with pytest.raises(ValueError, match="'cutoff' needs the sense"):
        solver.solve_via_data(data, False, False, {"cutoff": 0})
    solution = solver.invert(solver.solve_via_data(data, False, False, {}), inverse)
    assert solution.opt_val == pytest.approx(-optimum.objective)
    assert solution.attr["solver_specific_stats"]["bound"] is None


def test_citation(capsys):
    cvxpy_problem(every_kind_of_row()[0])[0].solve(solver="DFIPM", verbose=True, bibtex=True)
    assert "Menezes" in capsys.readouterr().out


@each_sense
def test_duals_of_mixed_matrix_and_atom_constraints_are_clarabels(maximize):
    rng = np.random.default_rng(3)
    X, v = cp.Variable((3, 4)), cp.Variable(4)
    constraints = [
        rng.uniform(1, 2, (3, 4)) >= X,
        cp.norm1(v - rng.normal(size=4)) <= 1.5,
        cp.sum(X, axis=0) == v,
        cp.max(cp.abs(X[0] - X[1])) <= 2.1,
        -rng.uniform(1, 2, (3, 4)) <= X,
        X[2, 1] == 0.3,
    ]
    cost = cp.sum(cp.multiply(rng.normal(size=(3, 4)), X)) + cp.maximum(v[0], v[1]) + 7
    problem = cp.Problem(cp.Maximize(-cost) if maximize else cp.Minimize(cost), constraints)
    value = problem.solve(solver="CLARABEL")
    expected = [constraint.dual_value for constraint in constraints]
    assert problem.solve(solver="DFIPM") == pytest.approx(value)
    for constraint, dual in zip(constraints, expected, strict=True):
        assert_allclose(constraint.dual_value, dual, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*sparse")
@pytest.mark.parametrize(
    ("attributes", "reduced_costs"),
    [
        ({}, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ({"diag": True}, [[1, 0, 0], [0, 5, 0], [0, 0, 9]]),
        ({"sparsity": ([0, 2], [1, 0])}, [[0, 2, 0], [0, 0, 0], [7, 0, 0]]),
        ({"symmetric": True}, [[1, 6, 10], [6, 5, 14], [10, 14, 9]]),
    ],
    ids=["plain", "diagonal", "sparse", "symmetric"],
)
def test_reduced_costs_have_the_variables_shape(attributes, reduced_costs):
    X = cp.Variable((3, 3), nonneg=True, **attributes)
    t = cp.Variable(bounds=[1, 2])
    cost = cp.sum(cp.multiply(np.arange(1, 10).reshape(3, 3), X)) - 4 * t
    problem = cp.Problem(cp.Minimize(cost))
    problem.solve(solver="DFIPM")
    found = problem.solver_stats.extra_stats["reduced_costs"]
    assert_allclose(found[X], reduced_costs, atol=1e-7)
    assert found[t] == pytest.approx(-4)


def test_a_sign_does_not_replace_a_tighter_bound():
    low = np.array([[1, -1], [2, 3]])
    X = cp.Variable((2, 2), nonneg=True, bounds=[low, 9])
    t = cp.Variable(nonpos=True, bounds=[-5, -2])
    assert cp.Problem(cp.Minimize(cp.sum(X) - t)).solve(solver="DFIPM") == pytest.approx(8)
    assert_allclose(X.value, np.maximum(low, 0), atol=1e-7)


@since_1_9
def test_a_parametric_bound_leaves_every_tighter_side_in_force():
    p, q = cp.Parameter(value=2.0), cp.Parameter(value=1.5)
    x = cp.Variable(nonneg=True, bounds=[p, 5])
    y = cp.Variable(2, nonpos=True, bounds=[-5, np.array([-1, 3])])
    z = cp.Variable((2, 2), bounds=[-p, 2 * q + p])
    problem = cp.Problem(cp.Minimize(x - cp.sum(y) - cp.sum(z)))
    for p.value, expected in [(2, 2 + 1 - 20), (-1, 0 + 1 - 8)]:
        assert problem.solve(solver="DFIPM") == pytest.approx(expected)


@pytest.mark.parametrize("value", [None, [5, 7]], ids=["new", "solved-before"])
def test_an_atoms_variable_has_no_bounds(value):
    A, b = np.array([[1.0, -1], [1, 1], [2, -1]]), np.array([1.0, 2, 3])
    x = cp.Variable(2, value=value)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(2 * (A @ x) - b))))
    assert problem.solve(solver="DFIPM") == pytest.approx(1 / 3)
    lp = problem.solver_stats.extra_stats["lp"]
    assert np.isinf([lp.col_lower, lp.col_upper]).all()


def test_declared_bounds_stay_native_and_keep_their_reduced_costs():
    x = cp.Variable(2, bounds=[0, 5])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(np.array([7, 8]) - x))))
    problem.solve(solver="DFIPM")
    stats = problem.solver_stats.extra_stats
    assert_allclose(stats["reduced_costs"][x], -1)
    assert stats["lp"].A.shape == (4, 4)


@since_1_9
def test_other_solvers_still_get_derived_bounds():
    problem = cp.Problem(cp.Minimize(cp.abs(cp.Variable(bounds=[1, 5]))))
    problem.solve(solver="DFIPM")
    assert problem.get_problem_data("SCIPY")[0]["upper_bounds"].tolist() == [5, 5]


@pytest.mark.parametrize("total", [cp.sum, cp.norm1])
def test_a_constraint_listed_twice_counts_once(total):
    x = cp.Variable(2)
    cap, floor = total(x) <= 1, x >= 1
    cp.Problem(cp.Maximize(3 * cp.sum(x)), [cap, x >= 0, cap]).solve(solver="DFIPM")
    assert cap.dual_value == pytest.approx(3)
    problem = cp.Problem(cp.Minimize(0), [cap, floor, cap])
    assert set(find_conflict(problem).constraints) == {cap, floor}
    problem.solve(solver="DFIPM")
    farkas = problem.solver_stats.extra_stats["farkas"]
    assert farkas[floor].sum() > farkas[cap] > 0


def test_constraints_that_only_share_an_id_all_hold():
    x, y = cp.Variable(), cp.Variable()
    floor = y >= x
    inner = cp.Problem(cp.Minimize(y), [floor])
    least = partial_optimize(inner, opt_vars=[y], solver="CLARABEL")
    problem = cp.Problem(cp.Minimize(least + y), [floor, x >= 1, floor])
    assert problem.solve(solver="DFIPM") == pytest.approx(2)


def test_the_proof_for_complex_equations_is_complex():
    z = cp.Variable(2, complex=True)
    first, second = z == [1j, 3], z == [2j, 3]
    problem = cp.Problem(cp.Minimize(0), [first, second, first])
    problem.solve(solver="DFIPM")
    farkas = problem.solver_stats.extra_stats["farkas"]
    assert_allclose(farkas[first] + farkas[second], 0, atol=1e-9)
    assert farkas[first][0].imag > 0


def test_a_ray_of_a_symmetric_variable():
    X = cp.Variable((3, 3), symmetric=True)
    others = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    problem = cp.Problem(cp.Maximize(X[2, 0]), [cp.multiply(others, X) == 0])
    assert problem.solve(solver="DFIPM") == np.inf
    ray = problem.solver_stats.extra_stats["ray"][X]
    assert_allclose(ray / ray[2, 0], 1 - others, atol=1e-6)


def test_parameters_are_read_at_each_solve():
    x, cost, need = cp.Variable(2, nonneg=True), cp.Parameter(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cost @ x + need), [cp.sum(x) >= need, x <= 5])
    for cost.value, need.value, expected in [
        ([1, 2], 3, 6),
        ([3, 2], 7, 23),
        ([3, 2], 11, np.inf),
        ([1, 2], 3, 6),
    ]:
        assert problem.solve(solver="DFIPM") == pytest.approx(expected)


@since_1_9
def test_parametric_bounds_may_cross():
    low = cp.Parameter(2, value=[1, 2])
    x = cp.Variable(2, name="x", bounds=[low, 3])
    problem = cp.Problem(cp.Minimize(cp.sum(x)))
    assert problem.solve(solver="DFIPM") == pytest.approx(3)
    low.value = [1, 4]
    assert problem.solve(solver="DFIPM") == np.inf
    assert "x[1]" in problem.solver_stats.extra_stats["message"]


def test_options_do_not_outlast_their_solve():
    problem, _, _ = cvxpy_problem(every_kind_of_row()[0])
    for options, status in [({"iteration_limit": 1}, "user_limit"), ({}, "optimal")] * 2:
        problem.solve(solver="DFIPM", use_quad_obj=False, **options)
        assert problem.status == status


@pytest.mark.parametrize(
    ("constrain", "status"),
    [
        (lambda x: x <= [np.inf, 4], "optimal"),
        (lambda x: x <= [-np.inf, 4], "infeasible"),
        (lambda x: x == [np.inf, 4], "infeasible"),
    ],
)
def test_infinite_sides(constrain, status):
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [constrain(x)])
    problem.solve(solver="DFIPM")
    assert problem.status == status


@since_1_9
def test_a_problem_of_no_size():
    x = cp.Variable(0)
    assert cp.Problem(cp.Minimize(cp.sum(x) + 2), [x >= 0]).solve(solver="DFIPM") == 2


@pytest.mark.parametrize(
    ("integer", "cost", "limit", "words", "words_before_1_9"),
    [
        (True, cp.sum, cp.sum, "variable x is integer", "mixed-integer"),
        (True, cp.sum_squares, cp.sum, "variable x is integer", "mixed-integer"),
        (False, cp.norm2, cp.sum, "objective is not linear", "objective is not linear"),
        (False, cp.sum_squares, cp.sum_squares, *[r"constraints\[1\] is not linear"] * 2),
        (False, cp.log_sum_exp, cp.sum, "objective is not linear", "ExpCone"),
        (False, cp.sum, cp.norm2, r"constraints\[1\] is not linear", r"constraints\[1\].*SOC"),
    ],
)
def test_what_is_no_lp_or_qp_is_refused(integer, cost, limit, words, words_before_1_9):
    x = cp.Variable(2, name="x", integer=integer)
    problem = cp.Problem(cp.Minimize(cost(x)), [x >= 0.5, limit(x) <= 9])
    with pytest.raises(cp.SolverError, match=words if VERSION >= (1, 9) else words_before_1_9):
        problem.solve(solver="DFIPM")


@since_1_9
def test_a_semidefinite_variable_is_blamed_and_not_a_linear_row_that_has_it():
    X = cp.Variable((2, 2), name="X", PSD=True)
    with pytest.raises(cp.SolverError, match="variable X is semidefinite"):
        cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 0] >= 1]).solve(solver="DFIPM")


@pytest.mark.parametrize("where", range(3), ids=["cost", "coefficient", "side"])
def test_nan_is_refused(where):
    cost, coefficient, side = np.where(np.arange(3) == where, np.nan, 1.0)
    x = cp.Variable(2, name="x", nonneg=True)
    problem = cp.Problem(cp.Minimize(cost * x[1]), [coefficient * x[0] >= side])
    # From 1.8 CVXPY checks before we can.
    with pytest.raises(ValueError, match=r"contains NaN|x\[1\]|constraints\[0\]"):
        problem.solve(solver="DFIPM")


def test_quasiconvex_bisection():
    x, y = cp.Variable(), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(x / y), [x >= 1, y <= 4, y >= 1])
    assert problem.solve(solver="DFIPM", qcp=True) == pytest.approx(0.25, abs=1e-4)


def test_a_solved_problem_pickles():
    lp, optimum = every_kind_of_row()
    problem, _, _ = cvxpy_problem(lp)
    problem.solve(solver="DFIPM", canon_backend="SCIPY")  # CVXPY 1.10's default does not pickle.
    copy = pickle.loads(pickle.dumps(problem))
    reduced_costs = copy.solver_stats.extra_stats["reduced_costs"]
    assert_allclose(reduced_costs[copy.variables()[0]], optimum.z, atol=1e-6)


def tied_to_cvxpys_insides():
    """Its optimum is 7 - 1 at x = (3, -1), where both declared bounds are active."""
    x = cp.Variable(2, bounds=[np.array([0, -5]), np.array([3, -1])])
    return x, cp.Problem(cp.Maximize(2 * x[0] + 1 - cp.abs(x[1])), [cp.sum(x) <= 9])


@since_1_9
def test_bounds_become_rows_if_atoms_cannot_be_told_from_the_chain(monkeypatch, caplog):
    monkeypatch.setattr(_bounds, "_CHAIN_BUILDERS", "cvxpy.")
    monkeypatch.setattr(_bounds.DeclaredOnly, "_works", None)
    x, problem = tied_to_cvxpys_insides()
    assert problem.solve(solver="DFIPM") == pytest.approx(6) and "become rows" in caplog.text
    assert_allclose(x.value, [3, -1])
    stats = problem.solver_stats.extra_stats
    assert stats["reduced_costs"] is None and np.isinf(stats["lp"].col_upper).all()
    with pytest.raises(ValueError, match="this version of CVXPY"):
        problem.solve(solver="DFIPM", ranging=True)


@pytest.mark.parametrize(
    ("owner", "name", "stranger"),
    [
        (_origin, "FlipObjective", type("Unused", (), {})),
        (_origin.Origin, "read_chain", lambda _, chain: chain.renamed_field),
    ],
    ids=["another negation", "another field"],
)
def test_frames_that_have_changed_tell_nothing(owner, name, stranger, monkeypatch):
    monkeypatch.setattr(owner, name, stranger)
    _, problem = tied_to_cvxpys_insides()
    assert problem.solve(solver="DFIPM", threads=0) == pytest.approx(6)
    stats = problem.solver_stats.extra_stats
    assert stats["bound"] is None and not stats["reduced_costs"]
    for option in ("cutoff", "ranging"):
        with pytest.raises(ValueError, match=f"'{option}' needs"):
            problem.solve(solver="DFIPM", **{option: 1})
