"""Scoring many settings on one log, in threads or on an executor."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._estimators.workers import Remote
from .._support.arrays import Floats
from .edges import Edges
from .errors import rms_errors
from .evidence import clearly_beats
from .families import Family, Rates
from .ladder import Point
from .log import Log
from .parameter_score import parameter_scores
from .result import Candidate

_SETTINGS_IN_A_TASK = 32
_NUMBERS_IN_A_BANK = 1 << 22  # bounds the memory of a bank of large estimators
_CHECKS = 40  # of theta, over the tuning rows


@dataclass(frozen=True)
class Finding:
    """A family's best setting, and its score in each block of the tuning rows."""

    family: Family
    candidate: Candidate
    blocks: Floats

    def rates(self, point: Point | None = None) -> Rates:
        """With its guard: its own, or those of another point of its family."""
        own = self.candidate
        return {**self.family.rates(point or own._point), **(own.guard or {})}

    def clearly_beats(self, other: Finding) -> bool:
        return clearly_beats(
            self.candidate.tuning_score, self.blocks, other.candidate.tuning_score, other.blocks
        )


@dataclass(frozen=True)
class Scorer:
    log: Log
    edges: Edges
    horizon: int
    workers: int | Remote
    advance: Callable[[int], object]  # is told of the updates done
    power: Floats | None = None  # from settled_power(), if the goal is the parameters

    @property
    def spacing(self) -> int:
        """The rows from one check of theta to the next."""
        return max(self.edges.scored // _CHECKS, self.horizon)

    def __call__(self, candidates: list[Rates]) -> list[float]:
        """Each candidate's score on the tuning rows."""
        scores = self._scores(candidates, [self.edges.start, self.edges.stop])
        return list(map(float, scores[:, 0]))

    def rms_error(self, rates: Rates, score: float) -> float:
        """On the tuning rows, of a setting with that score."""
        return score if self.power is None else replace(self, power=None)([rates])[0]

    def of_points(self, family: Family, points: list[Point]) -> list[float]:
        scores = dict.fromkeys(points, math.inf)
        if allowed := list(filter(family.allows, points)):
            scores.update(zip(allowed, self(list(map(family.rates, allowed))), strict=True))
        return list(scores.values())

    def finding(
        self,
        family: Family,
        point: Point,
        surface: Mapping[Point, float],
        guard: Rates | None = None,
    ) -> Finding:
        """The point that a search ended on, scored block by block and on the held-back rows."""
        rates = family.rates(point)
        whole = rates | (guard or {})
        (scores,) = self._scores([whole], [*self.edges.blocks, self.edges.end])
        candidate = Candidate(
            name=family.name,
            tuning_score=self([whole])[0] if guard else surface[point],
            score=float(scores[-1]),
            guard=guard,
            _point=point,
            _surface=surface,
            _groups=family.groups,
            _period=family.period,
            **rates,
        )
        return Finding(family, candidate, scores[:-1])

    def _scores(self, candidates: list[Rates], edges: Sequence[int]) -> Floats:
        edges = [self.edges.first, *edges]
        score = partial(rms_errors, edges=edges, horizon=self.horizon)
        if self.power is not None:
            score = partial(parameter_scores, edges=edges, spacing=self.spacing, power=self.power)
        if isinstance(self.workers, int):
            size = max(_SETTINGS_IN_A_TASK, _NUMBERS_IN_A_BANK // self.log.model.n_params**2)
            score = partial(score, self.log, threads=self.workers, advance=self.advance)
            return np.concatenate(list(map(score, _split(candidates, size))))
        jobs = [partial(score, candidates=part) for part in _split(candidates, _SETTINGS_IN_A_TASK)]
        rows = edges[-1] - edges[0]
        return np.concatenate(self.workers.map(jobs, lambda part: self.advance(len(part) * rows)))


def _split(candidates: list[Rates], size: int) -> list[list[Rates]]:
    return [candidates[at : at + size] for at in range(0, len(candidates), size)]
