"""Simulated logs in which a function of theta has a known true value."""

import warnings
import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, EstimateWarning, SelfTuningRLS

ROWS = 2000
SITUATIONS = {}


class Trial(NamedTuple):
    estimator: Any
    inputs: np.ndarray
    y: np.ndarray
    function: Any
    truth: Any  # at the last row, or at the middle one if smoothed
    smoothed: bool = False


def situation(simulate):
    SITUATIONS[simulate.__name__] = simulate
    return simulate


def misses(name, seeds):
    """Each seed's errors, in margins."""
    found = []
    for seed in seeds:
        trial = SITUATIONS[name](np.random.default_rng([seed, zlib.crc32(name.encode())]))
        if trial.smoothed:
            track = trial.estimator.smooth(trial.inputs, trial.y)
            value, margin = (each[ROWS // 2] for each in track.derive(trial.function))
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EstimateWarning)
                trial.estimator.run(trial.inputs, trial.y, history=False)
            value, margin = trial.estimator.derive(trial.function)
        found.append(np.abs(value - trial.truth) / margin)
    return np.array(found)


def slow(rng, pole, rows=ROWS):
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=rows + 500))[500:]


def _level(rng, estimator, noise, slope=2.0, **more):
    """The line's value at x = 100, which is far surer than its slope or its constant."""
    X = np.column_stack([100 + slow(rng, 0.9), np.ones(ROWS)])
    y = X[:, 0] * slope + 3 + 0.1 * noise
    return Trial(estimator, X, y, lambda theta: 100 * theta[0] + theta[1], 203.0, **more)


@situation
def level_of_a_line(rng):
    return _level(rng, RLS(2, memory=np.inf), rng.normal(size=ROWS))


@situation
def level_under_coloured_noise(rng):
    return _level(rng, RLS(2, memory=500), slow(rng, 0.9))


@situation
def level_in_float32(rng):
    return _level(rng, RLS(2, memory=[500, 50], dtype="float32"), rng.normal(size=ROWS))


@situation
def level_under_drift(rng):
    estimator = RLS(2, drift=[1e-9, 1e-5], initial_covariance="diffuse")
    return _level(rng, estimator, slow(rng, 0.8))


@situation
def level_self_tuned(rng):
    return _level(rng, SelfTuningRLS(2, initial_covariance="diffuse"), rng.normal(size=ROWS))


@situation
def level_smoothed(rng):
    return _level(rng, RLS(2, memory=[500, 100]), slow(rng, 0.8), smoothed=True)


@situation
def level_of_a_papers_map(rng):
    X = np.column_stack([rng.normal(size=ROWS), rng.normal(size=ROWS)])
    y = X @ [2, 3] + 0.1 * rng.normal(size=ROWS)
    return Trial(RLS(2, [0.999, 0.95]), X, y, lambda theta: theta[0] / theta[1], 2 / 3)


@situation
def sum_and_difference_of_twins(rng):
    x = slow(rng, 0.5)
    X = np.column_stack([x, x + 1e-3 * rng.normal(size=ROWS)])
    y = X @ [1, 2] + 0.1 * slow(rng, 0.7)
    return Trial(RLS(2, memory=np.inf), X, y, lambda t: [t[0] + t[1], t[0] - t[1]], [3, -1])


@situation
def mass_beside_a_grade(rng):
    X = np.column_stack([5 + 3 * slow(rng, 0.9), np.ones(ROWS)])
    y = X[:, 0] / 24 + 0.1 * np.sin(np.arange(ROWS) / 150) + 0.02 * rng.normal(size=ROWS)
    return Trial(RLS(2, memory=[np.inf, 10]), X, y, lambda theta: 1 / theta[0], 24)


@situation
def inverse_of_a_rough_slope(rng):
    x = rng.normal(size=(50, 1))
    y = x[:, 0] + 2 * rng.normal(size=50)
    return Trial(RLS(1, memory=np.inf), x, y, lambda theta: 1 / theta[0], 1)


@situation
def amplitude_and_phase(rng):
    angle = 0.05 * np.arange(ROWS)
    X = np.column_stack([np.sin(angle), np.cos(angle)])
    y = 0.3 * np.sin(angle + 1) + slow(rng, 0.5)
    return Trial(
        RLS(2, memory=1000), X, y, lambda t: [np.hypot(*t), np.arctan2(*t[::-1])], [0.3, 1]
    )


@situation
def difference_of_two_outputs(rng):
    x, noise = rng.normal(size=(2, ROWS, 1))
    y = x * [2, 3] + noise * [1, -1]
    return Trial(RLS(1, memory=np.inf, n_outputs=2), x, y, lambda t: t[1, 0] - t[0, 0], 1)


def _plant(rng, times):
    u = 1 + np.repeat(rng.normal(size=ROWS // 25), 25)
    a = np.poly(np.exp(-1 / np.array(times)))
    return u, lfilter([0, 2 * a.sum()], a, u), a


@situation
def gain_of_arx(rng):
    u, clean, a = _plant(rng, [100, 10])
    y = clean + lfilter([1], a, 1e-3 * rng.normal(size=ROWS))
    return Trial(ARX(2, 1, memory=np.inf), u, y, "gain", 2)


@situation
def time_constants_of_arx(rng):
    return gain_of_arx(rng)._replace(function="time_constants", truth=[100, 10])


@situation
def close_time_constants(rng):
    u, clean, a = _plant(rng, [12, 10])
    y = clean + lfilter([1], a, 0.02 * rng.normal(size=ROWS))
    return Trial(ARX(2, 1, memory=np.inf), u, y, "time_constants", [12, 10])


@situation
def time_constant_of_armax(rng):
    u, clean, _ = _plant(rng, [30])
    return Trial(ARMAX(1, 1, 1), u, clean + 0.05 * rng.normal(size=ROWS), "time_constants", [30])


@situation
def gain_of_oe_under_coloured_noise(rng):
    u, clean, _ = _plant(rng, [30, 5])
    return Trial(OE(1, 2), u, clean + 0.05 * slow(rng, 0.8), "gain", 2)


@situation
def time_constants_of_oe(rng):
    u, clean, _ = _plant(rng, [30, 5])
    return Trial(OE(1, 2), u, clean + 0.05 * rng.normal(size=ROWS), "time_constants", [30, 5])


@situation
def time_constant_of_bj(rng):
    u, clean, _ = _plant(rng, [20])
    return Trial(BJ(1, 0, 1, 1), u, clean + 0.1 * slow(rng, 0.9), "time_constants", [20])
