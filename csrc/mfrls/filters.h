/* ARMAX, output-error and Box-Jenkins models, by one recursive prediction-error method:
 *
 *     w(t) = (1 - A) y(t) + B u(t) + (1 - F) w(t) + intercept      what the plant explains
 *     v(t) = y(t) - w(t),   C e(t) = D v(t)                        the rest, and its white source
 *     theta = [-a, b, c, -d, -f, intercept]
 *
 * where A, C, D and F are polynomials in the delay that start with 1, and A or F is just 1. The
 * prediction is x' theta for x = the lags of [y, u, e, v, w] and 1. A tick is the usual one, but on
 * the gradient: x filtered by 1 / C for the noise's parameters, and by D / (C F) for the plant's.
 * "Noise models" in docs/method.md says how, and why, the filters depend on the estimate's age.
 *
 * The state's `filtered` holds, newest first, the lags of e and of v, then those of the gradient
 * after 1 / F and after all filters; then the counts since a gap, and the age. */

#define MFRLS_DEEPER(nd, nf) ((nd) > (nf) ? (nd) : (nf))
#define MFRLS_FILTER_LENGTH(n, nc, nd, nf) (((n) + 1) * ((nc) + MFRLS_DEEPER(nd, nf)) + 2)
#define MFRLS_WARM_UP 25                /* the age, beyond N, at which C and D start to learn */
#define MFRLS_WHOLE MFRLS_C(16777216.0) /* up to here, a float holds every whole number */

/* Where each part starts in theta, and then in `filtered`. */
typedef struct {
    int c, d, f, end, v, inner, gradient, gap, age;
} MFRLS_(places);

MFRLS_INNER MFRLS_(places) MFRLS_(find_places)(const MFRLS_SETTINGS *settings) {
    const int n = MFRLS_DIM(settings), end = n - (int)settings->intercept, nc = (int)settings->nc;
    const int f = end - (int)settings->nf, d = f - (int)settings->nd;
    const int lags = nc + MFRLS_DEEPER(f - d, end - f), gap = (n + 1) * lags;
    const MFRLS_(places) at = {d - nc, d, f, end, nc, lags, gap - n * nc, gap, gap + 1};
    return at;
}

/* Two counts share one real, as  missing + (N + 2) restarted:  the missing outputs in a row, up to
 * N + 1; and the filters' own age in measured outputs, while it is below the estimate's, or 0. */
typedef struct {
    int32_t missing, restarted;
} MFRLS_(gap);

