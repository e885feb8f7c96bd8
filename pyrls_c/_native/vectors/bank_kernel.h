/* The rows of a bank on lanes, for MFRLS_N parameters, or 0 for any number. */
#define MFRLS_FEATURES (HOST_LANE_FEATURES | MFRLS_WITH_MARGINS)
#include "open_lanes.h"
#if MFRLS_N == 0
#include "mfrls/movement.h"

/* Returns the count at which any lane next needs it. */
static __attribute__((noinline)) uint64_t review_lanes(const lane_settings *settings, lanes *values,
                                                       uint64_t count) {
    const lane_state state = state_in(values, settings->sizes.n);
    const uint32_t left = size_0_ticks_left(settings, count);
    size_0_review(settings, &state, state.movement, count);
    const lanes windows = size_0_next_window(settings, state.movement, left);
    real longest = 0;
    for (int lane = 0; lane < WIDTH; lane++) {
        longest = any_greater(windows[lane], longest);
    }
    return count + left - (uint32_t)longest;
}
#endif

/* Returns 0 if the diffuse start replaced a sample, in which lanes cannot differ. */
static int MFRLS_(run)(const lane_settings *restrict settings, lanes *restrict values,
                       uint64_t ticks, uint64_t active_ticks, const host_pack *pack,
                       double *totals) {
    /* Squares are added up in the lanes only for as long as float32 loses nothing that matters. */
    enum { STRETCH = 256 };
    const int n = MFRLS_DIM(settings);
    lane_state state = state_in(values, n);
    uint64_t next_review = 0;
    for (ptrdiff_t start = 0; start < pack->rows; start += STRETCH) {
        const ptrdiff_t stop = start + STRETCH < pack->rows ? start + STRETCH : pack->rows;
        lanes squares = broadcast(0);
        for (ptrdiff_t t = start; t < stop; t++, ticks++) {
            const real weight = pack->weight ? ((const real *)pack->weight)[t] : 1;
            lanes x[MFRLS_ROOM];
            MFRLS_(broadcast_row)(n, (const real *)pack->x + t * n, x);
            const lanes error = ((const real *)pack->y)[t] - MFRLS_(dot)(n, x, state.theta);
            MFRLS_(forget)(settings, &state, x, ticks >= (uint64_t)n);
            MFRLS_(forget_noise)(settings, &state, &state);
            if (weight > 0) {
                squares += weight * error * error;
                int guarded = 0;
                lanes learned = error;
                const lanes remaining =
                    MFRLS_(learn)(settings, &state, x, &learned, broadcast(weight), &guarded);
                if (guarded && any_lane((lane_mask)learned != (lane_mask)error)) {
                    return 0;
                }
                if (pack->weight) {
                    MFRLS_(learn_noise)(1, state.noise, &error, broadcast(weight), remaining);
                } else { /* which spares a division */
                    MFRLS_(learn_noise)(1, state.noise, &error, broadcast(1), remaining);
                }
            }
            if (MFRLS_RARELY(++active_ticks >= next_review)) {
                next_review = review_lanes(settings, values, active_ticks);
            }
        }
        for (int lane = 0; lane < pack->count; lane++) {
            totals[lane] += squares[lane];
        }
    }
    return 1;
}

#include "mfrls/end.h"
