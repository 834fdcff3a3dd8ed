"""A year of an energy system as a `BlockProgram`: one block for each day, built on its worker.

Sites on a ring choose how much gas, sun, wind, storage and line to build. Those capacities are the
shared columns. The shared rows cap the year's CO2, and carry each store's level from one day to
the next. --workers and --scheduler need `pip install "dask[distributed]"`.
"""

import argparse
from contextlib import ExitStack
from functools import partial

import numpy as np
import scipy.sparse as sp

import dfipm_backend as dfipm

HOURS = 24
BUILT = ("gas", "sun", "wind", "store", "line")  # a column of each for each site
BUILD_COST = np.array([60, 45, 110, 14, 12])  # €1,000 a year for each MW, or MWh of a store
HOURLY = ("gas", "sun", "wind", "charge", "discharge", "level", "out", "in", "unmet")
FUEL, UNMET = 0.06, 3.0  # €1,000 for each MWh
EFFICIENCY, LINE_LOSS, STORE_HOURS = 0.95, 0.03, 4
GAS_SHARE = 0.1  # of the demand, that the cap on CO2 allows


def weather(day, sites):
    """Demand, sun and wind, by site and hour. A real model would read that day's file here."""
    rng = np.random.default_rng(day)
    size = np.random.default_rng(0).uniform(50, 150, (sites, 1))
    noon = -np.cos(2 * np.pi * np.arange(HOURS) / HOURS)
    summer = -np.cos(2 * np.pi * day / 365)
    demand = size * (1 + 0.25 * noon - 0.15 * summer) * rng.uniform(0.9, 1.1, (sites, HOURS))
    sun = np.maximum(noon + 0.3 * summer, 0) * rng.uniform(0.2, 0.75, (sites, 1))
    wind = rng.beta(2, 3 + summer, (sites, 1)) * rng.uniform(0.7, 1.3, (sites, HOURS))
    return demand.ravel(), sun.ravel(), wind.ravel()


def day_block(day, days, sites):
    demand, sun, wind = weather(day, sites)
    size = sites * HOURS
    one, each_site = sp.eye_array(size), sp.eye_array(sites)
    next_site = sp.kron(np.roll(np.eye(sites), 1, axis=0), sp.eye_array(HOURS))
    hour_before = sp.kron(each_site, sp.eye_array(HOURS, k=-1))
    stored = {
        "charge": -EFFICIENCY * one,
        "discharge": one / EFFICIENCY,
        "level": one - hour_before,
    }
    supplied = dict.fromkeys(("gas", "sun", "wind", "discharge", "unmet"), one) | {"charge": -one}
    supplied |= {"out": (1 - LINE_LOSS) * next_site - one, "in": (1 - LINE_LOSS) * one - next_site}
    limited = [{"gas": one}, {"sun": one}, {"wind": one}, {"level": one}, {"out": one, "in": one}]
    limited += [{"charge": STORE_HOURS * one, "discharge": STORE_HOURS * one}]

    def across(terms):
        return sp.hstack([terms.get(name, 0 * one) for name in HOURLY], "csr")

    # A store's balance in the first hour needs yesterday's level, so that row is a shared one.
    is_first, levels = np.arange(size) % HOURS == 0, across(stored)
    equations = sp.vstack([across(supplied), levels[~is_first]])
    sides = np.r_[demand, np.zeros(size - sites)]
    lp = dfipm.LinearProgram(
        np.repeat([{"gas": FUEL, "unmet": UNMET}.get(name, 0) for name in HOURLY], size),
        sp.vstack([equations, *map(across, limited)]),
        row_lower=np.r_[sides, np.full(6 * size, -np.inf)],
        row_upper=np.r_[sides, np.zeros(6 * size)],
    )

    limits = sp.kron(np.eye(5)[[0, 1, 2, 3, 4, 3]], sp.kron(each_site, np.ones((HOURS, 1))))
    available = sp.diags_array(np.r_[np.ones(size), sun, wind, np.ones(3 * size)])
    shared = sp.vstack([sp.csr_array((sides.size, 5 * sites)), -available @ limits])

    def rows_of(day):
        return sp.eye_array(days * sites, sites, k=-(day % days) * sites)

    last_level = across({"level": one})[HOURS - 1 :: HOURS]
    carried = rows_of(day) @ levels[is_first] - rows_of(day + 1) @ last_level
    burnt = sp.csr_array(across({"gas": one}).sum(axis=0)[np.newaxis])
    return dfipm.Block(lp, shared, linking=sp.vstack([burnt, carried]))


def year(days, sites):
    cap = GAS_SHARE * days * weather(0, sites)[0].sum()
    shared = dfipm.LinearProgram(
        np.repeat(BUILD_COST * days / 365, sites),
        sp.csr_array((1 + days * sites, 5 * sites)),
        row_lower=np.r_[-np.inf, np.zeros(days * sites)],
        row_upper=np.r_[cap, np.zeros(days * sites)],
    )
    return dfipm.BlockProgram(shared, [partial(day_block, day, days, sites) for day in range(days)])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--sites", type=int, default=3)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="start a local Dask cluster of this size")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster that is running")
    options = parser.parse_args(arguments)
    program = year(options.days, options.sites)
    with ExitStack() as stack:
        client = None
        if options.workers or options.scheduler:
            from dask.distributed import Client

            local = {"n_workers": options.workers, "dashboard_address": None}
            client = stack.enter_context(
                Client(options.scheduler) if options.scheduler else Client(**local)
            )
        result = dfipm.solve(program, client=client)

    print(
        f"{result.status}: €{result.objective / 1000:.2f} million, {result.iterations} iterations"
    )
    for name, built in zip(BUILT, result.shared.x.reshape(5, -1), strict=True):
        print(f"{name:>6} {built.round(1)}")
    print(f"The cap on CO2 adds €{-1000 * result.shared.y[0]:.2f} to each MWh of gas.")
    gas = [result.block(day).x[: options.sites * HOURS].sum() for day in range(options.days)]
    print(f"Day {np.argmax(gas) + 1} burns the most gas: {max(gas):.0f} MWh.")
    return result


if __name__ == "__main__":
    main()
