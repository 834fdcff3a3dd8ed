"""The paper's (P̃), with two sides for each variable: min cᵀx, Ax − s = b, lower ≤ (s, x) ≤ upper.

Each inequality row has a slack, and those rows come first: variable i is the slack of row i, and
the columns of A follow. Fixed columns and free rows are left out. Everything is scaled by powers
of two, so scaling and unscaling are exact. A QP adds ½xᵀPx, in the columns alone.
"""

from libc.math cimport INFINITY, fabs, ldexp, sqrt

import numpy as np

from .._base.threads._team cimport Chunk
from .._base.threads._watch cimport Watch
from ._lines cimport SCALE, equilibrate, exponent_of, power_of_two

from .._base.arrays import Matrix
from .._base.numerics._products import transposed_times
from .._base.numerics._symmetric import diagonal_of, principal

cdef enum:
    LENGTH_CLASSES = 32  # columns are sorted by length up to here, for the branch predictor

cdef double NARROWEST_BOX = 1e-50  # the barrier of a narrower one would overflow
cdef double ABSURD = 1e-30  # one smaller value would drag a mean
cdef double DUST = 1e-8  # so would costs and sides that are smaller than this in the model,
cdef double APART = 1e3  # if the typical other one is this many times theirs
cdef double DEAREST = 100.0  # times the typical cost: how far scaling may raise one
cdef double STIFFEST = 10.0  # the same for the root of its diagonal in P
cdef double MANY_IGNORED = 0.01  # of the entries, as dust: more call for a second scaling,
cdef int MEAN_PASSES = 3
cdef double FEWER_IGNORED = 0.5  # which must leave less than this share of those,
cdef double WIDER = 1.0  # and add less than this to the spread of the exponents
cdef double NO_OBJECTIVE = 1e-6  # its scale if there is none, so that the gap never holds a run up
# A side that leaves room for 0 may stand for infinity if it is this large in the model,
cdef double SUSPECT = 9999.0
cdef double OUTLYING = 100.0  # and it is taken to, beyond this many times a typical other side,
cdef double UNTYPICAL_SIDE = 1e9  # or beyond this in the model.

cdef enum:  # what `tally_sizes` adds up: for each a sum of exponents, then a count
    COSTS = 0
    SIDES = 4
    SUSPECTS = 8
    OF_DUST = 2  # after COSTS and SIDES


cdef inline bint is_fixed(double lower, double upper) noexcept nogil:
    return upper - lower < NARROWEST_BOX


