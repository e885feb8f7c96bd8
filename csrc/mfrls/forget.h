/* The first half of a tick: R <- F(R), the forgetting map. */

#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
/* Q o R for a slow group S and a fast group F with cross weight c. Scaling row i of S gives its
 * S-S and S-F blocks their due; the F-F block is then owed
 * (lambda_F - c^2 / lambda_S) D_i U[i, F]' U[i, F], which is absorbed. */
MFRLS_INNER void MFRLS_(forget_two_groups)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                           const MFRLS_T *old_d) {
    const int n = MFRLS_DIM(settings);
    const int split = (int)settings->split;
    MFRLS_T row[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = n - 2; i >= 0; i--) {
        if (i == 0 || i < split) {
            MFRLS_UNROLL
            for (int j = 0; j < n; j++) {
                row[j] = MFRLS_(splat)(0);
                if (j > i && j >= split) {
                    row[j] = state->u[MFRLS_AT(n, i, j)];
                    state->u[MFRLS_AT(n, i, j)] = settings->keep * row[j];
                }
            }
            MFRLS_(absorb)
            (n, state->d, state->u, split > i ? split : i + 1, row, settings->spill * old_d[i]);
        }
    }
}
#endif

#if MFRLS_HAS(MFRLS_WITH_TABLE)
/* Row i of U' D U takes row i of Q: U_ij <- U_ij Q_ij / Q_ii. For "vf" nothing more is owed. */
MFRLS_INNER void MFRLS_(scale_row)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, int i) {
    const int n = MFRLS_DIM(settings);
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        const int at = MFRLS_AT(n, i, j);
        state->u[at] = state->u[at] - settings->shrink[at] * state->u[at];
    }
}
#endif

#if MFRLS_HAS(MFRLS_WITH_MANY_GROUPS)
/* The part of Q o R that scaling rows leaves out: a symmetric matrix M over the rows not yet done.
 * It is small beside R, so forming it costs few digits. */
typedef struct {
    MFRLS_T *upper;
    MFRLS_T diagonal[MFRLS_ROOM];
    MFRLS_T gross[MFRLS_ROOM]; /* the diagonal before any elimination, to size rounding errors */
    MFRLS_T whole[MFRLS_ROOM]; /* what the same rows give the diagonal of R */
} MFRLS_(debt);

/* M_jk += D_i U_ij U_ik (Q_jk - Q_ij Q_ik / Q_ii), written in the terms of `shrink`. */
MFRLS_INNER void MFRLS_(owe_row)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state, int i,
                                 MFRLS_T old_pivot, MFRLS_(debt) * debt) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_T *shrink = settings->shrink;
    const MFRLS_T own = settings->factor[i];
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        const int at = MFRLS_AT(n, i, j);
        const MFRLS_T other = settings->factor[j];
        const MFRLS_T lead = old_pivot * state->u[at];
        const MFRLS_T base = (other - own) + own * shrink[at];
        const MFRLS_T cross = own * (1 - shrink[at]);
        const MFRLS_T owed = lead * state->u[at] * (base + cross * shrink[at]);
        debt->diagonal[j] = debt->diagonal[j] + owed;
        debt->gross[j] = debt->gross[j] + owed;
        debt->whole[j] = debt->whole[j] + lead * state->u[at];
        MFRLS_UNROLL
        for (int k = j + 1; k < n; k++) {
            const int ik = MFRLS_AT(n, i, k);
            const int jk = MFRLS_AT(n, j, k);
            const MFRLS_T weight = base + cross * shrink[ik] - other * shrink[jk];
            debt->upper[jk] = debt->upper[jk] + lead * state->u[ik] * weight;
        }
    }
}

/* M_ii, with a margin for the rounding of M's sums. Where Q is nearly singular, the rounding of Q
 * itself can leave M indefinite, and each elimination would square that error. So the pivot also
 * rises until no later diagonal entry can fall below zero by more than rounding (Gill and Murray).
 */
MFRLS_INNER MFRLS_T MFRLS_(safe_pivot)(int n, int i, const MFRLS_(debt) * debt) {
    const MFRLS_T zero = MFRLS_(splat)(0);
    const MFRLS_T margin = (MFRLS_REAL)n * MFRLS_EPSILON * MFRLS_(greater)(debt->gross[i], zero);
    MFRLS_T pivot = MFRLS_(greater)(debt->diagonal[i], zero) + margin;
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        const MFRLS_T entry = debt->upper[MFRLS_AT(n, i, j)];
        const MFRLS_T rounding = MFRLS_ROUNDING * debt->whole[j] + MFRLS_SMALLEST;
        const MFRLS_T diagonal = MFRLS_(greater)(debt->diagonal[j], zero) + rounding;
        pivot = MFRLS_(greater)(pivot, entry * (entry / diagonal));
    }
    return pivot;
}

/* Adds row i of M to row i of the factors, and leaves the Schur complement in M. */
MFRLS_INNER void MFRLS_(repay_row)(int n, MFRLS_STATE *state, int i, MFRLS_(debt) * debt) {
    const MFRLS_T pivot = MFRLS_(safe_pivot)(n, i, debt);
    const MFRLS_T grown = state->d[i] + pivot;
    const MFRLS_T cosine = state->d[i] / grown;
    const MFRLS_T inverse = 1 / grown;
    MFRLS_T *const u = state->u;
    MFRLS_T *const m = debt->upper;
    state->d[i] = grown;
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        const int at = MFRLS_AT(n, i, j);
        const MFRLS_T entry = cosine * u[at] + inverse * m[at];
        const MFRLS_T rest = cosine * (m[at] - pivot * u[at]);
        debt->diagonal[j] = debt->diagonal[j] - (entry * m[at] + rest * u[at]);
        MFRLS_UNROLL
        for (int k = j + 1; k < n; k++) {
            const int ik = MFRLS_AT(n, i, k);
            m[MFRLS_AT(n, j, k)] = m[MFRLS_AT(n, j, k)] - (entry * m[ik] + rest * u[ik]);
        }
        u[at] = entry;
    }
}

