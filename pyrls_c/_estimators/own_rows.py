"""The samples of a bank whose members each have their own: their shapes and their labels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._binding import Core
from .._support.arrays import Floats, is_labelled, is_pandas, is_polars, lengths_of_time, real_array
from .labels import Columns, Names, is_frame, match_columns, match_index
from .rows import Rows, excuse_leading_nan

_Array = NDArray[Any]


def by_member(*sequences: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """As zip, for sequences that have an item for each member, or one for all."""
    return islice(zip(*map(cycle, sequences), strict=False), max(map(len, sequences)))


def shared_if_equal(columns: list[Columns]) -> list[Columns]:
    return columns[:1] if columns.count(columns[0]) == len(columns) else columns


@dataclass(frozen=True)
class Layout:
    """What the samples must fit."""

    members: int
    n_params: int
    outputs: int
    periods: Floats
    """Of each member, in seconds, as a column."""

    def rows(self, samples: Sequence[Any], columns: list[Columns]) -> tuple[Rows, list[Columns]]:
        """For run_each(), with the columns that the members then know. `labelled` holds parts."""
        x, y, weight, dt = samples
        xs, columns = _in_order("X", self._parts("X", x), columns, is_row=False)
        x = _stacked("X", xs)
        ys = self._matched("y", y, xs, self._frame_length(x))
        ys, columns = _in_order("y", ys, columns, is_row=False)
        y = _stacked("y", ys)
        y = y[..., 0] if self.outputs == 1 and y.shape[2:] == (1,) else y
        last = () if self.outputs == 1 else (self.outputs,)
        if y.ndim < 2 or y.shape != (self.members, y.shape[1], *last):
            expected = ", ".join(map(str, (self.members, "rows", *last)))
            raise ValueError(
                f"y must have shape ({expected}), a series for each estimator; got shape {y.shape}"
            )
        count = y.shape[1]
        if self.n_params == 1 and x.shape in ((count,), (self.members, count)):
            x = x[..., None]
        x = self._with_members("X", x, (count, self.n_params))
        leaders = xs if any(map(is_pandas, xs)) else ys
        weight = self._amounts("weight", weight, leaders, count)
        dt = excuse_leading_nan(self._amounts("dt", dt, leaders, count))
        return Rows(x, y, weight, dt, "x", (xs, ys)), columns

    def row(
        self, samples: Sequence[Any], columns: list[Columns], cores: list[Core]
    ) -> tuple[Rows, list[Columns]]:
        """The same for update_each(). Here a frame has a row for each member."""
        x, y, weight, dt = samples
        y = match_index("y", y, x) if is_frame(x) else y
        leader = x if is_frame(x) and is_pandas(x) else y
        x, columns = self._one_tick("x", x, columns, is_row=self.n_params > 1)
        y, columns = self._one_tick("y", y, columns, is_row=False)
        shape = (self.members,) if self.outputs == 1 else (self.members, self.outputs)
        if y.shape not in (shape, (self.members, self.outputs)):
            raise ValueError(f"y must have shape {shape}; got shape {y.shape}")
        if self.n_params == 1 and x.shape in ((), (self.members,)):
            x = x[..., None]
        x = self._with_members("x", x, (self.n_params,))
        if weight is not None:
            weight = real_array("weight", match_index("weight", weight, leader))
            weight = self._with_members("weight", weight, ())[:, None]
        if dt is not None:
            dt, is_time = lengths_of_time("dt", match_index("dt", dt, leader))
            dt = self._with_members("dt", dt, ())[:, None]
            dt = excuse_leading_nan(dt / self.periods if is_time else dt, cores)
        return Rows(x[:, None], y.reshape(shape)[:, None], weight, dt, "x"), columns

    def _one_tick(
        self, name: str, value: Any, columns: list[Columns], is_row: bool
    ) -> tuple[_Array, list[Columns]]:
        """Where the members know different orders, each takes its own row in its own order."""
        parts = [value]
        if by_row := len(columns) > 1 and is_frame(value) and len(value) == self.members:
            parts = _Each(getattr(value, "iloc", value)[k : k + 1] for k in range(self.members))
        parts, columns = _in_order(name, parts, columns, is_row)
        return _stacked(name, parts)[:, 0] if by_row else _stacked(name, parts), columns

    def _parts(self, name: str, value: Any) -> list[Any]:
        """A part for each member if they have labels to read, and otherwise the whole."""
        if not isinstance(value, list | tuple) or not any(map(is_labelled, value)):
            return [value]
        if len(value) != self.members:
            raise ValueError(
                f"{name} must have an entry for each of the {self.members} estimators; "
                f"got {len(value)}"
            )
        return _Each(value)

    def _matched(self, name: str, value: Any, leaders: list[Any], count: int) -> list[Any]:
        """The parts of a value, with their rows in the order of the leaders'."""
        if is_frame(value) and self._has_member_columns(value, leaders[0], count):
            if is_polars(value):
                return _Each(value.get_columns())
            if len(leaders) == 1:
                value = match_index(name, value, leaders[0])
            value = [column for _, column in value.items()]
        elif is_pandas(value) and not is_frame(value) and len(leaders) > 1:
            value = [value] * self.members
        parts = self._parts(name, value)
        if is_frame(value):
            return [real_array(name, value)]
        return type(parts)(
            match_index(name, part, leaders[k % len(leaders)]) for k, part in enumerate(parts)
        )

    def _has_member_columns(self, frame: Any, leader: Any, count: int) -> bool:
        """Whether a frame's rows are the samples. If it is square, only labels can deny that."""
        if frame.shape != (count, self.members):
            return False
        return not (
            count == self.members
            and is_pandas(frame)
            and is_pandas(leader)
            and frame.columns.equals(leader.index)
            and not frame.index.equals(leader.index)
        )

    def _frame_length(self, x: _Array) -> int:
        """The rows that x has, as far as its shape alone tells."""
        if x.ndim < 2:
            return x.size
        return int(x.shape[-2 if x.shape[-1] == self.n_params else -1])

    def _amounts(self, name: str, value: Any, leaders: list[Any], count: int) -> _Array | None:
        if value is None:
            return None
        parts = self._matched(name, value, leaders, count)
        read = [lengths_of_time(name, part) if name == "dt" else (part, False) for part in parts]
        array = _stacked(name, type(parts)(values for values, _ in read))
        array = self._with_members(name, array if array.ndim else np.full(count, array), (count,))
        are_times = [[is_time] for _, is_time in read]
        return array / np.where(are_times, self.periods, 1) if [True] in are_times else array

    def _with_members(self, name: str, array: _Array, shape: tuple[int, ...]) -> _Array:
        if array.shape == shape:
            return array[None]
        if array.shape != (self.members, *shape):
            shared = f"have shape {shape}" if shape else "be one number"
            raise ValueError(
                f"{name} must {shared} for all the estimators, or have shape "
                f"{(self.members, *shape)}; got shape {array.shape}"
            )
        return array


