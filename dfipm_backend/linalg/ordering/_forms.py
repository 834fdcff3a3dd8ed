"""The forms of the system. Each eliminates one set of nodes first, and orders the graph left over.

With the sparse columns first, that graph is the normal equations'.
"""

from typing import NamedTuple

import numpy as np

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
    """Nodes to eliminate first, none of them adjacent. `cliques` bounds the edges that it makes."""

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


def columns_first(graph: Matrix, A: Matrix) -> tuple[Plan, bool]:
    """The plan, and whether it leaves dense columns for last."""
    first, cliques = _sparse_nodes(graph, 0, A.columns, True)
    some_dense = not first[: A.columns].all()
    name = "columns first, dense ones last" if some_dense else "columns first"
    return Plan(name, 1.0, first, cliques), some_dense


def inequalities_first(graph: Matrix, A: Matrix, firm_rows: Mask, penalty: float) -> Plan:
    return Plan("inequalities first", penalty, *_sparse_nodes(graph, A.columns, A.rows, firm_rows))


def whole_matrix(graph: Matrix, penalty: float) -> Remainder:
    nodes = np.arange(graph.rows, dtype=np.int32)
    return Remainder("whole matrix", penalty, nodes[:0], nodes, graph.start, graph.row)


def _sparse_nodes(graph: Matrix, begin: int, count: int, among: Mask | bool) -> tuple[Mask, float]:
    entries, end = graph.row.size / 2, begin + count
    length = graph.start[begin + 1 : end + 1] - graph.start[begin:end]
    dense = max(_DENSE_FLOOR, entries**0.5, _DENSE_TIMES_MEAN * entries / max(count, 1))
    chosen = np.zeros(graph.rows, bool)
    chosen[begin:end] = (length <= dense) & among
    return chosen, float(np.square(length[chosen[begin:end]], dtype=np.float64).sum())
