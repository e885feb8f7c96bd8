"""A bank whose members each have their own rows gives the bits of lone estimators."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from agreement import assert_same_bits
from simulated import CONFIGURATIONS, regression, trained

from pyrls_c import RLS, Bank, SampleError, _binding
from pyrls_c._estimators import workers

HISTORIES = ["theta", "prediction", "error", "standard_errors", "noise_variance", "prediction_std"]


def series(count, n=3, rows=40, **more):
    """Each with a gap of its own."""
    X, y = map(np.array, zip(*(regression(n, rows, k, **more) for k in range(count)), strict=True))
    y[np.arange(count), np.arange(count) % rows] = np.nan
    return X, y


def assert_as_if_alone(bank, tracks, members, samples, **more):
    """samples(k) gives member k's arguments."""
    for k, member in enumerate(members):
        alone = copy.copy(member)
        expected = alone.run(**samples(k), **more)
        for name in HISTORIES:
            if getattr(expected, name) is None:
                assert getattr(tracks, name) is None
            else:
                assert_same_bits(getattr(tracks, name)[k], np.asarray(getattr(expected, name)))
        assert tracks.rms_error[k] == pytest.approx(expected.rms_error)
        assert bank.estimator(k).save_state() == alone.save_state()
        assert_same_bits(bank.theta[k], alone.theta)


@pytest.mark.parametrize("n", [1, 4, 9])
def test_every_setting_with_its_own_rows_weights_and_durations(n, dtype):
    members = [trained(name, n, dtype) for name in CONFIGURATIONS]
    X, y = series(len(members), n)
    weight, dt = np.random.default_rng(0).integers(0, 3, (2, *y.shape))
    bank = Bank(members)
    tracks = bank.run_each(X, y, weight, dt=dt, uncertainty=True)
    assert_as_if_alone(
        bank,
        tracks,
        members,
        lambda k: {"X": X[k], "y": y[k], "weight": weight[k], "dt": dt[k]},
        uncertainty=True,
    )


@pytest.mark.parametrize("history", [False, "errors", True])
@pytest.mark.parametrize("outputs", [1, 2])
def test_shared_regressors_and_each_kind_of_history(history, outputs):
    members = [RLS(3, memory=20, n_outputs=outputs)] * 5
    X, y = series(5, outputs=outputs)
    weight = np.linspace(0, 1, 40)
    bank = Bank(members)
    tracks = bank.run_each(X[0], y, weight, history=history)
    assert_as_if_alone(
        bank, tracks, members, lambda k: {"X": X[0], "y": y[k], "weight": weight}, history=history
    )


@pytest.mark.parametrize("numbers", [40, 400])
def test_pieces_and_threads_change_no_bit(monkeypatch, numbers):
    monkeypatch.setattr("pyrls_c._estimators.rows._NUMBERS_IN_A_PIECE", numbers)
    monkeypatch.setattr(workers, "_OPERATIONS_IN_A_THREAD", 1)
    members = [RLS(3, 0.9)] * 7
    X, y = series(7, rows=41)
    bank = Bank(members)
    tracks = bank.run_each(X, y, history=True, workers=3)
    assert_as_if_alone(bank, tracks, members, lambda k: {"X": X[k], "y": y[k]})
    y[5, 33] = np.inf
    with pytest.raises(SampleError, match=r"row 33: estimator 5: .*infinity"):
        bank.run_each(X, y, workers=3)
    assert_same_bits(bank.theta, tracks.theta[:, -1])


def assert_works_on(executor):
    members = [trained(name, 3) for name in ("one factor", "all features", "prior matrix")] * 2
    X, y = series(6)
    bank = Bank(members)
    tracks = bank.run_each(X, y, history=True, workers=executor)
    assert_as_if_alone(bank, tracks, members, lambda k: {"X": X[k], "y": y[k]})
    local = copy.copy(bank)
    errors = bank.update_each(X[:, 9], y[:, 9], workers=executor)
    assert_same_bits(errors, local.update_each(X[:, 9], y[:, 9]))
    y[4, 20] = np.inf
    with pytest.raises(SampleError, match="row 20: estimator 4"):
        bank.run_each(X, y, workers=executor)
    assert_same_bits(bank.theta, local.theta)


