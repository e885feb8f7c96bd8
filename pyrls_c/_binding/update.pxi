# What a real-time loop calls, each at the cost of one call. The usual arguments go straight to the
# core. All others, and every error, are left to the checked methods in Python.
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongAndOverflow, PyLong_CheckExact
from libc.math cimport INFINITY, NAN, isfinite

from threading import RLock

cdef enum:
    MOST_NUMBERS = 512  # numbers in one argument
    SHORT_RUN = 1 << 14  # rows times n^2: too little work to let go of the GIL for

cdef union Numbers:
    double doubles[MOST_NUMBERS]
    float floats[MOST_NUMBERS]

cdef object FLOAT64 = np.float64
cdef object FLOAT32 = np.float32
cdef object ONE = 1.0


cdef inline void put(Numbers *out, Py_ssize_t at, double value, bint single) noexcept:
    if single:
        out.floats[at] = <float> value
    else:
        out.doubles[at] = value


cdef inline double number_at(const Numbers *numbers, Py_ssize_t at, bint single) noexcept:
    return numbers.floats[at] if single else numbers.doubles[at]


cdef inline bint read_number(object value, Numbers *out, Py_ssize_t at, bint single) noexcept:
    cdef int overflow = 0
    if type(value) is float or type(value) is FLOAT64:
        put(out, at, PyFloat_AS_DOUBLE(value), single)
    elif type(value) is FLOAT32:
        put(out, at, <double> value, single)
    elif PyLong_CheckExact(value):
        put(out, at, <double> PyLong_AsLongAndOverflow(value, &overflow), single)
    else:
        return False
    return not overflow


cdef inline bint is_plain_array(object value, int dimensions) noexcept:
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_NDIM(<cnp.ndarray> value) == dimensions
        and cnp.PyArray_ISBEHAVED_RO(<cnp.ndarray> value)
    )


cdef inline bint is_ready(object value, Py_ssize_t length, bint single) noexcept:
    """Whether the core can read this vector where it lies."""
    return (
        is_plain_array(value, 1)
        and cnp.PyArray_DIM(<cnp.ndarray> value, 0) == length
        and cnp.PyArray_IS_C_CONTIGUOUS(<cnp.ndarray> value)
        and cnp.PyArray_TYPE(<cnp.ndarray> value) == type_number(single)
    )


cdef inline bint is_ready_table(
    object value, Py_ssize_t length, Py_ssize_t width, bint single
) noexcept:
    if not is_plain_array(value, 2):
        return width == 1 and is_ready(value, length, single)
    return (
        cnp.PyArray_DIM(<cnp.ndarray> value, 0) == length
        and cnp.PyArray_DIM(<cnp.ndarray> value, 1) == width
        and cnp.PyArray_IS_C_CONTIGUOUS(<cnp.ndarray> value)
        and cnp.PyArray_TYPE(<cnp.ndarray> value) == type_number(single)
    )


cdef inline bint read_strided(
    cnp.ndarray array, char *first, Py_ssize_t stride, Py_ssize_t length, Numbers *out,
    Py_ssize_t at, bint single,
) noexcept:
    cdef Py_ssize_t i
    if cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE:
        for i in range(length):
            put(out, at + i, (<double *> (first + i * stride))[0], single)
    elif cnp.PyArray_TYPE(array) == cnp.NPY_FLOAT:
        for i in range(length):
            put(out, at + i, (<float *> (first + i * stride))[0], single)
    else:
        return False
    return True


cdef inline bint read_vector(object value, Py_ssize_t length, Numbers *out, bint single) noexcept:
    cdef Py_ssize_t i
    if is_plain_array(value, 1):
        return cnp.PyArray_DIM(<cnp.ndarray> value, 0) == length and read_strided(
            <cnp.ndarray> value, cnp.PyArray_BYTES(<cnp.ndarray> value),
            cnp.PyArray_STRIDE(<cnp.ndarray> value, 0), length, out, 0, single,
        )
    if type(value) is list or type(value) is tuple:
        if len(value) != length:
            return False
        for i in range(length):
            if not read_number(value[i], out, i, single):
                return False
        return True
    return length == 1 and read_number(value, out, 0, single)


cdef bint read_matrix(cnp.ndarray array, Py_ssize_t width, Numbers *out, bint single) noexcept:
    cdef Py_ssize_t row, height = cnp.PyArray_DIM(array, 0)
    if cnp.PyArray_DIM(array, 1) != width or not 0 < height * width <= MOST_NUMBERS:
        return False
    for row in range(height):
        if not read_strided(
            array, cnp.PyArray_BYTES(array) + row * cnp.PyArray_STRIDE(array, 0),
            cnp.PyArray_STRIDE(array, 1), width, out, row * width, single,
        ):
            return False
    return True


