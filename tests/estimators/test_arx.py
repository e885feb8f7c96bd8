"""ARX against hand-built regressors and against scipy.signal, on simulated systems."""

import numpy as np
import pytest
from agreement import assert_same_bits

from pyrls_c import ARX, RLS

A, B = [1, -1.2, 0.5], [0.8, -0.3]

# Orders, then the numbers of inputs and of outputs.
STRUCTURES = [
    ({"na": 2, "nb": 2}, 1, 1),
    ({"na": 1, "nb": 3, "delay": 0, "intercept": True}, 1, 1),
    ({"na": 0, "nb": 2, "delay": 4}, 1, 1),
    ({"na": 0, "nb": 1, "delay": 0}, 1, 1),
    ({"na": 3, "intercept": True}, 0, 1),
    ({"na": 1, "nb": 2, "delay": 2, "n_inputs": 2}, 2, 1),
    ({"na": 2, "nb": [2, 0, 1, 1], "delay": [3, 5, 0, 1]}, 4, 1),
    ({"na": 2, "nb": [1, 2], "delay": [0, 2], "intercept": True}, 2, 2),
    ({"na": 1}, 0, 3),
]
structures = pytest.mark.parametrize(("orders", "inputs", "outputs"), STRUCTURES, ids=str)


@pytest.fixture
def signal():
    return pytest.importorskip("scipy.signal")


def white(columns, seed, rows=80):
    values = np.random.default_rng(seed).normal(size=(rows, columns))
    return None if columns == 0 else values[:, 0] if columns == 1 else values


def lagged(orders, inputs, u, y, before_start=np.nan):
    def delayed(values, lag):
        return np.append(np.full(lag, before_start), values[: len(values) - lag])

    nb, delay = (np.broadcast_to(orders.get(name, 1), inputs) for name in ("nb", "delay"))
    lags = range(1, orders["na"] + 1)
    columns = [delayed(output, lag) for output in np.atleast_2d(y.T) for lag in lags]
    for k in range(inputs):
        columns += [delayed(np.atleast_2d(u.T)[k], delay[k] + lag) for lag in range(nb[k])]
    return np.column_stack(columns + [np.ones(len(y))] * orders.get("intercept", False))


@structures
def test_it_is_rls_on_the_lags_even_with_missing_samples(orders, inputs, outputs, dtype):
    u, y = white(inputs, 0), white(outputs, 1)
    y.flat[30 * outputs] = np.nan
    if inputs:
        u.flat[50 * inputs] = np.nan
    X = lagged(orders, inputs, u, y)
    options = {
        "forgetting": np.resize([0.9, 0.99], X.shape[1]),
        "n_outputs": outputs,
        "dtype": dtype,
    }
    weight, dt = np.random.default_rng(2).uniform(0, 2, (2, 80))
    whole, looped, plain = (
        ARX(**orders, **options),
        ARX(**orders, **options),
        RLS(X.shape[1], **options),
    )
    track = whole.run(u, y, weight, dt=dt, uncertainty=True)
    expected = plain.run(X, y, weight, dt=dt, uncertainty=True)
    for name in ("theta", "error", "prediction", "standard_errors", "prediction_std"):
        np.testing.assert_array_equal(getattr(track, name), getattr(expected, name))
    np.testing.assert_array_equal(whole.regressors(u, y), X.astype(dtype))
    assert whole.health == plain.health
    for t in range(80):
        now = u[t] if inputs else None
        np.testing.assert_array_equal(looped.predict(now), track.prediction[t])
        np.testing.assert_array_equal(looped.update(now, y[t], weight[t], dt=dt[t]), track.error[t])
    assert looped.save_state() == whole.save_state()


