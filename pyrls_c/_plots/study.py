"""The paper's figures."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from .._support.arrays import Floats
from ..reference import kernel
from .figure import new_figure

_ONE_FACTOR = ("RARX", "directional")


class Results(Protocol):
    """What is drawn of a study: for each method, an entry for each run."""

    @property
    def cod(self) -> dict[str, Floats]: ...
    @property
    def atf(self) -> dict[str, Floats]: ...
    @property
    def forgetting(self) -> dict[str, Floats]: ...


def plot_study(study: Results) -> dict[str, Any]:
    # A smoother has its filter's factors, and has seen the samples that it "predicts".
    filters = {name: fit for name, fit in study.cod.items() if not name.endswith("smoothed")}
    factors = {name: study.forgetting[name][:, 0] for name in _ONE_FACTOR}
    for column, polynomial in enumerate("AB"):
        for name, chosen in study.forgetting.items():
            if name not in _ONE_FACTOR and name in filters:
                factors[f"{name}, {polynomial}"] = chosen[:, column]
    return {
        "forgetting": _boxes(factors, "Forgetting factor", whole_range=True),
        "atf": _boxes(study.atf, "Average track fit (%)"),
        "cod": _boxes(filters, "Coefficient of determination (%)"),
        "cross-weights": _cross_weights(),
    }


def _boxes(columns: dict[str, Floats], label: str, whole_range: bool = False) -> Any:
    figure = new_figure(8, 4)
    axes = figure.subplots()
    drawn = axes.boxplot(list(columns.values()), flierprops={"marker": ".", "alpha": 0.4})
    axes.set_xticks(range(1, len(columns) + 1), list(columns), rotation=35, ha="right")
    axes.set_ylabel(label)
    axes.grid(axis="y", alpha=0.3)
    title = f"{len(columns['RARX'])} simulated runs"
    if not whole_range:
        # A few runs fail by thousands of percent, and would flatten every box.
        ends = [cap.get_ydata()[0] for cap in drawn["caps"]]
        bottom = min(ends) - 0.25 * (max(ends) - min(ends)) - 1
        axes.set_ylim(bottom, max(values.max() for values in columns.values()) + 2)
        if hidden := sum(int((values < bottom).sum()) for values in columns.values()):
            title += f"; {hidden} outliers lie below the axis"
    axes.set_title(title)
    return figure


def _cross_weights() -> Any:
    figure = new_figure(6, 4)
    axes = figure.subplots()
    other = np.linspace(0.001, 1, 400)
    styles = {"vf": "-", "spline": "--", "cs": "-", "tc": ":"}
    notes = {"vf": ", the paper's g", "cs": r", the paper's f where $\lambda_2 > 0.3$"}
    for scheme, style in styles.items():
        weights = [kernel([0.3, factor], scheme)[0, 1] for factor in other]
        axes.plot(other, weights, style, label=scheme + notes.get(scheme, ""))
    axes.set(xlabel=r"$\lambda_2$", ylabel=r"Cross weight $Q_{12}$", title=r"$\lambda_1 = 0.3$")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
