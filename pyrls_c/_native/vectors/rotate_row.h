/* The core's rotate_row(), in packs. Include it after open.h. */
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
