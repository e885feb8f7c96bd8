/* The robust weight: an error of z standard deviations, past the threshold k, counts (k / z)^2. */

/* Samples that the recent error variance averages over, and needs before it is trusted. */
#define MFRLS_SCALE_MEMORY 50
#define MFRLS_SCALE_TRUSTED 5
/* This many outliers in a row are a true change, and the variance starts afresh. */
#define MFRLS_LONGEST_BURST 10
/* An outlier is put down to a wild x if w x' R^-1 x is this large, and it is five times past the
 * threshold. The first true samples after a rest have the leverage too, but seldom the error. */
#define MFRLS_HIGH_LEVERAGE 100
/* The counts at which the start is first and last judged. They double in between. */
#define MFRLS_FIRST_VERDICT 50
#define MFRLS_LAST_VERDICT 400

/* The first samples are learned before anything can tell an outlier, so they stay on trial.
 * These are the parts of the state's `trial`. */
typedef struct {
    MFRLS_T *first, *latest; /* squared errors of each output: of the start, and of this stretch */
    MFRLS_T *count, *end;    /* sound samples since the start; where this stretch ends, or 0 */
    MFRLS_T *weight;         /* their sum; the rest are weighted sums */
    MFRLS_T *error;          /* by output */
    MFRLS_T *x, *x_squared;  /* by parameter */
    MFRLS_T *product;        /* by output and parameter */
} MFRLS_(trial);

MFRLS_INNER MFRLS_(trial) MFRLS_(trial_of)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int outputs = MFRLS_OUTS(settings);
    MFRLS_(trial) trial;
    trial.first = state->trial;
    trial.latest = trial.first + outputs;
    trial.count = trial.latest + outputs;
    trial.end = trial.count + 1;
    trial.weight = trial.end + 1;
    trial.error = trial.weight + 1;
    trial.x = trial.error + outputs;
    trial.x_squared = trial.x + MFRLS_DIM(settings);
    trial.product = trial.x_squared + MFRLS_DIM(settings);
    return trial;
}

MFRLS_INNER void MFRLS_(start_robust)(int outputs, MFRLS_STATE *state, int on_trial) {
    MFRLS_(fill)(outputs + 2, 0, state->error_scale);
    MFRLS_(fill)(2 * outputs + 1, 0, state->trial);
    state->trial[2 * outputs + 1] = on_trial ? MFRLS_FIRST_VERDICT : 0;
}

/* Enters a sample that is no outlier. `share` is the part of its error's variance that is noise. */
MFRLS_INNER void MFRLS_(give_evidence)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                       const MFRLS_T *x, const MFRLS_T *error, MFRLS_T weight,
                                       MFRLS_T share, int trusted) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const MFRLS_(trial) trial = MFRLS_(trial_of)(settings, state);
    for (int output = 0; (!trusted || 2 * *trial.count >= *trial.end) && output < outputs;
         output++) {
        (trusted ? trial.latest : trial.first)[output] +=
            weight * share * error[output] * error[output];
    }
    if (!trusted) {
        MFRLS_(fill)(1 + outputs + (2 + outputs) * n, 0, trial.weight);
        return;
    }
    *trial.count += 1;
    *trial.weight += weight;
    for (int k = 0; k < n; k++) {
        trial.x[k] += weight * x[k];
        trial.x_squared[k] += weight * x[k] * x[k];
    }
    for (int output = 0; output < outputs; output++) {
        trial.error[output] += weight * error[output];
        for (int k = 0; k < n; k++) {
            trial.product[output * n + k] += weight * error[output] * x[k];
        }
    }
}

/* The squared errors that the prior's pull on theta could account for. */
MFRLS_INNER MFRLS_T MFRLS_(prior_misfit)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int output) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T sum = MFRLS_TINY;
    for (int i = 0; i < n; i++) {
        const MFRLS_T theta = state->theta[output * n + MFRLS_ORDER(settings, i)];
        const MFRLS_T information = MFRLS_USES(settings, MFRLS_WITH_DIFFUSE)
                                        ? MFRLS_DIFFUSE_SHARE * state->energy[i]
                                        : 1 / settings->prior[MFRLS_ORDER(settings, i)];
        sum += information * theta * theta;
#if MFRLS_HAS(MFRLS_WITH_CAP)
        /* The cap pulls as a prior of its size would. */
        sum += theta * theta / settings->cap[MFRLS_ORDER(settings, i)];
#endif
    }
    return sum;
}

/* Ends a stretch of the trial. The pull of an outlier in the start fades only as 1 / t, so the
 * estimator then starts again. Returns whether it did. */
