"""A bank's members keep their own periods, columns and names, and report no stale accuracy."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from agreement import assert_same_bits
from simulated import regression

from pyrls_c import RLS, Bank

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
X, Y = regression(2, rows=40, outputs=2)
INPUTS, OUTPUTS = pd.DataFrame(X, columns=["a", "b"]), pd.DataFrame(Y, columns=["v", "w"])


def members_of_other_orders():
    members = [RLS(2, factor, n_outputs=2) for factor in (0.9, 0.95, 0.9, 0.8, 0.9)]
    members[0].run(INPUTS[["b", "a"]], OUTPUTS)
    members[1].run(INPUTS, OUTPUTS[["w", "v"]])
    members[2].run(INPUTS.add_prefix("other "), OUTPUTS)
    members[3].run(INPUTS[["b", "a"]], OUTPUTS)
    return members


def assert_as_if_alone(bank, members):
    for k, member in enumerate(members):
        assert_same_bits(bank.theta[k], member.theta)
        assert bank.estimator(k).to_dict().get("columns") == member.to_dict().get("columns")


def test_shared_timedeltas_count_in_each_members_period():
    members = [RLS(2, memory=30, period=period) for period in (1, 0.5, 1)]
    dt = pd.Series(pd.to_datetime(np.arange(40) ** 2 * 50, unit="ms")).diff()
    bank = Bank(members)
    scores = bank.run(X, Y[:, 0], dt=dt)
    assert scores == pytest.approx([m.run(X, Y[:, 0], dt=dt).rms_error for m in members])
    assert_as_if_alone(bank, members)


@pytest.mark.parametrize("frames", [lambda frame: frame, pl.from_pandas])
@pytest.mark.parametrize("call", ["run", "run_each", "run_each on a list"])
def test_each_member_takes_a_frame_in_its_own_order(call, frames):
    members = members_of_other_orders()
    bank = pickle.loads(pickle.dumps(Bank(members)))
    assert_as_if_alone(bank, members)
    x, y = frames(INPUTS), frames(OUTPUTS)
    alone = [member.run(x, y) for member in members]
    if call == "run":
        bank.run(x, y)
    else:
        tracks = bank.run_each([x] * 5 if "list" in call else x, [y] * 5, history=True)
        for track, expected in zip(tracks, alone, strict=True):
            assert track.theta.equals(expected.theta)
    assert_as_if_alone(bank, members)


def test_members_of_other_orders_run_in_lanes_again_and_again():
    members = [RLS(2, factor) for factor in np.linspace(0.8, 1, 9)]
    for k, member in enumerate(members):
        member.run(INPUTS[["a", "b"] if k % 3 else ["b", "a"]], Y[:, 0])
    bank = Bank(members)
    for x in (INPUTS, INPUTS, X, INPUTS[["b", "a"]]):
        scores = bank.run(x, Y[:, 1])
        assert scores == pytest.approx([member.run(x, Y[:, 1]).rms_error for member in members])
        assert_as_if_alone(bank, members)


@pytest.mark.parametrize("shared", [False, True])
def test_each_member_takes_an_update_in_its_own_order(shared):
    members = members_of_other_orders()
    bank = Bank(members)
    errors = bank.update_each(INPUTS.iloc[0] if shared else INPUTS[:5], OUTPUTS[:5])
    for k, member in enumerate(members):
        assert_same_bits(errors[k], member.update(INPUTS.iloc[0 if shared else k], OUTPUTS.iloc[k]))
    assert_as_if_alone(bank, members)


def test_members_keep_the_names_of_their_own_frames():
    bank = Bank([RLS(2)] * 2)
    bank.run_each([INPUTS, INPUTS.add_prefix("other ")], Y.T)
    names = [bank.estimator(k).to_dict()["columns"][0] for k in range(2)]
    assert names == [["a", "b"], ["other a", "other b"]]
    new = INPUTS.add_prefix("new ")
    tracks = bank.run_each([new, new.iloc[:, ::-1]], Y.T)
    assert tracks[0].names == tracks[1].names == ("new a", "new b")


@pytest.mark.parametrize("weight", [None, np.resize([1, 0, 0.5], 500)])
def test_a_member_has_its_own_accuracy_after_a_run_in_lanes(weight, dtype):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1500, 2))
    y = x @ [-1, 2] + rng.normal(size=1500) * np.repeat([1e-3, 1, 1], 500)
    quiet, loud, last = ((x[at : at + 500], y[at : at + 500]) for at in (0, 500, 1000))
    members = [RLS(2, factor, dtype=dtype) for factor in (0.9, 0.99, 1)]
    for member in members:
        member.run(*quiet, dt=np.resize([1, 2], 500))
    bank = Bank(members)
    for rows, more in ((loud, {}), (last, {"dt": np.full(500, 0.5)})):
        bank.run(*rows, weight, **more)
        for k, member in enumerate(members):
            member.run(*rows, weight, **more)
            assert_same_bits(bank.estimator(k).standard_errors, member.standard_errors)
            assert bank.estimator(k).noise_variance == member.noise_variance
    assert bank.estimator(1).noise_variance == pytest.approx(1 if weight is None else 0.75, rel=0.3)


def test_a_member_is_not_diagnosed_on_rows_from_before_a_run_in_lanes():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.normal(5, 1, 900), np.ones(900)])
    member = RLS(2, [0.999, 0.9])
    member.run(x, x @ [2, 1] + rng.normal(0, 0.01, 900))
    assert "frozen" in member.diagnose()[0]
    bank = Bank([member])
    bank.run(x, x @ member.theta)
    assert bank.estimator(0).diagnose() == []


@pytest.mark.parametrize("labelled", [False, True])
def test_tracks_do_not_hold_their_input(labelled):
    x, y = regression(2, rows=5000)
    if labelled:
        x = pd.DataFrame(x, np.arange(5000.0), ["a", "b"])
        y = pd.Series(y, x.index)
    bank = Bank([RLS(2)] * 2)
    saved = pickle.dumps(bank.run_each(x, [y, y]))
    assert len(saved) < 1000
    assert pickle.loads(saved)[1].names == (("a", "b") if labelled else ("theta0", "theta1"))
    errors_and_predictions, index = 4 * y.nbytes, labelled * y.nbytes
    saved = pickle.dumps(bank.run_each(x, [y, y], history="errors"))
    assert len(saved) < errors_and_predictions + index + 2000


def test_a_bank_and_its_tracks_from_0_2_0_open():
    bank, tracks = pickle.loads((Path(__file__).parents[1] / "saved/v2_bank.pickle").read_bytes())
    assert bank.theta == pytest.approx(np.array([[-1, 2], [-2, 4]]), rel=1e-3)
    assert bank.estimator(0).to_dict()["columns"] == [["a", "b"], None]
    assert_same_bits(tracks[1].theta[-1], bank.theta[1])
    assert tracks[1].names == ("theta0", "theta1")


def test_a_list_of_masked_rows_may_be_shared_or_each_members_own():
    masked = np.ma.array(X, mask=np.arange(80).reshape(40, 2) == 7)
    expected = Bank([RLS(2)] * 2).run_each(masked.filled(np.nan), Y.T, history=True).error
    for given in (list(masked), [masked] * 2, [list(masked)] * 2):
        assert_same_bits(Bank([RLS(2)] * 2).run_each(given, Y.T, history=True).error, expected)
