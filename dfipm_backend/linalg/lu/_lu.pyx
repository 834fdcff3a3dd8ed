"""A sparse LU whose columns can be replaced, by Forrest and Tomlin's update.

The matrix B has rows and positions (its columns). Each pivot has a slot, and L and U are stored by
slots, both by rows and by columns. An update removes nothing. It kills the slot of the leaving
column, and appends a slot with one row of L (the eta) and one column of U (the spike). So there is
no file of etas to go through, and every solve is two hypersparse sweeps.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..._base.memory._arena cimport release, reuse, take, take_copy
from ._elimination cimport eliminate
from ._lines cimport Line, line_of, make_room, new_lines, new_sparse, open_line, put
from ._triangular cimport DENSE, add_to, new_unknowns, sweep

cdef enum:
    FORWARDS = 1
    BACKWARDS = -1
    FEWEST_UPDATES = 100  # that there is room for,
    ROWS_PER_UPDATE = 4  # and one more for so many rows
    WORK_PER_ROW = 60  # of a factorisation; a unit of work is about a nanosecond
    WORK_PER_ENTRY = 6
cdef double THRESHOLD = 0.1


@cython.final
cdef class LU:
    """It must be factored before any solve. Entries and values up to `tiny` are dropped."""

    def __cinit__(self, int rows, double tiny):
        cdef int slots = rows + FEWEST_UPDATES + rows // ROWS_PER_UPDATE
        self.rows, self.most_slots, self.threshold = rows, slots, THRESHOLD
        self.inverse = <double *> take(&self.fixed, slots, sizeof(double))
        self.slot_of_row = <int *> take(&self.fixed, rows, sizeof(int))
        self.slot_of_position = <int *> take(&self.fixed, rows, sizeof(int))
        self.row_of_slot = <int *> take(&self.fixed, slots, sizeof(int))
        self.position_of_slot = <int *> take(&self.fixed, slots, sizeof(int))
        new_unknowns(&self.x, &self.fixed, slots)
        new_sparse(&self.halfway, &self.fixed, slots)
        new_sparse(&self.spike, &self.fixed, slots)
        new_sparse(&self.eta, &self.fixed, slots)
        self.x.tiny, self.eta_position, self.work_limit = tiny, -1, INFINITY

    def __dealloc__(self):
        release(&self.fixed)
        release(&self.factors)
        release(&self.scratch)

    cdef int factor(self, Packed *A, int *chosen, int count, double least,
                    Team team) except -1 nogil:
        """Factor as many of the `count` chosen columns of A as have a pivot above `least`.

        `chosen`, which needs room for all the rows, is left with the column in each position.
        Columns keep their positions where they can. −1 − i stands for −eᵢ, which fills a gap.
        """
        cdef Elimination e
        cdef Py_ssize_t entries = 0
        cdef int k
        for k in range(count):
            entries += A.start[chosen[k] + 1] - A.start[chosen[k]]
        reuse(&self.factors)
        reuse(&self.scratch)
        new_lines(&self.lower_columns, &self.factors, self.most_slots, 2 * entries, True)
        new_lines(&self.upper_rows, &self.factors, self.most_slots, 2 * entries, True)
        e = Elimination(self.rows, count, self.threshold, least, self.x.tiny,
                        self.work_limit - self.x.work, &self.scratch, 0, self.row_of_slot,
                        self.position_of_slot, self.inverse, &self.lower_columns,
                        &self.upper_rows, 0)
        eliminate(&e, A, chosen, team)
        self.rank, self.slots, self.updates, self.eta_position = e.rank, self.rows, 0, -1
        self.assign_slots(&e, chosen)
        self.entries = transpose(&self.lower_columns, &self.lower_rows, self.rows, self.most_slots)
        self.entries += transpose(&self.upper_rows, &self.upper_columns, self.rows, self.most_slots)
        self.factor_work = e.work + WORK_PER_ENTRY * self.entries + WORK_PER_ROW * <double> e.rows
        self.x.work += self.factor_work
        self.x.added_work = 0
        return 0

    cdef int assign_slots(self, Elimination *e, int *chosen) except -1 nogil:
        """Rename the rows and columns of an elimination by their slots, and fill its gaps."""
        cdef int i, k, slot = e.rank, vacancy = 0, length = max(e.columns, self.rows)
        cdef int *slot_of_column = <int *> take(e.scratch, length, sizeof(int))
        invert(e.pivot_row, e.rank, self.slot_of_row, self.rows)
        invert(e.pivot_column, e.rank, slot_of_column, length)
        for i in range(self.rows):
            if self.slot_of_row[i] < 0:
                self.slot_of_row[i], self.row_of_slot[slot], self.inverse[slot] = slot, i, -1
                open_line(e.lower, slot, 0)
                open_line(e.upper, slot, 0)
                slot += 1
        for slot in range(self.rows):
            rename(e.lower, slot, self.slot_of_row)
            rename(e.upper, slot, slot_of_column)
            k = self.position_of_slot[slot] if slot < e.rank else length
            if k >= self.rows:
                while slot_of_column[vacancy] >= 0:
                    vacancy += 1
                chosen[vacancy] = chosen[k] if slot < e.rank else -1 - self.row_of_slot[slot]
                k, vacancy = vacancy, vacancy + 1
            self.position_of_slot[slot], self.slot_of_position[k] = k, slot
            self.inverse[slot] = 1 / self.inverse[slot]
        return 0

    cdef void load(self, Sparse column, double factor) noexcept nogil:
        """Add a multiple of a column to the right-hand side of `solve_loaded`."""
        scatter(self, column, self.slot_of_row, factor)

    cdef void solve_loaded(self, Sparse *out) noexcept nogil:
        """B⁻¹ × what was loaded, by positions."""
        forwards(&self.x, &self.lower_columns, NULL, self.slots, &self.halfway)
        self.finish_column(self.halfway, out)

    cdef void make_spike(self, Sparse column) noexcept nogil:
        """Save L⁻¹ × the column that an update will bring in."""
        self.load(column, 1)
        forwards(&self.x, &self.lower_columns, NULL, self.slots, &self.spike)

    cdef void solve_entering(self, Sparse column, Sparse *out) noexcept nogil:
        self.make_spike(column)
        self.finish_column(self.spike, out)

    cdef void finish_column(self, Sparse halfway, Sparse *out) noexcept nogil:
        cdef int k
        scatter(self, halfway, NULL, 1)
        backwards(&self.x, &self.upper_columns, self.inverse, self.slots, out)
        for k in range(out.count):
            out.index[k] = self.position_of_slot[out.index[k]]

    cdef void solve_row(self, Sparse row, Sparse *out) noexcept nogil:
        """B⁻ᵀ × a vector by positions."""
        scatter(self, row, self.slot_of_position, 1)
        forwards(&self.x, &self.upper_rows, self.inverse, self.slots, &self.halfway)
        self.finish_row(self.halfway, out)

    cdef void make_eta(self, int position) noexcept nogil:
        """Save the row of U⁻¹ for the position that an update will change."""
        add_to(&self.x, self.slot_of_position[position], 1)
        forwards(&self.x, &self.upper_rows, self.inverse, self.slots, &self.eta)
        self.eta_position = position

    cdef void solve_leaving(self, int position, Sparse *out) noexcept nogil:
        """A row of B⁻¹."""
        self.make_eta(position)
        self.finish_row(self.eta, out)

    cdef void finish_row(self, Sparse halfway, Sparse *out) noexcept nogil:
        cdef int k, i, count = 0
        cdef Sparse by_slots = self.halfway
        scatter(self, halfway, NULL, 1)
        backwards(&self.x, &self.lower_rows, NULL, self.slots, &by_slots)
        for k in range(by_slots.count):
            i = self.row_of_slot[by_slots.index[k]]
            out.index[count], out.value[count] = i, by_slots.value[k]
            count += i >= 0
        out.count = count

    cdef double pivot_of_update(self, int position) noexcept nogil:
        """That entry of B⁻¹ × the spike's column. If a solve disagrees, the factors are unsound."""
        cdef int k
        cdef double pivot = 0
        if self.eta_position != position:
            self.make_eta(position)
        for k in range(self.eta.count):
            self.x.value[self.eta.index[k]] = self.eta.value[k]
        for k in range(self.spike.count):
            pivot += self.spike.value[k] * self.x.value[self.spike.index[k]]
        for k in range(self.eta.count):
            self.x.value[self.eta.index[k]] = 0
        return pivot

    cdef int update(self, int position, double pivot) except -1 nogil:
        """Put the spike's column in a position, given its `pivot_of_update`. Not if `is_worn`."""
        cdef int dead = self.slot_of_position[position]
        cdef double diagonal = 1 / self.inverse[dead]
        self.row_of_slot[self.slots] = -1
        return self.add_slot(position, pivot * diagonal, self.eta, -diagonal, self.spike, dead)

    cdef int add_row(self, Sparse row) except -1 nogil:
        """Border B with a row, given by positions, and with the negative of its unit column."""
        scatter(self, row, self.slot_of_position, 1)
        forwards(&self.x, &self.upper_rows, self.inverse, self.slots, &self.eta)
        self.row_of_slot[self.slots], self.slot_of_row[self.rows] = self.rows, self.slots
        self.rows += 1
        return self.add_slot(self.rows - 1, -1, self.eta, 1, Sparse(0, NULL, NULL), -1)

    cdef int add_slot(self, int position, double pivot, Sparse eta, double factor, Sparse spike,
                      int dead) except -1 nogil:
        cdef int k, slot = self.slots
        cdef double work = WORK_PER_ENTRY * (<double> eta.count + spike.count)
        if dead >= 0:
            self.inverse[dead] = 0
        open_line(&self.lower_columns, slot, 0)
        open_line(&self.lower_rows, slot, eta.count)
        open_line(&self.upper_rows, slot, 0)
        open_line(&self.upper_columns, slot, spike.count)
        for k in range(eta.count):
            link(&self.lower_rows, &self.lower_columns, slot, eta.index[k], factor * eta.value[k])
        for k in range(spike.count):
            if self.inverse[spike.index[k]] != 0:
                link(&self.upper_columns, &self.upper_rows, slot, spike.index[k], spike.value[k])
        self.inverse[slot] = 1 / pivot
        self.position_of_slot[slot], self.slot_of_position[position] = position, slot
        self.slots, self.updates, self.eta_position = slot + 1, self.updates + 1, -1
        self.entries += eta.count + spike.count
        self.x.work += work
        self.x.added_work += work
        return 0

    cdef bint is_worn(self) noexcept nogil:
        """True once the updates have cost as much as a new factorisation would.

        Storing them counts too: long ones that few solves meet would otherwise fill the memory.
        """
        return self.slots == self.most_slots or self.x.added_work > self.factor_work

    cdef LU copy(self, int more_rows):
        """An LU of its own, with room to add some rows; None if the updates have left no room."""
        cdef LU new = LU(self.rows + more_rows, self.x.tiny)
        cdef int slots = self.slots
        if slots + more_rows >= new.most_slots:
            return None
        new.rows, new.rank, new.slots, new.updates = self.rows, self.rank, slots, self.updates
        new.threshold, new.factor_work, new.entries = self.threshold, self.factor_work, self.entries
        new.x.added_work = self.x.added_work
        with nogil:
            memcpy(new.inverse, self.inverse, slots * sizeof(double))
            memcpy(new.slot_of_row, self.slot_of_row, self.rows * sizeof(int))
            memcpy(new.slot_of_position, self.slot_of_position, self.rows * sizeof(int))
            memcpy(new.row_of_slot, self.row_of_slot, slots * sizeof(int))
            memcpy(new.position_of_slot, self.position_of_slot, slots * sizeof(int))
            copy_lines(&self.lower_columns, &new.lower_columns, new)
            copy_lines(&self.lower_rows, &new.lower_rows, new)
            copy_lines(&self.upper_columns, &new.upper_columns, new)
            copy_lines(&self.upper_rows, &new.upper_rows, new)
        return new