/* Q o R for any Q, in one O(p^3) sweep however many groups there are. */
MFRLS_INNER void MFRLS_(forget_many_groups)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                            const MFRLS_T *old_d) {
    const int n = MFRLS_DIM(settings);
    MFRLS_SCRATCH(upper, settings);
    MFRLS_(debt) debt;
    debt.upper = upper;
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        debt.diagonal[i] = MFRLS_(splat)(0);
        debt.gross[i] = MFRLS_(splat)(0);
        debt.whole[i] = MFRLS_(splat)(0);
        MFRLS_UNROLL
        for (int j = i + 1; j < n; j++) {
            upper[MFRLS_AT(n, i, j)] = MFRLS_(splat)(0);
        }
    }
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        MFRLS_(owe_row)(settings, state, i, old_d[i], &debt);
        MFRLS_(scale_row)(settings, state, i);
        if (i > 0) {
            MFRLS_(repay_row)(n, state, i, &debt);
        }
    }
}
#endif

#if MFRLS_HAS(MFRLS_WITH_DIRECTIONAL)
/* R - (1 - lambda) R x x' R / (x' R x): loosening along x by (1 - lambda) / (lambda x' R x).
 * The new D goes to `kept`. */
MFRLS_INNER void MFRLS_(forget_along)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                      const MFRLS_T *x, MFRLS_T *kept) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_T factor = settings->factor[0];
    MFRLS_T a[MFRLS_ROOM];
    MFRLS_T information = 0;
    MFRLS_(copy)(n, x, a);
    MFRLS_(copy)(n, state->d, kept);
    MFRLS_(multiply)(n, state->u, a);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        information += state->d[i] * a[i] * a[i];
    }
    if (factor * information > MFRLS_SMALLEST) {
        MFRLS_(loosen)(n, kept, state->u, n - 1, a, (1 - factor) / (factor * information));
    }
}
#endif

#ifndef MFRLS_OWN_SWEEPS
/* R <- (R^-1 + diag(variances))^-1, with the variances in the user's order. */
MFRLS_INNER void MFRLS_(add_variances)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                       const MFRLS_T *variances) {
    const int n = MFRLS_DIM(settings);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        const MFRLS_T variance = variances[MFRLS_ORDER(settings, i)];
        if (MFRLS_(any_below)(MFRLS_(splat)(0), variance)) {
            MFRLS_(loosen_axis)(n, state->d, state->u, i, variance);
        }
    }
}
#endif

/* R <- F(R). Returns whether a guard acted. */
MFRLS_INNER int MFRLS_(forget)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state, const MFRLS_T *x,
                               int settled) {
    const int n = MFRLS_DIM(settings);
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS | MFRLS_WITH_MANY_GROUPS)
    MFRLS_T old_d[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        old_d[i] = state->d[i];
    }
#endif
    MFRLS_T kept[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        kept[i] = settings->factor[i] * state->d[i];
    }
#if MFRLS_HAS(MFRLS_WITH_DIRECTIONAL)
    if (MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL)) {
        /* Only this reads x. */
        MFRLS_(forget_along)(settings, state, x, kept);
    }
#else
    (void)x;
#endif
    /* D_i <- lambda_i D_i is all that one factor needs. So does MFRLS_NESTED, whose rows run from
     * fast to slow: D_i is then what is known of parameter i, were the slower ones known and the
     * faster ones not. The paper's maps go on to U. */
    const int acted = MFRLS_(fade)(settings, state, kept, settled);
#if MFRLS_HAS(MFRLS_WITH_VF)
    if (MFRLS_USES(settings, MFRLS_WITH_VF)) {
        MFRLS_UNROLL
        for (int i = 0; i < n; i++) {
            MFRLS_(scale_row)(settings, state, i);
        }
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_TWO_GROUPS)
    if (MFRLS_USES(settings, MFRLS_WITH_TWO_GROUPS)) {
        MFRLS_(forget_two_groups)(settings, state, old_d);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_MANY_GROUPS)
    if (MFRLS_USES(settings, MFRLS_WITH_MANY_GROUPS)) {
        MFRLS_(forget_many_groups)(settings, state, old_d);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    if (MFRLS_USES(settings, MFRLS_WITH_DRIFT) && !MFRLS_USES(settings, MFRLS_WITH_SWEEPS)) {
        MFRLS_(add_variances)(settings, state, settings->drift);
    }
#if MFRLS_HAS(MFRLS_WITH_SWEEPS)
    if (MFRLS_USES(settings, MFRLS_WITH_SWEEPS)) {
        MFRLS_(pay_most_urgent)(settings, state);
    }
#endif
#endif
    return MFRLS_(apply_cap)(settings, state) | acted;
}

MFRLS_INNER void MFRLS_(forget_noise)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *before,
                                      MFRLS_STATE *state) {
    MFRLS_UNROLL
    for (int i = 0; i <= MFRLS_OUTS(settings); i++) {
        state->noise[i] = settings->noise_factor * before->noise[i];
    }
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    for (int i = 0; MFRLS_USES(settings, MFRLS_WITH_NOISE_MEMORY) && i <= MFRLS_OUTS(settings);
         i++) {
        state->noise_now[i] = settings->noise_now_factor * before->noise_now[i];
    }
#endif
}
