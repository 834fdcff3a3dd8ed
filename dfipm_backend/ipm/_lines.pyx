"""A sparse matrix by columns or by rows: its products and its scaling, shared among threads."""

from libc.math cimport INFINITY, M_SQRT2, exp2, fabs, sqrt
from libc.stdint cimport int64_t

import numpy as np

from .._base.numerics._bits cimport bits_of, value_of
from .._base._platform cimport vectorised
from .._base.numerics._short_doubles cimport packed
from .._base.threads._team cimport GRAIN, Chunk

from .._base.arrays import Matrix

cdef enum:
    MANTISSA_BITS = 52
    EXPONENT_BIAS = 1023
    RUN = 32  # entries of a long line that are summed together,
    LANES = 4  # in this many independent sums

# Shares of the largest entry in a row or column:
cdef double SMALLEST_SHARE = 1e-4  # a smaller entry is scaled for as if it were this,
cdef double DUST = 1e-5  # and one under this not at all
cdef double SETTLED = 1.2  # scaling ends once all the passes would change no factor by this much
cdef double LARGEST_SCALE = 1e30

cdef enum:  # what `find_factors` hands back
    CHANGE, IGNORED, ENTRIES


cdef struct Job:
    void *lines
    Operation operation
    const double *other  # by index
    double *own  # by line, like the next two
    const double *base
    ShortDouble *size
    double share


cdef class Lines:
    """The columns of `matrix`, whose values scaling changes in place."""

    def __init__(self, matrix, Team team):
        self.across, self.count, self.start, self.index, self.value = matrix
        self.matrix, self.team = matrix, team

    cdef Lines transposed(self):
        cdef int entries = self.start[self.count], k, p, place
        starts = np.zeros(self.across + 2, np.int32)
        indices, values = np.empty(entries, np.int32), np.empty(entries)
        cdef int[::1] start = starts, index = indices
        cdef double[::1] value = values
        with nogil:
            for p in range(entries):
                start[self.index[p] + 2] += 1
            for k in range(self.across):
                start[k + 2] += start[k + 1]
            for k in range(self.count):
                for p in range(self.start[k], self.start[k + 1]):
                    place = start[self.index[p] + 1]
                    start[self.index[p] + 1] += 1
                    index[place], value[place] = k, self.value[p]
        starts = starts[:self.across + 1]
        return Lines(Matrix(self.count, self.across, starts, indices, values), self.team)

    cdef void subtract(self, const double *v, const double *base, double share, double *out,
                       ShortDouble *size) noexcept nogil:
        """For each line, out = base − lineᵀv and size = share × |base| + |line|ᵀ|v|."""
        run(self, Job(<void *> self, SUBTRACT, v, out, base, size, share))

    cdef double apply(self, Operation operation, const double *other, double *own) noexcept nogil:
        """A step of the scaling. Returns the largest ratio by which it changed a factor."""
        run(self, Job(<void *> self, operation, other, own, NULL, NULL, 0))
        return self.team.largest(CHANGE)


cdef inline void run(Lines lines, Job job) noexcept nogil:
    """Threads get equal shares of the entries and lines together, however long a line is."""
    lines.team.split(<Chunk> work, &job, lines.start[lines.count] + lines.count, 2 * GRAIN)


cdef inline int line_at(Lines lines, int position) noexcept nogil:
    cdef int low = 0, high = lines.count, middle
    while low < high:
        middle = low + (high - low) // 2
        if lines.start[middle] + middle < position:
            low = middle + 1
        else:
            high = middle
    return low


cdef void work(Job *job, int begin, int end, double *results) noexcept nogil:
    begin, end = line_at(<Lines> job.lines, begin), line_at(<Lines> job.lines, end)
    if job.operation == SUBTRACT:
        subtract_lines(<Lines> job.lines, job[0], begin, end)
    elif job.operation == SCALE:
        scale(<Lines> job.lines, job[0], begin, end)
    elif job.operation == MEAN_FACTORS:
        find_means(<Lines> job.lines, job[0], begin, end)
    else:
        find_factors(<Lines> job.lines, job[0], begin, end, results)


cdef inline void subtract_lines(Lines lines, Job job, int begin, int end) noexcept nogil:
    cdef double term, total, size
    cdef double[2] sums
    cdef Py_ssize_t k, p, first, runs
    for k in range(begin, end):
        total, first = job.base[k], lines.start[k]
        size = job.share * fabs(total)
        if lines.start[k + 1] - first >= RUN:
            runs = (lines.start[k + 1] - first) // RUN
            sum_runs(&lines.index[first], &lines.value[first], job.other, runs, sums)
            total, size, first = total - sums[0], size + sums[1], first + runs * RUN
        for p in range(first, lines.start[k + 1]):
            term = lines.value[p] * job.other[lines.index[p]]
            total -= term
            size += fabs(term)
        job.own[k], job.size[k] = total, packed(size)


