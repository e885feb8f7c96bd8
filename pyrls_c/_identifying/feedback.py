"""Whether an input reacts to the output, by Granger's test."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtri

from .._estimators.fitting.problem import Signals, lags
from .._support.arrays import Floats

_LAGS = 8
_CHANCE = 1e-4
_NOTABLE = 0.03  # of what the inputs' own past leaves open


def reacting(signals: Signals) -> list[bool]:
    """For each input: whether earlier surprises in y help to predict it."""
    inputs, (y,) = signals.bridged
    depth = min(_LAGS, len(y) // (10 * (len(inputs) + 1)))
    if not depth or not len(inputs):
        return [False] * len(inputs)
    inputs, y = inputs - inputs.mean(axis=1, keepdims=True), y - y.mean()
    past = np.concatenate([np.ones((1, len(y))), *(lags(u, 1, depth) for u in inputs)])
    # A bridge across a gap knows the future, so neither it nor the row after it counts.
    gaps = np.isnan(np.concatenate([signals.u, signals.y])).any(axis=0)
    rows = ~lags(gaps, 0, 2).any(axis=0) & (np.arange(len(y)) >= 2 * depth)
    if (spare := int(rows.sum()) - len(past) - depth) < 10:
        return [False] * len(inputs)
    surprises = _unexplained(y, np.concatenate([past, lags(y, 1, depth)]), rows)
    both = np.concatenate([past, lags(surprises, 1, depth)])
    least = max(_NOTABLE, fdtri(depth, spare, 1 - _CHANCE) * depth / spare)
    left = [[np.square(_unexplained(u, x, rows)).sum() for x in (past, both)] for u in inputs]
    return [
        bool(alone > (1 + least) * helped + 1e-10 * (u @ u))
        for u, (alone, helped) in zip(inputs, left, strict=True)
    ]


def _unexplained(target: Floats, x: Floats, rows: NDArray[np.bool_]) -> Floats:
    """By a regression on those rows, and 0 in the others."""
    x = x / (np.abs(x).max(axis=1, keepdims=True) + 1e-300)
    left: Floats = target - np.linalg.lstsq(x[:, rows].T, target[rows], rcond=None)[0] @ x
    return left * rows
