"""ARMAX, OE and BJ find slow plants from any start. All data are simulated."""

import numpy as np
import pytest
from scipy.signal import lfilter
from situations import closed_loop, coloured
from systems import MODELS, held, shares_within_margins, warns

import pyrls_c
from pyrls_c import BJ, OE, reference

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")


def lags(rng, u, time_constants, noise=0.01):
    poles = np.poly(np.exp(-1 / np.array(time_constants)))
    return lfilter([0, poles.sum()], poles, u) + noise * rng.normal(size=len(u))


def finds(model, time_constants, tolerance=0.2):
    found = np.sort(-1 / np.log(model.poles.astype(complex)))[::-1]
    return bool((np.abs(found / time_constants - 1) < tolerance).all())


@pytest.mark.parametrize("offset", [0, 20])
@pytest.mark.parametrize("time_constants", [(30, 5), (100, 5), (100, 20), (300, 30)])
def test_both_time_constants_of_a_slow_plant(time_constants, offset, dtype):
    right = 0
    for rng in map(np.random.default_rng, range(20)):
        u, model = held(rng, 5000, 25), OE(2, 2, intercept=bool(offset), dtype=dtype)
        warned = warns(model, u, offset + lags(rng, u, time_constants))
        right += finds(model, time_constants) or (warned and model.dtype == np.float32)
    assert right >= 19


def test_systems_of_any_speed_end_within_their_margins(dtype):
    within, or_warned, and_warned = np.mean(
        [shares_within_margins(kind, dtype, 50) for kind in MODELS], axis=0
    )
    assert (within if np.dtype(dtype) == np.float64 else or_warned) >= 0.9
    assert and_warned < 0.1


@pytest.mark.parametrize("memory", [np.inf, 2000])
@pytest.mark.parametrize("quiet", ["zero", "level", "faint", "unweighted"])
def test_a_long_quiet_stretch_does_not_use_up_the_start(quiet, memory):
    for rng in map(np.random.default_rng, range(5)):
        u, weight = held(rng, 8000, 25), np.ones(8000)
        if quiet == "unweighted":
            weight[:3000] = 0
        else:
            u[:3000] = {"zero": 0, "level": 0.5, "faint": 1e-16 * u[:3000]}[quiet]
        model = OE(2, 2, intercept=True, memory=memory)
        model.run(u, 20 + u[0] + lags(rng, u - u[0], (300, 30)), weight, history=False)
        assert finds(model, (300, 30))


def test_the_wild_gain_that_a_faint_input_leaves_is_shed(dtype):
    for rng in map(np.random.default_rng, range(100)):
        u = rng.normal(size=600) * np.repeat([1e-16, 1], 300)
        model = BJ(1, 1, 1, 1, intercept=True, dtype=dtype)
        model.run(u, 20 + lags(rng, u, [10]), history=False)
        assert abs(model.theta[0] - (1 - np.exp(-0.1))) < model.margins[0] < 1


@pytest.mark.parametrize("rates", [{"memory": 50}, {"drift": 1e-4}])
def test_a_step_after_a_rest_is_no_new_start(rates):
    rng = np.random.default_rng(0)
    u = np.append(held(rng, 1000, 25), np.repeat([1.0, 0] * 4, 500))
    y = lags(rng, u, [10], noise=0.05)
    errors = OE(1, 1, **rates).run(u, y).error[1000:].reshape(8, 500)
    assert errors[1:, 15:60].std() < 1.25 * 0.05  # a start's measured lags would add their noise


def test_a_single_step_gives_the_time_constant(dtype):
    u = 1.0 * (np.arange(300) > 30)
    for rng in map(np.random.default_rng, range(20)):
        model = OE(1, 1, intercept=True, dtype=dtype)
        model.run(u, 20 + lags(rng, u, [20], noise=0.02))
        assert finds(model, [20], 0.1)


@pytest.mark.parametrize(("kind", "orders"), [(OE, (1, 2)), (BJ, (1, 1, 1, 2))])
def test_a_rest_does_not_fade_the_step_before_it(kind, orders):
    u, slowest = 1.0 * (np.arange(1500) > 60), []
    for rng in map(np.random.default_rng, range(20)):
        model = kind(*orders, intercept=True)
        model.run(u, 20 + lags(rng, u, (25, 7), noise=0.015))
        slowest.append(-1 / np.log(np.abs(model.poles).max()))
    assert np.median(slowest) == pytest.approx(25, rel=0.15)


def test_a_slow_disturbance_in_a_loop_does_not_trap_the_plants_pole():
    for rng in map(np.random.default_rng, range(40)):
        setpoint, disturbance = 2 * held(rng, 3000, 50) - 1, 0.3 * coloured(rng, 0.98, 3000)
        model = BJ(1, 0, 1, 1)
        model.run(*closed_loop(0.9, (1, 0.1), setpoint, disturbance), history=False)
        np.testing.assert_allclose(model.theta, [0.1, 0.98, 0.9], atol=0.03)


@pytest.mark.parametrize("poles", [[0.3], [0.5, 0.2]])
def test_a_quick_plant_sheds_its_start_between_slow_steps(poles):
    f, errors = np.poly(poles), []
    for rng in map(np.random.default_rng, range(30)):
        u, model = held(rng, 2000, 100), BJ(1, 0, 1, len(poles))
        model.run(u, lfilter([0, f.sum()], f, u) + 0.04 * coloured(rng, 0.9, 2000), history=False)
        errors.append(np.abs(model.f - f)[1:] / model.standard_errors[2:])
    assert np.median(errors) < 1


@pytest.mark.parametrize(
    ("name", "orders", "pole"), [("ARMAX", (0, 0, 1), 0), ("BJ", (0, 1, 1, 0), 0.8)]
)
def test_a_model_of_noise_alone_learns(name, orders, pole):
    y = lfilter([1, 0.5], [1, -pole], np.random.default_rng(0).normal(size=2000))
    model, expected = (
        getattr(module, name)(*orders, initial_covariance=100.0) for module in (pyrls_c, reference)
    )
    np.testing.assert_allclose(model.run(None, y).theta, expected.run(None, y).theta, atol=1e-7)
    np.testing.assert_allclose(model.theta, np.trim_zeros([0.5, pole]), atol=0.06)


def test_filters_of_a_high_order_stay_bounded():
    for rng in map(np.random.default_rng, range(10)):
        u = held(rng, 3000, 10)
        errors = OE(2, 6).run(u, lags(rng, u, 1.5 * 40 ** rng.random(6))).error
        assert errors[-500:].std() < 0.1


@pytest.mark.parametrize(("kind", "orders"), [(OE, (2, 3)), (BJ, (2, 1, 1, 2))])
def test_the_reference_starts_a_slow_plant_alike(kind, orders):
    rng = np.random.default_rng(0)
    u = np.append(np.zeros(50), held(rng, 250, 10))
    y = lags(rng, u, (30, 5))
    model, expected = (
        each(*orders, initial_covariance=100.0)
        for each in (kind, getattr(reference, kind.__name__))
    )
    np.testing.assert_allclose(model.run(u, y).theta, expected.run(u, y).theta, atol=1e-7)
    assert model.health.projections > 0


def test_float32_says_when_it_is_too_coarse(dtype):
    rng = np.random.default_rng(0)
    u, model = held(rng, 5000, 25), OE(3, 3, dtype=dtype)
    model.run(u, lags(rng, u, (100, 40, 15)), history=False)
    is_named = any("float32 is too coarse" in text for text in model.diagnose())
    assert is_named == (model.dtype == np.float32)
