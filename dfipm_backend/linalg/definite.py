"""Tells whether a symmetric matrix is positive definite."""

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Matrix, Vector


def first_negative_pivot(between: Matrix, diagonal: Vector) -> int:
    """A column at which Cholesky's method fails, or −1. `between` is all but the diagonal."""
    if diagonal.min() <= 0:
        return int(diagonal.argmin())
    n, _, start, row, value = between
    if (np.bincount(row, np.abs(value), n) <= diagonal).all():
        return -1
    from scipy.sparse.linalg import splu

    whole = sp.csc_array(sp.csc_array((value, row, start), (n, n)) + sp.diags(diagonal))
    factor = splu(whole, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    failed = np.flatnonzero(factor.U.diagonal() <= 0)
    return int(np.argmax(factor.perm_c == failed[0])) if failed.size else -1
