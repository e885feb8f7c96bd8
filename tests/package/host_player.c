/* Plays the calls that host_script.py recorded, through host.h, and writes down their results.
 * The script is a list of fields: a length in 8 bytes, then the content, padded to 8. */
#include "host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BLOCKS = 16 };

typedef struct {
    size_t size;
    void *content; /* NULL if there is none */
} field;

static char *script;
static FILE *results;
static const host_backend *backend;
static host_sizes sizes;
static int single, block_count;
static void *blocks[MOST_BLOCKS], *block;

static void require(int holds, const char *what) {
    if (!holds) {
        (void)fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static void *allocate(size_t size) {
    void *memory = calloc(size + 1, 1);
    require(memory != NULL, "allocate");
    return memory;
}

static field next(void) {
    const size_t size = *(const uint64_t *)script;
    const field read = {size, size ? script + 8 : NULL};
    script += 8 + (size + 7) / 8 * 8;
    return read;
}

static int next_int(void) {
    const int *number = next().content;
    require(number != NULL, "an integer");
    return *number;
}

static void write_result(const void *content, size_t size) {
    require(!size || fwrite(content, size, 1, results) == 1, "write");
}

static void make_room(ptrdiff_t ticks) {
    require(!sizes.window || backend->make_room(block, ticks, 0), "room");
}

static void create(void) {
    host_member listed[HOST_MOST_MEMBERS];
    const void *options[HOST_MOST_MEMBERS] = {0};
    single = next_int();
    const field given = next();
    require(given.size == sizeof sizes && block_count < MOST_BLOCKS, "sizes");
    memcpy(&sizes, given.content, sizeof sizes);
    if (sizes.vector_bytes > host_vector_bytes()) {
        sizes.vector_bytes = host_vector_bytes();
    }
    const uint16_t *groups = next().content;
    backend = groups ? (single ? &host_tuner_float : &host_tuner_double)
                     : (single ? &host_backend_float : &host_backend_double);
    const int count = backend->options(&sizes, listed);
    for (const char *name = next().content; name; name = next().content) {
        int k = 0;
        while (k < count && strcmp(listed[k].name, name) != 0) {
            k++;
        }
        require(k < count, name);
        /* One integer comes in 8 bytes, whose first are the same number in any smaller type. */
        options[k] = next().content;
    }
    block = blocks[block_count++] = allocate(backend->size(&sizes));
    require(backend->create(block, &sizes, options, groups) == MFRLS_OK, "create");
    const field state = next();
    make_room((ptrdiff_t)state.size);
    require(backend->load(block, state.content, state.size) == MFRLS_OK, "load");
}

/* The script gives the size of each result, or 0 if it is not wanted. */
static void feed(int smoothing) {
    host_rows rows = {0};
    void **const targets[] = {&rows.error,
                              &rows.prediction,
                              &rows.theta,
                              &rows.noise_variance,
                              &rows.parameter_variance,
                              &rows.forgetting,
                              &rows.prediction_variance,
                              &rows.squared_margin};
    enum { TARGETS = sizeof targets / sizeof *targets };
    size_t lengths[TARGETS];
    rows.count = next_int();
    rows.equations = next_int();
    rows.x = next().content;
    rows.y = next().content;
    rows.weight = next().content;
    rows.dt = next().content;
    for (int k = 0; k < TARGETS; k++) {
        lengths[k] = (size_t)next_int();
        *targets[k] = lengths[k] ? allocate(lengths[k]) : NULL;
    }
    if (smoothing) {
        void *hindsight = allocate(host_hindsight_length(&sizes) * sizeof(double));
        void *workspace = allocate(host_workspace_length(&sizes, rows.count) * sizeof(double));
        require(backend->smooth(block, &rows, hindsight, 1, workspace) == MFRLS_OK, "smooth");
        free(hindsight);
        free(workspace);
    } else {
        make_room(rows.count);
        require(backend->run(block, &rows) == MFRLS_OK, "run");
    }
    for (int k = 0; k < TARGETS; k++) {
        write_result(*targets[k], lengths[k]);
        free(*targets[k]);
    }
}

/* One sample as update() takes it: by the short way, if there is one. */
static void step(void) {
    const host_step shorter = backend->find_step(block);
    const void *x = next().content;
    const void *y = next().content;
    double error = 0;
    float narrow = 0;
    require(y != NULL, "y");
    if (!shorter ||
        shorter(block, x, single ? *(const float *)y : *(const double *)y, &error) != MFRLS_OK) {
        host_rows rows = {.count = 1, .equations = 1, .x = x, .y = y};
        rows.error = single ? (void *)&narrow : &error;
        make_room(1);
        require(backend->run(block, &rows) == MFRLS_OK, "step");
        error = single ? narrow : error;
    }
    write_result(&error, sizeof error);
}

static void run_lanes(void) {
    const int width = sizes.vector_bytes / (single ? 4 : 8);
    double squares[MOST_BLOCKS] = {0};
    host_pack pack = {0};
    require(sizes.vector_bytes >= 16, "lanes");
    pack.rows = next_int();
    pack.x = next().content;
    pack.y = next().content;
    pack.weight = next().content;
    for (int first = 0; first < block_count; first += width) {
        pack.count = block_count - first < width ? block_count - first : width;
        pack.blocks = &blocks[first];
        pack.squares = &squares[first];
        backend->run_pack(&pack);
    }
    write_result(squares, block_count * sizeof *squares);
}

/* Saves every estimator, and drops it. */
static void finish(void) {
    for (int k = 0; k < block_count; k++) {
        const size_t size = backend->saved_size(blocks[k]);
        uint8_t *saved = allocate(size);
        require(backend->save(blocks[k], saved, size) == MFRLS_OK, "save");
        write_result(saved, size);
        free(saved);
        if (sizes.window) {
            backend->release_ring(blocks[k]);
        }
        free(blocks[k]);
    }
    block_count = 0;
}

int main(void) {
    FILE *file = fopen("script", "rb");
    results = fopen("results", "wb");
    require(file && results && fseek(file, 0, SEEK_END) == 0, "open");
    const size_t size = (size_t)ftell(file);
    script = allocate(size);
    require(fseek(file, 0, SEEK_SET) == 0 && fread(script, size, 1, file) == 1, "read");
    for (const char *call = next().content; call; call = next().content) {
        if (strcmp(call, "create") == 0) {
            create();
            continue;
        }
        require(block_count > 0, "an estimator");
        if (strcmp(call, "step") == 0) {
            step();
        } else if (strcmp(call, "lanes") == 0) {
            run_lanes();
        } else if (strcmp(call, "finish") == 0) {
            finish();
        } else {
            feed(strcmp(call, "smooth") == 0);
        }
    }
    return fclose(file) != 0 || fclose(results) != 0;
}
