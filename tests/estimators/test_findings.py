"""Biases that no margin can cover are named, and their look-alikes are not. Most are simulated."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from situations import closed_loop, coloured, lag, white, with_constant, with_gaps

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, EstimateWarning, SelfTuningRLS

ROWS = 3000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def found(estimator, *rows, part=None, **options):
    """What the runs warn of, in one text. After a single run, diagnose() must say the same,
    and may add a jump."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        length = len(rows[1])
        for at in range(0, length, part or length):
            piece = slice(at, at + (part or length))
            estimator.run(*(None if each is None else each[piece] for each in rows), **options)
        diagnosis = estimator.diagnose()
    assert all(each.category is EstimateWarning for each in caught)
    texts = [str(each.message) for each in caught]
    assert part or texts == [text for text in diagnosis if "jumps=True" not in text]
    return "\n".join(texts)


def noisy_line(rng, noise=0.15, rows=ROWS):
    x = 0.3 * coloured(rng, 0.98, rows)
    return with_constant(x + noise * white(rng, rows)), 2.5 * x + 1 + 0.05 * white(rng, rows)


def held_steps(rng, length=10):
    return np.repeat(rng.choice([-1.0, 1.0], ROWS // length), length)


@pytest.mark.parametrize(
    "make",
    [
        lambda **options: RLS(2, **options),
        lambda **options: RLS(2, memory=[np.inf, 50], **options),
        lambda **options: RLS(2, drift=1e-4, **options),
        lambda **options: SelfTuningRLS(2, **options),
    ],
)
def test_a_noisy_regressor(make, rng, dtype):
    X, y = noisy_line(rng)
    frame = pd.DataFrame(X, columns=["flow", "one"])
    assert "flow is noisy" in found(make(dtype=dtype), frame, y)
    assert not found(make(dtype=dtype), *noisy_line(rng, noise=0))


def test_the_remedy_for_noise_works(rng):
    X, y = (lfilter([0.01], np.poly([0.9, 0.9]), each, axis=0)[100:] for each in noisy_line(rng))
    estimator = RLS(2)
    assert not found(estimator, X, y)
    assert estimator.theta[0] == pytest.approx(2.5, rel=0.03)


def test_a_fault_that_moves_the_estimate_little_is_quiet(rng):
    assert not found(RLS(2), *noisy_line(rng, noise=0.025))
    x = coloured(rng, 0.995)
    assert not found(RLS(2), with_constant(x), np.roll(x, 1) + 0.01 * white(rng))
    u = held_steps(rng)
    assert not found(ARX(1, 1), u, lag(u, 0.9) + 0.003 * white(rng))


@pytest.mark.parametrize("pole", [0, 0.8])
@pytest.mark.parametrize(("rows", "remedy"), [(2, "Shift it 2 rows later"), (-1, "1 row earlier")])
def test_a_shifted_regressor(rows, remedy, pole, rng, dtype):
    current = coloured(rng, pole)
    voltage = np.roll(0.07 * current, rows) + np.linspace(4, 3.7, ROWS) + 0.003 * white(rng)
    estimator = RLS(2, memory=[np.inf, 50], dtype=dtype)
    assert remedy in found(estimator, with_constant(current), voltage)


def test_a_response_that_lags(rng):
    x = coloured(rng, 0.9)
    y = x + 0.5 * lag(x, 0.7) + 0.1 * white(rng)
    assert "follows earlier values" in found(RLS(2), with_constant(x), y)


def test_a_tuner_does_not_hide_a_noisy_regressor(rng):
    for _ in range(5):
        assert "noisy" in found(SelfTuningRLS(2), *noisy_line(rng, rows=300))


@pytest.mark.parametrize("memory", [np.inf, 100_000, 500])
@pytest.mark.parametrize("resolution", [None, 1e-6])
def test_the_measured_motor(resolution, memory, dtype, measured_data):
    log = pd.read_csv(measured_data / "motor_emps.csv")
    position = log.position_m.to_numpy()
    position = np.round(position / resolution) * resolution if resolution else position
    speed = (position[2:] - position[:-2]) / 2e-3
    X = with_constant(np.diff(position, 2) / 1e-6, speed, np.sign(speed))
    text = found(RLS(4, memory=memory, dtype=dtype), X, log.force_N.to_numpy()[1:-1])
    assert "theta0 is noisy" in text if resolution else not text


@pytest.mark.parametrize("orders", [(3, 0, 2, 2), (2, 2, 2, 2), (1, 1, 1, 1)])
def test_the_measured_furnace_without_an_intercept(orders, dtype, measured_data):
    u, y = pd.read_csv(measured_data / "gas_furnace.csv").to_numpy().T
    assert "intercept=True" in found(BJ(*orders, delay=3, dtype=dtype), u, y)


MODELS = [(ARX, (1, 1)), (ARMAX, (1, 1, 1)), (OE, (1, 1)), (BJ, (1, 1, 1, 1))]


@pytest.mark.parametrize(("kind", "orders"), MODELS)
def test_a_wrong_delay_or_order(kind, orders, rng, dtype):
    u = held_steps(rng)
    noise = 0.1 * (lag(white(rng), 0.9) if kind is ARX else white(rng))
    late = lag(u, 0.9, delay=8) + noise
    assert "the delay is wrong" in found(kind(*orders, dtype=dtype), u, late)
    assert "the delay is wrong" in found(kind(*orders, delay=11, dtype=dtype), u, late)
    assert not found(kind(*orders, delay=8, dtype=dtype), u, late)
    assert "delay=0" in found(kind(*orders, dtype=dtype), u, lag(u, 0.9, delay=0) + noise)
    ringing = lfilter([0, 0.1], [1, -1.5, 0.7], u) + noise
    assert "order" in found(kind(*orders, dtype=dtype), u, ringing)


def test_rounding_does_not_choose_between_a_pole_and_a_lag(rng):
    u = held_steps(rng)
    y = lfilter([0, 0.5], [1, -0.3], u) + lfilter([0, 0.02], [1, -0.98], u) + 0.02 * white(rng)
    texts = {found(OE(1, 1), u, y * (1 + 1e-13 * white(rng))) for _ in range(20)}
    assert len(texts) == 1
    assert "higher orders" in texts.pop()


def test_a_pole_that_two_inputs_share(rng):
    u = np.column_stack([held_steps(rng), held_steps(rng, 15)])
    y = lfilter([0, 0.04], np.poly([0.8, 0.8]), u @ [1, -1]) + 0.02 * white(rng)
    assert "one more pole" in found(OE([1, 1], 1), u, y)


def test_a_wrong_delay_under_few_steps(rng):
    u = np.repeat(np.arange(10) % 2 - 0.5, ROWS // 10)
    assert "delay" in found(OE(1, 1), u, lag(u, 0.9, delay=8) + 0.03 * white(rng))


@pytest.mark.parametrize("model", [lambda: ARX(1), lambda: ARMAX(1, 0, 1)])
def test_too_low_an_order_without_an_input(model, rng):
    assert "order" in found(model(), None, lfilter([1, 0.5], [1, -1.5, 0.7], white(rng)))
    assert not found(model(), None, coloured(rng, 0.8))


def test_an_estimate_that_is_stuck_short_of_the_best(rng):
    u = held_steps(rng)
    stuck = OE(1, 1, theta=[0.2, 0.8], initial_covariance=1e-12)
    assert "local minimum" in found(stuck, u[:400], lag(u, 0.9)[:400] + 0.05 * white(rng, 400))


@pytest.mark.parametrize("kind", [OE, ARX])
def test_feedback(kind, rng, dtype):
    biased = closed_loop(0.9, (1, 0.1), np.zeros(ROWS), coloured(rng, 0.98))
    assert "feedback" in found(kind(1, 1, dtype=dtype), *biased)


def test_feedback_is_no_fault_under_white_noise(rng):
    setpoint = held_steps(rng, 40)
    assert not found(OE(1, 1), *closed_loop(0.9, (1, 0.1), setpoint, 0.1 * white(rng)))
    assert "feedback" in found(OE(1, 1), *closed_loop(0.9, (1, 0.1), setpoint, coloured(rng, 0.98)))


@pytest.mark.parametrize(("kind", "orders"), MODELS[:2])
def test_a_slow_disturbance_in_a_loop_whose_setpoint_moves(kind, orders, rng):
    rows = closed_loop(0.9, (1, 0.1), 0.5 * held_steps(rng, 50), 0.3 * coloured(rng, 0.98))
    assert "under feedback: use BJ" in found(kind(*orders), *rows)
    remedy = BJ(1, 0, 1, 1)
    rows = closed_loop(0.9, (1, 0.1), held_steps(rng, 50), 0.3 * coloured(rng, 0.98))
    assert not found(remedy, *rows)
    assert abs(remedy.theta[0] - 0.1) < remedy.margins[0]


def test_a_noisy_input_is_among_the_causes_named(rng):
    u = coloured(rng, 0.95)
    rows = u + 0.5 * white(rng), lag(u, 0.5) + 0.05 * white(rng)
    for delay in (0, 1):
        assert "low-pass it and y alike" in found(OE(1, 1, delay=delay), *rows)


@pytest.mark.parametrize("rows", [300, 3000])
def test_a_step_test_that_ends_within_its_margins_is_quiet(rows, rng):
    u = 1.0 * (np.arange(rows) > rows // 10)
    for _ in range(10):
        model = OE(1, 1, intercept=True)
        assert not found(model, u, 20 + lag(u, 0.95) + 0.02 * white(rng, rows))
        assert (abs(model.theta - [0.05, 0.95, 1])[:2] < model.margins[:2]).all()


@pytest.mark.parametrize(("rows", "missing"), [(1000, 0.5), (20_000, 0.8)])
@pytest.mark.parametrize("poles", [[0.9], [0.9, 0.5]])
def test_sensor_noise_is_named_where_few_rows_have_their_lags(poles, rows, missing, rng):
    a = np.poly(poles)
    u, noise = np.repeat(white(rng, rows // 5), 5), 0.2 * white(rng, rows)
    y = with_gaps(rng, lfilter([0, a.sum()], a, u), missing)
    assert "Sensor noise" in found(ARX(len(poles), 1), u, y + noise)
    assert not found(ARX(len(poles), 1), u, y + lfilter([1], a, noise))


def test_lags_of_y_among_the_regressors_are_not_late(rng):
    u = held_steps(rng)
    y = lag(u + white(rng), 0.9)
    kept = rng.random(ROWS - 1) < 0.9
    assert not found(RLS(3), with_constant(3 * y[:-1], u[:-1])[kept], y[1:][kept])


@pytest.mark.parametrize("moves", ["ramp", "jump"])
def test_parameters_that_move_are_no_fault(moves, rng):
    share = np.linspace(0, 1, ROWS) if moves == "ramp" else np.arange(ROWS) > ROWS - 300
    x, u = 2 + coloured(rng, 0.95), held_steps(rng)
    for estimator in (RLS(2, memory=100), SelfTuningRLS(2)):
        assert not found(estimator, with_constant(x), (1 + 2 * share) * x + 0.02 * white(rng))
    for kind, (inside, outside) in ((ARX, (0.02, 0)), (OE, (0, 0.05))):
        y, noise = np.zeros(ROWS), white(rng)
        for t in range(1, ROWS):
            y[t] = (0.9 - 0.2 * share[t]) * y[t - 1] + 0.1 * u[t - 1] + inside * noise[t]
        assert not found(kind(1, 1, memory=200), u, y + outside * noise)


def test_gaps_hide_nothing(rng, dtype):
    u = held_steps(rng)
    y = with_gaps(rng, lag(u, 0.9) + 0.1 * white(rng), 0.5)
    assert "far from white" in found(ARX(1, 1, dtype=dtype), u, y)
    assert not found(OE(1, 1, dtype=dtype), u, y)
    assert "delay" in found(OE(1, 1, delay=5, dtype=dtype), u, y)
    X, y = noisy_line(rng)
    assert "noisy" in found(RLS(2, dtype=dtype), X, with_gaps(rng, y, 0.7))


@pytest.mark.parametrize("level", [1, np.nan])
def test_a_rest_or_a_gap_at_the_end_hides_nothing(level, rng):
    X, y = noisy_line(rng)
    rest = with_constant(np.zeros(10_000)), level + 0.05 * white(rng, 10_000)
    rows = np.vstack([X, rest[0]]), np.append(y, rest[1])
    assert "noisy" in found(RLS(2), *rows)
    for part in (20, 700, 3000):
        estimator = RLS(2)
        found(estimator, *rows, part=part)
        assert "noisy" in estimator.diagnose()[0]
        found(estimator, *noisy_line(rng, noise=0, rows=40_000), part=part)
        assert not estimator.diagnose()


def test_bursts_of_noise_are_no_fault(dtype):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        u, sizes = white(rng, 1000), np.repeat(rng.choice([1] * 7 + [10], 40), 25)
        assert not found(ARX(1, 1, dtype=dtype), u, lag(u + sizes * white(rng, 1000), 0.9))


def test_a_run_that_learned_nothing(rng, dtype):
    u, y = white(rng), white(rng)
    assert "every weight is 0" in found(RLS(1, dtype=dtype), u, y, np.zeros(ROWS))
    y[::2] = np.nan
    assert "3000 rows were skipped" in found(ARX(1, 1, dtype=dtype), u, y)
    assert "skipped" in found(SelfTuningRLS(1, dtype=dtype), u * np.nan, y)
    assert not found(ARX(3, 3, delay=20, dtype=dtype), u[:20], u[:20])  # its lags are filling


@pytest.mark.parametrize("others", [0, 30])
@pytest.mark.parametrize("options", [{}, {"memory": 500}])
def test_two_equal_regressors(options, others, rng, dtype):
    x = white(rng)
    X = with_constant(x, x, *rng.normal(size=(others, ROWS)))
    estimator = RLS(others + 3, dtype=dtype, **options)
    assert "do not settle theta0, theta1:" in found(estimator, X, x + 0.1 * white(rng))
    assert "do not settle" in pickle.loads(pickle.dumps(estimator)).diagnose()[0]


def test_a_log_that_never_leaves_its_rest(rng):
    rows = with_constant(np.full(ROWS, 4.0)), 11 + 0.1 * white(rng)
    assert "do not settle" in found(RLS(2, memory=500), *rows)
    assert not found(RLS(2, memory=500), *rows, part=50)  # more may come
    assert "do not settle" in found(ARX(1, 2), np.ones(ROWS), rows[1])


def test_every_shape_of_run(rng):
    X, y = noisy_line(rng)
    weight = rng.uniform(0.2, 3, ROWS) * (np.arange(ROWS) % 5 > 0)
    wide = np.column_stack([X, rng.normal(size=(ROWS, 40))])
    equations = [np.stack(each, 1) for each in zip((X, y), noisy_line(rng), strict=True)]
    for text in (
        found(RLS(2), X, y, history=False),
        found(RLS(2), X, y, part=7),
        found(RLS(2, memory=500), X, np.where(weight, y, 1e6), weight, dt=rng.uniform(1, 2, ROWS)),
        found(RLS(2, n_outputs=3), X, np.column_stack([X[:, 0], white(rng), y])),
        found(RLS(2), *equations),
        found(RLS(42), wide, y + wide[:, 2:].sum(axis=1)),
        found(RLS(2, robust=True), X, y + 50 * (rng.random(ROWS) < 0.02)),
        found(RLS(2, memory=np.inf), X * [1e-6, 1] + [3e-5, 0], 1e6 * y),
    ):
        assert "theta0 is noisy" in text


def test_errors_that_were_not_asked_for_are_not_returned(rng):
    assert RLS(2).run(*noisy_line(rng, noise=0), history=False).error is None


@pytest.mark.parametrize("part", [10, 700])
def test_a_long_stream_of_runs_is_judged_on_its_later_rows(part):
    rng = np.random.default_rng(0)
    estimator = RLS(2, memory=500)
    assert not found(estimator, *noisy_line(rng, noise=0, rows=30_000), part=part)
    found(estimator, *noisy_line(rng, rows=30_000), part=part)
    assert "noisy" in estimator.diagnose()[0]


def test_the_users_arrays_may_change_after_the_run(rng):
    estimator, (X, y) = RLS(2), noisy_line(rng)
    text = found(estimator, X, y)
    X[:], y[:] = 0, 0
    assert estimator.diagnose() == [text]


@pytest.mark.parametrize("then", ["reset", "load_state", "updates", "run"])
def test_a_finding_does_not_outlive_its_rows(then, rng):
    estimator, sound = RLS(2, memory=100), noisy_line(rng, noise=0)
    assert found(estimator, *noisy_line(rng))
    estimator.update([0, 1], 1)
    assert estimator.diagnose()
    if then == "reset":
        estimator.reset()
    elif then == "load_state":
        estimator.load_state(estimator.save_state())
    elif then == "run":
        estimator.run(*sound)
    else:
        for x, y in zip(*sound, strict=True):
            estimator.update(x, y)
    assert estimator.diagnose() == []


def test_an_arx_model_in_a_loop_of_updates(rng):
    u, model = held_steps(rng), ARX(1, 1)
    for sample in zip(u, lag(u + 0.3 * white(rng), 0.9, delay=6), strict=True):
        model.update(*sample)
    assert "delay" in model.diagnose()[0]


@pytest.mark.parametrize("size", [0, 1e-160, 1e100])
@pytest.mark.parametrize(("kind", "orders"), [(RLS, (1,)), *MODELS])
def test_odd_signals_raise_nothing(kind, orders, size):
    rng = np.random.default_rng(0)
    spike, ramp = np.arange(300) == 150, np.arange(300.0)
    for u in (spike, ramp, with_gaps(rng, white(rng, 300), 0.5)):
        for y in (np.roll(u, 3), 1.05**ramp, 50 + white(rng, 300)):
            found(kind(*orders), size * u, size * y)


def test_updates_leave_samples_for_the_findings():
    rng = np.random.default_rng(0)
    x = lfilter([0.44], [1, -0.9], rng.normal(size=1000))
    for noise, expected in ((0, []), (0.5, [True])):
        est = RLS(1, memory=500)
        for sample in zip(
            x + rng.normal(0, noise, 1000), 2.5 * x + rng.normal(0, 0.05, 1000), strict=True
        ):
            est.update(*sample)
        assert ["noisy" in finding for finding in est.diagnose()] == expected


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_that_is_sorted_by_its_target_is_no_fault(rng, order):
    X = np.column_stack([rng.normal(size=(500, 2)), np.ones(500)])
    y = X @ [2, -1, 3] + rng.normal(size=500)
    rows = np.argsort(order * y)
    assert not found(RLS(3), X[rows], y[rows])
