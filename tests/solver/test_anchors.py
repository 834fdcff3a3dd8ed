"""Columns knocked out of a `Model` one after another, and each put back."""

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.optimize import linprog

import dfipm_backend as dfipm


def network(rng, nodes=25, arcs=150):
    """The largest circulation through arc 0. Most reduced costs are zero."""
    tails = rng.integers(nodes, size=arcs)
    heads = (tails + rng.integers(1, nodes, arcs)) % nodes
    A = sp.csc_array(np.eye(nodes)[:, heads] - np.eye(nodes)[:, tails])
    upper = np.r_[1000, rng.uniform(1, 9, arcs - 1)]
    return dfipm.LinearProgram(np.eye(arcs)[0], A, 0, 0, 0, upper, maximize=True)


@pytest.mark.parametrize("seed", range(4))
def test_knockouts(seed):
    rng = np.random.default_rng(seed)
    lp = network(rng)
    model = dfipm.Model(lp)
    whole, spared = model.solve(), 0
    for _ in range(40):
        j, level = int(rng.integers(lp.c.size)), rng.choice([0, 0, 0.5, 1])
        side = level * lp.col_upper[j]
        model.set_bounds(j, side, side)
        result, now = model.solve(), model.lp
        best = linprog(-lp.c, None, None, lp.A, lp.row_lower, np.c_[now.col_lower, now.col_upper])
        assert result.status == ("infeasible" if best.status else "optimal")
        assert best.status or result.objective == approx(-best.fun)
        if whole.x[j] == side:  # whatever came between
            assert result.pivots == result.iterations == 0
            spared += 1
        result.x[:] = np.nan  # The model keeps its own.
        model.set_bounds(j, 0, lp.col_upper[j])
    assert spared
