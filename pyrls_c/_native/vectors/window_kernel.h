/* A window's kernel for MFRLS_N parameters and one output, or in packs for any size. */
#define MFRLS_NAME SIZED_NAME
#define MFRLS_FEATURES (MFRLS_WITH_WINDOW | MFRLS_WITH_MARGINS)
#include "open.h"
#if !MFRLS_N
#define MFRLS_OWN_EXCHANGE "vectors/exchange.h"
#define MFRLS_OWN_NUDGE_ROW
MFRLS_INLINE void MFRLS_(nudge_row)(int n, int i, real *u, real *v, real sine, real pivot) {
    const ptrdiff_t row = row_start(n, i);
    const ptrdiff_t packed = first_packed(n, i);
    EACH_LOOSE_ENTRY(i + 1, packed) {
        const real entry = u[row + j];
        u[row + j] = entry + sine * (v[j] -= pivot * entry);
    }
    for (ptrdiff_t j = packed; j < n; j += PACK) {
        const pack entries = *pack_at(&u[row + j]);
        *pack_at(&u[row + j]) = entries + sine * (*pack_at(&v[j]) -= pivot * entries);
    }
}
#endif
#include "mfrls/optional.h"
#include "mfrls/tick.h"
#include "mfrls/power.h"
#include "mfrls/stretch.h"
#include "mfrls/movement.h"
#include "mfrls/window.h"
#include "sliding.h"
#include "mfrls/end.h"
#undef MFRLS_OWN_NUDGE_ROW
#undef MFRLS_OWN_EXCHANGE
