"""Feeding each core of a bank its own rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._binding import Core, Refusal, run_each
from .._support.arrays import Floats
from .own_rows import OwnRows
from .settings import Settings
from .workers import executor_size, map_on, mapper, saved_state, with_state

# A piece is small enough to convert in little memory, and to let Ctrl-C be answered soon after.
_NUMBERS_IN_A_PIECE = 1 << 18
_OPERATIONS_IN_A_PIECE = 1 << 25
_BY_PARAMETER = ("theta", "parameter_variance")

Results = dict[str, Floats]
"""The histories by the core's names, and each member's sum of "squares" and their "count"."""


def feed(
    cores: list[Core], rows: OwnRows, names: list[str], cost: int, threads: int, first: int = 0
) -> Results:
    """Keeps the histories named. `cost` is a sample's work, and `first` the first core's place in
    the bank. After an error the cores are spoilt."""
    model, count = cores[0], rows.y.shape[1]
    results: Results = {"squares": np.zeros(len(cores)), "count": np.zeros(len(cores))}
    results |= {
        name: np.empty(rows.y.shape + (model.n,) * (name in _BY_PARAMETER), model.dtype)
        for name in names
    }
    samples = min(_OPERATIONS_IN_A_PIECE // cost, _NUMBERS_IN_A_PIECE // (model.n + model.outputs))
    length = max(1, min(count, samples))
    # Several members share a piece only if it holds all their rows, so it is always contiguous.
    size = max(1, min(samples // length, -(-len(cores) // threads)))

    def feed_piece(at: int, start: int) -> None:
        members, piece = slice(at, at + size), slice(start, start + length)
        own = rows.of(members)
        kept = {name: results[name][members, piece] for name in names}
        error = kept.setdefault("error", np.empty(own.y[:, piece].shape, model.dtype))
        try:
            run_each(cores[members], error.shape[1], *own.native(piece, model.dtype), **kept)
        except Refusal as refusal:
            raise own.explain(refusal, first + at, start) from None
        squares, taken = _squares(error.reshape(len(error), -1))
        results["squares"][members] += squares
        results["count"][members] += taken

    with mapper(threads) as each:
        for start in range(0, count, length):
            each([partial(feed_piece, at, start) for at in range(0, len(cores), size)])
    return results


def feed_on(
    executor: Any, cores: list[Core], rows: OwnRows, names: list[str], cost: int
) -> tuple[list[Core], Results]:
    """One task for each worker, so that a member's rows travel once. Returns new cores."""
    edges = np.linspace(0, len(cores), min(len(cores), executor_size(executor)) + 1).astype(int)
    tasks = [
        _Task(
            [core.settings for core in cores[first:end]],
            [saved_state(core) for core in cores[first:end]],
            rows.of(slice(first, end)),
            names,
            cost,
            first,
        )
        for first, end in pairwise(edges.tolist())
    ]
    states, results = zip(*map_on(executor, _carry_out, tasks), strict=True)
    return (
        list(map(with_state, cores, (state for part in states for state in part))),
        {name: np.concatenate([part[name] for part in results]) for name in results[0]},
    )


@dataclass(frozen=True)
class _Task:
    settings: list[Settings]
    states: list[bytes | None]
    rows: OwnRows
    names: list[str]
    cost: int
    first: int


def _carry_out(task: _Task) -> tuple[list[bytes | None], Results]:
    fresh = {settings: settings.fresh_core() for settings in set(task.settings)}
    cores = list(map(with_state, map(fresh.__getitem__, task.settings), task.states))
    results = feed(cores, task.rows, task.names, task.cost, 1, task.first)
    return list(map(saved_state, cores)), results


def _squares(errors: Floats) -> tuple[Floats, Any]:
    """Of each row: the sum of its squares and their count, passing over NaN."""
    errors = errors.astype(np.float64, copy=False)
    sums = np.einsum("ij,ij->i", errors, errors)
    if not np.isnan(sums).any():
        return sums, errors.shape[1]
    missing = np.isnan(errors)
    errors = np.where(missing, 0, errors)
    return np.einsum("ij,ij->i", errors, errors), errors.shape[1] - missing.sum(axis=1)
