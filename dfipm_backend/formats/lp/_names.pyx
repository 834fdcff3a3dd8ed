"""Numbers the names of a file as they come, without making a string of each mention.

An open hash table, in which a name of up to eight bytes is its own key, so that finding it takes
one visit to memory. A dict takes three, and most of a reader's time.
"""

cimport cython
from cpython.array cimport array, extend_buffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy


cdef enum:
    KEY_BYTES = 8
    FIRST_BITS = 8

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15  # 2⁶⁴ over the golden ratio, whose multiples spread well
cdef uint64_t SALT = hash("names") % 2**64  # differs by process, so no file can aim at one slot


@cython.final
cdef class Names:
    def __cinit__(self):
        self.names, self.letters, self.starts = [], array("B"), array("q")
        self.resize(FIRST_BITS)

    def __dealloc__(self):
        PyMem_Free(self.slots)

    cdef int number(self, Word word) except -1:
        """A new name gets the next number."""
        cdef uint64_t key = key_of(word)
        cdef Slot *slot = self.slot_of(word, key)
        if slot.length:
            return slot.number
        cdef int number = len(self.names)
        cdef long long start = len(self.letters)
        self.names.append(decoded(word))
        extend_buffer(self.starts, <char *>&start, 1)
        extend_buffer(self.letters, <char *>word.start, word.length)
        slot[0] = Slot(key, word.length, number)
        if number >> (self.bits - 1):  # half full
            self.resize(self.bits + 1)
        return number

    cdef bint has(self, Word word) noexcept:
        return self.slot_of(word, key_of(word)).length > 0

    cdef Slot *slot_of(self, Word word, uint64_t key) noexcept:
        """The word's slot, or the empty one where it belongs."""
        cdef size_t at = home(key, self.bits)
        cdef Slot *slot
        cdef const char *known
        while True:
            slot = self.slots + at
            if slot.length == 0:
                return slot
            if slot.key == key and slot.length == word.length:
                if word.length <= KEY_BYTES:
                    return slot
                known = self.letters.data.as_chars + self.starts.data.as_longlongs[slot.number]
                if memcmp(known, word.start, word.length) == 0:
                    return slot
            at = following(at, self.bits)

    cdef int resize(self, int bits) except -1:
        cdef Slot *slots = <Slot *>PyMem_Calloc(<size_t>1 << bits, sizeof(Slot))
        cdef size_t old, at
        if slots == NULL:
            raise MemoryError
        for old in range(<size_t>1 << self.bits if self.slots else 0):
            if self.slots[old].length:
                at = home(self.slots[old].key, bits)
                while slots[at].length:
                    at = following(at, bits)
                slots[at] = self.slots[old]
        PyMem_Free(self.slots)
        self.slots, self.bits = slots, bits
        return 0


cdef str decoded(Word word):
    return PyUnicode_DecodeUTF8(<char *>word.start, word.length, NULL)


cdef inline uint64_t key_of(Word word) noexcept:
    cdef uint64_t key = 0, part = 0
    cdef int k = 0
    while word.length - k > KEY_BYTES:
        memcpy(&part, word.start + k, KEY_BYTES)
        key = mixed(key ^ part)
        k += KEY_BYTES
    part = 0
    while k < word.length:
        part = part << 8 | <unsigned char>word.start[k]
        k += 1
    return key ^ part


cdef inline uint64_t mixed(uint64_t value) noexcept:
    value = (value ^ SALT) * GOLDEN
    return (value ^ value >> 32) * GOLDEN


cdef inline size_t home(uint64_t key, int bits) noexcept:
    return mixed(key) >> (64 - bits)


cdef inline size_t following(size_t at, int bits) noexcept:
    return (at + 1) & ((<size_t>1 << bits) - 1)
