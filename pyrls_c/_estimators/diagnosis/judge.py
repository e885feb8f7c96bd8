"""Whether a move of the parameters matters to a model with lags."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats
from .refit import NOTABLE, Refit, stands_out
from .structure import Structure


class Judge:
    """It weighs each coefficient against its polynomial's largest, and the poles' sum against its
    distance from 1, which sets the gain and the slowest time constant.
    """

    def __init__(self, fit: Refit, theta: Floats, margins: Floats, structure: Structure) -> None:
        poles, inputs = structure.poles, [each.places for each in structure.inputs]
        unit = np.eye(len(theta))
        parts = [part for part in (poles, *inputs) if part]
        self._sums = np.array([*(unit[k] for part in parts for k in part), unit[poles].sum(axis=0)])
        scales = [size for part in parts for size in [np.abs(theta[part]).max()] * len(part)]
        scales.append(abs(1 - theta[poles].sum()))
        # Margins take no credit for errors that alternate, and so largely cancel.
        terms = self._sums * margins * np.clip(1 + 2 * fit.correlation, 0.05, 1) ** 0.5
        spread = terms @ fit.correlations() * terms
        self._least = np.fmax(NOTABLE * np.array(scales), np.sqrt(spread.sum(axis=1)))

    def are_notable(self, moves: Floats) -> NDArray[np.bool_]:
        """Of one move, or of each column of several."""
        sizes = np.abs(self._sums @ moves)
        return np.asarray((self._least < sizes.T).any(axis=-1))

    def moves_clearly(self, fit: Refit) -> bool:
        """Whether a fit of the errors asks for a move that is both notable and clear."""
        moved = self._sums @ fit.theta
        notable = np.abs(moved) > self._least
        return bool(
            notable.any()
            and (notable & stands_out(moved, self._sums @ fit.without_each_block())).any()
        )
