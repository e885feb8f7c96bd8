"""A picture of a track."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.arrays import Floats, is_pandas, listing
from .figure import new_figure

_Z95 = 1.96
_MOST_PANELS = 12
_MOST_NAMED = 4
_BAND_POINTS = 2000
LONGEST_START_UP = 1000


class History(Protocol):
    """What is drawn of a track."""

    @property
    def n_rows(self) -> int: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def theta(self) -> Any: ...
    @property
    def margins(self) -> Any: ...
    @property
    def standard_errors(self) -> Any: ...
    @property
    def error(self) -> Any: ...
    @property
    def prediction_std(self) -> Any: ...


class Curves(NamedTuple):
    """Values that are derived from theta, with a column for each name."""

    names: Sequence[str]
    rows: Any
    """Of the track, at which they are known."""
    values: Floats
    margins: Floats | None


Marks = Sequence[tuple[Any, Any]]
"""Of jumps: the time, and the size for each parameter of each output."""


def start_up_rows(taken: int, n_params: int) -> int:
    """How many of the rows taken mostly show the first guess. At least one row is left."""
    return max(0, min(max(n_params, min(taken // 10, LONGEST_START_UP)), taken - 1))


def require_history(track: History) -> None:
    if track.theta is None or not track.n_rows:
        raise ValueError(
            "the track has no history to plot: run at least one row, with history=True"
        )


def plot_track(
    track: History,
    parameters: Any,
    time: Any,
    rms: float | None = None,
    curves: Curves | None = None,
    marks: Marks = (),
) -> Any:
    """`rms` is the error after the start-up, for a track that holds only some of its rows."""

    def columns(values: Any) -> Any:
        return None if values is None else np.asarray(values, float).reshape(track.n_rows, -1)

    theta, margins, errors = map(columns, (track.theta, track.margins, track.standard_errors))
    outputs = theta.shape[1] // len(track.names)
    names = [
        f"{name} (output {k})" if outputs > 1 else name
        for k in range(outputs)
        for name in track.names
    ]
    shown = _panels(parameters, names)
    time, time_name = time_axis(track, time)
    misses = columns(track.error)
    taken = np.flatnonzero(~np.isnan(misses[:, 0]))
    settled = taken[start_up_rows(len(taken), len(track.names)) :]
    first = taken[len(taken) // 50] if len(taken) else 0  # an early trend must stay in view
    if rms is None:
        rms = np.hypot.reduce(misses[settled], None) / np.sqrt(misses[settled].size or np.nan)
    panels = [] if curves is None else _derived_panels(curves)
    for k in shown:
        bands = (None if each is None else each[:, k] for each in (margins, errors))
        panels.append((names[k], np.arange(track.n_rows), theta[:, k], *bands))
    figure = new_figure(8, 0.8 + 1.6 * (len(panels) + 1))
    *upper, last = figure.subplots(len(panels) + 1, sharex=True, squeeze=False)[:, 0]
    for axes, (name, rows, values, margin, error) in zip(upper, panels, strict=True):
        _curve(axes, time[rows], values, rows >= first)
        if error is not None:
            _band(axes, time[rows], values, _Z95 * error)
        if margin is not None:
            _band(axes, time[rows], values, margin)
            _make_room(axes, values, margin, rows >= (settled[0] if len(settled) else 0))
        axes.set_ylabel(name, parse_math=False)
    _curve(last, time, misses, np.arange(track.n_rows) >= first)
    if track.prediction_std is not None:
        _band(last, time, 0, _Z95 * columns(track.prediction_std).max(axis=1))
    _mark_jumps(marks, dict(zip(shown, upper[len(upper) - len(shown) :], strict=True)), last, names)
    last.set_ylabel("prediction error")
    last.set_xlabel(time_name, parse_math=False)
    figure.suptitle(
        f"RMS prediction error {rms:.4g} after the start-up\n{_bands_in_words(track, shown)}",
        fontsize="medium",
    )
    figure.align_ylabels()
    return figure


def _mark_jumps(marks: Marks, panels: dict[int, Any], errors: Any, names: list[str]) -> None:
    """A line through the errors and each parameter that jumped. A few jumps are named too."""
    for time, sizes in marks:
        jumped = np.flatnonzero(sizes).tolist()
        for axes in [errors, *(panels[k] for k in jumped if k in panels)]:
            axes.axvline(time, color="C3", linestyle="--", linewidth=0.8)
        if len(marks) <= _MOST_NAMED:
            errors.annotate(
                f" jump of {listing([names[k] for k in jumped], 2)}",
                (time, 0.97),
                xycoords=("data", "axes fraction"),
                color="C3",
                fontsize="small",
                verticalalignment="top",
                parse_math=False,
            )


def _derived_panels(curves: Curves) -> list[tuple[Any, ...]]:
    names, rows, values, margins = curves
    return [
        (name, rows, values[:, k], None if margins is None else margins[:, k], None)
        for k, name in enumerate(names[:_MOST_PANELS])
    ]


def _bands_in_words(track: History, shown: list[int]) -> str:
    if track.margins is None and track.standard_errors is None:
        return "No bands were computed"
    if track.margins is None:
        return f"The parameters' bands are {_Z95} standard errors, which leave out any lag"
    if not shown:
        return "The bands are 95% margins"
    inner = f", and their darker cores {_Z95} standard errors"
    return "The parameters' bands are 95% margins" + inner * (track.standard_errors is not None)


def _panels(parameters: Any, names: list[str]) -> list[int]:
    if parameters is None:
        return list(range(min(len(names), _MOST_PANELS)))
    places: dict[Any, int] = {key: k for k, name in enumerate(names) for key in (k, name)}
    wanted = [parameters] if isinstance(parameters, str | int) else list(parameters)
    if unknown := [item for item in wanted if item not in places]:
        raise ValueError(f"parameters must be among {names}, or their indices; got {unknown[0]!r}")
    return [places[item] for item in wanted]


def time_axis(track: History, time: Any) -> tuple[Any, str]:
    if time is None and is_pandas(track.theta) and track.theta.index.dtype.kind in "iufM":
        time = track.theta.index
    if time is None:
        return np.arange(track.n_rows), "row"
    if np.shape(time) != (track.n_rows,):
        raise ValueError(f"time must have shape ({track.n_rows},); got shape {np.shape(time)}")
    return np.asarray(time), str(getattr(time, "name", None) or "")


def _curve(axes: Any, time: Any, lines: Floats, counted: Any) -> None:
    """Fits the axis to the rows counted, as a first guess would squash them."""
    axes.plot(time, lines, linewidth=0.8)
    axes.grid(alpha=0.3)
    settled = lines[counted]
    settled = settled[np.isfinite(settled)]
    bottom, top = np.percentile(settled, [0.1, 99.9]) if settled.size else (0, 0)
    padding = 0.15 * (top - bottom)
    axes.set_ylim((bottom - padding, top + padding) if top > bottom else axes.get_ylim())


def _make_room(axes: Any, centre: Floats, half_width: Floats, counted: Any) -> None:
    """For the band in the rows counted, but for a brief burst. The last row's is always whole."""
    counted = counted & np.isfinite(centre + half_width)
    if counted.any():
        centre, half_width = centre[counted], half_width[counted]
        room = 1.1 * np.minimum(half_width, max(3 * np.percentile(half_width, 80), half_width[-1]))
        centre = np.append(np.clip(centre[:-1], *axes.get_ylim()), centre[-1])
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(bottom, (centre - room).min()), max(top, (centre + room).max()))


def _band(axes: Any, time: Any, centre: Floats | float, half_width: Floats) -> None:
    low, high = centre - half_width, centre + half_width
    # The envelope over bins: a polygon with a corner for every row can take minutes to draw.
    starts = np.arange(0, len(time), max(1, len(time) // _BAND_POINTS))
    envelope = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
    axes.fill_between(time[starts], *envelope, color="C1", alpha=0.3, linewidth=0)
