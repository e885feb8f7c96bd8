"""The finding that a model without an intercept has spent a pole on holding an offset."""

from __future__ import annotations

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats, native
from .. import lti
from .refit import FEWEST_ROWS
from .signals import held, squares_of
from .stretch import Stretch

OFFSET = (
    "the signals have an offset that the model lacks, so its gain and poles are wrong, as under "
    "too low an order or in a local minimum. Use intercept=True"
)


def holds_an_offset(core: Core, stretch: Stretch) -> bool:
    """No refit sees that, as it takes the offset for the state in which the stretch began. So the
    model is run again without the means, to see whether it does as well without a slow pole."""
    orders, length = core.settings.orders, stretch.y.shape[1]
    if not orders or orders.intercept or core.outputs > 1 or stretch.has_lags:
        return False
    y = stretch.y if stretch.weight is None else np.where(stretch.weight > 0, stretch.y, np.nan)
    known = y[~np.isnan(y)]
    if len(known) < FEWEST_ROWS:
        return False
    level = known.sum() / len(known)
    if not level**2 > 4 * squares_of(known - level) / len(known):
        return False
    means = held(stretch.x).mean(axis=1)
    denominator, b = _plant(core)
    if abs(b.sum(axis=1) @ means / denominator.sum() / level - 1) < 0.5:
        return False  # the inputs' means explain it
    raw, _ = _replay(core, stretch.x, y)
    centred, twin = _replay(core, stretch.x - means[:, None], y - level)
    rate = _slowest_rate(twin)
    return bool(centred < 1.2 * raw and rate > max(20 / length, 5 * _slowest_rate(core)))


def _plant(core: Core) -> tuple[Floats, Floats]:
    """A F, and B with a row for each input."""
    orders, theta = core.settings.orders, core.get("theta").astype(float)
    a, b = lti.polynomials(orders, theta[None])
    f = theta[len(theta) - orders.nf :]
    return np.convolve(a[0, 0], [1, *-f]), b[0]


def _slowest_rate(core: Core) -> float:
    return float(1 - np.abs(np.roots(_plant(core)[0])).max(initial=0))


def _replay(core: Core, u: Floats, y: Floats) -> tuple[float, Core]:
    """A fresh model's squared errors over the second half, and that model."""
    twin, errors = core.settings.fresh_core(), np.empty(y.shape[1], core.dtype)
    twin.run(1, native(u.T, core.dtype), native(y[0], core.dtype), None, None, errors)
    return float(np.nansum(errors[len(errors) // 2 :].astype(float) ** 2)), twin
