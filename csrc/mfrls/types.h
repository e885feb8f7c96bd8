/* The three structs of an instance: options (asked for), settings (derived) and state (learned).
 *
 * Each is a table with a line for each member: ONE is a number, and MANY an array of the length
 * given. The last word is the feature that a member comes with. */
#include "optional.h"
#include "state_table.h"

/* clang-format off */

/* What a user asks for. Start from default_options(). An array may be NULL, and is copied by
 * configure(). */
#define MFRLS_OPTIONS_TABLE(ONE, MANY, real, n, inputs)                                            \
    /* The forgetting factor of every parameter, by default 1, or one each. */                     \
    ONE (real,         factor,                         ALWAYS)                                     \
    MANY(real,         factors,             n,         ALWAYS)                                     \
    /* By default MFRLS_TC. MFRLS_KERNEL takes a kernel, whose diagonal gives the factors. */      \
    ONE (mfrls_scheme, scheme,                         ALWAYS)                                     \
    MANY(real,         kernel,              (n) * (n), ALWAYS)                                     \
    /* Of every parameter, by default 1e4, or one each. */                                         \
    ONE (real,         initial_covariance,             ALWAYS)                                     \
    MANY(real,         initial_covariances, n,         ALWAYS)                                     \
    /* The variance of a random walk in one tick, over the noise variance. */                      \
    MANY(real,         drift,               n,         ALWAYS)                                     \
    /* A cap on the covariance's diagonal, and bounds on theta. */                                 \
    MANY(real,         max_covariance,      n,         ALWAYS)                                     \
    MANY(real,         lower,               n,         ALWAYS)                                     \
    MANY(real,         upper,               n,         ALWAYS)                                     \
    /* The outlier threshold in standard deviations. The default, 0, is none. */                   \
    ONE (real,         robust,                         ALWAYS)                                     \
    /* Lags of each output and input, each input's first lag (NULL is 1), and 1 for a constant. */ \
    ONE (uint16_t,     na,                             LAGS)                                       \
    MANY(uint16_t,     nb,                  inputs,    LAGS)                                       \
    MANY(uint16_t,     delay,               inputs,    LAGS)                                       \
    ONE (uint16_t,     intercept,                      LAGS)                                       \
    /* 1 replaces the initial covariance by a start that is the same in any units. */              \
    ONE (uint16_t,     diffuse,                        ALWAYS)                                     \
    /* 1 makes theta keep the steps that are smaller than its last bit. */                         \
    ONE (uint16_t,     compensated,                    ALWAYS)                                     \
    /* The orders of C, D and F; see filters.h. */                                                 \
    ONE (uint16_t,     nc,                             FILTERS)                                    \
    ONE (uint16_t,     nd,                             FILTERS)                                    \
    ONE (uint16_t,     nf,                             FILTERS)                                    \
    /* The factor with which noise_variance() and the predictions forget. 0 leaves it to the */    \
    /* slowest parameter. */                                                                       \
    ONE (real,         noise_factor,                   ALWAYS)                                     \
    /* The time constant of the prefilter, in nominal periods. The default, 0, is none. */         \
    ONE (real,         prefilter,                      ALWAYS)                                     \
    /* 1 for each parameter that may jump. */                                                      \
    MANY(uint16_t,     jumps,               n,         ALWAYS)                                     \
    /* The most parameters whose drift is added in one period. The default, 0, is all. */          \
    ONE (uint16_t,     drift_sweeps,                   ALWAYS)                                     \
    /* The rows in the window, from MFRLS_N to MFRLS_WINDOW, which is the default. */              \
    ONE (uint32_t,     window,                         WINDOW)

/* Constant once configured, so it can sit in flash. Its members are private.
 * Rows of U run from the slowest parameter to the fastest, or the other way under MFRLS_NESTED. */
