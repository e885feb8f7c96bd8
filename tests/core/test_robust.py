"""The robust weight, on simulated data, against the truth or an estimator spared the bad rows."""

from functools import partial

import numpy as np
import pytest
import situations
from situations import assorted, log_uniform, pulses, warm_room, white, with_constant

import pyrls_c
from pyrls_c import ARMAX, ARX, BJ, RLS, Bank, SelfTuningRLS, reference

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

NOISE = 0.1
# To save time, tests over random settings take each start in one precision.
STARTS = [("default prior", "float64"), ("diffuse", "float32")]
KINDS = [*STARTS, ("self-tuning", "float32")]
ALL = [*KINDS, ("default prior", "float32"), ("diffuse", "float64")]


def maker(kind, n, memory, dtype, **options):
    if kind == "self-tuning":
        return partial(SelfTuningRLS, n, dtype=dtype, **options)
    rate = {"memory": memory} if kind == "diffuse" else {"forgetting": 1 - 1 / memory}
    return partial(RLS, n, dtype=dtype, **rate, **options)


# These two give the bits of run, and sooner, since they look for no findings.
def track(estimator, X, y):
    if isinstance(estimator, SelfTuningRLS):  # which no bank holds
        return estimator.run(X, y).theta
    return Bank([estimator]).run_each(X, y[None], history=True).theta[0]


def fitted(estimator, X, y):
    for row in zip(X, y, strict=True):
        estimator.update(*row)
    return estimator


def distance(estimator, ideal):
    """Of the farthest parameter, in the ideal estimator's standard errors."""
    return np.max(np.abs(estimator.theta - ideal.theta) / ideal.standard_errors)


def assert_19_of_20(measure, most):
    found = {seed: float(measure(np.random.default_rng(seed))) for seed in range(20)}
    misses = {seed: round(value, 3) for seed, value in found.items() if not value <= most}
    assert len(misses) <= 1, f"over {most}, by seed: {misses}"


# Bad readings


@pytest.mark.parametrize(("kind", "dtype"), ALL)
def test_one_bad_x_among_the_first_seven_rows(kind, dtype):
    def slope_error(rng):
        trial = situations.bad_x_at_power_up(rng)
        estimator = maker(kind, 2, np.inf, dtype)(robust=True)
        return abs(fitted(estimator, trial.inputs, trial.y).theta[0] / 0.5 - 1)

    assert_19_of_20(slope_error, 0.05)


@pytest.mark.parametrize(
    "model",
    [
        partial(ARX, 1, 1),
        partial(ARX, 1, 1, memory=1000),
        partial(ARMAX, 1, 1, 1),
        partial(BJ, 1, 1, 1, 1),
    ],
    ids=["ARX", "ARX with memory", "ARMAX", "BJ"],
)
def test_a_bad_first_y_leaves_the_time_constant(model, dtype):
    def error(rng):
        u, y = warm_room(rng)
        y += 0.01 * white(rng)
        y[0] = rng.choice([0, 85])
        estimator = fitted(model(intercept=True, robust=True, dtype=dtype), u[:800], y[:800])
        return abs(-1 / np.log(abs(estimator.poles[0])) / 30 - 1)

    assert_19_of_20(error, 0.1)


@pytest.mark.parametrize(("kind", "dtype"), ALL)
def test_a_tenth_of_y_reads_85_from_the_first_row_on(kind, dtype):
    def level_error(rng):
        trial = situations.a_tenth_of_y_reads_85(rng)
        theta = track(maker(kind, 2, 500, dtype)(robust=True), trial.inputs, trial.y)
        return np.abs((theta[1000:] - trial.truth) @ [20, 1]).max()

    assert_19_of_20(level_error, 0.1)


@pytest.mark.parametrize("sizes", [(10, 1e3), (1e3, 1e9)], ids=["large", "huge"])
@pytest.mark.parametrize("spoilt", ["x", "y"])
@pytest.mark.parametrize(("kind", "dtype"), STARTS)
def test_bad_samples_of_any_size_and_sign_are_as_if_missing(kind, spoilt, sizes, dtype):
    """`sizes` are the least and the greatest, in deviations of the noise."""

    def from_ideal(rng):
        n, outputs, count = rng.integers(1, 9), rng.choice([1, 1, 3]), rng.integers(1, 4)
        X = assorted(rng, 500, n, offset=100 if kind == "diffuse" else 3)
        y = X @ rng.choice([-1, 1], (n, outputs)) + rng.normal(0, NOISE, (500, outputs))
        together, apart = rng.integers(3) + np.arange(count), rng.permutation(n + 10)[:count]
        # A second bad x among the first rival's own first rows is a known limit.
        later = rng.integers(50 if spoilt == "x" else 0, 500, size=rng.choice([0, 3, 12]))
        rows = np.union1d(rng.choice([together, apart]), later)
        # Each parameter is 1 or -1, so a fault in x makes as large an error as one in y.
        faults = NOISE * log_uniform(rng, *sizes, len(rows)) * rng.choice([-1, 1], len(rows))
        signal = X[:, : max(n - 1, 1)] if spoilt == "x" else y  # a constant is no reading
        signal[rows, rng.integers(signal.shape[1])] += faults
        if kind == "diffuse":
            X, y = X * log_uniform(rng, 1e-4, 1e4, n), y * log_uniform(rng, 1e-4, 1e4, outputs)
        y = y.squeeze()
        spared = y.copy()
        spared[rows] = np.nan
        make = maker(kind, n, rng.choice([500, np.inf]), dtype, n_outputs=outputs)
        return distance(fitted(make(robust=True), X, y), fitted(make(), X, spared))

    assert_19_of_20(from_ideal, 2)


