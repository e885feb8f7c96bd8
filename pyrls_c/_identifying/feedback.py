"""Whether an input reacts to the output, by Granger's test."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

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
    if rows.sum() < 3 * (len(past) + depth):
        return [False] * len(inputs)
    surprises = _unexplained(y[None], np.concatenate([past, lags(y, 1, depth)]), rows)[0]
    earlier, found = _unexplained(lags(surprises, 1, depth), past, rows), []
    for u, new in zip(inputs, _unexplained(inputs, past, rows), strict=True):
        helped = _unexplained(new[None], earlier, rows)[0]
        is_notable = new @ new > (1 + _NOTABLE) * (helped @ helped) + 1e-10 * (u @ u)
        # Wooldridge's robust score test, since all that is new in a step lies in one row.
        score = rows.sum() - np.square(_unexplained(rows[None] * 1.0, earlier * new, rows)).sum()
        found.append(bool(is_notable and score > chdtri(depth, _CHANCE)))
    return found


def _unexplained(targets: Floats, x: Floats, rows: NDArray[np.bool_]) -> Floats:
    """By a regression on those rows, and 0 in the others."""
    x = x / (np.abs(x).max(axis=1, keepdims=True) + 1e-300)
    left: Floats = targets - np.linalg.lstsq(x[:, rows].T, targets[:, rows].T, rcond=None)[0].T @ x
    return left * rows
