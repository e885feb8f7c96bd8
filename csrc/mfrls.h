/* Recursive least squares in which each parameter forgets at its own rate (Fraccaroli, Peruffo and
 * Zorzi). C99 or C++, with no heap, no libm, no stdio and no mutable globals. Each tick is
 *
 *     forget:  R <- F(R)                                                        mfrls/forget.h
 *     learn:   R <- R + w x x',   theta <- theta + R^-1 x w (y - x' theta)      mfrls/learn.h
 *
 * This header is a template. Include it once for each size and precision:
 *
 *     #define MFRLS_NAME mfrls_truck    prefix of every name below; default mfrls
 *     #define MFRLS_N 2                 parameters
 *     #define MFRLS_REAL float          or double; default float
 *     #include "mfrls.h"
 *
 * and optionally
 *
 *     MFRLS_FEATURES    the MFRLS_WITH_ bits to compile; default MFRLS_WITH_SCHEMES
 *     MFRLS_OUTPUTS     outputs that share the regressors; default 1
 *     MFRLS_LAGS        makes it an ARX model that keeps this many past values:
 *                       na for each output, and delay + nb - 1 for each input
 *     MFRLS_INPUTS      inputs of the ARX model; default 1
 *     MFRLS_FILTERS     makes that an ARMAX, output-error or Box-Jenkins model, whose filters keep
 *                       (N + 1) (nc + max(nd, nf)) + 2 values; the lags then count nf too
 *     MFRLS_WINDOW      makes it least squares on the latest rows, and keeps room for this many
 *     MFRLS_GROUPS      adds the self-tuning estimator, for this many groups of parameters
 *
 * It undefines these when done. Besides the functions here, the public ones are default_options,
 * configure, reset, switch_settings, retune, forgetting_factor, save, load, covariance,
 * noise_variance, parameter_variance, squared_margin, prediction_variance,
 * tick_prediction_variance, informed, jumps and jump_size, and tuner_ before configure, reset,
 * save, load, squared_margin and informed. Any other name with the prefix is private. */
#include "mfrls/common.h"
#include "mfrls/fixed_size.h"
#include "mfrls/parameters.h"
#include "mfrls/begin.h"
#include "mfrls/core.h"
#include "mfrls/retune.h"

typedef MFRLS_REAL MFRLS_(real);

enum {
    /* The most bytes that save() writes. */
    MFRLS_(saved_size) =
        MFRLS_LONGEST_SAVE(MFRLS_N, MFRLS_OUTPUTS, MFRLS_LAGS, MFRLS_FILTERS) MFRLS_IF_WINDOW(
            +MFRLS_WINDOW_SAVE(MFRLS_N, MFRLS_OUTPUTS, MFRLS_WINDOW, MFRLS_N + MFRLS_OUTPUTS + 1), )
};

/* y is a number for one output, and an array for several. */
#if MFRLS_OUTPUTS == 1
typedef MFRLS_REAL MFRLS_(measurement);
#define MFRLS_MEASURED(y) (&(y))
#else
typedef const MFRLS_REAL *MFRLS_(measurement);
#define MFRLS_MEASURED(y) (y)
#endif

/* x' theta for one output. */
MFRLS_API MFRLS_REAL MFRLS_(predict)(const MFRLS_STATE *state, int output, const MFRLS_REAL *x) {
    if (output < 0 || output >= MFRLS_OUTPUTS) {
        return MFRLS_(not_a_number)();
    }
    return MFRLS_(dot)(MFRLS_N, x, &state->theta[(ptrdiff_t)output * MFRLS_N]);
}

#if MFRLS_IF_MARGINS(1, 0)
/* After a tick that was taken. */
MFRLS_INNER void MFRLS_(watch_movement)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        MFRLS_REAL dt, int idle) {
    MFRLS_(count_tick)(settings, state, dt, idle);
    const uint64_t count = MFRLS_(active_ticks)(settings, state);
    if (!idle && count % MFRLS_SHORTEST_WINDOW == 0U) {
        MFRLS_(review)(settings, state, state->movement, count);
    }
}
#endif