@pytest.mark.parametrize("model", ["ARMAX", "OE"])
def test_the_reference_drops_the_first_ticks_of_a_filtered_model_alike(model):
    rng = np.random.default_rng(0)
    u = white(rng, 100)
    y = situations.lag(u, 0.7) + NOISE * white(rng, 100)
    orders, options = (1, 1, 1)[: 2 + (model == "ARMAX")], {"robust": True, "initial_covariance": 1}
    tracks = [getattr(m, model)(*orders, **options).run(u, y) for m in (pyrls_c, reference)]
    np.testing.assert_allclose(tracks[0].theta, tracks[1].theta, atol=1e-9)


# Idle stretches


@pytest.mark.parametrize(("kind", "dtype"), ALL)
def test_pulses_between_exact_zeros(kind, dtype):
    def error(rng):
        trial = situations.pulsed(rng)
        estimator = maker(kind, 1, np.inf, dtype)(robust=True)
        return abs(track(estimator, trial.inputs, trial.y)[-1, 0] - 2)

    # Plain least squares has a standard error of 0.006. The self-tuning one remembers less.
    assert_19_of_20(error, 0.06 if kind == "self-tuning" else 0.02)


@pytest.mark.parametrize(("kind", "dtype"), ALL)
def test_a_quantised_sensor_at_rest_between_pulses_whose_gain_moves(kind, dtype):
    def error(rng):
        x = pulses(rng, 4000)
        y = np.round(x * (np.repeat([2, 3], [600, 3400]) + 0.05 * white(rng, 4000)) + 1, 1)
        estimator = maker(kind, 2, 400, dtype)(robust=True)
        return abs(track(estimator, with_constant(x), y)[-1, 0] - 3)

    assert_19_of_20(error, 0.1)


@pytest.mark.parametrize(("kind", "dtype"), STARTS)
def test_rests_of_any_length_neither_hide_a_change_nor_let_a_spike_in(kind, dtype):
    def from_ideal(rng):
        length, period = rng.integers(5, 20), int(log_uniform(rng, 25, 1000))
        rows = 26 * period
        on = pulses(rng, rows, length, period)
        x = on * rng.uniform(0.8, 1.2, rows)
        y = np.where(np.arange(rows) < 4 * period, 2, 3) * x + NOISE * on * white(rng, rows)
        X = x[:, None]
        if rng.random() < 0.6:  # a quantised sensor, in the place of exact zeros
            flicker = rng.choice([0, 0.02])  # which moves the last digit in one row of 80
            X, y = with_constant(x), np.round(y + 20 + flicker * white(rng, rows), 1)
        spike = np.flatnonzero(on)[-length]  # the first row after a rest
        make = maker(kind, X.shape[1], 2 * period, dtype)
        y[spike] = np.nan
        ideal = track(make(), X, y)[-1, 0]
        y[spike] = 85
        standard_error = NOISE / np.sqrt(2 * length)  # about two pulses are remembered
        return abs(track(make(robust=True), X, y)[-1, 0] - ideal) / standard_error

    assert_19_of_20(from_ideal, 2)


# Clean data and true changes


@pytest.mark.parametrize("rests_first", [0, 5, 20, 100])
@pytest.mark.parametrize("time_constant", [3, 20])
def test_a_step_test_is_not_thrown_away_for_the_rest_after_it(time_constant, rests_first):
    pole, u = np.exp(-1 / time_constant), 1.0 * (np.arange(600) >= rests_first)

    def error(rng):
        y = 20 + situations.lag(u, pole) + 0.0005 * white(rng, 600)
        model = fitted(ARX(1, 1, intercept=True, memory=np.inf, robust=True), 1 + u, y)
        plain = fitted(ARX(1, 1, intercept=True, memory=np.inf), 1 + u, y)
        return abs(model.theta[0] - plain.theta[0]) / plain.margins[0]

    assert max(error(np.random.default_rng(seed)) for seed in range(3)) < 1


def test_active_rows_that_are_noisier_than_idle_ones_are_no_outliers():
    rng, on = np.random.default_rng(0), np.arange(1600) % 20 < 6
    x = on * rng.normal(3, 1, 1600)
    y = np.repeat([2, 2.5], [1000, 600]) * x + 1 + np.where(on, 0.2, 0.01) * white(rng, 1600)
    assert abs(track(RLS(2, memory=200, robust=True), with_constant(x), y)[-1, 0] - 2.5) < 0.1


