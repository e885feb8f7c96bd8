/* The evidence behind the margins: how far the estimate has moved, against how far noise of unit
 * variance would move it. An estimate that wanders or trends is that much less certain.
 *
 * Ticks keep no account. After each period of them, a review reads the steps off theta. It follows
 * one coordinate for each row of U: entry i of U theta, whose information is D_i. Under drift the
 * rows are not sorted by speed, and a fast one would hide a slow one. There it follows the
 * parameters themselves, whose information is 1 / (R^-1)_ii.
 *
 * A coordinate that learns for many periods is watched all the time. One that forgets within a
 * period would be blamed for changes that it has long since followed. So it is watched only through
 * a window of about its memory, which ends with the period. */

/* Where each part of the state's `movement` starts. Arrays are in the user's order, and those from
 * `last` on go output by output. Pairs have the long horizon first, and then the short one. */
typedef struct {
    ptrdiff_t idle;        /* ticks that neither forgot nor learned, which do not count */
    ptrdiff_t overtime;    /* in this period: the sum of dt - 1 */
    ptrdiff_t lost;        /* and the shares of D that the settings do not account for */
    ptrdiff_t window;      /* in ticks, or 0 for all the time */
    ptrdiff_t information; /* at the last review, or when the window opened */
    ptrdiff_t evidence;    /* the information gained, which fades over MFRLS_SPAN memories */
    ptrdiff_t chance[2];   /* the variance that unit noise would give `moved` */
    ptrdiff_t last;        /* theta at the last review */
    ptrdiff_t moved[2];    /* the sum of the steps within a horizon */
    ptrdiff_t shown[2];    /* the mean of moved^2 / chance: the noise variance that they show */
    ptrdiff_t errors;      /* the same mean of the errors' variance */
    ptrdiff_t level;       /* the noise variance that the margins take */
} MFRLS_(ledger);

MFRLS_INLINE MFRLS_(ledger) MFRLS_(ledger_of)(const MFRLS_SETTINGS *settings) {
    const ptrdiff_t n = MFRLS_DIM(settings);
    const ptrdiff_t all = n * MFRLS_OUTS(settings);
    MFRLS_(ledger) at;
    at.idle = 0;
    at.overtime = 1;
    at.lost = 2;
    at.window = 3;
    at.information = at.window + n;
    at.evidence = at.information + n;
    at.chance[0] = at.evidence + n;
    at.chance[1] = at.chance[0] + n;
    at.last = at.chance[1] + n;
    at.moved[0] = at.last + all;
    at.moved[1] = at.moved[0] + all;
    at.shown[0] = at.moved[1] + all;
    at.shown[1] = at.shown[0] + all;
    at.errors = at.shown[1] + all;
    at.level = at.errors + all;
    return at;
}

/* Evidence spans this many memories. The long horizon is a quarter of the evidence, and the short
 * one a quarter of that: enough independent stretches to average, each as long as can be. */
#define MFRLS_SPAN 3
#define MFRLS_HORIZONS 4
#define MFRLS_SHORTEST_WINDOW 4U

/* The ticks in the period that follows `count` of them: a power of two, at most an eighth of those
 * so far. Its limits grow with N, so that reviews stay a small part of the work. */
MFRLS_INLINE uint32_t MFRLS_(period_after)(const MFRLS_SETTINGS *settings, uint64_t count) {
    const uint32_t n = (uint32_t)MFRLS_DIM(settings);
    uint32_t period = 128U;
    while (period < 8U * n) {
        period *= 2U;
    }
    while (count / 8U < period && period > 8U && period >= 2U * n) {
        period /= 2U;
    }
    return period;
}

/* The ticks of that period that are still to come. */
MFRLS_INLINE uint32_t MFRLS_(ticks_left)(const MFRLS_SETTINGS *settings, uint64_t count) {
    const uint32_t period = MFRLS_(period_after)(settings, count);
    return period - ((uint32_t)count & (period - 1U));
}

