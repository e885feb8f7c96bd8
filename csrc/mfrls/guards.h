/* The guards against wind-up: each keeps some information where the data bring none. */

MFRLS_INNER int MFRLS_(any_pivot_low)(int n, const MFRLS_T *d, const MFRLS_T *energy) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        if (MFRLS_RARELY(MFRLS_(any_below)(d[i], MFRLS_ROUNDING * energy[i]))) {
            return 1;
        }
    }
    return 0;
}

/* The fastest row is the first or the last. */
MFRLS_INNER int MFRLS_(forgets)(const MFRLS_SETTINGS *settings) {
    const MFRLS_T *factor = settings->factor;
    return MFRLS_(any_below)(factor[0] * factor[MFRLS_DIM(settings) - 1], MFRLS_(splat)(1));
}

/* Sets D to `kept`, except where that is below the floor. There D_i is held, or lifted towards the
 * floor at the rate of forgetting, so the guard never acts with factor 1. Until the estimator has
 * `settled`, small pivots are only the prior, and just the floor for silence applies.
 * Returns whether the guard acted. */
MFRLS_INNER int MFRLS_(fade)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, MFRLS_T *kept,
                             int settled) {
    const int n = MFRLS_DIM(settings);
    int acted = 0;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        state->energy[i] = settings->factor[i] * state->energy[i] + MFRLS_TINY;
    }
#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
    if (MFRLS_USES(settings, MFRLS_WITH_REST_GUARD)) {
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            state->rest_level[i] = settings->factor[0] * state->rest_level[i];
        }
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_DIFFUSE)
    if (MFRLS_USES(settings, MFRLS_WITH_DIFFUSE)) {
        /* Only the floor for silence: diffuse.h does the rest. */
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            state->d[i] = kept[i] + MFRLS_SILENCE;
        }
        return 0;
    }
#endif
    if (MFRLS_(any_pivot_low)(n, kept, state->energy) && MFRLS_(forgets)(settings)) {
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            const MFRLS_T energy = settled ? state->energy[i] : MFRLS_(splat)(MFRLS_TINY);
            const MFRLS_T least = MFRLS_ROUNDING * energy;
            const MFRLS_T lifted = state->d[i] + (1 - settings->factor[i]) * least;
            const MFRLS_T held = MFRLS_(lesser)(least, lifted);
            if (MFRLS_(any_below)(kept[i], held)) {
                kept[i] = MFRLS_(greater)(held, kept[i]);
                acted = 1;
            }
        }
    }
    MFRLS_(copy)(n, kept, state->d);
    return acted;
}

#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
/* Where Q_ij exceeds Q_jj, the cross term of a silent regressor j outlives its own information, and
 * each step of parameter i drags parameter j ever further. So once silence has cost a regressor all
 * but 2^-13 of its energy, beyond what the slowest factor takes, the rest is held.
 * The energy already counts the row x. Returns whether it acted. */
MFRLS_INNER int MFRLS_(guard_rests)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                    const MFRLS_T *x, MFRLS_T weight) {
    const int n = MFRLS_DIM(settings);
    int acted = 0;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const MFRLS_T energy = state->energy[i];
        const MFRLS_T silence = (1 - settings->factor[i]) * energy * MFRLS_C(1.0 / 1024);
        state->rest_level[i] = MFRLS_(if_below)(silence, weight * x[i] * x[i],
                                                energy * MFRLS_C(1.0 / 8192), state->rest_level[i]);
        acted |= MFRLS_(any_below)(energy, state->rest_level[i]);
    }
    for (int i = 0; MFRLS_RARELY(acted) && i < n; i++) {
        const MFRLS_T energy = state->energy[i];
        if (MFRLS_(any_below)(energy, state->rest_level[i])) {
            state->energy[i] = MFRLS_(greater)(state->rest_level[i], energy);
            MFRLS_(absorb_axis)(n, state->d, state->u, i, state->energy[i] - energy);
        }
    }
    return acted;
}
#endif

MFRLS_INNER int MFRLS_(row_of)(const MFRLS_SETTINGS *settings, int parameter) {
    int row = 0;
    while (row + 1 < MFRLS_DIM(settings) && MFRLS_ORDER(settings, row) != parameter) {
        row++;
    }
    return row;
}

/* Brings each variance above its cap down to it, by adding information about that parameter
 * alone. Clipping the diagonal instead could leave the covariance indefinite. */
MFRLS_INNER int MFRLS_(apply_cap)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    int acted = 0;
#if MFRLS_HAS(MFRLS_WITH_CAP)
    const int n = MFRLS_DIM(settings);
    for (int k = 0; MFRLS_USES(settings, MFRLS_WITH_CAP) && k < n; k++) {
        const int row = MFRLS_(row_of)(settings, k);
        const MFRLS_T cap = settings->cap[k];
        MFRLS_T axis[MFRLS_ROOM];
        MFRLS_(set_axis)(n, row, axis);
        const MFRLS_T variance = MFRLS_(variance_along)(n, state->d, state->u, row, axis);
        /* The slack keeps a variance that was just capped from being capped again and again. */
        if (variance * (1 - MFRLS_ROUNDING) > cap) {
            MFRLS_(absorb_axis)(n, state->d, state->u, row, 1 / cap - 1 / variance);
            acted = 1;
        }
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
        acted |= MFRLS_(cap_owed)(settings, state, row, cap - variance);
#endif
    }
#else
    (void)settings;
    (void)state;
#endif
    return acted;
}
