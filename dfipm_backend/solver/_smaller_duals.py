"""Looks for duals that prove an optimum without being huge.

Undoing presolve can pile duals up along a chain of rows, where a vertex's may be plain. Only the
rows around the huge ones are solved again. The others keep their duals, and go into the costs.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Mask, Matrix, Vector
from .._base.minimisation import Minimisation
from .._base.numerics._products import transposed_times
from ..linalg import Team
from ._claims import Vertex
from ._vertex import vertex_claims

_PLAIN = 1e6  # times the largest cost
_MOST_ENTRIES = 1e5  # in the rows around
_MOST_HOPS = 20


def smaller_duals(
    model: Minimisation, x: Vector, y: Vector, team: Team, work: float
) -> Iterator[Vector]:
    """Candidates for the duals of an optimal x, within about `work` nanoseconds."""
    m, n, start, row, value = model.A
    A = sp.csc_array((value, row, start), shape=(m, n))
    huge = np.abs(y) > _PLAIN * (1 + np.abs(model.c).max())
    rows = _around(huge, A)
    part = A[np.flatnonzero(rows)]
    columns = np.flatnonzero(np.diff(part.indptr))
    part = part[:, columns].sorted_indices()
    indices = part.indptr.astype(np.int32), part.indices.astype(np.int32)
    local = Minimisation(
        (model.c - transposed_times(model.A, np.where(rows, 0, y))[0])[columns],
        Matrix(*part.shape, *indices, part.data),
        model.row_lower[rows],
        model.row_upper[rows],
        model.col_lower[columns],
        model.col_upper[columns],
        0.0,
    )
    for claim in vertex_claims(local, x[columns], np.where(huge, 0, y)[rows], team, work):
        if isinstance(claim, Vertex):
            candidate = y.copy()
            candidate[rows] = claim.y
            yield candidate


def _around(rows: Mask, A: sp.csc_array) -> Mask:
    """With the rows that share a column with them, and so on, while they stay few."""
    pattern = A.astype(bool)
    lengths = np.bincount(A.indices, minlength=rows.size)
    for _ in range(_MOST_HOPS):
        wider = rows | pattern @ (rows @ pattern)
        if lengths[wider].sum() > _MOST_ENTRIES or np.array_equal(wider, rows):
            break
        rows = wider
    return rows
