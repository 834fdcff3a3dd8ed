"""Presolve and its undo. The included files are one module, so that C can inline across them."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs, fma, frexp, ldexp  # no-cython-lint
from libc.stdint cimport uint64_t  # no-cython-lint
from libc.stdlib cimport qsort  # no-cython-lint
from libc.string cimport memcpy, memset  # no-cython-lint

from .._base.numerics._bits cimport mixed  # no-cython-lint
from .._base._platform cimport dfipm_map_pages, dfipm_store  # no-cython-lint
from .._base.memory._reserve cimport reserve  # no-cython-lint
from .._base.threads._team cimport Team
from .._base.threads._watch cimport Watch  # no-cython-lint

import numpy as np

from .._base.arrays import Matrix  # no-cython-lint
from .._base.minimisation import Minimisation  # no-cython-lint
from .._base.numerics._products import dot, transposed_times
from .._base.numerics._symmetric import principal
from ._shared_sums import share_sums
from .symmetry import fold, propose_classes

cdef enum Rule:
    SYMMETRIC_ROWS
    SYMMETRIC_COLUMNS
    SHARED_SUMS
    TOTALS
    EMPTY_ROWS
    SINGLETON_ROWS
    REDUNDANT_ROWS
    FORCING_ROWS
    TIGHT_ROWS
    PARALLEL_ROWS
    DEPENDENT_EQUATIONS
    EMPTY_COLUMNS
    FIXED_COLUMNS
    DOMINATED_COLUMNS
    SLACK_COLUMNS
    PARALLEL_COLUMNS
    DOUBLETON_EQUATIONS
    FREE_COLUMN_SINGLETONS
    SUBSTITUTIONS
    FREE_COLUMNS_AS_SLACKS
    RULE_COUNT

cdef tuple RULE_NAMES = (
    "symmetric rows",
    "symmetric columns",
    "shared sums",
    "totals",
    "empty rows",
    "singleton rows",
    "redundant rows",
    "forcing rows",
    "tight rows",
    "parallel rows",
    "dependent equations",
    "empty columns",
    "fixed columns",
    "dominated columns",
    "slack columns",
    "parallel columns",
    "doubleton equations",
    "free column singletons",
    "substitutions",
    "free columns as slacks",
)

include "state/numbers.pxi"
include "state/storage.pxi"
include "state/log.pxi"
include "state/work.pxi"
include "state/sweep.pxi"
include "state/transfer.pxi"
include "rules/rows.pxi"
include "rules/columns.pxi"
include "rules/elimination.pxi"
include "rules/substitution.pxi"
include "rules/totals.pxi"
include "rules/implied.pxi"
include "rules/parallel.pxi"
include "rules/dependent.pxi"
include "rules/schedule.pxi"


def presolve(model, Team team not None):
    """Reduce a Minimisation. Raises what the check of the team's watch raises."""
    cdef Presolved result = Presolved.__new__(Presolved)
    given = model.A
    # Folding goes first, since the other rules choose among equal lines, which breaks symmetry.
    may_fold = model.P is None and model.whole.parts == 1
    if may_fold and (classes := propose_classes(model, team.watch)) is not None:
        model, result.fold = fold(model, classes, team.watch) or (model, None)
    result.given_rows, result.given_columns = model.A[:2]
    if model.P is None and not model.whole.ghost_rows.size:  # which must stay the last
        model = share_sums(model) or model
    cdef Work w = load(model, team)
    w.counts[<int> SYMMETRIC_ROWS] = given.rows - result.given_rows
    w.counts[<int> SYMMETRIC_COLUMNS] = given.columns - result.given_columns
    w.counts[<int> SHARED_SUMS] = model.A.rows - result.given_rows
    with nogil:
        reduce(w)
    remove_dependent_equations(w)
    w.watch.check()

    result.log, result.rows, result.line_count = w.log, w.rows, w.line_count
    result.counts = {
        RULE_NAMES[rule]: w.counts[rule] for rule in range(<int> RULE_COUNT) if w.counts[rule]
    }
    result.model, result.origin = unload(w, None if result.counts or w.untidy else model.A)
    result.costs, result.rows_left = result.model.c, result.model.A.rows
    if model.P is not None:
        result.take_curvature(model.P)
    if w.verdict != UNDECIDED:
        result.certify(w)
    return result


cdef int undo(Log log, Trace p) except -1 nogil:
    cdef Py_ssize_t k
    cdef Step *step
    cdef Py_ssize_t end = log.saved_count
    for k in range(log.step_count - 1, -1, -1):
        step = &log.steps[k]
        p.first, p.last = end - step.count, end
        end = p.first
        if step.undo >= SLACK_COLUMN:
            p.read_limits()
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
        elif step.undo == TRADED_COLUMN:
            undo_traded_column(p, step)
        else:
            undo_parallel_column(p, step)
    return 0