cdef vectorised sum_runs(const int *index, const double *value, const double *v, Py_ssize_t runs,
                         double *sums) noexcept nogil:
    """The sum of the terms, and of their sizes. No addition waits for the one before it."""
    cdef double[LANES] total, size
    cdef double term
    cdef Py_ssize_t p, k
    for k in range(LANES):
        total[k] = size[k] = 0
    for p in range(runs * (RUN // LANES)):
        for k in range(LANES):
            term = value[LANES * p + k] * v[index[LANES * p + k]]
            total[k] += term
            size[k] += fabs(term)
    sums[0] = (total[0] + total[2]) + (total[1] + total[3])
    sums[1] = (size[0] + size[2]) + (size[1] + size[3])


cdef inline void scale(Lines lines, Job job, int begin, int end) noexcept nogil:
    cdef Py_ssize_t k, p
    for k in range(begin, end):
        for p in range(lines.start[k], lines.start[k + 1]):
            lines.value[p] *= job.own[k] * job.other[lines.index[p]]


cdef inline void find_means(Lines lines, Job job, int begin, int end) noexcept nogil:
    """Every entry has an equal say, so the result does not depend on the units."""
    cdef double exponents
    cdef Py_ssize_t k, p
    for k in range(begin, end):
        exponents = 0
        for p in range(lines.start[k], lines.start[k + 1]):
            exponents += exponent_of(lines.value[p] * job.other[lines.index[p]])
        job.own[k] = power_of_two(exp2(-exponents / max(lines.start[k + 1] - lines.start[k], 1)))


cdef inline void find_factors(Lines lines, Job job, int begin, int end,
                              double *results) noexcept nogil:
    cdef double entry, least, most, factor, change = 1
    cdef Py_ssize_t k, p
    for k in range(begin, end):
        least, most = INFINITY, 0
        for p in range(lines.start[k], lines.start[k + 1]):
            entry = fabs(lines.value[p]) * job.other[lines.index[p]]
            least, most = min(least, entry), max(most, entry)
        if least < DUST * most and job.operation == GEOMETRIC_FACTORS:
            least = most
            for p in range(lines.start[k], lines.start[k + 1]):
                entry = fabs(lines.value[p]) * job.other[lines.index[p]]
                least = min(least, entry if entry >= DUST * most else most)
                results[IGNORED] += entry < DUST * most
        if most == 0:
            factor = 1
        elif job.operation == UNIT_FACTORS:
            factor = power_of_two(1 / most)
        else:
            factor = 1 / (sqrt(max(least, SMALLEST_SHARE * most)) * sqrt(most))
        if factor > change * job.own[k] or job.own[k] > change * factor:
            change = max(factor, job.own[k]) / min(factor, job.own[k])
        job.own[k] = factor
    results[CHANGE], results[ENTRIES] = change, lines.start[end] - lines.start[begin]


cdef double equilibrate(Lines columns, Lines rows, int mean_passes, int passes,
                        double *factor) noexcept nogil:
    """Passes by means, then geometric ones, then columns to a largest entry of about one.

    The factors, of the columns and then the rows, are ones on entry and powers of two on exit.
    The entries are left as they are. Returns the share of them that their rows have ignored.
    """
    cdef double *row_factor = factor + columns.count
    cdef int done, i
    if passes == 0:
        return 0
    for _ in range(mean_passes):
        rows.apply(MEAN_FACTORS, factor, row_factor)
        columns.apply(MEAN_FACTORS, row_factor, factor)
    for done in range(passes):
        if done:
            columns.apply(GEOMETRIC_FACTORS, row_factor, factor)
        if rows.apply(GEOMETRIC_FACTORS, factor, row_factor) < 1 + SETTLED / passes:
            break
    cdef double ignored = rows.team.total(IGNORED) / max(rows.team.total(ENTRIES), 1.0)
    for i in range(rows.count):
        row_factor[i] = power_of_two(row_factor[i])
    columns.apply(UNIT_FACTORS, row_factor, factor)
    return ignored


cdef int exponent_of(double value) noexcept nogil:
    """log₂, rounded."""
    return <int> (bits_of(M_SQRT2 * fabs(value)) >> MANTISSA_BITS) - EXPONENT_BIAS


cdef double power_of_two(double value) noexcept nogil:
    cdef int64_t exponent = exponent_of(min(max(value, 1 / LARGEST_SCALE), LARGEST_SCALE))
    return value_of((exponent + EXPONENT_BIAS) << MANTISSA_BITS)
