"""Weighs the margin of a Farkas vector, or a bound, against what rounding could account for."""

from typing import NamedTuple, Self

import numpy as np

from ...._base.arrays import Vector, is_whole
from ...._base.minimisation import Minimisation
from ...._base.numerics._products import dot, times
from ...._base.numerics.tolerances import PROMISE, ROUND_OFF
from ._leeway import Leeway, typed_sides

_COARSEST = 1e3  # times its size: the most that rounding gives a side of leeway
_FEW_SIDES = 30  # that may have more, among a large LP's many small or typed ones
_SHORTAGE = 1e-4  # of a number: more than any rounding of it,
_NOISE = 1e-8  # unless an entry is so small that all of it may be


class Priced(NamedTuple):
    """Multipliers of the rows and then the columns, and the sides that they face."""

    multipliers: Vector
    sides: Vector

    @classmethod
    def of(cls, model: Minimisation, multipliers: Vector) -> Self:
        sides = np.where(multipliers > 0, *model.sides())
        sides[np.isinf(sides)] = 0
        return cls(multipliers, sides)

    @classmethod
    def by_farkas(cls, model: Minimisation, y: Vector) -> Self:
        priced, terms = model.whole.transposed_times(model.A, y)
        return cls.of(model, np.r_[y, np.where(np.abs(priced) > ROUND_OFF * terms, -priced, 0)])

    def give(self, model: Minimisation, leeway: Leeway) -> float:
        """What the sides would lose if they gave way by all their leeway."""
        is_lower, weight = self.multipliers > 0, np.abs(self.multipliers)
        room, typed = np.where(is_lower, *leeway), typed_sides(model)
        is_typed = np.where(is_lower, typed[0], typed[1])
        rounded = np.minimum(room, _COARSEST * np.abs(self.sides) * ~is_typed)
        few = np.sort(weight * (room - rounded))[-_FEW_SIDES:]
        return dot(weight, rounded)[0] + float(few.sum())


def shows_shortage(model: Minimisation, y: Vector, x: Vector) -> bool:
    """Whether a thin margin is a real share of all that could have been rounded, near x.

    It is thin only since y passes through a small entry, as for a nutrient that is needed in
    traces. Sides of zero could make up for it, but they have no round-off.
    """
    (multipliers, sides), A = Priced.by_farkas(model, y), model.A
    doubt = np.where(np.abs(A.value) < _NOISE, 1.0, _SHORTAGE * ~is_whole(A.value))
    in_entries = dot(y, times(A._replace(value=doubt * A.value), x)[1])[1]
    in_sides = dot(multipliers, _SHORTAGE * np.abs(sides) + PROMISE * (sides != 0))[1]
    return dot(multipliers, sides)[0] > in_entries + in_sides
