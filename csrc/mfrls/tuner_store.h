/* Saving and loading a self-tuning estimator: the powers, the losses, then each candidate. */

#define MFRLS_LONGEST_TUNER_SAVE(n, candidates)                                                    \
    (MFRLS_HEADER_SIZE + MFRLS_CHECKSUM_SIZE + MFRLS_REAL_SIZE * (size_t)((n) + (candidates)) +    \
     (size_t)(candidates)*MFRLS_LONGEST_BODY(n, 1, 0, 0))

MFRLS_INNER mfrls_header MFRLS_(tuner_describe)(const MFRLS_(tuner_settings) * settings) {
    mfrls_header header = MFRLS_(describe)(&settings->shared);
    header.candidates = (uint32_t)MFRLS_(candidate_count)(settings);
    for (int i = 0; i < MFRLS_DIM(&settings->shared); i++) {
        header.model = mfrls_crc_add(header.model, settings->group[i], 2);
    }
    return header;
}

MFRLS_API void MFRLS_(put_tuner)(const MFRLS_(tuner_settings) * settings,
                                 const MFRLS_(tuner_state) * state, mfrls_writer *writer) {
    const int candidates = MFRLS_(candidate_count)(settings);
    MFRLS_(put_reals)(writer, MFRLS_DIM(&settings->shared), state->power);
    MFRLS_(put_reals)(writer, candidates, state->loss);
    for (int k = 0; k < candidates; k++) {
        MFRLS_(put_body)(&settings->shared, &state->candidate[k], writer);
    }
}

/* Without a state it only checks. */
MFRLS_API void MFRLS_(get_tuner)(const MFRLS_(tuner_settings) * settings,
                                 MFRLS_(tuner_state) * state, mfrls_reader *reader) {
    const int n = MFRLS_DIM(&settings->shared);
    const int candidates = MFRLS_(candidate_count)(settings);
    MFRLS_(get_reals)(reader, n, state ? state->power : NULL, MFRLS_ALLOW_AMOUNT);
    MFRLS_(get_reals)(reader, candidates, state ? state->loss : NULL, MFRLS_ALLOW_POSITIVE);
    for (int k = 0; k < candidates; k++) {
        MFRLS_(get_body)(&settings->shared, state ? &state->candidate[k] : NULL, reader);
    }
}

MFRLS_API mfrls_status MFRLS_(tuner_save)(const MFRLS_(tuner_settings) * settings,
                                          const MFRLS_(tuner_state) * state, uint8_t *bytes,
                                          size_t size) {
    const mfrls_header header = MFRLS_(tuner_describe)(settings);
    mfrls_writer writer = {bytes, 0, 0};
    MFRLS_(put_tuner)(settings, state, &writer);
    if (!mfrls_put_header(&writer, &header, size)) {
        return MFRLS_SHORT;
    }
    MFRLS_(put_tuner)(settings, state, &writer);
    mfrls_seal(&writer, MFRLS_LONGEST_TUNER_SAVE(header.n, header.candidates));
    return MFRLS_OK;
}

MFRLS_API mfrls_status MFRLS_(tuner_load)(const MFRLS_(tuner_settings) * settings,
                                          MFRLS_(tuner_state) * state, const uint8_t *bytes,
                                          size_t size) {
    const mfrls_header header = MFRLS_(tuner_describe)(settings);
    mfrls_reader reader = {bytes, size, 0, 0, 1};
    const mfrls_status status = mfrls_open(&reader, &header);
    if (status != MFRLS_OK) {
        return status;
    }
    MFRLS_(get_tuner)(settings, NULL, &reader);
    if (!reader.valid || reader.at != reader.size) {
        return MFRLS_DAMAGED;
    }
    reader.at = MFRLS_HEADER_SIZE;
    MFRLS_(get_tuner)(settings, state, &reader);
    MFRLS_(blend)(settings, state);
    return MFRLS_OK;
}
