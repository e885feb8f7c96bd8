/* The rows of a window, and digests of them, from which it is fitted again in a time that hardly
 * depends on its length. Nothing here subtracts a row.
 *
 * A digest is the R = U' D U of some rows [x, y], less the rows of U that belong to y. So D ends
 * with the residual sum of squares of each output. Each block of rows has one, each aligned pair of
 * blocks, each aligned pair of those, and so on. A digest is made when its last row comes, and
 * never changes.
 *
 * Rows are named by how far back they are: the latest is 1, and the coming one 0. */

/* Where each part of a digest starts. The window's fit is a digest with more parts. */
typedef struct {
    int columns;
    int rounding; /* by column: the sum of w (what elimination took off it)^2. In the fit, a floor
                   */
    int u;
    int peak; /* by column: the largest D since the last refit. A digest ends here */
    int wear; /* the rounding since then, as a count of plain rotations */
} MFRLS_(parts);

MFRLS_INLINE MFRLS_(parts) MFRLS_(parts_of)(const MFRLS_SETTINGS *settings) {
    MFRLS_(parts) at;
    at.columns = MFRLS_DIM(settings) + MFRLS_OUTS(settings);
    at.rounding = at.columns;
    at.u = 2 * at.columns;
    at.peak = MFRLS_DIGEST(MFRLS_DIM(settings), MFRLS_OUTS(settings));
    at.wear = at.peak + at.columns;
    return at;
}

MFRLS_INLINE uint32_t MFRLS_(block_rows)(const MFRLS_SETTINGS *settings) {
    return (uint32_t)MFRLS_BLOCK(MFRLS_DIM(settings));
}

MFRLS_INLINE uint32_t MFRLS_(slots)(const MFRLS_SETTINGS *settings) {
    return (uint32_t)MFRLS_SLOTS(MFRLS_DIM(settings), MFRLS_SIZE(settings, WINDOW));
}

MFRLS_INLINE uint32_t MFRLS_(slot_of)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                      uint32_t back) {
    const uint32_t slot = state->ring.slot;
    return slot >= back ? slot - back : slot + MFRLS_(slots)(settings) - back;
}

/* x, y and the weight. A host's window of time adds dt. */
MFRLS_INLINE int MFRLS_(row_length)(const MFRLS_SETTINGS *settings) {
    return MFRLS_DIM(settings) + MFRLS_OUTS(settings) + 1 + MFRLS_IS_TIMED(settings);
}

/* Where a row starts in `rows`. */
MFRLS_INLINE ptrdiff_t MFRLS_(row_at)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                      uint32_t back) {
    return (ptrdiff_t)MFRLS_(slot_of)(settings, state, back) * MFRLS_(row_length)(settings);
}

/* Of `span` rows from `back` on. It lies at their middle, so only a row that has left frees it. */
MFRLS_INLINE MFRLS_T *MFRLS_(digest_of)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        uint32_t back, uint32_t span) {
    const uint32_t middle = MFRLS_(slot_of)(settings, state, back - span / 2U);
    const ptrdiff_t place = (ptrdiff_t)(2U * middle / MFRLS_(block_rows)(settings));
    return &state->digests[place * MFRLS_(parts_of)(settings).peak];
}

#ifndef MFRLS_OWN_NUDGE_ROW /* a host may take several entries at once */
/* rotate_row() for a D that grows little, or falls. It adds a small step to each entry, and so
 * rounds a large one, such as a regressor's mean, far less than scaling it would. */
MFRLS_INLINE void MFRLS_(nudge_row)(int n, int i, MFRLS_T *u, MFRLS_T *v, MFRLS_T sine,
                                    MFRLS_T pivot) {
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        v[j] = v[j] - pivot * u[MFRLS_AT(n, i, j)];
        u[MFRLS_AT(n, i, j)] = u[MFRLS_AT(n, i, j)] + sine * v[j];
    }
}
#endif

/* A D that grows by more than this factor takes rotate_row(). */
#define MFRLS_STEEP 4

/* The rotation of rotate_pivot() and rotate_row(), for a row that does not swamp D_i. In this form
 * (Gill, Golub, Murray and Saunders) the next pivot waits for no division. It leaves D_i as it is.
 *     t <- t + weight v_i^2 / D_i,     and the later rows take v with weight / t, which it returns
 */
MFRLS_INLINE MFRLS_T MFRLS_(rotate_digest)(const MFRLS_SETTINGS *settings, MFRLS_T *digest, int i,
                                           MFRLS_T *v, MFRLS_T weight, MFRLS_T *t) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    const MFRLS_T pivot = v[i];
    const MFRLS_T gain = weight * pivot / digest[i];
    const MFRLS_T before = *t;
    *t = before + gain * pivot;
    const MFRLS_T share = 1 / *t;
    if (MFRLS_RARELY(*t > MFRLS_STEEP * before)) {
        MFRLS_(rotate_row)(at.columns, i, &digest[at.u], v, before * share, gain * share, pivot);
    } else {
        MFRLS_(nudge_row)(at.columns, i, &digest[at.u], v, gain * share, pivot);
    }
    return weight * share;
}

