"""Margins and noise_memory. How often margins cover the truth is in test_trust.py."""

import copy
import json
import pickle
from datetime import timedelta

import numpy as np
import pytest
from agreement import assert_same_bits, scaled_condition, tolerance
from kernel_choice import GENERAL, kernels
from scipy.signal import lfilter
from simulated import CONFIGURATIONS, line, options, regression

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, Bank, SelfTuningRLS, reference

KINDS = {
    "memories": lambda **more: RLS(3, memory=[np.inf, 300, 10], **more),
    "paper's map": lambda **more: RLS(3, [0.999, 0.9, 0.9], **more),
    "drift": lambda **more: RLS(3, drift=[0, 1e-5, 0.01], **more),
    "robust": lambda **more: RLS(3, memory=40, robust=True, **more),
    "self-tuning": lambda **more: SelfTuningRLS(3, **more),
    "ARX": lambda **more: ARX(1, [1, 1, 1], memory=30, **more),
    "OE": lambda **more: OE([1, 1, 1], 1, **more),
}


def coloured(rng, pole, rows):
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=rows + 200))[200:]


def with_gaps(n=3, rows=1400):
    X, y = regression(n, rows=rows)
    y[[9, 130, 131, -30]] = np.nan
    return X, y


def assert_agrees(est, expected, steps):
    """Steps are differences of estimates, so theta's rounding counts against the margin."""
    allowed = tolerance(est.dtype, scaled_condition(expected.covariance), steps)
    np.testing.assert_allclose(
        est.margins, expected.margins, rtol=0, atol=allowed * np.abs(expected.theta).max()
    )


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_they_follow_the_reference(name):
    X, y = with_gaps(4, 330)
    weight = np.random.default_rng(0).choice([0, 0.5, 1, 2], len(y))
    expected = reference.RLS(4, **options(name, 4))
    estimators = [RLS(4, dtype=dtype, **options(name, 4)) for dtype in ("float64", "float32")]
    for rows in (slice(30), slice(30, None)):
        for est in (expected, *estimators):
            est.run(X[rows], y[rows], weight[rows])
        for est in estimators:
            assert_agrees(est, expected, est.health.updates)


@pytest.mark.parametrize("rates", [{"memory": [300, 20]}, {"drift": [1e-6, 0.01]}])
def test_they_follow_the_reference_at_uneven_times(rates):
    """On ramps, since under dt the standard errors' own discount is approximate."""
    X, y = line(500, noise=0.01)
    y += X @ [0.01, 0.05] * np.arange(500)
    weight, dt = np.random.default_rng(0).choice([0, 0.5, 1, 2], (2, 500))
    est, expected = (kind(2, initial_covariance=1.0, **rates) for kind in (RLS, reference.RLS))
    for each in (est, expected):
        each.run(X, y, weight, dt=dt)
    assert_agrees(est, expected, len(y))


@pytest.mark.parametrize("rates", [{"memory": 200}, {"drift": 1e-4}])
def test_several_outputs_and_equations_follow_the_reference(rates):
    X, y = regression(19, rows=300, shape=(2,), outputs=2)
    given = rates | {"n_outputs": 2, "initial_covariance": 1.0, "noise_memory": 20}
    est, expected = RLS(19, **given), reference.RLS(19, **given)
    est.run(X, y)
    expected.run(X, y)
    assert_agrees(est, expected, len(y))
    np.testing.assert_allclose(est.noise_variance, expected.noise_variance, rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "orders"), [(ARMAX, (1, 1, 1)), (OE, (1, 1)), (BJ, (1, 1, 1, 1))]
)
def test_noise_models_follow_the_reference(model, orders):
    rng = np.random.default_rng(0)
    u = rng.normal(size=600)
    y = lfilter([0, 1], [1, -0.7], u) + 0.3 * coloured(rng, 0.6, 600)
    kinds = model, getattr(reference, model.__name__)
    est, expected = (kind(*orders, initial_covariance=1.0) for kind in kinds)
    est.run(u, y)
    expected.run(u, y)
    assert_agrees(est, expected, len(y))


@pytest.mark.parametrize("kind", KINDS)
def test_they_depend_on_neither_calls_nor_kernels_nor_saving(kind, dtype):
    X, y = with_gaps()
    whole, pieces, stepped = (KINDS[kind](dtype=dtype) for _ in range(3))
    with kernels(GENERAL):
        general = KINDS[kind](dtype=dtype)
    track = whole.run(X, y, uncertainty=True)
    assert_same_bits(general.run(X, y, uncertainty=True).margins, track.margins)
    for t, sample in enumerate(zip(X.astype(dtype), y.tolist(), strict=True)):
        stepped.update(*sample)
        assert_same_bits(stepped.margins, track.margins[t])
    edges = [0, 1, 7, 64, 301, 302, 555, 1023, len(y)]
    for k, rows in enumerate(map(slice, edges, edges[1:])):
        pieces.run(X[rows], y[rows], history=k % 2 == 0)
        if k % 3 == 0:
            pieces = pickle.loads(pickle.dumps(pieces))
        elif k % 3 == 1:
            pieces = type(pieces).from_dict(json.loads(json.dumps(pieces.to_dict())))
        else:
            saved, pieces = pieces.save_state(margins=True), KINDS[kind](dtype=dtype)
            pieces.load_state(saved)
    states = {est.save_state(margins=True) for est in (whole, pieces, stepped, general)}
    assert len(states) == 1


