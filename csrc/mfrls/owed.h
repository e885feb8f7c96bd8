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

#if MFRLS_HAS(MFRLS_WITH_DRIFT)
/* owed <- owed + drift. Then moves to `due` the variances with the largest owed_i D_i. That is how
 * far a sweep would loosen row i, in any units, and it grows until the parameter has its turn.
 * A tie goes to the first row. */
MFRLS_INNER void MFRLS_(find_due)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                  MFRLS_T *due) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T urgency[MFRLS_ROOM];
    for (int i = 0; i < n; i++) {
        const int k = MFRLS_ORDER(settings, i);
        const MFRLS_T owed = state->owed[k] + settings->drift[k];
        state->owed[k] = owed;
        urgency[i] = owed > 0 ? owed * state->d[i] : -1;
        due[k] = 0;
    }
    for (int sweep = 0; sweep < (int)settings->drift_sweeps; sweep++) {
        MFRLS_T most = -1;
        int row = -1;
        for (int i = 0; i < n; i++) {
            if (urgency[i] > most) {
                most = urgency[i];
                row = i;
            }
        }
        if (row < 0) {
            return;
        }
        const int k = MFRLS_ORDER(settings, row);
        due[k] = state->owed[k];
        state->owed[k] = 0;
        urgency[row] = -1;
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
