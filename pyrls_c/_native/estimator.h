/* The core for any size in one precision, HOST_REAL, and the block that holds an estimator.
 * setup.py compiles each source file once for each precision. */
#include "host.h"

#include <string.h>

#ifndef HOST_REAL
#define HOST_REAL double
#endif
/* The name of what one file shares with others of its precision. */
#define HOST_(name) MFRLS_JOIN(name, HOST_REAL)
#define SIZED_NAME MFRLS_JOIN(size, MFRLS_N)

typedef HOST_REAL real;
#define HOST_PICK MFRLS_JOIN(MFRLS_PICK, HOST_REAL)
/* No sum of an estimator's values overflows while each is below this. */
#define FAR_FROM_OVERFLOW (HOST_PICK(FLT_MAX, DBL_MAX) / 65536)

#define HOST_TYPES any
#define HOST_NUMBER real
#define HOST_ROOM HOST_CAPACITY
#define MFRLS_NAME any
#define MFRLS_N 0
#define MFRLS_FEATURES HOST_FEATURES
#include "open.h"
#include "mfrls/core.h"
#include "mfrls/tuner.h"
#include "mfrls/tuner_store.h"
#include "mfrls/end.h"

#include "ages.h"

typedef struct estimator estimator;
typedef struct shared_ring shared_ring;

/* Takes ticks of plain regressors under the given settings, filling error, prediction and theta.
 * A refusal spoils the state. */
typedef mfrls_status kernel(estimator *self, const any_settings *settings, host_rows *rows);
/* The same under its own settings, with uncertainty too. */
typedef mfrls_status tick_loop(estimator *self, host_rows *rows);

/* The arrays that the structs point to follow in the same block. */
struct estimator {
    any_settings settings;
    any_state state;
    any_settings stretched; /* for ticks of duration `stretched_dt` */
    real stretched_dt;
    any_state spare;
    /* The fastest for these settings: see choice.h. `step` and `in_batches` may be NULL. */
    kernel *for_one_equation, *for_equations;
    host_step step;
    tick_loop *tick_by_tick, *in_batches;
    /* No review falls before this count of updates. 0 is always safe. */
    uint64_t next_review;
    ptrdiff_t spared;  /* the reals that `spare` holds, to take back a lone tick */
    real *recent;      /* a ring of the latest samples, each [x, y, error] */
    uint64_t recorded; /* samples that have entered it */
    /* Of a window. */
    shared_ring *ring;
    uint64_t claims;
    uint64_t age, spare_age; /* see ages.h */
};

typedef struct {
    any_tuner_settings settings;
    any_tuner_state state;
    any_settings working;
    any_state spare;
} tuner;

/* What forgets by scaling D alone. */
#define NESTED_FEATURES (MFRLS_WITH_NESTED | MFRLS_WITH_DIFFUSE)
#define BATCH_FEATURES (NESTED_FEATURES | MFRLS_WITH_CAP | MFRLS_WITH_ROBUST)
#define TUNER_LANE_FEATURES (MFRLS_WITH_DRIFT | MFRLS_WITH_DIFFUSE)
#define LARGEST_UNROLLED 8

/* The unrolled kernels for some features, from size 1 up. NULL where there is none. */
typedef struct {
    uint32_t features;
    kernel *run[LARGEST_UNROLLED];
    host_step step[LARGEST_UNROLLED];
} family;

extern const family HOST_(nested_family), HOST_(two_group_family), HOST_(drift_family),
    HOST_(full_family);
/* By size, or NULL. The first is for any. */
extern tick_loop *const HOST_(tick_loops)[LARGEST_UNROLLED + 1];

/* See backend.c. */
void HOST_(run_rival)(estimator *self, const any_settings *settings, const any_samples *samples);
void HOST_(judge_test)(estimator *self, const host_rows *rows);

/* See reviews.c. */
void HOST_(review)(estimator *self, const any_state *estimate);
void HOST_(squared_margins)(const void *block, void *squares);

mfrls_status HOST_(smooth)(void *block, host_rows *rows, void *hindsight_values, int is_last,
                           void *workspace);

