"""drift_sweeps against the exact filter, on simulated walks. benchmarks/sweeps.py has more."""

import numpy as np
import pytest
from agreement import assert_close, assert_follows_reference, assert_same_bits
from numpy.testing import assert_allclose
from simulated import regression
from walks import KINDS, excess, walk

from pyrls_c import ARMAX, ARX, RLS, Bank, SampleError, SelfTuningRLS, reference


def owing(n=6, **options):
    est = RLS(n, drift=0.01, drift_sweeps=2, **options)
    est.run(*regression(n))
    assert est._core.get("owed")[:n].any()
    return est


@pytest.mark.parametrize("kind", KINDS)
def test_two_sweeps_track_as_well_as_the_exact_filter(kind, dtype):
    logs = [walk(kind, 16, 32, 4000, seed) for seed in range(2)]
    assert excess(logs, 2, dtype=dtype).max() < 0.02


def test_that_measure_can_tell_too_few_sweeps():
    assert excess([walk("white", 16, 4, 4000, 0)], 1).min() > 0.04


@pytest.mark.parametrize("kind", ["white", "silent half the time", "long gaps"])
def test_intervals_cover_as_the_exact_filters_do(kind):
    log = walk(kind, 16, 48, 5000, 0)
    assert_allclose(log.coverage(2, 1000), log.coverage(None, 1000), atol=0.01)


def test_slow_parameters_are_not_starved_by_as_many_fast_ones_as_sweeps():
    log = walk("white", 16, 200, 6000, 0)
    drift = np.where(np.arange(16) < 2, 1.0, log.drift)
    few, exact = (RLS(16, drift=drift, drift_sweeps=sweeps) for sweeps in (2, None))
    for est in (few, exact):
        est.run(log.X, log.y)
    assert_allclose(few.covariance.diagonal()[2:], exact.covariance.diagonal()[2:], rtol=0.3)
    assert np.all(few._core.get("owed")[2:16] < few.covariance.diagonal()[2:] / 3)


def test_the_turns_do_not_depend_on_the_units(dtype):
    X, y = regression(9, rows=300)
    units = 2.0 ** np.arange(-12, 13, 3)
    plain, scaled = (
        RLS(9, drift=1e-3 / s**2, drift_sweeps=2, initial_covariance=1 / s**2, dtype=dtype)
        .run(X * s, y)
        .theta
        for s in (1.0, units)
    )
    assert_same_bits(scaled * units.astype(dtype), plain)


@pytest.mark.parametrize(
    ("drift", "sweeps"), [(None, 2), ([0, 0.1, 0, 0.2, 0], 2), (0.1, 5), (0.1, 10**6)]
)
def test_enough_sweeps_are_the_exact_filter(drift, sweeps):
    few, exact = (RLS(5, 0.9, drift=drift, drift_sweeps=count) for count in (sweeps, None))
    for est in (few, exact):
        est.run(*regression(5), dt=np.resize([1, 0, 0.5, 3], 60))
    assert few.save_state(margins=True) == exact.save_state(margins=True)
    assert few.drift_sweeps == few.settings["drift_sweeps"] == sweeps


@pytest.mark.parametrize(("dt", "paid"), [(0, 0), (0.1, 2), (1, 2), (2.6, 5), (1e6, 12)])
def test_a_tick_has_the_sweeps_of_its_periods(dt, paid):
    est = RLS(12, drift=0.01, drift_sweeps=2)
    est._core.set("owed", [1.0] * 12 + [0] * 12)
    est.update(np.ones(12), 1, dt=dt)
    assert np.count_nonzero(est._core.get("owed")[:12] == 0) == paid


def test_without_data_the_covariance_grows_by_all_the_drift(dtype):
    drift = np.geomspace(1e-6, 1, 7)
    est = RLS(7, drift=drift, drift_sweeps=1, initial_covariance=1e-3, dtype=dtype)
    est.run(*regression(7, rows=20), np.zeros(20))
    est.reopen(2e-3)
    assert_close(est.covariance / (3e-3 + 20 * drift), np.eye(7), est, steps=21)


def test_a_cap_holds_for_what_is_owed_too():
    est = RLS(8, drift=0.01, drift_sweeps=1, initial_covariance=0.1, max_covariance=0.2)
    for _ in range(30):
        est.update(np.zeros(8), 0)
        assert est.covariance.diagonal().max() < 0.2 + 1e-12
    assert_allclose(est.covariance.diagonal(), 0.2)


def test_a_rival_keeps_its_own_account():
    X, y = regression(5, rows=150)
    y[2] += 500
    options = {"drift": 2**-10, "drift_sweeps": 2, "robust": True, "initial_covariance": 1.0}
    assert_follows_reference(X, y, options)
    assert np.abs(RLS(5, **options).run(X, y).error[-30:]).max() < 1


