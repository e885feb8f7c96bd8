"""A C program, set up from plain options, computes the very bits that Python does."""

import numpy as np
import pytest
from agreement import assert_close, assert_same_bits
from sanitized import build, run
from simulated import CONFIGURATIONS, options, regression

from pyrls_c import ARX, BJ, RLS

SCHEMES = [
    "tc",
    "vf",
    "di",
    "cs",
    "spline",
    "directional",
    "kernel",
    "nested",
]  # as in mfrls_scheme
IN_C = [name for name in CONFIGURATIONS if "prior matrix" not in name]  # C takes a diagonal prior


def arx(**arguments):
    return ARX(2, [2, 1], [0, 3], intercept=True, **arguments)


INSTANCES = {
    "float_1": lambda **more: RLS(1, dtype="float32", **more),
    "float_4": lambda **more: RLS(4, dtype="float32", **more),
    "double_3": lambda **more: RLS(3, **more),
    "double_18": lambda **more: RLS(18, **more),
    "float_11_outputs": lambda **more: RLS(11, dtype="float32", n_outputs=2, **more),
    "float_arx": lambda **more: arx(dtype="float32", **more),
    "double_arx_outputs": lambda **more: arx(n_outputs=2, **more),
    "double_bj": lambda **more: BJ([2, 1], 1, 1, 1, delay=[0, 3], intercept=True, **more),
}


@pytest.fixture(scope="module", params=["gcc", "clang"])
def program(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return build(request.param, ["-std=c99"], "replay.c", folder, sanitize=request.param != "gcc")


def counted(*arrays):
    """Each array as its length and its numbers."""
    flat = [[] if array is None else np.ravel(array) for array in arrays]
    return [number for values in flat for number in (len(values), *values)]


def encode_settings(estimator):
    def vector(value, unset=np.nan):
        if value is None:
            return None
        return [unset if item is None else item for item in np.resize(value, estimator.n_params)]

    settings = estimator.settings
    kernel = None if isinstance(settings["scheme"], str) else settings["scheme"]
    diffuse = settings["initial_covariance"] == "diffuse"
    settings["initial_covariance"] = None if diffuse else settings["initial_covariance"]
    lower, upper = settings["bounds"] or (None, None)
    return [
        SCHEMES.index("kernel" if kernel else settings["scheme"]),
        settings["robust"] or 0,
        settings.get("prefilter", 0),
        *np.full(estimator.n_params, settings.get("jumps", 0), int),
        settings.get("drift_sweeps", 0),
        diffuse,
        settings.get("compensated", False),
        *counted(
            kernel, *(vector(settings[k]) for k in ("forgetting", "initial_covariance", "drift"))
        ),
        *counted(vector(settings["max_covariance"]), vector(lower, -np.inf), vector(upper, np.inf)),
    ]


class Script:
    """Drives a Python estimator, and notes the input and the output of replay_instance.h."""

    def __init__(self, estimator):
        self.estimator = estimator
        self.width = getattr(estimator, "n_inputs", estimator.n_params)
        self.numbers = encode_settings(estimator)

    def ticks(self, seed, rows=40):
        estimator = self.estimator
        several = isinstance(estimator, RLS) and estimator.settings["scheme"] != "directional"
        several &= not estimator.prefilter
        whole_dt = not isinstance(estimator.scheme, str)
        rng = np.random.default_rng(seed)
        X, Y = regression(self.width, rows, seed, shape=(3,), outputs=estimator.n_outputs)
        X, Y[9, 0], Y[20] = X / 3, np.nan, Y[20] + 30
        self.numbers.append(rows)
        written = b""
        for t in range(rows):
            taken = slice(None) if several and t % 4 == 3 else 0
            x, y = X[t, taken], Y[t, taken]
            weight, dt = None, 1.0
            if t % 2:
                weight = rng.choice([0, 0.3, 2], x.shape[:-1])
                dt = rng.choice([0, 1, 3] if whole_dt else [0, 0.7, 1, 3])
            self.numbers += [x.size // self.width, dt, *counted(x, y, weight)]
            error = estimator.update(x, y, weight, dt=dt)
            written += np.asarray(error, estimator.dtype).tobytes() + estimator.theta.tobytes()
        return written

    def uncertainty(self):
        """For each output: prediction, noise variance, then the two kinds of standard deviation."""
        estimator = self.estimator
        x = np.linspace(0.1, 1, self.width)
        self.numbers += counted(x)
        prediction, deviation = estimator.predict(x, return_std=True)
        columns = np.atleast_1d(prediction, estimator.noise_variance, deviation)
        table = np.column_stack([*columns, np.atleast_2d(estimator.standard_errors)])
        return table.astype(estimator.dtype)


@pytest.mark.parametrize("instance", INSTANCES)
def test_c_gives_the_bits_of_python(program, instance):
    n = INSTANCES[instance]().n_params
    for name in IN_C:
        if name == "prefilter" and instance == "double_bj":
            continue
        estimator = INSTANCES[instance](**options(name, n))
        script = Script(estimator)
        first_ticks = script.ticks(seed=0)
        table = script.uncertainty()
        halfway = type(estimator).from_dict(estimator.to_dict())
        estimator.retune(np.linspace(0.85, 0.99, n), scheme="spline")
        estimator.reopen()
        script.numbers += encode_settings(estimator)
        rest = halfway.save_state() + script.ticks(seed=1) + estimator.save_state()

        output = run(program, instance, feed=np.array(script.numbers, float).tobytes())
        assert output.startswith(first_ticks), name
        assert output.endswith(rest), name
        numbers = np.frombuffer(output[len(first_ticks) : -len(rest)], estimator.dtype).copy()
        variances, informed, covariance = np.split(numbers, [table.size, table.size + n])
        variances = variances.reshape(table.shape)
        variances[:, 2:] = np.sqrt(variances[:, 2:])
        assert_same_bits(variances, table)
        assert tuple(informed) == halfway.health.informed, name
        # Python forms the covariance in float64 whatever the precision.
        assert_close(covariance.reshape(n, n), halfway.covariance, halfway, steps=1)
