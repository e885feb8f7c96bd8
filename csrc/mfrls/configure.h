/* From options to settings. Nothing here runs per sample. */

MFRLS_API MFRLS_OPTIONS MFRLS_(default_options)(void) {
    MFRLS_OPTIONS options;
#define MFRLS_ZERO(type, name, feature) MFRLS_IF_##feature(options.name = (type)0;, )
#define MFRLS_NULL(type, name, length, feature) MFRLS_IF_##feature(options.name = NULL;, )
    MFRLS_OPTIONS_TABLE(MFRLS_ZERO, MFRLS_NULL, MFRLS_REAL, 0, 0)
#undef MFRLS_ZERO
#undef MFRLS_NULL
    options.factor = 1;
    options.scheme = MFRLS_TC;
#ifdef MFRLS_WINDOW
    MFRLS_IF_WINDOW(options.window = MFRLS_WINDOW;, )
#endif
    options.initial_covariance = MFRLS_C(MFRLS_DEFAULT_COVARIANCE);
    return options;
}

MFRLS_INNER MFRLS_T MFRLS_(entry_or)(const MFRLS_T *values, int k, MFRLS_T fallback) {
    return values ? values[k] : fallback;
}

MFRLS_INNER MFRLS_T MFRLS_(asked_factor)(int n, const MFRLS_OPTIONS *options, int k) {
    return options->kernel ? options->kernel[(ptrdiff_t)k * n + k]
                           : MFRLS_(entry_or)(options->factors, k, options->factor);
}

/* A diffuse start knows as little as the floor for silence allows. */
MFRLS_INNER MFRLS_T MFRLS_(asked_prior)(const MFRLS_OPTIONS *options, int k) {
    return options->diffuse
               ? 1 / MFRLS_SILENCE
               : MFRLS_(entry_or)(options->initial_covariances, k, options->initial_covariance);
}

MFRLS_INNER mfrls_status MFRLS_(check_parameter)(const MFRLS_OPTIONS *options, int k,
                                                 MFRLS_T factor) {
    const MFRLS_T prior = MFRLS_(asked_prior)(options, k);
    const MFRLS_T cap = MFRLS_(entry_or)(options->max_covariance, k, 1);
    const MFRLS_T lower = MFRLS_(entry_or)(options->lower, k, -MFRLS_LARGEST);
    const MFRLS_T upper = MFRLS_(entry_or)(options->upper, k, MFRLS_LARGEST);
    /* Leaves room for the sums of reciprocals that the covariance is made of. */
    const MFRLS_T least = MFRLS_SMALLEST * 1024;
    if (!MFRLS_(is_factor)(factor)) {
        return MFRLS_BAD_FACTOR;
    }
    if (!MFRLS_(is_finite)(prior) || prior < least || prior > 1 / least) {
        return MFRLS_BAD_COVARIANCE;
    }
    if (!MFRLS_(is_amount)(MFRLS_(entry_or)(options->drift, k, 0))) {
        return MFRLS_BAD_VARIANCE;
    }
    if (MFRLS_(is_nan)(cap) || cap < least) {
        return MFRLS_BAD_CAP;
    }
    if (MFRLS_(is_nan)(lower) || MFRLS_(is_nan)(upper) ||
        MFRLS_(greater)(lower, -MFRLS_LARGEST) > MFRLS_(lesser)(upper, MFRLS_LARGEST)) {
        return MFRLS_BAD_BOUNDS;
    }
    return MFRLS_OK;
}

#if MFRLS_HAS(MFRLS_WITH_MANY_GROUPS)
/* Semidefinite to rounding: elimination succeeds once the diagonal is raised by a hair. */
MFRLS_API int MFRLS_(is_kernel)(const MFRLS_SETTINGS *settings, const MFRLS_T *kernel) {
    const int n = MFRLS_DIM(settings);
    const ptrdiff_t stride = n;
    MFRLS_SCRATCH(u, settings);
    MFRLS_T d[MFRLS_ROOM];
    for (int j = 0; j < n; j++) {
        d[j] = kernel[j * stride + j] * (1 + 4 * (MFRLS_T)n * MFRLS_EPSILON);
        for (int i = 0; i < j; i++) {
            MFRLS_T rest = kernel[i * stride + j];
            const MFRLS_T skew = rest - kernel[j * stride + i];
            if (!MFRLS_(is_finite)(skew) || skew * skew > MFRLS_EPSILON * MFRLS_EPSILON) {
                return 0;
            }
            for (int k = 0; k < i; k++) {
                rest -= u[MFRLS_AT(n, k, i)] * d[k] * u[MFRLS_AT(n, k, j)];
            }
            u[MFRLS_AT(n, i, j)] = rest / d[i];
            d[j] -= rest * u[MFRLS_AT(n, i, j)];
        }
        if (!MFRLS_(is_finite)(d[j]) || d[j] <= 0) {
            return 0;
        }
    }
    return 1;
}
#endif

