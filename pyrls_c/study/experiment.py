"""Running every method on every simulation, each with the factors that suit that run best."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimators.bank import Bank
from .._estimators.diagnosis import EstimateWarning
from .._estimators.rls import RLS
from .._estimators.self_tuning import SelfTuningRLS
from .._estimators.track import Track
from .._plots.study import plot_study
from .._support.arrays import Floats, whole_number
from .._support.progress import progress_bar
from .._tuning.families import Family
from .._tuning.ladder import PAPER_GRID
from .._tuning.measures import atf, cod
from .system import Simulation, simulate

_GROUPS = (0, 0, 1, 1)  # A's parameters, then B's
_ALIKE = (0, 0, 0, 0)
_FAMILIES = (
    Family("RARX", "tc", _ALIKE),
    Family("VF", "vf", _GROUPS),
    Family("DI", "di", _GROUPS),
    Family("TC", "tc", _GROUPS),
    Family("CS", "cs", _GROUPS),
    Family("spline", "spline", _GROUPS),
    Family("nested", "nested", _GROUPS),
    Family("directional", "directional", _ALIKE),
    Family("drift", "tc", _GROUPS, power=np.ones(4)),
)
_SMOOTHED = ("nested", "drift")

_Outcomes = dict[str, tuple[Track, tuple[float, float]]]  # by name: a track, and its two factors


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """For each method by name, an array with an entry for each run. print() gives a table."""

    cod: dict[str, Floats]
    """By method, each run's coefficient of determination."""
    atf: dict[str, Floats]
    """By method, each run's average track fit."""
    forgetting: dict[str, Floats]
    """(runs, 2): the factors chosen for A and for B; for the self-tuner, their means over time."""

    def plot(self) -> dict[str, Any]:
        """The paper's four figures, by name: "forgetting", "atf", "cod" and "cross-weights"."""
        return plot_study(self)

    def __repr__(self) -> str:
        return f"<Study of {len(self.cod['RARX'])} runs>"

    def __str__(self) -> str:
        rows = [
            [
                "Method",
                "Median ATF",
                "Median COD",
                "Mean COD",
                "Worst COD",
                "Median factor, A",
                "Median factor, B",
            ]
        ]
        rows.append(["---"] * len(rows[0]))
        for name, fit in self.cod.items():
            scores = [np.median(self.atf[name]), np.median(fit), fit.mean(), fit.min()]
            factors = np.median(self.forgetting[name], axis=0)
            rows.append([name, *(f"{s:.1f}" for s in scores), *(f"{f:.2f}" for f in factors)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


class _Hindsight:
    """One family over the paper's grid."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._points = list(itertools.product(PAPER_GRID, repeat=family.size))
        self._bank = Bank(RLS(4, **family.rates(point)) for point in self._points)

    def __call__(self, data: Simulation) -> _Outcomes:
        """With the highest COD, which is the lowest RMS error. A smoother takes the same rates."""
        self._bank.reset()
        point = self._points[int(self._bank.run(data.X, data.y, workers=1).argmin())]
        estimator = RLS(4, **self._family.rates(point))
        name, factors = self._family.name, (point[0], point[-1])
        outcomes = {name: (_quiet_run(estimator, data), factors)}
        if name in _SMOOTHED:
            estimator.reset()
            outcomes[f"{name}, smoothed"] = estimator.smooth(data.X, data.y), factors
        return outcomes


def _self_tuned(data: Simulation) -> _Outcomes:
    track = _quiet_run(SelfTuningRLS(4, _GROUPS), data)
    means = track.forgetting.mean(axis=0)
    return {"self-tuning": (track, (means[0], means[-1]))}


def _quiet_run(estimator: RLS | SelfTuningRLS, data: Simulation) -> Track:
    """The paper fixes the maps and the prior, so advice on them would not help."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimateWarning)
        return estimator.run(data.X, data.y)


def run(runs: int = 500, *, seed: int = 0, progress: bool | None = None) -> Study:
    """The whole study. Run k takes its data from simulate(seed + k)."""
    runs, seed = whole_number("runs", runs, 1), whole_number("seed", seed, 0)
    methods: list[Callable[[Simulation], _Outcomes]] = [*map(_Hindsight, _FAMILIES), _self_tuned]
    study = Study(cod={}, atf={}, forgetting={})
    with progress_bar(progress, "study", " runs", runs) as advance:
        for k in range(runs):
            data = simulate(seed + k)
            for method in methods:
                for name, (track, factors) in method(data).items():
                    study.cod.setdefault(name, np.empty(runs))[k] = cod(data.y, track.prediction)
                    study.atf.setdefault(name, np.empty(runs))[k] = atf(track.theta, data.theta)
                    study.forgetting.setdefault(name, np.empty((runs, 2)))[k] = factors
            advance(1)
    return study
