"""What the simplex method can offer to the judge."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from .._base.arrays import Vector
from .._base.minimisation import Minimisation
from .._base.numerics._products import transposed_times
from ..linalg import Team
from ..result import Basis
from ..simplex import Ending, Simplex
from ._claims import Claim, Farkas, Ray, Solution, Vertex

# Of the scaled LP. The next is tried while the vertex is unclean, or if the judge refuses it.
_TOLERANCES = (1e-9, 1e-11, 1e-13, 1e-15)
_CLEAN = 1e-8  # the largest error of a bound or a sign, in the user's units
_TIED = 1e-13  # of its terms: such a reduced cost is zero


class Finish:
    """Takes a simplex to its end. When the claims run out, `ending` says how it last ended."""

    def __init__(self, simplex: Simplex) -> None:
        self.simplex = simplex
        self.ending = Ending.OUT_OF_WORK

    @classmethod
    def from_point(cls, model: Minimisation, x: Vector, y: Vector, team: Team, work: float) -> Self:
        """From any finite x and y, with about `work` nanoseconds for all."""
        priced, terms = transposed_times(model.A, y)
        z = model.c - priced
        z[np.abs(z) <= _TIED * terms] = 0
        simplex = Simplex.unstarted(model, team)
        simplex.limit(work)
        simplex.cross_over(x, y, z)
        return cls(simplex)

    def claims(self) -> Iterator[Claim]:
        """A vertex is not offered twice."""
        last = None
        for claim in self._claims():
            is_same = (
                isinstance(claim, Vertex) and isinstance(last, Vertex) and claim.basis == last.basis
            )
            if not is_same:
                yield claim
            last = claim

    def _claims(self) -> Iterator[Claim]:
        simplex, rough = self.simplex, None
        for tolerance in _TOLERANCES:
            self.ending = simplex.optimise(tolerance)
            if self.ending == Ending.OPTIMAL:
                rough, error = self.vertex(), simplex.worst_error()
                if error > _CLEAN:
                    continue
            if rough is not None:
                yield rough
                rough = None
            if self.ending in (Ending.UNBOUNDED, Ending.INFEASIBLE):
                yield from self._certificates(tolerance)
            elif self.ending != Ending.OPTIMAL or not error:
                return
        if rough is not None:
            yield rough

    def _certificates(self, tolerance: float) -> Iterator[Claim]:
        simplex = self.simplex
        if self.ending == Ending.UNBOUNDED:
            yield Ray(simplex.ray())
            if (ending := simplex.optimise(tolerance, aimless=True)) == Ending.OPTIMAL:
                yield self.point()
            else:
                self.ending = ending
        if self.ending == Ending.INFEASIBLE:
            yield Farkas(simplex.farkas())

    def vertex(self) -> Vertex:
        x, y, z, status = self.simplex.vertex()
        return Vertex(x, y, z, Basis._of(status, x.size))

    def point(self) -> Solution:
        """Where it stands, which need be neither feasible nor optimal."""
        x, y = (np.nan_to_num(v, posinf=0, neginf=0) for v in self.simplex.vertex()[:2])
        return Solution(x, y, False)

    def cause(self) -> str:
        """Of its failure."""
        if self.ending in (Ending.OPTIMAL, Ending.INFEASIBLE, Ending.UNBOUNDED):
            return "round-off kept the simplex method from an answer that could be proved"
        return self.ending.value
