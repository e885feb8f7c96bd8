"""Ways in which an estimate or its uncertainty could be wrong in silence, on simulated data."""

import numpy as np
import pytest
from agreement import assert_close, assert_follows_reference, assert_same_bits
from simulated import line, options, regression, single

from pyrls_c import RLS, reference

KERNEL = [[0.9, 0.94], [0.94, 0.999]]


def started_again(track):
    """Whether the covariance leapt at some row."""
    variances = (track.standard_errors**2 / track.noise_variance[:, None]).sum(axis=1)
    return (variances[1:] > 2 * variances[:-1]).any()


def rest(seed, level=0.0):
    rng = np.random.default_rng(seed)
    current = rng.normal(size=1500)
    current[50:1000] *= level
    current[1000] = 1  # the first sample after a rest decides alone, so a tiny one would be noise
    X = np.column_stack([current, np.ones(1500)])
    return X, X @ [-0.05, 3.7] + rng.normal(0, 0.01, 1500)


@pytest.mark.parametrize("prior", [1e4, 1e10, "diffuse"])
@pytest.mark.parametrize("scheme", ["tc", "vf", "di", "cs", "spline", "nested", KERNEL])
def test_a_fast_parameter_stays_put_while_its_regressor_rests(scheme, prior, dtype):
    for seed in range(10):
        estimator = RLS(2, [0.9, 0.999], scheme=scheme, initial_covariance=prior, dtype=dtype)
        assert np.abs(estimator.run(*rest(seed)).theta[20:] - [-0.05, 3.7]).max() < 1
        if scheme not in ("tc", "di", "nested"):
            assert estimator.health.guard_actions > 500


def test_the_guard_for_rests_also_holds_against_faint_noise():
    track = RLS(2, [0.9, 0.999], scheme="vf").run(*rest(0, level=1e-9))
    assert np.abs(track.theta[20:] - [-0.05, 3.7]).max() < 1


@pytest.mark.parametrize("fast", [0.3, 0.9])
def test_the_guard_for_rests_leaves_live_regressors_alone(fast):
    X, y = line(20_000)
    X[::3, 0] = 0
    estimator = RLS(2, [fast, 0.999], scheme="vf")
    estimator.run(X, y, dt=np.where(np.arange(20_000) % 999 == 1, 20, 1))
    assert estimator.health.guard_actions == 0


@pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
@pytest.mark.parametrize(("compensated", "least", "most"), [(True, 0.95, 1.05), (False, 0, 0.5)])
def test_steps_below_the_last_bit(compensated, least, most):
    y = 400 + np.random.default_rng(22).normal(0, 0.02, 100_000)
    y[50_000:] += 0.1
    theta = RLS(1, 0.9999, dtype="float32", compensated=compensated).run(np.ones(len(y)), y).theta
    assert least < (theta[-1, 0] - theta[49_999, 0]) / 0.1 < most


@pytest.mark.parametrize("size", [300, 65535, -1e9])
@pytest.mark.parametrize("spoilt", [("x", 300), ("y", 0), ("y", 1), ("y", 2), ("y", 5), ("x", 3)])
@pytest.mark.parametrize(
    "options", [{}, {"memory": [np.inf, 1000]}, {"forgetting": 0.999}], ids=str
)
def test_one_wild_value_under_the_robust_weight(options, spoilt, size, dtype):
    for seed in range(3):
        X, y = line(seed=seed)
        (X[:, 0] if spoilt[0] == "x" else y)[spoilt[1]] = size
        estimator = RLS(2, robust=True, dtype=dtype, **options)
        estimator.run(X, y)
        np.testing.assert_allclose(estimator.theta, [2, 3], atol=0.05)
        assert estimator.health.outliers > 0
        assert estimator.noise_variance == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize(("where", "row"), [("x", 150), ("y", 2), ("x", 3)])
def test_wild_values_follow_the_reference(where, row):
    X, y = map(single, line(300))
    (X[:, 0] if where == "x" else y)[row] = 256
    assert_follows_reference(X, y, {"robust": True, "initial_covariance": 16.0})


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("prior", [1, 1e4, "diffuse"])
def test_a_sound_start_is_never_thrown_away(prior, noise, dtype):
    for seed in range(30):
        estimator = RLS(2, robust=True, initial_covariance=prior, dtype=dtype)
        estimator.run(*line(500, seed, noise))
        assert estimator.covariance[1, 1] < 1 / 460


