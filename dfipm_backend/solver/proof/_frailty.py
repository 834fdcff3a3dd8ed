"""Whether what a certificate leaves uncancelled may be a chain of rare events, and no round-off.

Such a chain has weights that taper through all the digits. They show in the certificate itself,
or else in the weights that make its lines cancel, where no change of it can mend them.
"""

import numpy as np

from ..._base.arrays import Mask, Matrix, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics.tolerances import LAST_BIT, ROUND_OFF
from ..._base.whole import Whole
from ...linalg import Team, independent_columns
from ...result import Result
from .._variants import directions
from ._certificates import AS_IF_INFINITE, VANISHED, Signs
from ._projection import Projection

# Of its largest term: a certificate that needs smaller ones may hide others in its last bit,
_GRADED = 1e-12
_SLOPED = 1e-5  # or in more than that
# Of its terms:
_CLOSE = 1e-13  # an entry of Mv that is meant to be zero,
_EXACT = 1e-27  # what a correction in twice the precision leaves of it,
_LEAST_TERM = 1e-20  # and any term of v, which might else be all that is left
_CORRECTIONS = 12
_TAPERED = 1e-12, 1e-6  # of the largest weight: smaller than is usual, and larger than noise


def is_frail(model: Minimisation, result: Result, blur: float, team: Team) -> bool:
    """`blur` is `verify`'s noise, over the margin."""
    if (v := result.farkas) is not None:
        M, whole = model.A.transposed(), model.whole.transposed()
        product = Signs(model.col_upper >= AS_IF_INFINITE, model.col_lower <= -AS_IF_INFINITE)
    else:
        assert result.ray is not None
        v, cone = result.ray, directions(model)
        M, whole = cone.A, model.whole
        product = Signs(np.isfinite(cone.row_upper), np.isfinite(cone.row_lower))
    image, terms = whole.times(M, v)
    products = np.abs(M.value * v.repeat(np.diff(M.start)))
    if model.P is not None and result.farkas is None:  # FᵀF has dust, but not on its diagonal.
        products *= (M.row < model.A.rows) | (M.row - model.A.rows == M.entry_columns())
    least = -whole.largest(-products.min(where=products > 0, initial=np.inf))[0]
    is_graded = least < _most_hidden(image, terms, whole)
    close = (product.not_positive | product.not_negative) & (np.abs(image) <= _CLOSE * terms)
    sizes = np.where(close, terms, 0)
    whole.share_rows(sizes)
    is_steep = least < _LEAST_TERM * whole.largest(sizes.max(initial=0))[0]
    if not (is_graded or whole.anywhere(product.excess(image).any())):
        return is_steep and _must_vanish(M, close & (image == 0), v, team, whole)
    if is_graded and is_steep and whole.parts > 1:
        return True

    # The slightest change that makes it hold in twice the precision, as far as any does.
    allowed = np.where(close, _EXACT * terms, 2 * product.excess(image))

    def after(change: Vector) -> Vector:
        return image + whole.times(M, v * change)[0]

    def mends(change: Vector) -> bool:
        (moved,) = whole.largest(np.abs(change).max(initial=0))
        is_slight = moved < min(VANISHED, ROUND_OFF / blur)
        return is_slight and not whole.anywhere((product.excess(after(change)) > allowed).any())

    projection = Projection(M, v, image, sizes, team, whole)
    change, weights = projection.change(_CORRECTIONS)
    if is_graded:
        seems_frail = not mends(change)
    elif seems_frail := whole.anywhere((left := product.excess(after(change)) > allowed).any()):
        spills = whole.anywhere((left & ~close).any())
        if not (spills or _tapers(projection.B, weights, projection.whole)):
            return False
    if seems_frail:
        if (sharp := projection.sharp_change()) is None or not mends(sharp):
            return True
        change = sharp

    # A chain can taper through any number of digits. Then no exact v is left, or only a far one.
    zeros = close & (np.abs(after(change)) <= allowed)
    if _must_vanish(M, zeros, v, team, whole):
        return True
    return whole.parts == 1 and projection.resists(
        independent_columns(M.transposed(), v != 0, zeros, team.watch)
    )


def _must_vanish(M: Matrix, zeros: Mask, v: Vector, team: Team, whole: Whole) -> bool:
    """Whether those entries of Mv are exactly zero only if an entry of v vanishes."""
    rows = zeros.copy()
    rows[whole.border_rows] = False
    return whole.anywhere(independent_columns(M, rows, v != 0, team.watch).any())


def _most_hidden(image: Vector, terms: Vector, whole: Whole) -> float:
    """The largest term that might pass unseen in a sum that cancels only to round-off."""
    left = np.abs(image)
    hidden = np.where(left > LAST_BIT * terms, _SLOPED, _GRADED) * terms
    return whole.largest(hidden[(left > 0) & (left <= ROUND_OFF * terms)].max(initial=0))[0]


def _tapers(B: Matrix, weights: Vector, whole: Whole) -> bool:
    """By their means over each column of B, since a single one may be small by chance."""
    sizes = whole.transposed_times(B, np.ones(B.rows))[1]
    means = whole.transposed_times(B, weights)[1][sizes > 0] / sizes[sizes > 0]
    low, high = np.multiply(_TAPERED, whole.largest(means.max(initial=0))[0])
    return whole.anywhere(((low < means) & (means < high)).any())
