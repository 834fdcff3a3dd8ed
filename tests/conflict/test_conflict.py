import pickle
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp
from highs_oracle import faults_of_conflict, highs_with
from numpy import inf
from public_lps import cases, each

from dfipm_backend import LinearProgram, Status, find_conflict, read_mps, solve
from dfipm_backend._base.threads._watch import TimeLimit
from dfipm_backend.conflict import _circuit, _search
from dfipm_backend.solver.warm import _pivoting

PLAN = LinearProgram(
    c=[1, 1, 1],
    A=[[1, 1, 0], [0, 1, 1], [2, 0, -0.5]],
    row_lower=[10, -inf, -inf],
    row_upper=[10, 4, 100],
    col_upper=[5.5, inf, inf],
    row_names=["demand", "line", "budget"],
    col_names=["coal", "gas", "wind"],
)


def assert_confirmed(lp, found):
    assert found.irreducible, found.message
    assert faults_of_conflict(lp, found, whole=False) == []
    assert faults_of_conflict(lp, found, whole=True) == []


def infeasible_lps(seed, count):
    """Small integers and every kind of side, so most are degenerate."""
    rng = np.random.default_rng(seed)

    def sides(size):
        lower = rng.integers(-3, 3, size).astype(float)
        upper = lower + rng.choice([0, 1, 3, inf, inf], size)
        return np.where(rng.random(size) < 0.3, -inf, lower), upper

    while count:
        m, n = rng.integers(2, 14), rng.integers(1, 10)
        A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < 0.7)
        lp = LinearProgram(np.zeros(n), A, *sides(m), *sides(n))
        highs = highs_with(lp)
        highs.run()
        if highs.getModelStatus().name == "kInfeasible":
            count -= 1
            yield lp


def test_a_plan_is_explained_in_its_own_names():
    found = find_conflict(PLAN)
    assert (found.rows, found.columns) == ({0: "lower", 1: "upper"}, {0: "upper", 2: "lower"})
    assert str(found).splitlines() == [
        "An irreducible conflict of 2 rows and 2 bounds: without any one, the rest can be met.",
        "  row demand: coal + gas >= 10",
        "  row line: gas + wind <= 4",
        "  bound: coal <= 5.5",
        "  bound: wind >= 0",
    ]
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, str(copy)) == (found, str(found))


def test_the_oracle_rejects_sets_that_are_too_small_or_too_large():
    found = find_conflict(PLAN)
    assert "not infeasible" in faults_of_conflict(PLAN, replace(found, columns={}), whole=False)
    larger = replace(found, rows=found.rows | {2: "upper"})
    assert faults_of_conflict(PLAN, larger, whole=False) == ["not feasible without row 2"]


@pytest.mark.parametrize(
    ("data", "rows", "columns", "line"),
    [
        ({"col_lower": [0, 3], "col_upper": 2}, {}, {1: "both"}, "bound: 3 <= x[1] <= 2"),
        ({"row_lower": 2, "row_upper": 1}, {0: "both"}, {}, "row 0: 2 <= x[0] - 2 x[1] <= 1"),
        ({"col_lower": [inf, 0]}, {}, {0: "lower"}, "bound: x[0] >= inf"),
        ({"A": [[0, 0]], "row_upper": -1}, {0: "upper"}, {}, "row 0: 0 <= -1"),
    ],
)
def test_one_row_or_column_that_cannot_hold(data, rows, columns, line):
    found = find_conflict(LinearProgram([0, 0], **{"A": [[1, -2]]} | data))
    assert (found.rows, found.columns, found.irreducible) == (rows, columns, True)
    assert str(found).endswith(line)


@pytest.mark.parametrize(
    "lp", [replace(PLAN, col_upper=inf), LinearProgram([-1], None), LinearProgram([], None)]
)
def test_a_feasible_lp_has_no_conflict(lp):
    with pytest.raises(ValueError, match="feasible, so it has no conflict"):
        find_conflict(lp)


def test_bad_arguments():
    with pytest.raises(ValueError, match="time_limit"):
        find_conflict(PLAN, time_limit=-1)
    with pytest.raises(TypeError, match="LinearProgram"):
        find_conflict("plan.mps")


@pytest.fixture
def solves(monkeypatch):
    """The LPs that find_conflict solves."""
    seen = []
    monkeypatch.setattr(_search, "solve", lambda lp, **k: seen.append(lp) or solve(lp, **k))
    return seen


def test_random_lps_take_two_solves(solves):
    for lp in infeasible_lps(seed=0, count=150):
        solves.clear()
        assert_confirmed(lp, find_conflict(lp))
        assert len(solves) <= 2


@pytest.mark.parametrize("left_out", ["by_vertex", "thin_out_vertex"])
def test_each_fallback_alone(monkeypatch, left_out):
    monkeypatch.setattr(_search._Search, left_out, lambda *_: False)
    for lp in infeasible_lps(seed=1, count=40):
        assert_confirmed(lp, find_conflict(lp))


def test_a_long_chain_takes_two_solves_and_prints_short(solves):
    n = 5000
    steps = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    lower, upper = np.full(n, -inf), np.full(n, inf)
    upper[0], lower[-1] = 0, n
    found = find_conflict(LinearProgram(np.zeros(n), steps, -1, 1, lower, upper))
    assert found.irreducible
    assert found.rows == dict.fromkeys(range(n - 1), "upper")
    assert found.columns == {0: "upper", n - 1: "lower"}
    assert len(solves) <= 2
    assert len(str(found).splitlines()) < 40
    assert "4969 more rows" in str(found)


