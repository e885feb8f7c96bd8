/* A model with lags runs on alone: each prediction takes the place of the measurement. */

static void simulate(void *block, const host_rows *rows) {
    estimator *self = block;
    const any_settings *settings = &self->settings;
    any_filter_tick tick;
    for (ptrdiff_t t = 0; t < rows->count; t++) {
        const real *u = (const real *)rows->x + t * settings->sizes.inputs;
        real *y = (real *)rows->prediction + t * settings->sizes.outputs;
        if (settings->sizes.filters) {
            y[0] = 0; /* it is only screened */
            (void)any_open_filter_tick(settings, &self->state, u, y, &tick);
            predict_row(settings, self->state.theta, tick.x, y);
            any_close_filter_tick(settings, &self->state, u, y[0], 1, &tick);
        } else {
            any_build_regressors(settings, &self->state, u, tick.x);
            predict_row(settings, self->state.theta, tick.x, y);
            any_push_lags(settings, &self->state, u, y);
        }
    }
}
