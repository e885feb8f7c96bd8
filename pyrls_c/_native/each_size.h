/* Includes SIZED_TEMPLATE for each MFRLS_N from 1 to SIZED_LIMIT, which is 0, 4, 6 or 8. The
 * template names its instance SIZED_NAME, and EACH_SIZE(run) lists the `run` of each for a table.
 * SKIP_UP_TO_4 leaves the first four out.
 * These instances are most of the time that a build takes, and the largest cost the most. */
#if SIZED_LIMIT >= 4 && !defined(SKIP_UP_TO_4)
#define MFRLS_N 1
#include SIZED_TEMPLATE
#define MFRLS_N 2
#include SIZED_TEMPLATE
#define MFRLS_N 3
#include SIZED_TEMPLATE
#define MFRLS_N 4
#include SIZED_TEMPLATE
#endif
#if SIZED_LIMIT >= 6
#define MFRLS_N 5
#include SIZED_TEMPLATE
#define MFRLS_N 6
#include SIZED_TEMPLATE
#endif
#if SIZED_LIMIT >= 8
#define MFRLS_N 7
#include SIZED_TEMPLATE
#define MFRLS_N 8
#include SIZED_TEMPLATE
#endif

#define UP_TO_0(name)
#define UP_TO_4(name) size_1_##name, size_2_##name, size_3_##name, size_4_##name
#define UP_TO_6(name) UP_TO_4(name), size_5_##name, size_6_##name
#define UP_TO_8(name) UP_TO_6(name), size_7_##name, size_8_##name
#define EACH_SIZE MFRLS_JOIN(UP_TO, SIZED_LIMIT)
