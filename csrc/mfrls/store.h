/* Saving and loading a state. The format is the same on every platform. */
#include "bytes.h"

/* The body of one estimator is its row order, its health, the arrays without a tag, the factors
 * that it ran with and history_at. Each optional array follows after its tag and its size, and a
 * tag of 0 ends them. Versions 1 and 2 have no tags, and hold every array of their time. */
#define MFRLS_ARRAY_SIZE(name, length, feature, values, since, tag, ...)                           \
    MFRLS_IF_##feature(+((tag) > 0 ? 1U + 4U : 0U) + MFRLS_REAL_SIZE * (size_t)(length), )
/* With every optional array that is compiled. */
#define MFRLS_LONGEST_BODY(n, outputs, lags, filters)                                              \
    ((2U + MFRLS_REAL_SIZE) * (size_t)(n) + 24U + 4U +                                             \
     1U MFRLS_STATE_TABLE(MFRLS_ARRAY_SIZE, n, outputs, lags, filters, 1))
/* What a window of so many rows adds, each of this length. */
#define MFRLS_WINDOW_SAVE(n, outputs, rows, length)                                                \
    (15U + MFRLS_REAL_SIZE * ((size_t)MFRLS_FIT(n, outputs) + (size_t)(rows) * (size_t)(length)))
#define MFRLS_LONGEST_SAVE(n, outputs, lags, filters)                                              \
    (MFRLS_HEADER_SIZE + MFRLS_LONGEST_BODY(n, outputs, lags, filters) + MFRLS_CHECKSUM_SIZE)

MFRLS_INNER mfrls_header MFRLS_(describe)(const MFRLS_SETTINGS *settings) {
    mfrls_header header = {MFRLS_REAL_SIZE,
                           (uint32_t)MFRLS_DIM(settings),
                           (uint32_t)MFRLS_OUTS(settings),
                           (uint32_t)MFRLS_SIZE(settings, LAGS),
                           0,
                           0};
#if MFRLS_HAS(MFRLS_WITH_LAGS)
    if (header.lags > 0) {
        header.model = mfrls_crc_add(0, settings->na, 2);
        for (int input = 0; input < MFRLS_SIZE(settings, INPUTS); input++) {
            header.model = mfrls_crc_add(header.model, settings->nb[input], 2);
            header.model = mfrls_crc_add(header.model, settings->delay[input], 2);
        }
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_FILTERS)
    if (MFRLS_SIZE(settings, FILTERS) > 0) {
        header.model = mfrls_crc_add(header.model, settings->nc, 2);
        header.model = mfrls_crc_add(header.model, settings->nd, 2);
        header.model = mfrls_crc_add(header.model, settings->nf, 2);
    }
#endif
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        header.model = mfrls_crc_add(header.model, MFRLS_WITH_WINDOW, 4);
    }
#endif
    return header;
}

MFRLS_API void MFRLS_(put_reals)(mfrls_writer *writer, int length, const MFRLS_T *values) {
    for (int i = 0; i < length; i++) {
        mfrls_put(writer, MFRLS_(to_bits)(values[i]), MFRLS_REAL_SIZE);
    }
}

/* An array that is left out loads as zeros. So one that is not in use is kept only if it still
 * holds something, as when its feature is switched off for a while. */
MFRLS_API void MFRLS_(put_optional)(mfrls_writer *writer, uint32_t tag, int in_use, int length,
                                    const MFRLS_T *values) {
    int wanted = in_use;
    for (int i = 0; i < length; i++) {
        wanted |= MFRLS_(to_bits)(values[i]) != 0U;
    }
    if (wanted) {
        mfrls_put(writer, tag, 1);
        mfrls_put(writer, MFRLS_REAL_SIZE * (uint64_t)length, 4);
        MFRLS_(put_reals)(writer, length, values);
    }
}

/* Each must be finite and at least `least`, or NaN where that is allowed. `values` may be NULL. */
MFRLS_API void MFRLS_(get_reals)(mfrls_reader *reader, int length, MFRLS_T *values, MFRLS_T least,
                                 int or_nan) {
    for (int i = 0; i < length; i++) {
        const MFRLS_T value = MFRLS_(from_bits)((MFRLS_BITS)mfrls_get(reader, MFRLS_REAL_SIZE));
        reader->valid &=
            MFRLS_(is_finite)(value) ? value >= least : or_nan && MFRLS_(is_nan)(value);
        if (values) {
            values[i] = value;
        }
    }
}

