"""Seeded families of small LPs on which small residuals say little about the answer."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from lp_families import fit
from lp_forms import INF, as_lp, as_model, dual_of

from dfipm_backend import LinearProgram

# The origin and the step of a raw abscissa, and the highest power that people would fit.
_SCALES = [
    (1.7e9, 1, 1),  # Unix seconds
    (1.7e9, 60, 2),
    (1.7e12, 1, 1),  # milliseconds
    (1990, 1, 4),  # years
    (738000, 1, 2),  # day numbers
    (5.4e6, 0.5, 2),  # map coordinates
    (8.3e7, 0.01, 1),  # meter totals
    (48.137, 1e-5, 2),  # latitudes
]


def readings(seed, m=None):
    """Powers of a raw abscissa, and what was read there."""
    rng = np.random.default_rng(seed)
    origin, step, degree = _SCALES[seed % len(_SCALES)]
    degree = rng.integers(1, degree + 1)
    k = np.cumsum(rng.integers(1, 4, m or rng.integers(degree + 2, 11)))
    noise = rng.normal(size=k.size) * rng.choice([0, 0.3, 1, 1])
    values = (20 + rng.normal() * k + 0.1 * rng.normal() * k**2 / k.size + noise).round(1)
    return np.vander(origin + step * k.astype(float), degree + 1, increasing=True), values


def minimax(seed, m=None):
    X, b = readings(seed, m)
    return fit(X, b, np.ones((b.size, 1)))


def least_deviations(seed, m=None):
    X, b = readings(seed, m)
    return fit(X, b, np.eye(b.size))


def split_quantile(seed, m=None):
    """Equations, with each coefficient and each error a difference of two nonnegative parts."""
    X, b = readings(seed, m)
    c = np.r_[np.zeros(2 * X.shape[1]), np.repeat([0.9, 0.1], b.size)]
    return LinearProgram(c, np.c_[X, -X, np.eye(b.size), -np.eye(b.size)], b, b)


def split_minimax(seed, m=None):
    X, b = readings(seed, m)
    return replace(fit(np.c_[X, -X], b, np.ones((b.size, 1))), col_lower=0)


def dual_minimax(seed, m=None):
    return as_lp(dual_of(as_model(minimax(seed, m))))


def dual_deviations(seed, m=None):
    X, b = readings(seed, m)
    return LinearProgram(b, X.T, 0, 0, -1, 1, maximize=True)


def band(seed, m=None):
    """Is there a curve within a given distance of every reading?"""
    X, b = readings(seed, m)
    width = np.random.default_rng(seed).choice([0.125, 0.5, 1, 2, 4])
    return LinearProgram(np.zeros(X.shape[1]), X, b - width, b + width, -INF)


def dual_band(seed, m=None):
    """Unbounded where the band is empty."""
    return as_lp(dual_of(as_model(band(seed, m))))


def envelope(seed):
    """The lowest curve above the readings, at one abscissa. Beyond them it is often unbounded."""
    X, b = readings(seed)
    k = np.random.default_rng(seed).integers(b.size)
    return LinearProgram(X[k], np.delete(X, k, 0), np.delete(b, k), INF, -INF)


def _twins(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 4), rng.integers(7, 11)
    A = rng.normal(size=(m, n))
    return rng, np.r_[A, A + 10.0 ** -(6 + seed % 8) * rng.normal(size=(m, n))]


def parallel_rows(seed):
    rng, A = _twins(seed)
    b = A @ rng.uniform(0, 2, A.shape[1])
    upper = np.where(rng.random(b.size) < 0.6, b, INF)
    return LinearProgram(rng.uniform(1, 2, A.shape[1]), A, b, upper)


def parallel_columns(seed):
    return as_lp(dual_of(as_model(parallel_rows(seed))))


def thin_cone(seed):
    """Nearly opposite rows, which may leave a sliver of improving directions."""
    rng, A = _twins(seed)
    A[len(A) // 2 :] *= -1
    return LinearProgram(rng.normal(size=A.shape[1]) + 0.5, A, -INF, rng.uniform(-0.5, 1, len(A)))


def benign(rows, seed=0):
    """A banded LP in whole numbers, with its planted optimal x."""
    rng, n = np.random.default_rng(seed), 3 * rows // 2
    i = np.repeat(np.arange(rows), 4)
    j = np.clip(i * n // rows + rng.integers(-20, 20, i.size), 0, n - 1)
    entries = rng.integers(1, 5, i.size) * rng.choice([-1.0, 1], i.size)
    B = sp.csc_array((entries, (i, j)), (rows, n))
    x = rng.integers(1, 9, n) * (rng.random(n) < 0.6)
    c = B.T @ rng.integers(-8, 9, rows) + rng.integers(0, 9, n) * (x == 0)
    return LinearProgram(c, B, B @ x, B @ x, offset=-c @ x), x


def tied(lp, large, x):
    """Both LPs in one, whose verdict and optimum are those of the first.

    One equation sets the sum of some columns of each to the difference of two new columns.
    """
    n = lp.c.size
    tie = np.r_[np.ones(min(n, 3)), np.zeros(max(n - 3, 0)), np.arange(x.size) % 300 == 0, -1, 1]
    A = sp.vstack([sp.block_diag([lp.A, large.A, sp.csc_array((0, 2))]), sp.csr_array([tie])])
    sense = -1 if lp.maximize else 1
    return LinearProgram(
        np.r_[lp.c, sense * large.c, 0, 0],
        A,
        np.r_[lp.row_lower, large.row_lower, 0],
        np.r_[lp.row_upper, large.row_upper, 0],
        np.r_[lp.col_lower, large.col_lower, 0, 0],
        np.r_[lp.col_upper, large.col_upper, INF, INF],
        lp.offset + sense * large.offset,
        lp.maximize,
    )


FITS = [minimax, least_deviations, split_quantile, split_minimax, dual_minimax, dual_deviations]
FAMILIES = [*FITS, band, dual_band, envelope, parallel_rows, parallel_columns, thin_cone]
