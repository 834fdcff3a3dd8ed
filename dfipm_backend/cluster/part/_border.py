"""The `Whole` of a model that is one part of an LP."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics import _products
from ..._base.whole import Whole
from ...linalg import Team
from ._edge import Edge
from ._kin import judge_kin
from ._schur import BorderedSystem


class Border(Whole):
    def __init__(self, rows: Edge, columns: Edge) -> None:
        self.rows, self.columns, self.peers = rows, columns, rows.peers
        self.parts = self.peers.size
        self.border_rows, self.border_columns = rows.at, columns.at
        self.ghost_rows, self.ghost_columns = rows.ghosts, columns.ghosts
        self.system = self._system

    def times(self, A: Matrix, x: Vector) -> tuple[Vector, Vector]:
        self.rows.collect(*(both := _products.times(A, x)))
        return both

    def transposed_times(self, A: Matrix, y: Vector) -> tuple[Vector, Vector]:
        self.columns.collect(*(both := _products.transposed_times(A, y)))
        return both

    def total(self, *values: float) -> tuple[float, ...]:
        return tuple(self.peers.exchange([float(value) for value in values], _totals))

    def largest(self, *values: float) -> tuple[float, ...]:
        return tuple(self.peers.exchange([float(value) for value in values], _largest))

    def share_rows(self, values: Vector) -> None:
        self.rows.share(values)

    def share_columns(self, values: Vector) -> None:
        self.columns.share(values)

    def across(
        self,
        judge: Callable[[Matrix, Vector, Vector], int],
        A: Matrix,
        tight: Mask,
        rows: Mask | None,
        figures: tuple[Vector, Vector],
    ) -> int:
        lines: Any = A.sparse()
        edges = self.rows, self.columns
        if rows is not None:
            lines, edges = lines.T, (self.columns, self.rows)
        counted = np.ones(A.columns, bool) if rows is None else np.asarray(rows, bool)
        return judge_kin(judge, lines, edges, np.asarray(tight, bool), counted, figures)

    def transposed(self) -> "Border":
        return Border(self.columns, self.rows)

    def among(self, rows: Mask, columns: Mask) -> "Border":
        return Border(
            self.rows.among(np.flatnonzero(rows)), self.columns.among(np.flatnonzero(columns))
        )

    def adopt(self, reduced: Minimisation) -> Minimisation:
        """What presolve has added to the ghosts' sides and costs goes to their owners."""
        c, lower, upper = reduced.c.copy(), reduced.row_lower.copy(), reduced.row_upper.copy()
        self.columns.collect(c)
        at = self.rows.at
        finite = [np.isfinite(side[at]) for side in (lower, upper)]
        sums = self.rows.sum(np.where(finite, [lower[at], upper[at]], 0.0))
        for side, is_finite, total in zip((lower, upper), finite, sums, strict=True):
            side[at] = np.where(is_finite, np.where(self.rows.is_own, total, 0.0), side[at])
        return reduced._replace(c=c, row_lower=lower, row_upper=upper, whole=self)

    def _system(self, A: Matrix, team: Team) -> BorderedSystem:
        edge = self.columns.joined(self.rows, A.columns)
        return BorderedSystem(A, None, edge, np.zeros(A.rows, bool), False, team)


def _totals(offers: list[list[float]]) -> list[Any]:
    return [np.sum(offers, axis=0).tolist()] * len(offers)


def _largest(offers: list[list[float]]) -> list[Any]:
    return [np.max(offers, axis=0).tolist()] * len(offers)
