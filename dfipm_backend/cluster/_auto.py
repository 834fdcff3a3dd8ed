"""Finds the blocks of an LP, as pieces of the graph that joins each column to its rows.

Without its longest lines, the graph of a stochastic LP falls into scenarios. What stays in one
piece, as a year does along a store's level, is cut by the separators of nested dissection.
"""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Indices, Mask, Matrix, Vector
from .._base.threads._watch import Watch
from ..linalg.ordering._graph import augmented_graph, components
from ..linalg.ordering._separator import separate

_MOST_HUBS = 2000
_HUB_SHARE = 0.05  # of the lines, at most
_PER_NODE = 3  # entries' worth of work
# Of one part's share of the work:
_LARGEST_GROUP = 0.25  # that a hub may join, and still belong to a block
_UNEVEN = 0.06  # a piece is cut if a part would otherwise be off by more

_Piece = tuple[Indices, Indices, Indices]  # its nodes, then its own graph


def find_parts(A: Matrix, parts: int, watch: Watch) -> Indices:
    """For each column a part from 1 to `parts`, or 0 if it is shared."""
    if parts == 1 or not A.columns:
        return np.ones(A.columns, np.int32)
    _, size, start, neighbour, _ = augmented_graph(A)
    degree = np.diff(start)
    most = min(_MOST_HUBS, int(_HUB_SHARE * size))
    is_hub = degree > np.partition(degree, size - 1 - most)[size - 1 - most]
    work = np.where(is_hub, 0.0, degree + _PER_NODE)
    share = work.sum() / parts
    pieces = components(start, neighbour, is_hub, 1)
    piece_of = np.full(size, -1, np.int32)
    counts = [piece[0].size for piece in pieces]
    piece_of[np.concatenate([piece[0] for piece in pieces])] = np.arange(len(pieces)).repeat(counts)
    piece_work = np.bincount(piece_of[~is_hub], work[~is_hub]).astype(float)
    group = _rejoined(start, neighbour, is_hub, piece_of, piece_work, _LARGEST_GROUP * share)

    group_work = np.bincount(group, piece_work, len(pieces))
    ends = group_work.cumsum()
    part = np.where(piece_of < 0, 0, 1 + ((ends - group_work / 2) // share)[group][piece_of])
    for k in np.flatnonzero(piece_work == group_work):
        if group_work[k] > 2 * _UNEVEN * share:
            part[pieces[k][0]] = 0
            for nodes, middle in _cut(pieces[k], ends[k] - group_work[k], work, share, watch):
                part[nodes] = 1 + middle // share
    # A hub that has rejoined a piece which was then cut lies in several parts.
    for j in np.flatnonzero(is_hub[: A.columns] & (piece_of[: A.columns] >= 0)):
        near = part[neighbour[start[j] : start[j + 1]]]
        part[j] = near.max() if near[near > 0].min(initial=near.max()) == near.max() else 0
    return np.minimum(part[: A.columns], parts).astype(np.int32)


def _rejoined(
    start: Indices, neighbour: Indices, is_hub: Mask, piece_of: Indices, work: Vector, most: float
) -> Indices:
    """The first piece of each piece's group. A hub that joins only a little goes back in."""
    hubs, group, work = np.flatnonzero(is_hub), np.arange(work.size, dtype=np.int32), work.copy()

    def joined(hub: np.integer) -> Indices:
        near = piece_of[neighbour[start[hub] : start[hub + 1]]]
        near = np.unique(near[near >= 0])
        while (group[near] != near).any():
            near = np.unique(group[near])
        return near

    reach = np.array([work[joined(hub)].sum() for hub in hubs])
    for hub in hubs[np.argsort(reach, kind="stable")][: np.count_nonzero(reach <= most)]:
        if (near := joined(hub)).size and (total := work[near].sum()) <= most:
            group[near], work[near[0]], piece_of[hub] = near[0], total, near[0]
    while (group[group] != group).any():
        group = group[group]
    return group


def _cut(
    piece: _Piece, before: float, work: Vector, share: float, watch: Watch
) -> Iterator[tuple[Indices, float]]:
    """Nodes that stay together, with the work that comes before their middle."""
    nodes, start, neighbour = piece
    own = work[nodes].sum()
    is_astride = (before / share + _UNEVEN) // 1 < ((before + own) / share - _UNEVEN) // 1
    price, separator = separate(start, neighbour, 0, watch) if is_astride else (np.inf, None)
    if separator is None or price == np.inf:
        yield nodes, before + own / 2
        return
    for inner, *graph in components(start, neighbour, separator, 1):
        yield from _cut((nodes[inner], graph[0], graph[1]), before, work, share, watch)
        before += work[nodes[inner]].sum()
