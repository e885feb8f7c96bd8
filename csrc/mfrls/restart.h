/* Starting a state, and changing it between ticks. */

/* The nearest value that parameter k may take. */
MFRLS_INNER MFRLS_T MFRLS_(allowed)(const MFRLS_SETTINGS *settings, int k, MFRLS_T value) {
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
    return MFRLS_(clip)(settings, k, value);
#else
    (void)settings;
    (void)k;
    return value;
#endif
}

/* Sets all but theta to zero. */
MFRLS_INNER void MFRLS_(clear)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
#define MFRLS_CLEAR(name, length, feature, ...)                                                    \
    MFRLS_IF_##feature(MFRLS_(fill)(MFRLS_AT_LEAST_ONE(length), 0, state->name);, )
    MFRLS_PRIVATE_TABLE(MFRLS_CLEAR, MFRLS_DIM(settings), MFRLS_OUTS(settings),
                        MFRLS_SIZE(settings, LAGS), MFRLS_SIZE(settings, FILTERS),
                        MFRLS_SIZE(settings, JUMPS))
#undef MFRLS_CLEAR
    state->health = mfrls_fresh_health();
    state->history_at = 0;
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        MFRLS_(empty_window)(settings, state);
    }
#endif
}

/* Starts afresh from theta (outputs x N). NULL means zeros, or the bound nearest to zero. */
MFRLS_API mfrls_status MFRLS_(reset)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                     const MFRLS_T *theta) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    for (int at = 0; theta && at < outputs * n; at++) {
        if (!MFRLS_(is_finite)(theta[at])) {
            return MFRLS_BAD_THETA;
        }
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
        if (MFRLS_(outside)(settings, at % n, theta[at])) {
            return MFRLS_BAD_THETA;
        }
#endif
    }
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    MFRLS_T first[MFRLS_ROOM];
    for (int k = 0; k < n; k++) {
        first[k] = theta ? theta[k] : MFRLS_(allowed)(settings, k, 0);
    }
    if (!MFRLS_(filters_are_stable)(settings, first)) {
        return MFRLS_UNSTABLE;
    }
#endif
    for (int at = 0; at < outputs * n; at++) {
        state->theta[at] = theta ? theta[at] : MFRLS_(allowed)(settings, at % n, 0);
    }
    MFRLS_(clear)(settings, state);
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST)) {
        MFRLS_(copy)(outputs * n, state->theta, state->rival);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_LAGS)
    MFRLS_(fill)(MFRLS_SIZE(settings, LAGS), MFRLS_(not_a_number)(), state->past);
#endif
    if (!MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        MFRLS_(return_to_prior)(settings, state);
    }
    return MFRLS_OK;
}

MFRLS_INNER mfrls_status MFRLS_(reopen_using)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                              MFRLS_STATE *spare, const MFRLS_T *variances) {
    const int n = MFRLS_DIM(settings);
    for (int k = 0; variances && k < n; k++) {
        if (!MFRLS_(is_amount)(variances[k])) {
            return MFRLS_BAD_VARIANCE;
        }
    }
    MFRLS_(copy_estimate)(settings, state, spare);
    if (!variances && MFRLS_USES(settings, MFRLS_WITH_DIFFUSE)) {
        MFRLS_(return_to_prior)(settings, spare);
    } else {
        MFRLS_(add_variances)(settings, spare, variances ? variances : settings->prior);
        MFRLS_(apply_cap)(settings, spare);
    }
    if (MFRLS_(collapsed)(n, spare)) {
        return MFRLS_OVERFLOW;
    }
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    /* The large errors that follow a known change are no outliers. */
    MFRLS_(fill)(MFRLS_OUTS(settings) + 2, 0, spare->error_scale);
    MFRLS_(fill)(MFRLS_CONTEST(MFRLS_OUTS(settings)), 0, spare->contest);
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    /* The stages hold equations from before the change. */
    MFRLS_(fill)((int)MFRLS_(stages_of)(settings).noise, 0, spare->prefilter);
#endif
#if MFRLS_IF_MARGINS(1, 0)
    MFRLS_(expect_steps)(settings, state, spare->d);
#endif
    MFRLS_(copy_estimate)(settings, spare, state);
    MFRLS_IF_JUMPS(MFRLS_(close_test)(settings, state);, )
    return MFRLS_OK;
}

/* Takes over a state that ran with these factors, and its rows in this order. Uses up `order`. */
MFRLS_API void MFRLS_(adopt)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, uint16_t *order,
                             const MFRLS_T *factors) {
    int changed = 0;
    for (int i = 0; i < MFRLS_DIM(settings); i++) {
        changed |= order[i] != settings->order[i] ||
                   MFRLS_(to_bits)(factors[i]) != MFRLS_(to_bits)(settings->factor[i]);
    }
    if (changed && MFRLS_(pending)(settings, state) > 0) {
        MFRLS_(enter_ticks)(settings, state, factors, MFRLS_(pending)(settings, state));
    }
#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
    if (!MFRLS_USES(settings, MFRLS_WITH_REST_GUARD)) {
        MFRLS_(fill)(MFRLS_DIM(settings), 0, state->rest_level); /* it would go stale */
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    if (!MFRLS_USES(settings, MFRLS_WITH_PREFILTER)) {
        MFRLS_(fill)(MFRLS_STAGES(MFRLS_DIM(settings), MFRLS_OUTS(settings)), 0, state->prefilter);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    for (int i = 0; i < MFRLS_DIM(settings); i++) {
        if (order[i] != settings->order[i] && state->contest[MFRLS_RIVALS] > 0) {
            MFRLS_(dismiss_rival)(settings, state);
        }
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    if (changed || !MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
        MFRLS_(close_test)(settings, state);
    }
#endif
    MFRLS_(reorder)(settings, state, order);
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    if (!MFRLS_USES(settings, MFRLS_WITH_SWEEPS)) { /* no later tick would add it */
        MFRLS_(add_variances)(settings, state, state->owed);
        MFRLS_(fill)(2 * MFRLS_DIM(settings), 0, state->owed);
    }
#endif
    if (MFRLS_(apply_bounds)(settings, state) != 0) {
        mfrls_add_count(&state->health.projections, 1U);
    }
}

/* Carries a state over from the settings it was running with to others. It keeps R, and theta as
 * far as the new bounds allow. */
MFRLS_API void MFRLS_(switch_settings)(const MFRLS_SETTINGS *from, const MFRLS_SETTINGS *to,
                                       MFRLS_STATE *state) {
    uint16_t order[MFRLS_ROOM];
    for (int i = 0; i < MFRLS_DIM(to); i++) {
        order[i] = from->order[i];
    }
    MFRLS_(adopt)(to, state, order, from->factor);
}
