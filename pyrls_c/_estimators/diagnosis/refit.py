"""Least squares on a stretch of rows again, to see whether one more column moves the estimate.

A column counts if it is clear and its effect notable. Clear is judged by the jackknife over blocks
of rows, which allows for correlated noise, bursts and outliers. Where the estimator forgets, each
segment of the stretch gets parameters of its own, so that their true movement is no fault.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats
from .signals import squares_of

NOTABLE = 0.03
"""As a share of the parameter."""
FAINT = 3.5
"""A correlation under this many of its standard errors shows nothing."""
LEAST_CORRELATION = 0.15
"""Short segments and fast constants leave errors correlated by nearly this much."""
FEWEST_ROWS = 96
# By the count of blocks: the standard errors that chance gives about once in ten thousand.
_CLEAR = {16: 5.2, 32: 4.5}
_SHORTEST_SEGMENT = 48
_STEADY = 1 / 16  # of its memory, over which a parameter is taken to stand still
# Of a sum of squares, the share that rounding could explain.
_ROUNDING = 1e-11


@dataclass
class Trial:
    """What each of some columns would do, if it alone were added."""

    coefficient: Floats
    explained: Floats
    """The share of the residual's squares."""
    is_clear: NDArray[np.bool_]
    move: Floats
    """Of each parameter, for each column."""


