"""Capacity expansion: dense capacity columns, storage chains and penalties that are never paid."""

import numpy as np
import scipy.sparse as sp

from dfipm_backend import LinearProgram, QuadraticProgram

HOURS_PER_YEAR = 8760


def capacity_expansion(seed, hours=72, sites=4, penalty=1e6):
    """Sites on a ring, each with a plant, panels, a store and a line to the next.

    The columns are the sites' hourly output, sun, charge, discharge, stock, exports, imports, unmet
    demand and surplus, and then their four capacities.
    """
    rng = np.random.default_rng(seed)
    count, hour = sites * hours, np.arange(hours)
    day = np.sin(2 * np.pi * (hour + rng.uniform(-2, 2, (sites, 1))) / 24)
    demand = rng.uniform(1, 300, (sites, 1)) * (1.5 + day + rng.uniform(-0.3, 0.3, day.shape))
    sun = (np.maximum(day, 0) * rng.uniform(0.2, 1, day.shape)).ravel()

    def ring(size):
        return sp.eye_array(size, k=-1) + sp.eye_array(size, k=size - 1)

    one = sp.eye_array(count)
    earlier = sp.kron(sp.eye_array(sites), ring(hours))
    neighbour = sp.kron(ring(sites), sp.eye_array(hours))
    built = -sp.kron(sp.eye_array(sites), np.ones((hours, 1)))
    exports, imports = 0.97 * neighbour - one, 0.97 * one - neighbour
    rows = [
        {0: one, 1: one, 2: -one, 3: one, 5: exports, 6: imports, 7: one, 8: -one},
        {2: -0.95 * one, 3: one / 0.95, 4: one - 0.999 * earlier},
        {0: one, 9: built},
        {1: one, 10: sp.diags_array(sun) @ built},
        {2: one, 3: one, 11: built / 4},
        {4: one, 11: built},
        {5: one, 6: one, 12: built},
    ]
    A = sp.block_array([[row.get(column) for column in range(13)] for row in rows])
    fuel = np.repeat(rng.uniform(0.02, 0.1, sites), hours)
    investment = np.outer([150, 60, 15, 10], rng.uniform(0.5, 2, sites)) * hours / HOURS_PER_YEAR
    c = np.r_[fuel, np.zeros(6 * count), np.full(2 * count, penalty), investment.ravel()]
    upper = np.r_[demand.ravel(), np.zeros(6 * count)]
    return LinearProgram(c, A, np.r_[upper[: 2 * count], np.full(5 * count, -np.inf)], upper)


def with_bounds_as_rows(lp):
    """As PyPSA writes them: the columns are free."""
    A = sp.vstack([lp.A, sp.eye_array(lp.c.size)])
    sides = np.r_[lp.row_lower, lp.col_lower], np.r_[lp.row_upper, lp.col_upper]
    return LinearProgram(lp.c, A, *sides, col_lower=-np.inf)


def with_rising_costs(lp, slope):
    """A square for each column that has an ordinary cost."""
    P = sp.diags_array(slope * ((lp.c > 0) & (lp.c < 100)))
    return QuadraticProgram(P, lp.c, lp.A, lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper)
