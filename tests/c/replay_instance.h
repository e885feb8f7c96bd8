/* One instance of the core, and the replay of one run through its public functions.
 * test_c_replay.py writes the input, and computes the same output from Python. */
#ifdef MFRLS_OUTPUTS
#define OUTPUTS 2
#define MEASURED(y) (y)
#else
#define OUTPUTS 1
#define MEASURED(y) ((y)[0])
#endif
#ifdef MFRLS_LAGS
#define INPUTS 2
#endif
#ifdef MFRLS_FILTERS
#define FILTERED
#endif
#define OWN(name) MFRLS_JOIN(REPLAY_NAME, name)

#define MFRLS_NAME REPLAY_NAME
#define MFRLS_REAL REPLAY_REAL
#define MFRLS_N REPLAY_N
#define MFRLS_FEATURES MFRLS_WITH_ALL
#include "mfrls.h"

/* Reads a length and so many numbers. An empty array is NULL. */
static const REPLAY_REAL *OWN(read_array)(REPLAY_REAL *values) {
    const int length = (int)read_number();
    for (int i = 0; i < length; i++) {
        values[i] = (REPLAY_REAL)read_number();
    }
    return length > 0 ? values : NULL;
}

static void OWN(write_number)(REPLAY_REAL value) {
    write_bytes(&value, sizeof value);
}

static void OWN(read_settings)(OWN(settings) * settings) {
    REPLAY_REAL kernel[REPLAY_N * REPLAY_N];
    REPLAY_REAL vectors[6][REPLAY_N];
    OWN(options) options = OWN(default_options)();
    options.scheme = (mfrls_scheme)read_number();
    options.robust = (REPLAY_REAL)read_number();
    options.prefilter = (REPLAY_REAL)read_number();
    uint16_t jumps[REPLAY_N];
    for (int k = 0; k < REPLAY_N; k++) {
        jumps[k] = (uint16_t)read_number();
        options.jumps = jumps[k] ? jumps : options.jumps;
    }
    options.drift_sweeps = (uint16_t)read_number();
    options.diffuse = (uint16_t)read_number();
    options.compensated = (uint16_t)read_number();
    options.kernel = OWN(read_array)(kernel);
    options.factors = OWN(read_array)(vectors[0]);
    options.initial_covariances = OWN(read_array)(vectors[1]);
    options.drift = OWN(read_array)(vectors[2]);
    options.max_covariance = OWN(read_array)(vectors[3]);
    options.lower = OWN(read_array)(vectors[4]);
    options.upper = OWN(read_array)(vectors[5]);
#ifdef INPUTS
    static const uint16_t nb[INPUTS] = {2, 1};
    static const uint16_t delay[INPUTS] = {0, 3};
#ifdef FILTERED
    options.nc = options.nd = options.nf = 1;
#else
    options.na = 2;
#endif
    options.nb = nb;
    options.delay = delay;
    options.intercept = 1;
#endif
    const mfrls_status status = OWN(configure)(settings, &options);
    require(status == MFRLS_OK, mfrls_status_text(status));
}

/* A tick without weights goes through the plain update. Writes the errors, then theta. */
static void OWN(replay_tick)(const OWN(settings) * settings, OWN(state) * state) {
    REPLAY_REAL x[MOST_EQUATIONS * REPLAY_N] = {0};
    REPLAY_REAL y[MOST_EQUATIONS * OUTPUTS] = {0};
    REPLAY_REAL weights[MOST_EQUATIONS] = {0};
    REPLAY_REAL errors[MOST_EQUATIONS * OUTPUTS];
    const int count = (int)read_number();
    const REPLAY_REAL dt = (REPLAY_REAL)read_number();
    OWN(read_array)(x);
    OWN(read_array)(y);
    const int general = OWN(read_array)(weights) != NULL;
#if defined(FILTERED)
    require_taken(OWN(pem_update)(settings, state, x, y[0], general ? weights[0] : 1, dt, errors));
#elif defined(INPUTS)
    require_taken(general ? OWN(arx_update_tick)(settings, state, x, y, weights[0], dt, errors)
                          : OWN(arx_update)(settings, state, x, MEASURED(y), errors));
#else
    require_taken(general ? OWN(update_tick)(settings, state, count, x, y, weights, dt, errors)
                          : OWN(update)(settings, state, x, MEASURED(y), errors));
#endif
    write_bytes(errors, sizeof *errors * (size_t)count * OUTPUTS);
    write_bytes(state->theta, sizeof state->theta);
}

static void OWN(write_uncertainty)(const OWN(settings) * settings, const OWN(state) * state) {
    REPLAY_REAL x[REPLAY_N] = {0};
    REPLAY_REAL covariance[REPLAY_N * REPLAY_N];
    OWN(read_array)(x);
#if defined(FILTERED)
    const REPLAY_REAL u[INPUTS] = {x[0], x[1]};
    REPLAY_REAL gradient[REPLAY_N];
    OWN(pem_regressors)(settings, state, u, x, gradient);
#elif defined(INPUTS)
    const REPLAY_REAL u[INPUTS] = {x[0], x[1]};
    OWN(arx_regressors)(settings, state, u, x);
#endif
#ifndef FILTERED
    const REPLAY_REAL *const gradient = x;
#endif
    for (int output = 0; output < OUTPUTS; output++) {
        OWN(write_number)(OWN(predict)(state, output, x));
        OWN(write_number)(OWN(noise_variance)(settings, state, output));
        OWN(write_number)(OWN(prediction_variance)(settings, state, output, gradient));
        for (int k = 0; k < REPLAY_N; k++) {
            OWN(write_number)(OWN(parameter_variance)(settings, state, output, k));
        }
    }
    for (int k = 0; k < REPLAY_N; k++) {
        OWN(write_number)((REPLAY_REAL)OWN(informed)(settings, state, k));
    }
    OWN(covariance)(settings, state, covariance);
    write_bytes(covariance, sizeof covariance);
}

/* Ticks; a save and a load; new settings and a reopening; more ticks. */
static void OWN(replay)(void) {
    OWN(settings) first;
    OWN(settings) second;
    OWN(state) state;
    OWN(state) loaded;
    uint8_t bytes[OWN(saved_size)];
    OWN(read_settings)(&first);
    require_taken(OWN(reset)(&first, &state, NULL));
    for (int ticks = (int)read_number(); ticks > 0; ticks--) {
        OWN(replay_tick)(&first, &state);
    }
    OWN(write_uncertainty)(&first, &state);
    require_taken(OWN(save)(&first, &state, bytes, sizeof bytes));
    write_saved(bytes);
    require_taken(OWN(load)(&first, &loaded, bytes, sizeof bytes));
    OWN(read_settings)(&second);
    OWN(switch_settings)(&first, &second, &loaded);
    require_taken(OWN(reopen)(&second, &loaded, NULL));
    for (int ticks = (int)read_number(); ticks > 0; ticks--) {
        OWN(replay_tick)(&second, &loaded);
    }
    require_taken(OWN(save)(&second, &loaded, bytes, sizeof bytes));
    write_saved(bytes);
}

#undef OUTPUTS
#undef MEASURED
#undef INPUTS
#undef FILTERED
#undef OWN
#undef REPLAY_NAME
#undef REPLAY_REAL
#undef REPLAY_N