cdef class Holder:
    """Owns a core. Whoever replaces it holds _lock and sets _busy, which update() respects."""

    cdef public Core _core
    cdef public bint _busy
    cdef readonly object _lock
    cdef public object _columns
    cdef public object _warnings

    def __cinit__(self):
        self._lock = RLock()
        self._columns = (None, None)

    @property
    def theta(self):
        """A copy of the estimate: (n_params,), or (n_outputs, n_params) with several outputs."""
        if self._core is None:
            raise AttributeError("theta needs the estimator's constructor to have run")
        return self._core.theta()

    def _quick_retune(self, rates, bint are_memories):
        """Takes over new factors or memories in place. Returns False if it did nothing."""
        cdef Numbers factors, rounded
        cdef const void *values[host.HOST_MOST_MEMBERS]
        cdef Core core = self._core
        cdef bint forgets, distinct = False
        cdef int k
        if core is None or core.backend.retune == NULL or core.options.factors_at < 0:
            return False
        if read_number(rates, &factors, 0, False):
            for k in range(core.n):
                factors.doubles[k] = factors.doubles[0]
        elif not read_vector(rates, core.n, &factors, False):
            return False
        for k in range(core.n):
            forgets = factors.doubles[k] < (INFINITY if are_memories else 1)
            if are_memories:  # as forgetting_factor() does
                if not factors.doubles[k] > core.period:
                    return False
                factors.doubles[k] = 1 - core.period / factors.doubles[k]
            put(&rounded, k, factors.doubles[k], core.single)
            if forgets and number_at(&rounded, k, core.single) == 1:
                return False  # the long way warns of it
            distinct |= factors.doubles[k] != factors.doubles[0]
        if distinct and not (core.options.is_nested or core.sizes.watched):
            return False  # one of the paper's maps needs room for the latest samples
        asked = PyBytes_FromStringAndSize(<char *> &factors, core.n * sizeof(double))
        memcpy(values, core.options.values, sizeof(values))
        values[core.options.factors_at] = &rounded
        if self._busy or core.backend.retune(core.block, values) != host.MFRLS_OK:
            return False
        core._factors = asked
        core.find_step()
        return True

    cpdef _quick_predict(self, x):
        """From one row of regressors, or the next inputs. Returns None if it did nothing."""
        cdef Numbers given, regressors, gradient, prediction
        cdef host.host_rows rows
        cdef cnp.npy_intp outputs
        cdef Core core = self._core
        cdef int k
        if core is None:
            return None
        rows.x = &given
        if core.sizes.lagged:
            if x is None:
                for k in range(core.inputs):  # so that a model that needs them says so
                    put(&given, k, NAN, core.single)
            elif core.inputs == 0 or not read_vector(x, core.inputs, &given, core.single):
                return None
            core.backend.look_ahead(core.block, &given, &regressors, &gradient)
            rows.x = &regressors
        elif is_ready(x, core.n, core.single):
            rows.x = cnp.PyArray_DATA(<cnp.ndarray> x)
        elif not read_vector(x, core.n, &given, core.single):
            return None
        rows.weight = rows.dt = rows.prediction_variance = NULL
        rows.count = rows.equations = 1
        rows.prediction = &prediction
        core.backend.predict(core.block, &rows)
        outputs = core.outputs
        for k in range(outputs):
            if not isfinite(number_at(&prediction, k, core.single)):
                return None
        if outputs == 1:
            return number_at(&prediction, 0, core.single)
        predictions = cnp.PyArray_SimpleNew(1, &outputs, type_number(core.single))
        memcpy(data(predictions), &prediction, cnp.PyArray_NBYTES(predictions))
        return predictions

    def _quick_run(self, x, y, unsigned long long due):
        """A short run of one output, unless it would bring the count of updates to `due`.

        Returns theta, the predictions and the errors, or None if it did nothing.
        """
        cdef host.host_rows rows
        cdef cnp.npy_intp shape[2]
        cdef Core successor, core = self._core
        if core is None or core.outputs > 1 or core.sizes.groups or not is_plain_array(y, 1):
            return None
        if core.sizes.jumps:  # its track lists them
            return None
        cdef int kind = type_number(core.single)
        cdef int width = core.inputs if core.sizes.lagged else core.n
        shape[0], shape[1] = cnp.PyArray_DIM(<cnp.ndarray> y, 0), core.n
        if not (
            0 < shape[0] * core.n * core.n <= SHORT_RUN
            and core.backend.health(core.block).updates + shape[0] < due
            and is_ready(y, shape[0], core.single)
            and is_ready_table(x, shape[0], width, core.single)
        ):
            return None
        theta = cnp.PyArray_SimpleNew(2, shape, kind)
        prediction = cnp.PyArray_SimpleNew(1, shape, kind)
        error = cnp.PyArray_SimpleNew(1, shape, kind)
        memset(&rows, 0, sizeof(rows))
        rows.count, rows.equations, rows.x, rows.y = shape[0], 1, data(x), data(y)
        rows.theta, rows.prediction, rows.error = data(theta), data(prediction), data(error)
        successor = core.copy()
        successor.make_room(rows.count)
        if (
            self._busy or self._core is not core
            or core.backend.run(successor.block, &rows) != host.MFRLS_OK
        ):
            return None
        self._core = successor
        return theta, prediction, error

    @cython.final
    cdef inline object quick_update(self, x, y, weight, dt):
        """Returns the error, or None if it did nothing."""
        cdef Numbers xs, ys, weights, dts, error
        cdef host.host_rows rows
        cdef cnp.npy_intp length
        cdef cnp.ndarray errors = None
        if self._core is None:
            return None
        cdef bint single = self._core.single
        cdef int outputs = self._core.outputs
        cdef bint lagged = self._core.sizes.lagged
        cdef int width = self._core.inputs if lagged else self._core.n
        # Member by member: memset becomes a string instruction, which is slow to start.
        rows.weight = rows.dt = rows.prediction = rows.theta = rows.forgetting = NULL
        rows.squared_margin = rows.jumps = NULL
        rows.noise_variance = rows.parameter_variance = rows.prediction_variance = NULL
        rows.count = rows.equations = 1
        rows.x, rows.y, rows.error = &xs, &ys, &error
        if is_ready(x, width, single):
            rows.x = cnp.PyArray_DATA(<cnp.ndarray> x)
        if rows.x != &xs or x is None and width == 0 or read_vector(x, width, &xs, single):
            length = outputs
            if not (
                read_number(y, &ys, 0, single) if outputs == 1
                else read_vector(y, outputs, &ys, single)
            ):
                return None
        elif not lagged and outputs == 1 and is_plain_array(x, 2) and is_plain_array(y, 1):
            length = rows.equations = cnp.PyArray_DIM(<cnp.ndarray> x, 0)
            if length < 2 or weight is not ONE or not read_matrix(x, width, &xs, single):
                return None
            if not read_vector(y, length, &ys, single):
                return None
        else:
            return None
        if weight is not ONE:
            rows.weight = &weights
            if not read_number(weight, &weights, 0, single):
                return None
        if dt is not ONE:
            rows.dt = &dts
            if not read_number(dt, &dts, 0, single):
                return None
        if length > 1:
            errors = cnp.PyArray_SimpleNew(1, &length, type_number(single))
            rows.error = data(errors)
        # No Python code can run between this test and the end of the call.
        if self._busy:
            return None
        self._core.make_room(1)
        if self._core.backend.run(self._core.block, &rows) != host.MFRLS_OK:
            return None
        if length > 1:
            return errors
        return number_at(&error, 0, single)


