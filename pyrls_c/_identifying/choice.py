"""Choosing among the models that a search has tried, by rows that they were not fitted to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np

from .._estimators.fitting.linear import linear_fit
from .._estimators.fitting.outliers import robust_fit
from .._estimators.fitting.predictor import simulation_errors
from .._estimators.fitting.problem import Limits, Signals
from .._estimators.orders import Orders
from .._support.arrays import Floats
from .._tuning.evidence import clearly_beats
from .delays import DelayScan
from .feedback import reacting
from .result import Row
from .search import best_of, best_of_each_kind, with_delay
from .space import HIGHEST_ORDER, KINDS, Space
from .trials import Trial, Trials

_FOLDS, _BLOCKS = 4, 20
_SAME_GAIN = 0.01
_AS_UNSURE = 0.8  # times a standard error
_LARGE_GAIN = 0.1  # in the RMS error


@np.errstate(all="ignore")
def choose(
    spaces: Sequence[Space], signals: Signals, advance: Callable[[int], object]
) -> tuple[Row, Floats, list[Row]]:
    """The model to use, a theta near its best, and each kind's best."""
    # Under feedback, y(t) would seem to follow the u(t) that was computed from it.
    delays = tuple(
        allowed[1:] if reacts and 0 in allowed and 1 in allowed else allowed
        for allowed, reacts in zip(spaces[0].delays, reacting(signals), strict=True)
    )
    spaces = [replace(space, delays=delays) for space in spaces]
    whole, space_of = Trials(signals, advance), {space.kind: space for space in spaces}
    bests = best_of_each_kind(spaces, whole)
    if not (leader := best_of(bests)):
        raise whole.shortage or ValueError("no model gives finite errors: rescale u and y")
    # A faint first lag hardly shows in the errors' size, so the delay is the closest fit's.
    delay = leader.orders.delay
    for best in bests:
        with_delay(space_of[best.kind], whole, best, delay)
    tried = [each for each in whole.done.values() if each and each.orders.delay == delay]
    alike = (best_of(group) for _, group in groupby(sorted(tried, key=_rank), _rank))
    judge = Judge(whole)
    finalists = [each for each in alike if each and each.size <= max(best.size for best in bests)]
    faithful = _with_the_gain_of(leader, finalists, whole) if delay else finalists
    chosen = judge.simplest(faithful or finalists)
    if len(space_of[chosen.kind].intercepts) > 1:
        chosen = _without_needless_intercept(chosen, whole)
    by_kind = ([each for each in finalists if each.kind == kind] for kind in KINDS)
    table = [
        chosen if own[0].kind == chosen.kind else judge.simplest(own) for own in by_kind if own
    ]
    return judge.row(chosen), whole.raw_theta(chosen), list(map(judge.row, table))


class Judge:
    """It holds back each quarter of the rows in turn, and fits a model to the others.

    A quarter is made of pieces from all over the log, since any one part of that may be a rest,
    or may hold its only step.
    """

    def __init__(self, whole: Trials) -> None:
        signals, self._whole = whole.signals, whole
        counted = np.cumsum(~np.isnan(signals.y[0]))
        pieces = counted * (_FOLDS * _BLOCKS) // (counted[-1] + 1)
        self._block, self._fold = np.divmod(pieces, _FOLDS)
        self._others = [
            Trials(replace(signals, weight=signals.weight * (self._fold != fold)), whole.advance)
            for fold in range(_FOLDS)
        ]
        self._held_back = cache(self._held_back_squares)

    def simplest(self, ranked: list[Trial]) -> Trial:
        """The best of those with the fewest parameters, among those that none clearly beats."""
        unbeaten = [one for one in ranked if not any(self._beats(each, one) for each in ranked)]
        unbeaten = unbeaten or ranked
        return best_of(each for each in unbeaten if each.size == unbeaten[0].size) or unbeaten[0]

    def row(self, trial: Trial) -> Row:
        errors = map(self._whole.rms, (trial.squares, self._held_back(trial)))
        lags = zip(trial.orders.nb, trial.orders.delay, strict=True)
        delay = tuple(first if count else 0 for count, first in lags)
        return Row(trial.kind, replace(trial.orders, delay=delay), *errors)

    def _held_back_squares(self, trial: Trial) -> Floats:
        squares = np.empty_like(trial.squares)
        for fold, others in enumerate(self._others):
            # Where too few rows are left to refit it, its own errors must do.
            refitted = others(trial.kind, trial.orders, trial) or trial
            np.copyto(squares, self._whole.squares_of(refitted), where=self._fold == fold)
        return squares

    def _beats(self, one: Trial, other: Trial) -> bool:
        squares = [self._held_back(one), self._held_back(other)]
        both = ~np.isnan(squares[0] + squares[1])
        counts = np.bincount(self._block[both], minlength=1)
        sums = [np.bincount(self._block[both], each[both], 1) for each in squares]
        scores = [float(np.sqrt(each.sum() / counts.sum())) for each in sums]
        blocks = [np.sqrt(each / counts) for each in sums]
        # A gain at a few steps of the input lies in a few blocks, so a large one need not spread.
        is_large = scores[0] < (1 - _LARGE_GAIN) * scores[1] and one.is_better_than(other)
        return is_large or clearly_beats(scores[0], blocks[0], scores[1], blocks[1])


def _with_the_gain_of(leader: Trial, trials: list[Trial], whole: Trials) -> list[Trial]:
    """A model can predict the next sample nearly as well, and yet settle somewhere else."""
    gain = leader.gains(leader.theta[None])
    slack = np.maximum(2 * whole.gain_errors(leader), _SAME_GAIN * np.abs(gain))
    return [each for each in trials if not (abs(each.gains(each.theta[None]) - gain) > slack).any()]


def _without_needless_intercept(trial: Trial, whole: Trials) -> Trial:
    """Only if that changes next to nothing. Where an input has a mean, a model without a constant
    takes its gain from y / u, and is sure of it, however little the rows can show of an offset."""
    plain = whole(trial.kind, replace(trial.orders, intercept=False), trial)
    if not plain or not plain.is_better_than(trial):
        return trial
    if (whole.gain_errors(plain) < _AS_UNSURE * whole.gain_errors(trial)).any():
        return trial
    # A slow filter of the noise can hold an offset too, but a simulation then misses it.
    with_it, without = (
        simulation_errors(each.orders, whole.signals, whole.raw_theta(each))
        for each in (trial, plain)
    )
    return plain if np.nansum(without**2) < 2 * np.nansum(with_it**2) else trial


@np.errstate(all="ignore")
def cleaned(signals: Signals, space: Space, robust: float | None) -> Signals:
    """Without the outputs that have no weight. If `robust`, a long ARX model weighs the rest."""
    signals = replace(signals, y=np.where(signals.weight > 0, signals.y, np.nan))
    if not robust:
        return signals
    nb = (HIGHEST_ORDER,) * len(space.delays)
    delay = DelayScan(signals, space.delays, HIGHEST_ORDER).best(HIGHEST_ORDER, nb) if nb else ()
    orders = Orders(HIGHEST_ORDER, nb, delay, intercept=True)
    limits = Limits.none(orders.n_params(1))
    return robust_fit(lambda rows, _: linear_fit(orders, rows, limits), orders, signals, robust)[1]


def _rank(trial: Trial) -> tuple[int, int]:
    return trial.size, list(KINDS).index(trial.kind)
