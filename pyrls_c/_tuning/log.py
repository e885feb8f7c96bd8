"""The rows that candidates are run on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._binding import Refusal, low_pass
from .._estimators.arx import ARX
from .._estimators.bank import usable_samples
from .._estimators.fixed_rates import FixedRates
from .._estimators.noise_models import FilteredModel
from .._estimators.rls import RLS
from .._estimators.rows import Rows, SampleError, Samples
from .._support.arrays import Floats

_GRADIENTS_SAMPLED = 500
_PREFILTER_STAGES = 2
_ROUNDING_IN_EPSILONS = 32


@dataclass(frozen=True, eq=False)
class Log:
    """Regressors without missing rows, and an RLS with the options that all candidates share."""

    model: FixedRates
    X: Floats
    y: Floats
    weight: Floats | None
    dt: Floats | None

    def __len__(self) -> int:
        return len(self.y)

    @property
    def largest_variance(self) -> float:
        """For a drift or a cap: it leaves the dtype room for the products of an update."""
        return math.pow(np.finfo(self.model.dtype).max, 0.6)

    def samples(self, rows: slice) -> Samples:
        """As the core reads them. Arrays that came over a network may not be aligned."""
        return Rows(self.X, self.y, self.weight, self.dt, "X").native(rows, self.X.dtype)

    def learned(self, rows: slice) -> Samples:
        """The equations that theta is to fit: behind the model's prefilter, if it has one."""
        return (self._filtered if self.model._core.settings["prefilter"] else self).samples(rows)

    @cached_property
    def _filtered(self) -> Log:
        """At the mean dt. Any filter that x and y share keeps the equations true."""
        X, y, weight, dt = self.samples(slice(None))
        weight = np.ones(len(y)) if weight is None else weight
        counted, settings = weight > 0, self.model._core.settings
        period = settings["period"] * (1.0 if dt is None else dt.mean(dtype=float) or 1.0)
        table = np.column_stack([X, y]) * np.sqrt(weight, dtype=float)[:, None]
        for column in table.T:
            values = column[counted]
            for _ in range(_PREFILTER_STAGES):
                low_pass(values, settings["prefilter"] / period, 0.0)
            column[counted] = values
        X, outputs = np.hsplit(table, [X.shape[1]])
        return replace(self, X=X, y=outputs.reshape(y.shape), weight=counted.astype(float))

    def power(self, stop: int) -> Floats:
        """Each regressor's weighted mean square, up to that row."""
        X, _, weight, _ = self.learned(slice(stop))
        squares = np.square(X, dtype=float)
        power: Floats = np.mean(squares if weight is None else squares * weight[:, None], axis=0)
        return power

    def constant(self, stop: int) -> list[bool]:
        """Whether each regressor keeps one value other than zero, up to that row."""
        X = self.X[:stop]
        return list(map(bool, (X[0] == X).all(axis=0) & (X[0] != 0)))

    def level_and_deviation(self, stop: int) -> tuple[float, float]:
        """The size of y's weighted mean, and its standard deviation, up to that row."""
        _, y, weight, _ = self.samples(slice(stop))
        present = ~np.isnan(y.reshape(stop, -1)[:, 0])
        y, weight = y[present].astype(float), None if weight is None else weight[present]
        mean = np.average(y, axis=0, weights=weight)
        variance = np.average(np.square(y - mean), axis=0, weights=weight)
        return float(np.abs(mean).max()), float(np.sqrt(variance.max()))

    def rounding(self, stop: int) -> float:
        """The size of an error in y that the dtype alone could cause, up to that row."""
        size = math.hypot(*self.level_and_deviation(stop))
        return _ROUNDING_IN_EPSILONS * float(np.finfo(self.model.dtype).eps) * size


class SignalLog(Log):
    """For a model whose regressors depend on its estimate: X is its input, and gaps stay in."""

    def power(self, stop: int) -> Floats:
        """Of the gradient, which such a model learns from, in a run that forgets nothing."""
        core = self.model._core.settings.fresh_core()
        stride = max(1, stop // _GRADIENTS_SAMPLED)
        squares = []
        for row in range(stride, stop, stride):
            samples = self.samples(slice(row - stride, row))
            try:
                core.run(1, *samples, np.empty_like(samples[1]))
            except Refusal as refusal:
                raise SampleError(str(refusal), row - stride + refusal.row) from None
            gradient = core.look_ahead(self.X[row : row + 1])[1][0]
            # The first gradients are those of a wrong model.
            if row > stop // 10 and np.isfinite(gradient).all():
                weight = 1.0 if self.weight is None else self.weight[row]
                squares.append(weight * np.square(gradient, dtype=float))
        power: Floats = np.mean(squares or [np.zeros(core.n)], axis=0)
        return power

    def constant(self, stop: int) -> list[bool]:
        settings = self.model._core.settings
        return [False] * (settings.n_params - 1) + [settings.orders.intercept]


def checked_log(model: FixedRates, rows: Rows, names: Sequence[str]) -> Log:
    """The model's rows as a log. An ARX model becomes an RLS on its regressors."""
    if rows.x.ndim > 2:
        raise ValueError(f"tune takes one equation a tick; got X of shape {rows.x.shape}")
    if isinstance(model, FilteredModel):
        _usable(model, rows, model._columns[0] or ["u"] * model.n_inputs)
        return SignalLog(model, *rows.native(slice(None), model.dtype))
    if isinstance(model, ARX):
        rows = replace(rows, x=model.regressors(rows.x, rows.y))
    plain = RLS(model.n_params, **model._core.settings.options())
    return Log(plain, *_usable(model, rows, names))


def _usable(model: FixedRates, rows: Rows, columns: Sequence[str]) -> Samples:
    """Without the missing rows. An error names the columns at fault."""
    try:
        return usable_samples(rows, slice(0, len(rows)), model.dtype)
    except SampleError as error:
        if error.row is None:
            raise
        x, y, _, _ = rows.native(slice(error.row, error.row + 1), model.dtype)
        faults = [name for name, value in zip(columns, x[0], strict=True) if np.isinf(value)]
        faults += ["y"] * bool(np.isinf(y).any())
        reason = f"{error.reason}; see {', '.join(faults)}" if faults else error.reason
        raise SampleError(reason, error.row) from None
