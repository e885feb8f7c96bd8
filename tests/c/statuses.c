/* The core as a C user meets it: set up from plain factors, and made to return every status. */
#undef NDEBUG
#include "mfrls/common.h"

#include <assert.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Every default: the prefix mfrls, float, and the schemes alone. */
#define MFRLS_N 2
#include "mfrls.h"

#define MFRLS_NAME full
#define MFRLS_N 3
#define MFRLS_REAL double
#define MFRLS_FEATURES MFRLS_WITH_ALL
#include "mfrls.h"

#define MFRLS_NAME ar
#define MFRLS_N 1
#define MFRLS_LAGS 1
#define MFRLS_INPUTS 0
#define MFRLS_FEATURES 0U
#include "mfrls.h"

#define MFRLS_NAME sliding
#define MFRLS_N 2
#define MFRLS_WINDOW 40
#include "mfrls.h"

#define MFRLS_NAME self
#define MFRLS_N 2
#define MFRLS_GROUPS 2
#include "mfrls.h"

#define MFRLS_NAME arma
#define MFRLS_N 1
#define MFRLS_LAGS 0
#define MFRLS_INPUTS 0
#define MFRLS_FILTERS 4
#include "mfrls.h"

/* Bytes, since even padding must stay as it was. */
static int same_bytes(const void *a, const void *b, size_t size) {
    return memcmp(a, b, size) == 0;
}

static void start(mfrls_settings *settings, mfrls_state *state, mfrls_scheme scheme) {
    static const float factors[2] = {0.9F, 0.99F};
    mfrls_options options = mfrls_default_options();
    options.scheme = scheme;
    options.factor = 0.9F;
    options.factors = scheme == MFRLS_DIRECTIONAL ? NULL : factors;
    memset(state, 0, sizeof *state);
    assert(mfrls_configure(settings, &options) == MFRLS_OK);
    assert(mfrls_reset(settings, state, NULL) == MFRLS_OK);
}

static void learns_a_line(void) {
    mfrls_settings settings;
    mfrls_state state;
    start(&settings, &state, MFRLS_TC);
    assert(!mfrls_informed(&settings, &state, 0));
    assert(isnan(mfrls_noise_variance(&settings, &state, 0)));
    for (int t = 0; t < 2000; t++) {
        const float x[2] = {(float)(t % 7 - 3), 1};
        assert(mfrls_update(&settings, &state, x, 2 * x[0] + 5, NULL) == MFRLS_OK);
    }
    const float x[2] = {10, 1};
    assert(mfrls_predict(&state, 0, x) > 24.999F && mfrls_predict(&state, 0, x) < 25.001F);
    assert(mfrls_informed(&settings, &state, 0) && state.health.updates == 2000);
    for (int outside = -1; outside <= 2; outside += 3) {
        assert(isnan(mfrls_predict(&state, outside, x)));
        assert(isnan(mfrls_noise_variance(&settings, &state, outside)));
        assert(isnan(mfrls_parameter_variance(&settings, &state, 0, outside)));
        assert(isnan(mfrls_parameter_variance(&settings, &state, outside, 0)));
        assert(isnan(mfrls_prediction_variance(&settings, &state, outside, x)));
        assert(!mfrls_informed(&settings, &state, outside));
    }
}

static void refuses_samples(void) {
    mfrls_settings settings;
    mfrls_state state;
    mfrls_state before;
    const float x[4] = {1, 2, 3, 4};
    const float huge[2] = {1e30F, 1};
    const float negative[2] = {-1, -1};
    float errors[2];
    start(&settings, &state, MFRLS_DIRECTIONAL);
    assert(mfrls_update(&settings, &state, x, 5, errors) == MFRLS_OK && errors[0] == 5);
    memcpy(&before, &state, sizeof state);
    assert(mfrls_update(&settings, &state, x, INFINITY, errors) == MFRLS_INFINITE);
    assert(mfrls_update(&settings, &state, huge, 1, errors) == MFRLS_OVERFLOW);
    assert(mfrls_update_tick(&settings, &state, 1, x, x, negative, 1, errors) == MFRLS_BAD_WEIGHT);
    assert(mfrls_update_tick(&settings, &state, 1, x, x, NULL, -1, errors) == MFRLS_BAD_DT);
    assert(mfrls_update_tick(&settings, &state, 0, x, x, NULL, 1, errors) == MFRLS_BAD_COUNT);
    assert(mfrls_update_tick(&settings, &state, 2, x, x, NULL, 1, errors) == MFRLS_BAD_COUNT);
    assert(mfrls_reopen(&settings, &state, negative) == MFRLS_BAD_VARIANCE);
    assert(same_bytes(&state, &before, sizeof state));
    assert(mfrls_update(&settings, &state, x, NAN, errors) == MFRLS_MISSING && isnan(errors[0]));
    before.health.skipped++;
    assert(same_bytes(&state, &before, sizeof state));
}

