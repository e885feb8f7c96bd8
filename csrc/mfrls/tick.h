/* One tick: screen the samples, forget once, learn each equation, and check the result. */
#include "scalar.h"
#include "factor.h"
#include "owed.h"
#include "guards.h"
#include "forget.h"
#include "learn.h"
#include "prior.h"
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
#include "robust.h"
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
#include "prefilter.h"
#endif
#include "reorder.h"
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
#include "bounds.h"
#endif

/* The equations of one tick. */
typedef struct {
    int count;
    const MFRLS_T *x;        /* count x N */
    const MFRLS_T *gradient; /* of the prediction: x itself, but in the models of filters.h */
    const MFRLS_T *y;        /* count x outputs */
    const MFRLS_T *weight;   /* count, or NULL for ones */
    /* count x outputs: y minus the prediction before learning. Several equations may pass NULL. */
    MFRLS_T *error;
} MFRLS_(samples);

MFRLS_INNER void MFRLS_(classify)(int length, const MFRLS_T *values, mfrls_status *status) {
    for (int i = 0; i < length; i++) {
        if (!MFRLS_(is_finite)(values[i]) && *status != MFRLS_INFINITE) {
            *status = MFRLS_(is_nan)(values[i]) ? MFRLS_MISSING : MFRLS_INFINITE;
        }
    }
}

/* error = y - x' theta. Any NaN or infinity in the sample reaches it, so one test screens all. */
MFRLS_INNER mfrls_status MFRLS_(find_error)(const MFRLS_SETTINGS *settings, const MFRLS_T *theta,
                                            const MFRLS_T *x, const MFRLS_T *y, MFRLS_T *error) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    int finite = 1;
    for (int output = 0; output < outputs; output++) {
        error[output] = y[output] - MFRLS_(dot)(n, x, &theta[(ptrdiff_t)output * n]);
        finite &= MFRLS_(is_finite)(error[output]);
    }
    if (MFRLS_RARELY(!finite)) {
        /* Infinity outranks NaN; with neither, finite values have overflowed. */
        mfrls_status status = MFRLS_OVERFLOW;
        MFRLS_(classify)(outputs, y, &status);
        MFRLS_(classify)(n, x, &status);
        for (int output = 0; output < outputs; output++) {
            error[output] = MFRLS_(not_a_number)();
        }
        return status;
    }
    return MFRLS_OK;
}

/* Fills in the errors and counts the missing equations, without touching the state. */
MFRLS_INNER mfrls_status MFRLS_(screen)(const MFRLS_SETTINGS *settings, const MFRLS_T *theta,
                                        const MFRLS_(samples) * samples, mfrls_health *events) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    mfrls_status result = MFRLS_MISSING;
    if (samples->count < 1 ||
        (samples->count > 1 && MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL))) {
        return MFRLS_BAD_COUNT;
    }
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    if (samples->count > 1 && MFRLS_USES(settings, MFRLS_WITH_PREFILTER)) {
        return MFRLS_BAD_PREFILTER;
    }
#endif
    for (int k = 0; k < samples->count; k++) {
        MFRLS_T unwanted[MFRLS_OUT_ROOM];
        const int wanted = samples->count == 1 || samples->error;
        const mfrls_status status =
            MFRLS_(find_error)(settings, theta, &samples->x[k * n], &samples->y[k * outputs],
                               wanted ? &samples->error[k * outputs] : unwanted);
        if (status > MFRLS_MISSING) {
            return status;
        }
        if (samples->weight && !MFRLS_(is_amount)(samples->weight[k])) {
            return MFRLS_BAD_WEIGHT;
        }
        if (status == MFRLS_MISSING) {
            events->skipped++;
        } else {
            result = MFRLS_OK;
        }
    }
    return result;
}

