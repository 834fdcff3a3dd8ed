"""Colour refinement by hashes. Rows are lines 0 to m − 1, and columns follow.

Classes only ever split, so the search ends as soon as there are too many. Most LPs get there in a
round or two over the whole matrix. A chain would take a round for each link, so once rounds gain
little, classes are split one by one from a work list.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ..._base.memory._reserve cimport reserve
from ..._base.numerics._bits cimport bits_of, mixed
from ..._base.threads._watch cimport Watch
from ._pace cimport pace

import numpy as np

# A fold must leave at most this share of the rows, and of the columns. If only one of the two
# shrinks, its lines are mere copies, which the rules for parallel lines merge.
cdef const double MOST_LEFT = 2.0 / 3
cdef const double GOOD_GROWTH = 2  # another round follows if the colours have grown by this,
cdef const double GOOD_GAIN = 0.02  # or by this share of the lines, and once if by less
cdef const double GRID = 1.5 * 2.0**36  # adding it rounds a number to a multiple of 2⁻¹⁶

cdef enum:
    TALLY_BITS = 16  # for each line, when colours are counted


def propose_classes(model, Watch watch not None):
    """Each line's class in the coarsest equitable partition, or None if that gains too little.

    Classes are numbered in the order of their first lines. If hashes collide, they are too coarse.
    """
    cdef Colours colours = Colours.__new__(Colours, model, watch)
    cdef bint few
    with nogil:
        few = colours.refine()
    if not few:
        return None
    cdef Partition partition = Partition.__new__(Partition, colours)
    with nogil:
        few = partition.refine()
    return partition.numbered() if few else None


cdef inline uint64_t weight_of(double value) noexcept nogil:
    """Multiples of 2⁻¹⁶ add up as their weights do. What is left of any other is hashed."""
    cdef double rounded = value + GRID
    cdef uint64_t whole = <uint64_t> bits_of(rounded) - <uint64_t> bits_of(GRID)
    return whole + blended(0, value - (rounded - GRID))


cdef inline uint64_t blended(uint64_t colour, double value) noexcept nogil:
    return mixed(colour + <uint64_t> bits_of(value + 0.0))  # −0 is 0


@cython.final
cdef class Colours:
    """A hash for each line, of all that lies within some number of steps from it."""

    cdef int rows, columns
    cdef const int[::1] start, row
    cdef const double[::1] value, c, row_lower, row_upper, col_lower, col_upper
    cdef uint64_t *colour
    cdef uint64_t *weight  # by entry
    cdef uint64_t *gathered  # by row
    cdef uint64_t *tally
    cdef Py_ssize_t effort
    cdef Watch watch
    cdef list blocks

    def __cinit__(self, model, Watch watch):
        self.rows, self.columns, self.start, self.row, self.value = model.A
        self.c, self.watch, self.blocks = model.c, watch, []
        self.row_lower, self.row_upper = model.row_lower, model.row_upper
        self.col_lower, self.col_upper = model.col_lower, model.col_upper
        cdef size_t lines = <size_t> self.rows + self.columns, stored = self.start[self.columns]
        cdef size_t words = lines + self.rows + stored + tally_words(lines)
        self.colour = <uint64_t *> reserve(self.blocks, words, sizeof(uint64_t))
        self.gathered = self.colour + lines
        self.weight = self.gathered + self.rows
        self.tally = self.weight + stored

    cdef int refine(self) except -1 nogil:
        """Make rounds while they pay. Return whether the colours are still few."""
        cdef Py_ssize_t i, j, weak_rounds = 0, before = 0, now, of_rows, of_columns
        cdef double good_gain = GOOD_GAIN * self.rows + GOOD_GAIN * self.columns
        for i in range(self.rows):
            self.colour[i] = blended(blended(1, self.row_lower[i]), self.row_upper[i])
        if not (of_rows := self.count_if_few(self.colour, self.rows)):
            return False
        for j in range(self.columns):
            self.colour[self.rows + j] = blended(
                blended(blended(2, self.c[j]), self.col_lower[j]), self.col_upper[j]
            )
        while of_columns := self.count_if_few(self.colour + self.rows, self.columns):
            now = of_rows + of_columns
            weak_rounds += now < GOOD_GROWTH * before and now < before + good_gain
            if weak_rounds > 1 or now <= before:
                return True
            if not before:
                self.weigh_entries()
            self.recolour_rows()
            if not (of_rows := self.count_if_few(self.colour, self.rows)):
                return False
            self.recolour_columns()
            before = now
        return False

    cdef void weigh_entries(self) noexcept nogil:
        cdef const double[::1] value = self.value
        cdef uint64_t *weight = self.weight
        cdef Py_ssize_t k
        for k in range(self.start[self.columns]):
            weight[k] = weight_of(value[k])

    cdef int recolour_rows(self) except -1 nogil:
        cdef Py_ssize_t i, j, k, begin, end
        cdef uint64_t colour
        cdef uint64_t *gathered = self.gathered
        cdef uint64_t *weight = self.weight
        cdef const int[::1] row = self.row
        memset(gathered, 0, self.rows * sizeof(uint64_t))
        for j in range(self.columns):
            colour, begin, end = self.colour[self.rows + j], self.start[j], self.start[j + 1]
            pace(self.watch, &self.effort, end - begin)
            for k in range(begin, end):
                gathered[row[k]] += weight[k] * colour
        for i in range(self.rows):
            self.colour[i] = mixed(self.colour[i] + gathered[i])
        return 0

    cdef void recolour_columns(self) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef uint64_t total
        for j in range(self.columns):
            total = self.colour[self.rows + j]
            for k in range(self.start[j], self.start[j + 1]):
                total += self.weight[k] * self.colour[self.row[k]]
            self.colour[self.rows + j] = mixed(total)

    cdef Py_ssize_t count_if_few(self, const uint64_t *colour, Py_ssize_t lines) noexcept nogil:
        """A close lower bound on the number of distinct colours, or 0 if it is too large."""
        cdef uint64_t words = tally_words(lines), bit
        cdef uint64_t *word
        cdef Py_ssize_t k, count = 0
        memset(self.tally, 0, words * sizeof(uint64_t))
        for k in range(lines):
            word, bit = &self.tally[(colour[k] >> 32) * words >> 32], 1ULL << (colour[k] & 63)
            count += not word[0] & bit
            word[0] |= bit
        return count if count <= MOST_LEFT * lines else 0


cdef inline size_t tally_words(size_t lines) noexcept nogil:
    return lines * TALLY_BITS // 64 + 1


cdef struct Member:
    uint64_t key  # the line's sum over the class that is splitting the others
    int line

cdef struct Home:
    int place  # among the members
    int cell

# A class. Its members from `touched` on have an entry in the class that is splitting the others.
cdef struct Cell:
    int begin
    int touched
    int end


@cython.final
cdef class Partition:
    """Each class, in the order of their making, splits those that cross it.

    Of the two parts of a split, only the smaller is a new class: sums over the other follow by
    subtraction. So a line is read at most log n times, as in Hopcroft's algorithm.
    """

    cdef Colours colours
    cdef int rows, lines, cell_count, crossed_count
    cdef double cells_left[2]  # that the rows, and the columns, may still gain
    cdef Member[::1] members
    cdef Home[::1] homes  # by line
    cdef Cell[::1] cells
    cdef int[::1] crossed  # the cells with touched members
    cdef int[::1] row_start, row_line  # the matrix by rows
    cdef uint64_t[::1] row_weight
    cdef Py_ssize_t effort
    cdef Watch watch

    def __cinit__(self, Colours colours):
        self.colours, self.watch = colours, colours.watch
        self.rows, self.lines = colours.rows, colours.rows + colours.columns
        self.cells_left[0] = MOST_LEFT * colours.rows - 1
        self.cells_left[1] = MOST_LEFT * colours.columns - 1
        cdef Py_ssize_t lines = self.lines, stored = colours.start[colours.columns] + 1
        cdef list blocks = colours.blocks
        self.members = <Member[:lines]> <Member *> reserve(blocks, lines, sizeof(Member))
        self.homes = <Home[:lines]> <Home *> reserve(blocks, lines, sizeof(Home))
        self.cells = <Cell[:lines]> <Cell *> reserve(blocks, lines, sizeof(Cell))
        self.crossed = np.empty(lines, np.int32)
        self.row_start = np.zeros(self.rows + 2, np.int32)
        self.row_line = np.empty(stored, np.int32)
        self.row_weight = np.empty(stored, np.uint64)

    cdef int transpose(self) except -1 nogil:
        cdef const int[::1] start = self.colours.start, row = self.colours.row
        cdef int i, j, k, at, columns = self.colours.columns
        for k in range(start[columns]):
            self.row_start[row[k] + 2] += 1
        for i in range(self.rows):
            self.row_start[i + 2] += self.row_start[i + 1]
        for j in range(columns):
            pace(self.watch, &self.effort, start[j + 1] - start[j])
            for k in range(start[j], start[j + 1]):
                at = self.row_start[row[k] + 1]
                self.row_start[row[k] + 1] += 1
                self.row_line[at], self.row_weight[at] = self.rows + j, self.colours.weight[k]
        return 0

    cdef int refine(self) except -1 nogil:
        """Split until nothing splits. Return whether the classes are still few."""
        cdef int line, at, cell = 0
        self.transpose()
        for line in range(self.lines):
            self.members[line] = Member(self.colours.colour[line], line)
            self.homes[line] = Home(line, line >= self.rows)
        self.cells[0] = Cell(0, self.rows, self.rows)
        self.cells[1] = Cell(self.rows, self.lines, self.lines)
        self.cell_count = 2
        self.separate(0, self.rows)
        self.separate(self.rows, self.lines)
        while min(self.cells_left[0], self.cells_left[1]) >= 0:
            if cell == self.cell_count:
                return True
            for at in range(self.cells[cell].begin, self.cells[cell].end):
                self.touch_crossing(self.members[at].line)
            self.split_crossed()
            cell += 1
        return False

    cdef inline int touch_crossing(self, int line) except -1 nogil:
        cdef int k, begin, end
        if line < self.rows:
            begin, end = self.row_start[line], self.row_start[line + 1]
            for k in range(begin, end):
                self.touch(self.row_line[k], self.row_weight[k])
        else:
            line -= self.rows
            begin, end = self.colours.start[line], self.colours.start[line + 1]
            for k in range(begin, end):
                self.touch(self.colours.row[k], self.colours.weight[k])
        return pace(self.watch, &self.effort, end - begin)

    cdef inline void touch(self, int line, uint64_t weight) noexcept nogil:
        cdef Home *home = &self.homes[line]
        cdef Cell *cell = &self.cells[home.cell]
        cdef int other
        if cell.end - cell.begin == 1:
            return
        if home.place >= cell.touched:
            self.members[home.place].key += weight
            return
        if cell.touched == cell.end:
            self.crossed[self.crossed_count] = home.cell
            self.crossed_count += 1
        cell.touched -= 1
        other = self.members[home.place].line = self.members[cell.touched].line
        self.homes[other].place = home.place
        self.members[cell.touched], home.place = Member(weight, line), cell.touched

    cdef inline int split_crossed(self) except -1 nogil:
        cdef Cell *cell
        cdef int begin
        while self.crossed_count:
            self.crossed_count -= 1
            cell = &self.cells[self.crossed[self.crossed_count]]
            begin, cell.touched = cell.touched, cell.end
            self.separate(begin, cell.end)
        return 0

    cdef int separate(self, int begin, int end) except -1 nogil:
        """Give each key among these last members of a class a class of its own.

        They are sorted by halving on a bit in which they differ, so the depth is at most 64. Keys
        of zero come first, and stay with the members that were not touched.
        """
        cdef Member member
        cdef uint64_t differing = 0, key = self.members[begin].key
        cdef int at, middle = begin
        for at in range(begin + 1, end):
            differing |= self.members[at].key ^ key
        if not differing:
            for at in range(begin, end):
                self.homes[self.members[at].line].place = at
            if key:
                self.cut(begin)
            return 0
        pace(self.watch, &self.effort, end - begin)
        differing &= ~differing + 1
        for at in range(begin, end):
            member = self.members[at]
            self.members[at], self.members[middle] = self.members[middle], member
            middle += not member.key & differing
        self.separate(begin, middle)
        return self.separate(middle, end)

    cdef inline void cut(self, int place) noexcept nogil:
        """Split the class of the member at this place, just before it."""
        cdef Cell *old = &self.cells[self.homes[self.members[place].line].cell]
        cdef Cell new
        cdef int at
        if place == old.begin:
            return
        if place - old.begin < old.end - place:
            new, old.begin = Cell(old.begin, place, place), place
        else:
            new = old[0]
            new.begin = old.touched = old.end = place
        for at in range(new.begin, new.end):
            self.homes[self.members[at].line].cell = self.cell_count
        self.cells[self.cell_count] = new
        self.cell_count += 1
        self.cells_left[place >= self.rows] -= 1

    cdef object numbered(self):
        classes = np.empty(self.lines, np.int32)
        cdef int[::1] class_of = classes, number = np.full(self.cell_count, -1, np.int32)
        cdef int line, cell, count = 0
        for line in range(self.lines):
            cell = self.homes[line].cell
            if number[cell] < 0:
                number[cell] = count
                count += 1
            class_of[line] = number[cell]
        return classes