#if MFRLS_HAS(MFRLS_WITH_WINDOW)
/* A window's tick, which needs no spare state. */
MFRLS_API mfrls_status MFRLS_(transact_for)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                            const MFRLS_(samples) * samples, MFRLS_REAL dt) {
    const mfrls_status status = MFRLS_(slide)(settings, state, samples, dt, 0);
    if (status > MFRLS_MISSING) {
        return status;
    }
    MFRLS_(publish_fit)(settings, state);
#if MFRLS_IF_MARGINS(1, 0)
    if (status == MFRLS_OK) {
        MFRLS_(watch_movement)(settings, state, 1, MFRLS_(is_idle)(dt, 1, samples->weight));
    }
#endif
    return status;
}
#endif

/* transact(), and then the robust start's part. */
MFRLS_INNER mfrls_status MFRLS_(take_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           MFRLS_STATE *spare, const MFRLS_(samples) * samples) {
#if MFRLS_HAS(MFRLS_WITH_ROBUST)
    const mfrls_status status = MFRLS_(shared_tick)(settings, state, spare, samples);
    if (status == MFRLS_OK && MFRLS_(has_rival)(settings, state)) {
        MFRLS_(run_rival)(settings, state, spare, samples);
    }
    return status;
#else
    return MFRLS_(transact)(settings, state, spare, samples);
#endif
}

/* One sample: x holds N regressors. `error`, unless NULL, gets y minus the prediction made before
 * learning, for each output; that is NaN for a missing sample. */
MFRLS_API mfrls_status MFRLS_(update)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                      const MFRLS_REAL *x, MFRLS_(measurement) y,
                                      MFRLS_REAL *error) {
#if !MFRLS_HAS(MFRLS_WITH_WINDOW)
    MFRLS_STATE spare;
#endif
    MFRLS_REAL errors[MFRLS_OUTPUTS];
    const MFRLS_(samples) samples = {1, x, x, MFRLS_MEASURED(y), NULL, errors};
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    const mfrls_status status = MFRLS_(transact_for)(settings, state, &samples, 1);
#else
    const mfrls_status status = MFRLS_(take_tick)(settings, state, &spare, &samples);
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    if (status == MFRLS_OK) {
        MFRLS_(judge_test)(settings, state);
    }
#endif
#if MFRLS_IF_MARGINS(1, 0)
    if (status == MFRLS_OK) {
        MFRLS_(watch_movement)(settings, state, 1, 0);
    }
#endif
#endif
    if (error) {
        MFRLS_(copy)(MFRLS_OUTPUTS, errors, error);
    }
    return status;
}

#if !MFRLS_HAS(MFRLS_WITH_WINDOW)
/* A tick of any duration. */
MFRLS_INNER mfrls_status MFRLS_(transact_for)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                              const MFRLS_(samples) * samples, MFRLS_REAL dt) {
    MFRLS_STATE spare;
    MFRLS_SETTINGS stretched = *settings;
    const int nominal = MFRLS_(is_nominal)(dt);
    mfrls_status status = nominal ? MFRLS_OK : MFRLS_(stretch)(settings, dt, &stretched);
    if (status == MFRLS_OK) {
        status = MFRLS_(take_tick)(&stretched, state, &spare, samples);
    }
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    if (status == MFRLS_OK) {
        MFRLS_(judge_test)(settings, state);
    }
#endif
    if (status == MFRLS_OK && !nominal) {
        const int idle = MFRLS_(is_idle)(dt, samples->count, samples->weight);
        MFRLS_(enter_stretched_tick)(settings, &stretched, state, idle);
    }
#if MFRLS_IF_MARGINS(1, 0)
    if (status == MFRLS_OK) {
        const int idle = MFRLS_(is_idle)(dt, samples->count, samples->weight);
        MFRLS_(watch_movement)(settings, state, dt, idle);
    }
#endif
    return status;
}
#endif

