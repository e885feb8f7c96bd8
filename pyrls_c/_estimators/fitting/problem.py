"""What a fit is given, and what it finds. All is float64, and time runs along the last axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from ..._support.arrays import Floats
from ..labels import Labels
from ..options import OPTIONS
from ..orders import Orders
from ..rows import Rows
from ..settings import Settings

ROUNDING = 1e-7
"""Of y's deviation: errors under this are all alike."""


class TooFewRowsError(ValueError):
    """The log cannot settle a model of these orders."""


@dataclass(frozen=True, eq=False)
class Signals:
    u: Floats  # (inputs, rows)
    y: Floats  # (outputs, rows)
    weight: Floats  # (rows,)

    @classmethod
    def of(cls, rows: Rows) -> Signals:
        u, y, weight, _ = rows.native(slice(None), np.dtype(float))
        y = y if y.ndim > 1 else y[:, None]
        return cls(u.T.copy(), y.T.copy(), np.ones(len(y)) if weight is None else weight)

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def bridged(self) -> tuple[Floats, Floats]:
        """u and y with straight lines across their gaps, for first guesses."""
        signals, time = np.concatenate([self.u, self.y]), np.arange(len(self))
        for signal in signals:
            if (gaps := np.isnan(signal)).any():
                known = time[~gaps], signal[~gaps]
                signal[gaps] = 0 if gaps.all() else np.interp(time[gaps], *known)
        return signals[: len(self.u)], signals[len(self.u) :]

    def require_movement(self, labels: Labels, nb: Sequence[int]) -> None:
        """An input without lags may do anything."""
        names, used = labels.outputs + labels.inputs, [1] * len(self.y) + list(nb)
        if len(self) and not self.weight.any():
            raise ValueError("every weight is 0, so there is nothing to fit")
        outputs = np.where(self.weight > 0, self.y, np.nan)
        for k, signal in enumerate([*outputs, *self.u]):
            known = signal[~np.isnan(signal)]
            name = f"the {'output' if k < len(outputs) else 'input'} {names[k]}"
            if used[k] and len(self) and not len(known):
                raise ValueError(f"{name} is missing in every row")
            if used[k] and len(known) > 1 and known.min() == known.max():
                raise ValueError(
                    f"{name} never moves from {known[0] + 0:g}, so the log shows no response. Vary "
                    "the input; for a step, include some rows from before it"
                )


class Parts(NamedTuple):
    """Where each polynomial lies in theta."""

    a: slice
    b: slice
    c: slice
    d: slice
    f: slice

    @classmethod
    def of(cls, orders: Orders, outputs: int = 1) -> Parts:
        at, parts = 0, []
        for count in (outputs * orders.na, sum(orders.nb), orders.nc, orders.nd, orders.nf):
            parts.append(slice(at, at := at + count))
        return cls(*parts)


@dataclass(frozen=True, eq=False)
class Limits:
    """The bounds, and a prior that adds |root (theta - first)|^2 to the cost."""

    lower: Floats
    upper: Floats
    first: Floats  # (outputs, n)
    root: Floats  # (n, n), or (0, n) without a prior

    @classmethod
    def none(cls, n: int, outputs: int = 1) -> Limits:
        return cls(
            np.full(n, -np.inf), np.full(n, np.inf), np.zeros((outputs, n)), np.zeros((0, n))
        )

    @classmethod
    def of(cls, settings: Settings) -> Limits:
        free = cls.none(settings.n_params, settings["n_outputs"])
        lower, upper = settings["bounds"] or (free.lower, free.upper)
        first = settings.fresh_core().get("theta").astype(float).reshape(free.first.shape)
        prior, root = settings["initial_covariance"], free.root
        # The default says nothing of the user's plant, and would bias a fit in small units.
        if not isinstance(prior, str) and (prior != OPTIONS["initial_covariance"].default).any():
            root = np.linalg.inv(np.linalg.cholesky(np.diag(prior) if prior.ndim == 1 else prior))
        return cls(lower, upper, first, root)


@dataclass(frozen=True, eq=False)
class Fit:
    theta: Floats  # (outputs, n)
    errors: Floats  # (outputs, rows), NaN where there is none
    weight: Floats  # 0 for a row that does not count
    gradient: Floats  # (n, rows), of the prediction
    states: int = 0
    """How many initial conditions were fitted besides theta."""
    rivals: Callable[[], list[Floats]] = list
    """Finds other values of theta, far from this one, that the rows cannot rule out."""

    @property
    def scaled_errors(self) -> Floats:
        """Each times the root of its weight, and 0 where it does not count."""
        return np.where(self.weight > 0, self.errors, 0) * np.sqrt(self.weight)

    @cached_property
    def squares(self) -> Floats:
        """The cost of each output."""
        squares: Floats = np.square(self.scaled_errors).sum(axis=1)
        return squares

    @property
    def spare_rows(self) -> int:
        return int(np.count_nonzero(self.weight)) - self.states - len(self.gradient)

    @property
    def variance(self) -> Floats:
        """Of each output's noise."""
        return self.squares / self.spare_rows

    def is_noisy(self, signals: Signals) -> NDArray[np.bool_]:
        """Whether each output's errors are more than rounding, whose pattern means nothing."""
        variance = np.nanvar(signals.y[:, self.weight > 0], axis=1)
        noisy: NDArray[np.bool_] = self.squares > ROUNDING**2 * variance * self.weight.sum()
        return noisy

    def deviations(self) -> Floats:
        """For one output: independent moves of theta, in rows, that make up its covariance."""
        factor = triangle(self.gradient * np.sqrt(self.weight))
        sizes = column_sizes(factor)
        moves: Floats = np.sqrt(self.variance) * np.linalg.pinv(factor / sizes).T / sizes
        return moves


def require_rows(usable: int, unknowns: int, signals: Signals) -> None:
    """As many again as there are unknowns are the least that tell anything of the noise."""
    if (usable := max(usable, 0)) < 2 * unknowns:
        has_gaps = np.isnan(signals.u).any() or np.isnan(signals.y).any()
        raise TooFewRowsError(
            f"the log is too short for these orders: {usable} of its {len(signals)} rows can "
            f"be used, and {unknowns} parameters need at least {2 * unknowns}. "
            f"Lower the orders or the delay, or {'fill the gaps' if has_gaps else 'log more'}"
        )


def lags(signal: NDArray[Any], first: int, count: int, before: float = 0.0) -> Floats:
    """A row for each lag from `first` on. `before` stands for the time before the log."""
    table = np.empty((count, len(signal)))
    for lag, row in enumerate(table, first):
        row[:lag], row[lag:] = before, signal[: max(0, len(signal) - lag)]
    return table


def input_lags(orders: Orders, u: Floats, before: float) -> Floats:
    """The regressors of B, and then the intercept's."""
    spans = zip(u, orders.delay, orders.nb, strict=True)
    constant = np.ones((int(orders.intercept), u.shape[1]))
    return np.concatenate([*(lags(*span, before) for span in spans), constant])


def triangle(table: Floats) -> Floats:
    """The upper triangle R for which R' R = table table'. It uses up the table."""
    factor: Floats = qr(table.T, overwrite_a=True, mode="raw", check_finite=False)[1]
    return factor


def column_sizes(matrix: Floats) -> Floats:
    """To divide by, so that units do not matter."""
    sizes = np.hypot.reduce(matrix, axis=0)
    return np.where(sizes > 0, sizes, 1)
