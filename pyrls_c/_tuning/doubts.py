"""Noticing a choice that did not last, a parameter that depends on it, or too short a prefilter."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.diagnosis import EstimateWarning
from .._estimators.fixed_rates import FixedRates
from .._estimators.rows import Rows
from .._support.arrays import listing
from .checks import Checks, check_rows, settled_power
from .families import Rates
from .ladder import factor_at, level
from .result import gain_over
from .scoring import Finding, Scorer

_LEAST_LOSS = 0.005  # a smaller one is printed as a gain of 0%
_LEVELS_AWAY = (-4.0, -2.0, 2.0, 4.0, 16.0)  # the last reaches no forgetting from anywhere
_NEARLY_AS_GOOD = 1.15  # times the lowest parameter score
_MOST_NAMES = 6


def loss_note(chosen: Finding, single: Finding, scorer: Scorer) -> str | None:
    """What to tell the user, if one factor beat the choice on the held-back rows."""
    gain = gain_over(single.candidate, chosen.candidate)
    if not gain < -_LEAST_LOSS or chosen.candidate.score < scorer.log.rounding(scorer.edges.stop):
        return None
    return (
        f"The held-back gain is negative: on the last rows, this setting scored {-gain:.0%} worse "
        "than the best single factor. The log may be too short to choose from, or change near its "
        "end. Tune on a longer log, or with holdout=0 so that the last rows help to choose."
    )


def prefilter_note(model: FixedRates, rows: Rows, names: Sequence[str]) -> str | None:
    """What to tell the user, if the model, which forgets nothing, asks for a longer prefilter.

    The choice cannot be asked: a fast constant can take over all the signal, and hide the bias.
    """
    check: Any = model._rebuilt()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimateWarning)
        check.run(rows.x, rows.y, rows.weight, dt=rows.dt, history=False)
    advice = [text for text in check._findings(names) if "prefilter=" in text]
    return f"Without forgetting, {advice[0]}, and tune again." if advice else None


def disagreement_note(
    chosen: Finding, found: Sequence[Finding], scorer: Scorer, names: Sequence[str]
) -> str | None:
    """What to tell the user, if a rival puts a parameter out of reach of the choice's margins.

    Whatever the goal, a rival must be about as good as any at estimating parameters. It disagrees
    if the two intervals do not meet at most of the checks.
    """
    log, stop = scorer.log, scorer.edges.stop
    advice = "Tune with goal='parameters'. If this stays, the" if scorer.power is None else "The"
    power = settled_power(log, stop) if scorer.power is None else scorer.power
    part = scorer.edges.excerpt(log.model.n_params, 1, chosen.blocks)
    scorer = replace(scorer, edges=part, horizon=1, power=power)
    settings = [chosen.rates(), *_neighbours(chosen), *(each.rates() for each in found)]
    scores = np.array(scorer(settings))
    good = [0, *1 + np.flatnonzero(scores[1:] < _NEARLY_AS_GOOD * scores.min())]
    rows = check_rows([part.first, part.start, part.stop], scorer.spacing)
    theta, margins = Checks.of(log, [settings[k] for k in good], rows)
    with np.errstate(all="ignore"):
        reach = margins + margins[0] + log.rounding(stop) / np.sqrt(power)
        gaps = np.nan_to_num(np.abs(theta - theta[0]) / reach, posinf=0)
    typical = np.median(gaps, axis=1)
    if not typical.max() > 1:
        return None
    rival, output, k = map(int, np.unravel_index(typical.argmax(), typical.shape))
    check = np.argsort(gaps[rival, :, output, k])[gaps.shape[1] // 2]
    own, other = (
        _interval(theta[each, check, output, k], margins[each, check, output, k])
        for each in (0, rival)
    )
    name = names[k] + (f" of output {output}" if log.model.n_outputs > 1 else "")
    others = [names[j] for j, gap in enumerate(typical.max(axis=(0, 1))) if gap > 1 and j != k]
    likewise = f" The same goes for {listing(others, _MOST_NAMES)}." if others else ""
    return (
        f"Good settings disagree about {name}: {rows[check + 1] / len(log):.0%} of the way through "
        f"the log, this one gives {own}, and another {other}. Do not trust it, whatever its "
        f"margin.{likewise} {advice} model may lack a term, or a regressor may be noisy or late: "
        "mend that, and tune again."
    )


def _neighbours(chosen: Finding) -> list[Rates]:
    """The choice with a longer or a shorter memory, for each group and for all."""
    point = chosen.candidate._point
    points = dict.fromkeys(
        tuple(factor_at(level(f) + step) if moved in (k, None) else f for k, f in enumerate(point))
        for moved, step in itertools.product([None, *range(len(point))], _LEVELS_AWAY)
    )
    return [chosen.rates(each) for each in filter(chosen.family.allows, points)]


def _interval(value: float, margin: float) -> str:
    """With enough digits to tell two intervals apart."""
    digits = 2 + int(np.clip(np.log10(abs(value) / margin), 1, 13)) if value and margin else 4
    return f"{value:.{digits}g} +- {margin:.2g}"
