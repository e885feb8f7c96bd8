"""The robust weight, and the record on which a rival may take an estimator's place."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._maps import Array

_FEWEST, _RECENT, _LONGEST_LEAD, _SETTLING = 5, 50, 10, 64
_HEAD_START, _MOST_RIVALS, _BAR = 16, 3, 200

Noise = tuple[Array, float]  # the sums of the squared errors, and their count


class Outliers:
    """Weighs each error against the running deviation of the earlier ones."""

    def __init__(self, threshold: float, n_outputs: int) -> None:
        self.threshold = threshold
        self.variance, self.count, self.lead = np.zeros(n_outputs), 0.0, 0
        self.last, self.has_changed = np.zeros(n_outputs), np.zeros(n_outputs, bool)
        self.least, self.most = np.zeros((2, n_outputs))  # of the y that were checked
        # The rivals yet to lose, and the squared errors of the rows that the present one was given.
        self.rivals, self.wait, self.is_usual = 0, 0, True
        self.given: list[Array] = []
        self.credit = np.zeros(n_outputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier pickle has only the deviation."""
        fresh = vars(Outliers(state["threshold"], len(state["variance"])))
        vars(self).update({name: state.get(name, value) for name, value in fresh.items()})

    def weight(self, y: Array, error: Array, w: float, leverage: float) -> float:
        """The leverage is w x' P x."""
        raw = w * error**2
        square = raw / (1 + leverage)
        worth = min(_SETTLING / (1 + leverage), 1)
        is_still = self.variance[0] <= 1e-6 * w * y[0] ** 2 and not self.has_changed[0]
        if worth < 1 and is_still:  # the end of a rest from the first row on
            self.count = 0
        is_known = self.count >= _FEWEST
        limit = self.threshold**2 * self.variance
        beyond, far = is_known & (square > limit), square > 25 * limit
        # Under the weight m, the error's square would be m raw / (1 + m leverage).
        excess = np.where(far | (self.count < _HEAD_START), raw - limit * leverage, square)
        weight = float(np.min(limit[beyond] / excess[beyond], initial=1))
        is_small = (square <= (len(y) + 1) * self.variance).all()
        is_usual = weight == 1 and (is_small or len(self.given) > 2 * _HEAD_START)
        counted = beyond | (self._is_news(y) & (leverage > 0))
        if worth == 1:
            self.least = np.where(beyond, self.least, np.minimum(y, self.least if is_known else y))
            self.most = np.where(beyond, self.most, np.maximum(y, self.most if is_known else y))
        if counted.any():
            self.count = min(self.count + worth, _RECENT)
            clipped = np.where(beyond, limit / (1 + far), square)
            self.variance += counted * worth * (clipped - self.variance) / self.count
            self.lead = max(self.lead + (1 if beyond.any() else -1), 0)
        if self.lead >= _LONGEST_LEAD:  # a true change
            self.variance, self.lead = np.where(beyond, square, self.variance), 0
        if 1 + weight * leverage > _SETTLING or not is_known:  # nothing could check this row
            self.rivals, self.wait = _MOST_RIVALS, _HEAD_START
        elif self.rivals:
            self.is_usual &= bool(is_usual)
            self.wait = max(self.wait - int(counted.any()), 0)
            if counted.any() and is_usual:
                self.given.append(square)
        return weight

    def _is_news(self, y: Array) -> Any:
        differs, self.last = y != self.last, y
        self.has_changed |= differs & (self.count > 0)
        return differs | ~self.has_changed

    def expect_rival(self, count: float) -> None:
        """After `count` remembered rows."""
        self.given, self.credit, self.is_usual = [], 2 * count * self.variance, True

    def is_beaten(self, rival: Outliers, theirs: Noise, own: Noise, holds_enough: bool) -> bool:
        if len(rival.given) < _HEAD_START / 2:
            return False
        variance = np.maximum(rival.variance, theirs[0] / theirs[1])
        lately = np.sum(self.given, axis=0) - self.credit > (len(self.given) + _BAR) * variance
        has_moved = rival.most - rival.least >= 0.75 * (self.most - self.least)
        overall = own[0] > (8 * own[1] + _BAR) * variance
        return bool(((lately & has_moved) | (holds_enough & overall)).any())

    def has_had_its_chance(self) -> bool:
        return len(self.given) >= 2 * _HEAD_START
