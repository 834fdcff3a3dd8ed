"""How far each side may give way to round-off in the data: the allowance, times its leeway.

That is 1 + |side|, but for what would turn a small share into whole units, as in a big-M row.
"""

from typing import NamedTuple

import numpy as np

from ...._base.arrays import Indices, Mask, Matrix, Offsets, Vector, is_whole, largest_by
from ...._base.minimisation import Minimisation
from ...._base.numerics._products import times
from ...._base.numerics._sizes import line_sizes
from ...._base.numerics.tolerances import LAST_BIT, ROUND_OFF
from ._implied import implied_bounds

_GAIN = 1e4  # the most that another row may multiply a miss by, before its leeway shrinks
_LINKS = 100.0  # times the gain, since the misses along a chain of typed rows add up
_TYPED_DIGITS = 6  # Round-off leaves more.
_ROUNDED_TO_WHOLE = 2.0**24  # Any larger float32 is a whole number.
_FEW = 4  # entries of a row of logic or with a deadline, switches aside
_SWITCHES, _BESIDE = 8, 1e-2  # a side has up to so many times M, and at most this share of it more


class Leeway(NamedTuple):
    """Of the rows, then of the columns. It is 1 at an infinite side."""

    lower: Vector
    upper: Vector


def leeway(model: Minimisation, allowance: float) -> Leeway:
    m, n, _, row, _ = model.A
    column, sides = model.A.entry_columns(), np.array(model.sides())
    lower, upper = implied_bounds(model)
    # Whole numbers have no round-off, and neither have the rows that hold only them.
    whole = (lower == upper) & is_whole(lower) & (np.abs(lower) < _ROUNDED_TO_WHOLE)
    # A row that fixes any other value has that value's round-off.
    fixed = whole | (model.col_lower == model.col_upper)
    constant = times(model.A, np.where(fixed, lower, 0.0))[0]
    is_met = (model.row_lower <= constant) & (constant <= model.row_upper)
    exact: Mask = np.r_[is_met & (np.bincount(row, ~whole[column], m) == 0), whole]

    left = np.minimum(np.abs(sides), np.abs(sides - np.r_[constant, np.zeros(n)]))
    share = np.where(exact, 0, _GAIN / np.maximum(_gains(model, whole, left[:, :m]), _GAIN))
    left[:, :m] = np.fmin(left[:, :m], _beside_big_m(model.A, sides[:, :m] - constant))
    left = np.where(_are_times(model), np.minimum(left, _GAIN), left)
    room = share * (1 + left) + ~exact * (LAST_BIT / allowance) * np.abs(sides)
    return Leeway(*np.where(np.isinf(sides), 1.0, np.minimum(room, 1 + np.abs(sides))))


def _gains(model: Minimisation, whole: Mask, sides: Vector) -> Vector:
    """By how much other rows multiply the miss of each side, in their own smallest units."""
    m, n, _, row, value = model.A
    column, size = model.A.entry_columns(), np.abs(value)
    unit = np.minimum(_least_in_rows(model.A), sides.min(axis=0)).clip(1)
    big_m, gain = largest_by(column, size / unit[row], n), np.full(m, np.inf)
    np.minimum.at(gain, row, np.where(whole[column], np.inf, big_m[column] / np.maximum(size, 1)))
    gains = np.r_[np.where(gain < np.inf, gain, 1), big_m]
    return np.maximum(gains, _passed_on(model, np.where(whole, 0, big_m)))


def _least_in_rows(A: Matrix) -> Vector:
    return 1 / line_sizes(A._replace(value=1 / A.value))[0]


def _is_typed(values: Vector) -> Mask:
    """Whole, or a short decimal."""
    digits = values * 10 ** (_TYPED_DIGITS - 1 - np.floor(np.log10(np.abs(values).clip(1))))
    return is_whole(values) | (np.abs(digits - digits.round()) <= ROUND_OFF * np.abs(digits))


def typed_sides(model: Minimisation) -> Mask:
    """The lower and the upper ones that have no round-off, and none in their rows' entries."""
    m, n, _, row, value = model.A
    sides = np.array(model.sides())
    is_typed = _is_typed(sides) & ((np.abs(sides) < _ROUNDED_TO_WHOLE) | np.isinf(sides))
    return is_typed & np.r_[np.bincount(row, ~_is_typed(value), m) == 0, np.ones(n, bool)]


def _passed_on(model: Minimisation, big_m: Vector) -> Vector:
    """Typed rows have no round-off to excuse. They pass a miss on, as far as to a switch."""
    m, n, _, row, _ = model.A
    is_switch = (model.col_lower >= 0) & (model.col_upper <= 1)
    if not big_m.max(where=is_switch, initial=0) > _GAIN:
        return np.zeros(m + n)
    is_typed, column = typed_sides(model), model.A.entry_columns()
    others = np.bincount(row, ~is_switch[column], m)  # A pinned objective has many.
    links = (is_typed[:, :m].all(axis=0) & (others <= _FEW))[row]
    group = _groups(row[links], m + column[links], m + n)
    reached = largest_by(group[m:], is_switch * big_m, m + n)[group]
    return np.where(is_typed & (reached > _GAIN), _LINKS * reached, 0)


def _groups(one: Indices | Offsets, other: Offsets, count: int) -> Offsets:
    """The least node that links join each to. SciPy's takes longer to import than most solves."""
    group = np.arange(count)
    while (apart := (one := group[one]) != (other := group[other])).any():
        one, other = one[apart], other[apart]
        np.minimum.at(group, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(higher := group[group], group):
            group = higher
    return group


def _beside_big_m(A: Matrix, sides: Vector) -> Vector:
    """What is left of sides such as 3 − M or 3 − 2M, beside entries that are far smaller than M."""
    big_m, least = line_sizes(A)[0], _least_in_rows(A)
    rest = np.abs(sides - big_m * np.clip(np.round(sides / big_m), -_SWITCHES, _SWITCHES))
    return np.where((big_m > _GAIN * least) & (rest < _BESIDE * big_m), rest, np.inf)


def _are_times(model: Minimisation) -> Mask:
    """Whole sides that dwarf a difference which another row asks of their columns."""
    m, n, _, row, value = model.A
    column, sides = model.A.entry_columns(), np.array(model.sides())
    asked = np.where(sides[:, :m] != 0, np.abs(sides[:, :m]), np.inf).min(axis=0)
    is_difference = model.whole_rows(np.ones(n, bool)) & (np.bincount(row, value, m) == 0)
    finest = largest_by(column, (is_difference / asked)[row], n)
    finest = np.r_[largest_by(row, finest[column], m) * (np.bincount(row, None, m) <= _FEW), finest]
    return np.logical_and(is_whole(sides), np.abs(sides) * finest > _GAIN)
