"""The jumps in a log, placed by the output's rows or times, in bounded memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._estimators.jumps import sizes_of
from .._estimators.track import Track
from .._logs import printable
from .._support.arrays import Floats

_MOST_LISTED, _MOST_DRAWN = 10, 1000
# A jump is noticed within fewer rows than this, unless most of them are skipped.
_LATEST = 1024


class _Placed(NamedTuple):
    row: int
    """Of the output, from 0."""
    time: float
    """That row again, if the log has no time."""
    sizes: Floats
    """For each parameter of each output."""


class JumpLog:
    def __init__(self, titles: list[str]) -> None:
        """`titles` has a name for each parameter of each output."""
        self.count = 0
        self._titles = titles
        self._placed: list[_Placed] = []
        self._samples = self._written = 0
        self._latest = np.empty((0, 3))  # of rows in the output: the sample, the row and the time

    def add(self, track: Track, rows: NDArray[np.intp], time: Floats | None) -> Floats:
        """Returns the output's columns for those rows: each jump's sizes, where it was noticed."""
        written = self._written + np.arange(len(rows))
        block = np.column_stack([self._samples + rows, written, written if time is None else time])
        known = np.vstack([self._latest, block])
        columns = np.zeros((len(rows), len(self._titles)))
        for jump in track.jumps or ():
            sizes = sizes_of(jump, track.names, track.theta.shape[1:])
            columns[np.searchsorted(rows, jump.noticed)] = sizes
            self.count += 1
            if self.count <= _MOST_DRAWN:
                _, row, when = known[np.searchsorted(known[:, 0], self._samples + jump.row)]
                self._placed.append(_Placed(int(row), when, sizes))
        self._samples, self._written = self._samples + track.n_rows, self._written + len(rows)
        self._latest = known[-_LATEST:]
        return columns

    def marks(self) -> list[tuple[float, Floats]]:
        return [(jump.time, jump.sizes) for jump in self._placed]

    def report(self, time_name: str | None) -> str:
        if not self.count:
            return "No jump was found."
        lines = [f"{self.count} jump{'s' * (self.count > 1)}, by rows of the output from 1:"]
        for row, time, sizes in self._placed[:_MOST_LISTED]:
            when = f", {printable(time_name)} {time:.15g}" if time_name else ""
            changes = (
                f"{printable(title)} by {size:+.4g}"
                for title, size in zip(self._titles, sizes, strict=True)
                if size
            )
            lines.append(f"  row {row + 1}{when}: {', '.join(changes)}")
        more = self.count - _MOST_LISTED
        return "\n".join(lines + [f"  and {more} more, in the output's columns"] * (more > 0))
