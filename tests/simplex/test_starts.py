import copy
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import lp_families
import numpy as np
import pytest
from lp_forms import as_lp, random_lp, random_sides
from promises import assert_optimum, assert_proved, assert_well_formed, proved
from public_lps import cases, each
from vertex_checks import assert_vertex, carpenter, slack_basis

import dfipm_backend as dfipm
from dfipm_backend.solver.warm import _pivoting

SEQUENCES = int(os.environ.get("DFIPM_SEQUENCES", 50))


@pytest.fixture
def no_budget(monkeypatch):
    monkeypatch.setattr(_pivoting, "_WARM_BUDGET", 1e4)


def named(lp):
    m, n = lp.A.shape
    return replace(lp, row_names=[f"r{i}" for i in range(m)], col_names=[f"x{j}" for j in range(n)])


def with_lines(lp, rows, columns):
    """The given rows and columns, in that order. A repeated one is a new one."""
    names = [
        None
        if old is None
        else [old[k] + "+" * list(new[:at]).count(k) for at, k in enumerate(new)]
        for old, new in ((lp.row_names, rows), (lp.col_names, columns))
    ]
    sides = lp.row_lower[rows], lp.row_upper[rows], lp.col_lower[columns], lp.col_upper[columns]
    A = lp.A.toarray()[np.ix_(rows, columns)]
    return dfipm.LinearProgram(lp.c[columns], A, *sides, lp.offset, lp.maximize, *names)


def changed(lp, x, rng):
    (m, n), A, kind = lp.A.shape, lp.A.toarray(), rng.integers(8)

    def mixed(old, new):
        return np.where(rng.random(np.shape(old)[-1]) < 0.2, new, old)

    if kind == 0:
        lower, upper = mixed((lp.row_lower, lp.row_upper), random_sides(rng, np.round(A @ x)))
        return replace(lp, row_lower=lower, row_upper=upper)
    if kind == 1:
        lower, upper = mixed((lp.col_lower, lp.col_upper), random_sides(rng, np.round(x)))
        return replace(lp, col_lower=lower, col_upper=upper)
    if kind == 2:
        return replace(lp, c=mixed(lp.c, rng.integers(-2, 3, n)), maximize=rng.random() < 0.2)
    if kind == 3:
        return replace(lp, A=np.where(rng.random((m, n)) < 1 / n, rng.integers(-2, 3, (m, n)), A))
    if kind == 4:
        return with_lines(lp, *(rng.permutation(k)[: max(1, k - rng.integers(3))] for k in (m, n)))
    rows, columns = (np.r_[:k, rng.integers(k, size=rng.integers(3))] for k in (m, n))
    lp = with_lines(lp, rows, columns)
    A = lp.A.toarray()
    A[m:, rng.integers(n)] += 1
    A[rng.integers(m), n:] -= 1
    return replace(lp, A=A)


def test_random_sequences_agree_with_cold_solves():
    statuses, restarts = set(), 0
    for seed in range(SEQUENCES):
        rng, lp = np.random.default_rng(seed), as_lp(random_lp(seed, 5 + seed % 20))
        lp = named(lp) if seed % 2 else lp
        last = dfipm.solve(lp, crossover=seed % 5 > 0)
        for _ in range(10):
            new = changed(lp, np.resize(last.x, lp.c.size).clip(-9, 9), rng)
            warm, cold = proved(new, start=last), proved(new)
            assert warm.status == cold.status, seed
            if warm.status == "optimal":
                assert_optimum(warm, cold.objective, 1e-7)
            if warm.basis is not None:
                assert_vertex(new, warm)
            statuses.add((last.status, warm.status))
            restarts += last.basis is not None and warm.iterations > 0
            lp, last = new if warm.status == "optimal" or rng.random() < 0.4 else lp, warm
    assert len(statuses) == 9 and restarts == 0


def test_any_basis_will_do():
    for seed in range(200):
        rng, lp = np.random.default_rng(seed), as_lp(random_lp(seed, 20))
        junk = dfipm.Basis(*(rng.integers(0, 4, rng.integers(25)) for _ in range(2)))
        warm, cold = proved(lp, start=junk), proved(lp)
        assert warm.status == cold.status and warm.iterations == 0
        if warm.status == "optimal":
            assert_vertex(lp, warm)


CYCLING = {
    "Beale": ([-0.75, 150, -0.02, 6], [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]),
    "Kuhn": ([-2, -3, 1, 12], [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]]),
    "Chvatal": ([-10, 57, 9, 24], [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]]),
    "Hall and McKinnon": (
        [-2.3, -2.15, 13.55, 0.4],
        [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4], [1, 1, 1, 1]],
    ),
}


@pytest.mark.parametrize("name", CYCLING)
def test_lps_that_cycle_and_their_duals(name):
    c, A = map(np.array, CYCLING[name])
    primal = dfipm.LinearProgram(c, A, row_upper=[0, 0, 1])
    dual = dfipm.LinearProgram([0, 0, -1], A.T, row_lower=-c, maximize=True)
    for lp in (primal, dual):
        result = proved(lp, start=slack_basis(lp))
        assert result.iterations == 0 and 0 < result.pivots < 10
        assert_optimum(result, proved(primal).objective, 1e-9)


@each("netlib", [case.name for case in cases("netlib") if case.nonzeros < 12_000])
def test_netlib_from_the_slack_basis(case, no_budget):
    lp = dfipm.read_mps(case.path)
    result = proved(lp, start=slack_basis(lp))
    assert_optimum(result, case.objective, 1e-9)
    assert result.iterations == 0


