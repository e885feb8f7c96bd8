/* Smoothing: the estimate at each tick, given the ticks after it too. Where forgetting only loses
 * information, F(R) <= R, one backward pass serves (Rauch, Tung and Striebel):
 *
 *     theta_s(t) = theta(t) + G (theta_s(t+1) - theta(t)),      G = R^-1 F(R)
 *     P_s(t)     = (I - G) R^-1 + G P_s(t+1) G'
 *
 * A tick forgets in stages, and the pass undoes them in turn. For none does G need an inverse of D,
 * which may be next to zero. Matrices here are n x n, and in the order of U's rows. */
#include "estimator.h"

/* What the later ticks say. The caller keeps it from one stretch of a log to the one before. */
typedef struct {
    real *theta;      /* in the user's order */
    real *covariance; /* P_s */
    real *ratio;      /* the last tick's discount ratios, which turn P_s into standard errors */
    real *widening;   /* as theta: a squared margin over the squared standard error */
    real *noise;      /* the variance of each output's */
} hindsight;

/* One stage: its G, its (I - G) R^-1, and room for a product. */
typedef struct {
    real *gain, *added, *product;
} stage;

MFRLS_INLINE real u_entry(ptrdiff_t n, const real *u, ptrdiff_t i, ptrdiff_t j) {
    return i < j ? u[MFRLS_AT(n, i, j)] : (real)(i == j);
}

/* Directional, with s = (1 - lambda) / (x' R x):   G = I - s x (R x)',   (I - G) R^-1 = s x x' */
static void describe_direction(ptrdiff_t n, real factor, const real *x, const any_state *before,
                               stage work) {
    real *const scaled = work.product;
    real information = 0;
    any_copy((int)n, x, scaled);
    any_multiply((int)n, before->u, scaled);
    for (ptrdiff_t i = 0; i < n; i++) {
        information += before->d[i] * scaled[i] * scaled[i];
        scaled[i] *= before->d[i];
    }
    const real share = factor * information > (sizeof(real) == sizeof(float) ? FLT_MIN : DBL_MIN)
                           ? (1 - factor) / information
                           : 0;
    for (ptrdiff_t j = 0; j < n; j++) {
        real pull = 0;
        for (ptrdiff_t k = 0; k <= j; k++) {
            pull += u_entry(n, before->u, k, j) * scaled[k];
        }
        for (ptrdiff_t i = 0; i < n; i++) {
            work.gain[i * n + j] = (real)(i == j) - share * x[i] * pull;
            work.added[i * n + j] = share * x[i] * x[j];
        }
    }
}

static void bring_within_bounds(const any_settings *settings, real *d, real *u, real *theta) {
    const any_state factors = {.d = d, .u = u};
    (void)any_project(settings, &factors, theta);
}

/* As covariances.h lays them out. The outputs share their correlations. */
static void write_covariances(const any_settings *settings, const real *covariance,
                              double *matrices) {
    const ptrdiff_t n = settings->sizes.n;
    for (ptrdiff_t first = 0; first < settings->sizes.outputs * n; first += n) {
        for (ptrdiff_t at = 0; at < n * n; at++) {
            matrices[(first + settings->order[at / n]) * n + settings->order[at % n]] =
                (double)covariance[at];
        }
    }
}

#define SIZED_TEMPLATE "smoother.h"
#define SIZED_LIMIT 4
#define MFRLS_N 0
#include SIZED_TEMPLATE
#include "each_size.h"

static void (*const backward[])(estimator *, const host_rows *, real *,
                                hindsight) = {size_0_go_back, EACH_SIZE(go_back)};

static int ends_period(const estimator *self) {
    const uint64_t count = any_active_ticks(&self->settings, &self->state);
    return any_ticks_left(&self->settings, count - 1) == 1;
}

/* The filter's own, or that of white noise while the noise is unknown. */
static void find_widening(const estimator *self, real *widening) {
    const int n = self->settings.sizes.n;
    HOST_(squared_margins)(self, widening);
    for (int at = 0; at < self->settings.sizes.outputs * n; at++) {
        const real ratio =
            widening[at] / any_parameter_variance(&self->settings, &self->state, at / n, at % n);
        widening[at] = any_is_finite(ratio) ? ratio : (real)MFRLS_MARGIN_SQUARED;
    }
}

/* At the last tick of all, hindsight is the filter's own estimate. */
static void start_hindsight(const estimator *self, hindsight smoothed) {
    const ptrdiff_t n = self->settings.sizes.n;
    any_copy(self->settings.sizes.outputs * (int)n, self->state.theta, smoothed.theta);
    find_widening(self, smoothed.widening);
    for (int i = 0; i < n; i++) {
        any_covariance_column(&self->settings, &self->state, i, &smoothed.covariance[i * n]);
        smoothed.ratio[i] = any_discount_ratio(&self->settings, &self->state, i);
    }
    for (int output = 0; output < self->settings.sizes.outputs; output++) {
        smoothed.noise[output] = any_noise_of(&self->settings, &self->state, output);
    }
}

/* Runs a stretch of plain regressors, keeping the state from before each tick in `workspace`, and
 * then goes back through it. Fills in all of `rows` but prediction_variance and forgetting. */
mfrls_status HOST_(smooth)(void *block, host_rows *rows, void *hindsight_values, int is_last,
                           void *workspace) {
    estimator *self = block;
    const host_sizes *sizes = &self->settings.sizes;
    const ptrdiff_t n = sizes->n;
    const ptrdiff_t estimates = sizes->outputs * n;
    /* From theta to the noise, and then whether the tick was taken. */
    const ptrdiff_t stored = host_estimate_length(n, sizes->outputs) + 1;
    hindsight smoothed = {.theta = hindsight_values};
    smoothed.covariance = smoothed.theta + estimates;
    smoothed.ratio = smoothed.covariance + n * n;
    smoothed.widening = smoothed.ratio + n;
    smoothed.noise = smoothed.widening + estimates;
    rows->gradient = NULL;
    for (rows->done = 0; rows->done < rows->count; rows->done++) {
        real *const before = offset(workspace, rows->done * stored);
        const uint64_t updates = self->state.health.updates;
        const uint64_t review = self->next_review;
        host_rows tick = some_ticks(sizes, rows, rows->done, 1, n);
        tick.noise_variance = NULL; /* hindsight will give it */
        memcpy(before, self->state.theta, (stored - 1) * sizeof(real));
        const mfrls_status status = take_regressors(self, &tick);
        if (status != MFRLS_OK) {
            return status;
        }
        before[stored - 1] = self->state.health.updates != updates ? 1 : 0;
        for (int k = 0; (self->settings.features & MFRLS_WITH_PREFILTER) && k < sizes->outputs;
             k++) {
            /* That of the raw errors, which the way back does not know. */
            *offset(rows->noise_variance, rows->done * sizes->outputs + k) =
                any_noise_variance(&self->settings, &self->state, k);
        }
        /* The way back reads this, before it writes the margins there. Only a review changes it
         * much. */
        real *const widening = tick.squared_margin;
        if (rows->done == 0 || (self->next_review != review && ends_period(self))) {
            find_widening(self, widening);
        } else {
            any_copy((int)estimates, widening - estimates, widening);
        }
    }
    if (is_last) {
        start_hindsight(self, smoothed);
    }
    backward[is_small(sizes) && n <= SIZED_LIMIT ? n : 0](self, rows, workspace, smoothed);
    return MFRLS_OK;
}
