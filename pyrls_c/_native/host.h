/* The core as the binding sees it: sizes chosen at run time, and one table of functions for each
 * precision. An estimator is one block of memory that the caller owns. Every `void *` to numbers
 * is in the table's precision. */
#ifndef HOST_H
#define HOST_H

#include "mfrls/common.h"
#include "mfrls/state_table.h"

/* The most parameters, outputs or inputs. */
#define HOST_CAPACITY 512

/* The latest samples that a watched estimator keeps for diagnose(). */
#define HOST_RECENT 256
/* More than any estimator has members, or options. */
#define HOST_MOST_MEMBERS 64

/* The widest vectors that kernels are compiled for, in bytes. They need GCC or Clang. */
#if defined(__GNUC__) && defined(__x86_64__)
#define HOST_VECTOR_LIMIT 32
#elif defined(__GNUC__)
#define HOST_VECTOR_LIMIT 16
#else
#define HOST_VECTOR_LIMIT 8
#endif

/* Every estimator here has margins. */
#define HOST_FEATURES (MFRLS_WITH_ALL | MFRLS_WITH_MARGINS | MFRLS_WITH_WINDOW)

/* What can share a vector with other estimators, one in each lane. */
#define HOST_LANE_CAPACITY 32
#define HOST_LANE_FEATURES                                                                         \
    (MFRLS_SORTED | MFRLS_WITH_REST_GUARD | MFRLS_WITH_WHOLE_DT | MFRLS_WITH_DRIFT |               \
     MFRLS_WITH_DIFFUSE)

typedef struct {
    int n, outputs;
    int lagged; /* rows hold inputs, and the regressors come from the lags */
    int inputs, lags, filters;
    int jumps;   /* 1 if it has room for the test for jumps */
    int groups;  /* of a self-tuning estimator */
    int watched; /* whether it keeps its latest samples */
    /* At most host_vector_bytes(). 8 allows no vectors, and 0 only the general kernel. */
    int vector_bytes;
    int window;  /* not 0 for a window. In a block, the rows that its ring has room for */
    double span; /* of a window of time, in nominal periods; else 0 */
} host_sizes;

/* A state's arrays lie end to end. This is where each one ends, in reals, and where all do. */
#define HOST_END(name, ...) ptrdiff_t name;
typedef struct {
    MFRLS_STATE_TABLE(HOST_END, 0, 0, 0, 0, 0)
    ptrdiff_t all;
} host_ends;
#undef HOST_END

MFRLS_INLINE host_ends host_layout(ptrdiff_t n, ptrdiff_t outputs, int lags, int filters,
                                   int jumps) {
    host_ends ends = {0};
#define HOST_END(name, length, ...) ends.name = ends.all += MFRLS_AT_LEAST_ONE(length);
    MFRLS_STATE_TABLE(HOST_END, n, outputs, lags, filters, jumps)
#undef HOST_END
    return ends;
}

/* The reals from theta to the noise, which every tick changes. */
MFRLS_INLINE ptrdiff_t host_estimate_length(ptrdiff_t n, ptrdiff_t outputs) {
    return host_layout(n, outputs, 0, 0, 0).noise;
}

/* One line of the core's tables. */
typedef struct {
    const char *name;
    const char *owner; /* "options", "settings", "state", or "host" for the host's own */
    const char *by;    /* of an array, as in the state's table; empty for a number */
    uint32_t feature;  /* the MFRLS_WITH_ bits of which it needs one; 0 if it is always there */
    int is_real;
    size_t size; /* of one number */
    ptrdiff_t length;
    void *values; /* NULL for an option */
} host_member;

/* Consecutive ticks. Every pointer but x, y and error may be NULL. */
typedef struct {
    ptrdiff_t count;
    int equations; /* in each tick */
    const void *x, *y, *weight, *dt;
    void *error, *prediction, *theta;
    /* All or none. A self-tuning estimator has only the last. */
    void *noise_variance, *parameter_variance, *prediction_variance, *squared_margin;
    const void *gradient; /* for a kernel that takes one sample, if that is not x */
    void *forgetting;     /* of a self-tuning estimator, along with theta */
    double *covariance;   /* for follow() and smooth(): see covariances.h */
    /* Zeros, or for a tick that found a jump: its rows so far, and its change of theta. */
    void *jumps;
    ptrdiff_t done; /* ticks taken; after a refusal, the index of the one refused */
} host_rows;

/* Estimators that take the same rows in lanes. They have one output, and agree in size, features,
 * split, order of rows, review_phase(), and in how many ticks they lack to be settled. The rows are
 * finite. Of the health, only the count of updates advances. An overflow leaves the state infinite
 * or NaN. */
typedef struct {
    int count; /* from 1 to the number of lanes */
    void *const *blocks;
    ptrdiff_t rows;
    const void *x, *y, *weight;
    double *squares; /* gains each estimator's weighted sum of squared errors */
} host_pack;

/* One tick of plain regressors, with one output, no weight and no dt. */
typedef mfrls_status (*host_step)(void *block, const void *x, double y, double *error);

