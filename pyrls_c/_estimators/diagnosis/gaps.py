"""The finding that sensor noise biases an ARX model, where gaps leave few errors side by side."""

from __future__ import annotations

import numpy as np

from ..._binding import Core
from .feedback import reacts
from .judge import Judge
from .regression import regression_of
from .stretch import Stretch
from .structure import Structure

_GAPS = 0.1  # the share of y from which they matter
_STEPS = 5
_MOST_BUILD_UP = 2  # since an estimate near instability overrates it without limit


def simulates_better(core: Core, stretch: Stretch) -> bool:
    """A simulation runs on through gaps in y. A right model's noise builds up in the simulation's
    errors, whereas a sensor's does not. But feedback would bias the simulation itself."""
    orders = core.settings.orders
    is_arx = orders and orders.na and any(orders.nb) and not orders.filtered and core.outputs == 1
    if not is_arx or stretch.has_lags or np.isnan(stretch.y).mean() < _GAPS:
        return False
    theta = core.get("theta").astype(float)
    start = regression_of(core, stretch, theta)
    if not start or not start.can_be_refitted:
        return False
    structure = Structure.of(orders, start, 0)
    fit = start.refit(0, structure.chosen, structure.level)
    at, share = theta, 1.0
    for _ in range(_STEPS):  # of Gauss-Newton, each halved until it helps
        tried = at + share * fit.theta[np.argsort(start.parameters)]
        regression, share = regression_of(core, stretch, tried), share / 2
        refit = regression.refit(0, structure.chosen, structure.level) if regression else fit
        if refit.target @ refit.target < fit.target @ fit.target:
            at, fit, share = tried, refit, 1.0
    # Halfway, as a ratio, to the build-up that the estimate's impulse response gives.
    build_up = min(float(np.linalg.norm(start.columns[core.n])), _MOST_BUILD_UP)
    move = np.append((at - theta)[start.parameters], np.zeros(orders.na))
    return bool(
        fit.squares / len(fit.residual) < build_up * core.variances()[0][0]
        and not start.is_exact(fit, 0)
        and Judge(fit, start.theta[0], start.margins[0], structure).are_notable(move)
        and not reacts(start, fit, orders)
    )
