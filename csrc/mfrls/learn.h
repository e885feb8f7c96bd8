/* The second half of a tick: learning one equation. x and theta are in the user's order. */

MFRLS_INNER MFRLS_T MFRLS_(dot)(int n, const MFRLS_T *x, const MFRLS_T *theta) {
    MFRLS_T sum = x[0] * theta[0];
    MFRLS_UNROLL
    for (int i = 1; i < n; i++) {
        sum = sum + x[i] * theta[i];
    }
    return sum;
}

MFRLS_INNER void MFRLS_(to_rows)(const MFRLS_SETTINGS *settings, const MFRLS_T *x, MFRLS_T *row) {
    const int n = MFRLS_DIM(settings);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        row[i] = x[MFRLS_ORDER(settings, i)];
    }
}

#include "diffuse.h"
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
#include "jump_test.h"
#endif

MFRLS_INNER void MFRLS_(move_theta)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, int at,
                                    MFRLS_T step) {
#if MFRLS_HAS(MFRLS_WITH_COMPENSATION)
    if (MFRLS_USES(settings, MFRLS_WITH_COMPENSATION)) {
        /* Kahan's sum: what rounding drops of a step joins the next one. */
        const MFRLS_T before = state->theta[at];
        const MFRLS_T owed = step + state->carry[at];
        state->theta[at] = before + owed;
        state->carry[at] = owed - (state->theta[at] - before);
        return;
    }
#else
    (void)settings;
#endif
    state->theta[at] = state->theta[at] + step;
}

/*     R <- R + w x x',   K = R^-1 x w,   theta <- theta + K error
 * for the error of each output. Returns w / (1 + w x' R_old^-1 x), and sets `guarded` if a guard
 * acted. top_up() may replace `error`. */
MFRLS_INNER MFRLS_T MFRLS_(learn)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                  const MFRLS_T *x, MFRLS_T *error, MFRLS_T weight, int *guarded) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T gain[MFRLS_ROOM];
    MFRLS_(to_rows)(settings, x, gain);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        state->energy[i] = state->energy[i] + weight * gain[i] * gain[i];
    }
#if MFRLS_HAS(MFRLS_WITH_REST_GUARD)
    if (MFRLS_USES(settings, MFRLS_WITH_REST_GUARD)) {
        *guarded |= MFRLS_(guard_rests)(settings, state, gain, weight);
    }
#endif
    const int is_weak =
        MFRLS_USES(settings, MFRLS_WITH_DIFFUSE) &&
        MFRLS_(any_pivot_low)(n, state->d, state->energy) &&
        (!MFRLS_USES(settings, MFRLS_WITH_DRIFT) || MFRLS_(trim_energies)(n, state, gain, weight));
    const MFRLS_T remaining =
        is_weak ? MFRLS_(absorb_diffusely)(settings, state, x, gain, weight, error)
                : MFRLS_(absorb)(n, state->d, state->u, 0, gain, weight);
    *guarded |= is_weak;
#if MFRLS_HAS(MFRLS_WITH_JUMPS)
    if (MFRLS_USES(settings, MFRLS_WITH_JUMPS)) {
        MFRLS_(copy)(n, gain, &state->jump_test[MFRLS_(jump_places_of)(settings).steps]);
    }
#endif
    MFRLS_(back_substitute)(n, state->u, n, gain);
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            MFRLS_(move_theta)
            (settings, state, output * n + MFRLS_ORDER(settings, i), gain[i] * error[output]);
        }
    }
    return remaining;
}

/* remaining * error^2 has the noise variance as its mean. An equation that mostly settles an
 * unknown parameter says little about the noise, and hardly counts: with factor 1 and a wide prior
 * that gives the usual RSS / (n - p). */
MFRLS_INNER void MFRLS_(learn_noise)(int outputs, MFRLS_T *sums, const MFRLS_T *error,
                                     MFRLS_T weight, MFRLS_T remaining) {
    const MFRLS_T count = MFRLS_(lesser)(MFRLS_SETTLING * (remaining / weight), MFRLS_(splat)(1));
    for (int output = 0; output < outputs; output++) {
        sums[output] += count * remaining * error[output] * error[output];
    }
    sums[outputs] += count;
}
