"""The thorough search of a named scheme, for the factor of each group that scores lowest."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from .ladder import STEP, Point, factor_at, ladder, level

_REFINEMENTS = 4
_LARGEST_FULL_GRID = 1000
# With three groups or more, correlated regressors give many optima of nearly equal score, and those
# that freeze a parameter do worst on later rows. So the variance of the levels costs a little.
_VARIANCE_COST = 0.005
_WORTHWHILE = 0.9995  # a round that gains less ends the search


class Search:
    """Minimises `score`, which takes many points at once. `scores` holds every point tried.

    Given a grid, it keeps to those factors. Otherwise it takes a ladder of memory lengths, and
    then refines. The number of points grows as the square of the number of groups.
    """

    def __init__(
        self,
        score: Callable[[list[Point]], Iterable[float]],
        groups: int,
        grid: Sequence[float] | None,
    ) -> None:
        self.scores: dict[Point, float] = {}
        self._costs: dict[Point, float] = {}
        self._variance_cost = _VARIANCE_COST if groups > 2 else 0.0
        self._score = score
        self._groups = groups
        values = ladder() if grid is None else grid
        if groups <= 2 or (grid is not None and len(grid) ** groups <= _LARGEST_FULL_GRID):
            self._try(itertools.product(values, repeat=groups))
        else:
            self._try(self._starts(values))
            self._descend(lambda factor: values)
        for halvings in range(1, _REFINEMENTS + 1 if grid is None else 0):
            self._refine(STEP / 2**halvings)
        # A last look along every axis, which also gives a picture its curves.
        self._descend(lambda factor: values)

    @property
    def best(self) -> Point:
        """Of equal costs, the one with the longest memory."""
        return min(self._costs, key=lambda point: (self._costs[point], -sum(point)))

    def _try(self, points: Iterable[Point]) -> None:
        if new := [point for point in dict.fromkeys(points) if point not in self.scores]:
            variances = np.var([list(map(level, point)) for point in new], axis=1)
            for point, score, variance in zip(new, self._score(new), variances, strict=True):
                self.scores[point] = score
                self._costs[point] = score * (1 + self._variance_cost * variance)

    def _starts(self, values: Sequence[float]) -> Iterable[Point]:
        """All groups alike, and each group apart from the rest."""
        yield from ((value,) * self._groups for value in values)
        sparse = values[:: max(1, len(values) // 5)]
        for group, own, rest in itertools.product(range(self._groups), sparse, sparse):
            yield tuple(own if k == group else rest for k in range(self._groups))

    def _refine(self, step: float) -> None:
        def neighbours(factor: float) -> list[float]:
            return [factor_at(level(factor) + k * step) for k in (-2, -1, 1, 2)]

        if self._groups == 2:
            self._try(itertools.product(*([f, *neighbours(f)] for f in self.best)))
        self._descend(neighbours)

    def _descend(self, moves: Callable[[float], Sequence[float]]) -> None:
        """Moves one group, or several together, for as long as that pays."""
        for _ in range(self._groups + 2):
            start = self.best
            options = [moves(factor) for factor in start]
            # Groups with one factor also move as one: parting them changes the map abruptly.
            alike = [[k for k, f in enumerate(start) if f == factor] for factor in set(start)]
            singly = [[k] for k in range(self._groups)]
            lines = [
                [
                    tuple(options[k][move] if k in moved else f for k, f in enumerate(start))
                    for move in range(len(options[0]))
                ]
                for moved in [*singly, *alike, range(self._groups)]
            ]
            self._try(itertools.chain(*lines))
            each_best = [min([start, *line], key=self._costs.__getitem__) for line in lines]
            self._try([tuple(each_best[k][k] for k in range(self._groups))])
            if not self._costs[self.best] < _WORTHWHILE * self._costs[start]:
                return
