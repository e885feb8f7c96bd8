/* The self-tuning estimator: several candidates learn from every sample, each at its own rates,
 * and theta is their blend, weighted by how well each has lately predicted.
 *
 * A candidate forgets by drift, under which the covariance grows linearly through a rest. Under a
 * forgetting factor it grows exponentially, and the candidate that predicted best during the rest
 * would then miss wildly. Rates are still stated as factors: lambda stands for the drift
 *
 *     q = (1 - lambda)^2 / (lambda mean(w x^2))
 *
 * which gives a lone parameter the gain that forgetting by lambda would, in any units.
 *
 * Behind a prefilter the errors last for 1 / g rows, and a candidate that is faster than that would
 * win by following them. So there the rates and the losses' memory count 1 / g rows as one, and the
 * loss is the candidate's own variance of the noise, which allows for what it has followed. */

/* Six candidates give all groups one rate. Four more for each group make that group the fast one.
 */
#define MFRLS_SHARED_RATES 6
#define MFRLS_RATE_PAIRS 4
#define MFRLS_CANDIDATES(groups)                                                                   \
    (MFRLS_SHARED_RATES + ((groups) > 1 ? MFRLS_RATE_PAIRS * (groups) : 0))
#define MFRLS_LOSS_FACTOR 0.995

typedef struct {
    MFRLS_SETTINGS shared; /* factor 1, and a drift that each tick fills in */
    MFRLS_ARRAY(uint16_t, group, MFRLS_N);
} MFRLS_(tuner_settings);

/* Read health, theta and forgetting freely; the other members are private. */
typedef struct {
    mfrls_health health;
    MFRLS_ARRAY(MFRLS_T, theta, MFRLS_N);
    MFRLS_ARRAY(MFRLS_T, forgetting, MFRLS_N); /* the candidates' factors, blended as theta is */
    MFRLS_ARRAY(MFRLS_T, power, MFRLS_N);      /* the long-run mean of w x^2 */
    MFRLS_ARRAY(MFRLS_T, loss, MFRLS_CANDIDATES(MFRLS_GROUPS)); /* discounted squared errors */
    MFRLS_ARRAY(MFRLS_STATE, candidate, MFRLS_CANDIDATES(MFRLS_GROUPS));
} MFRLS_(tuner_state);

MFRLS_INNER int MFRLS_(candidate_count)(const MFRLS_(tuner_settings) * settings) {
    const int groups = MFRLS_SIZE(&settings->shared, GROUPS);
    return MFRLS_CANDIDATES(groups);
}

/* A candidate's factor for its fast group and for the others, and (1 - lambda)^2 / lambda of each.
 */
typedef struct {
    MFRLS_T fast, slow, fast_rate, slow_rate;
} MFRLS_(pace);

#define MFRLS_RATE(factor) ((1 - MFRLS_C(factor)) * (1 - MFRLS_C(factor)) / MFRLS_C(factor))
#define MFRLS_PACE(fast, slow)                                                                     \
    { MFRLS_C(fast), MFRLS_C(slow), MFRLS_RATE(fast), MFRLS_RATE(slow) }

/* Candidate 0 forgets nothing. */
MFRLS_INNER const MFRLS_(pace) * MFRLS_(pace_of)(int candidate) {
    static const MFRLS_(pace) paces[MFRLS_SHARED_RATES + MFRLS_RATE_PAIRS] = {
        MFRLS_PACE(1, 1),       MFRLS_PACE(0.997, 0.997), MFRLS_PACE(0.97, 0.97),
        MFRLS_PACE(0.9, 0.9),   MFRLS_PACE(0.7, 0.7),     MFRLS_PACE(0.3, 0.3),
        MFRLS_PACE(0.9, 0.997), MFRLS_PACE(0.6, 0.97),    MFRLS_PACE(0.2, 0.97),
        MFRLS_PACE(0.2, 0.8)};
    const int pair = (candidate - MFRLS_SHARED_RATES) & (MFRLS_RATE_PAIRS - 1);
    return &paces[candidate < MFRLS_SHARED_RATES ? candidate : MFRLS_SHARED_RATES + pair];
}

