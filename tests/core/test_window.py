"""A window is least squares on its rows, whatever came before them."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from agreement import assert_close, assert_same_bits
from kernel_choice import kernels
from scipy.signal import lfilter
from simulated import line, options, regression
from statsmodels.regression.rolling import RollingOLS, RollingWLS
from windows import hard_logs, worst_loss

from pyrls_c import ARX, RLS, reference

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
HARD = dict(hard_logs(600))


def uneven(rows, seed=0):
    """Weights and dt, with idle rows and a long pause."""
    rng = np.random.default_rng(seed)
    weight, dt = rng.choice([0, 0.5, 1, 3], rows), rng.choice([0, 0.25, 1, 2], rows)
    dt[rows // 2] = 1000
    return weight, dt


def test_a_step_and_a_spike(dtype):
    X, y = line(400)
    y[200:] += X[200:, 0]
    X[100, 0] = 1e9
    track = RLS(2, window=60, dtype=dtype).run(X, y)
    assert worst_loss(track.theta, X, y, np.ones(400), 60, range(1, 400)) < 16
    np.testing.assert_allclose(track.theta[[160, 259]], [[2, 3], [3, 3]], atol=0.05)


@pytest.mark.parametrize("name", HARD)
def test_hard_logs_keep_their_digits(name, dtype):
    X, y, weight, window = HARD[name]
    track = RLS(X.shape[1], window=window, dtype=dtype).run(X, y, weight)
    assert worst_loss(track.theta, X, y, weight, window, range(window, len(y), 3)) < 100


def test_rounding_does_not_build_up():
    X, y = line(300_000)
    X[:, 0] += 50
    for window in (60, 100_000):
        track = RLS(2, window=window, dtype="float32").run(X, y)
        assert worst_loss(track.theta, X, y, np.ones(len(y)), window, [299_990, 299_999]) < 16


@pytest.mark.parametrize("weighted", [False, True])
def test_statsmodels_agrees(weighted):
    X, y = regression(3, rows=200)
    y[[50, 51, 120]] = np.nan
    weight = np.random.default_rng(0).uniform(0.5, 2, 200) if weighted else None
    peer = RollingWLS(y, X, 40, weights=weight) if weighted else RollingOLS(y, X, 40)
    theirs, ours = peer.fit(), RLS(3, window=40).run(X, y, weight, uncertainty=True)
    np.testing.assert_allclose(ours.theta[39:], theirs.params[39:], rtol=1e-9)
    np.testing.assert_allclose(ours.standard_errors[39:], theirs.bse[39:], rtol=1e-9)


@pytest.mark.parametrize(("n", "outputs"), [(1, 1), (3, 2), (6, 1)])
@pytest.mark.parametrize("window", [37, timedelta(seconds=35)], ids=["samples", "time"])
def test_the_reference_agrees(n, outputs, window):
    X, y = regression(n, rows=400, outputs=outputs)
    y[[5, 90]], y[130], X[7] = np.nan, 50, np.nan
    est, expected = (kind(n, window=window, n_outputs=outputs) for kind in (RLS, reference.RLS))
    for row, (x, target, weight, dt) in enumerate(zip(X, y, *uneven(400), strict=True)):
        est.update(x, target, weight, dt=dt), expected.update(x, target, weight, dt=dt)
        np.testing.assert_allclose(est.theta, expected.theta, atol=1e-9)
        if row % 10 == 9 and all(est.health.informed):
            assert_close(est.covariance, expected.covariance, est, row)
            np.testing.assert_allclose(est.standard_errors, expected.standard_errors, rtol=1e-7)
            np.testing.assert_allclose(est.margins, expected.margins, rtol=1e-4)


def test_rows_leave_by_age_as_in_pandas(dtype):
    rng = np.random.default_rng(0)
    steps = np.concatenate([rng.choice([100, 300, 2000], 300), np.full(4000, 1), np.full(50, 100)])
    y = pd.Series(rng.normal(size=len(steps)), pd.to_datetime(steps.cumsum(), unit="ms"))
    y.iloc[::7] = np.nan
    est = RLS(1, window=timedelta(seconds=3), dtype=dtype)
    track = est.run(np.ones(len(y)), y.to_numpy(), dt=y.index.diff())
    expected = y.rolling("3s").mean().ffill().fillna(0)
    np.testing.assert_allclose(track.theta[:, 0], expected, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_prior_never_shows(dtype, unit):
    X, y = line(30)
    track = RLS(2, window=20, initial_covariance=1e-6, theta=7, dtype=dtype).run(unit * X, y)
    assert worst_loss(track.theta, unit * X, y, np.ones(30), 20, range(1, 30)) < 16


@pytest.mark.parametrize(
    ("mixture", "informed"),
    [
        ([0, 0], (True, True, False)),
        ([0, 3.3], (True, False, False)),
        ([0.1, 0], (False, True, False)),
    ],
)
def test_an_unsettled_parameter_keeps_its_value(dtype, mixture, informed):
    X, y = line(700)
    X = np.column_stack([X, np.random.default_rng(1).normal(size=700)])
    X[100:500, 2] = X[100:500, :2] @ mixture
    y += 0.5 * X[:, 2]
    est = RLS(3, window=60, dtype=dtype)
    track = est.run(X[:500], y[:500])
    assert (track.theta[158:, 2] == track.theta[158, 2]).all()
    assert est.health.informed == informed
    fitted, squares, *_ = np.linalg.lstsq(X[440:500, :2], y[440:500])
    np.testing.assert_allclose(est.predict(X[440:500]), X[440:500, :2] @ fitted, atol=1e-4)
    assert est.noise_variance == pytest.approx(squares[0] / 58, rel=1e-3)
    est.run(X[500:], y[500:])
    assert all(est.health.informed)
    np.testing.assert_allclose(est.theta, [2, 3, 0.5], atol=0.05)


def test_before_it_fills_and_once_it_is_empty():
    est = RLS(2, window=5, theta=[1, 7])
    est.update([2, 0], 6)
    assert (est.theta.tolist(), est.health.informed) == ([3, 7], (True, False))
    est.update([0, 1], 4)
    assert est.theta.tolist() == [3, 4]
    assert np.isnan([*est.standard_errors, *est.margins]).all()
    est.run(np.ones((5, 2)), np.full(5, np.nan))
    assert (est.theta.tolist(), est.health.informed) == ([3, 4], (False, False))


def test_an_exact_fit_that_dies_away(dtype):
    y = lfilter([1], [1, -1.2, 0.5], np.arange(3000) % 1500 == 0)
    track = ARX(2, window=20, dtype=dtype).run(y)
    assert np.isfinite(track.theta).all()
    np.testing.assert_allclose(track.theta[[40, 1540]], [[1.2, -0.5]] * 2, atol=1e-4)


@pytest.mark.parametrize("where", ["x", "y", "weight"])
def test_a_huge_sample_leaves_no_trace(dtype, where):
    X, y = line(800)
    clean = RLS(2, window=60, dtype=dtype).run(X, y, uncertainty=True)
    samples = {"x": X[:, 0], "y": y, "weight": np.ones(800)}
    samples[where][300] = 1e9
    spoilt = RLS(2, window=60, dtype=dtype).run(X, y, samples["weight"], uncertainty=True)
    for name in ("theta", "standard_errors", "prediction_std"):
        after = [getattr(track, name)[361:] for track in (clean, spoilt)]
        np.testing.assert_allclose(*after, rtol=1e-4)
    assert (spoilt.margins[360:] < 2 * clean.margins[360:]).all()


def test_it_recovers_from_garbage_that_overflows():
    rng = np.random.default_rng(0)
    est, was_unsettled = RLS(3, window=10, dtype="float32"), False
    for *x, y in rng.normal(size=(3000, 4)) * 10 ** rng.uniform(-25, 17, (3000, 4)):
        with suppress(ValueError):
            est.update(x, y)
        was_unsettled |= est.health.updates > 10 and np.isnan(est.noise_variance)
        assert np.isfinite(est.theta).all()
    assert was_unsettled
    X, y = regression(3, rows=10)
    assert worst_loss(RLS.from_dict(est.to_dict()).run(X, y).theta, X, y, np.ones(10), 10, [9]) < 16


@pytest.mark.parametrize(("pole", "ramp", "least"), [(0, 0, 0.94), (0.9, 0, 0.85), (0, 0.02, 0.85)])
def test_margins_cover(pole, ramp, least):
    x, noise = lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=(2, 20_000)))
    X = np.column_stack([x, np.ones_like(x)])
    theta = np.column_stack([ramp * np.arange(len(x)), np.ones_like(x)])
    track = RLS(2, window=100).run(X, (X * theta).sum(axis=1) + noise, uncertainty=True)
    assert ((np.abs(track.theta - theta) < track.margins)[100:].mean(axis=0) > least).all()
    if not pole and not ramp:
        assert np.median((track.margins / track.standard_errors)[100:]) < 1.2 * 1.96


@pytest.mark.parametrize("n", [1, 4, 5, 18])
@pytest.mark.parametrize("period", [1, 0.5], ids=["samples", "time"])
def test_every_way_gives_the_same_bits(n, dtype, period):
    X, y = regression(n, rows=330)
    y[20], X[100:250, 0] = np.nan, 0
    weight, dt = uneven(len(y))

    def fresh():
        return RLS(n, dtype=dtype, period=period, **options("window", n))

    whole = fresh()
    thetas = whole.run(X, y, weight, dt=dt).theta
    stepped, resumed = fresh(), fresh()
    for row in range(len(y)):
        stepped.update(X[row], y[row], weight[row], dt=dt[row])
    for part in np.array_split(np.arange(len(y)), 7):
        resumed = RLS.from_dict(resumed.to_dict())
        track = resumed.run(X[part], y[part], weight[part], dt=dt[part], uncertainty=True)
        assert_same_bits(track.theta, thetas[part])
    others = [stepped, resumed]
    for width in (0, 16):
        with kernels(width):
            others.append(fresh())
        others[-1].run(X, y, weight, dt=dt)
    assert {est.save_state(margins=True) for est in others} == {whole.save_state(margins=True)}


@pytest.mark.parametrize("name", HARD)
def test_vectors_keep_the_bits_of_a_hard_log(name, dtype):
    X, y, weight, window = HARD[name]
    X = np.column_stack([X, regression(6, rows=len(y))[0]])
    X[200:400, -1] = X[200:400, -2]
    fast = RLS(X.shape[1], window=window + 6, dtype=dtype)
    with kernels(0):
        plain = RLS(**fast.settings)
    assert_same_bits(fast.run(X, y, weight).theta, plain.run(X, y, weight).theta)
