/* The ages in a window of time. They are whole numbers, in 2^-60 of its length, so that adding and
 * subtracting them never drifts. */

#define WHOLE_AGE ((uint64_t)1 << 60)
/* A row leaves at this age. The slack is for rounding in dt: ten times 0.1 is to reach 1. */
#define OLDEST_AGE (WHOLE_AGE - (WHOLE_AGE >> HOST_PICK(22, 36)))

static inline uint64_t age_step(const any_settings *settings, real dt) {
    const double share = (double)dt / settings->sizes.span;
    return share >= 0 && share < 1 ? (uint64_t)(int64_t)(share * (double)WHOLE_AGE) + 1 : WHOLE_AGE;
}

static inline real *dt_of_row(const any_settings *settings, const any_state *state, uint32_t back) {
    return &state->rows[any_row_at(settings, state, back) + any_row_length(settings) - 1];
}

/* Stamps the coming row, and returns how many it pushes out. `age` is that of the oldest. */
static inline uint32_t count_expired(const any_settings *settings, const any_state *state, real dt,
                                     uint64_t *age) {
    uint32_t back = state->ring.held;
    *dt_of_row(settings, state, 0) = dt;
    *age += back > 0 ? age_step(settings, dt) : 0;
    while (*age >= OLDEST_AGE) {
        *age -= age_step(settings, *dt_of_row(settings, state, --back));
    }
    return state->ring.held - back;
}
