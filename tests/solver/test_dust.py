"""Round-off where zero was meant changes no answer, and numbers that are small but real count."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from dusty import PLACES, dusted
from exact_oracle import exact_answer
from lp_families import covering, network, planted
from lp_forms import INF, as_lp, as_model, rescaled
from promises import assert_optimum, highs_optimum, proved
from public_lps import each
from vertex_checks import assert_vertex

from dfipm_backend import LinearProgram, Model, read_mps, solve, verify
from dfipm_backend.solver.dust import without_dust


def assert_as_if_clean(lp, size):
    clean = solve(lp)
    for place in PLACES if clean.status == "optimal" else ():
        dusty = dusted(lp, place, size)
        result = proved(dusty)
        assert_optimum(result, clean.objective)
        assert verify(dusty, result) and result.iterations <= clean.iterations + 2, place


@pytest.mark.parametrize("size", [1e-17, 1e-30])
@pytest.mark.parametrize("family", [planted, network])
def test_generated_lps(family, size):
    for seed in range(8):
        assert_as_if_clean(family(seed), size)


@each("netlib", ["bore3d", "etamacro", "brandy", "ship04s", "sc50b"])
def test_netlib(case):
    assert_as_if_clean(read_mps(case.path), 1e-17)


@pytest.mark.parametrize("seed", range(12))
def test_a_dispatch_on_a_ptdf_from_an_inverse(seed):
    """Lines rated 0 leave the duals unbounded, but these must also prove the exact PTDF's LP."""
    rng, buses = np.random.default_rng(seed), 40
    lines = np.eye(buses)[1:] - np.eye(buses)[[rng.integers(k) for k in range(1, buses)]]
    weighted = rng.uniform(5, 20, (buses - 1, 1)) * lines[:, 1:]
    ptdf = np.c_[np.zeros(buses - 1), weighted @ np.linalg.inv(lines[:, 1:].T @ weighted)]
    load, rating = rng.integers(0, 2, buses) * 20, rng.choice([0, 100, 300], buses - 1)
    costs, most = np.r_[rng.integers(10, 60, buses), [1000] * buses], np.r_[[25] * buses, load]

    def dispatch(P):
        A = np.tile(np.r_[P, np.ones((1, buses))], 2)
        flow = A[:, :buses] @ load
        return LinearProgram(costs, A, flow - np.r_[rating, 0], flow + np.r_[rating, 0], 0, most)

    result, exact = proved(dispatch(ptdf)), dispatch(ptdf.round())
    assert_optimum(result, highs_optimum(exact))
    assert verify(exact, result)


@pytest.mark.parametrize("crossover", [False, True])
def test_a_meshed_ptdf_with_many_lines_rated_zero(crossover):
    """Those around a loop are dependent but for round-off. The model in angles has none."""
    buses, mended = 30, 0
    for seed in *range(16), 127, 154:
        rng = np.random.default_rng(seed)
        ends = [(k, rng.integers(max(0, k - 6), k)) for k in range(1, buses)]
        ends += [(k, k - rng.integers(2, 5)) for k in rng.integers(5, buses, buses)]
        lines = np.subtract(*np.eye(buses)[np.transpose(ends)])
        weighted = rng.uniform(5, 20, (len(ends), 1)) * lines[:, 1:]
        ptdf = np.c_[np.zeros(len(ends)), weighted @ np.linalg.inv(lines[:, 1:].T @ weighted)]
        load, rating = rng.integers(0, 50, buses), rng.choice([0, 0, 60, 100, 300], len(ends))
        costs = np.r_[rng.integers(10, 60, buses), [1000] * buses]
        most = np.r_[200 * (rng.random(buses) < 0.3), load]
        A = np.tile(np.r_[ptdf, np.ones((1, buses))], 2)
        flow, room = A[:, :buses] @ load, np.r_[rating, 0]
        lp = LinearProgram(costs, A, flow - room, flow + room, 0, most)
        result = proved(lp, crossover=crossover)
        supply, free = np.tile(np.eye(buses), 2), np.full(buses - 1, INF)
        A = np.block([[supply, -lines.T @ weighted], [np.zeros((len(ends), 2 * buses)), weighted]])
        sides = np.r_[load, -rating], np.r_[load, rating], np.r_[0 * most, -free], np.r_[most, free]
        assert_optimum(
            result, highs_optimum(LinearProgram(np.pad(costs, (0, buses - 1)), A, *sides))
        )
        assert_optimum(solve(replace(lp, c=2 * costs), start=result), 2 * result.objective)
        mended += "count as dependent" in result.message
    assert mended or crossover