/* The information about the coordinate of row i. */
MFRLS_INLINE MFRLS_T MFRLS_(information_of)(const MFRLS_SETTINGS *settings,
                                            const MFRLS_STATE *state, int i) {
    MFRLS_T axis[MFRLS_ROOM];
    if (!MFRLS_USES(settings, MFRLS_WITH_DRIFT)) {
        return state->d[i];
    }
    MFRLS_(set_axis)(MFRLS_DIM(settings), i, axis);
    return 1 / MFRLS_AXIS_VARIANCE(settings, state, MFRLS_DIM(settings), i, axis);
}

/* How far that coordinate has moved since `last`, for the output that starts at `first`. */
MFRLS_INLINE MFRLS_T MFRLS_(step_of)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                     const MFRLS_T *last, int first, int i) {
    const int n = MFRLS_DIM(settings);
    int entry = first + (int)settings->order[i];
    MFRLS_T step = state->theta[entry] - last[entry];
    for (int j = i + 1; j < n && !MFRLS_USES(settings, MFRLS_WITH_DRIFT); j++) {
        entry = first + (int)settings->order[j];
        step = step + state->u[MFRLS_AT(n, i, j)] * (state->theta[entry] - last[entry]);
    }
    return step;
}

/* The value, or 0 if it has overflowed: a wild state must not spoil the ledger for good. */
MFRLS_INLINE MFRLS_T MFRLS_(tamed)(MFRLS_T value) {
    return MFRLS_(if_below)(MFRLS_(greater)(value, -value), MFRLS_(splat)(MFRLS_LARGEST / 64),
                            value, MFRLS_(splat)(0));
}

/* Opens the windows that are `left` ticks long. */
MFRLS_INLINE void MFRLS_(open_windows)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                       MFRLS_T *movement, uint32_t left) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int n = MFRLS_DIM(settings);
    const MFRLS_T one = MFRLS_(splat)(1);
    for (int i = 0; i < n; i++) {
        const int k = (int)settings->order[i];
        const MFRLS_T gap = movement[at.window + k] - (MFRLS_REAL)left;
        const MFRLS_T miss = gap * gap;
        if (MFRLS_(any_below)(miss, one)) {
            const MFRLS_T now = MFRLS_(tamed)(MFRLS_(information_of)(settings, state, i));
            movement[at.information + k] =
                MFRLS_(if_below)(miss, one, now, movement[at.information + k]);
            for (int h = 0; h < 2; h++) {
                movement[at.chance[h] + k] =
                    MFRLS_(if_below)(miss, one, MFRLS_(splat)(0), movement[at.chance[h] + k]);
            }
            for (int entry = k; entry < MFRLS_OUTS(settings) * n; entry += n) {
                /* The review adds the step of the whole period. */
                const MFRLS_T owed = MFRLS_(tamed)(
                    -MFRLS_(step_of)(settings, state, &movement[at.last], entry - k, i));
                movement[at.moved[0] + entry] =
                    MFRLS_(if_below)(miss, one, owed, movement[at.moved[0] + entry]);
                movement[at.moved[1] + entry] =
                    MFRLS_(if_below)(miss, one, owed, movement[at.moved[1] + entry]);
            }
        }
    }
}

/* What one review adds to what is known of a coordinate. */
typedef struct {
    MFRLS_T chance; /* the variance that unit noise would give its step */
    MFRLS_T share;  /* of all its evidence */
    MFRLS_T clear;  /* 1 for a step that shows the noise, and 0 for one that settles an unknown */
    MFRLS_T youth;  /* 1 until it has forgotten anything, and 0 once it forgets all that it gains */
} MFRLS_(news);

/* With the information I, and the rate at which forgetting and drift take it:
 *     gained = I - I_before + I rate ticks,      the step's variance = gained / (I I_before)
 * Also chooses the next window. */
