"""LPs in blocks, each with its labels, and the same as a BlockProgram."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp
from energy_models import capacity_expansion

from dfipm_backend import Block, BlockProgram, LinearProgram


def two_stage(seed, scenarios=12, plants=4, markets=6):
    """Build plants within a budget, and then ship to each scenario's markets, or pay a fine."""
    rng, routes = np.random.default_rng(seed), plants * markets
    leaves = sp.kron(sp.eye_array(plants), np.ones((1, markets)))
    reaches = sp.kron(rng.uniform(0.8, 1, (1, plants)), sp.eye_array(markets))
    ship = sp.block_array([[leaves, None], [reaches, sp.eye_array(markets)]])
    built = sp.vstack([-sp.eye_array(plants), sp.csr_array((markets, plants))])
    A = sp.block_array(
        [
            [rng.uniform(1, 2, (1, plants)), None],
            [sp.vstack([built] * scenarios), sp.block_diag([ship] * scenarios)],
        ]
    )
    demands = rng.uniform(10, 50, (scenarios, markets))
    lower = np.c_[np.full((scenarios, plants), -np.inf), demands].ravel()
    upper = np.c_[np.zeros((scenarios, plants)), demands].ravel()
    costs = np.c_[rng.uniform(1, 12, (scenarios, routes)), np.full(demands.shape, 60.0)]
    c = np.r_[rng.uniform(2, 6, plants), costs.ravel() / scenarios]
    labels = np.r_[np.zeros(plants, int), np.arange(1, scenarios + 1).repeat(routes + markets)]
    return LinearProgram(
        c, A, np.r_[-np.inf, lower], np.r_[50.0 * markets, upper], offset=7
    ), labels


def capped_expansion(seed, hours=48, sites=2, span=6):
    """With a cap on what the plants emit. Each block is `span` hours."""
    lp = capacity_expansion(seed, hours, sites, penalty=10.0)
    emitted = np.zeros(lp.c.size)
    emitted[: sites * hours] = 1
    cap = 0.5 * lp.row_upper[: sites * hours].sum()
    lp = with_row(lp, emitted, -np.inf, cap)
    return lp, np.r_[np.tile(1 + np.arange(hours) // span, 9 * sites), np.zeros(4 * sites, int)]


def with_row(lp, row, lower, upper):
    sides = {"row_lower": np.r_[lp.row_lower, lower], "row_upper": np.r_[lp.row_upper, upper]}
    return replace(lp, A=sp.vstack([lp.A, sp.csr_array(row[None])]), **sides, row_names=None)


def infeasible(lp, optimum):
    """No one block shows it: a row across all of them asks for less than the least cost."""
    return with_row(lp, lp.c, -np.inf, optimum - lp.offset - 0.05 * abs(optimum))


def unbounded(lp, labels, optimum):
    """A shared column scales every side up, and earns more than that costs.

    The LP's columns must have no bounds but zero, and its rows one side or two equal ones.
    """
    side = np.where(np.isfinite(lp.row_lower), lp.row_lower, lp.row_upper)
    price = optimum - lp.offset + 0.05 * abs(optimum)
    A = sp.hstack([lp.A, sp.csc_array(-side[:, None])])
    return LinearProgram(np.r_[lp.c, -price], A, lp.row_lower, lp.row_upper), np.r_[labels, 0]


def as_program(lp, labels):
    """Also the LP's row and column for each of the program's."""
    A, blocks = sp.csr_array(lp.A), range(labels.max() + 1)
    met = [set(labels[A.indices[A.indptr[i] : A.indptr[i + 1]]]) - {0} for i in range(A.shape[0])]
    row_labels = np.array([min(own) if len(own) == 1 else 0 for own in met])
    rows = [np.flatnonzero(row_labels == k) for k in blocks]
    columns = [np.flatnonzero(labels == k) for k in blocks]

    def cut(k):
        i, j = rows[k], columns[k]
        sides = lp.row_lower[i], lp.row_upper[i], lp.col_lower[j], lp.col_upper[j]
        return LinearProgram(lp.c[j], A[i][:, j], *sides, lp.offset / len(blocks), lp.maximize)

    functions = [
        partial(Block, cut(k), A[rows[k]][:, columns[0]], A[rows[0]][:, columns[k]])
        for k in blocks[1:]
    ]
    return BlockProgram(cut(0), functions), np.concatenate(rows), np.concatenate(columns)
