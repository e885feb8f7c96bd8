"""tune() with a prefilter, on a regressor whose noise is many times its size."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.signal import lfilter

from pyrls_c import ARX, RLS, tune

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

ROWS = 2000
QUICK = {"grid": [0.1, 0.9, 0.98, 0.998, 1], "workers": 1}


def simulated():
    """A slope of 2 and an offset that wanders. The noise is that of a second difference."""
    rng, time = np.random.default_rng(0), np.arange(ROWS)
    x = np.sin(time / 80) + 0.5 * np.sin(time / 23)
    y = 2 * x + 0.01 * rng.normal(size=ROWS).cumsum() + 0.3 * rng.normal(size=ROWS)
    return np.column_stack([x + 4 * np.diff(rng.normal(size=ROWS + 2), 2), np.ones(ROWS)]), y


X, Y = simulated()


def slope(best, X=X, y=Y, **rows):
    return best.estimator().run(X, y, **rows).theta[-1, ..., 0]


@pytest.mark.parametrize(
    "how",
    [
        {"prefilter": 8},
        {"prefilter": 8, "scheme": "nested"},
        {"model": RLS(2, prefilter=0.008, period=0.001, dtype="float32")},
    ],
)
def test_the_goal_is_the_parameters_and_the_bias_stays_out(how):
    best = tune(X, Y, **how, **QUICK)
    assert best.goal == "parameters"
    assert slope(best) == pytest.approx(2, rel=0.05)
    assert "prefilter" not in " ".join(best.notes)


def test_too_short_a_prefilter_is_noted_with_one_that_will_do():
    best = tune(X, Y, prefilter=1, **QUICK)
    assert slope(best) < 1
    (longer,) = re.findall(r"Try prefilter=(\d+)", best.notes[0])
    assert slope(tune(X, Y, prefilter=int(longer), **QUICK)) == pytest.approx(2, rel=0.05)


def test_the_goal_of_prediction_comes_with_a_note():
    best = tune(X, Y, scheme="auto", goal="prediction", prefilter=8, **QUICK)
    assert slope(best) < 1
    assert "can undo the prefilter" in best.notes[0]


@pytest.mark.parametrize("none", [0, None])
def test_a_prefilter_that_is_taken_off_leaves_the_goal_alone(none):
    best = tune(X, Y, model=RLS(2, prefilter=8), prefilter=none, **QUICK)
    assert best.goal == "prediction"
    assert "prefilter" not in " ".join(best.notes)


def test_weights_gaps_dt_two_outputs_and_an_executor():
    is_bad = np.arange(ROWS) // 10 == 70
    y = np.column_stack([Y + 1e6 * is_bad, -1e3 * Y])
    y[300] = np.nan
    rows = {"weight": 4.0 * ~is_bad, "dt": np.full(ROWS, 0.01)}
    with ThreadPoolExecutor(1) as executor:
        best = tune(X, y, prefilter=0.08, **rows, **QUICK | {"workers": executor, "grid": None})
    assert slope(best, X, y, **rows) == pytest.approx([2, -2e3], rel=0.1)


def test_an_arx_model_with_a_noisy_sensor():
    rng = np.random.default_rng(0)
    u = np.repeat(rng.normal(size=ROWS // 20), 20)
    y = lfilter([0, 0.1], [1, -0.9], u) + 0.2 * rng.normal(size=ROWS)
    tuned = tune(u, y, model=ARX(1, 1, prefilter=10), **QUICK).estimator()
    tuned.run(u, y)
    assert tuned.poles == pytest.approx([0.9], abs=0.01)


@pytest.mark.parametrize("bad", [-1, "long", np.ones(2)])
def test_a_bad_prefilter_is_named(bad):
    with pytest.raises((TypeError, ValueError), match="prefilter"):
        tune(X, Y, prefilter=bad)
