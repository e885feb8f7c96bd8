/* The kernel of an instance for windows. Unlike the others it takes dt, and holds the reviews. */

static mfrls_status MFRLS_(slide_rows)(estimator *self, const any_settings *settings,
                                       host_rows *rows) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    any_state *const state = &self->state;
    for (rows->done = 0; rows->done < rows->count; rows->done++) {
        const ptrdiff_t t = rows->done;
        const real *x = (const real *)rows->x + t * n;
        const real dt = rows->dt ? ((const real *)rows->dt)[t] : 1;
        const MFRLS_(samples) samples = {rows->equations,
                                         x,
                                         x,
                                         (const real *)rows->y + t * outputs,
                                         offset(rows->weight, t),
                                         (real *)rows->error + t * outputs};
        const int idle = any_is_idle(dt, 1, samples.weight);
        for (ptrdiff_t k = 0; rows->prediction && k < outputs; k++) {
            ((real *)rows->prediction)[t * outputs + k] =
                MFRLS_(dot)((int)n, x, state->theta + k * n);
        }
        const uint32_t expired =
            MFRLS_IS_TIMED(settings) && !idle ? count_expired(settings, state, dt, &self->age) : 0;
        const mfrls_status status = MFRLS_(slide)(settings, state, &samples, dt, expired);
        if (MFRLS_RARELY(status > MFRLS_MISSING)) {
            return status;
        }
        if (MFRLS_RARELY(status == MFRLS_OK && idle)) {
            any_count_tick(settings, state, dt, idle);
        } else if (status == MFRLS_OK && state->health.updates >= self->next_review) {
            MFRLS_(publish_fit)(settings, state);
            HOST_(review)(self, state);
        }
        if (rows->theta) {
            MFRLS_(copy)((int)(outputs * n), state->theta, (real *)rows->theta + t * outputs * n);
        }
    }
    MFRLS_(publish_fit)(settings, state);
    return MFRLS_OK;
}
