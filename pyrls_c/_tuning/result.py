"""What tune() returns."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._estimators.fixed_rates import FixedRates
from .._estimators.memory import memory_of
from .._plots.tuning import Panel, plot_tuning
from .._support.arrays import Floats, listing
from .ladder import Point, level

_MOST_NAMES_IN_A_LABEL = 3
_LINE = 96
_PARAMETER_SCORE = (
    "  parameter score: the geometric mean, in y's unit, of the margins, the RMS error of theta",
    "  held still for a stretch, and the RMS error of the mean theta. Lower is better",
)


# Fields with a default are absent from the pickles of earlier releases.
@dataclass(frozen=True, eq=False)
class Candidate:
    """The best setting of one kind. forgetting, scheme and drift are arguments for RLS."""

    name: str
    """The kind: "one factor", "safe factor", "one drift", "drift", or the name of a scheme."""
    forgetting: Floats
    """A factor for each parameter."""
    scheme: str
    """How those factors combine."""
    drift: Floats | None
    """A drift for each parameter, or None."""
    tuning_score: float
    """On the rows that chose it: the RMS prediction error, or the parameter score."""
    score: float
    """The same on the later rows that were held back; NaN if there were none."""
    _point: Point = field(repr=False)
    """A factor, or a drift's equivalent, for each group."""
    _surface: Mapping[Point, float] = field(repr=False)
    """The tuning score of every point tried."""
    guard: Mapping[str, Any] | None = None
    """Further arguments for RLS, which keep the factors from winding up in a rest."""
    _groups: tuple[int, ...] = field(default=(), repr=False)
    _period: float = field(default=1.0, repr=False)
    """The dt that the points' factors are meant for."""


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The setting that tune() chose, beside the others that it compared. print() shows them all."""

    chosen: Candidate
    """The setting to use."""
    single: Candidate
    """The best single factor."""
    candidates: tuple[Candidate, ...]
    """The best setting of each kind that was compared."""
    groups: tuple[int, ...]
    """Each parameter's group, as given or as found."""
    _model: FixedRates
    horizon: int = 1
    """Each row was predicted with the theta of this many rows earlier."""
    notes: tuple[str, ...] = ()
    """What you should know before you use the setting."""
    _names: tuple[str, ...] = ()
    _automatic: bool = False
    goal: str = "prediction"
    """What was scored: "prediction" or "parameters"."""

    @property
    def forgetting(self) -> Floats:
        """A factor for each parameter."""
        return self.chosen.forgetting

    @property
    def scheme(self) -> str:
        """How the factors combine."""
        return self.chosen.scheme

    @property
    def drift(self) -> Floats | None:
        """A drift for each parameter, or None."""
        return self.chosen.drift

    @property
    def memory(self) -> Floats:
        """Each parameter's memory, in samples or the unit of `period`. inf never forgets.

        For a drift it is the memory that the parameter would have alone.
        """
        return self._memories(self.chosen)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters."""
        return self._names or self._model._labels(None, None).parameters

    @property
    def score(self) -> float:
        """On the held-back rows: the RMS prediction error, or the parameter score."""
        return self.chosen.score

    @property
    def gain(self) -> float:
        """The part of the best single factor's held-back score that the choice saves."""
        return gain_over(self.single, self.chosen)

    def estimator(self, **changes: Any) -> Any:
        """A fresh RLS, or model of the class that was tuned, with the setting found.

        Keyword arguments, such as dtype="float32", change its other options.
        """
        rates = {"forgetting": self.forgetting, "scheme": self.scheme, "drift": self.drift}
        model = self._model._rebuilt(**{**rates, **(self.chosen.guard or {}), **changes})
        # Names that the model would not give by itself, unless a change has made them another's.
        own = model._labels(None, None).parameters
        if own != self.names and own == self._model._labels(None, None).parameters:
            model._columns = (*model._columns[:2], self.names)
        return model

    def plot(self) -> Any:
        """A matplotlib figure of the score over the memories, for one factor and its rival."""
        rivals = [self.chosen]
        if self.chosen is self.single:
            others = [each for each in self.candidates if each is not self.single]
            rivals = sorted(others, key=lambda each: each.tuning_score)[:1]
        panels = [self._panel(each) for each in (self.single, *rivals)]
        return plot_tuning(panels, level, self._measure)

    def __repr__(self) -> str:
        return (
            f"<Tuning: {self.chosen.name} {_rates(self.chosen)}, held-back {self._measure} "
            f"{self.score:.4g} against {self.single.score:.4g} for the best single factor"
            f"{'; see its notes' if self.notes else ''}>"
        )

    def __str__(self) -> str:
        notes = [textwrap.fill(f"Note: {note}", _LINE) for note in self.notes]
        return "\n\n".join(["\n".join(self._comparison()), "\n".join(self._parameters()), *notes])

    @property
    def _unit(self) -> float:
        return float(self._model._core.settings["period"])

    @property
    def _measure(self) -> str:
        return "parameter score" if self.goal == "parameters" else "RMS error"

    def _comparison(self) -> list[str]:
        title = self._measure + (f", horizon {self.horizon}" if self.horizon > 1 else "")
        lines = [
            f"  {'':<12}{title:>22}",
            f"  {'':<12}{'tuning':>11}{'held back':>11}  gain  rates",
        ]
        for candidate in self.candidates:
            gain = gain_over(self.single, candidate)
            lines.append(
                f"{'*' if candidate is self.chosen else ' '} {candidate.name:<12}"
                f"{candidate.tuning_score:>11.4g}{candidate.score:>11.4g}"
                f"{f'{gain:.0%}' if math.isfinite(gain) else '-':>6}  {_rates(candidate)}"
            )
        rule = "the simplest that no other clearly beat on the tuning rows"
        if self._automatic:
            rule = "the best on the tuning rows, of those that are safe in a rest"
        lines.append(f"* chosen: {rule}")
        return [*lines, *_PARAMETER_SCORE] if self.goal == "parameters" else lines

    def _parameters(self) -> list[str]:
        columns: dict[str, Sequence[str]] = {
            "memory": [f"{float(f'{memory:.3g}'):g}" for memory in self.memory]
        }
        columns["factor" if self.drift is None else "drift"] = _rate_texts(self.chosen)
        for argument, values in (self.chosen.guard or {}).items():
            columns[argument] = [f"{value:.3g}" for value in values]
        width = max(map(len, ["parameter", *self.names]))
        rows = zip(self.names, *columns.values(), strict=True)
        return [
            f"  {name:<{width}}" + "".join(f"{cell:>16}" for cell in cells)
            for name, *cells in [("parameter", *columns), *rows]
        ]

    def _groups_of(self, candidate: Candidate) -> tuple[int, ...]:
        alike = (0,) * len(self.groups)
        return candidate._groups or (self.groups if len(candidate._point) > 1 else alike)

    def _memories(self, candidate: Candidate) -> Floats:
        factors = np.array(candidate._point)[list(self._groups_of(candidate))]
        memories: Floats = memory_of(factors, self._unit * candidate._period)
        return memories

    def _panel(self, candidate: Candidate) -> Panel:
        members: list[list[str]] = [[] for _ in candidate._point]
        for name, group in zip(self.names, self._groups_of(candidate), strict=True):
            members[group].append(name)
        mark = " (chosen)" if candidate is self.chosen else ""
        return Panel(
            title=f"{candidate.name}{mark}: {candidate.score:.4g} held back",
            labels=[listing(names, _MOST_NAMES_IN_A_LABEL) for names in members],
            scores=candidate._surface,
            best=candidate._point,
            period=candidate._period,
            unit=self._unit,
            is_drift=candidate.drift is not None,
        )


def gain_over(single: Candidate, candidate: Candidate) -> float:
    if candidate.score == single.score:
        return 0.0
    return 1 - candidate.score / single.score if single.score else -math.inf


def _rate_texts(candidate: Candidate) -> list[str]:
    if candidate.drift is None:
        return [f"{value:.{6 if value < 0.99999 else 12}g}" for value in candidate.forgetting]
    return [f"{value:.3g}" for value in candidate.drift]


def _rates(candidate: Candidate) -> str:
    texts = _rate_texts(candidate)
    return texts[0] if len(set(texts)) == 1 else f"[{', '.join(texts)}]"