def test_a_target_that_is_constant_by_design_is_guarded_too():
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, 400)
    X = (np.column_stack([np.cos(angle), 2 * np.sin(angle)]) + rng.normal(0, 0.01, (400, 2))) ** 2
    X[300, 0] = 1e4
    ellipse = fitted(RLS(2, memory=np.inf, robust=True), X, np.ones(400))
    np.testing.assert_allclose(ellipse.theta, [1, 0.25], rtol=0.01)


def test_margins_forget_the_start_that_a_rival_replaced():
    rng = np.random.default_rng(0)
    X = with_constant(white(rng, 300))
    y = X @ [2, 20] + NOISE * white(rng, 300)
    y[:8] = 85
    estimator = fitted(RLS(2, memory=500, robust=True), X, y)
    assert (estimator.margins < 4 * estimator.standard_errors).all()


@pytest.mark.parametrize(("kind", "dtype"), KINDS)
def test_clean_data_lose_at_most_a_twentieth(kind, dtype):
    rng = np.random.default_rng(0)
    squares = np.zeros((2, 600))
    for n in [1, 2, 3, 5, 8] * 6:
        X = assorted(rng, 600, n, offset=1)
        y = X.sum(axis=1) + NOISE * white(rng, 600)
        make = maker(kind, n, 200, dtype)
        tracks = [track(make(robust=flag), X, y) for flag in (True, False)]
        squares += np.mean((np.array(tracks) - 1) ** 2, axis=2)
    for rows in slice(50, 200), slice(200, None):
        robust, plain = np.sqrt(squares[:, rows].mean(axis=1))
        assert robust <= 1.05 * plain


@pytest.mark.parametrize("moved", [0, 1], ids=["slope", "level"])
@pytest.mark.parametrize(("kind", "dtype"), KINDS)
def test_a_true_jump_is_followed_at_most_50_rows_late(kind, moved, dtype):
    def share_behind(rng):
        at, jump = int(log_uniform(rng, 20, 500)), NOISE * log_uniform(rng, 10, 1e4)
        X, theta = with_constant(white(rng, at + 200)), np.ones((at + 200, 2))
        theta[at:, moved] += rng.choice([-1, 1]) * jump
        y = (X * theta).sum(axis=1) + NOISE * white(rng, len(X))
        make = maker(kind, 2, 100, dtype)
        robust = fitted(make(robust=True), X, y).theta
        earlier = fitted(make(), X[:-50], y[:-50]).theta
        return (np.abs(robust - theta[-1]).max() - np.abs(earlier - theta[-1]).max()) / jump

    assert_19_of_20(share_behind, 0.05)


@pytest.mark.parametrize(("kind", "dtype"), STARTS)
def test_noise_that_rises_tenfold_becomes_the_norm(kind, dtype):
    rng = np.random.default_rng(0)
    for n in 1, 2, 8:
        X = assorted(rng, 1200, n)
        y = X.sum(axis=1) + np.repeat([NOISE, 10 * NOISE], [400, 800]) * white(rng, 1200)
        make = maker(kind, n, 100, dtype)
        robust, plain = fitted(make(robust=True), X[:700], y[:700]), fitted(make(), X, y)
        outliers = robust.health.outliers
        assert distance(fitted(robust, X[700:], y[700:]), plain) < 1.5
        assert robust.health.outliers - outliers <= 15
        assert robust.noise_variance == pytest.approx(plain.noise_variance, rel=0.25)


@pytest.mark.parametrize(("kind", "dtype"), STARTS)
def test_a_takeover_keeps_the_parameters_that_the_rival_has_not_heard(kind, dtype):
    levels, X = np.array([2, -1, 3, 1.5, 2, -1]), np.eye(6)[np.arange(1000) // 40 % 6]
    for rng in map(np.random.default_rng, range(20)):
        y = X @ levels + NOISE * situations.coloured(rng, 0.98, len(X))
        theta = maker(kind, 6, 5000, dtype)(robust=True).run(X, y).theta
        assert np.abs(theta[300:] - levels).max() < 5 * NOISE


def test_the_reference_keeps_them_too():
    X = np.column_stack([np.arange(300) < 10, white(np.random.default_rng(0), 300)])
    y = X @ [3, 2] + NOISE * white(np.random.default_rng(1), 300)
    X[0, 1] = 200
    ours, theirs = RLS(2, robust=True), reference.RLS(2, robust=True)
    for row, value in zip(X, y, strict=True):
        ours.update(row, value)
        theirs.update(row, value)
    np.testing.assert_allclose(ours.theta, theirs.theta, rtol=1e-6)
    assert ours.theta[0] > 1
    assert ours.theta[1] == pytest.approx(2, abs=0.05)
