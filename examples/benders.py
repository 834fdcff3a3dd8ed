"""Benders decomposition of a capacity plan, with feasibility cuts from `farkas`.

Plants are sized before the demand is known. Each scenario then ships from plants to markets,
which is impossible if too little was built within reach of some market.
"""

import argparse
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


def benders(network):
    """Returns the capacities, their expected cost, and the number of feasibility cuts."""
    plants, scenarios = network.build_cost.size, len(network.demands)
    # The master's variables are the capacities, then an estimate of each scenario's cost.
    cost = np.concatenate([network.build_cost, np.full(scenarios, 1 / scenarios)])
    cuts, sides, feasibility_cuts = [], [], 0
    for step in range(1, MAX_ROUNDS + 1):
        master = dfipm.solve(dfipm.LinearProgram(cost, cuts, row_lower=sides))
        if master.status != "optimal":
            raise RuntimeError(master.message)
        capacity = master.x[:plants]
        total = network.build_cost @ capacity
        for k, demand in enumerate(network.demands):
            result = dfipm.solve(shipping(network, capacity, demand))
            estimate = np.zeros(scenarios)
            if result.status == "optimal":
                # The duals bound the cost for any capacity: estimate ≥ yᵀ(capacity, demand).
                y, estimate[k] = result.y, 1
                total += result.objective / scenarios
            elif result.status == "infeasible":
                # The certificate has yᵀ(capacity, demand) > 0, so every workable plan has ≤ 0.
                y, total = result.farkas / abs(result.farkas).max(), np.inf
                feasibility_cuts += 1
            else:
                raise RuntimeError(result.message)
            cuts.append(np.concatenate([-y[:plants], estimate]))
            sides.append(y[plants:] @ demand)
        print(f"round {step:3}: {master.objective:12.4f} <= optimum <= {total:12.4f}")
        if total - master.objective <= GAP * (1 + master.objective):
            return capacity, total, feasibility_cuts
    raise RuntimeError(f"the gap is still open after {MAX_ROUNDS} rounds")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=6)
    parser.add_argument("--markets", type=int, default=20)
    parser.add_argument("--scenarios", type=int, default=10)
    options = parser.parse_args(arguments)
    network = random_network(options.plants, options.markets, options.scenarios)
    capacity, total, feasibility_cuts = benders(network)
    print(f"Build {capacity.round(1)} at {total:.4f}, after {feasibility_cuts} feasibility cuts")
    return network, total, feasibility_cuts


if __name__ == "__main__":
    main()
