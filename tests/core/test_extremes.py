"""Settings and data that are legal but extreme."""

import numpy as np
import pytest
from agreement import assert_close, assert_follows_reference
from simulated import FORGETFUL, factors, kernel, options, regression, single

from pyrls_c import RLS, reference

SCHEMES = ["vf", "di", "tc", "spline"]


def exact_rows(n, rows):
    X, _ = regression(n, rows)
    return X, X @ np.linspace(-1, 1, n)


def assert_learns_afresh(estimator):
    """Whatever came before, simulated rows without noise bring theta to the truth."""
    n = estimator.n_params
    assert np.isfinite(estimator.covariance).all()
    estimator.run(*exact_rows(n, 4000), history=False)
    np.testing.assert_allclose(estimator.theta, np.linspace(-1, 1, n), atol=1e-3)
    assert np.linalg.eigvalsh(estimator.covariance)[0] > 0


def many_groups(scheme, n, **more):
    """Spline kernels of many factors are nearly singular, and "rank one" is exactly so."""
    rates = np.linspace(0.9, 0.99, n)
    scheme = reference.kernel(rates, "vf") if scheme == "rank one" else scheme
    return RLS(n, rates, scheme=scheme, **more)


def feed_collinear_rows(estimator):
    rng = np.random.default_rng(0)
    n = estimator.n_params
    X = rng.normal(size=(600, 1)) * np.linspace(0.3, 1.7, n)
    track = estimator.run(X, X @ np.linspace(-1, 1, n) + rng.normal(0, 0.01, 600))
    assert np.median(np.abs(track.error[300:])) < 0.02


@pytest.mark.parametrize("n", [4, 24])
@pytest.mark.parametrize("scheme", [*SCHEMES, "rank one"])
def test_a_prior_of_1e30_with_many_groups(scheme, n, dtype):
    assert_learns_afresh(many_groups(scheme, n, initial_covariance=1e30, dtype=dtype))


@pytest.mark.parametrize("scheme", [*SCHEMES, "rank one"])
def test_collinear_rows_with_many_groups(scheme, dtype):
    estimator = many_groups(scheme, 24, dtype=dtype)
    feed_collinear_rows(estimator)
    assert_learns_afresh(estimator)


@pytest.mark.parametrize("scheme", [*SCHEMES, "rank one"])
def test_a_long_gap_with_many_groups(scheme, dtype):
    estimator = many_groups(scheme, 24, dtype=dtype)
    X, y = regression(24)
    estimator.run(X, y)
    estimator.update(X[0], y[0], dt=1e6)
    assert_learns_afresh(estimator)


# A prefilter rings on into a silence, so test_prefilter.py has its own test of one.
UNBOUNDED = [
    name
    for name in FORGETFUL
    if name not in ("bounds", "all features", "nested, all features", "prefilter")
]


@pytest.mark.parametrize("name", UNBOUNDED)
def test_silence_and_then_collinear_rows(name, dtype):
    estimator = RLS(6, dtype=dtype, **options(name, 6))
    estimator.run(*exact_rows(6, 100))
    theta = estimator.theta
    estimator.run(np.zeros((50_000, 6)), np.zeros(50_000), history=False)
    np.testing.assert_array_equal(estimator.theta, theta)
    feed_collinear_rows(estimator)
    assert_learns_afresh(estimator)


@pytest.mark.parametrize("dt", [0, 1e4, 1e30])
@pytest.mark.parametrize("name", UNBOUNDED)
def test_extreme_dt(name, dt, dtype):
    estimator = RLS(6, dtype=dtype, **options(name, 6))
    X, y = regression(6)
    estimator.run(X, y)
    estimator.run(X[:3], y[:3], dt=dt)
    assert_learns_afresh(estimator)


@pytest.mark.parametrize("name", FORGETFUL)
def test_dt_of_zero_forgets_nothing(name, dtype):
    arguments = options(name, 4)
    timeless = RLS(4, dtype=dtype, **arguments)
    still = RLS(4, dtype=dtype, **arguments | {"forgetting": 1, "scheme": "tc", "drift": 0})
    X, y = regression(4)
    assert_close(timeless.run(X, y, dt=0).theta, still.run(X, y).theta, still, 60)


@pytest.mark.parametrize("rates", [[0.01, 0.01], [0.01, 0.6], [0.5, 0.01, 1]])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_factors_down_to_a_hundredth(scheme, rates):
    settings = {"forgetting": single(rates), "scheme": scheme, "initial_covariance": 1}
    assert_follows_reference(*regression(len(rates)), settings)


def test_cs_with_a_negative_cross_weight():
    settings = {"forgetting": single([0.02, 0.99]), "scheme": "cs", "initial_covariance": 1}
    assert reference.kernel(settings["forgetting"], "cs")[0, 1] < 0
    assert_follows_reference(*regression(2), settings, dt=np.arange(60) % 4)


@pytest.mark.parametrize("n", [256, 512])
@pytest.mark.parametrize("groups", [1, 2, 5])
def test_the_largest_sizes(groups, n):
    settings = {"forgetting": factors(n, groups), "initial_covariance": 2**-6}
    assert_follows_reference(*regression(n, rows=3), settings)


def test_the_largest_size_learns_and_is_saved(dtype):
    estimator = RLS(512, dtype=dtype)
    estimator.run(*exact_rows(512, 700), history=False)
    np.testing.assert_allclose(estimator.theta, np.linspace(-1, 1, 512), atol=1e-3)
    assert RLS.from_dict(estimator.to_dict()).save_state() == estimator.save_state()


def test_a_large_kernel_with_every_feature():
    settings = options("all features", 256) | {"forgetting": 1, "scheme": kernel(256)}
    assert_follows_reference(*regression(256, rows=2), settings)
