"""Quick fits of many models to the same rows, and how they compare there."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._estimators.fitting.descent import Descent, Effort
from .._estimators.fitting.linear import linear_fit
from .._estimators.fitting.optimum import Centre
from .._estimators.fitting.predictor import Evaluation, Filters, Predictor
from .._estimators.fitting.problem import ROUNDING, Limits, Parts, Signals, TooFewRowsError
from .._estimators.fitting.starts import Guesser, starts
from .._estimators.orders import Orders
from .._estimators.plant import Plant
from .._support.arrays import Floats

_QUICK = Effort(0.3, 12)
# Long logs make any gain significant. A parameter must take this share off the squared errors.
_LEAST_GAIN = 0.002
_ROW_PRICE = 0.25  # or a long delay would gain by passing over a step at the start
_NUDGE = 1e-3  # of a standard error


@dataclass(frozen=True, eq=False)
class Trial:
    kind: str
    orders: Orders
    theta: Floats
    """For the signals less their means, if there is an intercept."""
    squares: Floats
    """Each row's weighted squared error, in float32 to spare memory. NaN if it does not count."""

    @property
    def size(self) -> int:
        return len(self.theta)

    @property
    def depth(self) -> int:
        """The first rows of the log, which its inputs' lags leave it without."""
        lags = zip(self.orders.nb, self.orders.delay, strict=True)
        return max((nb + delay for nb, delay in lags if nb), default=0)

    def gains(self, theta: Floats) -> Floats:
        """From each input, for each row of theta."""
        return Plant(self.orders, 1, ("y",), self.orders.nb).gain(theta).reshape(len(theta), -1)

    @property
    def filters(self) -> Filters:
        return Filters.of(Parts.of(self.orders), self.theta)

    def is_better_than(self, other: Trial) -> bool:
        """By Schwarz's criterion, on the rows that both have."""
        both = ~np.isnan(self.squares + other.squares)
        if not (rows := int(both.sum())):
            return False
        own, others = (float(each.squares.sum(where=both, dtype=float)) for each in (self, other))
        price = max(math.log(rows), _LEAST_GAIN * rows)
        toll = price * (self.size - other.size) + _ROW_PRICE * (self.depth - other.depth)
        return rows * math.log(others / own) > toll


@dataclass(eq=False)
class Trials:
    """Fits each model once."""

    signals: Signals
    advance: Callable[[int], object]  # is told of each
    done: dict[tuple[str, Orders], Trial | None] = field(default_factory=dict)
    shortage: TooFewRowsError | None = None
    """Why the latest model that could not be tried could not."""

    def __post_init__(self) -> None:
        self._centred: Signals | None = None
        self._unit = float(np.nanvar(self.signals.y) * self.signals.weight.max())

    def __call__(self, kind: str, orders: Orders, parent: Trial | None = None) -> Trial | None:
        """None for one that the rows do not suffice for. A like `parent` gives the start."""
        if (kind, orders) not in self.done:
            try:
                self.done[kind, orders] = self._fit(kind, orders, parent)
            except TooFewRowsError as error:
                self.done[kind, orders], self.shortage = None, error
            self.advance(1)
        return self.done[kind, orders]

    def squares_of(self, trial: Trial) -> Floats:
        """On these rows, of a model that was fitted to some of them."""
        return self._fair_squares(*self._evaluated(trial))

    def gain_errors(self, trial: Trial) -> Floats:
        """The standard error of each gain."""
        predictor, at = self._evaluated(trial)
        steps = _NUDGE * predictor.fit_at(at).deviations()
        moves = (trial.gains(trial.theta + steps) - trial.gains(trial.theta[None])) / _NUDGE
        errors: Floats = np.hypot.reduce(moves, axis=0)
        return errors

    def raw_theta(self, trial: Trial) -> Floats:
        return Centre(trial.orders, self.signals, trial.orders.intercept).moved(trial.theta, 1)

    def rms(self, squares: Floats) -> float:
        """In y's unit. NaN without any."""
        counted = squares[~np.isnan(squares)]
        return math.sqrt(self._unit * counted.mean(dtype=float)) if len(counted) else math.nan

    def _evaluated(self, trial: Trial) -> tuple[Predictor, Evaluation]:
        predictor = Predictor(trial.orders, self._signals_for(trial.orders))
        at = predictor.evaluate(trial.theta)
        assert at  # every trial's filters are stable
        return predictor, at

    def _signals_for(self, orders: Orders) -> Signals:
        self._centred = self._centred or Centre(orders, self.signals, True).signals
        return self._centred if orders.intercept else self.signals

    def _fit(self, kind: str, orders: Orders, parent: Trial | None) -> Trial | None:
        signals, limits = self._signals_for(orders), Limits.none(orders.n_params(1))
        if not orders.filtered:
            fit = linear_fit(orders, signals, limits)
            squares = self._stored(fit.scaled_errors[0] ** 2, fit.weight)
            return Trial(kind, orders, fit.theta[0], squares)
        descent = Descent(predictor := Predictor(orders, signals), limits)
        if parent and parent.orders == orders:
            guesses = [parent.theta]
        elif parent:
            _, c, d, f = parent.filters
            guesses = [Guesser(orders, signals).guess(np.convolve(f, c), d, rounds=1)]
            guesses.append(_inherited(parent, orders))
        else:
            guesses = list(starts(orders, signals))
        if not (points := list(filter(None, map(descent.point, guesses)))):
            return None
        at = descent.descend(min(points, key=lambda point: point.cost), _QUICK).at
        return Trial(kind, orders, at.theta, self._fair_squares(predictor, at))

    def _fair_squares(self, predictor: Predictor, at: Evaluation) -> Floats:
        """With the noise that the initial states took up put back, each in its own rows."""
        weight = predictor.weight
        squares = at.errors**2 * weight
        noise = squares.sum() / (np.count_nonzero(weight) - predictor.states)
        squares += predictor.leverage(at) * noise
        return self._stored(squares * math.exp(predictor.handicap(at.theta)), weight)

    def _stored(self, squares: Floats, weight: Floats) -> Floats:
        squares = np.clip(squares / self._unit, ROUNDING**2, 1e30)
        return np.where(weight > 0, squares, np.nan).astype(np.float32)


def _inherited(parent: Trial, orders: Orders) -> Floats:
    """The parent's coefficient for each regressor that it has too, and 0 for the others."""
    signals = ["y"], [f"u{k}" for k in range(len(orders.nb))]
    known = dict(zip(parent.orders.names(*signals), parent.theta, strict=True))
    return np.array([known.get(name, 0) for name in orders.names(*signals)])
