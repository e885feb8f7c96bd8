/* What an estimator's errors are usually like, which a jump must stand out from.
 *
 * Errors are whitened, e - rho e_before, and so are the steps that they cause in each row of U.
 * Those steps, filtered over a short time, show what colour is left: how much more a run of usual
 * errors can explain than white noise could. */

/* Where each part of the state's `jump_test` starts. Arrays are in the user's order unless they
 * say otherwise, and go output by output. */
typedef struct {
    ptrdiff_t count;  /* of jumps */
    ptrdiff_t delay;  /* of the latest: the rows from its first to its verdict */
    ptrdiff_t sizes;  /* and its change of theta */
    ptrdiff_t paused; /* 1 in a rival's tick */
    /* What is usual. */
    ptrdiff_t seen;        /* the rows behind the means */
    ptrdiff_t correlation; /* the means of 2 e e_before and e^2 + e_before^2, then rho */
    ptrdiff_t variance;    /* of the whitened errors */
    ptrdiff_t recent;      /* the same over a short time */
    ptrdiff_t last_y, has_changed;
    ptrdiff_t steps;      /* U K of this equation, in row order */
    ptrdiff_t last_steps; /* of the one before, for a normalised error */
    ptrdiff_t filtered;   /* the filtered steps z */
    ptrdiff_t chance;     /* the variance that white noise would give z */
    ptrdiff_t colour;     /* the mean of z^2 / chance */
    /* What a test took to be usual when it opened. */
    ptrdiff_t rho, doubt, own_variance;
    ptrdiff_t noise; /* the state's noise and noise_now */
    /* The test: see jump_test.h. */
    ptrdiff_t rows;     /* in it, or 0 if none is open */
    ptrdiff_t opened;   /* the stamp of its first row, or -1 until that tick is over */
    ptrdiff_t passed;   /* 1 if the last row was passed over as a spike */
    ptrdiff_t last_row; /* before whitening */
    ptrdiff_t lacking;  /* G, column by column, each in row order */
    ptrdiff_t squares,
        largest;       /* the sum and the largest of its squared errors, before whitening */
    ptrdiff_t factors; /* D and then U of its rows */
    ptrdiff_t copy;    /* room for those during a verdict; otherwise zeros */
} MFRLS_(jump_places);

MFRLS_INLINE MFRLS_(jump_places) MFRLS_(jump_places_of)(const MFRLS_SETTINGS *settings) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const ptrdiff_t outputs = MFRLS_OUTS(settings);
    MFRLS_(jump_places) at;
    at.count = 0;
    at.delay = 1;
    at.sizes = 2;
    at.paused = at.sizes + outputs * n;
    at.seen = at.paused + 1;
    at.correlation = at.seen + 1;
    at.variance = at.correlation + 3;
    at.recent = at.variance + outputs;
    at.last_y = at.recent + outputs;
    at.has_changed = at.last_y + outputs;
    at.steps = at.has_changed + outputs;
    at.last_steps = at.steps + n;
    at.filtered = at.last_steps + n;
    at.chance = at.filtered + outputs * n;
    at.colour = at.chance + n;
    at.rho = at.colour + outputs * n;
    at.doubt = at.rho + 1;
    at.own_variance = at.doubt + 1;
    at.noise = at.own_variance + outputs;
    at.rows = at.noise + 2 * (outputs + 1);
    at.opened = at.rows + 1;
    at.passed = at.opened + 1;
    at.last_row = at.passed + 1;
    at.lacking = at.last_row + n + outputs;
    at.squares = at.lacking + n * n;
    at.largest = at.squares + outputs;
    at.factors = at.largest + outputs;
    at.copy = at.factors + MFRLS_PAIRS(n + outputs + 1);
    return at;
}

/* In rows: the short time, and the memory of the means. */
#define MFRLS_SHORT_TIME 20
#define MFRLS_USUAL_MEMORY 1000
/* The rows before which nothing is unusual. */
#define MFRLS_FEWEST_USUAL 8
/* After this many rows, a test still takes twice the colour that they show. */
#define MFRLS_YOUTH 100
/* The means take each error as three deviations at most. */
#define MFRLS_CLIP 9

