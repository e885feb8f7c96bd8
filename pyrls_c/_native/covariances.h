/* How the errors of the parameters go together, for the margin of a function of several.
 *
 * Each output has a matrix of n x n doubles, in the user's order. Only its correlations count: the
 * margins give the scale. Doubles keep what float32's factors know of close correlations. */
#include "ratios.h"

/* matrix += U^-1 diag(level / D) U^-T */
static void add_covariance(const any_settings *settings, const any_state *state, const real *levels,
                           double *matrix) {
    const ptrdiff_t n = settings->sizes.n;
    real column[HOST_CAPACITY];
    for (int k = 0; k < n; k++) {
        const double variance = (double)levels[k] / (double)state->d[k];
        any_set_axis((int)n, k, column);
        any_back_substitute((int)n, state->u, k, column);
        for (int i = 0; i <= k; i++) {
            for (int j = 0; j <= k; j++) {
                matrix[settings->order[i] * n + settings->order[j]] +=
                    variance * ((double)column[i] * (double)column[j]);
            }
        }
    }
}

/* As margin_along() has it. Under drift the levels belong to the parameters, not to the rows. */
static void margin_covariances(const void *block, double *matrices) {
    const estimator *self = block;
    const any_settings *settings = &self->settings;
    const ptrdiff_t n = settings->sizes.n;
    real levels[HOST_CAPACITY];
    discounts known;
    start_ratios(settings, &self->state, &known);
    any_fill((int)n, 1, levels);
    for (int output = 0; output < settings->sizes.outputs; output++) {
        if (!(settings->features & MFRLS_WITH_DRIFT)) {
            find_levels((int)n, settings, self->state.movement, &known, output,
                        any_noise_of(settings, &self->state, output), levels);
        }
        add_covariance(settings, &self->state, levels, &matrices[output * n * n]);
        for (ptrdiff_t k = 0; k < n; k++) {
            matrices[(output * n + k) * n + k] += (double)self->state.owed[k];
        }
    }
}

/* The candidates' own, blended as theta is. */
static void tuner_margin_covariances(const void *block, double *matrix) {
    const tuner *self = block;
    const int best = any_best_candidate(&self->settings, &self->state);
    real levels[HOST_CAPACITY];
    for (int k = 0; k < any_candidate_count(&self->settings); k++) {
        const real weight = any_weight_of(&self->state, best, k);
        if (weight > 0) {
            any_fill(self->working.sizes.n, weight, levels);
            add_covariance(&self->working, &self->state.candidate[k], levels, matrix);
        }
    }
}

/* Takes the ticks one by one, and writes the matrices after each. */
static mfrls_status follow(const host_backend *backend, void *block, const host_sizes *sizes,
                           host_rows *rows) {
    const ptrdiff_t size = (ptrdiff_t)sizes->outputs * sizes->n * sizes->n;
    for (rows->done = 0; rows->done < rows->count; rows->done++) {
        host_rows tick =
            some_ticks(sizes, rows, rows->done, 1, sizes->lagged ? sizes->inputs : sizes->n);
        const mfrls_status status = backend->run(block, &tick);
        if (status != MFRLS_OK) {
            return status;
        }
        backend->margin_covariances(block, &rows->covariance[rows->done * size]);
    }
    return MFRLS_OK;
}
