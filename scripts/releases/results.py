"""Prints digests of the public results of the installed pyrls_c, on simulated data.

With a release's own build installed, `results.py COMMIT >recorded/VERSION.json` records it. Add
cases freely, but never change one: the recordings of earlier releases stand for it as it is.

The bits must not depend on the processor or on NumPy's version. So the data are made without libm
or BLAS, and what passes through LAPACK, such as poles, is left to the tests.
"""

import hashlib
import json
import random
import shlex
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pyrls_c

Results = Iterator[tuple[str, Any]]
Options = Callable[[int], dict[str, Any]]

ROWS = 400
# Unrolled kernels, loops, and rows with and without a remainder after their vectors.
SIZES = (1, 2, 3, 4, 5, 8, 11, 18, 33)


def noise(seed: int, *shape: int) -> Any:
    """Python promises that random() keeps its sequence, and NumPy's Generator does not."""
    draw = random.Random(seed).random
    return np.reshape([draw() - draw() for _ in range(int(np.prod(shape)))], shape)


def regression(n: int, seed: int = 0) -> tuple[Any, Any]:
    """Parameters that wander, with an outlier and a missing target."""
    X = noise(seed, ROWS, n)
    theta = 1 + (noise(seed + 1, ROWS, n) / 16).cumsum(axis=0)
    y = sum((X * theta).T) + noise(seed + 2, ROWS) / 8
    y[150], y[170] = 20, np.nan
    return X, y


def plant() -> tuple[Any, Any]:
    u, y = noise(0, ROWS), np.zeros(ROWS)
    for t in range(1, ROWS):
        y[t] = 0.75 * y[t - 1] + u[t - 1]
    return u, y + noise(1, ROWS) / 8


def factors(n: int, groups: int) -> list[float]:
    return [1 - 1 / (n + 8) / (1 + k % groups) for k in range(n)]


def rates(groups: int, **more: Any) -> Options:
    return lambda n: {"forgetting": factors(n, groups), **more}


OPTIONS: dict[str, Options] = {
    "defaults": lambda n: {},
    "one factor": rates(1),
    "directional": rates(1, scheme="directional"),
    **{
        f"{scheme} in {groups} groups": rates(groups, scheme=scheme)
        for scheme in ("tc", "vf", "di", "cs", "spline", "nested")
        for groups in (2, 5)
        if (scheme, groups) != ("cs", 5)  # which takes only two
    },
    "kernel": lambda n: {"scheme": np.minimum.outer(factors(n, 3), factors(n, 3))},
    "memory": lambda n: {"memory": [n + 10 * (1 + k % 3) for k in range(n)]},
    "prior": rates(2, theta=0.5, initial_covariance=3),
    "diffuse": rates(2, initial_covariance="diffuse"),
    "drift": rates(2, drift=1e-3),
    "cap": rates(2, max_covariance=0.25),
    "bounds": rates(2, bounds=(0.75, 1.25)),
    "robust": rates(2, robust=True),
    "compensated": rates(2, compensated=True),
}
MODELS = {"ARX": (2, 2), "ARMAX": (1, 1, 1), "OE": (1, 1), "BJ": (1, 1, 1, 1)}
MODEL = "-y y -x a b --intercept"
COMMANDS = [
    f"track log.csv {MODEL}",
    f"track log.csv {MODEL} --forgetting 0.9 0.99 0.95 --dtype float32",
    f"track log.csv {MODEL} --forgetting 0.95 --uncertainty",
    f"track log.csv {MODEL} --drift 0.001 --weight w --time t --period 0.5",
    f"track log.csv {MODEL} --self-tuning",
    f"track log.csv {MODEL} --memory 20 50 inf --smooth",
    f"track log.csv {MODEL} --define 'c = diff(a)' --where 'c > 0'",
    "track log.csv -y y -x a --arx 2 1",
    "track log.csv -y y -x a --oe 1 1",
    f"track semicolons.csv {MODEL}",
    f"track tabs.txt {MODEL}",
    f"track titled.txt {MODEL}",
    "track bare.txt -y 5 -x 3 4",
    f"track damaged.csv {MODEL}",
    f"track damaged.csv {MODEL} --skip-bad-rows",
    f"track absent.csv {MODEL}",
    f"track log.csv {MODEL} --forgetting 2",
    "track log.csv -y absent -x a",
    "track log.csv -x a",
]


