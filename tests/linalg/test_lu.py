"""The updatable LU against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import make

from dfipm_backend._base.threads._watch import TimeLimit, Watch
from dfipm_backend.linalg import SparseLU, Team


@pytest.fixture
def team():
    with Team(1, Watch()) as team:
        yield team


def factored(A, team, least_pivot=1e-9):
    return SparseLU(make(np.zeros(A.shape[1]), A).A, team, least_pivot)


def scattered(rng, m, n, per_column):
    return rng.normal(size=(m, n)) * (rng.random((m, n)) < per_column / m)


def basis(A, lu):
    return np.hstack([A, -np.eye(len(A))[:, ::-1]])[:, lu.columns]


def assert_solves(A, lu, rng):
    B = basis(A, lu)
    b = np.column_stack([rng.normal(size=len(B)), np.eye(len(B))[rng.integers(len(B))]])
    for matrix, x in ((B, lu.solve(b)), (B.T, lu.solve(b, transposed=True))):
        assert abs(matrix @ x - b).max() <= 1e-10 * (1 + abs(x).max())


@pytest.mark.parametrize(
    ("m", "per_column"), [(1, 1), (7, 2), (60, 1), (60, 30), (300, 2), (300, 8), (1300, 1)]
)
def test_a_regular_matrix_is_its_own_basis(m, per_column, team):
    rng = np.random.default_rng(m)
    A = scattered(rng, m, m, per_column) + 2 * np.eye(m)[rng.permutation(m)]
    lu = factored(A, team)
    assert lu.rank == m and list(lu.columns) == list(range(m))
    assert_solves(A, lu, rng)


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_and_rank(seed, team):
    rng = np.random.default_rng(seed)
    m, n, inner = rng.integers(1, 260 if seed % 4 == 0 else 30, 3)
    whole = [np.round(scattered(rng, *shape, 2 + seed % 5)) for shape in ((m, inner), (inner, n))]
    A = whole[0] @ whole[1]
    lu = factored(A, team, 1e-7)
    assert lu.rank == np.linalg.matrix_rank(A)
    assert np.linalg.matrix_rank(basis(A, lu)) == m
    assert_solves(A, lu, rng)


@pytest.mark.parametrize("seed", range(4))
def test_long_lines_around_a_sparse_core(seed, team):
    """Whole entries cancel, and some long columns are sums of others."""
    rng, m = np.random.default_rng(seed), 500
    A = np.eye(m) + np.sign(scattered(rng, m, m, 0.5 * (seed % 4)))
    A[-3:] = rng.integers(-1, 2, (3, m))
    A[:, :4] = rng.integers(-1, 2, (m, 4))
    A[:, 4 : 4 + seed % 3] = A[:, : seed % 3] + A[:, 10:300].sum(axis=1, keepdims=True)
    lu = factored(A, team, 1e-7)
    assert lu.rank == np.linalg.matrix_rank(A) <= m - seed % 3
    assert_solves(A, lu, rng)


@pytest.mark.parametrize(("m", "per_column", "steps"), [(12, 4, 3000), (150, 3, 1500)])
def test_long_runs_of_updates(m, per_column, steps, team):
    rng = np.random.default_rng(m)
    A = np.hstack([np.eye(m), scattered(rng, m, 3 * m, per_column)])
    lu, longest = factored(A, team), 0
    for step in range(steps):
        column = rng.integers(A.shape[1])
        sizes = abs(lu.solve(A[:, column]))
        if sizes.max() > 0:
            lu.replace(rng.choice(np.flatnonzero(sizes > 0.3 * sizes.max())), column)
        longest = max(longest, lu.updates)
        if step % 10 == 0:
            assert_solves(A, lu, rng)
    assert longest > 15 and lu.rank == m


def test_long_updates_do_not_pile_up(team):
    """Each stores a whole row of the inverse of a chain, which the later ones hardly meet."""
    lu = factored(sp.eye_array(3000) - sp.eye_array(3000, k=1), team)
    for position in range(60):
        lu.replace(position, position)
        assert lu.updates < 30


def test_a_singular_update_is_refused_and_harms_nothing(team):
    A = np.array([[1.0, 0, 2], [0, 1, 0]])
    lu = factored(A[:, [0, 1, 2]], team)
    spare = ({0, 2} - set(lu.columns)).pop()
    with pytest.raises(ValueError, match="singular"):
        lu.replace(list(lu.columns).index(1), spare)
    with pytest.raises(IndexError):
        lu.replace(2, 0)
    with pytest.raises(ValueError, match="shape"):
        lu.solve(np.ones(3))
    assert_solves(A, lu, np.random.default_rng(0))


def test_empty_matrices(team):
    assert factored(np.zeros((0, 3)), team).solve(np.zeros(0)).size == 0
    assert list(factored(np.zeros((2, 0)), team).solve([1, 2])) == [-1, -2]


def test_the_watch_stops_a_factorisation():
    with Team(1, Watch(0)) as team, pytest.raises(TimeLimit):
        factored(sp.eye_array(5), team)
