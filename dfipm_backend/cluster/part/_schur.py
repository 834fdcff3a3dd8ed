"""The augmented system as an arrowhead: each part factors up to the border, the first the rest.

After Petra, Schenk, Lubin and Gärtner (2014). The system is quasi-definite, so any order will do,
and no pivot moves from one part to another.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Indices, Mask, Matrix, Vector
from ..._base.numerics.tolerances import LAST_BIT
from ...linalg import Analysis, AugmentedSystem, Team
from ...linalg.ldl._bordered import BorderedFactor, ChangingSystem
from ...linalg.ldl._coupling import Coupling
from ...linalg.ldl.analysis import analyse_bordered, analyse_changing
from ._edge import Edge


class _Shape(NamedTuple):
    number: Indices
    is_row: Mask
    costs: tuple[float, float, float]  # nonzeros, flops and nanoseconds


class BorderedSystem(AugmentedSystem):
    """Its vectors include the ghosts, whose right-hand sides add to their owners'.

    `overall` is its analysis, with the costs of all the parts together.
    """

    def __init__(
        self,
        A: Matrix,
        by_rows: Matrix | None,
        edge: Edge,
        firm_rows: Mask,
        careful: bool,
        team: Team,
    ) -> None:
        border = edge.at.astype(np.int32)
        analysis = analyse_bordered(Coupling(A, by_rows), border, firm_rows, team, careful)
        schur = self._schur = _Schur(edge, team)
        self._factor = BorderedFactor(analysis, team, border, schur.solve)
        super().__init__(analysis, team, self._factor)
        self._edge, self._holders = edge, edge.sum(np.ones(border.size))
        self._triangle = np.tri(border.size, dtype=bool)
        nonzeros, flops, nanoseconds = schur.plan(
            _Shape(edge.number, border >= A.columns, _costs(analysis))
        )
        self.overall = replace(analysis, nonzeros=nonzeros, flops=flops, nanoseconds=nanoseconds)

    def factor(self, magnitudes: Vector, work: Vector | None = None) -> int:
        """`magnitudes` is overwritten. Each part takes a share of a border node's, for its sign."""
        magnitudes, edge = np.asarray(magnitudes), self._edge
        self._edge.share(magnitudes)
        magnitudes[edge.at] /= self._holders
        super().factor(magnitudes, magnitudes)
        self._schur.factor(self._factor.complement[self._triangle], self._factor.sizes)
        return 0

    def solve(self, rhs: Vector) -> Vector:
        for nothing in () if self.size else rhs:  # A part with no lines still meets the others.
            self._schur.solve(nothing)
        return super().solve(rhs)


class _Schur:
    """The sum of the parts' complements. Only the first part holds it."""

    def __init__(self, edge: Edge, team: Team) -> None:
        self._peers, self._length, self._team = edge.peers, edge.length, team
        self._size = 0

    def plan(self, shape: _Shape) -> list[float]:
        costs: list[float] = self._peers.exchange(shape, self._plan)
        return costs

    def factor(self, triangle: Vector, sizes: Vector) -> None:
        if self._length:
            self._peers.exchange((triangle, sizes), self._factor)

    def solve(self, rhs: Vector) -> Vector:
        return np.array(self._peers.exchange(rhs, self._solve)) if self._length else rhs

    def _plan(self, shapes: list[_Shape]) -> list[Any]:
        """A node goes once its last part has been met, so rows between neighbours keep a band."""
        last, is_row = np.full(self._length, -1), np.zeros(self._length, bool)
        for rank, shape in enumerate(shapes):
            last[shape.number], is_row[shape.number] = rank, shape.is_row
        order = np.lexsort((is_row, last))[np.count_nonzero(last < 0) :]
        size = self._size = order.size
        place = np.empty(self._length, np.int64)
        place[order] = np.arange(size)
        self._places, self._sign = [place[s.number] for s in shapes], np.where(is_row[order], 1, -1)

        pairs = [[own[k] for k in np.tril_indices(own.size)] for own in self._places]
        keys = [np.maximum(i, j) * size + np.minimum(i, j) for i, j in pairs]
        distinct, self._slots = np.unique(np.concatenate(keys), return_inverse=True)
        i, j = np.divmod(distinct, max(size, 1))
        self._diagonal, off = np.flatnonzero(i == j), np.flatnonzero(i != j)
        costs = np.sum([shape.costs for shape in shapes], axis=0)
        if size:
            lower = sp.csc_array((off + 1.0, (i[off], j[off])), (size, size))
            analysis = analyse_changing(Matrix.of(lower + lower.T))
            self._system = ChangingSystem(analysis, self._team)
            costs += _costs(analysis)
        return [costs.tolist()] * len(shapes)

    def _factor(self, offers: list[tuple[Vector, Vector]]) -> list[None]:
        if self._size:
            triangles, sizes = zip(*offers, strict=True)
            values = np.bincount(self._slots, np.concatenate(triangles)).astype(float)
            # What round-off has left of a diagonal keeps its sign, and is not taken as exact.
            diagonal = np.maximum(self._sign * values[self._diagonal], 0)
            diagonal += LAST_BIT * self._sum(sizes)
            self._system.factor(values, self._sign * diagonal)
        return [None] * len(offers)

    def _solve(self, offers: list[Vector]) -> list[Vector]:
        whole = self._sum(offers)
        if self._size:
            self._system.solve(whole)
        return [whole[own] for own in self._places]

    def _sum(self, vectors: Any) -> Vector:
        whole = np.zeros(self._size)
        for own, vector in zip(self._places, vectors, strict=True):
            whole[own] += vector
        return whole


def _costs(analysis: Analysis) -> tuple[float, float, float]:
    return analysis.nonzeros, analysis.flops, analysis.nanoseconds
