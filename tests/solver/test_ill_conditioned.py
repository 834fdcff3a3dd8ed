"""Verdicts are those of the LP as stored. DFIPM_ILL_SEEDS=170 runs all 2,040 small LPs."""

import os
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from exact_oracle import exact_answer
from ill_conditioned import (
    FAMILIES,
    benign,
    dual_minimax,
    envelope,
    least_deviations,
    minimax,
    readings,
    tied,
)
from lp_families import fit
from lp_forms import INF, as_lp, random_lp
from promises import PROMISE, assert_bounds_hold, assert_optimum, highs_optimum, proved

from dfipm_backend import LinearProgram, solve
from dfipm_backend.simplex import Simplex, Truth
from dfipm_backend.solver._claims import Solution
from dfipm_backend.solver.proof._agreement import bears_out
from dfipm_backend.solver.proof._judge import Judge
from dfipm_backend.solver.proof._levels import Doubt

SEEDS = int(os.environ.get("DFIPM_ILL_SEEDS", "24"))
BENIGN_ROWS = int(os.environ.get("DFIPM_BENIGN_ROWS", "300"))


def test_the_oracle_agrees_with_highs_on_plain_lps():
    optima = 0
    for seed in range(60):
        lp = as_lp(random_lp(seed), maximize=seed % 2 == 0)
        optimum, expected = exact_answer(lp)[1], highs_optimum(lp)
        assert optimum == pytest.approx(expected, abs=1e-7), seed
        optima += optimum is not None
    assert 10 < optima < 55


