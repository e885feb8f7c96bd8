"""The score of goal="parameters": how far a setting's theta can be believed, in the unit of y.

Theta is read at checks, some rows apart. The score is the geometric mean of three sizes, each of
which shows a fault that the others miss:

- The margins, each times the size of its regressor. They show noise, correlated or not.
- The error of theta held from one check to the next. It shows a lag, which margins understate.
- The error of the mean theta. It shows a bias that a fast parameter hides by making up for it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from .._support.arrays import Floats
from .checks import Checks, check_rows, held_squares, information
from .families import Rates
from .log import Log

_DEVIATIONS_IN_A_MARGIN = 2


def parameter_scores(
    log: Log,
    candidates: list[Rates],
    edges: Sequence[int],
    spacing: int,
    power: Floats,
    threads: int = 1,
    advance: Callable[[int], object] = lambda updates: None,
) -> Floats:
    """In the shape of rms_errors(). `power` is from settled_power()."""
    rows = check_rows(edges, spacing)
    theta, margins = _honest_checks(log, candidates, rows, threads, advance)
    # A check counts by what could be known by then. Else the guesses at a parameter that the log
    # excites late would decide.
    known = information(log, rows)
    # Stretch k ends at check k. The first is the start-up, which only warms a model's filters.
    before = np.maximum(np.arange(len(known)) - 1, 0)
    ends = 1 + np.searchsorted(rows[1:], edges[1:])
    parts = [slice(*pair) for pair in itertools.pairwise(ends)]
    scores = np.full((len(candidates), len(parts)), math.nan)
    with np.errstate(all="ignore"):
        mean = theta.copy()
        for part in parts:
            mean[:, part] = _mean(theta[:, part], known[part])[:, None]
        held, weights = held_squares(log, rows, theta[:, before])
        steady, _ = held_squares(log, rows, mean)
        for k, part in enumerate(parts):
            if not weights[part].any():
                continue
            shares = known[before][part]
            squares = [_mean(sums[:, part], shares) for sums in (held, steady)]
            squares = [each / np.average(weights[part], weights=shares) for each in squares]
            if power.any():
                effects = power * _mean(margins[:, part] ** 2, known[part])
                squares.append(_geometric_mean(effects[..., power > 0], axis=2))
            score = np.sqrt(_geometric_mean(np.hstack(squares), axis=1))
            scores[:, k] = np.where(np.isnan(score), math.inf, score)
    return scores


def _honest_checks(
    log: Log,
    candidates: list[Rates],
    rows: Sequence[int],
    threads: int,
    advance: Callable[[int], object],
) -> Checks:
    """The paper's maps can freeze a parameter, whose margin is then the narrowest of all. So they
    take the margins of "nested" with the same factors, widened by their distance from its theta.
    """
    checks = Checks.of(log, candidates, rows, threads, advance)
    settings = log.model._core.settings
    if own := [k for k, rates in enumerate(candidates) if settings.changed(**rates).has_paper_map]:
        twins = [candidates[k] | {"scheme": "nested"} for k in own]
        theta, margins = Checks.of(log, twins, rows, threads, advance)
        checks.margins[own] = np.hypot(
            margins, _DEVIATIONS_IN_A_MARGIN * (checks.theta[own] - theta)
        )
    return checks


def _mean(values: Floats, weights: Floats) -> Floats:
    """Over the checks. It passes over NaN, the margin of an estimate with no samples to spare."""
    weights = weights.reshape(-1, *[1] * (values.ndim - 2))
    mean: Floats = np.nansum(weights * values, 1) / np.sum(weights * ~np.isnan(values), 1)
    return mean


def _geometric_mean(values: Floats, axis: int) -> Floats:
    mean: Floats = np.exp(np.log(values).mean(axis))
    return mean
