"""How far a fit's errors, with their colour and their changing size, move the estimate."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..._support.arrays import Floats

_HIGHEST_ORDER = 30


def sandwich(directions: Floats, errors: Floats, variance: float) -> Floats:
    """The covariance of directions @ errors, for orthonormal rows. White noise gives variance I.

    Both are zero in the rows that do not count. The errors' spectrum is an autoregression's.
    """
    count, length = np.count_nonzero(errors), fft.next_fast_len(2 * len(errors), real=True)
    if not count:
        return np.zeros((len(directions),) * 2)
    spectrum = 1 / np.abs(fft.rfft(whitener(errors), length)) ** 2
    spectrum /= fft.irfft(spectrum, length)[0]
    coloured = fft.irfft(fft.rfft(directions, length) * spectrum, length)[:, : len(errors)]
    ratios = directions @ coloured.T
    # The fit has itself taken up this share of the noise, at the very frequencies that count. So
    # the errors show too little there, and what they show rests on few independent stretches.
    taken = max(0, np.trace(ratios) - len(directions)) / count
    sizes = np.sqrt(np.maximum(directions**2 @ errors**2 * count / (errors @ errors), 1))
    covariance: Floats = variance * (1 + 3 * taken) ** 2 * ratios * sizes * sizes[:, None]
    return covariance


def dominating_diagonal(covariance: Floats) -> Floats:
    """Variances that, taken as independent, understate the covariance in no direction."""
    deviations = np.sqrt(np.abs(covariance.diagonal())) + 1e-300
    variances: Floats = np.abs(covariance) @ (1 / deviations) * deviations
    return variances


def autocorrelation(errors: Floats, most: int) -> Floats:
    """From lag 0. It allows for the pairs that zeros, which stand for gaps, take away."""
    length = fft.next_fast_len(len(errors) + most + 1, real=True)
    both = np.array([errors / (np.abs(errors).max() or 1), errors != 0])
    sums, pairs = fft.irfft(np.abs(fft.rfft(both, length)) ** 2, length)[:, : most + 1]
    means = sums / np.maximum(pairs, 1) * (1 - np.arange(most + 1) / len(errors))
    correlation: Floats = means / (means[0] or 1)
    return correlation


def whitener(errors: Floats) -> Floats:
    """By Levinson's recursion, of the order that Hannan and Quinn's criterion prefers."""
    count = int(np.count_nonzero(errors))
    correlation = autocorrelation(errors, min(_HIGHEST_ORDER, count // 10))
    taps = best = np.ones(1)
    left, lowest = 1.0, 0.0
    for order in range(1, len(correlation)):
        reflection = -(taps @ correlation[order:0:-1]) / left
        if not abs(reflection) < 1:  # gaps can leave correlations that no signal has
            break
        taps = np.append(taps, 0) + reflection * np.append(0, taps[::-1])
        left *= 1 - reflection**2
        if (score := count * math.log(left) + 2 * order * math.log(math.log(count))) < lowest:
            best, lowest = taps, score
    return best