@pytest.mark.parametrize("width", [32, 16, 8])
@pytest.mark.parametrize("n", [2, 5])
def test_a_banks_members_have_those_that_they_would_have_alone(n, width, dtype):
    X, y = with_gaps(n)
    with kernels(width):
        members = [
            RLS(n, dtype=dtype, **rates)
            for length in (5, 12, 50, 200, np.inf)
            for rates in ({"memory": length}, {"drift": 1 / length**2 + 1e-9})
        ]
    members[0].run(X[:21], y[:21])  # its reviews now fall on other rows
    members[2].run(X[:99], y[:99], dt=0.5)
    bank, twin = Bank(members), Bank(members)
    for rows in (slice(333), slice(333, None)):
        bank.run(X[rows], y[rows])
    tracks = twin.run_each(X, np.tile(y, (len(members), 1)), uncertainty=True)
    for k, member in enumerate(members):
        assert_same_bits(tracks[k].margins, member.run(X, y, uncertainty=True).margins)
        assert_same_bits(bank.margins[k], member.margins)


def test_a_refused_tick_of_a_bank_leaves_no_trace_in_them():
    X, y = regression(2, rows=40)
    bank, alone = Bank([RLS(2, memory=10)] * 2), RLS(2, memory=10)
    for x, target in zip(X, y, strict=True):
        with pytest.raises(ValueError, match="infinity"):
            bank.update_each(x, [99, np.inf], dt=3)
        bank.update_each(x, [target, target])
        alone.update(x, target)
    assert bank.estimator(0).save_state(margins=True) == alone.save_state(margins=True)


def test_idle_rows_change_nothing():
    X, y = regression(3, rows=900)
    kept = np.random.default_rng(0).random(len(y)) < 0.6
    padded, plain = (KINDS["drift"]() for _ in range(2))
    padded.run(X, y, 1.0 * kept, dt=1.0 * kept)
    plain.run(X[kept], y[kept])
    np.testing.assert_allclose(padded.margins, plain.margins, rtol=1e-9)


