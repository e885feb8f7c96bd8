/* The kernel that takes several ticks at once. Those in which anything unusual might happen are
 * taken in turn. */
#include "target.h"

#if HAS_VECTORS
#include "packs.h"
#include "ratios.h"

/* Each pack here holds one number of all the ticks. */
typedef struct {
    pack *d, *u;        /* after the tick */
    pack *gain, *spare; /* by row */
    pack *white;        /* by row: the noise variance times the discount ratio */
    real weight[PACK];
    real remaining[PACK];
    real noise[PACK][2];
    real silence;            /* what fade() adds to a pivot */
    const any_state *counts; /* the state whose arrays after the noise, and counts, are current */
    discounts known;
} batch;

/* Within a tick: before it, once it has forgotten, and after it. */
typedef enum { BEFORE, FADED, AFTER } moment;

/* Returns whether the robust weight would have left all the ticks alone. If so, their errors have
 * entered the scale. */
static int keep_unless_outlier(const any_settings *settings, const host_rows *rows,
                               const batch *work, pack variances) {
    real scale[3], readings[4], contest[MFRLS_CONTEST(1)];
    any_state judged = *work->counts;
    if (any_has_rival(settings, &judged)) {
        return 0;
    }
    any_copy(3, judged.error_scale, scale);
    any_copy(4, judged.readings, readings);
    any_copy(MFRLS_CONTEST(1), judged.contest, contest);
    judged.error_scale = scale;
    judged.readings = readings;
    judged.contest = contest;
    for (int k = 0; k < PACK; k++) {
        const real *y = (const real *)rows->y + rows->done + k;
        const real *error = (const real *)rows->error + rows->done + k;
        const real weight = work->weight[k];
        if (any_weigh_errors(settings, &judged, y, error, weight, weight * variances[k]) < 1 ||
            any_has_rival(settings, &judged) || !(scale[0] < FAR_FROM_OVERFLOW)) {
            return 0;
        }
    }
    any_copy(3, scale, work->counts->error_scale);
    any_copy(4, readings, work->counts->readings);
    return 1;
}

/* What was so before each tick, from what was so at first and after each. */
MFRLS_INLINE pack move_down(real first, pack after) {
#if PACK == 4
    const pack firsts = {first, first, first, first};
    return SHUFFLE(after, firsts, 4, 0, 1, 2);
#else
    return (pack){first, after[0]};
#endif
}

/* As the core's greater(), this lets a NaN in b through. */
MFRLS_INLINE pack greater_pack(pack a, pack b) {
    const pack_mask is_above = a > b;
    return (pack)((is_above & (pack_mask)a) | (~is_above & (pack_mask)b));
}

typedef real pair __attribute__((vector_size(2 * sizeof(real))));

/* The sums of `count` rows of back_substitute(), from row `last` up, side by side. */
MFRLS_INLINE void substitute_rows(ptrdiff_t n, ptrdiff_t last, int count, const pack *restrict u,
                                  pack *restrict v) {
    const pack *rows[4];
    pack sums[4];
    UNROLL_PACK
    for (int k = 0; k < count; k++) {
        rows[k] = u + (row_start(n, last - k) + last + 1);
        sums[k] = v[last - k];
    }
    for (ptrdiff_t j = n - 1; j > last; j--) {
        UNROLL_PACK
        for (int k = 0; k < count; k++) {
            sums[k] = sums[k] - rows[k][j - last - 1] * v[j];
        }
    }
    UNROLL_PACK
    for (int k = 0; k < count; k++) {
        UNROLL_PACK
        for (int done = 0; done < k; done++) {
            sums[k] = sums[k] - rows[k][-1 - done] * sums[done];
        }
        v[last - k] = sums[k];
    }
}

/* back_substitute(), with one tick in each lane. */
MFRLS_INLINE void back_substitute_ticks(ptrdiff_t n, const pack *u, pack *v) {
    ptrdiff_t last = n - 1;
    for (; (last + 1) % 4; last--) {
        substitute_rows(n, last, 1, u, v);
    }
    for (; last > 0; last -= 4) {
        substitute_rows(n, last, 4, u, v);
    }
}

#define SIZED_TEMPLATE "vectors/batch.h"
#define SIZED_LIMIT IF_WIDEST(8)
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

/* Takes batches for as long as they are ordinary, and no review falls inside one. */
static void take_batches(estimator *self, host_rows *rows, batch *work) {
    static __typeof__(size_0_take_batch) *const by_size[] = {size_0_take_batch,
                                                             EACH_SIZE(take_batch)};
    const int n = self->settings.sizes.n;
    /* The ticks go from one of these to the other, so that a batch can be dropped. */
    any_state *from = &self->state;
    any_state *to = &self->spare;
    while (rows->count - rows->done >= PACK &&
           self->state.health.updates + PACK <= self->next_review &&
           by_size[n <= SIZED_LIMIT ? n : 0](&self->settings, from, to, rows, work)) {
        any_state *const used = from;
        from = to;
        to = used;
        self->state.health.updates += PACK;
        rows->done += PACK;
        if (MFRLS_RARELY(self->state.health.updates == self->next_review)) {
            HOST_(review)(self, from);
            if (rows->squared_margin) { /* the last tick's margins come after its review */
                write_margins(&self->settings, from, self->state.movement, &work->known,
                              offset(rows->squared_margin, (rows->done - 1) * n));
            }
        }
    }
    if (from == &self->spare) {
        memcpy(to->theta, from->theta, host_estimate_length(n, 1) * sizeof(real));
    }
}

mfrls_status VECTOR_(run_batches)(estimator *self, host_rows *rows) {
    enum { LONGEST_PAUSE = 64 };
    const host_sizes *sizes = &self->settings.sizes;
    const ptrdiff_t n = sizes->n;
    void *const memory = allocate((4 * n + MFRLS_PAIRS(n)) * sizeof(pack));
    if (!memory) {
        return take_in_turn(self, rows);
    }
    batch work;
    work.d = aligned(memory);
    work.gain = work.d + n;
    work.spare = work.gain + n;
    work.white = work.spare + n;
    work.u = work.white + n;
    work.counts = &self->state;
    work.silence = size_0_silence(&self->settings);
    mfrls_status status = MFRLS_OK;
    rows->done = 0;
    /* While batches keep being dropped, as through a rest, they are tried ever less often. */
    for (ptrdiff_t pause = 0; status == MFRLS_OK && rows->done < rows->count;) {
        const ptrdiff_t first = rows->done;
        if (rows->noise_variance) {
            start_ratios(&self->settings, &self->state, &work.known);
        }
        take_batches(self, rows, &work);
        const ptrdiff_t until_review = ticks_until_review(self);
        pause = rows->done > first ? PACK : pause + (pause < LONGEST_PAUSE ? PACK : 0);
        const ptrdiff_t left = rows->count - rows->done;
        const ptrdiff_t most = until_review < PACK ? until_review : pause;
        host_rows ticks = some_ticks(sizes, rows, rows->done, left < most ? left : most, n);
        status = take_in_turn(self, &ticks);
        rows->done += ticks.done;
    }
    free(memory);
    return status;
}
#endif
END_TARGET