def test_a_jump_is_found_while_drift_is_owed():
    log = walk("white", 6, 100, 700, 0)
    y = log.y + 20 * log.X[:, 2] * (np.arange(700) >= 500)
    options = {"drift": log.drift, "drift_sweeps": 2, "jumps": True}
    ours, theirs = RLS(6, **options), reference.RLS(6, **options)
    assert_allclose(ours.run(log.X, y).theta, theirs.run(log.X, y).theta, atol=1e-8)
    assert ours.health.jumps == 1
    assert_allclose(ours.theta, log.theta[-1] + 20 * np.eye(6)[2], atol=0.5)


@pytest.mark.parametrize("change", [("drift_sweeps", None), ("drift_sweeps", 3), ("drift", 0)])
def test_a_change_while_running_keeps_the_covariance(change, dtype):
    est = owing(dtype=dtype)
    before = est.covariance
    setattr(est, *change)
    assert_close(est.covariance, before, est, steps=6)
    assert est._core.get("owed").any() == (est.drift_sweeps == 3)


def test_new_memories_keep_what_each_parameter_is_owed():
    est = owing(memory=np.linspace(20, 90, 6))
    before = est.covariance
    est.memory = np.linspace(90, 20, 6)
    assert_close(est.covariance, before, est, steps=6)


def test_a_diffuse_reopening_and_a_reset_owe_nothing():
    for restart in (RLS.reopen, RLS.reset):
        restart(est := owing(initial_covariance="diffuse"))
        assert not est._core.get("owed").any()


def test_a_refused_tick_leaves_what_is_owed(dtype):
    est = owing(dtype=dtype)
    saved = est.save_state(margins=True)
    with pytest.raises(SampleError, match="overflow"):
        est.update(np.full(6, np.finfo(dtype).max / 64), 0)
    assert est.save_state(margins=True) == saved


def test_smoothing_is_the_exact_filters():
    est = owing()
    exact = RLS(6, drift=0.01)
    exact.load_state(est.save_state(margins=True))
    ours, theirs = (each.smooth(*regression(6, seed=1)) for each in (est, exact))
    assert_same_bits(ours.theta, theirs.theta)
    assert_same_bits(ours.derive(np.sum)[1], theirs.derive(np.sum)[1])
    assert est.drift_sweeps == 2


def test_a_derived_margin_has_the_covariances_correlations():
    est = owing()
    scaled = est.margins / np.sqrt(est.covariance.diagonal())
    assert est.derive(np.sum)[1] == pytest.approx(np.sqrt(scaled @ est.covariance @ scaled), 1e-6)


def test_a_bank_gives_each_members_own_bits():
    members = [RLS(6, drift=drift, drift_sweeps=2) for drift in (1e-2, 1e-3, 1e-4, 1e-5)]
    bank = Bank(members)
    bank.run(*regression(6))
    assert_same_bits(bank.theta, [member.run(*regression(6)).theta[-1] for member in members])


def test_models_with_lags_take_it():
    u, y = regression(1, rows=120)
    y = np.roll(y, 1)
    options = {"drift": 1e-4, "drift_sweeps": 2}
    ours, theirs = ARMAX(2, 2, 1, **options), reference.ARMAX(2, 2, 1, **options)
    assert_allclose(ours.run(u, y).theta, theirs.run(u, y).theta, atol=1e-5)
    few, exact = ARX(3, 3, **options).fit(u, y), ARX(3, 3, drift=1e-4).fit(u, y)
    assert_same_bits(few.covariance, exact.covariance)


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (0, ValueError, "at least 1; got 0"),
        (-2, ValueError, "at least 1; got -2"),
        (1.5, TypeError, "an integer; got 1.5"),
        (True, TypeError, "an integer; got True"),
        ([2, 2], TypeError, "an integer"),
    ],
)
def test_a_bad_count_is_refused_by_name(value, error, words):
    with pytest.raises(error, match=f"drift_sweeps must be {words}"):
        RLS(6, drift=0.01, drift_sweeps=value)
    est = owing()
    with pytest.raises(error, match="drift_sweeps"):
        est.drift_sweeps = value
    assert est.to_dict() == owing().to_dict()


def test_a_self_tuning_estimator_refuses_it():
    with pytest.raises(TypeError, match="drift_sweeps"):
        SelfTuningRLS(3, drift_sweeps=2)


def test_river_carries_what_is_owed_over_to_more_features():
    pytest.importorskip("river")
    from pyrls_c.river import RLSRegressor

    model = RLSRegressor(fit_intercept=False, drift=0.01, drift_sweeps=1, initial_covariance=1)
    for _ in range(5):
        model.learn_one(dict.fromkeys("abc", 0), 0)
    model.learn_one({"d": 0}, 0)
    assert_allclose(model.estimator.covariance.diagonal(), [1.06, 1.06, 1.06, 1.01])
