/* The core's pay(), PACK rows at a time. Those after the axis meet zeros in the place of its
 * column, and so do not change. Branches on the axis would be mispredicted. */

/* An axis on its way up the rows. `head` is `below` for the present rows' own columns. */
typedef struct {
    ptrdiff_t axis;
    real q, total;
    real *below;
    real head[PACK];
} sweep;

/* Entry (i, axis) of U, with its diagonal of ones and zeros before that. */
MFRLS_INLINE real column_entry(const real *row, ptrdiff_t i, ptrdiff_t axis) {
    static const real outside[2] = {0, 1};
    const real *const places[2] = {&outside[i == axis], row + axis};
    return *places[i < axis];
}

/* The rows from `top` + `from` to just before `top` + PACK. */
MFRLS_INLINE void pay_rows(ptrdiff_t n, ptrdiff_t top, ptrdiff_t from, real *d, real *u,
                           sweep *own) {
    real *rows[PACK] = {0};
    real along[PACK] = {0};
    real share[PACK] = {0};
    ptrdiff_t start = row_start(n, top + PACK);
    UNROLL_PACK
    for (int k = PACK - 1; k >= 0; k--) {
        const ptrdiff_t i = top + k;
        if (k >= from) {
            start -= n - 2 - i;
            real *const row = rows[k] = u + start;
            along[k] = column_entry(row, i, own->axis);
            share[k] = own->head[k] = any_pay_pivot(&d[i], along[k], own->q, &own->total);
            UNROLL_PACK
            for (int j = k + 1; j < PACK; j++) {
                const real entry = row[top + j] - along[k] * own->head[j];
                row[top + j] = entry;
                own->head[j] += share[k] * entry;
            }
        }
    }
    for (ptrdiff_t j = top + PACK; j < n; j += PACK) {
        pack below = *pack_at(&own->below[j]);
        UNROLL_PACK
        for (int k = PACK - 1; k >= 0; k--) {
            if (k >= from) {
                const pack entry = *pack_at(&rows[k][j]) - along[k] * below;
                *pack_at(&rows[k][j]) = entry;
                below += share[k] * entry;
            }
        }
        *pack_at(&own->below[j]) = below;
    }
}

static void MFRLS_(pay)(int n, real *d, real *u, int axis, real q) {
    _Alignas(sizeof(pack)) real room[HOST_CAPACITY];
    const ptrdiff_t skew = -n & (PACK - 1); /* which aligns the packs */
    sweep own = {axis, q, 1, room + skew, {0}};
    ptrdiff_t top = n - PACK;
    for (; top >= 0; top -= PACK) {
        if (top <= axis) {
            pay_rows(n, top, 0, d, u, &own);
        }
        /* In one store, since a pack that was written in parts is slow to load. */
#if PACK == 4
        *pack_at(&own.below[top]) = (pack){own.head[0], own.head[1], own.head[2], own.head[3]};
#else
        *pack_at(&own.below[top]) = (pack){own.head[0], own.head[1]};
#endif
    }
    if (skew) {
        pay_rows(n, top, skew, d, u, &own);
    }
}
