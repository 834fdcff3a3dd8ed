"""What the entries of an MPS file mean: collects them and makes the LP."""

cimport cython
from cpython.array cimport array
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, isnan

from .._growing cimport push, push_index

import numpy as np
import scipy.sparse as sp

from ...problem import _INFINITE_BOUND, LinearProgram
from .._messages import quoted
from ._ranges import far_side, is_long

cdef double INFINITE_BOUND = _INFINITE_BOUND


@cython.final
cdef class Builder:
    """A number that the file has not given yet is NaN, which shows up repeats and defaults."""

    def __init__(self):
        self.rows, self.columns = {}, {}
        self.row_names, self.col_names = [], []
        self.objective_rhs, self.marked = NAN, -1
        self.kind, self.last_column = array("B"), array("i")
        self.rhs, self.span = array("d"), array("d")
        self.cost, self.lower, self.upper = array("d"), array("d"), array("d")
        self.start, self.index, self.value = array("q"), array("i"), array("d")
        self.integers, self.semicontinuous = set(), set()
        self.negative_uppers, self.long_widths = {}, {}

    cdef int add_row(self, str kind, str name) except -1:
        if name in self.rows:
            raise ValueError(f"row {quoted(name)} is declared twice")
        if kind != "N":
            self.rows[name] = len(self.row_names)
            self.row_names.append(name)
            self.kind.append(ord(kind))
            self.last_column.append(-1)
            push(self.rhs, NAN)
            push(self.span, NAN)
        elif not self.has_objective and self.objective_name in (None, name):
            self.rows[name] = OBJECTIVE
            self.has_objective = True
        else:
            self.rows[name] = IGNORED
        return 0

    cdef int add_column(self, str name, bint integer) except -1:
        if name in self.columns:
            raise ValueError(
                f"column {quoted(name)} appears again after other columns; "
                "the entries of a column must stand together"
            )
        if integer:
            self.integers.add(len(self.col_names))
        self.columns[name] = len(self.col_names)
        self.col_names.append(name)
        self.start.append(len(self.index))
        push(self.cost, NAN)
        push(self.lower, NAN)
        push(self.upper, NAN)
        return 0

    cdef int add_entry(self, int i, str row, double value) except -1:
        """Add a coefficient to the latest column."""
        cdef int j = len(self.col_names) - 1
        if i == IGNORED:
            return 0
        if not isfinite(value):
            raise ValueError(
                f"the coefficient of column {quoted(self.col_names[j])} in row {quoted(row)} "
                "is infinite"
            )
        if i == OBJECTIVE and isnan(self.cost.data.as_doubles[j]):
            self.cost.data.as_doubles[j] = value
        elif i != OBJECTIVE and self.last_column.data.as_ints[i] != j:
            self.last_column.data.as_ints[i] = j
            push_index(self.index, i)
            push(self.value, value)
        else:
            raise ValueError(
                f"column {quoted(self.col_names[j])} has a duplicate entry in row {quoted(row)}"
            )
        return 0

    cdef int set_rhs(self, int i, str row, double value) except -1:
        if i == OBJECTIVE:
            if not isfinite(value):
                raise ValueError(f"the constant of the objective {quoted(row)} is infinite")
            self.set_once(&self.objective_rhs, value, "RHS of row", row)
        elif i != IGNORED:
            self.set_once(&self.rhs.data.as_doubles[i], side(value), "RHS of row", row)
        return 0

    cdef int set_range(self, int i, str row, double value, str text) except -1:
        if i >= 0:
            if isnan(self.span.data.as_doubles[i]) and is_long(text):
                self.long_widths[i] = text
            self.set_once(&self.span.data.as_doubles[i], side(value), "range of row", row)
        return 0

    cdef int set_bound(self, int j, str kind, double value, Py_ssize_t line) except -1:
        cdef double lower = NAN, upper = NAN
        cdef str name = self.col_names[j]
        if kind in ("UP", "UI", "SC", "SI", "FX"):
            upper = side(value)
        if kind in ("LO", "LI", "FX"):
            lower = side(value)
        if kind in ("MI", "FR"):
            lower = -INFINITY
        if kind in ("PL", "FR"):
            upper = INFINITY
        if kind == "BV":
            lower, upper = 0, 1
        if j == self.marked and lower == -INFINITY:  # MOSEK's way to say that it is integer
            self.lower.data.as_doubles[j] = NAN
        self.marked = j if kind == "LI" and value == 0 else -1
        if self.later_set and (
            not (isnan(lower) or isnan(self.lower.data.as_doubles[j]))
            or not (isnan(upper) or isnan(self.upper.data.as_doubles[j]))
        ):
            return 0
        if kind in ("SC", "SI"):
            self.semicontinuous.add(j)
        if not isnan(lower):
            self.set_once(&self.lower.data.as_doubles[j], lower, "lower bound of column", name)
            self.negative_uppers.pop(j, None)
        if not isnan(upper):
            self.set_once(&self.upper.data.as_doubles[j], upper, "upper bound of column", name)
            if upper < 0 and isnan(self.lower.data.as_doubles[j]):
                self.negative_uppers[j] = line
        return 0

    cdef int set_once(self, double *slot, double value, str what, str name) except -1:
        if isnan(slot[0]):
            slot[0] = value
        elif slot[0] != value and not self.later_set:
            raise ValueError(
                f"duplicate entry: the {what} {quoted(name)} is given as {slot[0]} and as {value}"
            )
        return 0

    cdef int negate_costs(self) except -1:
        costs = np.asarray(self.cost)
        np.subtract(0.0, costs, out=costs)
        return 0

    cdef object build(self):
        lower, upper = np.array(self.lower), np.array(self.upper)
        integers, semicontinuous = list(self.integers), list(self.semicontinuous)
        binary = np.zeros(lower.size, dtype=bool)
        binary[integers] = np.isnan(lower[integers])
        lower, upper = filled(lower, 0.0), filled(upper, np.where(binary, 1.0, np.inf))
        lower[semicontinuous] = np.minimum(lower[semicontinuous], 0.0)
        upper[semicontinuous] = np.maximum(upper[semicontinuous], 0.0)
        A = sp.csc_array(
            (np.asarray(self.value), np.asarray(self.index), np.r_[self.start, len(self.index)]),
            shape=(len(self.row_names), len(self.col_names)),
        )
        return LinearProgram(
            filled(self.cost, 0.0),
            A,
            *row_sides(self.kind, filled(self.rhs, 0.0), np.asarray(self.span), self.long_widths),
            lower,
            upper,
            offset=0.0 - filled(self.objective_rhs, 0.0),
            maximize=self.maximize,
            row_names=self.row_names,
            col_names=self.col_names,
        )


cdef tuple row_sides(kinds, rhs, span, dict long_widths):
    """A range extends an L row down, a G row up, and an E row the way of its sign."""
    kind = np.asarray(kinds)
    equality = kind == ord("E")
    width = filled(np.abs(span), np.where(equality, 0.0, np.inf))
    down = (kind == ord("L")) | (equality & (span < 0))
    with np.errstate(invalid="ignore"):
        far = np.where(down, filled(rhs - width, -np.inf), filled(rhs + width, np.inf))
    for i, text in long_widths.items():
        far[i] = far_side(rhs[i], text, down[i])
    return np.where(down, far, rhs), np.where(down, rhs, far)


cdef object filled(values, default):
    return np.where(np.isnan(values), default, values)


cdef inline double side(double value) noexcept:
    return value if fabs(value) < INFINITE_BOUND else copysign(INFINITY, value)
