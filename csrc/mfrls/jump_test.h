/* The running test for a jump (Willsky and Jones). It supposes that theta changed by some v when
 * the test opened. The estimator has since followed a part of that, and still lacks G v. So its
 * errors are a regression on x' G with the coefficients v, and the test keeps the factors of those
 * rows, [x' G, errors]. jumps.h gives the verdict, and closes a test that explains little. */
#include "usual.h"

/* Entry (j, k) of the test's U' D U, for j <= k. It has m columns, and U follows D. */
MFRLS_API MFRLS_T MFRLS_(product_of)(int m, const MFRLS_T *d, int j, int k) {
    MFRLS_T sum = j < k ? d[j] * d[m + MFRLS_AT(m, j, k)] : d[j];
    for (int i = 0; i < j; i++) {
        sum += d[i] * d[m + MFRLS_AT(m, i, j)] * d[m + MFRLS_AT(m, i, k)];
    }
    return sum;
}

/* Whether a jump at this row explains more than one at the test's first row can. Its squared error
 * must exceed what the earlier ones have in excess, and what any one parameter explains of all. */
MFRLS_API int MFRLS_(is_surprise)(const MFRLS_SETTINGS *settings, const MFRLS_T *test,
                                  const MFRLS_T *row, int output) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int m = n + MFRLS_OUTS(settings);
    const MFRLS_T *const d = &test[at.factors];
    const MFRLS_T error = row[n + output];
    const MFRLS_T usual = test[at.rows] * test[at.own_variance + output];
    int is_surprise = error * error + usual > MFRLS_(product_of)(m, d, n + output, n + output);
    for (int k = 0; is_surprise && k < n; k++) {
        const MFRLS_T energy = MFRLS_(product_of)(m, d, k, k) + row[k] * row[k];
        const MFRLS_T shared = MFRLS_(product_of)(m, d, k, n + output) + row[k] * error;
        is_surprise = shared / energy * shared < error * error;
    }
    return is_surprise;
}

MFRLS_INLINE MFRLS_T MFRLS_(jump_count)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    return MFRLS_SIZE(settings, JUMPS) > 0
               ? state->jump_test[MFRLS_(jump_places_of)(settings).count]
               : 0;
}

/* After anything but a tick has changed the estimate. */
MFRLS_INLINE void MFRLS_(close_test)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    if (MFRLS_SIZE(settings, JUMPS) > 0) {
        state->jump_test[MFRLS_(jump_places_of)(settings).rows] = 0;
    }
}

/* While a rival learns. */
MFRLS_INLINE void MFRLS_(pause_test)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                     MFRLS_T paused) {
    if (MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
        state->jump_test[MFRLS_(jump_places_of)(settings).paused] = paused;
    }
}

/* G <- I, and no rows. */
MFRLS_INLINE void MFRLS_(open_test)(const MFRLS_SETTINGS *settings, MFRLS_T *test) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    test[at.rows] = 0;
    test[at.opened] = -1;
    MFRLS_(fill)((int)(at.copy - at.lacking), 0, &test[at.lacking]);
    for (int i = 0; i < n; i++) {
        test[at.lacking + (ptrdiff_t)n * (int)settings->order[i] + i] = 1;
    }
    MFRLS_(fill)(n + MFRLS_OUTS(settings), MFRLS_SILENCE, &test[at.factors]);
}

/* Opens a test at this whitened row if none is open, or if the row is a surprise. But under
 * `robust` an outlier is first passed over, since a jump has a second. Returns whether it opened
 * one. */
MFRLS_INLINE int MFRLS_(choose_start)(const MFRLS_SETTINGS *settings, MFRLS_T *test,
                                      const MFRLS_T *row, int is_outlier) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int is_open = test[at.rows] > 0;
    int is_surprise = 0;
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        const MFRLS_T error = row[MFRLS_DIM(settings) + output];
        const MFRLS_T variance = test[at.own_variance + output];
        if (error * error > 4 * variance &&
            (!is_open || MFRLS_(is_surprise)(settings, test, row, output))) {
            is_surprise = 1;
        }
    }
    const int is_spike = is_surprise && is_outlier && test[at.passed] < 1;
    const int opens = (is_surprise || !is_open) && !is_spike;
    test[at.passed] = (MFRLS_T)is_spike;
    if (opens) {
        MFRLS_(open_test)(settings, test);
    }
    return opens;
}

/* After an equation was learned. `own` and `learned` are its weights before and after the robust
 * one, and `remaining` is what learn() returned. */
