"""Saving and loading within one release."""

import copy
import json
import pickle
import struct
import zlib

import numpy as np
import pytest
from agreement import assert_close, assert_same_bits
from simulated import CONFIGURATIONS, DIFFUSE, options, regression, trained

from pyrls_c import ARX, RLS


def through_json(estimator):
    return RLS.from_dict(json.loads(json.dumps(estimator.to_dict(), allow_nan=False)))


def through_bytes(estimator):
    twin = RLS(**estimator.settings)
    twin.load_state(memoryview(estimator.save_state(margins=True)))
    return twin


def through_pickle(estimator):
    return pickle.loads(pickle.dumps(estimator))


@pytest.mark.parametrize("name", CONFIGURATIONS + DIFFUSE)
def test_every_route_resumes_bit_for_bit(name, dtype):
    estimator = trained(name, 5, dtype)
    routes = (through_json, through_bytes, through_pickle, copy.copy, copy.deepcopy)
    twins = [route(estimator) for route in routes]
    X, y = regression(5)
    expected = estimator.run(X, y)
    for twin in twins:
        assert_same_bits(twin.run(X, y).theta, expected.theta)
        assert twin.to_dict() == estimator.to_dict()


def test_a_state_that_the_guard_holds_can_be_loaded(dtype):
    estimator = RLS(4, dtype=dtype, **options("drift after tc", 4) | {"drift": [0, 1, 0, 0]})
    estimator.run(np.zeros((50_000, 4)), np.zeros(50_000))
    assert estimator.health.guard_actions > 0
    assert through_json(estimator).save_state() == estimator.save_state()


def test_other_json_writers_may_sort_keys_and_drop_decimal_points():
    saved = trained().to_dict()
    text = json.dumps(saved, sort_keys=True, indent=1).replace(".0,", ",")
    assert RLS.from_dict(json.loads(text)).to_dict() == saved


def test_a_copy_keeps_the_users_own_attributes():
    estimator = RLS(2)
    estimator.label = "left wheel"
    assert through_pickle(estimator).label == "left wheel"


def test_a_state_loads_under_other_factors(dtype):
    source, target = (
        trained("tc, three groups", 4, dtype),
        RLS(4, [0.5, 0.6, 0.7, 0.8], dtype=dtype),
    )
    target.load_state(source.save_state() + b"\xff" * 64)  # the rest of a flash page
    assert_same_bits(target.theta, source.theta)
    assert_close(target.covariance, source.covariance, source, 4)


def test_every_cut_and_every_changed_byte_is_refused(dtype):
    state = trained(dtype=dtype).save_state()
    estimator = RLS(4, dtype=dtype)
    before = estimator.save_state()
    for at in range(len(state)):
        with pytest.raises(ValueError, match="cut short"):
            estimator.load_state(state[:at])
        with pytest.raises(ValueError, match=r"damaged|cut short|newer"):
            estimator.load_state(state[:at] + bytes([state[at] ^ 0x10]) + state[at + 1 :])
    assert estimator.save_state() == before


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, -1])
def test_impossible_values_are_refused_despite_a_right_checksum(value):
    body = RLS(1, initial_covariance=1 / 7).save_state()[:-4]
    body = body.replace(struct.pack("<d", 7), struct.pack("<d", value))
    with pytest.raises(ValueError, match="damaged"):
        RLS(1).load_state(body + struct.pack("<I", zlib.crc32(body)))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (RLS(2), RLS(3)),
        (RLS(2), RLS(2, dtype="float32")),
        (RLS(2), RLS(2, n_outputs=2)),
        (RLS(2), ARX(1, 1)),
        (ARX(2, 1), ARX(1, 2)),
    ],
)
def test_the_state_of_another_model_is_refused(source, target):
    with pytest.raises(ValueError, match="another size, precision or kind"):
        target.load_state(source.save_state())


def test_the_wrong_thing_is_refused_by_name():
    with pytest.raises(ValueError, match=r"use ARX\.from_dict"):
        RLS.from_dict(ARX(1, 1).to_dict())
    with pytest.raises(TypeError, match="must be a dict"):
        RLS.from_dict(json.dumps(RLS(1).to_dict()))
    with pytest.raises(TypeError, match="state must be bytes"):
        RLS(1).load_state("text")
