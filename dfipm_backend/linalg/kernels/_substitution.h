/* The kernels of the triangular solves. This is a part of _kernel_set.h.

   A row's last vector runs into the next row. There it meets zeros, or fills lanes that are
   dropped. A solve does two flops for each entry that it reads, so what counts is the order of
   reading, and on slim panels the branches. */

#define SLIM 16        /* columns; each width up to this has its own code, without inner loops */
#define SLIM_VECTORS ((SLIM + LANES - 1) / LANES)
#define LINE 8         /* numbers in a cache line */
#define AHEAD 256      /* numbers between the reading and the fetching */
#define SELF_FETCHING 8192 /* numbers in a block so long that the processor fetches ahead unasked */
#define LONG_ROW 16    /* of a triangle; a shorter one gains nothing from vectors */

/* Solve with a unit lower triangle, stored by rows without its diagonal. */
static TARGET void NAME(solve_lower)(const double *a, int width, double *x) {
    for (int i = 1; i < width; a += i++) {
        double total = x[i];
        int j = 0;
        if (i >= LONG_ROW) {
            VECTOR sum = SPLAT(0);
            for (; j + LANES < i; j += LANES) sum = FMA(LOAD(a + j), LOAD(x + j), sum);
            total -= SUM(sum);
        }
        for (; j < i; j++) total -= a[j] * x[j];
        x[i] = total;
    }
}

/* And with its transpose. */
static TARGET void NAME(solve_upper)(const double *a, int width, double *x) {
    a += width * (width - 1) / 2;
    for (int i = width - 1; i > 0; i--) {
        double known = -x[i];
        int j = 0;
        a -= i;
        for (; j + LANES <= i; j += LANES)
            STORE(x + j, FMA(LOAD(a + j), SPLAT(known), LOAD(x + j)));
        for (; j < i; j++) x[j] += a[j] * known;
    }
}

/* x[rows] −= A own. The four quarters of A are read side by side, as four streams. */
static TARGET void NAME(scatter)(const double *a, int width, int height, const int *rows,
                                 const double *own, double *x) {
    const int whole = (width - 1) & -LANES, quarter = height / 4;
    const ptrdiff_t gap = (ptrdiff_t)quarter * width;
    const int fetched = 4 * gap < SELF_FETCHING ? 4 * width : 0;
    const double *next = a + 4 * gap;
    double padded[LANES];
    for (int j = 0; j < LANES; j++) padded[j] = whole + j < width ? own[whole + j] : 0;
    const VECTOR tail = LOAD(padded);
    for (int i = 0; i < quarter; i++, a += width, next += 4 * width) {
        VECTOR sum[4];
        for (int j = 0; j < fetched; j += LINE) DFIPM_PREFETCH(next + j);
        for (int r = 0; r < 4; r++) sum[r] = TIMES(LOAD(a + r * gap + whole), tail);
        for (int j = 0; j < whole; j += LANES)
            for (int r = 0; r < 4; r++) sum[r] = FMA(LOAD(a + r * gap + j), LOAD(own + j), sum[r]);
        for (int r = 0; r < 4; r++) x[rows[i + r * quarter]] -= SUM(sum[r]);
    }
    a += 3 * gap;
    for (int i = 4 * quarter; i < height; i++, a += width) {
        VECTOR sum = TIMES(LOAD(a + whole), tail);
        for (int j = 0; j < whole; j += LANES) sum = FMA(LOAD(a + j), LOAD(own + j), sum);
        x[rows[i]] -= SUM(sum);
    }
}

/* own −= Aᵀ x[rows]. */
static TARGET void NAME(gather)(const double *a, int width, int height, const int *rows,
                                const double *x, double *own) {
    const int quarter = height / 4;
    const ptrdiff_t gap = (ptrdiff_t)quarter * width;
    const int fetched = 4 * gap < SELF_FETCHING ? 4 * width : 0;
    const double *next = a;
    double sums[DFIPM_WIDEST];
    for (int j = 0; j < width; j += LANES) STORE(sums + j, SPLAT(0));
    for (int i = 0; i < quarter; i++, a += width, next -= 4 * width) {
        VECTOR known[4];
        for (int j = 0; j < fetched; j += LINE) DFIPM_PREFETCH(next - j);
        for (int r = 0; r < 4; r++) known[r] = SPLAT(-x[rows[i + r * quarter]]);
        for (int j = 0; j < width; j += LANES) {
            VECTOR sum = TIMES(LOAD(a + j), known[0]);
            for (int r = 1; r < 4; r++) sum = FMA(LOAD(a + r * gap + j), known[r], sum);
            STORE(sums + j, MINUS(LOAD(sums + j), sum));
        }
    }
    a += 3 * gap;
    for (int i = 4 * quarter; i < height; i++, a += width) {
        VECTOR known = SPLAT(x[rows[i]]);
        for (int j = 0; j < width; j += LANES)
            STORE(sums + j, FMA(LOAD(a + j), known, LOAD(sums + j)));
    }
    for (int j = 0; j < width; j++) own[j] -= sums[j];
}

