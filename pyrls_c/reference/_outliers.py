"""The robust weight, and the record on which a rival may take an estimator's place."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._maps import Array

_FEWEST, _RECENT, _LONGEST_LEAD, _SETTLING, _FIRST_BAR = 5, 16, 10, 64, 200
_CLIP = 1.5
# The mean of min(z^2, clip^2) for a normal z, to the digits that the core keeps.
_INSIDE = math.erf(_CLIP / math.sqrt(2))
_TAILS = _CLIP * math.sqrt(2 / math.pi) * math.exp(-(_CLIP**2) / 2)
_CLIPPED_SHARE = round(_INSIDE - _TAILS + _CLIP**2 * (1 - _INSIDE), 4)


class Outliers:
    """Weighs each error against Huber's running deviation of the earlier ones."""

    def __init__(self, threshold: float, n_outputs: int) -> None:
        self.threshold = threshold
        self.variance, self.count, self.lead = np.zeros(n_outputs), 0.0, 0
        self.last, self.has_changed = np.zeros(n_outputs), np.zeros(n_outputs, bool)
        self.settled = 0
        # A contest has a bar, the squared errors of the rows entered, and a credit against them.
        self.entered: list[Array] = []
        self.bar, self.credit, self.wait, self.is_usual = 0, np.zeros(n_outputs), 0, True

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier pickle has only the deviation."""
        fresh = vars(Outliers(state["threshold"], len(state["variance"])))
        vars(self).update({name: state.get(name, value) for name, value in fresh.items()})

    def weight(self, y: Array, raw: Array, leverage: float, n_params: int, earlier: Array) -> float:
        """`raw` is w error^2, the leverage w x' P x, and `earlier` the noise's sum of squares."""
        square = raw / (1 + leverage)
        settles = leverage > _SETTLING and self.settled < n_params
        if settles and not self.has_changed[0]:  # the end of a rest from the first row on
            self.count = 0
        is_known = self.count >= _FEWEST
        limit = self.threshold**2 * self.variance
        beyond = is_known & (square > limit)
        # Under the weight m, the error's square would be m raw / (1 + m leverage).
        weight = float(np.min(limit[beyond] / (raw - limit * leverage)[beyond], initial=1))
        is_small = (square <= (_CLIP**2 + len(y) - 1) * self.variance).all()
        is_usual = weight == 1 and (is_small or len(self.entered) > n_params + 2 * _RECENT)
        counted = beyond | (self._is_news(y) & (leverage > 0 and not settles))
        if counted.any():
            self._follow(square, counted, beyond, is_known)
        if weight == 1 and (settles or not is_known):  # nothing could check this row
            self.credit = self.credit if self.bar else 4 * earlier
            self.bar, self.wait, self.settled = _FIRST_BAR, _RECENT, self.settled + settles
        if self.bar:
            self.is_usual &= bool(is_usual)
            if weight == 1 and counted.any() and (is_usual or self.wait):
                self.entered.append(square)
                self.wait = max(self.wait - 1, 0)
        return weight

    def _is_news(self, y: Array) -> Any:
        differs, self.last = y != self.last, y
        self.has_changed |= differs & (self.count > 0)
        return differs | ~self.has_changed

    def _follow(self, square: Array, counted: Any, beyond: Any, is_known: bool) -> None:
        clipped = np.minimum(square, _CLIP**2 * self.variance) / _CLIPPED_SHARE
        self.count = min(self.count + 1, _RECENT)
        self.variance += counted * ((clipped if is_known else square) - self.variance) / self.count
        self.lead = max(self.lead + (1 if beyond.any() else -1), 0)
        if self.lead >= _LONGEST_LEAD:  # a true change
            self.variance, self.lead = np.where(beyond, square, self.variance), 0

    def is_beaten(self, rival: Outliers, noise: Array, n_params: int) -> bool:
        """Whether the rival, whose errors have the variance `noise`, fits clearly better."""
        misfit = np.sum(self.entered, axis=0) - self.credit
        allowed = (len(self.entered) + self.bar) * np.maximum(rival.variance, noise)
        return len(rival.entered) >= n_params + _RECENT / 2 and bool((misfit > allowed).any())

    def has_had_its_chance(self, n_params: int) -> bool:
        return len(self.entered) >= n_params + 2 * _RECENT

    def follow_bar(self, bar: int) -> None:
        """After a rival with this bar. The third is the last."""
        self.bar, self.is_usual = 8 * bar, True
        if self.bar > 8**2 * _FIRST_BAR:
            self.bar, self.entered = 0, []
