"""What the models of a system's inputs and outputs share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._binding import LagUpdate
from .._support.arrays import Floats
from . import lti
from .estimator import predict_rows
from .fixed_rates import FixedRates
from .labels import Labels
from .memory import Lengths
from .orders import Orders
from .settings import Settings
from .track import Track
from .tracking import History


class LaggedModel(LagUpdate, FixedRates):
    """A model that builds its own regressors from the past of its signals."""

    @property
    def n_inputs(self) -> int:
        """The number of input signals; 0 for a model of the output alone."""
        return self._core.inputs

    @property
    def a(self) -> Floats:
        """[1, a1, ...], for lfilter. Several outputs give (output, lagged output, lag)."""
        a, _ = self._polynomials()
        return a[0, 0] if len(a) == 1 else a

    @property
    def b(self) -> Floats:
        """[0] * delay + [b1, ...], for lfilter.

        Several inputs give (input, lag), and several outputs (output, input, lag).
        """
        _, b = self._polynomials()
        if len(b) > 1:
            return b
        return b[0] if self._core.inputs > 1 else b.reshape(-1)

    @property
    def poles(self) -> NDArray[Any]:
        """From input to output. The model is stable when all lie inside the unit circle."""
        return lti.poles(self._transfer()[0])

    def to_dlti(self, dt: float = 1.0) -> Any:
        """The present model, without its intercept, as a scipy.signal.dlti of sample period dt.

        It is a transfer function for one input and output, and a state-space model otherwise.
        A model without input takes its noise as the input.
        """
        return lti.to_dlti(*self._transfer(), dt)

    def run(
        self,
        u: ArrayLike | None = None,
        y: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
        history: History = True,
        uncertainty: bool = False,
    ) -> Track:
        """update() for each row. u is (rows,) or (rows, n_inputs); the rest is as in RLS.run."""
        return self._run(*self._signals(u, y), weight, dt, history, uncertainty)

    def _checked_predict(self, u: Any, return_std: bool, weight: Any) -> Any:
        core = self._core
        inputs = zip(self._orders.nb, self._orders.delay, strict=True)
        if u is None and any(nb and not delay for nb, delay in inputs):
            raise ValueError(
                "u is needed, since with delay 0 the next input drives the next output"
            )
        if u is None:
            u = np.zeros(core.inputs)
        rows = self._rows(u, np.zeros(self._output_shape), None, None, many=False)
        x, gradient = core.look_ahead(rows.native(slice(None), core.dtype)[0])
        return predict_rows(
            core, x, gradient if return_std else None, weight, self._output_shape, Labels()
        )

    @property
    def _orders(self) -> Orders:
        orders: Orders = self._core.settings.orders
        return orders

    def _signals(self, u: Any, y: Any) -> tuple[Any, Any]:
        return (None, u) if y is None and self._core.inputs == 0 else (u, y)

    def _polynomials(self) -> tuple[Floats, Floats]:
        return lti.polynomials(
            self._orders, self._core.get("theta").reshape(self._core.outputs, -1)
        )

    def _transfer(self) -> tuple[Floats, Floats]:
        """The denominator and the numerator, in the shapes of A and B."""
        return self._polynomials()

    @classmethod
    def _parse(cls, **arguments: Any) -> Settings:
        structure = {name: arguments.pop(name) for name in cls._ARGUMENTS if name != "forgetting"}
        return Settings.parse(Orders.parse(**structure), cls._OWN_DEFAULTS, **arguments)

    @classmethod
    def _arguments(cls, settings: Any) -> dict[str, Any]:
        taken = (*cls._DEFAULTS, "forgetting")
        options = {name: value for name, value in settings.options().items() if name in taken}
        return dict(settings.orders.arguments(cls._ARGUMENTS)) | options
