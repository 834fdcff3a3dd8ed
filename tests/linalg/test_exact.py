"""Elimination modulo a prime, against elimination in fractions."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from dfipm_backend._base.arrays import Matrix
from dfipm_backend._base.threads._watch import Watch
from dfipm_backend.linalg import independent_columns


def rank(A):
    rows, found = [list(map(Fraction, row)) for row in A], 0
    while rows:
        if any(top := rows.pop()):
            found, j = found + 1, next(j for j, entry in enumerate(top) if entry)
            rows = [
                [a - row[j] / top[j] * b for a, b in zip(row, top, strict=True)] for row in rows
            ]
    return found


def independent(A):
    every = (np.ones(size, bool) for size in A.shape)
    return independent_columns(Matrix.of(A), *every, Watch())


@pytest.mark.parametrize("seed", range(60))
def test_any_shape_rank_and_scale(seed):
    rng = np.random.default_rng(seed)
    m, n, inner = rng.integers(1, 14, 3)
    left, right = (rng.integers(-3, 4, s) * (rng.random(s) < 0.4) for s in ((m, inner), (inner, n)))
    A = left @ right + 0.1 * (rng.random((m, n)) < 0.03)
    A = np.ldexp(A, rng.integers(-500, 500, (m, 1)) + rng.integers(-500, 500, n))
    rows, columns = rng.random(m) < 0.9, rng.random(n) < 0.9
    part, others = A[rows] * columns, 1 - np.eye(n)
    expected = [rank(part * others[j]) < rank(part) for j in range(n)]
    assert list(independent_columns(Matrix.of(A), rows, columns, Watch())) == expected


def test_the_last_bit_and_the_least_double_count():
    assert not independent(np.array([[0.1, 0.7], [0.2, 1.4]])).any()
    assert independent(np.array([[0.1, 0.7], [0.3, 2.1]])).all()
    assert independent(np.array([[1, -1, 0], [0, 1, -1], [1e308, -1e308, 5e-324]])).all()


@pytest.mark.parametrize("leak", [0, 1])
def test_a_grid_with_a_dense_row(leak):
    path = sp.diags_array([-np.ones(59), np.ones(59)], offsets=[0, 1], shape=(59, 60))
    grid = sp.kronsum(path.T @ path, path.T @ path)
    A = sp.vstack([grid, sp.csr_array(np.r_[leak - 3599.0, np.ones(3599)][np.newaxis])])
    assert (independent(A) == leak).all()
