/* Least squares on the latest rows. Each tick rotates the new row into the fit, and the oldest out
 * with its weight negated. When that has cost too many digits, the fit is made again from the ring.
 *
 * A pivot at or under its floor is rounding error: that regressor is silent, or repeats earlier
 * ones. Its parameter is held where it was, and its row of U is zero. */
#include "ring.h"

/* A pivot that has fallen to this share of its peak has cancelled too many digits. */
#define MFRLS_DEEPEST_FALL MFRLS_C(0.125)
/* The wear that is allowed, for each row in a block. */
#define MFRLS_MOST_WEAR MFRLS_PICK(4, 64)
/* Rounding leaves under this share of what elimination takes off a column, squared. */
#define MFRLS_LEFTOVER (1024 * MFRLS_EPSILON * MFRLS_EPSILON)

/* Fits the rows afresh, and finds the floors. A column also inherits the rounding of earlier ones:
 *     floor_i = LEFTOVER (rounding_i + the sum of rounding_j U_ji^2) */
MFRLS_INNER void MFRLS_(refit)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    MFRLS_T *const fit = state->fit;
    MFRLS_T *const inherited = &fit[at.peak];
    MFRLS_T row[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_(gather_rows)(settings, state, state->ring.held, state->ring.held, fit);
    MFRLS_(fill)(at.columns + 1, 0, inherited);
    for (int i = 0; i < at.columns; i++) {
        const MFRLS_T own = MFRLS_LEFTOVER * fit[at.rounding + i];
        /* A residual sum counts however small it is. */
        fit[at.rounding + i] = (i < MFRLS_DIM(settings) ? own + inherited[i] : 0) + MFRLS_SILENCE;
        fit[at.peak + i] = fit[i];
        if (i < MFRLS_DIM(settings)) {
            MFRLS_(unpack_row)(settings, fit, i, row);
            if (fit[i] > fit[at.rounding + i]) {
                for (int j = i + 1; j < at.columns; j++) {
                    inherited[j] += own * row[j] * row[j];
                }
            } else {
                /* What its row knew of the later columns goes back to them. */
                MFRLS_(digest_row)(settings, fit, i + 1, row, fit[i]);
                MFRLS_(fill)(at.columns - i - 1, 0, &fit[at.u + MFRLS_AT(at.columns, i, i + 1)]);
                fit[i] = 0;
            }
        }
    }
}

/* A row on its way through the fit, with the t of rotate_digest() and the weight it has left. */
typedef struct {
    MFRLS_T weight, left, t;
} MFRLS_(passage);

/* Rotates v through row i of the fit. Returns 0 if the fit must be made again. */
MFRLS_INLINE int MFRLS_(pass_pivot)(const MFRLS_SETTINGS *settings, MFRLS_T *fit, int i, MFRLS_T *v,
                                    MFRLS_(passage) * row) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    const MFRLS_T pivot = v[i];
    const MFRLS_T grown = fit[i] + row->left * pivot * pivot;
    const MFRLS_T least = fit[at.rounding + i];
    const MFRLS_T peak = fit[at.peak + i];
    if (fit[i] <= least) {
        fit[i] = MFRLS_(greater)(grown, 0);
        return !(grown > least);
    }
    if (MFRLS_RARELY(grown < MFRLS_DEEPEST_FALL * peak || grown <= least)) {
        return 0;
    }
    fit[at.peak + i] = MFRLS_(greater)(grown, peak);
    if (i < MFRLS_DIM(settings)) {
        row->left = MFRLS_(rotate_digest)(settings, fit, i, v, row->weight, &row->t);
    }
    fit[i] = grown;
    return 1;
}

/* Taking out a row of leverage h magnifies rounding by 1 / t = 1 / (1 - h). The last term is for a
 * row that swamps the fit. Returns 0 if the fit is worn out. */
MFRLS_INLINE int MFRLS_(add_wear)(const MFRLS_SETTINGS *settings, MFRLS_T *fit,
                                  const MFRLS_(passage) * row) {
    MFRLS_T *const wear = &fit[MFRLS_(parts_of)(settings).wear];
    *wear += (row->weight < 0 ? 1 / (row->t * row->t) : 1) + MFRLS_EPSILON * row->t;
    return *wear < MFRLS_MOST_WEAR * (MFRLS_T)MFRLS_(block_rows)(settings);
}