/* The last two arguments of get_reals(), for each kind of value in the state's table. */
#define MFRLS_ALLOW_FINITE -MFRLS_LARGEST, 0
#define MFRLS_ALLOW_OR_NAN -MFRLS_LARGEST, 1
#define MFRLS_ALLOW_AMOUNT 0, 0
#define MFRLS_ALLOW_POSITIVE MFRLS_SMALLEST, 0

#if MFRLS_HAS(MFRLS_WITH_WINDOW)
#include "window_store.h"
#endif

MFRLS_API void MFRLS_(put_body)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                mfrls_writer *writer) {
    const int n = MFRLS_DIM(settings);
    for (int i = 0; i < n; i++) {
        mfrls_put(writer, settings->order[i], 2);
    }
    mfrls_put(writer, state->health.updates, 8);
    mfrls_put(writer, state->health.skipped, 4);
    mfrls_put(writer, state->health.guard_actions, 4);
    mfrls_put(writer, state->health.outliers, 4);
    mfrls_put(writer, state->health.projections, 4);
#define MFRLS_PUT(name, length, feature, values, since, tag, ...)                                  \
    MFRLS_IF_##feature(                                                                            \
        if ((tag) == 0) {                                                                          \
            MFRLS_(put_reals)                                                                      \
            (writer, length, state->name);                                                         \
        }, )
    MFRLS_EACH_ARRAY(MFRLS_PUT, settings)
#undef MFRLS_PUT
    MFRLS_(put_reals)(writer, n, settings->factor);
    mfrls_put(writer, state->history_at, 4);
#define MFRLS_PUT(name, length, feature, values, since, tag, ...)                                  \
    MFRLS_IF_##feature(                                                                            \
        if ((tag) > 0) {                                                                           \
            MFRLS_(put_optional)                                                                   \
            (writer, tag, MFRLS_USES(settings, MFRLS_WITH_##feature), length, state->name);        \
        }, )
    MFRLS_EACH_ARRAY(MFRLS_PUT, settings)
#undef MFRLS_PUT
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
    if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
        MFRLS_(put_window)(settings, state, writer);
    }
#endif
    mfrls_put(writer, 0, 1);
}

/* Passes over the arrays that this build lacks or does not know. */
MFRLS_INNER void MFRLS_(get_optional)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                      mfrls_reader *reader) {
    (void)settings;
    (void)state;
    for (uint64_t found = mfrls_get(reader, 1); found != 0U; found = mfrls_get(reader, 1)) {
        uint32_t unread = (uint32_t)mfrls_get(reader, 4);
#define MFRLS_GET(name, length, feature, values, since, tag, ...)                                  \
    MFRLS_IF_##feature(                                                                            \
        if ((tag) > 0 && (length) > 0 && found == (tag)) {                                         \
            reader->valid &= unread == MFRLS_REAL_SIZE * (uint32_t)(length);                       \
            MFRLS_(get_reals)(reader, length, state ? state->name : NULL, MFRLS_ALLOW_##values);   \
            unread = 0;                                                                            \
        }, )
        MFRLS_EACH_ARRAY(MFRLS_GET, settings)
#undef MFRLS_GET
#if MFRLS_HAS(MFRLS_WITH_WINDOW)
        if (MFRLS_USES(settings, MFRLS_WITH_WINDOW)) {
            unread = MFRLS_(get_window)(settings, state, reader, found, unread);
        }
#endif
        (void)mfrls_skip(reader, unread);
    }
}

/* Without a state it only checks, since a right checksum does not prove that an estimator wrote
 * the values. What the bytes lack starts at zero. */
