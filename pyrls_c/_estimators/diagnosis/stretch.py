"""The rows that findings are judged on: a stretch of the latest, from runs or from the core."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._binding import RECENT, Core
from ..._support.arrays import Floats

# Samples that are judged. Gaps lengthen the stretch that holds them, up to all that are kept.
_JUDGED, _KEPT = 1024, 4096
# Rows of more numbers than this are fewer in proportion.
_WIDE = 8
# A rest is found by probing this many places, at this many ticks each.
_PLACES, _PROBE = 32, 64

Ticks = tuple[NDArray[Any], NDArray[Any], Any, Any, Any]
"""x and y as Rows holds them; then the errors, the weights and dt, each of which may be None."""


def samples_seen(core: Core) -> int:
    counts = core.counts()
    return counts["updates"] + counts["skipped"]


@dataclass
class Stretch:
    """Consecutive samples in float64. Time runs along the last axis, and gaps are NaN."""

    x: Floats
    """The regressors, or the inputs of a model with lags."""
    y: Floats
    errors: Floats | None
    """Those that the estimator made."""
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
        return cls(rows[: core.n], rows[core.n : core.n + core.outputs], None, has_lags=True)

    def with_gaps(self) -> Stretch:
        """Of an ARX model's ring: a gap wherever y(t-1) is not the y of the sample before."""
        places = np.cumsum([0, *(1 + (self.x[0, 1:] != self.y[0, :-1]))])
        rows = np.full((len(self.x) + len(self.y), places[-1] + 1), np.nan)
        rows[:, places] = np.concatenate([self.x, self.y])
        return replace(self, x=rows[: len(self.x)], y=rows[len(self.x) :])


class KeptRows:
    """Copies of the latest rows that run() took."""

    def __init__(self, core: Core) -> None:
        width = (core.inputs if core.settings.orders else core.n) + core.outputs
        self._share = min(1, _WIDE / width)
        self._most = max(RECENT, int(_KEPT * self._share))
        # Each with the core's count of samples before it, and the count that a sequel starts at.
        self._pieces: deque[tuple[int, int, Ticks]] = deque()
        self._length = 0
        self._seen = 0

    def add(self, ticks: Ticks, before: int, after: int, skip_rest: bool = False) -> None:
        """Of any run. `skip_rest` spends some time on passing over a rest that ends a long one."""
        length = end = len(ticks[1])
        if not length:
            return
        most = max(RECENT, self._most // _equations(ticks))
        if skip_rest and length > most:
            end = _end_of_activity(ticks[1])
        kept: Any = tuple(a if a is None else a[max(0, end - most) : end].copy() for a in ticks)
        self.add_copies(kept, before if length <= most else -1, after if end == length else -2)
        self._seen = after

    def add_copies(self, ticks: Ticks, before: int, after: int) -> None:
        """Of a short run, in arrays that no one else holds."""
        pieces = self._pieces
        pieces.append((before, after, ticks))
        self._seen = after
        self._length += len(ticks[1])
        while self._length - (oldest := len(pieces[0][2][1])) >= self._most:
            self._length -= oldest
            pieces.popleft()

    def stretch(self, core: Core) -> Stretch | None:
        """None if there are no rows, or if the core has since taken many others."""
        if not self._pieces or not 0 <= samples_seen(core) - self._seen < RECENT:
            return None
        x, y, errors, weight, dt = ticks = self._unbroken()
        equations = _equations(ticks)
        length = max(RECENT, int(_JUDGED * self._share) // equations)
        end = len(y)
        if end > length:
            end = _end_of_activity(y)
            latest = (y if errors is None else errors)[max(0, end - length) : end]
            gaps = np.count_nonzero(np.isnan(latest)) / latest.size
            length = int(length / max(1 - gaps, 0.25))
        part = slice(max(0, end - length), end)
        count = (end - part.start) * equations

        def in_time(values: NDArray[Any]) -> Floats:
            return np.array(values[part].reshape(count, -1).T, float, order="C")

        return Stretch(
            in_time(x),
            in_time(y),
            None if errors is None else in_time(errors),
            None if weight is None else in_time(weight)[0],
            equations,
            1.0 if dt is None else float(dt[part].mean()),
        )

    def _unbroken(self) -> Ticks:
        """The latest pieces between which no other sample came, as one."""
        pieces = list(self._pieces)
        start, _, last = pieces.pop()
        joined = [last]
        for before, after, ticks in reversed(pieces):
            if after != start or ticks[1].shape[1:] != last[1].shape[1:]:
                break
            joined.append(ticks)
            start = before
        if len(joined) == 1:
            return last
        x, y, errors, weight, dt = zip(*reversed(joined), strict=True)

        def or_ones(parts: tuple[Any, ...], axes: int) -> Any:
            if all(part is None for part in parts):
                return None
            pairs = zip(parts, y, strict=True)
            return np.concatenate([np.ones(b.shape[:axes]) if a is None else a for a, b in pairs])

        return (
            np.concatenate([part if part.ndim > 1 else part[:, None] for part in x]),
            np.concatenate(y),
            None if any(part is None for part in errors) else np.concatenate(errors),
            or_ones(weight, max(1, last[0].ndim - 1)),
            or_ones(dt, 1),
        )


def _equations(ticks: Ticks) -> int:
    return int(ticks[0].shape[1]) if ticks[0].ndim == 3 else 1


@np.errstate(all="ignore")
def _end_of_activity(y: NDArray[Any]) -> int:
    """Where a rest or a gap at the end begins: y then moves far less than it often did."""
    places = min(_PLACES, len(y) // _PROBE)
    spacing = len(y) // places
    probes = (
        y[len(y) % places :].reshape(places, spacing, -1)[:, :: spacing // _PROBE].astype(float)
    )
    ranges = np.fmax(np.fmax.reduce(probes, axis=1) - np.fmin.reduce(probes, axis=1), 0)
    lively = (ranges > np.sort(ranges, axis=0)[places * 7 // 8] / 4).any(axis=1)
    return len(y) - spacing * int(lively[::-1].argmax())
