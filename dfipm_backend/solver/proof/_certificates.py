"""Turns a nearly valid Farkas vector or ray into one that is exact but for round-off.

Both are a vector v whose entries, and those of a product Mv, may each have only certain signs. An
iterate gives v with noise on it. We look for the least relative change of its entries that zeroes
the offending entries of Mv. That is blind to scaling, and drives pure noise to zero.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics.tolerances import CANCELLED
from ..._base.whole import ALONE, Whole
from ...linalg import Team
from .._variants import directions
from ._projection import Projection

AS_IF_INFINITE = 1e8
_ROUNDS = 12
_PROGRESS = 0.3  # a round that leaves more of the same excess is the last,
_PATIENCE = 4  # and so are this many that leave more of the sum of all
_PROJECTIONS = 4  # proximal steps in each round
_NEARLY_CLEAN = 1e-6  # such an excess is worth a projection in twice the precision
_NEARLY_CANCELLED = 1e-9
VANISHED = 1e-3  # an entry of v that shrinks to this share of itself was noise
_NEGLIGIBLE = 1e-13  # of the largest entry; tried as noise before any projection


class Signs(NamedTuple):
    not_positive: Mask
    not_negative: Mask

    def excess(self, values: Vector) -> Vector:
        return np.abs(values) * np.where(values > 0, self.not_positive, self.not_negative)


def cleaner_farkas(model: Minimisation, y: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of y."""
    sides = model.row_lower, model.row_upper, model.col_upper, model.col_lower
    # Noise that faces a far side does as much harm as at an infinite one, unless y needs that side.
    missing = [np.abs(side) >= AS_IF_INFINITE for side in sides]
    A, whole = model.A, model.whole
    yield from cleaner(A, True, y, Signs(*missing[:2]), Signs(*missing[2:]), team, whole)
    pairs = zip(sides, missing, strict=True)
    if whole.anywhere(any(np.isfinite(side[far]).any() for side, far in pairs)):
        missing = [np.isinf(side) for side in sides]
        yield from cleaner(A, True, y, Signs(*missing[:2]), Signs(*missing[2:]), team, whole)


def cleaner_ray(model: Minimisation, d: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of d."""
    model = directions(model)
    own = Signs(np.isfinite(model.col_upper), np.isfinite(model.col_lower))
    product = Signs(np.isfinite(model.row_upper), np.isfinite(model.row_lower))
    for count, version in enumerate(cleaner(model.A, False, d, own, product, team, model.whole)):
        if count and not model.whole.dot(model.c, version)[0] < 0:
            return  # It gains nothing, and each further version would cost a factorisation.
        yield version


def cleaner(
    A: Matrix,
    transposed: bool,
    v: Vector,
    own: Signs,
    product: Signs,
    team: Team,
    whole: Whole = ALONE,
) -> Iterator[Vector]:
    whole = whole.transposed() if transposed else whole
    v = np.where(own.excess(v) > 0, 0.0, v)
    whole.share_columns(v)
    (largest,) = whole.largest(np.abs(v).max(initial=0))
    if not 0 < largest < np.inf:
        return
    v = np.ldexp(v, 1 - np.frexp(largest)[1])
    yield np.where(np.abs(v) > _NEGLIGIBLE, v, 0.0)
    yield v
    M = A.transposed() if transposed else A
    restricted = product.not_positive | product.not_negative
    held = product.not_positive & product.not_negative
    least, last_size = np.inf, whole.total(0, 0)
    strays: list[float] = []
    for _ in range(_ROUNDS):
        image, terms = whole.times(M, v)
        offending = product.excess(image) > CANCELLED * terms
        if not whole.anywhere(offending.any()):
            return
        held |= offending | (restricted & (np.abs(image) <= _NEARLY_CANCELLED * terms))
        terms[~held] = 0
        whole.share_rows(terms)
        rows = terms > 0
        size = whole.total(rows.sum(), (v != 0).sum())
        (most,) = whole.largest(np.abs(image[rows] / terms[rows]).max(initial=0))
        if size == last_size and most > _PROGRESS * least:
            return
        strays += whole.total(product.excess(image).sum())
        if len(strays) > _PATIENCE and strays[-1] > _PROGRESS * strays[-1 - _PATIENCE]:
            return
        least, last_size = most, size
        projection = Projection(M, v, image, terms, team, whole)
        change, _ = projection.change(_PROJECTIONS)
        if most < _NEARLY_CLEAN and projection.left_by(change) > CANCELLED:
            change = change if (sharp := projection.sharp_change()) is None else sharp
        del projection  # The check needs the memory.
        v = v + v * np.where(1 + change > VANISHED, change, -1.0)
        if not whole.anywhere(v.any()):
            return
        yield v
