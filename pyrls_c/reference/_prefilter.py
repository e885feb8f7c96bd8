"""The prefilter, as a sum over all the rows so far."""

from __future__ import annotations

import numpy as np

from ._maps import Array


class Prefilter:
    """Two first-order stages that start from zero, and the noise of the rows before them."""

    def __init__(self, time_constant: float) -> None:
        self.time_constant = time_constant
        self._rows: list[Array] = []
        self._shares = np.zeros((2, 0))  # of each row, in each stage
        self._mean_gain = 0.0
        self.noise: Array = np.zeros(1)
        """The sums of the raw errors' squares, and under them their count."""

    def enter(self, row: Array, dt: float) -> None:
        gain, rate = -np.expm1(-(dt or 1) / self.time_constant), 1 / self.time_constant
        usual = self._mean_gain or gain
        entry = min(gain, 2 * max(usual, rate))
        self._mean_gain = usual + min(rate, 1) * (entry - usual)
        earlier = (1 - gain) * np.array([[1, 0], [entry, 1]]) @ self._shares
        self._shares = np.column_stack([earlier, [entry, entry**2]])
        self._rows.append(row)

    def output(self, width: int) -> Array:
        row: Array = self._shares[1] @ np.reshape(self._rows, (-1, width))
        return row

    @property
    def rows_per_error(self) -> float:
        """One over the sum of the squares of the impulse response, a^2 (k + 1) (1 - a)^k."""
        ratio = (1 - self._mean_gain) ** 2
        return (1 - ratio) ** 3 / (1 + ratio) / self._mean_gain**4
