"""Checks a result on the user's own data. It shares no code with the algorithms.

All is written for minimisation. Rows and columns are treated alike, as one list of quantities
(Ax, then x) with sides and multipliers (y, then z). Sums are taken in twice the precision.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._base._products import dot, times, transposed_times
from ._base.arrays import Vector
from .problem import LinearProgram
from .result import Result, Status

_PROMISE = 1e-6
_ROUND_OFF = 2e-15  # of its terms: all that the size of a sum's terms can excuse
_CLEAR = 1e-14  # of its terms: the least margin of a certificate
_REACH = 1e13  # times the largest side: a larger x excuses no more round-off
_FAR_SIDE = 1e6  # round-off in a certificate is charged for a side up to this size


class Error(NamedTuple):
    """The worst case of one condition: it holds if `value` ≤ `limit`."""

    value: float
    limit: float
    where: str | None = None


@dataclass(frozen=True)
class Report:
    """The errors of a result by name. True when they prove its status."""

    status: Status
    errors: dict[str, Error]

    def __bool__(self) -> bool:
        verdict = self.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
        return verdict and all(error.value <= error.limit for error in self.errors.values())

    def __str__(self) -> str:
        lines = [f"{self.status}: {'proved' if self else 'not proved'}"]
        for name, (value, limit, where) in self.errors.items():
            outcome = "ok" if value <= limit else "FAILS"
            place = f" at {where}" if where else ""
            lines.append(f"  {name:<20} {value:8.1e} (limit {limit:.0e}) {outcome}{place}")
        return "\n".join(lines)


def verify(lp: LinearProgram, result: Result) -> Report:
    """Measure `result` against what its status promises. Other statuses are measured as optimal."""
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    check = _Check(lp)
    with np.errstate(all="ignore"):
        if result.status == Status.INFEASIBLE:
            errors = check.farkas(result.farkas)
        elif result.status == Status.UNBOUNDED:
            errors = check.point(result.x) | check.ray(result.ray)
        else:
            errors = check.point(result.x) | check.optimality(result) | check.basis(result)
    return Report(result.status, errors)


def _bound_from(lp: LinearProgram, x: Vector, y: Vector) -> float:
    """The bound that y proves for the minimisation, or −inf. x says how large a solution is."""
    check = _Check(lp)
    check.point(x)
    multipliers = check.multipliers(y)[0]
    side, stray = check.faced(multipliers)
    bound = dot(multipliers, side)[0] + check.offset - dot(stray, np.abs(check.value))[0]
    return bound if stray.max(initial=0) <= _PROMISE else -np.inf


class _Check:
    def __init__(self, lp: LinearProgram) -> None:
        self.lp = lp
        self.sense = -1.0 if lp.maximize else 1.0
        self.c, self.A, *_, self.offset = lp._minimization()
        self.m, self.n = self.A.rows, self.A.columns
        self.lower = np.concatenate((lp.row_lower, lp.col_lower))
        self.upper = np.concatenate((lp.row_upper, lp.col_upper))

    def worst(self, errors: Vector, limit: float, first: int = 0) -> Error:
        """`errors` starts at quantity number `first`. A NaN counts as the worst."""
        k = int(errors.argmax()) if errors.size else None
        if k is None or errors[k] <= 0:
            return Error(0.0, limit)
        at = first + k
        where = self.lp._row_label(at) if at < self.m else self.lp._col_label(at - self.m)
        return Error(float(errors[k]), limit, where)

    def point(self, x: Any) -> dict[str, Error]:
        """Also keeps the quantities' values, and their round-off, for the checks that follow."""
        x = _vector(x, self.n)
        activity, terms = times(self.A, x)
        if (largest := np.abs(x).max(initial=0)) > _REACH:
            sides = np.abs(np.concatenate((self.lower, self.upper)))
            reach = _REACH * sides.max(where=sides < np.inf, initial=1)
            terms = times(self.A, x.clip(-reach, reach))[1] if largest > reach else terms
        self.value = np.concatenate((activity, x))
        self.noise = _ROUND_OFF * np.concatenate((terms, np.abs(x)))
        self.nearest = np.maximum(self.lower, np.minimum(self.value, self.upper))
        errors = (np.abs(self.value - self.nearest) - self.noise) / (1 + np.abs(self.nearest))
        return {
            "rows": self.worst(errors[: self.m], _PROMISE),
            "bounds": self.worst(errors[self.m :], _PROMISE, self.m),
        }

    def multipliers(self, y: Vector, costs: bool = True) -> tuple[Vector, Vector]:
        """y and z, with a z that is only round-off made zero, and the sizes of their terms."""
        priced, terms = transposed_times(self.A, y)
        z, terms = (self.c - priced, terms + np.abs(self.c)) if costs else (-priced, terms)
        z[np.abs(z) <= _ROUND_OFF * terms] = 0
        return np.concatenate((y, z)), np.concatenate((np.abs(y), terms))

    def faced(self, multipliers: Vector) -> tuple[Vector, Vector]:
        """The side that each faces, or 0 if that is infinite; and the sizes of these stray ones."""
        side = np.where(multipliers > 0, self.lower, self.upper)
        missing = np.isinf(side)
        side[missing] = 0
        return side, np.abs(multipliers) * missing

    def optimality(self, result: Result) -> dict[str, Error]:
        multipliers, terms = self.multipliers(self.sense * _vector(result.y, self.m))
        side, stray = self.faced(multipliers)
        distance = np.abs(self.value - side) - self.noise
        if result.miss:  # The answer is for sides that are moved by this much.
            distance -= min(result.miss, _PROMISE) * (1 + np.abs(side))
        # The objective less the dual objective, term by term, so that errors cannot cancel.
        gap = dot(np.abs(multipliers), np.maximum(distance, 0))[0]
        z, noise = multipliers[self.m :], _ROUND_OFF * terms[self.m :]
        z_error = (np.abs(self.sense * _vector(result.z, self.n) - z) - 2 * noise) / (1 + np.abs(z))
        objective, costs = dot(self.c, self.value[self.m :])
        objective += self.offset
        error = max(abs(objective - self.sense * result.objective) - _ROUND_OFF * costs, 0.0)
        return {
            "dual signs": self.worst(stray - _ROUND_OFF * terms, _PROMISE),
            "gap": Error(gap / (1 + abs(objective)), _PROMISE),
            "reported z": self.worst(z_error, _PROMISE, self.m),
            "reported objective": Error(error / (1 + abs(objective)), _PROMISE),
        }

    def basis(self, result: Result) -> dict[str, Error]:
        """One basic quantity for each row, with no multiplier, and each other where it is said."""
        if result.basis is None:
            return {}
        rows, columns = result.basis.rows, result.basis.columns
        if (rows.size, columns.size) != (self.m, self.n):
            return {"basis size": Error(np.inf, 0.0)}
        kind = np.concatenate((rows, columns))
        place = np.where(kind == 0, self.lower, self.upper)
        free = np.flatnonzero(kind == 3)
        place[free] = np.where(np.isinf(self.lower[free]) & np.isinf(place[free]), 0, np.nan)
        errors = (np.abs(self.value - place) - self.noise) / (1 + np.abs(place))
        duals = np.concatenate((_vector(result.y, self.m), _vector(result.z, self.n)))
        return {
            "basis": self.worst(np.where(kind == 1, np.abs(duals), errors), _PROMISE),
            "basis size": Error(float(abs(np.count_nonzero(kind == 1) - self.m)), 0.0),
        }

    def farkas(self, y: Any) -> dict[str, Error]:
        if y is None:
            crossed = (self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
            where = self.worst(crossed.astype(float), 0).where
            return {"crossed sides": Error(0.0 if where else np.inf, 0.0, where)}
        multipliers, terms = self.multipliers(_vector(y, self.m), costs=False)
        side, stray = self.faced(multipliers)
        margin, margin_terms = dot(multipliers, side)
        margin_terms = max(margin_terms, dot(terms, np.minimum(np.abs(side), _FAR_SIDE))[0])
        return self.certificate(margin, margin_terms, stray, terms)

    def ray(self, d: Any) -> dict[str, Error]:
        d = _vector(d, self.n)
        change, terms = times(self.A, d)
        change = np.concatenate((change, d))
        stray = np.abs(change) * np.isfinite(np.where(change > 0, self.upper, self.lower))
        return self.certificate(*dot(-self.c, d), stray, np.concatenate((terms, np.abs(d))))

    def certificate(
        self, margin: float, margin_terms: float, stray: Vector, terms: Vector
    ) -> dict[str, Error]:
        """`stray` is what should be zero. If it were only small, a huge x could outweigh it."""
        beyond_round_off = float(np.maximum(stray - _ROUND_OFF * terms, 0).sum())
        sound = 0 < margin < np.inf
        return {
            "margin": Error(_CLEAR * margin_terms / margin if sound else np.inf, 1.0),
            "stray terms": Error(beyond_round_off / margin if sound else np.inf, _PROMISE),
            "cancellation": self.worst(stray / np.where(terms > 0, terms, 1), _ROUND_OFF),
        }


def _vector(values: Any, length: int) -> Vector:
    """A missing or misshapen vector becomes NaNs, which fail every check."""
    if values is None or np.shape(values) != (length,):
        return np.full(length, np.nan)
    return np.ascontiguousarray(values, np.float64)
