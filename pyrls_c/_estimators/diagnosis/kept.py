"""Keeping the latest rows that run() took, at little cost to it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._binding import RECENT, Core
from ..._support.arrays import Floats
from ..rows import Rows
from .signals import held, squares_of
from .stretch import Stretch

# Samples that are judged. Gaps and slow inputs lengthen the stretch, up to all that are kept.
_JUDGED, _KEPT = 1024, 4096
_SLOW = 0.06  # of a signal's variance, in its changes: it lasts for some tens of samples
# Samples of more numbers than this are fewer in proportion.
_WIDE = 8
# Copying every row would slow a stream of runs by a quarter. After this many, only one stretch
# is kept in so many.
_FEW_RUNS, _THINNING = 32, 16
# A rest is found by probing this many places, at this many ticks each.
_PLACES, _PROBE = 32, 64
_RESTING = 0.25  # of the range that y often had


def samples_seen(core: Core) -> int:
    counts = core.counts()
    return counts["updates"] + counts["skipped"]


class KeptRows:
    """Rings of the latest samples that runs took. Places count all that were ever written."""

    def __init__(self, core: Core) -> None:
        width = core.inputs if core.settings.orders else core.n
        share = min(1, _WIDE / (width + core.outputs))
        self._judged, self._room = (max(RECENT, int(count * share)) for count in (_JUDGED, _KEPT))
        self._x = np.empty((self._room, width))
        self._y, self._errors = np.empty((2, self._room, core.outputs))
        self._weight: Floats | None = None
        self._dt: NDArray[Any] | None = None
        self._equations, self._has_errors = 1, True
        # The places of the latest unbroken samples, and of earlier ones that stand in while few.
        self._start = self._written = 0
        self._earlier = (0, 0)
        # The core's count of samples after the last run, and whether the rings end there.
        self._seen, self._is_open = 0, False
        self._runs = self._to_pass = 0
        # A copy of the latest rows in which y moved, which a rest would overwrite; and the place
        # at which it is next renewed.
        self._lively: Stretch | None = None
        self._renewal = self._room // 2

    def passes_over(self, samples: int) -> bool:
        """Whether a run of so many need not be added."""
        if samples > self._to_pass:
            return False
        self._to_pass -= samples
        self._seen += samples
        self._is_open = False
        return True

    def add_plain(self, core: Core, x: Floats, y: Floats, errors: Floats) -> None:
        """add() for vectors of y and errors, in a few microseconds where they only need copying."""
        before, at = samples_seen(core) - len(y), self._written % self._room
        end = at + len(y)
        follows = self._is_open and before == self._seen and end <= self._room
        follows &= self._written + len(y) <= self._renewal
        if not (follows and x.ndim == 2 and self._equations == 1 and self._weight is None):
            self.add(core, Rows(x, y, None, None, "x"), errors, before, is_judged=False)
            return
        self._x[at:end], self._y[at:end, 0], self._errors[at:end, 0] = x, y, errors
        self._seen += len(y)
        self._close_run(len(y))

    def add(
        self, core: Core, rows: Rows, errors: Floats | None, before: int, is_judged: bool
    ) -> None:
        """`before` is the core's count of samples before the run, and `is_judged` says that a look
        follows. That, or a long run, is worth the time to pass over a rest at its end."""
        if not len(rows):
            return
        if self._written and self._written + len(rows) * rows.equations > self._renewal:
            self._renew(core, rows.y[-4 * _PROBE :].reshape(-1, core.outputs))
        if before != self._seen:
            self._lively = None
        is_thorough = is_judged or len(rows) * rows.equations > 4 * self._room
        most = -(-self._room // (rows.equations * (1 if is_thorough else 2)))
        if before != self._seen or rows.equations != self._equations or len(rows) > most:
            self._start, self._earlier = self._written, (0, 0)
            self._weight, self._has_errors = None, True
        elif not self._is_open:
            if self._written - self._start >= self._judged:
                self._earlier = self._start, self._written
            self._start = self._written
        end = _end_of_activity(rows.y) if is_thorough and len(rows) > most else len(rows)
        part = slice(max(0, end - most), end)
        count = (end - part.start) * rows.equations
        if rows.weight is not None and self._weight is None:
            self._weight = np.ones((self._room, 1))
        self._write(self._x, rows.x[part], count)
        self._write(self._y, rows.y[part], count)
        if errors is not None:
            self._write(self._errors, errors[part], count)
        if self._weight is not None:
            weight = np.ones(count) if rows.weight is None else rows.weight[part]
            self._write(self._weight, weight, count)
        self._has_errors &= errors is not None
        self._equations = rows.equations
        self._dt = None if rows.dt is None else rows.dt[part][-RECENT:].copy()
        self._seen, self._is_open = samples_seen(core), end == len(rows)
        self._close_run(min(count, self._room))

    def _renew(self, core: Core, coming: NDArray[Any]) -> None:
        """Copies the rings before a rest overwrites them, and drops that copy once it is over."""
        self._renewal = self._written + self._room // 2
        now, then = (_range(y, axis=0) for y in (coming, self._y[: self._written : 8]))
        may_rest = not (now > _RESTING * then).any()
        latest = self._latest(core, whole=True) if may_rest or self._lively else None
        if latest and not self._is_a_rest(latest):
            self._lively = latest if may_rest else None

    def _close_run(self, count: int) -> None:
        self._written += count
        self._runs += 1
        is_streaming = self._runs > _FEW_RUNS and self._written > self._room
        if is_streaming and self._written - self._start >= self._judged:
            self._to_pass = _THINNING * min(self._written - self._start, self._room // 2)

    def stretch(self, core: Core, whole: bool = False) -> Stretch | None:
        """The rows to judge, or if `whole`, all that are kept. None if there are no rows, or if
        the core has since taken many others."""
        return self._latest(core, whole) if 0 <= samples_seen(core) - self._seen < RECENT else None

    def are_all(self, core: Core) -> bool:
        """Whether the stretch holds every sample that the core has seen."""
        return (
            self._start == 0 and self._seen == self._written == samples_seen(core) <= self._judged
        )

    def before_rest(self, latest: Stretch) -> Stretch | None:
        """The rows that earlier runs took before it, if the latest stretch is a rest."""
        return self._lively if self._is_a_rest(latest) else None

    def _is_a_rest(self, latest: Stretch) -> bool:
        if not self._lively or min(latest.y.shape[1], self._lively.y.shape[1]) < _PROBE:
            return False
        (_, now), (_, then) = _ranges(latest.y.T), _ranges(self._lively.y.T)
        return bool((now <= _RESTING * then).all() and then.any())

    def first_tick(self, core: Core) -> int | None:
        """Of the whole stretch, counted from the core's start. None if rows were passed over."""
        first, _ = self._places(core, whole=True)
        is_known = self._is_open and first >= self._start
        return (self._seen - self._written + first) // self._equations if is_known else None

    def _places(self, core: Core, whole: bool) -> tuple[int, int]:
        """Of the stretch's first sample, and after its last."""
        oldest, length = self._written - self._room, self._judged
        first, end = max(self._start, oldest), self._written
        if end - first < min(length, self._earlier[1] - max(self._earlier[0], oldest)):
            first, end = max(self._earlier[0], oldest), self._earlier[1]
        if end - first > length:
            end = first + _end_of_activity(self._read(self._y, first, end))
            shows_gaps = self._errors if self._has_errors else self._y
            latest = self._read(shows_gaps, max(first, end - length), end)
            length = int(length / max(1 - np.count_nonzero(np.isnan(latest)) / latest.size, 0.25))
            inputs = self._read(self._x, max(first, end - length), end)
            if whole or (core.settings.orders and _is_slow(inputs)):
                length = self._room
        return max(first, end - length), end

    def _latest(self, core: Core, whole: bool) -> Stretch | None:
        first, end = self._places(core, whole)
        if first == end:
            return None

        def in_time(ring: Floats) -> Floats:
            return self._read(ring, first, end).T.copy()

        return Stretch(
            in_time(self._x),
            in_time(self._y),
            in_time(self._errors) if self._has_errors else None,
            None if self._weight is None else in_time(self._weight)[0],
            self._equations,
            1.0 if self._dt is None else float(np.nan_to_num(self._dt, nan=1).mean()),
        )

    def _write(self, ring: Floats, values: NDArray[Any], count: int) -> None:
        values = values.reshape(count, ring.shape[1])[-self._room :]
        at = self._written % self._room
        fitting = min(len(values), self._room - at)
        ring[at : at + fitting] = values[:fitting]
        if fitting < len(values):
            ring[: len(values) - fitting] = values[fitting:]

    def _read(self, ring: Floats, first: int, end: int) -> Floats:
        at = first % self._room
        if (wrapped := at + end - first - self._room) > 0:
            return np.concatenate([ring[at:], ring[:wrapped]])
        return ring[at : at + end - first]


