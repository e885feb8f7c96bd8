"""tune() takes what run() takes, and every kind of model."""

import pickle
import warnings

import numpy as np
import pytest
from tuning_logs import rms, smooth_noise, wandering

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, Bank, SampleError, tune

X, Y = wandering([0, 0, 0.05], rows=800)


def auto(X, y, **arguments):
    return tune(X, y, scheme="auto", **arguments)


def test_labels_are_matched_and_remembered():
    pd = pytest.importorskip("pandas")
    frame, y = pd.DataFrame(X, columns=["a", "b", "c"]), pd.Series(Y)
    with pytest.warns(UserWarning, match="rows were moved"):
        best = auto(frame, y.sample(frac=1, random_state=0))
    assert best.score == auto(X, Y).score
    turned = best.estimator().run(frame[["c", "a", "b"]], y)
    assert turned.rms_error == best.estimator().run(X, Y).rms_error


def test_masked_values_are_missing():
    masked = np.ma.masked_array(np.insert(Y, 300, 1e9), np.arange(801) == 300)
    assert auto(np.insert(X, 300, 1, axis=0), masked).score == auto(X, Y).score


def test_dt_may_be_the_differences_of_times():
    pd = pytest.importorskip("pandas")
    periods = np.random.default_rng(0).integers(1, 8, len(Y)) / 4
    periods[0] = 1
    times = pd.Series(pd.to_datetime(periods.cumsum() * 60, unit="s"))
    timed = auto(X, Y, dt=times.diff(), period=pd.Timedelta(minutes=1))
    counted = auto(X, Y, dt=periods)
    assert timed.score == counted.score
    assert timed.memory == pytest.approx(60 * counted.memory)


@pytest.mark.parametrize("horizon", [1, 5])
def test_poor_candidates_raise_no_warning(horizon):
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(-10, 1, 3000), np.ones(3000)])
    y = rows @ [0.07, 3.7] + rng.normal(0, 1e-3, 3000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tune(rows * 1e-4, y * 1e-4, horizon=horizon, grid=[0.9, 0.999])


def test_an_unknown_option_is_refused_by_name():
    with pytest.raises(TypeError, match="robst"):
        auto(X, Y).estimator(robst=True)


def swaying_plant(rows=3000):
    """A first-order plant whose gain sways, read by a noisy sensor."""
    rng = np.random.default_rng(0)
    u = smooth_noise(rng, rows, 0.3)
    gain = 1 + 0.5 * np.sin(np.arange(rows) / 80)
    state = np.zeros(rows)
    for t in range(1, rows):
        state[t] = 0.8 * state[t - 1] + gain[t] * u[t - 1]
    return u, state + 0.2 * rng.normal(size=rows), gain


@pytest.mark.parametrize("scheme", ["auto", "nested"])
@pytest.mark.parametrize(
    "model", [ARMAX(1, 1, 1), OE(1, 1), BJ(1, 1, 1, 1)], ids=["ARMAX", "OE", "BJ"]
)
def test_a_noise_model_is_tuned_whole(model, scheme):
    u, y, gain = swaying_plant()
    y[[700, 701, 2500]] = np.nan
    names = model.run(u[:0], y[:0]).names
    moving = names.index("u(t-1)")
    groups = None if scheme == "auto" else [name == "u(t-1)" for name in names]
    best = tune(u, y, groups, scheme, model=model)
    track = best.estimator().run(u, y)
    assert best.names == names
    assert best.score**2 == pytest.approx(np.nanmean(track.error[2250:] ** 2))
    assert best.memory[moving] < 20 < np.delete(best.memory, moving).min()
    assert rms((track.theta[:, moving] - gain)[300:]) < 0.1


def test_a_horizon_keeps_an_output_error_model_from_following_its_noise():
    rng = np.random.default_rng(0)
    u, state = smooth_noise(rng, 3000, 0.3), np.zeros(3000)
    for t in range(1, 3000):
        state[t] = 0.8 * state[t - 1] + u[t - 1]
    y = state + 0.5 * smooth_noise(rng, 3000, 0.9)
    chasing, steady = (auto(u, y, model=OE(1, 1, intercept=True), horizon=h) for h in (1, 20))
    assert "horizon=20" in chasing.notes[0]
    assert steady.memory.min() > 50
    assert steady.score == pytest.approx(0.5, rel=0.2)


def test_a_noise_models_infinite_input_is_named():
    u, y, _ = swaying_plant(200)
    u[7] = np.inf
    with pytest.raises(SampleError, match=r"row 7.*see u"):
        auto(u, y, model=OE(1, 1))


@pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
@pytest.mark.parametrize("model", [RLS(3), ARX(0, [1, 1, 1], 0)])
def test_the_tuned_estimator_keeps_the_names(model):
    names = ("mass", "drag", "offset")
    tuned = auto(X, Y, model=model, names=names).estimator()
    for each in (tuned, pickle.loads(pickle.dumps(tuned)), tuned.from_dict(tuned.to_dict())):
        assert each.run(X, Y).names == each.run(X[:5], Y[:5]).names == names
        assert each.smooth(X.tolist(), Y).names == auto(X, Y, model=each).names == names


def test_the_names_reach_a_bank_and_give_way_to_a_frames_or_to_another_structure():
    pd = pytest.importorskip("pandas")
    best = auto(X, Y, names=["mass", "drag", "offset"])
    tracks = Bank([best.estimator(), RLS(3)]).run_each(X, [Y, Y])
    assert [track.names[0] for track in tracks] == ["mass", "theta0"]
    assert best.estimator().run(pd.DataFrame(X, columns=[*"abc"]), Y).names == ("a", "b", "c")
    lagged = auto(X[:, 0], Y, model=ARX(1, 1), names=["pole", "gain"])
    assert lagged.estimator(na=0, nb=2).run(X[:9, 0], Y[:9]).names == ("u(t-1)", "u(t-2)")
    assert "columns" not in auto(X, Y).estimator().to_dict()


@pytest.mark.parametrize(
    ("model", "prior"),
    [
        (RLS(3), "diffuse"),
        (RLS(3, initial_covariance=1e4), 1e4),
        (RLS(3, memory=50, initial_covariance=1e4), 1e4),
        (ARX(0, [1, 1, 1], 0, initial_covariance=1e4), 1e4),
        (OE([1, 1, 1], 1, 0, initial_covariance=1e4), 1e4),
    ],
)
def test_auto_replaces_only_a_prior_that_was_not_given(model, prior):
    model = pickle.loads(pickle.dumps(model))
    model.retune(0.9)
    assert auto(X, Y, model=model).estimator().settings["initial_covariance"] == prior
