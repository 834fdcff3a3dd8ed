"""Writes the part of the LP format that HiGHS, GLPK and CBC all read alike."""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from math import inf

import numpy as np

from ...problem import LinearProgram
from .._quadratic import triangle
from .._writing import ROOM_FOR_SUFFIX, Writer, side_text, write
from ._dialects import OWN_OPENING
from ._vocabulary import SECTIONS

_LONGEST_NAME = 100  # CBC's limit
_LONGEST_NUMBER = 26  # with its spaces
_LINE = 255  # characters, which the oldest readers take
_LETTERS = "A-Za-z0-9_!\"#$%&(),.;?@'`{}~"
# HiGHS takes a name that starts like inf or nan for a number.
_NAME = re.compile(rf"(?![0-9.;(]|(?i:inf|nan))[{_LETTERS}]{{1,{_LONGEST_NAME}}}")
_OTHER_LETTER = re.compile(f"[^{_LETTERS}]")
_BRACKETS = str.maketrans("[]", "()")
_KEYWORDS = {*SECTIONS, "free", "subject", "such"}


def write_lp(lp: LinearProgram, path: str | os.PathLike[str]) -> None:
    """Write a file in the CPLEX LP format, with every number to its last bit.

    A path that ends with .gz, .bz2 or .xz is compressed. Names that the format cannot hold are
    replaced, with a warning. A row with two sides becomes two rows, and the objective's constant
    the cost of a variable fixed at 1. What is added follows the LP's own rows and columns.
    """
    write(lp, path, _Writer)


class _Writer(Writer):
    format = "LP"

    def __init__(self, lp: LinearProgram) -> None:
        super().__init__(lp)
        self.costs = lp.c.tolist()
        self.sides = list(zip(lp.col_lower.tolist(), lp.col_upper.tolist(), strict=True))
        if lp.offset or not self.col_names:  # GLPK takes no constant, and no sum without a term
            self.col_names.append(self.unused("Constant"))
            self.costs.append(lp.offset)
            self.sides.append((1.0, 1.0))
        longest = max(map(len, self.col_names))
        self.terms_per_line = max((_LINE - _LONGEST_NAME) // (longest + _LONGEST_NUMBER), 1)

    def fits(self, name: str) -> bool:
        return _NAME.fullmatch(name) is not None and name.lower() not in _KEYWORDS

    def mended(self, name: str) -> str:
        letters = unicodedata.normalize("NFKD", name).translate(_BRACKETS)
        name = "".join(letter for letter in letters if not unicodedata.combining(letter))
        name = _OTHER_LETTER.sub("_", name)[: _LONGEST_NAME - ROOM_FOR_SUFFIX]
        return name if self.fits(name) else f"_{name}"

    def lines(self) -> Iterator[str]:
        yield OWN_OPENING
        yield "Maximize\n" if self.lp.maximize else "Minimize\n"
        # Readers number the columns as they come, so those without a cost are here too.
        terms = [f"{cost:+} {name}" for cost, name in zip(self.costs, self.col_names, strict=True)]
        yield f" {self.unused('obj')}: {self.sum(terms)}\n"
        yield from self.products()
        yield "Subject To\n"
        yield from self.rows()
        yield "Bounds\n"
        for name, (lower, upper) in zip(self.col_names, self.sides, strict=True):
            if lower != 0 or upper != inf:
                yield f" {_bound(name, lower, upper)}\n"
        yield "End\n"

    def products(self) -> Iterator[str]:
        """x * y stands for both of its entries in P."""
        names, step = self.col_names, max(self.terms_per_line // 2, 1)
        terms = (
            f"{p:+} {names[j]} ^ 2" if i == j else f"{2 * p:+} {names[j]} * {names[i]}"
            for j, i, p in triangle(self.lp)
        )
        if line := " ".join(islice(terms, step)):
            yield f"  + [ {line}"
            while line := " ".join(islice(terms, step)):
                yield f"\n  {line}"
            yield " ] / 2\n"

    def rows(self) -> Iterator[str]:
        A, names = self.lp.A.tocsr(), self.col_names
        start = A.indptr.tolist()

        def row(name: str, i: int, limit: str) -> str:
            span = slice(start[i], start[i + 1])
            entries = zip(A.indices[span].tolist(), A.data[span].tolist(), strict=True)
            return f" {name}: {self.sum([f'{a:+} {names[j]}' for j, a in entries])} {limit}\n"

        lower, upper = self.lp.row_lower, self.lp.row_upper
        for i, limit in enumerate(map(_first_limit, lower.tolist(), upper.tolist())):
            yield row(self.row_names[i], i, limit)
        for i in np.flatnonzero((lower != -inf) & (upper != inf) & (lower != upper)).tolist():
            name = self.unused(f"{self.mended(self.row_names[i])}_upper")
            yield row(name, i, f"<= {side_text(float(upper[i]))}")
        if not self.row_names:  # GLPK wants one
            yield f" {self.unused('empty')}: {self.sum([])} >= 0\n"

    def sum(self, terms: list[str]) -> str:
        step = self.terms_per_line
        lines = [" ".join(terms[k : k + step]) for k in range(0, len(terms), step)]
        return "\n  ".join(lines) or f"0 {self.col_names[0]}"


def _first_limit(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {side_text(lower)}"
    return f"<= {side_text(upper)}" if lower == -inf else f">= {side_text(lower)}"


def _bound(name: str, lower: float, upper: float) -> str:
    """An upper bound never stands alone, since readers differ on what a negative one means."""
    if lower == upper:
        return f"{name} = {side_text(lower)}"
    if upper == inf:
        return f"{name} free" if lower == -inf else f"{name} >= {side_text(lower)}"
    return f"{'-inf' if lower == -inf else side_text(lower)} <= {name} <= {side_text(upper)}"
