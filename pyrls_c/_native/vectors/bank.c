/* Several estimators over the same rows, one in each lane. */
#include "target.h"

#if HAS_VECTORS
#include "lanes.h"

#define SIZED_TEMPLATE "vectors/bank_kernel.h"
#define SIZED_LIMIT IF_WIDEST(4)
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

/* One member without lanes. Returns its weighted sum of squared errors. */
static double run_alone(estimator *member, const host_pack *pack) {
    const ptrdiff_t n = member->settings.sizes.n;
    double squares = 0;
    for (ptrdiff_t t = 0; t < pack->rows; t++) {
        real error = 0;
        host_rows row = {.count = 1,
                         .equations = 1,
                         .x = offset(pack->x, t * n),
                         .y = offset(pack->y, t),
                         .weight = offset(pack->weight, t),
                         .error = &error};
        if (take_in_turn(member, &row) != MFRLS_OK) {
            return member->state.theta[0] = any_not_a_number();
        }
        squares += (pack->weight ? *offset(pack->weight, t) : 1) * (double)error * error;
    }
    return squares;
}

void VECTOR_(run_pack)(const host_pack *pack) {
    enum { TRIANGLE = MFRLS_PAIRS(HOST_ROOM) };
    static __typeof__(size_0_run) *const by_size[] = {size_0_run, EACH_SIZE(run)};
    const estimator *first = pack->blocks[0];
    const int n = first->settings.sizes.n;
    lanes factor[HOST_ROOM], drift[HOST_ROOM], shrink[TRIANGLE], scratch[TRIANGLE];
    const int length = (int)state_length(&first->settings.sizes);
    lanes values[length];
    lane_settings settings = {.features = first->settings.features,
                              .split = first->settings.split,
                              .order = first->settings.order,
                              .factor = factor,
                              .shrink = shrink,
                              .drift = drift,
                              .sizes = first->settings.sizes,
                              .scratch = scratch};
    for (int lane = 0; lane < WIDTH; lane++) {
        const estimator *source = pack->blocks[lane < pack->count ? lane : 0];
        put_lane(n, source->settings.factor, factor, lane);
        put_lane(n, source->settings.drift, drift, lane);
        put_lane(settings.features & MFRLS_WITH_TABLE ? MFRLS_PAIRS(n) : 0, source->settings.shrink,
                 shrink, lane);
        put_lane(length, source->state.theta, values, lane);
        settings.noise_factor[lane] = source->settings.noise_factor;
        settings.keep[lane] = source->settings.keep;
        settings.spill[lane] = source->settings.spill;
    }
    const uint64_t active_ticks = any_active_ticks(&first->settings, &first->state);
    double squares[WIDTH] = {0};
    const int is_done = by_size[n <= SIZED_LIMIT ? n : 0](
        &settings, values, first->state.health.updates, active_ticks, pack, squares);
    for (int lane = 0; lane < pack->count; lane++) {
        estimator *target = pack->blocks[lane];
        if (is_done) {
            get_lane(length, values, target->state.theta, lane);
            target->state.health.updates += (uint64_t)pack->rows;
        }
        pack->squares[lane] += is_done ? squares[lane] : run_alone(target, pack);
        target->next_review = 0;
        target->recorded = 0; /* the samples that it kept are no longer the latest */
    }
}
#endif
END_TARGET
