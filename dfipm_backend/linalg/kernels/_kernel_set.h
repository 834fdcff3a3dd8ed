/* One set of dense kernels, in terms of the macros that _kernels.h defines before each inclusion.

   Blocks of L are stored by rows. A product then needs no copy of its tall operand, and reaches
   any rows of its target at no cost. Only the columns need care. */

#define STRIP (TILE_VECTORS * LANES)
#define SCATTER_STEPS 10 /* steps of a product that cost as much as scattering its result */
#define SPREAD_STEPS 2   /* and as subtracting it by whole vectors */
#define FAR_DEPTH 16     /* from here on, a tile lasts long enough to fetch for the next */

/* Where the columns of a product lie in its vectors. If `spread`, each vector matches one of the
   target, with zeros for the columns that the product lacks. If not, the columns are side by side. */
typedef struct {
    int spread, vectors;
    int lane[DFIPM_WIDEST];   /* by column of the product */
    int offset[DFIPM_WIDEST]; /* in a row of the target: by vector if spread, else by column */
} NAME(plan);

DFIPM_INLINE TARGET void NAME(plan_lanes)(const dfipm_product *p, NAME(plan) *plan, int steps) {
    int last = -1, vector = -1, close = (p->columns + LANES - 1) / LANES;
    for (int j = 0; j < p->columns; j++) {
        int column = p->rows[j] - p->first, offset = column & -LANES;
        vector += offset != last;
        plan->offset[vector] = last = offset;
        plan->lane[j] = vector * LANES + column - offset;
    }
    plan->vectors = vector + 1;
    plan->spread = plan->vectors * (steps + SPREAD_STEPS) <= close * (steps + SCATTER_STEPS);
    if (plan->spread) return;
    plan->vectors = close;
    for (int j = 0; j < p->columns; j++) {
        plan->lane[j] = j;
        plan->offset[j] = p->rows[j] - p->first;
    }
}

DFIPM_INLINE TARGET double *NAME(packed_lane)(const dfipm_product *p, unsigned lane) {
    return p->packed + lane / STRIP * STRIP * p->depth + lane % STRIP;
}

/* Write D Tᵀ in strips of STRIP lanes, and add to the sizes. Squares of T are turned in registers. */
DFIPM_INLINE TARGET void NAME(pack)(const dfipm_product *p, const NAME(plan) *plan) {
    static const double zeros[DFIPM_WIDEST];
    const int depth = p->depth;
    const double *pivot = p->pivot, *rows[DFIPM_WIDEST];
    double size[DFIPM_WIDEST];
    for (int v = 0; v < plan->vectors; v++)
        for (int r = 0; r < LANES; r++) rows[v * LANES + r] = zeros;
    for (int j = 0; j < p->columns; j++) rows[plan->lane[j]] = p->source + j * p->stride;
    for (int v = 0; v < plan->vectors; v++) {
        double *b = NAME(packed_lane)(p, v * LANES);
        VECTOR sum = SPLAT(0), square[LANES];
        for (int k = 0; k < depth; k += LANES) {
            DFIPM_UNROLL for (int r = 0; r < LANES; r++) square[r] = LOAD(rows[v * LANES + r] + k);
            TRANSPOSE(square);
            DFIPM_UNROLL for (int r = 0; r < LANES; r++) {
                if (k + r == depth) break;
                sum = FMA(TIMES(square[r], SPLAT(fabs(pivot[k + r]))), square[r], sum);
                STORE(b + (k + r) * STRIP, TIMES(square[r], SPLAT(pivot[k + r])));
            }
        }
        STORE(size + v * LANES, sum);
    }
    for (int j = 0; j < p->columns; j++) p->size[p->rows[j] - p->first] += size[plan->lane[j]];
}

