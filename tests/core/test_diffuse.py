"""The diffuse start is plain least squares, whatever the regressors. Simulated but for Longley."""

import measured
import numpy as np
import pytest
import situations
from agreement import assert_same_bits
from situations import assorted, log_uniform, white, with_constant

from pyrls_c import RLS, Bank

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

NOISE = 0.1


def track(X, y, memory, dtype):
    """Through a bank, which gives the same bits sooner, since it looks for no findings."""
    bank = Bank([RLS(X.shape[1], memory=memory, dtype=dtype)])
    return bank.run_each(X, y[None], history=True).theta[0]


def distance(theta, X, y, memory):
    """Of the farthest parameter from weighted least squares, in the latter's standard errors."""
    root = np.sqrt(1 - 1 / memory) ** np.arange(len(y))[::-1]
    scale = np.linalg.norm(root[:, None] * X, axis=0)
    solver = np.linalg.pinv(root[:, None] * X / scale) / scale[:, None] * root
    return np.max(np.abs(theta - solver @ y) / (NOISE * np.linalg.norm(solver, axis=1)))


def assert_for_each_seed(measure, most, seeds=10):
    found = {seed: float(measure(np.random.default_rng(seed))) for seed in range(seeds)}
    misses = {seed: round(value, 3) for seed, value in found.items() if not value <= most}
    assert not misses, f"over {most}, by seed: {misses}"


@pytest.mark.usefixtures("measured_data")
def test_nine_digits_of_longley():
    X, y, certified, _ = measured.load_nist("longley")
    assert measured.correct_digits(track(X, y, np.inf, "float64")[-1], certified) >= 9


# Units and offsets


def test_a_regressor_of_50_give_or_take_a_fiftieth(dtype):
    def slope_error(rng):
        trial = situations.mains_frequency(rng)
        return abs(track(trial.inputs, trial.y, 500, dtype)[-1, 0] / 2 - 1)

    assert_for_each_seed(slope_error, 0.05, seeds=20)


def test_least_squares_from_the_first_rows_on_in_any_units_and_offsets(dtype):
    def from_least_squares(rng):
        n, memory = rng.integers(1, 9), rng.choice([100, np.inf])
        # Beyond about this offset the floor holds back the forgetting.
        X = assorted(rng, 300, n, offset=0.1 / np.sqrt(np.finfo(dtype).eps))
        y = X @ rng.normal(size=n) + NOISE * white(rng, 300)
        X = rng.permutation(X * log_uniform(rng, 1e-8, 1e8, n), axis=1)
        X, y = X.astype(dtype).astype(float), y.astype(dtype).astype(float)
        theta = track(X, y, memory, dtype)
        return np.max([distance(theta[t - 1], X[:t], y[:t], memory) for t in (n + 3, 30, 300)])

    assert_for_each_seed(from_least_squares, 0.25, seeds=20)


# Faint regressors


@pytest.mark.parametrize(
    "simulate", [situations.faint_then_awake, situations.sunshine_from_dusk], ids=["faint", "dusk"]
)
def test_values_near_1e_16_are_as_zeros(simulate, dtype):
    def from_zeros(rng):
        trial = simulate(rng)
        zeros = np.where(np.abs(trial.inputs) < 1e-12, 0, trial.inputs)
        ideal = RLS(2, memory=500, dtype=dtype).run(zeros, trial.y, uncertainty=True)
        gap = np.abs(track(trial.inputs, trial.y, 500, dtype) - ideal.theta)
        return np.max(gap[1010:] / ideal.standard_errors[1010:])

    assert_for_each_seed(from_zeros, 1)


