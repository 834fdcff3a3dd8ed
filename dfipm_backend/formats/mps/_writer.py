"""Writes free MPS that keeps to the fixed columns wherever names and numbers fit in them."""

import os
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from ...problem import LinearProgram
from .._messages import and_others, quoted
from .._quadratic import triangle
from .._writing import ROOM_FOR_SUFFIX, Writer, side_text, write
from ._ranges import width_text

_LONGEST_NAME = 255  # bytes, which is all that CPLEX, Gurobi and GLPK take


class _Row(NamedTuple):
    name: str
    kind: str
    side: float
    width: str | None = None


def write_mps(lp: LinearProgram, path: str | os.PathLike[str]) -> None:
    """Write an MPS file from which `read_mps` gets the same numbers, to the last bit.

    A path that ends with .gz, .bz2 or .xz is compressed. Names that the format cannot hold are
    replaced, and a row whose sides cross becomes two rows, each with a warning. The P of a QP goes
    in a QUADOBJ section.
    """
    write(lp, path, _Writer)


class MpsNames(Writer):
    format = "MPS"

    def fits(self, name: str) -> bool:
        """Readers take $ and * to begin comments, and 'MARKER' to announce integers."""
        plain = name.isprintable() and " " not in name and name[:1] not in "$*"
        return plain and name != "'MARKER'" and len(name.encode()) <= _LONGEST_NAME

    def mended(self, name: str) -> str:
        name = "".join(letter if letter.isprintable() else " " for letter in name).replace(" ", "_")
        name = name.encode()[: _LONGEST_NAME - ROOM_FOR_SUFFIX].decode(errors="ignore")
        return name if self.fits(name) else f"_{name}"


class _Writer(MpsNames):
    def __init__(self, lp: LinearProgram) -> None:
        super().__init__(lp)
        self.objective = self.unused("COST")
        self.rows = list(map(_row, self.row_names, lp.row_lower.tolist(), lp.row_upper.tolist()))
        self.A = lp.A
        if crossed := (lp.row_lower > lp.row_upper).nonzero()[0].tolist():
            self.split(crossed)

    def split(self, crossed: list[int]) -> None:
        """Each of these rows keeps its lower side, and a copy at the end takes the upper one."""
        self.A = self.A.tocsr()[[*range(len(self.rows)), *crossed]].tocsc()
        for i in crossed:
            name = self.unused(self.mended(self.rows[i].name) + "_upper")
            self.rows.append(_Row(name, "L", float(self.lp.row_upper[i])))
        self.doubts.append(
            f"MPS cannot hold the crossed sides of row {quoted(self.rows[crossed[0]].name)}"
            f"{and_others(len(crossed))}, so it is written as two rows"
        )

    def lines(self) -> Iterator[str]:
        # A reader knows that a set's name is left out if it finds a row or a column in its place.
        rhs, span, bound = map(self.unused, ("RHS", "RANGE", "BOUND"))
        yield "NAME          MODEL\n"
        if self.lp.maximize:
            yield "OBJSENSE\n    MAX\n"
        yield f"ROWS\n N  {self.objective}\n"
        yield from (f" {row.kind}  {row.name}\n" for row in self.rows)
        yield "COLUMNS\n"
        yield from self.coefficients()
        yield "RHS\n"
        if self.lp.offset:
            yield _entry("", rhs, self.objective, repr(-self.lp.offset))
        yield from (_entry("", rhs, row.name, side_text(row.side)) for row in self.rows if row.side)
        ranges = (_entry("", span, row.name, row.width) for row in self.rows if row.width)
        yield from _section("RANGES", ranges)
        sides = zip(self.lp.col_lower.tolist(), self.lp.col_upper.tolist(), strict=True)
        bounds = (
            _entry(kind, bound, name, value)
            for name, (lower, upper) in zip(self.col_names, sides, strict=True)
            for kind, value in _bounds(lower, upper)
        )
        yield from _section("BOUNDS", bounds)
        names = self.col_names
        products = (_entry("", names[j], names[i], repr(p)) for j, i, p in triangle(self.lp))
        yield from _section("QUADOBJ", products)
        yield "ENDATA\n"

    def coefficients(self) -> Iterator[str]:
        rows = [f"{row.name:8}  " for row in self.rows]
        start = self.A.indptr.tolist()
        for j, (name, cost) in enumerate(zip(self.col_names, self.lp.c.tolist(), strict=True)):
            span = slice(start[j], start[j + 1])
            entries = zip(self.A.indices[span].tolist(), self.A.data[span].tolist(), strict=True)
            if cost or span.start == span.stop:  # a column exists only through its entries
                yield _entry("", name, self.objective, repr(cost))
            head = f"    {name:8}  "
            yield "".join([f"{head}{rows[i]}{value!r}\n" for i, value in entries])


def _row(name: str, lower: float, upper: float) -> _Row:
    """A free row is an L row without a limit, since readers drop further N rows."""
    if lower == -inf:
        return _Row(name, "L", upper)
    if upper == inf or lower > upper:
        return _Row(name, "G", lower)
    if lower == upper:
        return _Row(name, "E", lower)
    if abs(lower) <= abs(upper):
        return _Row(name, "G", lower, width_text(lower, upper))
    return _Row(name, "L", upper, width_text(upper, lower))


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, str]]:
    """Some readers let MI reset the upper bound, and a negative UP the lower: hence the order."""
    if lower == upper:
        yield "FX", side_text(lower)
        return
    if lower == -inf:
        yield "FR" if upper == inf else "MI", ""
    if upper != inf:
        yield "UP", side_text(upper)
    if lower != -inf and (lower != 0 or upper < 0):
        yield "LO", side_text(lower)


def _section(header: str, lines: Iterable[str]) -> Iterator[str]:
    for k, line in enumerate(lines):
        yield line if k else f"{header}\n{line}"


def _entry(kind: str, owner: str, name: str, value: str) -> str:
    return f" {kind:2} {owner:8}  {name:8}  {value}".rstrip() + "\n"
