/* A window in a saved state: its fit, and then its rows from the oldest on. The digests are made
 * again on loading, with the same bits, so a ring of any size can take them. */

#define MFRLS_FIT_TAG 14U
#define MFRLS_ROWS_TAG 15U

MFRLS_INNER size_t MFRLS_(window_size)(const MFRLS_SETTINGS *settings) {
    return MFRLS_WINDOW_SAVE(MFRLS_DIM(settings), MFRLS_OUTS(settings),
                             MFRLS_SIZE(settings, WINDOW), MFRLS_(row_length)(settings));
}

MFRLS_API void MFRLS_(put_window)(const MFRLS_SETTINGS *settings, const MFRLS_STATE *state,
                                  mfrls_writer *writer) {
    const int length = MFRLS_(row_length)(settings);
    MFRLS_(put_optional)
    (writer, MFRLS_FIT_TAG, 1, MFRLS_(parts_of)(settings).wear + 1, state->fit);
    mfrls_put(writer, MFRLS_ROWS_TAG, 1);
    mfrls_put(writer, 5U + MFRLS_REAL_SIZE * (uint64_t)length * state->ring.held, 4);
    mfrls_put(writer, state->ring.taken, 4);
    mfrls_put(writer, (uint64_t)MFRLS_IS_TIMED(settings), 1);
    for (uint32_t back = state->ring.held; back > 0U; back--) {
        MFRLS_(put_reals)(writer, length, &state->rows[MFRLS_(row_at)(settings, state, back)]);
    }
}

/* Of more rows than the window takes, the latest stay. Rows without a dt are one period apart. */
MFRLS_API void MFRLS_(get_rows)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                mfrls_reader *reader, uint32_t size) {
    const int columns = MFRLS_(parts_of)(settings).columns;
    const uint32_t taken = (uint32_t)mfrls_get(reader, 4);
    const int has_dt = mfrls_get(reader, 1) != 0U ? 1 : 0;
    const uint32_t row_size = MFRLS_REAL_SIZE * (uint32_t)(columns + 1 + has_dt);
    const uint32_t count = (size - 5U) / row_size;
    const uint32_t kept = count < settings->window ? count : settings->window;
    reader->valid &= size >= 5U && size == 5U + count * row_size;
    (void)mfrls_skip(reader, (count - kept) * row_size);
    if (state) {
        state->ring.taken = taken - kept;
        state->ring.slot = state->ring.taken & (MFRLS_(block_rows)(settings) - 1U);
    }
    for (uint32_t k = 0; k < kept && reader->valid; k++) {
        MFRLS_T *const row = state ? &state->rows[MFRLS_(row_at)(settings, state, 0)] : NULL;
        MFRLS_T weight_and_dt[2] = {0, 1};
        MFRLS_(get_reals)(reader, columns, row, MFRLS_ALLOW_FINITE);
        MFRLS_(get_reals)(reader, 1 + has_dt, weight_and_dt, MFRLS_ALLOW_AMOUNT);
        if (state) {
            MFRLS_(copy)(1 + MFRLS_IS_TIMED(settings), weight_and_dt, &row[columns]);
            MFRLS_(admit_row)(settings, state);
        }
    }
    if (state && kept < count) {
        MFRLS_(keep_latest)(settings, state, kept);
    }
}

/* Returns how much of the array with this tag and size it has left unread. */
MFRLS_INNER uint32_t MFRLS_(get_window)(const MFRLS_SETTINGS *settings, MFRLS_STATE *state,
                                        mfrls_reader *reader, uint64_t tag, uint32_t size) {
    const int length = MFRLS_(parts_of)(settings).wear + 1;
    if (tag == MFRLS_FIT_TAG) {
        reader->valid &= size == MFRLS_REAL_SIZE * (uint32_t)length;
        MFRLS_(get_reals)(reader, length, state ? state->fit : NULL, MFRLS_ALLOW_FINITE);
    } else if (tag == MFRLS_ROWS_TAG) {
        /* A second set of rows could overfill the ring. */
        if (state) {
            state->ring.held = 0;
            state->ring.weighed = 0;
        }
        MFRLS_(get_rows)(settings, state, reader, size);
    } else {
        return size;
    }
    return 0;
}