#undef MFRLS_PACE
#undef MFRLS_RATE

MFRLS_INNER int MFRLS_(is_fast)(int candidate, int group) {
    return (unsigned)(candidate - MFRLS_SHARED_RATES) / MFRLS_RATE_PAIRS == (unsigned)group;
}

MFRLS_INNER MFRLS_T MFRLS_(candidate_factor)(int candidate, int group) {
    const MFRLS_(pace) *pace = MFRLS_(pace_of)(candidate);
    return MFRLS_(is_fast)(candidate, group) ? pace->fast : pace->slow;
}

MFRLS_INNER int MFRLS_(best_candidate)(const MFRLS_(tuner_settings) * settings,
                                       const MFRLS_(tuner_state) * state) {
    MFRLS_T least = state->loss[0];
    int best = 0;
    MFRLS_UNROLL
    for (int k = 1; k < MFRLS_(candidate_count)(settings); k++) {
        if (MFRLS_RARELY(state->loss[k] < least)) {
            least = state->loss[k];
            best = k;
        }
    }
    return best;
}

/* Weights fall as the eighth power of the loss: a ratio, so the noise level does not matter. */
MFRLS_INNER MFRLS_T MFRLS_(weight_of)(const MFRLS_(tuner_state) * state, int best, int k) {
    MFRLS_T weight = state->loss[best] / state->loss[k];
    weight *= weight;
    weight *= weight;
    return weight * weight;
}

MFRLS_API void MFRLS_(blend)(const MFRLS_(tuner_settings) * settings, MFRLS_(tuner_state) * state) {
    const int n = MFRLS_DIM(&settings->shared);
    const int best = MFRLS_(best_candidate)(settings, state);
    const MFRLS_T *const centre = state->candidate[best].theta;
    MFRLS_T step[MFRLS_ROOM];
    MFRLS_T factor[MFRLS_ROOM];
    MFRLS_T total = 0;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        step[i] = 0;
        factor[i] = 0;
    }
    MFRLS_UNROLL
    for (int k = 0; k < MFRLS_(candidate_count)(settings); k++) {
        const MFRLS_T weight = MFRLS_(weight_of)(state, best, k);
        total += weight;
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            /* As a step from the best, so that candidates that agree give exactly their value. */
            step[i] += weight * (state->candidate[k].theta[i] - centre[i]);
            factor[i] += weight * MFRLS_(candidate_factor)(k, (int)settings->group[i]);
        }
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        state->theta[i] = MFRLS_(allowed)(&settings->shared, i, centre[i] + step[i] / total);
        state->forgetting[i] = factor[i] / total;
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
        if (MFRLS_USES(&settings->shared, MFRLS_WITH_PREFILTER)) {
            state->forgetting[i] = 1 - (1 - state->forgetting[i]) *
                                           MFRLS_(passed_share)(settings->shared.prefilter_gain);
        }
#endif
    }
    state->health = state->candidate[0].health;
}

/* A regressor that has been near zero would ask for a vast drift, and so a wild gain when it wakes.
 * One tick therefore adds no more than a vague prior. One that was always zero gets none. */
MFRLS_INNER void MFRLS_(find_drifts)(const MFRLS_SETTINGS *settings, const MFRLS_T *power,
                                     MFRLS_T rate, MFRLS_T *drift) {
    MFRLS_UNROLL
    for (int i = 0; i < MFRLS_DIM(settings); i++) {
        const MFRLS_T most = MFRLS_(vague_variance)(settings, i);
        drift[i] = MFRLS_RARELY(power[i] <= 0) ? 0 : MFRLS_(lesser)(rate / power[i], most);
    }
}

