"""The lines of the border that one part has, and sums over all the parts that have each."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Indices, Mask, Offsets, Vector
from ._peers import Peers


class Edge(NamedTuple):
    peers: Peers
    length: int  # of the whole border
    at: Offsets  # among this part's lines
    number: Indices  # in the whole border
    is_own: Mask

    @property
    def ghosts(self) -> Offsets:
        return self.at[~self.is_own]

    @property
    def owned(self) -> Offsets:
        return self.at[self.is_own]

    def sum(self, values: Vector) -> Vector:
        """The last axis runs along this edge."""
        return self.combine(values, np.add, 0.0)

    def combine(self, values: Vector, operation: np.ufunc, neutral: float) -> Vector:
        def combined(offers: list[tuple[Indices, Vector]]) -> list[Vector]:
            whole = np.full((*values.shape[:-1], self.length), neutral)
            for number, own in offers:
                whole[..., number] = operation(whole[..., number], own)
            return [whole[..., number] for number, _ in offers]

        if not self.length:
            return values
        return np.array(self.peers.exchange((self.number, values), combined), order="C")

    def share(self, values: Any) -> None:
        """Give each ghost its owner's value."""
        values = np.asarray(values)
        values[self.at] = self.sum(np.where(self.is_own, values[self.at], 0.0))

    def collect(self, *vectors: Vector) -> None:
        """Move the ghosts' values on to their owners'."""
        sums = self.sum(np.array([vector[self.at] for vector in vectors]))
        for vector, total in zip(vectors, sums, strict=True):
            vector[self.at] = np.where(self.is_own, total, 0.0)

    def among(self, lines: Indices | Offsets) -> "Edge":
        """For a matrix that has only these of the lines, in this order."""
        places = np.flatnonzero(np.isin(lines, self.at))
        order = np.argsort(self.at)
        kept = order[np.searchsorted(self.at, lines[places], sorter=order)]
        return self._replace(at=places, number=self.number[kept], is_own=self.is_own[kept])

    def joined(self, rows: "Edge", columns: int) -> "Edge":
        """The edge of the augmented system, whose nodes are these columns and then the rows."""
        return self._replace(
            at=np.r_[self.at, rows.at + columns],
            number=np.r_[self.number, rows.number],
            is_own=np.r_[self.is_own, rows.is_own],
        )
