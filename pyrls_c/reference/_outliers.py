"""The robust weight, and the record on which a rival may take an estimator's place."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._maps import Array

_FEWEST, _RECENT, _LONGEST_LEAD, _SETTLING, _BAR, _MOST_RIVALS = 5, 16, 10, 64, 200, 3
_CLIP = 1.5
# The mean of min(z^2, clip^2) for a normal z, to the digits that the core keeps.
_INSIDE = math.erf(_CLIP / math.sqrt(2))
_TAILS = _CLIP * math.sqrt(2 / math.pi) * math.exp(-(_CLIP**2) / 2)
_CLIPPED_SHARE = round(_INSIDE - _TAILS + _CLIP**2 * (1 - _INSIDE), 4)

Noise = tuple[Array, float]  # the sums of the squared errors, and their count


class Outliers:
    """Weighs each error against Huber's running deviation of the earlier ones."""

    def __init__(self, threshold: float, n_outputs: int) -> None:
        self.threshold = threshold
        self.variance, self.count, self.lead = np.zeros(n_outputs), 0.0, 0
        self.last, self.has_changed = np.zeros(n_outputs), np.zeros(n_outputs, bool)
        # The rivals yet to lose, and the squared errors of the rows that the present one was given.
        self.rivals, self.wait, self.is_usual = 0, 0, True
        self.given: list[Array] = []
        self.credit = np.zeros(n_outputs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier pickle has only the deviation."""
        fresh = vars(Outliers(state["threshold"], len(state["variance"])))
        vars(self).update({name: state.get(name, value) for name, value in fresh.items()})

    def weight(self, y: Array, raw: Array, leverage: float) -> float:
        """`raw` is w error^2, and the leverage w x' P x."""
        square = raw / (1 + leverage)
        worth = min(_SETTLING / (1 + leverage), 1)
        settles = worth < 1
        if settles and not self.has_changed[0]:  # the end of a rest from the first row on
            self.count = 0
        is_known = self.count >= _FEWEST
        limit = self.threshold**2 * self.variance
        beyond = is_known & (square > limit)
        # Under the weight m, the error's square would be m raw / (1 + m leverage).
        weight = float(np.min(limit[beyond] / (raw - limit * leverage)[beyond], initial=1))
        is_small = (square <= (_CLIP**2 + len(y) - 1) * self.variance).all()
        is_usual = weight == 1 and (is_small or len(self.given) > 2 * _RECENT)
        counted = beyond | (self._is_news(y) & (leverage > 0))
        if counted.any():
            self._follow(square, counted * worth, beyond, is_known)
        if weight == 1 and (settles or not is_known):  # nothing could check this row
            self.rivals, self.wait = _MOST_RIVALS, _RECENT
        elif self.rivals:
            self.is_usual &= bool(is_usual)
            self.wait = max(self.wait - counted.any(), 0)
            if counted.any() and is_usual:
                self.given.append(square)
        return weight

    def _is_news(self, y: Array) -> Any:
        differs, self.last = y != self.last, y
        self.has_changed |= differs & (self.count > 0)
        return differs | ~self.has_changed

    def _follow(self, square: Array, worth: Array, beyond: Any, is_known: bool) -> None:
        clipped = np.minimum(square, _CLIP**2 * self.variance) / _CLIPPED_SHARE
        self.count = min(self.count + worth.max(), _RECENT)
        self.variance += worth * ((clipped if is_known else square) - self.variance) / self.count
        self.lead = max(self.lead + (1 if beyond.any() else -1), 0)
        if self.lead >= _LONGEST_LEAD:  # a true change
            self.variance, self.lead = np.where(beyond, square, self.variance), 0

    def expect_rival(self, count: float) -> None:
        """After `count` remembered rows."""
        self.given, self.credit, self.is_usual = [], 2 * count * self.variance, True

    def is_beaten(self, rival: Outliers, theirs: Noise, own: Noise, holds_enough: bool) -> bool:
        if len(rival.given) < _RECENT / 2:
            return False
        variance = np.maximum(rival.variance, theirs[0] / theirs[1])
        lately = np.sum(self.given, axis=0) - self.credit > (len(self.given) + _BAR) * variance
        overall = own[0] > (8 * own[1] + _BAR) * variance
        return bool((lately | (holds_enough & overall)).any())

    def has_had_its_chance(self) -> bool:
        return len(self.given) >= 2 * _RECENT
