"""Gathering the findings, and when run() looks for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..._binding import Core, Refusal
from ..._support.arrays import Floats
from ..._support.warn import warn
from ..rows import Rows
from .gaps import simulates_better
from .glance import is_suspicious
from .jumps import Suspect, jump_finding
from .kept import KeptRows, samples_seen
from .lags import FAR_FROM_WHITE, lag_findings
from .offset import OFFSET, holds_an_offset
from .prefilter import prefilter_findings
from .refit import FEWEST_ROWS
from .regression import Regression, regression_of
from .regressors import regressor_findings
from .state import has_rows_to_spare, state_findings
from .stretch import Stretch
from .unsettled import AT_REST, too_coarse, unsettled

# A second or third log deserves a look of its own; a stream of runs cannot afford one each.
_EAGER_REFITS = 3
# A run of this many rows can always afford a glance for a jump.
_LONG_RUN = 1 << 14


class EstimateWarning(UserWarning):
    """The estimate should not be believed. The message gives the cause and the remedy."""


def findings(core: Core, names: Sequence[str], runs: Warnings | None = None) -> dict[str, str]:
    """The text of each finding, by its kind. run() passes all of them on but a jump."""
    found = _state_and_rows(core, names, runs.rows if runs else None, refit=True)
    if runs:
        found |= jump_finding(core, names, runs.suspect, runs.rows)
    return found


@dataclass
class Warnings:
    """Passes each kind of finding on once, and looks ever less often, so that it costs little."""

    rows: KeptRows
    told: set[str] = field(default_factory=set)
    due: int = 0
    """The count of updates at which to look next."""
    refit_due: int = 0
    """And at which a look also refits the rows, which costs far more."""
    refits: int = 0
    suspect: Suspect = field(default_factory=Suspect)

    def after_run(
        self,
        core: Core,
        rows: Rows,
        errors: Floats | None,
        before: int,
        names: Callable[[], Sequence[str]],
    ) -> None:
        """`before` is the count of samples that the core had seen."""
        updates = core.counts()["updates"]
        refit = updates >= self.refit_due
        if refit or not self.rows.passes_over(samples_seen(core) - before):
            self.rows.add(core, rows, errors, before, refit)
        is_due = updates >= self.due or len(rows) >= _LONG_RUN
        if is_due and errors is not None and not self.rows.are_all(core):
            self.suspect.consider(core, rows, errors, before)
        if updates < self.due:
            return
        is_whole = before == 0 and len(rows) >= FEWEST_ROWS
        for kind, text in _state_and_rows(core, names(), self.rows, refit).items():
            # A log that comes in parts may well begin at rest.
            if kind not in self.told and (kind != AT_REST or is_whole):
                warn(text, EstimateWarning)
                self.told.add(kind)
        if refit:
            self.refits += 1
            wait = updates // 4 if self.refits < _EAGER_REFITS else 3 * updates
            self.refit_due = updates + min(wait, 1_000_000)
        self.due = min(updates + min(updates // 2, 100_000), self.refit_due)


def _state_and_rows(
    core: Core, names: Sequence[str], rows: KeptRows | None, refit: bool
) -> dict[str, str]:
    with np.errstate(all="ignore"):
        found = state_findings(core, names)
        if refit and has_rows_to_spare(core):
            stretch = rows.stretch(core) if rows else None
            lively = rows.before_rest(stretch) if rows and stretch else None
            if not stretch and (stretch := Stretch.of_ring(core)):
                orders = core.settings.orders
                stretch = stretch.with_gaps() if orders and orders.na else stretch
            # Rows that overflow a refit or a replay give no evidence.
            with suppress(np.linalg.LinAlgError, Refusal):
                found |= unsettled(core, stretch, names) | too_coarse(core, stretch)
                found |= _standing_bias(core, stretch, rows, names) if stretch else {}
                if lively:
                    found |= unsettled(core, lively, names)
                    found |= _standing_bias(core, lively, None, names)
    return {kind: text for kind, text in found.items() if text}


def _standing_bias(
    core: Core, stretch: Stretch, rows: KeptRows | None, names: Sequence[str]
) -> dict[str, str]:
    if holds_an_offset(core, stretch):
        return {"intercept": OFFSET}
    is_filtered, orders = bool(core.settings["prefilter"]), core.settings.orders
    if not is_filtered and simulates_better(core, stretch):
        return {"white": FAR_FROM_WHITE}
    if not is_suspicious(core, stretch):
        return {}

    def whole() -> Regression | None:
        return regression_of(core, (rows and rows.stretch(core, whole=True)) or stretch)

    # A slow disturbance takes many rows to show, and a long filter many to judge.
    regression = whole() if is_filtered or (orders and orders.na) else regression_of(core, stretch)
    if not regression or not regression.can_be_refitted:
        return {}
    if is_filtered or orders:
        return (prefilter_findings if is_filtered else lag_findings)(core, regression, names)
    return regressor_findings(core, regression, names, lambda: whole() or regression)