cdef void forwards(Unknowns *x, Lines *T, const double *inverse, int length,
                   Sparse *out) noexcept nogil:
    sweep(x, T, inverse, length, FORWARDS, out)


cdef void backwards(Unknowns *x, Lines *T, const double *inverse, int length,
                    Sparse *out) noexcept nogil:
    sweep(x, T, inverse, length, BACKWARDS, out)


cdef inline void scatter(LU lu, Sparse v, const int *slot_of, double factor) noexcept nogil:
    lu.x.is_dense |= v.count > lu.slots // <int> DENSE
    cdef Unknowns x = lu.x
    cdef int k, slot
    for k in range(v.count):
        slot = v.index[k] if slot_of == NULL else slot_of[v.index[k]]
        if x.is_dense:
            x.value[slot] += factor * v.value[k]
        else:
            add_to(&x, slot, factor * v.value[k])


cdef inline int link(Lines *lines, Lines *crossing, int slot, int other,
                     double value) except -1 nogil:
    put(lines, slot, other, value)
    if crossing.line[other].count == crossing.line[other].room:
        make_room(crossing, other, 1)
    put(crossing, other, slot, value)
    return 0


cdef void invert(const int *mapping, int count, int *inverse, int length) noexcept nogil:
    cdef int k
    for k in range(length):
        inverse[k] = -1
    for k in range(count):
        inverse[mapping[k]] = k


