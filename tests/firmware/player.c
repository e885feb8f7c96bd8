/* Plays script.bin to exported estimators, and writes what they answer to replies.bin.
 * firmware_script.py writes the script, and cases.h, which includes player.h for each estimator. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    END = 0,
    UPDATE = 1,
    TICK = 2,
    REOPEN = 4,
    REPORT = 8,
    SAVE = 16,
    LOAD = 32,
    CLEAR = 64,
    MORE = 128
};
enum { START_FROM = 0, SET_MEMORY = 1, MARGINS = 2 }; /* after MORE */
enum { MOST_EQUATIONS = 3, REFUSED = 2 };

static FILE *script;
static FILE *replies;

static void take(void *to, size_t size) {
    if (size > 0 && fread(to, size, 1, script) != 1) {
        exit(EXIT_FAILURE);
    }
}

static uint8_t take_byte(void) {
    uint8_t byte = 0;
    take(&byte, 1);
    return byte;
}

static void reply(const void *from, size_t size) {
    if (fwrite(from, size, 1, replies) != 1) {
        exit(EXIT_FAILURE);
    }
}

/* Python raises one exception for every refusal. Returns whether the status is none. */
static int reply_status(unsigned status) {
    const uint8_t byte = status < REFUSED ? (uint8_t)status : (uint8_t)REFUSED;
    reply(&byte, 1);
    return byte != REFUSED;
}

#include "cases.h"

int main(void) {
    script = fopen("script.bin", "rb");
    replies = fopen("replies.bin", "wb");
    if (!script || !replies) {
        return EXIT_FAILURE;
    }
    for (size_t k = 0; k < sizeof players / sizeof *players; k++) {
        players[k]();
    }
    return fclose(replies) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