def _is_slow(inputs: Floats) -> bool:
    """Whether any changes so seldom that a stretch holds few of the plant's responses."""
    signals = held(inputs.T)
    changes, centred = np.diff(signals), signals - signals.mean(axis=1, keepdims=True)
    return bool((squares_of(changes) <= _SLOW * squares_of(centred)).any())


def _end_of_activity(y: NDArray[Any]) -> int:
    """Where a rest or a gap at the end begins: y then moves far less than it often did."""
    if len(y) < _PROBE:
        return len(y)
    # Most logs are lively to the end, which a glance shows.
    ends, throughout = (_range(part, axis=0) for part in (y[-_PROBE:], y[:: len(y) // _PROBE]))
    if (ends > 2 * _RESTING * throughout).any():
        return len(y)
    ranges, usual = _ranges(y)
    lively = np.asarray((ranges > _RESTING * usual).any(axis=1))
    return len(y) - len(y) // len(ranges) * int(lively[::-1].argmax())


@np.errstate(all="ignore")
def _range(y: NDArray[Any], axis: int) -> Floats:
    """It is 0 where all are missing."""
    y = y.astype(float, copy=False)
    size: Floats = np.fmax(np.fmax.reduce(y, axis=axis) - np.fmin.reduce(y, axis=axis), 0)
    return size


def _ranges(y: NDArray[Any]) -> tuple[Floats, Floats]:
    """Of each output: its range at each of some places, and the range that it often has."""
    places = min(_PLACES, len(y) // _PROBE)
    spacing = len(y) // places
    by_place = y[len(y) % places :].reshape(places, spacing, *y.shape[1:])
    probes = by_place[:, :: spacing // _PROBE].reshape(places, -1, y[0].size)
    ranges = _range(probes, axis=1)
    return ranges, np.sort(ranges, axis=0)[places * 7 // 8]
