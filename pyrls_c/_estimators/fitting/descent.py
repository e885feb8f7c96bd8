"""From one start to the nearest minimum, by SciPy's trust-region least squares."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..._support.arrays import Floats
from .linear import column_sizes, triangle
from .predictor import Evaluation, Predictor, radius
from .problem import Limits

# A root this near the unit circle may have stopped the descent before the rest had settled.
_AT_THE_WALL = 1 - 1e-4
_NUDGE = 1e-7


class Effort(NamedTuple):
    least_gain: float
    """A step that lowers the cost by less than so many noise variances is the last."""
    most_steps: int


class Point(NamedTuple):
    cost: float
    at: Evaluation


@dataclass(frozen=True, eq=False)
class Descent:
    predictor: Predictor
    limits: Limits

    def point(self, theta: Floats) -> Point | None:
        """None where a filter is unstable."""
        if (at := self.predictor.evaluate(theta)) is None:
            return None
        cost = at.errors**2 @ self.predictor.weight + np.square(self._prior_errors(theta)).sum()
        cost *= np.exp(self.predictor.handicap(theta))
        return Point(float(cost), at) if np.isfinite(cost) else None

    def descend(self, start: Point, effort: Effort) -> Point:
        end = self._to_a_halt(start, effort)
        theta, parts, filters = end.at.theta, self.predictor.parts, end.at.filters
        lower, upper = self.limits.lower.copy(), self.limits.upper.copy()
        for part, polynomial in ((parts.c, filters.c), (parts.f, filters.f)):
            if radius(polynomial) > _AT_THE_WALL:
                lower[part] = upper[part] = theta[part]
        if (lower == self.limits.lower).all():
            return end
        held = replace(self, limits=replace(self.limits, lower=lower, upper=upper))
        return held._to_a_halt(end, effort)

    def _to_a_halt(self, start: Point, effort: Effort) -> Point:
        """The optimiser sees the errors turned onto their first axis, and their gradient turned
        alike: a problem with the same steps, and only a row for each parameter."""
        limits = self.limits
        free = limits.lower < limits.upper
        if not start.cost or not free.any():
            return start
        first = self._factor(start)
        unit = math.sqrt(start.cost)
        scale: Floats = column_sizes(first[:, 1:])[free] / unit
        best = latest = start

        def errors(x: Floats) -> Floats:
            nonlocal best, latest
            theta = start.at.theta.copy()
            theta[free] = np.clip(x / scale, limits.lower[free], limits.upper[free])
            is_start = np.array_equal(x, start.at.theta[free] * scale)
            if (point := start if is_start else self.point(theta)) is None:
                return np.full(len(first), np.inf)  # the optimiser then takes a shorter step
            latest, best = point, point if point.cost < best.cost else best
            return np.append(math.sqrt(point.cost) / unit, np.zeros(len(first) - 1))

        def jacobian(_: Floats) -> Floats:
            factor = first if latest is start else self._factor(latest)
            return factor[:, 1:][:, free] / (-math.copysign(unit, factor[0, 0]) * scale)

        try:
            least_squares(
                errors,
                start.at.theta[free] * scale,
                jacobian,
                (limits.lower[free] * scale, limits.upper[free] * scale),
                ftol=max(effort.least_gain / len(self.predictor.weight), 1e-15),
                xtol=1e-14,
                gtol=None,
                max_nfev=effort.most_steps,
            )
        except (ValueError, np.linalg.LinAlgError):
            return best  # it met an overflow, or moved off a bound into instability
        return best

    def _factor(self, point: Point) -> Floats:
        """The triangle of the errors, and then their gradient."""
        table = np.concatenate([point.at.errors[None], self.predictor.gradient(point.at)])
        table *= np.sqrt(self.predictor.weight)
        if len(root := self.limits.root):
            table = np.hstack([table, np.vstack([self._prior_errors(point.at.theta), root.T])])
        factor, theta, handicap = triangle(table), point.at.theta, self.predictor.handicap
        here, c = handicap(theta), self.predictor.parts.c
        slopes = [
            (handicap(theta + step) - here) / _NUDGE for step in _NUDGE * np.eye(len(theta))[c]
        ]
        factor[0, 1:][c] -= factor[0, 0] * np.array(slopes) / 2
        return factor * math.exp(here / 2)

    def _prior_errors(self, theta: Floats) -> Floats:
        errors: Floats = self.limits.root @ (self.limits.first[0] - theta)
        return errors