@pytest.mark.parametrize("n", [16, 64, 128])
def test_the_long_start_of_a_large_model_is_not_thrown_away(n):
    for seed in range(5):
        X, y = regression(n, rows=2 * n + 450, seed=seed)
        track = RLS(n, initial_covariance=1, robust=True).run(X, y, uncertainty=True)
        assert not started_again(track)


@pytest.mark.parametrize(
    ("weight", "drift", "dt"), [(100, 0, 1), (0.01, 0, 1), (1, 10, 1), (4, 1, 5)]
)
def test_prediction_bands_cover(weight, drift, dt, dtype):
    rng = np.random.default_rng(25)
    X = rng.normal(size=(5000, 2))
    theta = 0.1 * np.sqrt(drift * dt) * rng.normal(size=(5000, 2)).cumsum(axis=0)
    y = (X * theta).sum(axis=1) + rng.normal(0, 0.1 / np.sqrt(weight), 5000)
    estimator = RLS(2, drift=drift, dtype=dtype)
    track = estimator.run(X[:-1], y[:-1], weight, dt=dt, uncertainty=True)
    assert 0.92 <= np.mean(np.abs(track.error[100:]) < 1.96 * track.prediction_std[100:]) <= 0.98
    if dt == 1:
        _, deviation = estimator.predict(X[-1], return_std=True, weight=weight)
        assert deviation == estimator.run(X[-1:], y[-1:], weight, uncertainty=True).prediction_std


@pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
@pytest.mark.parametrize("second", ["zero", "collinear"])
@pytest.mark.parametrize("how", ["dt", "retune", "load_state", "drift"])
def test_the_prior_is_not_mistaken_for_data(how, second, dtype):
    X, y = line(2000)
    X[:, 1] = 0 if second == "zero" else X[:, 0]
    rates = {"dt": {"forgetting": 0.99}, "drift": {"drift": 0.01}}.get(how, {})
    estimator = RLS(2, initial_covariance=1, dtype=dtype, **rates)
    estimator.run(X, y, dt=0.01 if rates else None)
    if how == "retune":
        estimator.retune(0.99)
    if how == "load_state":
        saved, estimator = estimator.save_state(), RLS(2, 0.99, initial_covariance=1, dtype=dtype)
        estimator.load_state(saved)
    assert not estimator.health.informed[1]
    assert estimator.health.informed[0] == (second == "zero")


@pytest.mark.parametrize(("before", "after"), [(1, 0.99), (0.9, 1), ([0.999, 0.9], [0.95, 0.99])])
def test_retuning_leaves_standard_errors_until_samples_come(before, after, dtype):
    X, y = line(3000)
    estimator = RLS(2, before, scheme="nested", dtype=dtype)
    estimator.run(X, y)
    expected = estimator.standard_errors
    estimator.retune(after)
    assert_close(estimator.standard_errors, expected, estimator, 1)
    estimator.run(*line(20_000, seed=1))
    settled = RLS(2, after, scheme="nested", dtype=dtype)
    settled.run(*line(20_000, seed=1))
    np.testing.assert_allclose(estimator.standard_errors, settled.standard_errors, rtol=0.01)


def test_retuning_to_the_same_factors_changes_no_bit(dtype):
    plain, retuned = (RLS(2, [0.99, 0.9], dtype=dtype) for _ in range(2))
    for seed in range(2):
        assert_same_bits(
            *(e.run(*line(40, seed), uncertainty=True).standard_errors for e in (plain, retuned))
        )
        retuned.retune([0.99, 0.9])


@pytest.mark.parametrize("dt", [0.01, 0.5, 3, "uneven"])
def test_standard_errors_allow_for_dt(dt, dtype):
    """The reference sums every weight. The core keeps less, and errs wide under uneven dt."""
    X, y = line(1500)
    dt = np.random.default_rng(0).choice([0.2, 1, 1, 2], 1500) if dt == "uneven" else dt
    actual, expected = RLS(2, 0.99, dtype=dtype), reference.RLS(2, 0.99)
    actual.run(X, y, dt=dt)
    expected.run(X, y, dt=dt)
    ratio = actual.standard_errors / expected.standard_errors
    assert ((ratio > 0.99) & (ratio < (1.1 if np.ndim(dt) else 1.01))).all()


def test_the_pull_of_a_cap_is_not_taken_for_an_outlier():
    track = RLS(64, **options("all features", 64)).run(*regression(64, rows=500), uncertainty=True)
    assert not started_again(track)
