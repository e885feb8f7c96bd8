"""prefilter=. The setting of that name in simulated.py takes it through the general tests too."""

import pickle
import re
from datetime import timedelta

import numpy as np
import pytest
from agreement import assert_follows_reference, assert_same_bits
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from simulated import regression
from situations import SITUATIONS, coloured, lag, steps, white, with_constant

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, Bank, SelfTuningRLS, reference

BY_NAME = {each.name: each for each in SITUATIONS}
DIFFUSE = {"initial_covariance": "diffuse"}
KINDS = [RLS, SelfTuningRLS]

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")


def noisy_line(seed=0, rows=3000):
    """y = 2 x + 3, where noise on x takes a fifth off the slope."""
    rng = np.random.default_rng(seed)
    x = 5 + coloured(rng, 0.98, rows)
    return with_constant(x + 0.5 * white(rng, rows)), 2 * x + 3 + 0.1 * white(rng, rows)


def two_stages(signals, time_constant):
    pole = np.exp(-1 / time_constant)
    return lfilter([(1 - pole) ** 2], np.poly([pole, pole]), signals, axis=0)


def test_it_is_two_stages_on_every_signal_and_the_errors_stay_raw():
    X, y = regression(3, 300, outputs=2)
    options = {"forgetting": 0.98, "n_outputs": 2}
    track = RLS(3, prefilter=4, **options).run(X, y)
    expected = RLS(3, **options).run(two_stages(X, 4), two_stages(y, 4))
    assert_allclose(track.theta, expected.theta, atol=1e-9)
    assert_allclose(track.prediction[1:], np.einsum("tp,top->to", X[1:], track.theta[:-1]))
    assert_allclose(track.error, y - track.prediction)


@pytest.mark.parametrize("options", [{"scheme": "directional"}, {"n_outputs": 2, "robust": 2}])
def test_it_follows_the_reference_through_gaps_weights_and_pauses(options):
    X, y = regression(3, 120, outputs=options.get("n_outputs", 1))
    y[[7, 50, 51]], y[90] = np.nan, y[90] + 40
    rng = np.random.default_rng(0)
    weight, dt = rng.choice([0, 0.5, 1, 4], 120), rng.choice([0, 0.25, 1, 1, 2, 12], 120)
    options = options | {"forgetting": 0.96875, "prefilter": 8, "initial_covariance": 1.0}
    assert_follows_reference(X, y, options, weight=weight, dt=dt)