cdef class Form:
    """Vectors have a spare last entry, so that an empty one has an address too."""

    def __init__(self, model, int scaling_passes, Team team=None):
        self.team = Team(1, Watch(None)) if team is None else team
        self.select(model)
        self.row_lines = self.column_lines.transposed()
        self.A, self.by_rows = self.column_lines.matrix, self.row_lines.matrix
        self.curve_lines = self.curvature = None
        if model.P is not None:
            model, self.P = with_fixed_curvature(model), principal(model.P, self.column_of)
        if self.P is not None:
            self.curve_lines, self.curvature = Lines(self.P, self.team), diagonal_of(self.P)
        self.scale(model, scaling_passes)
        cdef double[:, ::1] by_variable = np.zeros((3, self.size + 1))
        self.cost, self.lower, self.upper = by_variable[0], by_variable[1], by_variable[2]
        self.rhs = np.zeros(self.rows + 1)
        self.load(model)
        with nogil:
            self.normalise()
        if self.P is not None:
            np.multiply(self.P.value, self.side_scale * self.per_cost, self.P.value)

    cdef int select(self, model) except -1:
        """Choose and order the rows and columns, and copy their entries."""
        cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
        cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
        cdef const int[::1] a_start = model.A.start, a_row = model.A.row
        cdef const double[::1] a_value = model.A.value
        cdef int m = row_lower.shape[0], n = col_lower.shape[0], i, j, k, p, used = 0
        cdef int[LENGTH_CLASSES + 2] free
        cdef unsigned char[::1] kind = np.empty(n, np.uint8)
        rows, columns = np.empty(m, np.int32), np.empty(n, np.int32)
        starts, indices = np.zeros(n + 1, np.int32), np.empty(a_start[n], np.int32)
        values = np.empty(a_start[n])
        cdef int[::1] row_of = rows, column_of = columns, place = np.empty(m, np.int32)
        cdef int[::1] start = starts, row = indices
        cdef double[::1] value = values
        for j in range(n):
            kind[j] = min(a_start[j + 1] - a_start[j], LENGTH_CLASSES - 1)
        for j in model.whole.ghost_columns:  # They come last.
            kind[j] = LENGTH_CLASSES
        with nogil:
            place[:] = -1
            for k in range(2):
                self.slacks = self.rows
                for i in range(m):
                    if is_fixed(row_lower[i], row_upper[i]) == k:
                        if row_lower[i] > -INFINITY or row_upper[i] < INFINITY:
                            place[i] = self.rows
                            row_of[self.rows] = i
                            self.rows += 1
            for k in range(LENGTH_CLASSES + 2):
                free[k] = 0
            for j in range(n):
                if not is_fixed(col_lower[j], col_upper[j]):
                    free[kind[j] + 1] += 1
            for k in range(LENGTH_CLASSES + 1):
                free[k + 1] += free[k]
            self.columns = free[LENGTH_CLASSES + 1]
            for j in range(n):
                if not is_fixed(col_lower[j], col_upper[j]):
                    column_of[free[kind[j]]] = j
                    free[kind[j]] += 1
            for k in range(self.columns):
                for p in range(a_start[column_of[k]], a_start[column_of[k] + 1]):
                    row[used] = place[a_row[p]]
                    value[used] = a_value[p]
                    used += row[used] >= 0
                start[k + 1] = used
        self.variables = self.size = self.slacks + self.columns
        self.row_of, self.column_of = rows[:self.rows], columns[:self.columns]
        entries = starts[:self.columns + 1], indices[:used], values[:used]
        self.column_lines = Lines(Matrix(self.rows, self.columns, *entries), self.team)
        self.model_rows, self.model_columns = m, n
        self.fixed_values = model.col_lower if self.columns < n else None
        return 0

    cdef int scale(self, model, int passes) except -1:
        cdef const double[::1] c = model.c
        cdef double[::1] factors = choose_factors(self, model, passes)
        cdef double *of_rows = &factors[self.columns]
        cdef float[::1] kept = np.empty(self.size + self.rows + 1, np.float32)
        cdef int[::1] column_of = self.column_of
        cdef int k
        cdef double[::1] roots  # of the diagonal of P, which scale as costs do
        if self.P is not None:
            roots = np.zeros(c.shape[0])
            for k in range(self.columns):
                roots[column_of[k]] = sqrt(max(self.curvature[k], 0.0))
        self.x_factor, self.y_factor = kept, kept[self.size:]
        with nogil:
            restrain(c, column_of, &factors[0], DEAREST)
            if self.curve_lines is not None:
                restrain(roots, column_of, &factors[0], STIFFEST)
                self.scale_lone_columns(&factors[0])
                self.curve_lines.apply(SCALE, &factors[0], &factors[0])
                for k in range(self.columns):
                    self.curvature[k] *= factors[k] * factors[k]
            self.column_lines.apply(SCALE, of_rows, &factors[0])
            self.row_lines.apply(SCALE, &factors[0], of_rows)
            for k in range(self.slacks):
                kept[k] = 1 / of_rows[k]
            for k in range(self.columns + self.rows):
                kept[self.slacks + k] = factors[k]
        return 0

    cdef void scale_lone_columns(self, double *factor) noexcept nogil:
        """A column that is in no row has only P to go by, and gets a typical diagonal there."""
        cdef double[2] exponents = [0, 0], counts = [0, 0]
        cdef const int *start = &self.column_lines.start[0]
        cdef int k, in_rows
        for k in range(self.columns):
            if self.curvature[k] > 0:
                in_rows = start[k] < start[k + 1]
                exponents[in_rows] += exponent_of(self.curvature[k] * factor[k] * factor[k])
                counts[in_rows] += 1
        in_rows = counts[1] > 0
        cdef double usual = ldexp(1.0, <int> (exponents[in_rows] / max(counts[in_rows], 1.0)))
        for k in range(self.columns):
            if self.curvature[k] > 0 and start[k] == start[k + 1]:
                factor[k] = power_of_two(sqrt(usual / self.curvature[k]))

    cdef int load(self, model) except -1:
        """Bring in the costs and sides, less what fixed columns supply."""
        cdef const double[::1] row_lower = model.row_lower, row_upper = model.row_upper
        cdef const double[::1] col_lower = model.col_lower, col_upper = model.col_upper
        cdef const double[::1] c = model.c, a_value = model.A.value
        cdef const int[::1] a_start = model.A.start, a_row = model.A.row
        cdef int[::1] row_of = self.row_of, column_of = self.column_of
        cdef double[::1] supplied = np.zeros(row_lower.shape[0])
        cdef int i, j, k, p
        self.offset = model.offset
        with nogil:
            for j in range(c.shape[0]):
                if is_fixed(col_lower[j], col_upper[j]):
                    self.offset += c[j] * col_lower[j]
                    for p in range(a_start[j], a_start[j + 1]):
                        supplied[a_row[p]] += a_value[p] * col_lower[j]
            for k in range(self.rows):
                i = row_of[k]
                if k < self.slacks:
                    self.lower[k] = (row_lower[i] - supplied[i]) * self.y_factor[k]
                    self.upper[k] = (row_upper[i] - supplied[i]) * self.y_factor[k]
                else:
                    self.rhs[k] = (row_lower[i] - supplied[i]) * self.y_factor[k]
            for k in range(self.slacks, self.size):
                j = column_of[k - self.slacks]
                self.cost[k] = c[j] * self.x_factor[k]
                self.lower[k] = col_lower[j] / self.x_factor[k]
                self.upper[k] = col_upper[j] / self.x_factor[k]
        return 0

    cdef void normalise(self) noexcept nogil:
        """Make a typical side and a typical cost about one, so that constants have a meaning."""
        self.side_scale = 0
        self.team.split(<Chunk> tally_sizes, <void *> self, max(self.size, self.rows))
        self.cost_scale = typical(self.team, COSTS, False)
        cdef bint aimless = self.team.total(COSTS + 1) + self.team.total(COSTS + OF_DUST + 1) == 0
        cdef bint only_suspects = self.team.total(SIDES + 1) == 0
        self.side_scale = INFINITY if only_suspects else typical(self.team, SIDES, False)
        self.team.split(<Chunk> tally_sizes, <void *> self, max(self.size, self.rows))
        self.side_scale = typical(self.team, SIDES, True)
        if self.curve_lines is not None:
            normalise_curved(self, self.team.total(SIDES + 1) + self.team.total(SUSPECTS + 1) > 0)
        elif aimless:
            self.cost_scale = power_of_two(NO_OBJECTIVE / self.side_scale)
        self.per_side, self.per_cost = 1 / self.side_scale, 1 / self.cost_scale
        self.team.split(<Chunk> divide_by_scales, <void *> self, max(self.size, self.rows))
        self.objective_scale = self.side_scale * self.cost_scale

    cdef void subtract_products(self, const double *x, const double *y, double *residual,
                                ShortDouble *row_size, double *reduced,
                                ShortDouble *reduced_size) noexcept nogil:
        """b − Ax and c − Aᵀy, for the columns alone, with the sizes of their terms."""
        self.row_lines.subtract(x, &self.rhs[0], 0, residual, row_size)
        self.column_lines.subtract(y, &self.cost[self.slacks], 1, reduced, reduced_size)

    def vectors(self):
        """The scaled cost, lower and upper, by variable, and b, by row. They are not copies."""
        vectors = map(np.asarray, (self.cost, self.lower, self.upper, self.rhs))
        return tuple(vector[:len(vector) - 1] for vector in vectors)

    def restore_x(self, const double[::1] x, bint direction=False):
        """The model's columns for a point, or for a direction, which leaves fixed columns at 0."""
        cdef int[::1] column_of = self.column_of
        is_zero = direction or self.fixed_values is None
        restored = np.zeros(self.model_columns) if is_zero else self.fixed_values.copy()
        cdef double[::1] out = restored
        cdef int k
        for k in range(self.slacks, self.size):
            out[column_of[k - self.slacks]] = x[k] * x_scale(self, k)
        return restored

    def restore_y(self, const double[::1] y):
        cdef int[::1] row_of = self.row_of
        restored = np.zeros(self.model_rows)
        cdef double[::1] out = restored
        cdef int k
        for k in range(self.rows):
            out[row_of[k]] = y[k] * (self.y_factor[k] * self.cost_scale)
        return restored

    def own_point(self, const double[::1] x, const double[::1] y):
        """The reverse of `restore_x` and `restore_y`, with zeros for the slacks."""
        cdef const int[::1] column_of = self.column_of
        cdef double[::1] own = np.zeros(self.size)
        cdef int k
        for k in range(self.slacks, self.size):
            own[k] = x[column_of[k - self.slacks]] / x_scale(self, k)
        return own.base, own_duals(self, y)

    def prices(self, const double[::1] x, const double[::1] y, double weight):
        """As `Presolved.prices`, in the model's terms. It must have no P, and no fixed column."""
        cdef const int[::1] column_of = self.column_of
        cdef Lines A = self.column_lines
        cdef double[::1] own = own_duals(self, y)
        cdef double[:, ::1] sums = np.empty((2, self.columns))
        cdef unsigned char[::1] rests = np.empty(self.columns, np.uint8)
        cdef double z, size, term, unit
        cdef Py_ssize_t j, k, p, at
        with nogil:
            for k in range(self.columns):
                j, at = column_of[k], self.slacks + k
                z = weight * self.cost[at]
                size, unit = fabs(z), self.cost_scale / self.x_factor[at]
                for p in range(A.start[k], A.start[k + 1]):
                    term = A.value[p] * own[A.index[p]]
                    z, size = z - term, size + fabs(term)
                sums[0, j], sums[1, j], unit = z * unit, size * unit, x_scale(self, at)
                rests[j] = (x[j] == self.lower[at] * unit) + 2 * (x[j] == self.upper[at] * unit)
        return sums, rests


