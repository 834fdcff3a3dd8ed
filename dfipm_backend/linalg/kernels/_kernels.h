/* The dense kernels, compiled once for each width of vector, and the choice among them. */
#ifndef DFIPM_KERNELS_H
#define DFIPM_KERNELS_H

#include <math.h>

#include "_dense.h"
#include "_processor.h"

#if defined(__GNUC__) || defined(__clang__)
#define DFIPM_TARGET(features) __attribute__((target(features)))
#define DFIPM_INLINE static inline __attribute__((always_inline))
#ifdef __clang__ /* which takes a number as the length of a round, not as a limit */
#define DFIPM_UNROLL _Pragma("clang loop unroll(full)")
#else
#define DFIPM_UNROLL _Pragma("GCC unroll 16")
#endif
#else
#define DFIPM_TARGET(features)
#define DFIPM_INLINE static __forceinline
#define DFIPM_UNROLL
#endif

/* A tile of a product is TILE_ROWS × TILE_VECTORS registers. FMA(a, b, c) is a b + c. */
#ifdef DFIPM_X86_64
#include <immintrin.h>

DFIPM_INLINE double dfipm_sum2(__m128d v) {
    return _mm_cvtsd_f64(_mm_add_sd(v, _mm_unpackhi_pd(v, v)));
}

DFIPM_INLINE void dfipm_transpose2(__m128d *v) {
    __m128d low = _mm_unpacklo_pd(v[0], v[1]);
    v[1] = _mm_unpackhi_pd(v[0], v[1]);
    v[0] = low;
}

#ifndef DFIPM_PLAIN_COPY /* which runs only where these cannot */
DFIPM_INLINE DFIPM_TARGET("avx2,fma") void dfipm_transpose4(__m256d *v) {
    __m256d even[2], odd[2];
    DFIPM_UNROLL for (int k = 0; k < 2; k++) {
        even[k] = _mm256_unpacklo_pd(v[2 * k], v[2 * k + 1]);
        odd[k] = _mm256_unpackhi_pd(v[2 * k], v[2 * k + 1]);
    }
    v[0] = _mm256_permute2f128_pd(even[0], even[1], 0x20);
    v[1] = _mm256_permute2f128_pd(odd[0], odd[1], 0x20);
    v[2] = _mm256_permute2f128_pd(even[0], even[1], 0x31);
    v[3] = _mm256_permute2f128_pd(odd[0], odd[1], 0x31);
}

/* Each round parts the even from the odd: first numbers, and then twice pairs of them. */
DFIPM_INLINE DFIPM_TARGET("avx512f,avx2,fma") void dfipm_transpose8(__m512d *v) {
    __m512d first[8], second[8];
    DFIPM_UNROLL for (int k = 0; k < 4; k++) {
        first[k] = _mm512_unpacklo_pd(v[2 * k], v[2 * k + 1]);
        first[k + 4] = _mm512_unpackhi_pd(v[2 * k], v[2 * k + 1]);
    }
    DFIPM_UNROLL for (int k = 0; k < 4; k++) {
        second[k] = _mm512_shuffle_f64x2(first[2 * k], first[2 * k + 1], 0x88);
        second[k + 4] = _mm512_shuffle_f64x2(first[2 * k], first[2 * k + 1], 0xdd);
    }
    DFIPM_UNROLL for (int k = 0; k < 4; k++) {
        v[k] = _mm512_shuffle_f64x2(second[2 * k], second[2 * k + 1], 0x88);
        v[k + 4] = _mm512_shuffle_f64x2(second[2 * k], second[2 * k + 1], 0xdd);
    }
}

#define NAME(name) dfipm_avx512_##name
#define TITLE "AVX-512"
#define TARGET DFIPM_TARGET("avx512f,avx2,fma")
#define LANES 8
#define TILE_ROWS 8
#define TILE_VECTORS 2
#define VECTOR __m512d
#define LOAD _mm512_loadu_pd
#define STORE _mm512_storeu_pd
#define SPLAT _mm512_set1_pd
#define MINUS _mm512_sub_pd
#define TIMES _mm512_mul_pd
#define FMA _mm512_fmadd_pd
#define SUM _mm512_reduce_add_pd
#define TRANSPOSE dfipm_transpose8
#include "_kernel_set.h"

#define NAME(name) dfipm_avx2_##name
#define TITLE "AVX2"
#define TARGET DFIPM_TARGET("avx2,fma")
#define LANES 4
#define TILE_ROWS 6
#define TILE_VECTORS 2
#define VECTOR __m256d
#define LOAD _mm256_loadu_pd
#define STORE _mm256_storeu_pd
#define SPLAT _mm256_set1_pd
#define MINUS _mm256_sub_pd
#define TIMES _mm256_mul_pd
#define FMA _mm256_fmadd_pd
#define SUM(v) dfipm_sum2(_mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1)))
#define TRANSPOSE dfipm_transpose4
#include "_kernel_set.h"
#endif

#define NAME(name) dfipm_plain_##name
#define TITLE "SSE2"
#define TARGET
#define LANES 2
#define TILE_ROWS 4
#define TILE_VECTORS 2
#define VECTOR __m128d
#define LOAD _mm_loadu_pd
#define STORE _mm_storeu_pd
#define SPLAT _mm_set1_pd
#define MINUS _mm_sub_pd
#define TIMES _mm_mul_pd
#define FMA(a, b, c) _mm_add_pd(_mm_mul_pd(a, b), c)
#define SUM dfipm_sum2
#define TRANSPOSE dfipm_transpose2
#include "_kernel_set.h"

#else
#define NAME(name) dfipm_plain_##name
#define TARGET
#if defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
#define TITLE "NEON"
#define LANES 2
#define TILE_ROWS 5
#define TILE_VECTORS 4
#define VECTOR float64x2_t
#define LOAD vld1q_f64
#define STORE vst1q_f64
#define SPLAT vdupq_n_f64
#define MINUS vsubq_f64
#define TIMES vmulq_f64
#define FMA(a, b, c) vfmaq_f64(c, a, b)
#define SUM vaddvq_f64
#define TRANSPOSE dfipm_transpose2
DFIPM_INLINE void dfipm_transpose2(float64x2_t *v) {
    float64x2_t low = vzip1q_f64(v[0], v[1]);
    v[1] = vzip2q_f64(v[0], v[1]);
    v[0] = low;
}
#else
#define TITLE "scalar"
#define LANES 1
#define TILE_ROWS 4
#define TILE_VECTORS 4
#define VECTOR double
#define LOAD(address) (*(address))
#define STORE(address, v) (*(address) = (v))
#define SPLAT(x) (x)
#define MINUS(a, b) ((a) - (b))
#define TIMES(a, b) ((a) * (b))
#define FMA(a, b, c) ((a) * (b) + (c))
#define SUM(v) (v)
#define TRANSPOSE(v) ((void)0)
#endif
#include "_kernel_set.h"
#endif

#if defined(DFIPM_X86_64) && !defined(DFIPM_PLAIN_COPY)
static int dfipm_level(void) { return dfipm_processor(); }
static const dfipm_kernels *const dfipm_sets[] = {
    &dfipm_plain_kernels, &dfipm_avx2_kernels, &dfipm_avx512_kernels};
#else
static int dfipm_level(void) { return DFIPM_PLAIN; }
static const dfipm_kernels *const dfipm_sets[] = {&dfipm_plain_kernels};
#endif

#endif