/* R <- R + w r r', for a weight of either sign. Returns 0 if the fit must be made again. */
MFRLS_INLINE int MFRLS_(rotate_fit)(const MFRLS_SETTINGS *settings, MFRLS_T *fit,
                                    const MFRLS_T *row, MFRLS_T weight) {
    const int columns = MFRLS_(parts_of)(settings).columns;
    MFRLS_T v[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_(passage) passage = {weight, weight, 1};
    MFRLS_(copy)(columns, row, v);
    MFRLS_UNROLL
    for (int i = 0; i < columns; i++) {
        if (!MFRLS_(pass_pivot)(settings, fit, i, v, &passage)) {
            return 0;
        }
    }
    return MFRLS_(add_wear)(settings, fit, &passage);
}

#ifdef MFRLS_OWN_EXCHANGE /* a host may rotate a row in and another out in one pass */
#include MFRLS_OWN_EXCHANGE
#endif

/* U theta = the column of each y. Returns 0 if a theta would be too large to predict with. */
MFRLS_INLINE int MFRLS_(solve_fit)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    const int n = MFRLS_DIM(settings);
    const MFRLS_T *const fit = state->fit;
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        MFRLS_T *const kept = &state->theta[(ptrdiff_t)output * n];
        MFRLS_T theta[MFRLS_ROOM];
        MFRLS_T total = fit[n + output];
        MFRLS_UNROLL
        for (int i = n - 1; i >= 0; i--) {
            theta[i] = kept[i];
            if (fit[i] > fit[at.rounding + i]) {
                MFRLS_T sum = fit[at.u + MFRLS_AT(at.columns, i, n + output)];
                MFRLS_UNROLL
                for (int j = n - 1; j > i; j--) {
                    sum = sum - fit[at.u + MFRLS_AT(at.columns, i, j)] * theta[j];
                }
                theta[i] = sum;
                total += sum * MFRLS_C(1e9);
            }
        }
        if (MFRLS_RARELY(!MFRLS_(is_finite)(total))) {
            return 0;
        }
        MFRLS_(copy)(n, theta, kept);
    }
    return 1;
}

/* Rows of wildly different sizes can overflow together. To refuse the tick would keep them in the
 * window for good. So it settles nothing, and is worn out, until one of them has left. */
MFRLS_API void MFRLS_(solve_afresh)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    MFRLS_T total = 0;
    MFRLS_(refit)(settings, state);
    for (int i = 0; i < at.wear; i++) {
        total += state->fit[i];
    }
    if (!MFRLS_(is_finite)(total) || !MFRLS_(solve_fit)(settings, state)) {
        MFRLS_(fill)(at.wear, 0, state->fit);
        MFRLS_(fill)(at.columns, MFRLS_SILENCE, &state->fit[at.rounding]);
        state->fit[at.wear] = MFRLS_LARGEST;
    }
}

/* Gives the rest of the core the fit's R and noise. A held parameter has only its floor, as a
 * prior, and `energy` holds the floors for informed(). */
MFRLS_INNER void MFRLS_(publish_fit)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(parts) at = MFRLS_(parts_of)(settings);
    const int n = MFRLS_DIM(settings);
    const MFRLS_T *const fit = state->fit;
    MFRLS_T spare_rows = fit[at.wear] < MFRLS_LARGEST ? (MFRLS_T)state->ring.weighed : 0;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        state->energy[i] = fit[at.rounding + i];
        state->d[i] = MFRLS_(greater)(fit[i], state->energy[i]);
        spare_rows -= fit[i] > state->energy[i] ? MFRLS_C(1) : MFRLS_C(0);
        MFRLS_UNROLL
        for (int j = i + 1; j < n; j++) {
            state->u[MFRLS_AT(n, i, j)] = fit[at.u + MFRLS_AT(at.columns, i, j)];
        }
    }
    for (int k = 0; k < MFRLS_OUTS(settings); k++) {
        state->noise[k] = spare_rows > 0 ? fit[n + k] : 0;
    }
    state->noise[MFRLS_OUTS(settings)] = MFRLS_(greater)(spare_rows, 0);
}

/* Outside a tick: lets all but `count` rows leave. */
MFRLS_API void MFRLS_(keep_latest)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   uint32_t count) {
    while (state->ring.held > count) {
        (void)MFRLS_(release_row)(settings, state);
    }
    MFRLS_(solve_afresh)(settings, state);
    MFRLS_(publish_fit)(settings, state);
}

MFRLS_INNER void MFRLS_(empty_window)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const mfrls_ring empty = {0, 0, 0, 0};
    state->ring = empty;
    MFRLS_(keep_latest)(settings, state, 0);
}