class _Each(list[Any]):
    """A part for each member, where a plain list holds one whole. Pickles of 0.2.0 name it."""


def _in_order(
    name: str, parts: list[Any], columns: list[Columns], is_row: bool
) -> tuple[list[Any], list[Columns]]:
    """The parts of x or y in the order of columns that each member knows, and the names it learns.

    Members to whom the columns are new follow the first of them.
    """
    if not any(map(is_labelled, parts)):
        return parts, columns
    side, matched, found = int(name == "y"), _Each(), []
    latest: Names = None
    for part, known in by_member(parts, columns):
        part, names = match_columns(name, part, known[side], is_row)
        if names != known[side]:
            part, names = match_columns(name, part, latest, is_row)
            latest = names
        matched.append(part)
        found.append((known, names))
    learned = [(*known[:side], names or latest, *known[side + 1 :]) for known, names in found]
    is_shared = all(part is matched[0] for part in matched) and not isinstance(parts, _Each)
    return matched[:1] if is_shared else matched, shared_if_equal(learned)


def _stacked(name: str, parts: list[Any]) -> _Array:
    if not isinstance(parts, _Each):
        return real_array(name, parts[0])
    arrays = [real_array(name, part) for part in parts]
    if len(shapes := {array.shape for array in arrays}) > 1:
        raise ValueError(
            f"{name} must have one shape for all the estimators; got {min(shapes)} and "
            f"{max(shapes)}. Fill the shorter series out with NaN, which is skipped"
        )
    return np.stack(arrays)
