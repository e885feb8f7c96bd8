/* The arrays of a state, all of reals. Its struct, its place in a host's memory, resetting, saving
 * and exporting all follow this table. After the name and the length, the columns are
 *
 *     feature   what it comes with
 *     values    what a saved one may hold
 *     since     the first format version that holds it
 *     tag       its mark among a saved state's optional arrays, never to be used again for
 *               another; 0 for the arrays that every saved state holds, to which none is added
 *     working   whether a tick works on a copy of it
 *     by        what each of its entries belongs to
 *
 * Versions 1 and 2 hold their arrays in this order, so a line stays even when its feature goes.
 * A window's arrays, with the tags 14 and 15, are in window_store.h. */
#ifndef MFRLS_STATE_TABLE_H
#define MFRLS_STATE_TABLE_H

#define MFRLS_TRIAL(n, outputs) (((n) + 3) * (outputs) + 2 * (n) + 3)
/* The entries of `contest`. */
#define MFRLS_RIVALS 0 /* those yet to lose; 0 while there is no contest */
#define MFRLS_WAIT 1   /* rows until the first of them starts */
#define MFRLS_SKIP 2   /* 1 if the rival must pass over this tick */
#define MFRLS_ROWS 3   /* that the rival has been given */
#define MFRLS_MISFIT 4 /* the estimator's squared errors in those, for each output */
#define MFRLS_CONTEST(outputs) (MFRLS_MISFIT + (outputs))
/* The first theta, on which a rival's prior rests; then its working arrays and its noise. */
#define MFRLS_RIVAL(n, outputs) ((3 * (outputs) + 3) * (n) + MFRLS_PAIRS(n) + 8 * (outputs) + 8)
#define MFRLS_LEDGER(n, outputs) ((7 * (outputs) + 5) * (n) + 3)
#define MFRLS_STAGES(n, outputs) (2 * (n) + 3 * (outputs) + 2)
#define MFRLS_TESTED(n, outputs)                                                                   \
    (2 * MFRLS_PAIRS((n) + (outputs) + 1) + ((n) + 3 * (outputs) + 6) * (n) + 10 * (outputs) + 14)
/* A window's sizes; see ring.h. It always has a free slot, where a refused row does no harm. */
#define MFRLS_BLOCK(n) ((n) <= 4 ? 16 : (n) <= 16 ? 64 : (n) <= 64 ? 256 : 1024)
#define MFRLS_SLOTS(n, rows) (((rows) | (MFRLS_BLOCK(n) - 1)) + 1)
#define MFRLS_DIGEST(n, outputs) (((n) + 2) * (outputs) + 2 * (n) + MFRLS_PAIRS(n))
#define MFRLS_FIT(n, outputs) (MFRLS_DIGEST(n, outputs) + (n) + (outputs) + 1)

/* clang-format off */

#define MFRLS_STATE_TABLE(MANY, n, outputs, lags, filters, jumps)                                  \
    /* The estimate, output by output, in the user's order. */                                     \
    MANY(theta,       (outputs) * (n),         ALWAYS,       FINITE,   1, 0, 1, parameter)         \
    MFRLS_PRIVATE_TABLE(MANY, n, outputs, lags, filters, jumps)
#define MFRLS_PRIVATE_TABLE(MANY, n, outputs, lags, filters, jumps)                                \
    /* The information matrix R = U' D U. U is unit upper triangular, and stored row by row. */    \
    MANY(d,           n,                       ALWAYS,       POSITIVE, 1, 0, 1, row)               \
    MANY(u,           MFRLS_PAIRS(n),          ALWAYS,       FINITE,   1, 0, 1, pair)              \
    /* By row: the discounted sum of w x^2. */                                                     \
    MANY(energy,      n,                       ALWAYS,       AMOUNT,   1, 0, 1, row)               \
    /* The discounted sum of squared normalised errors of each output, then their count. */        \
    MANY(noise,       (outputs) + 1,           ALWAYS,       AMOUNT,   1, 0, 0, output)            \
    /* The recent error variance of each output, then its count, then the outliers' lead. */       \
    MANY(error_scale, (outputs) + 2,           ROBUST,       AMOUNT,   1, 1, 1, output)            \
    /* The lags of each output, then of each input, newest first. */                               \
    MANY(past,        lags,                    LAGS,         OR_NAN,   1, 0, 0, model)             \
    /* By row, the discount ratio; then what is left of the prior. See history.h. */               \
    MANY(history,     (n) + 1,                 ALWAYS,       AMOUNT,   2, 0, 0, model)             \
    /* By row: the energy below which a silent regressor is not let fall. */                       \
    MANY(rest_level,  n,                       REST_GUARD,   AMOUNT,   2, 2, 1, row)               \
    /* Only passed over, in the states that hold it. */                                            \
    MANY(trial,       MFRLS_TRIAL(n, outputs), NEVER,        FINITE,   2, 3, 0, model)             \
    /* What rounding has kept out of theta. */                                                     \
    MANY(carry,       (outputs) * (n),         COMPENSATION, FINITE,   2, 4, 1, parameter)         \
    /* Past residuals and gradients. See filters.h. */                                             \
    MANY(filtered,    filters,                 FILTERS,      FINITE,   2, 0, 0, model)             \
    /* As the noise, but with a memory of its own. */                                              \
    MANY(noise_now,   (outputs) + 1,           NOISE_MEMORY, AMOUNT,   3, 5, 1, output)            \
    /* For each output: the last y, 1 if it has ever changed, and its checked least and most. */   \
    MANY(readings,    4 * (outputs),           ROBUST,       FINITE,   3, 7, 1, output)            \
    /* How the start has fared against its rival. See rival.h. */                                  \
    MANY(contest,     MFRLS_CONTEST(outputs),  ROBUST,       FINITE,   3, 8, 1, model)             \
    /* The evidence behind the margins; see movement.h. Only what few ticks change comes after. */ \
    MANY(movement,    MFRLS_LEDGER(n, outputs), MARGINS,     FINITE,   3, 6, 0, model)             \
    /* A second estimate, while there is a contest; else zeros. See rival.h. */                    \
    MANY(rival,       MFRLS_RIVAL(n, outputs), ROBUST,       FINITE,   3, 9, 0, model)             \
    /* See prefilter.h. Ticks copy it only while it is in use. A rival has its own. */             \
    MANY(prefilter,   MFRLS_STAGES(n, outputs), PREFILTER,   FINITE,   3, 10, 0, model)            \
    MANY(rival_prefilter, MFRLS_STAGES(n, outputs), RIVAL_PREFILTER, FINITE, 3, 11, 0, model)      \
    /* See usual.h. Ticks copy it only while it is in use. `jumps` is 1 where there is room. */    \
    MANY(jump_test,   (jumps) * MFRLS_TESTED(n, outputs), JUMPS, FINITE, 3, 12, 0, model)          \
    /* The drift that is still to be added, and then a rival's. See owed.h. */                     \
    MANY(owed,        2 * (n),                 SWEEPS,       AMOUNT,   3, 16, 0, parameter)

/* clang-format on */

#endif
