"""Gathers the lines that might be nearly parallel in a way that no one part can see.

Those are lines whose common entries all lie on the border, and the border's own lines. Of the
second kind, a few entries from each part are enough: within a part, that part sees the rest.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Mask, Matrix, Offsets, Vector
from ._edge import Edge

_SAMPLE = 8  # entries of a border line, from each part


class _Kin(NamedTuple):
    """Entries, and then the residual and terms of each line that this part owns."""

    line: Offsets
    place: Offsets
    value: Vector
    owned: Offsets
    figures: Vector


def judge_kin(
    judge: Callable[[Matrix, Vector, Vector], int],
    lines: Any,
    edges: tuple[Edge, Edge],
    tight: Mask,
    counted: Mask,
    figures: tuple[Vector, Vector],
) -> int:
    """The rows of `lines` are the lines, and its columns their places. Each has its edge."""
    along, across = edges
    shared = tight.astype(float)
    along.share(shared)
    line_names, place_names = _names(along, tight.size), _names(across, counted.size)
    is_long, is_tight = line_names < along.length, shared > 0
    pattern = type(lines)((np.ones(lines.nnz), lines.indices, lines.indptr), lines.shape)
    outer = counted & (place_names < across.length)
    inner = counted & ~outer & (is_tight @ pattern > 1)
    is_chosen = is_tight & (is_long | ((pattern @ inner == 0) & (pattern @ outer > 1)))
    chosen = sp.coo_array(sp.csr_array(lines[np.flatnonzero(is_chosen)]))
    line, place, value = np.flatnonzero(is_chosen)[chosen.row], chosen.col, chosen.data

    sampled = np.flatnonzero(inner[place])
    is_late = np.r_[np.zeros(_SAMPLE, bool), line[sampled[_SAMPLE:]] == line[sampled[:-_SAMPLE]]]
    kept = np.r_[np.flatnonzero(outer[place]), sampled[~is_late[: sampled.size]]]
    is_chosen[along.ghosts] = False
    own = np.array([np.asarray(figure)[is_chosen] for figure in figures])
    kin = _Kin(
        line_names[line[kept]], place_names[place[kept]], value[kept], line_names[is_chosen], own
    )

    def verdicts(offers: list[_Kin]) -> list[int]:
        line, place, value, owned, figures = (np.hstack(own) for own in zip(*offers, strict=True))
        order, (places, place) = np.argsort(owned), np.unique(place, return_inverse=True)
        line = np.searchsorted(owned[order], line)
        lines = sp.csr_array((value, (line, place)), (owned.size, places.size))
        # A last row stands for the lines that share a sampled place, but have stayed behind.
        others = (places >= along.length) * (1.0 + np.arange(places.size))
        matrix = Matrix.of(sp.vstack([lines, sp.csr_array(others[np.newaxis])]))
        residual, terms = np.c_[figures[:, order], [0.0, 1.0]].copy()
        return [judge(matrix, residual, terms)] * len(offers)

    return int(along.peers.exchange(kin, verdicts))


def _names(edge: Edge, count: int) -> Offsets:
    """Numbers that mean the same in every part. Those of the border come first."""
    names = edge.length + edge.peers.rank + edge.peers.size * np.arange(count)
    names[edge.at] = edge.number
    return names