/* The general update: forget once for dt nominal periods, then learn `count` equations.
 * x is count x N, y and `errors` count x outputs, and `weights` count; the last two may be NULL.
 * Missing equations are skipped one by one, and MFRLS_MISSING means that all were. */
MFRLS_API mfrls_status MFRLS_(update_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           int count, const MFRLS_REAL *x, const MFRLS_REAL *y,
                                           const MFRLS_REAL *weights, MFRLS_REAL dt,
                                           MFRLS_REAL *errors) {
    MFRLS_REAL unwanted[MFRLS_OUTPUTS];
    const MFRLS_(samples)
        samples = {count, x, x, y, weights, errors || count > 1 ? errors : unwanted};
    return MFRLS_(transact_for)(settings, state, &samples, dt);
}

/* After a known change: adds N variances to the covariance's diagonal, and keeps theta.
 * NULL adds the initial ones. */
MFRLS_API mfrls_status MFRLS_(reopen)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                      const MFRLS_REAL *variances) {
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    (void)settings;
    (void)state;
    (void)variances;
    return MFRLS_BAD_WINDOW;
#else
    MFRLS_STATE spare;
    return MFRLS_(reopen_using)(settings, state, &spare, variances);
#endif
}

#if MFRLS_HAS(MFRLS_WITH_LAGS)
/* After a gap in the signals, such as a power cycle: learning waits until the lags have filled. */
MFRLS_API void MFRLS_(clear_lags)(MFRLS_STATE *state) {
    MFRLS_(fill)(MFRLS_LAGS, MFRLS_(not_a_number)(), state->past);
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    MFRLS_(fill)(MFRLS_FILTERS - 1, 0, state->filtered); /* the last is the estimate's age */
#endif
}
#endif

#if MFRLS_HAS(MFRLS_WITH_FILTERS)
/* Writes the N regressors for the coming sample: predict() of them is the next output. u holds the
 * inputs at that time; it is read only where a delay is 0. `gradient` gets the N numbers that
 * prediction_variance() takes for these models. */
MFRLS_API void MFRLS_(pem_regressors)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                      const MFRLS_REAL *u, MFRLS_REAL *x, MFRLS_REAL *gradient) {
    MFRLS_REAL inner[MFRLS_N];
    MFRLS_(build_gradient)(settings, state, u, x, inner, gradient);
}

/* One sample for an ARMAX, output-error or Box-Jenkins model: u(t) holds the inputs (NULL if there
 * are none), and y is y(t). The weight and the duration are usually 1. */
MFRLS_API mfrls_status MFRLS_(pem_update)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                          const MFRLS_REAL *u, MFRLS_REAL y, MFRLS_REAL weight,
                                          MFRLS_REAL dt, MFRLS_REAL *error) {
    MFRLS_(filter_tick) tick;
    MFRLS_REAL unwanted = 0;
    const MFRLS_(samples)
        samples = {1, tick.x, tick.gradient, &y, &weight, error ? error : &unwanted};
    mfrls_status status = MFRLS_(open_filter_tick)(settings, state, u, &y, &tick);
    if (status == MFRLS_OK) {
        status = MFRLS_(transact_for)(settings, state, &samples, dt);
    }
    if (status <= MFRLS_MISSING) {
        MFRLS_(close_filter_tick)(settings, state, u, y, MFRLS_(is_idle)(dt, 1, &weight), &tick);
    }
    return status;
}
#elif MFRLS_HAS(MFRLS_WITH_LAGS)
/* Writes the N regressors for the coming sample. u holds the inputs at that time; it is read only
 * where a delay is 0. */
MFRLS_API void MFRLS_(arx_regressors)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                      const MFRLS_REAL *u, MFRLS_REAL *x) {
    MFRLS_(build_regressors)(settings, state, u, x);
}

