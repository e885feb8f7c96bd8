/* The verdict on the test of jump_test.h, after each tick, and the correction that follows it. */
#include "blame.h"

/* A jump explains this many noise variances: it stands six deviations out. */
#define MFRLS_JUMP_BAR 36
/* In rows beyond one for each parameter: the shortest test, how long one waits to tell parameters
 * apart, and the longest. */
#define MFRLS_SHORTEST_TEST 3
#define MFRLS_PATIENCE 40
#define MFRLS_LONGEST_TEST 100
/* Stamps count rows, the skipped ones too, modulo a number that float holds. */
#define MFRLS_STAMPS 0x100000U

/* The jumps that have been found since the last reset. In float the count stops at 2^24. */
MFRLS_API uint32_t MFRLS_(jumps)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    const MFRLS_T count = MFRLS_(jump_count)(settings, state);
    return (uint32_t)MFRLS_(lesser)(MFRLS_(greater)(count, 0), MFRLS_C(4e9));
}

/* How far the latest one moved this parameter: 0 if it was not blamed. */
MFRLS_API MFRLS_T MFRLS_(jump_size)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                    int output, int parameter) {
    const int n = MFRLS_DIM(settings);
    if (parameter < 0 || parameter >= n || output < 0 || output >= MFRLS_OUTS(settings)) {
        return MFRLS_(not_a_number)();
    }
    return state
        ->jump_test[MFRLS_(jump_places_of)(settings).sizes + (ptrdiff_t)output * n + parameter];
}

/* Whether the blamed parameters explain too much of one column's errors for any size of noise, so
 * that this is no burst of it: the likelihood ratio, (misfit / all)^(spare rows), is under 1e-7. */
MFRLS_INLINE int MFRLS_(is_no_burst)(const MFRLS_(blame) * blame, int column, MFRLS_T rows) {
    const MFRLS_T misfit = MFRLS_(squares_in)(blame->m, blame->d, column, blame->kept, blame->m);
    const MFRLS_T share = misfit / MFRLS_(squares_in)(blame->m, blame->d, column, 0, blame->m);
    MFRLS_T ratio = 1;
    for (int k = blame->kept; (MFRLS_T)k < rows && ratio > MFRLS_C(1e-7); k++) {
        ratio *= share;
    }
    return ratio <= MFRLS_C(1e-7);
}

/* Whether the errors have lasted long enough to blame the parameters from place `first` on. Two or
 * three rows may be a glitch, which only a parameter that forgets within the test can afford to
 * follow. */
MFRLS_INLINE int MFRLS_(has_lasted)(const MFRLS_SETTINGS *settings, const MFRLS_T *test,
                                    const MFRLS_(blame) * blame, int first, int output) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    int are_quick = 1;
    for (int j = first; j < blame->kept; j++) {
        are_quick &= blame->speeds[blame->order[j]] * test[at.rows] * test[at.rows] > 1;
    }
    return are_quick || test[at.squares + output] > 3 * test[at.largest + output];
}

/* v, by back substitution. */
MFRLS_INLINE void MFRLS_(record_sizes)(int n, const MFRLS_(blame) * blame, int first,
                                       MFRLS_T *sizes) {
    const int m = blame->m;
    MFRLS_(fill)((m - n) * n, 0, sizes);
    for (int column = n; column < m; column++, sizes += n) {
        for (int j = blame->kept - 1; j >= first; j--) {
            MFRLS_T v = blame->d[m + MFRLS_AT(m, j, column)];
            for (int l = j + 1; l < blame->kept; l++) {
                v -= blame->d[m + MFRLS_AT(m, j, l)] * sizes[(int)blame->order[l]];
            }
            sizes[(int)blame->order[j]] = v;
        }
    }
}

/* With the columns of G and the information C of the blamed parameters from place `first` on:
 *     theta <- theta + G v,      R^-1 <- R^-1 + G C^-1 G'
 * which is what reopening just those at the test's first row would have given by now.
 * Returns 0, with theta and R as they were, if that would overflow. */
