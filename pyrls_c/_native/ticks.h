/* What has to happen between one tick and the next: uneven sampling, filters and uncertainty.
 * The ticks themselves go to the estimator's kernel. MFRLS_N is the size, or 0 for any. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES HOST_FEATURES
#include "open.h"
#include "mfrls/tick.h"
#include "mfrls/power.h"
#include "mfrls/stretch.h"
#include "mfrls/history.h"
#include "mfrls/movement.h"
#include "mfrls/lags.h"
#include "mfrls/filters.h"
#include "mfrls/uncertainty.h"
#include "mfrls/margins.h"

/* Of tick t, before it is taken. */
MFRLS_INLINE void MFRLS_(write_error_variances)(const estimator *self, const host_rows *rows,
                                                ptrdiff_t t, const real *gradient,
                                                const discounts *known) {
    const any_settings *settings = &self->settings;
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    for (ptrdiff_t k = 0, at = t * rows->equations; k < rows->equations; k++, at++) {
        const real relative = MFRLS_(relative_error_variance)(
            settings, &self->state, gradient + k * MFRLS_DIM(settings),
            rows->weight ? *offset(rows->weight, at) : 1, rows->dt ? *offset(rows->dt, t) : 1,
            known->rows[MFRLS_(slowest_row)(settings)].ratio);
        for (int output = 0; output < outputs; output++) {
            ((real *)rows->prediction_variance)[at * outputs + output] =
                MFRLS_(coming_noise)(settings, &self->state, output) * relative;
        }
    }
}

/* After tick t. */
MFRLS_INLINE void MFRLS_(write_variances)(const estimator *self, const host_rows *rows, ptrdiff_t t,
                                          const discounts *known) {
    const any_settings *settings = &self->settings;
    const ptrdiff_t n = MFRLS_DIM(settings);
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    real *restrict variances = (real *)rows->parameter_variance + t * outputs * n;
    real *restrict margins = (real *)rows->squared_margin + t * outputs * n;
    real levels[MFRLS_ROOM], axis[MFRLS_ROOM];
    for (int output = 0; output < outputs; output++) {
        ((real *)rows->noise_variance)[t * outputs + output] =
            MFRLS_(coming_noise)(settings, &self->state, output);
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        MFRLS_(set_axis)((int)n, i, axis);
        const real variance = MFRLS_AXIS_VARIANCE(settings, &self->state, (int)n, i, axis);
        for (int output = 0; output < outputs; output++) {
            const ptrdiff_t at = output * n + settings->order[i];
            const real noise = MFRLS_(noise_of)(settings, &self->state, output);
            const real white = noise * known->rows[i].ratio;
            if (i == 0 || outputs > 1) { /* a lone output's serve every row */
                find_levels((int)n, settings, self->state.movement, known, output, noise, levels);
            }
            variances[at] = white * variance;
            margins[at] =
                MFRLS_(margin_along)(settings, &self->state, levels, i, white, variance, axis);
        }
    }
}

/* Tick t, on these regressors. The gradient may be NULL. */
MFRLS_INLINE mfrls_status MFRLS_(take)(estimator *self, const host_rows *rows, ptrdiff_t t,
                                       const real *x, const real *gradient) {
    const ptrdiff_t first = t * rows->equations;
    const ptrdiff_t outputs = MFRLS_OUTS(&self->settings);
    const uint64_t updates = self->state.health.updates;
    const any_settings *settings = NULL;
    host_rows tick; /* only what a kernel reads */
    tick.count = 1;
    tick.equations = rows->equations;
    tick.x = x;
    tick.gradient = gradient;
    tick.y = (const real *)rows->y + first * outputs;
    tick.weight = offset(rows->weight, first);
    tick.error = (real *)rows->error + first * outputs;
    tick.prediction = offset(rows->prediction, first * outputs);
    tick.theta = NULL;
    tick.jumps = offset(rows->jumps, t * (1 + outputs * MFRLS_DIM(&self->settings)));
    if (MFRLS_RARELY(self->settings.sizes.window)) {
        tick.dt = offset(rows->dt, t);
        return self->for_one_equation(self, &self->settings, &tick);
    }
    mfrls_status status = settings_for(self, offset(rows->dt, t), &settings);
    if (status == MFRLS_OK) {
        kernel *const run = rows->equations == 1 ? self->for_one_equation : self->for_equations;
        status = run(self, settings, &tick);
    }
    if (status != MFRLS_OK || self->state.health.updates == updates) {
        return status;
    }
    int idle = 0;
    if (settings == &self->stretched) {
        idle = any_is_idle(self->stretched_dt, tick.equations, tick.weight);
        any_enter_stretched_tick(&self->settings, settings, &self->state, idle);
        any_count_tick(settings, &self->state, self->stretched_dt, idle);
    }
    if (!idle) {
        review_if_due(self);
    }
    return status;
}

/* With filters, a row of x holds the inputs. */
static mfrls_status MFRLS_(run)(estimator *self, host_rows *rows) {
    const any_settings *settings = &self->settings;
    const int n = MFRLS_DIM(settings);
    const int estimates = MFRLS_OUTS(settings) * n;
    const int has_filters = settings->sizes.filters > 0;
    const ptrdiff_t width = has_filters ? settings->sizes.inputs : n * rows->equations;
    discounts known;
    const int uncertain = rows->noise_variance != NULL;
    MFRLS_(filter_tick) filters;
    if (uncertain) {
        start_ratios(settings, &self->state, &known);
    }
    for (ptrdiff_t t = 0; t < rows->count; t++) {
        const real *x = (const real *)rows->x + t * width;
        const real *y = (const real *)rows->y + t;
        mfrls_status status = has_filters
                                  ? MFRLS_(open_filter_tick)(settings, &self->state, x, y, &filters)
                                  : MFRLS_OK;
        if (uncertain) {
            MFRLS_(write_error_variances)
            (self, rows, t, has_filters ? filters.gradient : x, &known);
        }
        if (status == MFRLS_OK) {
            status = MFRLS_(take)(self, rows, t, has_filters ? filters.x : x,
                                  has_filters ? filters.gradient : NULL);
        }
        if (status != MFRLS_OK) {
            rows->done = t;
            return status;
        }
        if (has_filters) {
            const int idle =
                rows->dt && any_is_idle(*offset(rows->dt, t), 1, offset(rows->weight, t));
            MFRLS_(close_filter_tick)(settings, &self->state, x, *y, idle, &filters);
        }
        if (rows->theta) {
            MFRLS_(copy)(estimates, self->state.theta, (real *)rows->theta + t * estimates);
        }
        if (uncertain) {
            find_ratios(n, settings, &self->state, &known);
            MFRLS_(write_variances)(self, rows, t, &known);
        }
    }
    rows->done = rows->count;
    return MFRLS_OK;
}

#include "mfrls/end.h"
