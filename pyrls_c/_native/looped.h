/* The kernel of an instance for any size, with every feature. */

static mfrls_status MFRLS_(run)(estimator *self, const any_settings *settings, host_rows *rows) {
    const ptrdiff_t n = settings->sizes.n;
    const ptrdiff_t outputs = settings->sizes.outputs;
    const ptrdiff_t equations = rows->equations;
    for (rows->done = 0; rows->done < rows->count; rows->done++) {
        const ptrdiff_t first = rows->done * equations;
        const real *x = (const real *)rows->x + first * n;
        const MFRLS_(samples) samples = {rows->equations,
                                         x,
                                         rows->gradient ? rows->gradient : x,
                                         (const real *)rows->y + first * outputs,
                                         offset(rows->weight, first),
                                         (real *)rows->error + first * outputs};
        for (ptrdiff_t k = 0; rows->prediction && k < equations; k++) {
            predict_row(settings, self->state.theta, samples.x + k * n,
                        (real *)rows->prediction + (first + k) * outputs);
        }
        const mfrls_status status =
            MFRLS_(transact)(settings, &self->state, &self->state, &samples);
        if (status > MFRLS_MISSING) {
            return status;
        }
        if (status == MFRLS_OK) {
            run_rival(self, settings, rows, rows->done);
        }
        if (status == MFRLS_OK && (settings->features & MFRLS_WITH_JUMPS)) {
            HOST_(judge_test)(self, rows);
        }
        if (rows->theta) {
            MFRLS_(copy)
            ((int)(outputs * n), self->state.theta, (real *)rows->theta + rows->done * outputs * n);
        }
    }
    return MFRLS_OK;
}