class Refit:
    """The fit of `target` by the rows of `columns`, over the samples that are `taken`.

    `memory` is each parameter's, in samples, and infinite if it never forgets. `level` is the
    constant column, if there is one.
    """

    def __init__(
        self,
        columns: Floats,
        target: Floats,
        taken: NDArray[np.bool_],
        weight: Floats | None,
        memory: Floats,
        level: int | None,
    ) -> None:
        places = np.flatnonzero(taken)
        self._blocks = 32 if len(places) >= 512 else 16
        places = places[len(places) % self._blocks :]
        count, width = len(places), len(columns)
        is_unbroken = places[-1] - places[0] < count
        self._places = slice(places[0], places[-1] + 1) if is_unbroken else places
        self._length = len(target)
        self._root = None if weight is None else np.sqrt(weight[self._places])
        self.forgets = bool(_STEADY * memory.min() < count)
        """Whether the estimator does, noticeably within these rows."""
        self.segments = self._blocks
        shortest = max(_SHORTEST_SEGMENT, 8 * width, _STEADY * float(memory.min()))
        while self.segments > 1 and count < self.segments * shortest:
            self.segments //= 2

        self.columns, self.target = self._pick(columns), self._pick(target)
        self._by_segment = self.columns.reshape(width, self.segments, -1).swapaxes(0, 1)
        self._grams = self._by_segment @ self._by_segment.swapaxes(1, 2)
        gram = self._grams.sum(axis=0)
        self._ridge = np.diag(_ROUNDING / 100 * gram.diagonal() + 1e-300)
        self._inverses = np.linalg.inv(self._grams + self._ridge)
        self._inverse = self._inverses[0]
        self._level = None
        if self.segments > 1:
            if level is not None and memory[level] < 2 * count / self.segments:
                # A constant that forgets takes each segment's mean out of the other columns.
                self._level = level
                self._means = self._grams[:, level] / self._grams[:, level, level, None]
                gram = gram - self._means.T @ self._grams[:, level]
            self._inverse = np.linalg.inv(gram + self._ridge)
        remainder, pooled = self._project(self.target[None])
        self.residual, self.theta = remainder[0], pooled[:, 0]
        self.squares: Any = self.residual @ self.residual
        self.correlation: Any = self.residual[1:] @ self.residual[:-1] / self.squares
        """Of each residual with the one before."""

    def residual_in_time(self) -> Floats:
        """With zeros for the samples that were not taken."""
        residual = np.zeros(self._length)
        residual[self._places] = self.residual
        return residual

    def correlations(self) -> Floats:
        """Between the errors of the parameters."""
        deviations = np.sqrt(self._inverse.diagonal())
        correlations: Floats = self._inverse / deviations / deviations[:, None]
        return correlations

    def add(self, extra: Floats, also_whitened: bool = False) -> Trial:
        """`also_whitened` asks for more: slow signals agree by chance, but not in their changes."""
        extra = self._pick(extra)
        remainder, pooled = self._project(extra)
        blocks = remainder.reshape(len(extra), self._blocks, -1)
        products = np.einsum("mbt,bt->mb", blocks, self.residual.reshape(self._blocks, -1))
        squares = squares_of(blocks)
        product, square = products.sum(axis=1), squares.sum(axis=1)
        coefficient = product / square
        without = (product[:, None] - products) / (square[:, None] - squares)
        counts = square > _ROUNDING * squares_of(extra)
        if also_whitened:
            kept = max(0, self.correlation)
            residual, changes = (
                a[..., 1:] - kept * a[..., :-1] for a in (self.residual, remainder)
            )
            correlation = changes @ residual / np.sqrt(squares_of(changes) * squares_of(residual))
            counts &= correlation * np.sign(product) * len(residual) ** 0.5 > FAINT
        elif self.segments > 1:
            # A jump spoils the segment that it falls in, whereas a fault shows in several.
            shares = products.reshape(len(extra), self.segments, -1).sum(axis=2)
            counts &= product**2 > min(3, 0.7 * self.segments) * (shares**2).sum(axis=1)
        return Trial(
            coefficient,
            np.where(counts, coefficient * product / self.squares, 0),
            counts & stands_out(coefficient, without),
            -pooled * coefficient,
        )

    def move_by(self, column: int, share: float) -> Floats:
        """Of theta, if that column held so much of the residual."""
        move: Floats = self._inverse[:, column] * share * self.squares
        return move

    def without_each_block(self) -> Floats:
        """The jackknife's estimates of theta, which lie along the last axis."""
        blocks = self.columns.reshape(len(self.columns), self._blocks, -1).swapaxes(0, 1)
        grams = blocks @ blocks.swapaxes(1, 2)
        sums = blocks @ self.target.reshape(self._blocks, -1, 1)
        others = grams.sum(axis=0) + self._ridge - grams
        estimates: Floats = np.linalg.solve(others, sums.sum(axis=0) - sums)[:, :, 0].T
        return estimates

    def _pick(self, values: Floats) -> Floats:
        picked = values[..., self._places]
        return picked if self._root is None else picked * self._root

    def _project(self, values: Floats) -> tuple[Floats, Floats]:
        """What the columns leave of each row; and their coefficients over all segments."""
        split = values.reshape(len(values), self.segments, -1).swapaxes(0, 1)
        sums = self._by_segment @ split.swapaxes(1, 2)
        local = self._inverses @ sums
        remainder = np.empty(values.shape)
        fitted = remainder.reshape(len(values), self.segments, -1).swapaxes(0, 1)
        np.matmul(local.swapaxes(1, 2), self._by_segment, out=fitted)
        np.subtract(values, remainder, out=remainder)
        pooled = sums.sum(axis=0)
        if self._level is not None:
            pooled -= self._means.T @ sums[:, self._level]
        return remainder, self._inverse @ pooled


def stands_out(estimates: Floats, without: Floats) -> NDArray[np.bool_]:
    """Whether each estimate is clearly not zero, given its values without each block."""
    deviations = without - estimates[:, None]
    squares = squares_of(deviations)
    # Noise that is slower than a block makes neighbouring blocks alike.
    alike = np.einsum("mb,mb->m", deviations[:, 1:], deviations[:, :-1]) / squares
    alike = np.maximum(alike, 0)
    least = _CLEAR[without.shape[1]] ** 2 * squares * (1 + alike)
    result: NDArray[np.bool_] = estimates**2 * (1 - alike) > least
    return result