@pytest.mark.parametrize("rates", [{"memory": [500, 20]}, {"memory": np.inf}])
def test_they_follow_the_units(rates):
    X, y = line()
    plain, scaled = RLS(2, **rates), RLS(2, **rates)
    plain.run(X, y)
    scaled.run(X * [1e-9, 1e6], y * 1e3)
    np.testing.assert_allclose(scaled.margins, plain.margins * [1e12, 1e-3], rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_they_are_unknown_at_first_and_after_a_reset(kind):
    est = KINDS[kind]()
    assert np.isnan(est.margins).all()
    est.run(*regression(3))
    assert (est.margins > 0).all()
    est.reset()
    assert np.isnan(est.margins).all()


def test_a_state_without_them_starts_from_the_standard_errors_and_learns_again():
    rng = np.random.default_rng(0)
    X = np.column_stack([coloured(rng, 0.95, 12_000), np.ones(12_000)])
    y = X @ [2, 3] + coloured(rng, 0.95, 12_000)
    est, lean = RLS(2, memory=1000), RLS(2, memory=1000)
    est.run(X[:6000], y[:6000])
    lean.load_state(est.save_state())
    np.testing.assert_allclose(lean.margins, 1.96 * est.standard_errors)
    for each in (est, lean):
        each.run(X[6000:], y[6000:])
    np.testing.assert_allclose(lean.margins, est.margins, rtol=0.3)
    assert (lean.margins > 3 * 1.96 * lean.standard_errors).all()


@pytest.mark.parametrize(
    "guard", [{}, {"max_covariance": 1}, {"bounds": (None, [1.5, 9])}, {"scheme": "directional"}]
)
def test_an_estimate_that_is_held_still_is_no_surer(guard, dtype):
    X, y = line(20_000)
    y[1000:] -= 2 * X[1000:, 0]
    X[1000:, 0] = 0
    est = RLS(2, memory=50, dtype=dtype, **guard)
    est.run(X, y)
    assert (est.margins > 1.95 * est.standard_errors).all()


@pytest.mark.parametrize("rates", [{"memory": [10, 200]}, {"memory": 30}, {"drift": 1e-3}])
def test_pauses_leave_them_in_proportion(rates, dtype):
    for seed in range(20):
        X, y = line(2000, seed)
        dt = np.where(np.random.default_rng(seed).random(2000) < 0.1, 300, 1)
        track = RLS(2, dtype=dtype, **rates).run(X, y, dt=dt, uncertainty=True)
        widening = (track.margins / 1.96 / track.standard_errors)[50:]
        assert np.median(widening) < 2
        assert widening.max() < 1000  # an estimate from two samples leaves a brief, wide trace


def test_they_recover_from_a_spike_soon_after_the_standard_errors(dtype):
    X, y = line(3000)
    clean, spiked = (RLS(2, memory=50, dtype=dtype) for _ in range(2))
    clean.run(X, y)
    y[1000] = 9999
    spiked.run(X, y)
    assert (spiked.margins < 2 * clean.margins).all()


def test_the_steps_after_a_reopening_are_no_evidence():
    X, y = line(3000)
    est = RLS(2, memory=np.inf)
    est.run(X[:2000], y[:2000])
    est.reopen()
    est.run(X[2000:], y[2000:] + 50 * X[2000:, 0])
    assert (est.margins < 3 * 1.96 * est.standard_errors).all()


@pytest.mark.parametrize("kind", KINDS)
def test_wild_rows_leave_a_state_that_loads(kind, dtype):
    X, y = regression(3, rows=600)
    huge = np.finfo(dtype).max ** 0.2
    X[100:300] /= huge**2
    y[200:310] *= huge
    est = KINDS[kind](dtype=dtype)
    est.run(X, y, dt=np.where(np.arange(600) == 400, 1e6, 1))
    assert_same_bits(copy.copy(est).margins, est.margins)
    assert np.isfinite(est.margins).all()


@pytest.mark.parametrize("rates", [{"memory": 200}, {"memory": np.inf}, {"drift": 1e-5}])
def test_smoothed_margins_cover_under_correlated_noise(rates):
    covered, by_errors = [], []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        X = np.column_stack([coloured(rng, 0.9, 2000), np.ones(2000)])
        y = X @ [2, 3] + coloured(rng, 0.9, 2000)
        est = RLS(2, **rates)
        track = est.smooth(X, y)
        covered.append(np.abs(track.theta - [2, 3]) < track.margins)
        by_errors.append(np.abs(track.theta - [2, 3]) < 1.96 * track.standard_errors)
    assert (np.mean(covered, axis=(0, 1)) > 0.85).all()
    assert (np.mean(by_errors, axis=(0, 1)) < 0.8).all()
    est.run(X, y)
    np.testing.assert_allclose(track.margins[-1], est.margins)


def rising_noise():
    X, y = line(20_000, noise=0)
    return X, y + np.random.default_rng(1).normal(0, np.where(np.arange(20_000) < 18_000, 0.1, 1))


def test_prediction_bands_follow_the_noise_with_a_memory_of_its_own(dtype):
    X, y = rising_noise()
    plain, quick = (
        RLS(2, memory=[np.inf, 50], noise_memory=length, dtype=dtype).run(X, y, uncertainty=True)
        for length in (None, 100)
    )
    for rows in (slice(100, 18_000), slice(18_000, None)):
        assert 0.92 < np.mean(np.abs(quick.error[rows]) < 1.96 * quick.prediction_std[rows]) < 0.98
    assert np.mean(np.abs(plain.error[rows]) < 1.96 * plain.prediction_std[rows]) < 0.5
    assert quick.noise_variance[-1] == pytest.approx(1, rel=0.3)
    for name in ("theta", "standard_errors", "margins"):
        assert_same_bits(getattr(quick, name), getattr(plain, name))


def test_noise_memory_is_a_length_of_time():
    X, y = rising_noise()
    rows, timed, halves = (
        RLS(2, noise_memory=100),
        RLS(2, noise_memory=timedelta(seconds=10), period=0.1),
        RLS(2, noise_memory=50),
    )
    for est in (rows, timed, halves):
        est.run(X, y, dt=0.5 if est is halves else None)
    assert timed.noise_variance == rows.noise_variance
    assert halves.noise_variance == pytest.approx(rows.noise_variance, rel=0.01)


def test_noise_memory_can_be_changed_and_is_saved():
    X, y = rising_noise()
    est = RLS(2)
    est.run(X[:-500], y[:-500])
    before = est.noise_variance
    est.noise_memory = np.inf
    assert est.noise_variance == before
    est.run(X[-500:], y[-500:])
    twin = RLS.from_dict(json.loads(json.dumps(est.to_dict(), allow_nan=False)))
    assert twin.noise_memory == np.inf
    assert twin.noise_variance == est.noise_variance == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize("length", [0, 1, -5, np.nan, [100, 100], "long", True])
def test_a_bad_noise_memory_is_named(length):
    with pytest.raises((ValueError, TypeError), match="noise_memory"):
        RLS(2, noise_memory=length)
