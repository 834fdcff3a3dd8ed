"""How far each side may give way to round-off in the data: the allowance, times its leeway.

That is 1 + |side|, but for what would turn a small share into whole units, as in a big-M row.
"""

from typing import NamedTuple

import numpy as np

from ..._base.arrays import Mask, Vector
from ..._base.minimisation import Minimisation
from ..._base.numerics._products import times
from ..._base.numerics.tolerances import LAST_BIT

_GAIN = 1e4  # the most that another row may multiply a miss by, before its leeway shrinks
_ROUNDS = 20  # of the search for columns that rows fix


class Leeway(NamedTuple):
    """Of the rows, then of the columns. It is 1 at an infinite side."""

    lower: Vector
    upper: Vector


def leeway(model: Minimisation, allowance: float) -> Leeway:
    m, n, _, row, value = model.A
    column, size = model.A.entry_columns(), np.abs(value)
    lower, upper = implied_bounds(model)
    fixed = lower == upper
    constant = times(model.A, np.where(fixed, lower, 0.0))[0]
    # Whole numbers have no round-off, and neither have the rows that hold only them.
    whole = fixed & (lower == np.round(lower))
    is_met = (model.row_lower <= constant) & (constant <= model.row_upper)
    exact: Mask = np.r_[is_met & (np.bincount(row, ~whole[column], m) == 0), whole]

    tallest, gain = np.zeros(n), np.full(m, np.inf)
    np.maximum.at(tallest, column, size)
    np.minimum.at(gain, row, np.where(whole[column], np.inf, tallest[column] / np.maximum(size, 1)))
    gains = np.r_[np.where(gain < np.inf, gain, 1), tallest]
    share = np.where(exact, 0, _GAIN / np.maximum(gains, _GAIN))

    def of(sides: Vector) -> Vector:
        left = np.minimum(np.abs(sides), np.abs(sides - np.r_[constant, np.zeros(n)]))
        room = share * (1 + left) + ~exact * (LAST_BIT / allowance) * np.abs(sides)
        return np.where(np.isinf(sides), 1.0, np.minimum(room, 1 + np.abs(sides)))

    return Leeway(*map(of, model.sides()))


def implied_bounds(model: Minimisation) -> tuple[Vector, Vector]:
    """The bounds, with what rows of one free column imply, and rows that leave no room."""
    m, _, _, rows, values = model.A
    columns = model.A.entry_columns()
    row, column, value = rows, columns, values
    lower, upper = model.col_lower, model.col_upper
    for _ in range(_ROUNDS):
        loose = (lower < upper)[column]
        is_single = (np.bincount(row, loose, m) == 1)[row]
        new_lower, new_upper = lower.copy(), upper.copy()
        for sign, side in ((1, model.row_upper), (-1, -model.row_lower)):
            a = sign * value
            best = np.where(a > 0, lower[column], upper[column])
            constant = np.bincount(row, np.where(loose, 0, a * best), m)
            is_forcing = (np.bincount(row, a * best, m) == side)[row]
            limit = np.where(is_forcing, best, (side - constant)[row] / a)
            holds = loose & (is_single | is_forcing) & np.isfinite(limit)
            np.minimum.at(new_upper, column[holds & (a > 0)], limit[holds & (a > 0)])
            np.maximum.at(new_lower, column[holds & (a < 0)], limit[holds & (a < 0)])
        changed = (new_lower <= new_upper) & ((new_lower > lower) | (new_upper < upper))
        if not changed.any():
            break
        lower, upper = np.where(changed, new_lower, lower), np.where(changed, new_upper, upper)
        is_touched = np.zeros(m, bool)  # The other rows have nothing new to say.
        is_touched[rows[changed[columns]]] = True
        entries = np.flatnonzero(is_touched[rows])
        row, column, value = rows[entries], columns[entries], values[entries]
    return lower, upper
