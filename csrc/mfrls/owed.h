/* Drift at a bounded cost. Adding one parameter's variance takes a sweep through U, so a tick adds
 * only a few. The others are owed, and the covariance is R^-1 + diag(owed). */

/* variance_along() for the axis of one row, with the drift that is owed to it. */
#define MFRLS_AXIS_VARIANCE(settings, state, n, row, axis)                                         \
    (MFRLS_(variance_along)(n, (state)->d, (state)->u, row, axis)                                  \
         MFRLS_IF_SWEEPS(+MFRLS_(owed_to)(settings, state, row), ))

#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
/* What is owed to the parameter in this row. */
MFRLS_INLINE MFRLS_T MFRLS_(owed_to)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                     int row) {
    return MFRLS_USES(settings, MFRLS_WITH_SWEEPS) ? state->owed[MFRLS_ORDER(settings, row)] : 0;
}

/* One pivot of pay(), where `along` is its row's entry of U on the axis:
 *     total <- total + q D along^2,      D <- D total_before / total
 * Returns the row's share in the rows above it. */
MFRLS_INLINE MFRLS_T MFRLS_(pay_pivot)(MFRLS_T *d, MFRLS_T along, MFRLS_T q, MFRLS_T *total) {
    const MFRLS_T pull = q * along * *d;
    const MFRLS_T before = *total;
    *total = before + pull * along;
    const MFRLS_T inverse = 1 / *total;
    *d = *d * (before * inverse);
    return pull * inverse;
}

#ifndef MFRLS_OWN_SWEEPS
/* Adds q to one diagonal entry of R^-1, as loosen_axis() does. But here no row waits for the
 * division in the one below, which would take most of the time. */
MFRLS_INNER void MFRLS_(pay)(int n, MFRLS_T *d, MFRLS_T *u, int axis, MFRLS_T q) {
    MFRLS_T below[MFRLS_ROOM];
    MFRLS_T total = 1;
    MFRLS_UNROLL
    for (int i = n - 1; i >= 0; i--) {
        below[i] = 0;
        if (i <= axis) {
            const MFRLS_T along = i < axis ? u[MFRLS_AT(n, i, axis)] : 1;
            const MFRLS_T share = MFRLS_(pay_pivot)(&d[i], along, q, &total);
            below[i] = share;
            MFRLS_UNROLL
            for (int j = i + 1; j < n; j++) {
                const MFRLS_T entry = u[MFRLS_AT(n, i, j)] - along * below[j];
                u[MFRLS_AT(n, i, j)] = entry;
                below[j] = below[j] + share * entry;
            }
        }
    }
}
#endif

#if MFRLS_HAS(MFRLS_WITH_DRIFT)
/* owed <- owed + drift. Then pays the parameters with the largest owed_i D_i. That is how far a
 * sweep would loosen row i, in any units, and it grows until the parameter has its turn.
 * A tie goes to the first row. */
MFRLS_INNER void MFRLS_(pay_most_urgent)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T urgency[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const int k = MFRLS_ORDER(settings, i);
        state->owed[k] = state->owed[k] + settings->drift[k];
        urgency[i] = state->owed[k] * state->d[i];
    }
    for (int sweep = 0; sweep < (int)settings->drift_sweeps; sweep++) {
        MFRLS_T most = 0;
        int row = -1;
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            row = urgency[i] > most ? i : row;
            most = MFRLS_(greater)(urgency[i], most);
        }
        if (row < 0) {
            return;
        }
        MFRLS_T *const owed = &state->owed[MFRLS_ORDER(settings, row)];
        urgency[row] = 0;
        MFRLS_(pay)(n, state->d, state->u, row, *owed);
        *owed = 0;
    }
}
#endif

/* Drops what is owed to this row beyond the room under its cap. Returns whether there was any. */
MFRLS_INNER int MFRLS_(cap_owed)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, int row,
                                 MFRLS_T room) {
    const MFRLS_T allowed = MFRLS_(greater)(room, 0);
    const int exceeds = MFRLS_(owed_to)(settings, state, row) > allowed;
    if (exceeds) {
        state->owed[MFRLS_ORDER(settings, row)] = allowed;
    }
    return exceeds;
}
#endif
