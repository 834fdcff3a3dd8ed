"""Chooses an elimination order, and lays the factor out."""

from dataclasses import dataclass

from .._base import memory
from .._base.arrays import Mask, Matrix
from .._base.team import Team
from ._layout import Layout
from .ordering import choose_order

# Nanoseconds of an iteration.
_UNAVOIDABLE_PER_ENTRY = 16.0
_THREADS_FROM = 1.2e6  # beyond the unavoidable

# OpenBLAS keeps smaller products on one thread. Holding it is not free: after a fork, that starts
# its threads, which then spin.
_BLAS_MAY_THREAD = 2**18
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


def analyse(A: Matrix, firm_rows: Mask, team: Team, careful: bool = False) -> Analysis:
    """Plan the factor of [−P Aᵀ; A Q]. Q is not negligible in `firm_rows`.

    `careful` keeps to the normal equations, the most stable order, unless they are far dearer.
    """
    name, graph, tree = choose_order(A, firm_rows, team, careful)
    memory.require(8 * tree.nonzeros + _BYTES_PER_NODE * tree.size)
    layout = Layout(graph, tree)
    team.watch.check()
    memory.require(8 * layout.entries)
    if layout.largest_product > _BLAS_MAY_THREAD:
        team.hold_blas()
    parallel = tree.nanoseconds - _UNAVOIDABLE_PER_ENTRY * A.row.size > _THREADS_FROM
    return Analysis(A, layout, name, tree.nonzeros, tree.flops, tree.nanoseconds, parallel)
