"""What track ends with: the counts, the error, and the final estimates with their margins."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._estimators.derived import Estimates, not_finite, values_of, with_margins
from .._logs import excerpt, printable
from .._plots.track import LONGEST_START_UP, start_up_rows
from .._support.arrays import Floats
from .recipe import Job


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


def final_report(job: Job) -> str:
    """The estimates. All but their table is indented, since scripts read its rows by name."""
    estimator, names = job.estimator, job.titled(job.names)
    lines = [
        _estimates_table(estimator, names),
        "With 95% margins, which also allow for correlated noise and lag:",
        *_give_or_take(names, estimator.theta.ravel(), estimator.margins.ravel()),
    ]
    plant = job.plant
    if (quantities := job.derived().with_plant(plant)).names:
        (values,), (margins,) = with_margins(quantities.function, Estimates.of(estimator._core))
        unit = ""
        if plant and plant.n_poles:
            in_rows = plant.period == 1 and not job.columns.period
            unit = f", with time constants in {'rows' if in_rows else 'the unit of --period'}"
        lines += [f"Derived from those{unit}:", *_give_or_take(quantities.names, values, margins)]
    return "\n".join(lines)


def require_finite(job: Job) -> None:
    """Of the final values of --derive."""
    quantities, theta = job.derived(), job.estimator.theta
    (values,) = values_of(quantities.function, theta[None])
    for text, value in zip(job.columns.derive, values, strict=True):
        if np.isnan(value):
            reason = not_finite(f"--derive {excerpt(text)}", theta)
            raise ValueError(f"{reason}. The other results have been written")


def _estimates_table(estimator: Any, names: list[str]) -> str:
    """`names` has one for each parameter of each output."""
    columns = {"final estimate": [f"{value:.6g}" for value in estimator.theta.ravel()]}
    if hasattr(estimator, "standard_errors"):
        columns["standard error"] = [f"{value:.3g}" for value in estimator.standard_errors.ravel()]
    rows = [("parameter", *columns), *zip(map(printable, names), *columns.values(), strict=True)]
    width = max(len(row[0]) for row in rows)
    return "\n".join(
        f"{name:<{width}}" + "".join(f"{cell:>16}" for cell in cells) for name, *cells in rows
    )


def _give_or_take(names: Sequence[str], values: Floats, margins: Floats) -> list[str]:
    shown = list(map(printable, names))
    width = max(map(len, shown))
    lines = []
    for name, value, margin in zip(shown, values, margins, strict=True):
        ending = ", with no margin yet" if math.isnan(margin) else f" +- {margin:.3g}"
        text = "is not finite" if math.isnan(value) else f"= {value:.6g}{ending}"
        lines.append(f"  {name:<{width}} {text}")
    return lines
