"""The augmented system of the whole LP, for vectors that hold one part's own lines."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from ..._base._platform cimport dfipm_seconds
from ...linalg.ldl._augmented cimport AugmentedSystem
from ...linalg.ldl._coupling cimport weighted_sum
from ...linalg.ldl._refinement cimport Refinement
from ._cohort cimport Cohort
from ._rim cimport PRODUCT, Rim


cdef class PartSystem(AugmentedSystem):
    """`bordered` has the ghosts and the factor. This one has the diagonal, and refines."""

    cdef AugmentedSystem bordered
    cdef Rim rim

    def __init__(self, AugmentedSystem bordered, Rim rim, Cohort team):
        self.bordered, self.rim, self.team, self.analysis = bordered, rim, team, bordered.overall
        self.columns, self.size = rim.columns, rim.columns + rim.rows
        self.diagonal = np.empty(self.size + 1)
        self.refinement = PartRefinement(rim, team, self.diagonal)
        self.most_refinements = bordered.most_refinements
        self.reset_guard()

    @property
    def extension_flops(self):
        """The border is summed in doubles, so more precision in a part would be lost."""
        return INFINITY

    cpdef int factor(self, const double[::1] magnitudes, double[::1] work=None) except -1:
        cdef double began = dfipm_seconds()
        cdef int k
        with nogil:
            self.balance_guard()
            self.bordered.guard = self.guard
            for k in range(self.size):
                self.diagonal[k] = -magnitudes[k] if k < self.columns else magnitudes[k]
            self.rim.pad(&magnitudes[0], &magnitudes[0] + self.columns)
        self.bordered.factor(self.rim.padded[:self.bordered.size])
        self.factor_seconds += dfipm_seconds() - began
        return 0

    cdef void solve_one(self, const double *rhs, double *out) noexcept nogil:
        cdef double began = dfipm_seconds()
        self.rim.pad(rhs, rhs + self.columns)
        self.bordered.solve_one(&self.rim.padded[0], &self.rim.padded[0])
        self.rim.unpad(out)
        self.solves += 1
        self.solve_seconds += dfipm_seconds() - began


@cython.final
cdef class PartRefinement(Refinement):
    cdef Rim rim
    cdef double[::1] products

    def __init__(self, Rim rim, Cohort team, diagonal):
        Refinement.__init__(self, rim.coupling, team, diagonal)
        self.rim, self.columns, self.size = rim, rim.columns, rim.columns + rim.rows
        self.products = np.empty(self.size)
        self.product = &self.products[0]

    cdef void multiply(self, const double *x) noexcept nogil:
        cdef int k
        self.rim.surround(x, x + self.columns)
        self.team.split(multiply_own, <void *> self, self.size, self.grain)
        for k in range(self.rim.node.shape[0]):
            if self.rim.own_node[k] >= 0:
                self.products[self.rim.own_node[k]] += self.rim.traded[PRODUCT, k]


cdef void multiply_own(void *context, int begin, int end, double *unused) noexcept nogil:
    cdef const double *padded = &(<PartRefinement> context).rim.padded[0]
    cdef double *products = &(<PartRefinement> context).products[0]
    cdef int k, columns = (<PartRefinement> context).columns
    cdef int ghosts = (<PartRefinement> context).coupling.columns - columns
    for k in range(begin, end):
        products[k] = weighted_sum(
            (<PartRefinement> context).coupling, k + ghosts * (k >= columns), padded
        )
