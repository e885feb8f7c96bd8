"""Running a track's rows again, for the covariances that would be too large to keep."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._binding import Core
from .._support.arrays import Floats
from .labels import Labels
from .rows import Rows, Samples
from .tracking import smooth_rows

_NUMBERS_IN_A_PIECE = 1 << 20

Take = Callable[[slice, Floats], None]
"""Is handed the covariances after each row, a piece at a time and in any order."""


def replay(core: Core, samples: Samples, smoothed: bool, take: Take) -> None:
    """Uses up the core."""
    rows = Rows(*samples, "X")
    if smoothed:
        smooth_rows(core, rows, Labels(), take)
        return
    size = max(1, _NUMBERS_IN_A_PIECE // (core.outputs * core.n**2))
    for at in range(0, len(rows), size):
        piece = slice(at, at + size)
        take(piece, core.follow(rows.equations, *rows.native(piece, core.dtype)))


def own_samples(rows: Rows) -> Samples:
    """Copies, since the user may fill the same arrays again."""
    weight, dt = (each if each is None else np.array(each) for each in (rows.weight, rows.dt))
    return np.array(rows.x), np.array(rows.y), weight, dt
