"""Marks the nodes that a form eliminates first: the lines that are not dense."""

from libc.math cimport sqrt

import numpy as np

cdef double DENSE_FLOOR = 40  # a row or column is dense past this, √nonzeros, and
cdef double DENSE_TIMES_MEAN = 10.0  # this many times the mean length


cdef inline double dense_length(double entries, int lines) noexcept nogil:
    return max(DENSE_FLOOR, sqrt(entries), DENSE_TIMES_MEAN * entries / max(lines, 1))


def sparse_columns(A, graph):
    """The marks, the edges in the cliques of those columns, and whether any column is left.

    One that is next to another column is left too.
    """
    cdef const int[::1] start = A.start, node_start = graph.start
    cdef int j, n = A.columns, marked = 0
    cdef double length, cliques = 0, dense = dense_length(start[n], n)
    marks = np.zeros(n + A.rows, np.uint8)
    cdef unsigned char[::1] first = marks
    for j in range(n):
        if dense >= (length := start[j + 1] - start[j]) == node_start[j + 1] - node_start[j]:
            first[j], cliques, marked = True, cliques + length * length, marked + 1
    return marks.view(bool), cliques, marked < n


def count_singles(A):
    """The columns with one entry. Each is a slack in all but name."""
    cdef const int[::1] start = A.start
    cdef int j, count = 0
    for j in range(start.shape[0] - 1):
        count += start[j + 1] - start[j] == 1
    return count


def sparse_inequalities(graph, const unsigned char[::1] firm):
    """The marks, and the edges in the rows' cliques. A single goes first, and firms its row."""
    cdef const int[::1] start = graph.start, other = graph.row
    cdef int i, j, m = firm.shape[0], n = graph.rows - m
    cdef double length, cliques = 0, dense = dense_length(start[n + m] - start[n], m)
    marks = np.zeros(n + m, np.uint8)
    cdef unsigned char[::1] first = marks
    cdef int[::1] singles = np.zeros(m, np.int32)
    for j in range(n):
        if start[j + 1] - start[j] == 1 and other[start[j]] >= n:
            first[j] = True
            singles[other[start[j]] - n] += 1
    for i in range(m):
        length = start[n + i + 1] - start[n + i] - singles[i]
        if length <= dense and (firm[i] or singles[i]):
            first[n + i], cliques = True, cliques + length * length
    return marks.view(bool), cliques


def partition(const unsigned char[::1] marks):
    """The marked nodes, and the others."""
    cdef int node, count = 0, marked = 0
    nodes = np.empty(marks.shape[0], np.int32)
    cdef int[::1] out = nodes
    for node in range(marks.shape[0]):
        count += marks[node]
    for node in range(marks.shape[0]):
        out[marked if marks[node] else count + node - marked] = node
        marked += marks[node]
    return nodes[:count], nodes[count:]