MFRLS_INNER MFRLS_(gap) MFRLS_(read_gap)(int n, MFRLS_T both) {
    const int32_t counts = both > 0 && both < MFRLS_WHOLE ? (int32_t)both : 0;
    const MFRLS_(gap) gap = {counts % (n + 2), counts / (n + 2)};
    return gap;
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

/* The one pole that has the mean delay of 1 / F, where F has several; else 0. */
MFRLS_INNER MFRLS_T MFRLS_(mean_pole)(int nf, const MFRLS_T *f) {
    MFRLS_T level = 1, moment = 0;
    for (int lag = 0; lag < nf; lag++) {
        level -= f[lag];
        moment += (MFRLS_T)(lag + 1) * f[lag];
    }
    return nf > 1 && moment > 0 ? moment / (moment + MFRLS_(greater)(level, 0)) : 0;
}

/* Moves the damped F by leaning pole^4 towards (1 - pole z^-1)^nf, for its mean pole. Turns the
 * damped v in `x` into w = y - v. Returns what the move cuts off the prediction. */
MFRLS_INNER MFRLS_T MFRLS_(smooth)(int nf, MFRLS_T leaning, const MFRLS_T *y, const MFRLS_T *v,
                                   MFRLS_T *f, MFRLS_T *x) {
    MFRLS_T moved[MFRLS_ROOM], cut = 0, term = -1;
    const MFRLS_T pole = MFRLS_(mean_pole)(nf, f);
    const MFRLS_T share = leaning * (pole * pole) * (pole * pole);
    for (int lag = 0; lag < nf; lag++) {
        term *= -pole * (MFRLS_T)(nf - lag) / (MFRLS_T)(lag + 1);
        moved[lag] = f[lag] + share * (term - f[lag]);
        cut += share * term * v[lag];
    }
    const int stable = MFRLS_(is_stable)(nf, moved, -1); /* up to the second order, it always is */
    for (int lag = 0; lag < nf; lag++) {
        f[lag] = stable ? moved[lag] : f[lag];
        x[lag] = y[lag] - (stable ? 1 - share : 1) * x[lag];
    }
    return stable ? cut : 0;
}

/* Writes the regressors for the coming sample, and the gradient after 1 / F and after all. */
MFRLS_INNER void MFRLS_(build_gradient)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                        const MFRLS_T *u, MFRLS_T *x, MFRLS_T *inner,
                                        MFRLS_T *gradient) {
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    const int n = MFRLS_DIM(settings), nf = at.end - at.f;
    const MFRLS_T *const past = state->filtered, *const v = &past[at.v];
    const MFRLS_T age = past[at.age], span = (MFRLS_T)(5 * nf * nf); /* more poles ring longer */
    const MFRLS_T noise_span = (MFRLS_T)(50 * (at.f - at.c)), leaning = 200 / (200 + age);
    /* Filters that restarted are young again, or they would ring with the noise they began from. */
    const int32_t restarted = MFRLS_(read_gap)(n, past[at.gap]).restarted;
    const MFRLS_T young = restarted > 0 ? (MFRLS_T)restarted : age;
    const MFRLS_T f_age = MFRLS_(lesser)(10 * young, age);
    MFRLS_T damped[MFRLS_ROOM], power = 1, size = MFRLS_SMALLEST;
    MFRLS_(build_regressors)(settings, state, u, x);
    MFRLS_(copy)(n, state->theta, damped);
    /* Damps C, D and F: scaling lag i by r^i draws a filter's roots inwards by r. */
    for (int i = at.c; i < at.end; i++) {
        const int lag = i - (i < at.d ? at.c : i < at.f ? at.d : at.f);
        const MFRLS_T own = i < at.f ? young : f_age;
        power = (lag > 0 ? power : 1) * (own / (own + (i < at.f ? noise_span : span)));
        x[i] = i < at.d ? past[lag] : v[lag] * (i < at.f ? 1 : power);
        size += i < at.f ? 0 : damped[i] * damped[i];
        damped[i] *= power;
    }
    const MFRLS_T cut = MFRLS_(smooth)(nf, leaning, state->past, v, &damped[at.f], &x[at.f]);
    for (int i = 0; i < n; i++) {
        const int of_plant = i < at.c || i >= at.f;
        MFRLS_T sum = x[i];
        for (int lag = 0; of_plant && lag < nf; lag++) {
            sum += damped[at.f + lag] * past[at.inner + lag * n + i];
        }
        inner[i] = of_plant ? sum : 0;
        for (int lag = 0; of_plant && lag < at.f - at.d; lag++) {
            sum -= damped[at.d + lag] * past[at.inner + lag * n + i];
        }
        for (int lag = 0; lag < at.d - at.c; lag++) {
            sum -= damped[at.c + lag] * past[at.gradient + lag * n + i];
        }
        gradient[i] = of_plant || age >= (MFRLS_T)(MFRLS_WARM_UP + n) ? sum : 0;
        x[i] -= i >= at.f && i < at.end ? cut * (state->theta[i] / size) : 0; /* cuts x' theta */
    }
}

/* Pushes a residual and its gradient. Each lag follows theta:  lag <- lag - gradient' step. */
MFRLS_INNER void MFRLS_(feed)(int depth, int n, MFRLS_T newest, const MFRLS_T *gradient,
                              const MFRLS_T *step, MFRLS_T *lags, MFRLS_T *gradients) {
    for (ptrdiff_t lag = depth - 1; lag >= 0; lag--) {
        MFRLS_(copy)(n, lag > 0 ? &gradients[(lag - 1) * n] : gradient, &gradients[lag * n]);
        lags[lag] = (lag > 0 ? lags[lag - 1] : newest) - MFRLS_(dot)(n, &gradients[lag * n], step);
    }
}

