"""A picture of a track of any length, in bounded memory."""

from typing import Any

import numpy as np

from .._estimators.track import Track
from .._plots.track import plot_track
from .._support.arrays import Floats

_MOST_ROWS = 40_000
_MOST_NUMBERS = 1 << 20
_PLOTTED = ("theta", "error", "margins", "standard_errors", "prediction_std")


class ThinnedTrack:
    """Keeps every stride-th row, and doubles the stride when they grow too many."""

    def __init__(self, names: list[str]) -> None:
        self._rows = 0
        self._names = tuple(names)
        self._limit = min(_MOST_ROWS, _MOST_NUMBERS // len(names))
        self._stride = 1
        self._kept: dict[str, list[Floats]] = {}

    def add(self, track: Track, time: Floats | None) -> None:
        arrays = {name: getattr(track, name) for name in _PLOTTED}
        arrays["time"] = self._rows + np.arange(track.n_rows) if time is None else time
        wanted = range(-self._rows % self._stride, track.n_rows, self._stride)
        for name, values in arrays.items():
            if values is not None and wanted:
                self._kept.setdefault(name, []).append(values[wanted.start :: self._stride].copy())
        self._rows += track.n_rows
        while self._rows > self._limit * self._stride:
            self._kept = {name: [values[::2].copy()] for name, values in self._joined().items()}
            self._stride *= 2

    def plot(self, time_name: str | None, rms: float) -> Any:
        arrays = self._joined()
        time = arrays.pop("time")
        figure = plot_track(Track(rms, len(time), names=self._names, **arrays), None, time, rms)
        figure.axes[-1].set_xlabel(time_name or "row", parse_math=False)
        return figure

    def _joined(self) -> dict[str, Floats]:
        return {name: np.concatenate(pieces) for name, pieces in self._kept.items()}
