/* Operations on R = U' D U, with U unit upper triangular. None takes a square root, and none
 * subtracts from D, so R stays positive definite in any precision. Vectors are in row order. */

/* Loops run over every index and test it inside. Once unrolled, each access is then at a
 * constant place and the factors can stay in registers. */

#ifndef MFRLS_OWN_ROTATE_ROW /* a host may take several entries at once */
MFRLS_INNER void MFRLS_(rotate_row)(int n, int i, MFRLS_T *u, MFRLS_T *v, MFRLS_T cosine,
                                    MFRLS_T sine, MFRLS_T pivot) {
    MFRLS_UNROLL
    for (int j = i + 1; j < n; j++) {
        MFRLS_ROTATE(MFRLS_T, &u[MFRLS_AT(n, i, j)], &v[j]);
    }
}
#endif

/* A square-root-free Givens rotation (Gentleman), by which one row takes its part of w v v'. This
 * is its diagonal entry. It leaves the sine in v, and in w the weight for the later rows.
 * Returns the cosine. */
MFRLS_INNER MFRLS_T MFRLS_(rotate_pivot)(MFRLS_T *d, MFRLS_T *v, MFRLS_T *w) {
    const MFRLS_T weighted = *w * *v;
    const MFRLS_T grown = *d + weighted * *v;
    const MFRLS_T cosine = *d / grown;
    *v = weighted / grown;
    *d = grown;
    *w = *w * cosine;
    return cosine;
}

/* Absorb: R <- R + w v v'. v is zero before `first`, and is used up.
 * Leaves U R^-1 v w in v, and returns w / (1 + w v' R_old^-1 v). */
MFRLS_SHARED MFRLS_T MFRLS_(absorb)(int n, MFRLS_T *d, MFRLS_T *u, int first, MFRLS_T *v,
                                    MFRLS_T w) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        if (i >= first) {
            const MFRLS_T pivot = v[i];
            const MFRLS_T cosine = MFRLS_(rotate_pivot)(&d[i], &v[i], &w);
            MFRLS_(rotate_row)(n, i, u, v, cosine, v[i], pivot);
        }
    }
    return w;
}

#ifndef MFRLS_OWN_SWEEPS /* a host may have its own, on vectors */
/* v <- U^-1 v. Each sum starts from the end that is ready first. */
MFRLS_INNER void MFRLS_(back_substitute)(int n, const MFRLS_T *u, int rows, MFRLS_T *v) {
    MFRLS_UNROLL
    for (int i = rows - 1; i >= 0; i--) {
        MFRLS_T sum = v[i];
        MFRLS_UNROLL
        for (int j = n - 1; j > i; j--) {
            sum = sum - u[MFRLS_AT(n, i, j)] * v[j];
        }
        v[i] = sum;
    }
}
#endif

/* v <- U v */
MFRLS_INNER void MFRLS_(multiply)(int n, const MFRLS_T *u, MFRLS_T *v) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        MFRLS_T sum = v[i];
        MFRLS_UNROLL
        for (int j = i + 1; j < n; j++) {
            sum = sum + u[MFRLS_AT(n, i, j)] * v[j];
        }
        v[i] = sum;
    }
}

#ifndef MFRLS_OWN_SWEEPS
/* Returns v' R^-1 v, and leaves U R^-1 v in v, which is zero before `first`. */
MFRLS_INNER MFRLS_T MFRLS_(variance_along)(int n, const MFRLS_T *d, const MFRLS_T *u, int first,
                                           MFRLS_T *v) {
    MFRLS_T variance = MFRLS_(splat)(0);
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        if (i >= first) {
            const MFRLS_T pivot = v[i];
            MFRLS_UNROLL
            for (int j = i + 1; j < n; j++) {
                v[j] = v[j] - pivot * u[MFRLS_AT(n, i, j)];
            }
            v[i] = pivot / d[i];
            variance = variance + pivot * v[i];
        }
    }
    return variance;
}
#endif