/* `vectors` is a constant at each call, so that the sums stay in registers. */
DFIPM_INLINE TARGET void NAME(tile)(const dfipm_product *p, const NAME(plan) *plan, int vector,
                                    const int vectors, const double *const *a, double *const *c) {
    const double *b = NAME(packed_lane)(p, vector * LANES);
    const int depth = p->depth;
    VECTOR sum[TILE_ROWS][TILE_VECTORS];
    for (int r = 0; r < TILE_ROWS; r++)
        for (int v = 0; v < vectors; v++) sum[r][v] = SPLAT(0);
    for (int k = 0; k < depth; k++, b += STRIP) {
        VECTOR right[TILE_VECTORS];
        for (int v = 0; v < vectors; v++) right[v] = LOAD(b + v * LANES);
        for (int r = 0; r < TILE_ROWS; r++) {
            VECTOR left = SPLAT(a[r][k]);
            for (int v = 0; v < vectors; v++) sum[r][v] = FMA(left, right[v], sum[r][v]);
        }
    }
    if (plan->spread) {
        for (int v = 0; v < vectors; v++) {
            int offset = plan->offset[vector + v];
            for (int r = 0; r < TILE_ROWS; r++)
                STORE(c[r] + offset, MINUS(LOAD(c[r] + offset), sum[r][v]));
        }
    } else {
        double result[TILE_ROWS][STRIP];
        int begin = vector * LANES, count = p->columns - begin;
        for (int r = 0; r < TILE_ROWS; r++)
            for (int v = 0; v < vectors; v++) STORE(result[r] + v * LANES, sum[r][v]);
        if (count > vectors * LANES) count = vectors * LANES;
        for (int j = 0; j < count; j++) {
            int offset = plan->offset[begin + j];
            for (int r = 0; r < TILE_ROWS; r++) c[r][offset] -= result[r][j];
        }
    }
}

/* The target of one tile, and a share of the source of the next rows. */
DFIPM_INLINE TARGET void NAME(fetch_ahead)(const dfipm_product *p, const NAME(plan) *plan, int vector,
                                           const double *const *a, double *const *c) {
    int offset = plan->offset[plan->spread ? vector : vector * LANES];
    for (int r = 0; r < TILE_ROWS; r++) {
        DFIPM_PREFETCH(c[r] + offset);
        DFIPM_PREFETCH(a[r] + TILE_ROWS * p->stride + vector * LANES);
    }
}

/* The first `vectors` of TILE_ROWS rows. */
DFIPM_INLINE TARGET void NAME(tiles)(const dfipm_product *p, const NAME(plan) *plan, int vectors,
                                     const double *const *a, double *const *c) {
    int v = 0;
    for (; v + TILE_VECTORS <= vectors; v += TILE_VECTORS) {
        if (p->depth >= FAR_DEPTH) NAME(fetch_ahead)(p, plan, v, a, c);
        NAME(tile)(p, plan, v, TILE_VECTORS, a, c);
    }
    for (; v < vectors; v++) NAME(tile)(p, plan, v, 1, a, c);
}

/* For one column of L whose rows are far apart in the target. */
DFIPM_INLINE TARGET void NAME(subtract_entries)(const dfipm_product *p) {
    const int *rows = p->rows, *position = p->position, height = p->height;
    const double *a = p->source;
    for (int j = 0; j < p->columns; j++) {
        double *column = p->target + (rows[j] - p->first), factor = a[j] * p->pivot[0];
        p->size[rows[j] - p->first] += fabs(factor * a[j]);
        for (int i = j; i < height; i++) column[position[rows[i]]] -= factor * a[i];
    }
}

/* TILE_ROWS rows of source and target, from row i. Returns the vectors that reach the diagonal. */
DFIPM_INLINE TARGET int NAME(find_rows)(const dfipm_product *p, const NAME(plan) *plan, int i,
                                        double *nowhere, const double **a, double **c) {
    for (int r = 0; r < TILE_ROWS; r++) {
        int row = i + r < p->height ? i + r : i;
        a[r] = p->source + row * p->stride;
        c[r] = i + r < p->height ? p->target + p->position[p->rows[row]] : nowhere;
    }
    return i + TILE_ROWS < p->columns ? plan->lane[i + TILE_ROWS - 1] / LANES + 1 : plan->vectors;
}