def fields(source: Any, names: str) -> Results:
    return ((name, getattr(source, name)) for name in names.split())


def learned(est: Any, X: Any, y: Any, **more: Any) -> Results:
    """Through each way of running, since each has kernels of its own."""
    yield from fields(est.run(X, y, **more), "theta prediction error")
    est.reset()
    track = est.run(X, y, uncertainty=True, **more)
    yield from fields(track, "standard_errors noise_variance prediction_std")
    yield "update", [est.update(X[t], y[t]) for t in range(20)]
    yield "predict", est.predict(X[0])
    yield "errors_at_end", [*est.standard_errors, est.noise_variance]
    yield from fields(est, "covariance")


def rls(options: Options, dtype: str) -> Results:
    for n in SIZES:
        yield from learned(pyrls_c.RLS(n, dtype=dtype, **options(n)), *regression(n))


def rls_in_use(dtype: str) -> Results:
    X, y = regression(3)
    est = pyrls_c.RLS(3, factors(3, 2), dtype=dtype)
    yield "uneven", est.run(X, y, 1 + noise(3, ROWS), dt=1 + noise(4, ROWS)).theta
    yield "equations", est.run(X.reshape(-1, 2, 3), y.reshape(-1, 2)).theta
    est.retune(factors(3, 3), scheme="di")
    yield "retune", est.run(X, y).theta
    est.reopen()
    yield "reopen", est.run(X, y).theta
    yield "rest", est.run(np.tile(X[0], (10 * ROWS, 1)), np.full(10 * ROWS, y[0])).theta
    yield from fields(est.health, "informed updates skipped guard_actions")
    yield "outputs", pyrls_c.RLS(3, 0.95, n_outputs=2, dtype=dtype).run(X, np.c_[y, -y]).theta


def lagged(kind: str, dtype: str) -> Results:
    model = getattr(pyrls_c, kind)(*MODELS[kind], intercept=True, forgetting=0.99, dtype=dtype)
    yield from learned(model, *plant())
    yield from fields(model, "a b")


def lagged_in_use(kind: str, dtype: str) -> Results:
    model = getattr(pyrls_c, kind)(*MODELS[kind], forgetting=0.99, dtype=dtype)
    weight = np.maximum(noise(3, ROWS), 0)
    yield "uneven", model.run(*plant(), weight, dt=1 + noise(4, ROWS)).theta
    yield "horizon", pyrls_c.tune(*plant(), model=model, horizon=3, grid=[0.9, 1]).score


def self_tuning(dtype: str) -> Results:
    for n in (1, 2, 5):
        track = pyrls_c.SelfTuningRLS(n, dtype=dtype).run(*regression(n))
        yield from fields(track, "theta error forgetting")


def smoothed(names: tuple[str, ...], dtype: str) -> Results:
    for name in names:
        track = pyrls_c.RLS(3, dtype=dtype, **OPTIONS[name](3)).smooth(*regression(3))
        yield from fields(track, "theta error standard_errors noise_variance")


def margins(dtype: str) -> Results:
    X, y = regression(3)
    for options in (OPTIONS["defaults"](3), OPTIONS["memory"](3), {"drift": 1e-3}):
        est = pyrls_c.RLS(3, noise_memory=20, dtype=dtype, **options)
        yield "smoothed", est.smooth(X, y).margins
        yield from fields(est.run(X, y, uncertainty=True), "margins prediction_std")
    yield "self_tuning", pyrls_c.SelfTuningRLS(3, dtype=dtype).run(X, y, uncertainty=True).margins


def bank_of(dtype: str) -> pyrls_c.Bank:
    return pyrls_c.Bank(pyrls_c.RLS(3, [0.9, 1 - k / 64, 0.9], dtype=dtype) for k in range(11))