cdef class RowUpdate(Holder):
    def update(self, x, y, weight=ONE, *, dt=ONE):
        """update($self, x, y, weight=1.0, *, dt=1.0)
--

Forget, then learn one sample. Returns y minus the prediction made before learning.

x holds the regressors, and y is a number, or one for each output. A 2-D x holds several
equations of one tick, which forget once; y, the error and optionally weight then have an
entry for each. dt is the time since the last sample that was taken, in nominal periods.

A sample with NaN is skipped, and its error is NaN. Infinity or overflow raises ValueError
and leaves the estimator as it was.
"""
        cdef double plain_error
        if (
            weight is ONE and dt is ONE and (type(y) is float or type(y) is FLOAT64)
            and not self._busy and self._core is not None and self._core.step != NULL
            and is_ready(x, self._core.n, self._core.single)
            and self._core.step(
                self._core.block, cnp.PyArray_DATA(<cnp.ndarray> x), PyFloat_AS_DOUBLE(y),
                &plain_error,
            ) == host.MFRLS_OK
        ):
            return plain_error
        cdef Core watched, core = self._core
        if core is not None and not (core.sizes.watched or core.sizes.groups or core.sizes.filters):
            # run() keeps its own rows, so only an estimator that is updated pays for this.
            watched = core.watched_copy(True)
            if not self._busy and self._core is core:
                self._core = watched
        error = self.quick_update(x, y, weight, dt)
        return self._checked_update(x, y, weight, dt) if error is None else error


cdef class LagUpdate(Holder):
    def update(self, u=None, y=None, weight=ONE, *, dt=ONE):
        """update($self, u=None, y=None, weight=1.0, *, dt=1.0)
--

Take the input u(t) and the output y(t). Returns y minus its prediction before learning.

A model without input takes y alone. The error is NaN, and nothing is learned, while the
regressors reach a missing value or one from before the first sample.
"""
        if y is None and self._core is not None and self._core.inputs == 0:
            u, y = None, u
        error = self.quick_update(u, y, weight, dt)
        return self._checked_update(u, y, weight, dt) if error is None else error

    def predict(self, u=None, *, return_std=False, weight=ONE):
        """predict($self, u=None, *, return_std=False, weight=1.0)
--

The next output, as in RLS.predict. u, the next input, is needed only with delay 0.
"""
        prediction = Holder._quick_predict(self, u) if return_std is False else None
        return self._checked_predict(u, return_std, weight) if prediction is None else prediction
