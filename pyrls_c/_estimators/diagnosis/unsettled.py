"""The findings that the data, or the precision, do not settle some parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._binding import Core
from ..._support.arrays import Floats
from .refit import FEWEST_ROWS
from .regression import WIDEST, Regression, regression_of
from .state import listed
from .stretch import Stretch

AT_REST = "at rest"
"""The kind of finding for a log in which nothing has happened yet."""
# A regressor repeats the others if they explain all but this share of its variance.
_OWN_SHARE = 1e-6
# Of simulated float32 runs with a pivot under this share of its energy, most went wrong.
_FINEST_PIVOT = np.finfo(np.float32).eps / 8


def unsettled(core: Core, stretch: Stretch | None, names: Sequence[str]) -> dict[str, str]:
    """The core knows which parameters are open now. The rows tell whether they always were."""
    if not _may_be_open(core) or all(informed := core.informed()):
        return {}
    kind, is_open, orders = "unsettled", ~np.array(informed), core.settings.orders
    if stretch and orders and any(orders.nb) and not stretch.has_lags and _rests(stretch.x):
        kind = AT_REST
    elif stretch and (regression := regression_of(core, stretch)):
        if stretch.weight is not None and not stretch.weight.any() and is_open.all():
            return {AT_REST: "nothing was learned, since every weight is 0. Check the weights"}
        is_open &= _repeats_others(regression, core.n)
        if not regression.varies.any():
            kind = AT_REST
            # A prior keeps the first guess through a rest, as it should.
            is_open &= isinstance(core.settings["initial_covariance"], str)
    elif orders and orders.filtered and core.counts()["updates"] < core.n + FEWEST_ROWS:
        return {}  # the noise's parameters wait for the plant's
    if not is_open.any():
        return {}
    remedy = (
        "Vary the input more, or lower the orders"
        if orders
        else "Drop a regressor that repeats others, or log data in which each varies on its own"
    )
    return {
        kind: f"the data do not settle {listed(names, is_open)}: other values would fit as well, "
        f"since a regressor stays constant or is collinear with others. {remedy}"
    }


def too_coarse(core: Core, stretch: Stretch | None) -> dict[str, str]:
    """Filters sum their signals over the plant's memory, which leaves the lags nearly equal."""
    orders = core.settings.orders
    if core.dtype != np.float32 or not orders or not orders.filtered:
        return {}
    if not stretch or _rests(stretch.x if any(orders.nb) else stretch.y):
        return {}
    if (core.get("d") >= _FINEST_PIVOT * core.get("energy")).all():
        return {}
    return {
        "coarse": "float32 is too coarse to tell this model's parameters apart, so they may be "
        "far outside their margins. Slow poles and an offset do that. Use float64, take the "
        "offset off the signals, sample less often, or lower the orders"
    }


def _rests(inputs: Floats) -> bool:
    return not (np.fmax.reduce(inputs, axis=1) > np.fmin.reduce(inputs, axis=1)).any()


def _may_be_open(core: Core) -> bool:
    """Spares a large model the cubic cost of informed(). D is the energy that is a row's own."""
    if core.n <= WIDEST or hasattr(core.settings, "groups"):
        return True
    d, energy = core.get("d"), core.get("energy")
    return not ((d > 1000 * _OWN_SHARE * energy) & (d < 1000 * energy)).all()


def _repeats_others(regression: Regression, n: int) -> NDArray[np.bool_]:
    """For each parameter."""
    repeats = np.zeros(n, bool)
    count = len(regression.parameters)
    x, varies = regression.columns[:count, regression.taken], regression.varies[:count]
    if x.shape[1] <= count:
        return repeats
    is_level = ~varies & (x[:, 0] != 0)
    moving = x[varies] - x[varies].mean(axis=1, keepdims=True) * is_level.any()
    moving /= np.abs(moving).max(axis=1, keepdims=True) + 1e-300
    gram = moving @ moving.T
    energy = gram.diagonal() + 1e-300
    inflation = np.linalg.inv(gram + np.diag(1e-12 * energy)).diagonal() * energy
    own = ~varies & ~(is_level & (is_level.sum() == 1))
    own[varies] = inflation * _OWN_SHARE > 1
    repeats[regression.parameters] = own
    return repeats
