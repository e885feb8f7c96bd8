/* The reviews behind the margins, which come between the kernels' ticks. */
#include "estimator.h"
#include "ratios.h"

#define SIZED_TEMPLATE "review_kernel.h"
#define SIZED_LIMIT 4
#include "each_size.h"

/* `estimate` holds the arrays from theta to the noise. All else is the estimator's own. */
void HOST_(review)(estimator *self, const any_state *estimate) {
    static review_kernel *const by_size[] = {any_review, EACH_SIZE(review)};
    const host_sizes *sizes = &self->settings.sizes;
    const uint64_t count = any_active_ticks(&self->settings, &self->state);
    const uint32_t left = any_ticks_left(&self->settings, count);
    real *const movement = self->state.movement;
    review_kernel *review = by_size[is_small(sizes) && sizes->n <= SIZED_LIMIT ? sizes->n : 0];
    /* Only under drift does a review cost p^3. */
    if (sizes->n > LARGEST_UNROLLED && sizes->vector_bytes >= 16 &&
        (self->settings.features & MFRLS_WITH_DRIFT)) {
        review = FOR_WIDTH(wide_review, sizes->vector_bytes);
    }
    review(&self->settings, estimate, movement, count);
    self->next_review = self->state.health.updates + left -
                        (uint32_t)any_next_window(&self->settings, movement, left);
}

void HOST_(squared_margins)(const void *block, void *squares) {
    const estimator *self = block;
    discounts known;
    start_ratios(&self->settings, &self->state, &known);
    write_margins(&self->settings, &self->state, self->state.movement, &known, squares);
}
