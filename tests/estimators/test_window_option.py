"""The option `window` beside the others, in copies and banks, and on the command line."""

import copy
import json
import pickle
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from agreement import assert_same_bits
from command_line import pyrls
from simulated import line, regression

import pyrls_c
from pyrls_c import ARX, OE, RLS, Bank, SelfTuningRLS, river, sklearn

X, Y = line(400)


def batch(rows):
    return np.linalg.lstsq(X[rows], Y[rows])[0]


def state(est):
    return est.save_state(margins=True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("memory", 50),
        ("forgetting", 0.9),
        ("scheme", "directional"),
        ("drift", 1e-3),
        ("robust", True),
        ("bounds", (0, 1)),
        ("max_covariance", 1),
        ("compensated", True),
        ("noise_memory", 20),
        ("prefilter", 3),
        ("jumps", True),
    ],
)
def test_other_options_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"window .* takes no {name}"):
        RLS(2, window=60, **{name: value})
    with pytest.raises(ValueError, match=f"window .* takes no {name}"):
        setattr(RLS(2, window=60), name, value)


@pytest.mark.parametrize(
    "call",
    [
        *(lambda w=w: RLS(2, window=w) for w in (0, 1, -5, 7.5, np.inf, np.nan, True, [5, 6], "x")),
        lambda: RLS(2, window=timedelta(0)),
        lambda: RLS(2, window=60, period=timedelta(days=1)),
        lambda: setattr(RLS(2, window=9), "window", timedelta(seconds=9)),
        lambda: OE(1, 1, window=9),
        lambda: SelfTuningRLS(2, window=9),
        lambda: RLS(2, window=9).reopen(),
        lambda: RLS(2, window=9).smooth(X, Y),
        lambda: RLS(2, window=9).update(X[:3], Y[:3]),
        lambda: ARX(1, 1, window=9).fit(X[:, 0], Y),
        lambda: pyrls_c.tune(X, Y, window=9),
        lambda: pyrls_c.tune(X, Y, model=RLS(2, window=9)),
        lambda: pyrls_c.identify(X[:, 0], Y, window=9),
        lambda: setattr(RLS(2), "window", 9),
        lambda: setattr(RLS(2, window=9), "window", None),
    ],
)
def test_what_makes_no_sense_names_the_window(call):
    with pytest.raises((ValueError, TypeError), match="window"):
        call()


@pytest.mark.parametrize("window", [30, timedelta(seconds=30)])
def test_a_refusal_changes_nothing(window):
    est, clean = RLS(2, window=window), RLS(2, window=window)
    for row in range(100):
        with pytest.raises(ValueError, match="overflows"):
            est.update([1e160, 1], 1, dt=20)
        with pytest.raises(ValueError, match="row 50"):
            est.run(X[:51], np.append(Y[:50], np.inf))
        est.update(X[row], Y[row]), clean.update(X[row], Y[row])
    assert state(est) == state(clean)


@pytest.mark.parametrize("period", [1, 0.5], ids=["samples", "time"])
def test_copies_that_share_a_ring_stay_apart(period):
    rng = np.random.default_rng(0)
    first = RLS(2, window=20, period=period)
    alive = [(first, [])]
    for _ in range(300):
        est, taken = alive[rng.integers(len(alive))]
        if rng.random() < 0.3:
            alive = [*alive[-3:], (RLS._of(est._core.copy()), list(taken))]
            continue
        rows = rng.integers(len(Y), size=rng.choice([1, 1, 5, 70]))
        est.run(X[rows], Y[rows]) if len(rows) > 1 else est.update(X[rows[0]], Y[rows[0]])
        taken += rows.tolist()
        alone = RLS(**first.settings)
        alone.run(X[taken], Y[taken])
        assert state(est) == state(alone)


