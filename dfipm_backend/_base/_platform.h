/* What differs between systems: a monotonic clock, atomic integers, and the choice of vector code. */
#ifndef DFIPM_PLATFORM_H
#define DFIPM_PLATFORM_H

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <windows.h>

static inline double dfipm_seconds(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}
static inline int dfipm_load(int *flag) { return InterlockedOr((volatile LONG *)flag, 0); }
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
#include <time.h>

static inline double dfipm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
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
#endif
static inline void dfipm_map_pages(void *start, size_t bytes) {
#ifdef MADV_POPULATE_WRITE
    const size_t fewest_pages = 8, most_pages = 1024;
    const uintptr_t page = 4096, skipped = -(uintptr_t)start & (page - 1);
    char *first = (char *)start + skipped;
    unsigned char mapped;
    if (bytes < fewest_pages * page || bytes > most_pages * page) return;
    bytes = (bytes - skipped) & -page;
    if (mincore(first + bytes - page, page, &mapped) == 0 && !(mapped & 1))
        madvise(first, bytes, MADV_POPULATE_WRITE);
#else
    (void)start, (void)bytes;
#endif
}

/* A function so marked is compiled twice, and the loader picks the copy that the processor runs. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define DFIPM_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define DFIPM_VECTORISED
#endif

#endif
