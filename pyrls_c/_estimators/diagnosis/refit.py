"""Least squares on a stretch of rows again, to see whether one more column moves the estimate.

A column counts if it is clear and its effect notable. Clear is judged by the jackknife over blocks
of rows, which allows for correlated noise, bursts and outliers. Where the estimator forgets, each
segment of the stretch gets parameters of its own, so that their true movement is no fault.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats

CLEAR = 4.5
"""In standard errors. Chance gives that about once in ten thousand."""
NOTABLE = 0.025
"""As a share of the parameter. A refit finds most of a bias, but not all."""
FEWEST_ROWS = 96
_BLOCKS = 32
_SHORTEST_SEGMENT = 48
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
        places = places[len(places) % _BLOCKS :]
        count, width = len(places), len(columns)
        is_unbroken = places[-1] - places[0] < count
        self._places = slice(places[0], places[-1] + 1) if is_unbroken else places
        self._length = len(target)
        self._root = None if weight is None else np.sqrt(weight[self._places])
        self.memory = memory
        shortest = max(_SHORTEST_SEGMENT, 8 * width, 2 * memory.min())
        self.segments = 1
        while count >= 1.5 * shortest * self.segments:
            self.segments *= 2
        self.segments = min(self.segments, _BLOCKS)

        self.columns, self.target = self._pick(columns), self._pick(target)
        self._by_segment = self.columns.reshape(width, self.segments, -1).swapaxes(0, 1)
        self._grams = self._by_segment @ self._by_segment.swapaxes(1, 2)
        gram = self._grams.sum(axis=0)
        self._ridge = np.diag(_ROUNDING / 100 * gram.diagonal() + 1e-300)
        self._inverses = np.linalg.inv(self._grams + self._ridge)
        self._inverse = self._inverses[0]
        self._pooling: Floats | None = None
        if self.segments > 1:
            pooling = np.tile(np.eye(width), (self.segments, 1, 1))
            if level is not None and memory[level] < count / 2:
                # A constant that forgets takes the slow part out of every other column.
                pooling[:, :, level] -= self._grams[:, level] / self._grams[:, level, level, None]
            self._inverse = np.linalg.inv((pooling @ self._grams).sum(axis=0) + self._ridge)
            self._pooling = pooling
        remainder, pooled, self._local = self._project(self.target[None])
        self.residual, self.theta = remainder[0], pooled[:, 0]
        self.squares = float(self.residual @ self.residual)

    def residual_in_time(self) -> Floats:
        """With zeros for the samples that were not taken."""
        residual = np.zeros(self._length)
        residual[self._places] = self.residual
        return residual

    def margins(self, sums: Floats, updates: int) -> Floats:
        """Of sums of parameters, for an estimator with these memories: roughly, and on the narrow
        side. They come from the noise, or from the parameters' movement."""
        count = len(self.residual)
        span = 2 * np.where(sums, self.memory, 0).max(axis=1)
        variance = self.squares * ((sums @ self._inverse) * sums).sum(axis=1)
        variance /= np.minimum(span, max(updates, count))
        if self.segments > 1:
            local = np.sort(self._local[:, :, 0] @ sums.T, axis=0)
            scatter = (local[-1 - self.segments // 4] - local[self.segments // 4]) / 1.35
            moving = scatter**2 * np.minimum(1, count / self.segments / span)
            variance = np.maximum(variance, moving)
        margins: Floats = 1.5 * np.sqrt(variance)
        return margins

    def add(self, extra: Floats) -> Trial:
        extra = self._pick(extra)
        remainder, pooled, _ = self._project(extra)
        blocks = remainder.reshape(len(extra), _BLOCKS, -1)
        products = np.einsum("mbt,bt->mb", blocks, self.residual.reshape(_BLOCKS, -1))
        squares = np.einsum("mbt,mbt->mb", blocks, blocks)
        product, square = products.sum(axis=1), squares.sum(axis=1)
        coefficient = product / square
        without = (product[:, None] - products) / (square[:, None] - squares)
        is_new = square > _ROUNDING * np.einsum("mt,mt->m", extra, extra)
        return Trial(
            coefficient,
            np.where(is_new, coefficient * product / self.squares, 0),
            is_new & stands_out(coefficient, without),
            -pooled * coefficient,
        )

    def without_each_block(self) -> Floats:
        """The jackknife's estimates of theta, which lie along the last axis."""
        blocks = self.columns.reshape(len(self.columns), _BLOCKS, -1).swapaxes(0, 1)
        grams = blocks @ blocks.swapaxes(1, 2)
        sums = blocks @ self.target.reshape(_BLOCKS, -1, 1)
        others = grams.sum(axis=0) + self._ridge - grams
        estimates: Floats = np.linalg.solve(others, sums.sum(axis=0) - sums)[:, :, 0].T
        return estimates

    def _pick(self, values: Floats) -> Floats:
        picked = values[..., self._places]
        return picked if self._root is None else picked * self._root

    def _project(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """What the columns leave of each row; and their coefficients, pooled and by segment."""
        split = values.reshape(len(values), self.segments, -1).swapaxes(0, 1)
        sums = self._by_segment @ split.swapaxes(1, 2)
        local = self._inverses @ sums
        remainder = np.empty(values.shape)
        fitted = remainder.reshape(len(values), self.segments, -1).swapaxes(0, 1)
        np.matmul(local.swapaxes(1, 2), self._by_segment, out=fitted)
        np.subtract(values, remainder, out=remainder)
        if self._pooling is None:
            return remainder, local[0], local
        return remainder, self._inverse @ (self._pooling @ sums).sum(axis=0), local


def stands_out(estimates: Floats, without: Floats) -> NDArray[np.bool_]:
    """Whether each estimate is clearly not zero, given its values without each block."""
    deviations = without - estimates[:, None]
    squares = np.einsum("mb,mb->m", deviations, deviations)
    # Noise that is slower than a block makes neighbouring blocks alike.
    alike = np.einsum("mb,mb->m", deviations[:, 1:], deviations[:, :-1]) / squares
    alike = np.maximum(alike, 0)
    result: NDArray[np.bool_] = estimates**2 * (1 - alike) > CLEAR**2 * squares * (1 + alike)
    return result