cdef choose_factors(Form form, model, int passes):
    """For the columns, then the rows.

    Beside a column in far larger units, the rest of a row passes for dust. The means of the
    logarithms see through that (Curtis and Reid, 1972). But they take a big M for a unit too,
    and that shows in the costs and bounds, which then spread.
    """
    cdef double[::1] plain = np.ones(form.columns + form.rows + 1), other
    cdef double ignored, left
    with nogil:
        ignored = equilibrate(form.column_lines, form.row_lines, 0, passes, &plain[0])
    if not ignored > MANY_IGNORED:
        return plain
    other = np.ones(plain.shape[0])
    with nogil:
        left = equilibrate(form.column_lines, form.row_lines, MEAN_PASSES, passes, &other[0])
    if not left < FEWER_IGNORED * ignored:
        return plain
    return other if spread(form, model, other) < spread(form, model, plain) + WIDER else plain


cdef double spread(Form form, model, factors) except -1:
    """The standard deviations of the scaled costs' exponents, and of the sides', together."""
    of_columns, of_rows, _ = np.split(factors, [form.columns, form.columns + form.rows])
    columns, rows, total = form.column_of, form.row_of, 0.0
    bounds = [bound[columns] / of_columns for bound in (model.col_lower, model.col_upper)]
    sides = [side[rows] * of_rows for side in (model.row_lower, model.row_upper)]
    for values in (model.c[columns] * of_columns, np.concatenate(bounds + sides)):
        exponents = np.frexp(values[np.isfinite(values) & (values != 0)])[1].astype(float)
        count, first, second = model.whole.total(exponents.size, exponents.sum(),
                                                 exponents @ exponents)
        total += sqrt(max(second * count - first * first, 0.0)) / max(count, 1)
    return total


