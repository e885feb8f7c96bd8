"""Scores an interval against the truth of the simulated situations, and holds it to the targets."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from situations import Situation

from pyrls_c import EstimateWarning

DTYPES = ("float64", "float32")
DEVIATIONS = 1.96  # in the half-width of a 95% interval
# A run is wrong if a parameter is off by more than both of these.
WRONG_HALF_WIDTHS, WRONG_SHARE = 1.5, 0.03


class Run(NamedTuple):
    """How a run ended. The arrays are flat, with an entry for each parameter."""

    theta: np.ndarray
    half_widths: dict[str, np.ndarray]  # by kind of interval
    warned: bool


class Score(NamedTuple):
    """One kind of interval in one situation and precision, over the seeds."""

    situation: Situation
    warned: float
    silently_wrong: float
    coverage: np.ndarray  # by parameter
    width_over_need: np.ndarray  # by parameter


class Target(NamedTuple):
    name: str
    least: float = -np.inf
    most: float = np.inf

    def is_met(self, figure: float) -> bool:
        return bool(self.least <= figure <= self.most)


SILENTLY_WRONG = Target("Silently wrong runs, %", most=3)
FALSE_ALARMS = Target("Sound runs that warn, %", most=2)
LEAST_COVERAGE = Target("Least coverage, %", least=85)
MEAN_COVERAGE = Target("Mean coverage, %", least=92)
WIDTH = Target("Largest width over need", most=1.5)


def run(estimator: Any, *rows: np.ndarray | None, **options: Any) -> Run:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstimateWarning)
        estimator.run(*rows, history=False, **options)
    half_widths = {"margins": np.ravel(estimator.margins)}
    if hasattr(estimator, "standard_errors"):
        half_widths["standard errors"] = DEVIATIONS * np.ravel(estimator.standard_errors)
    warned = any(issubclass(each.category, EstimateWarning) for each in caught)
    return Run(np.ravel(estimator.theta), half_widths, warned)


def score(situation: Situation, runs: Sequence[Run], truth: np.ndarray, kind: str) -> Score:
    """`truth` has a row for each run. A NaN, as an estimate or a half-width, covers nothing."""
    error = np.abs([each.theta for each in runs] - truth)
    half_width = np.array([each.half_widths[kind] for each in runs], float)
    warned = np.array([each.warned for each in runs])
    near = (error <= WRONG_HALF_WIDTHS * half_width) | (error <= WRONG_SHARE * np.abs(truth))
    need = DEVIATIONS * np.sqrt(np.mean(error**2, axis=0))
    return Score(
        situation,
        warned=100 * warned.mean(),
        silently_wrong=100 * np.mean(~near.all(axis=1) & ~warned),
        coverage=100 * np.mean(error <= half_width, axis=0),
        width_over_need=np.median(half_width, axis=0) / need,
    )


def scores(
    situation: Situation, seeds: Iterable[int], dtypes: Iterable[str] = DTYPES
) -> dict[tuple[str, str], Score]:
    """By kind of interval and precision. All precisions meet the same data."""
    trials = [situation.trial(seed) for seed in seeds]
    truth = np.array([np.ravel(trial.truth) for trial in trials])
    found = {}
    for dtype in dtypes:
        runs = [
            run(trial.estimator(dtype=dtype), trial.inputs, trial.y, trial.weight, dt=trial.dt)
            for trial in trials
        ]
        for kind in runs[0].half_widths:
            found[kind, dtype] = score(situation.judged_in(dtype), runs, truth, kind)
    return found


def figures(scored: Sequence[Score]) -> dict[Target, float]:
    """What each target measures. Every situation counts alike, whatever its size."""
    found = {SILENTLY_WRONG: np.mean([each.silently_wrong for each in scored])}
    if sound := [each for each in scored if each.situation.is_sound]:
        found[FALSE_ALARMS] = np.mean([each.warned for each in sound])
        found[LEAST_COVERAGE] = np.min([each.coverage.min() for each in sound])
        found[MEAN_COVERAGE] = np.mean([each.coverage.mean() for each in sound])
        found[WIDTH] = np.max([each.width_over_need.max() for each in sound])
    return found
