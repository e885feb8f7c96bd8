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

    It keeps every signal whole. A missing input restarts the filters; it takes no missing output.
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
        if self._rls._jumps:
            self._rls._jumps.of_the_noise = self._of_noise
        self._signals: dict[Any, dict[int, Any]] = defaultdict(dict)
        self._t = 0
        self._clock = 0  # the estimate's age
        self._restart = -1  # the last sample whose lags were not whole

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
        n_c, n_d, n_f = (self._of[name].sum() for name in "evw")
        age, theta, plant = self._clock, self.theta, ~self._of_noise
        young, f_age = (min(pace * (t - self._restart), age) for pace in (1, 10))
        leaning, r = 200 / (200 + age), f_age / (f_age + 5 * n_f**2) if n_f else 0.0
        r_noise = young / (young + 50 * (n_c + n_d)) if age else 0.0
        C, D = _drawn_in(theta[self._of["e"]], r_noise), _drawn_in(-theta[self._of["v"]], r_noise)
        damped = _drawn_in(-theta[self._of["w"]], r)
        share, smooth = _smoothing(damped, leaning)
        L = (1 - share) * damped + share * smooth
        # L v = A F y - B u - intercept, for theta's own F. With L's damped part depending on
        # theta, L times the gradient of -v is x.
        measured = np.array([self._lag(signal, t, lag) for signal, lag in self._terms])
        if np.isnan(measured).any():
            self._restart = t
            for name in ("e", "v", "inner", "gradient"):
                self._signals[name].clear()
            return np.nan
        x = measured.copy()
        x[self._of["w"]] -= [
            (1 - share) * r**lag * self._lag("v", t, lag) for lag in range(1, n_f + 1)
        ]
        v = y - measured[plant] @ theta[plant] - self._tail(L, "v", t)
        error = float(v - measured[~plant] @ theta[~plant])
        inner = plant * (x - self._tail(L, "inner", t))
        gradient = np.where(plant, inner + self._tail(D, "inner", t), x)
        gradient -= self._tail(C, "gradient", t)
        gradient[~plant] *= age >= 25 + len(x)
        for name, value in {"v": v, "e": error, "inner": inner, "gradient": gradient}.items():
            self._signals[name][t] = value
        is_new = self._learn(gradient, error, self._fading(t))
        # The residuals that are still in use become those of the new theta.
        for name, slope, depth in (("e", "gradient", n_c), ("v", "inner", max(n_d, n_f))):
            residuals, slopes = self._signals[name], self._signals[slope]
            for when in residuals.keys() & range(t, t - depth, -1):
                residuals[when] -= slopes[when] @ (self.theta - theta)
            if is_new:
                residuals.clear()
                slopes.clear()
        return error

    def run(self, u: ArrayLike | None, y: ArrayLike) -> SimpleNamespace:
        """update() for each row. Returns theta after each, and the error before."""
        outputs = np.asarray(y, float)
        inputs = [None] * len(outputs) if u is None else np.asarray(u, float)
        rows = [(self.update(*sample), self.theta) for sample in zip(inputs, outputs, strict=True)]
        error, theta = map(np.array, zip(*rows, strict=True))
        return SimpleNamespace(error=error, theta=theta)

    def _lag(self, signal: Any, t: int, lag: int) -> Any:
        """Of w, it is the measurement."""
        past = self._signals["y" if signal == "w" else signal]
        return past.get(t - lag, 0.0 if signal in ("e", "v") else np.nan)

    def _tail(self, polynomial: Array, signal: str, t: int) -> Any:
        """(polynomial - 1) signal"""
        past = self._signals[signal]
        return sum(each * past.get(t - lag, 0.0) for lag, each in enumerate(polynomial[1:], 1))

    @property
    def _first_tick(self) -> int:
        """The samples that fill the lags."""
        return max((lag for signal, lag in self._terms if signal not in ("e", "v")), default=0)

    def _fading(self, t: int) -> float:
        """The share of the past that the tick at t fades."""
        span = 100 + self._clock
        share = (2.5 if self._of["v"].any() else 1.5) / span
        inner = self._signals["inner"]
        of_inputs = [isinstance(signal, int) for signal, _ in self._terms]
        change, size = (inner[t] - inner.get(t - 1, 0.0))[of_inputs], inner[t][of_inputs]
        moves = change != 0
        slowness = (size[moves] / (span * change[moves])) ** 2
        rest = float(np.min(slowness / (1 + slowness), initial=1))
        return share * (1 - rest * _mean_pole(np.append(1, -self.theta[self._of["w"]])))

    def _learn(self, gradient: Array, error: float, fading: float) -> bool:
        """A step of RLS on the model made linear. Returns whether the estimate starts anew."""
        rls, before, known = self._rls, self.theta, self._rls._pivots
        jumps = rls._jumps and rls._jumps.count
        rls.update(gradient, gradient @ before + error)
        whole = self._has_stable_filters(rls.theta)
        # What forgetting would have left of a 16th of each pivot, since the start.
        order = rls._row_order()
        left = rls._pivots / 16 * rls._Q.diagonal()[order] ** self._clock
        left /= 1 + rls._drift[order] * self._clock * left
        is_new = bool((left > known)[~self._of_noise[order]].any())
        is_new |= jumps != (rls._jumps and rls._jumps.count)
        factor = 1 - fading
        ages = whole and bool(np.any(rls._squares if self._of_noise.all() else rls.theta))
        self._clock = (0 if is_new else self._clock) + ages
        if not whole:
            of_a_or_b = np.cumsum(self._of_noise | self._of["w"]) == 0
            sheds = is_new & of_a_or_b & (1000 * np.abs(rls.theta) < np.abs(before))
            step, shares = rls.theta - before, [1 / 2, 1 / 4, 1 / 8, 1 / 16, 0]
            tries = (before + np.where(sheds, 1, share) * step for share in shares)
            rls.theta = next(filter(self._has_stable_filters, tries))
        rls._R = factor * rls._R
        rls._squares, rls._count = factor * rls._squares, factor * rls._count
        rls._movement.lost += fading
        if ages and self._clock == 25 + len(gradient):
            rls._R = rls._R + np.diag(self._of_noise * rls._squares)
        rls._P = np.linalg.inv(rls._R).astype(float)
        if rls._outliers and self._t - self._first_tick == len(gradient) + 8:
            rls._return_to_prior(np.diag(rls._prior.diagonal()))
        return is_new

    def _has_stable_filters(self, theta: Array) -> bool:
        C, F = np.append(1, theta[self._of["e"]]), np.append(1, -theta[self._of["w"]])
        return _is_stable(C) and _is_stable(F)


def _drawn_in(coefficients: Array, radius: float) -> Array:
    """[1, *coefficients], with its roots scaled by the radius."""
    drawn: Array = np.append(1, coefficients) * radius ** np.arange(len(coefficients) + 1)
    return drawn


def _is_stable(polynomial: Array) -> bool:
    return len(polynomial) == 1 or bool((np.abs(np.roots(polynomial)) < 1).all())


def _mean_pole(F: Array) -> float:
    """The one pole that has the mean delay of 1 / F, where F has several."""
    delay = -(np.arange(len(F)) @ F) / F.sum()  # of the impulse response
    return float(delay / (1 + delay)) if len(F) > 2 and delay > 0 else 0.0


def _smoothing(F: Array, leaning: float) -> tuple[float, Array]:
    """A low-pass filter of F's order, each of whose poles is its mean pole; and its share."""
    order, pole = len(F) - 1, _mean_pole(F)
    if not pole:
        return 0, F
    share, smooth = leaning * pole**4, np.poly([pole] * order).astype(float)
    return float(share) * _is_stable((1 - share) * F + share * smooth), smooth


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
