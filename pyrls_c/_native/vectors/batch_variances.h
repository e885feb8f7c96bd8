/* The variances of a batch's ticks, one in each lane. A part of batch.h. */

/* variance_along(), at one moment of each tick. `spare` holds the vector. */
MFRLS_INLINE pack MFRLS_(variances_along)(const any_settings *settings, const any_state *from,
                                          const batch *work, moment when, ptrdiff_t first) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    pack *const v = work->spare;
    pack variance = {0};
    MFRLS_UNROLL
    for (ptrdiff_t i = first; i < n; i++) {
        const pack pivot = v[i];
        pack d = when == AFTER ? work->d[i] : move_down(from->d[i], work->d[i]);
        if (when == FADED) {
            d = settings->factor[i] * d + work->silence;
        }
        MFRLS_UNROLL
        for (ptrdiff_t j = i + 1; j < n; j++) {
            const ptrdiff_t at = row_start(n, i) + j;
            v[j] -= pivot * (when == AFTER ? work->u[at] : move_down(from->u[at], work->u[at]));
        }
        v[i] = pivot / d;
        variance += pivot * v[i];
    }
    return variance;
}

MFRLS_INLINE pack MFRLS_(row_variances)(const any_settings *settings, const any_state *from,
                                        const batch *work, moment when, ptrdiff_t row) {
    MFRLS_UNROLL
    for (ptrdiff_t i = row; i < MFRLS_DIM(settings); i++) {
        work->spare[i] = (pack){0} + (real)(i == row);
    }
    return MFRLS_(variances_along)(settings, from, work, when, row);
}

/* x' R^-1 x for each tick's own x. */
MFRLS_INLINE pack MFRLS_(sample_variances)(const any_settings *settings, const any_state *from,
                                           const batch *work, moment when, const host_rows *rows) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        const real *const column = (const real *)rows->x + rows->done * n + settings->order[i];
#if PACK == 4
        work->spare[i] = (pack){column[0], column[n], column[2 * n], column[3 * n]};
#else
        work->spare[i] = (pack){column[0], column[n]};
#endif
    }
    return MFRLS_(variances_along)(settings, from, work, when, 0);
}

static int MFRLS_(is_under_caps)(const any_settings *settings, const any_state *from,
                                 const batch *work) {
    int under = 1;
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < MFRLS_DIM(settings); i++) {
        const pack variances = MFRLS_(row_variances)(settings, from, work, FADED, i);
        UNROLL_PACK
        for (int k = 0; k < PACK; k++) {
            under &= variances[k] <= settings->cap[settings->order[i]];
        }
    }
    return under;
}

static int MFRLS_(passes_robust)(const any_settings *settings, const any_state *from,
                                 const host_rows *rows, const batch *work) {
    return keep_unless_outlier(settings, rows, work,
                               MFRLS_(sample_variances)(settings, from, work, FADED, rows));
}

/* What ticks.h writes for each tick. */
static void MFRLS_(write_variances)(const any_settings *settings, const any_state *from,
                                    const host_rows *rows, batch *work) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const pack doubt = MFRLS_(sample_variances)(settings, from, work, BEFORE, rows);
    pack *const levels = work->gain; /* which has served its turn */
    any_state counted = *work->counts;
    real noise = any_noise_of(settings, from, 0);
    for (ptrdiff_t k = 0, t = rows->done; k < PACK; k++, t++) {
        const real slowest = work->known.rows[any_slowest_row(settings)].ratio;
        ((real *)rows->prediction_variance)[t] = noise * (1 / work->weight[k] + slowest * doubt[k]);
        counted.noise = work->noise[k];
        counted.health.updates++;
        find_ratios((int)n, settings, &counted, &work->known);
        ((real *)rows->noise_variance)[t] = noise = any_noise_of(settings, &counted, 0);
        MFRLS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++) {
            ((real *)&work->white[i])[k] = noise * work->known.rows[i].ratio;
        }
    }
    /* level_of() */
    const real *const own = work->counts->movement + any_ledger_of(settings).level;
    MFRLS_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
        levels[i] = greater_pack((pack){0} + own[settings->order[i]], work->white[i]);
    }
    MFRLS_UNROLL
    for (ptrdiff_t row = 0; row < n; row++) {
        const pack variances =
            work->white[row] * MFRLS_(row_variances)(settings, from, work, AFTER, row);
        /* margin_along() */
        pack sum = {0};
        MFRLS_UNROLL
        for (ptrdiff_t i = row; i < n; i++) {
            sum += work->spare[i] * work->d[i] * work->spare[i] * levels[i];
        }
        sum = MFRLS_C(MFRLS_MARGIN_SQUARED) * greater_pack(sum, variances);
        UNROLL_PACK
        for (ptrdiff_t k = 0; k < PACK; k++) {
            const ptrdiff_t at = (rows->done + k) * n + settings->order[row];
            ((real *)rows->parameter_variance)[at] = variances[k];
            ((real *)rows->squared_margin)[at] = sum[k];
        }
    }
}
