"""A few huge pages that hold the arrays of small solves, one solve after another.

Memory from `malloc` is often fresh, at a fault for every 4 KiB: up to a fifth of a small solve.
What does not fit here goes to the usual allocators.
"""

cimport cython
from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.stdint cimport uintptr_t
from libc.stdlib cimport malloc
from libc.string cimport memcpy, memmove, memset, strcpy

from ._platform cimport dfipm_ask_for_huge_pages, dfipm_exchange, dfipm_store

cdef extern from *:
    """
    #define NPY_NO_DEPRECATED_API NPY_1_22_API_VERSION
    #define NPY_TARGET_VERSION NPY_1_22_API_VERSION
    #include <numpy/ndarrayobject.h>
    """
    ctypedef struct PyDataMemAllocator:
        void *ctx
        void *(*malloc)(void *, size_t) noexcept nogil
        void *(*calloc)(void *, size_t, size_t) noexcept nogil
        void *(*realloc)(void *, void *, size_t) noexcept nogil
        void (*free)(void *, void *, size_t) noexcept nogil

    ctypedef struct PyDataMem_Handler:
        char name[127]
        unsigned char version
        PyDataMemAllocator allocator

    PyObject *PyDataMem_DefaultHandler
    object PyDataMem_GetHandler()
    object PyDataMem_SetHandler(object handler)
    int _import_array() except -1

cdef extern from "Python.h":
    int PyTraceMalloc_Track(unsigned domain, uintptr_t block, size_t size)
    int PyTraceMalloc_Untrack(unsigned domain, uintptr_t block)

cdef enum:  # bytes
    HUGE_PAGE = 1 << 21
    REGION = 4 * HUGE_PAGE
    SMALLEST = 1024  # NumPy has a cache for smaller arrays
    LARGEST = HUGE_PAGE
    CACHE_LINE = 64  # Each block starts on one, and the one before holds its size.
cdef enum:
    MOST_BLOCKS = 1024  # bounds the search


cdef struct Hole:
    size_t start
    size_t size


cdef char *region = <char *> malloc(REGION + HUGE_PAGE)  # untouched until it is used
cdef Hole holes[MOST_BLOCKS + 1]  # in order, and no two touch
cdef int hole_count = 0, block_count = 0, busy = False
if region != NULL:
    region += -<size_t> region & (HUGE_PAGE - 1)
    dfipm_ask_for_huge_pages(region, REGION)
    holes[0], hole_count = Hole(0, REGION), 1


cdef void *pool_take(size_t size) noexcept nogil:
    """NULL if the pool will not serve. The first fit keeps to the pages that are already warm."""
    global block_count
    cdef char *header = NULL
    cdef int k
    if not SMALLEST <= size <= LARGEST or dfipm_exchange(&busy, True):
        return NULL
    size += CACHE_LINE + (-size & (CACHE_LINE - 1))
    for k in range(hole_count if block_count < MOST_BLOCKS else 0):
        if holes[k].size >= size:
            header = region + holes[k].start
            (<size_t *> header)[0] = size
            block_count += 1
            holes[k] = Hole(holes[k].start + size, holes[k].size - size)
            if holes[k].size == 0:
                drop_hole(k)
            break
    dfipm_store(&busy, False)
    return NULL if header == NULL else header + CACHE_LINE


cdef bint pool_give(void *block) noexcept nogil:
    """False if the block is not the pool's."""
    global block_count, hole_count
    cdef int k = 0
    if not is_pooled(block):
        return False
    cdef Hole freed = Hole(<char *> block - CACHE_LINE - region, room_of(block) + CACHE_LINE)
    while dfipm_exchange(&busy, True):
        pass
    while k < hole_count and holes[k].start < freed.start:
        k += 1
    if k < hole_count and freed.start + freed.size == holes[k].start:
        freed.size += holes[k].size
        drop_hole(k)
    if k and holes[k - 1].start + holes[k - 1].size == freed.start:
        holes[k - 1].size += freed.size
    else:
        memmove(&holes[k + 1], &holes[k], (hole_count - k) * sizeof(Hole))
        holes[k] = freed
        hole_count += 1
    block_count -= 1
    dfipm_store(&busy, False)
    return True


cdef inline void drop_hole(int k) noexcept nogil:
    global hole_count
    hole_count -= 1
    memmove(&holes[k], &holes[k + 1], (hole_count - k) * sizeof(Hole))


cdef inline bint is_pooled(const void *block) noexcept nogil:
    return region != NULL and <size_t> block - <size_t> region < <size_t> REGION


cdef inline size_t room_of(void *block) noexcept nogil:
    return (<size_t *> (<char *> block - CACHE_LINE))[0] - CACHE_LINE


def blocks_in_use():
    return block_count


def unpooled(const double[:] vector not None):
    """The array or a copy, for the user to keep without filling the pool. Not within `Pooling`."""
    return vector.base.copy() if vector.shape[0] and is_pooled(&vector[0]) else vector.base


@cython.final
cdef class Block:
    cdef void *start

    def __dealloc__(self):
        PyTraceMalloc_Untrack(0, <uintptr_t> self.start)
        pool_give(self.start)


cdef object pool_block(size_t size, void **start):
    """An object that owns the memory at `start`, or None if the pool will not serve."""
    cdef Block block = Block.__new__(Block)
    block.start = start[0] = pool_take(size)
    if block.start == NULL:
        return None
    PyTraceMalloc_Track(0, <uintptr_t> block.start, size)
    return block


_import_array()
cdef PyDataMemAllocator usual = (
    <PyDataMem_Handler *> PyCapsule_GetPointer(<object> PyDataMem_DefaultHandler, "mem_handler")
).allocator


cdef void *allocate(void *_, size_t size) noexcept nogil:
    cdef void *block = pool_take(size)
    return usual.malloc(usual.ctx, size) if block == NULL else block


cdef void *allocate_zeros(void *_, size_t count, size_t item) noexcept nogil:
    cdef void *block = pool_take(count * item) if <double> count * item <= LARGEST else NULL
    return usual.calloc(usual.ctx, count, item) if block == NULL else memset(block, 0, count * item)


cdef void *reallocate(void *_, void *block, size_t size) noexcept nogil:
    if not is_pooled(block):
        return usual.realloc(usual.ctx, block, size)
    cdef void *moved = usual.realloc(usual.ctx, NULL, size)  # the one that needs no GIL
    if moved != NULL:
        memcpy(moved, block, min(size, room_of(block)))
        pool_give(block)
    return moved


cdef void release(void *_, void *block, size_t size) noexcept nogil:
    if not pool_give(block):
        usual.free(usual.ctx, block, size)


cdef PyDataMem_Handler handler
strcpy(handler.name, "dfipm_pool")
handler.version = 1
handler.allocator = PyDataMemAllocator(NULL, allocate, allocate_zeros, reallocate, release)
cdef object capsule = PyCapsule_New(&handler, "mem_handler", NULL)


@cython.final
cdef class Pooling:
    """Within it, this thread's NumPy arrays come from the pool (NEP 49). They may outlive it.

    An allocator of the user's own is left in place.
    """

    cdef object earlier

    def __enter__(self):
        if PyDataMem_GetHandler() is <object> PyDataMem_DefaultHandler:
            self.earlier = PyDataMem_SetHandler(capsule)

    def __exit__(self, *_):
        if self.earlier is not None:
            PyDataMem_SetHandler(self.earlier)
