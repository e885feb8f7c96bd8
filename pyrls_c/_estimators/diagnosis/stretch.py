"""The rows that findings are judged on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._binding import RECENT, Core
from ..._support.arrays import Floats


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
