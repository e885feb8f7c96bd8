"""Drift that is added for only a few parameters in each tick."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._maps import Array


def due(owed: Array, R: Array, order: NDArray[np.intp], sweeps: int, dt: float) -> Array:
    """The part of `owed` that a tick adds: the variances that are largest beside what is known of
    their parameter, were the later ones in `order` known and the earlier ones not."""
    pivots = np.linalg.cholesky(R[np.ix_(order, order)]).diagonal() ** 2
    ranked = order[np.argsort(-owed[order] * pivots, kind="stable")]
    chosen = ranked[: int(sweeps * max(dt, 1)) if dt else 0]
    return np.where(np.isin(np.arange(len(owed)), chosen), owed, 0)
