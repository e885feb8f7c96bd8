/* The core's tables as lists, by which the binding finds and checks every array. */

/* Appends to `list`, whose length is `count`. */
#define LIST(owner, type, name, length, feature, by, values)                                       \
    list[count++] = (host_member){#name,                                                           \
                                  owner,                                                           \
                                  by,                                                              \
                                  MFRLS_WITH_##feature & ~MFRLS_WITH_ALWAYS,                       \
                                  (type)0.5 != (type)0,                                            \
                                  sizeof(type),                                                    \
                                  length,                                                          \
                                  values};

static int list_options(const host_sizes *sizes, host_member *list) {
    int count = 0;
#define ONE(type, name, feature) LIST("options", type, name, 1, feature, "", NULL)
#define MANY(type, name, length, feature)                                                          \
    LIST("options", type, name, length, feature, "model", NULL)
    MFRLS_OPTIONS_TABLE(ONE, MANY, real, (ptrdiff_t)sizes->n, sizes->inputs)
#undef ONE
#undef MANY
    return count;
}

static any_options read_options(const void *const *values) {
    any_options options = any_default_options();
    int next = 0;
#define ONE(type, name, feature)                                                                   \
    options.name = values[next] ? *(const type *)values[next] : options.name;                      \
    next++;
#define MANY(type, name, length, feature) options.name = values[next++];
    MFRLS_OPTIONS_TABLE(ONE, MANY, real, 0, 0)
#undef ONE
#undef MANY
    (void)next;
    return options;
}

static int list_settings(any_settings *settings, host_member *list) {
    int count = 0;
#define ONE(type, name, feature) LIST("settings", type, name, 1, feature, "", &settings->name)
#define MANY(type, name, length, feature)                                                          \
    LIST("settings", type, name, length, feature, "model", settings->name)
    MFRLS_SETTINGS_TABLE(ONE, MANY, real, settings->sizes.n, settings->sizes.inputs)
#undef ONE
#undef MANY
    return count;
}

static int list_members(void *block, host_member *list) {
    estimator *self = block;
    const host_sizes *sizes = &self->settings.sizes;
    int count = list_settings(&self->settings, list);
#define MANY(name, length, feature, values, since, tag, working, by)                               \
    MFRLS_IF_##feature(LIST("state", real, name, length, feature, #by, self->state.name), )
    MFRLS_STATE_TABLE(MANY, (ptrdiff_t)sizes->n, (ptrdiff_t)sizes->outputs, sizes->lags,
                      sizes->filters, sizes->jumps)
#undef MANY
    LIST("state", uint32_t, history_at, 1, ALWAYS, "", &self->state.history_at)
    LIST("host", real, recent, recent_length(sizes), ALWAYS, "model", self->recent)
    LIST("host", uint64_t, recorded, 1, ALWAYS, "", &self->recorded)
    return count;
}