def three_nearly_dependent_rows(seed):
    """No two are parallel, and a point that ignores the last misses it by only about 1e-12."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(2, 6)), rng.random(6)
    A = np.r_[A, [rng.normal(size=2) @ A + 3e-12 * rng.normal(size=6)]]
    return LinearProgram(rng.normal(size=6), A, A @ x, A @ x, 0, 3)


@pytest.mark.parametrize("polish", [True, False])
def test_a_residual_that_no_projection_removes_is_a_sign(polish):
    for seed in range(100):
        lp = three_nearly_dependent_rows(seed)
        assert is_right(lp, solve(lp, polish=polish), *exact_answer(lp)), seed


def is_right(lp, result, status, optimum):
    if result.miss and status == "infeasible":
        return result.miss <= PROMISE
    if result.status != status or optimum is None:
        return result.status == status
    return abs(result.objective - optimum) <= PROMISE * (1 + abs(optimum))


# Unbounded along a ray whose gain is below the round-off of its terms.
STALLS = {(envelope, seed) for seed in (5, 17, 25, 41, 73, 85, 89, 109, 129, 145, 153, 165)}


def failures(family, seeds, embed=lambda lp: lp):
    found = []
    for seed in seeds:
        lp = family(seed)
        result, expected = solve(embed(lp)), exact_answer(lp)
        may_stall = result.status == "stalled" and (family, seed) in STALLS
        if not (may_stall or is_right(lp, result, *expected)):
            found.append((seed, result, expected))
    return found


@pytest.mark.parametrize("family", FAMILIES)
def test_each_gets_its_verdict_but_for_the_listed_stalls(family):
    assert failures(family, range(SEEDS)) == []


@pytest.mark.parametrize("family", FAMILIES)
def test_and_so_when_it_is_tied_to_a_benign_lp(family):
    large, first = benign(BENIGN_ROWS), FAMILIES.index(family)
    seeds = range(first, first + max(SEEDS // 8, 1))
    assert failures(family, seeds, lambda lp: tied(lp, *large)) == []


@pytest.mark.parametrize("bits", [27, 33])
def test_rows_that_are_the_sum_of_others_but_for_a_costly_trifle(bits):
    lp, x = benign(300)
    at = 29 * np.arange(10)
    sums = lp.A[at] + lp.A[at + 1] + lp.A[at + 2]
    A = sp.block_array([[lp.A, None], [sums, 2.0**-bits * sp.eye_array(10)]])
    b = A @ np.r_[x, np.ones(10)]
    assert_optimum(solve(LinearProgram(np.r_[lp.c, [1000] * 10], A, b, b, offset=lp.offset)), 1e4)


@pytest.mark.parametrize(
    ("p", "n"), [(0.3, 20), (0.3, 28), (0.3, 29), (0.1, 16), (0.25, 30), (1e-5, 3)]
)
def test_a_chain_of_rare_events_is_not_infeasible(p, n):
    """The expected time until n heads in a row."""
    lp = LinearProgram(np.eye(n)[0], heads(p, n), 1, 1)
    result, (status, optimum) = solve(lp), exact_answer(lp)
    assert status == "optimal"
    if result.status != "stalled" or optimum < 1e12:
        assert_optimum(result, optimum)


def heads(p, n):
    return np.eye(n) - p * np.eye(n, k=1) - (1 - p) * np.eye(n)[np.zeros(n, int)]


def queue(p, n):
    up = p / (1 + p)
    return np.eye(n) - up * np.eye(n, k=1) - (1 - up) * np.eye(n)[np.r_[0, : n - 1]]


@pytest.mark.parametrize("walk", [heads, queue])
@pytest.mark.parametrize(("p", "n"), [(0.25, 25), (0.1, 16), (0.03, 11), (0.03, 12), (1e-3, 6)])
def test_nor_are_its_visits_to_each_state_and_their_dual_is_not_unbounded(walk, p, n):
    A, first = walk(p, n), np.eye(n)[0]
    for lp in (
        LinearProgram(np.ones(n), A.T, first, first),
        LinearProgram(np.ones(n), A.T, first),
        LinearProgram(first, A, -INF, 1, -INF, maximize=True),
    ):
        result = solve(lp)
        assert result.status == "stalled" or is_right(lp, result, *exact_answer(lp))


@pytest.mark.parametrize(
    ("walk", "p", "n"),
    [
        (heads, 0.5, 100),
        (heads, 0.125, 50),
        (heads, 0.125, 78),
        (queue, 1 / 3, 84),
        (queue, 1 / 7, 95),
    ],
)
def test_nor_is_a_chain_with_exact_data_that_outruns_all_digits(walk, p, n):
    A, first = walk(p, n), np.eye(n)[0]
    for lp in (
        LinearProgram(first, A, 1, 1),
        LinearProgram(first, A, 1),
        LinearProgram(first, A, -INF, 1, maximize=True),
        LinearProgram(np.ones(n), A.T, first, first),
        LinearProgram(np.ones(n), A.T, first),
        LinearProgram(np.ones(n), A.T, -INF, first, maximize=True),
    ):
        assert solve(lp).status in ("optimal", "stalled")


def test_the_same_chain_with_no_way_out_is_infeasible():
    A = queue(1 / 3, 84)
    A[-1, -1] -= 0.25
    assert not A.sum(1).any()
    assert proved(LinearProgram(np.ones(84), A.T, *np.eye(84)[[0, 0]])).status == "infeasible"


@pytest.mark.parametrize("maximize", [False, True])
def test_a_chain_that_refinement_cannot_finish_has_no_certificate(maximize, monkeypatch):
    monkeypatch.setattr(Simplex, "refine", lambda *_, **__: None)
    sides = (-INF, 1) if maximize else (1, INF)
    lp = LinearProgram(np.eye(50)[0], queue(1 / 3, 50), *sides, maximize=maximize)
    assert exact_answer(lp)[0] == "optimal" and solve(lp).status == "stalled"


def test_rows_that_are_parallel_but_for_their_last_bit_still_contradict():
    lp = LinearProgram([0, 0], [[0.1, 0.7], [0.3, 2.1]], [1, 4], [1, 4], -INF)
    assert exact_answer(lp)[0] == "optimal" and proved(lp).status == "infeasible"


@pytest.mark.parametrize("family", [minimax, least_deviations])
def test_no_bound_passes_the_optimum_and_no_cutoff_beyond_it_is_reached(family):
    for seed in range(16):
        lp = family(seed)
        optimum = exact_answer(lp)[1]
        result = solve(lp, cutoff=optimum + 1e-3)
        assert_optimum(result, optimum)
        assert_bounds_hold(lp, result, optimum)
        for limit in (2, 4, 8):
            assert solve(lp, iteration_limit=limit).bound <= optimum + PROMISE * (1 + optimum)


def test_a_minimax_line_through_three_collinear_timestamps():
    X = np.c_[np.ones(3), 1.7e9 + np.arange(3)]
    assert_optimum(proved(fit(X, np.array([1.0, 3, 5]), np.ones((3, 1)))), 0)


@pytest.mark.parametrize("seed", [0, 8, 16])
def test_long_fits_on_timestamps_match_the_centred_fit(seed):
    """Too long for the oracle, but whole seconds can be centred exactly."""
    X, b = readings(seed, 400)
    centred = X - [0, X[0, 1]]
    optimum = highs_optimum(fit(centred, b, np.ones((b.size, 1))))
    assert_optimum(proved(minimax(seed, 400)), optimum)
    assert abs(proved(dual_minimax(seed, 400)).objective) == pytest.approx(optimum, rel=1e-6)
    optimum = highs_optimum(fit(centred, b, np.eye(b.size)))
    assert_optimum(proved(least_deviations(seed, 400)), optimum)


def test_many_small_fits_in_one_lp():
    parts = [minimax(8 * seed) for seed in range(60)]
    c, upper = (np.concatenate([vars(lp)[name] for lp in parts]) for name in ("c", "row_upper"))
    lp = LinearProgram(c, sp.block_diag([part.A for part in parts]), -INF, upper, -INF)
    optimum = sum(exact_answer(part)[1] for part in parts)
    assert_optimum(proved(lp), optimum)
    assert_optimum(proved(replace(lp, c=-c, maximize=True), crossover=True), -optimum)


def chain(length):
    """Maximise the last of xₖ₊₁ ≤ 100 xₖ from x₀ ≤ 0. Its duals multiply along the chain."""
    A = sp.eye_array(length) - 100 * sp.eye_array(length, k=-1)
    return LinearProgram(np.eye(length)[-1], A, -INF, 0, maximize=True)


def test_absurd_duals_are_told_if_refinement_does_not_finish(monkeypatch):
    assert "duals" not in proved(chain(12)).message
    monkeypatch.setattr(Simplex, "refine", lambda *_, **__: None)
    result = proved(chain(12))
    assert_optimum(result, 0)
    assert "Its duals reach 1e+22" in result.message


@pytest.mark.parametrize("groups", [12, 100])
def test_a_trend_in_timestamps_beside_an_intercept_for_each_group(groups):
    """No two columns are near each other: the clock is nearly a multiple of the others' sum."""
    rng, m = np.random.default_rng(groups), 400
    member, k = np.eye(groups)[np.arange(m) % groups], np.cumsum(rng.integers(1, 4, m))
    b = (member @ rng.normal(size=groups) + 0.3 * k + rng.normal(size=m)).round(1)
    optimum = highs_optimum(fit(np.c_[member, k], b, np.eye(m)))
    assert_optimum(proved(fit(np.c_[member, 1.7e12 + k], b, np.eye(m))), optimum)


