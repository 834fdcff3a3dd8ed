"""Many LPs at once with Dask: the cost of a shipping network under random demand.

Problems and results pickle, and a solve releases the GIL, so workers may be threads or processes.
It needs `pip install "dask[distributed]"`.
"""

import argparse

import benders
import numpy as np
from dask.distributed import Client

import dfipm_backend as dfipm


def scenario_lps(scenarios, markets):
    network = benders.random_network(max(markets // 10, 2), markets, scenarios)
    # Enough for each plant to cover a little over half of the markets that it reaches.
    capacity = 0.6 * network.leaves @ network.reaches.T @ network.demands.max(axis=0)
    return [benders.shipping(network, capacity, demand) for demand in network.demands]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenarios", type=int, default=200)
    parser.add_argument("--markets", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args(arguments)
    lps = scenario_lps(options.scenarios, options.markets)

    # For a real cluster, change this line to: with Client("tcp://your-scheduler:8786") as client:
    with benders.local_cluster(options.workers) as cluster, Client(cluster) as client:
        sent = client.scatter(lps, hash=False)
        # Dask fills the cores with solves, so each takes one thread.
        results = client.gather(client.map(dfipm.solve, sent, threads=1))

    costs = [result.objective for result in results if result.status == "optimal"]
    print(f"{len(costs)} of {len(results)} scenarios are optimal")
    print(f"Cost: mean {np.mean(costs):,.0f}, 95th percentile {np.percentile(costs, 95):,.0f}")
    return lps, results


if __name__ == "__main__":
    main()
