"""A picture of a track of any length, in bounded memory."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._estimators.quantities import Quantities
from .._estimators.track import Track
from .._plots.track import Curves, Marks, plot_track
from .._support.arrays import Floats

_MOST_ROWS = 40_000
_MOST_NUMBERS = 1 << 20
_PLOTTED = ("theta", "error", "margins", "standard_errors", "prediction_std")

_Places = NDArray[np.intp]


class _Thinned:
    """Keeps every stride-th row, and doubles the stride when they grow too many."""

    def __init__(self, limit: int) -> None:
        self.rows, self.stride = 0, 1
        self._limit = limit
        self._kept: dict[str, list[Floats]] = {}

    def add(self, count: int, arrays_at: Callable[[_Places], dict[str, Any]]) -> None:
        while self.rows + count > self._limit * self.stride:
            self._kept = {name: [values[::2].copy()] for name, values in self.joined().items()}
            self.stride *= 2
        wanted = np.arange(-self.rows % self.stride, count, self.stride)
        for name, values in arrays_at(wanted).items() if len(wanted) else ():
            self._kept.setdefault(name, []).append(values)
        self.rows += count

    def joined(self) -> dict[str, Any]:
        return {name: np.concatenate(pieces) for name, pieces in self._kept.items()}


class ThinnedTrack:
    def __init__(self, names: list[str], quantities: Quantities) -> None:
        self._names, self._quantities = tuple(names), quantities
        self._track = _Thinned(min(_MOST_ROWS, _MOST_NUMBERS // len(names)))
        self._derived = _Thinned(quantities.most_points(len(names)))

    def add(self, track: Track, rows: _Places, time: Floats | None) -> None:
        """Those rows of the track, with their times."""
        times = self._track.rows + np.arange(len(rows)) if time is None else time
        arrays = {name: each for name in _PLOTTED if (each := getattr(track, name)) is not None}

        def own(places: _Places) -> dict[str, Any]:
            return {"time": times[places]} | {name: arrays[name][rows[places]] for name in arrays}

        def derived(places: _Places) -> dict[str, Any]:
            found = track._derived(self._quantities.function, rows[places])
            return dict(zip(("values", "margins"), found, strict=True))

        self._track.add(len(rows), own)
        if self._quantities.names:
            self._derived.add(len(rows), derived)

    def plot(self, time_name: str | None, rms: float, with_parameters: bool, marks: Marks) -> Any:
        arrays = self._track.joined()
        time, curves = arrays.pop("time"), None
        if self._quantities.names:
            rows = np.arange(0, len(time), self._derived.stride // self._track.stride)
            curves = Curves(self._quantities.names, rows, **self._derived.joined())
        track = Track(rms, len(time), names=self._names, **arrays)
        figure = plot_track(track, None if with_parameters else [], time, rms, curves, marks)
        figure.axes[-1].set_xlabel(time_name or "row", parse_math=False)
        return figure