def bank(dtype: str) -> Results:
    members = bank_of(dtype)
    yield "scores", members.run(*regression(3))
    yield from fields(members, "theta")


def many_series(dtype: str) -> Results:
    members = bank_of(dtype)
    X, y = map(np.array, zip(*(regression(3, seed) for seed in range(11)), strict=True))
    tracks = members.run_each(X, y, history=True, uncertainty=True)
    yield from fields(tracks, "theta error standard_errors")
    yield "update_each", members.update_each(X[:, 0], y[:, 0])


def tuned(scheme: str, dtype: str) -> Results:
    X, y = regression(3)
    y[150] = np.nan
    tuning = pyrls_c.tune(X, y, scheme=scheme, dtype=dtype)
    yield from fields(tuning, "forgetting score")
    yield "theta", tuning.estimator().run(X, y).theta


def command(line: str) -> Results:
    X, y = regression(2)
    rows = np.c_[(1 + noise(3, ROWS)).cumsum(), 1 + noise(4, ROWS), X, y]
    body = "".join(",".join(f"{value:.5f}" for value in row) + "\n" for row in rows)
    table = f"t,w,a,b,y\n{body}"
    logs = {
        "log.csv": table,
        "semicolons.csv": table.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "tabs.txt": table.replace(",", "\t"),
        "titled.txt": f"Bench 2\n\nt,w,a,b,y\n[s],[-],[A],[A],[V]\n# started\n{body}",
        "bare.txt": body.replace(",", "  "),
        "damaged.csv": f"{table}500,1,oops,1,1\n",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in logs.items():
            Path(folder, name).write_bytes(text.encode())
        words = [sys.executable, "-m", "pyrls_c", *shlex.split(line)]
        done = subprocess.run(words, cwd=folder, capture_output=True)
    if b"unrecognized arguments" in done.stderr:
        raise ValueError("it lacks a flag")
    yield "status", done.returncode
    if done.returncode == 0:
        yield "output", list(done.stdout)


def cases() -> Mapping[str, Callable[[], Results]]:
    families: dict[str, Callable[[str], Results]] = {
        **{f"RLS, {name}": partial(rls, options) for name, options in OPTIONS.items()},
        "RLS in use": rls_in_use,
        **{kind: partial(lagged, kind) for kind in MODELS},
        **{f"{kind} in use": partial(lagged_in_use, kind) for kind in MODELS},
        "SelfTuningRLS": self_tuning,
        "smooth": partial(smoothed, ("one factor", "memory", "nested in 2 groups")),
        "smooth from a prior": partial(smoothed, ("one factor", "nested in 2 groups")),
        "margins": margins,
        "Bank.run": bank,
        "Bank.run_each": many_series,
        **{f"tune, {name}": partial(tuned, name) for name in ("tc", "vf", "drift", "auto")},
    }
    return {
        f"{name}, {dtype}": partial(family, dtype)
        for name, family in families.items()
        for dtype in ("float64", "float32")
    } | {line: partial(command, line) for line in COMMANDS}


def digests(results: Results) -> str:
    hashes: dict[str, Any] = defaultdict(hashlib.sha256)
    for name, value in results:
        array = np.asarray(value)
        # Processors differ in the sign of a NaN.
        numbers = np.where(np.isnan(array), np.nan, array).astype("<f8")
        hashes[name].update(f"{array.dtype} {array.shape}".encode() + numbers.tobytes())
    return " ".join(f"{name}={each.hexdigest()[:8]}" for name, each in hashes.items())


def main() -> None:
    warnings.simplefilter("ignore")
    results = {}
    for name, case in cases().items():
        try:
            results[name] = digests(case())
        except (AttributeError, TypeError, ValueError) as error:
            print(f"pyrls_c {pyrls_c.__version__} cannot do '{name}': {error}", file=sys.stderr)
    recording = {"commit": sys.argv[1], "results": results} if sys.argv[1:] else results
    print(json.dumps(recording, indent=1))


if __name__ == "__main__":
    main()