@each("infeasible", ["bgdbg1", "box1", "chemcom", "forest6", "klein2", "refinery", "woodinfe"])
def test_infeasible_lps_from_the_slack_basis(case, no_budget):
    lp = dfipm.read_mps(case.path)
    result = proved(lp, start=slack_basis(lp))
    assert (result.status, result.iterations) == ("infeasible", 0)


@pytest.fixture(scope="module")
def covering():
    lp = named(lp_families.covering(0, 60, 90))
    return lp, dfipm.solve(lp, crossover=True)


def scenario(lp, seed):
    rng = np.random.default_rng(seed)
    return replace(lp, row_lower=lp.row_lower * rng.uniform(0.7, 1.3, lp.row_lower.size))


def test_names_are_matched_in_any_order(covering):
    lp, first = covering
    rng = np.random.default_rng(0)
    mixed = with_lines(lp, *map(rng.permutation, lp.A.shape))
    for start in (first, first.basis, pickle.loads(pickle.dumps(first.basis)), dfipm.solve(lp)):
        result = proved(mixed, start=start)
        assert (result.iterations, result.pivots) == (0, 0)
    assert proved(replace(mixed, row_names=None, col_names=None), start=first).pivots > 0


def test_repeated_names_match_in_turn():
    lp = carpenter(row_names=["a", "a", "b"])
    moved = replace(with_lines(lp, [2, 0, 1], [0, 1]), row_names=["b", "a", "a"])
    assert proved(moved, start=dfipm.solve(lp, crossover=True)).pivots == 0


def test_a_start_is_never_changed_and_serves_many_threads(covering):
    lp, first = covering
    before = pickle.dumps(first)

    def answer(seed):
        result = dfipm.solve(scenario(lp, seed), start=first)
        return result.x.tobytes(), result.y.tobytes(), result.pivots

    alone = [answer(seed) for seed in range(24)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, range(24))) == alone
    assert pickle.dumps(first) == before and min(pivots for *_, pivots in alone) > 0
    assert first.basis._trail.kept is not None
    for twin in (pickle.loads(before), copy.deepcopy(first)):
        assert twin.basis == first.basis and twin.basis._trail.kept is None


def test_past_its_budget_it_solves_cold(covering, monkeypatch, capsys):
    lp, first = covering
    monkeypatch.setattr(_pivoting, "_WARM_BUDGET", 0)
    result = dfipm.solve(scenario(lp, 0), start=first, verbose=True)
    assert_vertex(scenario(lp, 0), result)
    assert result.iterations > 0 and "budget" in capsys.readouterr().out
    assert proved(scenario(lp, 0), start=first, crossover=False).basis is None


def test_limits(covering):
    lp, first = covering
    new = scenario(lp, 0)
    result = dfipm.solve(new, start=first, iteration_limit=2)
    assert (result.status, result.pivots, result.basis) == ("iteration_limit", 2, None)
    assert_well_formed(new, result)
    assert dfipm.solve(lp, start=first, iteration_limit=0).status == "optimal"
    result = dfipm.solve(new, start=first, time_limit=0)
    assert result.status == "time_limit" and "simplex" in result.timings
    assert_well_formed(new, result)


def test_starts_of_the_wrong_type_or_shape(covering):
    lp, first = covering
    with pytest.raises(TypeError, match="'start' must be a Result or a Basis, not ndarray"):
        dfipm.solve(lp, start=first.x)
    with pytest.raises(TypeError, match="basis must be a Basis"):
        dfipm.solve(lp, start=replace(first, basis=[1]))
    with pytest.raises(ValueError, match="x must be a 1-D array"):
        dfipm.solve(lp, start=replace(first, basis=None, x=np.eye(2)))
    with pytest.raises(ValueError, match="but its z has"):
        dfipm.solve(lp, start=replace(first, basis=None, x=first.x[1:]))
    with pytest.raises(ValueError, match="must be 1-D"):
        dfipm.Basis([[1]], [0])
    with pytest.raises(ValueError, match=r"columns\[1\] is 4"):
        dfipm.Basis([1], [0, 4])


@pytest.mark.parametrize("junk", [np.nan, np.inf, 1e300, -1e15])
def test_a_useless_point_costs_only_time(covering, junk):
    lp, first = covering
    for field in "xyz":
        start = replace(first, basis=None, **{field: np.full_like(getattr(first, field), junk)})
        assert_optimum(proved(lp, start=start), first.objective)


def test_a_row_that_shrinks_does_not_keep_its_scale():
    lp = dfipm.LinearProgram([3, 1], [[1, 0], [1, 1]], [-2, -5], np.inf, [-1, 0], 2)
    start = dfipm.solve(lp, crossover=True)
    shrunk = replace(lp, A=[[1e-15, 0], [1, 1]], row_lower=[0, -5])
    assert (start.objective, dfipm.solve(shrunk, start=start).objective) == (-3, 0)


@each("netlib", ["agg3", "greenbeb"])
def test_an_objective_that_is_pinned_at_its_rounded_optimum_keeps_a_basis(case):
    model, rng = dfipm.Model(lp := dfipm.read_mps(case.path)), np.random.default_rng(1)
    model.add_rows(lp.c, upper=model.solve().objective - lp.offset)
    model.set_costs(slice(None), rng.random(lp.c.size) * (rng.random(lp.c.size) < 0.3))
    result = model.solve()
    assert result.message == "The solution is an optimal vertex." and result.basis is not None
    assert_proved(model.lp, result)
