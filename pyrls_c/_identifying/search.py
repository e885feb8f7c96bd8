"""Finding each kind's best orders and delay, by steps from the likeliest."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from .delays import MOST_POLES, DelayScan
from .space import Space
from .trials import Trial, Trials

_LOW_PASS = np.ones(1), np.poly([0.85, 0.85])  # against a noisy sensor
_EARLY_TO_LATE = ("ARX", "BJ", "ARMAX", "OE")  # the quickest, and then the one that holds them all

PlantOrders = tuple[int, tuple[int, ...], tuple[int, ...]]
"""The number of poles, and each input's nb and delay."""


def best_of_each_kind(spaces: Sequence[Space], trials: Trials) -> list[Trial]:
    """All else that it has tried is left in `trials`."""
    seeds, bests = _seeds(spaces[0], trials), list[Trial]()
    for space in sorted(spaces, key=lambda space: _EARLY_TO_LATE.index(space.kind)):
        if any(each.orders.filtered for each in bests):
            seeds = seeds[:1]
        plants = [*map(_plant_of, bests), *seeds]
        if first := best_of(trials(space.kind, space.nearest(*plant)) for plant in plants):
            bests.append(_settled(space, trials, first))
    return bests


def best_of(trials: Iterable[Trial | None]) -> Trial | None:
    best = None
    for trial in filter(None, trials):
        if best is None or trial.is_better_than(best):
            best = trial
    return best


def _settled(space: Space, trials: Trials, first: Trial) -> Trial:
    """The end of the climb from there."""
    best = _climb(space, trials, first)
    if all(len(allowed) == 1 for allowed in space.delays):
        return best
    # With the filters known, a scan sees a delay that lies too far off for any step.
    orders, (_, c, d, f) = best.orders, best.filters
    nb = tuple(max(1, count) for count in orders.nb)
    scan = DelayScan(trials.signals, space.delays, max(nb), (d, np.convolve(f, c)))
    delay = scan.best(orders.na + orders.nf, nb)
    leap = trials(space.kind, replace(orders, nb=nb, delay=delay), best)
    return _climb(space, trials, leap) if leap and leap.is_better_than(best) else best


def with_delay(space: Space, trials: Trials, trial: Trial, delay: tuple[int, ...]) -> None:
    """Climbs on from there, among the models whose lags start at that delay."""
    old = trial.orders
    pinned = replace(space, delays=tuple(range(first, first + 1) for first in delay))
    nb = tuple(count + was - now for count, was, now in zip(old.nb, old.delay, delay, strict=True))
    moved = pinned.nearest(0, tuple(max(1, count) for count in nb), delay)
    if first := trials(space.kind, replace(old, nb=moved.nb, delay=delay), trial):
        _climb(pinned, trials, first)


def _climb(space: Space, trials: Trials, best: Trial) -> Trial:
    """Goes round the steps, and repeats each for as long as it helps, until none does."""
    steps, visited, at, failures = space.steps(), {best.orders}, 0, 0
    while failures < len(steps):
        orders = space.after(best.orders, steps[at])
        trial = trials(space.kind, orders, best) if orders and orders not in visited else None
        if trial and trial.is_better_than(best):
            best, failures = trial, 0
            visited.add(best.orders)
        else:
            at, failures = (at + 1) % len(steps), failures + 1
    return best


def _seeds(space: Space, trials: Trials) -> list[PlantOrders]:
    inputs = len(space.delays)
    if not inputs:
        return [(1, (), ()), (2, (), ())]
    plain = DelayScan(trials.signals, space.delays, 4)
    smooth = DelayScan(trials.signals, space.delays, 4, _LOW_PASS)
    sizes = [(order, (order,) * inputs) for order in (1, 2, 3)]
    seeds = [(*size, scan.best(*size)) for size in sizes for scan in (plain, smooth)]
    return [*seeds, (3, (4,) * inputs, plain.best(MOST_POLES, (4,) * inputs))]


def _plant_of(trial: Trial) -> PlantOrders:
    return trial.orders.na + trial.orders.nf, trial.orders.nb, trial.orders.delay
