"""Chooses an elimination order by predicted time.

One candidate is always costed. Another is costed only where the time that it may save over a run
exceeds the time that it takes to find. Both times are estimated from counts, never from a clock,
so the choice is always the same.
"""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Indices, Mask, Matrix
from ..._base.memory import guard
from ..._base.threads import Team
from ..ldl._tree import Tree
from ._amd import minimum_degree
from ._blocks import greedy_order
from ._dissection import dissect
from ._forms import Plan, Remainder, columns_first, inequalities_first, whole_matrix
from ._graph import augmented_graph
from ._marks import count_singles

_FEW_ROWS = 16  # their normal equations cost less, even if full, than any ordering
# Edges that an elimination makes, for each entry of A:
_NETWORK_CLIQUES = 3.0  # below this, minimum fill beats minimum degree more often than not
_NETWORK_ROWS = 1.5  # below this, the inequalities first are as good as the whole matrix
_LARGE_CLIQUES = 5.5  # above this, another form is likelier to win
_VERY_TALL = 0.6  # nodes that the inequalities leave, for each row
_MOST_EDGES = 200_000_000
_TOO_FULL = 0.125  # of all possible edges: every order of such a graph fills it
_NEARLY_FULL = 0.8
_LEAST_FILL = 4.0  # entries of L, for each in the triangle of a form that is not nearly full
_BEST_SAVING = 4.0  # on the entries of L, that dissection can be hoped to make

# Pivoting a row before its columns costs digits, and so refinement steps.
_EARLY_ROW_PENALTY = 1.2
_CAREFUL_PENALTY = 30.0

# The share of the avoidable time that another candidate typically saves.
_SMALL_GAIN = 0.04  # the other score, or one more dissection
_COLUMNS_GAIN = 0.1  # the columns first after all
_CLIQUE_GAIN = 0.5  # another form, where the first has large cliques
_DISSECTION_GAIN = 0.2
FACTORISATIONS = 25  # in a typical run
_OVERRUN = 2.0  # an optional ordering is dropped once it takes this times what it was worth

_LEVELS = 7  # of a dissection
_MOST_TRIES = 4  # for its first separator; each level has half as many
_MORE_DISSECTIONS = 4  # on any form, since they differ widely on irregular graphs

# Nanoseconds.
_AVOIDABLE_PER_FLOP = 0.02
_AVOIDABLE_PER_FILL = 6.0
_GREEDY_SETUP = 40_000.0
_GREEDY_PER_WORK = 4.5
_GREEDY_PER_NODE = 250.0
_GREEDY_PER_EDGE = 90.0
_FORM_PER_EDGE = 60.0  # to make and order it
_TREE_PER_ENTRY = 30.0
_DISSECTION_SETUP = 2e6
_DISSECTION_PER_NODE = 1200.0
_DISSECTION_PER_EDGE = 100.0


class Ordering(NamedTuple):
    """The elimination tree of the best order."""

    name: str
    tree: Tree


class TooDear(NamedTuple):
    """An estimate of an iteration, which is above the caller's limit."""

    nanoseconds: float


class _Candidate(NamedTuple):
    remainder: Remainder
    method: str
    tree: Tree
    search_time: float  # of the greedy ordering

    @property
    def score(self) -> float:
        return self.tree.nanoseconds * self.remainder.penalty


_Trial = Callable[[], _Candidate | None]


def choose_order(
    A: Matrix,
    firm_rows: Mask,
    team: Team,
    careful: bool,
    by_rows: Matrix | None = None,
    limit: float = math.inf,
    linked: Matrix | None = None,
    factorisations: int = FACTORISATIONS,
) -> Ordering | TooDear:
    """An ordering is slow only where there is much fill. So the first is given up once it has taken
    as many nanoseconds as the `limit` on an iteration."""
    graph = augmented_graph(A, by_rows, linked)
    if A.rows <= _FEW_ROWS and (linked is None or _needs_no_order(A, linked)):
        tree = Tree(graph, np.arange(graph.rows, dtype=np.int32))
        return Ordering("columns first, then the few rows", tree)
    search = _Search(
        graph, team, _CAREFUL_PENALTY if careful else _EARLY_ROW_PENALTY, factorisations
    )
    if (started := search.start(A, firm_rows, limit)) is None:
        return TooDear(limit)
    other_forms, is_tall = started
    if not (is_tall and search.best.tree.nanoseconds > limit):  # where another form seldom wins
        search.run(other_forms)
    if search.best.tree.nanoseconds > limit:
        return TooDear(search.best.tree.nanoseconds)
    guard.require(8 * search.best.tree.nonzeros, may_shrink_by=_BEST_SAVING)
    if search.worth(_DISSECTION_GAIN) > 0:
        search.choose_method()
    best = search.best
    return Ordering(f"{best.remainder.name}, {best.method}", best.tree)


