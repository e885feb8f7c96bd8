"""What track ends with: the counts, the error, and the final estimates with their margins."""

import math
from typing import Any

import numpy as np

from .._logs import printable
from .._plots.track import LONGEST_START_UP, start_up_rows
from .._support.arrays import Floats


class ErrorSummary:
    """The RMS prediction error after the start-up, in bounded memory."""

    def __init__(self, n_params: int) -> None:
        self.rows = self.taken = 0
        self._n_params = n_params
        self._first: list[float] = []  # the RMS of each row that may belong to the start-up
        self._norm_of_rest = 0.0

    def add(self, errors: Floats) -> None:
        errors = errors.reshape(len(errors), -1).astype(np.float64)
        self.rows += len(errors)
        errors = errors[~np.isnan(errors[:, 0])]
        self.taken += len(errors)
        sizes = np.hypot.reduce(np.abs(errors), axis=1) / math.sqrt(errors.shape[1])
        wanted_rows = max(LONGEST_START_UP, self._n_params) - len(self._first)
        self._first += sizes[:wanted_rows].tolist()
        self._norm_of_rest = math.hypot(self._norm_of_rest, np.hypot.reduce(sizes[wanted_rows:]))

    @property
    def start_up(self) -> int:
        return start_up_rows(self.taken, self._n_params)

    @property
    def rms(self) -> float:
        norm = math.hypot(self._norm_of_rest, *self._first[self.start_up :])
        return norm / math.sqrt(self.taken - self.start_up)

    def line(self, left_out: int) -> str:
        counts = f"{self.rows} rows, {self.rows - self.taken} skipped"
        counts += f", and {left_out} more left out by --where" * bool(left_out)
        after = f"after a start-up of {self.start_up} rows" if self.start_up else "in the start-up"
        return f"{counts}; RMS prediction error {self.rms:.4g} {after}"


def estimates_table(estimator: Any, names: list[str]) -> str:
    """`names` has one for each parameter of each output."""
    columns = {"final estimate": [f"{value:.6g}" for value in estimator.theta.ravel()]}
    if hasattr(estimator, "standard_errors"):
        columns["standard error"] = [f"{value:.3g}" for value in estimator.standard_errors.ravel()]
    rows = [("parameter", *columns), *zip(map(printable, names), *columns.values(), strict=True)]
    width = max(len(row[0]) for row in rows)
    return "\n".join(
        f"{name:<{width}}" + "".join(f"{cell:>16}" for cell in cells) for name, *cells in rows
    )


def estimates_with_margins(estimator: Any, names: list[str]) -> str:
    """Apart from the table, and indented, since scripts read the table's rows by their names."""
    shown = list(map(printable, names))
    width = max(map(len, shown))
    rows = zip(shown, estimator.theta.ravel(), estimator.margins.ravel(), strict=True)
    lines = [f"  {name:<{width}} = {_give_or_take(value, margin)}" for name, value, margin in rows]
    return "\n".join(["With 95% margins, which also allow for correlated noise and lag:", *lines])


def _give_or_take(value: float, margin: float) -> str:
    return f"{value:.6g}" + (", with no margin yet" if math.isnan(margin) else f" +- {margin:.3g}")
