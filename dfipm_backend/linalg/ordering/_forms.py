"""The forms of the system. Each eliminates one set of nodes first, and orders the graph left over.

With the sparse columns first, that graph is the normal equations'.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base._watch import Watch
from ..._base.arrays import Indices, Mask, Matrix
from ._graph import eliminate

_DENSE_FLOOR = 40  # a row or column is dense past this, √nonzeros, and
_DENSE_TIMES_MEAN = 10.0  # this many times the mean length


class Remainder(NamedTuple):
    """The graph on the nodes `kept`, once the nodes `first` are eliminated."""

    name: str
    penalty: float
    first: Indices
    kept: Indices
    start: Indices
    neighbour: Indices


class Plan(NamedTuple):
    """Nodes to eliminate first, in rising order. `cliques` bounds the edges that it makes."""

    name: str
    penalty: float
    first: Mask
    cliques: float

    def remainder(self, graph: Matrix, most_edges: float, watch: Watch) -> Remainder | None:
        kept = (~self.first).nonzero()[0].astype(np.int32)
        if (left := eliminate(graph, kept, int(most_edges), watch)) is None:
            return None
        first = self.first.nonzero()[0].astype(np.int32)
        return Remainder(self.name, self.penalty, first, kept, *left)


def lengths(A: Matrix) -> Indices:
    return A.start[1:] - A.start[:-1]


def columns_first(graph: Matrix, A: Matrix) -> tuple[Plan, bool]:
    """The plan, and whether it leaves dense columns for last."""
    first = np.zeros(graph.rows, bool)
    first[: A.columns], cliques = _sparse(lengths(A), A.row.size, True)
    some_dense = not first[: A.columns].all()
    name = "columns first, dense ones last" if some_dense else "columns first"
    return Plan(name, 1.0, first, cliques), some_dense


def inequalities_first(graph: Matrix, A: Matrix, firm_rows: Mask, penalty: float) -> Plan:
    """A column with one entry is a slack in all but name: it goes first, and firms its row."""
    single = lengths(A) == 1
    slacks = np.bincount(A.row[A.start[:-1][single]], minlength=A.rows)
    length = lengths(graph)[A.columns :] - slacks
    rows, cliques = _sparse(length, A.row.size, firm_rows | (slacks > 0))
    return Plan("inequalities first", penalty, np.concatenate((single, rows)), cliques)


def whole_matrix(graph: Matrix, penalty: float) -> Remainder:
    nodes = np.arange(graph.rows, dtype=np.int32)
    return Remainder("whole matrix", penalty, nodes[:0], nodes, graph.start, graph.row)


def _sparse(length: NDArray[np.integer], entries: int, among: Mask | bool) -> tuple[Mask, float]:
    """The lines that are not dense, and the edges in their cliques."""
    dense = max(_DENSE_FLOOR, entries**0.5, _DENSE_TIMES_MEAN * entries / max(length.size, 1))
    chosen = (length <= dense) & among
    return chosen, float(np.square(length[chosen], dtype=np.float64).sum())
