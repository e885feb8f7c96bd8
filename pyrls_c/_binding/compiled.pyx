# cython: language_level=3, binding=False, boundscheck=False, wraparound=False, auto_pickle=False
"""The C core as a Python object. It checks the type and length of every buffer that C gets."""

cimport cython
cimport numpy as cnp
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy, memset, strcmp

from pyrls_c._binding cimport host

import numpy as np

cnp.import_array()

VERSION = host.MFRLS_VERSION.decode()
CAPACITY = host.HOST_CAPACITY
RECENT = host.HOST_RECENT
SCHEMES = {host.host_scheme_name(k).decode(): k for k in range(host.MFRLS_SCHEME_COUNT)}
KERNEL = SCHEMES.pop("")

cdef int vector_bytes = host.host_vector_bytes()


def limit_vectors(int most):
    """For tests: the cores made from now on use vectors of at most 32 or 16 bytes, none (8), or
    only the general kernel (0). Returns the width that this processor then uses."""
    global vector_bytes
    if most not in (0, 8, 16, 32):
        raise ValueError(f"most must be 0, 8, 16 or 32; got {most}")
    vector_bytes = min(most, host.host_vector_bytes())
    return vector_bytes


class Refusal(Exception):
    """A status of the core, for the caller to turn into a user's error."""

    def __init__(self, name, text, row, member):
        super().__init__(text)
        self.name = name
        self.row = row
        self.member = member


cdef int check(host.mfrls_status status, Py_ssize_t row=0, Py_ssize_t member=0) except -1:
    if status != host.MFRLS_OK:
        name, text = host.host_status_name(status), host.mfrls_status_text(status)
        raise Refusal(name.decode(), text.decode(), row, member)
    return 0


cdef inline void *data(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


cdef inline int type_number(bint single) noexcept:
    return cnp.NPY_FLOAT if single else cnp.NPY_DOUBLE


cdef int member_type(const host.host_member *member) noexcept:
    if member.is_real:
        return type_number(member.size == 4)
    return (
        cnp.NPY_UINT16 if member.size == 2
        else cnp.NPY_UINT32 if member.size == 4
        else cnp.NPY_UINT64
    )


cdef enum:
    OPTIONAL = 1
    WRITTEN = 2


cdef void *buffer(str name, value, int kind, Py_ssize_t length, int use=0) except? NULL:
    """The numbers of an array that C may take as `length` of this NumPy type number."""
    if value is None and use & OPTIONAL:
        return NULL
    if not cnp.PyArray_Check(value) or not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(value), kind):
        raise TypeError(f"{name} must be an array of {cnp.PyArray_DescrFromType(kind)}")
    if not (cnp.PyArray_ISCARRAY(value) if use & WRITTEN else cnp.PyArray_ISCARRAY_RO(value)):
        raise ValueError(f"{name} must be contiguous, aligned, and writable if it is a result")
    if cnp.PyArray_SIZE(value) != length:
        raise ValueError(f"{name} must hold {length} numbers; got {cnp.PyArray_SIZE(value)}")
    return data(value)


def low_pass(values not None, double time_constant, double level):
    """Passes a vector of float64 through one first-order stage, in place, from this level."""
    cdef void *numbers = buffer("values", values, cnp.NPY_DOUBLE, len(values), WRITTEN)
    host.host_backend_double.low_pass(numbers, len(values), time_constant, level)


@cython.final
@cython.internal
cdef class Options:
    """The values of the core's options, as C takes them."""

    cdef const void *values[host.HOST_MOST_MEMBERS]
    cdef list arrays
    cdef int factors_at  # -1 if a kernel gives the factors
    cdef bint is_nested