MFRLS_INLINE int MFRLS_(correct)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                 const MFRLS_(blame) * blame, int first) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int m = blame->m;
    const MFRLS_T *const u = &blame->d[m];
    MFRLS_T *const lacking = &state->jump_test[at.lacking];
    MFRLS_T column[MFRLS_ROOM];
    MFRLS_T size = 0;
    /* G <- G U^-1 gives columns whose coefficients are independent. */
    for (int j = first; j < blame->kept; j++) {
        MFRLS_T *const own = &lacking[(ptrdiff_t)blame->order[j] * n];
        for (int i = 0; i < n; i++) {
            for (int l = first; l < j; l++) {
                own[i] -= u[MFRLS_AT(m, l, j)] * lacking[(int)blame->order[l] * n + i];
            }
            size += own[i] * (state->energy[i] + state->d[i]) * (own[i] / blame->d[j]);
            for (int k = n; k < m; k++) {
                const MFRLS_T step = own[i] * u[MFRLS_AT(m, j, k)];
                size += MFRLS_(greater)(-step, step);
            }
        }
    }
    if (!MFRLS_(is_finite)(size / MFRLS_EPSILON)) {
        MFRLS_(fill)(n * n, 0, lacking);
        return 0;
    }
    MFRLS_(record_sizes)(n, blame, first, &state->jump_test[at.sizes]);
    /* With filters that regression is only roughly linear, and a step by it can lead far astray.
     * So such a model starts anew from where it stands. */
    if (MFRLS_SIZE(settings, FILTERS) > 0) {
        MFRLS_(return_to_prior)(settings, state);
        return 1;
    }
    for (int j = blame->kept - 1; j >= first; j--) {
        MFRLS_(copy)(n, &lacking[(ptrdiff_t)blame->order[j] * n], column);
        for (int output = 0; output < m - n; output++) {
            for (int i = 0; i < n; i++) {
                state->theta[output * n + (int)settings->order[i]] +=
                    column[i] * u[MFRLS_AT(m, j, n + output)];
            }
        }
        MFRLS_(multiply)(n, state->u, column);
        MFRLS_(loosen)
        (n, state->d, state->u, n - 1, column, state->jump_test[at.doubt] / blame->d[j]);
    }
    MFRLS_(apply_cap)(settings, state);
    MFRLS_(apply_bounds)(settings, state);
    return 1;
}

/* Takes the errors of the jump out of all that measures the noise. The colour keeps them, so that
 * each alarm makes the next harder, and a steep ramp raises few. */
MFRLS_INLINE void MFRLS_(unlearn_errors)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                         const MFRLS_(blame) * blame) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    MFRLS_T *const test = state->jump_test;
    MFRLS_(copy)(outputs + 1, &test[at.noise], state->noise);
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    MFRLS_(copy)(outputs + 1, &test[at.noise + outputs + 1], state->noise_now);
#endif
    for (int k = 0; k < outputs; k++) {
        /* What was usual before, so that a second jump shows; but a quantiser's step is usual. */
        test[at.variance + k] = test[at.recent + k] =
            MFRLS_(greater)(test[at.own_variance + k],
                            MFRLS_(lesser)(test[at.recent + k], test[at.resolution + k]));
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
        if (MFRLS_USES(settings, MFRLS_WITH_ROBUST)) {
            state->error_scale[k] = test[at.variance + k] / (1 - test[at.rho] * test[at.rho]);
            state->error_scale[outputs + 1] = 0;
            /* A rival would win by the jump, and take the other parameters' past with it. */
            state->contest[MFRLS_RIVALS] = 0;
            MFRLS_(dismiss_rival)(settings, state);
        }
#endif
    }
    MFRLS_(fill)(outputs * n, 0, &test[at.filtered]);
    MFRLS_(fill)(outputs, 0, &test[at.last_row + n]);
#if MFRLS_IF_MARGINS(1, 0)
    /* A review during the test has taken the jump for movement of every parameter. */
    const MFRLS_(ledger) ledger = MFRLS_(ledger_of)(settings);
    const uint64_t count = MFRLS_(active_ticks)(settings, state) - 1U;
    const uint32_t unreviewed =
        MFRLS_(period_after)(settings, count) - MFRLS_(ticks_left)(settings, count);
    for (int j = 0; j < ((MFRLS_T)unreviewed < test[at.delay] ? n : blame->kept); j++) {
        state->movement[ledger.evidence + (int)blame->order[j]] = 0;
        for (ptrdiff_t k = 0; k < outputs; k++) {
            state->movement[ledger.level + k * n + (int)blame->order[j]] =
                MFRLS_(tamed)(blame->noise[k] / ((1 - test[at.rho]) * (1 - test[at.rho])));
        }
    }
#else
    (void)blame;
#endif
}

