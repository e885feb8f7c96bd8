"""What a model with lags says of the system: its gain, its time constants and its response."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats, brief, real_array, whole_number
from .fixed_rates import FixedRates
from .rows import Rows, SampleError


class Dynamics(FixedRates):
    """The part of a model with lags that reads it as a system."""

    @property
    def gain(self) -> Any:
        """How far the output settles for each unit of input. derive("gain") adds the margin.

        Several inputs give one each, and several outputs (output, input).
        """
        gain = self._quantity("gain")
        return gain if gain.ndim else float(gain)

    @property
    def time_constants(self) -> Floats:
        """One for each pole, slowest first, in the unit of `period`.

        An oscillation gives its envelope's twice, and an unstable pole a negative one.
        derive("time_constants") adds the margins.
        """
        return self._quantity("time_constants")

    def simulate(self, u: ArrayLike | int) -> Any:
        """The outputs that these inputs would bring next, without further noise.

        It starts from the present lags, or from zeros before the first sample, and changes
        nothing. So it is also a forecast, whose first row is predict()'s. u is as in run(); for a
        model without input, it is the number of rows.
        """
        core = self._core.copy()
        rows = self._inputs_alone(u)
        inputs, outputs, *_ = rows.native(slice(None), core.dtype)
        if (faults := ~np.isfinite(inputs).all(axis=1)).any():
            row = int(faults.argmax())
            raise SampleError(f"u must be finite in {core.dtype}; got {brief(rows.x[row])}", row)
        counts = core.counts()
        if not counts["updates"] + counts["skipped"]:
            core.set("past", 0)
        lacks_lags = np.isnan(core.get("past")).any()
        core.simulate(inputs, outputs)
        if len(spoilt := np.argwhere(~np.isfinite(outputs))):
            raise ValueError(
                "the model's lags lack some of the latest samples: update it with whole ones first"
                if lacks_lags
                else f"the simulation overflows {core.dtype} at row {spoilt[0, 0]}; the model's "
                f"time constants are {brief(self.time_constants)}, and a negative one is unstable"
            )
        labels = self._labels(rows.labelled[0], None).with_signals(*self._columns[:2])
        return labels.by_output(outputs)

    def _inputs_alone(self, u: Any) -> Rows:
        if not self._core.inputs:
            count, u = whole_number("the number of rows, for a model without input,", u, 0), None
        elif not (shape := real_array("u", u).shape):
            raise ValueError(f"u must have a row for each sample to simulate; got {brief(u)}")
        else:
            count = shape[0]
        return self._rows(u, np.zeros((count, *self._output_shape)), None, None, many=True)

    def _quantity(self, name: str) -> Floats:
        with np.errstate(all="ignore"):
            values: Floats = getattr(self._plant(), name)(self.theta[None].astype(float))[0]
        return values
