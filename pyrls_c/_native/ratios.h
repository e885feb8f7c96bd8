/* discount_ratio() from one tick to the next. It takes a power of the row's factor, which costs
 * more than a small tick. That power is exp(exponent), and is kept for as long as the exponent
 * stands. */

/* By row. */
typedef struct {
    struct {
        real logarithm, exponent, left, ratio;
    } rows[HOST_CAPACITY];
} discounts;

MFRLS_INLINE void find_ratios(int n, const any_settings *settings, const any_state *state,
                              discounts *known) {
    const real ticks = any_pending(settings, state);
    const real lowest = any_lowest_exponent(state);
    for (int i = 0; i < n; i++) {
        const real exponent = any_greater(ticks * known->rows[i].logarithm, lowest);
        if (exponent != known->rows[i].exponent) {
            known->rows[i].exponent = exponent;
            known->rows[i].left = i > 0 && exponent == known->rows[i - 1].exponent
                                      ? known->rows[i - 1].left
                                      : any_exponential(exponent).kept;
        } else if (!any_has_history(state, i)) {
            continue;
        }
        known->rows[i].ratio =
            any_ratio_after(settings, state, i, settings->factor[i], ticks, known->rows[i].left);
    }
}

static void start_ratios(const any_settings *settings, const any_state *state, discounts *known) {
    for (int i = 0; i < settings->sizes.n; i++) {
        known->rows[i].logarithm = any_logarithm(settings->factor[i]);
        known->rows[i].exponent = 1; /* which none is */
        known->rows[i].left = known->rows[i].ratio = 0;
    }
    find_ratios(settings->sizes.n, settings, state, known);
}

/* The noise variance that the margins of one output take, by row. */
MFRLS_INLINE void find_levels(int n, const any_settings *settings, const real *movement,
                              const discounts *known, int output, real noise, real *levels) {
    for (int i = 0; i < n; i++) {
        levels[i] = any_level_of(settings, movement, output, i, noise * known->rows[i].ratio);
    }
}

/* squared_margin() of every parameter. `estimate` holds the arrays from theta to the noise. */
static inline void write_margins(const any_settings *settings, const any_state *estimate,
                                 const real *movement, const discounts *known, real *squares) {
    const int n = settings->sizes.n;
    real levels[HOST_CAPACITY], axis[HOST_CAPACITY];
    for (int i = 0; i < n; i++) {
        any_set_axis(n, i, axis);
        const real variance = any_variance_along(n, estimate->d, estimate->u, i, axis) +
                              any_owed_to(settings, estimate, i);
        for (int output = 0; output < settings->sizes.outputs; output++) {
            const real noise = any_noise_of(settings, estimate, output);
            find_levels(n, settings, movement, known, output, noise, levels);
            squares[output * n + settings->order[i]] = any_margin_along(
                settings, estimate, levels, i, noise * known->rows[i].ratio, variance, axis);
        }
    }
}