static void errors_may_be_unwanted(void) {
    const float x[4] = {1, 2, 3, 4};
    for (int count = 1; count <= 2; count++) {
        mfrls_settings settings;
        mfrls_state state;
        mfrls_state twin;
        float errors[2];
        start(&settings, &state, MFRLS_TC);
        twin = state;
        assert(mfrls_update_tick(&settings, &state, count, x, x, NULL, 1, NULL) == MFRLS_OK);
        assert(mfrls_update_tick(&settings, &twin, count, x, x, NULL, 1, errors) == MFRLS_OK);
        assert(same_bytes(state.theta, twin.theta, sizeof state.theta));
    }
}

static void tunes_itself(void) {
    const uint16_t groups[2] = {0, 1};
    const uint16_t too_many[2] = {0, 2};
    const self_options options = self_default_options();
    self_tuner_settings settings;
    self_tuner_state state;
    uint8_t bytes[self_tuner_saved_size];
    float error = 1;
    assert(self_tuner_configure(&settings, &options, too_many) == MFRLS_BAD_TUNER);
    assert(self_tuner_configure(&settings, &options, groups) == MFRLS_OK);
    assert(self_tuner_reset(&settings, &state, NULL) == MFRLS_OK);
    for (int t = 0; t < 100; t++) {
        const float x[2] = {(float)(t % 7), 1};
        assert(self_tuner_update(&settings, &state, x, 2 * x[0] + 3, 1, 1, &error) == MFRLS_OK);
    }
    assert(self_tuner_save(&settings, &state, bytes, sizeof bytes) == MFRLS_OK);
    assert(self_tuner_reset(&settings, &state, NULL) == MFRLS_OK);
    assert(self_tuner_load(&settings, &state, bytes, sizeof bytes - 1) == MFRLS_SHORT);
    assert(self_tuner_load(&settings, &state, bytes, sizeof bytes) == MFRLS_OK);
    assert(fabsf(error) < 1e-3F && fabsf(state.theta[1] - 3) < 1e-3F);
    assert(self_tuner_informed(&settings, &state, 1));
}

static void counts_stop_at_their_largest_value(void) {
    mfrls_settings settings;
    mfrls_state state;
    const float x[2] = {1, 2};
    start(&settings, &state, MFRLS_TC);
    state.health.skipped = UINT32_MAX;
    assert(mfrls_update(&settings, &state, x, NAN, NULL) == MFRLS_MISSING);
    assert(state.health.skipped == UINT32_MAX);
}

/* Configures, checks that nothing was written, and puts the options back to their defaults. */
static mfrls_status refusal(full_options *options) {
    full_settings settings;
    full_settings before;
    memset(&settings, 1, sizeof settings);
    memset(&before, 1, sizeof before);
    const mfrls_status status = full_configure(&settings, options);
    assert(same_bytes(&settings, &before, sizeof settings));
    *options = full_default_options();
    return status;
}

static void refuses_options(void) {
    static const double distinct[3] = {0.99, 0.95, 0.9};
    static const double negative[3] = {1, 1, -1};
    static const double indefinite[9] = {1, 2, 0, 2, 1, 0, 0, 0, 1};
    full_options options = full_default_options();
    options.factor = 1.01;
    assert(refusal(&options) == MFRLS_BAD_FACTOR);
    options.scheme = MFRLS_KERNEL;
    assert(refusal(&options) == MFRLS_BAD_SCHEME);
    options.kernel = indefinite;
    assert(refusal(&options) == MFRLS_BAD_SCHEME);
    options.scheme = MFRLS_KERNEL;
    options.kernel = indefinite;
    assert(refusal(&options) == MFRLS_BAD_KERNEL);
    options.scheme = MFRLS_CS;
    options.factors = distinct;
    assert(refusal(&options) == MFRLS_BAD_CS);
    options.scheme = MFRLS_DIRECTIONAL;
    options.factors = distinct;
    assert(refusal(&options) == MFRLS_BAD_DIRECTIONAL);
    options.initial_covariance = 0;
    assert(refusal(&options) == MFRLS_BAD_COVARIANCE);
    options.drift = negative;
    assert(refusal(&options) == MFRLS_BAD_VARIANCE);
    options.max_covariance = negative;
    assert(refusal(&options) == MFRLS_BAD_CAP);
    options.lower = distinct;
    options.upper = negative;
    assert(refusal(&options) == MFRLS_BAD_BOUNDS);
    options.robust = 0.5;
    assert(refusal(&options) == MFRLS_BAD_ROBUST);
    options.prefilter = -1;
    assert(refusal(&options) == MFRLS_BAD_PREFILTER);
    static const uint16_t flags[3] = {1, 0, 1};
    options.prefilter = 2;
    options.jumps = flags;
    assert(refusal(&options) == MFRLS_BAD_JUMPS);
}

