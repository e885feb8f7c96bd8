/* The tables of functions that the binding calls. */
#include "estimator.h"

#include <stdlib.h>

/* The core as it stands, with nothing specialised. Every other kernel must give its bits. */
#define MFRLS_NAME any
#define MFRLS_N 0
#include "looped.h"
#include "sliding.h"
#undef MFRLS_N
#undef MFRLS_NAME

#include "choice.h"
#include "covariances.h"
#include "layout.h"
#include "members.h"
#include "run.h"
#include "shared_ring.h"
#include "simulate.h"
#include "tuner_backend.h"

void HOST_(run_rival)(estimator *self, const any_settings *settings, const any_samples *samples) {
    any_run_rival(settings, &self->state, &self->state, samples);
}

/* After the tick `rows->done` was taken. */
void HOST_(judge_test)(estimator *self, const host_rows *rows) {
    const any_settings *settings = &self->settings;
    const int estimates = settings->sizes.outputs * settings->sizes.n;
    if (any_judge_test(settings, &self->state) && rows->jumps) {
        const any_jump_places at = any_jump_places_of(settings);
        real *const found = offset(rows->jumps, rows->done * (1 + estimates));
        found[0] = self->state.jump_test[at.delay] + 1;
        any_copy(estimates, &self->state.jump_test[at.sizes], &found[1]);
    }
}

static size_t block_size(const host_sizes *sizes) {
    estimator sized = {.settings.sizes = *sizes};
    return place_estimator(&sized, NULL);
}

static void bind(void *block) {
    place_estimator(block, block);
}

static void watch(void *block, int watched) {
    estimator *self = block;
    self->settings.sizes.watched = watched; /* the ring comes last, so nothing else moves */
    self->recorded = 0;
    bind(self);
}

static mfrls_status create(void *block, const host_sizes *sizes, const void *const *values,
                           const uint16_t *groups) {
    estimator *self = block;
    const any_options options = read_options(values);
    (void)groups;
    *self = (estimator){.settings.sizes = *sizes};
    bind(self);
    const mfrls_status status = any_configure(&self->settings, &options);
    bind(self); /* the stretched settings start as a copy of the configured ones */
    choose_kernels(self);
    return status;
}

static mfrls_status retune(void *block, const void *const *values) {
    estimator *self = block;
    const int n = self->settings.sizes.n;
    const any_options options = read_options(values);
    uint16_t order[HOST_CAPACITY];
    real factors[HOST_CAPACITY];
    memcpy(order, self->settings.order, n * sizeof *order);
    memcpy(factors, self->settings.factor, n * sizeof *factors);
    const mfrls_status status = any_configure(&self->settings, &options);
    if (status == MFRLS_OK) {
        bind(self);
        choose_kernels(self);
        any_adopt(&self->settings, &self->state, order, factors);
        self->recorded = 0; /* as in load() */
    }
    return status;
}

static mfrls_status reset(void *block, const void *theta) {
    estimator *self = block;
    self->next_review = 0;
    self->age = 0;
    return any_reset(&self->settings, &self->state, theta);
}

static host_step find_step(const void *block) {
    return ((const estimator *)block)->step;
}

static const void *theta(const void *block) {
    return ((const estimator *)block)->state.theta;
}

static void run_pack(const host_pack *pack) {
    const estimator *first = pack->blocks[0];
    bank_kernel *const in_lanes = FOR_WIDTH(run_pack, first->settings.sizes.vector_bytes);
    in_lanes(pack);
}

static mfrls_status reopen(void *block, const void *variances) {
    estimator *self = block;
    return any_reopen_using(&self->settings, &self->state, &self->spare, variances);
}

static void covariance(const void *block, void *matrix) {
    const estimator *self = block;
    any_covariance(&self->settings, &self->state, matrix);
}

static void drop_margins(void *block) {
    estimator *self = block;
    const host_sizes *sizes = &self->settings.sizes;
    any_fill(MFRLS_LEDGER(sizes->n, sizes->outputs), 0, self->state.movement);
}

static uint64_t review_phase(const void *block) {
    const estimator *self = block;
    const uint64_t count = any_active_ticks(&self->settings, &self->state);
    const uint64_t longest = any_period_after(&self->settings, UINT64_MAX);
    return any_period_after(&self->settings, count) < longest ? longest + count : count % longest;
}

static void prior_left(const void *block, void *left) {
    const estimator *self = block;
    for (int row = 0; row < self->settings.sizes.n; row++) {
        *offset(left, self->settings.order[row]) =
            any_prior_left(&self->settings, &self->state, row);
    }
}

static int informed(const void *block, int parameter) {
    const estimator *self = block;
    return any_informed(&self->settings, &self->state, parameter);
}

static mfrls_health health(const void *block) {
    return ((const estimator *)block)->state.health;
}

static uint32_t jumps(const void *block) {
    const estimator *self = block;
    return any_jumps(&self->settings, &self->state);
}

static size_t saved_size(const void *block) {
    const estimator *self = block;
    mfrls_writer counter = {NULL, 0, MFRLS_HEADER_SIZE + MFRLS_CHECKSUM_SIZE};
    any_put_body(&self->settings, &self->state, &counter);
    return counter.at;
}

static mfrls_status save(const void *block, uint8_t *bytes, size_t size) {
    const estimator *self = block;
    return any_save(&self->settings, &self->state, bytes, size);
}

static mfrls_status load(void *block, const uint8_t *bytes, size_t size) {
    estimator *self = block;
    self->recorded = 0; /* those samples are not this state's */
    self->next_review = 0;
    const mfrls_status status = any_load(&self->settings, &self->state, bytes, size);
    find_age(self);
    return status;
}

static void low_pass(void *values, ptrdiff_t count, double time_constant, double level) {
    const real gain = any_stage_gain((real)(1 / time_constant), 1);
    real latest = (real)level;
    for (ptrdiff_t t = 0; t < count; t++) {
        latest = ((real *)values)[t] = any_low_pass(latest, ((real *)values)[t], gain);
    }
}

const host_backend HOST_(host_backend) = {
    .options = list_options,
    .members = list_members,
    .size = block_size,
    .create = create,
    .retune = retune,
    .bind = bind,
    .watch = watch,
    .reset = reset,
    .run = run,
    .undo = undo_run,
    .run_pack = run_pack,
    .find_step = find_step,
    .theta = theta,
    .predict = predict,
    .regress = regress,
    .look_ahead = look_ahead,
    .simulate = simulate,
    .smooth = HOST_(smooth),
    .prior_left = prior_left,
    .reopen = reopen,
    .variances = read_variances,
    .squared_margins = HOST_(squared_margins),
    .margin_covariances = margin_covariances,
    .follow = follow,
    .drop_margins = drop_margins,
    .review_phase = review_phase,
    .covariance = covariance,
    .informed = informed,
    .health = health,
    .jumps = jumps,
    .saved_size = saved_size,
    .save = save,
    .load = load,
    .low_pass = low_pass,
    .share_ring = share_ring,
    .release_ring = release_ring,
    .make_room = make_room,
    .window_rows = window_rows,
};