@pytest.mark.parametrize("several", [False, True], ids=["one", "several"])
@pytest.mark.parametrize("faint", ["noise", "a constant", "fading in"])
def test_regressors_wake_from_any_faintness_and_length_of_it(faint, several, dtype):
    def from_least_squares(rng):
        n, memory = rng.integers(2 + several, 7), rng.choice([100, 500, np.inf])
        lead, length = rng.choice([0, 0, 0, 100]), int(log_uniform(rng, 1, 2000))
        woken = lead + length
        X = assorted(rng, woken + 200, n)
        sleepers = rng.integers(2, n) if several else 1
        sizes, asleep = log_uniform(rng, 1e-30, 1e-4, sleepers), X[lead:woken, :sleepers]
        asleep[:] = {
            "noise": sizes * asleep,
            "a constant": sizes * (1 + rng.choice([0, 0.01]) * asleep),
            "fading in": np.geomspace(sizes, 1, length) * asleep,
        }[faint]
        X = rng.permutation(X, axis=1)
        y = X @ rng.normal(size=n) + NOISE * white(rng, len(X))
        theta = track(X, y, memory, dtype)
        ends = woken + 30, woken + 200
        return np.max([distance(theta[t - 1], X[:t], y[:t], memory) for t in ends])

    assert_for_each_seed(from_least_squares, 1)


def test_a_bank_of_lanes_gives_the_bits_of_lone_estimators_as_a_regressor_wakes(dtype):
    trial = situations.faint_then_awake(np.random.default_rng(0))
    X = trial.inputs * np.where(trial.inputs < 1e-12, 1e-4, 1)
    members = [RLS(2, memory=memory, dtype=dtype) for memory in (20, 100, 500, np.inf)]
    bank = Bank(members)
    scores = bank.run(X, trial.y)
    tracks = [member.run(X, trial.y) for member in members]
    assert_same_bits(bank.theta, [each.theta[-1] for each in tracks])
    np.testing.assert_allclose(scores, [each.rms_error for each in tracks], rtol=1e-5)


# Data that settle only some of theta


def wander(theta, X):
    """How far any term of the prediction moves from its first value, in the noise's deviations."""
    return np.max(np.abs(theta - theta[0]) * np.abs(X).mean(axis=0)) / NOISE


@pytest.mark.parametrize(
    ("lead", "memory"), [(0, 20), (0, np.inf), (200, 20), (200, 500), (200, np.inf)]
)
def test_theta_stays_put_through_a_long_rest_and_then_learns(lead, memory, dtype):
    """`lead` rows of activity come before the rest."""
    rng = np.random.default_rng(lead)
    rest = slice(lead, lead + 30_000)
    for n, noisy_rest in (2, True), (3, False), (5, True):
        X, noise = assorted(rng, rest.stop + 200, n), NOISE * white(rng, rest.stop + 200)
        X[rest], noise[rest] = X[lead], noise[rest] * noisy_rest
        y = X @ rng.normal(size=n) + noise
        X = X * log_uniform(rng, 1e-3, 1e3, n)
        theta = track(X, y, memory, dtype)
        # While what activity taught is fading, rounding moves theta a little in those directions.
        assert wander(theta[rest], X[: lead + 1]) < (50 if lead and memory < np.inf else 5)
        assert distance(theta[-1], X, y, memory) < 1


@pytest.mark.parametrize("memory", [20, np.inf])
@pytest.mark.parametrize("tie", ["a copy", "a multiple", "a sum", "two units", "on and off"])
def test_theta_stays_put_with_collinear_regressors(tie, memory, dtype):
    rng = np.random.default_rng(0)
    a, b = np.round(64 * rng.normal(1, 1, (2, 20_000))) / 64  # whose sums are exact
    columns = {
        "a copy": (a, a),
        "a multiple": (a, -3 * a),
        "a sum": (a, b, a + b),
        "two units": (a, 1.8 * a + 3.2),
        "on and off": (a > 1, a <= 1),
    }[tie]
    X = with_constant(*columns)
    exact = X.sum(axis=1)
    theta = track(X, exact + NOISE * white(rng, len(X)), memory, dtype)
    assert wander(theta[100:], X) < 5
    assert np.sqrt(np.mean((X @ theta[-1] - exact) ** 2)) < NOISE / 2
