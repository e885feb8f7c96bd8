"""Samples on their way to the core: their shapes, and their delivery piece by piece."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._binding import Core, Refusal
from .._support.arrays import Floats, brief, is_pandas, lengths_of_time, native, real_array
from .labels import Columns, is_frame, match_columns, match_index

# Pieces are small enough that converting one takes little memory, and that Ctrl-C, which Python
# checks between them, is answered within some tens of milliseconds.
_NUMBERS_IN_A_PIECE = 1 << 18
_OPERATIONS_IN_A_PIECE = 1 << 25

Samples = tuple[Floats, Floats, Floats | None, Floats | None]
"""x, y, weight and dt, as the core reads them."""


class SampleError(ValueError):
    """A sample that the estimator refuses. `row` is its index in the call to run, if any."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message if row is None else f"row {row}: {message}")
        self.reason = message
        self.row = row

    def __reduce__(self) -> tuple[type[SampleError], tuple[str, int | None]]:
        return type(self), (self.reason, self.row)


@dataclass
class Rows:
    """Ticks with checked shapes. The arrays are still the user's own, of any real dtype.

    For a bank's members with rows of their own, each array has a further axis in front: as long as
    the members, or of length 1 if all share it.
    """

    x: NDArray[Any]  # (ticks, width), or (ticks, equations, width)
    y: NDArray[Any]  # x's shape without its last axis, then one for the outputs if several
    weight: NDArray[Any] | None
    dt: NDArray[Any] | None
    x_name: str
    labelled: tuple[Any, Any] = (None, None)
    """x and y as they came, but for matching by label."""
    columns: Columns = (None, None)
    """The names of their columns, from these rows or from earlier ones."""

    @classmethod
    def parse(
        cls, core: Core, columns: Columns, samples: Sequence[Any], many: bool, equations: bool
    ) -> Rows:
        """From x, y, weight and dt, for an estimator that knows those columns.

        `many` says that the first axis counts ticks; `equations` allows an axis for those.
        """
        x, y, weight, dt = samples
        x_name, width, outputs = "X" if many else "x", core.n, core.outputs
        if core.settings.orders:
            x_name, width, equations = "u", core.inputs, False
        if not type(x) is type(y) is np.ndarray:
            x, x_names = match_columns(x_name, x, columns[0], is_row=not many and width > 1)
            y, y_names = match_columns("y", y, columns[1], is_row=not many and outputs > 1)
            columns = (x_names, y_names, *columns[2:])
            if many or is_frame(x):
                y = match_index("y", y, x)
                leader = x if is_pandas(x) else y
                weight, dt = match_index("weight", weight, leader), match_index("dt", dt, leader)
        labelled = x, y
        y = real_array("y", y)
        lead = int(many)
        if width == 0:
            if x is not None and np.size(x):
                raise ValueError(
                    f"{x_name} must be None, as the model has no input; got {brief(x)}"
                )
            x = np.empty((*y.shape[:lead], 0))
        x = given = real_array(x_name, x)
        if x.ndim == lead and (width == 1 or (many and not x.size)):
            x = x.reshape(*x.shape, width)
        if not lead < x.ndim <= lead + 1 + equations or x.shape[-1] != width:
            expected = f"(rows, {width})" if many else f"({width},)"
            raise ValueError(f"{x_name} must have shape {expected}; got shape {given.shape}")
        each = x.shape[:-1]
        if 0 in each[lead:]:
            raise ValueError(f"{x_name} must hold at least one equation; got shape {x.shape}")
        shape = each if outputs == 1 else (*each, outputs)
        if y.shape != shape:
            if y.shape != (*each, outputs):
                raise ValueError(
                    f"y must have shape {shape}, to match {x_name} of shape {given.shape} and "
                    f"n_outputs={outputs}; got shape {y.shape}"
                )
            y = y.reshape(shape)
        weight = None if weight is None else _broadcast("weight", weight, each, lead)
        if dt is not None and type(dt) is not float:
            dt, is_time = lengths_of_time("dt", dt)
            dt = dt / core.settings["period"] if is_time else dt
            dt = excuse_leading_nan(dt) if many and dt.ndim else dt
        dt = None if dt is None else _broadcast("dt", dt, each[:lead], lead)
        if not many:
            x, y, weight, dt = (a if a is None else a[None] for a in (x, y, weight, dt))
            dt = excuse_leading_nan(dt, [core])
        return cls(x, y, weight, dt, x_name, labelled, columns)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def equations(self) -> int:
        return int(self.x.shape[1]) if self.x.ndim == 3 else 1

    def of(self, members: int | slice) -> Rows:
        """The rows of one of a bank's members, or of several."""
        shared = slice(None) if isinstance(members, slice) else 0
        arrays = self.x, self.y, self.weight, self.dt
        own: Any = (a if a is None else a[members if len(a) > 1 else shared] for a in arrays)
        x, y, weight, dt = own
        return Rows(x, y, weight, dt, self.x_name)

    def pieces(self, operations: int, core: Core) -> Iterator[slice]:
        """Slices that cover the ticks, given the work of one equation."""
        size, ticks = max(1, piece_length(operations, core) // self.equations), len(self.y)
        for at in range(0, ticks, size):
            yield slice(at, min(at + size, ticks))

    def native(self, piece: slice | tuple[slice, slice], dtype: np.dtype[Any]) -> Samples:
        return (
            native(self.x[piece], dtype),
            native(self.y[piece], dtype),
            None if self.weight is None else native(self.weight[piece], dtype),
            None if self.dt is None else native(self.dt[piece], dtype),
        )

    def explain(self, refusal: Refusal, row: int) -> str:
        """The core's reason for refusing a row, with the values at fault."""
        if refusal.name == "MFRLS_BAD_WEIGHT" and self.weight is not None:
            return f"{refusal}; got weight={brief(self.weight[row])}"
        if refusal.name.endswith("_DT") and self.dt is not None:
            return f"{refusal}; got dt={brief(self.dt[row])}"
        if refusal.name == "MFRLS_BAD_COUNT":
            return f"scheme 'directional' takes one equation a tick; got {self.equations}"
        if refusal.name == "MFRLS_BAD_WINDOW":
            return f"window takes one equation a tick; got {self.equations}"
        if refusal.name == "MFRLS_BAD_PREFILTER":
            return f"prefilter takes one equation a tick; got {self.equations}"
        return f"{refusal}; got {self.x_name}={brief(self.x[row])}, y={brief(self.y[row])}"

    def error(self, refusal: Refusal, start: int, member: int | None = None) -> SampleError:
        """For a refusal in a piece that starts at that row."""
        whose, row = "" if member is None else f"estimator {member}: ", start + refusal.row
        return SampleError(whose + self.explain(refusal, row), row)


def piece_length(operations: int, core: Core) -> int:
    """How many equations of that much work make a piece."""
    return min(_OPERATIONS_IN_A_PIECE // operations, _NUMBERS_IN_A_PIECE // (core.n + core.outputs))


def excuse_leading_nan(dt: Any, updated: Sequence[Core] = ()) -> Any:
    """diff() knows no time before the first row, so a NaN there counts as one period.

    The rows lie along the last axis. An update is a first row for a core that has had no sample.
    """
    if dt is None or not np.isnan(dt[..., :1]).any():
        return dt
    is_first: Any = np.arange(dt.shape[-1]) == 0
    if updated:
        are_new = [not count["updates"] + count["skipped"] for count in map(Core.counts, updated)]
        is_first = np.reshape(are_new, (-1, 1)[: dt.ndim])
    return np.where(np.isnan(dt) & is_first, 1, dt)


def _broadcast(name: str, value: Any, shape: tuple[int, ...], lead: int) -> NDArray[Any] | None:
    """A value for each sample, from one for all, for each tick or for each. None if all are 1."""
    if type(value) is float and value == 1:
        return None
    array = real_array(name, value)
    if array.shape not in ((), shape[:lead], shape):
        allowed = f"one number, or have shape {shape}" if shape else "one number"
        raise ValueError(f"{name} must be {allowed}; got shape {array.shape}")
    return np.broadcast_to(array.reshape(array.shape + (1,) * (len(shape) - array.ndim)), shape)
