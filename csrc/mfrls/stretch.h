/* Uneven sampling: the settings for a tick that lasts dt nominal periods. Each entry of Q is raised
 * to the power dt and drift is multiplied by it, so dt = 2 forgets as two ticks would. */

MFRLS_INNER int MFRLS_(slowest_row)(const MFRLS_SETTINGS *settings) {
    return MFRLS_USES(settings, MFRLS_WITH_NESTED) ? MFRLS_DIM(settings) - 1 : 0;
}

#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
/* Of a stage of the prefilter: 1 - exp(-dt / T). A row with next to no dt would never enter, so
 * it counts as one period. */
MFRLS_INNER MFRLS_T MFRLS_(stage_gain)(MFRLS_T rate, MFRLS_T dt) {
    return MFRLS_(exponential)(dt * rate > MFRLS_EPSILON ? -dt * rate : -rate).lost;
}
#endif

/* The settings that follow from the factors and the cross weights. */
MFRLS_INNER void MFRLS_(derive_from_rates)(MFRLS_SETTINGS *settings) {
    const MFRLS_T slow = settings->factor[MFRLS_(slowest_row)(settings)];
    /* The noise variance has the memory of the slowest parameter, but at least 50 samples. */
    settings->noise_factor =
        MFRLS_(lesser)(MFRLS_(greater)(slow, MFRLS_C(0.98)), MFRLS_SLOWEST_SUM);
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
    const MFRLS_T fast = settings->factor[MFRLS_DIM(settings) - 1];
    const MFRLS_T shrink = settings->cross_shrink;
    settings->keep = 1 - shrink;
    /* fast - slow keep^2, in whichever form cancels less. */
    settings->spill =
        MFRLS_(greater)(shrink < MFRLS_C(0.5) ? (fast - slow) + slow * shrink * (2 - shrink)
                                              : fast - slow * settings->keep * settings->keep,
                        0);
#endif
}

MFRLS_INNER int MFRLS_(is_whole)(MFRLS_T amount) {
    return amount >= MFRLS_C(1e9) || amount <= (MFRLS_T)(uint32_t)amount;
}

/* 1 - (1 - shrink)^dt. Past 1 the cross weight is negative, and dt is whole. */
MFRLS_API MFRLS_T MFRLS_(stretch_shrink)(MFRLS_T shrink, MFRLS_T dt) {
    if (shrink < MFRLS_C(0.25)) {
        return MFRLS_(exponential)(dt * MFRLS_(log_ratio)(shrink / (shrink - 2))).lost;
    }
    const MFRLS_T size = MFRLS_(greater)(1 - shrink, shrink - 1);
    if (size <= 0) {
        return dt > 0 ? 1 : 0;
    }
    const MFRLS_T kept = MFRLS_(power)(MFRLS_(lesser)(size, 1), dt);
    return shrink > 1 && !MFRLS_(is_whole)(dt / 2) ? 1 + kept : 1 - kept;
}

/* Rewrites the entries of `stretched`, a copy of `nominal`, that depend on time. */
MFRLS_INNER mfrls_status MFRLS_(stretch)(const MFRLS_SETTINGS *nominal, MFRLS_T dt,
                                         MFRLS_SETTINGS *stretched) {
    const int n = MFRLS_DIM(nominal);
    if (!MFRLS_(is_amount)(dt)) {
        return MFRLS_BAD_DT;
    }
    if ((nominal->features & MFRLS_WITH_WHOLE_DT) != 0U && !MFRLS_(is_whole)(dt)) {
        return MFRLS_FRACTIONAL_DT;
    }
    for (int i = 0; i < n; i++) {
        const int repeats =
            i > 0 && MFRLS_(to_bits)(nominal->factor[i]) == MFRLS_(to_bits)(nominal->factor[i - 1]);
        stretched->factor[i] =
            repeats ? stretched->factor[i - 1] : MFRLS_(power)(nominal->factor[i], dt);
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
        stretched->drift[i] = nominal->drift[i] * dt;
#endif
    }
#if MFRLS_HAS(MFRLS_WITH_TABLE)
    for (int at = 0; MFRLS_USES(nominal, MFRLS_WITH_TABLE) && at < MFRLS_PAIRS(n); at++) {
        stretched->shrink[at] = MFRLS_(stretch_shrink)(nominal->shrink[at], dt);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
    if (MFRLS_USES(nominal, MFRLS_WITH_TWO_GROUPS)) {
        stretched->cross_shrink = MFRLS_(stretch_shrink)(nominal->cross_shrink, dt);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    if (MFRLS_USES(nominal, MFRLS_WITH_NOISE_MEMORY)) {
        stretched->noise_now_factor = MFRLS_(power)(nominal->noise_now_factor, dt);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_PREFILTER)
    if (MFRLS_USES(nominal, MFRLS_WITH_PREFILTER)) {
        stretched->prefilter_gain = MFRLS_(stage_gain)(nominal->prefilter_rate, dt);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    /* A long tick has the sweeps of all its periods. Were the drift of a gap left owing, the few
     * parameters that had theirs would take the blame for all that has changed. */
    const MFRLS_T sweeps = dt > 0 ? MFRLS_(greater)(dt, 1) * (MFRLS_T)nominal->drift_sweeps : 0;
    stretched->drift_sweeps = (uint16_t)MFRLS_(lesser)(sweeps, (MFRLS_T)n);
#endif
    MFRLS_(derive_from_rates)(stretched);
    return MFRLS_OK;
}

/* dt = 1 must give the bits of a plain update, so it bypasses stretching. */
MFRLS_INNER int MFRLS_(is_nominal)(MFRLS_T dt) {
    return MFRLS_(to_bits)(dt) == MFRLS_(to_bits)(1);
}

/* Whether a tick neither forgets nor learns. `weights` are those of its equations, or NULL. */
MFRLS_INNER int MFRLS_(is_idle)(MFRLS_T dt, int count, const MFRLS_T *weights) {
    int idle = MFRLS_RARELY(dt <= 0) && weights;
    for (int k = 0; idle && k < count; k++) {
        idle = weights[k] <= 0;
    }
    return idle;
}
