/* add_variances() for many axes at once.
 *
 * In loosen(), each row of an axis's sweep waits for a division in the row below. But the next axis
 * can follow one row behind. So all sweep together: in round r, row i meets axis i + r. A pack here
 * holds one column of PACK neighbouring rows, and what an axis carries moves up a lane each round.
 * An axis without variance meets zeros in the place of its column, and so changes nothing. */

/* PACK rows of a copy of the factors. Its arrays are by column. */
typedef struct {
    pack d, q;
    pack along, share;              /* of this round */
    _Alignas(sizeof(pack)) pack *u; /* with its diagonal of ones, and zeros before that */
    pack *below;                    /* of the axis that each row met last */
} strip;

/* Lanes 1 and later of `upper`, and then the first of `lower`. */
MFRLS_INLINE pack move_up(pack upper, pack lower) {
#if PACK == 4
    return SHUFFLE(upper, SHUFFLE(upper, lower, 2, 3, 4, 5), 1, 4, 3, 6);
#else
    return SHUFFLE(upper, lower, 1, 2);
#endif
}

/* The divisions of one round, for the strip whose first row is `top` and meets `axis`. */
MFRLS_INLINE void loosen_pivots(ptrdiff_t top, ptrdiff_t axis, const real *variances, strip *own,
                                const strip *next) {
    const pack zero = {0};
    const real *const u = (const real *)&own->u[axis];
#if PACK == 4
    const pack diagonal = {u[0], u[5], u[10], u[15]};
#else
    const pack diagonal = {u[0], u[3]};
#endif
    const pack along = own->along =
        (pack)((pack_mask)diagonal & (*pack_at(&variances[axis]) > zero));
    const pack q = axis == top ? *pack_at(&variances[axis]) : move_up(own->q, next->q);
    const pack pull = q * along * own->d;
    const pack kept = 1 / (1 + pull * along);
    own->share = pull * kept;
    own->d *= kept;
    own->q = q * kept;
}

MFRLS_INLINE void loosen_entries(ptrdiff_t n, ptrdiff_t top, const strip *own, const strip *next) {
    const pack zero = {0};
    const pack along = own->along;
    const pack share = own->share;
    const pack *const next_below = next->below;
    pack *const below = own->below;
    pack *const u = own->u;
    below[top] = share; /* only the first row has this column */
    UNROLL_PACK
    for (int k = 1; k < PACK; k++) {
        /* On the diagonal this gives -0 + share * 1, which is the share even if that is -0. */
        pack sign = zero;
        sign[k] = -(real)0;
        const pack owed = (pack)((pack_mask)move_up(below[top + k], zero) | (pack_mask)sign);
        const pack entry = u[top + k] = u[top + k] - along * owed;
        below[top + k] = owed + share * entry;
    }
    UNROLL_TWICE
    for (ptrdiff_t j = top + PACK; j < n; j++) {
        const pack owed = move_up(below[j], next_below[j]);
        const pack entry = u[j] = u[j] - along * owed;
        below[j] = owed + share * entry;
    }
}

/* A strip starts its next round's divisions before the strips below it finish this one. */
MFRLS_INLINE void sweep_strips(ptrdiff_t n, const real *variances, strip *strips,
                               const strip *idle) {
    for (ptrdiff_t top = 0; top < n; top += PACK) {
        loosen_pivots(top, top, variances, &strips[top / PACK], idle);
    }
    for (ptrdiff_t round = 0; round < n; round++) {
        strip *own = strips;
        for (ptrdiff_t top = 0, axis = round; axis < n; top += PACK, axis += PACK, own++) {
            /* The strip below has nothing to hand up once it has had a round without an axis. */
            loosen_entries(n, top, own, axis + PACK <= n ? own + 1 : idle);
            if (axis + 1 < n) {
                loosen_pivots(top, axis + 1, variances, own, axis + PACK < n ? own + 1 : idle);
            }
        }
    }
}

MFRLS_INLINE void exchange(real *outer, real *inner, int inwards) {
    *(inwards ? inner : outer) = *(inwards ? outer : inner);
}

/* Copies the rows from `top` on into their strip, or out of it: first the few entries before the
 * packs that all these rows have, and then those, a square at a time. */
MFRLS_INLINE void copy_strip(ptrdiff_t n, ptrdiff_t top, const any_state *state, strip *own,
                             int inwards) {
    const ptrdiff_t packed = top + PACK < n ? first_packed(n, top + PACK - 1) : n;
    ptrdiff_t rows[PACK];
    UNROLL_PACK
    for (int k = 0; k < PACK; k++) {
        real *const lane = (real *)own->u + k;
        rows[k] = k ? rows[k - 1] + n - top - k - 1 : row_start(n, top);
        if (top + k < n) {
            exchange(&state->d[top + k], (real *)&own->d + k, inwards);
            lane[(top + k) * PACK] = 1;
        }
        UNROLL_PACK
        for (ptrdiff_t j = top + k + 1, left = 2 * PACK - 2 - k; left > 0 && j < packed;
             j++, left--) {
            exchange(&state->u[rows[k] + j], &lane[j * PACK], inwards);
        }
    }
    for (ptrdiff_t j = packed; j < n; j += PACK) {
        pack square[PACK];
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            square[k] = inwards ? *pack_at(&state->u[rows[k] + j]) : own->u[j + k];
        }
        transpose(square);
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            *(inwards ? &own->u[j + k] : pack_at(&state->u[rows[k] + j])) = square[k];
        }
    }
}

static __attribute__((noinline)) void
MFRLS_(add_variances)(const any_settings *settings, any_state *state, const real *variances) {
    const ptrdiff_t n = settings->sizes.n;
    const ptrdiff_t count = (n + PACK - 1) / PACK;
    const ptrdiff_t columns = n + PACK - 1;
    real by_row[HOST_CAPACITY + PACK];
    ptrdiff_t axes = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        by_row[i] = variances[settings->order[i]];
        axes += by_row[i] > 0;
    }
    memset(&by_row[n], 0, sizeof(pack));
    /* The arrays of a strip hold only the columns from its first row on. The last strip is idle. */
    const ptrdiff_t arrays = (2 * columns - PACK * (count - 1)) * count + n;
    const ptrdiff_t packs = arrays + (count + 1) * (ptrdiff_t)(sizeof(strip) / sizeof(pack));
    /* A few axes are quicker one by one. */
    void *const memory = 4 * axes <= n ? NULL : allocate(packs * sizeof(pack));
    if (!memory) {
        any_add_variances(settings, state, variances);
        return;
    }
    pack *next = memset(aligned(memory), 0, (size_t)packs * sizeof(pack));
    strip *const strips = (strip *)(next + arrays);
    for (ptrdiff_t k = 0; k < count; k++) {
        strips[k].u = next - k * PACK;
        strips[k].below = strips[k].u + columns - k * PACK;
        next = strips[k].below + columns;
        copy_strip(n, k * PACK, state, &strips[k], 1);
    }
    strips[count].below = next;
    sweep_strips(n, by_row, strips, &strips[count]);
    for (ptrdiff_t k = 0; k < count; k++) {
        copy_strip(n, k * PACK, state, &strips[k], 0);
    }
    free(memory);
}
