/* The robust start. Nothing can check the first rows, so a rival with the same settings starts
 * after them. It wins, and takes the estimator's place, if the misfit exceeds what its own noise
 * would give by the bar. It loses once it holds a quarter of the estimator's information. Its own
 * start may be spoilt, so two more follow. They would discard more, and each has 8 times the bar.
 */

MFRLS_INNER int MFRLS_(has_rival)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    return MFRLS_USES(settings, MFRLS_WITH_ROBUST) && MFRLS_RARELY(state->contest[MFRLS_BAR] > 0);
}

/* Makes way for a new rival. Its prior rests on this theta, which NULL makes zeros. */
MFRLS_INNER void MFRLS_(call_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                    const MFRLS_T *theta) {
    const int kept = theta ? MFRLS_OUTS(settings) * MFRLS_DIM(settings) : 0;
    for (int i = 0; i < MFRLS_RIVAL(MFRLS_DIM(settings), MFRLS_OUTS(settings)); i++) {
        state->rival[i] = i < kept ? theta[i] : 0;
    }
}

MFRLS_COLD void MFRLS_(swap_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    MFRLS_T *other = state->rival;
#define MFRLS_SWAP(name, length, feature, values, since, tag, working, by)                         \
    MFRLS_IF_##feature(MFRLS_(swap)((working) * (length), state->name, other);, ) other +=         \
        (working) * (length);
    MFRLS_EACH_ARRAY(MFRLS_SWAP, settings)
#undef MFRLS_SWAP
    MFRLS_(swap)(MFRLS_OUTS(settings) + 1, state->noise, other);
}

/* After a tick that was taken during a contest. Returns whether the rival took over. */
MFRLS_COLD int MFRLS_(run_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                 MFRLS_STATE *spare, MFRLS_(samples) samples) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const mfrls_health health = state->health;
    MFRLS_T *const contest = state->contest;
    const MFRLS_T bar = contest[MFRLS_BAR];
    MFRLS_T pivots[MFRLS_ROOM];
    MFRLS_T gains[MFRLS_OUT_ROOM];
    MFRLS_T errors[MFRLS_OUT_ROOM];
    const int sits_out = contest[MFRLS_SKIP] + contest[MFRLS_WAIT] > 0;
    contest[MFRLS_SKIP] = 0;
    if (contest[MFRLS_WAIT] > 0) {
        MFRLS_(call_rival)(settings, state, state->rival);
    }
    if (sits_out) {
        return 0;
    }
    samples.error = samples.count > 1 ? NULL : errors;
    MFRLS_T linear = samples.y[0];
    if (MFRLS_HAS(MFRLS_WITH_FILTERS) && samples.gradient != samples.x) {
        /* The rival has no filters of its own, and fits the model made linear. */
        linear += MFRLS_(dot)(n, samples.gradient, state->theta) -
                  MFRLS_(dot)(n, samples.x, state->theta);
        samples.x = samples.gradient;
        samples.y = &linear;
    }
    MFRLS_(copy)(n, state->d, pivots);
    for (int k = 0; k < outputs; k++) {
        gains[k] = contest[MFRLS_MISFIT + k] / (contest[MFRLS_ROWS] + bar);
    }
    MFRLS_(swap_rival)(settings, state);
    if (state->d[0] <= 0) {
        MFRLS_(return_to_prior)(settings, state);
    }
    const int failed = MFRLS_(transact)(settings, state, spare, &samples) != MFRLS_OK;
    const MFRLS_T rows = failed ? 0 : contest[MFRLS_ROWS] - (MFRLS_T)n;
    int wins = 0;
    int loses = rows >= 2 * MFRLS_RECENT_ERRORS;
    for (int k = 0; 2 * rows >= MFRLS_RECENT_ERRORS && k < outputs; k++) {
        wins |=
            gains[k] > state->error_scale[k] && gains[k] * state->noise[outputs] > state->noise[k];
    }
    for (int i = 0; i < n; i++) {
        loses &= 4 * state->d[i] >= pivots[i];
    }
    state->health = health;
    if (wins) {
        contest[MFRLS_SKIP] = 0;
        mfrls_add_count(&state->health.outliers, 1U);
    } else {
        MFRLS_(swap_rival)(settings, state);
    }
    if (wins || loses || failed) {
        const int is_last = bar >= 64 * MFRLS_FIRST_BAR;
        contest[MFRLS_BAR] = is_last ? 0 : 8 * bar;
        contest[MFRLS_ROWS] = is_last ? 0 : contest[MFRLS_ROWS];
        MFRLS_(call_rival)(settings, state, is_last ? NULL : state->theta);
    }
    return wins;
}
