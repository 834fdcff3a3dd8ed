"""What the adapters share: speaking of a solve in the terms of the user's model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..conflict._search import Conflict, _inequality, headline
from ..problem import LinearProgram
from ..quadratic import QuadraticProgram
from ..result import Result, Status
from ..verify import verify

SCOPE = "linear programs and convex quadratic ones"  # what a refusal says that we solve

_MAX_EXPRESSION = 100  # characters of an expression that are shown
_MAX_LINES = 40  # members of a conflict that are printed


@dataclass(frozen=True, eq=False, repr=False)
class ModelConflict:
    """Constraints and variable bounds of a host's model that cannot all hold.

    `constraints` and `variables` are keyed by the model's own objects. If `irreducible`, the rest
    can hold once any one member is dropped. `lines` describes each member.
    """

    constraints: Mapping[Any, Any]
    variables: Mapping[Any, Any]
    irreducible: bool
    message: str
    lines: list[str]

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        shown = self.lines[:_MAX_LINES]
        if len(self) > _MAX_LINES:
            shown.append(f"... and {len(self) - _MAX_LINES} more, in `lines`")
        return "\n  ".join([self.message, *shown])


@dataclass(frozen=True, eq=False)
class ModelRanges:
    """As `Ranges`, but keyed by the variables and constraints of a host's model."""

    costs: Mapping[Any, Any]
    bounds: Mapping[Any, Any]
    rows: Mapping[Any, Any]


def program(P: Any | None, *data: Any, **named: Any) -> LinearProgram:
    """With a sparse P that is zero, as when a parameter turns a penalty off, it is an LP."""
    if P is None or not P.data.any():
        return LinearProgram(*data, **named)
    return QuadraticProgram(P, *data, **named)


def is_feasible(lp: LinearProgram, result: Result) -> bool:
    """Whether there is a point to hand over, and it meets the rows and bounds."""
    if result.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return result.status is Status.OPTIMAL
    errors = verify(lp, result).errors
    return all(errors[name].value <= errors[name].limit for name in ("rows", "bounds"))


def summary(found: Conflict, constraints: int, bounds: int, irreducible: bool) -> str:
    """The message of the LP's conflict, with the members counted as the user sees them."""
    obstacle = None if irreducible else found._obstacle or "The search stopped"
    return headline({"constraint": constraints, "bound": bounds}, obstacle)


def describe_sides(body: str, side: str, lower: float, upper: float) -> str:
    """`body` with its "lower", "upper" or "both" sides, as in "x >= 0"."""
    if lower == upper:
        return _inequality(body, "upper", lower, upper).replace(f"{body} <=", f"{body} ==")
    return _inequality(body, side, lower, upper)


def describe_bound(name: str, lp: LinearProgram, j: int, side: str) -> str:
    """A conflict's line for a side of column j, as in "bound: x <= 3"."""
    return "bound: " + describe_sides(name, side, lp.col_lower[j], lp.col_upper[j])


def abridged(expression: object) -> str:
    """An expression on one short line. Both ends stay, since the sides are there."""
    text = " ".join(str(expression).split())
    half = _MAX_EXPRESSION // 2
    return text if len(text) <= _MAX_EXPRESSION else f"{text[:half]} ... {text[-half:]}"
