/* Margins: 95% half-widths, from the noise that the estimate's movement shows. See movement.h. */

/* The margins take at least the errors' variance, as the standard errors do. But where the movement
 * shows clearly less, as when the noise has fallen, this much of it is enough. */
MFRLS_INLINE MFRLS_T MFRLS_(most_white)(MFRLS_T shown) {
    return shown > 0 ? MFRLS_C(1.5) * shown : MFRLS_LARGEST;
}

/* The noise variance that the margins take for row i of one output. `white` is the errors'
 * variance, times the row's discount ratio. */
MFRLS_INLINE MFRLS_T MFRLS_(level_of)(const MFRLS_SETTINGS *settings, const MFRLS_T *movement,
                                      int output, int i, MFRLS_T white) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int entry = output * MFRLS_DIM(settings) + (int)settings->order[i];
    const MFRLS_T most = MFRLS_(most_white)(movement[at.shown[1] + entry]);
    if (MFRLS_RARELY(MFRLS_(is_nan)(white))) {
        return white;
    }
    return MFRLS_(greater)(movement[at.level + entry], MFRLS_(lesser)(most, white));
}

/* The covariance is U^-1 diag(level / D) U^-T. Takes what variance_along() returned for the axis of
 * this row, and what it left in that vector. */
MFRLS_INLINE MFRLS_T MFRLS_(margin_along)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                          const MFRLS_T *levels, int row, MFRLS_T variance,
                                          const MFRLS_T *v) {
    MFRLS_T sum = 0;
    if (MFRLS_USES(settings, MFRLS_WITH_DRIFT)) {
        return MFRLS_C(MFRLS_MARGIN_SQUARED) * (levels[row] * variance);
    }
    MFRLS_UNROLL
    for (int i = row; i < MFRLS_DIM(settings); i++) {
        sum += v[i] * state->d[i] * v[i] * levels[i];
    }
    return MFRLS_C(MFRLS_MARGIN_SQUARED) * sum;
}

/* The square of a parameter's margin. */
MFRLS_API MFRLS_T MFRLS_(squared_margin)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int output, int parameter) {
    const int n = MFRLS_DIM(settings);
    const int row = MFRLS_(row_of)(settings, parameter);
    MFRLS_T levels[MFRLS_ROOM];
    MFRLS_T axis[MFRLS_ROOM];
    if (parameter < 0 || parameter >= n || output < 0 || output >= MFRLS_OUTS(settings)) {
        return MFRLS_(not_a_number)();
    }
    for (int i = 0; i < n; i++) {
        const MFRLS_T white =
            MFRLS_(noise_of)(settings, state, output) * MFRLS_(discount_ratio)(settings, state, i);
        levels[i] = MFRLS_(level_of)(settings, state->movement, output, i, white);
    }
    MFRLS_(set_axis)(n, row, axis);
    const MFRLS_T variance = MFRLS_(variance_along)(n, state->d, state->u, row, axis);
    return MFRLS_(margin_along)(settings, state, levels, row, variance, axis);
}
