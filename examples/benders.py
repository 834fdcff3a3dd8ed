"""Benders decomposition of a capacity plan, with feasibility cuts from `farkas`.

Plants are sized before the demand is known. Each scenario then ships from plants to markets,
which is impossible if too little was built within reach of some market.

The master and each scenario start from their own last basis. With --workers or --scheduler, which
need `pip install "dask[distributed]"`, the scenarios' LPs exist only on the workers of a Dask
cluster, so together they may be larger than any one machine.
"""

import argparse
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import dfipm_backend as dfipm

GAP = 1e-7  # relative, between the master's bound and the cost of its plan
MAX_ROUNDS = 500


class Network(NamedTuple):
    build_cost: np.ndarray  # by plant
    ship_cost: np.ndarray  # by route
    leaves: sp.csr_array  # plants × routes
    reaches: sp.csr_array  # markets × routes
    demands: np.ndarray  # scenarios × markets


class Outcome(NamedTuple):
    """What a scenario says of a plan. Every workable plan has slope @ capacity + cost ≥ side."""

    cost: float  # infinite if it cannot ship; the cut then has no cost in it
    slope: np.ndarray
    side: float
    basis: dfipm.Basis | None
    iterations: int  # of the interior-point method


def random_network(plants, markets, scenarios, seed=0):
    """Each market has a route from two of the plants."""
    rng, routes = np.random.default_rng(seed), 2 * markets
    source = np.concatenate([rng.choice(plants, 2, replace=False) for _ in range(markets)])
    ones, route = np.ones(routes), np.arange(routes)
    return Network(
        rng.uniform(2, 6, plants),
        rng.uniform(1, 12, routes),
        sp.csr_array((ones, (source, route)), shape=(plants, routes)),
        sp.csr_array((ones, (route // 2, route)), shape=(markets, routes)),
        rng.uniform(10, 50, (scenarios, markets)),
    )


def shipping(network, capacity, demand):
    """A scenario's LP. Its first rows hold the plants to their capacity."""
    return dfipm.LinearProgram(
        network.ship_cost,
        sp.vstack([network.leaves, network.reaches]),
        row_lower=np.concatenate([np.full(capacity.size, -np.inf), demand]),
        row_upper=np.concatenate([capacity, demand]),
    )


def evaluate(scenario, last, network, capacity):
    """Solve one scenario, starting from its `last` outcome."""
    demand, start = network.demands[scenario], last and last.basis
    result = dfipm.solve(
        shipping(network, capacity, demand), start=start, crossover=True, threads=1
    )
    if result.status == "optimal":
        # The duals bound the cost for any capacity: cost ≥ yᵀ(capacity, demand).
        y, cost = result.y, result.objective
    elif result.status == "infeasible":
        # The certificate has yᵀ(capacity, demand) > 0, so every workable plan has ≤ 0.
        y, cost = result.farkas / abs(result.farkas).max(), np.inf
    else:
        raise RuntimeError(result.message)
    slope, side = -y[: capacity.size], y[capacity.size :] @ demand
    return Outcome(cost, slope, side, result.basis or start, result.iterations)


def evaluator(network, client):
    """A function from a plan to every scenario's outcome, here or through a Dask client."""
    scenarios = range(len(network.demands))
    last = [None] * len(scenarios)
    (sent,) = client.scatter([network], broadcast=True) if client else (None,)

    def here(capacity):
        last[:] = [evaluate(k, last[k], network, capacity) for k in scenarios]
        return last

    def on_cluster(capacity):
        # These are futures, so Dask runs a scenario where its last basis already is.
        last[:] = client.map(evaluate, scenarios, last, network=sent, capacity=capacity, pure=False)
        return client.gather(last)

    return on_cluster if client else here


def benders(network, client=None):
    """Returns the capacities, their expected cost, and the number of feasibility cuts."""
    plants, scenarios = network.build_cost.size, len(network.demands)
    outcomes_of = evaluator(network, client)
    # The master's variables are the capacities, then an estimate of each scenario's cost.
    cost = np.concatenate([network.build_cost, np.full(scenarios, 1 / scenarios)])
    cuts, sides, master, feasibility_cuts = sp.csr_array((0, cost.size)), [], None, 0
    for step in range(1, MAX_ROUNDS + 1):
        lp = dfipm.LinearProgram(cost, cuts, row_lower=sides)
        master = dfipm.solve(lp, start=master, crossover=True)
        if master.status != "optimal":
            raise RuntimeError(master.message)
        capacity = master.x[:plants]
        costs, slopes, new_sides, _, iterations = zip(*outcomes_of(capacity), strict=True)
        total = network.build_cost @ capacity + np.mean(costs)
        print(
            f"round {step:3}: {master.objective:12.4f} <= optimum <= {total:12.4f}; "
            f"{iterations.count(0)} of {scenarios} scenarios needed no interior-point iteration"
        )
        if total - master.objective <= GAP * (1 + master.objective):
            return capacity, total, feasibility_cuts
        ships = np.isfinite(costs)
        cuts = sp.vstack([cuts, sp.hstack([np.array(slopes), sp.diags_array(1.0 * ships)])])
        sides += new_sides
        feasibility_cuts += np.count_nonzero(~ships)
    raise RuntimeError(f"the gap is still open after {MAX_ROUNDS} rounds")


def local_cluster(workers):
    """Worker processes on this machine, listening on loopback only, with no dashboard."""
    from dask.distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page, off port 8787
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=6)
    parser.add_argument("--markets", type=int, default=20)
    parser.add_argument("--scenarios", type=int, default=10)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="start a local Dask cluster of this size")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster that is running")
    options = parser.parse_args(arguments)
    network = random_network(options.plants, options.markets, options.scenarios)
    with ExitStack() as stack:
        client = None
        if options.workers or options.scheduler:
            from dask.distributed import Client

            cluster = options.scheduler or stack.enter_context(local_cluster(options.workers))
            client = stack.enter_context(Client(cluster))
        capacity, total, feasibility_cuts = benders(network, client)
    print(f"Build {capacity.round(1)} at {total:.4f}, after {feasibility_cuts} feasibility cuts")
    return network, total, feasibility_cuts


if __name__ == "__main__":
    main()
