"""What the statements of an LP file mean: collects them and makes the LP."""

cimport cython
from cpython.array cimport array
from libc.math cimport INFINITY, isfinite

from .._growing cimport push, push_index
from ._lexer cimport AT_LEAST, AT_MOST, Lexer
from ._names cimport Names, Word, decoded
from ._numbers cimport is_digit

import numpy as np
import scipy.sparse as sp

from ...problem import LinearProgram
from .._messages import and_others, quoted
from ._typed import misspelt, mistyped


@cython.final
cdef class Builder:
    """Columns are numbered as they first appear."""

    def __init__(self, Lexer text, dialect):
        self.text, self.dialect, self.suspects = text, dialect, {}
        self.columns, self.row_names = Names(), []
        self.in_objective = True
        self.cost, self.lower, self.upper = array("d"), array("d"), array("d")
        self.has_lower = array("i")
        self.row_lower, self.row_upper = array("d"), array("d")
        self.start, self.index, self.value = array("q"), array("i"), array("d")
        self.binaries, self.semicontinuous = set(), set()

    cdef int column(self, Word name) except -1:
        cdef int j = self.columns.number(name)
        if j == len(self.cost):
            push(self.cost, 0)
            push(self.lower, 0)
            push(self.upper, INFINITY)
            push_index(self.has_lower, False)
            if holds_symbol(name) or (self.text.spaced and is_digit(name.start[0])):
                self.suspect(j)
        return j

    cdef int suspect(self, int j) except -1:
        if not (self.in_objective and self.dialect.lists_columns):
            self.suspects[self.columns.names[j]] = self.text.token.line
        return 0

    cdef int add_row(self, str name) except -1:
        self.in_objective, self.row_constant = False, 0
        self.row_names.append(name)
        self.start.append(len(self.index))
        push(self.row_lower, -INFINITY)
        return push(self.row_upper, INFINITY)

    cdef int add_term(self, Word name, double coefficient) except -1:
        """A variable that comes twice in a row is summed when the matrix is made."""
        if not isfinite(coefficient):
            raise ValueError(f"the coefficient of {quoted(decoded(name))} is infinite")
        cdef int j = self.column(name)
        self.in_terms = max(self.in_terms, j + 1)
        if self.in_objective:
            self.cost.data.as_doubles[j] += coefficient
            return 0
        push_index(self.index, j)
        return push(self.value, coefficient)

    cdef int add_constant(self, double constant) except -1:
        cdef double *total = &self.offset if self.in_objective else &self.row_constant
        total[0] += constant
        if not isfinite(total[0]):
            raise ValueError("a constant term is infinite")
        return 0

    cdef void limit_row(self, int sense, double side) noexcept:
        """Give the latest row a side, once it has all its terms."""
        cdef Py_ssize_t i = len(self.row_names) - 1
        if sense != AT_MOST:
            self.row_lower.data.as_doubles[i] = side - self.row_constant
        if sense != AT_LEAST:
            self.row_upper.data.as_doubles[i] = side - self.row_constant

    cdef void limit_column(self, int j, int sense, double side) noexcept:
        if sense != AT_MOST:
            self.lower.data.as_doubles[j] = side
            self.has_lower.data.as_ints[j] = True
        if sense != AT_LEAST:
            self.upper.data.as_doubles[j] = side

    cdef bint has_only_upper(self, int j) noexcept:
        return self.upper.data.as_doubles[j] < INFINITY and not self.has_lower.data.as_ints[j]

    cdef list doubts(self):
        dialect, names = self.dialect, self.columns.names
        found = [dialect.doubt] if dialect.doubt else []
        if self.suspects:
            found += mistyped(self.suspects, set(names), dialect.by_program)
        if not (found or dialect.by_program):
            found = misspelt(names[self.in_terms:], names[:self.in_terms])
        if self.text.signed_exponent and ("e" in names or "E" in names):
            found.append(
                f"line {self.text.signed_exponent} has a term like 2e+4x, which is read as "
                "20000 x; if the e is the variable, put a space before it"
            )
        upper = np.where(self.has_lower, np.inf, self.upper)  # of those without a lower bound
        if dialect.omits_minus_infinity and (lost := np.flatnonzero(upper < np.inf)).size:
            found.append(
                f"column {quoted(self.columns.names[lost[0]])}{and_others(lost.size)} has only an "
                "upper bound, so its lower bound is 0, although OR-Tools leaves out one of -inf; "
                "write '-inf <=' before it, or save the model as MPS"
            )
        crossed = np.flatnonzero(upper < 0)
        if crossed.size:
            name = self.columns.names[crossed[0]]
            found.append(
                f"column {quoted(name)}{and_others(crossed.size)} has a negative upper bound, and "
                "keeps the default lower bound of 0, so the LP is infeasible; "
                "if it has no lower bound, write '-inf <=' before it"
            )
        return found

    cdef object build(self):
        lower, upper = np.array(self.lower), np.array(self.upper)
        binaries, semicontinuous = list(self.binaries), list(self.semicontinuous)
        lower[binaries] = np.maximum(lower[binaries], 0.0)
        upper[binaries] = np.minimum(upper[binaries], 1.0)
        lower[semicontinuous] = np.minimum(lower[semicontinuous], 0.0)
        upper[semicontinuous] = np.maximum(upper[semicontinuous], 0.0)
        A = sp.csr_array(
            (np.asarray(self.value), np.asarray(self.index), np.r_[self.start, len(self.index)]),
            shape=(len(self.row_names), len(self.columns.names)),
        )
        sides = self.row_lower, self.row_upper, lower, upper
        names = with_defaults(self.row_names), self.columns.names
        return LinearProgram(self.cost, A, *sides, self.offset, self.maximize, *names)


cdef bint holds_symbol(Word name) noexcept:
    """Outside an index. The bytes above 127 are those of typeset signs, and of few letters."""
    cdef int k, depth = 0
    cdef char byte
    for k in range(name.length):
        byte = name.start[k]
        depth += (byte in b"[(") - (byte in b"])")
        if depth <= 0 and byte in b"+-*^<>=:,;/\xc2\xe2\x97\xb7":
            return True
    return False


cdef list with_defaults(list names):
    """An unnamed row is c1, c2, ... by its place, as in CPLEX."""
    if None in names:
        taken = set(names)
        for i, name in enumerate(names):
            if name is None:
                name = f"c{i + 1}"
                while name in taken:
                    name += "_"
                names[i] = name
    return names
