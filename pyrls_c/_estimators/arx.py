"""Recursive least squares on the lags of a system's inputs and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .lagged import LaggedModel
from .memory import Lengths
from .options import Options, Unpack, takes
from .track import Track


@takes(Options)
class ARX(LaggedModel):
    """Tracks A(z) y(t) = B(z) u(t) + intercept + noise.

    theta is [-a1 .. -a_na, b1 .. b_nb, intercept]. With several signals it holds the lags of each
    output in turn, then those of each input, and has a row for each output.

    It regresses on past measurements, so noise on the sensor biases it. OE, ARMAX and BJ do not.

    Parameters
    ----------
    na
        Lags of each output.
    nb
        Lags of the input, or a list with those of each input. 0 gives a model without input.
    delay
        The first lag, u(t - delay), of every input or of each. It may be 0.
    intercept
        Whether to add a constant.
    forgetting
        As in RLS.
    n_inputs
        Needed only for several inputs that share one nb and one delay.
    """

    def __init__(
        self,
        na: int,
        nb: int | Sequence[int] = 0,
        delay: int | Sequence[int] = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        *,
        n_inputs: int | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._start(options, na, nb, delay, intercept, forgetting, n_inputs)

    def smooth(
        self,
        u: ArrayLike | None = None,
        y: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
    ) -> Track:
        """As RLS.smooth, on the signals that run() takes."""
        return self._smooth(*self._signals(u, y), weight, dt)

    def regressors(self, u: ArrayLike | None = None, y: ArrayLike | None = None) -> Any:
        """The rows that a fresh model of these orders learns from; NaN before the first sample."""
        rows = self._rows(*self._signals(u, y), None, None, many=True)
        core = self._core.settings.fresh_core()
        x = core.regress(*rows.native(slice(None), core.dtype)[:2])
        return self._labels(*rows.labelled).by_parameter(x)
