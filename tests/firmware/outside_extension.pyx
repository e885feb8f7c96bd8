# cython: language_level=3
"""Somebody else's extension, which calls the core without the GIL."""

from libc.stdint cimport uint8_t

from pyrls_c cimport mfrls


cdef int check(mfrls.mfrls_status status) except -1 nogil:
    if status > mfrls.MFRLS_MISSING:
        with gil:
            raise ValueError(mfrls.mfrls_status_text(status).decode())
    return 0


def learn(
    const mfrls.mfrls_real[::1] factors, const mfrls.mfrls_real[:, ::1] x,
    const mfrls.mfrls_real[::1] y,
):
    """Returns theta, the count of updates, the noise variance and the saved state."""
    cdef mfrls.mfrls_options options = mfrls.mfrls_default_options()
    cdef mfrls.mfrls_settings settings
    cdef mfrls.mfrls_state state
    cdef uint8_t saved[mfrls.mfrls_saved_size]
    cdef Py_ssize_t t
    options.factors = &factors[0]
    with nogil:
        check(mfrls.mfrls_configure(&settings, &options))
        check(mfrls.mfrls_reset(&settings, &state, NULL))
        for t in range(y.shape[0]):
            check(mfrls.mfrls_update(&settings, &state, &x[t, 0], y[t], NULL))
        check(mfrls.mfrls_save(&settings, &state, saved, sizeof(saved)))
    return (
        [state.theta[t] for t in range(x.shape[1])],
        state.health.updates,
        mfrls.mfrls_noise_variance(&settings, &state, 0),
        saved[:saved[5] + 256 * saved[6]],  # the length that it states
    )
