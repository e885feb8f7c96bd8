/* PACK ticks at once, for one output under BATCH_FEATURES. MFRLS_N is the size, or 0 for any.
 *
 * In one tick each row of U waits for a division in the row before. But the factors do not depend
 * on theta, and a later tick needs only the rows that are done. So each row takes all the ticks in
 * turn, and their divisions overlap. The gains of all the ticks then follow together, one in each
 * lane of a pack. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES BATCH_FEATURES
#include "open.h"
/* Unrolling these for the larger sizes would gain little for much compiling. */
#undef VARIANCES_
#if MFRLS_N <= 4
#include "batch_variances.h"
#define VARIANCES_ MFRLS_
#else
#define VARIANCES_(name) size_0_##name
#endif

MFRLS_INLINE real MFRLS_(silence)(const any_settings *settings) {
    return MFRLS_USES(settings, MFRLS_WITH_DIFFUSE) ? MFRLS_SILENCE : 0;
}

/* Sorts each tick's x into rows, finds the energy after the ticks, and returns whether they are
 * ordinary: finite, far from overflow, and with every pivot clear of its guard even if they told
 * it nothing. */
MFRLS_INLINE int MFRLS_(open)(const any_settings *settings, const any_state *from, any_state *to,
                              const real *restrict x, const real *weight, real *restrict v) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const real *restrict factor = settings->factor;
    const real *restrict d = from->d;
    const real *restrict before = from->energy;
    real *restrict after = to->energy;
    MFRLS_BITS unusual = 0;
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        const real *column = x + settings->order[i];
        KEEP_SCALAR(column);
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            v[k * n + i] = column[k * n];
        }
    }
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        real energy = before[i];
        real most = 0;
        real least = d[i];
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            energy = factor[i] * energy + MFRLS_TINY + weight[k] * v[k * n + i] * v[k * n + i];
            most = any_greater(most, energy);
            least = factor[i] * least;
        }
        after[i] = energy;
        unusual |= !(least >= MFRLS_ROUNDING * most) | !(d[i] + most < FAR_FROM_OVERFLOW);
    }
    return !unusual;
}

/* fade() and absorb(), row by row. Leaves the sines in `gain`. */
MFRLS_INLINE void MFRLS_(absorb)(const any_settings *settings, const any_state *from, any_state *to,
                                 real *restrict v, real *restrict w, pack *restrict d_by_tick,
                                 pack *restrict by_tick, pack *restrict gain) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const real silence = MFRLS_(silence)(settings);
    const real *restrict before = from->u;
    real *restrict after = to->u;
    ptrdiff_t at = 0;
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        const ptrdiff_t packed = first_packed(n, i);
        const real factor = settings->factor[i];
        real cosines[PACK], sines[PACK], pivots[PACK];
        real d = from->d[i];
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            /* rotate_pivot(), with its two divisions in one. */
            const real kept = factor * d + silence;
            const real weighted = w[k] * (pivots[k] = v[k * n + i]);
            d = ((real *)&d_by_tick[i])[k] = kept + weighted * pivots[k];
            const pair ratios = (pair){kept, weighted} / d;
            cosines[k] = ratios[0];
            sines[k] = ((real *)&gain[i])[k] = ratios[1];
            w[k] = w[k] * cosines[k];
        }
        to->d[i] = d;
        EACH_LOOSE_ENTRY(i + 1, packed) {
            real entry = before[at];
            UNROLL_PACK
            for (int k = 0; k < PACK; k++) {
                const real cosine = cosines[k], sine = sines[k], pivot = pivots[k];
                MFRLS_ROTATE(real, &entry, &v[k * n + j]);
                ((real *)&by_tick[at])[k] = entry;
            }
            after[at++] = entry;
        }
        for (ptrdiff_t j = packed; j < n; j += PACK, at += PACK) {
            pack entries = *pack_at(&before[at]);
            pack square[PACK];
            UNROLL_PACK
            for (int k = 0; k < PACK; k++) {
                const real cosine = cosines[k], sine = sines[k], pivot = pivots[k];
                MFRLS_ROTATE(pack, &entries, pack_at(&v[k * n + j]));
                square[k] = entries;
            }
            *pack_at(&after[at]) = entries;
            transpose(square);
            UNROLL_PACK
            for (int k = 0; k < PACK; k++) {
                by_tick[at + k] = square[k];
            }
        }
    }
}

