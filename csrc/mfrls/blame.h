/* Which parameters have jumped: backward elimination, on a copy of the test's factors. */

/* A parameter is needed if it explains this many noise variances that the others cannot. */
#define MFRLS_NEEDED 12

typedef struct {
    int m;    /* columns: the parameters, and then the errors */
    int kept; /* the first places hold the parameters that are still blamed */
    MFRLS_T *d;
    uint16_t order[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_T noise[MFRLS_OUT_ROOM];  /* the variance of each output's errors, times the doubt */
    MFRLS_T parts[MFRLS_ROOM];      /* what each parameter explains beside all the others */
    MFRLS_T speeds[MFRLS_ROOM];     /* its squared rate of forgetting, or -1 if it may not jump */
    uint16_t is_hidden[MFRLS_ROOM]; /* whether the others would hide a jump of it */
} MFRLS_(blame);

/* What the places from `from` up to `to` hold of the squares of one column of errors. */
MFRLS_API MFRLS_T MFRLS_(squares_in)(int m, const MFRLS_T *d, int column, int from, int to) {
    MFRLS_T sum = 0;
    for (int i = from; i < to && i <= column; i++) {
        const MFRLS_T entry = i < column ? d[m + MFRLS_AT(m, i, column)] : 1;
        sum += d[i] * entry * entry;
    }
    return sum;
}

/* NOLINTBEGIN(clang-analyzer-core.*): it cannot tell that there is a parameter and an output */
/* Moves parameter k to the last kept place. Returns what it explains there, in noise variances. */
MFRLS_API MFRLS_T MFRLS_(own_part)(int n, MFRLS_(blame) * blame, int k) {
    const int m = blame->m;
    MFRLS_T most = 0;
    for (int place = 0; place + 1 < blame->kept; place++) {
        if ((int)blame->order[place] == k) {
            MFRLS_(swap_rows)(m, blame->d, &blame->d[m], blame->order, place);
        }
    }
    for (int column = n; column < m; column++) {
        const MFRLS_T part = MFRLS_(squares_in)(m, blame->d, column, blame->kept - 1, blame->kept);
        most = MFRLS_(greater)(part / blame->noise[column - n], most);
    }
    return most;
}
/* NOLINTEND(clang-analyzer-core.*) */

/* The regressors of C and D are past errors, which would explain any error that lasts. */
MFRLS_INLINE int MFRLS_(is_of_the_noise)(const MFRLS_SETTINGS *settings, int k) {
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    const int end = MFRLS_DIM(settings) - (int)settings->intercept - (int)settings->nf;
    return k < end && k >= end - (int)settings->nc - (int)settings->nd;
#else
    (void)settings;
    (void)k;
    return 0;
#endif
}

/* Copies the factors and weighs each parameter. `explained` is what all of them explain.
 * A jump that would explain that much alone is of a plain size, and a prior of `reach` times that
 * size keeps collinear regressors from huge jumps that cancel. */
MFRLS_API void MFRLS_(weigh_parameters)(const MFRLS_SETTINGS *settings, const MFRLS_T *test,
                                        MFRLS_(blame) * blame, MFRLS_T explained, MFRLS_T reach) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int m = n + MFRLS_OUTS(settings);
    MFRLS_T *const d = blame->d;
    MFRLS_T energies[MFRLS_ROOM], axis[MFRLS_ROOM + MFRLS_OUT_ROOM];
    MFRLS_(copy)(MFRLS_PAIRS(m + 1), &test[at.factors], d);
    blame->kept = n;
    for (int k = 0; k < m; k++) {
        blame->order[k] = (uint16_t)k;
    }
    for (int k = 0; k < n; k++) {
        energies[k] = MFRLS_(product_of)(m, &test[at.factors], k, k);
        const MFRLS_T prior =
            MFRLS_(is_of_the_noise)(settings, k)
                ? 1 / MFRLS_RESOLUTION
                : MFRLS_(greater)(1 / (reach * reach * explained), MFRLS_RESOLUTION);
        MFRLS_(set_axis)(m, k, axis);
        MFRLS_(absorb)(m, d, &d[m], k, axis, prior * energies[k]);
    }
    for (int i = 0; i < n; i++) {
        const int k = (int)settings->order[i];
        MFRLS_T speed = (1 - settings->factor[i]) * (1 - settings->factor[i]);
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
        speed += settings->drift[k] * energies[k] / test[at.rows];
#endif
        blame->speeds[k] = settings->jumps[k] ? speed : -1;
        blame->parts[k] = MFRLS_(own_part)(n, blame, k);
        blame->is_hidden[k] =
            energies[k] > 2 * MFRLS_SILENCE && d[n - 1] / energies[k] * explained < MFRLS_NEEDED;
    }
}

/* Drops each parameter that is not needed: the slowest first, and of equals the least needed. But
 * a hidden one stays if it has the speed `spared` or more. Returns the least speed of those that
 * stay only because another has gone, or MFRLS_LARGEST. */
MFRLS_API MFRLS_T MFRLS_(eliminate)(int n, MFRLS_(blame) * blame, MFRLS_T spared) {
    MFRLS_T *const parts = blame->parts;
    const MFRLS_T *const speeds = blame->speeds;
    MFRLS_T unclear = MFRLS_LARGEST;
    for (int round = 0; round < n; round++) {
        int k = 0;
        for (int j = 1; j < n; j++) {
            const int is_slower =
                speeds[j] < speeds[k] || (speeds[j] <= speeds[k] && parts[j] < parts[k]);
            k = parts[k] < 0 || (parts[j] >= 0 && is_slower) ? j : k;
        }
        if (MFRLS_(own_part)(n, blame, k) < MFRLS_NEEDED) {
            blame->kept -= !blame->is_hidden[k] || speeds[k] < spared;
        } else if (parts[k] < MFRLS_NEEDED && speeds[k] >= 0) {
            unclear = MFRLS_(lesser)(speeds[k], unclear);
        }
        parts[k] = -1;
    }
    return unclear;
}