def test_the_message_tells_of_dust_only_where_it_could_matter():
    lp = LinearProgram([1, 1], [[1, 1e-20], [1, 1]], 1)
    assert "ignores 1 coefficient" in proved(lp).message
    assert "ignores" not in proved(replace(lp, col_upper=5)).message


def test_small_entries_that_the_answer_needs_count_in_full():
    rare = LinearProgram([0, 1], [[1, 1e-16], [1, 1]], [2, 0], col_upper=[1, INF])
    assert without_dust(rare) is not None
    assert_optimum(proved(rare), 1e16)
    growth, first, last = np.eye(20, 21, 1) - 10 * np.eye(20, 21), *np.eye(21)[[0, -1]]
    seed = LinearProgram(last, growth, -INF, 0, 0, np.where(first, 1e-17, 1e6), maximize=True)
    assert without_dust(seed) is not None
    assert_optimum(proved(seed), exact_answer(seed)[1])


def test_a_bound_holds_for_the_lp_with_its_dust():
    """A cost that passes for dust gains 100 at its column's far bound."""
    plain = replace(covering(), offset=0)
    m = plain.A.shape[0]
    A, upper = sp.hstack([plain.A, np.eye(m, 1)]), np.r_[plain.col_upper, 1e18]
    lp = LinearProgram(np.r_[plain.c, -1e-16], A, plain.row_lower, col_upper=upper)
    optimum = highs_optimum(replace(plain, row_lower=np.r_[-INF, plain.row_lower[1:]])) - 100
    assert without_dust(lp) is not None
    assert_optimum(solve(lp, cutoff=optimum + 50), optimum)
    assert all(solve(lp, iteration_limit=limit).bound <= optimum for limit in (2, 4))
    harmless = solve(replace(lp, col_upper=np.r_[plain.col_upper, 1]), cutoff=optimum + 50)
    assert harmless.status == "cutoff"


def test_whole_lines_in_small_units_are_not_dust():
    row = LinearProgram([1, 2], [[1e-20, -1e-20], [1, 1]], [0, 2], [0, INF])
    column = LinearProgram([1, 5e-21], [[1, 1e-20]], 2)
    for lp, optimum in (row, 3), (column, 1):
        assert without_dust(lp) is None
        assert_optimum(proved(lp), optimum)
    for seed in range(20):
        assert without_dust(as_lp(rescaled(as_model(planted(seed)), seed))) is None


def test_a_dusty_model_stays_warm():
    model = Model(dusted(covering(), "matrix", 1e-17))
    model.solve()
    model.set_sides(0, lower=1.1 * model.lp.row_lower[0])
    result = model.solve()
    assert result.iterations == 0
    assert_vertex(model.lp, result)


def test_an_optimum_that_only_dust_bounds_says_so():
    result = proved(LinearProgram([1, 0], [[1, 1], [-1e-17, 1]], -INF, 1, [-INF, -1], [INF, 1]))
    assert result.objective < -1e16 and "It is unbounded without 1 coefficient" in result.message


def test_rows_that_are_all_dust_may_hold_most_of_the_entries():
    A = np.r_[np.ones((1, 4)), [[1, 1e-17, 2, 1]], 1e-16 * (np.eye(4) + 0.1)]
    result = proved(LinearProgram([1, 2, 3, 4], A, [1, *[-INF] * 5], [1, 5, 0, 0, 0, 0]))
    assert result.objective == pytest.approx(1) and "ignores 17" in result.message
