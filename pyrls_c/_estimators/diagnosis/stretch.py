"""The rows that findings are judged on: a stretch of the latest, from runs or from the core."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._binding import RECENT, Core
from ..._support.arrays import Floats

# Samples that are judged. Gaps lengthen the stretch that holds them, up to all that are kept.
_JUDGED = 1024
_MOST_KEPT = 8192
_MOST_NUMBERS_KEPT = 1 << 16
# A rest is found by probing this many places, for this many ticks each.
_PLACES, _PROBE = 64, 64

Ticks = tuple[NDArray[Any], NDArray[Any], NDArray[Any] | None, NDArray[Any] | None]
"""x, y, weight and dt, as Rows holds them."""


def samples_seen(core: Core) -> int:
    counts = core.counts()
    return counts["updates"] + counts["skipped"]


@dataclass
class Stretch:
    """Consecutive samples in float64. Time runs along the last axis, and gaps are NaN."""

    x: Floats
    """The regressors, or the inputs of a model with lags."""
    y: Floats
    weight: Floats | None = None
    equations: int = 1
    """Of each tick, which follow one another."""
    dt: float = 1.0
    """The mean."""
    has_lags: bool = False
    """Whether x already holds the regressors of a model with lags."""

    @classmethod
    def of_ring(cls, core: Core) -> Stretch | None:
        """The latest samples that the core learned from, if it keeps any."""
        if hasattr(core.settings, "groups") or not (count := int(core.get("recorded")[0])):
            return None
        ring = core.get("recent").reshape(RECENT, -1)
        rows = ring.take(np.arange(max(0, count - RECENT), count) % RECENT, 0).T.astype(float)
        return cls(rows[: core.n], rows[core.n : core.n + core.outputs], has_lags=True)


class KeptRows:
    """Copies of the latest rows that run() took, for as long as no other sample came between."""

    def __init__(self) -> None:
        self._pieces: deque[Ticks] = deque()
        self._length = 0
        self._seen = 0  # the core's count of samples after the last run
        self._is_cut_short = False

    def add(self, ticks: Ticks, before: int, after: int, skip_rest: bool = False) -> None:
        """With the core's counts of samples around the run.

        `skip_rest` spends some time on keeping the rows before a rest that ends a long run.
        """
        x, y, weight, dt = ticks
        if not len(y):
            return
        numbers = (x.size + y.size) // len(y)
        most = max(RECENT, min(_MOST_KEPT, _MOST_NUMBERS_KEPT // numbers))
        pieces = self._pieces
        follows = before == self._seen and not self._is_cut_short and len(y) <= most
        if not (follows and pieces and pieces[-1][0].shape[1:] == x.shape[1:]):
            pieces.clear()
            self._length = 0
        self._seen, self._is_cut_short = after, False
        if len(y) > most:
            end = _end_of_activity(y) if skip_rest else len(y)
            self._is_cut_short = end < len(y)
            x, y, weight, dt = (a if a is None else a[max(0, end - most) : end] for a in ticks)
        weight = weight if weight is None else weight.copy()
        dt = dt if dt is None else dt.copy()
        pieces.append((x.copy(), y.copy(), weight, dt))
        self._length += len(y)
        while self._length - len(pieces[0][1]) >= most:
            self._length -= len(pieces.popleft()[1])

    def stretch(self, core: Core) -> Stretch | None:
        """None if there are no rows, or if the core has since taken many others."""
        pieces = list(self._pieces)
        if not pieces or not 0 <= samples_seen(core) - self._seen < RECENT:
            return None
        x, y, weight, dt = _joined(pieces)
        equations = x.shape[1] if x.ndim == 3 else 1
        length = max(RECENT, _JUDGED // equations)
        end = _end_of_activity(y) if len(y) > length else len(y)
        latest = slice(max(0, end - length), end)
        gaps = np.isnan(y[latest]).mean() + np.isnan(x[latest].sum(axis=-1)).mean()
        latest = slice(max(0, end - int(length / max(1 - gaps, 0.25) ** 2)), end)
        count = len(y[latest]) * equations
        return Stretch(
            np.array(x[latest].reshape(count, x.shape[-1]).T, float, order="C"),
            np.array(y[latest].reshape(count, core.outputs).T, float, order="C"),
            None if weight is None else weight[latest].reshape(count).astype(float),
            equations,
            1.0 if dt is None else float(dt[latest].mean()),
        )


def _joined(pieces: Sequence[Ticks]) -> Ticks:
    if len(pieces) == 1:
        return pieces[0]

    def join(part: int, axes: slice) -> Any:
        if all(piece[part] is None for piece in pieces):
            return None
        return np.concatenate(
            [np.ones(p[0].shape[axes]) if p[part] is None else p[part] for p in pieces]
        )

    return join(0, slice(0)), join(1, slice(0)), join(2, slice(-1)), join(3, slice(1))


def _end_of_activity(y: NDArray[Any]) -> int:
    """Where a rest or a gap at the end begins: y then moves far less than it often did."""
    places = min(_PLACES, len(y) // _PROBE)
    spacing = len(y) // places
    probes = y[len(y) % places :].reshape(places, spacing, -1)[:, -_PROBE:].astype(float)
    ranges = np.fmax.reduce(probes, axis=1) - np.fmin.reduce(probes, axis=1)
    ranges[np.isnan(ranges)] = 0
    lively = (ranges > np.sort(ranges, axis=0)[places * 7 // 8] / 4).any(axis=1)
    return len(y) - spacing * int(lively[::-1].argmax())
