"""A fit that outliers do not pull: the core's robust weight, by reweighted least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.ndimage import median_filter

from ..._support.arrays import Floats
from ..orders import Orders
from .linear import regressors
from .predictor import Predictor
from .problem import Fit, Signals, column_sizes, lags

_MOST_ROUNDS = 20
_FEWEST_ERRORS = 20
_SPIKE = 1.5  # times the threshold
_SETTLED = 0.01  # the most by which a weight may still change, as a share of the row's own
# This share of a normal noise lies within so many standard deviations.
_BULK, _BULK_SIZE = 0.7, 1.036
_MOST_OF_THE_ERROR = 0.75

SPIKY = "a few rows hold most of the error. If they are bad samples, use robust=3"


def is_spiky(fit: Fit, signals: Signals) -> bool:
    """Whether leaving out a hundredth of the rows would take away most of the squared errors.

    A row saves e^2 / (1 - leverage), so one that has bent the fit to itself shows too.
    """
    counted = fit.weight > 0
    table = (fit.gradient * np.sqrt(fit.weight))[:, counted].T
    leverage = np.square(orth(table / column_sizes(table))).sum(axis=1)
    savings = np.sort(fit.scaled_errors[:, counted] ** 2 / np.maximum(1 - leverage, 1e-12))
    largest = savings[:, -1 - counted.sum() // 100 :].sum(axis=1)
    is_large = fit.is_noisy(signals) & (largest > _MOST_OF_THE_ERROR * fit.squares)
    return fit.spare_rows >= _FEWEST_ERRORS and bool(is_large.any())


def robust_fit(
    solve: Callable[[Signals, Fit | None], Fit], orders: Orders, signals: Signals, threshold: float
) -> tuple[Fit, Signals]:
    """Also returns the signals as it cleaned them. `solve` may start from an earlier fit.

    A spike in y also spoils the rows that lag it, and no weight undoes that. So spikes count as
    missing: first all that stand out from their neighbours, then those that the model shows.
    """
    y = signals.bridged[1]
    usual = median_filter(y, (1, 5), mode="mirror")
    spikes = (np.abs(y - usual) > 2 * threshold * _deviation(y - usual, 0.9)[:, None]).any(axis=0)
    fit = solve(cleaned := _without(spikes, signals), None)
    errors, deviation = _errors(orders, signals, fit), _deviation_of(fit, signals)
    spikes &= ~(np.abs(errors) * np.sqrt(signals.weight) <= threshold * deviation).all(axis=0)
    shares = np.full(len(signals), np.inf)
    for _ in range(_MOST_ROUNDS):
        errors = np.nan_to_num(_errors(orders, _without(spikes, signals), fit))
        limit = threshold * _deviation_of(fit, signals)
        excess = (np.abs(errors) * np.sqrt(signals.weight) / limit).max(axis=0)
        # Of a burst of large errors, the later ones may only be the first one's echo.
        far = excess > _SPIKE
        first = far & ~lags(far, 1, 2).any(axis=0) & (fit.weight > 0)
        spikes |= first
        # An error beyond the threshold gets the weight under which it would just reach it.
        before, shares = shares, np.maximum(excess, 1) ** -2
        if np.abs(shares - before).max() < _SETTLED and not first.any():
            break
        cleaned = replace(_without(spikes, signals), weight=signals.weight * shares)
        fit = solve(cleaned, fit)
    return fit, cleaned


def _without(spikes: NDArray[np.bool_], signals: Signals) -> Signals:
    return replace(signals, y=np.where(spikes, np.nan, signals.y))


def _errors(orders: Orders, signals: Signals, fit: Fit) -> Floats:
    """Of that fit's theta, on other signals."""
    if not orders.filtered:
        return signals.y - fit.theta @ regressors(orders, signals)
    # Only the rows that the fit counted may settle the initial state.
    return Predictor(orders, replace(signals, weight=fit.weight)).errors(fit.theta[0])[None]


def _deviation_of(fit: Fit, signals: Signals) -> Floats:
    """Of each output's noise, as a column. Rounding is no outlier, even in exact data."""
    counted = (fit.weight > 0) & ~np.isnan(fit.errors[0])
    # A sensor at rest repeats its reading, which must not shrink the deviation.
    moves = counted & (np.diff(signals.y, prepend=np.nan) != 0).any(axis=0)
    counted = moves if moves.sum() >= _FEWEST_ERRORS else counted
    errors = (fit.errors * np.sqrt(signals.weight))[:, counted]
    least = 1e-6 * np.nanstd(signals.y * np.sqrt(signals.weight), axis=1)
    deviation: Floats = np.maximum(_deviation(errors, _BULK) / _BULK_SIZE, least)
    return deviation[:, None]


def _deviation(values: Floats, share: float) -> Floats:
    sizes: Floats = np.quantile(np.abs(values), share, axis=1)
    return sizes
