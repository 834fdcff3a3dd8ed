"""LPs as floating point leaves them, with round-off where zero was meant."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

PLACES = ("costs", "sides", "matrix")


def dusted(lp, place, size, seed=0):
    """In the zero costs, in the zero sides of rows, or in a tenth as many new entries."""
    rng, (m, n) = np.random.default_rng(seed), lp.A.shape
    if place == "costs":
        return replace(lp, c=np.where(lp.c == 0, size * rng.uniform(-1, 1, n), lp.c))
    if place == "sides":
        dust = size * rng.uniform(-1, 1, m)
        lower, upper = (np.where(side == 0, dust, side) for side in (lp.row_lower, lp.row_upper))
        return replace(lp, row_lower=lower, row_upper=upper)
    count = max(lp.A.nnz // 10, 1)
    where = rng.integers(m, size=count), rng.integers(n, size=count)
    return replace(lp, A=lp.A + sp.coo_array((size * rng.uniform(-1, 1, count), where), (m, n)))
