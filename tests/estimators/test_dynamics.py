"""Gains, time constants and simulation, of the models with lags."""

import pickle
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SampleError

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
_rng = np.random.default_rng(0)
A = np.poly(np.exp(-1 / np.array([10, 3])))
B = np.array([0, 0, 1.5, 0.5]) * A.sum()
U = np.repeat(_rng.normal(1, 1, 330), 10)
CLEAN = 5 + lfilter(B, A, U)
NOISE = _rng.normal(0, 0.01, len(U))
MODELS = {
    "ARX": (lambda **more: ARX(2, 2, 2, True, memory=np.inf, **more), lfilter([0.1], A, NOISE)),
    "ARMAX": (lambda **more: ARMAX(2, 2, 1, 2, True, **more), lfilter([0.1, 0.05], A, NOISE)),
    "OE": (lambda **more: OE(2, 2, 2, True, **more), NOISE),
    "BJ": (lambda **more: BJ(2, 0, 1, 2, 2, True, **more), lfilter([1], [1, -0.7], NOISE)),
}


def learned(name, **options):
    make, noise = MODELS[name]
    model = make(**options)
    return model, model.run(U[:3000], (CLEAN + noise)[:3000], uncertainty=True)


@pytest.mark.parametrize("name", MODELS)
def test_the_true_constants_are_found_in_the_unit_of_period(name):
    model, track = learned(name, period=timedelta(milliseconds=500))
    assert model.gain == pytest.approx(2, rel=0.01)
    assert model.time_constants == pytest.approx([5, 1.5], rel=0.05)
    for quantity in ("gain", "time_constants"):
        value, margin = model.derive(quantity)
        np.testing.assert_array_equal(value, getattr(model, quantity))
        np.testing.assert_allclose([each[-1] for each in track.derive(quantity)], [value, margin])


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("name", MODELS)
def test_a_simulation_forecasts_the_plant_and_changes_nothing(name, dtype):
    model, _ = learned(name, dtype=dtype)
    before = model.to_dict()
    forecast = model.simulate(U[3000:])
    assert model.to_dict() == before
    assert forecast.dtype == dtype
    assert forecast[0] == model.predict(U[3000])
    np.testing.assert_allclose(forecast, CLEAN[3000:], atol=0.04)


@pytest.mark.parametrize(
    "model", [ARX(2, 2, 2, theta=[*-A[1:], *B[2:]]), OE(2, 2, 2, theta=[*B[2:], *-A[1:]])]
)
def test_a_fresh_model_starts_from_zeros(model):
    np.testing.assert_allclose(model.simulate(U), CLEAN - 5, atol=1e-12)


def test_several_signals_settle_at_their_gains():
    theta = [[0.5, 0.2, 1, 2], [-0.1, 0.8, 3, 0]]
    model = ARX(1, [1, 1], theta=theta, n_outputs=2)
    assert model.gain.shape == (2, 2)
    np.testing.assert_allclose(model.simulate(np.tile([1, 2], (200, 1)))[-1], model.gain @ [1, 2])
    np.testing.assert_allclose(np.exp(-1 / model.time_constants), sorted(abs(model.poles))[::-1])
    assert ARX(1, [1, 2], theta=[0.5, 1, 2, 3]).gain == pytest.approx([2, 10])


def test_a_model_without_input_takes_a_count_of_rows():
    model = ARX(1, theta=[0.5], initial_covariance=1e-30)
    model.run(y=[16.0, 8.0])
    assert model.simulate(3) == pytest.approx([4, 2, 1])
    assert model.gain.shape == ARMAX(1, 0, 1).gain.shape == (0,)
    with pytest.raises(TypeError, match="number of rows"):
        model.simulate([1.0, 2.0])


def test_poles_on_and_outside_the_circle():
    integrator, unstable = ARX(1, 1, theta=[1, 1]), ARX(1, 1, theta=[2, 1])
    assert integrator.gain == integrator.time_constants[0] == np.inf
    assert unstable.time_constants == pytest.approx([-1 / np.log(2)])
    with pytest.raises(ValueError, match="gain is not finite"):
        integrator.derive("gain")
    with pytest.raises(ValueError, match=r"overflows float64 at row 102\d.*unstable"):
        unstable.simulate(np.ones(2000))


def test_a_simulation_needs_whole_inputs_and_lags():
    model, _ = learned("ARX")
    with pytest.raises(SampleError, match="row 1: u must be finite"):
        model.simulate([1, np.nan])
    with pytest.raises(ValueError, match="a row for each sample"):
        model.simulate(5)
    model.update(1.0, np.nan)
    with pytest.raises(ValueError, match="lack some of the latest samples"):
        model.simulate([1.0])


def test_a_simulation_matches_columns_and_keeps_labels():
    frame = pd.DataFrame({"heat": U, "wind": NOISE})
    model = ARX(1, [1, 1])
    model.run(frame, pd.Series(CLEAN, name="room"))
    forecast = model.simulate(frame[["wind", "heat"]][10:20])
    assert list(forecast.index) == list(range(10, 20))
    np.testing.assert_array_equal(forecast, model.simulate(frame[10:20].to_numpy()))


def test_plots_show_gains_and_time_constants_unless_asked_for_coefficients():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")

    def panels(figure):
        return [axes.get_ylabel() for axes in figure.axes[:-1]]

    model, track = learned("OE")
    figure = pickle.loads(pickle.dumps(track)).plot()
    assert panels(figure) == ["gain", "time_constant", "time_constant_2"]
    assert figure.axes[0].lines[0].get_ydata()[-1] == model.gain
    assert panels(track.plot(["intercept"])) == ["intercept"]
    frame = pd.DataFrame({"heat": U, "wind": NOISE})
    assert panels(ARX(0, [1, 1]).run(frame, CLEAN).plot()) == ["gain_heat", "gain_wind"]
    drawn = RLS(1).run(U, CLEAN).plot(derive={"inverse": lambda theta: 1 / theta[0]})
    assert panels(drawn) == ["inverse", "theta"]
    pyplot.close("all")
