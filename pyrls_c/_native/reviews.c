/* The reviews behind the margins, which come between the kernels' ticks. */
#include "estimator.h"
#include "ratios.h"

#define SIZED_TEMPLATE "reviews.h"
#define SIZED_LIMIT 4
#include "each_size.h"

/* `estimate` holds the arrays from theta to the noise. All else is the estimator's own. */
void HOST_(review)(estimator *self, const any_state *estimate) {
    static void (*const by_size[])(const any_settings *, const any_state *, real *,
                                   uint64_t) = {any_review, EACH_SIZE(review)};
    const host_sizes *sizes = &self->settings.sizes;
    by_size[is_small(sizes) && sizes->n <= SIZED_LIMIT ? sizes->n : 0](
        &self->settings, estimate, self->state.movement,
        any_active_ticks(&self->settings, &self->state));
}

/* Until a window opens or the period ends. */
ptrdiff_t HOST_(ticks_until_review)(const estimator *self) {
    const uint64_t count = any_active_ticks(&self->settings, &self->state);
    const uint32_t period = any_period_after(&self->settings, count);
    const int32_t left = (int32_t)(period - (count & (period - 1)));
    const real *const windows = self->state.movement + any_ledger_of(&self->settings).window;
    real longest = 0;
    for (int k = 0; k < self->settings.sizes.n; k++) {
        longest = any_greater(windows[k] < (real)left ? windows[k] : 0, longest);
    }
    return left - (int32_t)longest;
}

void HOST_(squared_margins)(const void *block, void *squares) {
    const estimator *self = block;
    discounts known;
    start_ratios(&self->settings, &self->state, &known);
    write_margins(&self->settings, &self->state, self->state.movement, &known, squares);
}