@pytest.mark.parametrize("options", [{}, {"noise_memory": 10}, {"robust": True}])
def test_its_noise_follows_the_reference(options):
    X, y = noisy_line(rows=300)
    y[0] += 1000  # under robust, a rival takes over
    both = [kind(2, 0.99, prefilter=3, **options) for kind in (RLS, reference.RLS)]
    for each in both:
        each.run(X, y)
    for name in ("theta", "noise_variance", "standard_errors", "margins"):
        assert_allclose(*(getattr(each, name) for each in both), rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_it_takes_out_the_bias_of_a_noisy_regressor(kind, dtype):
    X, y = noisy_line()
    plain, filtered = (kind(2, prefilter=T, dtype=dtype, **DIFFUSE) for T in (None, 20))
    assert plain.run(X, y).theta[-1, 0] < 1.7
    assert abs(filtered.run(X, y).theta[-1, 0] - 2) < filtered.margins[0] < 0.15
    assert not filtered.diagnose()


def test_a_self_tuner_still_follows_a_moving_constant():
    X, y = noisy_line(rows=8000)
    level = np.sin(np.arange(8000) / 400)
    errors = SelfTuningRLS(2, prefilter=10).run(X - [5, 0], y + level).theta - [2, 13]
    assert np.sqrt(np.mean(errors[2000:, 0] ** 2)) < 0.1
    assert np.std(errors[2000:, 1] - level[2000:]) < 0.2


def test_it_mends_an_arx_model_with_a_noisy_sensor():
    rng = np.random.default_rng(0)
    u = steps(rng, 50)
    y = 20 + lag(u, 0.9) + 0.2 * white(rng)
    y[::97] = np.nan
    plain, filtered = (ARX(1, 1, intercept=True, memory=np.inf, prefilter=T) for T in (0, 10))
    assert plain.run(u, y).theta[-1, 0] < 0.8
    assert_allclose(filtered.run(u, y).theta[-1], [0.9, 0.1, 2], rtol=0.05)
    assert not filtered.diagnose()


@pytest.mark.parametrize("kind", KINDS)
def test_exact_rows_stay_exact_whatever_is_skipped_or_weighed(kind):
    rng = np.random.default_rng(1)
    X = with_constant(1e5 + 1e3 * white(rng, 400), 1e-6 * white(rng, 400))
    y, weight = X @ [2e-5, -3e4, 1], rng.choice([0, 0.1, 1, 9], 400)
    X[rng.random(400) < 0.2, 1], y[weight == 0] = np.nan, 1e9
    est = kind(3, prefilter=5, **DIFFUSE)
    est.run(X, y, weight, dt=rng.choice([0, 0.3, 1, 50], 400))
    assert_allclose(est.theta, [2e-5, -3e4, 1], rtol=1e-6)


def test_missing_and_idle_rows_are_as_if_absent(dtype):
    X, y = noisy_line(rows=200)
    kept = np.arange(200) % 7 != 3
    absent, missing, idle = (RLS(2, memory=50, prefilter=5, dtype=dtype) for _ in range(3))
    absent.run(X[kept], y[kept])
    missing.run(X, np.where(kept, y, np.nan))
    idle.run(X, np.where(kept, y, 1e6), kept * 1.0, dt=kept * 1.0)
    assert_same_bits(missing.theta, absent.theta)
    assert_same_bits(idle.theta, absent.theta)


def test_it_is_a_length_of_time():
    X, y = noisy_line(rows=200)
    expected = RLS(2, prefilter=8).run(X, y).theta
    in_seconds = RLS(2, prefilter=timedelta(seconds=2), period=0.25)
    assert in_seconds.prefilter == in_seconds.settings["prefilter"] == 2
    assert_same_bits(in_seconds.run(X, y).theta, expected)
    assert_allclose(RLS(2, prefilter=80).run(X, y, dt=10).theta, expected, rtol=1e-9)
    assert_same_bits(RLS(2, prefilter=8).run(X, y, dt=0).theta, expected)
    assert "prefilter" not in RLS(2, prefilter=0).settings


def test_the_row_after_a_pause_does_not_outweigh_the_others():
    X, y = noisy_line()
    X[1500, 0] += 5
    steady, paused = (
        RLS(2, prefilter=50).run(X, y, dt=np.where(np.arange(3000) == 1500, dt, 1)).theta[-1, 0]
        for dt in (1, 1e4)
    )
    assert paused == pytest.approx(steady, rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("spikes", [[0], [1500], slice(100, None, 20)], ids=str)
def test_robust_keeps_spikes_out_of_the_filter(kind, spikes):
    X, y = noisy_line()
    clean, spoilt = (kind(2, prefilter=20, robust=True, **DIFFUSE) for _ in range(2))
    clean.run(X, y)
    y[spikes] += 1000
    spoilt.run(X, y)
    assert (np.abs(spoilt.theta - clean.theta) < clean.margins).all()
    assert spoilt.health.outliers > 0.9 * len(y[spikes])


@pytest.mark.parametrize(
    ("rows", "time_constant", "memory"), [(60, 10, np.inf), (200, 100, np.inf), (600, 5, 100)]
)
@pytest.mark.parametrize("pole", [0, 0.95])
def test_margins_and_bands_cover(rows, time_constant, memory, pole):
    rng = np.random.default_rng(rows)
    X = np.array([with_constant(2 + coloured(rng, pole, rows)) for _ in range(200)])
    y = X @ [2, 3] + 0.1 * np.array([coloured(rng, pole, rows) for _ in X])
    bank = Bank([RLS(2, memory=memory, prefilter=time_constant)] * len(X))
    tracks = bank.run_each(X, y, history=True, uncertainty=True, workers=1)
    errors, margins = np.abs(tracks.theta[:, -1] - [2, 3]), tracks.margins[:, -1]
    assert (errors < margins).mean(axis=0).min() >= 0.88
    assert np.median(margins) < 6 * 1.96 * np.sqrt(np.mean(errors**2))
    assert 0.9 < (np.abs(tracks.error) < 1.96 * tracks.prediction_std)[:, rows // 2 :].mean() < 0.99


def test_noise_variance_is_that_of_the_raw_errors_also_when_smoothed():
    X, y = noisy_line()
    est = RLS(2, memory=np.inf, prefilter=20)
    smoothed = est.smooth(X, y)
    est.run(X, y)
    assert est.noise_variance == pytest.approx((2 * 0.5) ** 2 + 0.1**2, rel=0.1)
    assert smoothed.noise_variance[-1] == est.noise_variance
    assert_allclose(smoothed.theta[100], est.theta)
    assert_allclose(smoothed.margins[100], est.margins, rtol=1e-6)


def test_it_learns_afresh_after_a_silence(dtype):
    X, _ = regression(3, 300)
    est = RLS(3, memory=30, prefilter=4, dtype=dtype)
    est.run(X, X @ [1, 2, 3])
    est.run(np.zeros((20_000, 3)), np.zeros(20_000), history=False)
    assert_allclose(est.theta, [1, 2, 3], rtol=1e-3)
    assert_allclose(est.run(X, X @ [3, 2, 1]).theta[-1], [3, 2, 1], rtol=1e-3)


def test_reopen_drops_the_rows_from_before_the_change():
    X, _ = regression(2, 100)
    est = RLS(2, memory=np.inf, prefilter=30)
    est.run(X, X @ [1, 2])
    est.reopen()
    assert_allclose(est.run(X, X @ [5, -1]).theta[-1], [5, -1], rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_it_can_be_changed_saved_and_reset(kind):
    X, y = noisy_line(rows=100)
    est = kind(2)
    size = len(est.save_state())
    est.run(X, y)
    est.prefilter = 5
    for sample in zip(X, y, strict=True):
        est.update(*sample)
    twin = pickle.loads(pickle.dumps(est))
    assert_same_bits(twin.run(X, y).theta, est.run(X, y).theta)
    twin.reset()
    assert twin.save_state() == kind(2, prefilter=5).save_state()
    est.prefilter = None
    assert len(est.save_state()) == size


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sample", [([np.inf, 1], 1), ([1e200, 1], 1), ([1, 1], 1e200)], ids=str)
def test_a_refused_sample_leaves_the_stages_as_they_were(kind, sample):
    est = kind(2, prefilter=5)
    est.run(*noisy_line(rows=70))
    before = est.save_state(margins=True)
    with pytest.raises(ValueError, match=r"infinity|overflows"):
        est.update(*sample)
    assert est.save_state(margins=True) == before


@pytest.mark.parametrize(
    "attempt",
    [
        *(lambda T=T: RLS(2, prefilter=T) for T in (-1, np.nan, np.inf, True, [1, 2], "long")),
        lambda: RLS(2, prefilter=1e5, dtype="float32"),
        lambda: ARMAX(1, 1, 1, prefilter=3),
        lambda: BJ(1, 1, 1, 1, prefilter=3),
        lambda: setattr(OE(1, 1), "prefilter", 3),
        lambda: ARX(1, 1, prefilter=3).fit(*np.transpose(noisy_line()[0])),
        lambda: RLS(2, prefilter=3).update(np.eye(2), np.ones(2)),
        lambda: RLS(2, 0.9, scheme="directional", prefilter=3).smooth(*noisy_line()),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(attempt):
    with pytest.raises((ValueError, TypeError), match="prefilter"):
        attempt()


@pytest.mark.parametrize("name", ["noisy_regressor", "differenced_encoder", "prefilter_too_short"])
@pytest.mark.parametrize("seed", range(3))
def test_following_the_finding_mends_the_estimate(name, seed):
    trial = BY_NAME[name].trial(seed)
    est = trial.estimator()
    est.run(trial.inputs, trial.y)
    (advice,) = re.findall(r"prefilter=([\d.]+)", " ".join(est.diagnose()))
    mended = trial.estimator(prefilter=float(advice))
    mended.run(trial.inputs, trial.y)
    assert mended.theta[0] == pytest.approx(trial.truth[0], rel=0.025)
    assert not mended.diagnose()


def test_a_prefilter_that_biases_an_arx_model_is_found():
    trial = BY_NAME["prefilter_on_a_sound_arx"].trial(0)
    est = trial.estimator()
    est.run(trial.inputs, trial.y)
    assert "the prefilter biases" in est.diagnose()[0]


def test_the_adapters_take_it():
    from pyrls_c import river, sklearn

    X, y = noisy_line(rows=1000)
    expected = RLS(2, prefilter=10).run(X, y).theta[-1, 0]
    assert sklearn.RLSRegressor(prefilter=10).fit(X[:, :1], y).coef_[0] == expected
    model = river.RLSRegressor(prefilter=10)
    for t, (x, target) in enumerate(zip(X[:, 0], y, strict=True)):
        model.learn_one({"x": x} | ({"late": np.sin(t)} if t > 500 else {}), target)
    assert model.weights["x"] == pytest.approx(expected, rel=0.02)
