/* What all instances share: version, statuses, schemes and features. */
#ifndef MFRLS_COMMON_H
#define MFRLS_COMMON_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>

#include "compiler.h"

/* The only statement of the version: every package and manifest reads it from here.
 * It is in numbers because #if cannot compare strings. */
#define MFRLS_VERSION_MAJOR 0
#define MFRLS_VERSION_MINOR 3
#define MFRLS_VERSION_PATCH 0
#define MFRLS_VERSION MFRLS_DOTTED(MFRLS_VERSION_MAJOR, MFRLS_VERSION_MINOR, MFRLS_VERSION_PATCH)

/* Every status above MFRLS_MISSING is a refusal, which leaves state and settings as they were. */
#define MFRLS_STATUSES(X)                                                                          \
    X(MFRLS_OK, "ok")                                                                              \
    X(MFRLS_MISSING, "the sample holds NaN and was skipped")                                       \
    X(MFRLS_INFINITE, "the sample holds infinity, or a value too large for this precision")        \
    X(MFRLS_OVERFLOW, "the update overflows this precision")                                       \
    X(MFRLS_BAD_WEIGHT, "weight must be finite and not negative")                                  \
    X(MFRLS_BAD_DT, "dt must be finite and not negative")                                          \
    X(MFRLS_FRACTIONAL_DT,                                                                         \
      "dt must be a whole number with a kernel of your own or a negative cross weight")            \
    X(MFRLS_BAD_COUNT, "a tick takes at least one equation, and exactly one when directional")     \
    X(MFRLS_BAD_FACTOR, "forgetting factors must be in (0, 1]")                                    \
    X(MFRLS_BAD_SCHEME, "scheme is unknown, or is not given a kernel exactly when it needs one")   \
    X(MFRLS_BAD_CS, "scheme 'cs' is indefinite for three or more distinct forgetting factors, "    \
                    "or two whose ratio passes 64: use 'spline'")                                  \
    X(MFRLS_BAD_DIRECTIONAL, "scheme 'directional' takes one forgetting factor")                   \
    X(MFRLS_BAD_KERNEL, "the kernel must be symmetric and positive semidefinite")                  \
    X(MFRLS_BAD_COVARIANCE, "initial_covariance must be positive and fit this precision")          \
    X(MFRLS_BAD_VARIANCE, "a variance to add, such as drift, must be finite and not negative")     \
    X(MFRLS_BAD_CAP, "max_covariance must be positive and fit this precision")                     \
    X(MFRLS_BAD_BOUNDS, "bounds need lower <= upper, with a finite value between them")            \
    X(MFRLS_BAD_ROBUST, "robust must be a finite threshold above 1, or 0 for none")                \
    X(MFRLS_BAD_THETA, "theta must be finite and within the bounds")                               \
    X(MFRLS_BAD_ORDERS, "the ARX orders do not add up to MFRLS_N and MFRLS_LAGS")                  \
    X(MFRLS_BAD_TUNER, "a tuner needs groups below MFRLS_GROUPS, and takes no rates")              \
    X(MFRLS_NOT_COMPILED, "the options need a feature that MFRLS_FEATURES leaves out")             \
    X(MFRLS_SHORT, "the saved state is cut short, or its buffer is too small")                     \
    X(MFRLS_DAMAGED, "the saved state is damaged: its mark, checksum or values are wrong")         \
    X(MFRLS_NEWER, "the saved state has a newer format version than this release reads")           \
    X(MFRLS_MISMATCH, "the saved state is for another size, precision or kind of estimator")       \
    X(MFRLS_UNSTABLE, "theta must give C and F their roots inside the unit circle")                \
    X(MFRLS_BAD_PREFILTER, "prefilter must be a time constant that fits this precision, or 0 for " \
                           "none, and takes one equation a tick and no ARMAX, OE or BJ model")     \
    X(MFRLS_BAD_JUMPS, "jumps cannot go with a prefilter")                                         \
    X(MFRLS_BAD_WINDOW,                                                                            \
      "window must be from MFRLS_N to MFRLS_WINDOW rows of one equation a tick, "                  \
      "with no forgetting, scheme, drift, cap, bounds, robust, compensated, "                      \
      "noise_factor, prefilter, jumps or reopen")

