/* The core's rotate_row(), variance_along(), back_substitute(), add_variances() and pay(), in
 * packs. Each entry meets the same operations in the same order as in the core, so the bits are the
 * same. Include it after open.h. */
#define MFRLS_OWN_SWEEPS
#define MFRLS_OWN_ROTATE_ROW

MFRLS_INLINE void MFRLS_(rotate_row)(int n, int i, real *u, real *v, real cosine, real sine,
                                     real pivot) {
    const ptrdiff_t row = row_start(n, i);
    const ptrdiff_t packed = first_packed(n, i);
    EACH_LOOSE_ENTRY(i + 1, packed) {
        MFRLS_ROTATE(real, &u[row + j], &v[j]);
    }
    for (ptrdiff_t j = packed; j < n; j += PACK) {
        MFRLS_ROTATE(pack, pack_at(&u[row + j]), pack_at(&v[j]));
    }
}

/* NOLINTBEGIN(clang-analyzer-core.*): it takes the entries of a stored pack for garbage */
static real MFRLS_(variance_along)(int n, const real *d, const real *u, int first, real *v) {
    real variance = 0;
    ptrdiff_t row = row_start(n, first);
    for (ptrdiff_t i = first; i < n; row += n - 2 - i, i++) {
        const ptrdiff_t packed = first_packed(n, i);
        const real pivot = v[i];
        EACH_LOOSE_ENTRY(i + 1, packed) {
            v[j] -= pivot * u[row + j];
        }
        for (ptrdiff_t j = packed; j < n; j += PACK) {
            *pack_at(&v[j]) -= pivot * *pack_at(&u[row + j]);
        }
        v[i] = pivot / d[i];
        variance += pivot * v[i];
    }
    return variance;
}
/* NOLINTEND(clang-analyzer-core.*) */

/* A row's sum must keep its order, so a pack here holds the sums of neighbouring rows. They take
 * the columns from the last to the first, a square of U at a time. */
static void MFRLS_(back_substitute)(int n, const real *u, int rows, real *v) {
    ptrdiff_t j = n - PACK;
    if (rows < n) {
        any_back_substitute(n, u, rows, v);
        return;
    }
    for (; j >= 0; j -= PACK) {
        real solved[PACK];
        UNROLL_PACK
        for (int i = PACK - 1; i >= 0; i--) {
            solved[i] = v[j + i];
            UNROLL_PACK
            for (int k = PACK - 1; k > i; k--) {
                solved[i] = solved[i] - u[row_start(n, j + i) + j + k] * solved[k];
            }
            v[j + i] = solved[i];
        }
        ptrdiff_t i = j;
        ptrdiff_t at = row_start(n, j) + j;
        for (; i >= PACK; i -= PACK) {
            pack square[PACK];
            pack sums = *pack_at(&v[i - PACK]);
            UNROLL_PACK
            for (int k = 1; k <= PACK; k++) {
                at -= n - 2 - (i - k);
                square[PACK - k] = *pack_at(&u[at]);
            }
            transpose(square);
            UNROLL_PACK
            for (int k = PACK - 1; k >= 0; k--) {
                sums = sums - square[k] * solved[k];
            }
            *pack_at(&v[i - PACK]) = sums;
        }
        while (--i >= 0) {
            at -= n - 2 - i;
            UNROLL_PACK
            for (int k = PACK - 1; k >= 0; k--) {
                v[i] = v[i] - u[at + k] * solved[k];
            }
        }
    }
    for (ptrdiff_t i = j + PACK - 2; i >= 0; i--) {
        for (ptrdiff_t k = j + PACK - 1; k > i; k--) {
            v[i] = v[i] - u[row_start(n, i) + k] * v[k];
        }
    }
}

#include "drift.h"
#include "owed.h"
