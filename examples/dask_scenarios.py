"""Many LPs in one call: the cost of a shipping network under random demand.

They are solved on this machine's cores, or with --workers or --scheduler on a Dask cluster, which
needs the extra `dask`.
"""

import argparse
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

import dfipm_backend as dfipm


def scenario_lps(scenarios, markets, seed=0):
    """Each market has a route from two plants. The plants' rows come first, then the markets'."""
    rng, plants, route = np.random.default_rng(seed), max(markets // 10, 2), np.arange(2 * markets)
    source = np.concatenate([rng.choice(plants, 2, replace=False) for _ in range(markets)])
    leaves = sp.csr_array((np.ones(route.size), (source, route)), (plants, route.size))
    reaches = sp.csr_array((np.ones(route.size), (route // 2, route)), (markets, route.size))
    usual = rng.uniform(10, 50, markets)
    capacity = 0.65 * leaves @ reaches.T @ usual
    network = dfipm.LinearProgram(rng.uniform(1, 12, route.size), sp.vstack([leaves, reaches]))
    # A generator: only a few batches exist at a time, and they all share one matrix.
    for _ in range(scenarios):
        demand = usual * rng.lognormal(0, 0.1) * rng.lognormal(0, 0.05, markets)
        lower, upper = np.r_[np.full(plants, -np.inf), demand], np.r_[capacity, demand]
        yield replace(network, row_lower=lower, row_upper=upper)


def connect(scheduler, workers):
    if not (scheduler or workers):
        return nullcontext()
    from dask.distributed import Client

    if scheduler:
        return Client(scheduler)
    return Client(n_workers=workers, threads_per_worker=1, dashboard_address=None)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenarios", type=int, default=2000)
    parser.add_argument("--markets", type=int, default=1000)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="start so many processes on this machine")
    where.add_argument("--scheduler", help="join a cluster, such as tcp://host:8786")
    options = parser.parse_args(arguments)

    with connect(options.scheduler, options.workers) as client:
        results = dfipm.solve_many(scenario_lps(options.scenarios, options.markets), client)

    costs = [result.objective for result in results if result.status == "optimal"]
    short = sum(result.status == "infeasible" for result in results)
    print(f"{len(costs)} of {len(results)} scenarios are optimal, and {short} lack the capacity")
    print(f"{sum(not result.iterations for result in results)} needed no interior-point iteration")
    if costs:
        print(f"Cost: mean {np.mean(costs):,.0f}, 95th percentile {np.percentile(costs, 95):,.0f}")
    return results


if __name__ == "__main__":
    main()
