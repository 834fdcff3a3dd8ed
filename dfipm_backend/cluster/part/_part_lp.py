"""One part's LP: its blocks, the shared lines that it owns, and ghosts of the others that it meets.

A shared line is owned by the first part that has an entry in it. The entries of the shared LP lie
with the owners of their rows.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Indices, Mask, Offsets
from ..._base.messages import Message
from ..._base.minimisation import Minimisation
from ...problem import LinearProgram
from .._program import Stack
from ._border import Border
from ._edge import Edge
from ._peers import Peers

# A part's complement is dense. It does not pay once it has more lines than this,
_WIDE = 1000
_DENSE = 10.0  # and this many times the entries of the whole LP.


class BorderTooLarge(ValueError):
    """The parts have too much in common to gain from working apart."""


class Lines(NamedTuple):
    """Of the shared LP, in one part."""

    own: Offsets
    ghosts: Offsets
    on_border: Mask  # of all the shared LP's lines

    @property
    def both(self) -> Offsets:
        return np.concatenate((self.own, self.ghosts))


class PartLP(LinearProgram):
    """The lines of its blocks come first, then its own shared ones, and then the ghosts."""

    border: Border
    shared_lines: tuple[Lines, Lines]  # rows and columns
    shapes: Offsets
    first_block: int

    def _minimization(self) -> Minimisation:
        return super()._minimization()._replace(whole=self.border)

    def _row_label(self, i: int) -> Message:
        return self._label(0, i)

    def _col_label(self, j: int) -> Message:
        return self._label(1, j)

    def _label(self, axis: int, number: int) -> Message:
        noun, ends = ("row", "column")[axis], np.r_[0, self.shapes[:, axis].cumsum()]
        if number >= ends[-1]:
            return Message(f"shared {noun} {self.shared_lines[axis].both[number - ends[-1]]}")
        k = np.searchsorted(ends, number, "right") - 1
        return Message(f"{noun} {number - ends[k]} of block {self.first_block + k}")


def part_lp(shared: LinearProgram, stack: Stack, first_block: int, peers: Peers) -> PartLP:
    m, n = stack.own.shape
    rows = _claim(np.unique(stack.linking.indices), shared.row_lower.size, peers)
    links = sp.csc_array(shared.A[rows.own])
    met = np.flatnonzero(np.diff(stack.shared.indptr) | np.diff(links.indptr))
    columns = _claim(met, shared.c.size, peers)
    links = sp.csc_array((links.data, links.indices, links.indptr), (rows.both.size, shared.c.size))
    halves = [stack.own, stack.linking[rows.both]], [stack.shared, links]
    of_blocks, of_shared = (sp.vstack(half, "csc") for half in halves)
    A = sp.hstack([of_blocks, of_shared[:, columns.both]], "csc")
    del of_blocks, of_shared

    def sides(name: str) -> np.ndarray:
        ghostly = getattr(shared, name)[rows.ghosts]
        ghostly[np.isfinite(ghostly)] = 0
        return np.concatenate((stack.vectors[name], getattr(shared, name)[rows.own], ghostly))

    lp = PartLP(
        np.concatenate((stack.vectors["c"], shared.c[columns.own], np.zeros(columns.ghosts.size))),
        A,
        sides("row_lower"),
        sides("row_upper"),
        np.concatenate((stack.vectors["col_lower"], shared.col_lower[columns.both])),
        np.concatenate((stack.vectors["col_upper"], shared.col_upper[columns.both])),
        shared.offset + sum(peers.gather(stack.offset)),
        shared.maximize,
    )
    before = int(columns.on_border.sum())
    length = before + int(rows.on_border.sum())
    border = Border(_edge(rows, m, before, length, peers), _edge(columns, n, 0, length, peers))
    _refuse_wide(border, A.nnz)
    vars(lp).update(
        border=border, shared_lines=(rows, columns), shapes=stack.shapes, first_block=first_block
    )
    return lp


def _claim(met: Indices | Offsets, count: int, peers: Peers) -> Lines:
    def owners(offers: list[Indices]) -> list[Lines]:
        owner, holders = np.zeros(count, np.int32), np.zeros(count, np.int32)
        for rank, lines in reversed(list(enumerate(offers))):
            owner[lines] = rank
            holders[lines] += 1
        return [
            Lines(np.flatnonzero(owner == rank), lines[owner[lines] != rank], holders > 1)
            for rank, lines in enumerate(offers)
        ]

    lines: Lines = peers.exchange(met, owners)
    return lines


def _edge(lines: Lines, first: int, before: int, length: int, peers: Peers) -> Edge:
    places = np.flatnonzero(lines.on_border[lines.both])
    number = before + lines.on_border.cumsum(dtype=np.int32)[lines.both[places]] - 1
    return Edge(peers, length, first + places, number, places < lines.own.size)


def _refuse_wide(border: Border, entries: int) -> None:
    (width,), (total,) = (
        border.largest(border.rows.at.size + border.columns.at.size),
        border.total(entries),
    )
    if width > _WIDE and width**2 > _DENSE * total:
        raise BorderTooLarge(
            f"the border is too large to pay: one worker would share {width:.0f} rows and columns "
            f"with the others, in an LP of {total:.0f} nonzeros"
        )
