"""The RMS errors of candidates over parts of a log. This is the work that a worker is given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._binding import Refusal
from .._estimators.bank import Bank
from .._estimators.rls import RLS
from .._estimators.rows import Samples
from .._estimators.workers import mapper
from .._support.arrays import Floats
from .families import Rates
from .log import Log, SignalLog

_NUMBERS_IN_A_PIECE = 1 << 17  # of theta's history, which keeps memory flat
_REFRESHES_IN_A_HORIZON = 4


def rms_errors(
    log: Log,
    candidates: list[Rates],
    edges: Sequence[int],
    horizon: int,
    threads: int = 1,
    advance: Callable[[int], object] = lambda updates: None,
) -> Floats:
    """A row for each candidate, started at the first edge, and a column for each later part.

    The part before the second edge is run but not scored. Overflow gives infinity.
    """
    parts = [slice(*pair) for pair in itertools.pairwise(edges)]
    if horizon == 1 and not isinstance(log, SignalLog):
        bank = bank_of(log, candidates)
        columns = []
        for part in parts:
            X, y, weight, dt = log.samples(part)
            columns.append(bank.run(X, y, weight, dt=dt, workers=threads))
            advance(len(bank) * len(y))
        return np.column_stack(columns[1:])
    rows = []
    with mapper(threads) as each:
        for errors in each(partial(_run_alone, log, parts, horizon), candidates):
            rows.append(errors[1:])
            advance(edges[-1] - edges[0])
    return np.array(rows)


def bank_of(log: Log, candidates: list[Rates]) -> Bank:
    settings = log.model.settings
    return Bank(RLS._of(RLS._parse(**settings | rates).fresh_core()) for rates in candidates)


@contextmanager
def until_overflow() -> Iterator[None]:
    """Ends the run of a candidate that overflows. Any other refusal is the log's fault."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield
    except Refusal as refusal:
        if refusal.name != "MFRLS_OVERFLOW":
            raise ValueError(str(refusal)) from None


def _run_alone(log: Log, parts: list[slice], horizon: int, rates: Rates) -> list[float]:
    runner = (_SignalRunner if isinstance(log, SignalLog) else _Runner)(log, horizon, rates)
    errors = [math.inf] * len(parts)
    with until_overflow():
        for k, part in enumerate(parts):
            errors[k] = runner.rms_error(part)
    return errors


class _Runner:
    """One candidate on its bare core, where run() would warn about every poor one."""

    def __init__(self, log: Log, horizon: int, rates: Rates) -> None:
        self._log = log
        self._core = core = log.model._core.settings.changed(**rates).fresh_core()
        self._recent = np.tile(core.get("theta").reshape(core.outputs, -1), (horizon, 1, 1))

    def rms_error(self, part: slice) -> float:
        size = max(1, _NUMBERS_IN_A_PIECE // self._recent[0].size)
        squares = total = 0.0
        for start in range(part.start, part.stop, size):
            samples = self._log.samples(slice(start, min(start + size, part.stop)))
            by_row, counted = self._squares(samples)
            weight = samples[2]
            weights = np.where(counted, 1.0 if weight is None else weight.astype(float), 0.0)
            squares += float((weights * by_row)[weights > 0].sum())
            total += float(weights.sum())
        if not total:
            return math.nan
        return math.inf if math.isnan(squares) else math.sqrt(squares / total)

    def _squares(self, samples: Samples) -> tuple[Floats, Any]:
        """Each row's mean square error, and whether the row counts."""
        X, y = samples[:2]
        error, theta = self._run(samples)
        if theta is not None:
            error = y.reshape(len(y), -1) - np.einsum("top,tp->to", theta, X)
        return np.square(error, dtype=float).reshape(len(y), -1).mean(axis=1), np.full(len(y), True)

    def _run(self, samples: Samples) -> tuple[Floats, Floats | None]:
        """The one-step errors; and past horizon 1, each row's theta of that many rows earlier."""
        error = np.empty_like(samples[1])
        horizon = len(self._recent)
        if horizon == 1:
            self._core.run(1, *samples, error)
            return error, None
        theta = np.empty((horizon + len(error), *self._recent.shape[1:]), error.dtype)
        theta[:horizon] = self._recent
        self._core.run(1, *samples, error, theta=theta[horizon:])
        self._recent = theta[-horizon:]
        return error, theta[:-horizon]


class _SignalRunner(_Runner):
    """The candidate's own filters hold its latest theta. So a twin that never learns is given the
    earlier one, every few rows, and predicts through filters of its own.
    """

    def __init__(self, log: Log, horizon: int, rates: Rates) -> None:
        super().__init__(log, horizon, rates)
        self._twin = log.model._core.settings.fresh_core()
        self._stride = max(1, horizon // _REFRESHES_IN_A_HORIZON)

    def _squares(self, samples: Samples) -> tuple[Floats, Any]:
        u, y = samples[:2]
        error, theta = self._run(samples)
        if theta is not None:
            no_weight = np.zeros_like(y)
            for start in range(0, len(y), self._stride):
                rows = slice(start, start + self._stride)
                self._twin.set("theta", theta[start, 0])
                self._twin.run(1, u[rows], y[rows], no_weight[rows], None, error[rows])
        return np.square(error, dtype=float), ~np.isnan(error)
