/* Where the arrays of an estimator lie in its block. */

/* Hands out consecutive pieces of a block. Without a block it only adds up their sizes. */
typedef struct {
    char *block;
    size_t used;
} arena;

static void *take(arena *memory, ptrdiff_t count, size_t size) {
    void *piece = memory->block ? memory->block + memory->used : NULL;
    memory->used += ((size_t)MFRLS_AT_LEAST_ONE(count) * size + 7) / 8 * 8;
    return piece;
}

static real *take_reals(arena *memory, ptrdiff_t count) {
    return take(memory, count, sizeof(real));
}

static void place_settings(arena *memory, any_settings *settings) {
#define SKIP(type, name, feature)
#define PLACE(type, name, length, feature) settings->name = take(memory, length, sizeof(type));
    MFRLS_SETTINGS_TABLE(SKIP, PLACE, real, settings->sizes.n, settings->sizes.inputs)
#undef SKIP
#undef PLACE
    settings->scratch = take_reals(memory, MFRLS_PAIRS(settings->sizes.n));
}

static void place_state(arena *memory, const host_sizes *sizes, any_state *state) {
    real *values = take_reals(memory, state_length(sizes));
    if (values) {
        point_state(state, values, sizes->n, sizes->outputs, sizes);
    }
}

static ptrdiff_t recent_length(const host_sizes *sizes) {
    return sizes->watched ? (ptrdiff_t)HOST_RECENT * (sizes->n + 2 * sizes->outputs) : 0;
}

/* Points an estimator whose sizes are set into `block`. Returns the size of the block. */
static size_t place_estimator(estimator *self, void *block) {
    const host_sizes *sizes = &self->settings.sizes;
    arena memory = {block, 0};
    take(&memory, 1, sizeof *self);
    place_settings(&memory, &self->settings);
    place_state(&memory, sizes, &self->state);
    place_state(&memory, sizes, &self->spare);
    /* The stretched settings share all but the arrays that stretching rewrites. */
    self->stretched = self->settings;
    self->stretched_dt = 1;
    self->stretched.factor = take_reals(&memory, sizes->n);
    self->stretched.shrink = take_reals(&memory, MFRLS_PAIRS(sizes->n));
    self->stretched.drift = take_reals(&memory, sizes->n);
    if (sizes->window) {
        self->state.fit = take_reals(&memory, MFRLS_FIT(sizes->n, sizes->outputs));
        self->spare.fit = take_reals(&memory, MFRLS_FIT(sizes->n, sizes->outputs));
    }
    self->recent = sizes->watched ? take_reals(&memory, recent_length(sizes)) : NULL;
    return memory.used;
}
