"""The best constant parameters: the lowest of the minima that several starts lead to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from ..._support.arrays import Floats
from ..orders import Orders
from .descent import Descent, Effort, Point
from .linear import linear_fit
from .outliers import robust_fit
from .predictor import Predictor
from .problem import Fit, Limits, Parts, Signals, require_rows
from .rivals import rivals
from .starts import starts

_ROUGH, _FINE = Effort(0.01, 40), Effort(1e-7, 300)
_SIGNIFICANCE = 0.01  # at which a log is found not to start at rest


@np.errstate(all="ignore")
def best_fit(
    orders: Orders,
    signals: Signals,
    limits: Limits,
    robust: float | None = None,
    hints: Sequence[Floats] = (),
) -> Fit:
    """`hints` are further values of theta to start from."""

    def solve(signals: Signals, before: Fit | None) -> Fit:
        if not orders.filtered:
            return linear_fit(orders, signals, limits)
        return _filtered_fit(orders, signals, limits, before.theta if before else hints, not before)

    require_rows(int(np.count_nonzero(signals.weight)), len(limits.lower), signals)
    if orders.filtered:
        # The filters would carry on a wild value, which a weight of 0 is meant to be rid of.
        signals = replace(signals, y=np.where(signals.weight > 0, signals.y, np.nan))
    return robust_fit(solve, orders, signals, robust)[0] if robust else solve(signals, None)


def _filtered_fit(
    orders: Orders, signals: Signals, limits: Limits, hints: Iterable[Floats], searches: bool
) -> Fit:
    is_free = not len(limits.root) and np.isinf([limits.lower[-1], limits.upper[-1]]).all()
    centre = Centre(orders, signals, orders.intercept and bool(is_free))
    search = Descent(Predictor(orders, centre.signals), limits)
    guesses = [centre.moved(hint, -1) for hint in hints]
    if searches:
        guesses += [*starts(orders, centre.signals), limits.first[0]]
    if not (minima := _minima(search, guesses)):
        raise ValueError("no stable model gives finite errors on these rows: rescale u and y")
    best = search.descend(minima[0], _FINE)
    thetas = [centre.moved(each.at.theta, 1) for each in (best, *minima[1:])]
    raw = Predictor(orders, signals)
    fit = raw.fit_at(raw.evaluate(thetas[0]) or best.at)
    fit = _from_rest(Descent(Predictor(orders, signals, at_rest=True), limits), fit, thetas) or fit
    return replace(fit, rivals=lambda: [centre.moved(x, 1) for x in rivals(search, best, minima)])


def _from_rest(descent: Descent, free: Fit, guesses: list[Floats]) -> Fit | None:
    """The fit from a state of zeros, which is sharper, unless an F-test speaks against it."""
    if not (minima := _minima(descent, guesses, worst=4 * free.squares[0])):
        return None
    fit = descent.predictor.fit_at(descent.descend(minima[0], _FINE).at)
    saved = fit.spare_rows - free.spare_rows
    chance = saved * fdtri(saved, free.spare_rows, 1 - _SIGNIFICANCE) * free.variance
    return fit if fit.squares - free.squares <= chance else None


def _minima(descent: Descent, guesses: Iterable[Floats], worst: float = np.inf) -> list[Point]:
    """The distinct ones, lowest first, from the guesses that cost less than `worst`."""
    limits, rows = descent.limits, len(descent.predictor.weight)
    found: list[Point] = []
    for guess in guesses:
        start = descent.point(np.clip(guess, limits.lower, limits.upper))
        if start and start.cost <= worst:
            found.append(descent.descend(start, _ROUGH))
    found.sort(key=lambda point: point.cost)
    apart = np.diff([point.cost for point in found], prepend=-np.inf)
    return [each for each, gap in zip(found, apart, strict=True) if gap >= 0.1 * each.cost / rows]


class Centre:
    """The signals less their means, if `wanted`. That changes only the intercept, and spares the
    search the digits that a large offset would take."""

    def __init__(self, orders: Orders, signals: Signals, wanted: bool) -> None:
        u, y = (each.mean(axis=1) * wanted for each in signals.bridged)
        self.signals = replace(signals, u=signals.u - u[:, None], y=signals.y - y[:, None])
        parts = Parts.of(orders)
        self._level = y[0]
        self._means = np.zeros(orders.n_params(1))
        self._means[parts.a] = self._means[parts.f] = y[0]
        self._means[parts.b] = np.repeat(u, orders.nb)

    def moved(self, theta: Floats, sign: int) -> Floats:
        """From the centred signals' theta to the raw ones' for a sign of 1, and back for -1."""
        return np.append(theta[:-1], theta[-1] + sign * (self._level - self._means @ theta))
