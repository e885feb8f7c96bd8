/* The choice among the kernels. All give the same bits; docs/speed.md describes them. */

static void choose_kernels(estimator *self) {
    const family *const families[] = {&HOST_(nested_family), &HOST_(two_group_family),
                                      &HOST_(drift_family), &HOST_(full_family)};
    const host_sizes *sizes = &self->settings.sizes;
    const uint32_t features = self->settings.features;
    const int n = sizes->n;
    const int has_vectors = sizes->vector_bytes >= 16;
    self->for_equations = has_vectors ? FOR_WIDTH(wide_kernel, sizes->vector_bytes) : any_run;
    self->for_one_equation = self->for_equations;
    self->step = NULL;
    for (size_t k = 0; is_small(sizes) && k < sizeof families / sizeof(const family *); k++) {
        if (!(features & ~families[k]->features) && families[k]->run[n - 1]) {
            self->for_one_equation = families[k]->run[n - 1];
            self->step = sizes->lagged ? NULL : families[k]->step[n - 1];
            break;
        }
    }
    if (sizes->window) {
        self->for_one_equation =
            has_vectors ? FOR_WIDTH(window_kernel, sizes->vector_bytes) : any_slide_rows;
    }
    self->in_batches = has_vectors && sizes->outputs == 1 && !(features & ~BATCH_FEATURES)
                           ? FOR_WIDTH(run_batches, sizes->vector_bytes)
                           : NULL;
    self->tick_by_tick = HOST_(tick_loops)[is_small(sizes) && HOST_(tick_loops)[n] ? n : 0];
}
