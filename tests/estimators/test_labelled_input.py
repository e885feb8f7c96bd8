"""Input that carries labels, masks or units is matched or understood, never misread."""

import copy
import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from agreement import assert_same_bits
from simulated import regression

from pyrls_c import ARX, OE, RLS, Bank, SampleError, SelfTuningRLS, forgetting_factor
from pyrls_c.sklearn import RLSRegressor

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyrls_c.EstimateWarning", "ignore:.*rows were moved"
)
X, Y = regression(3, rows=40)
FRAME, SERIES = pd.DataFrame(X, columns=["a", "b", "c"]), pd.Series(Y, name="v")
SWAPPED = FRAME[["c", "a", "b"]]
MAKERS = [
    lambda: RLS(3, 0.9),
    lambda: SelfTuningRLS(3),
    lambda: ARX(1, [1, 1, 1], 0),
    lambda: OE([1, 1, 1], 1, 0),
]


@pytest.mark.parametrize("frames", [lambda frame: frame, pl.from_pandas])
@pytest.mark.parametrize("make", MAKERS)
def test_columns_in_another_order(make, frames):
    plain, labelled = make(), make()
    plain.run(X, Y)
    labelled.run(frames(FRAME), Y)
    labelled = pickle.loads(pickle.dumps(labelled))
    track = labelled.run(frames(SWAPPED), Y)
    assert_same_bits(track.theta.to_numpy(), plain.run(X, Y).theta)
    assert "a" in track.names[0] + track.names[1]
    assert labelled.predict(SWAPPED.iloc[3]) == plain.predict(X[3])
    assert labelled.update(SWAPPED.iloc[3], 1) == plain.update(X[3], 1)


def test_columns_in_predict_smooth_the_bank_and_outputs():
    estimator = RLS(3, 0.9, n_outputs=2)
    outputs = pd.DataFrame({"v": Y, "w": -2 * Y})
    estimator.update(FRAME.iloc[0], outputs.iloc[0])
    assert estimator.predict(SWAPPED).equals(estimator.predict(FRAME))
    assert estimator.smooth(SWAPPED, outputs[["w", "v"]]).theta.equals(
        estimator.smooth(FRAME, outputs).theta
    )
    banks = [Bank([RLS(3, 0.9)]) for _ in range(2)]
    for bank, second in zip(banks, (FRAME, SWAPPED), strict=True):
        bank.run(FRAME, SERIES)
        bank.run(second, SERIES[::-1] if second is SWAPPED else SERIES)
    assert_same_bits(banks[0].theta, banks[1].theta)


@pytest.mark.parametrize("make", MAKERS)
def test_rows_in_another_order(make):
    weight = pd.Series(np.linspace(1, 2, 40))
    track = make().run(FRAME, SERIES[::-1], weight[::-1], dt=weight.sample(frac=1, random_state=0))
    assert track.theta.equals(make().run(FRAME, SERIES, weight, dt=weight).theta)


def test_scikit_learn_matches_rows_too():
    expected = RLSRegressor(0.9).fit(FRAME, SERIES).coef_
    assert_same_bits(RLSRegressor(0.9).fit(FRAME, SERIES[::-1]).coef_, expected)


def test_other_labels_stay_positional():
    plain, labelled = RLS(3, 0.9), RLS(3, 0.9)
    for names, index in (("abc", range(40)), ("cxa", range(50, 10, -1))):
        track = labelled.run(FRAME.set_axis(list(names), axis=1), SERIES.set_axis(index))
        assert_same_bits(track.theta.to_numpy(), plain.run(X, Y).theta)


def test_repeated_labels_in_another_order_are_refused():
    index = np.arange(40) // 2
    with pytest.raises(
        ValueError, match="y has the other arguments' index labels in another order"
    ):
        RLS(3).run(FRAME.set_axis(index), SERIES.set_axis(index[::-1]))
    estimator = RLS(3)
    estimator.run(FRAME.set_axis(list("aab"), axis=1), Y)
    with pytest.raises(ValueError, match=r"X has the columns.*another order"):
        estimator.run(FRAME.set_axis(list("aba"), axis=1), Y)


def test_polars_in_gives_polars_out():
    frame = pl.from_pandas(FRAME).with_columns(b=pl.when(pl.col("a") < 1).then("b"))
    track = RLS(3, 0.9).run(frame, pl.Series("v", Y), uncertainty=True)
    assert track.theta.columns == track.standard_errors.columns == ["a", "b", "c"]
    assert track.error.name == "v"
    assert track.error.is_nan().sum() == frame["b"].null_count() > 0
    assert len(track.plot().axes) == 4
    assert ARX(1, 1).run(frame["a"], pl.Series("v", Y)).theta.columns == ["v(t-1)", "a(t-1)"]


