"""Big-M models with their binaries fixed, against exact fractions. DFIPM_ILL_SEEDS runs more."""

import os
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse as sp
from exact_oracle import exact_answer
from lp_forms import INF
from promises import PROMISE, assert_optimum, proved

from dfipm_backend import LinearProgram, solve, verify

SEEDS = int(os.environ.get("DFIPM_ILL_SEEDS", "15"))


def with_binaries(c, A, lower, upper, values, how):
    """The last columns are binaries. Bounds fix them, a row each, a row for all, or others."""
    n, k = len(c) - len(values), len(values)
    low, high = np.zeros(n + k), np.r_[np.full(n, INF), np.ones(k)]
    if how == "bounds":
        low[n:] = high[n:] = values
    elif how == "rows":
        A, lower, upper = np.r_[A, np.eye(k, n + k, n)], np.r_[lower, values], np.r_[upper, values]
    elif how == "logic":  # Each equals a + b or 1 − a − b, and a + b = 1.
        rows = np.r_[
            np.c_[np.eye(k, n + k, n), np.outer(1 - 2 * values, [1, 1])], [[0] * (n + k) + [1, 1]]
        ]
        sides = np.r_[1 - values, 1]
        A, lower, upper = (
            np.r_[np.pad(A, ((0, 0), (0, 2))), rows],
            np.r_[lower, sides],
            np.r_[upper, sides],
        )
        c, low, high = np.r_[c, 0, 0], np.r_[low, 0, 0], np.r_[high, 1, 1]
    else:
        A = np.r_[A, [np.r_[np.zeros(n), 2 * values - 1]]]
        lower, upper = np.r_[lower, values.sum()], np.r_[upper, INF]
    return LinearProgram(c, A, lower, upper, low, high)


def scheduling(rng, M, how):
    """Each pair of jobs has an order. Orders may form a cycle, or miss the deadline."""
    jobs = rng.integers(3, 5)
    hours, pairs = rng.integers(1, 9, jobs), list(combinations(range(jobs), 2))
    start, order = np.eye(jobs + len(pairs))[:jobs], np.eye(jobs + len(pairs))[jobs:]
    rows, lower = list(-start), list(hours - hours.sum() + rng.integers(-2, 2))
    for (i, j), before in zip(pairs, order, strict=True):
        rows += [start[j] - start[i] - M * before, start[i] - start[j] + M * before]
        lower += [hours[i] - M, hours[j]]
    c = np.r_[rng.integers(1, 5, jobs), np.zeros(len(pairs))]
    values = rng.integers(0, 2, len(pairs))
    return with_binaries(c, np.array(rows), lower, np.full(len(rows), INF), values, how)


def fixed_charges(rng, M, how):
    """Each customer reaches some depots, and a closed depot ships nothing."""
    depots, customers = rng.integers(2, 4, 2)
    reach = rng.random(depots * customers) < 0.8
    served = np.c_[np.tile(np.eye(customers), depots) * reach, np.zeros((customers, depots))]
    shipped = np.c_[np.repeat(np.eye(depots), customers, 1), -M * np.eye(depots)]
    lower = np.r_[rng.integers(1, 60, customers), np.full(depots, -INF)]
    upper = np.r_[np.full(customers, INF), np.zeros(depots)]
    c = np.r_[rng.integers(1, 9, reach.size), np.full(depots, 1000)]
    return with_binaries(c, np.r_[served, shipped], lower, upper, rng.integers(0, 2, depots), how)


@pytest.mark.parametrize("how", ["bounds", "rows", "one row", "logic"])
@pytest.mark.parametrize("family", [scheduling, fixed_charges])
def test_verdicts_and_optima_are_exact(family, how):
    wrong, verdicts = [], set()
    powers = 4 if how == "logic" else 5  # At 1e14, doubles cannot hold some of its certificates.
    for seed in range(SEEDS):
        lp = family(np.random.default_rng(seed), 10.0 ** (6 + 2 * (seed % powers)), how)
        status, optimum = exact_answer(lp)
        verdicts.add(status)
        for options in {}, {"presolve": False}, {"crossover": True}:
            result = solve(lp, **options)
            error = 0 if optimum is None else abs(result.objective - optimum) / (1 + abs(optimum))
            if result.status != status or error > PROMISE or not verify(lp, result):
                wrong.append((seed, options, result, status, optimum))
    assert wrong == [] and verdicts == {"optimal", "infeasible"}


@pytest.mark.parametrize("M", [1e6, 1e8, 1e10, 1e12, 1e14])
@pytest.mark.parametrize(("periods", "hours"), [(30, 3), (30, 2.5), (2000, 3)])
def test_a_cycle_of_jobs_whose_switch_stays_on_once_it_is_on(periods, hours, M):
    cycle = np.c_[np.roll(np.eye(3), 1, 1) - np.eye(3), np.zeros((3, periods - 1)), [-M] * 3]
    stays = sp.eye_array(periods, 3 + periods, k=3) - sp.eye_array(periods, 3 + periods, k=2)
    lp = LinearProgram(
        np.r_[np.ones(3), np.zeros(periods)],
        sp.vstack([cycle, sp.csr_array(stays)[1:]]),
        np.r_[[hours - M] * 3, np.zeros(periods - 1)],
        col_lower=np.arange(3 + periods) == 3,
        col_upper=np.r_[[INF] * 3, np.ones(periods)],
    )
    assert solve(lp).status == solve(lp, presolve=False).status == "infeasible"


@pytest.mark.parametrize("now", [0, 1.7e9, 1798848000, 1.7e12])
def test_a_deadline_is_missed_whatever_the_clock_says(now):
    for due, status in (128, "infeasible"), (255, "infeasible"), (256, "optimal"):
        assert solve(LinearProgram([0, 1], [[-1, 1]], 256, INF, now, now + due)).status == status


@pytest.mark.parametrize("M", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("charges", [(10.5, 20.25), (50000, 80000)])
def test_a_budget_keeps_the_dear_plant_closed(charges, M):
    A = [[1, 0, -M, 0, 0], [0, 1, 0, -M, 0], [1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, *charges, -1]]
    sides, most = ([-INF, -INF, 33.5, 1, 0], [0, 0, INF, INF, 0]), [30, 30, 1, 1, charges[0]]
    assert solve(LinearProgram([1, 1, 0, 0, 0], A, *sides, 0, most)).status == "infeasible"


@pytest.mark.parametrize("price", [1e16, 1e18])
def test_a_total_hides_no_miss_that_its_price_multiplies(price):
    """u + v + z − y ≥ 1e-13 for z ≤ 1 = y, and the cost is w + price × (u + v) for w ≥ 1e7."""
    A = [[1, 1, -1, 1, 0, 0], [1, -10, 0, 0, 0, 0], [-price, -price, 0, 0, -1, 1]]
    bounds = [0, 0, 1, 0, 1e7, -np.inf], [1, 1, 1, 1, np.inf, np.inf]
    lp = LinearProgram(np.eye(6)[5], A, [1e-13, -np.inf, 0], [np.inf, 0, 0], *bounds)
    assert_optimum(proved(lp), 1e7 + 1e-13 * price)
