/* The information that an estimator starts with. */

/* Drops all that the data have told of R, and keeps theta. */
MFRLS_INNER void MFRLS_(return_to_prior)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int n = MFRLS_DIM(settings);
    for (int i = 0; i < n; i++) {
        state->d[i] = 1 / settings->prior[settings->order[i]];
    }
    MFRLS_(fill)(MFRLS_PAIRS(n), 0, state->u);
    MFRLS_(fill)(n, 0, state->energy);
#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
    MFRLS_(fill)(n, 0, state->rest_level);
#endif
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    MFRLS_(fill)(n, 0, state->owed);
#endif
    MFRLS_(apply_cap)(settings, state);
}
