"""What the command writes for other programs: a JSON object and a CSV solution file."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, repeat
from typing import Any

import numpy as np

from .._base.arrays import Vector
from ..conflict import Conflict
from ..problem import LinearProgram
from ..result import Result, Status
from ..solver import Ranges

# A spreadsheet may read any other name as a formula, a number, a date or a truth value.
_STARTS_AS_TEXT = re.compile(r"[^\W\d]")
_DATE_OR_TRUTH = re.compile(
    r"(?i)true|false|(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)[-/., ]*\d[-/., \d]*"
)
_RESTS = ("lower", "basic", "upper", "zero")  # by a basis's code

_Fields = Mapping[str, Iterable[object]]  # each heading's cells: the LP's columns, then its rows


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


def sensitivity(result: Result, ranges: Ranges | None) -> _Fields:
    """The further fields of a solution file. They are there even if empty, for its readers."""
    headings = "basis", "side_low", "side_high", "cost_low", "cost_high"
    if ranges is None or result.basis is None:
        return dict.fromkeys(headings, repeat(None))
    rests = (_RESTS[code] for code in chain(result.basis.columns, result.basis.rows))
    sides = np.vstack([ranges.bounds, ranges.rows])
    costs = np.vstack([ranges.costs, np.full_like(ranges.rows, np.nan)])
    return dict(zip(headings, [rests, *map(_cells, [*sides.T, *costs.T])], strict=True))


def write_solution(path: str, lp: LinearProgram, result: Result, further: _Fields) -> None:
    """The name goes first and in quotes, so it stays whole where a spreadsheet splits at ";"."""
    columns, rows = lp.col_names or (), lp.row_names or ()
    has_point = result.status != Status.INFEASIBLE
    has_duals = has_point and result.status != Status.UNBOUNDED

    def cells(of_columns: Vector | None, of_rows: Vector | None) -> Iterator[float | None]:
        for values, names in (of_columns, columns), (of_rows, rows):
            yield from repeat(None, len(names)) if values is None else _cells(values)

    fields = {
        "name": map(_as_text, columns + rows),
        "kind": ["column"] * len(columns) + ["row"] * len(rows),
        "value": cells(result.x, lp.A @ result.x) if has_point else repeat(None),
        "dual": cells(result.z, result.y) if has_duals else repeat(None),
        "certificate": cells(result.ray, result.farkas),
        **further,
    }
    status = [str(result.status), "status", _objective(result)]
    # Without a byte-order mark Excel reads UTF-8 as a local code page.
    encoding = "utf-8" if all(map(str.isascii, columns + rows)) else "utf-8-sig"
    with open(path, "w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(fields)
        writer.writerow(status + [None] * (len(fields) - len(status)))
        writer.writerows(zip(*fields.values(), strict=False))


def _as_text(name: str) -> str:
    plain = _STARTS_AS_TEXT.match(name) and not _DATE_OR_TRUTH.fullmatch(name)
    return name if plain else f"'{name}"


def _cells(values: Vector) -> Iterator[float | None]:
    return map(_finite, values.tolist())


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