@pytest.mark.parametrize(
    "sample", [([1, pd.NA, 3], 1), ([1, 2, 3], pd.NA), ([1, 2, 3], np.ma.masked)]
)
def test_other_spellings_of_a_missing_value(sample):
    estimator = RLS(3)
    assert np.isnan(estimator.update(*sample))
    assert estimator.health.skipped == 1


def test_scikit_learn_skips_masked_rows():
    masked_x, masked_y = np.ma.array(X.copy()), np.ma.array(Y.copy())
    masked_x.data[5, 1], masked_y.data[9] = 1e6, np.nan
    masked_x[5, 1] = masked_y[9] = np.ma.masked
    model = RLSRegressor().fit(masked_x, masked_y)
    assert_same_bits(
        model.coef_, RLSRegressor().fit(*(np.delete(a, [5, 9], 0) for a in (X, Y))).coef_
    )
    assert np.flatnonzero(np.isnan(model.predict(masked_x))).tolist() == [5]


@pytest.mark.parametrize("period", [None, timedelta(milliseconds=500), 0.5])
def test_timedeltas_count_in_seconds_over_the_period(period):
    seconds = np.cumsum(np.random.default_rng(0).choice([0.25, 0.5, 2], 40))
    stamps = pd.Series(pd.Timestamp("2026-01-01") + pd.to_timedelta(seconds, "s"))
    stated = {} if period is None else {"period": period}
    estimator = RLS(3, memory=[timedelta(minutes=1), np.inf, np.timedelta64(8, "s")], **stated)
    scale = 1 if period is None else 2
    plain, looped = RLS(3, memory=np.array([60, np.inf, 8]) * scale), copy.copy(estimator)
    expected = plain.run(X, Y, dt=np.append(1, np.diff(seconds) * scale)).theta
    assert_same_bits(estimator.run(X, Y, dt=stamps.diff()).theta, expected)
    for x, y, dt in zip(X, Y, stamps.diff(), strict=True):
        looped.update(x, y, dt=dt)
    assert_same_bits(looped.theta, expected[-1])


def test_lengths_of_time_in_forgetting_factor():
    assert forgetting_factor(pd.Timedelta("1min"), period=timedelta(seconds=0.6)) == 0.99
    assert (
        forgetting_factor(half_life=np.timedelta64(2, "h"), period=np.timedelta64(120, "m")) == 0.5
    )
    with pytest.raises(ValueError, match="memory must have a unit of fixed length"):
        forgetting_factor(np.timedelta64(2, "M"))


def test_only_a_leading_nan_in_dt_is_excused():
    dt = pd.Series(np.arange(40.0)).diff()
    assert_same_bits(RLS(3, 0.9).run(X, Y, dt=dt).theta, RLS(3, 0.9).run(X, Y).theta)
    dt[7] = np.nan
    with pytest.raises(SampleError, match="row 7: dt must be finite"):
        RLS(3, 0.9).run(X, Y, dt=dt)


def test_a_list_of_masked_rows_keeps_its_masks():
    masked = np.ma.array(X, mask=np.arange(X.size).reshape(X.shape) == 16)
    rows, gaps = [X[0], *masked[1:]], masked.filled(np.nan)
    assert_same_bits(RLS(3).run(rows, Y).error, RLS(3).run(gaps, Y).error)
    assert_same_bits(RLS(3).update(rows, Y), RLS(3).update(gaps, Y))
    assert np.flatnonzero(np.isnan(RLS(3).predict(rows))).tolist() == [5]
    assert_same_bits(RLSRegressor().fit(rows, Y).coef_, RLSRegressor().fit(masked, Y).coef_)


def test_a_masked_timedelta_is_missing():
    dt = np.ma.array(np.full(40, 1, "m8[s]"), mask=np.arange(40) == 7)
    with pytest.raises(SampleError, match="row 7: dt must be finite"):
        RLS(3).run(X, Y, dt=dt)


@pytest.mark.parametrize("name", ["^a$", "^.*$", "*"])
def test_polars_names_are_not_patterns(name):
    estimator, plain = RLS(3, 0.9), RLS(3, 0.9)
    for order in ([0, 1, 2], [2, 0, 1]):
        frame = pl.DataFrame({[name, "b", "c"][k]: X[:, k] for k in order})
        track = estimator.run(frame, pl.Series(name, Y))
        assert_same_bits(np.column_stack(track.theta.get_columns()), plain.run(X, Y).theta)
    assert track.theta.columns == [name, "b", "c"]
    assert track.error.name == name