@structures
def test_saving_keeps_the_lags_and_reset_drops_them(orders, inputs, outputs):
    u, y = white(inputs, 0), white(outputs, 1)
    model = ARX(**orders, forgetting=0.95, n_outputs=outputs)
    first = model.run(u, y)
    resumed = ARX.from_dict(model.to_dict())
    resumed.retune(0.95)
    assert_same_bits(resumed.run(u, y).error, model.run(u, y).error)
    model.reset()
    assert_same_bits(model.run(u, y).error, first.error)


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_it_recovers_a_filter_of_scipy(signal, delay, dtype):
    u, b = white(1, 0, rows=500), [0] * delay + B
    y = signal.lfilter(b, A, u)
    model = ARX(na=2, nb=2, delay=delay, dtype=dtype)
    model.run(u, y)
    np.testing.assert_allclose(model.theta, [1.2, -0.5, *B], atol=1e-5)
    np.testing.assert_allclose(model.a, A, atol=1e-5)
    np.testing.assert_allclose(model.b, b, atol=1e-5)
    np.testing.assert_allclose(np.sort(model.poles), np.sort(np.roots(A)), atol=1e-5)
    system = model.to_dlti(dt=0.5)
    assert system.dt == 0.5
    np.testing.assert_allclose(signal.dlsim(system, u)[1][:, 0], y, atol=1e-3)


@pytest.mark.parametrize(("orders", "inputs", "outputs"), [s for s in STRUCTURES if s[1]], ids=str)
def test_the_dlti_obeys_the_difference_equation(signal, orders, inputs, outputs):
    orders = orders | {"intercept": False}
    shape = ARX(**orders, n_outputs=outputs).theta.shape
    theta = np.random.default_rng(3).uniform(-0.3, 0.3, shape)
    u = white(inputs, 0)
    y = signal.dlsim(ARX(**orders, theta=theta, n_outputs=outputs).to_dlti(), u)[1].squeeze()
    assert np.abs(y).max() > 0.1
    np.testing.assert_allclose(lagged(orders, inputs, u, y, 0) @ theta.T, y, atol=1e-13)


def test_poles_of_several_outputs():
    model = ARX(na=1, theta=[[0.5, 1], [0, -0.25]], n_outputs=2)
    np.testing.assert_allclose(np.sort(model.poles), [-0.25, 0.5])


def test_a_model_without_input_takes_y_alone(signal):
    y = signal.lfilter([1], A, white(1, 0, rows=20_000))
    model = ARX(na=2)
    model.run(y[:-1])
    assert model.update(y[-1]) != 0
    np.testing.assert_allclose(model.a, A, atol=0.02)
    np.testing.assert_allclose(signal.dimpulse(model.to_dlti(), n=2)[1][0][:, 0], [1, -model.a[1]])
    with pytest.raises(ValueError, match="u must be None"):
        model.update(1.0, 1.0)


def test_predict_needs_the_input_only_where_it_acts_at_once():
    with pytest.raises(ValueError, match="u is needed"):
        ARX(1, 1, delay=0).predict()
    model = ARX(1, nb=[0, 1], delay=[0, 1], theta=[0.5, 2])
    model.update([7, 3], 4)
    assert model.predict() == 8


@pytest.mark.parametrize("dt", [0, -1, np.inf, "1", [1, 2]])
def test_to_dlti_refuses_a_bad_period_by_name(signal, dt):
    with pytest.raises((TypeError, ValueError), match=r"^dt"):
        ARX(1, 1, theta=0.5).to_dlti(dt)


def test_a_refused_sample_stays_out_of_the_lags(dtype):
    model = ARX(2, 2, delay=3, dtype=dtype)
    model.run(white(1, 0), white(1, 1))
    state = model.save_state()
    for value in (np.inf, float(np.finfo(dtype).max) / 2):
        for u, y in ((value, 1.0), (1.0, value)):
            with pytest.raises(ValueError, match=r"infinity|overflows"):
                model.update(u, y)
            with pytest.raises(ValueError, match=r"^row 1:"):
                model.run([1, u], [1, y])
    assert model.save_state() == state


def test_repr():
    expected = "<ARX(na=1, nb=1, delay=2) after 0 updates, theta=[0., 0.]>"
    assert repr(ARX(1, 1, delay=2)) == expected


def test_real_poles_are_real_where_eigenvalues_are_always_complex(monkeypatch, dtype):
    eigvals = np.linalg.eigvals
    monkeypatch.setattr(np.linalg, "eigvals", lambda matrix: eigvals(matrix) + 0j)  # as NumPy 2.5
    poles = ARX(1, theta=[0.5], dtype=dtype).poles
    assert (poles.dtype, poles.tolist()) == (np.float64, [0.5])
    assert sorted(ARX(2, theta=[0, -0.25], dtype=dtype).poles.imag) == pytest.approx([-0.5, 0.5])
