"""Doing jobs on threads, on an executor, or on a Dask cluster."""

from __future__ import annotations

import os
import platform
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from .._support.arrays import whole_number

# Less work than this, in the units of Settings.operations, is not worth starting a thread for.
_OPERATIONS_IN_A_THREAD = 1 << 22
# The shared data that this process can find by key. Threads find the caller's own here. A worker
# process cannot know when the jobs are over, so it holds on to its last few.
_KNOWN: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
_HELD: deque[Any] = deque(maxlen=2)

Job = Callable[..., Any]


class Executor(Protocol):
    """One of concurrent.futures, or a Dask client."""

    def submit(self, function: Job, /, *arguments: Any) -> Any: ...


def worker_count(workers: Any) -> int:
    """None means every processor that this process may use."""
    if workers is not None:
        return whole_number("workers", workers, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(workers: Any, operations: int) -> int:
    """As many of the workers as that much work can keep busy."""
    worthwhile = 1 + operations // _OPERATIONS_IN_A_THREAD
    return 1 if workers is None and worthwhile == 1 else min(worker_count(workers), worthwhile)


@contextmanager
def mapper(threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """map(), on that many threads."""
    if threads == 1:
        yield map
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        yield pool.map


class Remote:
    """Calls jobs on an executor. `shared` is their argument, if any, and travels only once."""

    def __init__(self, executor: Any, shared: Any = None) -> None:
        self._executor, self._shared, self._key = executor, shared, uuid.uuid4().hex
        self._client = getattr(executor, "_client", executor)  # what get_executor() wraps
        is_dask = hasattr(self._client, "scatter")
        # Dask gives equal calls one key, and that of a finished call is cancelled.
        self._options = {"pure": False} if is_dask else {}
        self._dask_threads = sum(self._client.nthreads().values()) if is_dask else 0
        if shared is not None:
            _KNOWN[self._key] = shared
            (self._shared,) = self._sent_ahead([shared])

    def size(self) -> int:
        """Its threads or processes if it tells, and otherwise the processors here."""
        told = self._dask_threads or getattr(self._executor, "_max_workers", 0)
        return int(told) or worker_count(None)

    def map(self, jobs: Sequence[Job], on_result: Job = lambda result: None) -> list[Any]:
        """The results, in order."""
        if self._shared is None:  # then each job holds its own data
            jobs = self._sent_ahead(jobs)
        results: dict[int, Any] = {}
        lacking: set[_Lacking] = set()
        while waiting := [k for k in range(len(jobs)) if k not in results]:
            # An executor cannot address its workers, so as many jobs as there are workers
            # without the shared data carry it, and the others try again without.
            futures = [self._submit(jobs[k], at < len(lacking)) for at, k in enumerate(waiting)]
            lacking.clear()
            try:
                for k, future in zip(waiting, futures, strict=True):
                    if isinstance(result := future.result(), _Lacking):
                        lacking.add(result)
                    else:
                        results[k] = result
                        on_result(result)
            finally:
                for future in futures:
                    future.cancel()
        return [results[k] for k in range(len(jobs))]

    def _sent_ahead(self, data: Sequence[Any]) -> Sequence[Any]:
        """On Dask, where data would weigh on the task graph."""
        return self._client.scatter(data, hash=False) if self._dask_threads else data

    def _submit(self, job: Job, carries: bool) -> Any:
        call: tuple[Any, ...] = (_call_by_key, job, self._key, self._shared if carries else None)
        if self._shared is None:
            call = (_call, job)
        elif self._dask_threads:
            call = (_call, job, self._shared)
        return self._executor.submit(*call, **self._options)


class _Lacking(NamedTuple):
    """The answer of a worker that does not have the shared data."""

    host: str
    process: int


def _call(job: Job, *shared: Any) -> Any:
    return job(*shared)


def _call_by_key(job: Job, key: str, shared: Any) -> Any:
    if shared is not None and key not in _KNOWN:
        _KNOWN[key] = shared
        _HELD.append(shared)
    known = _KNOWN.get(key)
    return _Lacking(platform.node(), os.getpid()) if known is None else job(known)
