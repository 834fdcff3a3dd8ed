"""Dependent equations, against the rank in dense algebra."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import make, sparse
from presolve_checks import prove, reduce


def marginals(side, axes):
    """The rows that sum a cube of variables along each of its axes."""
    eye, ones = sp.eye_array(side), np.ones((1, side))
    blocks = []
    for summed in range(axes):
        factors = [ones if axis == summed else eye for axis in range(axes)]
        blocks.append(list(itertools.accumulate(factors, sp.kron))[-1])
    return sp.vstack(blocks).toarray()


def with_point(A, rng):
    b = A @ rng.integers(1, 4, A.shape[1])
    return make(rng.normal(size=A.shape[1]), A, b, b, 0, 4)


@pytest.mark.parametrize(("side", "axes"), [(5, 2), (4, 3), (6, 3), (3, 4)])
def test_transport_tables_keep_only_their_rank(side, axes):
    rng = np.random.default_rng(0)
    A = marginals(side, axes)
    A = rng.permutation(A * rng.choice([-3, 0.375, 7, 2.0**-9], (len(A), 1)))
    model = with_point(A, rng)
    left = sparse(reduce(model).model).toarray()
    assert 0 < len(left) == np.linalg.matrix_rank(left)
    assert prove(model) == "optimal"


def test_rank_is_never_lost():
    """A few more columns tie some of the free rows, and some sides contradict the others."""
    removed = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        A = marginals(5, 3)
        more = rng.integers(-3, 4, (len(A), seed % 8)) * (rng.random((len(A), seed % 8)) < 0.3)
        model = with_point(np.hstack([A, more]), rng)
        if seed % 5 == 0:
            b = model.row_lower + (np.arange(len(A)) == seed)
            model = model._replace(row_lower=b, row_upper=b)
        presolved = reduce(model)
        ranks = [
            np.linalg.matrix_rank(np.c_[sparse(lp).toarray(), lp.row_lower])
            for lp in (model, presolved.model)
        ]
        assert ranks[0] == ranks[1], seed
        if more.size and "dependent equations" in presolved.counts:
            assert presolved.model.A.rows == ranks[0]
            removed += 1
    assert removed > 10


def test_an_equation_that_is_dependent_but_for_its_last_bit_stays():
    A = marginals(5, 2)
    model = with_point(A, np.random.default_rng(0))
    A[0, 0] += 2.0**-52
    assert reduce(make(model.c, A, model.row_lower, model.row_upper, 0, 4)).model.A.rows == len(A)
