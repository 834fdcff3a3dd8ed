"""The forms of the system. Each eliminates one set of nodes first, and orders the graph left over.

With the sparse columns first, that graph is the normal equations'.
"""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Indices, Mask, Matrix
from ..._base.threads._watch import Watch
from ._graph import eliminate
from ._marks import partition, sparse_columns, sparse_inequalities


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
        first, kept = partition(self.first)
        if (left := eliminate(graph, kept, int(most_edges), watch)) is None:
            return None
        return Remainder(self.name, self.penalty, first, kept, *left)


def columns_first(A: Matrix, graph: Matrix) -> tuple[Plan, bool]:
    """The plan, and whether it leaves dense columns for last."""
    first, cliques, some_dense = sparse_columns(A, graph)
    name = "columns first, dense ones last" if some_dense else "columns first"
    return Plan(name, 1.0, first, cliques), some_dense


def inequalities_first(graph: Matrix, firm_rows: Mask, penalty: float) -> Plan:
    return Plan("inequalities first", penalty, *sparse_inequalities(graph, firm_rows))


def whole_matrix(graph: Matrix, penalty: float) -> Remainder:
    nodes = np.arange(graph.rows, dtype=np.int32)
    return Remainder("whole matrix", penalty, nodes[:0], nodes, graph.start, graph.row)
