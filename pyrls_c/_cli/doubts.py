"""The findings that the commands end with."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._support.arrays import Floats
from .options import in_flags
from .samples import Samples

_WINDOW = 256  # rows, of which the target's spread is taken


class Doubts:
    """Findings are judged on the latest rows. A long rest at the end of a log that is read in
    pieces would hide them, so they are also taken where that rest began."""

    def __init__(self, estimator: Any, names: list[str]) -> None:
        self._estimator, self._names = estimator, list(map(repr, names))
        self._before_rest: list[str] | None = None
        self._unwatched = np.empty((0, estimator.n_outputs))
        self._usual_spread = np.zeros(estimator.n_outputs)
        self._lively_windows = 0

    def watching(self, pieces: Iterable[Samples]) -> Iterator[Samples]:
        """The pieces, cut where a rest begins. The estimator must take each before the next."""
        for samples in pieces:
            if (start := self._start_of_rest(samples.y)) is None:
                yield samples
                continue
            if start > 0:
                yield samples.only(slice(start))
            self._before_rest = self._estimator._findings(self._names)
            yield samples.only(slice(start, None))

    def in_words(self) -> list[str]:
        """The findings in the user's names and flags, or else what the last rows leave open."""
        if found := (self._before_rest or []) + self._estimator._findings(self._names):
            return list(map(in_flags, dict.fromkeys(found)))
        informed = zip(self._names, self._estimator.health.informed, strict=True)
        unsettled = [name for name, known in informed if not known]
        return [f"the last rows do not settle {', '.join(unsettled)}"] if unsettled else []

    def _start_of_rest(self, y: Floats) -> int | None:
        """Where a new rest begins that lasts to the end of these rows: y moves far less in it."""
        earlier = len(self._unwatched)
        rows = np.concatenate([self._unwatched, y.reshape(len(y), -1)])
        whole, self._unwatched = np.split(rows, [len(rows) - len(rows) % _WINDOW])
        start = None
        for at, spread in enumerate(_spreads(whole)):
            if (spread >= self._usual_spread / 4).any():
                self._lively_windows += 1
                self._usual_spread += (spread - self._usual_spread) / self._lively_windows
                start = self._before_rest = None
            elif start is None and self._before_rest is None:
                start = max(0, at * _WINDOW - earlier)
        return start


@np.errstate(all="ignore")
def _spreads(y: Floats) -> Floats:
    """Of each window and target, without the outer tenths. It is 0 where all are missing."""
    ordered = np.sort(y.reshape(-1, _WINDOW, y.shape[1]), axis=1)  # NaN comes last
    known = np.count_nonzero(~np.isnan(ordered), axis=1, keepdims=True)
    low, high = (np.take_along_axis(ordered, known * k // 10, axis=1)[:, 0] for k in (1, 9))
    spreads: Floats = np.nan_to_num(high - low, posinf=0)
    return spreads
