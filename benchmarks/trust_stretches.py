"""Scores an interval on measured logs, by how far the estimates from their stretches scatter."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import measured
import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter
from trust_scores import DEVIATIONS, Target, run

from pyrls_c import RLS

SCATTER = Target("Measured scatter over the stated error", least=0.5, most=1.5)
Stretches = list[tuple[np.ndarray, np.ndarray]]


class Log(NamedTuple):
    stretches: Callable[[], Stretches]
    constant: slice  # the parameters that should be the same in every stretch
    memory: ArrayLike = np.inf


def cut(model: str, count: int, rows: slice = slice(None)) -> Stretches:
    X, y = measured.load(model)
    return list(zip(np.array_split(X[rows], count), np.array_split(y[rows], count), strict=True))


def drive_cycles() -> Stretches:
    """One cell's seven cycles, each as a resistance, three RC pairs, the charge and a constant."""
    stretches = []
    with np.load(measured.DATA / "battery_panasonic_cycles.npz") as cycles:
        for current, voltage in cycles.values():
            poles = np.exp(-1 / np.array([3, 30, 300]))
            pairs = [lfilter([1 - pole], [1, -pole], current) for pole in poles]
            X = np.column_stack([current, *pairs, np.cumsum(current), np.ones(len(current))])
            # The slowest filter has settled by then.
            stretches.append((X[1000:], voltage[1000:]))
    return stretches


LOGS = {
    # The log repeats one motion four times. Fifths differ, and each holds both directions.
    "motor": Log(partial(cut, "motor", 5), slice(4)),
    # The constant holds the road's grade.
    "vehicle": Log(partial(cut, "vehicle", 6), slice(2)),
    "dryer": Log(partial(cut, "dryer", 5), slice(4)),
    "heater": Log(partial(cut, "heater", 3), slice(3)),
    # The resistance rises when the cell is nearly empty, and its voltage falls throughout.
    "calce_static": Log(partial(cut, "calce_static", 6, slice(-2000)), slice(1), [np.inf, 50]),
    "panasonic_cycles": Log(drive_cycles, slice(4)),
}


def scatter_ratios(log: Log, dtype: str) -> dict[str, np.ndarray]:
    """By kind of interval: each constant parameter's scatter over its median stated error."""
    runs = [run(RLS(X.shape[1], memory=log.memory, dtype=dtype), X, y) for X, y in log.stretches()]
    scatter = np.std([each.theta for each in runs], axis=0, ddof=1, dtype=float)
    stated = {
        kind: np.median([each.half_widths[kind] for each in runs], axis=0) / DEVIATIONS
        for kind in runs[0].half_widths
    }
    return {kind: (scatter / error)[log.constant] for kind, error in stated.items()}


def median_ratio(ratios: Iterable[dict[str, np.ndarray]], kind: str) -> float:
    """Over all the constant parameters of all the logs."""
    return float(np.median(np.concatenate([each[kind] for each in ratios])))
