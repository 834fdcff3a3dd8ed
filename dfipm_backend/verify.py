"""Checks a result on the user's own data. It shares no code with the algorithms.

All is written for minimisation. Rows and columns are treated alike, as one list of quantities
(Ax, then x) with sides and multipliers (y, then z).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._base._products import times, transposed_times
from ._base.arrays import Vector
from .problem import LinearProgram
from .result import Result, Status

_PROMISE = 1e-6
# A row's terms excuse a violation only up to this size. Beyond it they excuse their round-off,
# and that only while they are within _DATA_REACH of the largest finite side.
_ACTIVITY_CAP = 1e3
_ROUND_OFF = 1e-14
_DATA_REACH = 1e6
# A certificate's sums must vanish, and its margin must not, to this share of their terms.
_CANCELLATION = 1e-12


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
            errors = check.point(result.x) | check.optimality(result)
    return Report(result.status, errors)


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
        x = _vector(x, self.n)
        activity, terms = times(self.A, x)
        value = np.concatenate((activity, x))
        side = np.maximum(self.lower, np.minimum(value, self.upper))
        allowance = 1 + np.abs(side)
        allowance[: self.m] += np.minimum(terms, _ACTIVITY_CAP)
        if np.count_nonzero(terms > _ACTIVITY_CAP):
            sides = np.abs(np.concatenate((self.lower, self.upper)))
            reach = _DATA_REACH * sides.max(where=sides < np.inf, initial=1)
            allowance[: self.m] += _ROUND_OFF / _PROMISE * np.minimum(terms, reach)
        errors = np.abs(value - side) / allowance
        return {
            "rows": self.worst(errors[: self.m], _PROMISE),
            "bounds": self.worst(errors[self.m :], _PROMISE, self.m),
        }

    def optimality(self, result: Result) -> dict[str, Error]:
        y = self.sense * _vector(result.y, self.m)
        priced, terms = transposed_times(self.A, y)
        terms += np.abs(self.c)
        z = self.c - priced
        z[np.abs(z) <= _ROUND_OFF * terms] = 0
        z_error = np.abs(self.sense * _vector(result.z, self.n) - z) / (1 + terms)
        dual_objective, stray, _ = self.price(np.concatenate((y, z)))
        stray[self.m :] /= 1 + terms
        objective = float((self.c * _vector(result.x, self.n)).sum()) + self.offset
        size = 1 + abs(objective)
        return {
            "dual signs": self.worst(stray, _PROMISE),
            "gap": Error(abs(objective - dual_objective - self.offset) / size, _PROMISE),
            "reported z": self.worst(z_error, _PROMISE, self.m),
            "reported objective": Error(
                abs(objective - self.sense * result.objective) / size, _PROMISE
            ),
        }

    def price(self, multipliers: Vector) -> tuple[float, Vector, Vector]:
        """Σ multiplier × the side it faces; the multipliers that face no side; and the sides."""
        side = np.where(multipliers > 0, self.lower, self.upper)
        missing = np.isinf(side)
        side[missing] = 0
        return float((multipliers * side).sum()), np.abs(multipliers) * missing, side

    def farkas(self, y: Any) -> dict[str, Error]:
        if y is None:
            crossed = (self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
            where = self.worst(crossed.astype(float), 0).where
            return {"crossed sides": Error(0.0 if where else np.inf, 0.0, where)}
        y = _vector(y, self.m)
        priced, terms = transposed_times(self.A, y)
        priced[np.abs(priced) <= _ROUND_OFF * terms] = 0
        multipliers, terms = np.concatenate((y, -priced)), np.concatenate((np.abs(y), terms))
        margin, stray, side = self.price(multipliers)
        side = np.abs(side)
        margin_terms = np.maximum(np.abs(multipliers) * side, terms * np.minimum(side, _DATA_REACH))
        return self.certificate(margin, float(margin_terms.sum()), stray, terms)

    def ray(self, d: Any) -> dict[str, Error]:
        d = _vector(d, self.n)
        change, terms = times(self.A, d)
        change = np.concatenate((change, d))
        stray = np.abs(change) * np.isfinite(np.where(change > 0, self.upper, self.lower))
        gain = -self.c * d
        terms = np.concatenate((terms, np.abs(d)))
        return self.certificate(float(gain.sum()), float(np.abs(gain).sum()), stray, terms)

    def certificate(
        self, margin: float, margin_terms: float, stray: Vector, terms: Vector
    ) -> dict[str, Error]:
        """`stray` is what should be zero. If it were only small, a huge x could outweigh it."""
        beyond_round_off = float(np.maximum(stray - _ROUND_OFF * terms, 0).sum())
        sound = 0 < margin < np.inf
        return {
            "margin": Error(_CANCELLATION * margin_terms / margin if sound else np.inf, 1.0),
            "stray terms": Error(beyond_round_off / margin if sound else np.inf, _PROMISE),
            "cancellation": self.worst(stray / np.where(terms > 0, terms, 1), _CANCELLATION),
        }


def _vector(values: Any, length: int) -> Vector:
    """A missing or misshapen vector becomes NaNs, which fail every check."""
    if values is None or np.shape(values) != (length,):
        return np.full(length, np.nan)
    return np.ascontiguousarray(values, np.float64)
