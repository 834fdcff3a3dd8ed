import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from dfipm_backend import Status, linprog, scipy_iface, solve

PROBLEM = {"c": [-1, 4], "A_ub": [[-3, 1], [1, 2]], "b_ub": [6, 4]}
BOUNDS = [(None, None), (-3, None)]


def random_problem(rng):
    """Real data, so that an optimum and its marginals are unique."""
    n = rng.integers(2, 10)
    point = rng.normal(size=n)
    problem = {"c": rng.normal(size=n)}
    for kind, rows in (("ub", rng.integers(0, 12)), ("eq", rng.integers(0, n // 2 + 1))):
        if rows:
            A = rng.normal(size=(rows, n))
            room = rng.uniform(-0.4, 1, rows) * (kind == "ub")
            problem |= {f"A_{kind}": sp.csr_array(A) if rng.random() < 0.5 else A}
            problem |= {f"b_{kind}": A @ point + room}
    problem["bounds"] = [
        tuple(None if rng.random() < 0.4 else x + side * rng.random() for side in (-1, 1))
        for x in point
    ]
    return problem


def assert_matches_scipy(problem):
    ours = linprog(**problem)
    # With presolve, HiGHS may call an unbounded LP infeasible.
    theirs = scipy.optimize.linprog(**problem, options={"presolve": False})
    assert isinstance(ours, OptimizeResult)
    assert set(theirs) <= set(ours)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    pairs = [(ours[key], theirs[key]) for key in ("x", "fun", "slack", "con")]
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        pairs += [(ours[part][key], theirs[part][key]) for key in ("residual", "marginals")]
    for actual, expected in pairs:
        if expected is None:
            assert actual is None
        else:
            assert_allclose(actual, expected, rtol=1e-5, atol=1e-5, strict=True)
    return ours.status


def test_random_problems_match_scipy():
    rng = np.random.default_rng(0)
    statuses = Counter(assert_matches_scipy(random_problem(rng)) for _ in range(300))
    assert min(statuses[0], statuses[2], statuses[3]) >= 10


def assignment(rng):
    n = rng.integers(3, 25)
    return transport(rng, np.ones(n), np.ones(n))


def balanced_transport(rng):
    shipped = rng.integers(0, 1000, rng.integers(2, 20, 2))
    return transport(rng, shipped.sum(axis=1), shipped.sum(axis=0))


def transport(rng, supply, demand):
    m, n = supply.size, demand.size
    A = sp.vstack([sp.kron(sp.eye(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye(n))])
    return {"c": rng.integers(1, 4, m * n), "A_eq": A, "b_eq": np.r_[supply, demand]}


def network(rng):
    """A flow of least cost. Some arcs have capacities, and some nodes may keep their supply."""
    nodes = rng.integers(5, 80)
    tails, arcs = rng.integers(nodes, size=4 * nodes), np.arange(4 * nodes)
    heads = (tails + rng.integers(1, nodes, arcs.size)) % nodes
    A = np.zeros((nodes, arcs.size))
    A[tails, arcs], A[heads, arcs] = 1, -1
    flow, keeps = rng.integers(0, 9, arcs.size), rng.random(nodes) < 0.2
    problem = {"c": rng.integers(0, 3, arcs.size), "A_eq": A[~keeps], "b_eq": A[~keeps] @ flow}
    problem |= {"A_ub": A[keeps], "b_ub": A[keeps] @ flow + 3}
    return problem | {"bounds": [(0, f + 2 if rng.random() < 0.6 else None) for f in flow]}


@pytest.mark.parametrize("family", [assignment, balanced_transport, network])
def test_whole_data_gives_whole_answers(family):
    """The costs are tied, so the interior of the optimal face is fractional."""
    rng, fractional = np.random.default_rng(0), 0
    for _ in range(40):
        problem = family(rng)
        answer = linprog(**problem)
        assert answer.fun == pytest.approx(scipy.optimize.linprog(**problem).fun, abs=1e-9)
        for vector in (answer.x, answer.slack, answer.eqlin.marginals, answer.ineqlin.marginals):
            assert np.array_equal(vector, vector.round())
        assert not answer.con.any()
        interior = linprog(**problem, options={"crossover": False}).x
        fractional += not np.allclose(interior, interior.round(), atol=1e-3)
    assert fractional >= 20


def test_a_result_can_be_the_start_of_the_next_solve():
    problem = network(np.random.default_rng(1))
    first = linprog(**problem)
    problem["c"] = problem["c"] + (np.arange(problem["c"].size) % 10 == 0)
    second = linprog(**problem, options={"start": first.result})
    assert first.nit > 0 and second.nit == 0
    assert second.fun == pytest.approx(scipy.optimize.linprog(**problem).fun)


@pytest.mark.parametrize(
    "change",
    [
        {},
        *({"bounds": b} for b in (None, [], (1, 5), [(1, 5)], [[1], [5]], (None, 2), BOUNDS)),
        {"bounds": np.array([[0, np.inf], [np.nan, 1]])},
        {"bounds": [(2, 2), (0, 1)]},
        {"bounds": (2, 1)},
        {"c": [[-1, 4]], "b_ub": [[6], [4]]},
        {"A_ub": [[1, 2]], "b_ub": 4},
        {"A_ub": sp.coo_matrix([[-3, 1], [1, 2]]), "A_eq": [[1, -1]], "b_eq": [1]},
        {"A_eq": np.zeros((0, 2)), "b_eq": []},
        {"A_ub": None, "b_ub": None, "bounds": (0, 1)},
        {"c": 2, "A_ub": None, "b_ub": None},
        {"integrality": [0, 0]},
        {"method": "highs-ipm"},
    ],
)
def test_forms_of_input_match_scipy(change):
    assert_matches_scipy(PROBLEM | change)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": [[1, 2], [3, 4]]}, "c must be 1-D"),
        ({"A_ub": [[1, 2, 3]]}, "A_ub has 3 columns"),
        ({"A_ub": [1, 2]}, "A_ub must be 2-D"),
        ({"A_eq": [[1, np.inf]], "b_eq": [1]}, r"A_eq\[0, 1\] is inf"),
        ({"b_ub": [1]}, "b_ub has 1 entries, but A_ub has 2 rows"),
        ({"b_ub": [1, None]}, r"b_ub\[1\] is nan"),
        ({"b_eq": [1]}, "A_eq has 0 rows"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be one"),
        ({"bounds": [(0, 1), (0,)]}, "bounds must hold real numbers"),
        ({"method": "newton"}, "unknown method 'newton'"),
    ],
)
def test_what_scipy_refuses_is_refused_by_name(change, cause):
    with pytest.raises(ValueError):
        scipy.optimize.linprog(**PROBLEM | change)
    with pytest.raises(ValueError, match=cause):
        linprog(**PROBLEM | change)


def test_integer_variables_are_refused():
    with pytest.raises(ValueError, match="variable 1"):
        linprog(**PROBLEM, integrality=[0, 1])


def test_a_bounds_object_and_pickling():
    answer = pickle.loads(pickle.dumps(linprog(**PROBLEM, bounds=Bounds([-np.inf, -3], np.inf))))
    assert answer.x == pytest.approx([10, -3])
    assert "marginals" in repr(answer)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"method": "short-step"}, {"algorithm": "short-step"}),
        ({"method": "HiGHS-DS", "options": {"simplex_dual_edge_weight_strategy": "devex"}}, {}),
        ({"options": {"maxiter": 9, "disp": True}}, {"iteration_limit": 9, "verbose": True}),
        ({"options": {"crossover": False}}, {"crossover": False}),
        ({"options": {"tol": 1e-6, "threads": 1}}, {"tolerance": 1e-6, "threads": 1}),
        ({"options": {"dual_feasibility_tolerance": 1e-10}}, {"tolerance": 1e-10}),
        ({"options": {"primal_feasibility_tolerance": 1e-3}}, {"tolerance": 1e-8}),
    ],
)
def test_options_are_translated(monkeypatch, arguments, expected):
    seen = []
    monkeypatch.setattr(scipy_iface, "solve", lambda lp, **k: seen.append(k) or solve(lp))
    linprog(**PROBLEM, **arguments)
    assert seen == [{"crossover": True} | expected]


