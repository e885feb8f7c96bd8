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
    """For each search, a map if it has two groups, or else a slice through its optimum for each.

    `level` places a factor on an axis, and `measure` names the score.
    """
    figure = new_figure(0.5 + 5 * len(panels), 4.8)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, panel in zip(row, panels, strict=True):
        drawing = _Drawing(panel, level, f"{measure} on the tuning rows, above the lowest")
        drawing.map(axes) if drawing.has_map else drawing.slices(axes)
        axes.set_title(panel.title)
    return figure


class _Drawing:
    def __init__(self, panel: Panel, level: Callable[[float], float], label: str) -> None:
        self._panel = panel
        self._label = label
        self._ticks = list(map(level, _FACTOR_TICKS))
        self._points = np.array([list(map(level, point)) for point in panel.scores])
        self._centre = np.array(list(map(level, panel.best)))
        scores = np.array(list(panel.scores.values()))
        self._lowest, self._percent = scores.min(), (scores.min() or 1) / 100
        # Overflow counts as very bad.
        self._scores = np.fmin(scores, self._score_at(10 * _EXCESS_TICKS[-1]))

    @property
    def has_map(self) -> bool:
        return len(self._centre) == int(np.linalg.matrix_rank(self._points - self._centre)) == 2

    def map(self, axes: Any) -> None:
        points, scores = self._with_border()
        drawn = axes.tricontourf(
            *points.T,
            self._opened(scores),
            ticks := self._opened(self._score_at(_EXCESS_TICKS)),
            colors=require("matplotlib", "plotting").colormaps["YlGnBu"](
                np.linspace(0, 1, len(_EXCESS_TICKS))
            ),
            extend="max",
        )
        self._excess_axis(axes.figure.colorbar(drawn).ax.yaxis, ticks)
        axes.plot(*self._points.T, ".", color="0.4", markersize=2)
        axes.axhline(self._centre[1], color="red", linewidth=0.6)
        axes.axvline(self._centre[0], color="red", linewidth=0.6)
        _star(axes, self._centre[0], self._centre[1], "red")
        for axis, label in zip((axes.xaxis, axes.yaxis), self._best_texts(), strict=True):
            self._memory_axis(axis, f"\nof {label}")

    def slices(self, axes: Any) -> None:
        points, heights = self._points, self._scores
        is_central = points == self._centre
        lines, top = [], self._score_at(_EXCESS_TICKS[3])
        for group, centre in enumerate(self._centre):
            on_line = np.flatnonzero(np.delete(is_central, group, axis=1).all(axis=1))
            on_line = on_line[np.argsort(points[on_line, group])]
            lines += axes.plot(points[on_line, group], heights[on_line], ".-")
            _star(axes, centre, heights[is_central.all(axis=1)][0], lines[-1].get_color())
            top = max(top, heights[on_line].max())
        if 1 < len(lines) <= _LONGEST_LEGEND:
            for text in axes.legend(lines, self._best_texts(), fontsize="small").get_texts():
                text.set_parse_math(False)
        self._memory_axis(axes.xaxis, "")
        axes.set_yscale("function", functions=(self._opened, self._closed))
        self._excess_axis(axes.yaxis, self._score_at(_EXCESS_TICKS))
        top = self._opened(min(top, self._score_at(_EXCESS_TICKS[-1])))
        axes.set_ylim(self._closed(top * np.array([-0.08, 1.05])))
        axes.set_xlim(self._ticks[0] - 1, self._ticks[-1] + 1)
        axes.grid(alpha=0.3)

    def _with_border(self) -> tuple[Floats, Floats]:
        """The points and their scores, with those at an edge repeated further out."""
        points, scores = self._points, self._scores
        for axis, side in itertools.product(range(2), (-1, 1)):
            at_edge = side * points[:, axis] == (side * points[:, axis]).max()
            points = np.vstack([points, points[at_edge] + side * _BORDER * np.eye(2)[axis]])
            scores = np.concatenate([scores, scores[at_edge]])
        return points, scores

    def _score_at(self, excess: ArrayLike) -> Any:
        return self._lowest + self._percent * np.asarray(excess)

    def _opened(self, scores: Any) -> Any:
        """Linear up to about half a percent above the lowest, and logarithmic beyond."""
        return np.arcsinh(2 * (scores - self._lowest) / self._percent)

    def _closed(self, heights: Any) -> Any:
        return self._score_at(np.sinh(heights) / 2)

    def _best_texts(self) -> list[str]:
        return [
            f"{label}; star at {float(f'{self._memory(factor):.3g}'):g}"
            for label, factor in zip(self._panel.labels, self._panel.best, strict=True)
        ]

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

    def _excess_axis(self, axis: Any, places: Floats) -> None:
        axis.set_ticks(places, [f"{tick:g}%" for tick in _EXCESS_TICKS])
        axis.set_label_text(self._label, fontsize="small")


def _star(axes: Any, x: float, y: float, colour: str) -> None:
    axes.plot(x, y, "*", color=colour, markeredgecolor="black", markersize=17, zorder=3)
