"""The mean-variance frontier of a long-only portfolio, with a factor model of its risk.

The covariance is BFBᵀ + D, for exposures B, a covariance F of the factors, and each asset's own
variance in D. That matrix is dense. With the portfolio's exposures f = Bᵀw as further variables,
its variance is wᵀDw + fᵀFf, and P is diagonal but for one small block.
"""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from matplotlib.figure import Figure

import dfipm_backend as dfipm


class Market(NamedTuple):
    means: np.ndarray
    exposures: np.ndarray  # B: assets × factors
    factor_covariance: np.ndarray  # F
    own_variances: np.ndarray  # the diagonal of D


def simulate(assets, factors, seed=0):
    """Made-up yearly figures. The first factor is the market."""
    rng = np.random.default_rng(seed)
    exposures = np.c_[rng.uniform(0.4, 1.6, assets), rng.normal(0, 0.5, (assets, factors - 1))]
    history = rng.normal(size=(factors, 120)) * np.r_[0.15, np.full(factors - 1, 0.06)][:, None]
    means = 0.02 + 0.05 * exposures[:, 0] + rng.normal(0, 0.015, assets)
    return Market(
        means, exposures, np.atleast_2d(np.cov(history)), rng.uniform(0.1, 0.4, assets) ** 2
    )


def least_variance(market):
    """The columns are w, then f. Row 0 is the return, which has no target yet."""
    assets, factors = market.exposures.shape
    P = 2 * sp.block_diag([sp.diags_array(market.own_variances), market.factor_covariance])
    A = sp.block_array(
        [
            [sp.coo_array([market.means, np.ones(assets)]), None],
            [sp.coo_array(market.exposures.T), -sp.eye_array(factors)],
        ]
    )
    return dfipm.QuadraticProgram(
        P,
        np.zeros(assets + factors),
        A,
        row_lower=np.r_[-np.inf, 1, np.zeros(factors)],
        row_upper=np.r_[np.inf, 1, np.zeros(factors)],
        col_lower=np.r_[np.zeros(assets), np.full(factors, -np.inf)],
    )


def frontier(market, points):
    """The targets, from the safest portfolio's return towards the best asset's, and the results."""
    qp = least_variance(market)
    safest = (qp.A @ dfipm.solve(qp).x)[0]
    targets = np.linspace(safest, market.means.max(), points + 1)[:-1]
    qps = (replace(qp, row_lower=np.r_[target, qp.row_lower[1:]]) for target in targets)
    return targets, dfipm.solve_many(qps)


def plot(market, targets, risks, path):
    B = market.exposures
    alone = np.sqrt(((B @ market.factor_covariance) * B).sum(axis=1) + market.own_variances)
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot(100 * alone, 100 * market.means, ".", color="0.7", label="single assets")
    axes.plot(100 * risks, 100 * targets, "o-", label="frontier")
    axes.set(xlabel="standard deviation (%)", ylabel="expected return (%)")
    axes.legend()
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--assets", type=int, default=2000)
    parser.add_argument("--factors", type=int, default=20)
    parser.add_argument("--points", type=int, default=16)
    parser.add_argument("--plot", default="frontier.png")
    options = parser.parse_args(arguments)
    market = simulate(options.assets, options.factors)
    targets, results = frontier(market, options.points)
    for result in results:
        if result.status != "optimal":
            raise RuntimeError(result.message)
    risks = np.sqrt([result.objective for result in results])

    print(" return    risk   slope  assets held")
    for target, risk, result in zip(targets, risks, results, strict=True):
        # The dual is the variance's slope by the target. Weights that are not held are exactly 0.
        slope, held = result.y[0] / (2 * risk), np.count_nonzero(result.x[: options.assets])
        print(f"{target:7.2%} {risk:7.2%} {slope:7.2f} {held:12}")
    plot(market, targets, risks, options.plot)
    print(f"Wrote {options.plot}")
    return market, targets, results


if __name__ == "__main__":
    main()
