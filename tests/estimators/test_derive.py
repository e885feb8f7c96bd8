"""derive(): functions of theta, with their margins."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from derived_situations import SITUATIONS, misses
from simulated import regression

from pyrls_c import ARX, OE, RLS, Bank, SelfTuningRLS

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
X, Y = regression(3, rows=300)
ESTIMATORS = {
    "nested": lambda: RLS(3, memory=[50, math.inf, 20]),
    "float32": lambda: RLS(3, memory=[50, 200, 20], dtype="float32", robust=True),
    "paper": lambda: RLS(3, [0.99, 0.9, 0.95]),
    "drift": lambda: RLS(3, drift=[1e-3, 0, 1e-5]),
    "self-tuning": lambda: SelfTuningRLS(3),
    "ARX": lambda: ARX(1, [1, 1, 1], memory=100),
    "OE": lambda: OE([1, 1, 1], 1),
}


def ratio(theta):
    return theta[0] / theta[1]


@pytest.mark.parametrize("name", SITUATIONS)
def test_margins_cover_the_truth_and_are_not_idle(name):
    found = misses(name, range(25))
    assert (found <= 1).mean() >= 0.88
    assert np.median(found) > 0.05


@pytest.mark.parametrize("name", ESTIMATORS)
def test_theta_itself_has_its_own_margins(name):
    estimator = ESTIMATORS[name]()
    track = estimator.run(X, Y, uncertainty=True)
    for source in (estimator, track):
        values, margins = source.derive(lambda theta: theta)
        np.testing.assert_array_equal(values, source.theta)
        np.testing.assert_allclose(margins, source.margins, rtol=1e-5)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_row_of_a_track_has_what_the_estimator_had_there(name):
    y = np.where(np.arange(300) % 37 == 5, np.nan, Y)
    weight, dt = 1 + np.arange(300) % 3, 1.0 + np.arange(300) % 2
    whole, part = ESTIMATORS[name](), ESTIMATORS[name]()
    whole.run(X[:50], y[:50], weight[:50], dt=dt[:50])
    track = whole.run(X[50:], y[50:], weight[50:], dt=dt[50:], uncertainty=True)
    part.run(X[:200], y[:200], weight[:200], dt=dt[:200])
    assert [each[149] for each in track.derive(ratio)] == pytest.approx(part.derive(ratio), 1e-5)


def test_the_margin_is_that_of_the_whole_covariance():
    x = np.column_stack([1e4 + X[:, 0], np.ones(300)])
    line = RLS(2, memory=math.inf)
    line.run(x[:7], Y[:7])  # too few rows for the margins to widen
    along = np.array([1e4, 1])
    variance = along @ np.linalg.inv(x[:7].T @ x[:7]) @ along * line.noise_variance
    _, margin = line.derive(lambda theta: along @ theta)
    assert margin == pytest.approx(1.96 * math.sqrt(variance), rel=1e-3)
    assert margin < line.margins[1] / 1000


def test_a_function_with_no_slope_still_has_a_margin():
    estimator = RLS(3, memory=100)
    estimator.run(X, Y)
    centre = estimator.theta[0]
    value, margin = estimator.derive(lambda theta: (theta[0] - centre) ** 2)
    assert value == 0
    assert 0.2 < margin / estimator.margins[0] ** 2 <= 1


@pytest.mark.parametrize(
    "function",
    [
        lambda theta: theta[0] / np.linalg.norm(theta),  # on many at once, wrong in silence
        lambda theta: math.log(abs(theta[0])),
        lambda theta: max(theta),
        lambda theta: theta @ [1, 2, 3],
        lambda theta: [theta[0], 1.0],
    ],
)
def test_a_function_sees_one_theta_however_it_is_written(function):
    track = RLS(3, memory=100).run(X, Y, uncertainty=True)
    np.testing.assert_allclose(track.derive(function)[0], list(map(function, track.theta)), 1e-12)


def test_a_track_needs_neither_its_input_nor_its_estimator():
    class Local(RLS):
        pass

    x, estimator = X.copy(), Local(3, memory=100)
    track = estimator.run(x, Y, uncertainty=True)
    expected = track.derive(ratio)
    x[:] = 0
    estimator.reset()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(track)).derive(ratio), expected)


def test_a_banks_tracks_are_as_if_alone():
    members = [RLS(3, memory=50), RLS(3, drift=1e-3)]
    tracks = Bank(members).run_each(X, [Y, -Y], uncertainty=True)
    alone = members[1].run(X, -Y, uncertainty=True)
    np.testing.assert_array_equal(tracks[1].derive(ratio), alone.derive(ratio))


def test_a_smoothed_track_ends_with_the_filters_answer_and_is_surer_before():
    long_x, long_y = regression(20, rows=1500)  # in several stretches
    estimator = RLS(20, memory=200)
    smoothed = estimator.smooth(long_x, long_y).derive(ratio)
    filtered = estimator.run(long_x, long_y, uncertainty=True).derive(ratio)
    assert smoothed[0][-1] == pytest.approx(filtered[0][-1])
    assert smoothed[1][-1] == pytest.approx(filtered[1][-1], rel=0.3)
    assert np.median(smoothed[1][100:1000] / filtered[1][100:1000]) < 0.9


def test_results_have_the_labels_of_the_input():
    frame = pd.DataFrame(X, index=np.arange(300) / 2)
    values, margins = RLS(3).run(frame, Y, uncertainty=True).derive(ratio)
    assert values.index.equals(frame.index)
    assert margins.index.equals(frame.index)
    from_polars, _ = RLS(3).run(pl.DataFrame(X), Y, uncertainty=True).derive(ratio)
    np.testing.assert_array_equal(from_polars.to_numpy(), values)


@pytest.mark.parametrize(
    "function", [lambda t: np.log(-(t[0] ** 2)), lambda t: math.log(-(t[0] ** 2))]
)
def test_a_value_that_is_never_finite_is_an_error(function):
    estimator = RLS(3)
    track = estimator.run(X, Y, uncertainty=True)
    for source in (estimator, track):
        with pytest.raises(ValueError, match=r"not finite at theta=\["):
            source.derive(function)


def test_rows_before_the_first_sample_have_nan():
    track = RLS(3).run(X, np.where(np.arange(300) < 5, np.nan, Y), uncertainty=True)
    values, margins = track.derive(lambda theta: 1 / theta[0])
    assert np.isnan([values[:5], margins[:5]]).all()
    assert np.isfinite([values[20:], margins[20:]]).all()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: RLS(3).derive(ratio), ValueError, "has learned nothing yet"),
        (lambda: RLS(3).derive("gain"), TypeError, "for a model with lags"),
        (lambda: RLS(3).derive(lambda theta: "a"), TypeError, "must hold real numbers"),
        (lambda: RLS(3).derive(lambda theta: theta @ [1, 2]), ValueError, "mismatch"),
        (lambda: RLS(3).run(X, Y).derive(ratio), ValueError, "uncertainty=True"),
    ],
)
def test_misuse_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
