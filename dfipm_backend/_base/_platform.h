/* What differs between systems: a monotonic clock, atomic integers, and the mapping of pages. */
#ifndef DFIPM_PLATFORM_H
#define DFIPM_PLATFORM_H

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <windows.h>
/* Cython copies the names of fields into C as they are, and windows.h has taken these. */
#undef far
#undef near
#undef pascal
#undef cdecl
#undef FAR
#undef NEAR
#define FAR
#define NEAR

static inline double dfipm_seconds(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}
#else
#include <time.h>

static inline double dfipm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

#ifdef _MSC_VER
/* A plain read, so that waiting threads share the cache line. Every write is a full barrier. */
static inline int dfipm_load(int *flag) { return ReadAcquire((volatile LONG *)flag); }
static inline void dfipm_store(int *flag, int value) {
    InterlockedExchange((volatile LONG *)flag, value);
}
static inline int dfipm_exchange(int *flag, int value) {
    return InterlockedExchange((volatile LONG *)flag, value);
}
static inline int dfipm_replace(int *flag, int expected, int value) {
    return InterlockedCompareExchange((volatile LONG *)flag, value, expected) == expected;
}
static inline int dfipm_take(int *counter) {
    return InterlockedExchangeAdd((volatile LONG *)counter, 1);
}
#else
static inline int dfipm_load(int *flag) { return __atomic_load_n(flag, __ATOMIC_SEQ_CST); }
static inline void dfipm_store(int *flag, int value) {
    __atomic_store_n(flag, value, __ATOMIC_RELEASE);
}
static inline int dfipm_exchange(int *flag, int value) {
    return __atomic_exchange_n(flag, value, __ATOMIC_SEQ_CST);
}
static inline int dfipm_replace(int *flag, int expected, int value) {
    return __atomic_compare_exchange_n(flag, &expected, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}
static inline int dfipm_take(int *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_SEQ_CST);
}
#endif

/* For memory that is all about to be written. One call maps its pages for little more than half of
   what a fault on each costs. A large block has huge pages, or threads to share its faults. */
#ifdef __linux__
#include <stdint.h>
#include <sys/mman.h>
#ifndef MADV_POPULATE_WRITE /* a wheel is built with older headers than it will run on */
#define MADV_POPULATE_WRITE 23
#endif
#endif
static inline void dfipm_map_pages(void *start, size_t bytes) {
#ifdef __linux__
    const size_t fewest_pages = 8, most_pages = 1024;
    const uintptr_t page = 4096, skipped = -(uintptr_t)start & (page - 1);
    char *first = (char *)start + skipped;
    if (bytes < fewest_pages * page || bytes > most_pages * page) return;
    madvise(first, (bytes - skipped) & -page, MADV_POPULATE_WRITE); /* a refusal does no harm */
#else
    (void)start, (void)bytes;
#endif
}

/* For memory that will be written before it is next read. Small blocks are not worth the faults. */
static inline void dfipm_drop_pages(void *start, size_t bytes) {
#ifdef __linux__
    const uintptr_t huge_page = 1 << 21, skipped = -(uintptr_t)start & (huge_page - 1);
    if (bytes < 4 * huge_page) return;
    madvise((char *)start + skipped, (bytes - skipped) & -huge_page, MADV_DONTNEED);
#else
    (void)start, (void)bytes;
#endif
}

/* setup.py looks for this mark. Inlined, such a function's loops would be short of registers. */
#ifdef _MSC_VER
#define DFIPM_VECTORISED __declspec(noinline)
#else
#define DFIPM_VECTORISED __attribute__((noinline))
#endif

#endif
