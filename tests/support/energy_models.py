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


def long_form_planning(seed, money=1e6, years=12, plants=8, slices=4):
    """In the manner of OSeMOSYS: every step of the accounts is a free column with its own row.

    The first plant is a backstop that costs 99,999 times `money`, and is never used.
    """
    rng, entries, sides, lower = np.random.default_rng(seed), [], [], []

    def column(least=0.0):
        lower.append(least)
        return len(lower) - 1

    def row(terms, low=-np.inf, high=np.inf):
        entries.extend((len(sides), j, value) for j, value in terms)
        sides.append((low, high))

    def defined(*terms):
        row([*terms, (j := column(-np.inf), -1)], 0, 0)
        return j

    supply, emitted, costs = {}, [], [[] for _ in range(years)]
    for plant in range(plants):
        capital, fuel = money * (rng.uniform([600, 2], [4000, 9]) if plant else np.full(2, 99999))
        built, life, dirt = [], rng.integers(5, 20), rng.random() * (plant % 2)
        for year in range(years):
            built.append(column())
            capacity, used = defined((defined(*((j, 1) for j in built[-life:])), 1)), []
            for part in range(slices):
                rate = column()
                row([(defined((rate, 1)), 1), (capacity, -31.536 * rng.uniform(0.3, 0.9))], high=0)
                used.append((defined((rate, 1 / slices)), 1))
                supply.setdefault((year, part), []).append(used[-1])
            output = defined(*used)
            emitted.append((output, dirt))
            invested = defined((built[-1], capital))
            running = defined((defined((output, fuel)), 1), (defined((capacity, capital / 50)), 1))
            discounted = [(defined((j, 1.05**-year)), 1) for j in (invested, running)]
            salvage = defined((defined((built[-1], capital * year / 2 / years)), 1.05**-years))
            costs[year].append((defined(*discounted, (salvage, -1)), 1))
    for terms in supply.values():
        row(terms, low=rng.uniform(50, 100))
    row([(defined(*emitted), 1)], high=10 * years)
    total = defined(*((defined(*terms), 1) for terms in costs))
    i, j, values = zip(*entries, strict=True)
    c, A = np.arange(total + 1) == total, sp.coo_array((values, (i, j)))
    return LinearProgram(c, A, *zip(*sides, strict=True), lower)