@pytest.mark.parametrize(
    ("status", "error", "cause"),
    [
        (Status.TIME_LIMIT, TimeoutError, "time limit"),
        (Status.INTERRUPTED, KeyboardInterrupt, "interrupted"),
        (Status.STALLED, RuntimeError, "stalled"),
    ],
)
def test_a_search_that_is_stopped_says_so(monkeypatch, status, error, cause):
    allowed = []

    def stopping(lp, **options):
        result = solve(lp, **options)
        return result if allowed and allowed.pop() else replace(result, status=status, farkas=None)

    monkeypatch.setattr(_search, "solve", stopping)
    monkeypatch.setattr(_search, "irreducible_part", lambda *arguments: None)
    with pytest.raises(error):
        find_conflict(PLAN)
    allowed.append(True)
    found = find_conflict(PLAN)
    assert not found.irreducible
    assert cause in found.message
    assert "not infeasible" not in faults_of_conflict(PLAN, found, whole=False)


def test_the_time_limit_covers_the_whole_search(monkeypatch):
    with pytest.raises(TimeoutError, match="before the LP was proved infeasible"):
        find_conflict(PLAN, time_limit=0)
    now, limits = time.monotonic(), []

    def slow(lp, time_limit, **_):
        limits.append(time_limit)
        return solve(lp)

    monkeypatch.setattr(_search, "solve", slow)
    monkeypatch.setattr(_search, "monotonic", lambda: now + 64 * len(limits))
    assert not find_conflict(PLAN, time_limit=100).irreducible
    assert limits == pytest.approx([100, 36])


@pytest.mark.parametrize(
    ("error", "cause"), [(TimeLimit, "time limit"), (KeyboardInterrupt, "interrupted")]
)
def test_the_rank_test_can_be_stopped(monkeypatch, error, cause):
    monkeypatch.setattr(_circuit, "SparseLU", Mock(side_effect=error))
    found = find_conflict(PLAN)
    assert not found.irreducible
    assert cause in found.message


def test_the_rank_test_gets_the_time_that_is_left(monkeypatch):
    search = _search._Search(PLAN, inf)
    search.prove_infeasible()
    monkeypatch.setattr(search, "seconds_left", lambda: 0.0)
    with pytest.raises(TimeLimit):
        search.thin_out(search.best)


def test_ctrl_c_in_crossover_ends_the_search(monkeypatch):
    monkeypatch.setattr(_search, "irreducible_part", lambda *arguments: None)
    monkeypatch.setattr(_pivoting, "_crossed", Mock(side_effect=KeyboardInterrupt))
    assert "interrupted" in find_conflict(PLAN).message


def test_a_network_is_tested_on_a_spanning_tree(monkeypatch):
    k = 20
    path, eye = sp.eye_array(k, k - 1) - sp.eye_array(k, k - 1, k=-1), sp.eye_array(k)
    grid = sp.hstack([sp.kron(path, eye), sp.kron(eye, path)])
    monkeypatch.setattr(_circuit, "_project", project := Mock(wraps=_circuit._project))
    found = find_conflict(LinearProgram(np.zeros(grid.shape[1]), grid, 1, 1, -inf))
    assert (len(found.rows), found.irreducible) == (k * k, True)
    assert [call.args[0].shape for call in project.call_args_list] == [(k * k, k * k - 1)]


def test_a_long_proof_cancels_to_round_off(solves):
    m, rng = 400, np.random.default_rng(0)
    A = sp.random_array((m, 2 * m), density=4 / m, rng=rng) + sp.eye_array(m, 2 * m)
    A = sp.vstack([A, sp.csr_array(-rng.uniform(1, 2, (1, m)) @ A)])
    found = find_conflict(LinearProgram(np.zeros(2 * m), A, 1, inf, -inf))
    assert (len(found.rows), found.irreducible) == (m + 1, True)
    assert len(solves) <= 2


def test_a_member_with_a_tiny_multiplier_is_kept():
    # Without its bound, x could outgrow the rounding of one third.
    A = [[-0.333333333, 1, 0], [1, -3, 0], [0, 1, 1]]
    lp = LinearProgram([0, 0, 0], A, [1, 0, 0], col_lower=-inf, col_upper=[1000, inf, 1])
    found = find_conflict(lp)
    assert (found.rows, found.columns) == ({0: "lower", 1: "lower"}, {0: "upper"})
    assert found.irreducible


# cplex2 is feasible within every tolerance.
@pytest.mark.filterwarnings("ignore:.*second set")
@each("infeasible", {case.name for case in cases("infeasible")} - {"cplex2"})
def test_highs_confirms_the_conflicts_of_public_lps(case):
    lp = read_mps(case.path)
    found = find_conflict(lp, time_limit=60)
    if case.name in ("qual", "vol1"):
        # These hold members like the one above, and HiGHS does not find the huge points.
        assert "not infeasible" not in faults_of_conflict(lp, found, whole=False)
    else:
        assert_confirmed(lp, found)


def test_the_callers_numpy_settings_do_not_matter():
    x = np.linspace(-30, 30, 40)
    lp = LinearProgram(np.ones(40), np.exp(-((x[:, None] - x) ** 2) / 2), 1, col_upper=0.1)
    with np.errstate(all="raise"):
        assert find_conflict(lp).rows
