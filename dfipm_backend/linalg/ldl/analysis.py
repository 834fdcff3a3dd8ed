"""Chooses an elimination order, lays the factor out, and plans its threads' jobs."""

from collections.abc import Callable
from dataclasses import dataclass

from ..._base.arrays import Mask, Matrix
from ..._base.memory import guard
from ..._base.threads import Team
from ..ordering import choose_order
from ._coupling import Coupling
from ._layout import Layout
from ._schedule import Schedule
from ._tree import Tree

_LEAST_JOB = 10_000.0  # nanoseconds
_BYTES_PER_NODE = 200  # of index arrays and work vectors, the caller's included


@dataclass(frozen=True)
class Analysis:
    """All that depends on the pattern of A alone. `nanoseconds` predicts one iteration."""

    A: Matrix
    layout: Layout
    factor_jobs: Schedule
    solve_jobs: Schedule
    ordering: str
    nonzeros: float
    flops: float
    nanoseconds: float


def analyse(
    A: Matrix,
    firm_rows: Mask,
    team: Team,
    careful: bool = False,
    by_rows: Matrix | None = None,
    weigh: Callable[[float, bool], None] | None = None,
) -> Analysis:
    """Plan the factor of [−P Aᵀ; A Q]. Q is not negligible in `firm_rows`.

    `careful` keeps to the normal equations, the most stable order, unless they are far dearer.
    `by_rows` is the transpose of A, if the caller has it. `weigh` hears the nanoseconds that the
    first ordering has taken so far, with False. Then it hears an estimate of an iteration's, with
    True, before the dearer orderings are tried. It may raise.
    """
    name, graph, tree = choose_order(A, firm_rows, team, careful, by_rows, weigh)
    del graph
    analysis = plan(Coupling(A, by_rows), tree, name)
    team.watch.check()
    return analysis


def plan(coupling: Coupling, tree: Tree, ordering: str, least_job: float = _LEAST_JOB) -> Analysis:
    """For an order that is already chosen."""
    guard.require(8 * tree.nonzeros + _BYTES_PER_NODE * tree.size)
    layout = Layout(coupling, tree)
    jobs = Schedule(layout, False, least_job), Schedule(layout, True, least_job)
    return Analysis(
        coupling.A, layout, *jobs, ordering, tree.nonzeros, tree.flops, tree.nanoseconds
    )
