"""Memory that is taken piece by piece without the GIL, and given back all at once."""

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.string cimport memcpy, memset

cdef enum:
    LEAST_CHUNK = 32768  # bytes
    ALIGNMENT = 32


cdef struct Chunk:
    Chunk *older
    size_t size
    size_t used


cdef struct Arena:
    # All zero when empty.
    Chunk *newest
    size_t taken
    size_t expected  # the least size of the next chunk


cdef inline int out_of_memory(size_t size) except -1 with gil:
    raise MemoryError(f"a sparse LU or its simplex could not allocate {size} bytes")


cdef inline void *take(Arena *arena, size_t count, size_t item) except NULL nogil:
    """Room for `count` items and one to spare, uninitialised."""
    cdef size_t size = ((count + 1) * item + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT, wanted
    cdef Chunk *chunk = arena.newest
    if chunk == NULL or chunk.used + size > chunk.size:
        wanted = ALIGNMENT + max(size, arena.expected, <size_t> LEAST_CHUNK)
        chunk = <Chunk *> PyMem_RawMalloc(wanted)
        if chunk == NULL:
            out_of_memory(wanted)
        chunk[0] = Chunk(arena.newest, wanted, ALIGNMENT)
        arena.newest, arena.expected = chunk, 0
    chunk.used += size
    arena.taken += size
    return <char *> chunk + chunk.used - size


cdef inline void *take_zeros(Arena *arena, size_t count, size_t item) except NULL nogil:
    return memset(take(arena, count, item), 0, (count + 1) * item)


cdef inline void *take_copy(Arena *arena, const void *source, size_t count, size_t room,
                            size_t item) except NULL nogil:
    return memcpy(take(arena, room, item), source, count * item)


cdef inline void release(Arena *arena) noexcept nogil:
    cdef Chunk *chunk
    while arena.newest != NULL:
        chunk, arena.newest = arena.newest, arena.newest.older
        PyMem_RawFree(chunk)
    arena.taken = 0


cdef inline void reuse(Arena *arena) noexcept nogil:
    """Void all pieces. The memory settles into one chunk, since fresh pages are slow."""
    if arena.newest != NULL and arena.newest.older != NULL:
        arena.expected = arena.taken + arena.taken // 2
        release(arena)
    elif arena.newest != NULL:
        arena.newest.used, arena.taken = ALIGNMENT, 0
