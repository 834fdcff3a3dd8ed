"""The portfolio of least conditional value at risk (CVaR) for each target return, in CVXPY."""

import argparse

import cvxpy as cp
import numpy as np
from matplotlib.figure import Figure

import dfipm_backend  # noqa: F401

TAIL = 0.05  # CVaR is the mean loss over this share of the worst scenarios
MAX_WEIGHT = 0.25


def simulate(scenarios, assets, seed=0):
    """Made-up monthly returns: a market with heavy tails, and noise of each asset's own."""
    rng, exposure = np.random.default_rng(seed), np.linspace(0.1, 1.6, assets)
    market = 0.008 + 0.03 * rng.standard_t(4, (scenarios, 1))
    return market * exposure + rng.normal(0.002, 0.02, (scenarios, assets))


def build(returns):
    """Rockafellar and Uryasev's LP. The target is a parameter, so CVXPY compiles only once."""
    weights = cp.Variable(returns.shape[1], name="weights", bounds=[0, MAX_WEIGHT])
    value_at_risk, target = cp.Variable(), cp.Parameter(name="target", value=0)
    excess_loss = cp.pos(-returns @ weights - value_at_risk)
    cvar = value_at_risk + cp.sum(excess_loss) / (TAIL * len(returns))
    constraints = [returns.mean(axis=0) @ weights >= target, cp.sum(weights) == 1]
    return cp.Problem(cp.Minimize(cvar), constraints)


def frontier(returns, points):
    """Each target with its CVaR, the slope of the frontier there, the weights, and the result.

    Only the first solve runs the interior-point method. The others start from the last vertex.
    """
    problem, means = build(returns), np.sort(returns.mean(axis=0))
    held = round(1 / MAX_WEIGHT)
    for target in np.linspace(means[:held].mean(), means[-held:].mean(), points + 1)[:-1]:
        problem.param_dict["target"].value = target
        risk = problem.solve(solver="DFIPM", crossover=True)
        slope, weights = problem.constraints[0].dual_value, problem.var_dict["weights"].value
        yield target, risk, slope, weights, problem.solver_stats.extra_stats["result"]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=2000)
    parser.add_argument("--assets", type=int, default=30)
    parser.add_argument("--points", type=int, default=12)
    parser.add_argument("--plot", default="cvar.png")
    options = parser.parse_args(arguments)
    points = list(frontier(simulate(options.scenarios, options.assets), options.points))
    print(" return    CVaR   slope  assets held  iterations  pivots")
    for target, risk, slope, weights, result in points:
        held, effort = np.count_nonzero(weights > 1e-6), f"{result.iterations:11} {result.pivots:7}"
        print(f"{target:7.2%} {risk:7.2%} {slope:7.2f} {held:12} {effort}")
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot([100 * point[1] for point in points], [100 * point[0] for point in points], "o-")
    axes.set(xlabel=f"CVaR of the worst {TAIL:.0%} (%)", ylabel="target return (%)")
    figure.savefig(options.plot)
    print(f"Wrote {options.plot}")
    return [point[:4] for point in points]


if __name__ == "__main__":
    main()
