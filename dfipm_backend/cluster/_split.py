"""Cuts an LP that this process holds into a shared LP and one stack of blocks for each part."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Indices, Matrix, Offsets, Vector
from .._base.minimisation import Minimisation
from .._base.threads._watch import Watch
from ..problem import LinearProgram
from ._auto import find_parts, row_parts
from ._program import VECTORS, Stack

_PER_COLUMN = 3  # entries' worth of work


class Split:
    """`rows` and `columns` list the LP's: first the shared ones, and then those of each part."""

    def __init__(
        self, model: Minimisation, maximize: bool, labels: Offsets | None, watch: Watch, most: int
    ) -> None:
        A, sense = model.A, -1.0 if maximize else 1.0
        self._A = A.sparse()
        self._model = model._replace(c=sense * model.c) if maximize else model
        part = find_parts(A, most, watch) if labels is None else _grouped(A, labels, most)
        # Parts that have got no column drop out.
        is_used = np.bincount(part, minlength=2) > 0
        is_used[0] = False
        part = (is_used.cumsum(dtype=np.int32) * is_used)[part]
        self.parts = max(int(is_used.sum()), 1)
        self.columns = [np.flatnonzero(part == k) for k in range(self.parts + 1)]
        row_part = row_parts(A, part)
        self.rows = [np.flatnonzero(row_part == k) for k in range(self.parts + 1)]
        self._of_shared = sp.csr_array(self._A[:, self.columns[0]])
        links, offset = self._of_shared[self.rows[0]], sense * model.offset
        self.shared = LinearProgram(A=links, **self._vectors(0), offset=offset, maximize=maximize)

    def in_order(self, vector: Vector, axis: int) -> Vector:
        """From the order of `rows` or `columns` to the LP's."""
        ordered = np.empty_like(vector)
        ordered[np.concatenate((self.rows, self.columns)[axis])] = vector
        return ordered

    def blocks(self, rank: int) -> tuple[Stack, int]:
        rows, of_own = self.rows[rank + 1], self._A[:, self.columns[rank + 1]]
        stack = Stack(
            self._vectors(rank + 1),
            offset=0.0,
            own=of_own[rows],
            shared=sp.csc_array(self._of_shared[rows]),
            linking=of_own[self.rows[0]],
            shapes=np.array([[rows.size, of_own.shape[1]]]),
        )
        return stack, rank

    def _vectors(self, k: int) -> dict[str, Any]:
        lines = {"r": self.rows[k], "c": self.columns[k]}
        return {name: getattr(self._model, name)[lines[name[0]]] for name in VECTORS}


def _grouped(A: Matrix, labels: Offsets, parts: int) -> Indices:
    """Consecutive blocks, with about the same work for each part."""
    if labels.max(initial=0) > labels.size:
        labels = np.searchsorted(np.union1d(labels, [0]), labels)
    work = np.bincount(labels, np.diff(A.start) + _PER_COLUMN, 1)
    work[0] = 0
    middles = (work.cumsum() - work / 2) / max(work.sum(), 1)
    part = 1 + np.minimum(middles * parts, parts - 1).astype(np.int32)
    part[0] = 0
    return part[labels]