def test_times_in_an_index_are_not_passed_over_in_silence():
    days = pd.DataFrame(X, pd.date_range("2031-01-01", periods=len(X), tz="UTC"))
    month = timedelta(days=30)
    with pytest.warns(UserWarning, match=r"dt=X\.index\.diff"):
        RLS(2, window=month).run(days, Y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        timed = RLS(2, window=month).run(days, Y, dt=days.index.diff())
        even = RLS(2, window=month, period=timedelta(days=1)).run(days, Y)
    for track in (timed, even):
        np.testing.assert_allclose(track.theta.iloc[-1], batch(slice(-30, None)))


def test_a_regressor_that_has_died_away_does_not_count_as_informed():
    est = RLS(2, window=60)
    fading = X * np.column_stack([0.8 ** np.maximum(np.arange(len(X)) - 200, 0), X[:, 1]])
    est.run(fading, Y + (fading - X) @ [2, 3])
    assert est.health.informed == (False, True)


def test_its_length_can_change():
    est = RLS(2, window=timedelta(seconds=100))
    est.run(X[:200], Y[:200])
    est.window = timedelta(seconds=40)
    np.testing.assert_allclose(est.theta, batch(slice(160, 200)))
    est.window = 30
    np.testing.assert_allclose(est.theta, batch(slice(170, 200)))
    est.window = 150
    est.run(X[200:300], Y[200:300])
    np.testing.assert_allclose(est.theta, batch(slice(170, 300)))


@pytest.mark.parametrize(
    "given",
    [
        {"window": 50},
        {"window": 5, "period": 0.1},
        {"window": np.timedelta64(50, "s")},
        {"window": timedelta(seconds=5), "period": timedelta(milliseconds=100)},
    ],
)
def test_each_way_to_give_it_is_saved(given):
    est = RLS(2, **given)
    est.run(X, Y)
    np.testing.assert_allclose(est.theta, batch(slice(-50, None)))
    again = RLS.from_dict(json.loads(json.dumps(est.to_dict())))
    for twin in (again, pickle.loads(pickle.dumps(est)), copy.copy(est)):
        assert (twin.window, state(twin)) == (est.window, state(est))
    with pytest.raises(ValueError, match="another size, precision or kind"):
        RLS(2).load_state(state(est))


def test_an_arx_model_and_what_is_derived_from_it():
    u, y = regression(1, rows=200)
    model = ARX(1, 2, delay=0, window=50)
    track = model.run(u, y, uncertainty=True)
    assert_same_bits(track.theta, RLS(3, window=50).run(model.regressors(u, y), y).theta)
    gain, margin = track.derive("gain")
    np.testing.assert_allclose([gain[-1], margin[-1]], model.derive("gain"))


def test_a_bank_gives_each_its_own_bits():
    members = [RLS(2, window=30), RLS(2, window=timedelta(seconds=45)), RLS(2, 0.9)]
    y = np.where(np.arange(len(Y)) % 11, Y, np.nan)
    shared, each = Bank(members), Bank(members)
    rms = shared.run(X, y)
    each.run_each(X[:300], [y[:300]] * 3)
    for row in range(300, 400):
        with pytest.raises(ValueError, match="estimator 2"):
            each.update_each(X[row], [9, 9, np.inf])
        each.update_each(X[row], [y[row]] * 3)
    np.testing.assert_allclose(rms, [est.run(X, y).rms_error for est in members])
    for bank in (shared, each):
        assert_same_bits(bank.theta, [est.theta for est in members])


def test_scikit_learn_and_river():
    model = sklearn.RLSRegressor(window=50).fit(X[:380, :1], Y[:380])
    model.partial_fit(X[380:, :1], Y[380:])
    np.testing.assert_allclose([*model.coef_, model.intercept_], batch(slice(-50, None)))
    stream = river.RLSRegressor(window=50)
    for row in range(100):
        stream.learn_one({"x": X[row, 0]} | ({"late": row % 3} if row >= 80 else {}), Y[row])
    late = np.arange(50, 100) % 3 * (np.arange(50, 100) >= 80)
    expected = np.linalg.lstsq(np.column_stack([X[50:100], late]), Y[50:100])[0]
    np.testing.assert_allclose([*stream.weights.values(), stream.intercept], expected[[0, 2, 1]])


@pytest.mark.parametrize("period", [None, 1, 0.5])
def test_the_command_line_counts_rows_or_time(tmp_path, monkeypatch, period):
    monkeypatch.chdir(tmp_path)
    time = np.random.default_rng(0).choice([0.25, 0.5, 3], len(Y)).cumsum()
    log = pd.DataFrame({"t": time, "x": X[:, 0], "y": np.where(np.arange(len(Y)) % 5, Y, np.nan)})
    log[:390].to_csv("first.csv", index=False)
    log[390:].to_csv("second.csv", index=False)
    flags = "-y y -x x --intercept --time t --window 40" + f" --period {period}" * bool(period)
    assert not pyrls(f"track first.csv {flags} --save saved.json -o first_out.csv").status
    kept = (time > time[389] - 40 if period else np.arange(400) >= 350) & (np.arange(400) < 390)
    found = pd.read_csv("first_out.csv").iloc[-1][["x", "intercept"]]
    np.testing.assert_allclose(found, batch(kept & log.y.notna()), rtol=1e-6)
    assert not pyrls("track second.csv --settings saved.json -o second_out.csv").status
    assert pd.read_csv("second_out.csv").iloc[0]["x"] == pytest.approx(found["x"], abs=0.01)


@pytest.mark.parametrize(
    "command",
    [
        "track --memory 9",
        "track --smooth",
        "track --oe 1 1",
        "track --self-tuning",
        "tune",
        "identify",
    ],
)
def test_the_command_line_refuses_by_name(tmp_path, command):
    pd.DataFrame({"x": X[:, 0], "y": Y}).to_csv(log := tmp_path / "log.csv", index=False)
    result = pyrls(f"{command} -y y -x x --window 40 -- {log}")
    assert result.status
    assert "takes no" in result.err
    assert "window" in result.err