static void refuses_what_the_settings_rule_out(void) {
    static const double identity[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    static const double zeros[3] = {0, 0, 0};
    full_settings settings;
    full_state state;
    full_options options = full_default_options();
    double error = 0;
    options.scheme = MFRLS_KERNEL;
    options.kernel = identity;
    options.upper = zeros;
    assert(full_configure(&settings, &options) == MFRLS_OK);
    assert(full_reset(&settings, &state, identity) == MFRLS_BAD_THETA);
    assert(full_reset(&settings, &state, zeros) == MFRLS_OK);
    assert(full_update_tick(&settings, &state, 1, zeros, zeros, NULL, 0.5, &error) ==
           MFRLS_FRACTIONAL_DT);
}

static void runs_a_model_without_input(void) {
    static const float drift[1] = {1};
    ar_settings settings;
    ar_state state;
    ar_options options = ar_default_options();
    options.na = 2;
    assert(ar_configure(&settings, &options) == MFRLS_BAD_ORDERS);
    options.na = 1;
    options.drift = drift;
    assert(ar_configure(&settings, &options) == MFRLS_NOT_COMPILED);
    options.drift = NULL;
    assert(ar_configure(&settings, &options) == MFRLS_OK);
    assert(ar_reset(&settings, &state, NULL) == MFRLS_OK);
    assert(ar_arx_update(&settings, &state, NULL, 8, NULL) == MFRLS_MISSING);
    assert(ar_arx_update(&settings, &state, NULL, INFINITY, NULL) == MFRLS_INFINITE);
    assert(ar_arx_update(&settings, &state, NULL, 4, NULL) == MFRLS_OK);
    assert(state.theta[0] > 0.4999F && state.theta[0] < 0.5001F);
}

static void refuses_an_unstable_filter(void) {
    const float outside[1] = {1.5F};
    arma_settings settings;
    arma_state state;
    arma_options options = arma_default_options();
    options.nc = 1;
    options.prefilter = 3;
    assert(arma_configure(&settings, &options) == MFRLS_BAD_PREFILTER);
    options.prefilter = 0;
    assert(arma_configure(&settings, &options) == MFRLS_OK);
    assert(arma_reset(&settings, &state, outside) == MFRLS_UNSTABLE);
}

static void retunes_all_states_or_none(void) {
    const float factors[2] = {mfrls_forgetting_factor(1000), mfrls_forgetting_factor(10)};
    const float too_short[2] = {1, mfrls_forgetting_factor(1)};
    const float x[2] = {1, 2};
    mfrls_settings settings;
    mfrls_settings before;
    mfrls_state states[2];
    memset(&settings, 0, sizeof settings);
    start(&settings, &states[0], MFRLS_TC);
    assert(mfrls_update(&settings, &states[0], x, 5, NULL) == MFRLS_OK);
    memcpy(&states[1], &states[0], sizeof *states);
    memcpy(&before, &settings, sizeof settings);
    assert(mfrls_retune(&settings, MFRLS_TC, too_short, states, 2) == MFRLS_BAD_FACTOR);
    assert(mfrls_retune(&settings, MFRLS_KERNEL, factors, states, 2) == MFRLS_BAD_SCHEME);
    assert(same_bytes(&settings, &before, sizeof settings));
    assert(mfrls_retune(&settings, MFRLS_TC, factors, states, 1) == MFRLS_OK);
    assert(!same_bytes(&states[0], &states[1], sizeof *states));
    mfrls_switch_settings(&before, &settings, &states[1]);
    assert(same_bytes(&states[0], &states[1], sizeof *states));
}

static void refuses_saved_states(void) {
    mfrls_settings settings;
    mfrls_state state;
    full_settings other_settings;
    full_state other;
    const full_options options = full_default_options();
    uint8_t bytes[mfrls_saved_size];
    start(&settings, &state, MFRLS_VF);
    assert(mfrls_save(&settings, &state, bytes, sizeof bytes - 1) == MFRLS_SHORT);
    assert(mfrls_save(&settings, &state, bytes, sizeof bytes) == MFRLS_OK);
    assert(mfrls_load(&settings, &state, bytes, sizeof bytes) == MFRLS_OK);
    assert(mfrls_load(&settings, &state, bytes, sizeof bytes - 1) == MFRLS_SHORT);
    assert(full_configure(&other_settings, &options) == MFRLS_OK);
    assert(full_load(&other_settings, &other, bytes, sizeof bytes) == MFRLS_MISMATCH);
    for (size_t at = 0; at < sizeof bytes; at++) {
        const uint8_t good = bytes[at];
        bytes[at] = (uint8_t)~good;
        assert(mfrls_load(&settings, &state, bytes, sizeof bytes) != MFRLS_OK);
        bytes[at] = good;
    }
    bytes[sizeof bytes / 2]++;
    assert(mfrls_load(&settings, &state, bytes, sizeof bytes) == MFRLS_DAMAGED);
    bytes[4]++; /* the format version */
    assert(mfrls_load(&settings, &state, bytes, sizeof bytes) == MFRLS_NEWER);
}

static void saves_only_what_it_uses(void) {
    mfrls_settings settings;
    mfrls_state state;
    uint8_t page[256];
    static const uint8_t zeros[mfrls_saved_size] = {0};
    start(&settings, &state, MFRLS_TC);
    memset(page, 0xFF, sizeof page);
    assert(mfrls_save(&settings, &state, page, 100) == MFRLS_SHORT && page[0] == 0xFF);
    assert(mfrls_save(&settings, &state, page, sizeof page) == MFRLS_OK);
    const size_t length = page[5];
    assert(length < mfrls_saved_size && page[mfrls_saved_size] == 0xFF);
    assert(same_bytes(&page[length], zeros, mfrls_saved_size - length));
    assert(mfrls_save(&settings, &state, page, length) == MFRLS_OK);
    assert(mfrls_load(&settings, &state, page, length) == MFRLS_OK);
}

static void refuses_what_a_window_rules_out(void) {
    const float values[] = {1, 2, 3, 4};
    const sliding_options usual = sliding_default_options();
    sliding_options wrong[] = {usual, usual, usual, usual, usual, usual};
    sliding_settings settings;
    sliding_state state;
    wrong[0].window = 41;
    wrong[1].window = 1;
    wrong[2].factor = 0.9F;
    wrong[3].drift = values;
    wrong[4].robust = 3;
    wrong[5].scheme = MFRLS_DIRECTIONAL;
    for (int k = 0; k < 6; k++) {
        assert(sliding_configure(&settings, &wrong[k]) == MFRLS_BAD_WINDOW);
    }
    assert(sliding_configure(&settings, &usual) == MFRLS_OK);
    assert(sliding_reset(&settings, &state, NULL) == MFRLS_OK);
    assert(sliding_update_tick(&settings, &state, 2, values, values, NULL, 1, NULL) ==
           MFRLS_BAD_WINDOW);
    assert(sliding_reopen(&settings, &state, NULL) == MFRLS_BAD_WINDOW);
    assert(sliding_retune(&settings, MFRLS_TC, values, &state, 1) == MFRLS_BAD_WINDOW);
}

static void has_a_text_for_each_status(void) {
    const char *unknown = mfrls_status_text(MFRLS_STATUS_COUNT);
    assert(strcmp(unknown, "unknown status") == 0);
    for (int status = 0; status < MFRLS_STATUS_COUNT; status++) {
        assert(strcmp(mfrls_status_text((mfrls_status)status), unknown) != 0);
    }
}

int main(void) {
    learns_a_line();
    refuses_samples();
    errors_may_be_unwanted();
    tunes_itself();
    counts_stop_at_their_largest_value();
    refuses_options();
    refuses_what_the_settings_rule_out();
    refuses_what_a_window_rules_out();
    runs_a_model_without_input();
    refuses_an_unstable_filter();
    retunes_all_states_or_none();
    refuses_saved_states();
    saves_only_what_it_uses();
    has_a_text_for_each_status();
    return 0;
}