@cython.final
cdef class Core:
    """One estimator's settings and state, in one block of memory."""

    cdef const host.host_backend *backend
    cdef host.host_step step
    cdef void *block
    cdef size_t size
    cdef host.host_sizes sizes
    cdef readonly int n, outputs, inputs
    cdef bint single
    cdef readonly object dtype
    cdef Options options
    cdef object _settings
    cdef bytes _factors  # doubles that have replaced those of _settings, or None
    cdef double period

    @property
    def settings(self):
        """Brought up to date only when read, so that changing the factors can be quick."""
        settings, factors = self._settings, self._factors
        if factors is not None:
            settings = settings.with_factors(np.frombuffer(factors))
            if self._factors is factors:  # or another thread has changed them again
                self._settings, self._factors = settings, None
        return settings

    @settings.setter
    def settings(self, settings):
        self._settings, self._factors, self.period = settings, None, settings["period"]

    def __dealloc__(self):
        if self.sizes.window and self.block != NULL:
            self.backend.release_ring(self.block)
        PyMem_Free(self.block)

    @staticmethod
    def create(dtype, dict sizes not None, dict options not None, groups=None):
        """`sizes` and `options` name members of host_sizes and of the core's options."""
        cdef Core core = Core.__new__(Core)
        cdef host.host_member[host.HOST_MOST_MEMBERS] listed
        cdef Options kept = Options.__new__(Options)
        cdef const uint16_t *group = NULL
        core.sizes = {
            "lagged": 0, "inputs": 0, "lags": 0, "filters": 0, "jumps": 0, "watched": 0,
            "window": 0, "span": 0,
            "groups": 0 if groups is None else max(groups) + 1,
        } | sizes | {"vector_bytes": vector_bytes}
        core.n, core.outputs, core.inputs = core.sizes.n, core.sizes.outputs, core.sizes.inputs
        counts = core.n - 1, core.outputs - 1, core.inputs - (core.inputs > 0)
        if min(*counts, core.sizes.lags, core.sizes.filters) < 0 or max(counts) >= CAPACITY:
            raise ValueError(f"the sizes must be from 1 to {CAPACITY}; got {sizes}")
        core.dtype = dtype
        core.single = dtype == np.float32
        core.backend = &host.host_backend_float if core.single else &host.host_backend_double
        if groups is not None:
            groups = np.array(groups, np.uint16)
            group = <const uint16_t *> buffer("groups", groups, cnp.NPY_UINT16, core.n)
            core.backend = &host.host_tuner_float if core.single else &host.host_tuner_double
        unread, kept.arrays, kept.factors_at, core.options = dict(options), [], -1, kept
        kept.is_nested = options.get("scheme") == SCHEMES["nested"]
        for k in range(core.backend.options(&core.sizes, listed)):
            name, kind = listed[k].name.decode(), member_type(&listed[k])
            value = unread.pop(name, None)
            if value is not None:
                value = value.copy() if cnp.PyArray_Check(value) else np.array(
                    value, cnp.PyArray_DescrFromType(kind)
                )
                kept.arrays.append(value)
            kept.values[k] = buffer(name, value, kind, listed[k].length, OPTIONAL)
            if name == "factors" and "kernel" not in options:
                kept.factors_at = k
        if unread:
            raise TypeError(f"the core has no option {', '.join(unread)}")
        core.size = core.backend.size(&core.sizes)
        core.block = PyMem_Calloc(core.size, 1)
        if core.block == NULL:
            raise MemoryError
        check(core.backend.create(core.block, &core.sizes, kept.values, group))
        core.find_step()
        return core

    cdef void find_step(self) noexcept:
        """The shortest way waits until update() has made this core a watched one."""
        cdef bint has_step = self.sizes.watched and not self.sizes.groups
        self.step = self.backend.find_step(self.block) if has_step else NULL

    cpdef Core copy(self):
        cdef Core twin = self.copy_into(self.size)
        twin.backend.bind(twin.block)
        return twin

    cpdef Core watched_copy(self, bint watched):
        """One that keeps its latest samples for diagnose(), or that has no room for them."""
        cdef host.host_sizes sizes = self.sizes
        self.require(self.backend.watch != NULL)
        if watched == sizes.watched:
            return self.copy()
        sizes.watched = watched
        cdef Core twin = self.copy_into(self.backend.size(&sizes))
        twin.sizes = sizes
        twin.backend.watch(twin.block, watched)
        twin.find_step()
        return twin

    cdef Core copy_into(self, size_t size):
        """With a block of this size, whose pointers are still to be mended."""
        cdef Core twin = Core.__new__(Core)
        twin.backend, twin.step, twin.size = self.backend, self.step, size
        twin.sizes = self.sizes
        twin.n, twin.outputs, twin.inputs = self.n, self.outputs, self.inputs
        twin.single, twin.dtype, twin.options = self.single, self.dtype, self.options
        twin._settings, twin._factors, twin.period = self._settings, self._factors, self.period
        twin.block = PyMem_Malloc(size)
        if twin.block == NULL:
            raise MemoryError
        memcpy(twin.block, self.block, min(size, self.size))
        if self.sizes.window:
            self.backend.share_ring(self.block, twin.block)
        return twin

    cdef inline int make_room(self, Py_ssize_t ticks, bint alone=False) except -1:
        """Before anything that writes to a window's ring."""
        if self.sizes.window and not self.backend.make_room(self.block, ticks, alone):
            raise MemoryError("there is no memory for the window's rows")
        return 0

    cdef inline void *reals(self, str name, value, Py_ssize_t length, int use=0) except? NULL:
        return buffer(name, value, type_number(self.single), length, use)

    cdef int require(self, bint able) except -1:
        if not able:
            raise TypeError("this kind of estimator cannot do that")
        return 0

    cdef int fill_rows(
        self, host.host_rows *rows, Py_ssize_t count, int equations, int width, x, y, weight, dt,
        dict results,
    ) except -1:
        """`results` holds the arrays to write, by the names of host_rows."""
        cdef Py_ssize_t samples = count * equations
        cdef Py_ssize_t errors = samples * self.outputs, estimates = count * self.outputs * self.n
        cdef int use = OPTIONAL | WRITTEN
        take = results.pop
        rows.count, rows.equations = count, equations
        rows.x = self.reals("x", x, samples * width)
        rows.y = self.reals("y", y, errors, OPTIONAL)
        rows.weight = self.reals("weight", weight, samples, OPTIONAL)
        rows.dt = self.reals("dt", dt, count, OPTIONAL)
        rows.error = self.reals("error", take("error", None), errors, use)
        rows.prediction = self.reals("prediction", take("prediction", None), errors, use)
        rows.theta = self.reals("theta", take("theta", None), estimates, use)
        rows.forgetting = self.reals("forgetting", take("forgetting", None), estimates, use)
        rows.noise_variance = self.reals(
            "noise_variance", take("noise_variance", None), count * self.outputs, use
        )
        rows.parameter_variance = self.reals(
            "parameter_variance", take("parameter_variance", None), estimates, use
        )
        rows.prediction_variance = self.reals(
            "prediction_variance", take("prediction_variance", None), errors, use
        )
        rows.squared_margin = self.reals(
            "squared_margin", take("squared_margin", None), estimates, use
        )
        rows.covariance = <double *> buffer(
            "covariance", take("covariance", None), cnp.NPY_DOUBLE, estimates * self.n, use
        )
        rows.jumps = self.reals("jumps", take("jumps", None), count + estimates, use)
        cdef bint certain = rows.noise_variance == NULL
        if results or certain != (rows.parameter_variance == NULL) or (
            certain != (rows.squared_margin == NULL) and not self.sizes.groups
        ):
            raise TypeError("results must be those of host_rows, with all the variances or none")
        return self.require(equations == 1 or not self.sizes.lagged)

    cpdef theta(self):
        """A copy of the estimate, without the axis of the outputs if there is one output."""
        cdef cnp.npy_intp shape[2]
        cdef bint several = self.outputs > 1
        shape[0], shape[1] = self.outputs, self.n
        theta = cnp.PyArray_SimpleNew(1 + several, &shape[not several], type_number(self.single))
        memcpy(data(theta), self.backend.theta(self.block), cnp.PyArray_NBYTES(theta))
        return theta

    def reset(self, theta):
        cdef void *first = self.reals("theta", theta, self.outputs * self.n, OPTIONAL)
        self.make_room(0, alone=True)
        check(self.backend.reset(self.block, first))

    def run(self, int equations, x, y not None, weight, dt, error not None, **results):
        """Takes len(y) ticks without the GIL, so no other thread may hold this core."""
        cdef host.host_rows rows
        cdef host.mfrls_status status
        cdef int width = self.inputs if self.sizes.lagged else self.n
        results["error"] = error
        self.fill_rows(&rows, len(y), equations, width, x, y, weight, dt, results)
        self.make_room(rows.count)
        with nogil:
            status = self.backend.run(self.block, &rows)
        check(status, rows.done)

    def follow(self, int equations, x, y not None, weight, dt):
        """As run(), but returns margin_covariances() after each tick."""
        cdef host.host_rows rows
        cdef host.mfrls_status status
        cdef int width = self.inputs if self.sizes.lagged else self.n
        matrices = np.zeros((len(y), self.outputs, self.n, self.n))
        results = {"error": np.empty_like(y), "covariance": matrices}
        self.fill_rows(&rows, len(y), equations, width, x, y, weight, dt, dict(results))
        self.make_room(rows.count)
        with nogil:
            status = self.backend.follow(self.backend, self.block, &self.sizes, &rows)
        check(status, rows.done)
        return matrices

    def smooth(self, int equations, x, y not None, weight, dt, hindsight, **results):
        """Smooths a stretch of plain regressors, and uses up the state.

        `hindsight` is what the stretch after it returned, or None for the last.
        """
        cdef host.host_rows rows
        cdef host.mfrls_status status
        cdef bint is_last = hindsight is None
        self.fill_rows(&rows, len(y), equations, self.n, x, y, weight, dt, dict(results))
        self.require(
            self.backend.smooth != NULL and rows.error != NULL and rows.prediction != NULL
            and rows.theta != NULL and rows.noise_variance != NULL and not self.sizes.window
        )
        cdef Py_ssize_t length = host.host_hindsight_length(&self.sizes)
        if is_last:
            hindsight = np.empty(length, self.dtype)
        cdef void *smoothed = self.reals("hindsight", hindsight, length, WRITTEN)
        workspace = np.empty(host.host_workspace_length(&self.sizes, rows.count), self.dtype)
        cdef void *stored = data(workspace)
        with nogil:
            status = self.backend.smooth(self.block, &rows, smoothed, is_last, stored)
        check(status, rows.done)
        return hindsight

    def predict(self, x, prediction, variance, weight=None, dt=None):
        cdef host.host_rows rows
        results = {"prediction": prediction, "prediction_variance": variance}
        self.fill_rows(&rows, len(x), 1, self.n, x, None, weight, dt, results)
        self.require(not self.sizes.groups or rows.prediction != NULL and variance is None)
        self.backend.predict(self.block, &rows)

    def regress(self, u, y not None, bint screened=False):
        """Feeds the lags alone, and returns each tick's regressors.

        If `screened`, it refuses the signals that run() would.
        """
        cdef host.host_rows rows
        self.require(self.sizes.lagged and not self.sizes.filters)
        self.fill_rows(&rows, len(y), 1, self.inputs, u, y, None, None, {})
        x = np.empty((rows.count, self.n), self.dtype)
        status = self.backend.regress(self.block, &rows, data(x))
        if screened:
            check(status, rows.done)
        return x

    def look_ahead(self, u):
        """The next sample's regressors, and the gradient of its prediction, each as one row."""
        self.require(self.sizes.lagged)
        x, gradient = np.empty((2, 1, self.n), self.dtype)
        self.backend.look_ahead(
            self.block, self.reals("u", u, self.inputs), data(x), data(gradient)
        )
        return x, gradient

    def simulate(self, u, prediction not None):
        """Uses up the lags."""
        cdef host.host_rows rows
        self.require(self.sizes.lagged)
        self.fill_rows(
            &rows, len(u), 1, self.inputs, u, None, None, None, {"prediction": prediction}
        )
        with nogil:
            self.backend.simulate(self.block, &rows)

    def reopen(self, variances):
        self.require(self.backend.reopen != NULL and not self.sizes.window)
        check(self.backend.reopen(self.block, self.reals("variances", variances, self.n, OPTIONAL)))

    def variances(self):
        self.require(self.backend.variances != NULL)
        noise = np.empty(self.outputs, self.dtype)
        parameters = np.empty((self.outputs, self.n), self.dtype)
        self.backend.variances(self.block, data(noise), data(parameters))
        return noise, parameters

    def squared_margins(self):
        squares = np.empty((self.outputs, self.n), self.dtype)
        self.backend.squared_margins(self.block, data(squares))
        return squares

    def margin_covariances(self):
        """For each output, a matrix with the correlations that the margins assume."""
        matrices = np.zeros((self.outputs, self.n, self.n))
        self.backend.margin_covariances(self.block, <double *> data(matrices))
        return matrices

    def covariance(self):
        self.require(self.backend.covariance != NULL)
        matrix = np.empty((self.n, self.n), self.dtype)
        self.backend.covariance(self.block, data(matrix))
        return matrix

    def prior_left(self):
        self.require(self.backend.prior_left != NULL)
        left = np.empty(self.n, self.dtype)
        self.backend.prior_left(self.block, data(left))
        return left

    def informed(self):
        return tuple([bool(self.backend.informed(self.block, k)) for k in range(self.n)])

    def counts(self):
        return self.backend.health(self.block)

    def jumps(self):
        return self.backend.jumps(self.block) if self.sizes.jumps and not self.sizes.groups else 0

    def save(self, bint margins=True):
        cdef Core core = self
        if not margins:
            core = self.copy()
            core.backend.drop_margins(core.block)
        cdef bytearray saved = bytearray(core.backend.saved_size(core.block))
        check(core.backend.save(core.block, <uint8_t *> <char *> saved, len(saved)))
        return bytes(saved)

    def load(self, bytes saved not None):
        most_rows = len(saved) // ((self.n + self.outputs + 1) * self.dtype.itemsize)
        self.make_room(most_rows, alone=True)
        check(self.backend.load(self.block, <const uint8_t *> <const char *> saved, len(saved)))

    def window_rows(self):
        """x, y and the weight of each row in the window, from the oldest on."""
        self.require(self.sizes.window)
        held = self.backend.window_rows(self.block, NULL)
        rows = np.empty((held, self.n + self.outputs + 1), self.dtype)
        self.backend.window_rows(self.block, data(rows))
        return rows

    def members(self, str owner not None):
        """Of the settings' or the state's members: the name, the feature bits, and what each entry
        belongs to, which is None for a number."""
        cdef host.host_member[host.HOST_MOST_MEMBERS] listed
        return [
            (listed[k].name.decode(), listed[k].feature, listed[k].by.decode() or None)
            for k in range(self.backend.members(self.block, listed))
            if listed[k].owner.decode() == owner
        ]

    cdef host.host_member find(self, str name) except *:
        cdef host.host_member[host.HOST_MOST_MEMBERS] listed
        cdef bytes wanted = name.encode()
        for k in range(self.backend.members(self.block, listed)):
            if strcmp(listed[k].name, wanted) == 0:
                return listed[k]
        raise KeyError(name)

    def get(self, str name not None):
        """A copy of one member of the C settings or state."""
        cdef host.host_member member = self.find(name)
        cdef cnp.npy_intp length = member.length
        values = cnp.PyArray_SimpleNew(1, &length, member_type(&member))
        if length:
            memcpy(data(values), member.values, length * member.size)
        return values

    def set(self, str name not None, values):
        """Overwrites one member of the state."""
        cdef host.host_member member = self.find(name)
        self.require(strcmp(member.owner, "state") == 0)
        replacement = self.get(name)
        replacement[:] = values
        memcpy(member.values, data(replacement), member.length * member.size)


include "update.pxi"
include "bank.pxi"