/* update() for an ARX model: u(t) holds the inputs (NULL if there are none), and y is y(t). */
MFRLS_API mfrls_status MFRLS_(arx_update)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                          const MFRLS_REAL *u, MFRLS_(measurement) y,
                                          MFRLS_REAL *error) {
    MFRLS_REAL x[MFRLS_N];
    mfrls_status status = MFRLS_(screen_signals)(settings, u, MFRLS_MEASURED(y), 1);
    if (status == MFRLS_OK) {
        MFRLS_(build_regressors)(settings, state, u, x);
        status = MFRLS_(update)(settings, state, x, y, error);
    }
    if (status <= MFRLS_MISSING) {
        MFRLS_(push_lags)(settings, state, u, MFRLS_MEASURED(y));
    }
    return status;
}

/* The same with a weight and a duration. */
MFRLS_API mfrls_status MFRLS_(arx_update_tick)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                               const MFRLS_REAL *u, const MFRLS_REAL *y,
                                               MFRLS_REAL weight, MFRLS_REAL dt,
                                               MFRLS_REAL *errors) {
    MFRLS_REAL x[MFRLS_N];
    mfrls_status status = MFRLS_(screen_signals)(settings, u, y, 1);
    if (status == MFRLS_OK) {
        MFRLS_(build_regressors)(settings, state, u, x);
        status = MFRLS_(update_tick)(settings, state, 1, x, y, &weight, dt, errors);
    }
    if (status <= MFRLS_MISSING) {
        MFRLS_(push_lags)(settings, state, u, y);
    }
    return status;
}
#endif

#ifdef MFRLS_GROUPS
#if MFRLS_OUTPUTS != 1 || MFRLS_HAS(MFRLS_WITH_LAGS) || !MFRLS_HAS(MFRLS_WITH_DRIFT)
#error "MFRLS_GROUPS needs one output, no MFRLS_LAGS, and MFRLS_WITH_DRIFT among the features"
#endif
#include "mfrls/tuner.h"
#include "mfrls/tuner_store.h"

enum {
    /* The most bytes that tuner_save() writes. */
    MFRLS_(tuner_saved_size) = MFRLS_LONGEST_TUNER_SAVE(MFRLS_N, MFRLS_CANDIDATES(MFRLS_GROUPS))
};

MFRLS_API MFRLS_REAL MFRLS_(tuner_predict)(const MFRLS_(tuner_state) * state, const MFRLS_REAL *x) {
    return MFRLS_(dot)(MFRLS_N, x, state->theta);
}

/* update() for the self-tuning estimator, with a weight and a duration; both are usually 1. */
MFRLS_API mfrls_status MFRLS_(tuner_update)(const MFRLS_(tuner_settings) * settings,
                                            MFRLS_(tuner_state) * state, const MFRLS_REAL *x,
                                            MFRLS_REAL y, MFRLS_REAL weight, MFRLS_REAL dt,
                                            MFRLS_REAL *error) {
    MFRLS_STATE spare;
    MFRLS_SETTINGS working = settings->shared;
    MFRLS_REAL unwanted = 0;
    return MFRLS_(tuner_tick)(settings, state, &working, &spare, x, y, weight, dt,
                              error ? error : &unwanted);
}

/* The same for a weight and a duration of 1, which takes less time. */
MFRLS_API mfrls_status MFRLS_(tuner_plain_update)(const MFRLS_(tuner_settings) * settings,
                                                  MFRLS_(tuner_state) * state, const MFRLS_REAL *x,
                                                  MFRLS_REAL y, MFRLS_REAL *error) {
    MFRLS_STATE spare;
    MFRLS_SETTINGS working = settings->shared;
    MFRLS_REAL unwanted = 0;
    return MFRLS_(tuner_tick)(settings, state, &working, &spare, x, y, 1, 1,
                              error ? error : &unwanted);
}
#endif

#undef MFRLS_MEASURED
#include "mfrls/end.h"
