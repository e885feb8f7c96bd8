"""Turning a log's blocks into an estimator's samples."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._estimators.rows import SampleError
from .._logs import Block, LogError, LogReader, excerpt
from .._support.arrays import Floats
from .columns import Columns
from .expressions import CONSTANTS, Expression
from .flags import UsageError

_Key = int | str  # the index of a column in the log, or the name of one that is computed
_TIME = -1  # the key of the --time column
_TIMES_COMPARED, _SAME_PERIOD = 1000, 0.02


class Samples(NamedTuple):
    x: Floats
    y: Floats
    weight: Floats | None
    dt: Floats | None
    time: Floats | None
    lines: NDArray[np.int64]
    kept: NDArray[np.bool_]  # false for a row that fails --where, and only feeds a model's lags

    def only(self, rows: slice | NDArray[np.bool_]) -> "Samples":
        return Samples._make(None if part is None else part[rows] for part in self)


class Sampler:
    """Reads a log once, block by block.

    Attributes:
        left_out: How many rows have failed --where.
    """

    def __init__(
        self, log: LogReader, columns: Columns, lagged: bool, times_gaps: bool = False
    ) -> None:
        """`times_gaps` gives a missing sample its own dt, which a window needs."""
        self._times_gaps = times_gaps
        self._log, self._columns, self._lagged = log, columns, lagged
        self._definitions, self._conditions = columns.expressions()
        self._time_parts: list[str] = []
        if columns.time and columns.time not in self._definitions:
            self._time_parts = columns.apart([columns.time], log)
        self._keys: dict[str, _Key] = {}
        for name, expression in self._definitions.items():
            self._resolve_names_in(expression)
            if name in log.names:
                raise UsageError(
                    f"--define {excerpt(name)}: {log.source} has a column of that name"
                )
            self._keys[name] = name
        for expression in self._conditions:
            self._resolve_names_in(expression)
        self._y, self._x = ([self._key(each) for each in part] for part in (columns.y, columns.x))
        self._weight = [self._key(str(columns.weight))] if columns.weight else []
        self._time: list[_Key] = (
            [_TIME if self._time_parts else columns.time] if columns.time else []
        )
        self.time_name = columns.time and self._name(self._time[0])
        self.y_names, self.x_names = (list(map(self._name, part)) for part in (self._y, self._x))
        if shared := set(self._y) & set(self._x):
            raise UsageError(
                f"{self._name(shared.pop())!r} is both the target and a regressor; "
                "for its earlier values use --arx, or lag() in a --define"
            )
        self.left_out = 0
        self._last_time = math.nan
        self._has_advanced = False
        self._backwards: str | None = None
        self._first_times: Floats = np.empty(0)
        self._infinite: Counter[str] = Counter()

    @property
    def warnings(self) -> list[str]:
        undefined = [
            f"--define {excerpt(name)} is not finite in {count} rows, which count as missing"
            for name, count in (+self._infinite).items()
        ]
        return [
            *self._log.warnings,
            *filter(None, [self._backwards, self._other_period()]),
            *undefined,
        ]

    def __iter__(self) -> Iterator[Samples]:
        read = sorted(key for key in set(self._keys.values()) if isinstance(key, int) and key >= 0)
        any_kept = False
        for block in self._log.blocks([index + 1 for index in read], self._time_parts):
            values: dict[_Key, Floats] = dict(zip([*read, _TIME], block.values.T, strict=False))
            samples = self._samples(block, values)
            any_kept |= bool(samples.kept.any())
            if len(samples.lines):
                yield samples
        if not any_kept:
            raise LogError(f"{self._log.source}: none of its {self.left_out} rows meets --where")

    def read(self) -> Samples:
        """The whole log."""
        parts = zip(*self, strict=True)
        return Samples._make(None if part[0] is None else np.concatenate(part) for part in parts)

    def located(self, error: SampleError, samples: Samples) -> LogError:
        return LogError(f"{self._log.source}: line {samples.lines[error.row or 0]}: {error.reason}")

    def _other_period(self) -> str | None:
        steps, period = np.diff(self._first_times), self._columns.period
        if not period or np.isnan(steps).all():
            return None
        # A coarse clock makes the median wrong, and a pause the mean.
        usual, mean = np.nanmedian(steps), np.nanmean(steps)
        if min(abs(usual - period), abs(mean - period)) <= _SAME_PERIOD * period:
            return None
        return (
            f"the rows are {usual or mean:g} apart in --time, but --period is {period:g}. Lags "
            "count rows, so the time constants are right only if --period is that step"
        )

    def _resolve_names_in(self, expression: Expression) -> None:
        for name in expression.names:
            if name in self._definitions and name not in self._keys and name not in self._log.names:
                raise UsageError(f"{excerpt(name)} is used before its --define")
            if name not in CONSTANTS or name in self._log.names or name in self._keys:
                self._key(name)

    def _key(self, column: str) -> _Key:
        if column not in self._keys:
            index = self._log.index(column)
            is_time = [index] == list(map(self._log.index, self._time_parts))
            self._keys[column] = _TIME if is_time else index
        return self._keys[column]

    def _name(self, key: _Key) -> str:
        if key == _TIME:
            return self._log.names[self._log.index(self._time_parts[-1])]
        return key if isinstance(key, str) else self._log.names[key]

    def _samples(self, block: Block, values: dict[_Key, Floats]) -> Samples:
        rows = len(block.lines)
        kept = self._evaluate(values, rows)
        self.left_out += rows - int(kept.sum())
        keys = [*self._y, *self._x, *self._weight, *self._time]
        table = np.column_stack([values[key] for key in keys])
        outputs, end = len(self._y), len(self._y) + len(self._x)
        y, x = table[:, :outputs].copy(), table[:, outputs:end]
        time = table[:, -1] if self._time else None
        weight = dt = None
        if self._weight:
            y[np.isnan(table[:, end]) & kept] = np.nan
            weight = np.nan_to_num(table[:, end], nan=1.0)
        if time is not None and self._lagged:
            self._first_times = np.append(self._first_times, time)[:_TIMES_COMPARED]
        if time is not None:
            complete = kept & ~(np.isnan(time) if self._times_gaps else np.isnan(table).any(axis=1))
            steps = self._steps(block.lines[complete], time[complete])
            if period := self._columns.period:
                y[np.isnan(time) & kept] = np.nan
                dt = np.full(rows, 0.0 if self._times_gaps else 1.0)
                dt[complete] = np.where(np.isnan(steps), 1, steps / period)
        if self._columns.intercept and not self._lagged:  # a model with lags adds its own
            x = np.column_stack([x, np.ones(rows)])
        if self._conditions and self._lagged:
            # With no weight and no time, a row passes through the lags and changes nothing else.
            weight, dt = (np.where(kept, 1 if part is None else part, 0.0) for part in (weight, dt))
        samples = Samples(x, y[:, 0] if outputs == 1 else y, weight, dt, time, block.lines, kept)
        if self._conditions and not self._lagged:
            return samples.only(kept)
        return samples

    def _evaluate(self, values: dict[_Key, Floats], rows: int) -> NDArray[np.bool_]:
        """Add the defined columns to `values`, and return which rows meet --where."""

        def value_of(expression: Expression) -> Floats:
            given: dict[str, Any] = {
                name: values[self._keys[name]] if name in self._keys else CONSTANTS[name]
                for name in expression.names
            }
            return expression(given, rows)

        infinite = {}
        for name, expression in self._definitions.items():
            values[name] = value_of(expression)
            infinite[name] = np.isinf(values[name])
            values[name][infinite[name]] = np.nan
        kept = np.ones(rows, bool)
        for condition in self._conditions:
            kept &= np.abs(value_of(condition)) > 0
        self._infinite.update({name: int(where[kept].sum()) for name, where in infinite.items()})
        return kept

    def _steps(self, lines: NDArray[np.int64], time: Floats) -> Floats:
        """Since the last complete row, so that the time of a missing sample is not lost."""
        steps = np.diff(time, prepend=self._last_time)
        if not self._backwards and (steps < 0).any():
            row = int(np.argmax(steps < 0))
            message = f"{self._log.source}: line {lines[row]}: time runs backwards"
            from_the_start = not (self._has_advanced or (steps[:row] > 0).any())
            if from_the_start:
                message += "; if the newest row is first, sort the log by time"
            if self._columns.period or (from_the_start and self._log.has_written_times):
                raise LogError(message)
            self._backwards = message
        self._has_advanced |= bool((steps > 0).any())
        if len(time):
            self._last_time = time[-1]
        return steps