/* What a tick of these models needs, from before it until after it. */
typedef struct {
    MFRLS_T x[MFRLS_ROOM], inner[MFRLS_ROOM], gradient[MFRLS_ROOM];
    MFRLS_T theta[MFRLS_ROOM], d[MFRLS_ROOM];
    mfrls_health health;
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    MFRLS_T jumps;
#endif
} MFRLS_(filter_tick);

MFRLS_INNER mfrls_status MFRLS_(open_filter_tick)(const MFRLS_SETTINGS *settings,
                                                  const MFRLS_STATE *state, const MFRLS_T *u,
                                                  const MFRLS_T *y, MFRLS_(filter_tick) * tick) {
    MFRLS_(build_gradient)(settings, state, u, tick->x, tick->inner, tick->gradient);
    MFRLS_(copy)(MFRLS_DIM(settings), state->theta, tick->theta);
    MFRLS_(copy)(MFRLS_DIM(settings), state->d, tick->d);
    tick->health = state->health;
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    tick->jumps = MFRLS_(jump_count)(settings, state);
#endif
    return MFRLS_(screen_signals)(settings, u, y, MFRLS_C(1e12)); /* room for the filters' gain */
}

/* The share of the past that a tick fades. It weighs a tick by (100 + age)^1.5, or ^2.5 where there
 * is a D, which settles slowly. But a rest cannot replace what a step has shown of several slow
 * poles. It is one as far as each input, after 1 / F, takes over 100 + age ticks to change. */
MFRLS_INNER MFRLS_T MFRLS_(fading)(const MFRLS_(places) * at, const MFRLS_T *past,
                                   const MFRLS_(filter_tick) * tick) {
    const MFRLS_T pace = 1 / (100 + past[at->age]);
    const MFRLS_T pole = MFRLS_(mean_pole)(at->end - at->f, &tick->theta[at->f]);
    MFRLS_T rest = 1;
    for (int i = 0; i < at->c && pole > 0; i++) {
        const MFRLS_T change = tick->inner[i] - past[at->inner + i], slow = pace * tick->inner[i];
        const MFRLS_T still = slow * slow + MFRLS_SMALLEST;
        rest = MFRLS_(lesser)(still / (still + change * change), rest);
    }
    return (at->f > at->d ? MFRLS_C(2.5) : MFRLS_C(1.5)) * pace * (1 - pole * rest);
}

/* Ages the estimate, if it took its whole step, and fades what it learned when younger. Returns
 * whether it starts anew: a pivot of the plant leapt to 16 times all that it can ever have held. */
MFRLS_INNER int MFRLS_(grow_older)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   const MFRLS_(filter_tick) * tick, int whole) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    MFRLS_T *const age = &state->filtered[at.age];
    const MFRLS_T *const before = tick->d;
    const MFRLS_T factor = 1 - MFRLS_(fading)(&at, state->filtered, tick);
    int is_new = 0;
    for (int i = 0; i < n; i++) {
        const int k = MFRLS_ORDER(settings, i);
        if (MFRLS_RARELY(state->d[i] / 16 > before[i]) && (k < at.c || k >= at.f)) {
            const MFRLS_T left = state->d[i] / 16 * MFRLS_(power)(settings->factor[i], *age);
            is_new |= left > before[i] * (1 + MFRLS_IF_DRIFT(settings->drift[k], 0) * *age * left);
        }
        state->d[i] = MFRLS_(greater)(factor * state->d[i], MFRLS_SMALLEST);
        state->energy[i] *= factor;
    }
#if MFRLS_HAS(MFRLS_WITH_JUMPS) /* or the plant has jumped */
    is_new |= MFRLS_(jump_count)(settings, state) > tick->jumps;
#endif
    state->noise[0] *= factor;
    state->noise[1] *= factor;
#if MFRLS_IF_MARGINS(1, 0)
    state->movement[MFRLS_(ledger_of)(settings).lost] += 1 - factor;
