/* The kernels for estimators too large to unroll, which take the entries of U in packs. */
#include "target.h"

#if HAS_VECTORS
#include "packs.h"

#define MFRLS_NAME wide
#define MFRLS_N 0
#define MFRLS_FEATURES MFRLS_WITH_ALL
#include "open.h"
#include "sweeps.h"
#include "mfrls/tick.h"
#include "mfrls/movement.h"
#include "looped.h"
#include "mfrls/end.h"

mfrls_status VECTOR_(wide_kernel)(estimator *self, const any_settings *settings, host_rows *rows) {
    return wide_run(self, settings, rows);
}

void VECTOR_(wide_review)(const any_settings *settings, const any_state *state, real *movement,
                          uint64_t count) {
    wide_review(settings, state, movement, count);
}
#endif
END_TARGET
