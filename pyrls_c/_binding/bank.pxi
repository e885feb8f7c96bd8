# Running many cores in one call.

cdef extern from "Python.h":
    ctypedef struct PyThreadState
    PyThreadState *PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState *thread)


cdef Core first_of_alike(list cores):
    """Checks that the cores have fixed rates, and agree in size and precision."""
    cdef Core core, first = <Core?> cores[0] if cores else None
    for core in cores:
        if (
            core is None or core.backend != first.backend or core.n != first.n
            or core.outputs != first.outputs or core.sizes.lagged or core.sizes.groups
        ):
            first = None
            break
    if first is None:
        raise TypeError("cores must be plain ones that agree in size and precision")
    return first


cdef blocks_of(list cores):
    """Their addresses, to be read without the GIL."""
    cdef cnp.npy_intp k, count = len(cores)
    blocks = cnp.PyArray_SimpleNew(1, &count, cnp.NPY_UINTP)
    for k in range(count):
        (<void **> data(blocks))[k] = (<Core> cores[k]).block
    return blocks


def copies(list cores not None):
    first_of_alike(cores)
    return [(<Core> core).copy() for core in cores]


def thetas(list cores not None):
    """(cores, outputs, n)"""
    cdef Core first = first_of_alike(cores)
    cdef size_t k, size = first.outputs * first.n * (4 if first.single else 8)
    stacked = np.empty((len(cores), first.outputs, first.n), first.dtype)
    for k in range(<size_t> len(cores)):
        theta = first.backend.theta((<Core> cores[k]).block)
        memcpy(<char *> data(stacked) + k * size, theta, size)
    return stacked


cdef struct Strided:
    char *first
    Py_ssize_t stride  # in bytes, from one core's numbers to the next one's


cdef Strided by_core(
    Core first, str name, value, Py_ssize_t count, Py_ssize_t length, int use
) except *:
    """`length` numbers for each of `count` cores. If they are only read, all may share them."""
    cdef bint shared = (
        not use & WRITTEN and cnp.PyArray_Check(value) and cnp.PyArray_SIZE(value) == length
    )
    cdef char *numbers = <char *> first.reals(name, value, length * (1 if shared else count), use)
    return Strided(numbers, 0 if shared or numbers == NULL else length * (4 if first.single else 8))


cdef inline void *share(Strided array, Py_ssize_t k) noexcept nogil:
    return array.first + k * array.stride if array.stride else array.first


def run_each(
    list cores not None, Py_ssize_t ticks, x, y, weight, dt, error, prediction=None, theta=None,
    noise_variance=None, parameter_variance=None, prediction_variance=None, squared_margin=None,
):
    """Gives each core its own ticks. A Refusal also names the `member` at fault.

    One tick is taken with the GIL, and by all the cores or none. More are taken without it, so no
    other thread may hold these cores, and a refusal spoils them.
    """
    cdef Core first = first_of_alike(cores)
    cdef const host.host_backend *backend = first.backend
    cdef Py_ssize_t k = 0, count = len(cores), errors = ticks * first.outputs
    cdef int use = OPTIONAL | WRITTEN
    cdef host.host_rows rows
    cdef host.mfrls_status status = host.MFRLS_OK
    cdef PyThreadState *thread = NULL
    first.require(
        (noise_variance is None) == (parameter_variance is None) == (prediction_variance is None)
        == (squared_margin is None)
    )
    xs = by_core(first, "x", x, count, ticks * first.n, 0)
    ys = by_core(first, "y", y, count, errors, 0)
    weights = by_core(first, "weight", weight, count, ticks, OPTIONAL)
    dts = by_core(first, "dt", dt, count, ticks, OPTIONAL)
    misses = by_core(first, "error", error, count, errors, WRITTEN)
    predictions = by_core(first, "prediction", prediction, count, errors, use)
    estimates = by_core(first, "theta", theta, count, errors * first.n, use)
    noises = by_core(first, "noise_variance", noise_variance, count, errors, use)
    doubts = by_core(first, "parameter_variance", parameter_variance, count, errors * first.n, use)
    expected = by_core(first, "prediction_variance", prediction_variance, count, errors, use)
    margins = by_core(first, "squared_margin", squared_margin, count, errors * first.n, use)
    for k in range(count):
        (<Core> cores[k]).make_room(ticks)
    addresses = blocks_of(cores)
    cdef void **blocks = <void **> data(addresses)
    rows.count, rows.equations, rows.done, rows.forgetting = ticks, 1, 0, NULL
    rows.jumps = NULL
    if ticks > 1:
        thread = PyEval_SaveThread()
    for k in range(count):
        rows.x, rows.y = share(xs, k), share(ys, k)
        rows.weight, rows.dt = share(weights, k), share(dts, k)
        rows.error, rows.prediction = share(misses, k), share(predictions, k)
        rows.theta, rows.noise_variance = share(estimates, k), share(noises, k)
        rows.parameter_variance, rows.prediction_variance = share(doubts, k), share(expected, k)
        rows.squared_margin = share(margins, k)
        status = backend.run(blocks[k], &rows)
        if status != host.MFRLS_OK:
            break
    if ticks > 1:
        PyEval_RestoreThread(thread)
    elif status != host.MFRLS_OK:
        for earlier in range(k):
            backend.undo(blocks[earlier])
    check(status, rows.done, k)


def lane_width(Core core not None):
    """How many cores like this one share a vector."""
    return core.sizes.vector_bytes // (4 if core.single else 8)


def lane_key(Core core not None):
    """Cores with equal keys can share a vector. None for a core that lanes cannot run."""
    features, split = int(core.get("features")[0]), int(core.get("split")[0])
    if not fits_lanes(core) or features & ~host.HOST_LANE_FEATURES:
        return None
    ticks = min(core.counts()["updates"], core.n), core.backend.review_phase(core.block)
    return features, split, core.get("order").tobytes(), ticks, core.sizes.vector_bytes


cdef bint fits_lanes(Core core) noexcept:
    return core.outputs == 1 and core.n <= host.HOST_LANE_CAPACITY and core.sizes.vector_bytes >= 16


def run_lanes(list packs not None, x, y, weight):
    """Feeds rows to each pack, a list of cores with one key, without the GIL.

    Returns the cores' sums of squared errors, in order.
    """
    cdef host.host_pack pack
    cdef Py_ssize_t k
    cdef list members = [core for cores in packs for core in cores]
    cdef Core first = first_of_alike(members)
    cdef const host.host_backend *backend = first.backend
    for cores in packs:
        first.require(len(cores) and fits_lanes(cores[0]) and len(cores) <= lane_width(cores[0]))
    sizes = np.array([len(cores) for cores in packs], np.intc)
    cdef const int *counts = <const int *> data(sizes)
    cdef Py_ssize_t n_packs = len(packs)
    blocks = blocks_of(members)
    squares = np.zeros(len(blocks))
    pack.rows = len(y)
    pack.x, pack.y = first.reals("x", x, pack.rows * first.n), first.reals("y", y, pack.rows)
    pack.weight = first.reals("weight", weight, pack.rows, OPTIONAL)
    pack.blocks, pack.squares = <void **> data(blocks), <double *> data(squares)
    with nogil:
        for k in range(n_packs):
            pack.count = counts[k]
            backend.run_pack(&pack)
            pack.blocks += pack.count
            pack.squares += pack.count
    return squares
