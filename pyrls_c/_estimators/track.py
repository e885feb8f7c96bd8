"""What run() and smooth() return."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._plots.track import Curves, plot_track, require_history, time_axis
from .._support.arrays import Floats, is_pandas, is_polars
from .derived import Estimates, Stacked, not_finite, values_of, with_margins
from .jumps import Jump, sizes_of
from .labels import Labels
from .orders import Orders
from .plant import Plant, stacked_form
from .quantities import Quantities
from .rows import Samples

Source = tuple[Any, Samples, bool]
"""What gives a track's covariances again: the estimator before the rows, those rows, and whether
they were smoothed."""


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """An estimator's history over the rows of one run.

    Each array has a row for each tick, is a pandas or polars object if the input was one, and is
    None unless it was asked for.
    """

    rms_error: float
    """Root mean square of the errors, over the samples that were not skipped."""
    n_rows: int
    """Ticks in the run, the skipped ones too."""
    theta: Any = None
    """The estimate after each row."""
    prediction: Any = None
    """The prediction before each row."""
    error: Any = None
    """y minus that prediction; NaN where the row was skipped."""
    standard_errors: Any = None
    """Of theta, after each row."""
    noise_variance: Any = None
    """After each row."""
    prediction_std: Any = None
    """The standard deviation of each row's error, as expected before it."""
    forgetting: Any = None
    """A self-tuning estimator's factors after each row."""
    names: tuple[str, ...] = ()
    """Of the parameters."""
    margins: Any = None
    """The 95% half-widths of theta, after each row."""
    _source: Source | None = None
    _plant: Plant | None = None
    jumps: tuple[Jump, ...] | None = None
    """Those that an estimator with the option `jumps` found in these rows, whatever the history."""

    def __getstate__(self) -> dict[str, Any]:
        """A pickle names no private class, so that those are free to move."""
        return vars(self) | {"_plant": self._plant and asdict(self._plant)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if plant := state.get("_plant"):
            state["_plant"] = Plant(**plant | {"orders": Orders(**plant["orders"])})
        vars(self).update(state)

    def derive(self, function: Callable[[Any], Any] | str) -> tuple[Any, Any]:
        """An estimator's derive() for every row. It needs run(..., uncertainty=True), or smooth().

        Rows where the value is not finite, as the first may be, have NaN. If all do, it is an
        error.
        """
        stacked, name = stacked_form(function, self._plant)
        if self._source is None:
            raise ValueError("derive() needs a track from run(..., uncertainty=True) or smooth()")
        if not self.n_rows:
            raise ValueError("derive() needs a track of at least one row")
        values, margins = self._derived(stacked, np.arange(self.n_rows))
        if np.isnan(values).all(axis=0).any():
            raise ValueError(f"in every row, {not_finite(name, self._array('theta')[-1])}")
        index = self.theta.index if is_pandas(self.theta) else None
        labels = Labels(index, outputs=("value",), polars=is_polars(self.theta))
        return labels.by_output(values), labels.by_output(margins)

    def plot(
        self,
        parameters: Any = None,
        *,
        time: Any = None,
        derive: Mapping[str, Callable[[Any], Any]] | None = None,
    ) -> Any:
        """A matplotlib figure of the parameters and the errors, with 95% bands and jumps.

        The bands need run(..., uncertainty=True). `parameters` lists the names or indices to draw.
        The default is the first twelve, or for a model with lags its gain and time constants.
        `derive` names functions of theta to draw above those. `time` gives the horizontal axis, by
        default the index.
        """
        require_history(self)
        plant = self._plant if parameters is None else None
        quantities = Quantities.of_functions(derive or {}).with_plant(plant)
        rows = quantities.rows_to_plot(self.n_rows, self._array("theta")[0].size)
        curves = None
        if quantities.names:
            curves = Curves(quantities.names, rows, *self._derived(quantities.function, rows))
        times, shape = time_axis(self, time)[0], self._array("theta").shape[1:]
        marks = [
            (times[max(jump.row, 0)], sizes_of(jump, self.names, shape))
            for jump in self.jumps or ()
        ]
        shown = [] if plant and plant.names else parameters
        return plot_track(self, shown, time, curves=curves, marks=marks)

    def _derived(self, function: Stacked, rows: NDArray[np.intp]) -> tuple[Floats, Any]:
        """At these rows, which ascend. The margins are None for a track without them."""
        theta = self._array("theta")
        if self._source is None or self.margins is None:
            return values_of(function, theta[rows]), None
        margins, parts = self._array("margins"), {}

        def take(piece: slice, covariances: Floats) -> None:
            own = rows[slice(*np.searchsorted(rows, [piece.start, piece.stop]))]
            if len(own):
                estimates = Estimates(theta[own], margins[own], covariances[own - piece.start])
                parts[piece.start] = with_margins(function, estimates)

        values_of(function, theta[-1:])  # the last row is the likeliest to show a value's shape
        start, samples, smoothed = self._source
        start._replay(samples, smoothed, take)
        values, margins = map(np.concatenate, zip(*map(parts.get, sorted(parts)), strict=True))
        return values, margins

    def _array(self, name: str) -> Floats:
        """theta or its margins, with the axes that it has without labels."""
        values = np.asarray(getattr(self, name)).reshape(self.n_rows, -1, len(self.names))
        return values[:, 0] if values.shape[1] == 1 else values

    def __repr__(self) -> str:
        return f"<Track of {self.n_rows} rows, rms_error={self.rms_error:.6g}>"