/* An equation's errors, each over the root of 1 / w + x' R^-1 x. */
typedef struct {
    const MFRLS_T *errors, *before, *whitened;
    MFRLS_T root;  /* the scale that they were given */
    MFRLS_T worth; /* as in learn_noise() */
} MFRLS_(scaled_errors);

/* The variance follows the whitened error of one output. Returns that error in deviations. */
MFRLS_INLINE MFRLS_T MFRLS_(learn_variance)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                            const MFRLS_T *x, MFRLS_T y, int output,
                                            const MFRLS_(scaled_errors) * scaled, MFRLS_T share) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    MFRLS_T *const own = &state->jump_test[output];
    const MFRLS_T error = scaled->whitened[output];
    /* Exact data still have their rounding as noise. */
    MFRLS_T square = error * error + MFRLS_TINY;
    for (int k = 0; k < n; k++) {
        const MFRLS_T rounding =
            MFRLS_ROUNDING * scaled->root * x[k] * state->theta[output * n + k];
        square += rounding * rounding;
    }
    /* A lone spike says nothing of the noise. It takes two large errors in a row. */
    const MFRLS_T now = scaled->errors[output], before = scaled->before[output];
    const MFRLS_T lasting = MFRLS_(lesser)(now * now, before * before);
    const MFRLS_T usual = MFRLS_(greater)(own[at.variance], own[at.recent]);
    if (state->jump_test[at.seen] > MFRLS_FEWEST_USUAL) {
        square = MFRLS_(lesser)(square, MFRLS_CLIP * MFRLS_(greater)(usual, lasting) + MFRLS_TINY);
    }
#if MFRLS_HAS(MFRLS_WITH_ROBUST) /* which knows how long a run of spikes may be */
    if (MFRLS_USES(settings, MFRLS_WITH_ROBUST)) {
        square = MFRLS_(lesser)(square, MFRLS_CLIP * state->error_scale[output] + MFRLS_TINY);
    }
#endif
    /* A sensor at rest repeats its reading, which must not shrink the variance. But a y that has
     * never changed may be a constant by design. */
    if (y < own[at.last_y] || y > own[at.last_y]) {
        own[at.has_changed] = share < 1 ? 1 : 0;
    } else if (own[at.has_changed] > 0) {
        square = MFRLS_(greater)(square, own[at.variance]);
    }
    own[at.last_y] = y;
    own[at.recent] += MFRLS_(greater)(share, scaled->worth * MFRLS_C(1.0 / MFRLS_SHORT_TIME)) *
                      (square - own[at.recent]);
    /* Staying near the recent variance, it follows a rise of the noise and sheds a bad start. */
    const MFRLS_T limit = MFRLS_CLIP * MFRLS_(greater)(own[at.variance], own[at.recent] / 16);
    own[at.variance] += share * (MFRLS_(lesser)(square, limit) - own[at.variance]);
    own[at.variance] = MFRLS_(lesser)(own[at.variance], 16 * own[at.recent]);
    return error /
           MFRLS_(square_root)(MFRLS_(greater)(own[at.variance], error * error / MFRLS_CLIP));
}

/* rho is the errors' correlation from one row to the next, by Burg's ratio. Few independent rows
 * make that too low, so it is raised by as much. */
