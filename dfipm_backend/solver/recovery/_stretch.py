"""Takes the common part out of nearly dependent long columns or rows, by a change of variables.

Long columns M are written as QR in 114 digits, with Q orthogonal. The LP then uses Qw, for new free
variables w and new equations Rx − w = 0. Rounding Q is harmless, as it is well conditioned, and R
is a small triangle that scaling can cope with. Rows are treated alike, on the transpose.
"""

from decimal import Decimal, localcontext
from itertools import compress

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Matrix, Offsets
from ..._base.minimisation import Minimisation
from ..._base.numerics.digits import CONTEXT, VANISHED
from ..._base.threads._watch import Watch
from ._long_lines import suspects

_MOST_WORK = 2e7  # products in 114 digits
_DEPENDENT = 1e-5  # of its length: a line this near the span of the others is worth the change
_INVOLVED = 1e-7  # of a near dependence: a line with a smaller part in it is left alone


def stretched(model: Minimisation, watch: Watch) -> sp.csc_array | None:
    """The new matrix, whose first rows and columns are the model's. None if there is no need."""
    m, n, start, row, value = model.A
    for by_rows in (False, True):
        if chosen := _nearly_dependent(model.A, by_rows):
            A = sp.csc_array((value, row, start), shape=(m, n))
            found = _stretch_columns(sp.csc_array(A.T) if by_rows else A, chosen, watch)
            if found is not None:
                return sp.csc_array(found.T) if by_rows else found
    return None


def _nearly_dependent(A: Matrix, by_rows: bool) -> list[int]:
    """The long lines that take part in a combination that nearly vanishes."""
    if (found := suspects(A, by_rows)) is None:
        return []
    lines, sketches = found
    products = sketches @ sketches.T
    lengths = np.sqrt(products.diagonal())
    squares, combinations = np.linalg.eigh(products / (lengths[:, None] * lengths))
    involved = np.abs(combinations[:, squares < _DEPENDENT**2]) > _INVOLVED
    return list(compress(lines, involved.any(axis=1)))


def _stretch_columns(A: sp.csc_array, chosen: list[int], watch: Watch) -> sp.csc_array | None:
    M = A[:, chosen]
    if len(chosen) * max(M.nnz, M.shape[0]) > _MOST_WORK:
        return None
    with localcontext(CONTEXT):
        Q, R, least = _orthogonalised(M.toarray(), watch)
    if least > _DEPENDENT:
        return None  # the dependence is exact, which does no harm
    rest = A @ sp.diags_array(np.isin(np.arange(A.shape[1]), chosen, invert=True).astype(float))
    links = sp.csc_array(R) @ sp.eye_array(A.shape[1], format="csr")[chosen]
    return sp.block_array([[rest, sp.csc_array(Q)], [links, -sp.eye_array(len(R))]], format="csc")


def _orthogonalised(M: np.ndarray, watch: Watch) -> tuple[np.ndarray, np.ndarray, float]:
    """Q and R by Gram and Schmidt, and the least share of a column that is new, zeros aside."""
    basis: list[tuple[Offsets, np.ndarray, Decimal]] = []  # the places and values of q, and qᵀq
    Q, R, least = np.zeros_like(M), np.zeros((M.shape[1], M.shape[1])), Decimal(1)
    for j, column in enumerate(M.T):
        rest = np.array(list(map(Decimal, column.tolist())))
        size = np.abs(rest).max()
        for i, (places, q, squares) in enumerate(basis):
            watch.check()
            if abs(share := q @ rest[places] / squares) > VANISHED * size:
                R[i, j] = share
                rest[places] -= share * q
        if (places := np.flatnonzero(np.abs(rest) > VANISHED * size)).size:
            largest = np.abs(rest[places]).max()
            q, least = rest[places] / largest, min(least, largest / size)
            Q[places, len(basis)], R[len(basis), j] = q, largest
            basis.append((places, q, q @ q))
    return Q[:, : len(basis)], R[: len(basis)], float(least)
