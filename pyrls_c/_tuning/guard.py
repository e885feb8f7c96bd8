"""The cap that keeps a tuned factor from winding up in a rest."""

from __future__ import annotations

import math

import numpy as np

from .._support.arrays import Floats, per_parameter
from .families import Rates
from .log import Log

_CAP = "max_covariance"
# A parameter's standard deviation may grow until it moves the prediction by this many of y's own.
_DEVIATIONS = 3.0
_LARGEST_SIGNAL_TO_NOISE = 1e6  # keeps the cap of a log without noise finite


def rest_guard(log: Log, stop: int, factors: Floats, error: float) -> Rates | None:
    """The further argument that makes these factors safe, or None if they are safe alone.

    `error` is their RMS error on the rows up to `stop`.
    """
    if (factors == 1).all():
        return None
    mean, deviation = log.level_and_deviation(stop)
    # A constant carries y's level, and offsets the errors of all the other parameters.
    sizes = np.where(log.constant(stop), len(factors) * math.hypot(mean, deviation), deviation)
    ratios = np.clip(sizes / error, 1, _LARGEST_SIGNAL_TO_NOISE) if error else 1.0
    power = log.power(stop)
    # A regressor that is always zero has no scale of its own, so it takes the largest.
    power = np.where(power > 0, power, power.max() or 1.0)
    caps = np.minimum((_DEVIATIONS * ratios) ** 2 / power, log.largest_variance)
    caps = np.where(factors < 1, [float(f"{cap:.3g}") for cap in caps], np.inf)
    own = per_parameter(_CAP, log.model.settings[_CAP], len(caps), unset=np.inf)
    return {_CAP: np.minimum(caps, own)}
