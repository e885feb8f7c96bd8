"""The estimators that the boards run, and their simulated samples."""

import functools
import json

import numpy as np
from firmware_script import Script, is_lagged
from firmware_tools import ROOT

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SelfTuningRLS

rls = functools.partial(RLS, dtype="float32")
arx = functools.partial(ARX, dtype="float32")
tuner = functools.partial(SelfTuningRLS, dtype="float32")

TWO_GROUPS = [0.99, 0.99, 0.99, 0.9]
KERNEL = [[0.99, 0.9, 0.92], [0.9, 0.95, 0.9], [0.92, 0.9, 0.97]]
PRIOR = [[10, 3, -1], [3, 20, 2], [-1, 2, 5]]
PRIOR2 = [[10, 3], [3, 20]]
FIELD = {"drift": 1e-4, "max_covariance": 5, "bounds": (-0.8, 0.9), "robust": True}


def schemes():
    """Each has the four parameters of a battery with one RC pair."""
    return {
        "one_factor": rls(4, 0.99),
        "tc": rls(4, [0.9, 0.99, 0.99, 0.9]),
        "vf": rls(4, [0.99, 0.98, 0.995, 0.9], scheme="vf"),
        "di": rls(4, TWO_GROUPS, scheme="di"),
        "cs": rls(4, TWO_GROUPS, scheme="cs"),
        "spline": rls(4, [0.99, 0.995, 0.995, 0.9], scheme="spline"),
        "directional": rls(4, 0.95, scheme="directional"),
        "drift": rls(4, drift=[0, 1e-4, 0, 1e-2]),
        "self_tuning": tuner(4, [0, 0, 0, 1], theta=[0.5, 0, 0, 1]),
    }


def warmed(est, count):
    script = Script(est)
    for x, y in zip(*simulate(script, count), strict=True):
        est.update(x, y)
    return est


@functools.cache
def simulated_scripts():
    """Compiling is what takes time, so few of the cases take every step."""
    plain = schemes() | {
        "kernel": rls(3, scheme=KERNEL, initial_covariance=PRIOR, theta=[1, 2, 3]),
        "looped": rls(9, np.linspace(0.95, 0.99, 9)),
        "battery": arx(1, 2, delay=0, intercept=True, forgetting=TWO_GROUPS),
        "no_input": warmed(arx(3, forgetting=0.98), 2),  # its lags are only partly filled
        "wide": warmed(RLS(2, [0.9, 0.99]), 50),
    }
    thorough = {
        "field": warmed(rls(3, [0.9, 0.99, 0.95], n_outputs=2, **FIELD), 50),
        "mimo": arx(1, [1, 1], [0, 2], forgetting=[0.9, 0.9, 0.99, 0.99], n_outputs=2),
        "warm_tuner": warmed(tuner(2, max_covariance=5, bounds=(-0.8, 0.9)), 50),
    }
    scripts = {name: plain_script(est) for name, est in plain.items()}
    return scripts | {name: thorough_script(est) for name, est in thorough.items()}


@functools.cache
def further_scripts():
    """Memories, noise models, and changes on the board. They run as single files too."""
    diffuse = {"memory": [20, 500, 80], "compensated": True, "period": 0.1}
    filtered = {"forgetting": 0.999, "dtype": "float32"}
    return {
        "readme": retuned_script(rls(2, memory=[1000, 10]), retunable=False),
        "nested": retuned_script(rls(3, [0.99, 0.9, 0.95], scheme="nested", n_outputs=2, **FIELD)),
        "diffuse": retuned_script(warmed(rls(3, **diffuse), 9)),
        "resting": resting_script(rls(3, [0.999, 0.9, 0.95], scheme="spline"), retunable=True),
        "resting_cs": resting_script(rls(2, [0.999, 0.9], scheme="cs", initial_covariance=PRIOR2)),
        "on_trial": trial_script(rls(2, robust=True)),
        "armax": thorough_script(ARMAX(1, 1, 2, **filtered), 600),
        "oe": plain_script(OE(1, 2, intercept=True, **filtered), 600),
        "bj": plain_script(BJ(1, 1, 1, 1, **filtered), 600),
        "tuning_robust": trial_script(tuner(2, robust=True)),
        "tuning": retuned_script(tuner(2, initial_covariance="diffuse"), retunable=False),
        "lean": lean_script(),
        "version_1": recorded_script("v1_rls_features_float32"),
        "version_2": recorded_script("v2_rls_memory_float32"),
    }


def feed(script, x, y):
    for sample in zip(x, y, strict=True):
        script.update(*sample)
    script.save()


