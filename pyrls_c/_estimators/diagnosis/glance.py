"""A quick look at a run's own errors, which spares most sound runs the cost of a refit."""

from __future__ import annotations

import math

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats
from .refit import FEWEST_ROWS
from .signals import cross_correlation, held, squares_of
from .stretch import Stretch

# In standard errors. It is less than a finding needs, and more than chance mostly gives.
_SUSPICIOUS = 3.8
_PATTERN = 3.0  # for the errors alone, which give chance fewer tries
REACH = 16
"""The ticks, either way, over which a regressor's shift is sought. An input's are twice as many."""


def is_suspicious(core: Core, stretch: Stretch) -> bool:
    """A sound model's errors are unrelated to its signals, in the same row or in those nearby."""
    orders, counts = core.settings.orders, core.counts()
    if stretch.errors is None or counts["outliers"]:
        return True
    # The large errors of the start would hide all else.
    length = stretch.errors.shape[1]
    first = min(length // 4, max(0, 2 * core.n + 20 + length - counts["updates"]))
    errors = stretch.errors[:, first:]
    if hasattr(core.settings, "groups"):
        # A tuner forgets faster under a fault, until its own errors hide that fault.
        errors = (stretch.y - core.get("steady_theta") @ stretch.x)[:, first:]
    if stretch.weight is not None:
        errors = errors * np.sqrt(stretch.weight[first:])
    gaps = np.isnan(errors)
    errors, count = np.where(gaps, 0, errors), errors.shape[1] - np.count_nonzero(gaps[0])
    if count < FEWEST_ROWS // 2:
        return False
    x, step = held(stretch.x[:, first:]), stretch.equations
    signals = x[:, step:] - x[:, :-step]
    reach = max(2, REACH // core.outputs)
    if orders:
        if _has_pattern(errors, is_white=bool(orders.na or orders.nc or orders.nd)):
            return True
        signals = np.concatenate([signals, x[:, 1:] - x.sum(axis=1)[:, None] / x.shape[1]])
        reach = 2 * reach + min(max(orders.delay, default=0), length)
    least = _SUSPICIOUS**2 + 2 * math.log(max(1, len(signals) / 4))  # more signals, more chances
    return bool((cross_correlation(signals, errors, reach, step) ** 2 > least).any())


def _has_pattern(errors: Floats, is_white: bool) -> bool:
    """Whether they have a mean; or, if they should be white, are correlated."""
    lags = np.array([errors[:, lag:][:, : errors.shape[1] - 4] for lag in range(5)])
    products = lags[1:] * lags[0]
    if is_white and (products.sum(axis=2) ** 2 > _PATTERN**2 * squares_of(products)).any():
        return True
    alike = np.fmax(products[0].sum(axis=1) / squares_of(errors), 0)
    spread = squares_of(errors) * (1 + alike) / (1 - alike)
    return bool((errors.sum(axis=1) ** 2 > _PATTERN**2 * spread).any())