class _Search:
    def __init__(self, graph: Matrix, team: Team, penalty: float, factorisations: int) -> None:
        self.factorisations = factorisations
        self.graph, self.team, self.penalty = graph, team, penalty
        self.entries = graph.row.size // 2
        self.best: _Candidate
        self.forms: dict[str, tuple[float, Remainder]] = {}  # that were costed, with their scores

    def start(self, A: Matrix, firm_rows: Mask, limit: float) -> tuple[list[_Trial], bool] | None:
        """Cost the likeliest form. Return the others worth a try, and whether rows came first."""
        large = _LARGE_CLIQUES * self.entries
        columns, some_dense = columns_first(A, self.graph)
        plan = columns
        if self.penalty < _CAREFUL_PENALTY:
            plan = self.likelier_plan(A, firm_rows, columns)
        first = plan.remainder(self.graph, min(large, _MOST_EDGES), self.team.watch)
        by_fill = plan.cliques < _NETWORK_CLIQUES * self.entries
        form = first or whole_matrix(self.graph, self.penalty)
        found = self.greedy(form, by_fill, limit / _OVERRUN)
        if found is None:
            self.team.watch.check()
            return None
        self.best = found
        self.keep(found)

        trials: list[_Trial] = []
        unrivalled = (_NETWORK_CLIQUES if plan is columns else _NETWORK_ROWS) * self.entries
        if first and (first.neighbour.size > unrivalled or (some_dense and plan is columns)):
            worth = self.worth(_CLIQUE_GAIN)
            if worth > max(found.search_time, _GREEDY_PER_EDGE * self.graph.row.size):
                whole = whole_matrix(self.graph, self.penalty)
                trials.append(partial(self.greedy, whole, False, worth))
        if (first is None or plan is not columns) and self.may_afford(columns):
            trials.append(partial(self.greedy_after, columns))
        return trials, first is not None and plan is not columns

    def likelier_plan(self, A: Matrix, firm_rows: Mask, columns: Plan) -> Plan:
        """The inequalities go first in a tall LP, if their cliques are far smaller."""
        large = _LARGE_CLIQUES * self.entries
        is_large = columns.cliques > large
        width = A.columns - count_singles(A)
        if width >= (1 if is_large else _VERY_TALL) * A.rows:
            return columns
        rows = inequalities_first(self.graph, firm_rows, self.penalty)
        rows_left = A.rows - np.count_nonzero(rows.first[A.columns :])
        if is_large:
            is_better = 2 * rows_left < A.rows and rows.cliques < large
        else:
            is_better = (
                width + rows_left < _VERY_TALL * A.rows and 2 * rows.cliques < columns.cliques
            )
        return rows if is_better else columns

    def choose_method(self) -> None:
        """Try dissection, and then whatever is still worth its time."""
        greedy = self.best
        remainder = greedy.remainder
        if _is_too_full(remainder):
            return
        dissected = self.dissect_if_worth()
        trials: list[_Trial] = []
        if self.is_near_best(greedy.score) and self.worth(_SMALL_GAIN) > greedy.search_time:
            by_fill = greedy.method == "minimum degree"
            # Either score seldom wins where it is much slower than the other.
            trials.append(partial(self.greedy, remainder, by_fill, greedy.search_time))
        self.run(trials + (self.more_dissections() if dissected else []))

    def worth(self, gain: float) -> float:
        """The nanoseconds that a run would save if a candidate had this gain, less its costing."""
        tree = self.best.tree
        fill = tree.nonzeros - self.entries
        avoidable = _AVOIDABLE_PER_FLOP * tree.flops + _AVOIDABLE_PER_FILL * fill
        avoidable += self.best.score - tree.nanoseconds
        return (
            self.factorisations * gain * avoidable - _TREE_PER_ENTRY * self.entries - _GREEDY_SETUP
        )

    def is_near_best(self, score: float) -> bool:
        return score * (1 - _DISSECTION_GAIN) < self.best.score

    def may_afford(self, plan: Plan) -> bool:
        edges = min(plan.cliques, self.most_edges(plan))
        return self.worth(_COLUMNS_GAIN) > _FORM_PER_EDGE * edges

    def most_edges(self, plan: Plan) -> float:
        """With more a form would lose once it fills in, unless it would win even if full."""
        entries = self.best.tree.nonzeros * self.best.remainder.penalty
        full = float(np.count_nonzero(~plan.first)) ** 2
        return min(full if full / 2 < entries else 2 * entries / _LEAST_FILL, _MOST_EDGES)

    def dissect_if_worth(self) -> bool:
        """Whether a dissection was made, and came near the best."""
        remainder = self.best.remainder
        times_over = self.worth(_DISSECTION_GAIN) / self.dissection_time(remainder)
        if times_over < 1:
            return False
        # Until the first separator is known, a second thread has nothing else to do.
        tries = min(max(int(math.sqrt(times_over)), min(self.team.size, 2)), _MOST_TRIES)
        found = self.dissection(remainder, 0, tries)
        self.keep(found)
        return found is not None and self.is_near_best(found.score)

    def more_dissections(self) -> list[_Trial]:
        """With other random numbers, and in turn on each form that may be a rival."""
        forms = sorted(self.forms.values(), key=itemgetter(0))
        rivals = [form for score, form in forms if score < _BEST_SAVING * self.best.score]
        trials: list[_Trial] = []
        budget = self.worth(_SMALL_GAIN)
        for k in range(_MORE_DISSECTIONS):
            form = rivals[k % len(rivals)]
            budget -= (k + 1) * self.dissection_time(form)  # each adds less than the last
            if budget > 0:
                trials.append(partial(self.dissection, form, (k + 1) * _MOST_TRIES, 1))
        return trials

    def dissection_time(self, remainder: Remainder) -> float:
        nodes, edges = remainder.kept.size, remainder.neighbour.size
        return _DISSECTION_SETUP + _DISSECTION_PER_NODE * nodes + _DISSECTION_PER_EDGE * edges

    def run(self, trials: list[_Trial]) -> None:
        for found in self.team.call(*trials) if trials else ():
            self.keep(found)

    def keep(self, found: _Candidate | None) -> None:
        if found is None:
            return
        name = found.remainder.name
        if name not in self.forms or found.score < self.forms[name][0]:
            self.forms[name] = found.score, found.remainder
        if found.score < self.best.score:
            self.best = found

    def greedy_after(self, plan: Plan) -> _Candidate | None:
        remainder = plan.remainder(self.graph, self.most_edges(plan), self.team.watch)
        return remainder and self.greedy(remainder, False, math.inf)

    def greedy(self, remainder: Remainder, by_fill: bool, worth: float) -> _Candidate | None:
        most_work = _OVERRUN * worth / _GREEDY_PER_WORK
        order, work = greedy_order(*remainder[-2:], by_fill, most_work, self.team)
        return self.cost(remainder, "minimum fill" if by_fill else "minimum degree", order, work)

    def dissection(self, remainder: Remainder, seed: int, tries: int) -> _Candidate | None:
        start, neighbour = remainder.start, remainder.neighbour
        seeds = [range(seed, seed + max(tries >> level, 1)) for level in range(_LEVELS)]
        most_flops = self.best.tree.flops * self.best.remainder.penalty
        if (stage := dissect(start, neighbour, seeds, most_flops, self.team)) is None:
            return None
        order, work = minimum_degree(start, neighbour, True, math.inf, self.team.watch, stage)
        return self.cost(remainder, "nested dissection", order, work)

    def cost(
        self, remainder: Remainder, method: str, order: Indices | None, work: int
    ) -> _Candidate | None:
        if order is None:
            return None
        tree = Tree(self.graph, np.concatenate((remainder.first, remainder.kept[order])))
        self.team.watch.check()
        search_time = _GREEDY_PER_WORK * work + _GREEDY_PER_NODE * order.size
        return _Candidate(remainder, method, tree, search_time)


def _is_too_full(remainder: Remainder) -> bool:
    return remainder.neighbour.size > _TOO_FULL * remainder.kept.size**2


def _needs_no_order(A: Matrix, linked: Matrix) -> bool:
    """Whether the columns that are next to each other are few, or are nearly all so."""
    links = np.diff(linked.start) - np.diff(A.start)
    count = np.count_nonzero(links)
    return bool(count <= _FEW_ROWS or links.sum() > _NEARLY_FULL * count**2)
