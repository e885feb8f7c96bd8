"""Reading candidates' estimates every so many rows, and predicting with estimates held still."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._estimators.rows import Samples
from .._estimators.settings import wide_covariance
from .._estimators.workers import mapper
from .._support.arrays import Floats
from .errors import bank_of, until_overflow
from .families import Rates
from .log import Log, SignalLog

_ROWS_IN_A_PIECE = 4096  # Ctrl-C is answered between pieces


def check_rows(edges: Sequence[int], spacing: int) -> list[int]:
    """The edges, and from the second on, rows about that far apart between them."""
    rows = list(edges[:2])
    for start, stop in itertools.pairwise(edges[1:]):
        count = max(round((stop - start) / spacing), stop > start)
        rows += np.linspace(start, stop, count + 1).astype(int).tolist()[1:]
    return rows


class Checks(NamedTuple):
    """Each is (candidates, checks, outputs, parameters), and NaN after an overflow."""

    theta: Floats
    margins: Floats

    @classmethod
    def of(
        cls,
        log: Log,
        candidates: list[Rates],
        rows: Sequence[int],
        threads: int = 1,
        advance: Callable[[int], object] = lambda updates: None,
    ) -> Checks:
        """The candidates start at the first of the rows, and are read before each later one."""
        shape = len(candidates), len(rows) - 1, log.model.n_outputs, log.model.n_params
        theta, margins = np.full((2, *shape), math.nan)

        def read_alone(member: int) -> None:
            core = log.model._core.settings.changed(**candidates[member]).fresh_core()
            with until_overflow():
                for k, samples in enumerate(stretches):
                    core.run(1, *samples, np.empty_like(samples[1]))
                    theta[member, k] = core.get("theta")
                    margins[member, k] = np.sqrt(core.squared_margins())

        stretches = _stretches(log, rows)
        if isinstance(log, SignalLog):
            with mapper(threads) as each:
                for _ in each(read_alone, range(len(candidates))):
                    advance(rows[-1] - rows[0])
        else:
            bank = bank_of(log, candidates)
            for k, (X, y, weight, dt) in enumerate(stretches):
                bank.run(X, y, weight, dt=dt, workers=threads)
                theta[:, k] = bank.theta.reshape(theta[:, k].shape)
                margins[:, k] = bank.margins.reshape(theta[:, k].shape)
                advance(len(bank) * len(y))
        return cls(theta, margins)


def information(log: Log, rows: Sequence[int]) -> Floats:
    """By each check, the share of its final information that the least known parameter has."""
    core = log.model._core.settings.fresh_core()
    known = np.ones((len(rows) - 1, core.n))
    with until_overflow():
        for k, samples in enumerate(_stretches(log, rows)):
            core.run(1, *samples, np.empty_like(samples[1]))
            known[k] /= wide_covariance(core).diagonal()
    shares: Floats = (known / known.max(axis=0)).min(axis=1)
    return shares


def settled_power(log: Log, stop: int) -> Floats:
    """Each regressor's mean square up to that row, or 0 if those rows do not settle its parameter.

    The margin of such a parameter is only the prior's.
    """
    core = log.model._core.settings.fresh_core()
    with until_overflow():
        for samples in _stretches(log, [*range(0, stop, _ROWS_IN_A_PIECE), stop]):
            core.run(1, *samples, np.empty_like(samples[1]))
    return np.where(core.informed(), log.power(stop), 0.0)


def held_squares(log: Log, rows: Sequence[int], theta: Floats) -> tuple[Floats, Floats]:
    """Predicts each stretch between those rows with its own theta, in the shape of a check's.

    Returns the weighted sums of squared errors, by candidate, stretch and output, and the weight
    of each stretch. The rows are prefiltered, since a biased theta predicts raw ones best.
    """
    stretches = [log.learned(slice(*pair)) for pair in itertools.pairwise(rows)]
    weights = [np.ones(len(y)) if w is None else w.astype(float) for _, y, w, _ in stretches]
    sums = np.full(theta.shape[:-1], math.inf)
    if isinstance(log, SignalLog):
        # A twin that never learns predicts through filters of its own.
        for own_theta, own_sums in zip(theta, sums, strict=True):
            twin = log.model._core.settings.fresh_core()
            with until_overflow():
                for k, (u, y, _, _) in enumerate(stretches):
                    twin.set("theta", own_theta[k, 0])
                    twin.run(1, u, y, np.zeros_like(y), None, error := np.empty_like(y))
                    own_sums[k] = np.nansum(weights[k] * np.square(error, dtype=float))
        weights = [w[~np.isnan(y)] for w, (_, y, _, _) in zip(weights, stretches, strict=True)]
    else:
        n = log.model.n_params
        for k, (X, y, _, _) in enumerate(stretches):
            # With [X y] = Q R, the errors have the length of R [theta; -1], which has few rows.
            R = np.linalg.qr(np.column_stack([X, y]) * np.sqrt(weights[k])[:, None], mode="r")
            errors = np.einsum("cop,rp->cor", theta[:, k], R[:, :n]) - R[:, n:].T
            sums[:, k] = np.square(errors).sum(axis=-1)
    sums[np.isnan(theta).any(axis=-1)] = math.inf
    return sums, np.array([each.sum() for each in weights])


def _stretches(log: Log, rows: Sequence[int]) -> list[Samples]:
    return [log.samples(slice(*pair)) for pair in itertools.pairwise(rows)]
