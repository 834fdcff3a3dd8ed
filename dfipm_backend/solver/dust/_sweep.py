"""Finds the dust in an LP, and checks an answer without it on the LP as stored.

The costs count as one more row, and the sides as one more column. An entry's *share* is its size
over the largest in its row, or in its column if that is smaller.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Mask, Matrix, Offsets, Vector
from ..._base.numerics._sizes import line_sizes, size_range
from ..._base.numerics.tolerances import PROMISE, ROUND_OFF
from ...problem import LinearProgram
from ...result import Result, Status
from ...verify import verify

_DUST = 2 * ROUND_OFF  # such a share is dust,
_CLOUD = 1e-11  # and where there is some, so is this: one computation leaves errors of many sizes
_BALANCING_PASSES = 6
_UNBALANCE = 100.0  # by which scaling may raise the share of what is dust in any units
_FAR_SIDE = 1e9  # says nothing of the size of the data
_STILL_ZERO = 5e-13  # of its terms: what dust may add to a reduced cost of zero,
_MOST_ZERO = PROMISE / 2  # and in all
_NOTICEABLE = 1e-9  # a term that dust could make


class Swept(NamedTuple):
    lp: LinearProgram
    description: str
    could_matter: bool


def without_dust(lp: LinearProgram) -> Swept | None:
    """None if there is none."""
    A, sides = lp._matrix, (lp.row_lower, lp.row_upper, lp.col_lower, lp.col_upper)
    entry, cost, side = size_range(A.value), size_range(lp.c), size_range(*sides)
    limits = entry[1], min(cost[1], entry[1]), min(side[1], max(entry[1], 1), _FAR_SIDE)
    ranges = zip((entry, cost, side), limits, strict=True)
    in_matrix, in_costs, in_sides = (own[0] <= _DUST * limit for own, limit in ranges)
    if not (in_matrix or in_costs or in_sides):
        return None
    widest, tallest = line_sizes(A)
    is_dust = _dust_in_matrix(lp, widest, tallest) if in_matrix else np.zeros(A.row.size, bool)
    costs = np.zeros(A.columns, bool)
    if in_costs:
        costs = _cloud(lp.c, np.minimum(cost[1], np.where(tallest > _DUST * entry[1], tallest, 0)))
    dusty = _dust_in_sides(sides, widest, tallest) if in_sides else [np.empty(0, int)] * len(sides)
    counts = {"coefficient": is_dust.sum(), "cost": costs.sum(), "side": sum(map(len, dusty))}
    if not any(counts.values()):
        return None

    swept = list(map(_zeroed, sides, dusty))
    clean = dict(zip(("row_lower", "row_upper", "col_lower", "col_upper"), swept, strict=True))
    clean |= {"c": _zeroed(lp.c, np.flatnonzero(costs)), "_matrix": _without(A, is_dust)}  # type: ignore[dict-item]
    is_loosened = any(
        (sign * own[at] > 0).any() for own, at, sign in zip(sides, dusty, (1, -1) * 2, strict=True)
    )
    named = " and ".join(f"{n} {noun}{'s' * int(n > 1)}" for noun, n in counts.items() if n)
    return Swept(
        lp._of(**{k: v for k, v in vars(lp).items() if k != "A"} | clean),
        f"{named} that can only be round-off of zero",
        is_loosened or _could_matter(lp, is_dust, costs),
    )


def on_stored(result: Result, lp: LinearProgram, swept: Swept) -> Result | None:
    """The result of the swept LP as one of `lp`. None if that still needs solving."""
    if result.status == Status.STALLED:
        return None
    x = np.minimum(np.maximum(result.x, lp.col_lower), lp.col_upper)
    x = np.where(np.isfinite(x), x, result.x)
    note = f" It ignores {swept.description}." if swept.could_matter else ""
    model, sense = lp._minimization(), -1.0 if lp.maximize else 1.0
    priced, terms = model.prices(x, sense * result.y)
    z = lp.c - sense * priced
    z[(result.z == 0) & (np.abs(z) <= np.minimum(_STILL_ZERO * (1 + terms), _MOST_ZERO))] = 0
    dot = model.whole.dot
    objective = result.objective + dot(lp.c - swept.lp.c, x)[0] + dot(swept.lp.c, x - result.x)[0]
    if model.P is not None:
        objective = sense * model.objective(x)
    stored = replace(result, message=result.message + note, x=x, z=z, objective=objective)
    is_verdict = result.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    return None if is_verdict and model.whole.anywhere(not verify(lp, stored)) else stored


def _could_matter(lp: LinearProgram, is_dust: Mask, costs: Mask) -> bool:
    """Whether dust could make a noticeable term, or is all that a row has."""
    A, reach = lp._matrix, np.maximum(np.abs(lp.col_lower), np.abs(lp.col_upper))
    if (np.abs(lp.c[costs]) * reach[costs] > _NOTICEABLE).any():
        return True
    if not is_dust.any():
        return False
    column = A.entry_columns()
    is_bare = np.bincount(A.row, ~is_dust & (lp.col_lower < lp.col_upper)[column], A.rows) == 0
    terms = np.abs(A.value[is_dust]) * reach[column[is_dust]]
    return bool((terms > _NOTICEABLE).any() or is_bare[A.row[is_dust]].any())


def _dust_in_sides(sides: tuple[Vector, ...], widest: Vector, tallest: Vector) -> list[Offsets]:
    """Its places in each of the four."""
    sizes = list(map(np.abs, sides))
    unit = max(size.max(where=size < _FAR_SIDE, initial=0) for size in sizes)
    small = [np.flatnonzero((size > 0) & (size <= _CLOUD * unit)) for size in sizes]
    beside = [np.minimum(unit, widest[at]) for at in small[:2]]
    beside += [np.minimum(unit / np.maximum(tallest[at], 1), 1) for at in small[2:]]
    values = [size[at] for size, at in zip(sizes, small, strict=True)]
    is_dust = _cloud(np.concatenate(values), np.concatenate(beside))
    parts = np.split(is_dust, np.cumsum([at.size for at in small[:-1]]))
    return [at[part] for at, part in zip(small, parts, strict=True)]


def _dust_in_matrix(lp: LinearProgram, widest: Vector, tallest: Vector) -> Mask:
    A = lp._matrix
    column, size = A.entry_columns(), np.abs(A.value)
    is_dust = _cloud(size, np.minimum(widest[A.row], tallest[column]))
    if is_dust.any():  # Units that differ can make an entry look small. Scaling undoes them.
        balanced = _balanced(A, column, size, ~is_dust)
        rows, columns = line_sizes(A._replace(value=balanced))
        share = balanced / np.minimum(rows[A.row], columns[column])
        is_dust &= (share <= _CLOUD * _UNBALANCE) & (share[is_dust].min() <= _DUST * _UNBALANCE)
    if is_dust.any():
        # Dust falls on empty lines too. One in small units has small sides, or a small cost.
        faint = _CLOUD * np.median(size[~is_dust & (size > _CLOUD * tallest[column])])
        sides = np.abs([lp.row_lower, lp.row_upper])
        rows = (widest < faint) & ((sides == 0) | (_CLOUD * sides > widest)).all(axis=0)
        columns = (tallest < faint) & ((lp.c == 0) | (_CLOUD * np.abs(lp.c) > tallest))
        is_dust |= (rows[A.row] & (size < _CLOUD * tallest[column])) | (
            columns[column] & (rows[A.row] | (size < _CLOUD * widest[A.row]))
        )
    return is_dust


def _cloud(values: Vector, beside: Vector) -> Mask:
    share = np.full(values.size, np.inf)
    np.divide(np.abs(values), beside, out=share, where=(values != 0) & (beside > 0))
    return (share <= _CLOUD) & (share <= _DUST).any()


def _balanced(A: Matrix, column: np.ndarray, size: Vector, counted: Mask) -> Vector:
    """The sizes, once the counted ones of each line have a geometric mean of about one."""
    logs = np.log(size)
    for index, lines in ((A.row, A.rows), (column, A.columns)) * _BALANCING_PASSES:
        counts = np.maximum(np.bincount(index, counted, lines), 1)
        logs -= (np.bincount(index, logs * counted, lines) / counts)[index]
    return np.exp(logs)


def _zeroed(values: Vector, places: Offsets) -> Vector:
    if places.size:
        values = values.copy()
        values[places] = 0
    return values


def _without(A: Matrix, is_dust: Mask) -> Matrix:
    return A.without(is_dust) if is_dust.any() else A
