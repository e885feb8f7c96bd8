"""The simulated system of the paper's section IV, with the choices that the paper leaves open."""

from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, whole_number
from .._support.optional import require

N = 160
_NOISE_VARIANCE = 0.01
_CUTOFF = 0.5  # of the Nyquist frequency
_FILTER_ORDER = 10
_FILTER_SETTLING = 200

# The nine A have a pair of complex poles each, at these radii and angles in degrees.
_RADII = np.array([0.8, 0.6, 0.9, 0.7, 0.5, 0.85, 0.65, 0.9, 0.7])
_ANGLES = np.radians([40, 100, 60, 130, 50, 110, 30, 90, 140])
_MINUS_A = np.column_stack([2 * _RADII * np.cos(_ANGLES), -(_RADII**2)])
_B = np.array([[1.0, 0.5], [0.7, 0.2]])


class Simulation(NamedTuple):
    """One run: the regressors [y(t-1), y(t-2), u(t-1), u(t-2)], y(t) and the true theta(t)."""

    X: Floats
    y: Floats
    theta: Floats


def simulate(seed: int) -> Simulation:
    """One seeded run of N = 160 samples."""
    signal = require("scipy.signal", "the paper's study")
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    low_pass = signal.butter(_FILTER_ORDER, _CUTOFF, output="sos")
    u = signal.sosfilt(low_pass, rng.standard_normal(_FILTER_SETTLING + N + 1))[_FILTER_SETTLING:]
    theta = np.hstack([_glide(_MINUS_A), _glide(_B)])
    noise = np.sqrt(_NOISE_VARIANCE) * rng.standard_normal(N)
    y = np.concatenate([rng.standard_normal(2), np.empty(N)])
    X = np.empty((N, 4))
    for t in range(N):
        X[t] = y[t + 1], y[t], u[t + 1], u[t]
        y[t + 2] = X[t] @ theta[t] + noise[t]
    return Simulation(X, y[2:], theta)


def _glide(corners: Floats) -> Floats:
    """From each corner to the next in equal times, along half a cosine."""
    leg, part = np.divmod(np.arange(N) * (len(corners) - 1) / N, 1)
    start, end = corners[leg.astype(int)], corners[leg.astype(int) + 1]
    path: Floats = start + (1 - np.cos(np.pi * part))[:, None] / 2 * (end - start)
    return path
