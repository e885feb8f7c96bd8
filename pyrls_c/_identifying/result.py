"""What identify() returns."""

import copy
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._estimators.lagged import LaggedModel
from .._estimators.orders import Orders
from .._plots.identification import Correlation, Evidence, plot_identification
from .space import label, orders_of

_LINE = 96


class Row(NamedTuple):
    """A model with its RMS errors, one step ahead."""

    kind: str
    orders: Orders
    fitted: float
    held_back: float


@dataclass(frozen=True, eq=False, repr=False)
class Identification:
    """The model that identify() chose. print() shows it beside the best of each other kind."""

    notes: tuple[str, ...]
    """Why the model should not be trusted. Empty if nothing speaks against it."""
    _model: LaggedModel
    _chosen: Row
    _table: tuple[Row, ...]
    _evidence: Evidence

    def __getstate__(self) -> dict[str, Any]:
        """A pickle names no private class, so that those are free to move."""
        seen = self._evidence
        correlations = [each._asdict() for each in (seen.errors, *seen.inputs)]
        rows = [
            row._asdict() | {"orders": vars(row.orders)} for row in (self._chosen, *self._table)
        ]
        evidence = seen._asdict() | {"errors": correlations[0], "inputs": correlations[1:]}
        return {"notes": self.notes, "model": self._model, "rows": rows, "evidence": evidence}

    def __setstate__(self, state: dict[str, Any]) -> None:
        chosen, *table = (Row(**row | {"orders": Orders(**row["orders"])}) for row in state["rows"])
        seen = state["evidence"]
        errors, *inputs = (Correlation(**each) for each in (seen["errors"], *seen["inputs"]))
        evidence = Evidence(**seen | {"errors": errors, "inputs": inputs})
        Identification.__init__(
            self, state["notes"], state["model"], chosen, tuple(table), evidence
        )

    @property
    def kind(self) -> str:
        """The name of the model's class: "ARX", "OE", "ARMAX" or "BJ"."""
        return self._chosen.kind

    @property
    def orders(self) -> dict[str, Any]:
        """By the names that its class takes."""
        return orders_of(self.kind, self._chosen.orders)

    @property
    def delay(self) -> Any:
        """The input's first lag, in samples. Several inputs give a list."""
        return self._model.settings["delay"]

    @property
    def score(self) -> float:
        """RMS prediction error on the held-back rows."""
        return self._chosen.held_back

    def estimator(self) -> Any:
        """A new copy of the model, fitted to the whole log."""
        twin = copy.deepcopy(self._model)
        twin._warnings = copy.deepcopy(self._model._warnings)  # the rows that diagnose() judges
        return twin

    def plot(self) -> Any:
        """A matplotlib figure: the measured and simulated output, and the errors' correlations."""
        return plot_identification(
            self._evidence, self._label, self._model._core.settings["period"]
        )

    def __repr__(self) -> str:
        ending = "; see its notes" if self.notes else ""
        return f"<Identification: {self._label}, held-back RMS error {self.score:.4g}{ending}>"

    def __str__(self) -> str:
        return "\n\n".join([self._comparison(), self._constants(), *note_texts(self.notes)])

    @property
    def _label(self) -> str:
        return label(self.kind, self._chosen.orders)

    def _comparison(self) -> str:
        labels = [label(row.kind, row.orders) for row in self._table]
        width = max(map(len, labels))
        lines = [
            f"  {'':<{width}}{'RMS error':>34}",
            f"  {'':<{width}}{'parameters':>12}{'fitted':>11}{'held back':>11}",
        ]
        for row, text in zip(self._table, labels, strict=True):
            lines.append(
                f"{'*' if row.kind == self.kind else ' '} {text:<{width}}"
                f"{row.orders.n_params(1):>12}{row.fitted:>11.4g}{row.held_back:>11.4g}"
            )
        lines.append(
            "* chosen: the simplest that keeps the best fit's gain, and that none clearly beat"
        )
        return "\n".join([*lines, self._evidence.summary])

    def _constants(self) -> str:
        inputs = [each.name for each in self._evidence.inputs]
        names = (
            [f"gain from {name}" for name in inputs] if len(inputs) > 1 else ["gain"] * len(inputs)
        )
        names += ["time constant"] * len(self._model.time_constants)
        unit = "samples" if self._model._core.settings["period"] == 1 else "the unit of period"
        lines = [f"With 95% margins, and times in {unit}:"]
        for name, value, margin in zip(names, *self._values_and_margins(), strict=True):
            ending = f" +- {margin:.2g}" if math.isfinite(margin) else ""
            lines.append(f"  {name:<{max(map(len, names))}} = {value:.4g}{ending}")
        return "\n".join(lines)

    def _values_and_margins(self) -> Any:
        parts = []
        for name in ("gain", "time_constants"):
            try:
                parts.append(np.reshape(self._model.derive(name), (2, -1)))
            except ValueError:  # it is not finite, as an integrator's gain
                value = np.ravel(getattr(self._model, name))
                parts.append(np.array([value, value * np.nan]))
        return np.hstack(parts)


def note_texts(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(f"Note: {note}", _LINE) for note in notes]
