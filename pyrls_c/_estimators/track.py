"""What run() and smooth() return."""

from dataclasses import dataclass
from typing import Any

from .._plots.track import plot_track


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

    def plot(self, parameters: Any = None, *, time: Any = None) -> Any:
        """A matplotlib figure of the parameters and the errors, with 95% bands.

        The bands need run(..., uncertainty=True). `parameters` lists the names or indices to draw,
        by default the first twelve. `time` gives the horizontal axis, by default the index.
        """
        return plot_track(self, parameters, time)

    def __repr__(self) -> str:
        return f"<Track of {self.n_rows} rows, rms_error={self.rms_error:.6g}>"
