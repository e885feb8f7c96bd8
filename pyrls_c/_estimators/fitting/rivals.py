"""Values of theta that fit as well as the best, though they lie outside its standard errors.

Where a pole nearly cancels a zero, the cost has a long, flat valley that no curvature shows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._support.arrays import Floats
from .descent import Descent, Effort, Point
from .linear import column_sizes, triangle

CHI_SQUARED = 3.8416
"""A cost that is higher by so many noise variances is ruled out at 95%."""
_HOPELESS = 20  # such variances, beyond which a valley is not followed
_STEPS = 2.5 * 1.5 ** np.arange(10)  # in standard errors
_BRIEF = Effort(0.1, 5)


def rivals(descent: Descent, best: Point, minima: list[Point]) -> list[Floats]:
    """From the other minima, and from the profile of each filter's least certain coefficient."""
    fit, parts = descent.predictor.fit_at(best.at), descent.predictor.parts
    variance, factor = float(fit.variance[0]), triangle(fit.gradient * np.sqrt(fit.weight))
    sizes = column_sizes(factor)
    inverse = np.linalg.pinv(factor / sizes) / sizes[:, None]
    covariance = variance * inverse @ inverse.T
    spreads, found = covariance.diagonal(), list(minima)
    for part in (parts.a, slice(parts.c.start, parts.d.stop), parts.f):
        if spreads[part].any():
            k = part.start + int(spreads[part].argmax())
            for step in np.outer([1, -1], covariance[k] / spreads[k] ** 0.5):
                found += _profile(descent, best, k, step, best.cost + _HOPELESS * variance)
    return [each.at.theta for each in found if each.cost < best.cost + CHI_SQUARED * variance]


def _profile(descent: Descent, best: Point, k: int, step: Floats, worst: float) -> list[Point]:
    """The lowest points with parameter k held ever further along the step."""
    limits, points = descent.limits, [best]
    for length in np.diff(_STEPS, prepend=0):
        theta = np.clip(points[-1].at.theta + length * step, limits.lower, limits.upper)
        if points[-1].cost > worst or not (start := descent.point(theta)):
            break
        lower, upper = limits.lower.copy(), limits.upper.copy()
        lower[k] = upper[k] = theta[k]
        held = replace(descent, limits=replace(limits, lower=lower, upper=upper))
        points.append(held.descend(start, _BRIEF))
    return points[1:]