def test_rows_whose_own_slack_columns_have_room_are_no_twins():
    """Scenarios that scale one row, to five digits, and pay for what they miss it by."""
    rng, m = np.random.default_rng(0), 200
    X = (rng.uniform(0.5, 1, (m, 1)) * [1, 1, 0.7, 0.2]).round(5)
    b = rng.uniform(10, 30, m)
    A = np.c_[X, np.eye(m), -np.eye(m)]
    lp = LinearProgram(np.r_[[900] * 4, np.ones(2 * m)], A, b, b, np.r_[[1] * 4, np.zeros(2 * m)])
    result = proved(lp, presolve=False)
    assert_optimum(result, highs_optimum(lp))
    assert not result.timings.get("crossover")


def test_duals_that_price_only_the_rounding_of_x_overrule_no_plain_answer():
    """The last row is the sum of the others but for its last bits, as in a computed PTDF."""
    A, b = [[1, 1, 0, 1], [0, 1, 1, 0], [1, 2, 1 + 2.0**-51, 0]], [2, 2, 4]
    lp = LinearProgram([0, 1, 0, 0], A, b, b, 0, [INF, INF, INF, 0])
    judge = Judge(lp, lp._minimization(), 1e-8)
    plain = judge.point(Solution(np.array([2.0, 0, 2, 0]), np.zeros(3), True))
    y = 2.0**51 * np.array([1, 1, -1]) + [0, 1, 0]
    truth = Truth(np.array([0.0, 2, 0, 0]), y, None, exact_answer(lp)[1])
    assert truth.objective == 2 and bears_out(judge, truth, plain)
    assert not bears_out(judge, truth._replace(y=y / 1e3), plain)


def test_an_optimum_outlasts_a_rougher_vertex_that_agrees(monkeypatch):
    """The vertex misses a row that fixes a column, as the simplex method's tolerance lets it."""
    lp = LinearProgram([1, 1, 1], [[1, 0, 0], [1, 1, 1]], [0, 1], [0, 1], col_upper=[1, 1, 1])
    vertex = Simplex.vertex

    def rough(simplex):
        x, *others = vertex(simplex)
        return x + np.array([1e-10, 0, 0]), *others

    monkeypatch.setattr(Judge, "doubts", lambda *_: (Doubt.ILL_CONDITIONED, Doubt.NONE))
    monkeypatch.setattr(Simplex, "refine", lambda *_, **__: None)
    monkeypatch.setattr(Simplex, "vertex", rough)
    result = proved(lp)
    assert_optimum(result, 1)
    assert result.x[0] == 0 and "did not finish" in result.message


@pytest.mark.parametrize("cap", [4e6, 3e10, INF])
def test_a_small_cost_counts_where_a_large_entry_hides_it_in_a_dual(cap):
    A = [[4e5, 0, -4], [-4, 3, 5], [2e4, -2e7, -4]]
    lp = LinearProgram([-3, -1e-9, 3], A, -INF, [8e5, cap, -2e7], 0, [100, INF, INF])
    for options in {}, {"presolve": False}, {"crossover": True}:
        assert is_right(lp, solve(lp, **options), *exact_answer(lp))