@pytest.mark.parametrize("arguments", [{"options": {"maxitr": 1}}, {"x0": [0, 0]}])
def test_what_is_ignored_gets_a_warning(arguments):
    with pytest.warns(OptimizeWarning, match="maxitr|x0"):
        assert linprog(**PROBLEM, **arguments).success


def test_a_limit_has_status_one_and_keeps_the_best_point():
    answer = linprog(**PROBLEM, options={"maxiter": 1, "presolve": False, "polish": False})
    assert (answer.status, answer.success, answer.x) == (1, False, None)
    assert answer.result.x.shape == (2,)


def test_the_callback_sees_each_iteration_and_cannot_stop_the_solve():
    seen = []
    answer = linprog(**PROBLEM, callback=lambda r: seen.append(r) or 1, options={"presolve": False})
    assert answer.success
    assert [(r.nit, r.fun) for r in seen] == [
        (record.iteration, record.objective) for record in answer.result.history
    ]
    assert len(seen) > 1


def test_ctrl_c_is_raised_as_in_scipy(monkeypatch):
    monkeypatch.setattr(
        scipy_iface, "solve", lambda lp, **_: replace(solve(lp), status=Status.INTERRUPTED)
    )
    with pytest.raises(KeyboardInterrupt):
        linprog(**PROBLEM)