/* Averages over at most 10,000 samples, and stands still while a regressor is exactly zero. */
MFRLS_INNER void MFRLS_(learn_power)(int n, MFRLS_(tuner_state) * state, const MFRLS_T *x,
                                     MFRLS_T weight) {
    const MFRLS_T samples =
        MFRLS_(lesser)(MFRLS_(real_count)(state->candidate[0].health.updates), 10000);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const MFRLS_T square = weight * x[i] * x[i];
        if (square > 0) {
            state->power[i] += (square - state->power[i]) / samples;
        }
    }
}

MFRLS_INNER void MFRLS_(learn_loss)(MFRLS_T *loss, MFRLS_T square) {
    const MFRLS_T sum = MFRLS_C(MFRLS_LOSS_FACTOR) * *loss + square;
    *loss = sum;
    if (MFRLS_RARELY(!MFRLS_(is_normal)(sum))) {
        *loss = MFRLS_(lesser)(MFRLS_(greater)(sum, MFRLS_SMALLEST), MFRLS_LARGEST);
    }
}

/* Whether the blend's squared error is an outlier to every candidate, being twice past the limit
 * of the best. It then says nothing of the rates, and its x nothing of the powers. */
MFRLS_INNER int MFRLS_(is_gross)(const MFRLS_(tuner_settings) * settings,
                                 const MFRLS_(tuner_state) * state, MFRLS_T square) {
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    if (MFRLS_USES(&settings->shared, MFRLS_WITH_ROBUST)) {
        const MFRLS_T *scale =
            state->candidate[MFRLS_(best_candidate)(settings, state)].error_scale;
        const MFRLS_T threshold = 2 * settings->shared.robust;
        return scale[1] >= MFRLS_FEWEST_ERRORS && square > threshold * threshold * scale[0];
    }
#endif
    (void)settings;
    (void)state;
    (void)square;
    return 0;
}

