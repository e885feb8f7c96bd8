"""Every kernel that can be chosen at run time gives the bits of the general one."""

import numpy as np
import pytest
from agreement import assert_same_bits
from kernel_choice import GENERAL, kernels
from simulated import CONFIGURATIONS, factors, options, regression

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SampleError, SelfTuningRLS

HISTORIES = [
    "theta",
    "prediction",
    "error",
    "standard_errors",
    "noise_variance",
    "prediction_std",
    "forgetting",
    "margins",
]
# Every unrolled size, and every remainder of a row after its packs.
SIZES = (*range(1, 13), 18)


@pytest.fixture(params=[32, 16, 8], ids=["AVX2", "baseline", "no vectors"])
def pair(request):
    """pair(make) gives an estimator with the kernels under test, and one with the general."""

    def both(make):
        with kernels(request.param):
            special = make()
        with kernels(GENERAL):
            return special, make()

    return both


def eventful(n, rows=500, **more):
    """A rest long enough for float32's guards, a silent regressor, and gaps."""
    X, y = regression(n, rows=rows, **more)
    X[60:330], X[350:420, n // 2] = X[60], 0
    y[[5, 440, 441]], X[450, 0] = np.nan, np.nan
    return X, y


def assert_same_run(estimators, *samples, **more):
    actual, expected = (estimator.run(*samples, **more) for estimator in estimators)
    for name in HISTORIES:
        if getattr(expected, name) is not None:
            assert_same_bits(getattr(actual, name), getattr(expected, name))
    assert estimators[0].save_state(margins=True) == estimators[1].save_state(margins=True)


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_a_run(pair, name, dtype):
    rng = np.random.default_rng(0)
    weight, dt = rng.choice([0, *[0.5, 1] * 9], 500), rng.choice([0, 1, 1, 2], 60)
    for n in SIZES:
        X, y = eventful(n)
        estimators = pair(lambda n=n: RLS(n, dtype=dtype, **options(name, n)))
        assert_same_run(estimators, X, y, weight)
        assert_same_run(estimators, X[:63], y[:63], weight[:63] + 1, uncertainty=True)
        assert_same_run(estimators, X[:60], y[:60], dt=dt, uncertainty=True)
        assert_same_run(estimators, X[:63], y[:63], uncertainty=True)


@pytest.mark.parametrize("n", [4, 7, 9, 16, 37])
def test_memories_where_the_guards_act(pair, n, dtype):
    X, y = regression(n, rows=3000)
    X[300:2000], X[2200:2700] = X[300], 0
    X *= np.geomspace(1e-5, 1e5, n)
    for start in ("diffuse", 1e4):
        estimators = pair(
            lambda start=start: RLS(
                n, memory=np.geomspace(40, 10, n), initial_covariance=start, dtype=dtype
            )
        )
        assert_same_run(estimators, X, y)
        assert estimators[0].health.guard_actions > 0
        assert_same_run(estimators, X[:300], y[:300], history="errors")


@pytest.mark.parametrize("n", [1, 4, 6, 11])
def test_a_cap_that_acts_only_through_rests(pair, n, dtype):
    X, y = eventful(n)
    X[200:330] = 0
    caps = np.linspace(2, 9, n)
    estimators = pair(
        lambda: RLS(n, memory=np.linspace(30, 12, n), max_covariance=caps, dtype=dtype)
    )
    assert_same_run(estimators, X, y, uncertainty=True)
    assert 20 < estimators[0].health.guard_actions < 400


@pytest.mark.parametrize("n", [1, 4, 6, 11])
def test_outliers_among_ordinary_rows(pair, n, dtype):
    X, y = regression(n, rows=1500)
    y[600::37] += 30
    y[1000:1015] += 30
    X[803] *= 100
    estimators = pair(lambda: RLS(n, memory=np.linspace(90, 40, n), robust=True, dtype=dtype))
    assert_same_run(estimators, X, y, np.resize([1, 0.5, 2], 1500), uncertainty=True)
    assert 30 < estimators[0].health.outliers < 200


@pytest.mark.parametrize("n", [7, 8, 13, 34])
def test_drift_on_some_parameters_keeps_even_the_signs_of_zeros(pair, n, dtype):
    X, y = regression(n, rows=80)
    X[20:, ::3] = X[50:] = 0
    for share in (0.2, 0.6, 1):
        drift = 0.01 * (np.random.default_rng(n).random(n) < share)
        estimators = pair(lambda q=drift: RLS(n, factors(n, 2), scheme="di", drift=q, dtype=dtype))
        assert_same_run(estimators, X, y)


@pytest.mark.parametrize("name", ["one factor", "tc, two groups", "drift", "all features"])
def test_lone_updates_and_their_refusals(pair, name, dtype):
    for n in range(1, 10):
        X, y = eventful(n)
        y[470], X[480] = np.inf, np.finfo(dtype).max / 8
        special, general = pair(lambda n=n: RLS(n, dtype=dtype, **options(name, n)))
        for t, sample in enumerate(zip(X.astype(dtype), y.tolist(), strict=True)):
            if t in (470, 480) and not (t == 480 and special.robust):
                with pytest.raises(ValueError, match=r"infinity|overflow"):
                    special.update(*sample)
            elif t != 480:
                assert special.update(*sample).hex() == general.update(*sample).hex()
        assert special.save_state(margins=True) == general.save_state(margins=True)


@pytest.mark.parametrize("row", range(40, 45))
def test_a_refusal_inside_a_batch_names_its_row(pair, row, dtype):
    huge = float(np.finfo(dtype).max) / 8
    for estimator in pair(lambda: RLS(9, memory=50, dtype=dtype)):
        for fault in ("x", "y", "weight"):
            X, y = regression(9)
            samples = {"X": X, "y": y, "weight": np.ones(len(y))}
            samples[fault.replace("x", "X")][row] = -1 if fault == "weight" else huge
            with pytest.raises(SampleError) as refusal:
                estimator.run(**samples)
            assert refusal.value.row == row


def test_several_outputs_and_equations(pair, dtype):
    for n in (2, 9):
        estimators = pair(lambda n=n: RLS(n, 0.95, drift=0.01, n_outputs=2, dtype=dtype))
        assert_same_run(estimators, *regression(n, outputs=2), uncertainty=True)
        assert_same_run(estimators, *regression(n, shape=(3,), outputs=2), uncertainty=True)
        estimators = pair(lambda n=n: RLS(n, 0.95, dtype=dtype))
        assert_same_run(estimators, *regression(n, shape=(3,)), uncertainty=True)


@pytest.mark.parametrize(
    ("model", "orders"),
    [
        (ARX, (2, 2)),
        (ARX, (6, 5)),
        (OE, (1, 1)),
        (OE, (5, 4)),
        (ARMAX, (2, 2, 1)),
        (BJ, (2, 1, 2, 2)),
    ],
)
def test_models_with_lags(pair, model, orders, dtype):
    u, y = eventful(1, rows=700)
    estimators = pair(lambda: model(*orders, memory=200, dtype=dtype))
    assert_same_run(estimators, u, y)
    assert_same_run(estimators, u, y, uncertainty=True)
    stepped = model(*orders, memory=200, dtype=dtype)
    for sample in [*zip(u, y, strict=True)] * 2:
        stepped.update(*sample)
    assert stepped.save_state(margins=True) == estimators[1].save_state(margins=True)


@pytest.mark.parametrize("start", [1e4, "diffuse"])
def test_the_self_tuning_estimator(pair, start, dtype):
    rng = np.random.default_rng(0)
    weight, dt = rng.choice([0, 0.5, 1, 1], 500), rng.choice([0, 1, 1, 2.5], 500)
    for n in range(1, 9):
        X, y = eventful(n)
        groups = np.arange(n) % 3
        estimators = pair(
            lambda g=groups: SelfTuningRLS(len(g), g, initial_covariance=start, dtype=dtype)
        )
        assert_same_run(estimators, X, y)
        assert_same_run(estimators, X * 1e-9, y, weight, dt=dt)


@pytest.mark.parametrize("stretched", [False, True])
@pytest.mark.parametrize("dt", [None, 1.0], ids=["in batches", "in turn"])
def test_a_run_reports_the_uncertainty_that_can_be_read_between_updates(stretched, dt, dtype):
    """A run keeps the powers of the factors from row to row, until they no longer matter."""
    X, y = regression(3, rows=700)
    whole, stepped = (RLS(3, [0.8, 0.8, 1], scheme="nested", dtype=dtype) for _ in range(2))
    for estimator in (whole, stepped) if stretched else ():
        estimator.run(X[:9], y[:9], dt=2)
    track = whole.run(X, y, dt=np.ones(700) if dt else None, uncertainty=True)
    for t in range(len(y)):
        _, expected_std = stepped.predict(X[t], return_std=True)
        stepped.update(X[t], y[t])
        assert_same_bits(track.standard_errors[t], stepped.standard_errors)
        assert_same_bits(track.prediction_std[t], np.array(expected_std, dtype))
