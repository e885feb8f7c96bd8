"""Likely delays, from ARX regressions on every one at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from .._estimators.fitting.problem import Signals, lags

MOST_POLES = 8


def reachable(allowed: range, rows: int) -> range:
    """A delay takes rows from the log, so the search keeps to a quarter of it."""
    return allowed[: max(1, rows // 4 + 1 - allowed.start)]


class DelayScan:
    def __init__(
        self,
        signals: Signals,
        delays: Sequence[range],
        most_nb: int,
        prefilter: tuple[ArrayLike, ArrayLike] = (1, 1),
    ) -> None:
        """The prefilter, a numerator and a denominator, should whiten an ARX model's errors."""
        both = np.concatenate(signals.bridged[::-1])
        y, *inputs = lfilter(*prefilter, both - both[:, :1])
        self._delays = [reachable(allowed, len(y)) for allowed in delays]
        blocks = [np.ones((1, len(y))), lags(y, 0, MOST_POLES + 1)]
        blocks += [
            lags(u, allowed.start, len(allowed) + most_nb - 1)
            for u, allowed in zip(inputs, self._delays, strict=True)
        ]
        self._firsts = np.cumsum(list(map(len, blocks)))[1:]
        # Each input is taken to have held its first value, lest an early step go unseen.
        table = (np.concatenate(blocks) * np.sqrt(signals.weight * ~np.isnan(signals.y[0])))[
            :, MOST_POLES:
        ]
        gram = table @ table.T
        sizes = np.sqrt(gram.diagonal()) + 1e-150
        self._gram = gram / sizes / sizes[:, None] + 1e-12 * np.eye(len(gram))

    def best(self, poles: int, nb: Sequence[int]) -> tuple[int, ...]:
        """Input by input, twice over. One whose delay is still open has all its lags."""
        columns = [range(*ends) for ends in zip(self._firsts, self._firsts[1:], strict=False)]
        found = [0] * len(nb)
        for k in [*range(len(nb))] * min(len(nb), 2):
            others = [0, *range(2, 2 + min(poles, MOST_POLES))]
            others += [column for j, each in enumerate(columns) if j != k for column in each]
            windows = [
                range(self._firsts[k] + shift, self._firsts[k] + shift + nb[k])
                for shift in range(len(self._delays[k]))
            ]
            chosen = np.array([[*others, *window, 1] for window in windows])
            # The last pivot of each factor is what that regression leaves of y.
            left = np.linalg.cholesky(self._gram[chosen[:, :, None], chosen[:, None]])[:, -1, -1]
            columns[k], found[k] = windows[left.argmin()], self._delays[k][left.argmin()]
        return tuple(found)
