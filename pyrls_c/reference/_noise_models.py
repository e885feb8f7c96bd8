"""ARMAX, output-error and Box-Jenkins models, by the recursive prediction-error method."""

from __future__ import annotations

from collections import defaultdict
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._maps import Array
from ._rls import RLS


class _PredictionError:
    """A y = (B u + intercept) / F + C / D e, with theta = [-a, b, c, -d, -f, intercept].

    It keeps every signal whole, and takes no missing samples.
    """

    def __init__(
        self,
        orders: dict[str, Any],
        delay: Any,
        intercept: bool,
        forgetting: ArrayLike,
        options: Any,
    ) -> None:
        nb = np.atleast_1d(orders["b"])
        # The signal and the lag of each parameter's regressor.
        self._terms: list[tuple[Any, int]] = [("y", lag + 1) for lag in range(orders.get("a", 0))]
        for k, first in enumerate(np.broadcast_to(delay, nb.shape)):
            self._terms += [(k, first + lag) for lag in range(nb[k])]
        for signal, polynomial in (("e", "c"), ("v", "d"), ("w", "f")):
            self._terms += [(signal, lag + 1) for lag in range(orders.get(polynomial, 0))]
        self._terms += [("one", 0)] * intercept
        signals = [signal for signal, _ in self._terms]
        self._of = {name: np.array([signal == name for signal in signals]) for name in "evw"}
        self._of_noise = self._of["e"] | self._of["v"]
        options.setdefault("initial_covariance", "diffuse")
        self._rls = RLS(len(self._terms), forgetting, **options)
        self._signals: dict[Any, dict[int, Any]] = defaultdict(dict)
        self._t = self._clock = 0

    @property
    def theta(self) -> Array:
        theta: Array = self._rls.theta
        return theta

    @property
    def covariance(self) -> Array:
        return self._rls.covariance

    @property
    def margins(self) -> Array:
        return self._rls.margins

    def update(self, u: ArrayLike | None, y: float) -> float:
        """One sample. The error is NaN until the lags have filled."""
        t, self._t = self._t, self._t + 1
        inputs = np.atleast_1d(np.zeros(0) if u is None else u)
        for name, value in [("y", y), ("one", 1.0), *enumerate(inputs)]:
            self._signals[name][t] = value
        # At first the model leans on measured outputs, and so is an ARX model.
        leaning = 100 / (100 + self._clock)
        trust = 1 - 0.1 * leaning - 0.9 * leaning**3
        x = np.array([self._regressor(signal, t, lag, trust) for signal, lag in self._terms])
        if np.isnan(x).any():
            return np.nan
        error = float(y - x @ self.theta)
        c, minus_d, minus_f = (
            self.theta[self._of[name]] * radius ** np.arange(1, self._of[name].sum() + 1)
            for name, radius in (("e", 1 - leaning), ("v", 1 - leaning), ("w", trust))
        )
        plant = ~self._of_noise
        inner = x + plant * self._lagged("inner", t, minus_f)
        gradient = (
            inner - plant * self._lagged("inner", t, minus_d) - self._lagged("gradient", t, c)
        )
        warm_up = 25 + len(x)
        gradient = np.where(plant | (self._clock >= warm_up), gradient, 0)
        self._step(gradient, error)
        self._clock += bool(self._clock or (inputs.any() if len(inputs) else y))
        self._forget_start(2.5 if len(minus_d) else 1.5, self._clock == warm_up)
        v = y - (plant * x) @ self.theta
        for name, value in {
            "v": v,
            "e": y - x @ self.theta,
            "inner": inner,
            "gradient": gradient,
        }.items():
            self._signals[name][t] = value
        return error

    def run(self, u: ArrayLike | None, y: ArrayLike) -> SimpleNamespace:
        """update() for each row. Returns theta after each, and the error before."""
        outputs = np.asarray(y, float)
        inputs = [None] * len(outputs) if u is None else np.asarray(u, float)
        rows = [(self.update(*sample), self.theta) for sample in zip(inputs, outputs, strict=True)]
        error, theta = map(np.array, zip(*rows, strict=True))
        return SimpleNamespace(error=error, theta=theta)

    def _regressor(self, signal: Any, t: int, lag: int, trust: float) -> Any:
        if signal == "w":
            return self._regressor("y", t, lag, 1) - trust**lag * self._regressor("v", t, lag, 1)
        return self._signals[signal].get(t - lag, 0.0 if signal in ("e", "v") else np.nan)

    def _lagged(self, signal: str, t: int, coefficients: Array) -> Any:
        past = self._signals[signal]
        return sum(each * past.get(t - lag, 0.0) for lag, each in enumerate(coefficients, 1))

    def _step(self, gradient: Array, error: float) -> None:
        """A step of RLS on the model made linear, halved up to four times to keep it stable."""
        before = self.theta
        self._rls.update(gradient, gradient @ before + error)
        step = self.theta - before
        tries = [before + step / 2**halvings for halvings in range(5)]
        self._rls.theta = next(filter(self._is_stable, tries), before)

    def _is_stable(self, theta: Array) -> bool:
        polynomials = [1, *theta[self._of["e"]]], [1, *-theta[self._of["w"]]]
        return all((np.abs(np.roots(each)) < 1).all() for each in polynomials)

    def _forget_start(self, power: float, ends_warm_up: bool) -> None:
        rls, factor = self._rls, 1 - power / (100 + self._clock)
        rls._R, rls._squares, rls._count = (
            factor * rls._R,
            factor * rls._squares,
            factor * rls._count,
        )
        rls._movement.lost += 1 - factor
        if ends_warm_up:
            rls._R = rls._R + np.diag(self._of_noise * rls._squares)
        rls._P = np.linalg.inv(rls._R).astype(float)


class ARMAX(_PredictionError):
    """Takes the arguments of pyrls_c.ARMAX, as RLS here takes those of pyrls_c.RLS."""

    def __init__(
        self,
        na: int,
        nb: Any,
        nc: int,
        delay: Any = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        **options: Any,
    ) -> None:
        super().__init__({"a": na, "b": nb, "c": nc}, delay, intercept, forgetting, options)


class OE(_PredictionError):
    """Takes the arguments of pyrls_c.OE, as RLS here takes those of pyrls_c.RLS."""

    def __init__(
        self,
        nb: Any,
        nf: int,
        delay: Any = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        **options: Any,
    ) -> None:
        super().__init__({"b": nb, "f": nf}, delay, intercept, forgetting, options)


class BJ(_PredictionError):
    """Takes the arguments of pyrls_c.BJ, as RLS here takes those of pyrls_c.RLS."""

    def __init__(
        self,
        nb: Any,
        nc: int,
        nd: int,
        nf: int,
        delay: Any = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        **options: Any,
    ) -> None:
        super().__init__(
            {"b": nb, "c": nc, "d": nd, "f": nf}, delay, intercept, forgetting, options
        )
