/* The loop that takes one tick at a time, for any size and for each small one. */
#include "estimator.h"
#include "ratios.h"

#define SIZED_TEMPLATE "ticks.h"
#define SIZED_LIMIT 4
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

tick_loop *const HOST_(tick_loops)[LARGEST_UNROLLED + 1] = {size_0_run, EACH_SIZE(run)};
