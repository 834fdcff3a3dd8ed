"""Which entries of P a section lists. Readers differ on a file that mixes the two ways up."""

from array import array

import numpy as np

from ...problem import LinearProgram
from .._messages import FaultAt, quoted
from .._quadratic import Terms

# An entry and its mirror may differ by this share of the diagonal, as rounding for print leaves.
_SAME = 1e-9


class Hessian(Terms):
    """`whole` tells for each entry whether its section lists both triangles."""

    def __init__(self) -> None:
        super().__init__()
        self.whole = array("B")

    def negate(self) -> None:
        self.value = array("d", [-value for value in self.value])

    def program(self, lp: LinearProgram, mirrors_allowed: bool) -> LinearProgram:
        """With `mirrors_allowed`, a section for one triangle may hold the whole matrix instead."""
        if not self.value:
            return lp
        first, second, value = map(np.asarray, (self.first, self.second, self.value))
        whole = np.asarray(self.whole, bool)
        places = first.astype(np.int64) * lp.c.size + second
        order = np.argsort(places, kind="stable")
        if (repeats := order[1:][np.diff(places[order]) == 0]).size:
            raise self._fault(repeats.min(), lp, "is given twice")

        wanted = second.astype(np.int64) * lp.c.size + first
        mirror = order[np.searchsorted(places[order], wanted).clip(max=order.size - 1)]
        paired = (places[mirror] == wanted) & (first != second)
        if mirrors_allowed and paired.any():
            whole = np.ones_like(whole)
        if (twice := np.flatnonzero(paired & ~whole)).size:
            raise self._fault(
                np.maximum(twice, mirror[twice]).min(),
                lp,
                "is given in both triangles, which some programs add up and some do not; "
                "list one triangle, or call the section QMATRIX if it holds the whole matrix",
            )

        size = np.zeros(lp.c.size)
        size[first[first == second]] = np.sqrt(abs(value[first == second]))
        skew = abs(value - np.where(paired, value[mirror], 0.0))
        uneven = whole & (first != second) & (skew > _SAME * size[first] * size[second])
        if uneven.any():
            k = int(uneven.argmax())
            if paired[k]:
                cause = f"is {value[k]}, but {value[mirror[k]]} on line {self.line[mirror[k]]}"
                raise self._fault(k, lp, f"{cause}; the matrix must be symmetric")
            raise self._fault(
                k,
                lp,
                "has no mirror image, although QMATRIX lists the whole matrix; "
                "call the section QUADOBJ if it holds one triangle",
            )
        return self.joined_to(lp, np.where(whole, 0.5, 1.0))

    def _fault(self, k: int, lp: LinearProgram, cause: str) -> FaultAt:
        one, other = (quoted((lp.col_names or ())[j]) for j in (self.first[k], self.second[k]))
        return FaultAt(self.line[k], f"the quadratic entry of {one} and {other} {cause}")