/* R_ii */
MFRLS_INNER MFRLS_T MFRLS_(diagonal_entry)(int n, const MFRLS_T *d, const MFRLS_T *u, int i) {
    MFRLS_T sum = d[i];
    int at = i - 1; /* down column i */
    MFRLS_UNROLL
    for (int k = 0; k < i; k++) {
        sum = sum + d[k] * u[at] * u[at];
        at += n - 2 - k;
    }
    return sum;
}

MFRLS_INNER void MFRLS_(set_axis)(int n, int axis, MFRLS_T *v) {
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        v[i] = MFRLS_(splat)(i == axis ? 1 : 0);
    }
}

/* Adds w to one diagonal entry of R: an imagined measurement of that parameter where it stands.
 * Only guards do, so this stays a loop, which saves flash. */
MFRLS_INNER void MFRLS_(absorb_axis)(int n, MFRLS_T *d, MFRLS_T *u, int axis, MFRLS_T w) {
    MFRLS_T v[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        v[i] = MFRLS_(splat)(0);
    }
    v[axis] = MFRLS_(splat)(1);
    MFRLS_T *entry = &u[MFRLS_AT(n, axis, axis + 1)];
    for (int i = axis; i < n; i++) {
        const MFRLS_T pivot = v[i];
        MFRLS_T sine = pivot;
        const MFRLS_T cosine = MFRLS_(rotate_pivot)(&d[i], &sine, &w);
        for (int j = i + 1; j < n; j++) {
            MFRLS_ROTATE(MFRLS_T, entry, &v[j]);
            entry++;
        }
    }
}

/* Loosen: R <- (R^-1 + q v v')^-1, in one sweep from row `last` up (Agee and Turner).
 * Takes a = U v, which is zero after `last`. */
MFRLS_INNER void MFRLS_(loosen)(int n, MFRLS_T *d, MFRLS_T *u, int last, const MFRLS_T *a,
                                MFRLS_T q) {
    MFRLS_T below[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = n - 1; i >= 0; i--) {
        below[i] = MFRLS_(splat)(0);
        if (i <= last) {
            const MFRLS_T pull = q * a[i] * d[i];
            const MFRLS_T kept = 1 / (1 + pull * a[i]);
            below[i] = pull * kept;
            d[i] = d[i] * kept;
            q = q * kept;
            MFRLS_UNROLL
            for (int j = i + 1; j < n; j++) {
                const MFRLS_T entry = u[MFRLS_AT(n, i, j)] - a[i] * below[j];
                u[MFRLS_AT(n, i, j)] = entry;
                below[j] = below[j] + below[i] * entry;
            }
        }
    }
}

/* Adds q to one diagonal entry of R^-1. */
MFRLS_INNER void MFRLS_(loosen_axis)(int n, MFRLS_T *d, MFRLS_T *u, int axis, MFRLS_T q) {
    MFRLS_T column[MFRLS_ROOM];
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        column[i] = i < axis ? u[MFRLS_AT(n, i, axis)] : MFRLS_(splat)(1);
    }
    MFRLS_(loosen)(n, d, u, axis, column, q);
}

MFRLS_SHARED void MFRLS_(copy)(int length, const MFRLS_T *from, MFRLS_T *to) {
    MFRLS_UNROLL
    for (int i = 0; i < length; i++) {
        to[i] = from[i];
    }
}

MFRLS_INNER void MFRLS_(swap)(int length, MFRLS_T *a, MFRLS_T *b) {
    for (int i = 0; i < length; i++) {
        const MFRLS_T kept = a[i];
        a[i] = b[i];
        b[i] = kept;
    }
}

MFRLS_INNER void MFRLS_(fill)(int length, MFRLS_T value, MFRLS_T *values) {
    for (int i = 0; i < length; i++) {
        values[i] = value;
    }
}