cdef inline void rename(Lines *lines, int k, const int *name) noexcept nogil:
    """Entries whose new name is negative are dropped."""
    cdef Sparse line = line_of(lines, k)
    cdef int p, kept = 0
    for p in range(line.count):
        line.index[kept], line.value[kept] = name[line.index[p]], line.value[p]
        kept += line.index[kept] >= 0
    lines.line[k].count = lines.line[k].original = kept


cdef double transpose(Lines *source, Lines *target, int count, int room) except -1 nogil:
    """Returns the number of entries."""
    cdef Sparse line
    cdef int k, p
    new_lines(target, source.arena, room, 2 * source.used + room, True)
    for k in range(count):
        target.line[k] = Line(0, 0, 0, 0)
    for k in range(count):
        line = line_of(source, k)
        for p in range(line.count):
            target.line[line.index[p]].room += 1
    for k in range(count):
        target.line[k].start, target.line[k].original = target.used, target.line[k].room
        target.used += target.line[k].room
    for k in range(count):
        line = line_of(source, k)
        for p in range(line.count):
            put(target, line.index[p], k, line.value[p])
    return target.used


cdef int copy_lines(Lines *source, Lines *target, LU owner) except -1 nogil:
    cdef Arena *arena = &owner.factors
    cdef Py_ssize_t used = source.used, size = source.size
    target.arena, target.used, target.size = arena, used, size
    target.line = <Line *> take_copy(arena, source.line, owner.slots, owner.most_slots,
                                     sizeof(Line))
    target.index = <int *> take_copy(arena, source.index, used, size, sizeof(int))
    target.value = <double *> take_copy(arena, source.value, used, size, sizeof(double))
    return 0
