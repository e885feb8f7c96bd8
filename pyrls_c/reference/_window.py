"""A sliding window, solved afresh for each row."""

from __future__ import annotations

from datetime import timedelta

import numpy as np

from ._maps import Array

# A regressor repeats earlier ones if they leave under this share of its energy.
_OWN_SHARE = 1e-22


class Window:
    """The last `length` rows, or those younger than a timedelta, in which a period is a second."""

    def __init__(self, length: int | timedelta, n: int, outputs: int) -> None:
        self._length, self._n = length, n
        self._rows, self._ages = np.empty((0, n + outputs)), np.empty(0)
        self._weights = np.empty(0)

    def __len__(self) -> int:
        return len(self._rows)

    def enter(self, row: Array, weight: float, dt: float) -> None:
        """`row` is x and then y. One with NaN takes its place too."""
        length = self._length
        span, step = (length.total_seconds(), dt) if isinstance(length, timedelta) else (length, 1)
        ages = np.append(self._ages + step, 0)
        stay = ages < span * (1 - 1e-11)
        self._ages, self._rows = ages[stay], np.vstack([self._rows, np.nan_to_num(row)])[stay]
        self._weights = np.append(self._weights, 0 if np.isnan(row).any() else weight)[stay]

    @property
    def samples(self) -> int:
        return int(np.count_nonzero(self._weights))

    def fit(self, theta: Array) -> tuple[Array, Array, Array, int]:
        """Theta, R, each output's sum of squares, and the rows to spare. A parameter whose
        regressor repeats earlier ones stays as in `theta`, which has a row for each output."""
        x, y = np.hsplit(self._rows * np.sqrt(self._weights)[:, None], [self._n])
        energy = (x**2).sum(axis=0)
        scale = np.sqrt(np.where(energy > 0, energy, 1))
        unit, free = x / scale, np.zeros(self._n, bool)
        for k in range(self._n):
            rest = unit[:, k] - unit[:, free] @ _solve(unit[:, free], unit[:, k])
            free[k] = rest @ rest > _OWN_SHARE
        theta = theta.copy()
        theta[:, free] = _solve(unit[:, free], y - x[:, ~free] @ theta[:, ~free].T).T / scale[free]
        R = x.T @ x + np.diag(~free * (1e-12 * energy + 1e-90))
        return theta, R, ((y - x @ theta.T) ** 2).sum(axis=0), self.samples - int(free.sum())


def _solve(x: Array, y: Array) -> Array:
    solution: Array = np.linalg.lstsq(x, y, rcond=None)[0]
    return solution
