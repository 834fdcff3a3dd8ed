"""Generated LPs."""

import numpy as np
import scipy.sparse as sp

from dfipm_backend import LinearProgram

GENERATORS = 6
VARIABLES_PER_PERIOD = GENERATORS + 4


def small_lp() -> LinearProgram:
    """The size of Netlib's afiro: 27 rows, 32 columns and 96 nonzeros."""
    rng = np.random.default_rng(0)
    m, n, equalities = 27, 32, 8
    A = np.zeros((m, n))
    for j in range(n):
        A[(j + np.array([0, 4, 11])) % m, j] = rng.uniform(0.5, 2, 3)
    rhs = A @ rng.uniform(1, 5, n)
    return LinearProgram(
        -rng.uniform(1, 2, n), A, np.where(np.arange(m) < equalities, rhs, -np.inf), rhs
    )


def dispatch_lp(periods: int) -> LinearProgram:
    """Hourly dispatch of generators with ramp limits, a battery and unserved load.

    The columns of a period are each generator's output, then charge, discharge, stored energy and
    unserved load. Its rows are the power balance, the battery's balance and each generator's ramp.
    """
    rng = np.random.default_rng(0)
    g, efficiency = GENERATORS, 0.92
    capacity, ramp = np.linspace(300, 80, g), np.linspace(20, 70, g)
    now, before = np.zeros((2, 2 + g, VARIABLES_PER_PERIOD))
    now[0] = [*np.ones(g), -1, 1, 0, 1]
    now[1, g:], before[1, g + 2] = [-efficiency, 1 / efficiency, 1, 0], -1
    now[2:, :g], before[2:, :g] = np.eye(g), -np.eye(g)
    A = sp.kron(sp.eye_array(periods), sp.coo_array(now), "coo")
    A += sp.kron(sp.eye_array(periods, k=-1), sp.coo_array(before), "coo")

    load = 700 + 250 * np.sin(2 * np.pi * np.arange(periods) / 24) + rng.normal(0, 40, periods)
    lower, upper = np.tile([0, 0, *-ramp], (periods, 1)), np.tile([0, 0, *ramp], (periods, 1))
    lower[:, 0] = upper[:, 0] = load
    upper[0, 2:] = capacity  # the first period starts from any output
    price = [*np.linspace(15, 90, g), 0.5, 0.5, 0, 1000]
    cost = price * rng.uniform(0.9, 1.1, (periods, VARIABLES_PER_PERIOD))
    limits = np.tile([*capacity, 100, 100, 400, np.inf], periods)
    return LinearProgram(cost.ravel(), A, lower.ravel(), upper.ravel(), 0, limits)
