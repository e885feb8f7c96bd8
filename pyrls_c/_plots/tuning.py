"""A picture of the scores that a search met."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats
from .._support.optional import require
from .figure import new_figure

_FACTOR_TICKS = (0.01, 0.5, 0.9, 0.99, 0.999, 1)
# Scores are drawn in percent above the lowest, on a scale that opens up the small differences.
_EXCESS_TICKS = (0, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
_BORDER = 2.0  # in levels: the room around the search, so that an optimum at its edge shows
_LONGEST_LEGEND = 12


class Panel(NamedTuple):
    """One search. A point has a factor for each group, meant for ticks that last `period`."""

    title: str
    labels: Sequence[str]  # of the groups
    scores: Mapping[tuple[float, ...], float]
    best: tuple[float, ...]
    period: float
    unit: float  # the time that a period of 1 stands for
    is_drift: bool


def plot_tuning(panels: Sequence[Panel], level: Callable[[float], float], measure: str) -> Any:
    """For each search, a slice through its optimum for each group, and for two groups a map.

    `level` places a factor on an axis, and `measure` names the score.
    """
    views = []
    for panel in panels:
        drawing = _Drawing(panel, level, f"{measure} on the tuning rows, above the lowest")
        if drawing.has_map:
            views += [(drawing.map, panel.title), (drawing.slices, "through the star")]
        else:
            views.append((drawing.slices, panel.title))
    figure = new_figure(0.5 + 4.7 * len(views), 4.8)
    row = figure.subplots(1, len(views), squeeze=False)[0]
    for axes, (draw, title) in zip(row, views, strict=True):
        draw(axes)
        axes.set_title(title)
    return figure


class _Drawing:
    def __init__(self, panel: Panel, level: Callable[[float], float], label: str) -> None:
        self._panel = panel
        self._label = label
        self._ticks = list(map(level, _FACTOR_TICKS))
        self._points = np.array([list(map(level, point)) for point in panel.scores])
        self._centre = np.array(list(map(level, panel.best)))
        scores = np.array(list(panel.scores.values()))
        with np.errstate(all="ignore"):
            excess = np.where(scores == scores.min(), 0, 100 * (scores / scores.min() - 1))
        self._excess = np.fmin(excess, 10 * _EXCESS_TICKS[-1])  # overflow counts as very bad

    @property
    def has_map(self) -> bool:
        return len(self._centre) == int(np.linalg.matrix_rank(self._points - self._centre)) == 2

    def map(self, axes: Any) -> None:
        points, excess = self._with_border()
        drawn = axes.tricontourf(
            *points.T,
            _opened(excess),
            _opened(_EXCESS_TICKS),
            colors=require("matplotlib", "plotting").colormaps["YlGnBu"](
                np.linspace(0, 1, len(_EXCESS_TICKS))
            ),
            extend="max",
        )
        self._excess_axis(axes.figure.colorbar(drawn).ax.yaxis)
        axes.plot(*self._points.T, ".", color="0.4", markersize=2)
        axes.axhline(self._centre[1], color="C0", linewidth=0.8)
        axes.axvline(self._centre[0], color="C1", linewidth=0.8)
        _star(axes, self._centre[0], self._centre[1], "red")
        for axis, label in zip((axes.xaxis, axes.yaxis), self._panel.labels, strict=True):
            self._memory_axis(axis, f"\nof {label}")

    def slices(self, axes: Any) -> None:
        points, heights = self._points, _opened(self._excess)
        is_central = points == self._centre
        lines, top = [], _opened(_EXCESS_TICKS[3])
        for group, centre in enumerate(self._centre):
            on_line = np.flatnonzero(np.delete(is_central, group, axis=1).all(axis=1))
            on_line = on_line[np.argsort(points[on_line, group])]
            lines += axes.plot(points[on_line, group], heights[on_line], ".-")
            _star(axes, centre, heights[is_central.all(axis=1)][0], lines[-1].get_color())
            top = max(top, heights[on_line].max())
        if 1 < len(lines) <= _LONGEST_LEGEND:
            labels = [
                f"{label}: {float(f'{self._memory(factor):.3g}'):g}"
                for label, factor in zip(self._panel.labels, self._panel.best, strict=True)
            ]
            for text in axes.legend(lines, labels, fontsize="small").get_texts():
                text.set_parse_math(False)
        self._memory_axis(axes.xaxis, "")
        self._excess_axis(axes.yaxis)
        top = min(top, _opened(_EXCESS_TICKS[-1]))
        axes.set(xlim=(self._ticks[0] - 1, self._ticks[-1] + 1), ylim=(-0.08 * top, 1.05 * top))
        axes.grid(alpha=0.3)

    def _with_border(self) -> tuple[Floats, Floats]:
        """The points and their excess, with those at an edge repeated further out."""
        points, excess = self._points, self._excess
        for axis, side in itertools.product(range(2), (-1, 1)):
            at_edge = side * points[:, axis] == (side * points[:, axis]).max()
            points = np.vstack([points, points[at_edge] + side * _BORDER * np.eye(2)[axis]])
            excess = np.concatenate([excess, excess[at_edge]])
        return points, excess

    def _memory(self, factor: float) -> float:
        return self._panel.unit * self._panel.period / (1 - factor) if factor < 1 else math.inf

    def _memory_axis(self, axis: Any, whose: str) -> None:
        texts = [
            f"{self._memory(factor):.4g}\n({factor ** (1 / self._panel.period):.6g})"
            for factor in _FACTOR_TICKS
        ]
        axis.set_ticks(self._ticks, texts, fontsize="small")
        kind = "equivalent memory" if self._panel.is_drift else "memory"
        axis.set_label_text(f"{kind} (factor){whose}", parse_math=False)

    def _excess_axis(self, axis: Any) -> None:
        axis.set_ticks(_opened(_EXCESS_TICKS), [f"{tick:g}%" for tick in _EXCESS_TICKS])
        axis.set_label_text(self._label, fontsize="small")


def _opened(excess: ArrayLike) -> Any:
    """Linear up to about half a percent, and logarithmic beyond."""
    return np.arcsinh(2 * np.asarray(excess))


def _star(axes: Any, x: float, y: float, colour: str) -> None:
    axes.plot(x, y, "*", color=colour, markeredgecolor="black", markersize=17, zorder=3)