/* The features that the options need, besides those of the map. */
MFRLS_INNER uint32_t MFRLS_(needed_features)(const MFRLS_OPTIONS *options) {
    return (options->diffuse ? MFRLS_WITH_DIFFUSE : 0) |
           (options->compensated ? MFRLS_WITH_COMPENSATION : 0) |
           (options->drift ? MFRLS_WITH_DRIFT : 0) |
           (options->max_covariance ? MFRLS_WITH_CAP : 0) |
           (options->lower || options->upper ? MFRLS_WITH_BOUNDS : 0) |
           (options->noise_factor > 0 ? MFRLS_WITH_NOISE_MEMORY : 0) |
           (options->prefilter > 0 ? MFRLS_WITH_PREFILTER : 0) |
           (options->prefilter > 0 && options->robust > 0 ? MFRLS_WITH_RIVAL_PREFILTER : 0) |
           (options->jumps ? MFRLS_WITH_JUMPS : 0) | (options->robust > 0 ? MFRLS_WITH_ROBUST : 0);
}

/* With a sweep for each parameter that drifts, nothing is ever owed. */
MFRLS_INNER int MFRLS_(defers_drift)(int n, const MFRLS_OPTIONS *options) {
    int drifting = 0;
    for (int k = 0; options->drift && k < n; k++) {
        drifting += options->drift[k] > 0 ? 1 : 0;
    }
    return options->drift_sweeps > 0U && (long)options->drift_sweeps < drifting;
}

#if MFRLS_HAS(MFRLS_WITH_LAGS)
MFRLS_INNER int MFRLS_(orders_fit)(const MFRLS_SETTINGS *settings, const MFRLS_OPTIONS *options) {
    long lags = (long)MFRLS_OUTS(settings) * options->na;
    long parameters = lags + options->intercept;
    for (int input = 0; options->nb && input < MFRLS_SIZE(settings, INPUTS); input++) {
        lags += MFRLS_(input_depth)((int)options->nb[input],
                                    options->delay ? (int)options->delay[input] : 1);
        parameters += options->nb[input];
    }
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    const long orders = (long)options->nc + options->nd + options->nf;
    lags += options->nf;
    parameters += orders;
    if ((options->na > 0 && options->nf > 0) ||
        MFRLS_SIZE(settings, FILTERS) !=
            (orders > 0 ? MFRLS_FILTER_LENGTH((long)MFRLS_DIM(settings), options->nc, options->nd,
                                              options->nf)
                        : 0)) {
        return 0;
    }
#endif
    return options->intercept <= 1 && parameters == MFRLS_DIM(settings) &&
           lags == MFRLS_SIZE(settings, LAGS);
}
#endif

#if MFRLS_HAS(MFRLS_WITH_WINDOW)
/* It is plain least squares, which no other feature may touch. A host's ring grows as needed. */
MFRLS_INNER int MFRLS_(window_fits)(const MFRLS_SETTINGS *settings, const MFRLS_OPTIONS *options,
                                    const MFRLS_T *factors, uint32_t features) {
#ifdef MFRLS_WINDOW
    if (options->window > MFRLS_WINDOW) {
        return 0;
    }
#endif
    return options->window >= (uint32_t)MFRLS_DIM(settings) && factors[0] >= 1 && features == 0U &&
           MFRLS_SIZE(settings, FILTERS) == 0;
}
#endif

