"""Feeding each core of a bank its own rows, here or on an executor's workers."""

from __future__ import annotations

import math
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._binding import Core, Refusal, run_each
from .._support.arrays import Floats
from .rows import Rows, piece_length
from .settings import Settings
from .tracking import allocate, sum_of_squares
from .workers import Remote, mapper

Results = dict[str, Floats]
"""The histories by the core's names, and each member's sum of "squares" and their "count"."""


def feed(
    cores: list[Core], rows: Rows, names: list[str], cost: int, threads: int, first: int = 0
) -> Results:
    """Keeps the histories named. `cost` is a sample's work, and `first` the first core's place in
    the bank. After an error the cores are spoilt."""
    model, count = cores[0], rows.y.shape[1]
    results = allocate(model, rows, names, axes=2)
    results |= {"squares": np.zeros(len(cores)), "count": np.zeros(len(cores))}
    samples = piece_length(cost, model)
    length = max(1, min(count, samples))
    # Several members share a piece only if it holds all their rows, so it is always contiguous.
    size = max(1, min(samples // length, -(-len(cores) // threads)))

    def feed_piece(start: int, at: int) -> None:
        members, piece = slice(at, at + size), slice(start, start + length)
        arrays = rows.of(members).native(np.s_[:, piece], model.dtype)
        kept = {name: results[name][members, piece] for name in names}
        error = kept.setdefault("error", np.empty_like(arrays[1]))
        try:
            run_each(cores[members], error.shape[1], *arrays, **kept)
        except Refusal as refusal:
            k = at + refusal.member
            raise rows.of(k).error(refusal, start, member=first + k) from None
        squares, taken = sum_of_squares(error.reshape(len(error), -1))
        results["squares"][members] += squares
        results["count"][members] += taken

    with mapper(threads) as each:
        for start in range(0, count, length):
            list(each(partial(feed_piece, start), range(0, len(cores), size)))
    return results


def feed_in_place(cores: list[Core], rows: Rows) -> Results:
    """One tick, which all the cores take or none. That costs less than copying them would."""
    error = np.empty(rows.y.shape, cores[0].dtype)
    try:
        run_each(cores, 1, *rows.native(slice(None), error.dtype), error)
    except Refusal as refusal:
        raise rows.of(refusal.member).error(refusal, 0, refusal.member) from None
    return {"error": error}


def feed_on(
    remote: Remote, cores: list[Core], rows: Rows, names: list[str], cost: int
) -> tuple[list[Core], Results]:
    """One job for each worker, so that a member's rows travel once. Returns new cores."""
    saved = [(core.settings, saved_state(core)) for core in cores]
    edges = np.linspace(0, len(cores), min(len(cores), remote.size()) + 1).astype(int)
    jobs = [
        partial(_feed_saved, saved[first:end], rows.of(slice(first, end)), names, cost, 1, first)
        for first, end in pairwise(edges.tolist())
    ]
    states, results = zip(*remote.map(jobs), strict=True)
    return (
        list(map(with_state, cores, (state for part in states for state in part))),
        {name: np.concatenate([part[name] for part in results]) for name in results[0]},
    )


def _feed_saved(saved: list[tuple[Settings, bytes | None]], *arguments: Any) -> tuple[Any, Results]:
    fresh_core = cache(Settings.fresh_core)
    cores = [with_state(fresh_core(settings), state) for settings, state in saved]
    results = feed(cores, *arguments)
    return list(map(saved_state, cores)), results


def saved_state(core: Core) -> bytes | None:
    """None for a member that has overflowed, and so has no state that would load."""
    sound = all(np.isfinite(core.get(name)).all() for name, _, _ in core.members("state"))
    return core.save() if sound else None


def with_state(model: Core, state: bytes | None) -> Core:
    """A core with the model's settings, and what saved_state() gave."""
    core = model.copy()
    if state is None:
        core.set("theta", math.nan)
    else:
        core.load(state)
    return core
