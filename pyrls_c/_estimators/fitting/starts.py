"""First guesses for a model with filters, each from a few linear regressions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from ..._support.arrays import Floats
from ..orders import Orders
from .predictor import divided
from .problem import Signals, input_lags, lags

_ROUNDS = 3
_LONG_ORDER = 12  # of an autoregression that stands for any noise


def starts(orders: Orders, signals: Signals) -> Iterator[Floats]:
    """Plants from fast to as slow as the log, with the noise taken as white and as coloured."""
    guesser = Guesser(orders, signals)
    whiteners: list[Floats] = [np.ones(1)]
    if orders.nc + orders.nd:
        whiteners.append(guesser.whitener())
    for whitener in whiteners:
        for pole in (0, 0.9, 1 - min(10 / len(signals), 0.03)):
            yield guesser.guess(np.poly([pole] * min(orders.na + orders.nf, 2)), whitener)
    plain = guesser.guess(np.ones(1), np.ones(1), rounds=1)
    yield plain
    first_of_noise = orders.na + sum(orders.nb)
    without_noise = plain.copy()
    without_noise[first_of_noise : first_of_noise + orders.nc + orders.nd] = 0
    yield without_noise


class Guesser:
    def __init__(self, orders: Orders, signals: Signals) -> None:
        self._orders = orders
        self._u, (self._y,) = signals.bridged
        self._inputs = input_lags(orders, self._u, np.nan)
        self._first = int(np.isnan(self._inputs).any(axis=0).sum())
        self._inputs, self._y = self._inputs[:, self._first :], self._y[self._first :]
        self._root = np.sqrt(signals.weight * ~np.isnan(signals.y[0]))[self._first :]
        self._long = min(_LONG_ORDER, len(self._y) // 8)

    def guess(self, poles: Floats, whitener: Floats, rounds: int = _ROUNDS) -> Floats:
        """By Steiglitz and McBride: ARX, on signals divided by the poles of the round before."""
        orders, order = self._orders, self._orders.na + self._orders.nf
        signals = np.concatenate([self._y[None], self._inputs])
        for _ in range(rounds if any(orders.nb) else 1):
            poles = np.atleast_1d(poles)
            y, *inputs = lfilter(whitener, poles, signals)
            # The filter's own start must not pass for a response. Its floor averts denormals.
            transients = divided(np.eye(len(poles) - 1, len(y)) + 1e-100, poles)
            skipped = order + len(whitener) - 1
            plant = self._regress(y, [*lags(y, 1, order), *inputs, *transients], skipped)
            poles = stabilised(np.append(1, -plant[:order]))
        gains = plant[order : order + len(inputs)]
        driven = gains @ self._inputs
        if orders.na:
            fed_back, rest = (
                plant[:order],
                lfilter(np.append(1, -plant[:order]), 1, self._y) - driven,
            )
            rest[:order] = 0
        else:
            first = self._y[0]  # the plant starts from there
            fed_back = -poles[1:]
            rest = self._y - first - lfilter([1.0], poles, driven - first * poles.sum())
        count = sum(orders.nb)
        a, f = fed_back[: orders.na], fed_back[orders.na :]
        return np.concatenate([a, gains[:count], self._noise(rest), f, gains[count:]])

    def whitener(self) -> Floats:
        """The A of a long ARX model, which is near the inverse of the noise's filter."""
        orders = self._orders
        spans = zip(self._u, orders.delay, orders.nb, strict=True)
        inputs = [
            lags(u, delay, nb and nb + self._long)[:, self._first :] for u, delay, nb in spans
        ]
        x = [*lags(self._y, 1, self._long), *(row for each in inputs for row in each)]
        x += [np.ones(len(self._y))] * orders.intercept
        return np.append(1, -self._regress(self._y, x, self._long)[: self._long])

    def _noise(self, rest: Floats) -> Floats:
        """c and -d, by Hannan and Rissanen: a long autoregression gives the past errors."""
        nc, nd = self._orders.nc, self._orders.nd
        errors = rest
        if nc:
            past = lags(rest, 1, self._long)
            errors = rest - self._regress(rest, list(past), self._long) @ past
        noise = self._regress(rest, [*lags(errors, 1, nc), *lags(rest, 1, nd)], self._long)
        return np.append(stabilised(np.append(1, noise[:nc]))[1:], noise[nc:])

    def _regress(self, y: Floats, x: list[Floats], skipped: int) -> Floats:
        """By the normal equations, which are quick, and good enough for a guess."""
        table = np.array([*x, y])[:, skipped:] * self._root[skipped:]
        gram = table @ table.T
        sizes = np.sqrt(gram.diagonal()[:-1]) + 1e-300
        scaled = gram[:-1, :-1] / sizes / sizes[:, None] + 1e-13 * np.eye(len(x))
        coefficients: Floats = np.linalg.solve(scaled, gram[:-1, -1] / sizes) / sizes
        return np.nan_to_num(coefficients)


def stabilised(polynomial: Floats) -> Floats:
    """With each unstable root mirrored into the unit circle."""
    roots = np.roots(polynomial)
    sizes = np.abs(roots)
    if (sizes < 1 - 1e-6).all():
        return polynomial
    inside = np.minimum(np.minimum(sizes, 1 / np.maximum(sizes, 1)), 1 - 1e-4)
    stable: Floats = np.poly(roots * inside / np.maximum(sizes, 1e-300)).real
    return stable
