/* Opens an instance of the core's forget and learn on lanes, as open.h does on numbers. The one for
 * any size must come first. */
#define MFRLS_NAME SIZED_NAME
#include "open.h"
#if MFRLS_N == 0
#include "mfrls/types.h"

/* Only the arrays that `values` reaches to may be used. */
MFRLS_INLINE void point_lanes(lane_state *state, lanes *values, ptrdiff_t n) {
    const host_ends ends = host_layout(n, 1, 0, 0, 0);
    MFRLS_STATE_TABLE(POINT_ARRAY, n, 1, 0, 0, 0)
}

MFRLS_INLINE lane_state state_in(lanes *values, int n) {
    lane_state state;
    point_lanes(&state, values, n);
    return state;
}
#endif

/* What the core takes from scalar.h, lane by lane. */
MFRLS_INLINE lanes MFRLS_(splat)(real value) {
    return broadcast(value);
}

MFRLS_INLINE lanes MFRLS_(lesser)(lanes a, lanes b) {
    return choose(a < b, a, b);
}

MFRLS_INLINE lanes MFRLS_(greater)(lanes a, lanes b) {
    return choose(a > b, a, b);
}

MFRLS_INLINE int MFRLS_(any_below)(lanes a, lanes b) {
    return any_lane(a < b);
}

MFRLS_INLINE lanes MFRLS_(if_below)(lanes a, lanes b, lanes yes, lanes no) {
    return choose(a < b, yes, no);
}

#include "mfrls/factor.h"
#include "mfrls/guards.h"
#include "mfrls/forget.h"
#include "mfrls/learn.h"

MFRLS_INLINE void MFRLS_(broadcast_row)(int n, const real *row, lanes *x) {
    x[0] = broadcast(0); /* for compilers that cannot tell that n > 0 */
    MFRLS_UNROLL
    for (int i = 0; i < n; i++) {
        x[i] = broadcast(row[i]);
    }
}