@cython.final
cdef class Presolved:
    """The reduced LP, or a certificate, and the maps back to the input's rows and columns."""

    cdef readonly object model, farkas, ray
    cdef readonly dict counts
    cdef object fold  # None if the input was not folded
    cdef object costs  # of the reduced columns, but for what P adds
    cdef object pricer  # in place of `prices`, once the model is given up
    cdef object P, kept, fixed  # the input's P, the columns that stay, and the values of the others
    cdef Log log
    cdef int[::1] origin  # the loaded line for each reduced row, then for each column
    cdef Py_ssize_t rows, line_count, rows_left
    cdef Py_ssize_t given_rows, given_columns  # of those, all but the lines of shared sums

    def kept_lines(self):
        """Which rows and columns are left, if none was folded. Those of shared sums follow."""
        kept = np.zeros(self.line_count, bool)
        kept[np.asarray(self.origin)] = True
        return kept[:self.rows], kept[self.rows:]

    def give_up_model(self, pricer):
        """Its memory is freed, since a copy can do what `prices` does."""
        self.model, self.costs, self.pricer = None, None, pricer
        self.origin = np.array(self.origin)  # which shared an array with the matrix

    def restore_solution(self, x, y, bint is_on_face=True):
        """The input's x and y from those of the reduced LP. Off the face, small duals are real."""
        return self.restore(x, y, 1, is_on_face)

    def restore_farkas(self, y):
        """The input's proof of infeasibility from that of the reduced LP."""
        return self.restore(None, y, 0)[1]

    def restore_ray(self, d):
        """The input's improving direction from that of the reduced LP."""
        return self.restore(d, None, 0)[0]

    cdef int take_curvature(self, P) except -1:
        """The columns of P are only ever fixed. That changes the others' costs and the offset."""
        model = self.model
        kept = np.asarray(self.origin)[model.A.rows:] - np.int32(self.rows)
        self.fixed = np.zeros(P.columns)
        self.model = model = model._replace(P=P if kept.size == P.columns else principal(P, kept))
        if model.P is None or model.P.row.size < P.row.size:
            values = self.restore(np.zeros(kept.size), None, 1)[0]
            self.fixed = np.where(np.diff(P.start) > 0, values, 0)
            bend = transposed_times(P, self.fixed)[0]
            offset = model.offset + dot(bend, self.fixed)[0] / 2
            self.model = model._replace(c=model.c + bend[kept], offset=offset)
        self.P, self.kept = P, kept
        return 0

    cdef int place_bend(self, Trace p, x) except -1:
        """Px is part of each column's z, whether it was removed or not."""
        cdef const double[::1] bend, terms
        cdef Py_ssize_t j
        whole = self.fixed.copy()
        whole[self.kept] = x
        bend, terms = transposed_times(self.P, whole)
        for j in range(bend.shape[0]):
            p.dual[self.rows + j] += bend[j]
            p.size[self.rows + j] += terms[j]
        return 0

    cdef tuple restore(self, x, y, double weight, bint is_on_face=False):
        cdef Trace p = Trace.__new__(Trace, self.log, self.line_count, weight)
        cdef Py_ssize_t columns = self.origin.shape[0] - self.rows_left
        x = np.zeros(columns) if x is None else as_vector(x, columns, "column")
        self.place_primal(p, x)
        if y is not None:
            self.place_dual(p, x, as_vector(y, self.rows_left, "row"), is_on_face)
        with nogil:
            undo(self.log, p)
        x = p.values[self.rows:][:self.given_columns]
        y = p.values[self.line_count:][:self.given_rows]
        if self.fold is None:
            return x.copy(), y.copy()
        return self.fold.unfold_x(x), self.fold.unfold_y(y)

    cdef int place_primal(self, Trace p, const double[::1] x) except -1:
        cdef Py_ssize_t j, rows = self.origin.shape[0] - x.shape[0]
        for j in range(x.shape[0]):
            p.x[self.origin[rows + j]] = x[j]
        return 0

    def prices(self, const double[::1] x, const double[::1] y, double weight):
        """For each reduced column: its z, with this weight on its cost, over the size of its terms;
        and where x rests: 1 on the lower bound, plus 2 on the upper."""
        model = self.model
        cdef const int[::1] start = model.A.start, row = model.A.row
        cdef const double[::1] value = model.A.value, c = self.costs
        cdef const double[::1] lower = model.col_lower, upper = model.col_upper
        cdef double[:, ::1] sums = np.empty((2, c.shape[0]))
        cdef unsigned char[::1] rests = np.empty(c.shape[0], np.uint8)
        cdef Py_ssize_t j, k
        with nogil:
            for j in range(c.shape[0]):
                sums[0, j], sums[1, j] = weight * c[j], fabs(weight * c[j])
                for k in range(start[j], start[j + 1]):
                    sums[0, j] -= value[k] * y[row[k]]
                    sums[1, j] += fabs(value[k] * y[row[k]])
                rests[j] = (x[j] == lower[j]) + 2 * (x[j] == upper[j])
        return sums, rests

    cdef int place_dual(self, Trace p, x, const double[::1] y, bint is_on_face) except -1:
        """On the face, round-off in z off the bounds is zeroed, or a row that gave a bound would
        inherit it."""
        cdef const double[:, ::1] sums
        cdef const unsigned char[::1] rests
        cdef Py_ssize_t i, j, line, rows = y.shape[0]
        sums, rests = (self.pricer or self.prices)(x, y, p.weight)
        for i in range(rows):
            p.add_dual(self.origin[i], y[i])
        for j in range(rests.shape[0]):
            line = self.origin[rows + j]
            p.dual[line], p.size[line] = sums[0, j], sums[1, j]
        if p.weight and self.P is not None:
            self.place_bend(p, x)
        for j in range(rests.shape[0] if is_on_face else 0):
            line = self.origin[rows + j]
            if not rests[j] & (1 if p.dual[line] > 0 else 2):
                if fabs(p.dual[line]) <= FACE_NOISE * (p.size[line] + 1 / (1 + fabs(p.x[line]))):
                    p.dual[line] = 0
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
