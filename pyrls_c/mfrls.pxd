# The C core for other Cython code, without the GIL: `from pyrls_c cimport mfrls`.
#
# The extension chooses the size. Give it include_dirs=[pyrls_c.get_include()] and, for example,
# define_macros=[("MFRLS_N", "4"), ("MFRLS_REAL", "double")]. MFRLS_FEATURES may be set too.
# These declarations are for one output; mfrls.h documents each.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "mfrls.h" nogil:
    # Cython needs only the kind of an outside type: this is whichever MFRLS_REAL names.
    ctypedef double mfrls_real

    const char *MFRLS_VERSION

    enum:
        mfrls_saved_size

    ctypedef enum mfrls_status:
        MFRLS_OK
        MFRLS_MISSING
        MFRLS_INFINITE
        MFRLS_OVERFLOW
        MFRLS_BAD_WEIGHT
        MFRLS_BAD_DT
        MFRLS_FRACTIONAL_DT
        MFRLS_BAD_COUNT
        MFRLS_BAD_FACTOR
        MFRLS_BAD_SCHEME
        MFRLS_BAD_CS
        MFRLS_BAD_DIRECTIONAL
        MFRLS_BAD_KERNEL
        MFRLS_BAD_COVARIANCE
        MFRLS_BAD_VARIANCE
        MFRLS_BAD_CAP
        MFRLS_BAD_BOUNDS
        MFRLS_BAD_ROBUST
        MFRLS_BAD_THETA
        MFRLS_BAD_ORDERS
        MFRLS_BAD_TUNER
        MFRLS_NOT_COMPILED
        MFRLS_SHORT
        MFRLS_DAMAGED
        MFRLS_NEWER
        MFRLS_MISMATCH
        MFRLS_UNSTABLE
        MFRLS_BAD_PREFILTER
        MFRLS_BAD_JUMPS
        MFRLS_BAD_WINDOW

    ctypedef enum mfrls_scheme:
        MFRLS_TC
        MFRLS_VF
        MFRLS_DI
        MFRLS_CS
        MFRLS_SPLINE
        MFRLS_DIRECTIONAL
        MFRLS_KERNEL
        MFRLS_NESTED

    ctypedef struct mfrls_options:
        mfrls_real factor
        const mfrls_real *factors
        mfrls_scheme scheme
        const mfrls_real *kernel
        mfrls_real initial_covariance
        const mfrls_real *initial_covariances
        const mfrls_real *drift
        const mfrls_real *max_covariance
        const mfrls_real *lower
        const mfrls_real *upper
        mfrls_real robust
        uint16_t diffuse
        uint16_t compensated
        mfrls_real noise_factor
        mfrls_real prefilter
        const uint16_t *jumps
        uint16_t drift_sweeps
        uint32_t window  # only with MFRLS_WINDOW

    ctypedef struct mfrls_settings:
        pass

    ctypedef struct mfrls_health:
        uint64_t updates
        uint32_t skipped
        uint32_t guard_actions
        uint32_t outliers
        uint32_t projections

    ctypedef struct mfrls_state:
        mfrls_health health
        mfrls_real *theta  # an array of MFRLS_N in C

    const char *mfrls_status_text(mfrls_status status)

    mfrls_options mfrls_default_options()
    mfrls_status mfrls_configure(mfrls_settings *settings, const mfrls_options *options)
    mfrls_status mfrls_reset(
        const mfrls_settings *settings, mfrls_state *state, const mfrls_real *theta
    )
    void mfrls_switch_settings(
        const mfrls_settings *old, const mfrls_settings *new, mfrls_state *state
    )
    mfrls_real mfrls_forgetting_factor(mfrls_real memory)
    mfrls_status mfrls_retune(
        mfrls_settings *settings, mfrls_scheme scheme, const mfrls_real *factors,
        mfrls_state *states, int count,
    )

    mfrls_status mfrls_update(
        const mfrls_settings *settings, mfrls_state *state, const mfrls_real *x, mfrls_real y,
        mfrls_real *error,
    )
    mfrls_status mfrls_update_tick(
        const mfrls_settings *settings, mfrls_state *state, int count, const mfrls_real *x,
        const mfrls_real *y, const mfrls_real *weights, mfrls_real dt, mfrls_real *errors,
    )
    mfrls_status mfrls_reopen(
        const mfrls_settings *settings, mfrls_state *state, const mfrls_real *variances
    )

    mfrls_real mfrls_predict(const mfrls_state *state, int output, const mfrls_real *x)
    void mfrls_covariance(
        const mfrls_settings *settings, const mfrls_state *state, mfrls_real *covariance
    )
    mfrls_real mfrls_noise_variance(
        const mfrls_settings *settings, const mfrls_state *state, int output
    )
    mfrls_real mfrls_parameter_variance(
        const mfrls_settings *settings, const mfrls_state *state, int output, int parameter
    )
    # With MFRLS_WITH_MARGINS among the features.
    mfrls_real mfrls_squared_margin(
        const mfrls_settings *settings, const mfrls_state *state, int output, int parameter
    )
    mfrls_real mfrls_prediction_variance(
        const mfrls_settings *settings, const mfrls_state *state, int output, const mfrls_real *x
    )
    mfrls_real mfrls_tick_prediction_variance(
        const mfrls_settings *settings, const mfrls_state *state, int output, const mfrls_real *x,
        mfrls_real weight, mfrls_real dt,
    )
    bint mfrls_informed(const mfrls_settings *settings, const mfrls_state *state, int parameter)

    mfrls_status mfrls_save(
        const mfrls_settings *settings, const mfrls_state *state, uint8_t *bytes, size_t size
    )
    mfrls_status mfrls_load(
        const mfrls_settings *settings, mfrls_state *state, const uint8_t *bytes, size_t size
    )