/* One sample for every candidate. `working` is a copy of the shared settings. */
MFRLS_INNER mfrls_status MFRLS_(tuner_tick)(const MFRLS_(tuner_settings) * settings,
                                            MFRLS_(tuner_state) * state, MFRLS_SETTINGS *working,
                                            MFRLS_STATE *spare, const MFRLS_T *x, MFRLS_T y,
                                            MFRLS_T weight, MFRLS_T dt, MFRLS_T *error) {
    const int n = MFRLS_DIM(working);
    MFRLS_T own_error = 0;
    const MFRLS_(samples) samples = {1, x, x, &y, &weight, &own_error};
    const mfrls_status screened = MFRLS_(find_error)(working, state->theta, x, &y, error);
    if (screened > MFRLS_MISSING) {
        return screened;
    }
    if (!MFRLS_(is_amount)(dt)) {
        return MFRLS_BAD_DT;
    }
    /* The first errors come from the prior alone, and a silence says nothing of the rates. */
    const int telling = screened == MFRLS_OK && state->health.updates >= (uint64_t)n &&
                        weight * *error * *error > 0;
    const int groups = MFRLS_SIZE(working, GROUPS);
    const int is_outlier = MFRLS_(is_gross)(settings, state, weight * *error * *error);
    const MFRLS_STATE *restarted = NULL;
#if MFRLS_HAS(MFRLS_WITH_MARGINS)
    /* Margins take the noise over the same ticks as the loss. */
    working->features |= MFRLS_WITH_NOISE_MEMORY;
    working->noise_now_factor = MFRLS_C(MFRLS_LOSS_FACTOR);
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    const int is_filtered = MFRLS_USES(working, MFRLS_WITH_PREFILTER);
    if (is_filtered) {
        const MFRLS_T share = MFRLS_(passed_share)(settings->shared.prefilter_gain);
        working->prefilter_gain = MFRLS_(is_nominal)(dt)
                                      ? settings->shared.prefilter_gain
                                      : MFRLS_(stage_gain)(working->prefilter_rate, dt);
        working->noise_factor =
            MFRLS_(lesser)(1 - MFRLS_C(1 - MFRLS_LOSS_FACTOR) * share, MFRLS_SLOWEST_SUM);
        dt *= share * share;
    }
#endif
    for (int p = 0; p < MFRLS_SHARED_RATES + (groups > 1 ? MFRLS_RATE_PAIRS : 0); p++) {
        /* Candidates p, p + 4, ... have one pace, and differ in the group that is fast. */
        const int paired = p >= MFRLS_SHARED_RATES;
        MFRLS_T slow[MFRLS_ROOM];
        MFRLS_T fast[MFRLS_ROOM];
        MFRLS_(find_drifts)(working, state->power, MFRLS_(pace_of)(p)->slow_rate * dt, slow);
        if (paired) {
            MFRLS_(find_drifts)(working, state->power, MFRLS_(pace_of)(p)->fast_rate * dt, fast);
        } else {
            MFRLS_(copy)(n, slow, fast);
        }
        MFRLS_STATE *candidate = &state->candidate[p];
        for (int group = 0; group < (paired ? groups : 1); group++) {
            const int k = p + MFRLS_RATE_PAIRS * group;
            candidate = &candidate[group > 0 ? MFRLS_RATE_PAIRS : 0];
            MFRLS_UNROLL
            for (int i = 0; i < n; i++) {
                working->drift[i] = (int)settings->group[i] == group ? fast[i] : slow[i];
            }
            const mfrls_status status = MFRLS_(transact)(working, candidate, spare, &samples);
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
            if (status == MFRLS_OK && MFRLS_(has_rival)(working, candidate) &&
                MFRLS_(run_rival)(working, candidate, spare, &samples)) {
                restarted = candidate;
            }
#endif
            if (MFRLS_RARELY(k == 0 && status != MFRLS_OK)) {
                /* The steadiest candidate speaks for all, before any other has changed. */
                state->health = state->candidate[0].health;
                return status;
            }
            if (MFRLS_RARELY(status != MFRLS_OK)) {
                MFRLS_(copy_estimate)(working, &state->candidate[0], candidate);
                state->loss[k] = state->loss[0];
            } else if (telling && !is_outlier) {
                MFRLS_(learn_loss)(&state->loss[k], weight * own_error * own_error);
            }
        }
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
        if (p == 0 && is_filtered) {
            const MFRLS_T *row = &candidate->prefilter[MFRLS_(stages_of)(working).second];
            MFRLS_(learn_power)(n, state, row, weight > 0 ? 1 : 0);
            continue;
        }
#endif
        if (p == 0 && !is_outlier) {
            MFRLS_(learn_power)(n, state, x, weight);
        }
    }
    if (restarted) {
        /* The rows that its rival lacked have spoilt these too. */
        MFRLS_(fill)
        (MFRLS_(candidate_count)(settings), restarted->noise[0] + MFRLS_SMALLEST, state->loss);
        for (int i = 0; i < n; i++) {
            state->power[i] = restarted->energy[i] / (restarted->noise[1] + 1);
        }
    }
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    for (int k = 0; is_filtered && k < MFRLS_(candidate_count)(settings); k++) {
        const MFRLS_T *noise = state->candidate[k].noise;
        state->loss[k] = 0;
        MFRLS_(learn_loss)(&state->loss[k], noise[0] / MFRLS_(greater)(noise[1], MFRLS_SMALLEST));
    }
#endif
    MFRLS_(blend)(settings, state);
    return MFRLS_OK;
}

/* `groups` gives each parameter a group, counted from 0. Of the options, the rates must be
 * left as they are. */
