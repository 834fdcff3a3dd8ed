"""Turns a nearly valid Farkas vector or ray into one that is exact but for round-off.

Both are a vector v whose entries, and those of a product Mv, may each have only certain signs. An
iterate gives v with noise on it. We look for the least relative change of its entries that zeroes
the offending entries of Mv. That is blind to scaling, and drives pure noise to zero.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics.tolerances import CANCELLED
from ..._base.whole import ALONE, Whole
from ...linalg import AugmentedSystem, Team, analyse
from .._variants import directions

_AS_IF_INFINITE = 1e8
_ROUNDS = 12
_PROGRESS = 0.3  # a round that leaves more of the same excess is the last
_PROJECTIONS = 4  # proximal steps in each round
_REGULARISATION = 1e-13
_NEARLY_CANCELLED = 1e-9
_VANISHED = 1e-3  # an entry of v that shrinks to this share of itself was noise
_NEGLIGIBLE = 1e-13  # of the largest entry; tried as noise before any projection


class _Signs(NamedTuple):
    not_positive: Mask
    not_negative: Mask

    def excess(self, values: Vector) -> Vector:
        return np.abs(values) * np.where(values > 0, self.not_positive, self.not_negative)


def cleaner_farkas(model: Minimisation, y: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of y."""
    sides = model.row_lower, model.row_upper, model.col_upper, model.col_lower
    # Noise that faces a far side does as much harm as at an infinite one, unless y needs that side.
    missing = [np.abs(side) >= _AS_IF_INFINITE for side in sides]
    A, whole = model.A, model.whole
    yield from _cleaner(A, True, y, _Signs(*missing[:2]), _Signs(*missing[2:]), team, whole)
    pairs = zip(sides, missing, strict=True)
    if whole.anywhere(any(np.isfinite(side[far]).any() for side, far in pairs)):
        missing = [np.isinf(side) for side in sides]
        yield from _cleaner(A, True, y, _Signs(*missing[:2]), _Signs(*missing[2:]), team, whole)


def cleaner_ray(model: Minimisation, d: Vector, team: Team) -> Iterator[Vector]:
    """Ever cleaner versions of d."""
    model = directions(model)
    own = _Signs(np.isfinite(model.col_upper), np.isfinite(model.col_lower))
    product = _Signs(np.isfinite(model.row_upper), np.isfinite(model.row_lower))
    for count, version in enumerate(_cleaner(model.A, False, d, own, product, team, model.whole)):
        if count and not model.whole.dot(model.c, version)[0] < 0:
            return  # It gains nothing, and each further version would cost a factorisation.
        yield version


def _cleaner(
    A: Matrix,
    transposed: bool,
    v: Vector,
    own: _Signs,
    product: _Signs,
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
    M = _transpose(A) if transposed else A
    restricted = product.not_positive | product.not_negative
    held = product.not_positive & product.not_negative
    least, last_size = np.inf, whole.total(0, 0)
    for _ in range(_ROUNDS):
        image, terms = whole.times(M, v)
        offending = product.excess(image) > CANCELLED * terms
        if not whole.anywhere(offending.any()):
            return
        held |= offending | (restricted & (np.abs(image) <= _NEARLY_CANCELLED * terms))
        terms[~held] = 0
        whole.share_rows(terms)
        rows, support = terms > 0, v != 0
        excess, size = image[rows] / terms[rows], whole.total(rows.sum(), support.sum())
        (most,) = whole.largest(np.abs(excess).max(initial=0))
        if size == last_size and most > _PROGRESS * least:
            return
        least, last_size = most, size
        B = _shares(M, rows, terms, v)
        change, _ = _least_change(B, excess, team, whole.among(rows, support), _PROJECTIONS)
        v = v.copy()
        v[support] += v[support] * np.where(1 + change > _VANISHED, change, -1.0)
        if not whole.anywhere(v.any()):
            return
        yield v


def _transpose(A: Matrix) -> Matrix:
    T = sp.csr_array((A.value, A.row, A.start), shape=(A.columns, A.rows)).tocsc()
    return Matrix(A.columns, A.rows, T.indptr.astype(np.int32), T.indices.astype(np.int32), T.data)


def _shares(M: Matrix, rows: Mask, terms: Vector, v: Vector) -> Matrix:
    """Each term of the chosen entries of Mv, over their size. Zeros of v get no column."""
    factors = np.repeat(v, np.diff(M.start))
    kept = rows[M.row] & (factors != 0)
    before = np.concatenate(([0], kept.cumsum()))[M.start]
    start = np.append(before[:-1][v != 0], before[-1]).astype(np.int32)
    row = M.row[kept]
    value = M.value[kept] * factors[kept] / terms[row]
    numbers = rows.cumsum(dtype=np.int32) - np.int32(1)
    return Matrix(int(rows.sum()), start.size - 1, start, numbers[row], value)


def _least_change(
    B: Matrix, excess: Vector, team: Team, whole: Whole, steps: int
) -> tuple[Vector, Vector]:
    """The shortest solution of B @ change = −excess, and the last step's multipliers.

    If there is no solution, those are the weights by which the rows of B cancel.
    """
    m, n = B.rows, B.columns
    if whole.system is None:
        system = AugmentedSystem(analyse(B, np.zeros(m, bool), team), team)
    else:
        system = whole.system(B, team)
    system.guard = _REGULARISATION  # The usual one would slow the steps as more of that does.
    system.factor(np.concatenate((np.ones(n), np.full(m, _REGULARISATION))))
    change = np.zeros(n)
    for _ in range(steps):
        rhs = np.concatenate((np.zeros(n), -excess - whole.times(B, change)[0]))
        step = system.solve(rhs[np.newaxis])[0]
        change += step[:n]
    return change, step[n:]
