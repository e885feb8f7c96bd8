/* Several sizes and both precisions in one program. It reads plain options and rows as doubles from
 * standard input, runs the instance that its argument names, and writes all that it computes. */
#include "mfrls/common.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_EQUATIONS = 3 };

static void require(int condition, const char *otherwise) {
    if (!condition) {
        (void)fprintf(stderr, "%s\n", otherwise);
        abort();
    }
}

static void require_taken(mfrls_status status) {
    require(status == MFRLS_OK || status == MFRLS_MISSING, mfrls_status_text(status));
}

static double read_number(void) {
    double number = 0;
    require(fread(&number, sizeof number, 1, stdin) == 1, "the input is cut short");
    return number;
}

static void write_bytes(const void *bytes, size_t size) {
    require(fwrite(bytes, 1, size, stdout) == size, "cannot write");
}

/* As many bytes as a saved state says that it has. */
static void write_saved(const uint8_t *bytes) {
    write_bytes(bytes, bytes[5] + ((size_t)bytes[6] << 8));
}

#define REPLAY_NAME float_1
#define REPLAY_REAL float
#define REPLAY_N 1
#include "replay_instance.h"

#define REPLAY_NAME float_4
#define REPLAY_REAL float
#define REPLAY_N 4
#include "replay_instance.h"

#define REPLAY_NAME double_3
#define REPLAY_REAL double
#define REPLAY_N 3
#include "replay_instance.h"

#define REPLAY_NAME double_18
#define REPLAY_REAL double
#define REPLAY_N 18
#include "replay_instance.h"

#define REPLAY_NAME float_11_outputs
#define REPLAY_REAL float
#define REPLAY_N 11
#define MFRLS_OUTPUTS 2
#include "replay_instance.h"

/* na = 2, nb = [2, 1], delay = [0, 3] and an intercept. */
#define REPLAY_NAME float_arx
#define REPLAY_REAL float
#define REPLAY_N 6
#define MFRLS_INPUTS 2
#define MFRLS_LAGS 6
#include "replay_instance.h"

#define REPLAY_NAME double_arx_outputs
#define REPLAY_REAL double
#define REPLAY_N 8
#define MFRLS_OUTPUTS 2
#define MFRLS_INPUTS 2
#define MFRLS_LAGS 8
#include "replay_instance.h"

/* The same inputs, with no na, and nc = nd = nf = 1. */
#define REPLAY_NAME double_bj
#define REPLAY_REAL double
#define REPLAY_N 7
#define MFRLS_INPUTS 2
#define MFRLS_LAGS 5
#define MFRLS_FILTERS 18
#include "replay_instance.h"

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*replay)(void);
    } instances[] = {
        {"float_1", float_1_replay},
        {"float_4", float_4_replay},
        {"double_3", double_3_replay},
        {"double_18", double_18_replay},
        {"float_11_outputs", float_11_outputs_replay},
        {"float_arx", float_arx_replay},
        {"double_arx_outputs", double_arx_outputs_replay},
        {"double_bj", double_bj_replay},
    };
    for (size_t k = 0; argc == 2 && k < sizeof instances / sizeof *instances; k++) {
        if (strcmp(argv[1], instances[k].name) == 0) {
            instances[k].replay();
            return EXIT_SUCCESS;
        }
    }
    return EXIT_FAILURE;
}
