/* The robust start. Nothing can check the first rows, so a rival with the same settings starts
 * after them. It takes the estimator's place if it fits clearly better, and otherwise has lost once
 * it holds a quarter of the estimator's information. */

/* Clearly: by this many of its variances. Slow noise often passes a lower bar. */
#define MFRLS_BAR 200

MFRLS_INNER int MFRLS_(has_rival)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    return MFRLS_USES(settings, MFRLS_WITH_ROBUST) &&
           MFRLS_RARELY(state->contest[MFRLS_RIVALS] > 0);
}

/* Makes way for the next rival, and after the last drops the first theta too. */
MFRLS_INNER void MFRLS_(dismiss_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int outputs = MFRLS_OUTS(settings);
    const int kept = state->contest[MFRLS_RIVALS] > 0 ? outputs * MFRLS_DIM(settings) : 0;
    MFRLS_(fill)(MFRLS_RIVAL(MFRLS_DIM(settings), outputs) - kept, 0, &state->rival[kept]);
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    MFRLS_(fill)(MFRLS_STAGES(MFRLS_DIM(settings), outputs), 0, state->rival_prefilter);
#endif
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    MFRLS_(fill)(MFRLS_DIM(settings), 0, &state->owed[MFRLS_DIM(settings)]);
#endif
    state->contest[MFRLS_ROWS] = state->contest[MFRLS_SKIP] = 0;
    for (int k = 0; k < outputs; k++) {
        /* Slow noise alone could make the earlier rows cost this much. */
        state->contest[MFRLS_MISFIT + k] = -2 * state->noise[outputs] * state->error_scale[k];
    }
}

MFRLS_INNER int MFRLS_(has_heard)(const MFRLS_STATE *state, int row) {
    return state->energy[row] > MFRLS_TINY / MFRLS_EPSILON;
}

MFRLS_COLD void MFRLS_(swap_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    int end = MFRLS_OUTS(settings) * MFRLS_DIM(settings);
#define MFRLS_SWAP(name, length, feature, values, since, tag, working, by)                         \
    if (working) {                                                                                 \
        end += (length);                                                                           \
        MFRLS_IF_##feature(MFRLS_(swap)(length, state->name, &state->rival[end - (length)]);, )    \
    }
    MFRLS_EACH_ARRAY(MFRLS_SWAP, settings)
#undef MFRLS_SWAP
    MFRLS_(swap)(MFRLS_OUTS(settings) + 1, state->noise, &state->rival[end]);
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    MFRLS_(swap)(MFRLS_DIM(settings), state->owed, &state->owed[MFRLS_DIM(settings)]);
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    MFRLS_(swap)
    (MFRLS_STAGES(MFRLS_DIM(settings), MFRLS_OUTS(settings)), state->prefilter,
     state->rival_prefilter);
#endif
}

/* One copy of the tick, for the estimator and its rival. */
MFRLS_API mfrls_status MFRLS_(shared_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           MFRLS_STATE *spare, const MFRLS_(samples) * samples) {
    return MFRLS_(transact)(settings, state, spare, samples);
}

/* After a tick that was taken during a contest. Returns whether the rival took over. */
MFRLS_COLD int MFRLS_(run_rival)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                 MFRLS_STATE *spare, const MFRLS_(samples) * tick) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const mfrls_health health = state->health;
    MFRLS_T *const contest = state->contest;
    const MFRLS_T rivals = contest[MFRLS_RIVALS];
    if (contest[MFRLS_WAIT] > 0) {
        MFRLS_(dismiss_rival)(settings, state);
    }
    if (contest[MFRLS_WAIT] + contest[MFRLS_SKIP] > 0) {
        contest[MFRLS_SKIP] = 0;
        return 0;
    }
    const MFRLS_T *x = tick->gradient;
    const MFRLS_T *y = tick->y;
