"""The one-step errors of ARMAX, OE and BJ over a whole log, and their gradient:

    C e = A D y - drive,    F drive = D (B u + intercept)

A missing y is replaced by its prediction, as in the core. A missing input ends a stretch. Each
stretch begins in an unknown state, in which the errors are linear. So that state is fitted and
projected out, by variable projection with Kaufman's gradient, and no optimiser ever sees it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtbtrs
from scipy.signal import lfilter

from ..._support.arrays import Floats
from ..orders import Orders
from .problem import Fit, Parts, Signals, input_lags, lags, require_rows

_LONGEST_GUESS = 8  # missing outputs in a row, over which the noise's filter runs on
_ECHO = 5  # rows for which a guess mostly lingers in 1 / C
_DIED_AWAY = 50  # time constants, after which an initial state is lost in rounding

Mask = NDArray[np.bool_]


class Filters(NamedTuple):
    """As lfilter takes them. `ad` is A D, of which one is just 1."""

    ad: Floats
    c: Floats
    d: Floats
    f: Floats

    @classmethod
    def of(cls, parts: Parts, theta: Floats) -> Filters:
        a, c, d, f = (
            np.concatenate([[1], sign * theta[part]])
            for sign, part in ((-1, parts.a), (1, parts.c), (-1, parts.d), (-1, parts.f))
        )
        return cls(np.convolve(a, d), c, d, f)


class Evaluation(NamedTuple):
    """The errors at one theta, with what their gradient needs."""

    theta: Floats
    filters: Filters
    errors: Floats  # 0 where there is none
    y: Floats  # with its gaps filled
    plant: Floats  # (B u + intercept) / F, from a state of zeros
    drive: Floats
    transients: Floats  # (stretches, states, rows): what each state adds to the errors
    inverse: Floats  # (stretches, rows, states): from errors to the states that explain them


class Predictor:
    def __init__(self, orders: Orders, signals: Signals, at_rest: bool = False) -> None:
        """`at_rest` says that all signals were zero before the log."""
        self.orders, self.signals, self.parts = orders, signals, Parts.of(orders)
        inputs = input_lags(orders, signals.u, 0.0 if at_rest else np.nan)
        missing, depth = np.isnan(signals.y[0]), orders.na + orders.nd
        broken = _since(np.isnan(inputs).any(axis=0)) <= orders.nd
        broken[: 0 if at_rest else depth] = True
        if depth + orders.nc:
            broken |= _since(~missing) > _LONGEST_GUESS
        unbroken = _since(missing)
        self._inside = _since(~broken & (unbroken > depth)) < _since(broken)
        self._guessed, self._heard = self._inside & missing, self._inside & ~missing
        # Errors that rest on a guess bias C, so they do not count, as long as half are left.
        typical = np.median(unbroken[self._heard]) if self._heard.any() else 0
        wait = min(depth + _ECHO * bool(orders.nc), typical - 1)
        self.weight = signals.weight * (self._heard & (unbroken > wait))
        self._inputs = np.where(np.isnan(inputs), 0, inputs)
        self._y = np.where(missing, 0, signals.y[0])

        edges = np.flatnonzero(np.diff(self._inside, prepend=False, append=False)).reshape(-1, 2)
        self._is_plain = len(edges) == 1 and not self._guessed.any()
        self._starts, self._ends = edges[edges[:, 0] > 0].T if at_rest else edges.T
        counted = np.concatenate([[0], np.cumsum(self.weight > 0)])
        in_each = counted[self._ends] - counted[self._starts]
        self.states = int(np.minimum(in_each, orders.nc + orders.nf).sum())
        require_rows(int(counted[-1]) - self.states, orders.n_params(1), signals)

    def evaluate(self, theta: Floats) -> Evaluation | None:
        """None if C or F is unstable."""
        filters, orders = Filters.of(self.parts, theta), self.orders
        slowest = max(radius(filters.c), radius(filters.f))
        if not slowest < 1:
            return None
        gains = np.concatenate([theta[self.parts.b], theta[self.parts.f.stop :]])
        plant = divided(gains @ self._inputs, filters.f)
        drive = _multiplied(plant, filters.d)
        solved = self._whitened(_multiplied(self._y, filters.ad) - drive, filters)

        if self._guessed.any():
            slowest = max(slowest, radius(filters.ad))
        places, within = self._places(self._lasting(slowest))
        pulses = np.eye(orders.nc + orders.nf, places.shape[1])
        responses = divided(pulses, filters.f)
        if self._is_plain:
            transients = divided(responses, filters.c) * within[:, None]
        else:
            spread = np.zeros((len(pulses), len(solved)))
            spread[:, places[within]] = responses[:, within.nonzero()[1]]
            transients = self._whitened(spread, filters)[:, places].swapaxes(0, 1) * within[:, None]
        root = (np.sqrt(self.weight[places]) * within)[:, None]
        if not np.isfinite(transients).all():
            return None
        inverse = np.linalg.pinv(transients * root, 1e-13) * root.swapaxes(1, 2)
        states = solved[places][:, None] @ inverse
        solved[places[within]] -= (states @ transients)[:, 0][within]
        drive[places[within]] += (states[:, 0] @ responses)[within]
        errors, y = solved * self._heard, self._y - solved * self._guessed
        return Evaluation(theta, filters, errors, y, plant, drive, transients, inverse)

    def gradient(self, at: Evaluation) -> Floats:
        """Of the prediction: a row for each parameter."""
        orders, count = self.orders, sum(self.orders.nb)
        inputs = divided(_multiplied(self._inputs, at.filters.d), at.filters.f)
        columns = [
            lags(at.y, 1, orders.na),
            inputs[:count],
            lags(at.errors, 1, orders.nc),
            lags(at.y - at.plant, 1, orders.nd),
            lags(divided(at.drive, at.filters.f), 1, orders.nf),
            inputs[count:],
        ]
        gradient = self._whitened(np.concatenate(columns), at.filters)
        places, within = self._places(at.transients.shape[2])
        explained = gradient[:, places].swapaxes(0, 1) @ at.inverse @ at.transients
        gradient[:, places[within]] -= explained.swapaxes(0, 1)[:, within]
        return gradient

    def errors(self, theta: Floats) -> Floats:
        """NaN where there is none, which is everywhere if a filter is unstable."""
        at = self.evaluate(theta)
        return np.where(self._heard, at.errors if at else np.nan, np.nan)

    def fit_at(self, at: Evaluation) -> Fit:
        errors = np.where(self._heard, at.errors, np.nan)
        return Fit(at.theta[None], errors[None], self.weight, self.gradient(at), self.states)

    def handicap(self, theta: Floats) -> float:
        """The restricted likelihood's log det(G' G) for each row, where G holds the transients of
        1 / C. Without it a root of C is drawn to the unit circle, where they explain the most."""
        c = np.append(1, theta[self.parts.c])
        if len(c) == 1 or not len(self._starts):
            return 0.0
        g = divided(np.eye(len(c) - 1, max(self._lasting(radius(c)), len(c))), c)
        lengths = np.clip(self._ends - self._starts, len(c) - 1, g.shape[1])
        grams = np.cumsum(g * g[:, None], axis=2).T[lengths - 1]
        return float(np.linalg.slogdet(grams)[1].sum() / np.count_nonzero(self.weight))

    def _lasting(self, pole: float) -> int:
        """The rows of a stretch in which a transient with this pole shows."""
        rows = (
            _DIED_AWAY / -math.log(min(max(pole, 0.1), 1 - 1e-9)) + self.orders.nc + self.orders.nf
        )
        return int(min(rows, (self._ends - self._starts).max(initial=1)))

    def _places(self, length: int) -> tuple[NDArray[np.intp], Mask]:
        """The first rows of each stretch, and which of them it really has."""
        places = self._starts[:, None] + np.arange(length)
        return np.minimum(places, len(self._y) - 1), places < self._ends[:, None]

    def _whitened(self, values: Floats, filters: Filters) -> Floats:
        """Divided by C, within each stretch. Where y is missing, the unknown is not the error but
        minus that y, which later rows meet through A D: a banded triangular system."""
        values = values * self._inside
        if self._is_plain or len(filters.c) == len(filters.ad) == 1:
            return divided(values, filters.c) * self._inside
        band = np.zeros((max(len(filters.c), len(filters.ad)), len(self._y)), order="F")
        band[: len(filters.c), self._heard] = filters.c[:, None]
        band[: len(filters.ad), self._guessed] = filters.ad[:, None]
        connected = self._inside.copy()
        for lag in range(1, len(band)):
            connected[:-lag] &= self._inside[lag:]
            band[lag] *= connected
        solved: Floats = dtbtrs(band, values.T, "L", "N", "U")[0].T if values.size else values
        return solved


def simulation_errors(orders: Orders, signals: Signals, theta: Floats) -> Floats:
    """y less the plant's response alone, from the initial state that suits best."""
    parts = Parts.of(orders)
    plant = replace(orders, na=0, nc=0, nd=0, nf=orders.na + orders.nf)
    own = [theta[parts.b], theta[parts.a], theta[parts.f], theta[parts.f.stop :]]
    return Predictor(plant, signals).errors(np.concatenate(own))


def radius(polynomial: Floats) -> float:
    """Of its largest root."""
    if len(polynomial) < 3 or not np.isfinite(polynomial).all():
        return float(np.abs(polynomial[1:]).sum())
    return float(np.abs(np.roots(polynomial)).max())


def divided(values: Floats, polynomial: Floats) -> Floats:
    return lfilter([1.0], polynomial, values) if len(polynomial) > 1 and values.size else values


def _multiplied(values: Floats, polynomial: Floats) -> Floats:
    product = values.copy()
    for lag, coefficient in enumerate(polynomial[1:], 1):
        product[..., lag:] += coefficient * values[..., :-lag]
    return product


def _since(events: Mask) -> Floats:
    """For each row, the rows since the latest event: 0 at one, and infinity before the first."""
    time = np.arange(len(events), dtype=float)
    since: Floats = time - np.maximum.accumulate(np.where(events, time, -np.inf))
    return since
