"""A settled OE, BJ or ARMAX whose filters restart, at a missing input or in a new log."""

import copy

import numpy as np
import pytest
from agreement import assert_same_bits
from scipy.signal import lfilter

import pyrls_c
from pyrls_c import OE, reference

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
ORDERS = {"OE": (1, 2), "BJ": (1, 1, 1, 2), "ARMAX": (2, 1, 2)}


def slow_log(seed, rows=4000, time_constants=(100, 20)):
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.uniform(-5, 5, rows // 50), 50)
    poles = np.poly(np.exp(-1 / np.array(time_constants)))
    return u, lfilter([0, 2 * poles.sum()], poles, u) + 0.3 * rng.normal(size=rows)


@pytest.mark.parametrize(
    ("kind", "start"), [("OE", "run"), ("OE", "fit"), ("BJ", "fit"), ("ARMAX", "fit")]
)
def test_a_gap_in_the_input_spares_the_estimate(kind, start, dtype):
    for u, y in map(slow_log, range(2)):
        settled = getattr(pyrls_c, kind)(*ORDERS[kind], dtype=dtype)
        getattr(settled, start)(u[:2500], y[:2500])
        for gap in (1, 400):
            u[2600 : 2600 + gap] = y[2610::40] = np.nan
            model = copy.copy(settled)
            model.run(u[2500:], y[2500:])
            np.testing.assert_allclose(model.time_constants, [100, 20], rtol=0.1)


def test_a_slow_plant_is_learned_through_gaps(dtype):
    for u, y in map(slow_log, range(3)):
        u[500::150] = np.nan
        model = OE(1, 2, dtype=dtype)
        model.run(u, y)
        np.testing.assert_allclose(model.time_constants, [100, 20], rtol=0.1)


@pytest.mark.parametrize("kind", ORDERS)
def test_the_reference_and_a_saved_copy_restart_alike(kind):
    u, y = slow_log(0, 400, (10, 3))
    u[[4, 200, 300, 301, 310]] = np.nan
    model, expected = (
        getattr(module, kind)(*ORDERS[kind], initial_covariance=100.0)
        for module in (pyrls_c, reference)
    )
    first, loaded = copy.copy(model), copy.copy(model)
    theta = model.run(u, y).theta
    np.testing.assert_allclose(theta, expected.run(u, y).theta, atol=1e-7)
    first.run(u[:210], y[:210])
    loaded.load_state(first.save_state())
    assert_same_bits(loaded.run(u[210:], y[210:]).theta, theta[210:])
