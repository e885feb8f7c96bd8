"""What an estimator reports about its own condition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Health:
    """Counts since the last reset, and whether the data have settled each parameter."""

    informed: tuple[bool, ...]
    """For each parameter: the data, rather than the prior or a guard, now settle it."""
    updates: int
    """Ticks that were taken."""
    skipped: int
    """Samples that held NaN, or whose lags did."""
    guard_actions: int
    """Ticks in which a guard against wind-up, or the cap on the covariance, acted."""
    outliers: int
    """Samples that the robust weight reduced."""
    projections: int
    """Ticks in which a bound acted, or a step was shortened to keep a filter stable."""
    jumps: int = 0
    """Abrupt changes that the option `jumps` has found, since it was last turned on."""