/* One sum catches any overflow. U needs no term: it reaches theta through the gain. */
MFRLS_INNER int MFRLS_(overflowed)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T sum = state->energy[n - 1] + state->theta[n - 1];
    /* In the order in which the terms are ready. */
    MFRLS_UNROLL
    for (int i = n - 2; i >= 0; i--) {
        sum += state->energy[i] + state->theta[i];
    }
    /* Without a prior, a pivot is at most its energy, unless a cap or a direction holds it up. */
    if (!MFRLS_USES(settings, MFRLS_WITH_DIFFUSE) ||
        MFRLS_USES(settings, MFRLS_WITH_CAP | MFRLS_WITH_DIRECTIONAL)) {
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            sum += state->d[i];
        }
    }
    sum += state->noise[0];
    for (int output = 1; output < MFRLS_OUTS(settings); output++) {
        sum += state->noise[output];
        for (int i = 0; i < n; i++) {
            sum += state->theta[output * n + i];
        }
    }
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    for (int i = 0; MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY) && i < MFRLS_OUTS(settings);
         i++) {
        sum += state->noise_now[i];
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    for (int i = 0; i < MFRLS_OUTS(settings); i++) {
        sum += state->error_scale[i] + state->contest[MFRLS_MISFIT + i];
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    for (int i = 0; MFRLS_USES(settings, MFRLS_WITH_PREFILTER) && i < MFRLS_OUTS(settings); i++) {
        sum += state->prefilter[MFRLS_(stages_of)(settings).noise + i];
    }
#endif
    return !MFRLS_(is_finite)(sum);
}

MFRLS_INNER int MFRLS_(any_pivot_lost)(int n, const MFRLS_STATE *state) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        if (MFRLS_RARELY(state->d[i] < MFRLS_SMALLEST)) {
            return 1;
        }
    }
    return 0;
}

/* Whether loosening broke the factors. */
MFRLS_INNER int MFRLS_(collapsed)(int n, const MFRLS_STATE *state) {
    MFRLS_T sum = 0;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        sum += state->d[i];
        MFRLS_UNROLL
        for (int j = i + 1; j < n; j++) {
            sum += state->u[MFRLS_AT(n, i, j)];
        }
    }
    return !MFRLS_(is_finite)(sum) || MFRLS_(any_pivot_lost)(n, state);
}

MFRLS_INNER void MFRLS_(learn_equation)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        const MFRLS_T *x, const MFRLS_T *y, const MFRLS_T *error,
                                        MFRLS_T weight, int settled, mfrls_health *events) {
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    const MFRLS_T own_weight = weight;
#endif
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST) && weight > 0) {
        MFRLS_T row[MFRLS_ROOM];
        MFRLS_(to_rows)(settings, x, row);
        const MFRLS_T leverage =
            weight * MFRLS_(variance_along)(MFRLS_DIM(settings), state->d, state->u, 0, row);
        const MFRLS_T multiplier =
            MFRLS_(weigh_errors)(settings, state, y, error, weight, leverage);
        events->outliers += multiplier < 1 ? 1U : 0U;
        weight *= multiplier;
    }
#else
    (void)y;
#endif
    if (weight > 0) {
        int guarded = 0;
        MFRLS_T learned[MFRLS_OUT_ROOM];
        MFRLS_(copy)(MFRLS_OUTS(settings), error, learned);
        const MFRLS_T remaining = MFRLS_(learn)(settings, state, x, learned, weight, &guarded);
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
        if (MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
            MFRLS_(test_equation)(settings, state, x, y, error, own_weight, remaining);
        }
#endif
        MFRLS_(learn_noise)(MFRLS_OUTS(settings), state->noise, learned, weight, remaining);
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
        if (MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY)) {
            MFRLS_(learn_noise)(MFRLS_OUTS(settings), state->noise_now, learned, weight, remaining);
        }
#endif
        /* Before that it is only the diffuse prior being set. */
        events->guard_actions |= (uint32_t)guarded & (uint32_t)settled;
    }
}

/* Returns whether a bound acted. */
MFRLS_INNER int MFRLS_(apply_bounds)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    int acted = 0;
#if MFRLS_HAS(MFRLS_WITH_BOUNDS)
    const ptrdiff_t n = MFRLS_DIM(settings);
    for (int output = 0; MFRLS_USES(settings, MFRLS_WITH_BOUNDS) && output < MFRLS_OUTS(settings);
         output++) {
        acted |= MFRLS_(project)(settings, state, &state->theta[output * n]);
    }
#else
    (void)settings;
    (void)state;
#endif
    return acted;
}

/* Takes screened samples into `state`, which is `before` or a copy of it. After MFRLS_OVERFLOW the
 * caller must discard it. */