#define MFRLS_LISTED_NAME(name, text) name,
#define MFRLS_LISTED_TEXT(name, text) (text),

/* A single-file export declares these too, under the same guards. */
#ifndef MFRLS_SHARED_TYPES
#define MFRLS_SHARED_TYPES
typedef enum { MFRLS_STATUSES(MFRLS_LISTED_NAME) MFRLS_STATUS_COUNT } mfrls_status;

/* The 32-bit counts stop at their largest value. */
typedef struct {
    uint64_t updates;       /* ticks that were taken */
    uint32_t skipped;       /* equations that held NaN */
    uint32_t guard_actions; /* ticks in which a wind-up guard or the cap acted */
    uint32_t outliers;      /* equations that the robust weight reduced */
    uint32_t projections;   /* ticks in which a bound, or the stability of a filter, acted */
} mfrls_health;
#endif

#ifndef MFRLS_STATUS_TEXT
#define MFRLS_STATUS_TEXT
MFRLS_API const char *mfrls_status_text(mfrls_status status) {
    static const char *const texts[] = {MFRLS_STATUSES(MFRLS_LISTED_TEXT) "unknown status"};
    return texts[(unsigned)status < (unsigned)MFRLS_STATUS_COUNT ? status : MFRLS_STATUS_COUNT];
}
#endif

/* The forgetting map F(R), and its name in Python. Where a Q is named, the map is Q o R, the
 * elementwise product. */
#define MFRLS_SCHEMES(X)                                                                           \
    X(MFRLS_TC, "tc")                   /* Q_ij = min(lambda_i, lambda_j) */                       \
    X(MFRLS_VF, "vf")                   /* Q_ij = sqrt(lambda_i lambda_j) */                       \
    X(MFRLS_DI, "di")                   /* Q_ij = lambda_i where the two are equal, else 0 */      \
    X(MFRLS_CS, "cs")                   /* the paper's cubic-spline formula, as printed */         \
    X(MFRLS_SPLINE, "spline")           /* the cubic-spline kernel proper */                       \
    X(MFRLS_DIRECTIONAL, "directional") /* R - (1 - lambda) R x x' R / (x' R x) */                 \
    X(MFRLS_KERNEL, "")                 /* Q is given */                                           \
    X(MFRLS_NESTED, "nested")           /* each forgets what is known of it, given the slower */

typedef enum { MFRLS_SCHEMES(MFRLS_LISTED_NAME) MFRLS_SCHEME_COUNT } mfrls_scheme;

/* Bits of MFRLS_FEATURES, which has 32. One factor needs none. */
#define MFRLS_WITH_VF 1U
#define MFRLS_WITH_TWO_GROUPS 2U  /* tc, di, cs and spline with two distinct factors */
#define MFRLS_WITH_MANY_GROUPS 4U /* the same with more, and MFRLS_KERNEL */
#define MFRLS_WITH_DIRECTIONAL 8U
#define MFRLS_WITH_DRIFT 16U
#define MFRLS_WITH_CAP 32U
#define MFRLS_WITH_BOUNDS 64U
#define MFRLS_WITH_ROBUST 128U
#define MFRLS_WITH_NESTED 256U
#define MFRLS_WITH_DIFFUSE 512U
#define MFRLS_WITH_COMPENSATION 1024U
#define MFRLS_WITH_NOISE_MEMORY 4096U
#define MFRLS_WITH_PREFILTER 16384U
#define MFRLS_WITH_JUMPS 32768U
#define MFRLS_WITH_WINDOW 65536U  /* comes with MFRLS_WINDOW */
#define MFRLS_WITH_SWEEPS 131072U /* drift_sweeps, beside MFRLS_WITH_DRIFT */
#define MFRLS_WITH_SCHEMES (15U | MFRLS_WITH_NESTED)
/* All that options can ask for. */
#define MFRLS_WITH_ALL                                                                             \
    ((2 * MFRLS_WITH_COMPENSATION - 1U) | MFRLS_WITH_NOISE_MEMORY | MFRLS_WITH_PREFILTER |         \
     MFRLS_WITH_JUMPS | MFRLS_WITH_SWEEPS)
