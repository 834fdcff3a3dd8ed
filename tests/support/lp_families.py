"""Seeded families of LPs that users write and that interior-point methods find hard."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from lp_forms import INF, as_lp, as_model, bounds_as_rows, dual_of, random_sides

from dfipm_backend import LinearProgram


def planted(seed, m=None, n=None):
    """A degenerate LP with every kind of side, built around an optimal pair."""
    rng = np.random.default_rng(seed)
    m, n = m or rng.integers(3, 40), n or rng.integers(3, 40)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 5 / min(m, n))
    x = rng.integers(-3, 4, n).astype(float)

    def sides_and_duals(value):
        lower, upper = random_sides(rng, value)
        dual = rng.normal(size=value.size)
        return (lower, upper), dual * (value == np.where(dual > 0, lower, upper))

    (rows, y), (columns, z) = sides_and_duals(A @ x), sides_and_duals(x)
    return LinearProgram(A.T @ y + z, A, *rows, *columns)


def covering(seed=0, m=40, n=60):
    """An LP that presolve leaves whole and that takes several iterations."""
    rng = np.random.default_rng(seed)
    A = rng.uniform(0.5, 2, (m, n)) * (rng.random((m, n)) < 10 / n)
    return LinearProgram(rng.uniform(1, 3, n), A, A @ rng.uniform(0.5, 2, n), offset=5.0)


def tangled(m, seed=0):
    """A sparse covering LP with no structure, so that its factor is nearly dense."""
    rng = np.random.default_rng(seed)
    places = rng.integers(m, size=10 * m), np.arange(10 * m) // 5
    A = sp.coo_array((rng.uniform(0.5, 2, 10 * m), places), (m, 2 * m))
    return LinearProgram(rng.uniform(1, 2, 2 * m), A, A @ np.ones(2 * m))


def free_variables(seed):
    return as_lp(bounds_as_rows(as_model(planted(seed))))


def dual_form(seed):
    return as_lp(dual_of(as_model(planted(seed))))


def observations(seed):
    """Independent features, features in mixed units, or the powers of one feature."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(20, 150), rng.integers(2, 13)
    X = rng.normal(size=(m, n))
    if seed % 3 == 1:
        X = (X + 5) * 10 ** rng.uniform(-3, 5, n)
    elif seed % 3 == 2:
        X = np.vander(np.linspace(0, 1, m), n)
    return X, X @ rng.normal(size=n) + rng.standard_t(2, m) * rng.choice([0, 1e-4, 1, 1])


def fit(X, b, errors):
    """Minimise the sum of t, where |Xw − b| ≤ errors @ t and all variables are free."""
    c = np.r_[np.zeros(X.shape[1]), np.ones(errors.shape[1])]
    A = np.block([[X, -errors], [-X, -errors]])
    return LinearProgram(c, A, -INF, np.r_[b, -b], -INF)


def l1_regression(seed):
    X, b = observations(seed)
    return fit(X, b, np.eye(b.size))


def minimax_regression(seed):
    X, b = observations(seed)
    return fit(X, b, np.ones((b.size, 1)))


def network(seed):
    """Minimum-cost flow, with its dependent row. It may be infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(5, 80)
    arcs = nodes * rng.integers(2, 6)
    tail, head = rng.integers(nodes, size=(2, arcs))
    A = np.eye(nodes)[:, tail] - np.eye(nodes)[:, head]
    flow = rng.integers(0, 20, arcs) * (rng.random(arcs) < 0.4) * 10.0 ** rng.integers(0, 7)
    capacity = np.where(rng.random(arcs) < 0.5, flow * rng.choice([1, 2, 2, 0.5]), INF)
    return LinearProgram(
        rng.integers(rng.choice([0, 1, -8]), 30, arcs), A, A @ flow, A @ flow, 0, capacity
    )


def big_m(seed):
    """Facility location, relaxed: a site ships at most M times the share of it that is open."""
    rng = np.random.default_rng(seed)
    sites, clients = rng.integers(2, 12, 2)
    demand = rng.uniform(1, 100, clients)
    served = sp.kron(np.ones((1, sites)), sp.eye_array(clients))
    shipped = sp.kron(sp.eye_array(sites), np.ones((1, clients)))
    A = sp.block_array([[served, None], [shipped, -(10.0 ** rng.integers(4, 13)) * np.eye(sites)]])
    c = np.r_[rng.uniform(1, 10, sites * clients), rng.uniform(100, 1e4, sites)]
    rows = np.r_[demand, np.full(sites, -INF)], np.r_[demand, np.zeros(sites)]
    return LinearProgram(c, A, *rows, 0, np.r_[np.full(sites * clients, INF), np.ones(sites)])


def wide_bounds(seed):
    """1e9 to 1e19 stands for a missing bound."""
    lp, far = planted(seed), 10.0 ** (9 + seed % 11)
    return replace(lp, col_lower=lp.col_lower.clip(-far), col_upper=lp.col_upper.clip(max=far))


def wide_sides(seed):
    lp, far = wide_bounds(seed), 10.0 ** (9 + seed % 11)
    return replace(lp, row_lower=lp.row_lower.clip(-far), row_upper=lp.row_upper.clip(max=far))


def reached_wide_bounds(seed):
    """Another objective, so that the optimum is often on those bounds."""
    lp = wide_bounds(seed)
    return replace(lp, c=np.random.default_rng(seed).normal(size=lp.c.size))


def huge_costs(seed):
    lp = covering(seed, 15, 25)
    dear = np.random.default_rng(seed).random(lp.c.size) < (0.1, 0.5, 1)[seed % 3]
    return replace(lp, c=np.where(dear, 1e12, 1) * lp.c)


def penalties(seed):
    """Each row may be broken, at a price of 1e6 to 1e12."""
    lp = planted(seed)
    m = lp.A.shape[0]
    return LinearProgram(
        np.r_[lp.c, np.full(2 * m, 10.0 ** (6 + seed % 7))],
        sp.hstack([lp.A, sp.eye_array(m), -sp.eye_array(m)]),
        lp.row_lower,
        lp.row_upper,
        np.r_[lp.col_lower, np.zeros(2 * m)],
        np.r_[lp.col_upper, np.full(2 * m, INF)],
    )


def tiny_coefficients(seed):
    """Entries of 1e-12 where the model means zero."""
    lp, rng = covering(seed, 15, 25), np.random.default_rng(seed)
    dust = 1e-12 * rng.normal(size=lp.A.shape) * (rng.random(lp.A.shape) < 0.2)
    equal = rng.random(15) < 0.5
    return replace(lp, A=lp.A + dust, row_upper=np.where(equal, lp.row_lower, INF))


def near_parallel_rows(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 10), rng.integers(10, 30)
    A = rng.normal(size=(m, n))
    A = np.r_[A, A + 10.0 ** -(3 + seed % 10) * rng.normal(size=(m, n))]
    b = A @ rng.uniform(0, 2, n)
    return LinearProgram(rng.uniform(1, 2, n), A, b, np.where(rng.random(2 * m) < 0.5, b, INF))


def with_budget(lp, budget):
    """The LP with a row that caps its objective."""
    rows = np.r_[lp.row_lower, -INF], np.r_[lp.row_upper, budget - lp.offset]
    return replace(lp, A=sp.vstack([lp.A, lp.c[None]]), row_lower=rows[0], row_upper=rows[1])


def with_sale(lp, price):
    """A covering LP that may sell any multiple of its demand: unbounded if that pays."""
    A = sp.hstack([lp.A, -lp.row_lower[:, None]])
    return LinearProgram(np.r_[lp.c, lp.offset - price], A, lp.row_lower)
