"""Finds the columns that rows fix."""

import numpy as np

from ...._base.arrays import Vector
from ...._base.minimisation import Minimisation

_ROUNDS = 20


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
