/* ARMAX, output-error and Box-Jenkins models, by one recursive prediction-error method:
 *
 *     w(t) = (1 - A) y(t) + B u(t) + (1 - F) w(t) + intercept      what the plant explains
 *     v(t) = y(t) - w(t),   C e(t) = D v(t)                        the rest, and its white source
 *     theta = [-a, b, c, -d, -f, intercept]
 *
 * where A, C, D and F are polynomials in the delay that start with 1, and A or F is just 1. The
 * prediction is x' theta for x = the lags of [y, u, e, v, w] and 1. As some of those depend on
 * theta, its gradient is x filtered: by 1 / C for the noise's parameters, and by D / (C F) for the
 * plant's. A tick is the usual one, with that gradient in the place of x.
 *
 * The state's `filtered` holds, newest first, the lags of e and of v, then those of the gradient
 * after 1 / F and after all filters, then the count of missing outputs in a row, and last the
 * ticks since the first input that was not zero.
 *
 * A model that runs on its own first, wrong outputs starts badly. So it starts as ARX, on the
 * measured outputs, and hands over; and it forgets those early ticks as later ones come. */

#define MFRLS_DEEPER(nd, nf) ((nd) > (nf) ? (nd) : (nf))
#define MFRLS_FILTER_LENGTH(n, nc, nd, nf) (((n) + 1) * ((nc) + MFRLS_DEEPER(nd, nf)) + 2)

/* Room for what the filters can make of a signal, squared. */
#define MFRLS_FILTER_HEADROOM MFRLS_C(1e12)
/* Ticks over which the start hands over, and those, beyond N, before it learns C and D. */
#define MFRLS_HANDOVER 100
#define MFRLS_WARM_UP 25
/* Halvings of a step that would make a filter unstable, before it is dropped. */
#define MFRLS_HALVINGS 4

/* Where each part starts in theta, and in `filtered`. */
typedef struct {
    int c, d, f, end;
    int depth; /* of v, and of the gradient after 1 / F */
    int v, inner, gradient, gap, clock;
} MFRLS_(places);

MFRLS_INNER MFRLS_(places) MFRLS_(find_places)(const MFRLS_SETTINGS *settings) {
    const int n = MFRLS_DIM(settings);
    MFRLS_(places) at;
    at.end = n - (int)settings->intercept;
    at.f = at.end - (int)settings->nf;
    at.d = at.f - (int)settings->nd;
    at.c = at.d - (int)settings->nc;
    at.depth = MFRLS_DEEPER((int)settings->nd, (int)settings->nf);
    at.v = (int)settings->nc;
    at.inner = at.v + at.depth;
    at.gradient = at.inner + n * at.depth;
    at.gap = at.gradient + n * (int)settings->nc;
    at.clock = at.gap + 1;
    return at;
}

/* Whether 1 + sign (p_1 z^-1 + ...) has its roots clearly inside the unit circle, by Schur and
 * Cohn's recursion: each reflection coefficient must be below 1 in size. */
MFRLS_INNER int MFRLS_(is_stable)(int order, const MFRLS_T *coefficients, MFRLS_T sign) {
    MFRLS_T p[MFRLS_ROOM];
    for (int i = 0; i < order; i++) {
        p[i] = sign * coefficients[i];
    }
    for (int left = order; left > 0; left--) {
        const int last = left - 1;
        const MFRLS_T reflection = p[last];
        const MFRLS_T unreflected = 1 - reflection * reflection;
        if (!(unreflected > 64 * MFRLS_EPSILON)) {
            return 0;
        }
        for (int i = 0; 2 * i < last; i++) {
            const MFRLS_T low = p[i];
            const MFRLS_T high = p[last - 1 - i];
            p[i] = (low - reflection * high) / unreflected;
            p[last - 1 - i] = (high - reflection * low) / unreflected;
        }
    }
    return 1;
}

MFRLS_INNER int MFRLS_(filters_are_stable)(const MFRLS_SETTINGS *settings, const MFRLS_T *theta) {
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    return MFRLS_(is_stable)(at.d - at.c, &theta[at.c], 1) &&
           MFRLS_(is_stable)(at.end - at.f, &theta[at.f], -1);
}

