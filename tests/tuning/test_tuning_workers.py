"""Threads, executors and clusters find the same, and are sent the log once."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from tuning_logs import wandering

from pyrls_c import tune
from pyrls_c._estimators.workers import Remote

X, Y = wandering([0, 0, 0, 0.05], rows=4000)


def outcome(workers, horizon=1):
    best = tune(X, Y, scheme="auto", workers=workers, horizon=horizon)
    return best.estimator().settings, best.score


def count_heavy_tasks(executor):
    """A list that gains an entry for each task: whether it carries the log."""
    heavy, submit = [], executor.submit

    def counting(function, *arguments, **options):
        heavy.append(len(pickle.dumps(arguments)) > X.nbytes)
        return submit(function, *arguments, **options)

    executor.submit = counting
    return heavy


@pytest.mark.parametrize("horizon", [1, 5])
def test_threads_find_the_same(horizon):
    with ThreadPoolExecutor(2) as executor:
        heavy = count_heavy_tasks(executor)
        assert outcome(1, horizon) == outcome(3, horizon) == outcome(executor, horizon)
    assert len(heavy) > 20
    assert not any(heavy)


def test_a_process_is_sent_the_log_once():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        heavy = count_heavy_tasks(executor)
        assert outcome(executor) == outcome(1)
    assert sum(heavy) == 1


def test_several_processes_find_the_same():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert outcome(executor) == outcome(1)


def test_a_dask_cluster_is_sent_the_log_ahead_of_its_tasks():
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        for executor in (client.get_executor(), client):
            heavy = count_heavy_tasks(executor)
            assert outcome(executor) == outcome(1)
            assert len(heavy) > 20
            assert not any(heavy)


def test_equal_dask_calls_never_share_a_key():
    """A finished call is cancelled, and a later one with its key would be too."""
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        keys, submit = [], client.submit

        def noting(*arguments, **options):
            keys.append((future := submit(*arguments, **options)).key)
            return future

        client.submit = noting
        for executor in (client.get_executor(), client):
            remote = Remote(executor, np.arange(4))
            assert [remote.map([sum, sum]) for _ in range(3)] == [[6, 6]] * 3
    assert len(set(keys)) == len(keys) == 12
