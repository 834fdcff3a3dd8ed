"""Whether a second opinion bears a doubted result out."""

from dataclasses import replace

import numpy as np

from ..._base.arrays import Vector
from ..._base.numerics._products import dot, times, transposed_times
from ..._base.numerics.tolerances import CANCELLED, LAST_BIT, ROUND_OFF
from ...result import Result, Status
from ...simplex import Truth
from .._variants import directions
from ._judge import ABSURD, AGREED, LAST_BITS, ON_FACE, OPTIMAL, Judge, Measured
from ._levels import Doubt

_NEAT = 1e-11  # the most that such an answer may miss, to be preferred for its exact zeros
_DUST = 1e-14  # an x this small is round-off, even where it pays a huge penalty
_UNCERTAIN = 0.03  # of the most that the data's last bits could move an optimum


def bears_out(judge: Judge, truth: Truth, doubted: Measured, is_frail: bool = False) -> bool:
    """A truth that hangs on the last bit overrules only a certificate that `is_frail`."""
    c, A, result = judge.model.c, judge.model.A, doubted.result
    if truth.x is None:
        return result.farkas is not None or judge.is_near_miss(doubted)
    if result.farkas is not None:
        return _is_noise(truth.x, result.x, *times(A, truth.x)) and not is_frail
    if truth.ray is not None:
        terms = dot(np.abs(c) + judge.model.prices(result.x, result.y)[1], truth.ray)[1]
        return result.ray is not None or abs(dot(c, truth.ray)[0]) <= LAST_BIT * terms
    assert truth.y is not None
    if _is_noise(truth.y, result.y, *transposed_times(A, truth.y)):
        return not is_frail
    allowed = AGREED * (1 + abs(truth.objective)) + CANCELLED * dot(c, truth.x)[1]
    allowed += dot(c, np.where(np.abs(truth.x) < _DUST, truth.x, 0))[1]
    if result.ray is not None:
        if (P := judge.model.P) is None:
            return False
        # The far optimum of a P that is singular but for its last bits.
        ways = (truth.x,) if is_frail else (truth.x, result.ray)
        return any(_is_noise(truth.x, np.zeros(0), *times(P, way)) for way in ways)
    if _is_absurd(truth.y, result.y) and not judge.doubts(doubted)[0]:
        # Only y was in doubt, and the truth's duals may price no more than the rounding of x.
        rounding = ROUND_OFF * dot(truth.y, doubted.check.activity_terms)[1]
        if 0 < truth.objective - judge.sense * result.objective <= rounding:
            return True
    if _is_absurd(truth.y, result.y) or _is_absurd(truth.x, result.x):
        # The last bits of many entries may have added up.
        allowed += _UNCERTAIN * LAST_BIT * dot(truth.y, times(A, truth.x)[1])[1]
    if abs(judge.sense * result.objective - truth.objective) <= allowed:
        return doubted.miss.value <= ROUND_OFF or judge.is_near_miss(doubted)
    return _is_noise(truth.x, result.x, *times(directions(judge.model).A, truth.x))


def is_better(judge: Judge, earlier: Measured, nudged: Measured, doubt: Doubt) -> bool:
    """Whether the two agree, and the nudge has left the optimal face, or a side that was met."""
    if not agree(earlier.result, nudged.result):
        return False
    messages = earlier.result.message, nudged.result.message
    if messages == (ON_FACE, OPTIMAL) and earlier.miss.value <= _NEAT:
        return True
    return bool(doubt) and not judge.is_near_miss(nudged) and judge.is_near_miss(earlier)


def sharpened(judge: Judge, truth: Truth, optimum: Measured) -> Measured:
    """It takes the true objective, where only the rounding of x parts the two."""
    result = optimum.result
    if result.status != Status.OPTIMAL or truth.x is None or truth.y is None:
        return optimum
    excess = abs(judge.sense * result.objective - truth.objective)
    excess -= AGREED * (1 + abs(truth.objective))
    if not 0 < excess <= CANCELLED * dot(judge.model.c, result.x)[1]:
        return optimum
    sharp = judge.measure(replace(result, objective=judge.sense * truth.objective + 0.0))
    return sharp if sharp.report else optimum


def agree(one: Result, other: Result) -> bool:
    """Whether both are optima, with the same objective."""
    is_same = abs(one.objective - other.objective) <= AGREED * (1 + abs(other.objective))
    return one.status == other.status == Status.OPTIMAL and is_same


def _is_absurd(vector: Vector, plain: Vector) -> bool:
    return bool(np.abs(vector).max(initial=0) > ABSURD * (1 + np.abs(plain).max(initial=0)))


def _is_noise(vector: Vector, plain: Vector, product: Vector, terms: Vector) -> bool:
    """Whether the vector is absurdly large, and the terms of its product cancel to the last bit."""
    return _is_absurd(vector, plain) and bool(np.abs(product).sum() < LAST_BITS * terms.sum())
