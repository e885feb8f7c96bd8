/* The core's tick as straight-line code, for MFRLS_N parameters and FAMILY_FEATURES. It takes one
 * output, and one equation a tick. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES (FAMILY_FEATURES)
#include "open.h"
#include "mfrls/tick.h"

static mfrls_status MFRLS_(run)(estimator *self, const any_settings *settings, host_rows *rows) {
    any_state state;
    point_state(&state, self->state.theta, MFRLS_N, 1, &settings->sizes);
    state.health = self->state.health;
    for (ptrdiff_t t = 0; t < rows->count; t++) {
        const real *x = (const real *)rows->x + t * MFRLS_N;
        const real *weight = rows->weight ? (const real *)rows->weight + t : NULL;
        const real prediction = MFRLS_(dot)(MFRLS_N, x, state.theta);
        real error = 0;
        const MFRLS_(samples) samples = {
            1, x, rows->gradient ? rows->gradient : x, (const real *)rows->y + t, weight, &error};
        const mfrls_status status = MFRLS_(transact)(settings, &state, &state, &samples);
        if (MFRLS_RARELY(status > MFRLS_MISSING)) {
            rows->done = t;
            return status;
        }
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
        if (status == MFRLS_OK && any_has_rival(settings, &self->state)) {
            self->state.health = state.health;
            run_rival(self, settings, rows, t);
            state.health = self->state.health;
        }
#endif
        ((real *)rows->error)[t] = error;
        if (rows->prediction) {
            ((real *)rows->prediction)[t] = prediction;
        }
        if (rows->theta) {
            MFRLS_(copy)(MFRLS_N, state.theta, (real *)rows->theta + t * MFRLS_N);
        }
    }
    self->state.health = state.health;
    rows->done = rows->count;
    return MFRLS_OK;
}

#if defined(STEP_LIMIT) && MFRLS_N <= STEP_LIMIT
/* A second copy without the loop, the weight and the history, for a family that changes only the
 * arrays from theta to the noise. */
static mfrls_status MFRLS_(step)(void *block, const void *x, double y, double *result) {
    estimator *self = block;
    const real measured = (real)y;
    real error = 0;
    const MFRLS_(samples) samples = {1, x, x, &measured, NULL, &error};
    any_state state;
    point_state(&state, self->state.theta, MFRLS_N, 1, &self->settings.sizes);
    state.health = self->state.health;
    const size_t changed = host_estimate_length(MFRLS_N, 1) * sizeof(real);
    memcpy(self->spare.theta, state.theta, changed);
    const mfrls_status status = MFRLS_(transact)(&self->settings, &state, &state, &samples);
    if (MFRLS_RARELY(status > MFRLS_MISSING)) {
        memcpy(state.theta, self->spare.theta, changed);
        return status;
    }
    self->state.health = state.health;
    if (status == MFRLS_OK) {
        review_if_due(self);
    }
    remember(self, MFRLS_N, 1, x, &measured, &error);
    *result = error;
    return MFRLS_OK;
}
#endif

#include "mfrls/end.h"
