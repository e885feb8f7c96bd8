/* Small estimators with two groups under "tc" or "di". */
#include "estimator.h"

#define FAMILY_FEATURES (MFRLS_WITH_TWO_GROUPS | MFRLS_WITHOUT_REST_GUARD)
#define STEP_LIMIT 4
#define SIZED_TEMPLATE "unrolled.h"
#define SIZED_LIMIT 8
#include "each_size.h"

const family HOST_(two_group_family) = {FAMILY_FEATURES, {EACH_SIZE(run)}, {UP_TO_4(step)}};