def test_an_executor_is_sent_each_row_once():
    sizes = []

    class Weighing(ThreadPoolExecutor):
        def submit(self, function, task):
            sizes.append(len(sent := pickle.dumps(task)))
            return super().submit(function, pickle.loads(sent))

    X, y = series(8, rows=2000)
    with Weighing(3) as executor:
        Bank([RLS(3)] * 8).run_each(X, y, workers=executor)
        assert len(sizes) == 3
        assert sum(sizes) < 1.05 * (X.nbytes + y.nbytes)
        assert_works_on(executor)


def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**local, dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_works_on(client)
        assert_works_on(client.get_executor())


def test_updates_are_a_run_taken_row_by_row(dtype):
    members = [trained(name, 3, dtype) for name in CONFIGURATIONS]
    X, y = series(len(members))
    dt = np.random.default_rng(0).integers(0, 3, y.shape)
    stepped, whole = Bank(members), Bank(members)
    errors = [stepped.update_each(X[:, t], y[:, t], 0.5, dt=dt[:, t]) for t in range(40)]
    assert_same_bits(np.transpose(errors), whole.run_each(X, y, 0.5, dt=dt, history=True).error)
    assert_same_bits(stepped.theta, whole.theta)
    stepped.reset()
    assert_same_bits(stepped.theta, np.array([member.theta for member in members]))


def test_a_refused_update_changes_no_member():
    bank = Bank([trained("robust", 2)] * 3)
    bank.update_each([1, 2], [1, 2, 3])
    before = [bank.estimator(k).save_state() for k in range(3)]
    with pytest.raises(SampleError, match=r"^estimator 2: .*infinity"):
        bank.update_each([1, 2], [1, np.nan, np.inf], dt=2)
    assert [bank.estimator(k).save_state() for k in range(3)] == before


def test_shared_rows_can_follow_rows_that_only_some_members_took():
    members = [RLS(3, 0.5, initial_covariance=1e30)] * 4
    X, y = series(4, rows=2)
    y[0] = np.nan
    later = regression(3)
    bank = Bank(members)
    bank.run(later[0][:0], later[1][:0])
    bank.run_each(X, y)
    bank.run(*later)
    for k, member in enumerate(members):
        alone = copy.copy(member)
        alone.run(X[k], y[k])
        assert_same_bits(bank.theta[k], alone.run(*later).theta[-1])


def test_frames_are_matched_by_their_labels_and_lend_them_to_the_tracks():
    X, y = series(2)
    index = pd.date_range("2020", periods=40, freq="s")
    frames = [pd.DataFrame(x, index, ["a", "b", "c"]) for x in X]
    targets = pd.DataFrame(y.T, index, ["left", "right"])
    expected = Bank([RLS(3)] * 2).run_each(X, y, history=True)
    shuffled = [frames[0], frames[1][["c", "a", "b"]]]
    for given in (targets[::-1], [targets["left"], targets["right"][::-1]], targets.T):
        bank = Bank([RLS(3)] * 2)
        tracks = bank.run_each(shuffled, given, history=True)
        assert_same_bits(tracks.theta, expected.theta)
    assert tracks[1].theta.equals(pd.DataFrame(expected.theta[1], index, ["a", "b", "c"]))
    shared = Bank([RLS(3)] * 2).run_each(frames[1], targets[::-1], history=True)
    assert shared[-1].error.equals(pd.Series(expected.error[1], index))
    assert [track.error.name for track in shared] == ["left", "right"]
    now = pd.DataFrame(X[:, 9], ["left", "right"], ["a", "b", "c"])
    errors = copy.copy(bank).update_each(now[["b", "c", "a"]], targets.iloc[9][::-1])
    assert_same_bits(errors, bank.update_each(X[:, 9], y[:, 9]))