/* With the paper's maps comes a guard that all but tc and di need. This leaves it out. */
#define MFRLS_WITHOUT_REST_GUARD 2048U
/* Adds squared_margin(), or with MFRLS_GROUPS tuner_squared_margin(). It needs no option. */
#define MFRLS_WITH_MARGINS 8192U

/* Everything below is private. */

#define MFRLS_QUOTE(text) #text
#define MFRLS_DOTTED(a, b, c) MFRLS_QUOTE(a) "." MFRLS_QUOTE(b) "." MFRLS_QUOTE(c)
#define MFRLS_PASTE(prefix, name) prefix##_##name
#define MFRLS_JOIN(prefix, name) MFRLS_PASTE(prefix, name)
#define MFRLS_(name) MFRLS_JOIN(MFRLS_NAME, name)
#define MFRLS_C(constant) ((MFRLS_REAL)(constant))

/* Features that follow from the others, or from the kind of model. They take the highest bits, so
 * that public ones can go on from 32768. */
#define MFRLS_WITH_RIVAL_PREFILTER 0x04000000U
#define MFRLS_WITH_WHOLE_DT 0x08000000U /* no fractional power of Q is sure to be semidefinite */
#define MFRLS_WITH_REST_GUARD 0x10000000U
#define MFRLS_WITH_LAGS 0x20000000U
#define MFRLS_WITH_FILTERS 0x40000000U
#define MFRLS_WITH_ALWAYS 0x80000000U
#define MFRLS_WITH_TABLE (MFRLS_WITH_VF | MFRLS_WITH_MANY_GROUPS)
#define MFRLS_PAPER_MAPS (MFRLS_WITH_TABLE | MFRLS_WITH_TWO_GROUPS)
#define MFRLS_SORTED (MFRLS_PAPER_MAPS | MFRLS_WITH_NESTED)
#define MFRLS_MAP_FEATURES (MFRLS_WITH_SCHEMES | MFRLS_WITH_REST_GUARD | MFRLS_WITH_WHOLE_DT)

#define MFRLS_GUARDS_RESTS                                                                         \
    (((MFRLS_FEATURES)&MFRLS_PAPER_MAPS) && !((MFRLS_FEATURES)&MFRLS_WITHOUT_REST_GUARD))
#define MFRLS_FILTERS_RIVALS                                                                       \
    (((MFRLS_FEATURES)&MFRLS_WITH_ROBUST) && ((MFRLS_FEATURES)&MFRLS_WITH_PREFILTER))
#define MFRLS_COMPILED                                                                             \
    ((MFRLS_FEATURES) | MFRLS_MODEL | (MFRLS_GUARDS_RESTS ? MFRLS_WITH_REST_GUARD : 0U) |          \
     (MFRLS_FILTERS_RIVALS ? MFRLS_WITH_RIVAL_PREFILTER : 0U))
#define MFRLS_HAS(features) ((MFRLS_COMPILED & (features)) != 0)
#define MFRLS_USES(settings, bits) ((MFRLS_COMPILED & (bits) & (settings)->features) != 0)
/* Nested forgetting, and nothing whose unrolled code grows faster than U does. */
#define MFRLS_IS_LEAN                                                                              \
    (MFRLS_HAS(MFRLS_WITH_NESTED) &&                                                               \
     !MFRLS_HAS(MFRLS_PAPER_MAPS | MFRLS_WITH_DRIFT | MFRLS_WITH_CAP | MFRLS_WITH_BOUNDS))
/* The user's index of the parameter in row i of U. */
#define MFRLS_ORDER(settings, i) (MFRLS_HAS(MFRLS_SORTED) ? (int)(settings)->order[i] : (i))

/* A strict upper triangle, stored row by row: its length, and the place of (i, j) for i < j. */
#define MFRLS_PAIRS(n) ((n) * ((n)-1) / 2)
#define MFRLS_AT(n, i, j) ((i) * (2 * (n) - (i)-3) / 2 + (j)-1)
#define MFRLS_AT_LEAST_ONE(length) ((length) > 0 ? (length) : 1)

