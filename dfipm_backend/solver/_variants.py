"""Models made from another by small changes. A side moves by a share of 1 + |side|."""

import numpy as np
import scipy.sparse as sp

from .._base.arrays import Mask, Matrix, Vector
from .._base.minimisation import Minimisation
from .._base.numerics._products import times, transposed_times
from .._base.numerics.tolerances import ROUND_OFF

_PENALTY = 1e4  # times the ordinary costs
_ROOM = 1e-6  # of a row's terms


def milder_costs(c: Vector) -> Vector | None:
    """Penalties that are never paid can be lowered, and the duals then stay small and exact."""
    sizes = np.abs(c)
    cap = _PENALTY * sizes.max(where=sizes * _PENALTY**1.5 < sizes.max(initial=0), initial=0)
    return np.clip(c, -cap, cap) if cap else None


def uncrossed(model: Minimisation) -> tuple[Minimisation, float]:
    """Sides that cross meet halfway. Also the most that any has moved."""
    lower, upper = model.sides()
    crossed = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    middle = (lower + upper) / 2
    return _with_sides(model, np.where(crossed, middle, lower), np.where(crossed, middle, upper))


def moved_to(model: Minimisation, x: Vector, room: Vector) -> tuple[Minimisation, float]:
    """The sides that x misses move to it, and rows get `room` more. Also the largest move."""
    (lower, upper), m = model.sides(), model.A.rows
    value = np.concatenate((times(model.A, x)[0], x))
    equal = lower == upper
    lower = np.where(equal, value, np.minimum(lower, value))
    upper = np.where(equal, value, np.maximum(upper, value))
    lower[:m] -= room
    upper[:m] += room
    return _with_sides(model, lower, upper)


def moved_along(model: Minimisation, y: Vector, down: Vector, up: Vector) -> Minimisation:
    """The sides that a Farkas vector faces give way, each by its own amount."""
    (lower, upper), (priced, terms) = model.sides(), transposed_times(model.A, y)
    multipliers = np.r_[y, np.where(np.abs(priced) > ROUND_OFF * terms, -priced, 0)]
    return _with_sides(model, lower - down * (multipliers > 0), upper + up * (multipliers < 0))[0]


def without_idle_rows(model: Minimisation, x: Vector, y: Vector) -> Minimisation:
    """The rows that have room and no dual are free."""
    activity, terms = model.whole.times(model.A, x)
    room = np.minimum(activity - model.row_lower, model.row_upper - activity)
    idle = (room > _ROOM * (1 + terms)) & (y == 0)
    idle[model.whole.border_rows] = False
    lower, upper = np.where(idle, -np.inf, model.row_lower), np.where(idle, np.inf, model.row_upper)
    return model._replace(row_lower=lower, row_upper=upper)


def part_of(model: Minimisation, rows: Mask, columns: Mask) -> Minimisation:
    """Of an LP. The other rows are dropped, and the other columns are zero."""
    A = model.A.without(~rows[model.A.row] | ~columns.repeat(np.diff(model.A.start)))
    start, number = np.append(A.start[:-1][columns], A.start[-1]), rows.cumsum(dtype=np.int32) - 1
    return Minimisation(
        model.c[columns],
        Matrix(int(rows.sum()), start.size - 1, start, number[A.row], A.value),
        model.row_lower[rows],
        model.row_upper[rows],
        model.col_lower[columns],
        model.col_upper[columns],
        model.offset,
    )


def moved_origin(model: Minimisation, origin: Vector, magnification: float = 1.0) -> Minimisation:
    """The model in the variables magnification × (x − origin)."""
    activity = times(model.A, origin)[0]
    offset = model.offset + float((model.c * origin).sum())
    if model.P is not None:
        assert magnification == 1
        slopes = model.c + transposed_times(model.P, origin)[0]
        model, offset = model._replace(c=slopes), model.objective(origin)
    return model._replace(
        row_lower=(model.row_lower - activity) * magnification,
        row_upper=(model.row_upper - activity) * magnification,
        col_lower=(model.col_lower - origin) * magnification,
        col_upper=(model.col_upper - origin) * magnification,
        offset=offset,
    )


def directions(model: Minimisation, reach: float = np.inf) -> Minimisation:
    """The LP whose points are the directions that leave no finite side, within a box.

    Those of a QP must also have Pd = 0, so the rows of P follow those of A. They are scaled
    exactly, to a largest entry of about one: the objective's unit says nothing of a direction.
    """
    if (P := model.P) is not None:
        zeros, exponent = np.zeros(P.rows), np.frexp(np.abs(P.value).max(initial=0))[1]
        P = P._replace(value=np.ldexp(P.value, -exponent))
        model = model._replace(
            A=Matrix.of(sp.vstack([model.A.sparse(), P.sparse()])),
            row_lower=np.r_[model.row_lower, zeros],
            row_upper=np.r_[model.row_upper, zeros],
            P=None,
        )
    return model._replace(
        row_lower=np.where(np.isinf(model.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(model.row_upper), np.inf, 0.0),
        col_lower=np.where(np.isinf(model.col_lower), -reach, 0.0),
        col_upper=np.where(np.isinf(model.col_upper), reach, 0.0),
        offset=0.0,
    )


def slips_of_size(lower: Vector, upper: Vector, sizes: tuple[Vector, Vector]) -> sp.csc_array:
    """A column for each finite side, whose one entry, of the given size, helps to meet it."""
    raised = np.flatnonzero(np.isfinite(lower) & (sizes[0] > 0))
    lowered = np.flatnonzero(np.isfinite(upper) & (sizes[1] > 0))
    entries, count = np.r_[sizes[0][raised], -sizes[1][lowered]], raised.size + lowered.size
    return sp.csc_array(
        (entries, np.r_[raised, lowered], np.arange(count + 1)), (lower.size, count)
    )


def elastic(model: Minimisation, slips: sp.csc_array, most: float = np.inf) -> Minimisation:
    """Minimise the sum of new variables in [0, most], whose columns are `slips`."""
    m, n, start, row, value = model.A
    extra = slips.shape[1]
    return model._replace(
        c=np.concatenate((np.zeros(n), np.ones(extra))),
        A=Matrix(
            m,
            n + extra,
            np.concatenate((start, start[-1] + slips.indptr[1:]), dtype=np.int32),
            np.concatenate((row, slips.indices), dtype=np.int32),
            np.concatenate((value, slips.data)),
        ),
        col_lower=np.concatenate((model.col_lower, np.zeros(extra))),
        col_upper=np.concatenate((model.col_upper, np.full(extra, most))),
        offset=0.0,
        P=None,
    )


def _with_sides(model: Minimisation, lower: Vector, upper: Vector) -> tuple[Minimisation, float]:
    old, new, m = np.concatenate(model.sides()), np.r_[lower, upper], model.A.rows
    moves = np.where(new == old, 0, np.abs(new - old) / (1 + np.abs(old)))
    broken = ((lower == np.inf) | (upper == -np.inf) | np.isnan(lower)).any()
    moved = model._replace(
        row_lower=lower[:m], row_upper=upper[:m], col_lower=lower[m:], col_upper=upper[m:]
    )
    return moved, np.inf if broken else float(np.nan_to_num(moves, nan=np.inf).max(initial=0))
