/* The table of functions for the self-tuning estimator. */

static size_t place_tuner(tuner *self, void *block) {
    const int n = self->settings.shared.sizes.n;
    const int candidates = any_candidate_count(&self->settings);
    arena memory = {block, 0};
    take(&memory, 1, sizeof *self);
    place_settings(&memory, &self->settings.shared);
    self->settings.group = take(&memory, n, sizeof(uint16_t));
    self->working = self->settings.shared;
    self->working.drift = take_reals(&memory, n);
    self->state.theta = take_reals(&memory, n);
    self->state.forgetting = take_reals(&memory, n);
    self->state.power = take_reals(&memory, n);
    self->state.loss = take_reals(&memory, candidates);
    self->state.candidate = take(&memory, candidates, sizeof(any_state));
    place_state(&memory, &self->working.sizes, &self->spare);
    for (int k = 0; k < candidates; k++) {
        place_state(&memory, &self->working.sizes,
                    block ? &self->state.candidate[k] : &self->spare);
    }
    return memory.used;
}

static size_t tuner_size(const host_sizes *sizes) {
    tuner sized = {.settings.shared.sizes = *sizes};
    return place_tuner(&sized, NULL);
}

static void tuner_bind(void *block) {
    place_tuner(block, block);
}

static mfrls_status tuner_create(void *block, const host_sizes *sizes, const void *const *values,
                                 const uint16_t *groups) {
    tuner *self = block;
    any_options options = read_options(values);
    options.factors = NULL;
    *self = (tuner){.settings.shared.sizes = *sizes};
    tuner_bind(self);
    const mfrls_status status = any_tuner_configure(&self->settings, &options, groups);
    tuner_bind(self); /* the working settings start as a copy of the configured ones */
    return status;
}

static mfrls_status tuner_reset(void *block, const void *theta) {
    tuner *self = block;
    return any_tuner_reset(&self->settings, &self->state, theta);
}

static const void *tuner_theta(const void *block) {
    return ((const tuner *)block)->state.theta;
}

static void tuner_predict(const void *block, const host_rows *rows) {
    const tuner *self = block;
    for (ptrdiff_t t = 0; t < rows->count; t++) {
        predict_row(&self->working, self->state.theta, offset(rows->x, t * self->working.sizes.n),
                    offset(rows->prediction, t));
    }
}

static void tuner_squared_margins(const void *block, void *squares) {
    const tuner *self = block;
    for (int k = 0; k < self->working.sizes.n; k++) {
        ((real *)squares)[k] = any_tuner_squared_margin(&self->settings, &self->state, k);
    }
}

static void tuner_drop_margins(void *block) {
    tuner *self = block;
    for (int k = 0; k < any_candidate_count(&self->settings); k++) {
        for (int side = 0; side < 2; side++) { /* its own, and its rival's */
            any_fill(2, 0, self->state.candidate[k].noise_now);
            any_swap_rival(&self->settings.shared, &self->state.candidate[k]);
        }
    }
}

static mfrls_status tuner_tick(tuner *self, const host_rows *rows, ptrdiff_t t) {
    const int n = self->working.sizes.n;
    const real *x = offset(rows->x, t * n);
    const real prediction = any_dot(n, x, self->state.theta);
    const mfrls_status status =
        any_tuner_tick(&self->settings, &self->state, &self->working, &self->spare, x,
                       ((const real *)rows->y)[t], rows->weight ? *offset(rows->weight, t) : 1,
                       rows->dt ? *offset(rows->dt, t) : 1, (real *)rows->error + t);
    write_tuner_history(self, rows, t, prediction);
    if (rows->squared_margin) {
        tuner_squared_margins(self, offset(rows->squared_margin, t * n));
    }
    return status;
}

static mfrls_status tuner_run(void *block, host_rows *rows) {
    enum { LONGEST_PAUSE = 64 };
    tuner *self = block;
    const host_sizes *sizes = &self->working.sizes;
    tuner_kernel *const in_lanes = FOR_WIDTH(run_candidates, sizes->vector_bytes);
    const int fits_lanes = sizes->vector_bytes >= 16 && sizes->n <= HOST_LANE_CAPACITY &&
                           !(self->settings.shared.features & ~TUNER_LANE_FEATURES) &&
                           !rows->squared_margin;
    rows->done = 0;
    if (rows->equations != 1) {
        return MFRLS_BAD_COUNT;
    }
    /* While the lanes keep handing ticks back, as through a gap, they are asked ever less often. */
    for (ptrdiff_t pause = 1; rows->done < rows->count;) {
        const ptrdiff_t first = rows->done;
        if (fits_lanes) {
            in_lanes(self, rows);
        }
        pause = rows->done > first ? 1 : pause + (pause < LONGEST_PAUSE);
        for (ptrdiff_t k = 0; k < pause && rows->done < rows->count; k++, rows->done++) {
            const mfrls_status status = tuner_tick(self, rows, rows->done);
            if (status > MFRLS_MISSING) {
                return status;
            }
        }
    }
    return MFRLS_OK;
}

static int tuner_informed(const void *block, int parameter) {
    const tuner *self = block;
    return any_tuner_informed(&self->settings, &self->state, parameter);
}

static mfrls_health tuner_health(const void *block) {
    return ((const tuner *)block)->state.health;
}

static size_t tuner_saved_size(const void *block) {
    const tuner *self = block;
    mfrls_writer counter = {NULL, 0, MFRLS_HEADER_SIZE + MFRLS_CHECKSUM_SIZE};
    any_put_tuner(&self->settings, &self->state, &counter);
    return counter.at;
}

static mfrls_status tuner_save(const void *block, uint8_t *bytes, size_t size) {
    const tuner *self = block;
    return any_tuner_save(&self->settings, &self->state, bytes, size);
}

static mfrls_status tuner_load(void *block, const uint8_t *bytes, size_t size) {
    tuner *self = block;
    return any_tuner_load(&self->settings, &self->state, bytes, size);
}

static int tuner_members(void *block, host_member *list) {
    tuner *self = block;
    const any_state *steadiest = &self->state.candidate[0];
    const int n = self->working.sizes.n;
    int count = list_settings(&self->settings.shared, list);
    LIST("state", real, theta, n, ALWAYS, "model", self->state.theta)
    LIST("state", real, forgetting, n, ALWAYS, "model", self->state.forgetting)
    /* The candidate that forgets nothing, for diagnose(). */
    LIST("host", real, steady_theta, n, ALWAYS, "model", steadiest->theta)
    LIST("host", real, d, n, ALWAYS, "model", steadiest->d)
    LIST("host", real, u, MFRLS_PAIRS(n), ALWAYS, "model", steadiest->u)
    LIST("host", real, noise, 2, ALWAYS, "model", steadiest->noise)
    return count;
}

const host_backend HOST_(host_tuner) = {
    .options = list_options,
    .members = tuner_members,
    .size = tuner_size,
    .create = tuner_create,
    .bind = tuner_bind,
    .reset = tuner_reset,
    .run = tuner_run,
    .theta = tuner_theta,
    .predict = tuner_predict,
    .squared_margins = tuner_squared_margins,
    .margin_covariances = tuner_margin_covariances,
    .follow = follow,
    .drop_margins = tuner_drop_margins,
    .informed = tuner_informed,
    .health = tuner_health,
    .saved_size = tuner_saved_size,
    .save = tuner_save,
    .load = tuner_load,
};
