/* A self-tuning estimator's ordinary ticks, with one candidate in each lane. This follows the
 * core's tuner_tick(), which takes all the others. */
#include "target.h"

#if HAS_VECTORS
#include "lanes.h"

/* WIDTH candidates. Those past the last are idle, and forget nothing. */
typedef struct {
    lanes *rate;           /* by parameter: the drift in one period, times the regressor's power */
    lanes *factor;         /* by parameter: the rate, as it is reported */
    lanes *before, *after; /* the state, which a tick must be able to take back */
    lanes noise[2], noise_now[2], loss;
    lanes error, remaining; /* of the tick */
} candidate_pack;

static int count_packs(const tuner *self) {
    return (any_candidate_count(&self->settings) + WIDTH - 1) / WIDTH;
}

#define SIZED_TEMPLATE "vectors/tuner_kernel.h"
#define SIZED_LIMIT IF_WIDEST(6)
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

static void load_packs(const tuner *self, candidate_pack *packs, lanes *memory) {
    const int n = self->working.sizes.n;
    for (int at = 0; at < count_packs(self); at++) {
        packs[at].rate = memory;
        packs[at].factor = packs[at].rate + n;
        packs[at].before = packs[at].factor + n;
        packs[at].after = packs[at].before + lane_length(n);
        memory = packs[at].after + lane_length(n);
    }
    for (int place = 0; place < count_packs(self) * WIDTH; place++) {
        const int k = place < any_candidate_count(&self->settings) ? place : 0;
        const any_pace *pace = any_pace_of(k);
        candidate_pack *pack = &packs[place / WIDTH];
        put_lane(lane_length(n), self->state.candidate[k].theta, pack->before, place % WIDTH);
        put_lane(2, self->state.candidate[k].noise, pack->noise, place % WIDTH);
        put_lane(2, self->state.candidate[k].noise_now, pack->noise_now, place % WIDTH);
        pack->loss[place % WIDTH] = self->state.loss[k];
        for (int i = 0; i < n; i++) {
            pack->rate[i][place % WIDTH] =
                any_is_fast(k, self->settings.group[i]) ? pace->fast_rate : pace->slow_rate;
            pack->factor[i][place % WIDTH] = any_candidate_factor(k, self->settings.group[i]);
        }
    }
}

static void store_packs(tuner *self, const candidate_pack *packs, ptrdiff_t ticks) {
    for (int k = 0; k < any_candidate_count(&self->settings); k++) {
        const candidate_pack *pack = &packs[k / WIDTH];
        any_state *candidate = &self->state.candidate[k];
        get_lane(lane_length(self->working.sizes.n), pack->before, candidate->theta, k % WIDTH);
        get_lane(2, pack->noise, candidate->noise, k % WIDTH);
        get_lane(2, pack->noise_now, candidate->noise_now, k % WIDTH);
        candidate->health.updates += k > 0 ? (uint64_t)ticks : 0; /* the first has kept count */
        self->state.loss[k] = pack->loss[k % WIDTH];
    }
}

/* Makes `after` the state, as forget_noise(), learn_noise() and learn_loss() complete it. */
static void accept_tick(const tuner *self, candidate_pack *pack, real weight, int telling) {
    lanes *const used = pack->before;
    pack->before = pack->after;
    pack->after = used;
    for (int i = 0; i < 2; i++) {
        pack->noise[i] *= self->working.noise_factor;
        pack->noise_now[i] *= (real)MFRLS_LOSS_FACTOR;
    }
    const lanes error = pack->error, remaining = pack->remaining;
    size_0_learn_noise(1, pack->noise, &error, broadcast(weight), remaining);
    size_0_learn_noise(1, pack->noise_now, &error, broadcast(weight), remaining);
    if (telling) {
        pack->loss = size_0_greater((real)MFRLS_LOSS_FACTOR * pack->loss +
                                        weight * pack->error * pack->error,
                                    broadcast(HOST_PICK(FLT_MIN, DBL_MIN)));
    }
}

/* Returns whether tick t was ordinary. If not, nothing has changed. */
static int take_tick(tuner *self, candidate_pack *packs, const host_rows *rows, ptrdiff_t t) {
    static __typeof__(size_0_learn_packs) *const by_size[] = {size_0_learn_packs,
                                                              EACH_SIZE(learn_packs)};
    static __typeof__(size_0_blend) *const blends[] = {size_0_blend, EACH_SIZE(blend)};
    any_tuner_state *state = &self->state;
    const int n = self->working.sizes.n;
    const real *x = (const real *)rows->x + t * n;
    const real y = ((const real *)rows->y)[t];
    const real weight = rows->weight ? *offset(rows->weight, t) : 1;
    const real dt = rows->dt ? *offset(rows->dt, t) : 1;
    const real prediction = any_dot(n, x, state->theta);
    const real error = y - prediction;
    real power[HOST_ROOM];
    if (!any_is_finite(error) || !any_is_amount(weight) || weight <= 0 || !any_is_amount(dt) ||
        state->health.updates < (uint64_t)n) {
        return 0;
    }
    /* The other candidates' drift comes after the first has counted the tick. */
    any_copy(n, state->power, power);
    state->candidate[0].health.updates++;
    any_learn_power(n, state, x, weight);
    if (!by_size[n <= SIZED_LIMIT ? n : 0](self, packs, x, y, weight, dt)) {
        any_copy(n, power, state->power);
        state->candidate[0].health.updates--;
        return 0;
    }
    for (int at = 0; at < count_packs(self); at++) {
        accept_tick(self, &packs[at], weight, weight * error * error > 0);
    }
    blends[n <= SIZED_LIMIT ? n : 0](self, packs);
    state->health = state->candidate[0].health;
    write_tuner_history(self, rows, t, prediction);
    ((real *)rows->error)[t] = error;
    return 1;
}

void VECTOR_(run_candidates)(tuner *self, host_rows *rows) {
    const int n = self->working.sizes.n;
    const size_t count = (size_t)count_packs(self);
    void *const memory =
        allocate(count * (sizeof(candidate_pack) + sizeof(lanes) * 2 * (n + lane_length(n))));
    if (!memory) {
        return;
    }
    candidate_pack *const packs = aligned(memory);
    const ptrdiff_t first = rows->done;
    load_packs(self, packs, (lanes *)&packs[count]);
    while (rows->done < rows->count && take_tick(self, packs, rows, rows->done)) {
        rows->done++;
    }
    store_packs(self, packs, rows->done - first);
    free(memory);
}
#endif
END_TARGET
