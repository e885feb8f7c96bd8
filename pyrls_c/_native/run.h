/* Feeding ticks to an estimator's kernels, and predicting from it. */

static void read_variances(const void *block, void *noise, void *parameters) {
    const estimator *self = block;
    const int n = self->settings.sizes.n;
    for (int output = 0; output < self->settings.sizes.outputs; output++) {
        ((real *)noise)[output] = any_noise_variance(&self->settings, &self->state, output);
        for (int k = 0; k < n; k++) {
            ((real *)parameters)[output * n + k] =
                any_parameter_variance(&self->settings, &self->state, output, k);
        }
    }
}

static void predict(const void *block, const host_rows *rows) {
    const estimator *self = block;
    const int outputs = self->settings.sizes.outputs;
    for (ptrdiff_t t = 0; t < rows->count * rows->equations; t++) {
        const real *x = offset(rows->x, t * self->settings.sizes.n);
        const real weight = rows->weight ? *offset(rows->weight, t) : 1;
        const real dt = rows->dt ? *offset(rows->dt, t / rows->equations) : 1;
        if (rows->prediction) {
            predict_row(&self->settings, self->state.theta, x,
                        offset(rows->prediction, t * outputs));
        }
        for (int output = 0; rows->prediction_variance && output < outputs; output++) {
            *offset(rows->prediction_variance, t * outputs + output) =
                any_tick_prediction_variance(&self->settings, &self->state, output, x, weight, dt);
        }
    }
}

static void look_ahead(const void *block, const void *u, void *x, void *gradient) {
    const estimator *self = block;
    real inner[HOST_CAPACITY];
    if (self->settings.sizes.filters) {
        any_build_gradient(&self->settings, &self->state, u, x, inner, gradient);
    } else {
        any_build_regressors(&self->settings, &self->state, u, x);
        any_copy(self->settings.sizes.n, x, gradient);
    }
}

static mfrls_status regress(void *block, host_rows *rows, void *x) {
    estimator *self = block;
    const any_settings *settings = &self->settings;
    mfrls_status status = MFRLS_OK;
    rows->done = 0;
    for (ptrdiff_t t = 0; t < rows->count; t++) {
        const real *inputs = (const real *)rows->x + t * settings->sizes.inputs;
        const real *y = (const real *)rows->y + t * settings->sizes.outputs;
        status = status == MFRLS_OK ? any_screen_signals(settings, inputs, y, 1) : status;
        rows->done += status == MFRLS_OK;
        any_build_regressors(settings, &self->state, inputs, (real *)x + t * settings->sizes.n);
        any_push_lags(settings, &self->state, inputs, y);
    }
    return status;
}

static void remember_latest(estimator *self, const host_rows *rows) {
    const int n = self->settings.sizes.n;
    const int outputs = self->settings.sizes.outputs;
    const ptrdiff_t count = self->recent ? rows->count * rows->equations : 0;
    for (ptrdiff_t t = count > HOST_RECENT ? count - HOST_RECENT : 0; t < count; t++) {
        if (!rows->weight || *offset(rows->weight, t) > 0) {
            remember(self, n, outputs, offset(rows->x, t * n), offset(rows->y, t * outputs),
                     offset(rows->error, t * outputs));
        }
    }
}

/* An ARX model's regressors do not depend on its estimate, so they are built a stretch ahead. */
static mfrls_status take_lagged(estimator *self, host_rows *rows) {
    enum { AHEAD = 4 * HOST_CAPACITY, NEAR_THE_END = 16 * HOST_RECENT };
    const host_sizes *sizes = &self->settings.sizes;
    const ptrdiff_t most = sizes->n <= AHEAD / HOST_RECENT ? HOST_RECENT : AHEAD / 4 / sizes->n * 4;
    real regressors[AHEAD];
    for (rows->done = 0; rows->done < rows->count;) {
        const ptrdiff_t left = rows->count - rows->done;
        host_rows stretch =
            some_ticks(sizes, rows, rows->done, left < most ? left : most, sizes->inputs);
        const mfrls_status screened = regress(self, &stretch, regressors);
        stretch.count = stretch.done;
        stretch.x = regressors;
        const mfrls_status status = take_regressors(self, &stretch);
        rows->done += stretch.done;
        if (status != MFRLS_OK || screened != MFRLS_OK) {
            return status != MFRLS_OK ? status : screened;
        }
        if (left <= NEAR_THE_END) {
            remember_latest(self, &stretch);
        }
    }
    return MFRLS_OK;
}

static mfrls_status take_rows(estimator *self, host_rows *rows) {
    if (self->settings.sizes.filters) {
        return self->tick_by_tick(self, rows);
    }
    if (self->settings.sizes.lagged) {
        return take_lagged(self, rows);
    }
    const mfrls_status status = take_regressors(self, rows);
    if (status == MFRLS_OK) {
        remember_latest(self, rows);
    }
    return status;
}

static void copy_state(ptrdiff_t length, const any_state *from, any_state *to) {
    memcpy(to->theta, from->theta, (size_t)length * sizeof(real));
    to->health = from->health;
    to->history_at = from->history_at;
}

/* A lone tick writes only to a free slot of the ring, so the rows need no copy. */
static void copy_window(const host_sizes *sizes, const any_state *from, any_state *to) {
    memcpy(to->fit, from->fit, (size_t)MFRLS_FIT(sizes->n, sizes->outputs) * sizeof(real));
    to->ring = from->ring;
}

static void restore(estimator *self) {
    copy_state(self->spared, &self->spare, &self->state);
    if (self->settings.sizes.window) {
        copy_window(&self->settings.sizes, &self->spare, &self->state);
        self->age = self->spare_age;
    }
}

static void undo_run(void *block) {
    estimator *self = block;
    restore(self);
    self->recorded = 0; /* the ring may hold that tick */
    self->next_review = 0;
}

static mfrls_status run(void *block, host_rows *rows) {
    estimator *self = block;
    rows->gradient = NULL;
    if (rows->count == 1) {
        /* Between reviews only the movement's first few entries change, and nothing after it. */
        const int is_brief =
            ticks_until_review(self) > 1 &&
            !(self->settings.features & (MFRLS_WITH_ROBUST | MFRLS_WITH_PREFILTER |
                                         MFRLS_WITH_JUMPS | MFRLS_WITH_SWEEPS | MFRLS_WITH_WINDOW));
        self->spared = is_brief ? self->state.movement - self->state.theta +
                                      any_ledger_of(&self->settings).window
                                : state_length(&self->settings.sizes);
        copy_state(self->spared, &self->state, &self->spare);
        if (self->settings.sizes.window) {
            copy_window(&self->settings.sizes, &self->state, &self->spare);
            self->spare_age = self->age;
        }
    }
    const mfrls_status status = take_rows(self, rows);
    if (rows->count == 1 && status != MFRLS_OK) {
        restore(self);
    }
    return status;
}
