/* One tick of all the packs of candidates, for MFRLS_N parameters, or 0 for any number. Each stage
 * is a chain of divisions, so the packs take it in turn, and their chains overlap. */
#define MFRLS_FEATURES MFRLS_WITH_DIFFUSE
#include "open_lanes.h"

/* From `before` to `after`. Returns whether no guard acted, and all stayed far from overflow. */
static int MFRLS_(learn_packs)(const tuner *self, candidate_pack *packs, const real *row, real y,
                               real weight, real dt) {
    const candidate_pack *const end = packs + count_packs(self);
    lanes x[MFRLS_ROOM], factor[MFRLS_ROOM];
    const lane_settings settings = {.features = self->working.features,
                                    .factor = factor,
                                    .sizes.n = self->working.sizes.n,
                                    .sizes.outputs = 1};
    const int n = MFRLS_DIM(&settings);
    int unusual = 0;
    MFRLS_(broadcast_row)(n, row, x);
    MFRLS_(fill)(n, broadcast(1), factor);
    for (candidate_pack *pack = packs; pack < end; pack++) {
        lane_state state = state_in(pack->after, n);
        MFRLS_(copy)(lane_length(n), pack->before, pack->after);
        unusual |= MFRLS_(forget)(&settings, &state, x, 1);
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const real power = self->state.power[i];
        const lanes most = broadcast(any_vague_variance(&self->working, i));
        for (candidate_pack *pack = packs; power > 0 && pack < end; pack++) {
            /* As find_drifts() and add_variances(). */
            const lane_state state = state_in(pack->after, n);
            const lanes drift = MFRLS_(lesser)(pack->rate[i] * dt / power, most);
            MFRLS_(loosen_axis)(n, state.d, state.u, i, drift);
        }
    }
    for (candidate_pack *pack = packs; pack < end; pack++) {
        lane_state state = state_in(pack->after, n);
        pack->error = y - MFRLS_(dot)(n, x, state.theta);
        lanes least = state.d[0];
        int guarded = 0;
        MFRLS_UNROLL
        for (int i = 1; i < n; i++) {
            least = MFRLS_(lesser)(least, state.d[i]);
        }
        unusual |= any_lane(~(least >= MFRLS_SMALLEST));
        pack->remaining =
            MFRLS_(learn)(&settings, &state, x, &pack->error, broadcast(weight), &guarded);
        unusual |= guarded;
    }
    for (const candidate_pack *pack = packs; pack < end; pack++) {
        const lane_state state = state_in(pack->after, n);
        lanes size = pack->noise[0] + pack->loss + weight * pack->error * pack->error;
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            size += state.d[i] + state.energy[i] + state.theta[i] * state.theta[i];
        }
        unusual |= any_lane(~(size < FAR_FROM_OVERFLOW));
    }
    return !unusual;
}

/* The core's blend(), whose sums must keep the order of the candidates. */
static void MFRLS_(blend)(tuner *self, const candidate_pack *packs) {
    const int n = MFRLS_DIM(&self->working);
    const size_t count = (size_t)any_candidate_count(&self->settings);
    real centre[MFRLS_ROOM], step[MFRLS_ROOM], factor[MFRLS_ROOM];
    real least = packs[0].loss[0];
    real total = 0;
    size_t best = 0;
    for (size_t k = 1; k < count; k++) {
        const real loss = packs[k / WIDTH].loss[k % WIDTH];
        best = loss < least ? k : best;
        least = any_lesser(loss, least);
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        centre[i] = packs[best / WIDTH].before[i][best % WIDTH];
        step[i] = factor[i] = 0;
    }
    for (size_t first = 0; first < count; first += WIDTH, packs++) {
        lanes steps[MFRLS_ROOM], factors[MFRLS_ROOM];
        lanes weight = least / packs->loss;
        weight *= weight;
        weight *= weight;
        weight *= weight;
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            steps[i] = weight * (packs->before[i] - centre[i]);
            factors[i] = weight * packs->factor[i];
        }
        for (size_t lane = 0; lane < WIDTH && first + lane < count; lane++) {
            const real *term = (const real *)steps + lane;
            const real *share = (const real *)factors + lane;
            KEEP_SCALAR(term);
            KEEP_SCALAR(share);
            total += weight[lane];
            MFRLS_UNROLL
            for (ptrdiff_t i = 0; i < n; i++) {
                step[i] += term[i * WIDTH];
                factor[i] += share[i * WIDTH];
            }
        }
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        self->state.theta[i] = centre[i] + step[i] / total;
        self->state.forgetting[i] = factor[i] / total;
    }
}

#include "mfrls/end.h"