/* Writes the coming row, or returns 0 if a window of such rows would overflow. */
MFRLS_INLINE int MFRLS_(write_row)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                   const MFRLS_(samples) * samples, MFRLS_T weight, MFRLS_T *row) {
    const int n = MFRLS_DIM(settings);
    const int columns = MFRLS_(parts_of)(settings).columns;
    MFRLS_T size = 0;
    MFRLS_UNROLL
    for (int i = 0; i < columns; i++) {
        const MFRLS_T value = i < n ? samples->x[i] : samples->y[i - n];
        size += weight > 0 ? weight * value * value : 0;
    }
    if (MFRLS_RARELY(!MFRLS_(is_finite)(size * 64 * (MFRLS_T)(state->ring.held + 1U)))) {
        return 0;
    }
    MFRLS_UNROLL
    for (int i = 0; i < columns; i++) {
        const MFRLS_T value = i < n ? samples->x[i] : samples->y[i - n];
        row[i] = weight > 0 ? value : 0;
    }
    row[columns] = weight;
    return 1;
}

#if MFRLS_IF_MARGINS(1, 0)
/* Theta moves as under a memory of half the window. A row that took most of a residual sum with it,
 * far more than chance allows, also takes the evidence that it has spoilt. */
MFRLS_INLINE void MFRLS_(enter_departures)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           uint32_t leaving, const MFRLS_T *sums_before) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int n = MFRLS_DIM(settings);
    const MFRLS_T spare_rows = (MFRLS_T)state->ring.weighed - (MFRLS_T)n;
    state->movement[at.lost] +=
        (MFRLS_T)(2U * leaving) / (MFRLS_T)(state->ring.held + leaving - 1U);
    for (int k = 0; k < MFRLS_OUTS(settings); k++) {
        if (MFRLS_RARELY(spare_rows * sums_before[k] > (2 * spare_rows + 64) * state->fit[n + k])) {
            MFRLS_(fill)
            (MFRLS_LEDGER(n, MFRLS_OUTS(settings)) - (int)at.information, 0,
             &state->movement[at.information]);
        }
    }
}
#endif

/* A tick, in which at least `expired` rows leave. A missing sample takes its place with no weight.
 * A refusal comes before any change. It leaves publish_fit() and the reviews to its caller. */
MFRLS_INLINE mfrls_status MFRLS_(slide)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        const MFRLS_(samples) * samples, MFRLS_T dt,
                                        uint32_t expired) {
    const int columns = MFRLS_(parts_of)(settings).columns;
    mfrls_health events = mfrls_fresh_health();
    if (samples->count > 1 || !MFRLS_(is_amount)(dt)) {
        return samples->count > 1 ? MFRLS_BAD_WINDOW : MFRLS_BAD_DT;
    }
    const mfrls_status status = MFRLS_(screen)(settings, state->theta, samples, &events);
    if (status > MFRLS_MISSING) {
        return status;
    }
    events.updates = status == MFRLS_OK ? 1U : 0U;
    if (MFRLS_(is_idle)(dt, 1, samples->weight)) {
        mfrls_add_health(&state->health, &events);
        return status;
    }
    const MFRLS_T given = samples->weight ? samples->weight[0] : 1;
    const MFRLS_T weight = status == MFRLS_OK ? given : 0;
    MFRLS_T *const row = &state->rows[MFRLS_(row_at)(settings, state, 0)];
    if (!MFRLS_(write_row)(settings, state, samples, weight, row)) {
        return MFRLS_OVERFLOW;
    }
#if MFRLS_IF_MARGINS(1, 0)
    MFRLS_T sums_before[MFRLS_OUT_ROOM];
    MFRLS_(copy)(MFRLS_OUTS(settings), &state->fit[MFRLS_DIM(settings)], sums_before);
#endif
    uint32_t leaving = 0;
#ifdef MFRLS_OWN_EXCHANGE
    int is_sound = MFRLS_(exchange_rows)(settings, state, row, expired, &leaving);
#else
    int is_sound = weight <= 0 || MFRLS_(rotate_fit)(settings, state->fit, row, weight);
#endif
    for (; leaving < expired || state->ring.held >= settings->window; leaving++) {
        const MFRLS_T *old = MFRLS_(release_row)(settings, state);
        if (is_sound && old[columns] > 0) {
            is_sound = MFRLS_(rotate_fit)(settings, state->fit, old, -old[columns]);
        }
    }
    MFRLS_(admit_row)(settings, state);
    if (MFRLS_RARELY(!is_sound || !MFRLS_(solve_fit)(settings, state))) {
        MFRLS_(solve_afresh)(settings, state);
    }
#if MFRLS_IF_MARGINS(1, 0)
    if (leaving > 0U) {
        MFRLS_(enter_departures)(settings, state, leaving, sums_before);
    }
#endif
    mfrls_add_health(&state->health, &events);
    return status;
}