MFRLS_INLINE MFRLS_(news)
    MFRLS_(gather)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state, MFRLS_T *movement,
                   int i, MFRLS_REAL period, uint32_t next_period) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int k = (int)settings->order[i];
    const MFRLS_T zero = MFRLS_(splat)(0);
    const MFRLS_T least = MFRLS_(splat)(MFRLS_SMALLEST);
    const MFRLS_T before = MFRLS_(greater)(movement[at.information + k], least);
    const MFRLS_T now = MFRLS_(greater)(MFRLS_(information_of)(settings, state, i), least);
    const MFRLS_T ticks = MFRLS_(if_below)(zero, movement[at.window + k], movement[at.window + k],
                                           MFRLS_(splat)(period));
    const MFRLS_T mean_dt = 1 + movement[at.overtime] * (1 / period);
    MFRLS_T fading = (1 / settings->factor[i] - 1) * mean_dt;
    MFRLS_T drift = zero;
    if (MFRLS_USES(settings, MFRLS_WITH_DIRECTIONAL)) {
        fading = fading / (MFRLS_REAL)MFRLS_DIM(settings); /* one direction in each tick */
    }
    fading = fading + movement[at.lost] * (1 / period);
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    drift = settings->drift[k] * mean_dt;
#endif
    const MFRLS_T rate = fading + drift * now;
    const MFRLS_T lost = ticks * (fading * (now + before) / 2 + drift * now * before);
    const MFRLS_T balance = now - before + lost;
    /* The loss is only an estimate, so a small balance does not prove that no step was due. */
    const MFRLS_T doubt = lost / 8 + MFRLS_ROUNDING * now;
    /* Information that has vanished, as in a restart, takes the evidence with it. */
    const MFRLS_T earlier = MFRLS_(if_below)(balance, -now / 2, zero, movement[at.evidence + k]);
    const MFRLS_T gained = MFRLS_(greater)(
        MFRLS_(tamed)(MFRLS_(if_below)(zero, earlier, MFRLS_(greater)(balance, doubt), now)),
        least);
    const MFRLS_T evidence = MFRLS_(greater)(
        MFRLS_(tamed)(earlier / (1 + ticks * rate * MFRLS_C(1.0 / MFRLS_SPAN)) + gained), gained);
    MFRLS_(news) news;
    news.chance = gained / before / now;
    news.share = gained / evidence;
    news.clear = MFRLS_(lesser)(MFRLS_HORIZONS * (1 - news.share), MFRLS_(splat)(1));
    news.youth = MFRLS_(lesser)(
        MFRLS_(greater)((MFRLS_SPAN * now / evidence - 1) * MFRLS_C(1.0 / (MFRLS_SPAN - 1)), zero),
        MFRLS_(splat)(1));
    movement[at.information + k] = MFRLS_(tamed)(now);
    movement[at.evidence + k] = evidence;
    /* The shortest that holds most of a memory. */
    const MFRLS_T most = MFRLS_(splat)(MFRLS_C(0.8));
    MFRLS_T window = zero;
    for (uint32_t length = next_period / 2U;
         length >= MFRLS_SHORTEST_WINDOW && MFRLS_(any_below)(most, (MFRLS_REAL)length * rate);
         length /= 2U) {
        window = MFRLS_(if_below)(most, (MFRLS_REAL)length * rate,
                                  MFRLS_(splat)((MFRLS_REAL)length), window);
    }
    movement[at.window + k] = window;
    return news;
}

/* The noise variance for the margins, from what the two horizons show. It is more than the long
 * one's where that rests on few stretches: in youth, or when each review has a large share. Where
 * the long one's exceeds the short one's, the steps persist, and would show more still over the
 * whole memory: a trend gives an excess of 3. A young estimate remembers many horizons, and so lags
 * far more. These weights were set on simulated noise, ramps and walks. */
