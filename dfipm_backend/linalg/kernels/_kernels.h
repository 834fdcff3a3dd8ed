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

#ifndef DFIPM_PLAIN_COPY /* which runs only where these cannot */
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
