"""Recursive least squares, with every map and guard that has a definition of its own."""

from __future__ import annotations

import copy
from datetime import timedelta
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
from numpy.linalg import solve
from numpy.typing import ArrayLike

from ._jumps import Equation, JumpTest
from ._maps import Array, directional, kernel, nested
from ._margins import Moment, Movement
from ._outliers import Outliers
from ._owed import due
from ._prefilter import Prefilter
from ._window import Window

# The diffuse prior: the information of a regressor that has not yet been heard, and the share of
# its first square that it then gets. Full matrices need a larger share than the core's factors do.
_UNHEARD = 1e-90
_DIFFUSE_SHARE = 1e-9


class RLS:
    """Takes the arguments of pyrls_c.RLS but for dtype, compensated and period, and `form`.

    form="information" updates R, and form="covariance" updates P = R^-1.
    """

    _nested = _diffuse = False
    _noise_factor: float | None = None
    _sweeps: int | None = None

    def __init__(
        self,
        n_params: int,
        forgetting: ArrayLike = 1.0,
        *,
        memory: ArrayLike | None = None,
        scheme: str | ArrayLike | None = None,
        theta: ArrayLike | None = None,
        initial_covariance: ArrayLike | None = None,
        drift: ArrayLike | None = None,
        drift_sweeps: int | None = None,
        max_covariance: ArrayLike | None = None,
        bounds: tuple[Any, Any] | None = None,
        robust: bool | float | None = None,
        noise_memory: float | None = None,
        prefilter: float | None = None,
        jumps: Any = False,
        n_outputs: int = 1,
        window: int | timedelta | None = None,
        form: Literal["information", "covariance"] = "information",
    ) -> None:
        def vector(value: Any, default: float) -> Array:
            values = np.full(n_params, np.asarray(value, float))  # None becomes NaN
            return np.where(np.isnan(values), default, values)

        if form not in ("information", "covariance"):
            raise ValueError(f"form must be 'information' or 'covariance'; got {form!r}")
        self._form = form
        if memory is not None:
            forgetting = 1 - 1 / vector(memory, np.inf)
        if scheme is None:
            scheme = "tc" if memory is None else "nested"
        if initial_covariance is None:
            initial_covariance = 1e4 if memory is None else "diffuse"
        self._nested = isinstance(scheme, str) and scheme == "nested"
        self._diffuse = isinstance(initial_covariance, str)
        self._directional = isinstance(scheme, str) and scheme == "directional"
        if isinstance(scheme, str):
            self._Q = kernel(
                vector(forgetting, 1), "tc" if self._directional or self._nested else scheme
            )
        else:
            self._Q = np.array(scheme, float)
        self._drift, self._sweeps = vector(drift, 0), drift_sweeps
        self._cap = vector(max_covariance, np.inf)
        lower, upper = (None, None) if bounds is None else bounds
        self._lower, self._upper = vector(lower, -np.inf), vector(upper, np.inf)
        threshold = 3.0 if isinstance(robust, bool | np.bool_) else robust
        self._outliers = Outliers(threshold, n_outputs) if robust and threshold else None
        shape = (n_params,) if n_outputs == 1 else (n_outputs, n_params)
        first = np.full(shape, 0.0 if theta is None else theta, float)
        self.theta = np.clip(first, self._lower, self._upper)
        prior = np.asarray(1 / _UNHEARD if self._diffuse else initial_covariance, float)
        self._prior = prior if prior.ndim == 2 else np.diag(vector(prior, 0))
        self._return_to_prior(self._prior)
        self._start_noise()
        self._rival: RLS | None = None
        self._first_theta = self.theta  # of each rival in the first contest
        # For each parameter, the sums of the samples' weights and of their squares.
        self._sums = np.zeros((2, n_params))
        self._noise_factor = noise_memory and 1 - 1 / noise_memory
        self._prefilter = Prefilter(prefilter) if prefilter else None
        self._jumps: JumpTest | None = None
        if np.any(jumps):
            if prefilter:
                raise ValueError("jumps cannot go with a prefilter")
            limit = self._outliers.threshold if self._outliers else 0
            self._jumps = JumpTest(np.full(n_params, jumps, bool), n_outputs, limit)
        self._start_movement()
        self._window = Window(window, n_params, n_outputs) if window else None
        if window:
            self._movement.slack = 8

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_ticks" in state:  # an earlier pickle, which kept only their count
            ages = np.arange(state.pop("_ticks"))[:, None]
            weights = state["_Q"].diagonal() ** ages
            state["_sums"] = np.array([weights.sum(axis=0), (weights**2).sum(axis=0)])
            state["_prior"] = state["_P"]  # only a rival reads it
        heard = state["_R"].diagonal() > 2 * _UNHEARD
        fresh = {"_rival": None, "_first_theta": 0 * state["theta"], "_heard": heard}
        fresh |= {"_prefilter": None, "_jumps": None, "_window": None, "_owed": 0.0}
        vars(self).update(fresh | state)
        if "_movement" not in state:
            self._recent = np.zeros((2, *self.theta.shape[:-1]))
            self._start_movement()

    def _row_order(self) -> Any:
        return np.argsort(self._Q.diagonal() * (1 if self._nested else -1), kind="stable")

    def _start_movement(self) -> None:
        factors, order = self._Q.diagonal(), self._row_order()
        fading = (1 / factors - 1) / (len(factors) if self._directional else 1)
        self._movement = Movement(order, fading, self._drift, len(np.atleast_2d(self.theta)))

    def _return_to_prior(self, prior: Array) -> None:
        self._P, self._owed = _capped(prior, self._cap, 0.0)
        self._R = _inverse(self._P)
        self._heard = np.zeros(len(prior), bool)  # whether each regressor has had a value

    def _start_noise(self) -> None:
        self._squares, self._count = np.zeros(self.theta.shape[:-1]), 0.0
        self._recent = np.zeros((2, *self.theta.shape[:-1]))  # the same two, under noise_memory

    @property
    def covariance(self) -> Array:
        covariance: Array = self._R_inverse + self._owed * np.eye(len(self._Q))
        return covariance

    @property
    def _covariance_inverse(self) -> Array:
        return _inverse(self.covariance) if np.any(self._owed) else self._information

    @property
    def _R_inverse(self) -> Array:
        """The covariance without what is owed, which gives the gain."""
        return _inverse(self._R) if self._form == "information" else self._P.copy()

    @property
    def _information(self) -> Array:
        return self._R if self._form == "information" else _inverse(self._P)

    def predict(self, x: ArrayLike, *, return_std: bool = False, weight: float = 1.0) -> Any:
        x = np.asarray(x, float)
        if len(self._Q) == 1 and x.shape[-1:] != (1,):
            x = x[..., None]
        if not return_std:
            return x @ self.theta.T
        doubt = self._discount_ratio()[self._Q.diagonal().argmax()] * (x @ self.covariance * x)
        relative = 1 / weight + (doubt + self._drift * x**2).sum(-1)
        return x @ self.theta.T, np.sqrt(np.multiply.outer(relative, self.noise_variance))

    def update(self, x: ArrayLike, y: ArrayLike, weight: ArrayLike = 1.0, *, dt: float = 1) -> Any:
        """One tick. A 2-D x holds several equations."""
        error = np.asarray(y, float) - self.predict(x)
        rows = np.asarray(x, float).reshape(-1, len(self._Q))
        if self._prefilter and len(rows) > 1:
            raise ValueError(f"prefilter takes one equation a tick; got {len(rows)}")
        targets = np.reshape(y, (len(rows), *self.theta.shape[:-1]))
        present = ~np.isnan(np.reshape(error, (len(rows), -1))).any(axis=1)
        if self.theta.ndim == 2:  # one missing output skips them all
            error[np.isnan(error).any(axis=-1)] = np.nan
        weights = np.full(len(rows), weight, float)
        if self._window is not None:
            if dt or weights.any():
                self._slide(self._window, np.append(rows, targets), weights.item(), dt)
        elif present.any():
            tick = rows[present], targets[present], weights[present], dt
            self._sums = self._sums * (self._Q.diagonal() ** dt) ** [[1], [2]]
            self._sums += bool(dt or weights.any())  # an idle tick counts as no sample
            self._take(*tick)
            if self._outliers and self._outliers.rivals:
                self._run_rival(self._outliers, tick)
            if self._jumps:
                self._follow_a_jump(self._jumps)
            if dt or weights.any():
                noise = np.atleast_1d(self._squares / max(self._count, 1e-300))
                R = self._covariance_inverse
                self._movement.record(Moment(np.atleast_2d(self.theta), R, noise, dt))
        return error

    def run(
        self, X: ArrayLike, y: ArrayLike, weight: Any = None, *, dt: Any = None
    ) -> SimpleNamespace:
        """update() for each row. Returns theta after each, and prediction and error before."""
        X, y = np.asarray(X, float), np.asarray(y, float)
        weight, dt = (1.0 if value is None else value for value in (weight, dt))
        weights = np.full(len(X), weight) if np.ndim(weight) == 0 else np.asarray(weight)
        history = [
            (self.predict(x), self.update(x, target, w, dt=step), self.theta)
            for x, target, w, step in zip(X, y, weights, np.full(len(X), dt), strict=True)
        ]
        prediction, error, theta = (np.array([row[k] for row in history]) for k in range(3))
        return SimpleNamespace(prediction=prediction, error=error, theta=theta)

    def _slide(self, window: Window, row: Array, w: float, dt: float) -> None:
        held, before = len(window), self._squares
        window.enter(row, w, dt)
        theta, self._R, squares, self._count = window.fit(np.atleast_2d(self.theta))
        self.theta, self._squares = theta.reshape(self.theta.shape), squares.reshape(before.shape)
        self._P = _inverse(self._R)
        if leaving := held + 1 - len(window):
            self._movement.lost += 2 * leaving / held
            spare = window.samples - len(self._R)
            if (spare * before > (2 * spare + 64) * self._squares).any():
                self._movement.drop_levels()
        if not np.isnan(row).any():
            self._movement.record(Moment(theta, self._R, squares / (self._count or np.inf), dt))

    def _take(self, rows: Array, targets: Array, weights: Array, dt: float) -> None:
        if self._prefilter:
            self._take_filtered(self._prefilter, rows[0], targets[0], weights[0], dt)
        else:
            self._forget(rows[0], dt)
            for phi, target, w in zip(rows, targets, weights, strict=True):
                if w > 0:
                    self._learn(phi, target, w)
        self.theta = np.apply_along_axis(self._project, -1, self.theta)

    def _take_filtered(
        self, stages: Prefilter, phi: Array, target: Array, w: float, dt: float
    ) -> None:
        n, raw, kept = len(phi), target - self.theta @ phi, 1.0
        leverage = w * float(phi @ self._R_inverse @ phi)
        if w > 0:
            if self._outliers:
                kept = self._outliers.weight(np.atleast_1d(target), np.atleast_1d(raw), w, leverage)
            stages.enter(np.sqrt(w) * kept * np.append(phi, target), dt)
        filtered, target = np.split(stages.output(n + target.size), [n])
        self._forget(filtered, dt)
        if w > 0:
            error = target.reshape(raw.shape) - self.theta @ filtered
            doubt, rows = self._absorb(filtered, error, 1), stages.rows_per_error
            count = 64 / (1 + kept * leverage)
            square = rows * error**2 * (1 + rows * doubt) / (1 + doubt)
            self._squares = self._squares + min(count, 1) * square
            self._count += min(count, 1)
            square = kept * w * raw**2 / (1 + kept * leverage / 2)
            news = count * np.array([square, np.ones_like(square)])
            stages.noise, self._recent = stages.noise + news, self._recent + news

    def _forget(self, phi: Array, dt: float) -> None:
        """R <- F(R), or in covariance form P <- F(P^-1)^-1."""
        R = self._information
        Q = self._Q**dt
        if self._directional:
            R = directional(R, Q[0, 0], phi)
        else:
            R = nested(R, Q.diagonal()) if self._nested else Q * R
        P = _inverse(R)
        if self._drift.any() or np.isfinite(self._cap).any():
            owed = self._owed + self._drift * dt
            added = due(owed, R, self._row_order(), self._sweeps, dt) if self._sweeps else owed
            P, self._owed = _capped(P + np.diag(added), self._cap, owed - added)
            R = _inverse(P)
        self._R, self._P = R, P
        noise_factor = max(Q.diagonal().max(), 0.98)
        self._squares, self._count = noise_factor * self._squares, noise_factor * self._count
        self._recent = self._recent * (self._noise_factor or 0) ** dt
        if self._prefilter:
            self._prefilter.noise = noise_factor * self._prefilter.noise

    def _learn(self, phi: Array, target: Array, w: float) -> None:
        error, own = target - self.theta @ phi, w
        if self._outliers:
            leverage = w * float(phi @ self._R_inverse @ phi)
            w *= self._outliers.weight(np.atleast_1d(target), np.atleast_1d(error), w, leverage)
        doubt = self._absorb(phi, error, w)
        if self._jumps and doubt:
            self._test(self._jumps, phi, target, error, (own, w), doubt)
        count = min(64 / (1 + w * doubt), 1)
        square = w * error**2 / (1 + w * doubt)
        self._squares, self._count = self._squares + count * square, self._count + count
        self._recent = self._recent + count * np.array([square, np.ones_like(square)])

    def _test(
        self, test: JumpTest, phi: Array, y: Array, error: Array, weights: Any, doubt: float
    ) -> None:
        """`weights` are the sample's own and the one that it was learned with."""
        (own, learned), order, R = weights, self._row_order(), self._information
        gain, steps = solve(R, phi) * learned, np.empty(len(phi))
        root = np.linalg.cholesky(R[np.ix_(order, order)])
        steps[order] = gain[order] @ (root / root.diagonal())
        weight, worth = own / (1 + own * doubt), min(64 / (1 + own * doubt), 1)
        usual = self._outliers.variance if self._outliers else np.inf
        y, error = np.atleast_1d(y, error)
        equation = Equation(phi, y, error, weight, worth, gain, steps, usual, learned < own)
        test.enter(equation, (self._squares, self._count, self._recent))

    def _follow_a_jump(self, test: JumpTest) -> None:
        has_paper_map = not self._nested and bool(np.ptp(self._Q))
        verdict = test.judge(1 - self._Q.diagonal(), self._drift, has_paper_map)
        if verdict is None:
            return
        if test.of_the_noise is None:
            wider = self._R_inverse + verdict.covariance
            self._P, self._owed = _capped(wider, self._cap, self._owed)
            self._R = _inverse(self._P)
            moved = self.theta + verdict.step.reshape(self.theta.shape)
            self.theta = np.apply_along_axis(self._project, -1, moved)
        else:
            self._return_to_prior(np.diag(self._prior.diagonal()))
        self._squares, self._count, self._recent = test.noise
        if self._outliers:
            self._outliers.variance = verdict.variance / (1 - test.rho**2)
            self._outliers.lead = self._outliers.rivals = 0
            self._outliers.expect_rival(self._count)
            self._rival, self._first_theta = None, 0 * self._first_theta
        self._movement.start_again(verdict.blamed, test.age, verdict.noise / (1 - test.rho) ** 2)

    def _absorb(self, phi: Array, error: Array, w: float) -> float:
        """Returns phi' P phi, from before."""
        if self._diffuse and (first := ~self._heard & (phi != 0)).any():
            self._R = self._R + np.diag(first * _DIFFUSE_SHARE * w * phi**2)
            self._P = _inverse(self._R)
        self._heard = self._heard | (phi != 0)
        doubt = float(phi @ self._R_inverse @ phi)
        if self._form == "information":
            self._R = self._R + w * np.outer(phi, phi)
            K = solve(self._R, phi) * w
        else:
            K = self._P @ phi * w / (1 + w * doubt)
            self._P = (np.eye(len(K)) - np.outer(K, phi)) @ self._P
        self.theta = self.theta + np.multiply.outer(error, K)
        return doubt

    def _run_rival(self, own: Outliers, tick: tuple[Array, Array, Array, float]) -> None:
        """A second estimator starts after the rows that nothing could check, and learns the ticks
        whose errors are usual. It takes over if it fits clearly better."""
        is_usual, own.is_usual = own.is_usual, True
        if own.wait:
            self._rival = None
            own.expect_rival(self._count)
        if own.wait or not is_usual:
            return
        rival = self._rival = self._rival or self._new_rival(own)
        assert rival._outliers
        rival._take(*tick)
        noises = (rival._squares, rival._count), (self._squares, self._count)
        heard = self._heard[self._row_order()]
        holds_enough = all(4 * rival._pivots >= heard * self._pivots)
        if own.is_beaten(rival._outliers, *noises, holds_enough):
            rival.theta = np.where(rival._heard, rival.theta, self.theta)
            for name in ("theta", "_R", "_P", "_squares", "_count", "_recent", "_outliers"):
                setattr(self, name, getattr(rival, name))
            self._prefilter, self._owed = rival._prefilter, rival._owed
            self._movement.drop_evidence()
            if self._jumps:
                self._jumps.close()
        elif not (rival._outliers.has_had_its_chance() and holds_enough):
            return
        assert self._outliers
        self._outliers.rivals = own.rivals - 1
        self._outliers.expect_rival(self._count)
        self._rival, self._first_theta = None, self._first_theta * bool(self._outliers.rivals)

    def _new_rival(self, own: Outliers) -> RLS:
        rival = copy.copy(self)
        rival.theta, rival._jumps = self._first_theta, None
        rival._outliers = Outliers(own.threshold, len(own.variance))
        rival._outliers.has_changed = own.has_changed.copy()
        rival._return_to_prior(np.diag(self._prior.diagonal()))
        rival._start_noise()
        rival._prefilter = self._prefilter and Prefilter(self._prefilter.time_constant)
        return rival

    @property
    def _pivots(self) -> Array:
        """In the core's order, what is known of each parameter, were the later ones known and the
        earlier ones not."""
        R = self._information[np.ix_(self._row_order(), self._row_order())]
        pivots: Array = np.linalg.cholesky(R).diagonal().astype(float) ** 2
        return pivots

    def _project(self, target: Array) -> Array:
        """The point within the bounds nearest to target in the norm of R (Murty's pivoting)."""
        side = np.zeros(len(target))  # -1 held at the lower bound, 1 at the upper
        theta, slope = target, np.zeros(len(target))
        while True:
            outside = 1 * (theta > self._upper) - (theta < self._lower)
            wrong = np.flatnonzero((outside != 0) | (side * slope > 0))
            if not len(wrong):
                return theta
            side[wrong[0]] = outside[wrong[0]]
            held, P = side != 0, self._R_inverse
            bound = np.where(side < 0, self._lower, self._upper)
            slope = np.zeros(len(target))
            slope[held] = solve(P[np.ix_(held, held)], (bound - target)[held])
            theta = np.where(held, bound, target + P @ slope)

    @property
    def noise_variance(self) -> Any:
        squares, count = self._recent
        if self._noise_factor and np.all(count >= 0.5):
            return squares / count
        if self._prefilter:
            squares, count = 0 * self._recent + self._prefilter.noise
            return squares / np.where(count >= 0.5, count, np.nan)
        return self._noise

    @property
    def _noise(self) -> Any:
        """The variance that theta was learned under."""
        return self._squares / self._count if self._count >= 0.5 else self._squares * np.nan

    @property
    def standard_errors(self) -> Array:
        variances = self._discount_ratio() * self.covariance.diagonal()
        errors: Array = np.sqrt(np.multiply.outer(self._noise, variances))
        return errors

    @property
    def margins(self) -> Array:
        white = np.multiply.outer(self._noise, self._discount_ratio())
        R = self._covariance_inverse
        return self._movement.margins(R, white).reshape(self.theta.shape)

    def _discount_ratio(self) -> Array:
        """The sum of lambda^2k over the sum of lambda^k, for the samples so far."""
        ratio: Array = self._sums[1] / self._sums[0] if self._sums.any() else self._sums[0] + 1
        return ratio


def _inverse(matrix: Array) -> Array:
    """Kept symmetric, since an asymmetry from rounding would grow with every tick."""
    inverse = np.linalg.inv(matrix)
    return (inverse + inverse.T) / 2


def _capped(P: Array, cap: Array, owed: Any) -> tuple[Array, Array]:
    """Each variance over its cap is brought to it by an imagined measurement of that parameter.
    No more stays owed than fits under the cap."""
    owed = np.full(len(P), owed)
    for i in range(len(P)):
        owed[i] = min(owed[i], max(cap[i] - P[i, i], 0))
        if P[i, i] > cap[i]:
            P = P - np.outer(P[i], P[i]) * (1 - cap[i] / P[i, i]) / P[i, i]
    return P, owed
