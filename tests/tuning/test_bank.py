"""Each member of a bank gives the bits of an estimator that runs alone."""

import copy
import tracemalloc

import numpy as np
import pytest
from kernel_choice import kernels
from simulated import CONFIGURATIONS, options, regression, trained

from pyrls_c import ARX, RLS, Bank, SampleError


@pytest.fixture(params=[32, 16], ids=["widest", "portable"])
def each_vector_width(request):
    with kernels(request.param):
        yield


def assert_as_if_alone(members, X, y, workers=1, **extra):
    bank = Bank(members)
    scores = bank.run(X, y, workers=workers, **extra)
    weight = extra.get("weight", np.ones(len(y)))
    for k, (member, theta, score) in enumerate(zip(members, bank.theta, scores, strict=True)):
        alone = copy.copy(member)
        squares = np.square(alone.run(X, y, **extra).error, dtype=float).reshape(len(y), -1)
        assert theta.tobytes() == alone.theta.tobytes(), member
        assert bank.estimator(k).standard_errors.tobytes() == alone.standard_errors.tobytes()
        taken = ~np.isnan(squares[:, 0])
        mean = np.average(squares[taken].mean(axis=1), weights=weight[taken])
        assert score == pytest.approx(np.sqrt(mean), rel=len(y) * float(np.finfo(member.dtype).eps))


@pytest.mark.usefixtures("each_vector_width")
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 9, 32, 33])
def test_every_setting_gives_its_own_bits(n, dtype):
    X, y = regression(n, rows=120)
    y[7] = np.nan
    members = [trained(name, n, dtype) for name in CONFIGURATIONS]
    assert_as_if_alone(members, X, y)
    assert_as_if_alone(members, X, y, weight=np.resize([1, 0, 0.5], len(y)))


@pytest.mark.usefixtures("each_vector_width")
@pytest.mark.parametrize("scheme", ["tc", "vf", "di", "spline"])
def test_lanes_keep_apart_through_wind_up_and_silence(scheme, dtype):
    X, y = regression(4, rows=3000)
    X[100:1200], X[1500:2900], y[1500:2900] = X[100], 0, 0
    levels = np.random.default_rng(0).choice([0.5, 0.9, 0.99, 1], (40, 4))
    members = [RLS(4, factors, scheme=scheme, dtype=dtype) for factors in levels]
    assert_as_if_alone(members, X, y)


def test_threads_change_no_bit(dtype):
    members = [RLS(4, [0.9, 0.9, f, f], dtype=dtype) for f in np.linspace(0.8, 1, 37)]
    assert_as_if_alone(members, *regression(4, rows=5000), workers=3)


def test_durations_and_several_outputs():
    members = [RLS(3, n_outputs=2, **options(name, 3)) for name in ("one factor", "drift")]
    X, y = regression(3, outputs=2)
    assert_as_if_alone(members, X, y)
    assert_as_if_alone(members, X, y, dt=np.resize([1, 2.5], len(y)))


def test_it_continues_resets_and_leaves_its_members_alone():
    X, y = regression(2)
    member = RLS(2, 0.9)
    bank = Bank([member])
    bank.run(X[:20], y[:20])
    bank.run(X[20:], y[20:])
    assert member.health.updates == 0
    assert bank.theta[0].tobytes() == member.run(X, y).theta[-1].tobytes()
    bank.reset()
    assert not bank.theta.any()


def test_a_bad_row_is_named_and_changes_nothing():
    X, y = regression(2)
    y[30] = np.inf
    bank = Bank([RLS(2)])
    with pytest.raises(SampleError, match="row 30"):
        bank.run(X, y)
    assert not bank.theta.any()


def test_one_member_that_overflows_does_not_stop_the_rest():
    bank = Bank(RLS(1, theta=[first], dtype="float32") for first in (0, 3e38))
    sound, overflowed = bank.run([[10.0]] * 3, [1.0] * 3)
    assert np.isfinite(sound)
    assert overflowed == np.inf


@pytest.mark.parametrize(
    ("members", "message"),
    [([], "at least one"), ([ARX(1)], "regressors"), ([RLS(1), RLS(2)], "must agree")],
)
def test_members_that_do_not_fit_are_refused(members, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Bank(members)


def test_no_history_is_kept():
    X, y = regression(2, rows=200_000)
    bank = Bank(RLS(2, factor) for factor in np.linspace(0.9, 1, 64))
    tracemalloc.start()
    try:
        bank.run(X, y)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < y.nbytes * len(bank) / 10
