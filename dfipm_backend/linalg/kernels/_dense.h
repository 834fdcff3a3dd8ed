/* What the dense kernels take, and the table through which they are called. */
#ifndef DFIPM_DENSE_H
#define DFIPM_DENSE_H

#include <stddef.h>

#define DFIPM_WIDEST 128    /* columns of a panel */
#define DFIPM_MOST_LANES 8  /* a kernel may read this far past a panel */
#define DFIPM_PACKED (DFIPM_WIDEST * DFIPM_WIDEST)

#if defined(__GNUC__) || defined(__clang__)
#define DFIPM_PREFETCH(address) __builtin_prefetch(address)
#elif defined(_M_X64) && !defined(_M_ARM64EC)
#include <xmmintrin.h>
#define DFIPM_PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define DFIPM_PREFETCH(address) ((void)0)
#endif

/* Columns of L, stored by rows. */
typedef struct {
    long long values; /* offset of its strict triangle, which the rows below follow */
    long long rows; /* offset of the indices of the rows below */
    int first; /* its first column */
    int width, below;
    int top; /* rows of its triangle: `width`, or 0 for a bundle */
} dfipm_panel;

/* Subtract S D Tᵀ from a panel. S is a block of L, stored by rows, and T is its first rows. */
typedef struct {
    const double *source;
    ptrdiff_t stride; /* between rows of S */
    int height, columns, depth; /* the rows of S, the rows of T, and the columns of both */
    const int *rows; /* of the matrix, for each row of S */
    const double *pivot; /* D */
    double *target; /* by rows, each padded to whole vectors */
    const int *position; /* by row of the matrix: where it starts in the target */
    int first; /* the row of the matrix that is the target's first column */
    double *size; /* by column of the target; gains the diagonal of T |D| Tᵀ */
    double *packed; /* work space of DFIPM_PACKED numbers */
} dfipm_product;

typedef struct {
    const char *name;
    int lanes;
    void (*subtract_product)(const dfipm_product *);
    void (*subtract_blocks)(const double *, const double *, double *, ptrdiff_t, int, int, int,
                            double *);
    void (*compact)(const double *, ptrdiff_t, int, int, int, double *);
    void (*solve_lower)(const double *, int, double *);
    void (*solve_upper)(const double *, int, double *);
    void (*scatter)(const double *, int, int, const int *, const double *, double *);
    void (*gather)(const double *, int, int, const int *, const double *, double *);
    void (*forward)(const dfipm_panel *, int, const double *, const int *, double *);
    void (*backward)(const dfipm_panel *, int, const double *, const int *, const double *, double *);
} dfipm_kernels;

#endif
