"""The finding that the data do not settle some parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._binding import Core
from .regression import WIDEST, Regression, regression_of
from .state import listed
from .stretch import Stretch

# A regressor repeats the others if they explain all but this share of its variance.
_OWN_SHARE = 1e-6


def unsettled(core: Core, stretch: Stretch | None, names: Sequence[str]) -> str | None:
    """The core knows which parameters are open now. The rows tell a fault from a rest."""
    if not _may_be_open(core) or all(informed := core.informed()):
        return None
    is_open = ~np.array(informed)
    if stretch and (regression := regression_of(core, stretch)):
        is_open &= _repeats_others(regression, is_open)
    elif core.settings.orders and core.counts()["updates"] < 10 * core.n + 100:
        return None  # the filters are still starting
    if not is_open.any():
        return None
    remedy = (
        "Vary the input more, or lower the orders"
        if core.settings.orders
        else "Drop a regressor that repeats others, or log data in which each varies on its own"
    )
    return (
        f"the data do not settle {listed(names, is_open)}: other values would fit as well, since "
        f"a regressor stays constant or moves only together with others (collinear). {remedy}"
    )


def _may_be_open(core: Core) -> bool:
    """Spares a large model the cubic cost of informed(). D is the energy that is a row's own."""
    if core.n <= WIDEST or hasattr(core.settings, "groups"):
        return True
    d, energy = core.get("d"), core.get("energy")
    return not ((d > 1000 * _OWN_SHARE * energy) & (d < 1000 * energy)).all()


def _repeats_others(regression: Regression, is_open: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each parameter. None does if all regressors rest, since the log then has yet to begin."""
    repeats = np.zeros_like(is_open)
    count = len(regression.parameters)
    x, varies = regression.columns[:count, regression.taken], regression.varies[:count]
    if not varies.any() or x.shape[1] <= count:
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