/* Moves theta tick by tick, and returns whether it stayed far from overflow. */
MFRLS_INLINE int MFRLS_(close)(const any_settings *settings, const any_state *from, any_state *to,
                               const host_rows *rows, batch *work, const pack *gain) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const real *x = (const real *)rows->x + rows->done * n;
    const real *before = from->theta;
    real noise[2] = {from->noise[0], from->noise[1]};
    real prediction = any_dot((int)n, x, before);
    real size = 0;
    UNROLL_PACK
    for (ptrdiff_t k = 0; k < PACK; k++) {
        const ptrdiff_t t = rows->done + k;
        const real error = ((const real *)rows->y)[t] - prediction;
        real *const theta = rows->theta ? (real *)rows->theta + t * n : to->theta;
        ((real *)rows->error)[t] = error;
        if (rows->prediction) {
            ((real *)rows->prediction)[t] = prediction;
        }
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            const real value = theta[i] = before[i] + ((const real *)&gain[i])[k] * error;
            if (k + 1 < PACK) {
                const real term = x[(k + 1) * n + i] * value;
                prediction = i ? prediction + term : term;
            } else {
                to->theta[i] = value;
                size += value * value;
            }
        }
        before = theta;
        noise[0] *= settings->noise_factor;
        noise[1] *= settings->noise_factor;
        any_learn_noise(1, noise, &error, work->weight[k], work->remaining[k]);
        memcpy(work->noise[k], noise, sizeof noise);
    }
    to->noise[0] = noise[0];
    to->noise[1] = noise[1];
    return size + noise[0] < FAR_FROM_OVERFLOW;
}

/* Takes the ticks from rows->done on, and returns 1. Or else returns 0, and `to` is spoilt. */
static int MFRLS_(take_batch)(const any_settings *settings, const any_state *from, any_state *to,
                              const host_rows *rows, batch *work) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    real v[PACK * MFRLS_ROOM];
    real w[PACK];
    int ordinary = 1;
    UNROLL_PACK
    for (int k = 0; k < PACK; k++) {
        w[k] = work->weight[k] = rows->weight ? ((const real *)rows->weight)[rows->done + k] : 1;
        ordinary &= w[k] > 0 && any_is_finite(((const real *)rows->y)[rows->done + k]);
    }
    if (!ordinary ||
        !MFRLS_(open)(settings, from, to, (const real *)rows->x + rows->done * n, w, v)) {
        return 0;
    }
    pack *const gain = work->gain;
    pack *const by_parameter = work->spare;
    MFRLS_(absorb)(settings, from, to, v, w, work->d, work->u, gain);
    UNROLL_PACK
    for (int k = 0; k < PACK; k++) {
        work->remaining[k] = w[k];
    }
    back_substitute_ticks(n, work->u, gain);
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        by_parameter[settings->order[i]] = gain[i];
    }
    if (!MFRLS_(close)(settings, from, to, rows, work, by_parameter) ||
        (MFRLS_USES(settings, MFRLS_WITH_CAP) &&
         !VARIANCES_(is_under_caps)(settings, from, work)) ||
        (MFRLS_USES(settings, MFRLS_WITH_ROBUST) &&
         !VARIANCES_(passes_robust)(settings, from, rows, work))) {
        return 0;
    }
    if (rows->noise_variance) {
        VARIANCES_(write_variances)(settings, from, rows, work);
    }
    return 1;
}

#include "mfrls/end.h"