typedef struct host_backend {
    /* Each of these two fills a list, and returns its length. */
    int (*options)(const host_sizes *sizes, host_member *list);
    int (*members)(void *block, host_member *list);
    size_t (*size)(const host_sizes *sizes);
    /* Takes the values of each option in the order of options(), or NULL for its default. */
    mfrls_status (*create)(void *block, const host_sizes *sizes, const void *const *options,
                           const uint16_t *groups);
    /* Takes over other options, which create() would take, and keeps the state. */
    mfrls_status (*retune)(void *block, const void *const *options);
    /* Mends the inner pointers of a block that was copied. */
    void (*bind)(void *block);
    /* The same for a copy whose size has changed, since it now is watched, or is no longer. */
    void (*watch)(void *block, int watched);
    mfrls_status (*reset)(void *block, const void *theta);
    /* A refusal leaves the state untouched if there was one tick, and undefined otherwise. */
    mfrls_status (*run)(void *block, host_rows *rows);
    /* Takes back the tick of a run() of one tick, if nothing else has happened since. */
    void (*undo)(void *block);
    /* Needs vectors of 16 bytes or more. */
    void (*run_pack)(const host_pack *pack);
    /* A shorter way to the same bits, or NULL if this estimator has none. */
    host_step (*find_step)(const void *block);
    /* The estimate, where it lies. */
    const void *(*theta)(const void *block);
    /* Fills in prediction, prediction_variance or both, from x and perhaps weight and dt. */
    void (*predict)(const void *block, const host_rows *rows);
    /* Feeds the lags alone, and writes each tick's regressors. Tells of the first signals that
     * run() would refuse, but goes on past them. Not for a model with filters. */
    mfrls_status (*regress)(void *block, host_rows *rows, void *x);
    /* Writes the next sample's regressors, and the gradient of its prediction. */
    void (*look_ahead)(const void *block, const void *u, void *x, void *gradient);
    /* Fills in prediction from the inputs alone, and uses up the lags. */
    void (*simulate)(void *block, const host_rows *rows);
    /* See smoother.c. */
    mfrls_status (*smooth)(void *block, host_rows *rows, void *hindsight, int is_last,
                           void *workspace);
    mfrls_status (*reopen)(void *block, const void *variances);
    void (*variances)(const void *block, void *noise, void *parameters);
    void (*squared_margins)(const void *block, void *squares);
    /* See covariances.h. Both add to matrices that start as zeros. */
    void (*margin_covariances)(const void *block, double *matrices);
    mfrls_status (*follow)(const struct host_backend *backend, void *block, const host_sizes *sizes,
                           host_rows *rows);
    /* Drops what only the margins need, which leaves the state that lean firmware has. */
    void (*drop_margins)(void *block);
    /* Equal for estimators of one size whose reviews fall on the same ticks. */
    uint64_t (*review_phase)(const void *block);
    void (*covariance)(const void *block, void *covariance);
    /* By parameter. */
    void (*prior_left)(const void *block, void *left);
    int (*informed)(const void *block, int parameter);
    mfrls_health (*health)(const void *block);
    uint32_t (*jumps)(const void *block);    /* needs room for them */
    size_t (*saved_size)(const void *block); /* of the state as it is now */
    mfrls_status (*save)(const void *block, uint8_t *bytes, size_t size);
    mfrls_status (*load)(void *block, const uint8_t *bytes, size_t size);
    /* Passes finite values through one stage of a prefilter, in place. It needs no estimator. */
    void (*low_pass)(void *values, ptrdiff_t count, double time_constant, double level);
    /* Only for windows; see shared_ring.h. A copy of a block must share its ring, and release it.
     * run() needs room for its ticks, and load() and reset() a ring that they have `alone`. */
    void (*share_ring)(void *original, void *copy);
    void (*release_ring)(void *block);
    int (*make_room)(void *block, ptrdiff_t ticks, int alone);
    /* Returns their count, and unless `rows` is NULL writes x, y and the weight of each. */
    ptrdiff_t (*window_rows)(const void *block, void *rows);
} host_backend;

/* The widest vectors that kernels can use on this processor. */
static inline int host_vector_bytes(void) {
#if HOST_VECTOR_LIMIT == 32
    return __builtin_cpu_supports("avx2") ? 32 : 16;
#else
    return HOST_VECTOR_LIMIT;
#endif
}

/* The reals that smooth() needs: for its hindsight, and as workspace for a count of ticks. */
static inline ptrdiff_t host_hindsight_length(const host_sizes *sizes) {
    return (ptrdiff_t)(2 * sizes->outputs + sizes->n + 1) * sizes->n + sizes->outputs;
}

static inline ptrdiff_t host_workspace_length(const host_sizes *sizes, ptrdiff_t ticks) {
    const ptrdiff_t n = sizes->n;
    return ticks * (host_estimate_length(n, sizes->outputs) + 1) + (3 * n + sizes->outputs) * n;
}

#define HOST_STATUS_NAME(name, text) #name,

static inline const char *host_status_name(mfrls_status status) {
    static const char *const names[] = {MFRLS_STATUSES(HOST_STATUS_NAME)};
    return names[status];
}

static inline const char *host_scheme_name(int scheme) {
    static const char *const names[] = {MFRLS_SCHEMES(MFRLS_LISTED_TEXT)};
    return names[scheme];
}

extern const host_backend host_backend_float, host_backend_double;
/* These have no retune, watch, undo, run_pack, find_step, regress, look_ahead, simulate, smooth,
 * reopen, variances, review_phase, covariance, prior_left, jumps, low_pass or window. */
extern const host_backend host_tuner_float, host_tuner_double;

#endif
