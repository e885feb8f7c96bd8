"""Rows with a weight and a dt of 0, as --where makes them, teach nothing and take no time."""

import numpy as np
import pytest
from simulated import regression

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, reference

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

MODELS = [(ARX, 1, 1), (OE, 1, 1), (ARMAX, 1, 1, 1), (BJ, 1, 1, 1, 1)]


def plant(rows):
    """y = 0.8 y + u, read with white noise."""
    u, noise = np.random.default_rng(5).standard_normal((2, rows))
    return u, np.convolve(u, [0, *0.8 ** np.arange(100)])[:rows] + 0.1 * noise


@pytest.mark.parametrize("memory", [np.inf, 200])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model[0].__name__)
def test_a_model_forgets_nothing(model, memory, dtype):
    kind, *orders = model
    estimator = kind(*orders, memory=memory, dtype=dtype)
    u, y = plant(6000)
    estimator.run(u[:1000], y[:1000])
    theta, covariance, errors = estimator.theta, estimator.covariance, estimator.standard_errors
    estimator.run(u[1000:], y[1000:], weight=0, dt=0)
    assert (estimator.theta == theta).all()
    assert (estimator.covariance == covariance).all()
    np.testing.assert_allclose(estimator.standard_errors, errors, rtol=1e-4)


def test_they_do_not_use_up_the_start(dtype):
    u, y = plant(3000)
    late = OE(1, 1, dtype=dtype)
    late.run(u[:2000], y[:2000], weight=0, dt=0)
    late.run(u[2000:], y[2000:])
    fresh = OE(1, 1, dtype=dtype)
    fresh.run(u[2000:], y[2000:])
    np.testing.assert_allclose(late.theta, [1, 0.8], atol=0.01)
    np.testing.assert_allclose(late.standard_errors, fresh.standard_errors, rtol=0.2)


def test_a_model_without_weights_still_hands_over_to_its_own_outputs_as_time_passes():
    errors = OE(1, 1, theta=[1, 0.8]).run(*plant(3000), weight=0).error
    assert errors[1000:].std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("kind", [RLS, reference.RLS])
def test_they_are_as_rows_that_were_never_there(kind):
    X, y = regression(3, rows=900)
    kept = np.random.default_rng(1).random(900) < 0.4
    gated, short = kind(3, 0.98), kind(3, 0.98)
    gated.run(X, y, kept * 1.0, dt=kept * 1.0)
    short.run(X[kept], y[kept])
    np.testing.assert_allclose(gated.standard_errors, short.standard_errors, rtol=1e-9)