/* What vectors/ compiles for each width, in bytes. */
#define VECTOR_NAME(name, bytes) HOST_(MFRLS_JOIN(name, bytes))
#define DECLARE_FOR_EACH_WIDTH(type, name) extern type VECTOR_NAME(name, 16), VECTOR_NAME(name, 32)
#if HOST_VECTOR_LIMIT == 32
#define FOR_WIDTH(name, bytes) ((bytes) == 32 ? VECTOR_NAME(name, 32) : VECTOR_NAME(name, 16))
#elif HOST_VECTOR_LIMIT == 16
#define FOR_WIDTH(name, bytes) VECTOR_NAME(name, 16)
#else
#define FOR_WIDTH(name, bytes) NULL
#endif

typedef void bank_kernel(const host_pack *pack);
/* Takes ticks from rows->done on, and stops before one that needs the core's own tuner_tick(). */
typedef void tuner_kernel(tuner *self, host_rows *rows);
/* The core's review(). */
typedef void review_kernel(const any_settings *, const any_state *, real *, uint64_t);

DECLARE_FOR_EACH_WIDTH(kernel, wide_kernel);
DECLARE_FOR_EACH_WIDTH(review_kernel, wide_review);
DECLARE_FOR_EACH_WIDTH(kernel, window_kernel);
DECLARE_FOR_EACH_WIDTH(tick_loop, run_batches);
DECLARE_FOR_EACH_WIDTH(bank_kernel, run_pack);
DECLARE_FOR_EACH_WIDTH(tuner_kernel, run_candidates);

/* For a line of the state's table: points that array of `state` into `values`, which `ends` lays
 * out. */
#define POINT_ARRAY(name, length, feature, ...)                                                    \
    MFRLS_IF_##feature(state->name = values + (ends.name - MFRLS_AT_LEAST_ONE(length));, )

/* Seeing that the arrays lie end to end, the compiler knows that they do not overlap. */
MFRLS_INLINE void point_state(any_state *state, real *values, ptrdiff_t n, ptrdiff_t outputs,
                              const host_sizes *sizes) {
    const host_ends ends = host_layout(n, outputs, sizes->lags, sizes->filters, sizes->jumps);
    MFRLS_STATE_TABLE(POINT_ARRAY, n, outputs, sizes->lags, sizes->filters, sizes->jumps)
}

static inline ptrdiff_t state_length(const host_sizes *sizes) {
    return host_layout(sizes->n, sizes->outputs, sizes->lags, sizes->filters, sizes->jumps).all;
}

/* Whether what is unrolled for a size may be used. */
static inline int is_small(const host_sizes *sizes) {
    return sizes->vector_bytes > 0 && sizes->outputs == 1 && sizes->n <= LARGEST_UNROLLED;
}

static inline real *offset(const void *values, ptrdiff_t by) {
    return values ? (real *)values + by : NULL;
}

/* `count` of the ticks, from tick t on. `width` is that of a row of x. */
MFRLS_INLINE host_rows some_ticks(const host_sizes *sizes, const host_rows *rows, ptrdiff_t t,
                                  ptrdiff_t count, ptrdiff_t width) {
    const ptrdiff_t outputs = sizes->outputs;
    const ptrdiff_t first = t * rows->equations;
    return (host_rows){
        .count = count,
        .equations = rows->equations,
        .x = offset(rows->x, first * width),
        .y = offset(rows->y, first * outputs),
        .weight = offset(rows->weight, first),
        .dt = offset(rows->dt, t),
        .error = offset(rows->error, first * outputs),
        .prediction = offset(rows->prediction, first * outputs),
        .theta = offset(rows->theta, t * outputs * sizes->n),
        .noise_variance = offset(rows->noise_variance, t * outputs),
        .parameter_variance = offset(rows->parameter_variance, t * outputs * sizes->n),
        .prediction_variance = offset(rows->prediction_variance, first * outputs),
        .squared_margin = offset(rows->squared_margin, t * outputs * sizes->n),
        .jumps = offset(rows->jumps, t * (1 + outputs * sizes->n)),
    };
}

static inline void predict_row(const any_settings *settings, const real *theta, const real *x,
                               real *out) {
    for (ptrdiff_t output = 0; output < settings->sizes.outputs; output++) {
        out[output] = any_dot(settings->sizes.n, x, theta + output * settings->sizes.n);
    }
}

