"""Seeded small QPs whose P is exactly semidefinite, with every verdict among them."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm
from scipy.optimize import linprog

from dfipm_backend import QuadraticProgram


def small_qp(seed, most=6):
    """In whole numbers, so that many are degenerate. Some have no rows, and some are maximised."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, most + 1), rng.integers(0, most)
    F = rng.integers(-3, 4, (rng.integers(1, n + 2), n)) * (rng.random(n) < 0.8)
    F *= rng.random(F.shape) < rng.choice([0.4, 1])
    P = np.diag(abs(F[0])) if rng.random() < 0.25 else F.T @ F
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < rng.choice([0.4, 0.8]))
    x = rng.integers(-3, 4, n)
    rows = _sides(rng, A @ x + rng.integers(-4, 5, m) * (rng.random() < 0.3), 0.05)
    sign = rng.choice([1, 1, -1])
    c, columns = rng.integers(-6, 7, n), _sides(rng, x, 0.3, 0.07)
    return QuadraticProgram(sign * P, c, A, *rows, *columns, rng.integers(-9, 9), bool(sign < 0))


def _sides(rng, value, free, fixed=0.25):
    size, kind = value.size, rng.random(value.size)
    lower = np.where(rng.random(size) < 0.7, value - rng.integers(0, 4, size), -np.inf)
    upper = np.where(rng.random(size) < 0.4, value + rng.integers(0, 4, size), np.inf)
    lower[kind < free], upper[kind < free] = -np.inf, np.inf
    lower[kind > 1 - fixed] = upper[kind > 1 - fixed] = value[kind > 1 - fixed]
    return lower, upper


def in_other_units(qp, seed, bits=13):
    """Each row, each column and the objective is scaled by a power of two, which is exact."""
    rng = np.random.default_rng(seed)
    rows, columns, unit = (2.0 ** rng.integers(-bits, bits + 1, size) for size in (*qp.A.shape, ()))
    return replace(
        qp,
        P=unit * columns[:, None] * qp.P.toarray() * columns,
        c=unit * columns * qp.c,
        A=rows[:, None] * qp.A.toarray() * columns,
        row_lower=rows * qp.row_lower,
        row_upper=rows * qp.row_upper,
        col_lower=qp.col_lower / columns,
        col_upper=qp.col_upper / columns,
    )


def lopsided(qp, seed, bits=30):
    """P is far larger or smaller than the costs, so the optimum is very near or very far."""
    return replace(qp, P=qp.P * 2.0 ** np.random.default_rng(seed).integers(-bits, bits + 1))


def nearly_singular(qp, seed):
    """A tiny ridge bounds the QP, perhaps very far out."""
    ridge = 2.0 ** -np.random.default_rng(seed).integers(10, 34) * np.eye(qp.c.size)
    return replace(qp, P=qp.P.toarray() + (-ridge if qp.maximize else ridge))


def polynomial_fit(seed):
    """By the normal equations, whose condition reaches 1e14. Some have bounds."""
    rng = np.random.default_rng(seed)
    degree = rng.integers(2, 7)
    t = rng.uniform(0, 1, 40) + rng.choice([0, 1, 3, 10, 30]) * 4.0 ** (2 - degree)
    X, b = np.vander(t, degree + 1), rng.normal(size=t.size) * 10 ** rng.uniform(0, 3)
    lower = np.where(rng.random(degree + 1) < rng.choice([0, 0.3]), 0, -np.inf)
    P = X.T @ X
    P += np.diag(P.diagonal()) * 1e-14  # or its round-off could leave it indefinite
    return QuadraticProgram(P, -X.T @ b, col_lower=lower, offset=b @ b / 2)


def stiff_smoothing(seed, bits=42, n=8):
    """Hodrick and Prescott's filter, with a weight of up to 2**bits on the second differences."""
    rng = np.random.default_rng(seed)
    D, y = np.diff(np.eye(n), 2, axis=0), 10 * rng.normal(size=n).cumsum() + rng.normal(0, 100)
    P = np.eye(n) + 2.0 ** rng.integers(20, bits + 1) * D.T @ D
    return QuadraticProgram(P, -y, col_lower=rng.choice([-np.inf, np.median(y)]), offset=y @ y / 2)


def with_squares(lp, count=1):
    """The same verdict and optimum, with further columns that each cost ½(x − 1)²."""
    (m, n), sign, ones = lp.A.shape, -1 if lp.maximize else 1, np.ones(count)
    P = sign * sp.diags_array(np.r_[np.zeros(n), ones])
    A = sp.hstack([lp.A, sp.csc_array((m, count))])
    columns = np.r_[lp.col_lower, 0 * ones], np.r_[lp.col_upper, np.inf * ones]
    sides = lp.row_lower, lp.row_upper, *columns
    offset = lp.offset + sign * count / 2
    return QuadraticProgram(P, np.r_[lp.c, -sign * ones], A, *sides, offset, lp.maximize)


def with_ridge(lp, seed):
    """A ridge that may be too slight to matter, except very far out."""
    weight = (-1 if lp.maximize else 1) * 2.0 ** -np.random.default_rng(seed).integers(10, 100)
    sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    return QuadraticProgram(weight * np.eye(lp.c.size), lp.c, lp.A, *sides, lp.offset, lp.maximize)


def calmest_springs(seed, slack, masses=6, steps=20):
    """The least energy of a chain of masses, with their peak held to 1 + slack of its least.

    So near the edge, the duals are about a million times the costs.
    """
    n, rng = 2 * masses, np.random.default_rng(seed)
    rates = np.zeros((n + 1, n + 1))
    rates[:masses, masses:n], rates[masses, n] = np.eye(masses), 1
    rates[masses:n, :masses] = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    step = expm(rates / 2)[:n]
    motion = sp.eye(steps * n) - sp.kron(sp.eye(steps, k=-1), step[:, :n])
    A = sp.hstack([motion, -sp.kron(sp.eye(steps), step[:, n:])])
    b = np.r_[step[:, :n] @ rng.normal(size=n), np.zeros(steps * n - n)]
    places = np.flatnonzero(np.arange(steps * n) % n < masses)[4 * masses :]
    limits = np.r_[np.full(steps * n, np.inf), np.full(steps, 0.5)]

    picks, ones = sp.eye(limits.size, format="csr")[places], np.ones((places.size, 1))
    peak = linprog(
        np.r_[np.zeros(limits.size), 1],
        sp.bmat([[picks, -ones], [-picks, -ones]]),
        np.zeros(2 * places.size),
        sp.hstack([A, np.zeros((b.size, 1))]),
        b,
        np.c_[np.r_[-limits, 0], np.r_[limits, np.inf]],
    ).fun
    limits[places] = (1 + slack) * peak
    return QuadraticProgram(
        2 * sp.eye(limits.size), np.zeros(limits.size), A, b, b, -limits, limits
    )
