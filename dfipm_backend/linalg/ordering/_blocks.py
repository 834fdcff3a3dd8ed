"""A greedy ordering of a graph that falls into blocks without a few hubs, block by block.

Scenarios and generators are such blocks. Threads share them, and each batch stays in the cache.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ..._base.arrays import Indices
from ..._base.threads import Team
from ._amd import minimum_degree
from ._graph import group_by_component, subgraph

_BATCH = 50_000  # edges
_FEWEST_BATCHES = 8
_HUB_DEGREE = 200
_HUB_FLOPS = 10.0  # for each edge, that the hubs may cost if their part of the factor is full


def greedy_order(
    start: Indices,
    neighbour: Indices,
    by_fill: bool,
    most_work: float,
    team: Team,
    report: Callable[[int], None] | None = None,
) -> tuple[Indices | None, int]:
    """As `minimum_degree`, which it calls on the whole graph if that has no blocks."""
    batches = neighbour.size // _BATCH
    if batches >= _FEWEST_BATCHES:
        hubs = _hubs(np.diff(start), int((3 * _HUB_FLOPS * neighbour.size) ** (1 / 3)))
        if grouped := group_by_component(start, neighbour, hubs, batches):
            nodes, ends, place = grouped

            def order_batch(batch: Indices) -> tuple[Indices | None, int]:
                graph = subgraph(start, neighbour, batch, place, hubs.size)
                order, work = minimum_degree(
                    *graph, by_fill, most_work, team.watch, None, hubs.size
                )
                return None if order is None else batch[order], work

            found = team.call(*(partial(order_batch, nodes[a:b]) for a, b in pairwise(ends)))
            orders = [order for order, _ in found if order is not None]
            work = sum(work for _, work in found)
            return np.concatenate([*orders, hubs]) if len(orders) == len(found) else None, work
    return minimum_degree(start, neighbour, by_fill, most_work, team.watch, report=report)


def _hubs(degree: Indices, most: int) -> Indices:
    """By rising degree."""
    hubs = np.flatnonzero(degree > _HUB_DEGREE).astype(np.int32)
    return hubs[np.argsort(degree[hubs], kind="stable")][-most:]