/* `width` is a constant at each call, here and in the next, so that `own` stays in registers. */
DFIPM_INLINE TARGET void NAME(slim_forward)(const dfipm_panel *panel, const int width,
                                            const double *a, const int *rows, double *x) {
    const int vectors = (width + LANES - 1) / LANES, below = panel->below;
    double own[SLIM_VECTORS * LANES];
    VECTOR known[SLIM_VECTORS];
    DFIPM_UNROLL for (int j = 0; j < vectors * LANES; j++)
        own[j] = j < width ? x[panel->first + j] : 0;
    if (width > 1 && panel->top) {
        DFIPM_UNROLL for (int j = 0; j < width * (width - 1) / 2; j += LINE)
            DFIPM_PREFETCH(a + AHEAD + j);
        DFIPM_UNROLL for (int i = 1; i < width; i++) {
            DFIPM_UNROLL for (int j = 0; j < i; j++) own[i] -= *a++ * own[j];
            x[panel->first + i] = own[i];
        }
    }
    for (int v = 0; v < vectors; v++) known[v] = LOAD(own + v * LANES);
    for (int i = 0; i < below; i++, a += width) {
        for (int j = 0; j < width; j += LINE) DFIPM_PREFETCH(a + AHEAD + j);
        if (width <= 2) {
            x[rows[i]] -= width == 1 ? a[0] * own[0] : a[0] * own[0] + a[1] * own[1];
        } else {
            VECTOR sum = TIMES(LOAD(a), known[0]);
            for (int v = 1; v < vectors; v++) sum = FMA(LOAD(a + v * LANES), known[v], sum);
            x[rows[i]] -= SUM(sum);
        }
    }
}

/* It reads from the end, so that a run of panels is one falling stream. */
DFIPM_INLINE TARGET void NAME(slim_backward)(const dfipm_panel *panel, const int width,
                                             const double *a, const int *rows,
                                             const double *inverse, double *x) {
    const int vectors = (width + LANES - 1) / LANES, triangle = width * (width - 1) / 2;
    double own[SLIM_VECTORS * LANES];
    VECTOR even[SLIM_VECTORS], odd[SLIM_VECTORS];
    int i = panel->below;
    a += (panel->top ? triangle : 0) + (ptrdiff_t)i * width;
    for (int v = 0; v < vectors; v++) even[v] = odd[v] = SPLAT(0);
    for (; i >= 2; i -= 2) {
        VECTOR first = SPLAT(x[rows[i - 2]]), second = SPLAT(-x[rows[i - 1]]);
        a -= 2 * width;
        for (int j = 0; j < 2 * width; j += LINE) DFIPM_PREFETCH(a - AHEAD + j);
        for (int v = 0; v < vectors; v++) {
            even[v] = FMA(LOAD(a + v * LANES), first, even[v]);
            odd[v] = FMA(LOAD(a + width + v * LANES), second, odd[v]);
        }
    }
    if (i) {
        a -= width;
        for (int v = 0; v < vectors; v++)
            even[v] = FMA(LOAD(a + v * LANES), SPLAT(x[rows[0]]), even[v]);
    }
    for (int v = 0; v < vectors; v++) STORE(own + v * LANES, MINUS(even[v], odd[v]));
    x += panel->first;
    DFIPM_UNROLL for (int j = 0; j < width; j++) own[j] = x[j] * inverse[panel->first + j] - own[j];
    if (width > 1 && panel->top) {
        DFIPM_UNROLL for (int j = 0; j < triangle; j += LINE) DFIPM_PREFETCH(a - AHEAD - j);
        DFIPM_UNROLL for (int k = width - 1; k > 0; k--) {
            DFIPM_UNROLL for (int j = k - 1; j >= 0; j--) own[j] -= *--a * own[k];
        }
    }
    DFIPM_UNROLL for (int j = 0; j < width; j++) x[j] = own[j];
}

#define EACH_SLIM(CASE) \
    CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) \
    CASE(9) CASE(10) CASE(11) CASE(12) CASE(13) CASE(14) CASE(15) CASE(16)

/* Solve with the columns of L in a run of panels. */
static TARGET void NAME(forward)(const dfipm_panel *panel, int count, const double *values,
                                 const int *all_rows, double *x) {
    for (; count > 0; count--, panel++) {
        const double *a = values + panel->values;
        const int *rows = all_rows + panel->rows;
        switch (panel->width) {
#define CASE(width) case width: NAME(slim_forward)(panel, width, a, rows, x); break;
            EACH_SLIM(CASE)
#undef CASE
        default:
            NAME(solve_lower)(a, panel->top, x + panel->first);
            a += panel->top * (panel->top - 1) / 2;
            NAME(scatter)(a, panel->width, panel->below, rows, x + panel->first, x);
        }
    }
}

/* And with their rows of D Lᵀ. */
static TARGET void NAME(backward)(const dfipm_panel *panel, int count, const double *values,
                                  const int *all_rows, const double *inverse, double *x) {
    for (panel += count; count > 0; count--) {
        const double *a = values + (--panel)->values;
        const int *rows = all_rows + panel->rows, triangle = panel->top * (panel->top - 1) / 2;
        double *own = x + panel->first;
        switch (panel->width) {
#define CASE(width) case width: NAME(slim_backward)(panel, width, a, rows, inverse, x); break;
            EACH_SLIM(CASE)
#undef CASE
        default:
            for (int j = 0; j < panel->width; j++) own[j] *= inverse[panel->first + j];
            NAME(gather)(a + triangle, panel->width, panel->below, rows, x, own);
            NAME(solve_upper)(a, panel->top, own);
        }
    }
}
