"""Finds the blocks of an LP, as pieces of the graph that joins each column to its rows.

Without its longest lines, the graph of a stochastic LP falls into scenarios. What stays in one
piece, as a year does along a store's level, is cut by the separators of nested dissection.
"""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from .._base.arrays import Indices, Mask, Matrix, Vector
from .._base.threads._watch import Watch
from ..linalg.ordering._graph import augmented_graph, components
from ..linalg.ordering._separator import separate

_MOST_HUBS = 20_000
_HUB_SHARE = 0.05  # of the lines, at most
_HUB_TRIES = np.array([0.01, 0.1, 1])  # shares of that
_SMALL_BORDER = 2e-3  # of the lines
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
    counts = (min(_MOST_HUBS, _HUB_SHARE * size) * _HUB_TRIES).astype(int)
    tries = [degree > least for least in np.unique(np.sort(degree)[::-1][counts])[::-1]]
    found = []

    def consider(is_hub: Mask, pieces: list[_Piece]) -> int:
        part = _parts(start, neighbour, is_hub, pieces, parts, watch)[: A.columns]
        border = np.count_nonzero(degree[np.r_[part, row_parts(A, part)] == 0])
        # A small border is no gain if it leaves nearly all to one part.
        found.append(((border + 1.0) * float(np.bincount(part).max()) ** 2, part))
        return int(border)

    for is_hub in tries:
        pieces = components(start, neighbour, is_hub, 1)
        if max(piece[0].size for piece in pieces) <= size / 2:
            if consider(is_hub, pieces) <= _SMALL_BORDER * size:
                return found[0][1]
            break
    # Many hubs may have parted the lines of one hour, where a separator would part the hours.
    for is_hub in tries[:2]:
        if consider(is_hub, components(start, neighbour, is_hub, 1)) > _HUB_SHARE * size:
            break  # There are no blocks.
    return min(found, key=itemgetter(0))[1]


def row_parts(A: Matrix, column_part: Indices) -> Indices:
    """The one part whose columns a row has, or else 0."""
    of_entry = column_part.repeat(np.diff(A.start))
    row, of_entry = A.row[of_entry > 0], of_entry[of_entry > 0]
    part = np.zeros(A.rows, np.int32)
    part[row] = of_entry
    part[row[part[row] != of_entry]] = 0
    return part


def _parts(
    start: Indices, neighbour: Indices, is_hub: Mask, pieces: list[_Piece], parts: int, watch: Watch
) -> Indices:
    """By node."""
    degree, size = np.diff(start), is_hub.size
    work = np.where(is_hub, 0.0, degree + _PER_NODE)
    share = work.sum() / parts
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
    # A hub belongs to a part if all its neighbours do. Some have only other hubs to go by.
    part[is_hub] = 0
    for hub in np.tile(np.flatnonzero(is_hub), 2):
        near = part[neighbour[start[hub] : start[hub + 1]]]
        part[hub] = last if ((near == (last := near.max())) | (near == 0)).all() else 0
    return np.minimum(part, parts).astype(np.int32)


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
