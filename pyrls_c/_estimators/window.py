"""The option `window`. In full it is an int for samples, and else a time.

A time is a float in the unit of `period`. With a period of 1 a number means samples, so there a
time is a timedelta, which JSON holds as {"seconds": T}.
"""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import numpy as np

from .._support.arrays import Floats, brief, lengths_of_time
from .._support.warn import warn
from . import option_values

_MOST_ROWS = 1 << 29
_LONGEST_TIME = timedelta.max.total_seconds() / 2
# The options that a window takes. It leaves initial_covariance without effect.
_TAKEN = ("window", "theta", "initial_covariance", "dtype", "period", "n_outputs", "scheme")


def parse(name: str, value: Any, n: int) -> float | timedelta | None:
    is_saved_time = isinstance(value, dict) and value.keys() == {"seconds"}
    length = option_values.length(name, value["seconds"] if is_saved_time else value, n)
    if length is None:
        return None
    if not 0 < length < _LONGEST_TIME:
        raise ValueError(f"{name} must be positive and finite, or None; got {brief(value)}")
    return timedelta(seconds=length) if is_saved_time or lengths_of_time(name, value)[1] else length


def plain(window: float | timedelta | None) -> Any:
    return {"seconds": window.total_seconds()} if isinstance(window, timedelta) else window


def settled(options: dict[str, Any], factors: Floats, memory: Any) -> float | timedelta:
    """Checks the window against the other options, which are in full, and returns it in full."""
    others = [
        name
        for name, value in options.items()
        if name not in _TAKEN and value is not None and value is not False
    ]
    if not np.array_equal(options["scheme"], "tc") and memory is None:
        others.insert(0, "scheme")
    if memory is not None or (factors != 1).any():
        others.insert(0, "forgetting" if memory is None else "memory")
    if others:
        raise ValueError(
            f"window is plain least squares on the latest rows, and takes no {others[0]}: "
            "leave out one of the two"
        )
    window: float | timedelta = options["window"]
    # The default period says nothing of how fast the samples come.
    if (period := options["period"]) != 1 and rows_and_span(window, period)[1] <= 1:
        raise ValueError(
            f"beside a period, window is a time in the same unit, and must be longer than it; got "
            f"window={brief(plain(window))} and period={period:g}"
        )
    if isinstance(window, timedelta):
        if not window:
            raise ValueError("window must be at least a microsecond long")
        return window if options["period"] == 1 else window.total_seconds()
    if options["period"] != 1:
        return window
    if window % 1 or not len(factors) <= window <= _MOST_ROWS:
        raise ValueError(
            f"window must be a whole number of samples from {len(factors)}, the number of "
            f"parameters, to {_MOST_ROWS}; got {window:g}. For a time give a timedelta, or a period"
        )
    return int(window)


def warn_of_unread_times(window: Any, period: float, index: Any) -> None:
    """For rows without a dt. pandas would take their ages from an index of times."""
    if isinstance(window, int | None) or index is None or index.dtype.kind not in "mM":
        return
    if not np.allclose((index[1:] - index[:-1]).total_seconds(), period):
        warn(
            f"the window counts each row as one period, {period:g} s, and does not read the times "
            "in the index. Pass dt=X.index.diff()"
        )


def rows_and_span(window: float | timedelta, period: float) -> tuple[int, float]:
    """The most rows that it holds, and if it is a time, its length in periods."""
    if isinstance(window, int):
        return window, 0.0
    return _MOST_ROWS, window.total_seconds() if isinstance(window, timedelta) else window / period
