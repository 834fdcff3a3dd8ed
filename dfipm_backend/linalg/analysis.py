"""Chooses an elimination order by predicted time, and lays the factor out.

A candidate eliminates one set of nodes first and orders the graph that is left. With the sparse
columns first, that graph is the normal equations'. A further candidate is costed only where the
time that it may save over a run exceeds the time that it takes to find.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Indices, Mask, Matrix
from .._watch import Watch
from . import memory
from ._amd import minimum_degree
from ._graph import augmented_graph, eliminate
from ._layout import Layout
from ._tree import Tree
from .dissection import Dissection
from .team import Team

_DENSE_FLOOR = 40  # a column is dense past this, √nonzeros, and
_DENSE_TIMES_MEAN = 10.0  # this many times the mean length
_MOST_EDGES = 200_000_000
_FACTORISATIONS = 25  # in a typical run
# Pivoting a row before its columns costs digits, and so refinement steps.
_EARLY_ROW_PENALTY = 1.4

# The share of the predicted time that another candidate typically saves.
_WHOLE_GAIN = 0.08
_WHOLE_GAIN_OVER_CLIQUES = 0.5  # where eliminating the columns makes
_LARGE_CLIQUES = 6.0  # this many edges for each entry of A
_OTHER_SCORE_GAIN = 0.08
_DISSECTION_GAIN = 0.3

# Nanoseconds.
_UNAVOIDABLE_PER_ENTRY = 16.0
_DEGREE_SETUP = 30_000.0
_DEGREE_PER_NODE = 500.0
_DEGREE_PER_EDGE = 80.0
_DISSECTION_SETUP = 10e6
_DISSECTION_PER_NODE = 7000.0
_DISSECTION_PER_EDGE = 200.0
_THREADS_FROM = 1.2e6  # of an iteration, beyond the unavoidable

_BLAS_MAY_THREAD = 64  # rows of the tallest panel
_BYTES_PER_NODE = 400  # of index arrays and work vectors


@dataclass(frozen=True)
class Analysis:
    """All that depends on the pattern of A alone. `nanoseconds` predicts one iteration."""

    A: Matrix
    layout: Layout
    ordering: str
    nonzeros: float
    flops: float
    nanoseconds: float
    parallel: bool


class _Remainder(NamedTuple):
    """The graph on the nodes `kept`, once the nodes `first` are eliminated."""

    name: str
    first: Indices
    kept: Indices
    start: Indices
    neighbour: Indices
    penalty: float


class _Search:
    """The best ordering so far."""

    def __init__(self, A: Matrix, watch: Watch) -> None:
        self.graph = augmented_graph(A)
        self.watch = watch
        self.unavoidable = _UNAVOIDABLE_PER_ENTRY * A.row.size
        self.score = np.inf
        self.name: str
        self.tree: Tree
        self.remainder: _Remainder

    def remainder_after(self, name: str, first: Mask, penalty: float) -> _Remainder | None:
        """None if its edges alone would make it worse than the best."""
        most = _MOST_EDGES if self.score == np.inf else int(2 * penalty * self.best_nonzeros())
        kept = (~first).nonzero()[0].astype(np.int32)
        graph = eliminate(self.graph, kept, min(most, _MOST_EDGES), self.watch)
        return graph and _Remainder(
            name, first.nonzero()[0].astype(np.int32), kept, *graph, penalty
        )

    def whole(self) -> _Remainder:
        nodes = np.arange(self.graph.rows, dtype=np.int32)
        start, neighbour = self.graph.start, self.graph.row
        return _Remainder("whole matrix", nodes[:0], nodes, start, neighbour, _EARLY_ROW_PENALTY)

    def best_nonzeros(self) -> float:
        return self.tree.nonzeros * self.remainder.penalty

    def try_greedy(self, remainder: _Remainder | None, by_fill: bool = False) -> None:
        if remainder is not None:
            order = minimum_degree(remainder.start, remainder.neighbour, by_fill, self.watch)
            self.offer(remainder, order, "minimum fill" if by_fill else "minimum degree")

    def offer(self, remainder: _Remainder, order: Indices | None, method: str) -> None:
        if order is None:
            return
        tree = Tree(self.graph, np.concatenate((remainder.first, remainder.kept[order])))
        self.watch.check()
        if tree.nanoseconds * remainder.penalty < self.score:
            self.score = tree.nanoseconds * remainder.penalty
            self.name, self.tree, self.remainder = f"{remainder.name}, {method}", tree, remainder

    def repays(self, gain: float, nanoseconds: float) -> bool:
        return _FACTORISATIONS * gain * (self.score - self.unavoidable) > nanoseconds


def analyse(A: Matrix, firm_rows: Mask, team: Team, careful: bool = False) -> Analysis:
    """Plan the factor of [−P Aᵀ; A Q]. Q is not negligible in `firm_rows`.

    `careful` keeps to the normal equations, the most stable order, unless they are far dearer.
    """
    search = _Search(A, team.watch)
    _choose_form(search, A, firm_rows, careful)
    _choose_method(search, team)
    tree, graph, name = search.tree, search.graph, search.name
    parallel = tree.nanoseconds - search.unavoidable > _THREADS_FROM
    del search
    memory.require(8 * tree.nonzeros + _BYTES_PER_NODE * tree.size)
    layout = Layout(graph, tree)
    team.watch.check()
    memory.require(8 * layout.entries)
    if layout.tallest >= _BLAS_MAY_THREAD:
        team.hold_blas()
    return Analysis(A, layout, name, tree.nonzeros, tree.flops, tree.nanoseconds, parallel)


_CAREFUL_PREFERENCE = 30.0


def _choose_form(search: _Search, A: Matrix, firm_rows: Mask, careful: bool) -> None:
    """Decide which nodes go first: the sparse columns, the sparse firm rows, or none."""
    n, entries = A.columns, A.row.size
    start = search.graph.start
    length = (start[1:] - start[:-1]).astype(np.float64)
    is_column = np.arange(length.size) < n
    columns = is_column & (length <= _dense_length(entries, n))
    column_cliques = float(np.square(length[columns]).sum())
    preference = _CAREFUL_PREFERENCE if careful else 1.0

    def columns_first() -> None:
        name = "columns first" if columns[:n].all() else "columns first, dense ones last"
        search.try_greedy(search.remainder_after(name, columns, 1.0 / preference))

    tall = A.rows > n and column_cliques > _LARGE_CLIQUES * entries and not careful
    if not tall:
        columns_first()
        if search.score < np.inf and not search.repays(1.0, _DEGREE_SETUP):
            return
    rows = np.concatenate((np.zeros(n, bool), firm_rows)) & (
        length <= _dense_length(entries, A.rows)
    )
    if A.rows > n and np.square(length[rows]).sum() < column_cliques and 2 * rows.sum() > A.rows:
        penalty = 1.0 if firm_rows.all() else _EARLY_ROW_PENALTY
        search.try_greedy(search.remainder_after("inequalities first", rows, penalty))
    if search.score == np.inf or search.repays(*_whole_prospect(search, length, entries)):
        search.try_greedy(search.whole())
    if tall and column_cliques < _DEGREE_PER_EDGE * search.tree.nonzeros:
        columns_first()


def _dense_length(entries: int, count: int) -> float:
    return max(_DENSE_FLOOR, entries**0.5, _DENSE_TIMES_MEAN * entries / max(count, 1))


def _whole_prospect(search: _Search, length: np.ndarray, entries: int) -> tuple[float, float]:
    """The likely gain and cost of ordering the whole matrix, which rescans long lists often."""
    cliques = search.remainder.neighbour.size > _LARGE_CLIQUES * entries
    rescans = np.square(length[length < _DENSE_TIMES_MEAN * length.size**0.5]).sum()
    cost = _degree_time(length.size, 2 * entries) + rescans
    return _WHOLE_GAIN_OVER_CLIQUES if cliques else _WHOLE_GAIN, cost


def _degree_time(nodes: int, edges: int) -> float:
    return _DEGREE_SETUP + _DEGREE_PER_NODE * nodes + _DEGREE_PER_EDGE * edges


def _choose_method(search: _Search, team: Team) -> None:
    """Try the other score and nested dissection on the winning graph, side by side if we may."""
    remainder = search.remainder
    nodes, edges = remainder.kept.size, remainder.neighbour.size
    cost = _DISSECTION_SETUP + _DISSECTION_PER_NODE * nodes + _DISSECTION_PER_EDGE * edges
    dissection = None
    if search.repays(_DISSECTION_GAIN, cost) and team.size > 1:
        dissection = Dissection(remainder.start, remainder.neighbour)
    if dissection or search.repays(_OTHER_SCORE_GAIN, _degree_time(nodes, edges)):
        search.try_greedy(remainder, by_fill=True)
    if dissection is None and search.repays(_DISSECTION_GAIN, cost):
        dissection = Dissection(remainder.start, remainder.neighbour)
    if dissection is not None:
        search.offer(remainder, dissection.order(team.watch), "nested dissection")
