"""The team of one part, as the iteration sees it: its sums and maxima are those of all parts."""

cimport cython

import numpy as np

from ..._base.threads._team cimport GRAIN, Chunk


@cython.final
cdef class Cohort(Team):
    """The first question after a `split` costs one exchange, which answers all the others."""

    def __init__(self, Team local, peers):
        Team.__init__(self, 1, local.watch)
        self.local, self.peers = local, peers

    cdef void split(self, Chunk work, void *context, int length, int grain=GRAIN) noexcept nogil:
        self.local.split(work, context, length, grain)
        self.is_stale = True

    cdef double total(self, int result) noexcept nogil:
        self.agree()
        return self.agreed[0][result]

    cdef double largest(self, int result) noexcept nogil:
        self.agree()
        return self.agreed[1][result]

    cdef void agree(self) noexcept nogil:
        cdef int k
        if self.is_stale:
            self.is_stale = False
            for k in range(RESULTS):
                self.agreed[0][k], self.agreed[1][k] = self.local.total(k), self.local.largest(k)
            with gil:
                self.meet()

    cdef void meet(self) noexcept:
        try:
            self.agreed = self.peers.exchange(self.agreed, sums_and_maxima)
        except BaseException as error:
            self.watch.fail(error)


def sums_and_maxima(offers):
    both = np.array(offers)
    return [(both[:, 0].sum(axis=0).tolist(), both[:, 1].max(axis=0).tolist())] * len(offers)
