/* The backward pass of smoother.c, for MFRLS_N parameters, or 0 for any number. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES (MFRLS_WITH_ALL & ~MFRLS_WITH_JUMPS)
#include "open.h"
#include "mfrls/tick.h"

/* Takes the hindsight back through a stage, to the estimate `theta` from before it. The filter's
 * own widening enters as far as its estimate does. */
MFRLS_INLINE void MFRLS_(undo)(ptrdiff_t n, const any_settings *settings, const real *theta,
                               const real *widening, stage work, hindsight smoothed) {
    const real *restrict gain = work.gain;
    real *restrict product = work.product;
    real *restrict covariance = smoothed.covariance;
    for (ptrdiff_t first = 0; first < MFRLS_OUTS(settings) * n; first += n) {
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            product[i] =
                smoothed.theta[first + settings->order[i]] - theta[first + settings->order[i]];
        }
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            /* As a step from the later estimate, since an early one may be huge and arbitrary. */
            smoothed.theta[first + settings->order[i]] +=
                MFRLS_(dot)((int)n, &gain[i * n], product) - product[i];
            const ptrdiff_t at = first + settings->order[i];
            const real own = MFRLS_(lesser)(MFRLS_(greater)(1 - gain[i * n + i], 0), 1);
            smoothed.widening[at] += own * (widening[at] - smoothed.widening[at]);
        }
    }
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        MFRLS_UNROLL
        for (ptrdiff_t j = 0; j < n; j++) {
            product[i * n + j] = MFRLS_(dot)((int)n, &gain[i * n], &covariance[j * n]);
        }
    }
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        MFRLS_UNROLL
        for (ptrdiff_t j = i; j < n; j++) {
            covariance[i * n + j] = covariance[j * n + i] =
                work.added[i * n + j] + MFRLS_(dot)((int)n, &product[i * n], &gain[j * n]);
        }
    }
}

/* D <- Lambda D:   G = U^-1 Lambda U,   (I - G) R^-1 = U^-1 (I - Lambda) D^-1 U^-T */
MFRLS_INLINE void MFRLS_(describe_factors)(ptrdiff_t n, const any_settings *settings,
                                           const any_state *before, stage work) {
    real *const inverse = work.product; /* its row k is column k of U^-1 */
    /* A weak pivot is mostly the diffuse prior, which top_up() renews. Taken as forgotten, it would
     * keep a share of the filter's arbitrary estimate. */
    const real prior_share =
        MFRLS_USES(settings, MFRLS_WITH_DIFFUSE) ? 16 * (real)n * MFRLS_ROUNDING : 0;
    real factor[MFRLS_ROOM], lost[MFRLS_ROOM];
    MFRLS_UNROLL
    for (ptrdiff_t k = 0; k < n; k++) {
        MFRLS_(set_axis)((int)n, (int)k, &inverse[k * n]);
        MFRLS_(back_substitute)((int)n, before->u, (int)k, &inverse[k * n]);
        factor[k] = before->d[k] <= prior_share * before->energy[k] ? 1 : settings->factor[k];
        lost[k] = (1 - factor[k]) / before->d[k];
    }
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        MFRLS_UNROLL
        for (ptrdiff_t j = 0; j < n; j++) {
            /* Counted from lambda_i, so that equal factors leave no rounding. */
            real gain = i == j ? factor[i] : 0;
            real added = 0;
            MFRLS_UNROLL
            for (ptrdiff_t k = i + 1; k <= j; k++) {
                gain += inverse[k * n + i] * (factor[k] - factor[i]) * u_entry(n, before->u, k, j);
            }
            MFRLS_UNROLL
            for (ptrdiff_t k = j < i ? n : j; k < n; k++) {
                added += inverse[k * n + i] * lost[k] * inverse[k * n + j];
            }
            work.gain[i * n + j] = gain;
            work.added[i * n + j] = added;
        }
    }
}

/* Drift by Q, which leaves the information F:   G = I - Q F,   (I - G) R^-1 = G Q */
MFRLS_INLINE void MFRLS_(describe_drift)(ptrdiff_t n, const any_settings *settings,
                                         const any_state *after, stage work) {
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        MFRLS_UNROLL
        for (ptrdiff_t j = i; j < n; j++) {
            real information = 0;
            MFRLS_UNROLL
            for (ptrdiff_t k = 0; k <= i; k++) {
                information +=
                    u_entry(n, after->u, k, i) * after->d[k] * u_entry(n, after->u, k, j);
            }
            work.gain[i * n + j] =
                (real)(i == j) - settings->drift[settings->order[i]] * information;
            work.gain[j * n + i] =
                (real)(i == j) - settings->drift[settings->order[j]] * information;
            work.added[i * n + j] = work.gain[i * n + j] * settings->drift[settings->order[j]];
        }
    }
}

/* Takes the hindsight back through the forgetting of one tick. The guards only add imagined
 * measurements, which `before` holds like any others. */