#endif
    /* A plant of zeros is no estimate yet. A model without a plant needs only errors. */
    const MFRLS_T known =
        at.f - at.c < n ? MFRLS_(dot)(n, state->theta, state->theta) : state->noise[0];
    const int ages = whole && known > 0;
    *age = (is_new ? 0 : *age) + (MFRLS_T)ages;
    const int wakes = ages && (int32_t)MFRLS_(lesser)(*age, 1000) == MFRLS_WARM_UP + n;
    /* Lest C and D leap about, they start as if the errors so far had shown where they are. */
    for (int k = at.c; MFRLS_RARELY(wakes) && k < at.f; k++) {
        MFRLS_(absorb_axis)(n, state->d, state->u, MFRLS_(row_of)(settings, k), state->noise[0]);
        state->energy[MFRLS_(row_of)(settings, k)] += state->noise[0];
    }
    return is_new;
}

/* After a tick that was taken or skipped: keeps the filters stable, and feeds them. */
MFRLS_INNER void MFRLS_(close_filter_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           const MFRLS_T *u, MFRLS_T y, int idle,
                                           const MFRLS_(filter_tick) * tick) {
    const MFRLS_(places) at = MFRLS_(find_places)(settings);
    const int n = MFRLS_DIM(settings), taken = state->health.updates != tick->health.updates;
    const int whole = !taken || MFRLS_(filters_are_stable)(settings, state->theta);
    const int is_new = taken && !idle && MFRLS_(grow_older)(settings, state, tick, whole);
    MFRLS_T *const past = state->filtered, step[MFRLS_ROOM], plant = 0, noise = 0;
    /* A step that would make a filter unstable is halved, up to four times, and then dropped. But
     * at a new start, A and B may shed a wild value. */
    for (int k = 0; !whole && k < 5 && !MFRLS_(filters_are_stable)(settings, state->theta); k++) {
        for (int i = 0; i < n; i++) {
            const MFRLS_T old = tick->theta[i], now = state->theta[i];
            const int sheds = is_new && i < at.c && MFRLS_C(1e6) * now * now < old * old;
            state->theta[i] = sheds ? now : k < 4 ? (old + now) / 2 : old;
        }
    }
    /* No rival can check the filters that a bad first sample has shaped, so those ticks go. */
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST) && taken &&
        state->health.updates == (uint64_t)n + 8U) {
        MFRLS_(return_to_prior)(settings, state);
    }
    if (!whole && state->health.projections == tick->health.projections) {
        mfrls_add_count(&state->health.projections, 1);
    }
    for (int i = 0; i < n; i++) {
        *(i < at.c || i >= at.f ? &plant : &noise) += tick->x[i] * tick->theta[i];
        step[i] = state->theta[i] - tick->theta[i];
    }
    /* A missing output is replaced by its prediction, so the model runs on through a gap. A may be
     * unstable, so under it that lasts only a few samples. */
    MFRLS_(gap) gap = MFRLS_(read_gap)(n, past[at.gap]);
    gap.missing = MFRLS_(is_nan)(y) ? gap.missing + (gap.missing <= n) : 0;
    y = gap.missing > 0 && (settings->na == 0 || gap.missing <= n) ? plant + noise : y;
    const MFRLS_T v = y - plant, e = v - noise;
    const MFRLS_T squares = v * v + e * e + MFRLS_(dot)(n, tick->gradient, tick->gradient);
    if (!is_new && MFRLS_(is_finite)(squares * MFRLS_C(1e4))) {
        MFRLS_(feed)(at.v, n, e, tick->gradient, step, past, &past[at.gradient]);
        MFRLS_(feed)(at.inner - at.v, n, v, tick->inner, step, &past[at.v], &past[at.inner]);
        gap.restarted += gap.restarted > 0 && gap.missing == 0;
    } else {
        /* As when the lags reach a missing value, the filters start from the measurements. */
        MFRLS_(fill)(at.gap, 0, past);
        y = gap.missing > 0 ? MFRLS_(not_a_number)() : y;
        gap.restarted = 1;
    }
    gap.restarted = (MFRLS_T)gap.restarted < past[at.age] ? gap.restarted : 0;
    past[at.gap] = (MFRLS_T)(gap.missing + (n + 2) * gap.restarted);
    MFRLS_(push_lags)(settings, state, u, &y);
}

#undef MFRLS_WARM_UP
#undef MFRLS_WHOLE
