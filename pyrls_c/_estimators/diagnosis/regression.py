"""A stretch of rows as a linear regression, whatever the model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._binding import Core
from ..._support.arrays import Floats
from ..memory import memory_of
from ..orders import Orders
from ..settings import wide_covariance
from ..window import rows_and_span
from .refit import FEWEST_ROWS, Refit
from .signals import Filter, delayed, held
from .stretch import Stretch

WIDEST = 12
"""The most parameters that are refitted. Any others stay at their estimates."""
# Rows that a filter is given to recover from a gap in what drives it.
_RECOVERY = 16
# A simulation may grow by this much over the stretch before rounding drowns the noise.
_MOST_GROWTH = 1e4
_OUTLIER = 8  # times the median error


@dataclass
class Regression:
    """The errors at the present estimate, and their gradient. Time runs along the last axis."""

    columns: Floats
    """The gradient: for a linear model, its regressors."""
    errors: Floats
    """A row for each output."""
    theta: Floats
    """A row for each output, with an entry for each column."""
    memory: Floats
    """Of each column's parameter, in samples."""
    margins: Floats
    """The estimator's, of each entry of theta. They are 0 where it has none."""
    parameters: list[int]
    """Which the first columns belong to. Any further ones stand for the filters' first state."""
    taken: NDArray[np.bool_]
    stretch: Stretch

    @property
    def can_be_refitted(self) -> bool:
        return int(np.count_nonzero(self.taken)) >= FEWEST_ROWS

    @cached_property
    def varies(self) -> NDArray[np.bool_]:
        highest, lowest = np.fmax.reduce(self.columns, axis=1), np.fmin.reduce(self.columns, axis=1)
        varies: NDArray[np.bool_] = highest > lowest
        return varies

    def is_exact(self, fit: Refit, output: int) -> bool:
        """Whether all that the fit leaves could be rounding."""
        y = self.stretch.y[output, self.taken]
        weighted = y if self.stretch.weight is None else y * self.stretch.weight[self.taken]
        return not fit.squares > 1e-13 * (y @ weighted)

    def refit(self, output: int, chosen: list[int], level: int | None) -> Refit:
        """Of the chosen columns; `level` is the constant one."""
        is_all = len(chosen) == len(self.columns)
        return Refit(
            self.columns if is_all else self.columns[chosen],
            self.errors[output],
            self.taken,
            self.stretch.weight,
            self.memory[chosen],
            chosen.index(level) if level in chosen else None,
        )


