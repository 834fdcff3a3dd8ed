"""Basis and solution files. The formats are HiGHS's, so either solver can start the other."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from linopy.io import get_printers_scalar

from .._base.arrays import Vector
from ..result import Basis, Result, Status
from ._compile import Axis, CompiledModel

_logger = logging.getLogger("dfipm_backend")

_BASIS, _PRIMAL, _DUAL = "HiGHS_basis_file v2", "# Primal solution values", "# Dual solution values"
_SOLUTION = "Model status"
_FIRST_WORDS = ("HiGHS", _SOLUTION)
_AXES = ("# Columns", "# Rows")
# linopy's names end in the label: "x7" and "c7", or "power(0,gas)#7".
_ENTRY = re.compile(r"(?:.*#|[A-Za-z])(\d+) +(\S+)")
_AT_LOWER, _BASIC, _NONBASIC = 0, 1, 4  # The last is HiGHS's alone, and names no side.

_Table = dict[int, float]  # by label


class Writer:
    """Writes with the names that linopy gives HiGHS, which wants to find the same."""

    def __init__(self, model: Any, compiled: CompiledModel, explicit_names: bool) -> None:
        self._compiled = compiled
        printers = get_printers_scalar(model, explicit_names)
        self._names: list[list[str]] = [
            printer(axis.labels) if axis.labels.size else []
            for printer, axis in zip(printers, (compiled.columns, compiled.rows), strict=True)
        ]

    def basis(self, path: Path, basis: Basis) -> None:
        _write(path, self._basis(basis))

    def solution(self, path: Path, result: Result, feasible: bool) -> None:
        """The numbers are those of the problem file, so they have all of linopy's scaling."""
        lp, scaling = self._compiled.lp, self._compiled.objective_scaling
        primal = dual = ["None"]
        if feasible:
            objective = f"Objective {scaling * result.objective}"
            primal = ["Feasible", objective, *self._tables(result.x, lp.A @ result.x)]
        if result.status is Status.OPTIMAL:
            dual = ["Feasible", *self._tables(scaling * result.z, scaling * result.y)]
        status = result.status.value.replace("_", " ").capitalize()
        lines = [_SOLUTION, status, "", _PRIMAL, *primal, "", _DUAL, *dual, "", "# Basis"]
        _write(path, lines + self._basis(result.basis))

    def _basis(self, basis: Basis | None) -> list[str]:
        if basis is None:
            return [_BASIS, "None"]
        return [_BASIS, "Valid", *self._tables(basis.columns, basis.rows)]

    def _tables(self, *numbers: Any) -> Iterator[str]:
        for title, names, values in zip(_AXES, self._names, numbers, strict=True):
            yield f"{title} {len(names)}"
            yield from map("{} {}".format, names, values.tolist())


def _write(path: Path, lines: Sequence[str]) -> None:
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_start(path: Path, compiled: CompiledModel) -> Basis | Result | None:
    """The file's basis, or else its point, matched by label.

    With neither the solve is cold, as is the first round of a loop that reads and writes one file.
    """
    text = Path(path).read_text("utf-8", "replace") if Path(path).exists() else ""
    if text.strip() and not text.startswith(_FIRST_WORDS):
        raise ValueError(f"{path} holds no basis or solution that dfipm or HiGHS wrote")
    parts = _parts(path, text)
    if any(parts[_BASIS]):
        columns, rows = parts[_BASIS]
        # A row that the file lacks is basic, and such a column is not.
        codes = _along(compiled.rows, rows, _BASIC), _along(compiled.columns, columns, _AT_LOWER)
        return Basis(*(np.where(own == _NONBASIC, _AT_LOWER, own) for own in codes))
    if parts[_PRIMAL][0]:
        x = _along(compiled.columns, parts[_PRIMAL][0], 0)
        z, y = (
            _along(axis, table, 0) / compiled.objective_scaling
            for axis, table in zip((compiled.columns, compiled.rows), parts[_DUAL], strict=True)
        )
        return Result(status=Status.OPTIMAL, message="", x=x, objective=0, y=y, z=z, bound=0)
    _logger.warning("There is no basis or point in %s, so the solve starts cold.", path)
    return None


def _parts(path: Path, text: str) -> dict[str, tuple[_Table, _Table]]:
    """The columns and the rows under each of the three headings."""
    parts: dict[str, tuple[_Table, _Table]] = {part: ({}, {}) for part in (_BASIS, _PRIMAL, _DUAL)}
    part = table = None
    for number, line in enumerate(text.splitlines(), 1):
        if line in parts:
            part, table = parts[line], None
        elif part is not None and line.startswith(_AXES):
            table = part[line.startswith(_AXES[1])]
        elif table is not None and (entry := _ENTRY.match(line)):
            try:
                table[int(entry[1])] = float(entry[2])
            except ValueError:
                raise ValueError(f"{path}, line {number}: {entry[2]!r} is no number") from None
    return parts


def _along(axis: Axis, table: _Table, absent: float) -> Vector:
    return np.array([table.get(label, absent) for label in axis.labels.tolist()], float)