MFRLS_API mfrls_status MFRLS_(tuner_configure)(MFRLS_(tuner_settings) * settings,
                                               const MFRLS_OPTIONS *options,
                                               const uint16_t *groups) {
    const int n = MFRLS_DIM(&settings->shared);
    int valid = groups && !options->factors && options->factor >= 1 &&
                options->scheme == MFRLS_TC && !options->drift && !options->jumps &&
                !(options->noise_factor > 0);
    for (int i = 0; valid && i < n; i++) {
        valid = groups[i] < MFRLS_SIZE(&settings->shared, GROUPS);
    }
    if (!valid) {
        return MFRLS_BAD_TUNER;
    }
    const mfrls_status status = MFRLS_(configure)(&settings->shared, options);
    if (status != MFRLS_OK) {
        return status;
    }
    settings->shared.features |= MFRLS_WITH_DRIFT;
    for (int i = 0; i < n; i++) {
        settings->group[i] = groups[i];
    }
    return MFRLS_OK;
}

MFRLS_API mfrls_status MFRLS_(tuner_reset)(const MFRLS_(tuner_settings) * settings,
                                           MFRLS_(tuner_state) * state, const MFRLS_T *theta) {
    for (int k = 0; k < MFRLS_(candidate_count)(settings); k++) {
        const mfrls_status status = MFRLS_(reset)(&settings->shared, &state->candidate[k], theta);
        if (status != MFRLS_OK) {
            return status;
        }
        state->loss[k] = MFRLS_SMALLEST;
    }
    MFRLS_(fill)(MFRLS_DIM(&settings->shared), 0, state->power);
    MFRLS_(blend)(settings, state);
    return MFRLS_OK;
}

/* As informed(), for the candidate that predicts best. */
MFRLS_API int MFRLS_(tuner_informed)(const MFRLS_(tuner_settings) * settings,
                                     const MFRLS_(tuner_state) * state, int parameter) {
    const int best = MFRLS_(best_candidate)(settings, state);
    return MFRLS_(informed)(&settings->shared, &state->candidate[best], parameter);
}

#if MFRLS_HAS(MFRLS_WITH_MARGINS)
/* The square of a parameter's margin. The weights have already chosen the rates that leave the
 * errors white, so the candidates' standard errors hold, and are blended as theta is. Half of a
 * drifting one's variance is the drift that it allows for. That half counts only as far as the
 * parameter has left the steady candidate's. */
MFRLS_API MFRLS_T MFRLS_(tuner_squared_margin)(const MFRLS_(tuner_settings) * settings,
                                               const MFRLS_(tuner_state) * state, int parameter) {
    const MFRLS_SETTINGS *const shared = &settings->shared;
    const int best = MFRLS_(best_candidate)(settings, state);
    MFRLS_T steady = 0;
    MFRLS_T drifting = 0;
    MFRLS_T total = 0;
    if (parameter < 0 || parameter >= MFRLS_DIM(shared)) {
        return MFRLS_(not_a_number)();
    }
    for (int k = 0; k < MFRLS_(candidate_count)(settings); k++) {
        const MFRLS_STATE *const candidate = &state->candidate[k];
        const MFRLS_T weight = MFRLS_(weight_of)(state, best, k);
        const MFRLS_T noise = MFRLS_USES(shared, MFRLS_WITH_PREFILTER)
                                  ? MFRLS_(noise_of)(shared, candidate, 0)
                                  : MFRLS_(recent_noise)(shared, candidate, 0);
        if (MFRLS_(is_nan)(noise)) {
            return noise;
        }
        const MFRLS_T variance = noise * MFRLS_(row_variance)(shared, candidate, parameter);
        *(k > 0 ? &drifting : &steady) += weight > 0 ? weight * MFRLS_(square_root)(variance) : 0;
        total += weight;
    }
    const MFRLS_T gap = state->theta[parameter] - state->candidate[0].theta[parameter];
    const MFRLS_T allowed = (drifting / total) * (drifting / total);
    const MFRLS_T deviation =
        steady / total + MFRLS_(square_root)((allowed + MFRLS_(lesser)(gap * gap, allowed)) / 2);
    return MFRLS_C(MFRLS_MARGIN_SQUARED) * deviation * deviation;
}
#endif
