/* What a state says about its own accuracy. These give variances, so that no square root is
 * linked, and NaN while the noise is still unknown. Indices are the user's. */

/* Column `row` of R^-1, in row order. */
MFRLS_API void MFRLS_(covariance_column)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int row, MFRLS_T *column) {
    const int n = MFRLS_DIM(settings);
    MFRLS_(set_axis)(n, row, column);
    MFRLS_(variance_along)(n, state->d, state->u, row, column);
    MFRLS_(back_substitute)(n, state->u, n, column);
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    column[row] += MFRLS_(owed_to)(settings, state, row);
#endif
}

/* Writes R^-1, N x N: the covariance for unit noise variance. */
MFRLS_API void MFRLS_(covariance)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                  MFRLS_T *covariance) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    MFRLS_T column[MFRLS_ROOM];
    for (int i = 0; i < n; i++) {
        MFRLS_(covariance_column)(settings, state, i, column);
        for (int j = i; j < n; j++) {
            covariance[(int)settings->order[i] * n + (int)settings->order[j]] = column[j];
            covariance[(int)settings->order[j] * n + (int)settings->order[i]] = column[j];
        }
    }
}

MFRLS_INNER MFRLS_T MFRLS_(mean_of)(const MFRLS_SETTINGS *settings, const MFRLS_T *sums,
                                    int output) {
    const MFRLS_T count = sums[MFRLS_OUTS(settings)];
    return count < MFRLS_C(0.5) ? MFRLS_(not_a_number)() : sums[output] / count;
}

/* The variance of the noise that theta was learned under. */
MFRLS_INNER MFRLS_T MFRLS_(noise_of)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                     int output) {
    return MFRLS_(mean_of)(settings, state->noise, output);
}

#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
/* The same under the noise's own memory, as soon as that holds a sample. */
MFRLS_INNER MFRLS_T MFRLS_(recent_noise)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int output) {
    const int known = state->noise_now[MFRLS_OUTS(settings)] >= MFRLS_C(0.5);
    return MFRLS_(mean_of)(settings, known ? state->noise_now : state->noise, output);
}
#endif

/* The variance of the noise to come. */
MFRLS_INNER MFRLS_T MFRLS_(coming_noise)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int output) {
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    if (MFRLS_USES(settings, MFRLS_WITH_PREFILTER)) {
        const MFRLS_T *raw = &state->prefilter[MFRLS_(stages_of)(settings).noise];
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
        if (MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY) &&
            state->noise_now[MFRLS_OUTS(settings)] >= MFRLS_C(0.5)) {
            raw = state->noise_now;
        }
#endif
        return MFRLS_(mean_of)(settings, raw, output);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    if (MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY)) {
        return MFRLS_(recent_noise)(settings, state, output);
    }
#endif
    return MFRLS_(noise_of)(settings, state, output);
}

/* The variance of the noise on a sample of weight 1. */
MFRLS_API MFRLS_T MFRLS_(noise_variance)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int output) {
    if (output < 0 || output >= MFRLS_OUTS(settings)) {
        return MFRLS_(not_a_number)();
    }
    return MFRLS_(coming_noise)(settings, state, output);
}

/* One diagonal entry of R^-1. */
MFRLS_INNER MFRLS_T MFRLS_(row_variance)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         int row) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T axis[MFRLS_ROOM];
    MFRLS_(set_axis)(n, row, axis);
    return MFRLS_AXIS_VARIANCE(settings, state, n, row, axis);
}

/* The squared standard error of one parameter. */
MFRLS_API MFRLS_T MFRLS_(parameter_variance)(const MFRLS_SETTINGS *settings,
                                             const MFRLS_STATE *state, int output, int parameter) {
    const int row = MFRLS_(row_of)(settings, parameter);
    if (parameter < 0 || parameter >= MFRLS_DIM(settings) || output < 0 ||
        output >= MFRLS_OUTS(settings)) {
        return MFRLS_(not_a_number)();
    }
    return MFRLS_(noise_of)(settings, state, output) *
           MFRLS_(discount_ratio)(settings, state, row) *
           MFRLS_(row_variance)(settings, state, row);
}

/* The variance of a sample's error over that of the noise: the sample's own noise, the doubt about
 * theta, and the drift until it comes. `ratio` is the slowest row's discount ratio. */
MFRLS_INNER MFRLS_T MFRLS_(relative_error_variance)(const MFRLS_SETTINGS *settings,
                                                    const MFRLS_STATE *state, const MFRLS_T *x,
                                                    MFRLS_T weight, MFRLS_T dt, MFRLS_T ratio) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T row[MFRLS_ROOM];
    MFRLS_(to_rows)(settings, x, row);
    MFRLS_T doubt = ratio * MFRLS_(variance_along)(n, state->d, state->u, 0, row);
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    for (int k = 0; MFRLS_USES(settings, MFRLS_WITH_DRIFT) && k < n; k++) {
        doubt += settings->drift[k] * dt * x[k] * x[k];
    }
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    for (int k = 0; MFRLS_USES(settings, MFRLS_WITH_SWEEPS) && k < n; k++) {
        doubt += ratio * state->owed[k] * x[k] * x[k];
    }
