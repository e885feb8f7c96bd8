/* Small estimators with drift, beside one factor or nested rates. */
#include "estimator.h"

#define FAMILY_FEATURES (NESTED_FEATURES | MFRLS_WITH_DRIFT)
#define SIZED_TEMPLATE "unrolled.h"
#define SIZED_LIMIT 6
#include "each_size.h"

const family HOST_(drift_family) = {FAMILY_FEATURES, {EACH_SIZE(run)}, {NULL}};
