"""Chooses an elimination order, lays the factor out, and plans its threads' jobs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.arrays import Indices, Mask, Matrix
from ..._base.memory import guard
from ..._base.threads import Team
from ..ordering import FACTORISATIONS, Ordering, TooDear, choose_order
from ..ordering._graph import augmented_graph
from ._coupling import Coupling
from ._layout import Layout
from ._schedule import Schedule
from ._tree import Tree

_LEAST_JOB = 10_000.0  # nanoseconds
_BYTES_PER_NODE = 200  # of index arrays and work vectors, the caller's included


@dataclass(frozen=True)
class Analysis:
    """All that depends on the patterns of A and H alone. `nanoseconds` predicts one iteration."""

    A: Matrix
    layout: Layout
    factor_jobs: Schedule
    solve_jobs: Schedule
    ordering: str
    nonzeros: float
    flops: float
    nanoseconds: float


class Orderings:
    """Remembers the last order, with the pattern that it is for."""

    def __init__(self, last: "_Remembered | None" = None) -> None:
        self.last = last

    def find(self, pattern: tuple[Any, ...]) -> Ordering | None:
        if self.last is None or not all(map(np.array_equal, self.last[0], pattern)):
            return None
        return self.last[1]


_Remembered = tuple[tuple[Any, ...], Ordering]


def analyse(
    A: Matrix,
    firm_rows: Mask,
    team: Team,
    careful: bool = False,
    by_rows: Matrix | None = None,
    H: Matrix | None = None,
    factorisations: int = FACTORISATIONS,
) -> Analysis:
    """Plan the factor of [−P − H Aᵀ; A Q]. Q is not negligible in `firm_rows`.

    `careful` keeps to the normal equations, the most stable order, unless they are far dearer.
    `by_rows` is the transpose of A, if the caller has it.
    """
    analysis = analyse_within(
        math.inf, A, firm_rows, team, careful, by_rows, None, H, factorisations
    )
    assert isinstance(analysis, Analysis)
    return analysis


def analyse_within(
    nanoseconds: float,
    A: Matrix,
    firm_rows: Mask,
    team: Team,
    careful: bool,
    by_rows: Matrix | None,
    orderings: Orderings | None = None,
    H: Matrix | None = None,
    factorisations: int = FACTORISATIONS,
) -> Analysis | TooDear:
    """As `analyse`, unless the first orderings show that an iteration would take longer."""
    coupling = Coupling(A, by_rows, H)
    linked = coupling.linked
    pattern = careful, firm_rows, linked is None, (linked or A).start, (linked or A).row
    known = orderings.find(pattern) if orderings else None
    found = known or choose_order(
        A, firm_rows, team, careful, coupling.by_rows, nanoseconds, linked, factorisations
    )
    if isinstance(found, TooDear):
        return found
    if orderings is not None:
        orderings.last = pattern, found
    analysis = plan(coupling, found.tree, found.name)
    team.watch.check()
    return analysis


def analyse_bordered(
    coupling: Coupling, border: Indices, firm_rows: Mask, team: Team, careful: bool
) -> Analysis:
    """The nodes `border` come last, as they are listed. The rest is ordered without them."""
    A, is_border = coupling.A, np.zeros(coupling.size, bool)
    is_border[border] = True
    crossing = is_border[A.columns :][A.row] | is_border[: A.columns].repeat(np.diff(A.start))
    found = choose_order(A.without(crossing), firm_rows, team, careful)
    assert isinstance(found, Ordering)
    name, order = found.name, found.tree.order[~is_border[found.tree.order]]
    del found, crossing
    tree = Tree(augmented_graph(A, coupling.by_rows), np.concatenate((order, border)), border.size)
    return plan(coupling, tree, name)


def analyse_changing(pattern: Matrix) -> Analysis:
    """For a `ChangingSystem` with this whole symmetric pattern, in its own order."""
    n = pattern.columns
    A = Matrix(0, n, np.zeros(n + 1, np.int32), pattern.row[:0], pattern.value[:0])
    return plan(Coupling(A, None, pattern), Tree(pattern, np.arange(n, dtype=np.int32), n), "given")


def plan(coupling: Coupling, tree: Tree, ordering: str, least_job: float = _LEAST_JOB) -> Analysis:
    """For an order that is already chosen."""
    guard.require(8 * tree.nonzeros + _BYTES_PER_NODE * tree.size)
    layout = Layout(coupling, tree)
    jobs = Schedule(layout, False, least_job), Schedule(layout, True, least_job)
    return Analysis(
        coupling.A, layout, *jobs, ordering, tree.nonzeros, tree.flops, tree.nanoseconds
    )
