"""Takes the common part out of nearly dependent long columns or rows, by a change of variables.

Long columns M are written as QR in 114 digits, with Q orthogonal. The LP then uses Qw, for new free
variables w and new equations Rx − w = 0. Rounding Q is harmless, as it is well conditioned, and R
is a small triangle that scaling can cope with. Rows are treated alike, on the transpose.
"""

from decimal import Decimal, localcontext

import numpy as np
import scipy.sparse as sp

from .._base._watch import Watch
from .._base.arrays import Mask, Offsets
from .._base.model import Model
from .digits import CANCELLED, CONTEXT

_LEAST_LENGTH = 100  # of the longest line; shorter ones are left to the precise simplex method
_LONG = 0.25  # of the longest line
_MOST_LINES = 64
_MOST_WORK = 2e7  # rows × lines², in 114 digits
_DEPENDENT = 1e-5  # of its length: a line this near the span of the others is worth the change
_INVOLVED = 1e-7  # of a near dependence: a line with a smaller part in it is left alone


def stretched(model: Model, watch: Watch) -> sp.csc_array | None:
    """The new matrix, whose first rows and columns are the model's. None if there is no need."""
    m, n, start, row, value = model.A
    columns, rows = _long(np.diff(start)), _long(np.bincount(row, minlength=m))
    if not columns.size and not rows.size:
        return None
    A = sp.csc_array((value, row, start), shape=(m, n))
    if columns.size and (by_columns := _stretch_columns(A, columns, watch)) is not None:
        return by_columns
    by_rows = _stretch_columns(sp.csc_array(A.T), rows, watch) if rows.size else None
    return None if by_rows is None else sp.csc_array(by_rows.T)


def _long(lengths: Offsets) -> Offsets:
    """The few lines that are far longer than the rest, if there are such."""
    longest = lengths.max(initial=0)
    long = np.flatnonzero(lengths >= _LONG * longest)
    return long if longest >= _LEAST_LENGTH and 1 < long.size <= _MOST_LINES else long[:0]


def _stretch_columns(A: sp.csc_array, long: Offsets, watch: Watch) -> sp.csc_array | None:
    chosen = long[_nearly_dependent(A[:, long])]
    if not 0 < A.shape[0] * chosen.size**2 <= _MOST_WORK:
        return None
    with localcontext(CONTEXT):
        Q, R, least = _orthogonalised(A[:, chosen].toarray(), watch)
    if least > _DEPENDENT:
        return None  # the dependence is exact, which does no harm
    rest = A @ sp.diags_array(np.isin(np.arange(A.shape[1]), chosen, invert=True).astype(float))
    links = sp.csc_array(R) @ sp.eye_array(A.shape[1], format="csr")[chosen]
    return sp.block_array([[rest, sp.csc_array(Q)], [links, -sp.eye_array(len(R))]], format="csc")


def _nearly_dependent(M: sp.csc_array) -> Mask:
    """Which columns take part in a combination that nearly vanishes."""
    M.data = M.data / np.repeat(
        np.maximum.reduceat(np.abs(M.data), M.indptr[:-1]), np.diff(M.indptr)
    )
    products = (M.T @ M).toarray()
    lengths = np.sqrt(products.diagonal())
    squares, combinations = np.linalg.eigh(products / np.outer(lengths, lengths))
    return np.any(np.abs(combinations[:, squares < _DEPENDENT**2]) > _INVOLVED, axis=1)


def _orthogonalised(M: np.ndarray, watch: Watch) -> tuple[np.ndarray, np.ndarray, float]:
    """Q and R by Gram and Schmidt, and the least share of a column that is new, zeros aside."""
    basis: list[tuple[np.ndarray, Decimal]] = []
    R, least = np.zeros((M.shape[1], M.shape[1])), Decimal(1)
    for j, column in enumerate(M.T):
        rest = np.array(list(map(Decimal, column.tolist())))
        size = np.abs(rest).max()
        for i, (q, squares) in enumerate(basis):
            watch.check()
            if abs(share := q @ rest / squares) > CANCELLED * size:
                R[i, j], rest = share, rest - share * q
        if (largest := np.abs(rest).max()) > CANCELLED * size:
            R[len(basis), j], least = largest, min(least, largest / size)
            q = np.where(np.abs(rest) > CANCELLED * size, rest / largest, Decimal(0))
            basis.append((q, q @ q))
    return np.array([q for q, _ in basis], float).T, R[: len(basis)], float(least)