#endif
#else
    (void)dt;
#endif
    return 1 / weight + doubt;
}

/* The variance of the error that a sample at x will have, if it comes with this weight after dt
 * periods. */
MFRLS_API MFRLS_T MFRLS_(tick_prediction_variance)(const MFRLS_SETTINGS *settings,
                                                   const MFRLS_STATE *state, int output,
                                                   const MFRLS_T *x, MFRLS_T weight, MFRLS_T dt) {
    const MFRLS_T ratio = MFRLS_(discount_ratio)(settings, state, MFRLS_(slowest_row)(settings));
    return MFRLS_(noise_variance)(settings, state, output) *
           MFRLS_(relative_error_variance)(settings, state, x, weight, dt, ratio);
}

/* The same for a plain sample. */
MFRLS_API MFRLS_T MFRLS_(prediction_variance)(const MFRLS_SETTINGS *settings,
                                              const MFRLS_STATE *state, int output,
                                              const MFRLS_T *x) {
    return MFRLS_(tick_prediction_variance)(settings, state, output, x, 1, 1);
}

/* The information in a row that no data gave: what is left of the prior, the floor and the cap. */
MFRLS_INNER MFRLS_T MFRLS_(assumed_information)(const MFRLS_SETTINGS *settings,
                                                const MFRLS_STATE *state, int row) {
    const int k = (int)settings->order[row];
    const MFRLS_T left = MFRLS_(prior_left)(settings, state, row);
    MFRLS_T prior = settings->prior[k];
    MFRLS_T guards = settings->factor[row] < 1 ? MFRLS_ROUNDING * state->energy[row] : 0;
    if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        return state->energy[row]; /* see publish_fit() */
    }
    if (MFRLS_USES(settings, MFRLS_WITH_DIFFUSE)) {
        /* A pivot lies at up to twice its floor, besides what silence has added. */
        const MFRLS_T ticks = MFRLS_(real_count)(state->health.updates);
        guards = MFRLS_RESOLUTION *
                     (2 + 2 * MFRLS_LEAP / (state->noise[MFRLS_OUTS(settings)] + 1)) *
                     state->energy[row] +
                 MFRLS_SILENCE * ticks / (1 + (1 - settings->factor[row]) * ticks);
    }
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    prior += settings->drift[k] * MFRLS_(pending)(settings, state) * left;
#endif
#if MFRLS_HAS(MFRLS_WITH_CAP)
    guards += 1 / settings->cap[k];
#endif
    return left / prior + guards;
}

/* A variance that says next to nothing: the prior's, unless that is tighter than the default. */
MFRLS_INNER MFRLS_T MFRLS_(vague_variance)(const MFRLS_SETTINGS *settings, int parameter) {
    return MFRLS_(greater)(settings->prior[parameter], MFRLS_C(MFRLS_DEFAULT_COVARIANCE));
}

/* Whether a parameter of this variance has wound up to the width of a vague prior. A diffuse start
 * gives no width, and the default one may only mean small units. So there the parameter must also
 * lie within four standard errors of zero. */
MFRLS_INNER int MFRLS_(wound_up)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                 int parameter, MFRLS_T variance) {
    if (!MFRLS_USES(settings, MFRLS_WITH_DIFFUSE | MFRLS_WITH_WINDOW)) {
        return !(2 * variance < MFRLS_(vague_variance)(settings, parameter));
    }
    int clear = 2 * variance < MFRLS_C(MFRLS_DEFAULT_COVARIANCE);
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        const MFRLS_T theta = state->theta[output * MFRLS_DIM(settings) + parameter];
        const MFRLS_T noise = MFRLS_(noise_of)(settings, state, output);
        clear |= !MFRLS_(is_nan)(noise) && theta * theta > 16 * noise * variance;
    }
    return !clear;
}

/* Whether the data, rather than the prior or a guard, settle this parameter: less than half of its
 * variance is owed to those, and it has not wound up to the width of a vague prior. */
MFRLS_API int MFRLS_(informed)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                               int parameter) {
    const int n = MFRLS_DIM(settings);
    const int row = MFRLS_(row_of)(settings, parameter);
    MFRLS_T column[MFRLS_ROOM];
    column[row] = 0; /* for analysers that cannot tell that it is filled in */
    MFRLS_T share = 0;
    if (parameter < 0 || parameter >= n) {
        return 0;
    }
    MFRLS_(covariance_column)(settings, state, row, column);
    for (int i = 0; i < n; i++) {
        share +=
            column[i] / column[row] * column[i] * MFRLS_(assumed_information)(settings, state, i);
    }
    /* No parameter can learn more than its regressor's energy, whatever the rates have been. */
    const int heard = MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL | MFRLS_WITH_WINDOW) ||
                      2 * state->energy[row] * column[row] > 1;
    return MFRLS_(is_finite)(share) && 2 * share < 1 && heard &&
           !MFRLS_(wound_up)(settings, state, parameter, column[row]);
}
