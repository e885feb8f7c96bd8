/* Small estimators with one factor or nested rates, from either kind of start. */
#include "estimator.h"

#define FAMILY_FEATURES NESTED_FEATURES
#define STEP_LIMIT 8
#define SIZED_TEMPLATE "unrolled.h"
#define SIZED_LIMIT 8
#include "each_size.h"

const family HOST_(nested_family) = {FAMILY_FEATURES, {EACH_SIZE(run)}, {EACH_SIZE(step)}};