MFRLS_INNER int MFRLS_(judge_start)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const MFRLS_(trial) trial = MFRLS_(trial_of)(settings, state);
    int suspect = 0;
    int guilty = 0;
    for (int output = 0; output < outputs; output++) {
        /* A wild y leaves the start a large share of all squared errors, and 400 times the mean
         * of this stretch's: one error of 20 standard deviations. */
        const MFRLS_T first = trial.first[output];
        const MFRLS_T variance = state->error_scale[output];
        if (4 * first > MFRLS_SCALE_MEMORY * variance &&
            first > MFRLS_(prior_misfit)(settings, state, output)) {
            suspect = 1;
            guilty |= first * (*trial.end / 2) > 400 * trial.latest[output];
        }
        trial.latest[output] = 0;
        /* A wild x leaves it most of a regressor's energy, and pins that parameter so that the
         * errors since follow the regressor, by five standard deviations. A large model has a long
         * start, which may hold more. */
        for (int i = 0; i < n; i++) {
            const int k = MFRLS_ORDER(settings, i);
            if (4 * state->energy[i] > (MFRLS_T)(16 + n) * trial.x_squared[k]) {
                const MFRLS_T mean = trial.x[k] / *trial.weight;
                const MFRLS_T scatter = trial.x_squared[k] - mean * trial.x[k];
                const MFRLS_T along = trial.product[output * n + k] - mean * trial.error[output];
                suspect = 1;
                guilty |= scatter > 1024 * MFRLS_EPSILON * trial.x_squared[k] &&
                          along / scatter * along > 25 * variance;
            }
        }
    }
    *trial.end = suspect && *trial.end < MFRLS_LAST_VERDICT ? 2 * *trial.end : 0;
    if (guilty) {
        MFRLS_(return_to_prior)(settings, state);
        MFRLS_(fill)(outputs + 1, 0, state->noise);
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
        MFRLS_(fill)(outputs + 1, 0, state->noise_now);
#endif
        MFRLS_(start_robust)(outputs, state, 1);
    }
    return guilty;
}

/* Returns the multiplier of the equation's weight: that of its worst output.
 * `leverage` is w x' R^-1 x. */
MFRLS_INNER MFRLS_T MFRLS_(weigh_errors)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                         const MFRLS_T *x, const MFRLS_T *error, MFRLS_T weight,
                                         MFRLS_T leverage) {
    const int outputs = MFRLS_OUTS(settings);
    MFRLS_T *const scale = state->error_scale;
    MFRLS_T *const count = &scale[outputs];
    MFRLS_T *const burst = &scale[outputs + 1];
    const MFRLS_(trial) trial = MFRLS_(trial_of)(settings, state);
    MFRLS_T multiplier = 1;
    /* The share of the error's variance that is noise, and so how much it says about the noise. */
    const MFRLS_T share = 1 / (1 + leverage);
    const int trusted = *count >= MFRLS_SCALE_TRUSTED;
    *count = MFRLS_(lesser)(*count + share, MFRLS_SCALE_MEMORY);
    for (int output = 0; share > 0 && output < outputs; output++) {
        const MFRLS_T limit = settings->robust * settings->robust * scale[output] + MFRLS_TINY;
        MFRLS_T square = weight * share * error[output] * error[output];
        if (trusted && square > limit) {
            /* A wild x outweighs all other samples even at (k / z)^2. It gets the weight under
             * which its error would just reach the limit. */
            const MFRLS_T reduced = limit / square;
            multiplier =
                MFRLS_(lesser)(multiplier, leverage > MFRLS_HIGH_LEVERAGE && 25 * reduced < 1
                                               ? share * reduced / (1 - (1 - share) * reduced)
                                               : reduced);
            square = limit;
        }
        scale[output] += share / *count * (square - scale[output]);
    }
    if (MFRLS_RARELY(*trial.end > 0) && multiplier >= 1) {
        MFRLS_(give_evidence)(settings, state, x, error, weight, share, trusted);
    }
    *burst = multiplier < 1 ? *burst + 1 : 0;
    if (*burst >= MFRLS_LONGEST_BURST) {
        *count = *burst = *trial.end = 0;
    }
    return multiplier;
}

MFRLS_INNER MFRLS_T MFRLS_(robust_weight)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                          const MFRLS_T *x, const MFRLS_T *error, MFRLS_T weight,
                                          mfrls_health *events) {
    const MFRLS_(trial) trial = MFRLS_(trial_of)(settings, state);
    MFRLS_T row[MFRLS_ROOM];
    if (MFRLS_RARELY(*trial.end > 0 && *trial.count >= *trial.end)) {
        events->outliers += (uint32_t)MFRLS_(judge_start)(settings, state);
    }
    MFRLS_(to_rows)(settings, x, row);
    const MFRLS_T leverage =
        weight * MFRLS_(variance_along)(MFRLS_DIM(settings), state->d, state->u, 0, row);
    const MFRLS_T multiplier = MFRLS_(weigh_errors)(settings, state, x, error, weight, leverage);
    events->outliers += multiplier < 1 ? 1U : 0U;
    return multiplier;
}

#undef MFRLS_SCALE_MEMORY
#undef MFRLS_SCALE_TRUSTED
#undef MFRLS_LONGEST_BURST
#undef MFRLS_HIGH_LEVERAGE
#undef MFRLS_FIRST_VERDICT
#undef MFRLS_LAST_VERDICT
