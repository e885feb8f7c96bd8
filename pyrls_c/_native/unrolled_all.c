/* Small estimators with any map and any option but the prefilter, jumps and drift_sweeps. */
#include "estimator.h"

#define FAMILY_FEATURES                                                                            \
    ((MFRLS_WITH_ALL & ~(MFRLS_WITH_PREFILTER | MFRLS_WITH_JUMPS | MFRLS_WITH_SWEEPS)) |           \
     MFRLS_MAP_FEATURES)
#define SIZED_TEMPLATE "unrolled.h"
#define SIZED_LIMIT 4
#include "each_size.h"

const family HOST_(full_family) = {FAMILY_FEATURES, {EACH_SIZE(run)}, {NULL}};
