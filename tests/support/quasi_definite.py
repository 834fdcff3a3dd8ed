"""Patterns that lead the sparse LDLᵀ down each of its paths, and dense algebra to check it."""

import numpy as np
import scipy.sparse as sp
from lp_forms import make


def compressed(A):
    return make(0, A).A


def scattered(m, n, per_column, seed=0):
    rng = np.random.default_rng(seed)
    places = rng.integers(m, size=n * per_column), np.repeat(np.arange(n), per_column)
    return sp.csc_array((rng.normal(size=n * per_column), places), (m, n))


def dense(m, n):
    return sp.csc_array(np.random.default_rng(0).normal(size=(m, n)))


def grid(side, dimensions=2):
    """The incidence matrix of a grid: a row for each point, and a column for each edge."""
    path = sp.eye_array(side, side - 1) - sp.eye_array(side, side - 1, k=-1)
    return sp.hstack(
        [
            sp.kron(sp.kron(sp.eye_array(side**k), path, "coo"), sp.eye_array(side**rest), "coo")
            for k, rest in enumerate(reversed(range(dimensions)))
        ],
        format="csc",
    )


PATTERNS = {
    "empty": sp.csc_array((0, 0)),
    "no rows": sp.csc_array((0, 4)),
    "no columns": sp.csc_array((4, 0)),
    "no entries": sp.csc_array((3, 5)),
    "one entry": dense(1, 1),
    "chain": grid(300, 1),
    "grid": grid(15),
    "very sparse": scattered(200, 300, 2),
    "dense leaves": dense(40, 300),
    "wide panels": dense(270, 290),
    "tall panels": scattered(750, 900, 7),
    "dense columns": sp.hstack([scattered(400, 500, 2), dense(400, 3)]),
    "dense rows": sp.vstack([scattered(400, 500, 2), dense(3, 500)]),
    "tall": scattered(30, 600, 8).T,
    "separate blocks": sp.block_diag([scattered(50, 70, 6, seed) for seed in range(8)]),
}


def augmented(A, magnitudes):
    """[−P Aᵀ; A Q], dense."""
    n = A.shape[1]
    K = np.diag(np.r_[-magnitudes[:n], magnitudes[n:]])
    K[n:, :n] = A.toarray()
    K[:n, n:] = K[n:, :n].T
    return K


def column_counts(pattern, order):
    """The entries below the diagonal in each column of L, by eliminating one node at a time."""
    filled = pattern[np.ix_(order, order)] != 0
    counts = np.zeros(len(order), int)
    for k in range(len(order)):
        below = k + 1 + np.flatnonzero(filled[k, k + 1 :])
        filled[below] |= filled[k]
        counts[k] = below.size
    return counts
