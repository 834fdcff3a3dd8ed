/* A product in single precision, at twice the speed. Its operands and its target stay doubles.

   This is a part of _kernel_set.h. A SINGLE vector holds the lanes of two VECTORs. */

#define ROUGH_STRIP (2 * STRIP)
#define ROUGH_LEAST 16 /* depth and columns; a smaller product does not repay the conversions */

DFIPM_INLINE TARGET float *NAME(rough_lane)(const dfipm_product *p, unsigned lane) {
    return (float *)p->packed + lane / ROUGH_STRIP * ROUGH_STRIP * p->depth + lane % ROUGH_STRIP;
}

DFIPM_INLINE TARGET void NAME(rough_pack)(const dfipm_product *p, const NAME(plan) *plan) {
    const int depth = p->depth;
    const double *pivot = p->pivot;
    double magnitude[DFIPM_WIDEST];
    for (int k = 0; k < depth; k++) magnitude[k] = fabs(pivot[k]);
    for (int v = 0; v < plan->vectors; v += 2) {
        float *b = NAME(rough_lane)(p, v * LANES);
        for (int k = 0; k < depth; k++) SINGLE_STORE(b + k * ROUGH_STRIP, SINGLE_SPLAT(0));
    }
    for (int j = 0; j < p->columns; j++) {
        const double *a = p->source + j * p->stride;
        float *b = NAME(rough_lane)(p, plan->lane[j]);
        float scaled[DFIPM_WIDEST];
        VECTOR sum = SPLAT(0);
        int k = 0;
        for (; k + LANES <= depth; k += LANES)
            sum = FMA(TIMES(LOAD(a + k), LOAD(a + k)), LOAD(magnitude + k), sum);
        double size = SUM(sum);
        for (; k < depth; k++) size += a[k] * a[k] * magnitude[k];
        p->size[p->rows[j] - p->first] += size;
        for (k = 0; k < depth; k++) scaled[k] = (float)(a[k] * pivot[k]);
        for (k = 0; k < depth; k++) b[k * ROUGH_STRIP] = scaled[k];
    }
}

/* `singles` is a constant at each call. */
DFIPM_INLINE TARGET void NAME(rough_tile)(const dfipm_product *p, const NAME(plan) *plan, int vector,
                                          const int singles, float (*a)[DFIPM_WIDEST],
                                          double *const *c) {
    const float *b = NAME(rough_lane)(p, vector * LANES);
    const int depth = p->depth;
    float result[TILE_ROWS][ROUGH_STRIP];
    SINGLE sum[TILE_ROWS][TILE_VECTORS];
    for (int r = 0; r < TILE_ROWS; r++)
        for (int v = 0; v < singles; v++) sum[r][v] = SINGLE_SPLAT(0);
    for (int k = 0; k < depth; k++, b += ROUGH_STRIP) {
        SINGLE right[TILE_VECTORS];
        for (int v = 0; v < singles; v++) right[v] = SINGLE_LOAD(b + 2 * v * LANES);
        for (int r = 0; r < TILE_ROWS; r++) {
            SINGLE left = SINGLE_SPLAT(a[r][k]);
            for (int v = 0; v < singles; v++) sum[r][v] = SINGLE_FMA(left, right[v], sum[r][v]);
        }
    }
    for (int r = 0; r < TILE_ROWS; r++)
        for (int v = 0; v < singles; v++) SINGLE_STORE(result[r] + 2 * v * LANES, sum[r][v]);
    if (plan->spread) {
        for (int v = 0; v < 2 * singles && vector + v < plan->vectors; v++) {
            int offset = plan->offset[vector + v];
            for (int r = 0; r < TILE_ROWS; r++)
                STORE(c[r] + offset, MINUS(LOAD(c[r] + offset), WIDENED(result[r] + v * LANES)));
        }
    } else {
        for (int j = 0; j < 2 * singles * LANES && vector * LANES + j < p->columns; j++) {
            int offset = plan->offset[vector * LANES + j];
            for (int r = 0; r < TILE_ROWS; r++) c[r][offset] -= result[r][j];
        }
    }
}

static TARGET void NAME(subtract_roughly)(const dfipm_product *product) {
    const dfipm_product copy = *product, *p = &copy;
    double nowhere[DFIPM_WIDEST];
    float rounded[TILE_ROWS][DFIPM_WIDEST];
    NAME(plan) plan;
    if (p->depth < ROUGH_LEAST || p->columns < ROUGH_LEAST) {
        NAME(subtract_product)(product);
        return;
    }
    const unsigned mode = dfipm_flush_subnormals();
    NAME(plan_lanes)(p, &plan, p->depth / 2);
    NAME(rough_pack)(p, &plan);
    for (int i = 0; i < p->height; i += TILE_ROWS) {
        const double *a[TILE_ROWS];
        double *c[TILE_ROWS];
        int v = 0, vectors = NAME(find_rows)(p, &plan, i, nowhere, a, c);
        for (int r = 0; r < TILE_ROWS; r++)
            for (int k = 0; k < p->depth; k++) rounded[r][k] = (float)a[r][k];
        for (; v + 2 * TILE_VECTORS - 1 <= vectors; v += 2 * TILE_VECTORS) {
            for (int ahead = v; ahead < v + 2 * TILE_VECTORS; ahead += TILE_VECTORS)
                NAME(fetch_ahead)(p, &plan, ahead, a, c);
            NAME(rough_tile)(p, &plan, v, TILE_VECTORS, rounded, c);
        }
        for (; v < vectors; v += 2) NAME(rough_tile)(p, &plan, v, 1, rounded, c);
    }
    dfipm_restore_mode(mode);
}