/* After tick t was taken. Every kernel leaves the rival to the core's general code. */
MFRLS_INLINE void run_rival(estimator *self, const any_settings *settings, const host_rows *rows,
                            ptrdiff_t t) {
    if (any_has_rival(settings, &self->state)) {
        const host_rows tick = some_ticks(&settings->sizes, rows, t, 1, settings->sizes.n);
        const any_samples samples = {
            tick.equations, tick.x,      rows->gradient ? rows->gradient : tick.x,
            tick.y,         tick.weight, NULL};
        HOST_(run_rival)(self, settings, &samples);
    }
}

/* Logs mostly repeat one dt, so the last stretched settings are kept. */
static inline mfrls_status settings_for(estimator *self, const real *dt,
                                        const any_settings **settings) {
    *settings = &self->settings;
    if (!dt || any_is_nominal(*dt)) {
        return MFRLS_OK;
    }
    if (*dt != self->stretched_dt) {
        const mfrls_status status = any_stretch(&self->settings, *dt, &self->stretched);
        if (status != MFRLS_OK) {
            return status;
        }
        self->stretched_dt = *dt;
    }
    *settings = &self->stretched;
    return MFRLS_OK;
}

static inline ptrdiff_t ticks_until_review(const estimator *self) {
    const uint64_t updates = self->state.health.updates;
    return self->next_review > updates ? (ptrdiff_t)(self->next_review - updates) : 1;
}

/* After a tick that was taken, and not idle. */
MFRLS_INLINE void review_if_due(estimator *self) {
    if (MFRLS_RARELY(self->state.health.updates >= self->next_review)) {
        HOST_(review)(self, &self->state);
    }
}

/* Plain ticks, of which only the last can be due for a review. */
MFRLS_INLINE mfrls_status take_until_review(estimator *self, host_rows *rows) {
    kernel *const run = rows->equations == 1 ? self->for_one_equation : self->for_equations;
    const uint64_t updates = self->state.health.updates;
    const mfrls_status status = run(self, &self->settings, rows);
    if (status == MFRLS_OK && self->state.health.updates != updates) {
        review_if_due(self);
    }
    return status;
}

/* Ticks of plain regressors, one after another. */
static inline mfrls_status take_in_turn(estimator *self, host_rows *rows) {
    const host_sizes *sizes = &self->settings.sizes;
    if (sizes->window && !rows->noise_variance) {
        return self->for_one_equation(self, &self->settings, rows);
    }
    if (rows->dt || rows->noise_variance) {
        return self->tick_by_tick(self, rows);
    }
    if (rows->count <= ticks_until_review(self)) {
        return take_until_review(self, rows);
    }
    mfrls_status status = MFRLS_OK;
    for (rows->done = 0; status == MFRLS_OK && rows->done < rows->count;) {
        const ptrdiff_t left = rows->count - rows->done;
        const ptrdiff_t most = ticks_until_review(self);
        host_rows ticks = some_ticks(sizes, rows, rows->done, left < most ? left : most, sizes->n);
        status = take_until_review(self, &ticks);
        rows->done += ticks.done;
    }
    return status;
}

/* Ticks of plain regressors, by the fastest way that they allow. */
static inline mfrls_status take_regressors(estimator *self, host_rows *rows) {
    if (self->in_batches && rows->count > 1 && rows->equations == 1 && !rows->dt) {
        return self->in_batches(self, rows);
    }
    return take_in_turn(self, rows);
}

/* Keeps a sample that was learned, if the estimator is watched. */
MFRLS_INLINE void remember(estimator *self, int n, int outputs, const real *x, const real *y,
                           const real *error) {
    if (self->recent && !any_is_nan(error[0])) {
        real *row = self->recent + self->recorded++ % HOST_RECENT * (size_t)(n + 2 * outputs);
        memcpy(row, x, n * sizeof *row);
        memcpy(row + n, y, outputs * sizeof *row);
        memcpy(row + n + outputs, error, outputs * sizeof *row);
    }
}

/* After a tuner's tick t. */
MFRLS_INLINE void write_tuner_history(const tuner *self, const host_rows *rows, ptrdiff_t t,
                                      real prediction) {
    const int n = self->working.sizes.n;
    if (rows->prediction) {
        *offset(rows->prediction, t) = prediction;
    }
    for (int i = 0; rows->theta && rows->forgetting && i < n; i++) {
        *offset(rows->theta, t * n + i) = self->state.theta[i];
        *offset(rows->forgetting, t * n + i) = self->state.forgetting[i];
    }
}
