"""Basis files in the MPS format, which list what differs from the basis of all rows.

`XL` and `XU` make a column basic, and rest a row at its lower or upper side. `LL` and `UL` rest a
column at a bound, and `BS` makes it basic. Further fields, which CLP adds, mean nothing here.
"""

import os
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Vector
from ...problem import LinearProgram
from ...result import Basis
from .._messages import FaultAt, quoted
from .._text import Text
from .._writing import write
from ._fields import Misread, fixed_fields
from ._writer import MpsNames

_LOWER, _BASIC, _UPPER, _ZERO = range(4)
_RECORDS = {  # where each puts its column, and its row
    "XL": (_BASIC, _LOWER),
    "XU": (_BASIC, _UPPER),
    "LL": (_LOWER, None),
    "UL": (_UPPER, None),
    "BS": (_BASIC, None),
}
_FIELD = 8  # characters of a name in the fixed columns


def read_basis(lp: LinearProgram, path: str | os.PathLike[str]) -> Basis:
    """A fault in the file raises ValueError with its line number and cause."""
    name = os.fsdecode(path)
    reader = _Reader(lp)
    with open(name, "rb") as file:
        try:
            return reader.read(Text(file))
        except ValueError as error:
            line = error.line if isinstance(error, FaultAt) else max(reader.line, 1)
            raise ValueError(f"{name}, line {line}: {error}") from None


def write_basis(lp: LinearProgram, basis: Basis, path: str | os.PathLike[str]) -> None:
    write(lp, path, partial(_Writer, basis=basis))


class _Names(MpsNames):
    def mended(self, name: str) -> str:
        """CLP drops the spaces that a name may hold in the fixed columns."""
        return super().mended(name.replace(" ", ""))


class _Reader:
    def __init__(self, lp: LinearProgram) -> None:
        self.lp, self.line = lp, 0
        self.rows = np.full(lp.row_lower.size, _BASIC, np.int8)
        self.columns = np.full(lp.c.size, _LOWER, np.int8)
        # A name may also be spelled as in a model or a basis that we wrote.
        model, basis = MpsNames(lp), _Names(lp)
        self.numbers = {
            "row": _numbers(model.row_names, lp.row_names or (), basis.row_names),
            "column": _numbers(model.col_names, lp.col_names or (), basis.col_names),
        }

    def read(self, text: Text) -> Basis:
        lines = "".join(text.lines()).rstrip().split("\n")
        for self.line, line in enumerate(lines, 1):
            fields = line.split()
            if not fields or fields[0][0] == "*" or fields[0].upper() == "NAME":
                continue
            if fields[0].upper() == "ENDATA":
                return Basis(
                    _on_finite_sides(self.rows, self.lp.row_lower, self.lp.row_upper),
                    _on_finite_sides(self.columns, self.lp.col_lower, self.lp.col_upper),
                )
            try:
                self.store(fixed_fields(line) or fields)
            except Misread:
                self.store(fields)
        raise ValueError("the file ends without ENDATA, so it is empty or cut off")

    def store(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in _RECORDS:
            raise Misread(
                f"expected {', '.join(_RECORDS)} or ENDATA, as in an MPS basis file, "
                f"but found {quoted(fields[0])}"
            )
        of_column, of_row = _RECORDS[kind]
        j = self.number("column", fields, 1)
        if of_row is not None:
            self.rows[self.number("row", fields, 2)] = of_row
        self.columns[j] = of_column

    def number(self, noun: str, fields: list[str], at: int) -> int:
        if at >= len(fields):
            raise Misread(f"the {fields[0]} record names no {noun}")
        if fields[at] not in self.numbers[noun]:
            raise Misread(f"the model has no {noun} {quoted(fields[at])}")
        return self.numbers[noun][fields[at]]


class _Writer(_Names):
    def __init__(self, lp: LinearProgram, basis: Basis) -> None:
        super().__init__(lp)
        self.basis = basis

    def lines(self) -> Iterator[str]:
        rows, columns = self.basis.rows, self.basis.columns
        yield "NAME          MODEL\n"
        pairs = zip(np.flatnonzero(columns == _BASIC), np.flatnonzero(rows != _BASIC), strict=True)
        for j, i in pairs:
            kind = "XU" if rows[i] == _UPPER else "XL"
            yield f" {kind} {self.col_names[j]:{_FIELD}}  {self.row_names[i]}\n"
        for j in np.flatnonzero(columns == _UPPER):
            yield f" UL {self.col_names[j]:{_FIELD}}  _dummy_\n"  # CLP skips one without a row
        yield "ENDATA\n"


def _numbers(*spellings: Sequence[str]) -> dict[str, int]:
    return {name: k for names in spellings for k, name in enumerate(names)}


def _on_finite_sides(codes: NDArray[np.int8], lower: Vector, upper: Vector) -> NDArray[np.int8]:
    """Writers disagree on the letter of a one-sided row, so it counts only between two sides."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    only_rest = np.where(has_lower, _LOWER, np.where(has_upper, _UPPER, _ZERO))
    return np.where((codes == _BASIC) | (has_lower & has_upper), codes, only_rest)
