"""The order of the reductions, and the way back. The rules are in the included files."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc  # no-cython-lint
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs, frexp, ldexp  # no-cython-lint
from libc.stdint cimport uint64_t  # no-cython-lint
from libc.string cimport memcpy, memset  # no-cython-lint

from .._watch cimport Watch

import numpy as np

from .._arrays import Matrix  # no-cython-lint
from .._model import Model  # no-cython-lint

cdef enum Rule:
    EMPTY_ROWS
    SINGLETON_ROWS
    REDUNDANT_ROWS
    FORCING_ROWS
    TIGHT_ROWS
    PARALLEL_ROWS
    EMPTY_COLUMNS
    FIXED_COLUMNS
    DOMINATED_COLUMNS
    SLACK_COLUMNS
    PARALLEL_COLUMNS
    DOUBLETON_EQUATIONS
    FREE_COLUMN_SINGLETONS
    SUBSTITUTIONS
    RULE_COUNT

cdef tuple RULE_NAMES = (
    "empty rows",
    "singleton rows",
    "redundant rows",
    "forcing rows",
    "tight rows",
    "parallel rows",
    "empty columns",
    "fixed columns",
    "dominated columns",
    "slack columns",
    "parallel columns",
    "doubleton equations",
    "free column singletons",
    "substitutions",
)

cdef enum:
    INITIAL_STEPS = 4096  # the log doubles from here
    MAX_ROUNDS = 12
    LEAST_PROGRESS = 100  # a round that removes under 1 / this of the lines is the last
    # Entries that may be read for each one of the input. These keep the time linear.
    SEARCH_BUDGET = 100
    SLACK_BUDGET = 4
    SMALL_BUDGET = 10000  # what every LP gets besides

include "numbers.pxi"
include "storage.pxi"
include "log.pxi"
include "work.pxi"
include "transfer.pxi"
include "rows.pxi"
include "columns.pxi"
include "substitution.pxi"
include "dominated.pxi"
include "parallel.pxi"


def presolve(model, Watch watch not None):
    """Reduce a Model. Raises what `watch.check` raises."""
    cdef Work w = load(model, watch)
    cdef DualRanges ranges = DualRanges.__new__(DualRanges, w.rows + 1)
    cdef Table table = Table.__new__(Table, max(w.rows, w.line_count - w.rows), w.line_count + 1)
    with nogil:
        reduce(w, ranges, table)
    ranges = table = None
    watch.check()

    cdef Presolved result = Presolved.__new__(Presolved)
    result.log, result.rows, result.line_count = w.log, w.rows, w.line_count
    result.counts = {
        RULE_NAMES[rule]: w.counts[rule] for rule in range(<int> RULE_COUNT) if w.counts[rule]
    }
    result.model, result.origin = unload(w)
    if w.verdict != UNDECIDED:
        result.certify(w)
    return result


cdef int reduce(Work w, DualRanges ranges, Table table) except -1 nogil:
    cdef int index, _round
    cdef Py_ssize_t before
    w.search_budget = SEARCH_BUDGET * w.nonzeros + SMALL_BUDGET
    w.slack_budget = SLACK_BUDGET * w.nonzeros + SMALL_BUDGET
    w.typical_cost = typical_cost(w)
    # Singleton rows go first, so that the other rules see them as the bounds that they are.
    for index in range(w.rows):
        if w.lines[index].count == 1 and w.running(1):
            remove_singleton_row(w, index)
    for index in range(w.line_count):
        w.enqueue(index)
    drain(w)
    for _round in range(MAX_ROUNDS):
        before = w.live_lines
        merge_parallel_lines(w, table, 0, w.rows)
        merge_parallel_lines(w, table, w.rows, w.line_count)
        catch_up(w)
        fix_dominated_columns(w, ranges)
        catch_up(w)
        substitute_free_columns(w, 2)
        substitute_free_columns(w, INT_MAX)
        catch_up(w)
        if w.verdict != UNDECIDED or LEAST_PROGRESS * (before - w.live_lines) <= before:
            break
    return 0


cdef int drain(Work w) except -1 nogil:
    """Apply the rules that read one line, until the work list is empty."""
    cdef int index
    while w.queue_length:
        index = w.dequeue()
        if w.lines[index].removed or not w.running(w.lines[index].count):
            continue
        if index < w.rows:
            visit_row(w, index)
        else:
            visit_column(w, index)
    return 0


cdef int catch_up(Work w) except -1 nogil:
    """Drain, with the long lines that have changed too little to be on the work list."""
    cdef int index
    for index in range(w.line_count):
        if w.lines[index].changes:
            w.enqueue(index)
    return drain(w)


cdef double typical_cost(Work w) noexcept nogil:
    """The geometric mean of the costs that are not zero, to a power of 2, and at least 1."""
    cdef int j, exponent = 0
    cdef Py_ssize_t total = 0, count = 0
    for j in range(w.rows, w.line_count):
        if w.cost(j).value != 0:
            frexp(w.cost(j).value, &exponent)
            total += exponent
            count += 1
    return ldexp(1, total // count) if total > 0 else 1


cdef int undo(Log log, Point p) except -1 nogil:
    cdef Py_ssize_t k
    cdef Step *step
    p.first = log.saved_count
    for k in range(log.step_count - 1, -1, -1):
        step = &log.steps[k]
        p.first, p.last = step.start, p.first
        if step.undo == FIXED_COLUMN:
            undo_fixed_column(p, step)
        elif step.undo == ABSORBED_ROW:
            undo_absorbed_row(p, step)
        elif step.undo == FORCING_ROW:
            undo_forcing_row(p, step)
        elif step.undo == SLACK_COLUMN:
            undo_slack(p, step)
        elif step.undo == RELIEVED_ROW:
            undo_relieved_row(p, step)
        elif step.undo == ELIMINATION:
            undo_elimination(p, step)
        else:
            undo_parallel_column(p, step)
    return 0


@cython.final
cdef class Presolved:
    """The reduced LP, or a certificate, and the maps back to the input's rows and columns."""

    cdef readonly object model, farkas, ray
    cdef readonly dict counts
    cdef Log log
    cdef int[::1] origin  # the input's line for each reduced row, then for each column
    cdef Py_ssize_t rows, line_count

    def restore_solution(self, x, y):
        """The input's x and y from those of the reduced LP."""
        return self.restore(x, y, 1)

    def restore_farkas(self, y):
        """The input's proof of infeasibility from that of the reduced LP."""
        return self.restore(None, y, 0)[1]

    def restore_ray(self, d):
        """The input's improving direction from that of the reduced LP."""
        return self.restore(d, None, 0)[0]

    cdef tuple restore(self, x, y, double weight):
        cdef Point p = Point.__new__(Point, self.log, self.line_count, weight)
        if x is not None:
            self.place_primal(p, as_vector(x, self.model.A.columns, "column"))
        if y is not None:
            self.place_dual(p, as_vector(y, self.model.A.rows, "row"))
        with nogil:
            undo(self.log, p)
        return (
            p.values[self.rows:self.line_count].copy(),
            p.values[self.line_count:self.line_count + self.rows].copy(),
        )

    cdef int place_primal(self, Point p, const double[::1] x) except -1:
        cdef Py_ssize_t j, rows = self.origin.shape[0] - x.shape[0]
        for j in range(x.shape[0]):
            p.x[self.origin[rows + j]] = x[j]
        return 0

    cdef int place_dual(self, Point p, const double[::1] y) except -1:
        matrix = self.model.A
        cdef const int[::1] start = matrix.start, row = matrix.row
        cdef const double[::1] value = matrix.value, c = self.model.c
        cdef Py_ssize_t i, j, k, rows = y.shape[0]
        with nogil:
            for i in range(rows):
                p.add_dual(self.origin[i], y[i])
            for j in range(c.shape[0]):
                p.add_dual(self.origin[rows + j], p.weight * c[j])
                for k in range(start[j], start[j + 1]):
                    p.add_dual(self.origin[rows + j], -value[k] * y[row[k]])
        return 0

    cdef int certify(self, Work w) except -1:
        """Restore the certificate that a rule found for the LP as it then stood."""
        lines = np.asarray(self.origin)
        vector = np.zeros(len(lines))
        for k in range(2):
            vector[np.searchsorted(lines, w.witness[k])] += w.multiplier[k]
        if w.verdict == INFEASIBLE:
            self.farkas = self.restore_farkas(vector[:self.model.A.rows])
        else:
            self.ray = self.restore_ray(vector[self.model.A.rows:])
        return 0


cdef object as_vector(values, Py_ssize_t length, str kind):
    vector = np.ascontiguousarray(values, np.float64)
    if vector.shape != (length,):
        raise ValueError(f"expected one value per reduced {kind} ({length}), not {vector.shape}")
    return vector
