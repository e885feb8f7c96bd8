"""Simulated logs with a jump at row AT, and noise without one: for tests and benchmarks."""

import numpy as np
from scipy.signal import lfilter

AT, ROWS = 3000, 6000
SKEW, CLOCK_MEMORY = 20e-6, [5000, 50]
LOADED, TRUCK_MEMORY = 30, [np.inf, 10]


def slow(rng, pole, rows=ROWS):
    """A first-order autoregressive signal of unit variance."""
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=rows + 300))[300:]


def with_constant(*columns):
    return np.column_stack([*columns, np.ones(len(columns[0]))])


def clock(seed):
    """Its offset against the time. It is set forward by 5."""
    t = np.arange(float(ROWS))
    noise = 1e-3 * np.random.default_rng(seed).normal(size=ROWS)
    return with_constant(t), SKEW * t + noise + 5 * (t >= AT)


def truck(seed):
    """Its acceleration against its force, on hills. It is loaded from 20 to 30."""
    rng, t = np.random.default_rng(seed), np.arange(ROWS)
    force = 5 + 3 * slow(rng, 0.9)
    hills = 0.1 * np.sin(t / 150) + 0.02 * rng.normal(size=ROWS)
    return with_constant(force), force / np.where(t >= AT, LOADED, 20) + hills


def plane(seed, jump=(0, 0, 0), at=AT, rows=ROWS, pole=0.0, mean=2):
    """y = 2 a - b + 3 + noise of 0.1 with that pole, for slow a and b. theta changes by `jump`."""
    rng = np.random.default_rng(seed)
    X = with_constant(mean + slow(rng, 0.9, rows), slow(rng, 0.5, rows))
    after = np.arange(rows) >= at
    return X, X @ [2, -1, 3] + after * (X @ jump) + 0.1 * slow(rng, pole, rows)
