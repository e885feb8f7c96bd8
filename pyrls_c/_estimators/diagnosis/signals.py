"""Shifting and filtering signals, whose time runs along the last axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats

# What is left of a response when it wraps around.
_WRAPPED = 1e-8


def squares_of(signals: Floats) -> Floats:
    squares: Floats = np.einsum("...t,...t->...", signals, signals)
    return squares


def held(signals: Floats) -> Floats:
    """With each gap filled by the value before it, or at the start by the first."""
    missing = np.isnan(signals)
    if not missing.any():
        return signals
    places = np.where(missing, missing.argmin(axis=-1)[..., None], np.arange(signals.shape[-1]))
    return np.take_along_axis(signals, np.maximum.accumulate(places, axis=-1), axis=-1)


def padded(signals: Floats, reach: int) -> Floats:
    """With the first and the last value repeated, so that it can be shifted either way."""
    wide = np.empty((*signals.shape[:-1], signals.shape[-1] + 2 * reach))
    wide[..., :reach], wide[..., -reach:] = signals[..., :1], signals[..., -1:]
    wide[..., reach:-reach] = signals
    return wide


def delayed(signal: NDArray[Any], lag: int) -> Floats:
    """Starting with zeros."""
    later = np.zeros(len(signal))
    later[lag:] = signal[: max(0, len(signal) - lag)]
    return later


def cross_correlation(signals: Floats, errors: Floats, reach: int, step: int) -> Floats:
    """For each signal and each row of errors: the greatest at any shift, in standard errors.

    The errors are whitened first, which costs them the first tick. The signals come without it.
    """
    earlier, later = errors[:, :-step], errors[:, step:]
    kept = np.fmax(np.einsum("kt,kt->k", earlier, later) / squares_of(errors), 0)
    outputs, length = later.shape
    wide = np.zeros((outputs, length + 2 * reach * step))
    wide[:, reach * step : -reach * step] = later - kept[:, None] * earlier
    strides = (step * wide.itemsize, wide.itemsize, wide.strides[0])
    shifts: Floats = np.ndarray((2 * reach + 1, length, outputs), float, wide, 0, strides)
    greatest = ((signals @ shifts) ** 2).max(axis=0) * length
    squared = greatest / squares_of(signals)[:, None] / squares_of(wide)
    correlation: Floats = np.sqrt(np.fmax(squared, 0))
    return correlation


def likeliest_lags(wide: Floats, residual: Floats, step: int = 1) -> Floats:
    """For each lag, from the longest to the most negative: how much of the residual the padded
    signal would explain if it were added at that lag, beside itself."""
    reach = (len(wide) - len(residual)) // 2
    wide = wide - wide.sum() / len(wide)
    own = np.correlate(wide, wide[reach:-reach])[::step]
    alike = (own + own[::-1]) / (2 * own[len(own) // 2])
    explained: Floats = np.correlate(wide, residual)[::step] ** 2 / (np.abs(1 - alike**2) + 1e-9)
    explained[len(own) // 2] = 0
    return explained


class Filter:
    """Divides signals of one length by a polynomial in the delay, starting from rest.

    NumPy has no recursive filter. This one works by the FFT, on signals that are damped so
    that even an integrator's response has died before it wraps around.
    """

    def __init__(self, denominator: Floats, length: int) -> None:
        self._size = -(-max(length, len(denominator)) // 256) * 256
        rate = np.log(_WRAPPED) / self._size
        self._damping = np.exp(rate * np.arange(length))
        damped = denominator * np.exp(rate * np.arange(len(denominator)))
        self._response = 1 / np.fft.rfft(damped, self._size)

    def __call__(self, signals: Floats) -> Floats:
        spectra = np.fft.rfft(signals * self._damping, self._size) * self._response
        damped = np.fft.irfft(spectra, self._size)[..., : len(self._damping)]
        filtered: Floats = damped / self._damping
        return filtered
