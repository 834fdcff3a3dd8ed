/* Native threads, which need no interpreter, and ways to wait for them. */
#ifndef DFIPM_THREADS_H
#define DFIPM_THREADS_H

#include "_platform.h"

#define DFIPM_STACK_BYTES (2 << 20)
#define DFIPM_NAP_NANOSECONDS 50000

#ifdef _WIN32
#include <process.h>
typedef HANDLE dfipm_handle;
#else
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>
typedef pthread_t dfipm_handle;
#endif

typedef struct {
    void (*main)(void *);
    void *argument;
    dfipm_handle handle;
    int avoided_core;
} dfipm_thread;

#ifdef _WIN32
static unsigned __stdcall dfipm_enter(void *thread) {
    ((dfipm_thread *)thread)->main(((dfipm_thread *)thread)->argument);
    return 0;
}
static inline int dfipm_start(dfipm_thread *thread) {
    thread->handle = (HANDLE)_beginthreadex(NULL, DFIPM_STACK_BYTES, dfipm_enter, thread, 0, NULL);
    return thread->handle != NULL;
}
static inline void dfipm_join(dfipm_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}
static inline long dfipm_process(void) { return (long)GetCurrentProcessId(); }
static inline void dfipm_pause(void) { YieldProcessor(); }
static inline void dfipm_yield(void) { SwitchToThread(); }
/* Sleep(1) lasts until the next tick of the system's clock, 15 ms away. This timer does not. */
static inline void dfipm_nap(void) {
    const DWORD high_resolution = 2; /* since Windows 10 of 2018 */
    HANDLE timer = CreateWaitableTimerExW(NULL, NULL, high_resolution, TIMER_ALL_ACCESS);
    LARGE_INTEGER due;
    due.QuadPart = -DFIPM_NAP_NANOSECONDS / 100;
    if (timer && SetWaitableTimer(timer, &due, 0, NULL, NULL, FALSE))
        WaitForSingleObject(timer, INFINITE);
    else
        SwitchToThread();
    if (timer) CloseHandle(timer);
}

#else
static void *dfipm_enter(void *thread) {
#ifdef __linux__
    pthread_setname_np(pthread_self(), "dfipm");
#endif
    ((dfipm_thread *)thread)->main(((dfipm_thread *)thread)->argument);
    return NULL;
}
/* The thread blocks every signal, so that the program's own threads receive them as before. */
static inline int dfipm_start(dfipm_thread *thread) {
    pthread_attr_t attributes;
    sigset_t all, before;
    int failed;
    if (pthread_attr_init(&attributes)) return 0;
    pthread_attr_setstacksize(&attributes, DFIPM_STACK_BYTES);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    thread->avoided_core = -1;
    failed = pthread_create(&thread->handle, &attributes, dfipm_enter, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return !failed;
}
static inline void dfipm_join(dfipm_thread *thread) { pthread_join(thread->handle, NULL); }
static inline long dfipm_process(void) { return (long)getpid(); }
static inline void dfipm_pause(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ __volatile__("yield");
#endif
}
static inline void dfipm_yield(void) { sched_yield(); }
static inline void dfipm_nap(void) {
    struct timespec length = {0, DFIPM_NAP_NANOSECONDS};
    nanosleep(&length, NULL);
}
#endif

#ifdef __linux__
#include <stdlib.h>
#include <sys/prctl.h>

/* A service that systemd has hardened with ~@resources is killed if it sets an affinity. A
   container's filter allows that, and bears neither of these two marks by default. */
static inline int dfipm_is_confined(void) {
    return prctl(PR_GET_SECCOMP, 0L, 0L, 0L, 0L) > 0 &&
           (prctl(PR_GET_NO_NEW_PRIVS, 0L, 0L, 0L, 0L) > 0 || getenv("INVOCATION_ID"));
}
#endif

/* Linux often wakes a thread on the core that woke it, above all in virtual machines, and moves it
   only after longer than a factorisation takes. */
static inline void dfipm_keep_off_this_core(dfipm_thread *thread) {
#ifdef __linux__
    cpu_set_t cores;
    int core = sched_getcpu();
    if (core < 0 || core == thread->avoided_core) return;
    thread->avoided_core = core;
    if (dfipm_is_confined()) return;
    if (sched_getaffinity(0, sizeof cores, &cores) || CPU_COUNT(&cores) < 2) return;
    CPU_CLR(core, &cores);
    pthread_setaffinity_np(thread->handle, sizeof cores, &cores);
#else
    (void)thread;
#endif
}

#endif
