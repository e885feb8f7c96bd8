"""A picture of a fitted model: its output beside the measured one, and its errors' correlations."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Floats
from .figure import new_figure

_Z99 = 2.58
_MOST_INPUTS = 3


class Correlation(NamedTuple):
    name: str
    lags: Any
    values: Floats
    deviation: float
    """Of a value by chance."""


class Evidence(NamedTuple):
    output: str
    measured: Floats
    modelled: Floats
    is_simulated: bool
    """If not, `modelled` is predicted one step ahead."""
    explained: float
    """The share of the measured output's variance."""
    errors: Correlation
    inputs: list[Correlation]

    @property
    def summary(self) -> str:
        share = math.floor(max(self.explained, 0) * 1000) / 1000  # 100% would claim too much
        how = "Simulated from the input alone" if self.is_simulated else "One step ahead"
        return f"{how}, it explains {share:.1%} of the variance of {self.output}"


def plot_identification(seen: Evidence, title: str, period: float) -> Any:
    inputs = seen.inputs[:_MOST_INPUTS]
    figure = new_figure(9, 6)
    grid = figure.add_gridspec(2, 1 + len(inputs), height_ratios=[3, 2])
    axes = figure.add_subplot(grid[0, :])
    time = np.arange(len(seen.measured)) * period
    for values, style in (
        (seen.measured, {"color": "0.6", "label": "measured"}),
        (
            seen.modelled,
            {"color": "C0", "label": "simulated" if seen.is_simulated else "predicted"},
        ),
    ):
        axes.plot(time, values, linewidth=1, **style)
        gaps = np.pad(np.isnan(values), 1, constant_values=True)
        alone = gaps[:-2] & gaps[2:] & ~gaps[1:-1]  # which a line would not show
        axes.plot(time[alone], values[alone], ".", color=style["color"], markersize=2)
    axes.set_title(f"{title}\n{seen.summary}", fontsize="medium")
    axes.set(xlabel="row" if period == 1 else "time", ylabel=seen.output)
    axes.margins(x=0)
    axes.legend()
    first = _draw_correlation(figure.add_subplot(grid[1, 0]), seen.errors, "Errors with themselves")
    first.set(ylabel="correlation; grey is chance", xlabel="lag")
    for k, each in enumerate(inputs, 1):
        axes = figure.add_subplot(grid[1, k], sharey=first)
        _draw_correlation(axes, each, f"Errors with {each.name}").axvline(0, color="0.3", lw=0.5)
        axes.set_xlabel("lag; under 0\nshows feedback")
    return figure


def _draw_correlation(axes: Any, correlation: Correlation, title: str) -> Any:
    band = _Z99 * correlation.deviation
    axes.axhspan(-band, band, color="0.88")
    axes.bar(correlation.lags, correlation.values, width=0.6)
    axes.set_title(title, fontsize="medium")
    return axes
