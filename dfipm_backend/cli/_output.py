"""What the command writes for other programs: a JSON object and a CSV solution file."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from .._base.arrays import Vector
from ..conflict import Conflict
from ..problem import LinearProgram
from ..result import Result, Status

# A spreadsheet may read any other name as a formula, a number, a date or a truth value.
_STARTS_AS_TEXT = re.compile(r"[^\W\d]")
_DATE_OR_TRUTH = re.compile(
    r"(?i)true|false|(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)[-/., ]*\d[-/., \d]*"
)


def summary(lp: LinearProgram, result: Result, conflict: Conflict | None) -> dict[str, Any]:
    """Strict JSON has no infinity, so a number that is missing or infinite is None."""
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": _objective(result),
        "bound": _finite(result.bound),
        "iterations": result.iterations,
        "timings": result.timings,
        "conflict": conflict
        and {
            "irreducible": conflict.irreducible,
            "message": conflict.message,
            "rows": _members(conflict.rows, lp.row_names, lp.row_lower, lp.row_upper),
            "columns": _members(conflict.columns, lp.col_names, lp.col_lower, lp.col_upper),
        },
    }


def write_solution(path: str, lp: LinearProgram, result: Result) -> None:
    """The name goes first and in quotes, so it stays whole where a spreadsheet splits at ";"."""
    columns, rows = lp.col_names or (), lp.row_names or ()
    has_point = result.status != Status.INFEASIBLE
    has_duals = has_point and result.status != Status.UNBOUNDED
    # Without a byte-order mark Excel reads UTF-8 as a local code page.
    encoding = "utf-8" if all(map(str.isascii, columns + rows)) else "utf-8-sig"
    with open(path, "w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["name", "kind", "value", "dual", "certificate"])
        writer.writerow([str(result.status), "status", _objective(result), None, None])
        for kind, names, values, duals, certificate in (
            ("column", columns, result.x, result.z, result.ray),
            ("row", rows, lp.A @ result.x, result.y, result.farkas),
        ):
            cells = (values if has_point else None, duals if has_duals else None, certificate)
            writer.writerows(zip(map(_as_text, names), repeat(kind), *map(_cells, cells)))


def _as_text(name: str) -> str:
    plain = _STARTS_AS_TEXT.match(name) and not _DATE_OR_TRUTH.fullmatch(name)
    return name if plain else f"'{name}"


def _cells(values: Vector | None) -> Iterator[float | None]:
    return repeat(None) if values is None else map(_finite, values.tolist())


def _objective(result: Result) -> float | None:
    has_none = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return None if has_none else _finite(result.objective)


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None  # adding 0.0 clears a -0.0


def _members(
    sides: dict[int, str], names: tuple[str, ...] | None, lower: Vector, upper: Vector
) -> list[dict[str, Any]]:
    return [
        {
            "index": k,
            "name": names[k] if names else None,
            "side": side,
            "lower": _finite(lower[k]),
            "upper": _finite(upper[k]),
        }
        for k, side in sides.items()
    ]
