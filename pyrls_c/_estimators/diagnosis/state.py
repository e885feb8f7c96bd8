"""Findings that the estimator's own state shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._binding import SCHEMES, Core
from ..._support.arrays import Floats, listing, native
from ..memory import memory_of
from ..option_values import scheme_for_core
from ..options import OPTIONS
from ..settings import Settings, wide_covariance
from .stretch import Stretch

# Standard errors by which two estimates must differ. Chance gives that once in a million.
_CLEAR = 5.0
# They must also differ by this share, since noise-free data make any difference clear.
_NOTABLE = 0.02
_SPARE_ROWS = 10
# With a shorter memory, float32 stops within two parts in ten thousand of the truth.
_LONG_MEMORY = 4096


def state_findings(core: Core, names: Sequence[str]) -> dict[str, str | None]:
    settings = getattr(core.settings, "shared", core.settings)
    if not has_rows_to_spare(core):
        return {"skipped": _learned_nothing(core, settings)}
    if settings["window"] is not None:  # it has no map, no prior and no steps
        return {}
    checks = (_frozen_by_the_map, _prior_outweighs_data, _steps_too_fine)
    return {
        check.__name__: check(core, settings, names)
        for check in (checks if settings is core.settings else (_prior_outweighs_data,))
    }


def has_rows_to_spare(core: Core) -> bool:
    return core.counts()["updates"] >= core.n + _SPARE_ROWS


def listed(names: Sequence[str], chosen: ArrayLike) -> str:
    return listing([names[k] for k in np.flatnonzero(chosen).tolist()], 4)


def _theta(core: Core, member: str = "theta") -> Floats:
    return core.get(member).astype(float).reshape(core.outputs, core.n)


def _noise_variance(core: Core) -> Floats:
    sums = core.get("noise").astype(float)
    variances: Floats = sums[:-1, None] / sums[-1]
    return variances


def _replay(settings: Settings, x: Floats, y: Floats, scheme: dict[str, object]) -> Core:
    """A fresh float64 core with these factors, after the rows."""
    options = {"factors": settings.forgetting, "diffuse": True} | scheme
    options["prefilter"] = (settings["prefilter"] or 0) / settings["period"]
    core = Core.create(np.dtype(float), {"n": x.shape[1], "outputs": y.shape[1]}, options)
    core.reset(None)
    core.run(1, native(x, float), native(y, float), None, None, np.empty(y.shape))
    return core


def _frozen_by_the_map(core: Core, settings: Settings, names: Sequence[str]) -> str | None:
    """Replays the latest samples under "nested", which keeps only what they really tell."""
    if not settings.has_paper_map or not (latest := Stretch.of_ring(core)):
        return None
    x, y = latest.x.T, latest.y.T
    if len(x) < 2 * core.n + _SPARE_ROWS:
        return None
    honest = _replay(settings, x, y, {"scheme": SCHEMES["nested"]})
    theta, gap = _theta(core), np.abs(_theta(core) - _theta(honest))
    wrong = (gap**2 > _CLEAR**2 * honest.variances()[1]) & (gap > _NOTABLE * np.abs(theta))
    frozen = wrong.any(axis=0) & (settings.forgetting > settings.forgetting.min())
    if not frozen.any():
        return None
    claimed = _replay(settings, x, y, scheme_for_core(settings["scheme"]))
    # The map overrates what it knows by this factor, and so learns that many times too slowly.
    frozen &= honest.covariance().diagonal() > 2.5 * claimed.covariance().diagonal()
    if not frozen.any():
        return None
    return (
        f"the estimate of {listed(names, frozen)} is frozen near its first guess, and its "
        f"standard error is far too small. A slow parameter's regressor is correlated with a "
        f"fast one's, which {settings.scheme_in_words} mistakes for knowledge. "
        f"Use scheme='nested', or give the rates as memory="
    )


def _prior_outweighs_data(core: Core, settings: Settings, names: Sequence[str]) -> str | None:
    """Takes the default prior out of R, and sees whether the data alone say something else."""
    prior, default = settings["initial_covariance"], OPTIONS["initial_covariance"].default
    if np.ndim(prior) != 1 or (prior != default).any() or settings["drift"] is not None:
        return None
    is_tuner = settings is not core.settings
    root = np.sqrt((np.ones(core.n) if is_tuner else core.prior_left()) / prior)
    if not root.any():
        return None
    shares = wide_covariance(core) * root * root[:, None]
    if not _NOTABLE < shares.trace() < np.inf:
        return None
    # Along each direction, the share of the information that is the prior's.
    share, directions = np.linalg.eigh(shares)
    first = 0 if settings["theta"] is None else settings["theta"]
    steady = (_theta(core, "steady_theta" if is_tuner else "theta") - first) * root @ directions
    gap = steady / (1 - share) - (_theta(core) - first) * root @ directions
    clear = gap**2 > _CLEAR**2 * _noise_variance(core) * share / (1 - share)
    told = 1 - share > 1000 * np.finfo(core.dtype).eps
    biased = clear.any(axis=0) & told & (share > _NOTABLE)
    if not biased.any():
        return None
    involved = (directions[:, biased] ** 2).max(axis=1) > 0.01
    return (
        f"the default prior, initial_covariance={default:g}, outweighs the data and holds "
        f"{listed(names, involved)} near the first guess. In these units the regressors are too "
        f"small, or vary too little beside their mean. Use initial_covariance='diffuse'"
    )


def _steps_too_fine(core: Core, settings: Settings, names: Sequence[str]) -> str | None:
    """With a memory of N samples, theta stops moving up to N/2 of its last bits from the truth."""
    if core.dtype != np.float32 or settings["compensated"]:
        return None
    memory = np.minimum(memory_of(settings.forgetting), core.counts()["updates"])
    if memory.max() < _LONG_MEMORY:
        return None
    covariance = wide_covariance(core).diagonal()
    if settings["drift"] is not None:
        memory = np.minimum(memory, covariance / settings["drift"])
    last_bit = np.spacing(np.abs(_theta(core)).astype(np.float32))
    step = np.sqrt(_noise_variance(core) * covariance / memory)
    # Errors as small as rounding itself leave nothing to follow.
    stuck = (memory >= _LONG_MEMORY) & ((step < last_bit) & (step * memory > 16 * last_bit)).any(
        axis=0
    )
    if not stuck.any():
        return None
    return (
        f"float32 is too coarse for {listed(names, stuck)}: with so long a memory most of its "
        f"steps are smaller than its last bit and are lost, so it cannot follow a small change. "
        f"Use compensated=True, or float64"
    )


def _learned_nothing(core: Core, settings: Settings) -> str | None:
    counts, orders = core.counts(), settings.orders
    filling = orders.lags(core.outputs) if orders else 0
    if counts["updates"] >= core.n or counts["skipped"] < filling + _SPARE_ROWS:
        return None
    remedy = (
        "A row is skipped if it or its lags reach a missing value: keep only the rows at which "
        "all signals were measured, or fill the gaps. OE runs on through gaps in y"
        if orders
        else "A row is skipped if it holds NaN: fill the gaps, or drop the column that has them"
    )
    return (
        f"{'next to ' * bool(counts['updates'])}nothing was learned, since {counts['skipped']} "
        f"rows were skipped and {counts['updates']} taken. {remedy}"
    )
