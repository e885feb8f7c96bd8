"""Calls of the host's C, recorded for host_player.c beside the results that they give here."""

from unittest import mock

import numpy as np

from pyrls_c._binding import Core, run_lanes

SIZES = [
    "n",
    "outputs",
    "lagged",
    "inputs",
    "lags",
    "filters",
    "jumps",
    "groups",
    "watched",
    "vector_bytes",
    "window",
]


def option_field(value):
    if isinstance(value, np.ndarray | None):
        return value
    return np.array(value, np.uint16 if np.ndim(value) else np.uint64)


class HostScript:
    """A case creates estimators, feeds the last of them or all in lanes, and finishes."""

    def __init__(self):
        self.fields, self.expected, self.cases = [], [], []
        self._estimators = []
        self._spy = mock.Mock(wraps=Core)  # making one takes longer than making an estimator

    def __bytes__(self):
        return b"".join(self.fields) + bytes(8)

    def create(self, kind, *arguments, vector_bytes=32, **options):
        """`vector_bytes` is the most that the player may use."""
        with mock.patch("pyrls_c._estimators.settings.Core", self._spy) as spy:
            est = kind(*arguments, **options)
        dtype, sizes, asked, groups = spy.create.call_args.args
        sizes = sizes | {"groups": max(groups) + 1 if groups else 0, "vector_bytes": vector_bytes}
        assert set(sizes) <= {*SIZES, "span"}
        self._write("create", int(dtype == np.float32))
        counts = np.intc([sizes.get(name, 0) for name in SIZES]).tobytes()
        counts += bytes(-len(counts) % 8)
        self._write(
            counts + np.float64(sizes.get("span", 0)).tobytes(), groups and np.uint16(groups)
        )
        for name, value in asked.items():
            self._write(name, option_field(value))
        self._write(None, est.save_state(margins=True))
        est.load_state(est.save_state(margins=True))
        self._estimators.append(est)
        return est

    def feed(self, call, x, y, weight=None, dt=None, *, wanted=("prediction", "theta")):
        """`call` is "run" or "smooth"."""
        core = self._estimators[-1]._core
        samples = self._cast(x, y, weight, dt)
        equations = x.shape[1] if x.ndim == 3 else 1
        shapes = {
            "error": y.shape,
            "prediction": y.shape,
            "theta": (len(y), core.outputs, core.n),
            "noise_variance": (len(y), core.outputs),
            "parameter_variance": (len(y), core.outputs, core.n),
            "forgetting": (len(y), core.n),
            "prediction_variance": y.shape,
            "squared_margin": (len(y), core.outputs, core.n),
        }
        kept = {name: np.zeros(shapes[name], core.dtype) for name in ("error", *wanted)}
        if call == "smooth":
            core.smooth(equations, *samples, None, **kept)
        else:
            core.run(equations, *samples, **kept)
        self._write(call, len(y), equations, *samples)
        for name in shapes:
            self._write(kept[name].nbytes if name in kept else 0)
            if name in kept:
                self._expect(f"{name} of {call}", kept[name].tobytes())

    def steps(self, X, y):
        for x, target in zip(*self._cast(X, y), strict=True):
            self._write("step", x, np.array(target))
            error = self._estimators[-1].update(x, float(target))
            self._expect("error of update", np.float64(error).tobytes())

    def lanes(self, X, y, weight=None):
        samples = self._cast(X, y, weight)
        squares = run_lanes([[est._core] for est in self._estimators], *samples)
        self._write("lanes", len(y), *samples)
        self._expect("squares of lanes", squares.tobytes())

    def finish(self, case):
        self._write("finish")
        for est in self._estimators:
            self._expect("state", est.save_state(margins=True))
        self.cases.append(f"{case}, {est.dtype}")
        self._estimators = []

    def differences(self, results):
        """For each case in which another platform's results differ, the first that does."""
        found, at = {}, 0
        for case, what, expected in self.expected:
            if results[at : at + len(expected)] != expected:
                found.setdefault(self.cases[case], what)
            at += len(expected)
        assert at == len(results)
        return found

    def _cast(self, *arrays):
        dtype = self._estimators[-1].dtype
        return [None if array is None else np.ascontiguousarray(array, dtype) for array in arrays]

    def _expect(self, what, content):
        self.expected.append((len(self.cases), what, content))

    def _write(self, *values):
        for value in values:
            if isinstance(value, str):
                value = value.encode() + b"\0"
            elif isinstance(value, int):
                value = np.intc(value)
            content = value.tobytes() if hasattr(value, "tobytes") else value or b""
            self.fields += [len(content).to_bytes(8, "little"), content, bytes(-len(content) % 8)]