/* absorb(), for a digest whose pivots may be zero. The row is zero before `first`. */
MFRLS_API void MFRLS_(digest_row)(const MFRLS_SETTINGS *settings, MFRLS_T *digest, int first,
                                  const MFRLS_T *row, MFRLS_T weight) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    MFRLS_T v[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_T w = weight;
    MFRLS_T t = 1;
    MFRLS_(copy)(at.columns, row, v);
    MFRLS_UNROLL
    for (int i = 0; i < at.columns; i++) {
        if (i >= first && weight > 0) {
            const MFRLS_T pivot = v[i];
            const MFRLS_T grown = digest[i] + w * pivot * pivot;
            digest[at.rounding + i] += w * (row[i] - pivot) * (row[i] - pivot);
            if (i >= MFRLS_DIM(settings)) {
                digest[i] = grown;
            } else if (weight * pivot * pivot < 1024 * digest[i]) {
                w = MFRLS_(rotate_digest)(settings, digest, i, v, weight, &t);
                digest[i] = grown;
            } else if (grown > MFRLS_SILENCE) {
                MFRLS_T sine = pivot;
                const MFRLS_T cosine = MFRLS_(rotate_pivot)(&digest[i], &sine, &w);
                MFRLS_(rotate_row)(at.columns, i, &digest[at.u], v, cosine, sine, pivot);
                weight = w;
                t = 1;
            }
        }
    }
}

/* Row i of a digest's U. With the weight D_i, it stands for its share of the rows. */
MFRLS_INLINE void MFRLS_(unpack_row)(const MFRLS_SETTINGS *settings, const MFRLS_T *digest, int i,
                                     MFRLS_T *row) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    MFRLS_(set_axis)(at.columns, i, row);
    for (int j = i + 1; j < at.columns; j++) {
        row[j] = digest[at.u + MFRLS_AT(at.columns, i, j)];
    }
}

/* Makes `digest` that of the latest `count` rows, from the longest digests of at most `longest`. */
MFRLS_API void MFRLS_(gather_rows)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   uint32_t count, uint32_t longest, MFRLS_T *digest) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    MFRLS_T unpacked[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_(fill)(at.peak, 0, digest);
    for (uint32_t back = count, span = 1U; back > 0U; back -= span) {
        span = 1U;
        for (uint32_t next = MFRLS_(block_rows)(settings);
             next <= back && next <= longest && ((state->ring.taken - back) & (next - 1U)) == 0U;
             next *= 2U) {
            span = next;
        }
        if (span == 1U) {
            const MFRLS_T *row = &state->rows[MFRLS_(row_at)(settings, state, back)];
            MFRLS_(digest_row)(settings, digest, 0, row, row[at.columns]);
            continue;
        }
        const MFRLS_T *part = MFRLS_(digest_of)(settings, state, back, span);
        if (back == count) {
            MFRLS_(copy)(at.peak, part, digest);
            continue;
        }
        for (int i = 0; i < at.columns; i++) {
            digest[at.rounding + i] += part[at.rounding + i];
            if (i < MFRLS_DIM(settings)) {
                MFRLS_(unpack_row)(settings, part, i, unpacked);
                MFRLS_(digest_row)(settings, digest, i, unpacked, part[i]);
            } else {
                digest[i] += part[i];
            }
        }
    }
}

MFRLS_INLINE uint32_t MFRLS_(has_weight)(const MFRLS_SETTINGS *settings, const MFRLS_T *row) {
    return row[MFRLS_(parts_of)(settings).columns] > 0 ? 1U : 0U;
}

/* Takes in the row that was written at 0, and makes the digests that it completes. */
MFRLS_INLINE void MFRLS_(admit_row)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    mfrls_ring *const ring = &state->ring;
    ring->weighed += MFRLS_(has_weight)(settings, &state->rows[MFRLS_(row_at)(settings, state, 0)]);
    ring->slot = ring->slot + 1U < MFRLS_(slots)(settings) ? ring->slot + 1U : 0U;
    ring->taken++;
    ring->held++;
    for (uint32_t span = MFRLS_(block_rows)(settings);
         (ring->taken & (span - 1U)) == 0U && span <= ring->held; span *= 2U) {
        MFRLS_(gather_rows)
        (settings, state, span, span / 2U, MFRLS_(digest_of)(settings, state, span, span));
    }
}

/* Returns the oldest row, which stays readable until the next is written. */
MFRLS_INLINE const MFRLS_T *MFRLS_(release_row)(const MFRLS_SETTINGS *settings,
                                                MFRLS_STATE *state) {
    const MFRLS_T *row = &state->rows[MFRLS_(row_at)(settings, state, state->ring.held)];
    state->ring.weighed -= MFRLS_(has_weight)(settings, row);
    state->ring.held--;
    return row;
}
