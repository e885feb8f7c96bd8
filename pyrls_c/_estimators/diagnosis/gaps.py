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
    at, best, share = theta, start, 1.0
    for _ in range(_STEPS):  # of Gauss-Newton, each halved until it helps
        tried = at + share * fit.theta[np.argsort(start.parameters)]
        regression, share = regression_of(core, stretch, tried), share / 2
        refit = regression.refit(0, structure.chosen, structure.level) if regression else fit
        if regression and refit.target @ refit.target < fit.target @ fit.target:
            at, best, fit, share = tried, regression, refit, 1.0
    # Halfway, as a ratio, to the build-up that the impulse response gives.
    bound = core.variances()[0][0] * min(np.linalg.norm(r.columns[core.n]) for r in (start, best))
    move = np.append((at - theta)[start.parameters], np.zeros(orders.na))
    return bool(
        fit.squares / len(fit.residual) < bound
        and not start.is_exact(fit, 0)
        and Judge(fit, start.theta[0], start.margins[0], structure).are_notable(move)
        and not reacts(start, fit, orders)
    )
