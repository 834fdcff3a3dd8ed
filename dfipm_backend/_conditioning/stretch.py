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
_MOST_LONG = 64
_FLAT = 1e-4  # a long line whose entries vary so little may nearly be a sum of shorter ones,
_LEAST_SHORT, _MOST_SHORT = 3, 512  # of at least this length, and at most this many
_MOST_WORK = 2e7  # products in 114 digits
_SKETCH = 16  # rows for each line, in the search for a dependence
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
    return long if longest >= _LEAST_LENGTH and long.size <= _MOST_LONG else long[:0]


def _suspects(A: sp.csc_array, long: Offsets) -> Offsets:
    """The long columns, with the short ones if a long one is flat. The shortest come first."""
    lengths = np.diff(A.indptr)
    sizes = (np.abs(A.data[A.indptr[j] : A.indptr[j + 1]]) for j in long)
    if any(0 < np.ptp(size) < _FLAT * size[0] for size in sizes):
        more = np.flatnonzero(lengths >= _LEAST_SHORT)
        long = more if more.size <= _MOST_SHORT else long
    return long[np.argsort(lengths[long], kind="stable")]


def _stretch_columns(A: sp.csc_array, long: Offsets, watch: Watch) -> sp.csc_array | None:
    if (suspects := _suspects(A, long)).size < 2:
        return None
    chosen = suspects[_nearly_dependent(A[:, suspects])]
    M = A[:, chosen]
    if not 0 < chosen.size * max(M.nnz, M.shape[0]) <= _MOST_WORK:
        return None
    with localcontext(CONTEXT):
        Q, R, least = _orthogonalised(M.toarray(), watch)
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
    if (m := M.shape[0]) > (kept := _SKETCH * M.shape[1]):
        # Sums of rows with random weights keep lengths and angles, nearly.
        weights = np.random.default_rng(0).normal(size=m)
        M = sp.csc_array((weights, np.arange(m) % kept, np.arange(m + 1))) @ M
    products = (M.T @ M).toarray()
    lengths = np.sqrt(products.diagonal())
    squares, combinations = np.linalg.eigh(products / np.outer(lengths, lengths))
    return np.any(np.abs(combinations[:, squares < _DEPENDENT**2]) > _INVOLVED, axis=1)


def _orthogonalised(M: np.ndarray, watch: Watch) -> tuple[np.ndarray, np.ndarray, float]:
    """Q and R by Gram and Schmidt, and the least share of a column that is new, zeros aside."""
    basis: list[tuple[Offsets, np.ndarray, Decimal]] = []  # the places and values of q, and qᵀq
    Q, R, least = np.zeros_like(M), np.zeros((M.shape[1], M.shape[1])), Decimal(1)
    for j, column in enumerate(M.T):
        rest = np.array(list(map(Decimal, column.tolist())))
        size = np.abs(rest).max()
        for i, (places, q, squares) in enumerate(basis):
            watch.check()
            if abs(share := q @ rest[places] / squares) > CANCELLED * size:
                R[i, j] = share
                rest[places] -= share * q
        if (places := np.flatnonzero(np.abs(rest) > CANCELLED * size)).size:
            largest = np.abs(rest[places]).max()
            q, least = rest[places] / largest, min(least, largest / size)
            Q[places, len(basis)], R[len(basis), j] = q, largest
            basis.append((places, q, q @ q))
    return Q[:, : len(basis)], R[: len(basis)], float(least)
