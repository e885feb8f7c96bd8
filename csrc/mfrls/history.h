/* How much the estimator has forgotten so far, which standard errors and informed() need.
 *
 * Under constant factors that follows from the count of updates, so plain ticks keep no account.
 * When the factors change, or a tick is stretched, the ticks so far are entered in `history`. */

/* Through 32 bits, since some libraries convert 64 by way of double. */
MFRLS_INNER MFRLS_T MFRLS_(real_count)(uint64_t count) {
    return (MFRLS_T)(count >> 32 ? ~(uint32_t)0 : (uint32_t)count);
}

/* A ratio is positive once anything has been entered. */
MFRLS_INNER int MFRLS_(has_history)(const MFRLS_STATE *state, int row) {
    return MFRLS_(to_bits)(state->history[row]) != 0U;
}

/* `history` covers a count of updates, of which history_at is the low word. To spare every state
 * eight bytes, twice the high word is added to what is left of the prior, which is at most 1. */
MFRLS_INNER void MFRLS_(cover)(int n, MFRLS_STATE *state, uint64_t updates, MFRLS_T prior_left) {
    state->history[n] = prior_left + 2 * (MFRLS_T)(uint32_t)(updates >> 32);
    state->history_at = (uint32_t)updates;
}

MFRLS_INNER uint32_t MFRLS_(high_word)(int n, const MFRLS_STATE *state) {
    return (uint32_t)state->history[n] / 2U;
}

/* What the covered ticks left of the slowest row's prior. */
MFRLS_INNER MFRLS_T MFRLS_(covered_prior)(int n, const MFRLS_STATE *state) {
    return MFRLS_(has_history)(state, 0)
               ? state->history[n] - (MFRLS_T)(2U * MFRLS_(high_word)(n, state))
               : 1;
}

MFRLS_INNER uint64_t MFRLS_(covered)(int n, const MFRLS_STATE *state) {
    return (uint64_t)MFRLS_(high_word)(n, state) << 32 | state->history_at;
}

/* The ticks that `history` does not cover yet. */
MFRLS_INNER MFRLS_T MFRLS_(pending)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state) {
    return MFRLS_(real_count)(state->health.updates - MFRLS_(covered)(MFRLS_DIM(settings), state));
}

/* R counts a sample of age k as lambda^k, but its noise enters theta's variance as lambda^2k.
 * The discount ratio is that of the two sums: 1 without forgetting, and about 1/2 with it. This is
 * a row's ratio after further ticks at one factor, which leave `left` of what went before. */
MFRLS_INNER MFRLS_T MFRLS_(ratio_after)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                        int row, MFRLS_T factor, MFRLS_T ticks, MFRLS_T left) {
    const MFRLS_T fresh = (1 + left) / (1 + factor);
    if (!MFRLS_(has_history)(state, row)) {
        return fresh;
    }
    /* The earlier ticks' share of the sum, which the noise's count of samples tells. */
    const MFRLS_T count = state->noise[MFRLS_OUTS(settings)];
    const MFRLS_T gathered = factor < 1 ? (1 - left) / (1 - factor) : ticks;
    const MFRLS_T earlier = count > gathered ? MFRLS_(lesser)(left, 1 - gathered / count) : 0;
    return earlier * left * state->history[row] + (1 - earlier) * fresh;
}

/* Below this, log(left) makes no difference to ratio_after(): exponential() has stopped falling, or
 * without a history, 1 + left is 1. */
MFRLS_INNER MFRLS_T MFRLS_(lowest_exponent)(const MFRLS_STATE *state) {
    return (MFRLS_(has_history)(state, 0) ? MFRLS_C(-1.5) : MFRLS_C(-0.75)) * MFRLS_FRACTION_BITS;
}

MFRLS_INNER MFRLS_T MFRLS_(discount_ratio)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                           int row) {
    const MFRLS_T factor = settings->factor[row];
    const MFRLS_T ticks = MFRLS_(pending)(settings, state);
    return MFRLS_(ratio_after)(settings, state, row, factor, ticks, MFRLS_(power)(factor, ticks));
}

/* The most that can be left of a row's prior. `history` keeps only the slowest row's. */
MFRLS_INNER MFRLS_T MFRLS_(prior_left)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                       int row) {
    if (MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL)) {
        return 1;
    }
    return MFRLS_(power)(settings->factor[row], MFRLS_(pending)(settings, state)) *
           MFRLS_(covered_prior)(MFRLS_DIM(settings), state);
}

/* Enters the next pending ticks, which ran at these factors, given by row. */
MFRLS_API void MFRLS_(enter_ticks)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   const MFRLS_T *factors, MFRLS_T ticks) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_T before = MFRLS_(covered_prior)(n, state);
    MFRLS_T most_left = 0;
    for (int i = 0; i < n; i++) {
        const MFRLS_T left = ticks > 1 ? MFRLS_(power)(factors[i], ticks) : factors[i];
        state->history[i] = MFRLS_(ratio_after)(settings, state, i, factors[i], ticks, left);
        most_left = MFRLS_(greater)(most_left, left);
    }
    most_left *= before;
    MFRLS_(cover)(n, state, state->health.updates, most_left < MFRLS_TINY ? 0 : most_left);
}

/* After a stretched tick was taken. An idle one does not count. */
MFRLS_INNER void MFRLS_(enter_stretched_tick)(const MFRLS_SETTINGS *nominal,
                                              const MFRLS_SETTINGS *stretched, MFRLS_STATE *state,
                                              int idle) {
    const int n = MFRLS_DIM(nominal);
    if (idle) {
        MFRLS_(cover)(n, state, MFRLS_(covered)(n, state) + 1U, MFRLS_(covered_prior)(n, state));
        return;
    }
    const MFRLS_T plain = MFRLS_(pending)(nominal, state) - 1;
    if (plain > 0) {
        MFRLS_(enter_ticks)(nominal, state, nominal->factor, plain);
    }
    MFRLS_(enter_ticks)(nominal, state, stretched->factor, 1);
}
