"""Checks a result on the user's own data, and reports on it. `_check.pyx` has the conditions."""

from dataclasses import dataclass
from typing import NamedTuple

from ..problem import LinearProgram
from ..result import Result, Status
from ._check import Check as _Check

_VERDICTS = Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED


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
        for error in self.errors.values():
            if not error.value <= error.limit:
                return False
        return self.status in _VERDICTS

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
    return _report(_Check(lp._minimization()), lp, result)


def _report(check: _Check, lp: LinearProgram, result: Result) -> Report:
    if result.status == Status.INFEASIBLE:
        measures = check.crossed_sides() if result.farkas is None else check.farkas(result.farkas)
    elif result.status == Status.UNBOUNDED:
        measures = check.point(result.x) | check.ray(result.ray)
    else:
        measures = check.point(result.x) | check.optimality(result, -1.0 if lp.maximize else 1.0)
        if result.basis is not None:
            measures |= check.basis(result)
    errors = {
        name: Error(value, limit, _label(lp, at)) for name, (value, limit, at) in measures.items()
    }
    return Report(result.status, errors)


def _label(lp: LinearProgram, quantity: int) -> str | None:
    if quantity < 0:
        return None
    rows = lp.row_lower.size
    return lp._row_label(quantity) if quantity < rows else lp._col_label(quantity - rows)