MFRLS_INLINE void MFRLS_(undo_forgetting)(ptrdiff_t n, const any_settings *settings, const real *x,
                                          const any_state *before, const real *widening, stage work,
                                          hindsight smoothed) {
    const int directional = MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL);
    if (settings->features & MFRLS_WITH_DRIFT) {
        real d[MFRLS_ROOM];
        MFRLS_SCRATCH(u, settings);
        const any_state after = {.d = d, .u = u};
        MFRLS_(copy)((int)MFRLS_PAIRS(n), before->u, u);
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            d[i] = directional ? before->d[i] : settings->factor[i] * before->d[i];
        }
        if (directional) {
            any_state along = after;
            MFRLS_(forget_along)(settings, &along, x, d);
        }
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            MFRLS_(loosen_axis)((int)n, d, u, (int)i, settings->drift[settings->order[i]]);
        }
        MFRLS_(describe_drift)(n, settings, &after, work);
        MFRLS_(undo)(n, settings, before->theta, widening, work, smoothed);
    }
    /* The first row is a fastest one. */
    if (settings->factor[0] < 1) {
        if (directional) {
            describe_direction(n, settings->factor[0], x, before, work);
        } else {
            MFRLS_(describe_factors)(n, settings, before, work);
        }
        MFRLS_(undo)(n, settings, before->theta, widening, work, smoothed);
    }
}

MFRLS_INLINE void MFRLS_(write_hindsight)(ptrdiff_t n, const any_settings *settings,
                                          hindsight smoothed, const host_rows *tick) {
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    MFRLS_(copy)((int)(outputs * n), smoothed.theta, tick->theta);
    for (ptrdiff_t output = 0; output < outputs; output++) {
        if (!MFRLS_USES(settings, MFRLS_WITH_PREFILTER)) {
            ((real *)tick->noise_variance)[output] = smoothed.noise[output];
        }
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            const ptrdiff_t at = output * n + settings->order[i];
            const real variance = smoothed.noise[output] * smoothed.ratio[i] *
                                  MFRLS_(greater)(0, smoothed.covariance[i * n + i]);
            ((real *)tick->parameter_variance)[at] = variance;
            ((real *)tick->squared_margin)[at] = smoothed.widening[at] * variance;
        }
    }
    for (ptrdiff_t k = 0; k < tick->equations; k++) {
        for (ptrdiff_t output = 0; output < outputs; output++) {
            ((real *)tick->prediction)[k * outputs + output] =
                MFRLS_(dot)((int)n, (const real *)tick->x + k * n, smoothed.theta + output * n);
        }
    }
    for (ptrdiff_t at = 0; at < tick->equations * outputs; at++) {
        real *error = (real *)tick->error + at;
        if (!any_is_nan(*error)) { /* a skipped sample's stays NaN */
            *error = ((const real *)tick->y)[at] - ((real *)tick->prediction)[at];
        }
    }
}

/* `workspace` holds what the forward pass stored, and then room for three matrices and a theta. */
static void MFRLS_(go_back)(estimator *self, const host_rows *rows, real *workspace,
                            hindsight smoothed) {
    const host_sizes *sizes = &self->settings.sizes;
    const ptrdiff_t n = MFRLS_DIM(&self->settings);
    const int outputs = MFRLS_OUTS(&self->settings);
    const ptrdiff_t stored = host_estimate_length(n, sizes->outputs) + 1;
    for (ptrdiff_t t = rows->count - 1; t >= 0; t--) {
#if MFRLS_N
        real matrices[(3 * MFRLS_N + 1) * MFRLS_N];
#else
        real *const matrices = workspace + rows->count * stored;
#endif
        const stage work = {matrices, matrices + n * n, matrices + 2 * n * n};
        const host_rows tick = some_ticks(sizes, rows, t, 1, n);
        const any_settings *settings = NULL;
        any_state before;
        real *const widening = matrices + 3 * n * n;
        MFRLS_(copy)(outputs * (int)n, tick.squared_margin, widening);
        MFRLS_(write_hindsight)(n, &self->settings, smoothed, &tick);
        if (rows->covariance) {
            write_covariances(&self->settings, smoothed.covariance,
                              &rows->covariance[t * outputs * n * n]);
        }
        if (!(workspace[(t + 1) * stored - 1] > 0)) {
            continue;
        }
        point_state(&before, workspace + t * stored, n, outputs, sizes);
        settings_for(self, tick.dt, &settings);
        MFRLS_(undo_forgetting)(n, settings, tick.x, &before, widening, work, smoothed);
        for (int output = 0; output < outputs; output++) {
            const real noise = any_noise_of(settings, &before, output);
            if (!any_is_nan(noise)) {
                smoothed.noise[output] +=
                    (1 - settings->noise_factor) * (noise - smoothed.noise[output]);
            }
            if (settings->features & MFRLS_WITH_BOUNDS) {
                bring_within_bounds(settings, before.d, before.u, &smoothed.theta[output * n]);
            }
        }
    }
}

#include "mfrls/end.h"
