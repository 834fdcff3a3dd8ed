"""Big-M models with their binaries fixed, against exact fractions. DFIPM_ILL_SEEDS runs more."""

import os
from itertools import combinations

import numpy as np
import pytest
from exact_oracle import exact_answer
from lp_forms import INF
from promises import PROMISE

from dfipm_backend import LinearProgram, solve, verify

SEEDS = int(os.environ.get("DFIPM_ILL_SEEDS", "15"))


def with_binaries(c, A, lower, upper, values, how):
    """The last columns are binaries. Their bounds fix them, or a row each, or a row for all."""
    n, k = len(c) - len(values), len(values)
    low, high = np.zeros(n + k), np.r_[np.full(n, INF), np.ones(k)]
    if how == "bounds":
        low[n:] = high[n:] = values
    elif how == "rows":
        A, lower, upper = np.r_[A, np.eye(k, n + k, n)], np.r_[lower, values], np.r_[upper, values]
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


@pytest.mark.parametrize("how", ["bounds", "rows", "one row"])
@pytest.mark.parametrize("family", [scheduling, fixed_charges])
def test_verdicts_and_optima_are_exact(family, how):
    wrong, verdicts = [], set()
    for seed in range(SEEDS):
        lp = family(np.random.default_rng(seed), 10.0 ** (6 + 2 * (seed % 5)), how)
        status, optimum = exact_answer(lp)
        verdicts.add(status)
        for options in {}, {"presolve": False}, {"crossover": True}:
            result = solve(lp, **options)
            error = 0 if optimum is None else abs(result.objective - optimum) / (1 + abs(optimum))
            if result.status != status or error > PROMISE or not verify(lp, result):
                wrong.append((seed, options, result, status, optimum))
    assert wrong == [] and verdicts == {"optimal", "infeasible"}
