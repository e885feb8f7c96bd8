/* The diffuse start: least squares, down to a floor of MFRLS_RESOLUTION times each energy. */

/* Under drift the energies outgrow R_ii with the row v, which is what rounding is relative to.
 * Trims those of the weak pivots, and returns whether any is still weak. */
MFRLS_INNER int MFRLS_(trim_energies)(int n, MFRLS_STATE *state, const MFRLS_T *v, MFRLS_T w) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const MFRLS_T energy = state->energy[i];
        const MFRLS_T held = MFRLS_(diagonal_entry)(n, state->d, state->u, i) + w * v[i] * v[i];
        state->energy[i] = MFRLS_(if_below)(state->d[i], MFRLS_ROUNDING * energy,
                                            MFRLS_(lesser)(held, energy), energy);
    }
    return MFRLS_(any_pivot_low)(n, state->d, state->energy);
}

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

/* absorb_news(), after each pivot under its floor has gained a prior on theta where it stands. But
 * if its regressor has leapt and that would outweigh the sample's w y^2, theta is a faint past's
 * noise, and a measurement of it as zero takes the sample's place. */
MFRLS_INNER MFRLS_T MFRLS_(top_up)(const MFRLS_SETTINGS *settings, MFRLS_T *d, MFRLS_T *u,
                                   const MFRLS_T *energy, const MFRLS_T *theta, MFRLS_T *v,
                                   MFRLS_T w, MFRLS_T *error, MFRLS_T sample) {
    const int n = MFRLS_DIM(settings);
    for (int i = n - 1; i >= 0; i--) {
        const MFRLS_T least = MFRLS_RESOLUTION * energy[i];
        if (MFRLS_(any_below)(d[i], least)) {
            const MFRLS_T *const own = &theta[MFRLS_UNROLLED ? i : MFRLS_ORDER(settings, i)];
            const MFRLS_T prior = least + MFRLS_LEAP * MFRLS_RESOLUTION * (w * v[i] * v[i]);
            int is_wild = 0;
            for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
                is_wild |= MFRLS_(any_below)(sample, (prior - MFRLS_LEAP * MFRLS_LEAP * d[i]) *
                                                         own[k * n] * own[k * n]);
            }
            MFRLS_T axis[MFRLS_ROOM];
            MFRLS_T *const row = is_wild ? v : axis;
            MFRLS_(fill)(n, MFRLS_(splat)(0), row);
            row[i] = MFRLS_(splat)(1);
            if (is_wild) {
                for (ptrdiff_t k = 0; k < MFRLS_OUTS(settings); k++) {
                    error[k] = -own[k * n];
                }
                w = least;
                break;
            }
            MFRLS_(absorb_news)
            (n, d, u, energy, row, MFRLS_(if_below)(d[i], least, prior, MFRLS_(splat)(0)));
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
