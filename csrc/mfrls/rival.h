/* The robust start. Nothing can check the first rows, so a rival with the same settings starts
 * after them, and learns only rows whose errors are usual. If it fits clearly better, it takes the
 * estimator's place, and gets a rival of its own. Otherwise the contest ends once it has half of
 * the estimator's information, since the first rows then no longer rule. */

/* Clearly better: by this many of its own noise variances, which is Chow's test at 14 deviations.
 * Coloured noise often passes a lower one. */
#define MFRLS_CLEAR_GAIN 200

/* Exchanges the estimate with the rival's. */
MFRLS_COLD void MFRLS_(swap_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    MFRLS_T *other = state->rival;
#define MFRLS_SWAP(name, length, feature, values, since, tag, working, by)                         \
    MFRLS_IF_##feature(MFRLS_(swap)((working) > 0 ? (length) : 0, state->name, other);, )          \
        other += (working) > 0 ? (length) : 0;
    MFRLS_EACH_ARRAY(MFRLS_SWAP, settings)
#undef MFRLS_SWAP
    MFRLS_(swap)(MFRLS_OUTS(settings) + 1, state->noise, other);
}

/* It keeps only its theta, on which its prior rests. */
MFRLS_INNER void MFRLS_(restart_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int kept = MFRLS_OUTS(settings) * MFRLS_DIM(settings);
    MFRLS_(fill)(MFRLS_RIVAL(MFRLS_DIM(settings), MFRLS_OUTS(settings)) - kept, 0, &state->rival[kept]);
}

/* Lets the rival, which `state` now holds, learn the tick. Returns whether it could. */
MFRLS_INNER int MFRLS_(teach_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                    MFRLS_STATE *spare, MFRLS_(samples) samples) {
    const mfrls_health health = state->health;
    MFRLS_T error[MFRLS_OUT_ROOM];
    samples.error = samples.count > 1 ? NULL : error;
    if (state->d[0] <= 0) {
        MFRLS_(return_to_prior)(settings, state);
    }
    const mfrls_status status = MFRLS_(transact)(settings, state, spare, &samples);
    state->health = health;
    return status == MFRLS_OK;
}

/* After a tick that was taken while there is a contest. Returns whether the rival took over. */
MFRLS_COLD int MFRLS_(run_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                  MFRLS_STATE *spare, MFRLS_(samples) samples) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const int length = MFRLS_RIVAL(n, outputs);
    const MFRLS_(contest) contest = MFRLS_(contest_of)(settings, state);
    const int skips = *contest.skip > 0;
    *contest.skip = 0;
    if (*contest.wait > 0) {
        MFRLS_(restart_rival)(settings, state);
    }
    if (*contest.wait > 0 || skips) {
        return 0;
    }
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    MFRLS_T linear = 0;
    if (samples.gradient != samples.x) {
        /* The rival has no filters of its own, and fits the model made linear. */
        linear = samples.y[0] - MFRLS_(dot)(n, samples.x, state->theta) +
                 MFRLS_(dot)(n, samples.gradient, state->theta);
        samples.x = samples.gradient;
        samples.y = &linear;
    }
#endif
    MFRLS_T pivots[MFRLS_ROOM];
    MFRLS_T misfit[MFRLS_OUT_ROOM];
    const MFRLS_T allowed = *contest.rows + MFRLS_CLEAR_GAIN;
    MFRLS_(copy)(n, state->d, pivots);
    MFRLS_(copy)(outputs, contest.misfit, misfit);
    MFRLS_(swap_rival)(settings, state);
    const int learned = MFRLS_(teach_rival)(settings, state, spare, samples);
    /* Its variances need some rows, and the more, the longer it took to settle. */
    const MFRLS_T rows = learned ? *contest.rows - (MFRLS_T)n : 0;
    int wins = 0;
    int ends = !learned || rows > 2 * MFRLS_RECENT_ERRORS;
    for (int k = 0; 2 * rows > MFRLS_RECENT_ERRORS && k < outputs; k++) {
        wins |= misfit[k] > allowed * state->error_scale[k] &&
                misfit[k] * state->noise[outputs] > allowed * state->noise[k];
    }
    for (int i = 0; learned && i < n; i++) {
        ends &= 2 * state->d[i] >= pivots[i];
    }
    if (wins) {
        MFRLS_(fill)(length, 0, state->rival);
        MFRLS_(copy)(outputs * n, state->theta, state->rival);
        *contest.skip = 0;
        mfrls_add_count(&state->health.outliers, 1U);
        return 1;
    }
    MFRLS_(swap_rival)(settings, state);
    if (ends) {
        MFRLS_(fill)(length, 0, state->rival);
        MFRLS_(fill)(outputs + 1, 0, state->contest);
    }
    return 0;
}

MFRLS_INNER int MFRLS_(has_rival)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    return MFRLS_USES(settings, MFRLS_WITH_ROBUST) &&
           MFRLS_RARELY(state->contest[MFRLS_OUTS(settings)] > 0);
}

#undef MFRLS_CLEAR_GAIN
