/* Small estimators with drift, beside one factor or nested rates. */
#include "estimator.h"

#define FAMILY_FEATURES (NESTED_FEATURES | MFRLS_WITH_DRIFT)
#define SIZED_TEMPLATE "unrolled.h"
#define SIZED_LIMIT 6
#define SKIP_UP_TO_4 /* unrolled_all.c has those */
#include "each_size.h"

const family HOST_(drift_family) = {FAMILY_FEATURES, {[4] = size_5_run, size_6_run}, {NULL}};