/* Shortens the step from `before`, which was stable, until theta is. Returns whether it had to. */
MFRLS_INNER int MFRLS_(keep_stable)(const MFRLS_SETTINGS *settings, const MFRLS_T *before,
                                    MFRLS_T *theta) {
    const int n = MFRLS_DIM(settings);
    int halvings = 0;
    for (; !MFRLS_(filters_are_stable)(settings, theta); halvings++) {
        if (halvings == MFRLS_HALVINGS) {
            MFRLS_(copy)(n, before, theta);
            break;
        }
        for (int i = 0; i < n; i++) {
            theta[i] = (before[i] + theta[i]) / 2;
        }
    }
    return halvings > 0;
}

/* Writes the regressors for the coming sample, and the gradient after 1 / F and after all. */
MFRLS_INNER void MFRLS_(build_gradient)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                        const MFRLS_T *u, MFRLS_T *x, MFRLS_T *inner,
                                        MFRLS_T *gradient) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    const MFRLS_T *const past = state->filtered;
    const MFRLS_T leaning = MFRLS_HANDOVER / (MFRLS_HANDOVER + past[at.clock]);
    /* In the model's own outputs. Distrust falls fast, to spare quick systems its bias, but ends as
     * 10 / ticks, which a slow system needs to shed the errors of its first estimates. */
    const MFRLS_T trust = 1 - leaning * (MFRLS_C(0.1) + MFRLS_C(0.9) * leaning * leaning);
    const int is_warm = past[at.clock] >= (MFRLS_T)(MFRLS_WARM_UP + n);
    MFRLS_T damped[MFRLS_ROOM]; /* the coefficients of C, D and F, in their places in theta */
    MFRLS_T power = 1;
    MFRLS_(build_regressors)(settings, state, u, x);
    MFRLS_(copy)(n, state->theta, damped);
    /* Scaling lag i by r^i draws a filter's roots inwards by r. It stays stable, and a rough first
     * estimate cannot make it ring. */
    for (int lag = 0; lag < at.d - at.c; lag++) {
        power *= 1 - leaning;
        x[at.c + lag] = past[lag];
        damped[at.c + lag] *= power;
    }
    power = 1;
    for (int lag = 0; lag < at.f - at.d; lag++) {
        power *= 1 - leaning;
        x[at.d + lag] = past[at.v + lag];
        damped[at.d + lag] *= power;
    }
    power = 1;
    for (int lag = 0; lag < at.end - at.f; lag++) {
        power *= trust;
        x[at.f + lag] = state->past[lag] - power * past[at.v + lag]; /* w = y - v */
        damped[at.f + lag] *= power;
    }
    for (int i = 0; i < n; i++) {
        const int of_plant = i < at.c || i >= at.f;
        MFRLS_T sum = x[i];
        for (int lag = 0; of_plant && lag < at.end - at.f; lag++) {
            sum += damped[at.f + lag] * past[at.inner + lag * n + i];
        }
        inner[i] = sum;
        for (int lag = 0; of_plant && lag < at.f - at.d; lag++) {
            sum -= damped[at.d + lag] * past[at.inner + lag * n + i];
        }
        for (int lag = 0; lag < at.d - at.c; lag++) {
            sum -= damped[at.c + lag] * past[at.gradient + lag * n + i];
        }
        gradient[i] = of_plant || is_warm ? sum : 0;
    }
}

/* Makes `width` values the newest of `depth` such. */
MFRLS_INNER void MFRLS_(push)(int depth, int width, const MFRLS_T *newest, MFRLS_T *lags) {
    for (int i = depth * width - 1; i >= 0; i--) {
        lags[i] = i < width ? newest[i] : lags[i - width];
    }
}

/* What a tick of these models needs, from before it until after it. */
typedef struct {
    MFRLS_T x[MFRLS_ROOM], inner[MFRLS_ROOM], gradient[MFRLS_ROOM], theta[MFRLS_ROOM];
    mfrls_health health;
} MFRLS_(filter_tick);

MFRLS_INNER mfrls_status MFRLS_(open_filter_tick)(const MFRLS_SETTINGS *settings,
                                                  const MFRLS_STATE *state, const MFRLS_T *u,
                                                  const MFRLS_T *y, MFRLS_(filter_tick) * tick) {
    MFRLS_(build_gradient)(settings, state, u, tick->x, tick->inner, tick->gradient);
    MFRLS_(copy)(MFRLS_DIM(settings), state->theta, tick->theta);
    tick->health = state->health;
    return MFRLS_(screen_signals)(settings, u, y, MFRLS_FILTER_HEADROOM);
}