MFRLS_INLINE void MFRLS_(enter_equation)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                         const MFRLS_T *x, const MFRLS_T *y, const MFRLS_T *error,
                                         MFRLS_T own, MFRLS_T learned, MFRLS_T remaining) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int m = n + MFRLS_OUTS(settings);
    MFRLS_T *const test = state->jump_test;
    MFRLS_T regressors[MFRLS_ROOM], gain[MFRLS_ROOM], lacks[MFRLS_ROOM];
    MFRLS_T row[MFRLS_ROOM + MFRLS_OUT_ROOM], whitened[MFRLS_ROOM + MFRLS_OUT_ROOM];
    regressors[0] = gain[0] = 0; /* for compilers that cannot tell that they are filled in */
    MFRLS_(to_rows)(settings, x, regressors);
    MFRLS_(copy)(n, &test[at.steps], gain);
    MFRLS_(back_substitute)(n, state->u, n, gain);
    /* The weight is 1 / (1 / w + x' R_old^-1 x). A row without leverage says nothing of theta. */
    const MFRLS_T leverage = MFRLS_(dot)(n, regressors, gain);
    const MFRLS_T weight = leverage > 0 ? remaining / (remaining / own + leverage) : 0;
    if (!MFRLS_(is_normal)(weight)) {
        return;
    }
    const MFRLS_T root = MFRLS_(square_root)(weight);
    if (test[at.rows] < 1) {
        MFRLS_(fix_usual)(settings, state);
    }
    for (int k = 0; k < n; k++) {
        lacks[k] = test[at.rows] > 0
                       ? MFRLS_(dot)(n, regressors, &test[at.lacking + (ptrdiff_t)k * n])
                       : 0;
    }
    for (int k = 0; k < m; k++) {
        row[k] = root * (k < n ? lacks[k] : error[k - n]);
        whitened[k] = row[k] - test[at.rho] * test[at.last_row + k];
    }
    if (MFRLS_(choose_start)(settings, test, whitened, learned < own)) {
        for (int k = 0; k < n; k++) {
            test[at.leap + k] = root * (x[k] - test[at.last_x + k]);
            lacks[k] = x[k];
            whitened[k] = row[k] = root * x[k];
        }
        /* An error before the test that was itself unusual is no guide to the noise. */
        for (int k = n; k < m; k++) {
            const MFRLS_T before = test[at.last_row + k];
            const MFRLS_T square = before * before * (1 - test[at.rho] * test[at.rho]);
            whitened[k] =
                square > 4 * MFRLS_CLIP * test[at.own_variance + k - n] ? row[k] : whitened[k];
        }
    }
    /* G <- G - K x' G */
    for (int k = 0; k < n; k++) {
        for (int i = 0; i < n; i++) {
            test[at.lacking + (ptrdiff_t)k * n + i] -= gain[i] * lacks[k];
        }
    }
    if (test[at.passed] < 1) {
        const MFRLS_T worth = MFRLS_(lesser)(MFRLS_SETTLING * weight / own, 1);
        const MFRLS_(scaled_errors)
            scaled = {&row[n], &test[at.last_row + n], &whitened[n], root, worth};
        MFRLS_(learn_usual)(settings, state, x, y, &scaled);
        MFRLS_(copy)(n, x, &test[at.last_x]);
        MFRLS_(copy)(m, row, &test[at.last_row]);
        MFRLS_(absorb)(m, &test[at.factors], &test[at.factors + m], 0, whitened, 1);
        test[at.rows] += 1;
        for (int k = 0; k < m - n; k++) {
            test[at.squares + k] += row[n + k] * row[n + k];
            test[at.largest + k] = MFRLS_(greater)(test[at.largest + k], row[n + k] * row[n + k]);
        }
    }
}

/* The same, but values that overflow here neither refuse a sample nor spoil a saved state. */
MFRLS_API void MFRLS_(test_equation)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                     const MFRLS_T *x, const MFRLS_T *y, const MFRLS_T *error,
                                     MFRLS_T own, MFRLS_T learned, MFRLS_T remaining) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    MFRLS_T *const test = state->jump_test;
    MFRLS_T sum = 0;
    if (test[at.paused] < 1) {
        MFRLS_(enter_equation)(settings, state, x, y, error, own, learned, remaining);
    }
    for (ptrdiff_t k = at.seen; k < at.copy; k++) {
        sum += test[k];
    }
    if (!MFRLS_(is_finite)(sum)) {
        MFRLS_(fill)((int)(at.copy - at.seen), 0, &test[at.seen]);
    }
}
