/* The robust weight. An error beyond k standard deviations gets the weight under which it would
 * just reach k. The deviation is Huber's: a running mean of the squared errors, each clipped. */

/* The errors that the deviation needs, and those that it averages over. */
#define MFRLS_FEWEST_ERRORS 5
#define MFRLS_RECENT_ERRORS 16
/* They are clipped at 1.5 deviations, squared, which leaves this share of a normal variance. A
 * third of them may then be outliers. */
#define MFRLS_CLIP MFRLS_C(2.25)
#define MFRLS_CLIPPED_SHARE MFRLS_C(0.7785)
/* Outliers that outnumber the other errors by this many are a true change. */
#define MFRLS_LONGEST_LEAD 10

/* The parts of the state's `contest`, which rival.h explains. */
typedef struct {
    MFRLS_T *misfit;  /* by output: the sum of the squared errors that were entered */
    MFRLS_T *rows;    /* their count, from 1; 0 while there is no contest */
    MFRLS_T *wait;    /* rows until the rival starts */
    MFRLS_T *skip;    /* 1 if it must pass over this tick */
    MFRLS_T *settled; /* rows so far that have settled a parameter, up to N */
} MFRLS_(contest);

MFRLS_INNER MFRLS_(contest) MFRLS_(contest_of)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state) {
    MFRLS_T *const counts = &state->contest[MFRLS_OUTS(settings)];
    const MFRLS_(contest) contest = {state->contest, counts, counts + 1, counts + 2, counts + 3};
    return contest;
}

/* Enters a row in the contest. One that nothing could check opens it, and makes the rival wait. */
MFRLS_INNER void MFRLS_(enter_row)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                   const MFRLS_T *squares, int unchecked, int counts, int usual) {
    const MFRLS_(contest) contest = MFRLS_(contest_of)(settings, state);
    const int entered = counts && (usual || unchecked || *contest.wait > 0);
    for (int output = 0; output < MFRLS_OUTS(settings); output++) {
        /* The longer the past that a rival would discard, the better it must be. */
        const MFRLS_T earlier = *contest.rows > 0 ? contest.misfit[output] : -state->noise[output];
        contest.misfit[output] = earlier + (entered ? squares[output] : 0);
    }
    *contest.rows = MFRLS_(greater)(*contest.rows, 1) + (entered ? 1 : 0);
    *contest.wait =
        unchecked ? MFRLS_RECENT_ERRORS : MFRLS_(greater)(*contest.wait - (entered ? 1 : 0), 0);
    *contest.skip = usual ? *contest.skip : 1;
}

/* Whether y is news. A sensor at rest repeats its reading, whose errors would shrink the deviation
 * to nothing. But a target that has never changed may be a constant by design. */
MFRLS_INNER int MFRLS_(is_news)(MFRLS_T y, MFRLS_T *last, MFRLS_T *has_changed, int is_first) {
    const int differs = y < *last || y > *last;
    *has_changed = differs && !is_first ? 1 : *has_changed;
    *last = y;
    return differs || *has_changed < 1;
}

/* Returns the multiplier of the equation's weight: that of its worst output.
 * `leverage` is w x' R^-1 x. */
MFRLS_INNER MFRLS_T MFRLS_(weigh_errors)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                         const MFRLS_T *y, const MFRLS_T *error, MFRLS_T weight,
                                         MFRLS_T leverage) {
    const int outputs = MFRLS_OUTS(settings);
    const MFRLS_(contest) contest = MFRLS_(contest_of)(settings, state);
    MFRLS_T *const count = &state->error_scale[outputs];
    MFRLS_T *const lead = count + 1;
    const MFRLS_T share = 1 / (1 + leverage); /* of the error's variance that is noise */
    const MFRLS_T averaged = MFRLS_(lesser)(*count + 1, MFRLS_RECENT_ERRORS);
    const int known = *count >= MFRLS_FEWEST_ERRORS;
    const int settles =
        leverage > MFRLS_SETTLING_LEVERAGE && *contest.settled < (MFRLS_T)MFRLS_DIM(settings);
    MFRLS_T squares[MFRLS_OUT_ROOM];
    MFRLS_T multiplier = 1;
    int counts = 0;
    int usual = 1;
    for (int k = 0; k < outputs; k++) {
        MFRLS_T *const variance = &state->error_scale[k];
        const MFRLS_T square = weight * share * error[k] * error[k];
        const MFRLS_T limit = settings->robust * settings->robust * *variance + MFRLS_TINY;
        const int is_outlier = known && square > limit;
        const int is_news =
            MFRLS_(is_news)(y[k], &state->readings[k], &state->readings[outputs + k], *count < 1);
        if (is_outlier) {
            multiplier = MFRLS_(lesser)(multiplier, share * limit / (square - (1 - share) * limit));
        }
        usual &= !is_outlier && square <= (MFRLS_CLIP + (MFRLS_T)(outputs - 1)) * *variance;
        /* No error is known to be less than what the precision resolves of y. */
        squares[k] = square + (MFRLS_RESOLUTION * weight * share * y[k] * y[k] + MFRLS_TINY);
        if (is_outlier || (is_news && leverage > 0 && !settles)) {
            const MFRLS_T clipped = MFRLS_(lesser)(squares[k], MFRLS_CLIP * *variance);
            *variance += ((known ? clipped / MFRLS_CLIPPED_SHARE : squares[k]) - *variance) / averaged;
            *variance = is_outlier && *lead + 1 >= MFRLS_LONGEST_LEAD ? square : *variance;
            counts = 1;
        }
    }
    const int accepted = multiplier >= 1;
    if (counts) {
        *count = averaged;
        *lead = accepted ? MFRLS_(greater)(*lead - 1, 0) : *lead + 1 < MFRLS_LONGEST_LEAD ? *lead + 1 : 0;
    }
    const int unchecked = accepted && (settles || !known);
    if (MFRLS_RARELY(unchecked || *contest.rows > 0)) {
        *contest.settled += accepted && settles ? 1 : 0;
        MFRLS_(enter_row)(settings, state, squares, unchecked, counts && accepted, usual);
    }
    return multiplier;
}

MFRLS_INNER MFRLS_T MFRLS_(robust_weight)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                          const MFRLS_T *x, const MFRLS_T *y, const MFRLS_T *error,
                                          MFRLS_T weight, mfrls_health *events) {
    MFRLS_T row[MFRLS_ROOM];
    MFRLS_(to_rows)(settings, x, row);
    const MFRLS_T leverage =
        weight * MFRLS_(variance_along)(MFRLS_DIM(settings), state->d, state->u, 0, row);
    const MFRLS_T multiplier = MFRLS_(weigh_errors)(settings, state, y, error, weight, leverage);
    events->outliers += multiplier < 1 ? 1U : 0U;
    return multiplier;
}

#undef MFRLS_FEWEST_ERRORS
#undef MFRLS_CLIP
#undef MFRLS_CLIPPED_SHARE
#undef MFRLS_LONGEST_LEAD
