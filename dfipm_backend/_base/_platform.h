/* What differs between systems: a monotonic clock, atomic flags, a yield, and the current core. */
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
static inline int dfipm_take(int *counter) {
    return InterlockedExchangeAdd((volatile LONG *)counter, 1);
}
static inline void dfipm_yield(void) { SwitchToThread(); }

#else
#include <sched.h>
#include <time.h>

static inline double dfipm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
static inline int dfipm_load(int *flag) { return __atomic_load_n(flag, __ATOMIC_ACQUIRE); }
static inline void dfipm_store(int *flag, int value) {
    __atomic_store_n(flag, value, __ATOMIC_RELEASE);
}
static inline int dfipm_take(int *counter) {
    return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}
static inline void dfipm_yield(void) { sched_yield(); }
#endif

#ifdef __linux__
static inline int dfipm_core(void) { return sched_getcpu(); }
#else
static inline int dfipm_core(void) { return -1; }
#endif

#endif