/* Also finds the order of the rows and the features in use. */
MFRLS_INNER mfrls_status MFRLS_(check_options)(const MFRLS_SETTINGS *settings,
                                               const MFRLS_OPTIONS *options,
                                               const MFRLS_(rates) * rates, uint16_t *order,
                                               uint32_t *features) {
    const int n = MFRLS_DIM(settings);
    if (!MFRLS_(is_scheme)(options->scheme, options->kernel)) {
        return MFRLS_BAD_SCHEME;
    }
    for (int k = 0; k < n; k++) {
        const mfrls_status fault = MFRLS_(check_parameter)(options, k, rates->factors[k]);
        if (fault != MFRLS_OK) {
            return fault;
        }
    }
    if (!MFRLS_(is_amount)(options->robust) || (options->robust > 0 && options->robust <= 1)) {
        return MFRLS_BAD_ROBUST;
    }
    if (!MFRLS_(is_amount)(options->noise_factor) || options->noise_factor > 1) {
        return MFRLS_BAD_FACTOR;
    }
    /* A longer one's stages would stop feeling their input. */
    if (!MFRLS_(is_amount)(options->prefilter) ||
        options->prefilter * (1 - MFRLS_SLOWEST_SUM) > 1 ||
        (options->prefilter > 0 && MFRLS_SIZE(settings, FILTERS) > 0)) {
        return MFRLS_BAD_PREFILTER;
    }
    if (options->jumps && (options->prefilter > 0 || MFRLS_SIZE(settings, JUMPS) == 0)) {
        return MFRLS_BAD_JUMPS;
    }
    const mfrls_status status = MFRLS_(check_rates)(n, rates, order, features);
    if (status != MFRLS_OK) {
        return status;
    }
    *features |= MFRLS_(needed_features)(options);
    *features |= MFRLS_(defers_drift)(n, options) ? MFRLS_WITH_SWEEPS : 0U;
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    if (MFRLS_SIZE(settings, WINDOW) > 0) {
        if (!MFRLS_(window_fits)(settings, options, rates->factors,
                                 *features & ~MFRLS_WITH_DIFFUSE)) {
            return MFRLS_BAD_WINDOW;
        }
        *features = MFRLS_WITH_WINDOW;
    }
#endif
    if (*features & ~(uint32_t)MFRLS_COMPILED) {
        return MFRLS_NOT_COMPILED;
    }
#if MFRLS_HAS(MFRLS_WITH_MANY_GROUPS)
    if (options->kernel && !MFRLS_(is_kernel)(settings, options->kernel)) {
        return MFRLS_BAD_KERNEL;
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_LAGS)
    if (MFRLS_IS_LAGGED(settings) && !MFRLS_(orders_fit)(settings, options)) {
        return MFRLS_BAD_ORDERS;
    }
#endif
    return MFRLS_OK;
}

/* Checks the options and derives the settings. */
MFRLS_API mfrls_status MFRLS_(configure)(MFRLS_SETTINGS *settings, const MFRLS_OPTIONS *options) {
    const int n = MFRLS_DIM(settings);
    uint16_t order[MFRLS_ROOM] = {0};
    MFRLS_T factors[MFRLS_ROOM] = {0};
    const MFRLS_(rates) rates = {options->scheme, factors, options->kernel};
    uint32_t features = 0;
    for (int k = 0; k < n; k++) {
        factors[k] = MFRLS_(asked_factor)(n, options, k);
    }
    const mfrls_status status = MFRLS_(check_options)(settings, options, &rates, order, &features);
    if (status != MFRLS_OK) {
        return status;
    }
    settings->features = features;
    for (int k = 0; k < n; k++) {
        settings->order[k] = order[k];
        settings->prior[k] = MFRLS_(asked_prior)(options, k);
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
        settings->drift[k] = MFRLS_(entry_or)(options->drift, k, 0);
#endif
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
        settings->jumps[k] = options->jumps && options->jumps[k];
#endif
#if MFRLS_HAS(MFRLS_WITH_CAP)
        settings->cap[k] = MFRLS_(lesser)(
            MFRLS_(entry_or)(options->max_covariance, k, MFRLS_LARGEST), MFRLS_LARGEST);
#endif
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
        settings->lower[k] =
            MFRLS_(greater)(MFRLS_(entry_or)(options->lower, k, -MFRLS_LARGEST), -MFRLS_LARGEST);
        settings->upper[k] =
            MFRLS_(lesser)(MFRLS_(entry_or)(options->upper, k, MFRLS_LARGEST), MFRLS_LARGEST);
#endif
    }
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    settings->drift_sweeps = options->drift_sweeps;
#endif
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    settings->robust = options->robust;
#endif
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    settings->noise_now_factor = MFRLS_(lesser)(options->noise_factor, MFRLS_SLOWEST_SUM);
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    settings->prefilter_rate =
        options->prefilter > 0 ? 1 / MFRLS_(greater)(options->prefilter, MFRLS_EPSILON) : 0;
    settings->prefilter_gain = MFRLS_(stage_gain)(settings->prefilter_rate, 1);
#endif
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    settings->window = options->window;
#endif
#if MFRLS_HAS(MFRLS_WITH_LAGS)
    settings->na = options->na;
    settings->intercept = options->intercept;
    for (int input = 0; input < MFRLS_SIZE(settings, INPUTS); input++) {
        settings->nb[input] = options->nb ? options->nb[input] : (uint16_t)0;
        settings->delay[input] = options->delay ? options->delay[input] : (uint16_t)1;
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    settings->nc = options->nc;
    settings->nd = options->nd;
    settings->nf = options->nf;
#endif
    MFRLS_(derive_map)(settings, &rates);
    return MFRLS_OK;
}
