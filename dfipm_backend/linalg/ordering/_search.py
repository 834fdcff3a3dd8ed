"""Chooses an elimination order by predicted time.

A candidate eliminates one set of nodes first and orders the graph that is left. With the sparse
columns first, that graph is the normal equations'. A further candidate is costed only where the
time that it may save over a run exceeds the time that it takes to find.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base import memory
from ..._base._watch import Watch
from ..._base.arrays import Indices, Mask, Matrix, Vector
from ..._base.team import Team
from .._tree import Tree
from ._amd import minimum_degree
from ._graph import augmented_graph, eliminate
from .dissection import Dissection

_DENSE_FLOOR = 40  # a row or column is dense past this, √nonzeros, and
_DENSE_TIMES_MEAN = 10.0  # this many times the mean length
_LARGE_CLIQUES = 5.5  # edges that an elimination makes, for each entry of A
_FEW_ROWS = 16  # their normal equations cost less, even if full, than any ordering
_MOST_EDGES = 200_000_000
_FACTORISATIONS = 25  # in a typical run
# Pivoting a row before its columns costs digits, and so refinement steps.
_EARLY_ROW_PENALTY = 1.4
_CAREFUL_PENALTY = 30.0

# The share of the predicted time that another candidate typically saves.
_SMALL_GAIN = 0.08  # the other score, or the other graph
_CLIQUE_GAIN = 0.5  # the whole matrix, where the best so far has large cliques
_DISSECTION_GAIN = 0.25
_OVERRUN = 2.0  # an optional ordering is dropped once it takes this times what it was worth

# Nanoseconds.
_UNAVOIDABLE_PER_ENTRY = 16.0
_GREEDY_SETUP = 40_000.0
_GREEDY_PER_WORK = 4.5
_GREEDY_PER_EDGE = 120.0
_ELIMINATION_PER_EDGE = 1.5
_TREE_PER_ENTRY = 30.0
_DISSECTION_SETUP = 3e6
_DISSECTION_PER_NODE = 7000.0
_DISSECTION_PER_EDGE = 170.0

_BEST_SAVING = 4.0  # on the entries of L, that dissection can be hoped to make


class Ordering(NamedTuple):
    """The graph of the augmented matrix, and the elimination tree of its best order."""

    name: str
    graph: Matrix
    tree: Tree


class _Remainder(NamedTuple):
    """The graph on the nodes `kept`, once the nodes `first` are eliminated."""

    name: str
    first: Indices
    kept: Indices
    start: Indices
    neighbour: Indices
    penalty: float


class _Search:
    """The best ordering so far. Its `score` is its predicted time, with the penalty."""

    def __init__(self, A: Matrix, watch: Watch) -> None:
        self.graph = augmented_graph(A)
        self.watch = watch
        self.entries = A.row.size
        self.score = math.inf
        self.name: str
        self.tree: Tree
        self.remainder: _Remainder
        self.greedy_time = 0.0  # that the best graph took to order

    def worth(self, gain: float) -> float:
        """The nanoseconds that a run would save if a candidate had this gain, less its costing."""
        avoidable = self.score - _UNAVOIDABLE_PER_ENTRY * self.entries
        return _FACTORISATIONS * gain * avoidable - _TREE_PER_ENTRY * self.entries - _GREEDY_SETUP

    def take_given_order(self) -> None:
        self.name = "columns first, then the few rows"
        self.tree = Tree(self.graph, np.arange(self.graph.rows, dtype=np.int32))

    def try_after(self, name: str, first: Mask, penalty: float) -> None:
        """Minimum degree after the nodes `first`, unless their cliques alone are too large."""
        most = _MOST_EDGES
        if self.score < math.inf:
            most = min(most, int(2 * self.tree.nonzeros * self.remainder.penalty / penalty))
        kept = (~first).nonzero()[0].astype(np.int32)
        if graph := eliminate(self.graph, kept, most, self.watch):
            nodes = first.nonzero()[0].astype(np.int32)
            self.try_greedy(_Remainder(name, nodes, kept, *graph, penalty), math.inf)

    def try_whole(self, penalty: float, worth: float) -> None:
        nodes = np.arange(self.graph.rows, dtype=np.int32)
        graph = self.graph.start, self.graph.row
        self.try_greedy(_Remainder("whole matrix", nodes[:0], nodes, *graph, penalty), worth)

    def try_greedy(self, remainder: _Remainder, worth: float, by_fill: bool = False) -> None:
        most_work = _OVERRUN * worth / _GREEDY_PER_WORK
        graph = remainder.start, remainder.neighbour
        order, work = minimum_degree(*graph, by_fill, most_work, self.watch)
        if self.offer(remainder, order, "minimum fill" if by_fill else "minimum degree"):
            self.greedy_time = _GREEDY_PER_WORK * work

    def offer(self, remainder: _Remainder, order: Indices | None, method: str) -> bool:
        if order is None:
            return False
        tree = Tree(self.graph, np.concatenate((remainder.first, remainder.kept[order])))
        self.watch.check()
        if tree.nanoseconds * remainder.penalty >= self.score:
            return False
        self.score = tree.nanoseconds * remainder.penalty
        self.name, self.tree, self.remainder = f"{remainder.name}, {method}", tree, remainder
        return True


def choose_order(A: Matrix, firm_rows: Mask, team: Team, careful: bool) -> Ordering:
    search = _Search(A, team.watch)
    if A.rows <= _FEW_ROWS:
        search.take_given_order()
    else:
        _choose_graph(search, A, firm_rows, _CAREFUL_PENALTY if careful else _EARLY_ROW_PENALTY)
        memory.require(8 * search.tree.nonzeros, may_shrink_by=_BEST_SAVING)
        _choose_method(search, team)
    return Ordering(search.name, search.graph, search.tree)


def _choose_graph(search: _Search, A: Matrix, firm_rows: Mask, penalty: float) -> None:
    """Decide which nodes go first: the sparse columns, the sparse firm rows, or none."""
    n, entries = A.columns, A.row.size
    length = (search.graph.start[1:] - search.graph.start[:-1]).astype(np.float64)
    columns = np.zeros(length.size, bool)
    columns[:n] = length[:n] <= _dense_length(entries, n)
    name = "columns first" if columns[:n].all() else "columns first, dense ones last"
    cliques = _clique_edges(length, columns)
    if A.rows > n and cliques > _LARGE_CLIQUES * entries and penalty < _CAREFUL_PENALTY:
        rows = np.zeros(length.size, bool)
        rows[n:] = firm_rows & (length[n:] <= _dense_length(entries, A.rows))
        if 2 * rows.sum() > A.rows and _clique_edges(length, rows) < _LARGE_CLIQUES * entries:
            search.try_after("inequalities first", rows, penalty)
        if search.score == math.inf or search.worth(_SMALL_GAIN) > search.greedy_time:
            search.try_whole(penalty, search.worth(_SMALL_GAIN))
        if search.worth(_SMALL_GAIN) > _ELIMINATION_PER_EDGE * cliques:
            search.try_after(name, columns, 1.0)
        return
    search.try_after(name, columns, 1.0)
    if search.score == math.inf:
        search.try_whole(penalty, math.inf)
        return
    large = search.remainder.neighbour.size > _LARGE_CLIQUES * entries or not columns[:n].all()
    worth = search.worth(_CLIQUE_GAIN if large else _SMALL_GAIN)
    if worth > max(search.greedy_time, _GREEDY_PER_EDGE * 2 * entries):
        search.try_whole(penalty, worth)


def _dense_length(entries: int, count: int) -> float:
    return max(_DENSE_FLOOR, entries**0.5, _DENSE_TIMES_MEAN * entries / max(count, 1))


def _clique_edges(length: Vector, first: Mask) -> float:
    return float(np.square(length[first]).sum())


def _choose_method(search: _Search, team: Team) -> None:
    """Try the other score and nested dissection on the winning graph, side by side if we may."""
    remainder = search.remainder
    nodes, edges = remainder.kept.size, remainder.neighbour.size
    cost = _DISSECTION_SETUP + _DISSECTION_PER_NODE * nodes + _DISSECTION_PER_EDGE * edges
    worth = search.worth(_SMALL_GAIN)
    dissection = None
    if team.size > 1 and search.worth(_DISSECTION_GAIN) > cost:
        dissection = Dissection(remainder.start, remainder.neighbour)
        worth = max(worth, cost / _OVERRUN)
    if worth > search.greedy_time:
        # Minimum fill seldom wins where it is much slower than minimum degree.
        search.try_greedy(remainder, search.greedy_time, by_fill=True)
    if dissection is None and search.worth(_DISSECTION_GAIN) > cost:
        dissection = Dissection(remainder.start, remainder.neighbour)
    if dissection is not None:
        search.offer(remainder, dissection.order(team.watch), "nested dissection")
