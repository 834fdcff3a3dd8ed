"""Gives a column of its own to a sum that many rows repeat, as like scenarios do.

The rows Tx + Wy = h of each scenario become s + Wy = h, and one new row says Tx − s = 0. The new
lines come last, and the others keep their values and duals, so the way back is to cut them off.
"""

from libc.stdint cimport uint64_t

import numpy as np

from .._base.numerics._bits cimport bits_of, mixed

from .._base.arrays import Matrix

cdef double LONG = 3.0  # times the mean length: a column that scenarios may share
cdef double LEAST_SAVING = 0.25  # of the entries
cdef int FEWEST_ENTRIES = 10000


def share_sums(model):
    """The LP with such sums as columns, or None if that would save too little."""
    A = model.A
    if A.row.size < FEWEST_ENTRIES:
        return None
    lengths = np.diff(A.start)
    is_long = lengths > LONG * A.row.size / A.columns
    if lengths[is_long].sum() < LEAST_SAVING * A.row.size:
        return None
    codes, terms = hash_rows(A, np.flatnonzero(is_long))
    rows = np.flatnonzero(terms > 1)
    if terms[rows].sum() - rows.size < LEAST_SAVING * A.row.size:
        return None
    _, firsts, kinds, uses = np.unique(codes[rows], True, True, True)
    savings = (uses - 1) * (terms[rows[firsts]] - 1) - 2
    if savings[savings > 0].sum() < LEAST_SAVING * A.row.size:
        return None
    pays = savings > 0
    sums = (pays.cumsum() - 1)[kinds[pays[kinds]]]
    shared = with_sums(A, is_long.repeat(lengths), rows[pays[kinds]], sums, rows[firsts[pays]])
    zeros = np.zeros(shared.rows - A.rows)
    return model._replace(
        c=np.append(model.c, zeros),
        A=shared,
        row_lower=np.append(model.row_lower, zeros),
        row_upper=np.append(model.row_upper, zeros),
        col_lower=np.append(model.col_lower, zeros - np.inf),
        col_upper=np.append(model.col_upper, zeros + np.inf),
    )


cdef tuple hash_rows(A, const Py_ssize_t[::1] columns):
    """A code for each row's entries in these columns, and their number.

    Should two codes ever collide, the answer fails its check, and recovery does without presolve.
    """
    cdef const int[::1] start = A.start, row = A.row
    cdef const double[::1] value = A.value
    codes, terms = np.zeros(A.rows, np.uint64), np.zeros(A.rows, np.intp)
    cdef uint64_t[::1] code = codes
    cdef Py_ssize_t[::1] count = terms
    cdef Py_ssize_t k, p
    cdef uint64_t salt
    with nogil:
        for k in range(columns.shape[0]):
            salt = mixed(k + 1)
            for p in range(start[columns[k]], start[columns[k] + 1]):
                code[row[p]] += mixed(salt ^ <uint64_t> bits_of(value[p]))
                count[row[p]] += value[p] != 0
    return codes, terms


cdef with_sums(A, in_long_column, rows, sums, firsts):
    """`rows` take `sums` in place of their long columns, whose entries in `firsts` define them."""
    cdef int m = A.rows, count = firsts.size
    new_rows = np.arange(m, m + count, dtype=np.int32)
    moved = np.arange(m, dtype=np.int32)
    moved[rows] = -1
    moved[firsts] = new_rows
    row = np.where(in_long_column, moved[A.row], A.row)
    left = A._replace(row=row).without(row < 0)
    column = np.append(sums, np.arange(count))
    order = np.argsort(column, kind="stable")
    return Matrix(
        m + count,
        A.columns + count,
        np.append(left.start, left.row.size + np.bincount(column).cumsum()).astype(np.int32),
        np.append(left.row, np.append(rows, new_rows)[order].astype(np.int32)),
        np.append(left.value, np.where(order < rows.size, 1.0, -1.0)),
    )
