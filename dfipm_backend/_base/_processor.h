/* Which vector instructions both the processor and the system support. */
#ifndef DFIPM_PROCESSOR_H
#define DFIPM_PROCESSOR_H

enum { DFIPM_PLAIN, DFIPM_AVX2, DFIPM_AVX512 };

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define DFIPM_X86_64

#if defined(__GNUC__) || defined(__clang__)
static inline void dfipm_cpuid(int leaf, int *r) {
    __asm__("cpuid" : "=a"(r[0]), "=b"(r[1]), "=c"(r[2]), "=d"(r[3]) : "a"(leaf), "c"(0));
}
static inline int dfipm_saved_registers(void) {
    int low, high;
    __asm__ __volatile__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#else
#include <immintrin.h>
#include <intrin.h>
static inline void dfipm_cpuid(int leaf, int *r) { __cpuidex(r, leaf, 0); }
static inline int dfipm_saved_registers(void) { return (int)_xgetbv(0); }
#endif

/* DFIPM_AVX2 includes FMA, BMI1 and BMI2, which MSVC's /arch:AVX2 takes for granted. */
static inline int dfipm_processor(void) {
    const int fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28, bmi_avx2 = 1 << 3 | 1 << 5 | 1 << 8;
    const int avx512f = 1 << 16, avx_registers = 0x06, avx512_registers = 0xe0;
    int basic[4], extended[4], saved;
    dfipm_cpuid(1, basic);
    if ((basic[2] & fma_xsave_avx) != fma_xsave_avx) return DFIPM_PLAIN;
    saved = dfipm_saved_registers();
    dfipm_cpuid(7, extended);
    if ((saved & avx_registers) != avx_registers || (extended[1] & bmi_avx2) != bmi_avx2)
        return DFIPM_PLAIN;
    if ((saved & avx512_registers) != avx512_registers || !(extended[1] & avx512f))
        return DFIPM_AVX2;
    return DFIPM_AVX512;
}

#else
static inline int dfipm_processor(void) { return DFIPM_PLAIN; }
#endif

#endif
