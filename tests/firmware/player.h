/* The player of one exported estimator. CASE(name) gives its names, CASE_ARX, CASE_TUNER,
 * CASE_RETUNABLE and CASE_MARGINS its kind, CASE_OUTPUTS counts its outputs, and only the steps in
 * CASE_STEPS are compiled. */

#if CASE_ARX
#define WIDTH CASE(n_inputs)
#else
#define WIDTH CASE(n_params)
#endif
#if CASE_RETUNABLE
static CASE(rates) CASE(present);
#define ON(state) &CASE(present), state
#else
#define ON(state) state
#endif
#define ASKED(kind) (((CASE_STEPS) & (kind)) != 0 && step == (kind))

static inline void CASE(play_update)(CASE(state) * state, int is_tick) {
    const size_t real = sizeof(CASE(real));
    const size_t count = is_tick ? take_byte() : 1U;
    CASE(real) x[MOST_EQUATIONS * WIDTH + 1] = {0};
    CASE(real) y[MOST_EQUATIONS * CASE_OUTPUTS] = {0};
    CASE(real) errors[MOST_EQUATIONS * CASE_OUTPUTS] = {0};
    mfrls_status status = MFRLS_OK;
    take(x, real * count * WIDTH);
    take(y, real * count * CASE_OUTPUTS);
    if (((CASE_STEPS)&TICK) != 0 && is_tick) {
        CASE(real) weights[MOST_EQUATIONS] = {0};
        CASE(real) dt = 0;
        take(weights, real * count);
        take(&dt, real);
#if CASE_ARX || CASE_TUNER
        status = CASE(update_tick)(ON(state), x, y, weights[0], dt, errors);
#else
        status = CASE(update_tick)(ON(state), (int)count, x, y, weights, dt, errors);
#endif
    } else {
#if CASE_OUTPUTS == 1
        status = CASE(update)(ON(state), x, y[0], errors);
#else
        status = CASE(update)(ON(state), x, y, errors);
#endif
    }
    if (reply_status(status)) {
        reply(errors, real * count * CASE_OUTPUTS);
    }
    reply(state->theta, sizeof state->theta);
#if CASE_TUNER
    reply(state->forgetting, sizeof state->forgetting);
#endif
}

#if !CASE_TUNER
static inline void CASE(play_report)(const CASE(state) * state) {
    CASE(real) x[WIDTH + 1] = {0};
    CASE(real) covariance[CASE(n_params) * CASE(n_params)];
    take(x, sizeof *x * WIDTH);
    for (int output = 0; output < CASE_OUTPUTS; output++) {
        CASE(real) values[3 + CASE(n_params)];
        values[0] = CASE(predict)(ON(state), output, x);
        values[1] = CASE(prediction_variance)(ON(state), output, x);
        values[2] = CASE(noise_variance)(ON(state), output);
        for (int k = 0; k < CASE(n_params); k++) {
            values[3 + k] = CASE(parameter_variance)(ON(state), output, k);
        }
        reply(values, sizeof values);
    }
    CASE(covariance)(ON(state), covariance);
    reply(covariance, sizeof covariance);
    for (int k = 0; k < CASE(n_params); k++) {
        const uint8_t informed = (uint8_t)CASE(informed)(ON(state), k);
        reply(&informed, 1);
    }
}
#endif

static inline void CASE(play_more)(CASE(state) * state) {
    CASE(real) values[CASE_OUTPUTS * CASE(n_params)] = {0};
    const uint8_t which = take_byte();
    if (which == START_FROM) {
        take(values, sizeof values);
        reply_status(CASE(init_from)(ON(state), values));
#if CASE_RETUNABLE
    } else if (which == SET_MEMORY) {
        take(values, sizeof *values * CASE(n_params));
        reply_status(CASE(set_memory)(ON(state), 1, values));
#endif
#if CASE_MARGINS
    } else if (which == MARGINS) {
        for (int k = 0; k < CASE_OUTPUTS * CASE(n_params); k++) {
            values[k] = CASE(squared_margin)(ON(state), k / CASE(n_params), k % CASE(n_params));
        }
        reply(values, sizeof values);
#endif
    }
}

static void CASE(play)(void) {
    CASE(state) state;
    uint8_t saved[CASE(saved_size) + 256] = {0}; /* another build's state may be longer */
#if CASE_RETUNABLE
    CASE(init_rates)(&CASE(present));
#endif
    CASE(init)(ON(&state));
    for (uint8_t step = take_byte(); step != END; step = take_byte()) {
        if (ASKED(UPDATE) || ASKED(TICK)) {
            CASE(play_update)(&state, step == TICK);
#if !CASE_TUNER
        } else if (ASKED(REOPEN)) {
            reply_status(CASE(reopen)(ON(&state), NULL));
        } else if (ASKED(REPORT)) {
            CASE(play_report)(&state);
#endif
        } else if (ASKED(SAVE)) {
            reply_status(CASE(save)(ON(&state), saved, sizeof saved));
            reply(saved, saved[5] + 256U * saved[6]); /* the length that it states */
        } else if (ASKED(LOAD)) {
            uint16_t size = 0;
            take(&size, sizeof size);
            take(saved, size);
            reply_status(CASE(load)(ON(&state), saved, size));
        } else if (ASKED(MORE)) {
            CASE(play_more)(&state);
#if CASE_ARX
        } else if (ASKED(CLEAR)) {
            CASE(clear_lags)(ON(&state));
#endif
        } else {
            exit(EXIT_FAILURE);
        }
    }
}

#undef ASKED
#undef ON
#undef CASE_RETUNABLE
#undef CASE_MARGINS
#undef WIDTH
#undef CASE
#undef CASE_ARX
#undef CASE_TUNER
#undef CASE_OUTPUTS
#undef CASE_STEPS