def retuned_script(est, retunable=True, margins=False):
    """Then memories that reorder the rows, tie, never forget or are refused, and new starts."""
    script = thorough_script(est, 600, retunable, margins)
    n = est.n_params
    for memory in [[7.3, 1e4, 55], [40, 40, 40], [np.inf, 3, 3], [9, 0.05, 9], [9, np.nan, 2]]:
        if retunable:
            script.set_memory(memory[:n])
        feed(script, *simulate(script, 20))
    for first in (np.inf, 5, 0.25):  # 5 is outside any bounds
        script.start_from(first - np.arange(est.theta.size).reshape(est.theta.shape) / 8)
        feed(script, *simulate(script, 20))
    return script


def resting_script(est, retunable=False):
    """The fast regressor falls silent while the slow one goes on."""
    script = Script(est, retunable)
    x, y = simulate(script, 400)
    x[100:350, 1] = 0
    script.start_from(np.ones(est.n_params))
    feed(script, x, y)
    for memory in ([50, 50, 5], [5, 50, 500]) * retunable:
        script.set_memory(memory)
        feed(script, x[80:300], y[80:300])
    return script


def trial_script(est):
    """An outlier among the first samples, which only later ones can expose."""
    script = Script(est)
    x = np.random.default_rng(0).normal(size=(300, 2))
    y = x @ [1, 2] + 0.01 * np.sin(np.arange(300) ** 2)
    y[3] += 1000
    feed(script, x, y)
    return script


def lean_script():
    """A build with no optional array takes over a state that has them all."""
    rich = rls(3, [0.9, 0.99, 0.95], scheme="vf", robust=True, compensated=True)
    script = Script(rls(3, 0.95))
    script.load(warmed(rich, 90).save_state())
    for sample in zip(*simulate(script, 30), strict=True):
        script.update(*sample)
    return script


def recorded_script(name):
    recording = ROOT / "tests" / "saved" / name
    settings = RLS.from_dict(json.loads(recording.with_suffix(".json").read_text())).settings
    script = Script(RLS(**settings))
    script.load(recording.with_suffix(".state").read_bytes())
    feed(script, *simulate(script, 30))
    return script


def simulate(script, count, seed=0):
    """A system that jumps halfway, with outliers."""
    random = np.random.default_rng(seed)
    outputs = script.est.n_outputs
    x = random.normal(size=(count, script.width))
    y = x @ random.uniform(-1, 1, size=(script.width, outputs))
    y[count // 2 :] *= -1.5
    y += 0.05 * random.standard_t(2, size=y.shape)
    return x, y[:, 0] if outputs == 1 else y


def plain_script(est, count=2000, retunable=False, margins=False):
    """Updates through a standstill that winds up, a silence, missing samples and refusals."""
    script = Script(est, retunable, margins)
    x, y = simulate(script, count, seed=1)
    still, silent = slice(count // 10, 3 * count // 10), slice(6 * count // 10, 9 * count // 10)
    x[still], y[still] = x[0], y[0]
    x[silent], y[silent] = 0, 0
    x[20, :1], y[30] = np.nan, np.nan
    x[40, :1], y[50], y[60] = np.inf, -np.inf, 3e38
    feed(script, x, y)
    return script


def thorough_script(est, count=2000, retunable=False, margins=False):
    """Then every other step: weights, dt, several equations, uncertainty and saved states."""
    script = plain_script(est, count, retunable, margins)
    earlier = script.est.save_state(margins=margins)
    random = np.random.default_rng(2)
    is_arx = is_lagged(est)
    is_tuner = isinstance(est, SelfTuningRLS)
    x, y = simulate(script, 900, seed=1)
    for start in range(0, len(x), 3):
        rows = start if is_arx or is_tuner else slice(start, start + random.integers(1, 4))
        if start % 50 == 9:
            y[start] = np.nan
        weight = random.choice([0, 0.3, 1, 2.5], size=x[rows].shape[:-1])
        script.tick(x[rows], y[rows], weight, random.choice([0, 0.37, 1, 2, 11.5, -1]))
    if not is_tuner:
        script.reopen()
    for sample in zip(x[-40:], y[-40:], strict=True):
        script.update(*sample)
    if not is_tuner:
        script.report(x[0])
    script.load(earlier[:40] + bytes([earlier[40] ^ 1]) + earlier[41:])
    script.save()
    script.load(earlier)
    if is_arx:
        script.update(x[0], y[0])
        script.clear_lags()
    feed(script, x[:10], y[:10])
    return script