MFRLS_INLINE MFRLS_T MFRLS_(level_for)(MFRLS_T longer, MFRLS_T shorter, MFRLS_(news) news) {
    const MFRLS_T ratio = longer / MFRLS_(greater)(shorter, MFRLS_(splat)(MFRLS_SMALLEST));
    const MFRLS_T excess = MFRLS_(lesser)(MFRLS_(greater)(ratio - 1, MFRLS_(splat)(0)),
                                          MFRLS_(splat)(MFRLS_HORIZONS - 1));
    const MFRLS_T caution = MFRLS_(greater)(news.youth / 2, news.share);
    const MFRLS_T lag = MFRLS_(lesser)(excess, MFRLS_(splat)(MFRLS_C(1.5))) +
                        news.youth * news.youth * excess * (1 + excess);
    return MFRLS_(tamed)(longer * (1 + caution + lag));
}

/* What a review keeps of the earlier steps, for a horizon of 1 / parts of the evidence. Tustin's
 * rule, unlike an exponential, keeps that horizon even when it is near one period. */
MFRLS_INLINE MFRLS_T MFRLS_(kept_within)(MFRLS_REAL parts, MFRLS_T share) {
    return MFRLS_(greater)(2 - (parts + 1) * share, MFRLS_(splat)(0)) / (2 + (parts - 1) * share);
}

/* Enters the step of row i, for each output. */
MFRLS_INLINE void MFRLS_(weigh_step)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                     MFRLS_T *movement, int i, MFRLS_(news) news) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int n = MFRLS_DIM(settings);
    const int outputs = MFRLS_OUTS(settings);
    const int k = (int)settings->order[i];
    const MFRLS_T least = MFRLS_(splat)(MFRLS_SMALLEST);
    /* In youth the horizons grow, so the later stretches count for more. */
    const MFRLS_T weight = news.share * (1 + (1 - news.share) * news.youth);
    const MFRLS_T trust = news.clear * news.clear;
    MFRLS_T kept[2];
    MFRLS_T scale[2];
    kept[0] = MFRLS_(kept_within)(MFRLS_HORIZONS, news.share);
    kept[1] = MFRLS_(kept_within)(MFRLS_HORIZONS * MFRLS_HORIZONS, news.share);
    MFRLS_UNROLL
    for (int h = 0; h < 2; h++) {
        const MFRLS_T chance =
            MFRLS_(greater)(movement[at.chance[h] + k] + trust * news.chance, least);
        scale[h] = trust / chance;
        movement[at.chance[h] + k] = MFRLS_(tamed)(kept[h] * kept[h] * chance);
    }
    for (int output = 0; output < outputs; output++) {
        const int entry = output * n + k;
        const MFRLS_T step = MFRLS_(step_of)(settings, state, &movement[at.last], output * n, i);
        const MFRLS_T noise = state->noise[output] / MFRLS_(greater)(state->noise[outputs], least);
        /* Once the errors are under half of what they were, as after a spike or a jump, the earlier
         * evidence shrinks with them. A sliding window's errors swing more than that by chance. */
        const MFRLS_REAL slack = MFRLS_USES(settings, MFRLS_WITH_WINDOW) ? 8 : 2;
        const MFRLS_T were = movement[at.errors + entry];
        const MFRLS_T old_weight =
            (1 - weight) *
            MFRLS_(lesser)(slack * noise / MFRLS_(greater)(were, least), MFRLS_(splat)(1));
        movement[at.errors + entry] = MFRLS_(tamed)(old_weight * were + weight * noise);
        MFRLS_UNROLL
        for (int h = 0; h < 2; h++) {
            const MFRLS_T moved = MFRLS_(tamed)(movement[at.moved[h] + entry] + news.clear * step);
            /* For a step that is not clear, the errors' variance stands in. */
            const MFRLS_T shown = moved * scale[h] * moved + (1 - trust) * noise;
            movement[at.shown[h] + entry] =
                MFRLS_(tamed)(old_weight * movement[at.shown[h] + entry] + weight * shown);
            movement[at.moved[h] + entry] = kept[h] * moved;
        }
        movement[at.level + entry] =
            MFRLS_(level_for)(movement[at.shown[0] + entry], movement[at.shown[1] + entry], news);
    }
}

