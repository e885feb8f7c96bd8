"""Simulated logs whose many parameters take random walks, for comparing drift_sweeps with the exact
filter. The noise has a variance of 1."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from pyrls_c import RLS

KINDS = (
    "white",
    "with a mean",
    "correlated",
    "slow",
    "at rest half the time",
    "silent half the time",
    "unequal drifts",
    "a very fast constant",
    "four fast parameters",
    "uneven dt",
    "long gaps",
    "odd units",
)


@dataclass(frozen=True)
class Walk:
    X: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    drift: np.ndarray
    dt: np.ndarray | None

    def track(self, uncertainty=False, **options):
        est = RLS(len(self.drift), drift=self.drift, initial_covariance="diffuse", **options)
        return est.run(self.X, self.y, dt=self.dt, uncertainty=uncertainty)

    def mean_squares(self, track):
        """Of each parameter's error, and of the prediction's without the noise, after the start."""
        late = slice(len(self.y) // 4, None)
        prediction = track.prediction - (self.X * self.theta).sum(axis=1)
        return np.mean((track.theta - self.theta)[late] ** 2, 0), np.mean(prediction[late] ** 2)

    def coverage(self, sweeps, first):
        """From that row on, by the 95% intervals of the standard errors, margins and bands."""
        track = self.track(uncertainty=True, drift_sweeps=sweeps)
        miss = np.abs(track.theta - self.theta)
        bands = np.abs(track.error) < 1.96 * track.prediction_std
        inside = miss < 1.96 * track.standard_errors, miss < track.margins, bands
        return [each[first:].mean() for each in inside]


def walk(kind, p, memory, rows, seed):
    """`memory` is the one that each parameter would have alone."""
    rng = np.random.default_rng([seed, p])
    X, speed, dt, t = rng.normal(size=(rows, p)), np.ones(p), None, np.arange(rows)
    match kind:
        case "with a mean":
            X += 3
        case "correlated":
            X = lfilter([1], [1, -0.9], X, axis=1)
        case "slow":
            X = lfilter([1], [1, -0.95], X, axis=0)
        case "at rest half the time":
            X = X[np.where(t // 300 % 2, t // 300 * 300, t)]
        case "silent half the time":
            X *= ((t[:, None] + rng.integers(600, size=p)) // 300 % 2 == 0) | (t[:, None] < 2 * p)
        case "unequal drifts":
            speed = 10 ** rng.uniform(-4, 0, p)
        case "a very fast constant":
            X[:, -1], speed[-1] = 1, memory**2
        case "four fast parameters":
            speed[:: p // 4] = (memory / 3) ** 2
        case "uneven dt":
            dt = rng.exponential(size=rows)
        case "long gaps":
            dt = np.where(t % 1000 == 500, 30.0 * memory, 1.0)
        case "odd units":
            X *= 10 ** rng.uniform(-6, 6, p)
    power = np.mean(X**2, axis=0)
    drift = speed / memory**2 / power
    steps = rng.normal(size=(rows, p)) * np.sqrt(drift * (1 if dt is None else dt[:, None]))
    theta = rng.normal(size=p) / np.sqrt(power) + steps.cumsum(axis=0)
    return Walk(X, (X * theta).sum(axis=1) + rng.normal(size=rows), theta, drift, dt)


def excess(logs, sweeps, **options):
    """By what part the RMS errors exceed the exact filter's: of theta, as a mean over the
    parameters so that each counts alike, and of the prediction."""
    few, exact = (
        [log.mean_squares(log.track(drift_sweeps=count, **options)) for log in logs]
        for count in (sweeps, None)
    )
    theta = np.mean([ours[0] / theirs[0] for ours, theirs in zip(few, exact, strict=True)])
    prediction = sum(each[1] for each in few) / sum(each[1] for each in exact)
    return np.sqrt([theta, prediction]) - 1