/* Moves the start on by a tick that was taken, and not idle. */
MFRLS_INNER void MFRLS_(advance_start)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                       const MFRLS_T *u, MFRLS_T y) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    MFRLS_T *const clock = &state->filtered[at.clock];
    int moving = *clock > 0 || (MFRLS_SIZE(settings, INPUTS) == 0 && y * y > 0);
    for (int input = 0; !moving && input < MFRLS_SIZE(settings, INPUTS); input++) {
        moving = u[input] * u[input] > 0;
    }
    *clock += moving ? 1 : 0;
    /* The gradients of early ticks come from a wrong model. This weighs tick k by k^1.5, or by
     * k^2.5 where there is a D, which is slower to settle. */
    const MFRLS_T factor =
        1 - (at.f > at.d ? MFRLS_C(2.5) : MFRLS_C(1.5)) / (MFRLS_HANDOVER + *clock);
    for (int i = 0; i < n; i++) {
        state->d[i] = MFRLS_(greater)(factor * state->d[i], MFRLS_SMALLEST);
        state->energy[i] *= factor;
    }
    state->noise[0] *= factor;
    state->noise[1] *= factor;
#if MFRLS_IF_MARGINS(1, 0)
    state->movement[MFRLS_(ledger_of)(settings).lost] += 1 - factor;
#endif
    if (MFRLS_RARELY((int32_t)MFRLS_(lesser)(*clock, 1000) == MFRLS_WARM_UP + n)) {
        /* C and D would leap about on their first few samples. They start as if the warm-up's
         * errors had shown them to be where they are. */
        for (int k = at.c; k < at.f; k++) {
            const int row = MFRLS_(row_of)(settings, k);
            MFRLS_(absorb_axis)(n, state->d, state->u, row, state->noise[0]);
            state->energy[row] += state->noise[0];
        }
    }
}

/* After a tick that was taken or skipped: keeps the filters stable, and feeds them. */
MFRLS_INNER void MFRLS_(close_filter_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           const MFRLS_T *u, MFRLS_T y, int idle,
                                           const MFRLS_(filter_tick) * tick) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    MFRLS_T *const past = state->filtered;
    MFRLS_T plant = 0;
    MFRLS_T noise = 0;
    if (state->health.updates != tick->health.updates) {
        if (MFRLS_(keep_stable)(settings, tick->theta, state->theta) &&
            state->health.projections == tick->health.projections) {
            mfrls_add_count(&state->health.projections, 1);
        }
        if (!idle) {
            MFRLS_(advance_start)(settings, state, u, y);
        }
    }
    for (int i = 0; i < n; i++) {
        *(i < at.c || i >= at.f ? &plant : &noise) += tick->x[i] * state->theta[i];
    }
    /* A missing output is replaced by its prediction, so the model runs on through a gap. A may be
     * unstable, so under it that lasts only a few samples. */
    past[at.gap] = MFRLS_(is_nan)(y) ? MFRLS_(lesser)(past[at.gap] + 1, (MFRLS_T)(n + 1)) : 0;
    if (past[at.gap] > 0 && (settings->na == 0 || past[at.gap] <= (MFRLS_T)n)) {
        y = plant + noise;
    }
    const MFRLS_T v = y - plant;
    const MFRLS_T e = v - noise;
    if (MFRLS_(is_finite)((v * v + e * e + MFRLS_(dot)(n, tick->gradient, tick->gradient)) *
                          MFRLS_C(1e4))) {
        MFRLS_(push)(at.v, 1, &e, past);
        MFRLS_(push)(at.depth, 1, &v, &past[at.v]);
        MFRLS_(push)(at.depth, n, tick->inner, &past[at.inner]);
        MFRLS_(push)(at.v, n, tick->gradient, &past[at.gradient]);
    } else {
        /* The lags reach a missing value: the filters start again from the measurements. */
        MFRLS_(fill)(at.gap, 0, past);
        y = past[at.gap] > 0 ? MFRLS_(not_a_number)() : y;
    }
    MFRLS_(push_lags)(settings, state, u, &y);
}

#undef MFRLS_HANDOVER
#undef MFRLS_WARM_UP
#undef MFRLS_HALVINGS