MFRLS_API void MFRLS_(get_body)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                mfrls_reader *reader) {
    const int n = MFRLS_DIM(settings);
    const uint32_t version = reader->version;
    uint16_t order[MFRLS_ROOM];
    MFRLS_T factors[MFRLS_ROOM];
    mfrls_health health;
    for (int i = 0; i < n; i++) {
        order[i] = (uint16_t)mfrls_get(reader, 2);
        reader->valid &= order[i] < (uint16_t)n;
        for (int k = 0; k < i; k++) {
            reader->valid &= order[k] != order[i];
        }
        /* Version 1 does not say, so it counts as having run with the present factors. */
        factors[i] = settings->factor[MFRLS_(row_of)(settings, (int)order[i])];
    }
    health.updates = mfrls_get(reader, 8);
    reader->valid &=
        health.updates >> 60 == 0U; /* this and the limit below keep high_word() defined */
    health.skipped = (uint32_t)mfrls_get(reader, 4);
    health.guard_actions = (uint32_t)mfrls_get(reader, 4);
    health.outliers = (uint32_t)mfrls_get(reader, 4);
    health.projections = (uint32_t)mfrls_get(reader, 4);
    if (state) {
        MFRLS_(clear)(settings, state);
    }
#define MFRLS_GET(name, length, feature, values, since, tag, ...)                                  \
    if ((length) > 0 && ((since) == 1 || version >= (since)) &&                                    \
        ((tag) == 0 || ((since) < 3 && version < 3U))) {                                           \
        MFRLS_(get_reals)                                                                          \
        (reader, length, MFRLS_IF_##feature(state ? state->name : NULL, NULL),                     \
         MFRLS_ALLOW_##values);                                                                    \
    }
    MFRLS_EACH_ARRAY(MFRLS_GET, settings)
#undef MFRLS_GET
    uint32_t history_at = 0;
    if (version >= 2U) {
        MFRLS_(get_reals)(reader, n, factors, MFRLS_ALLOW_POSITIVE);
        history_at = (uint32_t)mfrls_get(reader, 4);
    }
    for (int i = 0; i < n; i++) {
        reader->valid &= MFRLS_(is_factor)(factors[i]);
    }
    if (version >= 3U) {
        MFRLS_(get_optional)(settings, state, reader);
    }
    if (state) {
        state->health = health;
        state->history_at = history_at;
        state->history[n] = MFRLS_(lesser)(state->history[n], MFRLS_C(1e9));
        if (version == 2U && history_at > 0U) {
            /* It has only the low word, and stands for the latest such count. */
            MFRLS_(cover)
            (n, state, health.updates - (uint32_t)(health.updates - history_at), state->history[n]);
        }
        MFRLS_(adopt)(settings, state, order, factors);
    }
}

/* Writes the state to `bytes`, which has room for `size`. saved_size is always enough. */
MFRLS_API mfrls_status MFRLS_(save)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                    uint8_t *bytes, size_t size) {
    const mfrls_header header = MFRLS_(describe)(settings);
    mfrls_writer writer = {bytes, 0, 0};
    MFRLS_(put_body)(settings, state, &writer);
    if (!mfrls_put_header(&writer, &header, size)) {
        return MFRLS_SHORT;
    }
    MFRLS_(put_body)(settings, state, &writer);
    mfrls_seal(
        &writer,
        MFRLS_LONGEST_SAVE(MFRLS_DIM(settings), MFRLS_OUTS(settings), MFRLS_SIZE(settings, LAGS),
                           MFRLS_SIZE(settings, FILTERS))
            MFRLS_IF_WINDOW(
                +(MFRLS_USES(settings, MFRLS_WITH_WINDOW) ? MFRLS_(window_size)(settings) : 0U), ));
    return MFRLS_OK;
}

/* Reads a saved state. It may have been saved under other options; see switch_settings(). */
MFRLS_API mfrls_status MFRLS_(load)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                    const uint8_t *bytes, size_t size) {
    const mfrls_header header = MFRLS_(describe)(settings);
    mfrls_reader reader = {bytes, size, 0, 0, 1};
    const mfrls_status status = mfrls_open(&reader, &header);
    if (status != MFRLS_OK) {
        return status;
    }
    MFRLS_(get_body)(settings, NULL, &reader);
    if (!reader.valid || reader.at != reader.size) {
        return MFRLS_DAMAGED;
    }
    reader.at = MFRLS_HEADER_SIZE;
    MFRLS_(get_body)(settings, state, &reader);
    return MFRLS_OK;
}