#define MFRLS_SETTINGS_TABLE(ONE, MANY, real, n, inputs)                                           \
    /* The MFRLS_WITH_ bits in use. */                                                             \
    ONE (uint32_t, features,                     ALWAYS)                                           \
    /* By row: the user's index, and the factor Q_ii. */                                           \
    MANY(uint16_t, order,        n,              ALWAYS)                                           \
    MANY(real,     factor,       n,              ALWAYS)                                           \
    ONE (real,     noise_factor,                 ALWAYS)                                           \
    /* The initial covariance's diagonal. */                                                       \
    MANY(real,     prior,        n,              ALWAYS)                                           \
    /* 1 - Q_ij / Q_ii for i < j, which keeps its digits where Q is near 1. */                     \
    MANY(real,     shrink,       MFRLS_PAIRS(n), TABLE)                                            \
    /* Two groups with the cross weight c: the rows in the slow one; 1 - c / lambda_slow;       */ \
    /* c / lambda_slow; and lambda_fast - c^2 / lambda_slow.                                    */ \
    ONE (uint16_t, split,                        TWO_GROUPS)                                       \
    ONE (real,     cross_shrink,                 TWO_GROUPS)                                       \
    ONE (real,     keep,                         TWO_GROUPS)                                       \
    ONE (real,     spill,                        TWO_GROUPS)                                       \
    /* The rest are as in the options. */                                                          \
    MANY(real,     drift,        n,              DRIFT)                                            \
    ONE (uint16_t, drift_sweeps,                 SWEEPS)                                           \
    MANY(real,     cap,          n,              CAP)                                              \
    MANY(real,     lower,        n,              BOUNDS)                                           \
    MANY(real,     upper,        n,              BOUNDS)                                           \
    ONE (real,     robust,                       ROBUST)                                           \
    ONE (uint16_t, na,                           LAGS)                                             \
    MANY(uint16_t, nb,           inputs,         LAGS)                                             \
    MANY(uint16_t, delay,        inputs,         LAGS)                                             \
    ONE (uint16_t, intercept,                    LAGS)                                             \
    ONE (uint16_t, nc,                           FILTERS)                                          \
    ONE (uint16_t, nd,                           FILTERS)                                          \
    ONE (uint16_t, nf,                           FILTERS)                                          \
    ONE (real,     noise_now_factor,             NOISE_MEMORY)                                     \
    /* 1 / T, and the gain of a stage in this tick. */                                             \
    ONE (real,     prefilter_rate,               PREFILTER)                                        \
    ONE (real,     prefilter_gain,               PREFILTER)                                        \
    MANY(uint16_t, jumps,        n,              JUMPS)                                            \
    ONE (uint32_t, window,                       WINDOW)

/* clang-format on */

#define MFRLS_NUMBER(type, name, feature) MFRLS_IF_##feature(type name;, )
/* NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot take them */
#define MFRLS_POINTER(type, name, length, feature) MFRLS_IF_##feature(const type *name;, )
#define MFRLS_NUMBERS(type, name, length, feature)                                                 \
    MFRLS_IF_##feature(MFRLS_ARRAY(type, name, length);, )
#define MFRLS_REALS(name, length, feature, ...)                                                    \
    MFRLS_IF_##feature(MFRLS_ARRAY(MFRLS_T, name, length);, )

typedef struct {
    MFRLS_OPTIONS_TABLE(MFRLS_NUMBER, MFRLS_POINTER, MFRLS_REAL, MFRLS_N, MFRLS_INPUTS)
} MFRLS_OPTIONS;

typedef struct {
    MFRLS_SETTINGS_TABLE(MFRLS_NUMBER, MFRLS_NUMBERS, MFRLS_T, MFRLS_N, MFRLS_INPUTS)
    MFRLS_SIZE_MEMBERS
} MFRLS_SETTINGS;

/* Read health and theta freely; the other members are private. */
typedef struct {
    mfrls_health health;
    MFRLS_STATE_TABLE(MFRLS_REALS, MFRLS_N, MFRLS_OUTPUTS, MFRLS_LAGS, MFRLS_FILTERS, MFRLS_JUMPS)
    uint32_t history_at; /* the count of updates that `history` covers */
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    mfrls_ring ring;
    MFRLS_ARRAY(MFRLS_T, fit, MFRLS_FIT(MFRLS_N, MFRLS_OUTPUTS));
    MFRLS_ARRAY(MFRLS_T, rows, MFRLS_SLOTS(MFRLS_N, MFRLS_WINDOW) * (MFRLS_N + MFRLS_OUTPUTS + 1));
    MFRLS_ARRAY(MFRLS_T, digests,
                2 * MFRLS_SLOTS(MFRLS_N, MFRLS_WINDOW) / MFRLS_BLOCK(MFRLS_N) *
                    MFRLS_DIGEST(MFRLS_N, MFRLS_OUTPUTS));
#endif
} MFRLS_STATE;

/* Applies MANY to each array of a state that runs with these settings. */
#define MFRLS_EACH_ARRAY(MANY, settings)                                                           \
    MFRLS_STATE_TABLE(MANY, MFRLS_DIM(settings), MFRLS_OUTS(settings), MFRLS_SIZE(settings, LAGS), \
                      MFRLS_SIZE(settings, FILTERS), MFRLS_SIZE(settings, JUMPS))
