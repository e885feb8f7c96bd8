"""The targets of benchmarks/trust.py, on as many fixed seeds as a few seconds allow."""

from pathlib import Path

import numpy as np
import pytest
from situations import SITUATIONS

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    import trust_scores as trust
    import trust_stretches as stretches

BY_NAME = {each.name: each for each in SITUATIONS}


def assert_met(targets, situations, seeds, dtype):
    scored = [trust.scores(each, range(seeds), [dtype])["margins", dtype] for each in situations]
    figures = trust.figures(scored)
    assert not {each.name: figures[each] for each in targets if not each.is_met(figures[each])}


def test_answers_are_right_within_their_margins_or_warn(dtype):
    targets = trust.SILENTLY_WRONG, trust.FALSE_ALARMS, trust.MEAN_COVERAGE
    assert_met(targets, SITUATIONS, 6, dtype)


# One situation's coverage and width take many seeds to measure, so only these get them here.
@pytest.mark.parametrize(
    "name",
    [
        "white_noise",
        "coloured_noise",
        "coloured_noise_no_forgetting",
        "noise_in_proportion_to_x",
        "slope_ramps",
        "walk_too_fast_for_the_memory",
        "tutorial_battery",
        "short_log",
        "short_log_coloured",
    ],
)
def test_margins_cover_and_are_not_needlessly_wide(name):
    assert_met([trust.LEAST_COVERAGE, trust.WIDTH], [BY_NAME[name]], 100, "float32")


@pytest.mark.usefixtures("measured_data")
def test_margins_match_the_scatter_between_measured_stretches(dtype):
    ratios = [stretches.scatter_ratios(log, dtype) for log in stretches.LOGS.values()]
    median = stretches.median_ratio(ratios, "margins")
    assert stretches.SCATTER.is_met(median), median


def test_scores_of_runs_with_known_errors():
    def ended(theta, margin, warned=False):
        return trust.Run(np.array([theta]), {"margins": np.array([margin])}, warned)

    runs = [
        ended(101, 2),  # covered
        ended(102, 1),  # off by two margins, but by under 3%
        ended(110, 8),  # off by 10%, but by under 1.5 margins
        ended(110, 1, warned=True),
        ended(90, 4),  # silently wrong
    ]
    score = trust.score(BY_NAME["white_noise"], runs, np.full((5, 1), 100), "margins")
    assert (score.warned, score.silently_wrong, *score.coverage) == (20, 20, 20)
    assert score.width_over_need == pytest.approx([2 / (1.96 * np.sqrt(305 / 5))])
    unknown = trust.score(BY_NAME["white_noise"], [ended(0, np.nan)], np.ones((1, 1)), "margins")
    assert (unknown.silently_wrong, *unknown.coverage) == (100, 0)


def test_a_delicate_situation_may_warn_only_in_float32():
    scored = trust.scores(BY_NAME["oe_lags_30_and_5"], range(1))
    assert trust.FALSE_ALARMS in trust.figures([scored["margins", "float64"]])
    assert trust.FALSE_ALARMS not in trust.figures([scored["margins", "float32"]])
