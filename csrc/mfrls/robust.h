/* The robust weight. An error beyond k standard deviations gets the weight under which it would
 * just reach k. The deviation comes from a running mean of the squared errors, clipped there. */

/* The errors that the deviation needs, those that it averages over, and those before a rival. */
#define MFRLS_FEWEST_ERRORS 5
#define MFRLS_RECENT_ERRORS 50
#define MFRLS_HEAD_START 16
/* Outliers that outnumber the other errors by this many are a true change. */
#define MFRLS_LONGEST_LEAD 10
/* A rival's own start may be spoilt, so more follow it. */
#define MFRLS_MOST_RIVALS 3

/* Returns the multiplier of the equation's weight: that of its worst output.
 * `leverage` is w x' R^-1 x. */
MFRLS_INNER MFRLS_T MFRLS_(weigh_errors)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                         const MFRLS_T *y, const MFRLS_T *error, MFRLS_T weight,
                                         MFRLS_T leverage) {
    const int outputs = MFRLS_OUTS(settings);
    MFRLS_T *const count = &state->error_scale[outputs];
    MFRLS_T *const lead = count + 1;
    MFRLS_T *const has_changed = &state->readings[outputs];
    MFRLS_T *const least = has_changed + outputs;
    MFRLS_T *const most = least + outputs;
    const MFRLS_T share = 1 / (1 + leverage); /* of the error's variance that is noise */
    const MFRLS_T worth = MFRLS_(lesser)(MFRLS_SETTLING * share, 1); /* as in learn_noise() */
    /* A still y, fitted to 0.1%, says nothing of the errors in the motion that ends it. */
    const int is_still = state->error_scale[0] < MFRLS_C(1e-6) * weight * *y * *y + 2 * MFRLS_TINY;
    const MFRLS_T before = worth < 1 && is_still && has_changed[0] < 1 ? 0 : *count;
    const MFRLS_T after = MFRLS_(lesser)(before + worth, MFRLS_RECENT_ERRORS);
    const int is_known = before >= MFRLS_FEWEST_ERRORS;
    MFRLS_T squares[MFRLS_OUT_ROOM];
    MFRLS_T multiplier = 1;
    int counts = 0;
    int is_small = 1;
    for (int k = 0; k < outputs; k++) {
        MFRLS_T *const variance = &state->error_scale[k];
        const MFRLS_T square = weight * share * error[k] * error[k];
        const MFRLS_T limit = settings->robust * settings->robust * *variance + MFRLS_TINY;
        const int is_outlier = is_known && square > limit;
        const int is_far = square > 25 * limit;
        const int differs = y[k] < state->readings[k] || y[k] > state->readings[k];
        state->readings[k] = y[k];
        has_changed[k] = differs && before > 0 ? 1 : has_changed[k];
        if (is_outlier) {
            /* Past the start, a near miss may be motion after a rest, and keeps its leverage. */
            const MFRLS_T own = !is_far && before >= MFRLS_HEAD_START ? 1 : share;
            multiplier = MFRLS_(lesser)(multiplier, own * limit / (square - (1 - own) * limit));
        } else if (worth >= 1) {
            least[k] = is_known ? MFRLS_(lesser)(y[k], least[k]) : y[k];
            most[k] = is_known ? MFRLS_(greater)(y[k], most[k]) : y[k];
        }
        is_small &= square <= (MFRLS_T)(outputs + 1) * *variance;
        squares[k] = square + (MFRLS_RESOLUTION * weight * share * y[k] * y[k] + MFRLS_TINY);
        /* A sensor at rest repeats its reading, which must not shrink the deviation. But a y that
         * has never changed may be a constant by design. */
        if (is_outlier || ((differs || has_changed[k] < 1) && share * leverage > 0)) {
            /* Far ones count half, so that a fifth of the samples may be such. */
            const MFRLS_T next = !is_outlier ? squares[k] : is_far ? limit / 2 : limit;
            const int is_change = is_outlier && *lead + 1 >= MFRLS_LONGEST_LEAD;
            *variance = is_change ? square : *variance + worth / after * (next - *variance);
            counts = 1;
        }
    }
    const int passes = multiplier >= 1;
    *count = counts ? after : before;
    *lead = MFRLS_(greater)(*lead + (MFRLS_T)(passes ? -counts : 1), 0);
    *lead = *lead < MFRLS_LONGEST_LEAD ? *lead : 0;
    /* For rival.h. A row that nothing could check opens a contest, and makes the rival wait. */
    MFRLS_T *const contest = state->contest;
    if (MFRLS_RARELY(multiplier * leverage > MFRLS_SETTLING - 1 || !is_known)) {
        contest[MFRLS_RIVALS] = MFRLS_MOST_RIVALS;
        contest[MFRLS_WAIT] = MFRLS_HEAD_START;
    } else if (MFRLS_RARELY(contest[MFRLS_RIVALS] > 0)) {
        /* The rival gets only the smaller errors, until it can tell outliers itself. */
        const int is_usual = passes && (is_small || contest[MFRLS_ROWS] > 2 * MFRLS_HEAD_START);
        contest[MFRLS_SKIP] = is_usual ? contest[MFRLS_SKIP] : 1;
        contest[MFRLS_WAIT] = MFRLS_(greater)(contest[MFRLS_WAIT] - (MFRLS_T)counts, 0);
        for (int k = 0; counts && is_usual && k < outputs; k++) {
            contest[MFRLS_ROWS] += k == 0 ? 1 : 0;
            contest[MFRLS_MISFIT + k] += squares[k];
        }
    }
    return multiplier;
}
