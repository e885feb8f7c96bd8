/* The diffuse start: least squares that assumes nothing, down to what this precision resolves.
 * That is a regressor's floor: MFRLS_RESOLUTION times its energy. */

/* absorb(), but a weak pivot takes no news under its floor, since it would follow rounding. */
MFRLS_COLD MFRLS_T MFRLS_(absorb_news)(int n, MFRLS_T *d, MFRLS_T *u, const MFRLS_T *energy,
                                       MFRLS_T *v, MFRLS_T w) {
    MFRLS_T left = w;
    for (int i = 0; i < n; i++) {
        const MFRLS_T least = MFRLS_RESOLUTION * (energy[i] - d[i] * (1 / MFRLS_ROUNDING));
        const MFRLS_T pivot = MFRLS_(if_below)(w * v[i] * v[i], least, MFRLS_(splat)(0), v[i]);
        MFRLS_T sine = pivot;
        const MFRLS_T cosine = MFRLS_(rotate_pivot)(&d[i], &sine, &left);
        v[i] = sine;
        for (int j = i + 1; j < n; j++) {
            MFRLS_ROTATE(MFRLS_T, u, &v[j]);
            u++;
        }
    }
    return left;
}

/* absorb_news(), after each pivot under its floor has gained that much: an imagined measurement of
 * its parameter where it stands. But a faint past leaves a wild parameter. So where the floor has
 * leapt, and that measurement would outweigh the sample's w y^2, it is of zero instead, and takes
 * the place of the sample: v, w and the errors. */
MFRLS_INNER MFRLS_T MFRLS_(top_up)(const MFRLS_SETTINGS *settings, MFRLS_T *d, MFRLS_T *u,
                                   const MFRLS_T *energy, const MFRLS_T *theta, MFRLS_T *v,
                                   MFRLS_T w, MFRLS_T *error, MFRLS_T sample) {
    const int n = MFRLS_DIM(settings);
    for (int i = n - 1; i >= 0; i--) {
        const MFRLS_T least = MFRLS_RESOLUTION * energy[i];
        if (MFRLS_(any_below)(d[i], least)) {
            const MFRLS_T *const own = &theta[MFRLS_UNROLLED ? i : MFRLS_ORDER(settings, i)];
            int is_wild = 0;
            for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
                const MFRLS_T leap = least - MFRLS_LEAP * d[i];
                is_wild |= MFRLS_(any_below)(sample, leap * own[k * n] * own[k * n]);
            }
            MFRLS_T axis[MFRLS_ROOM];
            MFRLS_T *const row = is_wild ? v : axis;
            MFRLS_(set_axis)(n, -1, row);
            row[i] = MFRLS_(splat)(1);
            if (is_wild) {
                for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
                    error[k] = -own[k * n];
                }
                w = least;
                break;
            }
            const MFRLS_T prior = MFRLS_(if_below)(d[i], least, least, MFRLS_(splat)(0));
            MFRLS_(absorb_news)(n, d, u, energy, axis, prior);
        }
    }
    return MFRLS_(absorb_news)(n, d, u, energy, v, w);
}

/* Takes the place of absorb() in a tick with a weak pivot. v is x in row order. */
MFRLS_INNER MFRLS_T MFRLS_(absorb_diffusely)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                             const MFRLS_T *x, MFRLS_T *v, MFRLS_T w,
                                             MFRLS_T *error) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T sample = MFRLS_(splat)(0);
    for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
        const MFRLS_T y = error[k] + MFRLS_(dot)(n, x, &state->theta[k * n]);
        sample = k > 0 ? sample + w * y * y : w * y * y;
    }
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    /* Drift leaves the energy, which then outgrows what rounding is relative to: R_ii. */
    for (int i = 0; MFRLS_USES(settings, MFRLS_WITH_DRIFT) && i < n; i++) {
        const MFRLS_T energy = state->energy[i];
        const MFRLS_T held = MFRLS_(diagonal_entry)(n, state->d, state->u, i) + w * v[i] * v[i];
        state->energy[i] = MFRLS_(if_below)(state->d[i], MFRLS_ROUNDING * energy,
                                            MFRLS_(lesser)(held, energy), energy);
    }
#endif
#if MFRLS_UNROLLED
    /* On copies, so that the usual path can keep the state in registers. Theta's is by row. */
    MFRLS_T d[MFRLS_ROOM];
    MFRLS_T u[MFRLS_AT_LEAST_ONE(MFRLS_PAIRS(MFRLS_ROOM))];
    MFRLS_T energy[MFRLS_ROOM];
    MFRLS_T theta[MFRLS_OUT_ROOM * MFRLS_ROOM];
    MFRLS_T row[MFRLS_ROOM];
    MFRLS_(copy)(n, state->d, d);
    MFRLS_(copy)(MFRLS_PAIRS(n), state->u, u);
    MFRLS_(copy)(n, state->energy, energy);
    MFRLS_(copy)(n, v, row);
    for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
        MFRLS_(to_rows)(settings, &state->theta[k * n], &theta[k * n]);
    }
    w = MFRLS_(top_up)(settings, d, u, energy, theta, row, w, error, sample);
    MFRLS_(copy)(n, d, state->d);
    MFRLS_(copy)(MFRLS_PAIRS(n), u, state->u);
    MFRLS_(copy)(n, row, v);
    return w;
#else
    return MFRLS_(top_up)(settings, state->d, state->u, state->energy, state->theta, v, w, error,
                          sample);
#endif
}
