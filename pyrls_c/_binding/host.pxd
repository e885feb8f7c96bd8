# Declarations of _native/host.h, which documents them.
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "host.h" nogil:
    const char *MFRLS_VERSION
    const uint32_t HOST_LANE_FEATURES
    enum:
        HOST_CAPACITY
        HOST_RECENT
        HOST_MOST_MEMBERS
        HOST_LANE_CAPACITY
        MFRLS_SCHEME_COUNT

    ctypedef enum mfrls_status:
        MFRLS_OK

    ctypedef struct mfrls_health:
        uint64_t updates
        uint32_t skipped, guard_actions, outliers, projections

    const char *mfrls_status_text(mfrls_status status)
    const char *host_status_name(mfrls_status status)
    const char *host_scheme_name(int scheme)

    ctypedef struct host_sizes:
        int n, outputs, lagged, inputs, lags, filters, jumps, groups, watched, vector_bytes
        int window
        double span

    int host_vector_bytes()
    ptrdiff_t host_hindsight_length(const host_sizes *sizes)
    ptrdiff_t host_workspace_length(const host_sizes *sizes, ptrdiff_t ticks)

    ctypedef struct host_member:
        const char *name
        const char *owner
        const char *by
        uint32_t feature
        int is_real
        size_t size
        ptrdiff_t length
        void *values

    ctypedef struct host_rows:
        Py_ssize_t count, done
        int equations
        const void *x
        const void *y
        const void *weight
        const void *dt
        void *error
        void *prediction
        void *theta
        void *noise_variance
        void *parameter_variance
        void *prediction_variance
        void *squared_margin
        void *forgetting
        double *covariance
        void *jumps

    ctypedef struct host_pack:
        int count
        void **blocks
        Py_ssize_t rows
        const void *x
        const void *y
        const void *weight
        double *squares

    ctypedef mfrls_status (*host_step)(void *, const void *, double, double *) noexcept nogil

    ctypedef struct host_backend:
        int (*options)(const host_sizes *, host_member *) noexcept nogil
        int (*members)(void *, host_member *) noexcept nogil
        size_t (*size)(const host_sizes *) noexcept nogil
        mfrls_status (*create)(
            void *, const host_sizes *, const void **, const uint16_t *
        ) noexcept nogil
        mfrls_status (*retune)(void *, const void **) noexcept nogil
        void (*bind)(void *) noexcept nogil
        void (*watch)(void *, int) noexcept nogil
        mfrls_status (*reset)(void *, const void *) noexcept nogil
        mfrls_status (*run)(void *, host_rows *) noexcept nogil
        void (*undo)(void *) noexcept nogil
        void (*run_pack)(const host_pack *) noexcept nogil
        const void *(*theta)(const void *) noexcept nogil
        host_step (*find_step)(const void *) noexcept nogil
        void (*predict)(const void *, const host_rows *) noexcept nogil
        void (*look_ahead)(const void *, const void *, void *, void *) noexcept nogil
        void (*simulate)(void *, const host_rows *) noexcept nogil
        mfrls_status (*smooth)(void *, host_rows *, void *, int, void *) noexcept nogil
        void (*prior_left)(const void *, void *) noexcept nogil
        mfrls_status (*regress)(void *, host_rows *, void *) noexcept nogil
        mfrls_status (*reopen)(void *, const void *) noexcept nogil
        void (*variances)(const void *, void *, void *) noexcept nogil
        void (*squared_margins)(const void *, void *) noexcept nogil
        void (*margin_covariances)(const void *, double *) noexcept nogil
        mfrls_status (*follow)(
            const host_backend *, void *, const host_sizes *, host_rows *
        ) noexcept nogil
        void (*drop_margins)(void *) noexcept nogil
        uint64_t (*review_phase)(const void *) noexcept nogil
        void (*covariance)(const void *, void *) noexcept nogil
        int (*informed)(const void *, int) noexcept nogil
        mfrls_health (*health)(const void *) noexcept nogil
        uint32_t (*jumps)(const void *) noexcept nogil
        size_t (*saved_size)(const void *) noexcept nogil
        mfrls_status (*save)(const void *, uint8_t *, size_t) noexcept nogil
        mfrls_status (*load)(void *, const uint8_t *, size_t) noexcept nogil
        void (*low_pass)(void *, ptrdiff_t, double, double) noexcept nogil
        void (*share_ring)(void *, void *) noexcept
        void (*release_ring)(void *) noexcept
        int (*make_room)(void *, ptrdiff_t, int) noexcept
        ptrdiff_t (*window_rows)(const void *, void *) noexcept

    const host_backend host_backend_float
    const host_backend host_backend_double
    const host_backend host_tuner_float
    const host_backend host_tuner_double
