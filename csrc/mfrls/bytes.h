/* The envelope of a saved state: little-endian integers, a header and a checksum.
 * Where a char is wider than 8 bits, each holds one byte, and its other bits are ignored. */
#ifndef MFRLS_BYTES_H
#define MFRLS_BYTES_H

#include "common.h"

#define MFRLS_FORMAT_VERSION 3U
#define MFRLS_MARK 0x4C52464DUL /* "MFRL" */
#define MFRLS_HEADER_SIZE 22U
#define MFRLS_CHECKSUM_SIZE 4U

/* What a saved state must agree on with the estimator that loads it. */
typedef struct {
    uint32_t real_size, n, outputs, lags, candidates;
    uint32_t model; /* a checksum of the orders, or of a tuner's groups */
} mfrls_header;

/* Bytes past `size` are only counted, so a writer of size 0 measures. */
typedef struct {
    uint8_t *bytes;
    size_t size, at;
} mfrls_writer;

typedef struct {
    const uint8_t *bytes;
    size_t size, at;
    uint32_t version;
    int valid; /* whether all that was read was there, and possible */
} mfrls_reader;

MFRLS_API void mfrls_put(mfrls_writer *writer, uint64_t value, size_t size) {
    uint64_t rest = value;
    for (size_t i = 0; i < size; i++) {
        if (writer->at < writer->size) {
            writer->bytes[writer->at] = (uint8_t)(rest & 0xFFU);
        }
        writer->at++;
        rest >>= 8;
    }
}

/* Returns whether that many bytes were left. */
MFRLS_INLINE int mfrls_skip(mfrls_reader *reader, uint32_t size) {
    reader->valid &= size <= reader->size - reader->at;
    reader->at += reader->valid ? (size_t)size : 0U;
    return reader->valid;
}

/* 0 once the reader is not valid. */
MFRLS_API uint64_t mfrls_get(mfrls_reader *reader, uint32_t size) {
    const size_t count = mfrls_skip(reader, size) ? (size_t)size : 0U;
    uint64_t value = 0;
    for (size_t i = 1; i <= count; i++) {
        value = value << 8 | (reader->bytes[reader->at - i] & 0xFFU);
    }
    return value;
}

/* Extends the CRC-32 of zlib by the low bytes of a value, bit by bit: a table would cost 1 KB. */
MFRLS_API uint32_t mfrls_crc_add(uint32_t crc, uint32_t value, int bytes) {
    uint32_t sum = ~crc ^ value;
    for (int bit = 0; bit < 8 * bytes; bit++) {
        sum = sum >> 1 ^ ((sum & 1U) != 0U ? (uint32_t)0xEDB88320UL : 0U);
    }
    return ~sum;
}

MFRLS_API uint32_t mfrls_crc(const uint8_t *bytes, size_t size) {
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) {
        crc = mfrls_crc_add(crc, bytes[i] & 0xFFU, 1);
    }
    return crc;
}

/* Starts a writer again that has measured a body. Returns 0, and writes nothing, if the whole takes
 * more than `size` bytes. */
MFRLS_API int mfrls_put_header(mfrls_writer *writer, const mfrls_header *header, size_t size) {
    const size_t whole = MFRLS_HEADER_SIZE + writer->at + MFRLS_CHECKSUM_SIZE;
    writer->size = whole <= size ? size : 0U;
    writer->at = 0;
    mfrls_put(writer, MFRLS_MARK, 4);
    mfrls_put(writer, MFRLS_FORMAT_VERSION, 1);
    mfrls_put(writer, whole, 4);
    mfrls_put(writer, header->real_size, 1);
    mfrls_put(writer, header->n, 2);
    mfrls_put(writer, header->outputs, 2);
    mfrls_put(writer, header->lags, 2);
    mfrls_put(writer, header->candidates, 2);
    mfrls_put(writer, header->model, 4);
    return whole <= size;
}

/* Ends with the checksum, and then zeros up to the longest that such a state can be. */
MFRLS_INLINE void mfrls_seal(mfrls_writer *writer, size_t longest) {
    mfrls_put(writer, mfrls_crc(writer->bytes, writer->at), MFRLS_CHECKSUM_SIZE);
    mfrls_put(writer, 0, longest - writer->at);
}

/* Checks the envelope, and narrows the reader to the body. Bytes past the stated size are ignored,
 * so a whole flash page can be passed. */
MFRLS_API mfrls_status mfrls_open(mfrls_reader *reader, const mfrls_header *header) {
    if (reader->size < MFRLS_HEADER_SIZE + MFRLS_CHECKSUM_SIZE) {
        return MFRLS_SHORT;
    }
    if (mfrls_get(reader, 4) != MFRLS_MARK) {
        return MFRLS_DAMAGED;
    }
    reader->version = (uint32_t)mfrls_get(reader, 1);
    if (reader->version > MFRLS_FORMAT_VERSION) {
        return MFRLS_NEWER;
    }
    const uint32_t stated = (uint32_t)mfrls_get(reader, 4);
    if (stated > reader->size) {
        return MFRLS_SHORT;
    }
    if (stated < MFRLS_HEADER_SIZE + MFRLS_CHECKSUM_SIZE || reader->version == 0U) {
        return MFRLS_DAMAGED;
    }
    mfrls_reader end = *reader;
    end.at = (size_t)(stated - MFRLS_CHECKSUM_SIZE);
    reader->size = end.at;
    if (mfrls_get(&end, MFRLS_CHECKSUM_SIZE) != mfrls_crc(reader->bytes, reader->size)) {
        return MFRLS_DAMAGED;
    }
    const int agrees =
        mfrls_get(reader, 1) == header->real_size && mfrls_get(reader, 2) == header->n &&
        mfrls_get(reader, 2) == header->outputs &&
        mfrls_get(reader, 2) == (header->lags & 0xFFFFU) &&
        mfrls_get(reader, 2) == header->candidates && mfrls_get(reader, 4) == header->model;
    return agrees ? MFRLS_OK : MFRLS_MISMATCH;
}

#endif
