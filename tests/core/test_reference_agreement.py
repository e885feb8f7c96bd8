"""The C core equals the paper's equations at every step, in both precisions."""

import numpy as np
import pytest
from agreement import assert_close, assert_follows_reference, compare
from simulated import CONFIGURATIONS, FORGETFUL, options, regression, single

from pyrls_c import RLS, reference

SEVERAL_EQUATIONS = [name for name in CONFIGURATIONS if name not in ("directional", "prefilter")]


@pytest.mark.parametrize("form", ["information", "covariance"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 6, 8, 17])
@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_every_scheme_and_feature(name, n, form):
    assert_follows_reference(*regression(n, rows=n + 25), options(name, n), form=form)


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_every_scheme_and_feature_at_64_parameters(name):
    assert_follows_reference(*regression(64, rows=80), options(name, 64))


@pytest.mark.parametrize("n", range(1, 65))
def test_every_size(n):
    for name in ("one factor", "tc, two groups", CONFIGURATIONS[n % len(CONFIGURATIONS)]):
        assert_follows_reference(*regression(n, rows=12, seed=1), options(name, n))


@pytest.mark.parametrize("name", ["one factor", "tc, two groups", "spline, all distinct", "kernel"])
def test_long_run_from_the_default_prior(name):
    assert_follows_reference(
        *regression(4, rows=400), options(name, 4) | {"initial_covariance": 1e4}
    )


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_weights_uneven_time_and_missing_samples(name):
    X, y = regression(5, rows=50)
    X[7, 2] = y[20] = y[21] = np.nan
    rng = np.random.default_rng(0)
    weight = rng.choice([0, 0.25, 1, 3], 50)
    dt = rng.choice([0, 1, 2, 3] if name == "kernel" else [0, 0.25, 1, 2, 3.5], 50)
    assert_follows_reference(X, y, options(name, 5), weight=weight, dt=dt)


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_several_outputs(name):
    X, y = regression(4, rows=40, outputs=3)
    y[9, 1] = np.nan
    assert_follows_reference(X, y, options(name, 4) | {"n_outputs": 3})


@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize("name", SEVERAL_EQUATIONS)
def test_several_equations_a_tick(name, outputs):
    X, y = regression(5, rows=25, shape=(3,), outputs=outputs)
    X[4, 0, 1] = y[9] = np.nan
    weight = single(np.random.default_rng(0).uniform(0, 2, (25, 3)))
    assert_follows_reference(X, y, options(name, 5) | {"n_outputs": outputs}, weight=weight)


@pytest.mark.parametrize("outputs", [1, 2])
def test_outliers_and_a_true_step(outputs):
    X, y = regression(3, rows=200, outputs=outputs)
    y[[70, 90, 91]] += 16
    y[130:] = single(y[130:].T + 8 * X[130:, 0]).T
    arguments = options("robust", 3) | {"n_outputs": outputs}
    assert_follows_reference(X, y, arguments)
    estimator = RLS(3, **arguments)
    estimator.run(X, y)
    assert estimator.health.outliers > 10


def test_noise_variance_without_forgetting(dtype):
    """Unlike the reference's, the core's sums fade by 128 eps a tick, or they would stall."""
    X, y = regression(4, rows=80)
    expected = reference.RLS(4, initial_covariance=1)
    inflation, errors = np.transpose(
        [
            (1 + x @ expected.covariance @ x, expected.update(x, target))
            for x, target in zip(X, y, strict=True)
        ]
    )
    fading = (1 - 128 * float(np.finfo(dtype).eps)) ** np.arange(79, -1, -1)
    actual = RLS(4, initial_covariance=1, dtype=dtype)
    actual.run(X, y)
    squares = errors**2 / inflation
    assert_close(actual.noise_variance, np.average(squares, weights=fading), actual, steps=80)
    assert expected.noise_variance == pytest.approx(squares.mean(), rel=1e-13)


@pytest.mark.parametrize("name", FORGETFUL)
def test_uncertainty(name, dtype):
    X, y = regression(4, rows=80, outputs=2)
    arguments = options(name, 4) | {"n_outputs": 2}
    actual, expected = RLS(4, dtype=dtype, **arguments), reference.RLS(4, **arguments)
    actual.run(X, y)
    expected.run(X, y)
    assert_close(actual.noise_variance, expected.noise_variance, actual, steps=80)
    assert_close(actual.standard_errors, expected.standard_errors, actual, steps=80)
    predictions = actual.predict(X, return_std=True), expected.predict(X, return_std=True)
    for ours, theirs in zip(*predictions, strict=True):
        assert_close(ours, theirs, actual, steps=80)


@pytest.mark.parametrize(("name", "count"), [("cap", "guard_actions"), ("bounds", "projections")])
def test_the_features_act_on_the_compared_data(name, count):
    estimator = RLS(4, **options(name, 4))
    estimator.run(*regression(4, rows=29))
    assert getattr(estimator.health, count) > 0


def test_the_tolerance_tells_the_two_spline_formulas_apart(monkeypatch):
    kernel = reference.kernel
    monkeypatch.setattr(reference._rls, "kernel", lambda factors, _: kernel(factors, "spline"))
    worst = compare(*regression(4), options("cs, two groups", 4), ["float64"])
    assert worst["float64"][0] > 1e6


def test_the_reference_takes_the_arguments_that_the_core_takes():
    X, y = regression(1, rows=100)
    y[80] += 1
    actual, expected = RLS(1, robust=np.True_), reference.RLS(1, robust=np.True_)
    assert actual.update(1, 5) == expected.update(1, 5)
    tracks = [estimator.run(X[:, 0], y, None, dt=None) for estimator in (actual, expected)]
    assert_close(tracks[0].theta, tracks[1].theta, actual, steps=100)
    assert_close(actual.predict(X[:, 0]), expected.predict(X[:, 0]), actual, steps=100)


def test_kernels_are_the_papers():
    slow, fast = 0.99, 0.9
    l_slow, l_fast = np.cbrt(3 * slow), np.cbrt(3 * fast)
    crosses = {
        "vf": np.sqrt(slow * fast),
        "di": 0,
        "tc": fast,
        "cs": l_slow**2 / 2 * (l_fast - l_slow / 3),
        "spline": l_fast**2 / 2 * (l_slow - l_fast / 3),
    }
    for scheme, cross in crosses.items():
        expected = [[fast, cross], [cross, slow]]
        np.testing.assert_allclose(reference.kernel([fast, slow], scheme), expected, rtol=1e-15)
    assert crosses["spline"] - crosses["cs"] == pytest.approx(1.5e-5, abs=1e-6)
    indefinite = reference.kernel([0.99, 0.95, 0.9], "cs")
    assert np.linalg.eigvalsh(indefinite)[0] == pytest.approx(-1.2e-6, abs=1e-7)
