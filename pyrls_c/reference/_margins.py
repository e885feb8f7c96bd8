"""Margins from the estimate's own movement, as docs/method.md defines them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._maps import Array

_SPAN = 3  # memories
_HORIZONS = np.array([4, 16])[:, None, None]  # in the evidence


@dataclass
class Moment:
    """An estimator after one tick. theta has a row for each output."""

    theta: Array
    R: Array
    noise_variance: Array
    dt: float


class Movement:
    """Looks back over each period when it ends. `order` sorts the parameters into rows."""

    slack = 2
    """The errors may fall by this factor before the evidence shrinks with them."""

    def __init__(self, order: NDArray[np.intp], fading: Array, drift: Array, outputs: int) -> None:
        n = len(order)
        self._order, self._fading, self._drift = order, fading, drift
        self._ticks = 0
        self._period: list[Moment] = []
        self._last = np.zeros((outputs, n))
        self._information, self._evidence, self._window = np.zeros((3, n))
        self._chance = np.zeros((2, 1, n))
        self._moved, self._shown = np.zeros((2, 2, outputs, n))
        self._errors, self._level = np.zeros((2, outputs, n))
        self.lost = 0.0
        """The shares of R that something else has taken in this period."""

    def record(self, moment: Moment) -> None:
        self._period.append(moment)
        if len(self._period) == self._period_length():
            self._ticks += len(self._period)
            with np.errstate(all="ignore"):
                self._review()
            self._period, self.lost = [], 0.0

    def drop_evidence(self) -> None:
        self._evidence[:] = 0

    def start_again(self, jumped: list[int], ticks: int, level: Array) -> None:
        """After a jump so many ticks long. A review within those has been misled about all."""
        chosen = slice(None) if len(self._period) < ticks - 1 else jumped
        self._evidence[chosen], self._level[:, chosen] = 0, level[:, None]

    def drop_levels(self) -> None:
        self.drop_evidence()
        self._level[:] = 0

    def margins(self, R: Array, white: Array) -> Array:
        """`white` is the noise variance times each parameter's discount ratio."""
        basis, information = self._coordinates(R)
        variances = np.maximum(self._level, white) / information
        shares = np.linalg.inv(basis).T ** 2
        margins: Array = 1.96 * np.sqrt(
            np.maximum(variances @ shares, white * (1 / information @ shares))
        )
        return margins

    def _period_length(self) -> int:
        n, powers = len(self._order), 2 ** np.arange(3, 14)
        shortest, longest = (powers[powers >= least][0] for least in (n, max(128, 8 * n)))
        return int(np.clip(powers[powers <= self._ticks / 8].max(initial=0), shortest, longest))

    def _coordinates(self, R: Array) -> tuple[Array, Array]:
        """The combinations of theta that are followed, one for each parameter, and their
        information."""
        if self._drift.any():
            return np.eye(len(R)), 1 / np.linalg.inv(R).diagonal()
        basis, information, rest = np.zeros_like(R), np.zeros(len(R)), R
        for k in self._order:
            information[k] = rest[k, k]
            basis[k] = rest[k] / rest[k, k]
            rest = rest - np.outer(rest[k], basis[k])
            rest[k] = rest[:, k] = 0
        return basis, information

    def _review(self) -> None:
        end, length = self._period[-1], len(self._period)
        basis, now = self._coordinates(end.R)
        before, step = self._information.copy(), (end.theta - self._last) @ basis.T
        for k in np.flatnonzero(self._window):
            start = self._period[-1 - int(self._window[k])]
            earlier_basis, earlier = self._coordinates(start.R)
            before[k], self._chance[..., k] = earlier[k], 0
            self._moved[..., k] = (self._last - start.theta) @ earlier_basis[k]

        mean_dt = np.mean([moment.dt for moment in self._period])
        fading, drift = self._fading * mean_dt + self.lost / length, self._drift * mean_dt
        ticks, rate = np.where(self._window > 0, self._window, length), fading + drift * now
        lost = ticks * (fading * (now + before) / 2 + drift * now * before)
        balance = now - before + lost
        self._evidence[balance < -now / 2] = 0
        doubt = lost / 8 + 8 * np.finfo(float).eps * now
        gained = np.where(self._evidence > 0, np.maximum(balance, doubt), now)
        self._evidence = self._evidence / (1 + ticks * rate / _SPAN) + gained
        share = gained / self._evidence
        youth = np.clip((_SPAN * now / self._evidence - 1) / (_SPAN - 1), 0, 1)
        clear = np.minimum(4 * (1 - share), 1)
        if not self._drift.any():
            backwards = self._order[::-1]
            clear[backwards] = np.minimum.accumulate(clear[backwards])

        moved = self._moved + clear * step
        chance = self._chance + np.where(clear > 0, clear**2 * gained / before / now, 0)
        shown = np.where(clear > 0, clear**2 * moved**2 / chance, 0)
        weight, noise = share * (1 + (1 - share) * youth), end.noise_variance[:, None]
        old_weight = (1 - weight) * np.fmin(self.slack * noise / self._errors, 1)
        self._shown = old_weight * self._shown + weight * (shown + (1 - clear**2) * noise)
        self._errors = old_weight * self._errors + weight * noise
        elapsed = _HORIZONS * share / (1 - share / 2)  # in horizons
        kept = np.maximum((1 - elapsed / 2) / (1 + elapsed / 2), 0)
        self._moved, self._chance = kept * moved, kept**2 * chance
        self._last, self._information = end.theta, now

        longer, shorter = self._shown
        excess = np.clip(np.nan_to_num(longer / shorter) - 1, 0, 3)
        lag = np.minimum(excess, 1.5) + youth**2 * excess * (1 + excess)
        self._level = longer * (1 + np.maximum(youth / 2, share) + lag)
        if self._drift.any():
            ties = np.linalg.inv(end.R) ** 2 * np.outer(now, now)
            self._level = (ties * self._level[:, None]).max(axis=-1)
        window = np.maximum(2 ** np.floor(np.log2(0.8 / rate) + 1), 4)
        self._window = np.where(window < self._period_length(), window, 0)
