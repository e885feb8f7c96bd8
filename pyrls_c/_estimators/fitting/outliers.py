"""A fit that outliers do not pull: the core's robust weight, by reweighted least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from ..._support.arrays import Floats
from ..orders import Orders
from .linear import regressors
from .predictor import Predictor
from .problem import Fit, Signals, lags

_MOST_ROUNDS = 20
_SPIKE = 1.5  # times the threshold
_SETTLED = 0.01  # the most by which a weight may still change, as a share of the row's own
# This share of a normal noise lies within so many standard deviations.
_BULK, _BULK_SIZE = 0.7, 1.036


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
    errors = (fit.errors * np.sqrt(signals.weight))[:, counted]
    least = 1e-6 * np.nanstd(signals.y * np.sqrt(signals.weight), axis=1)
    deviation: Floats = np.maximum(_deviation(errors, _BULK) / _BULK_SIZE, least)
    return deviation[:, None]


def _deviation(values: Floats, share: float) -> Floats:
    sizes: Floats = np.quantile(np.abs(values), share, axis=1)
    return sizes
