"""A greedy ordering of a graph that falls into blocks without a few hubs, block by block.

Scenarios and generators are such blocks. Threads share them, and each batch stays in the cache.
A batch with the pattern of the last one takes its order.
"""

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
_SMALL_BLOCK = 500  # nodes, on which a greedy ordering is as good as a dissection

_Found = tuple[Indices | None, int]


def greedy_order(
    start: Indices, neighbour: Indices, by_fill: bool, most_work: float, team: Team
) -> _Found:
    """As `minimum_degree`, which it calls on the whole graph if that has no blocks."""
    if (blocks := _find_blocks(start, neighbour, neighbour.size // _BATCH)) is None:
        return minimum_degree(start, neighbour, by_fill, most_work, team.watch)
    hubs, nodes, ends, place = blocks
    last: tuple[tuple[Indices, Indices], _Found] | None = None

    def order_batch(batch: Indices) -> _Found:
        nonlocal last
        graph = subgraph(start, neighbour, batch, place, hubs.size)
        if (like := last) is None or not all(map(np.array_equal, like[0], graph)):
            found = minimum_degree(*graph, by_fill, most_work, team.watch, None, hubs.size)
            like = last = graph, found
        order, work = like[1]
        return None if order is None else batch[order], work

    found = team.call(*(partial(order_batch, nodes[a:b]) for a, b in pairwise(ends)))
    orders = [order for order, _ in found if order is not None]
    work = sum(work for _, work in found)
    return np.concatenate([*orders, hubs]) if len(orders) == len(found) else None, work


def has_only_small_blocks(start: Indices, neighbour: Indices) -> bool:
    """Then the hubs are the one separator that matters, and `greedy_order` puts them last."""
    blocks = _find_blocks(start, neighbour, start.size)
    return blocks is not None and bool(np.diff(blocks[2]).max() <= _SMALL_BLOCK)


def _find_blocks(
    start: Indices, neighbour: Indices, batches: int
) -> tuple[Indices, Indices, Indices, Indices] | None:
    """The hubs by rising degree, and then what `group_by_component` gives."""
    if neighbour.size < _FEWEST_BATCHES * _BATCH:
        return None
    degree, most = np.diff(start), int((3 * _HUB_FLOPS * neighbour.size) ** (1 / 3))
    hubs = np.flatnonzero(degree > _HUB_DEGREE).astype(np.int32)
    hubs = hubs[np.argsort(degree[hubs], kind="stable")][-most:]
    grouped = group_by_component(start, neighbour, hubs, batches)
    return None if grouped is None else (hubs, *grouped)