cdef own_duals(Form form, const double[::1] y):
    cdef const int[::1] row_of = form.row_of
    cdef double[::1] own = np.empty(form.rows)
    cdef int k
    for k in range(form.rows):
        own[k] = y[row_of[k]] / (form.y_factor[k] * form.cost_scale)
    return own.base


cdef with_fixed_curvature(model):
    """The costs take on the terms of P that have a fixed column."""
    fixed = model.col_upper - model.col_lower < NARROWEST_BOX
    if not fixed.any():
        return model
    bend = transposed_times(model.P, np.where(fixed, model.col_lower, 0))[0]
    return model._replace(c=model.c + np.where(fixed, bend / 2, bend))


cdef void normalise_curved(Form form, bint has_sides) noexcept nogil:
    """The costs of a QP are its slopes at a typical x. With no sides, P and c say what that is."""
    cdef double exponents = 0, count = 0, cost
    cdef int k
    for k in range(0 if has_sides else form.columns):
        cost = fabs(form.cost[form.slacks + k])
        if cost > ABSURD and form.curvature[k] > 0:
            exponents += exponent_of(cost / form.curvature[k])
            count += 1
    if count:
        form.side_scale = power_of_two(ldexp(1.0, <int> (exponents / count)))
    form.team.split(<Chunk> tally_slopes, <void *> form, form.columns)
    form.cost_scale = typical(form.team, COSTS, False)