#define MFRLS_DEFAULT_COVARIANCE 1e4
/* A row whose error has this many times the noise's variance mostly settles a parameter. */
#define MFRLS_SETTLING MFRLS_C(64)
/* A margin is 1.96 standard deviations. */
#define MFRLS_MARGIN_SQUARED 3.8416

/* What depends on the precision. */
#define MFRLS_PICK_float(single, twice) single
#define MFRLS_PICK_double(single, twice) twice
#define MFRLS_PICK(single, twice) MFRLS_JOIN(MFRLS_PICK, MFRLS_REAL)(single, twice)
#define MFRLS_BITS MFRLS_PICK(uint32_t, uint64_t)
/* In bytes of 8 bits, which sizeof does not count on every processor. */
#define MFRLS_REAL_SIZE MFRLS_PICK(4U, 8U)
#define MFRLS_FRACTION_BITS MFRLS_PICK(23, 52)
#define MFRLS_BIAS MFRLS_PICK(127, 1023)
#define MFRLS_EPSILON MFRLS_PICK(FLT_EPSILON, DBL_EPSILON)
#define MFRLS_SMALLEST MFRLS_PICK(FLT_MIN, DBL_MIN)
#define MFRLS_LARGEST MFRLS_PICK(FLT_MAX, DBL_MAX)
/* Stands in for the energy of a silent regressor. */
#define MFRLS_TINY MFRLS_PICK(1e-24F, 1e-140)
/* A pivot of D this small, against its regressor's energy, is mostly rounding error. */
#define MFRLS_ROUNDING (8 * MFRLS_EPSILON)
/* A sum with a larger factor would stop feeling its terms. */
#define MFRLS_SLOWEST_SUM (1 - 128 * MFRLS_EPSILON)
/* What a diffuse start resolves of the same energy: epsilon^1.5. Rounding leaves a sum of N samples
 * wrong by up to N epsilon, and this stays clear of that while N epsilon < 0.001 or so. */
#define MFRLS_RESOLUTION MFRLS_PICK(4e-11F, 3e-24)
/* A floor this far above its pivot has leapt there. The prior counts a sample's own part of the
 * floor this many times too, which keeps it clear of the silence below. */
#define MFRLS_LEAP MFRLS_C(4096)
/* What each tick of a diffuse start adds to a pivot, so that a silent regressor's is not weak. */
#define MFRLS_SILENCE (8 * MFRLS_ROUNDING * MFRLS_TINY)

/* One entry of U against one of v, in absorb(). entry + sine * (the new v) is shorter, but cancels
 * when D grows much. */
#define MFRLS_ROTATE(type, u_entry, v_entry)                                                       \
    do {                                                                                           \
        const type old_u = *(u_entry);                                                             \
        const type old_v = *(v_entry);                                                             \
        *(u_entry) = cosine * old_u + sine * old_v;                                                \
        *(v_entry) = old_v - pivot * old_u;                                                        \
    } while (0)

/* Where a window's ring stands. */
typedef struct {
    uint32_t taken;   /* rows so far, which may wrap */
    uint32_t slot;    /* of the coming row */
    uint32_t held;    /* rows in the window */
    uint32_t weighed; /* those of them that have a weight */
} mfrls_ring;

MFRLS_INLINE void mfrls_add_count(uint32_t *count, uint32_t more) {
    if (MFRLS_RARELY(more)) {
        const uint32_t sum = *count + more;
        *count = sum < more ? ~(uint32_t)0 : sum;
    }
}

MFRLS_INLINE void mfrls_add_health(mfrls_health *health, const mfrls_health *tick) {
    health->updates += tick->updates;
    mfrls_add_count(&health->skipped, tick->skipped);
    mfrls_add_count(&health->guard_actions, tick->guard_actions);
    mfrls_add_count(&health->outliers, tick->outliers);
    mfrls_add_count(&health->projections, tick->projections);
}

MFRLS_INLINE mfrls_health mfrls_fresh_health(void) {
    const mfrls_health health = {0, 0, 0, 0, 0};
    return health;
}

#endif
