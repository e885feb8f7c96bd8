/* A window's ring lies outside the block, so that a copy of an estimator costs the same whatever
 * its window. Copies share the ring. One of them may go on into its free slots, where no other has
 * a row; any other that takes a tick first moves to a ring of its own. The caller holds the GIL. */

struct shared_ring {
    ptrdiff_t users;
    ptrdiff_t free;  /* the slots that no user holds, while there are several */
    uint64_t claims; /* on those. Only the user with the same count may make the next */
    real values[];
};

static void share_ring(void *original, void *copy) {
    estimator *self = original;
    shared_ring *ring = self->ring;
    if (ring && ring->users++ == 1) {
        ring->free = self->settings.sizes.window - (ptrdiff_t)self->state.ring.held;
        ring->claims = self->claims = ((estimator *)copy)->claims = 0;
    }
}

static void release_ring(void *block) {
    estimator *self = block;
    if (self->ring && --self->ring->users == 0) {
        free(self->ring);
    }
    self->ring = NULL;
}

/* To a new ring for `capacity` rows, block by block from the latest back. */
static int move_ring(estimator *self, ptrdiff_t capacity) {
    any_settings *settings = &self->settings;
    any_state *state = &self->state;
    const ptrdiff_t block = any_block_rows(settings);
    const ptrdiff_t rows = block * any_row_length(settings);
    const ptrdiff_t digests = 2 * (ptrdiff_t)any_parts_of(settings).peak;
    const ptrdiff_t blocks = capacity / block + 1, old_blocks = any_slots(settings) / block;
    const ptrdiff_t begun = state->ring.slot % block;
    const ptrdiff_t last = (state->ring.held - begun + block - 1) / block;
    shared_ring *ring = malloc(sizeof *ring + (size_t)(blocks * (rows + digests)) * sizeof(real));
    if (!ring) {
        return 0;
    }
    real *const new_digests = ring->values + blocks * rows;
    for (ptrdiff_t back = 0; state->ring.held > 0 && back <= last; back++) {
        const ptrdiff_t from = (state->ring.slot / block + old_blocks - back) % old_blocks;
        memcpy(ring->values + (last - back) * rows, state->rows + from * rows, rows * sizeof(real));
        memcpy(new_digests + (last - back) * digests, state->digests + from * digests,
               digests * sizeof(real));
    }
    release_ring(self);
    ring->users = 1;
    self->ring = ring;
    state->rows = ring->values;
    state->digests = new_digests;
    state->ring.slot = (uint32_t)(last * block + begun);
    settings->sizes.window = (int)capacity;
    return 1;
}

/* Returns 0 if memory is short. */
static int make_room(void *block, ptrdiff_t ticks, int alone) {
    estimator *self = block;
    shared_ring *ring = self->ring;
    const ptrdiff_t held = self->state.ring.held, most = self->settings.window;
    const ptrdiff_t needed = ticks < most - held ? held + ticks : most;
    if (ring && ring->users == 1 && needed <= self->settings.sizes.window) {
        return 1;
    }
    if (ring && ring->users > 1 && !alone && ring->claims == self->claims && ticks <= ring->free) {
        ring->free -= ticks;
        self->claims = ++ring->claims;
        return 1;
    }
    /* The slots to spare keep moves rare. Pages cost nothing until they are written. */
    const ptrdiff_t capacity = (MFRLS_IS_TIMED(&self->settings) ? 2 : 16) * needed;
    return move_ring(self, (capacity < most + most / 4 ? capacity : most + most / 4) +
                               any_block_rows(&self->settings));
}

/* Once a state is loaded: finds the age of its oldest row, and drops those that are too old. */
static void find_age(estimator *self) {
    const any_settings *settings = &self->settings;
    uint32_t kept = 1;
    self->age = 0;
    for (; settings->sizes.span > 0 && kept < self->state.ring.held; kept++) {
        const uint64_t step = age_step(settings, *dt_of_row(settings, &self->state, kept));
        if (self->age + step >= OLDEST_AGE) {
            any_keep_latest(settings, &self->state, kept);
            return;
        }
        self->age += step;
    }
}

static ptrdiff_t window_rows(const void *block, void *rows) {
    const estimator *self = block;
    const int length = any_parts_of(&self->settings).columns + 1;
    const uint32_t held = self->state.ring.held;
    for (uint32_t k = 0; rows && k < held; k++) {
        any_copy(length, &self->state.rows[any_row_at(&self->settings, &self->state, held - k)],
                 offset(rows, (ptrdiff_t)k * length));
    }
    return held;
}
