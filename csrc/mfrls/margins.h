/* Margins: 95% half-widths, from the noise that the estimate's movement shows. See movement.h. */

/* The noise variance that the margins take for row i of one output. It is at least `white`, the
 * errors' variance times the row's discount ratio: an estimate that a guard or a bound holds still
 * is no surer for that. */
MFRLS_INLINE MFRLS_T MFRLS_(level_of)(const MFRLS_SETTINGS *settings, const MFRLS_T *movement,
                                      int output, int i, MFRLS_T white) {
    const int entry = output * MFRLS_DIM(settings) + (int)settings->order[i];
    const MFRLS_T level = movement[MFRLS_(ledger_of)(settings).level + entry];
    return MFRLS_(is_nan)(white) ? white : MFRLS_(greater)(level, white);
}

/* The covariance is U^-1 diag(level / D) U^-T. Takes what variance_along() returned for the axis of
 * this row, and what it left in that vector. `white` is the row's own, as level_of() takes it. */
MFRLS_INLINE MFRLS_T MFRLS_(margin_along)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                          const MFRLS_T *levels, int row, MFRLS_T white,
                                          MFRLS_T variance, const MFRLS_T *v) {
    MFRLS_T sum = 0;
    if (MFRLS_USES(settings, MFRLS_WITH_DRIFT)) {
        return MFRLS_C(MFRLS_MARGIN_SQUARED) * (levels[row] * variance);
    }
    MFRLS_UNROLL
    for (int i = row; i < MFRLS_DIM(settings); i++) {
        sum += v[i] * state->d[i] * v[i] * levels[i];
    }
    /* Under the paper's maps, later rows are discounted more than the standard error has them. */
    return MFRLS_C(MFRLS_MARGIN_SQUARED) * MFRLS_(greater)(sum, white * variance);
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
    const MFRLS_T noise = MFRLS_(noise_of)(settings, state, output);
    for (int i = 0; i < n; i++) {
        const MFRLS_T white = noise * MFRLS_(discount_ratio)(settings, state, i);
        levels[i] = MFRLS_(level_of)(settings, state->movement, output, i, white);
    }
    MFRLS_(set_axis)(n, row, axis);
    const MFRLS_T variance = MFRLS_AXIS_VARIANCE(settings, state, n, row, axis);
    const MFRLS_T white = noise * MFRLS_(discount_ratio)(settings, state, row);
    return MFRLS_(margin_along)(settings, state, levels, row, white, variance, axis);
}
