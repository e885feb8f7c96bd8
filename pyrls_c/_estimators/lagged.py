"""What the models of a system's inputs and outputs share."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._binding import Core, LagUpdate
from .._support.arrays import Floats
from .._support.optional import require
from .._support.warn import warn
from . import lti
from .diagnosis import EstimateWarning, KeptRows, Warnings
from .dynamics import Dynamics
from .estimator import predict_rows
from .labels import Labels
from .memory import Lengths
from .orders import Orders
from .rows import Rows
from .settings import Settings
from .track import Track
from .tracking import History

_Self = TypeVar("_Self", bound="LaggedModel")


class LaggedModel(LagUpdate, Dynamics):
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

    def fit(
        self: _Self,
        u: ArrayLike | None = None,
        y: ArrayLike | None = None,
        weight: ArrayLike | None = None,
    ) -> _Self:
        """Find the best constant parameters for a whole log, and return this estimator.

        It takes the signals that run() does, and needs SciPy. All that was learned before is
        replaced: the estimator stands at the optimum and at the log's last row, ready for update(),
        predict(), saving or export. The log need not start at rest.

        `bounds` and `robust` hold. An `initial_covariance` other than the default is a prior around
        `theta`, as in run(). Memories and drift act only on the samples that come afterwards.
        """
        rows = self._rows(*self._signals(u, y), weight, None, many=True)
        self._fit(rows, self._labels(*rows.labelled))
        return self

    def _fit(self, rows: Rows, labels: Labels, hint: Floats | None = None) -> Any:
        """Returns the Fit. `hint` is a further theta to start from."""
        if self._core.settings["prefilter"]:
            raise ValueError("fit() takes no prefilter: leave it out, or for a noisy y fit an OE")
        self._refuse_window("fit()", "leave it out, or use run()")
        require("scipy", "fit()")
        from .fitting import SPIKY, Signals, fitted_core, is_spiky

        fits = []

        # All that can fail or be interrupted comes before the new core takes the old one's place.
        def fitted(old: Core) -> Core:
            core, fit = fitted_core(old.settings, rows, labels, hint)
            if is_spiky(fit, Signals.of(rows)):
                warn(SPIKY, EstimateWarning)
            watch = Warnings(KeptRows(core))
            watch.after_run(core, rows, fit.errors.T, 0, lambda: labels.parameters)
            self._warnings = watch
            fits.append(fit)
            return core

        self._replace(fitted)
        self._columns = rows.columns
        return fits[0]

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
        return lti.transfer(self._orders, np.atleast_2d(self.theta))

    @classmethod
    def _parse(cls, **arguments: Any) -> Settings:
        structure = {name: arguments.pop(name) for name in cls._ARGUMENTS if name != "forgetting"}
        return Settings.parse(Orders.parse(**structure), cls._OWN_DEFAULTS, **arguments)

    @classmethod
    def _arguments(cls, settings: Any) -> dict[str, Any]:
        taken = (*cls._DEFAULTS, "forgetting")
        options = {name: value for name, value in settings.options().items() if name in taken}
        return dict(settings.orders.arguments(cls._ARGUMENTS)) | options
