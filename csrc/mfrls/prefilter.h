/* The prefilter: each equation, times the root of its weight, passes two first-order stages that
 * start from zero. What comes out is a weighted sum of equations, and so an equation with the same
 * theta, whatever is skipped and however the gain varies. It is learned with a weight of 1. */

/* Where each part of the state's `prefilter` starts. A stage holds x and then y. */
typedef struct {
    ptrdiff_t first, second;
    ptrdiff_t noise;     /* as the state's, but of the raw errors */
    ptrdiff_t mean_gain; /* of the latest rows; 0 before the first */
} MFRLS_(stages);

MFRLS_INLINE MFRLS_(stages) MFRLS_(stages_of)(const MFRLS_SETTINGS *settings) {
    MFRLS_(stages) at;
    at.first = 0;
    at.second = MFRLS_DIM(settings) + MFRLS_OUTS(settings);
    at.noise = 2 * at.second;
    at.mean_gain = at.noise + MFRLS_OUTS(settings) + 1;
    return at;
}

/* One first-order stage, with the gain 1 - exp(-dt / T). A level that has died away becomes zero,
 * where it would otherwise stall among the slow subnormal numbers. */
MFRLS_INLINE MFRLS_T MFRLS_(low_pass)(MFRLS_T level, MFRLS_T value, MFRLS_T gain) {
    const MFRLS_T next = level + gain * (value - level);
    return next < MFRLS_TINY && next > -MFRLS_TINY ? 0 : next;
}

/* The share g of white noise's variance that two stages pass, about 1 / (4 T). So 1 / g filtered
 * rows hold one independent error. */
MFRLS_INLINE MFRLS_T MFRLS_(passed_share)(MFRLS_T gain) {
    return gain * (2 - gain * (2 - gain)) / ((2 - gain) * (2 - gain) * (2 - gain));
}

/* A row, as it was before the filter. */
typedef struct {
    MFRLS_T weight;   /* with the robust one */
    MFRLS_T leverage; /* w x' R^-1 x */
} MFRLS_(raw_row);

/* A row of weight 0 leaves the stages as they are. Outliers are judged here, since the filter would
 * spread a spike over many rows, too thinly to show in any. */
MFRLS_INNER MFRLS_(raw_row)
    MFRLS_(filter_row)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, const MFRLS_T *x,
                       const MFRLS_T *y, const MFRLS_T *error, MFRLS_T weight,
                       mfrls_health *events) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(stages) at = MFRLS_(stages_of)(settings);
    MFRLS_T *const first = &state->prefilter[at.first];
    MFRLS_T *const second = &state->prefilter[at.second];
    MFRLS_T *const mean_gain = &state->prefilter[at.mean_gain];
    const MFRLS_T gain = settings->prefilter_gain;
    MFRLS_(raw_row) raw = {weight, 0};
    MFRLS_T row[MFRLS_ROOM];
    if (weight <= 0) {
        return raw;
    }
    MFRLS_(to_rows)(settings, x, row);
    raw.leverage = weight * MFRLS_(variance_along)(n, state->d, state->u, 0, row);
    MFRLS_T scale = weight < 1 || weight > 1 ? MFRLS_(square_root)(weight) : 1;
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST)) {
        const MFRLS_T multiplier =
            MFRLS_(weigh_errors)(settings, state, y, error, weight, raw.leverage);
        events->outliers += multiplier < 1 ? 1U : 0U;
        /* Not its root: the error meets the x of the rows around, which keep their size. */
        scale *= multiplier;
        raw.weight *= multiplier;
        raw.leverage *= multiplier;
    }
#else
    (void)error;
    (void)events;
#endif
    /* After a pause the stages have faded, but one noisy row must not stand for all of it. */
    const MFRLS_T usual = *mean_gain > 0 ? *mean_gain : gain;
    const MFRLS_T entry =
        MFRLS_(lesser)(2 * MFRLS_(greater)(usual, settings->prefilter_rate), gain);
    *mean_gain = usual + MFRLS_(lesser)(settings->prefilter_rate, 1) * (entry - usual);
    const MFRLS_T share = entry / gain;
    for (int i = 0; i < n + MFRLS_OUTS(settings); i++) {
        first[i] = MFRLS_(low_pass)(first[i], share * scale * (i < n ? x[i] : y[i - n]), gain);
        second[i] = MFRLS_(low_pass)(second[i], share * first[i], gain);
    }
    return raw;
}

/* As learn_noise(). The leverage is about twice a raw row's share of doubt, and far more while the
 * stages fill, so the rows with the least count most. */
MFRLS_INNER void MFRLS_(learn_raw_noise)(int outputs, MFRLS_T *sums, const MFRLS_T *error,
                                         MFRLS_(raw_row) raw) {
    const MFRLS_T count = MFRLS_SETTLING / (1 + raw.leverage);
    for (int k = 0; k < outputs; k++) {
        sums[k] += count * raw.weight / (1 + raw.leverage / 2) * error[k] * error[k];
    }
    sums[outputs] += count;
}

/* Learns the filtered equation, and two sizes of the noise. Predictions need that of the raw
 * errors. Theta's variance is at most R^-1 times that of the white noise that would leave the
 * filtered errors, so `noise` takes their squares over g. Theta follows errors that last 1 / g
 * rows, which hides a share h / g of their squares at the leverage h. That is given back. */
MFRLS_INNER void MFRLS_(learn_filtered)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        MFRLS_(raw_row) raw, const MFRLS_T *raw_error, int settled,
                                        mfrls_health *events) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const MFRLS_(stages) at = MFRLS_(stages_of)(settings);
    const MFRLS_T *const row = &state->prefilter[at.second];
    MFRLS_T *const raw_noise = &state->prefilter[at.noise];
    MFRLS_T error[MFRLS_OUT_ROOM];
    int guarded = 0;
    for (int k = 0; k <= outputs; k++) {
        raw_noise[k] *= settings->noise_factor;
    }
    if (raw.weight <= 0) {
        return;
    }
    for (ptrdiff_t k = 0; k < outputs; k++) {
        error[k] = row[n + k] - MFRLS_(dot)(n, row, &state->theta[k * n]);
    }
    const MFRLS_T remaining = MFRLS_(learn)(settings, state, row, error, 1, &guarded);
    events->guard_actions |= (uint32_t)guarded & (uint32_t)settled;
    const MFRLS_T rows = 1 / MFRLS_(passed_share)(state->prefilter[at.mean_gain]);
    const MFRLS_T count = MFRLS_(lesser)(MFRLS_SETTLING / (1 + raw.leverage), 1);
    const MFRLS_T scale = count * rows * (remaining + (1 - remaining) * rows);
    for (int k = 0; k < outputs; k++) {
        state->noise[k] += scale * error[k] * error[k];
    }
    state->noise[outputs] += count;
    MFRLS_(learn_raw_noise)(outputs, raw_noise, raw_error, raw);
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    if (MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY)) {
        MFRLS_(learn_raw_noise)(outputs, state->noise_now, raw_error, raw);
    }
#endif
}