MFRLS_INLINE void MFRLS_(learn_correlation)(const MFRLS_SETTINGS *settings, MFRLS_T *test,
                                            const MFRLS_(scaled_errors) * scaled, MFRLS_T share) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    MFRLS_T *const means = &test[at.correlation];
    MFRLS_T products = 0, squares = 0;
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        const MFRLS_T now = scaled->errors[output], before = scaled->before[output];
        const MFRLS_T both = now * now + before * before;
        const MFRLS_T usual = test[at.variance + output] / (1 - means[2] * means[2]);
        const MFRLS_T size = MFRLS_(greater)(usual, both / MFRLS_CLIP) + MFRLS_SMALLEST;
        products += 2 * now * before / size;
        squares += both / size;
    }
    means[0] += share * (products - means[0]);
    means[1] += share * (squares - means[1]);
    const MFRLS_T rho = MFRLS_(greater)(means[0] / (means[1] + MFRLS_TINY), 0);
    const MFRLS_T independent = test[at.seen] * (1 - rho);
    means[2] = MFRLS_(lesser)(rho + (1 - rho) * rho * 10 / (10 + MFRLS_(greater)(independent, 0)),
                              1 - MFRLS_C(1.0 / MFRLS_USUAL_MEMORY));
}

/* With the whitened step s of each row of U, and the whitened error e in deviations:
 *     z <- (1 - 1 / 20) z + s e,      chance <- (1 - 1 / 20)^2 chance + s^2 */
MFRLS_API void MFRLS_(learn_usual)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   const MFRLS_T *x, const MFRLS_T *y,
                                   const MFRLS_(scaled_errors) * scaled) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const MFRLS_T kept = 1 - MFRLS_C(1.0 / MFRLS_SHORT_TIME);
    MFRLS_T *const test = state->jump_test;
    MFRLS_T deviations[MFRLS_OUT_ROOM];
    test[at.seen] = MFRLS_(lesser)(test[at.seen] + scaled->worth, MFRLS_USUAL_MEMORY);
    const MFRLS_T share = scaled->worth / test[at.seen];
    for (int output = 0; output < outputs; output++) {
        deviations[output] =
            MFRLS_(learn_variance)(settings, state, x, y[output], output, scaled, share);
    }
    MFRLS_(learn_correlation)(settings, test, scaled, share);
    for (int i = 0; i < n; i++) {
        MFRLS_T *const own = &test[(int)settings->order[i]];
        const MFRLS_T raw = scaled->worth * test[at.steps + i] / scaled->root;
        const MFRLS_T step = raw - test[at.rho] * own[at.last_steps];
        own[at.last_steps] = raw;
        /* The tiny terms keep a rest from ending among the slow subnormal numbers. */
        own[at.chance] = kept * kept * own[at.chance] + step * step + MFRLS_SMALLEST;
        /* A row that takes next to no step has nothing new to show. */
        const MFRLS_T news = share * MFRLS_(lesser)(100 * step * step / own[at.chance], 1);
        for (ptrdiff_t k = 0; k < outputs; k++) {
            const MFRLS_T z = kept * own[at.filtered + k * n] + step * deviations[k] + MFRLS_TINY;
            own[at.filtered + k * n] = z;
            own[at.colour + k * n] += news * (z / own[at.chance] * z - own[at.colour + k * n]);
        }
    }
}

/* Fixes what a test takes to be usual, before a jump can change it. Its `doubt` is the largest
 * colour, and more in youth. */
MFRLS_INLINE void MFRLS_(fix_usual)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    const MFRLS_(jump_places) at = MFRLS_(jump_places_of)(settings);
    const int outputs = MFRLS_OUTS(settings);
    MFRLS_T *const test = state->jump_test;
    MFRLS_T colour = 1;
    for (int k = 0; k < outputs * MFRLS_DIM(settings); k++) {
        colour = MFRLS_(greater)(colour, test[at.colour + k]);
    }
    test[at.doubt] = colour * (1 + MFRLS_YOUTH / (test[at.seen] + 1));
    test[at.rho] = test[at.correlation + 2];
    for (int k = 0; k < outputs; k++) {
        test[at.own_variance + k] = MFRLS_(greater)(test[at.variance + k], test[at.recent + k]);
    }
    MFRLS_(copy)(outputs + 1, state->noise, &test[at.noise]);
#if MFRLS_HAS(MFRLS_WITH_NOISE_MEMORY)
    MFRLS_(copy)(outputs + 1, state->noise_now, &test[at.noise + outputs + 1]);
#endif
}