def test_polars_frames():
    pl = pytest.importorskip("polars")
    X, y = series(2)
    frame = pl.DataFrame(X[0], ["a", "b", "c"])
    tracks = Bank([RLS(3)] * 2).run_each(frame, pl.DataFrame(y.T, ["left", "right"]), history=True)
    assert tracks[1].theta.equals(RLS(3).run(frame, y[1]).theta)
    assert tracks[1].error.name == "right"


def test_timedeltas_count_in_each_members_period_and_masks_are_gaps():
    members = [RLS(3, memory=30, period=period) for period in (1, 0.5)]
    X, y = series(2)
    masked = np.ma.array(np.nan_to_num(y), mask=np.isnan(y))
    dt = pd.Series(pd.to_datetime(np.arange(40) ** 2, unit="ms")).diff()
    for given in (masked, list(masked)):
        bank = Bank(members)
        tracks = bank.run_each(X, given, dt=dt, history=True)
        assert_as_if_alone(bank, tracks, members, lambda k: {"X": X[k], "y": y[k], "dt": dt})
    stepped = Bank(members)
    for t in range(40):
        stepped.update_each(X[:, t], masked[:, t], dt=dt[t] if t else np.timedelta64("NaT"))
    assert_same_bits(stepped.theta, bank.theta)


@pytest.mark.parametrize(
    ("X", "y", "more", "message"),
    [
        (np.ones((5, 3)), np.ones(5), {}, r"y must have shape \(2, rows\)"),
        (np.ones((5, 3)), np.ones((5, 2)), {}, r"y must have shape \(2, rows\)"),
        (np.ones((3, 5, 3)), np.ones((2, 5)), {}, r"X must have shape \(5, 3\).*\(2, 5, 3\)"),
        (np.ones((5, 3)), np.ones((2, 5)), {"weight": [1, 2]}, r"weight must have shape \(5,\)"),
        (np.ones((5, 3)), np.ones((2, 5)), {"dt": -1}, "row 0: estimator 0: dt must"),
        (np.ones((2, 3)), [pd.Series([1, 2]), pd.Series([1])], {}, "out with NaN"),
        (np.ones((5, 3)), np.ones((2, 5)), {"workers": 0}, "workers must be at least 1"),
    ],
)
def test_samples_that_do_not_fit_are_refused(X, y, more, message):
    with pytest.raises(ValueError, match=message):
        Bank([RLS(3)] * 2).run_each(X, y, **more)


def test_no_rows_give_no_error():
    tracks = Bank([RLS(3)] * 2).run_each(np.ones((0, 3)), np.ones((2, 0)), history=True)
    assert np.isnan(tracks.rms_error).all()
    assert tracks.theta.shape == (2, 0, 3)


def test_a_pickled_bank_resumes_and_resets():
    X, y = series(3)
    bank = Bank([trained("all features", 3), *[RLS(3, memory=9)] * 2])
    first = bank.theta
    bank.run_each(X, y)
    bank.label = "pack"
    restored = pickle.loads(pickle.dumps(bank))
    assert restored.label == "pack"
    assert_same_bits(*(b.run_each(X, y, history=True).theta for b in (bank, restored)))
    restored.reset()
    assert_same_bits(restored.theta, first)


@pytest.mark.parametrize(
    "wrong",
    [
        {"x": np.ones((2, 5, 2))},
        {"y": np.ones((2, 5), np.float32)},
        {"error": np.ones(5)},
        {"theta": np.ones((2, 5, 6))[..., ::2]},
        {"noise_variance": np.ones((2, 5))},
        {"cores": [RLS(3)._core, RLS(4)._core]},
        {"cores": [RLS(3)._core, None]},
    ],
)
def test_the_binding_checks_every_buffer(wrong):
    fitting = {"x": np.ones((2, 5, 3)), "y": np.ones((2, 5)), "error": np.ones((2, 5))}
    fitting |= {"cores": [RLS(3)._core, RLS(3)._core], "ticks": 5, "weight": None, "dt": None}
    _binding.run_each(**fitting)
    with pytest.raises((TypeError, ValueError), match=r"must|cannot"):
        _binding.run_each(**fitting | wrong)