/* What lies above the target's diagonal is left undefined. */
static TARGET void NAME(subtract_product)(const dfipm_product *product) {
    const dfipm_product copy = *product, *p = &copy;
    double nowhere[DFIPM_WIDEST];
    NAME(plan) plan;
    NAME(plan_lanes)(p, &plan, p->depth);
    if (p->stride == 1 && p->columns < 2 * plan.vectors + 2) {
        NAME(subtract_entries)(p);
        return;
    }
    NAME(pack)(p, &plan);
    for (int i = 0; i < p->height; i += TILE_ROWS) {
        const double *a[TILE_ROWS];
        double *c[TILE_ROWS];
        int vectors = NAME(find_rows)(p, &plan, i, nowhere, a, c);
        NAME(tiles)(p, &plan, vectors, a, c);
    }
}

/* C −= A B, for blocks of one matrix that is stored by rows. */
static TARGET void NAME(subtract_blocks)(const double *a, const double *b, double *c, ptrdiff_t stride,
                                         int height, int columns, int depth, double *packed) {
    dfipm_product p = {.stride = stride, .packed = packed};
    double nowhere[DFIPM_WIDEST] = {0};
    NAME(plan) plan;
    for (int k = 0; k < depth; k += DFIPM_WIDEST)
        for (int j = 0; j < columns; j += DFIPM_WIDEST) {
            p.depth = depth - k < DFIPM_WIDEST ? depth - k : DFIPM_WIDEST;
            p.columns = columns - j < DFIPM_WIDEST ? columns - j : DFIPM_WIDEST;
            plan.spread = p.columns % LANES == 0;
            plan.vectors = (p.columns + LANES - 1) / LANES;
            for (int lane = 0; lane < plan.vectors * LANES; lane++) {
                const double *from = b + k * stride + j + lane;
                double *to = NAME(packed_lane)(&p, lane);
                plan.offset[lane] = plan.spread ? lane * LANES : lane;
                for (int q = 0; q < p.depth; q++) to[q * STRIP] = lane < p.columns ? from[q * stride] : 0;
            }
            for (int i = 0; i < height; i += TILE_ROWS) {
                const double *left[TILE_ROWS];
                double *target[TILE_ROWS];
                for (int r = 0; r < TILE_ROWS; r++) {
                    left[r] = a + (i + r < height ? i + r : i) * stride + k;
                    target[r] = i + r < height ? c + (i + r) * stride + j : nowhere;
                }
                NAME(tiles)(&p, &plan, plan.vectors, left, target);
            }
        }
}

/* Copy a padded panel without gaps: the strict triangle of its first `top` rows, then the rest. */
static TARGET void NAME(compact)(const double *from, ptrdiff_t stride, int top, int height,
                                 int width, double *to) {
    const double *end = to + top * (top - 1) / 2 + (ptrdiff_t)(height - top) * width;
    for (int i = 0; i < height; i++, from += stride) {
        int count = i < top ? i : width;
        if (end - to >= count + LANES)
            for (int j = 0; j < count; j += LANES) STORE(to + j, LOAD(from + j));
        else
            for (int j = 0; j < count; j++) to[j] = from[j];
        to += count;
    }
}

#include "_substitution.h"

static const dfipm_kernels NAME(kernels) = {
    TITLE, LANES, NAME(subtract_product), NAME(subtract_blocks), NAME(compact), NAME(solve_lower),
    NAME(solve_upper), NAME(scatter), NAME(gather), NAME(forward), NAME(backward)};

#undef NAME
#undef TITLE
#undef TARGET
#undef LANES
#undef TILE_ROWS
#undef TILE_VECTORS
#undef VECTOR
#undef LOAD
#undef STORE
#undef SPLAT
#undef MINUS
#undef TIMES
#undef FMA
#undef SUM
#undef TRANSPOSE
