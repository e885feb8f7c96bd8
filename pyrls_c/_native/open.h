/* Opens an instance of the core for the host, in the place of mfrls/fixed_size.h: its structs hold
 * pointers and sizes. mfrls/end.h closes it. Besides MFRLS_NAME and MFRLS_FEATURES it takes
 *
 *     MFRLS_N       0 for any size; otherwise it is specialised for that size and one output
 *     HOST_TYPES    the prefix of the structs, which several instances share
 *     HOST_NUMBER   HOST_REAL, or a vector of them with one estimator in each lane
 *     HOST_ROOM     the largest size that "any" means */
#include "host.h"

#define MFRLS_REAL HOST_REAL
#define MFRLS_MODEL (MFRLS_WITH_LAGS | MFRLS_WITH_FILTERS)

#define MFRLS_T HOST_NUMBER
#define MFRLS_OPTIONS MFRLS_JOIN(HOST_TYPES, options)
#define MFRLS_SETTINGS MFRLS_JOIN(HOST_TYPES, settings)
#define MFRLS_STATE MFRLS_JOIN(HOST_TYPES, state)

#define MFRLS_DIM(settings) (MFRLS_N ? MFRLS_N : (settings)->sizes.n)
#define MFRLS_OUTS(settings) (MFRLS_N ? 1 : (settings)->sizes.outputs)
#define MFRLS_SIZE(settings, name) ((settings)->sizes.HOST_SIZE_##name)
#define HOST_SIZE_INPUTS inputs
#define HOST_SIZE_LAGS lags
#define HOST_SIZE_FILTERS filters
#define HOST_SIZE_GROUPS groups
#define HOST_SIZE_JUMPS jumps
#define HOST_SIZE_WINDOW window
#define MFRLS_IS_TIMED(settings) ((settings)->sizes.span > 0)
#define MFRLS_IS_LAGGED(settings) ((settings)->sizes.lagged)
#define MFRLS_ROOM (MFRLS_N ? MFRLS_N : HOST_ROOM)
#define MFRLS_OUT_ROOM (MFRLS_N ? 1 : HOST_ROOM)

#define MFRLS_ARRAY(type, name, length) type *name
#define MFRLS_SIZE_MEMBERS                                                                         \
    host_sizes sizes;                                                                              \
    MFRLS_T *scratch; /* room for one triangle */

#undef MFRLS_SCRATCH
#undef MFRLS_INNER
#if MFRLS_N
#define MFRLS_SCRATCH(name, settings) MFRLS_T name[MFRLS_AT_LEAST_ONE(MFRLS_PAIRS(MFRLS_N))]
#define MFRLS_INNER MFRLS_INLINE
#else
#define MFRLS_SCRATCH(name, settings) MFRLS_T *const name = (settings)->scratch
#define MFRLS_INNER static inline
#endif

#include "mfrls/begin.h"
