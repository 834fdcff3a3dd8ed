"""Turns a nearly valid Farkas vector or ray into one that is exact but for round-off.

Both are a vector v whose entries, and those of a product Mv, may each have only certain signs. An
iterate gives v with noise on it. We look for the least relative change of its entries that zeroes
the offending entries of Mv. That is blind to scaling, and drives pure noise to zero.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Mask, Matrix, Vector
from .._base.model import Model
from ..linalg import AugmentedSystem, Team, analyse

_FAR_SIDE = 1e8
_ROUNDS = 12
_PROJECTIONS = 4  # proximal steps in each round
_REGULARISATION = 1e-13
_CANCELLED = 1e-14  # of its terms: such an entry of Mv is zero
_NEARLY_CANCELLED = 1e-9
_VANISHED = 1e-3  # an entry of v that shrinks to this share of itself was noise
_NEGLIGIBLE = 1e-13  # of the largest entry; tried as noise before any projection


class _Signs(NamedTuple):
    not_positive: Mask
    not_negative: Mask

    def excess(self, values: Vector) -> Vector:
        return np.abs(values) * np.where(values > 0, self.not_positive, self.not_negative)


def cleaner_farkas(model: Model, y: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of y."""
    sides = model.row_lower, model.row_upper, model.col_upper, model.col_lower
    # Noise that faces a far side does as much harm as at an infinite one, unless y needs that side.
    missing = [np.abs(side) >= _FAR_SIDE for side in sides]
    yield from _cleaner(model.A, True, y, _Signs(*missing[:2]), _Signs(*missing[2:]), team)
    if any(np.isfinite(side[far]).any() for side, far in zip(sides, missing, strict=True)):
        missing = [np.isinf(side) for side in sides]
        yield from _cleaner(model.A, True, y, _Signs(*missing[:2]), _Signs(*missing[2:]), team)


def cleaner_ray(model: Model, d: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of d."""
    own = _Signs(np.isfinite(model.col_upper), np.isfinite(model.col_lower))
    product = _Signs(np.isfinite(model.row_upper), np.isfinite(model.row_lower))
    return _cleaner(model.A, False, d, own, product, team)


def _cleaner(
    A: Matrix, transposed: bool, v: Vector, own: _Signs, product: _Signs, team: Team
) -> Iterator[Vector]:
    v = np.where(own.excess(v) > 0, 0.0, v)
    largest = np.abs(v).max(initial=0)
    if not 0 < largest < np.inf:
        return
    v = np.ldexp(v, 1 - np.frexp(largest)[1])
    yield np.where(np.abs(v) > _NEGLIGIBLE, v, 0.0)
    yield v
    stored = sp.csc_array((A.value, A.row, A.start), shape=(A.rows, A.columns))
    M = stored.T if transposed else stored.tocsr()
    sizes = abs(M)
    restricted = product.not_positive | product.not_negative
    held = product.not_positive & product.not_negative
    for _ in range(_ROUNDS):
        image, terms = M @ v, sizes @ np.abs(v)
        offending = product.excess(image) > _CANCELLED * terms
        if not offending.any():
            return
        held |= offending | (restricted & (np.abs(image) <= _NEARLY_CANCELLED * terms))
        rows, support = np.flatnonzero(held & (terms > 0)), np.flatnonzero(v)
        shares = sp.diags_array(1 / terms[rows]) @ M[rows][:, support] @ sp.diags_array(v[support])
        factors = _null_vector_near_ones(sp.csc_array(shares), team)
        v = v.copy()
        v[support] *= np.where(factors > _VANISHED, factors, 0.0)
        if not v.any():
            return
        yield v


def _null_vector_near_ones(B: sp.csc_array, team: Team) -> Vector:
    m, n = B.shape
    matrix = Matrix(m, n, B.indptr.astype(np.int32), B.indices.astype(np.int32), B.data)
    system = AugmentedSystem(analyse(matrix, np.zeros(m, bool), team), team)
    system.factor(np.concatenate((np.ones(n), np.full(m, _REGULARISATION))))
    factors = np.ones(n)
    for _ in range(_PROJECTIONS):
        rhs = np.concatenate((np.zeros(n), -(B @ factors)))
        factors += system.solve(rhs[np.newaxis])[0, :n]
    return factors
