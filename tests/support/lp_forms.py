"""Seeded LPs and equivalent forms of an LP, as the pipeline's Minimisation."""

import numpy as np
import scipy.sparse as sp

from dfipm_backend import LinearProgram
from dfipm_backend._base.arrays import Matrix
from dfipm_backend._base.minimisation import Minimisation

INF = np.inf


def make(c, A, row_lower=-INF, row_upper=INF, col_lower=0.0, col_upper=INF, offset=0.0):
    """A Minimisation whose arrays are read-only."""
    A = sp.csc_array(A, dtype=float)
    m, n = A.shape

    def frozen(values, length, dtype=float):
        array = np.array(np.broadcast_to(values, length), dtype)
        array.flags.writeable = False
        return array

    start, row = frozen(A.indptr, n + 1, np.int32), frozen(A.indices, A.nnz, np.int32)
    matrix = Matrix(m, n, start, row, frozen(A.data, A.nnz))
    sides = frozen(row_lower, m), frozen(row_upper, m), frozen(col_lower, n), frozen(col_upper, n)
    return Minimisation(frozen(c, n), matrix, *sides, offset)


def sparse(model):
    A = model.A
    return sp.csc_array((A.value, A.row, A.start), shape=(A.rows, A.columns), copy=True)


def as_lp(model, maximize=False):
    """With `maximize`, the same LP with its objective negated."""
    sign = -1 if maximize else 1
    sides = model.row_lower, model.row_upper, model.col_lower, model.col_upper
    return LinearProgram(sign * model.c, sparse(model), *sides, sign * model.offset, maximize)


def as_model(lp):
    sign = -1 if lp.maximize else 1
    sides = lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper
    return make(sign * lp.c, lp.A, *sides, sign * lp.offset)


def random_sides(rng, centre):
    """Every kind of side, around a centre and often touching it."""
    count = len(centre)
    kind = rng.choice(5, count, p=rng.dirichlet([3, 2, 2, 2, 0.7]))
    lower = centre - rng.integers(0, 3, count) * (kind != 3)
    upper = centre + rng.integers(0, 3, count) * (kind != 3)
    return np.where(np.isin(kind, (1, 4)), -INF, lower), np.where(kind % 4 == 0, INF, upper)


def random_lp(seed, largest=6):
    """A degenerate LP in small integers, with parallel lines. About half have an optimum."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, largest + 1, 2)
    density = rng.uniform(1.5, 4) / max(m, n)
    A = rng.integers(1, 4, (m, n)) * rng.choice([-1, 1], (m, n)) * (rng.random((m, n)) < density)
    if seed % 2 and n >= 3:  # no short rows, or singletons would leave the other rules little to do
        for row in A:
            row[rng.choice(n, rng.integers(2, 4), replace=False)] = rng.choice([-2, -1, 1, 1])
    for lines in (A, A.T):
        for _ in range(rng.integers(0, 2 + largest // 8)):
            lines[rng.integers(len(lines))] = rng.choice([-2, -1, 1, 3]) * rng.choice(lines)
    x = rng.integers(-2, 3, n)
    columns = random_sides(rng, x)
    if seed % 2:
        columns = columns[0], columns[1] + rng.integers(1, 9, n)
    rows = random_sides(rng, A @ x + (rng.random() < 0.3) * rng.integers(-2, 3, m))
    c = rng.integers(-2, 3, n) * (rng.random(n) < 0.7)
    if rng.random() < 0.6:

        def feasible_dual(lower, upper):
            dual = rng.integers(-2, 3, len(lower))
            return dual * np.isfinite(np.where(dual > 0, lower, upper))

        c = A.T @ feasible_dual(*rows) + feasible_dual(*columns)
    return make(c, A, *rows, *columns, offset=1.0)


def rescaled(model, seed):
    rng = np.random.default_rng(seed)
    r, s = 10 ** rng.uniform(-2, 2, model.A.rows), 10 ** rng.uniform(-2, 2, model.A.columns)
    A = sp.diags_array(r) @ sparse(model) @ sp.diags_array(s)
    sides = r * model.row_lower, r * model.row_upper, model.col_lower / s, model.col_upper / s
    return make(s * model.c, A, *sides, model.offset)


def bounds_as_rows(model):
    """The LP as CVXPY sends it: free variables, and an inequality row for each finite bound."""
    eye = sp.eye_array(model.A.columns, format="csr")
    low, up = np.isfinite(model.col_lower), np.isfinite(model.col_upper)
    A = sp.vstack([sparse(model), -eye[low], eye[up]])
    lower = np.r_[model.row_lower, np.full(low.sum() + up.sum(), -INF)]
    upper = np.r_[model.row_upper, -model.col_lower[low], model.col_upper[up]]
    return make(model.c, A, lower, upper, -INF, INF, model.offset)


def dual_of(model):
    """The dual as a minimisation, with a free variable for each equation."""
    lines = sp.hstack([sparse(model).T, sp.eye_array(model.A.columns)], format="csc")
    lower, upper = np.r_[model.row_lower, model.col_lower], np.r_[model.row_upper, model.col_upper]
    low, up = np.isfinite(lower), np.isfinite(upper) & (lower != upper)
    A = sp.hstack([lines[:, low], -lines[:, up]])
    least = np.r_[np.where(lower == upper, -INF, 0)[low], np.zeros(up.sum())]
    return make(np.r_[-lower[low], upper[up]], A, model.c, model.c, least, INF, -model.offset)


def shuffled(model, seed):
    rng = np.random.default_rng(seed)
    r, s = rng.permutation(model.A.rows), rng.permutation(model.A.columns)
    sides = model.row_lower[r], model.row_upper[r], model.col_lower[s], model.col_upper[s]
    return make(model.c[s], sparse(model)[r][:, s], *sides, model.offset)