cdef void tally_slopes(Form form, int begin, int end, double *means) noexcept nogil:
    cdef double slope
    cdef int k
    for k in range(begin, end):
        slope = max(fabs(form.cost[form.slacks + k]), form.curvature[k] * form.side_scale)
        tally(means + COSTS, slope, slope / form.x_factor[form.slacks + k])


cdef void restrain(const double[::1] c, const int[::1] column_of, double *factor,
                   double most) noexcept nogil:
    """A column of tiny entries is not scaled up so far that its cost dwarfs all the others.

    What stands out in the model itself, as a penalty does, may stand out by as much.
    """
    cdef double costs = 0, factors = 0, count = 0, cost
    cdef Py_ssize_t k
    for k in range(column_of.shape[0]):
        if fabs(c[column_of[k]]) > DUST:
            costs += exponent_of(c[column_of[k]])
            factors += exponent_of(factor[k])
            count += 1
    if count == 0:
        return
    cdef double usual = ldexp(1.0, <int> (factors / count))
    cdef double dearest = most * ldexp(1.0, <int> (costs / count))
    for k in range(column_of.shape[0]):
        cost = fabs(c[column_of[k]])
        if factor[k] > usual and factor[k] * cost > usual * dearest:
            factor[k] = power_of_two(usual * max(dearest / cost, 1.0))


cdef bint is_suspect(Form form, int j, double room) noexcept nogil:
    """Whether a side of variable j that is this far beyond 0 may stand for infinity."""
    return room * x_scale(form, j) >= SUSPECT


cdef inline void tally(double *mean, double value, double in_model) noexcept nogil:
    if fabs(value) > ABSURD:
        mean += OF_DUST if fabs(in_model) < DUST else 0
        mean[0] += exponent_of(value)
        mean[1] += 1


cdef inline void tally_side(Form form, int j, double room, double *means) noexcept nogil:
    cdef double in_model = room * form.x_factor[j]
    if fabs(in_model) >= UNTYPICAL_SIDE:
        return
    if in_model < SUSPECT:
        tally(means + SIDES, room, in_model)
    elif room < OUTLYING * form.side_scale:
        tally(means + SUSPECTS, room, in_model)


cdef void tally_sizes(Form form, int begin, int end, double *means) noexcept nogil:
    cdef int k
    for k in range(begin, min(end, form.rows)):
        tally(means + SIDES, form.rhs[k], form.rhs[k] / form.y_factor[k])
    for k in range(begin, min(end, form.size)):
        tally(means + COSTS, form.cost[k], form.cost[k] / form.x_factor[k])
        tally_side(form, k, -form.lower[k], means)
        tally_side(form, k, form.upper[k], means)


cdef inline double typical(Team team, int kind, bint with_suspects) noexcept nogil:
    """The geometric mean, as a power of two. Dust counts only if it is not far below the rest."""
    cdef double exponents = team.total(kind) + with_suspects * team.total(SUSPECTS)
    cdef double count = team.total(kind + 1) + with_suspects * team.total(SUSPECTS + 1)
    cdef double dust = team.total(kind + OF_DUST), grains = team.total(kind + OF_DUST + 1)
    if grains and (count == 0 or exponents / count - dust / grains < exponent_of(APART)):
        exponents, count = exponents + dust, count + grains
    return power_of_two(ldexp(1.0, <int> (exponents / count))) if count else 1.0


cdef void divide_by_scales(Form form, int begin, int end, double *unused) noexcept nogil:
    cdef double per_side = form.per_side, per_cost = form.per_cost
    cdef int k
    for k in range(begin, min(end, form.rows)):
        form.rhs[k] *= per_side
    for k in range(begin, min(end, form.size)):
        form.cost[k] *= per_cost
        form.lower[k] *= per_side
        form.upper[k] *= per_side
