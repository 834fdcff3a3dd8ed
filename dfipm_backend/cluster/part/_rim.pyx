"""Between the vectors of the iteration, which hold a part's own lines, and its matrix's.

`padded` has the own columns, the ghost columns, the own rows and the ghost rows, in that order.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np

from ...linalg.ldl._coupling cimport Neighbours, neighbours


@cython.final
cdef class Rim:
    """Each line of the border has a `node` in `padded`, and an `own_node`, or −1 for a ghost."""

    def __init__(self, Coupling coupling, edge, Watch watch):
        self.coupling, self.edge, self.watch = coupling, edge, watch
        ghost_columns = np.count_nonzero(edge.ghosts < coupling.columns)
        self.columns = coupling.columns - ghost_columns
        self.rows = coupling.size - edge.ghosts.size - self.columns
        self.padded = np.zeros(coupling.size + 1)
        self.node = edge.at.astype(np.int32)
        unpadded = edge.at - ghost_columns * (edge.at >= coupling.columns)
        self.own_node = np.where(edge.is_own, unpadded, -1).astype(np.int32)
        self.traded = np.zeros((3, edge.at.size))

    cdef void pad(self, const double *x, const double *y) noexcept nogil:
        """The ghosts are zero."""
        cdef int first_row = self.coupling.columns
        memcpy(&self.padded[0], x, self.columns * sizeof(double))
        memcpy(&self.padded[first_row], y, self.rows * sizeof(double))
        self.padded[self.columns:first_row] = 0
        self.padded[first_row + self.rows:] = 0

    cdef void unpad(self, double *out) noexcept nogil:
        memcpy(out, &self.padded[0], self.columns * sizeof(double))
        memcpy(out + self.columns, &self.padded[self.coupling.columns], self.rows * sizeof(double))

    cdef void surround(self, const double *x, const double *y) noexcept nogil:
        """Pad with the owners' values. `traded` then has what other parts add to each product.

        No entry lies on two ghosts, so one exchange does for both.
        """
        cdef Neighbours near
        cdef double term, product, terms
        cdef int k, p
        self.pad(x, y)
        for k in range(self.node.shape[0]):
            near, product, terms = neighbours(self.coupling, self.node[k]), 0, 0
            for p in range(near.count if self.own_node[k] < 0 else 0):
                term = near.value[p] * self.padded[near.index[p] + near.shift]
                product += term
                terms += fabs(term)
            self.traded[VALUE, k] = self.padded[self.node[k]]
            self.traded[PRODUCT, k], self.traded[TERMS, k] = product, terms
        with gil:
            self.trade()
        for k in range(self.node.shape[0]):
            self.padded[self.node[k]] = self.traded[VALUE, k]

    cdef void trade(self) noexcept:
        try:
            self.traded = self.edge.sum(np.asarray(self.traded))
        except BaseException as error:
            self.watch.fail(error)