#if MFRLS_HAS(MFRLS_WITH_DRIFT)
/* An error in one parameter passes to another by their correlation. So each takes the largest of
 * the levels, times its squared correlation with that level's parameter. */
MFRLS_INLINE void MFRLS_(pass_levels_on)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                         MFRLS_T *movement, int first) {
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const int n = MFRLS_DIM(settings);
    MFRLS_T own[MFRLS_ROOM];
    MFRLS_T column[MFRLS_ROOM];
    MFRLS_T *const level = &movement[at.level + first];
    MFRLS_(copy)(n, level, own);
    for (int i = 1; i < n; i++) {
        const int k = (int)settings->order[i];
        MFRLS_(set_axis)(n, i, column);
        MFRLS_(variance_along)(n, state->d, state->u, i, column);
        MFRLS_(back_substitute)(n, state->u, n, column);
        for (int j = 0; j < i; j++) {
            const int other = (int)settings->order[j];
            const MFRLS_T tie = MFRLS_(lesser)((column[j] * movement[at.information + k]) *
                                                   (column[j] * movement[at.information + other]),
                                               MFRLS_(splat)(1));
            level[k] = MFRLS_(greater)(tie * own[other], level[k]);
            level[other] = MFRLS_(greater)(tie * own[k], level[other]);
        }
    }
}
#endif

/* The longest window that opens with fewer than `left` ticks to go, or 0. */
MFRLS_INLINE MFRLS_T MFRLS_(next_window)(const MFRLS_SETTINGS *settings, const MFRLS_T *movement,
                                         uint32_t left) {
    const MFRLS_T *const windows = &movement[MFRLS_(ledger_of)(settings).window];
    MFRLS_T longest = MFRLS_(splat)(0);
    for (int k = 0; k < MFRLS_DIM(settings); k++) {
        longest = MFRLS_(if_below)(windows[k], MFRLS_(splat)((MFRLS_REAL)left),
                                   MFRLS_(greater)(windows[k], longest), longest);
    }
    return longest;
}

/* After the tick that brings their count, without the idle ones, to `count`. It reads theta, the
 * factors and the noise from `state`, and changes only `movement`. */
MFRLS_API void MFRLS_(review)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                              MFRLS_T *movement, uint64_t count) {
    const int n = MFRLS_DIM(settings);
    const MFRLS_(ledger) at = MFRLS_(ledger_of)(settings);
    const uint32_t left = MFRLS_(ticks_left)(settings, count - 1U) - 1U;
    if (left > 0U) {
        if ((left & (left - 1U)) == 0U) {
            MFRLS_(open_windows)(settings, state, movement, left);
        }
        return;
    }
    const uint32_t period = MFRLS_(period_after)(settings, count - 1U);
    const uint32_t next_period = MFRLS_(period_after)(settings, count);
    MFRLS_T clear = MFRLS_(splat)(1);
    for (int i = n - 1; i >= 0; i--) {
        MFRLS_(news)
        news = MFRLS_(gather)(settings, state, movement, i, (MFRLS_REAL)period, next_period);
        if (!MFRLS_USES(settings, MFRLS_WITH_DRIFT)) {
            /* A row holds the later parameters too, and leaps when one of them is settled. */
            clear = MFRLS_(lesser)(news.clear, clear);
            news.clear = clear;
        }
        MFRLS_(weigh_step)(settings, state, movement, i, news);
    }
#if MFRLS_HAS(MFRLS_WITH_DRIFT)
    for (int output = 0; MFRLS_USES(settings, MFRLS_WITH_DRIFT) && output < MFRLS_OUTS(settings);
         output++) {
        MFRLS_(pass_levels_on)(settings, state, movement, output * n);
    }
#endif
    MFRLS_(copy)(MFRLS_OUTS(settings) * n, state->theta, &movement[at.last]);
    movement[at.overtime] = MFRLS_(splat)(0);
    movement[at.lost] = MFRLS_(splat)(0);
}