def regression_of(core: Core, stretch: Stretch, at: Floats | None = None) -> Regression | None:
    """None for a model that is too large or too unstable to be simulated. Given a theta `at`
    which to do so, even an ARX model is simulated."""
    orders = core.settings.orders
    theta = (core.get("theta") if at is None else at).astype(float).reshape(core.outputs, core.n)
    memory = _memory(core) * stretch.equations / (stretch.dt or 1)
    margins = np.fmax(core.squared_margins(), 0).reshape(theta.shape) ** 0.5
    if orders and (orders.filtered or at is not None):
        regression = _linearised(orders, theta[0], memory, margins[0], stretch)
        if regression is None:
            return None
    else:
        x = stretch.x if not orders or stretch.has_lags else _lags(orders, stretch)
        errors = stretch.y - theta @ x
        taken = np.isfinite(errors.sum(axis=0))
        regression = Regression(x, errors, theta, memory, margins, [*range(core.n)], taken, stretch)
    if stretch.weight is not None:
        regression.taken &= stretch.weight > 0
    if core.counts()["outliers"] and regression.taken.any():
        sizes = np.abs(regression.errors) * (1 if stretch.weight is None else stretch.weight**0.5)
        usual = np.sort(sizes[:, regression.taken])[:, np.count_nonzero(regression.taken) // 2]
        regression.taken &= (sizes <= _OUTLIER * usual[:, None]).all(axis=0)
    return regression


def _memory(core: Core) -> Floats:
    """Of each parameter, in nominal periods."""
    if hasattr(core.settings, "groups"):
        # A fault drives its rates up, which must not excuse that fault.
        memory: Floats = np.fmax(memory_of(core.get("forgetting")), 100)
        return memory
    if (window := core.settings["window"]) is not None:
        rows, span = rows_and_span(window, core.settings["period"])
        return np.full(core.n, (span or rows) / 2)
    memory, drift = memory_of(core.settings.forgetting), core.settings["drift"]
    return memory if drift is None else np.fmin(memory, wide_covariance(core).diagonal() / drift)


def _lags(orders: Orders, stretch: Stretch) -> Floats:
    """The regressors of an ARX model."""
    spans = [(y, 1, orders.na) for y in stretch.y]
    spans += zip(stretch.x, orders.delay, orders.nb, strict=True)
    lags = [(signal, lag) for signal, first, count in spans for lag in range(first, first + count)]
    x = np.ones((len(lags) + orders.intercept, stretch.y.shape[1]))
    for row, (signal, lag) in zip(x, lags, strict=False):
        row[:lag], row[lag:] = np.nan, signal[: max(0, len(row) - lag)]
    return x


def _linearised(
    orders: Orders, theta: Floats, memory: Floats, margins: Floats, stretch: Stretch
) -> Regression | None:
    """A model with filters, as y = B / F u + v, where F stands for A too.

    One without input is the same with the roles changed: e = A D / C y.
    """
    y, length = stretch.y[0], stretch.y.shape[1]
    counts = [orders.na, sum(orders.nb), orders.nc, orders.nd, orders.nf, orders.intercept]
    places = iter(range(len(theta)))
    a, b, c, d, f, level = ([next(places) for _ in range(count)] for count in counts)
    if b:
        drivers, spans = stretch.x, list(zip(orders.delay, orders.nb, strict=True))
        above, below, denominator = b, a + f, np.array([1, *-theta[a + f]])
    else:
        drivers, spans = stretch.y, [(1, len(a + d))]
        above, below, denominator = a + d, c, np.array([1, *theta[c]])
    depth = max(map(sum, spans))
    if len(above + below) > WIDEST or depth >= length:
        return None
    divide = Filter(denominator, length)
    impulse = np.zeros((1, length))
    impulse[0, 0] = 1
    *driven, response = divide(np.concatenate([held(drivers), impulse]))
    if not np.abs(response).max() < _MOST_GROWTH:
        return None
    gaps = np.isnan(drivers).any(axis=0)
    taken = ~np.isnan(y)
    taken[:depth] = False
    if gaps.any():
        taken &= np.convolve(gaps, np.ones(depth + _RECOVERY * bool(below)))[:length] == 0
    columns = [
        delayed(signal, lag)
        for signal, (first, count) in zip(driven, spans, strict=True)
        for lag in range(first, first + count)
    ] + [response.cumsum()] * orders.intercept
    explained = theta[above + level] @ np.reshape(columns, (-1, length))
    errors = (y if b else driven[0]) - explained
    starts = [delayed(response, lag) for lag in range(len(below))]
    if below:
        # The state in which the stretch began is unknown, so it is fitted.
        seen = np.array(starts)[:, taken]
        gram = seen @ seen.T
        ridge = (1e-12 * gram.trace() + 1e-9) * np.eye(len(below))
        start = np.linalg.solve(gram + ridge, seen @ errors[taken]) @ starts
        errors -= start
        fed_back = divide(explained + start if b else np.where(taken, errors, 0))
        columns += [delayed(fed_back, lag + 1) for lag in range(len(below))]
    parameters = above + level + below
    return Regression(
        np.array(columns + starts),
        errors[None],
        np.append(theta[parameters], np.zeros(len(starts)))[None],
        np.append(memory[parameters], np.full(len(starts), np.inf)),
        np.append(margins[parameters], np.zeros(len(starts)))[None],
        parameters,
        taken,
        stretch,
    )
