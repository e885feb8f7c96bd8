"""The quick search of scheme="auto": down a ladder of factors, in strides that halve."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from .ladder import Point, level

_Rungs = tuple[int, ...]  # a place on the ladder for each group

_COARSE_RUNGS = 8
_WORTHWHILE = 0.9995  # a move that gains less is the last of its stride
# Shortening a group's memory by a factor of e must raise the log-likelihood of the rows by this
# much. A short log's chance gains then buy no forgetting, and a long log is not affected.
_PRICE_OF_FORGETTING = 0.05


@dataclass(frozen=True)
class Cost:
    """A score over that many rows, raised a little for short memories."""

    rows: int
    rounding: float  # scores below this are all alike
    surcharge: float = 1.0  # for each group that forgets at all

    def __call__(self, score: float, point: Point) -> float:
        haste = sum(level(1.0) - level(factor) for factor in point)
        if len(point) == 1:
            haste *= 2  # one rate pays as two equal ones do
        score *= self.surcharge ** sum(factor < 1 for factor in point)
        return max(score, self.rounding) * math.exp(_PRICE_OF_FORGETTING * haste / self.rows)


class Descent:
    """Minimises the cost of `score`, which takes many points at once."""

    def __init__(
        self, score: Callable[[list[Point]], Iterable[float]], ladder: Sequence[float], cost: Cost
    ) -> None:
        self.scores: dict[Point, float] = {}
        self._costs: dict[_Rungs, float] = {}
        self._score = score
        self._ladder = ladder
        self._cost = cost
        self._stride = max(1, round(len(ladder) / _COARSE_RUNGS))
        self._coarse = range(len(ladder) - 1, -1, -self._stride)

    @property
    def best(self) -> Point:
        return self._point(self._best)

    def survey(self, groups: int) -> None:
        """Searches from all coarse pairs, or with more groups from each against the rest."""
        pairs = list(itertools.product(self._coarse, repeat=2))
        self._try(
            tuple(own if k == group else rest for k in range(groups))
            for group in range(groups if groups > 2 else 1)
            for own, rest in pairs
        )
        self._descend(self._stride // 2, 1, diagonals=groups == 2)

    def resume(self, start: Point) -> None:
        """Searches from what an excerpt found, which could not tell long memories apart."""
        rungs = tuple(bisect.bisect_left(self._ladder, factor) for factor in start)
        slow = self._coarse[: _COARSE_RUNGS // 2]
        self._try([rungs, *(_moved(rungs, k, to) for k in range(len(rungs)) for to in slow)])
        self._descend(self._stride // 2, self._stride // 4, diagonals=False)

    def lines_through(self, point: Point) -> list[Point]:
        """The point, and the same with each group in turn on each coarse rung."""
        moves = itertools.product(range(len(point)), self._point(tuple(self._coarse)))
        return list(dict.fromkeys([point, *((*point[:k], f, *point[k + 1 :]) for k, f in moves)]))

    @property
    def _best(self) -> _Rungs:
        """Of equal costs, the one with the longest memory."""
        return min(self._costs, key=lambda rungs: (self._costs[rungs], -sum(rungs)))

    def _point(self, rungs: _Rungs) -> Point:
        return tuple(self._ladder[rung] for rung in rungs)

    def _try(self, places: Iterable[_Rungs]) -> None:
        top = len(self._ladder) - 1
        within = dict.fromkeys(tuple(min(max(k, 0), top) for k in rungs) for rungs in places)
        if new := [rungs for rungs in within if rungs not in self._costs]:
            points = list(map(self._point, new))
            for rungs, point, score in zip(new, points, self._score(points), strict=True):
                self.scores[point] = score
                self._costs[rungs] = self._cost(score, point)

    def _descend(self, stride: int, finest: int, diagonals: bool) -> None:
        stride = max(stride, 1)
        while stride >= max(finest, 1):
            start = self._best
            steps = (-stride, stride)
            self._try(
                itertools.product(*((k - stride, k, k + stride) for k in start))
                if diagonals
                else (_moved(start, k, at + step) for k, at in enumerate(start) for step in steps)
            )
            if not self._costs[self._best] < _WORTHWHILE * self._costs[start]:
                stride //= 2


def _moved(rungs: _Rungs, group: int, rung: int) -> _Rungs:
    return (*rungs[:group], rung, *rungs[group + 1 :])