#if MFRLS_HAS(MFRLS_WITH_FILTERS) /* it has none of its own, and fits the model made linear */
    const MFRLS_T linear =
        *y - MFRLS_(dot)(n, tick->x, state->theta) + MFRLS_(dot)(n, x, state->theta);
    y = x != tick->x ? &linear : y;
#endif
    MFRLS_T pivots[MFRLS_ROOM], errors[MFRLS_OUT_ROOM], has_changed[MFRLS_OUT_ROOM];
    MFRLS_T lately[MFRLS_OUT_ROOM], overall[MFRLS_OUT_ROOM], ranges[MFRLS_OUT_ROOM];
    const MFRLS_(samples)
        samples = {tick->count, x, x, y, tick->weight, tick->count > 1 ? NULL : errors};
    for (int i = 0; i < n; i++) {
        pivots[i] = MFRLS_(has_heard)(state, i) ? state->d[i] : 0;
    }
    /* The variances that the rival must beat, on the rows since it started and on all. */
    for (int k = 0; k < outputs; k++) {
        lately[k] = contest[MFRLS_MISFIT + k] / (contest[MFRLS_ROWS] + MFRLS_BAR);
        overall[k] = state->noise[k] / (8 * state->noise[outputs] + MFRLS_BAR);
        has_changed[k] = state->readings[outputs + k];
        ranges[k] = state->readings[3 * outputs + k] - state->readings[2 * outputs + k];
    }
    MFRLS_(swap_rival)(settings, state);
    if (state->d[0] <= 0) { /* its first tick */
        MFRLS_(copy)(outputs * n, state->rival, state->theta);
        MFRLS_(copy)(outputs, has_changed, &state->readings[outputs]);
        MFRLS_(return_to_prior)(settings, state);
    }
    MFRLS_IF_JUMPS(MFRLS_(pause_test)(settings, state, 1);, )
    const int failed = MFRLS_(shared_tick)(settings, state, spare, &samples) != MFRLS_OK;
    MFRLS_IF_JUMPS(MFRLS_(pause_test)(settings, state, 0);, )
    const MFRLS_T rows = failed ? 0 : contest[MFRLS_ROWS];
    int holds_enough = 1;
    int wins = 0;
    for (int i = 0; i < n; i++) {
        holds_enough &= 4 * state->d[i] >= pivots[i];
    }
    for (int k = 0; 2 * rows >= MFRLS_HEAD_START && k < outputs; k++) {
        const MFRLS_T noise = state->noise[k] / state->noise[outputs];
        const MFRLS_T own = MFRLS_(greater)(noise, state->error_scale[k]);
        const MFRLS_T range = state->readings[3 * outputs + k] - state->readings[2 * outputs + k];
        /* A bad x shows in the rows since, unless those are a rest. A bad y shows in its own. */
        wins |=
            (lately[k] > own && 4 * range >= 3 * ranges[k]) || (holds_enough && overall[k] > own);
    }
    const int loses = failed || (holds_enough && rows >= 2 * MFRLS_HEAD_START);
    state->health = health;
    mfrls_add_count(&state->health.outliers, (uint32_t)wins);
    /* A parameter whose regressor the winner has not heard keeps the loser's value. */
    for (int i = 0; wins && i < n; i++) {
        for (int k = 0; !MFRLS_(has_heard)(state, i) && k < outputs; k++) {
            const int at = k * n + MFRLS_ORDER(settings, i);
            state->theta[at] = state->rival[outputs * n + at];
        }
    }
    if (!wins) {
        MFRLS_(swap_rival)(settings, state);
    }
#if MFRLS_IF_MARGINS(1, 0) /* whose evidence is that of the loser */
    MFRLS_(fill)(wins * n, 0, &state->movement[MFRLS_(ledger_of)(settings).evidence]);
#endif
    MFRLS_IF_JUMPS(
        if (wins) {
            MFRLS_(close_test)
            (settings, state);
        }, )
    if (wins || loses) {
        contest[MFRLS_RIVALS] = rivals - 1;
        MFRLS_(dismiss_rival)(settings, state);
    }
    return wins;
}
