/* From the factors and the scheme to the order of the rows and the forgetting map. */

typedef struct {
    mfrls_scheme scheme;
    const MFRLS_T *factors; /* in the user's order */
    const MFRLS_T *kernel;  /* or NULL */
} MFRLS_(rates);

MFRLS_INNER int MFRLS_(is_factor)(MFRLS_T factor) {
    return MFRLS_(is_normal)(factor) && factor <= 1;
}

MFRLS_INNER int MFRLS_(is_scheme)(mfrls_scheme scheme, const MFRLS_T *kernel) {
    return (unsigned)scheme < MFRLS_SCHEME_COUNT && (scheme == MFRLS_KERNEL) == (kernel != NULL);
}

/* Sorts the parameters into rows, stably. Returns the number of distinct factors. */
MFRLS_INNER int MFRLS_(sort_by_factor)(int n, const MFRLS_(rates) * rates, uint16_t *order) {
    int groups = 0;
    for (int k = 0; k < n; k++) {
        const MFRLS_T factor = rates->factors[k];
        int ahead = 0;
        int equal_before = 0;
        for (int other = 0; other < n; other++) {
            const MFRLS_T theirs = rates->factors[other];
            ahead += rates->scheme == MFRLS_NESTED ? theirs < factor : theirs > factor;
            equal_before += other < k && MFRLS_(to_bits)(theirs) == MFRLS_(to_bits)(factor);
        }
        order[ahead + equal_before] = (uint16_t)k;
        groups += equal_before == 0;
    }
    return groups;
}

/* Those of MFRLS_MAP_FEATURES that a scheme needs for so many distinct factors. */
MFRLS_INNER uint32_t MFRLS_(map_features)(mfrls_scheme scheme, int groups) {
    uint32_t features = 0;
    if (scheme == MFRLS_DIRECTIONAL) {
        features = MFRLS_WITH_DIRECTIONAL;
    } else if (scheme == MFRLS_NESTED && groups > 1) {
        features = MFRLS_WITH_NESTED;
    } else if (scheme == MFRLS_VF && groups > 1) {
        features = MFRLS_WITH_VF;
    } else if (scheme == MFRLS_KERNEL || groups > 2) {
        features = MFRLS_WITH_MANY_GROUPS;
    } else {
        features = groups == 2 ? MFRLS_WITH_TWO_GROUPS : 0U;
    }
    if ((features & MFRLS_PAPER_MAPS) && groups > 1 && scheme != MFRLS_TC && scheme != MFRLS_DI) {
        features |= MFRLS_WITH_REST_GUARD;
    }
    return features;
}

/* Also finds the order of the rows, and the features that the map needs. */
MFRLS_INNER mfrls_status MFRLS_(check_rates)(int n, const MFRLS_(rates) * rates, uint16_t *order,
                                             uint32_t *features) {
    if (!MFRLS_(is_scheme)(rates->scheme, rates->kernel)) {
        return MFRLS_BAD_SCHEME;
    }
    for (int k = 0; k < n; k++) {
        if (!MFRLS_(is_factor)(rates->factors[k])) {
            return MFRLS_BAD_FACTOR;
        }
    }
    const int groups = MFRLS_(sort_by_factor)(n, rates, order);
    if (rates->scheme == MFRLS_CS &&
        (groups > 2 || rates->factors[order[0]] > 64 * rates->factors[order[n - 1]])) {
        return MFRLS_BAD_CS;
    }
    if (rates->scheme == MFRLS_DIRECTIONAL && groups > 1) {
        return MFRLS_BAD_DIRECTIONAL;
    }
    *features = MFRLS_(map_features)(rates->scheme, groups);
    return MFRLS_OK;
}

/* 1 - Q_ij / Q_ii for factors slow >= fast. With l = (3 lambda)^(1/3) and t = 1 - l_fast / l_slow,
 * the two terms of the paper's cubic-spline formula are lambda_slow (1 - 3t/2), the smaller, and
 * lambda_slow (1 - 3t/2 + t^3/2). */
MFRLS_API MFRLS_T MFRLS_(scheme_shrink)(mfrls_scheme scheme, MFRLS_T slow, MFRLS_T fast) {
    if (fast >= slow) {
        return 0;
    }
    if (scheme == MFRLS_TC) {
        return (slow - fast) / slow;
    }
    if (scheme == MFRLS_DI) {
        return 1;
    }
    const MFRLS_T gap = MFRLS_(lesser)(MFRLS_(logarithm)(fast) - MFRLS_(logarithm)(slow), 0);
    if (scheme == MFRLS_VF) {
        return MFRLS_(exponential)(gap / 2).lost;
    }
    const MFRLS_T t = MFRLS_(exponential)(gap / 3).lost;
    return scheme == MFRLS_CS ? 3 * t / 2 : (3 - t * t) * t / 2;
}

/* Fills in the factors and the cross weights, once the order and the features are set. */
MFRLS_INNER void MFRLS_(derive_map)(MFRLS_SETTINGS *settings, const MFRLS_(rates) * rates) {
    const int n = MFRLS_DIM(settings);
    MFRLS_T *const factor = settings->factor;
    for (int i = 0; i < n; i++) {
        factor[i] = rates->factors[settings->order[i]];
    }
    settings->features |= rates->kernel ? MFRLS_WITH_WHOLE_DT : 0U;
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
    settings->split = 0;
    settings->cross_shrink = 0;
    if (MFRLS_USES(settings, MFRLS_WITH_TWO_GROUPS)) {
        for (int i = 0; i < n; i++) {
            settings->split = (uint16_t)(settings->split + (factor[i] > factor[n - 1]));
        }
        settings->cross_shrink = MFRLS_(scheme_shrink)(rates->scheme, factor[0], factor[n - 1]);
        settings->features |= settings->cross_shrink > 1 ? MFRLS_WITH_WHOLE_DT : 0U;
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_TABLE)
    for (int i = 0; MFRLS_USES(settings, MFRLS_WITH_TABLE) && i < n; i++) {
        for (int j = i + 1; j < n; j++) {
            const ptrdiff_t entry = (ptrdiff_t)settings->order[i] * n + (int)settings->order[j];
            settings->shrink[MFRLS_AT(n, i, j)] =
                rates->kernel ? (factor[i] - rates->kernel[entry]) / factor[i]
                              : MFRLS_(scheme_shrink)(rates->scheme, factor[i], factor[j]);
        }
    }
#endif
    MFRLS_(derive_from_rates)(settings);
}