/* NOLINTBEGIN(clang-analyzer-core.*): it cannot tell that there is a parameter and an output */
/* For a test whose parameters together explain this many noise variances of a column's errors. */
MFRLS_API int MFRLS_(give_verdict)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   MFRLS_(blame) * blame, int column, MFRLS_T explained) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T *const test = state->jump_test;
    MFRLS_T *const rows = &test[MFRLS_(jump_places_of)(settings).rows];
    MFRLS_(weigh_parameters)(settings, test, blame, explained, 1000);
    const MFRLS_T unclear = MFRLS_(eliminate)(n, blame, MFRLS_LARGEST);
    /* The paper's maps would freeze whatever the rows leave open, so they wait for good. */
    const int waits = *rows < (MFRLS_T)n + MFRLS_PATIENCE || MFRLS_USES(settings, MFRLS_PAPER_MAPS);
    if (!MFRLS_(is_no_burst)(blame, column, *rows) || (unclear < MFRLS_LARGEST && waits)) {
        return 0;
    }
    if (unclear < MFRLS_LARGEST) {
        /* The rows cannot tell, so all that may have jumped are reopened, but for slower ones. A
         * tighter prior shares the jump among them. */
        MFRLS_(weigh_parameters)(settings, test, blame, explained, 3);
        MFRLS_(eliminate)(n, blame, unclear);
    }
    /* Those that may not jump come first. They have only kept the blame off the others. */
    int first = 0;
    while (first < blame->kept && blame->speeds[blame->order[first]] < 0) {
        first++;
    }
    if (!MFRLS_(has_lasted)(settings, test, blame, first, column - n) ||
        MFRLS_(squares_in)(blame->m, blame->d, column, first, blame->kept) <
            (MFRLS_JUMP_BAR + (MFRLS_T)(blame->kept - first)) * blame->noise[column - n]) {
        return 0;
    }
    *rows = 0;
    return MFRLS_(correct)(settings, state, blame, first);
}
/* NOLINTEND(clang-analyzer-core.*) */

/* After a tick that was taken, with the nominal settings. Returns whether theta has jumped. */
MFRLS_API int MFRLS_(judge_test)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int m = n + MFRLS_OUTS(settings);
    MFRLS_T *const test = state->jump_test;
    const MFRLS_T rows = test[at.rows];
    const MFRLS_T spare = rows - (MFRLS_T)n;
    const MFRLS_T stamp =
        (MFRLS_T)(((uint32_t)state->health.updates + state->health.skipped) % MFRLS_STAMPS);
    MFRLS_(blame) blame;
    MFRLS_T explained = 0;
    int loudest = n, is_spoilt = 0;
    if (rows < 1 || !MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
        return 0;
    }
    test[at.opened] = test[at.opened] < 0 ? stamp : test[at.opened];
    for (int column = n; column < m; column++) {
        const MFRLS_T misfit = MFRLS_(squares_in)(m, &test[at.factors], column, n, m);
        const MFRLS_T noise = test[at.doubt] * MFRLS_(greater)(test[at.own_variance + column - n],
                                                               misfit / MFRLS_(greater)(spare, 1));
        const MFRLS_T own = MFRLS_(squares_in)(m, &test[at.factors], column, 0, n) / noise;
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
        /* Outliers that no jump fits are spikes, or the end of a run of them. */
        const MFRLS_T most = settings->robust * settings->robust * spare + MFRLS_JUMP_BAR;
        is_spoilt |= MFRLS_USES(settings, MFRLS_WITH_ROBUST) && spare > 0 &&
                     misfit > most * test[at.own_variance + column - n];
#endif
        blame.noise[column - n] = noise;
        loudest = own > explained ? column : loudest;
        explained = MFRLS_(greater)(own, explained);
    }
    /* As in Page's test, each row after the first few must add to what chance would explain. */
    const MFRLS_T least = MFRLS_(lesser)(rows, (MFRLS_T)n) + (rows - 8) / 4;
    if (is_spoilt || test[at.seen] < rows + MFRLS_FEWEST_USUAL || spare > MFRLS_LONGEST_TEST ||
        !MFRLS_(is_finite)(explained) || explained * test[at.doubt] < least) {
        test[at.rows] = 0;
        return 0;
    }
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST) && rows + 1 < MFRLS_LONGEST_LEAD) {
        return 0; /* so few outliers, with the one that was passed over, are no true change */
    }
#endif
    if (explained < MFRLS_JUMP_BAR + (MFRLS_T)n || spare < MFRLS_SHORTEST_TEST) {
        return 0;
    }
    blame.m = m;
    blame.d = &test[at.copy];
    const int jumped = MFRLS_(give_verdict)(settings, state, &blame, loudest, explained);
    MFRLS_(fill)(MFRLS_PAIRS(m + 1), 0, blame.d);
    if (jumped) {
        test[at.count] += 1;
        test[at.delay] =
            stamp - test[at.opened] + (stamp < test[at.opened] ? MFRLS_C(MFRLS_STAMPS) : 0);
        MFRLS_(unlearn_errors)(settings, state, &blame);
        if (MFRLS_SIZE(settings, FILTERS) > 0) { /* a new start has errors of its own */
            MFRLS_(fill)((int)(at.copy - at.seen), 0, &test[at.seen]);
        }
    }
    return jumped;
}
