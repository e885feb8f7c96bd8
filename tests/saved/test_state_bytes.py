"""The optional arrays of a saved state, and counts of updates that only saved bytes can reach."""

import struct
import zlib

import numpy as np
import pytest
from agreement import assert_same_bits
from simulated import regression

from pyrls_c import RLS, SelfTuningRLS

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")


def sealed(body):
    """With the length and the checksum put right."""
    body = body[:5] + struct.pack("<I", len(body) + 4) + body[9:]
    return body + struct.pack("<I", zlib.crc32(body))


def with_array(state, tag, content, size=None):
    """One more optional array, at the end of the last body."""
    size = len(content) if size is None else size
    return sealed(state[:-5] + struct.pack("<BI", tag, size) + content + b"\0")


def aged(estimator, updates):
    """A twin that has had so many more updates at its present rates."""
    body = bytearray(estimator.save_state()[:-4])
    struct.pack_into("<Q", body, 22 + 2 * estimator.n_params, estimator.health.updates + updates)
    twin = RLS(**estimator.settings)
    twin.load_state(sealed(bytes(body)))
    return twin


@pytest.mark.parametrize(("n", "size"), [(2, 115), (4, 179)])
def test_a_state_without_extras_is_short(n, size):
    for options in ({}, {"memory": 5.0 + np.arange(n)}, {"drift": 1e-3, "bounds": (-9, 9)}):
        estimator = RLS(n, dtype="float32", **options)
        estimator.run(*regression(n))
        assert len(estimator.save_state()) == size


@pytest.mark.parametrize(
    ("options", "reals"),
    [({"compensated": True}, [2]), ({"robust": True}, [3, 4, 5, 29]), ({"scheme": "vf"}, [2])],
)
def test_a_feature_costs_only_its_own_arrays(options, reals):
    estimator = RLS(2, [0.9, 0.99], dtype="float32", **options)
    size = 115 + sum(5 + 4 * count for count in reals)
    assert len(estimator.save_state()) == size
    estimator.run(*regression(2))
    assert len(estimator.save_state()) == size


@pytest.mark.parametrize("make", [lambda: RLS(2, 0.9, robust=True), lambda: SelfTuningRLS(2)])
def test_an_unknown_array_is_passed_over(make):
    source, target = make(), make()
    source.run(*regression(2))
    state = source.save_state()
    target.load_state(with_array(with_array(state, 200, b"\xff" * 301), 255, b""))
    assert target.save_state() == state


@pytest.mark.parametrize(
    "spoil",
    [
        lambda state: with_array(state, 200, b"abc", size=4),
        lambda state: with_array(state, 200, b"abc", size=2**32 - 1),
        lambda state: with_array(state, 4, bytes(8)),
        lambda state: with_array(state, 4, struct.pack("<2d", 0, np.nan)),
        lambda state: sealed(state[:-5]),
        lambda state: sealed(state[:-4] + b"\0"),
        lambda state: sealed(state[:40]),
        lambda state: sealed(state[:4] + b"\0" + state[5:-4]),
        lambda state: sealed(state[:22] + bytes(4) + state[26:-4]),
        lambda state: sealed(state[:33] + b"\x80" + state[34:-4]),
    ],
)
def test_a_body_that_does_not_add_up_is_refused(spoil):
    source, target = RLS(2), RLS(2)
    source.run(*regression(2))
    with pytest.raises(ValueError, match="damaged"):
        target.load_state(spoil(source.save_state()))
    assert target.save_state() == RLS(2).save_state()


def test_a_feature_that_is_switched_off_keeps_what_it_learned():
    paused, steady = RLS(2, 0.99, robust=True), RLS(2, 0.99, robust=True)
    for estimator in (paused, steady):
        estimator.run(*regression(2))
    paused.robust = False
    paused = RLS.from_dict(paused.to_dict())
    paused.robust = True
    assert paused.save_state() == steady.save_state()


@pytest.mark.parametrize("before", [0, 2**32 - 101, 2**32, 5 * 2**32 + 7])
@pytest.mark.parametrize("laps", [1, 3])
def test_a_dt_of_long_ago_stays_long_ago(before, laps, dtype):
    X, y = regression(2, rows=3000)
    estimator = aged(RLS(2, 0.99, initial_covariance=1e-6, dtype=dtype), before)
    estimator.run(X[:100], y[:100])
    estimator.update(X[100], y[100], dt=0.5)
    estimator.run(X, y)
    lapped = aged(estimator, laps * 2**32 - len(y))
    assert lapped.health.informed == estimator.health.informed == (True, True)
    np.testing.assert_allclose(lapped.standard_errors, estimator.standard_errors, rtol=1e-6)


@pytest.mark.parametrize("before", [2**32 - 1, 2**32 - 40, 2**32, 9 * 2**32 - 20])
def test_a_recent_dt_counts_at_any_age(before, dtype):
    X, y = regression(2, rows=9000)  # enough to leave nothing of the start
    young = RLS(2, 0.99, dtype=dtype)
    young.run(X, y)
    old = aged(young, before - len(y))
    dt, weight = np.resize([30, 1, 1, 0, 0.2], 60), np.resize([1, 1, 1, 0, 1], 60)
    tracks = [each.run(X[:60], y[:60], weight, dt=dt, uncertainty=True) for each in (old, young)]
    assert_same_bits(tracks[0].standard_errors, tracks[1].standard_errors)
    assert old.health.informed == young.health.informed