MFRLS_INNER mfrls_status MFRLS_(advance)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *before,
                                         MFRLS_STATE *state, const MFRLS_(samples) * samples,
                                         mfrls_health *events) {
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const int settled = before->health.updates >= (uint64_t)n;
    events->updates = 1;
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    const int is_filtered = MFRLS_USES(settings, MFRLS_WITH_PREFILTER);
    MFRLS_(raw_row) raw = {0, 0};
    if (is_filtered) {
        raw = MFRLS_(filter_row)(settings, state, samples->x, samples->y, samples->error,
                                 samples->weight ? samples->weight[0] : 1, events);
    }
    events->guard_actions = (uint32_t)MFRLS_(forget)(
        settings, state, is_filtered ? &state->prefilter[n + outputs] : samples->gradient, settled);
#else
    events->guard_actions = (uint32_t)MFRLS_(forget)(settings, state, samples->gradient, settled);
#endif
    if (MFRLS_USES(settings, MFRLS_WITH_DRIFT | MFRLS_WITH_DIRECTIONAL)) {
        /* Where an equation is sure to be learned, overflowed() sees most of a collapse. */
        const int learns = samples->count == 1 && (!samples->weight || samples->weight[0] > 0) &&
                           !MFRLS_USES(settings, MFRLS_WITH_ROBUST);
        if (learns ? MFRLS_(any_pivot_lost)(n, state) : MFRLS_(collapsed)(n, state)) {
            return MFRLS_OVERFLOW;
        }
    }
    MFRLS_(forget_noise)(settings, before, state);
    for (ptrdiff_t k = 0; k < samples->count; k++) {
        const MFRLS_T *x = &samples->x[k * n];
        const MFRLS_T *error = samples->error;
        MFRLS_T later_error[MFRLS_OUT_ROOM];
        if (samples->count > 1) {
            /* Earlier equations of this tick have moved theta. */
            const mfrls_status status = MFRLS_(find_error)(settings, state->theta, x,
                                                           &samples->y[k * outputs], later_error);
            if (status == MFRLS_MISSING) {
                continue;
            }
            error = later_error;
        }
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
        if (is_filtered) {
            MFRLS_(learn_filtered)(settings, state, raw, error, settled, events);
            continue;
        }
#endif
        MFRLS_(learn_equation)
        (settings, state, &samples->gradient[k * n], &samples->y[k * outputs], error,
         samples->weight ? samples->weight[k] : 1, settled, events);
    }
    if (MFRLS_RARELY(MFRLS_(overflowed)(settings, state))) {
        return MFRLS_OVERFLOW;
    }
    events->projections = (uint32_t)MFRLS_(apply_bounds)(settings, state);
    return MFRLS_OK;
}

/* What a tick changes in place. It reads the noise from `before`, late, which spares registers. */
MFRLS_INNER void MFRLS_(copy_working)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *from,
                                      MFRLS_STATE *to) {
#define MFRLS_COPY(name, length, feature, values, since, tag, working, by)                         \
    MFRLS_IF_##feature(                                                                            \
        if (working) {                                                                             \
            MFRLS_(copy)                                                                           \
            (length, from->name, to->name);                                                        \
        }, )
    MFRLS_EACH_ARRAY(MFRLS_COPY, settings)
#undef MFRLS_COPY
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    if (MFRLS_USES(settings, MFRLS_WITH_SWEEPS)) {
        MFRLS_(copy)(MFRLS_DIM(settings), from->owed, to->owed);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    if (MFRLS_USES(settings, MFRLS_WITH_PREFILTER)) {
        MFRLS_(copy)
        (MFRLS_STAGES(MFRLS_DIM(settings), MFRLS_OUTS(settings)), from->prefilter, to->prefilter);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    if (MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
        MFRLS_(copy)((int)MFRLS_(jump_places_of)(settings).copy, from->jump_test, to->jump_test);
    }
#endif
}

/* All that a tick changes but the health. */
MFRLS_INNER void MFRLS_(copy_estimate)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *from,
                                       MFRLS_STATE *to) {
    MFRLS_(copy_working)(settings, from, to);
    MFRLS_(copy)(MFRLS_OUTS(settings) + 1, from->noise, to->noise);
}

/* A whole tick. It works in `spare`, so that a refusal leaves the state untouched. A caller that
 * discards the state after a refusal may pass the state itself. */
MFRLS_INNER mfrls_status MFRLS_(transact)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                          MFRLS_STATE *spare, const MFRLS_(samples) * samples) {
    mfrls_health events = mfrls_fresh_health();
    mfrls_status status = MFRLS_(screen)(settings, state->theta, samples, &events);
    if (MFRLS_RARELY(status != MFRLS_OK)) {
        if (status == MFRLS_MISSING) {
            mfrls_add_health(&state->health, &events);
        }
        return status;
    }
    if (spare != state) {
        MFRLS_(copy_working)(settings, state, spare);
    }
    status = MFRLS_(advance)(settings, state, spare, samples, &events);
    if (status == MFRLS_OK) {
        if (spare != state) {
            MFRLS_(copy_estimate)(settings, spare, state);
        }
        mfrls_add_health(&state->health, &events);
    }
    return status;
}
