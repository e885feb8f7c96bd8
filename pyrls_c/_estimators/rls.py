"""Recursive least squares on regressors that the user supplies."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._binding import RowUpdate
from .fixed_rates import FixedRates
from .memory import Lengths
from .options import Options, Unpack, takes
from .settings import Settings
from .track import Track
from .tracking import History


@takes(Options)
class RLS(RowUpdate, FixedRates):
    """Tracks theta in y = x . theta + noise, with a rate of forgetting for each parameter.

    Parameters
    ----------
    n_params
        From 1 to 512.
    forgetting
        The share of its information that a parameter keeps from one sample to the next: one
        factor in (0, 1], or one for each parameter. `memory` says the same more plainly.
    """

    def __init__(
        self, n_params: int, forgetting: ArrayLike = 1.0, **options: Unpack[Options]
    ) -> None:
        self._start(options, n_params, forgetting)

    def run(
        self,
        X: ArrayLike,
        y: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
        history: History = True,
        uncertainty: bool = False,
    ) -> Track:
        """update() for each row, with the same bits, continuing from the present state.

        X is (rows, n_params), or (rows, equations, n_params) for several equations a tick.
        dt is each row's time since the last, in nominal periods or as timedeltas; a NaN that leads
        it counts as one period. A frame's columns and rows are matched by their labels.
        history="errors" keeps no theta, and history=False keeps only rms_error, in flat memory.
        uncertainty=True adds margins, standard_errors, noise_variance and prediction_std.

        After an error or Ctrl-C the estimator is as it was before the call.
        """
        return self._run(X, y, weight, dt, history, uncertainty)

    def smooth(
        self,
        X: ArrayLike,
        y: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
    ) -> Track:
        """The best estimate of what theta was at each row, from the rows before and after it.

        It takes what run() takes, starts from the present state, and leaves that as it is. The
        track has margins, standard_errors and noise_variance, and its predictions and errors are
        those of the smoothed theta. It needs one factor, "nested", "directional" or drift.
        It adds all the drift at every row, whatever drift_sweeps is.
        """
        return self._smooth(X, y, weight, dt)

    def predict(self, x: ArrayLike, *, return_std: bool = False, weight: float = 1.0) -> Any:
        """x . theta, for one row or many.

        With return_std, also the standard deviation of its error, which includes the noise of a
        sample of that weight.
        """
        quick = None if return_std else self._quick_predict(x)
        return self._predict(x, return_std, weight) if quick is None else quick

    @classmethod
    def _parse(cls, **arguments: Any) -> Settings:
        return Settings.parse(arguments.pop("n_params"), cls._OWN_DEFAULTS, **arguments)

    @classmethod
    def _arguments(cls, settings: Settings) -> dict[str, Any]:
        return {"n_params": settings.n_params} | settings.options()
