"""The upper levels of a nested dissection, as stages for a greedy ordering of the whole graph.

That ordering sees the separators around each part, which one of the part alone would not. So the
parts can stay large, and a few levels give nearly all that dissection can give.
"""

from functools import partial
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Indices, Mask
from ..._base.threads import Team
from ._blocks import has_only_small_blocks
from ._graph import components
from ._separator import separate

_SMALLEST_PART = 200  # nodes

_Part = tuple[Indices, Indices, Indices]  # its nodes in the whole graph, then its own graph


def dissect(
    start: Indices, neighbour: Indices, seeds: list[range], most_flops: float, team: Team
) -> NDArray[np.uint8] | None:
    """Each node's stage: 0 inside a part, and the highest in the first separator.

    There is a level for each range of `seeds`, and a try for each seed. The result is
    None if there is no separator worth seeking, or if the separators' own triangles cost
    `most_flops`.
    """
    if has_only_small_blocks(start, neighbour):
        return None
    stage = np.zeros(start.size - 1, np.uint8)
    parts = components(start, neighbour, stage.view(bool), _SMALLEST_PART)
    for level, tries in enumerate(seeds):
        cuts = _best_separators(parts, tries, team)
        for (nodes, *_), mask in cuts:
            stage[nodes[mask]] = len(seeds) - level
            most_flops -= float(np.count_nonzero(mask)) ** 3 / 3
        if most_flops <= 0:
            return None
        if level + 1 < len(seeds):
            pieces = team.call(*(partial(_pieces, *cut) for cut in cuts))
            parts = [part for some in pieces for part in some]
    return stage if stage.any() else None


def _best_separators(parts: list[_Part], seeds: range, team: Team) -> list[tuple[_Part, Mask]]:
    parts = sorted(parts, key=lambda part: -part[0].size)  # so that no thread ends on a large one
    found = team.call(
        *(partial(separate, *part[1:], seed, team.watch) for part in parts for seed in seeds)
    )
    tries = len(seeds)
    best = (min(found[k : k + tries], key=itemgetter(0)) for k in range(0, len(found), tries))
    return [(part, mask) for part, (price, mask) in zip(parts, best, strict=True) if price < np.inf]


def _pieces(part: _Part, separator: Mask) -> list[_Part]:
    nodes, start, neighbour = part
    pieces = components(start, neighbour, separator, _SMALLEST_PART)
    return [(nodes[piece[0]], *piece[1:]) for piece in pieces]
