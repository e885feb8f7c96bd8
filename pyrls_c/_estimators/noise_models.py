"""Models that allow for noisy sensors. All are one method, which csrc/mfrls/filters.h states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats
from . import lti
from .lagged import LaggedModel
from .options import OneOutputOptions, Unpack, takes

# Poles near 1 take steps that float32 loses, so compensated=None means True in float32.
_DEFAULTS = {"initial_covariance": "diffuse", "compensated": None}


class FilteredModel(LaggedModel):
    """A model whose regressors depend on its own estimate."""

    @property
    def c(self) -> Floats:
        """[1, c1, ...], the numerator of the noise's filter."""
        return lti.filters(self._orders, self.theta)[0]

    @property
    def d(self) -> Floats:
        """[1, d1, ...], the denominator of the noise's filter."""
        return lti.filters(self._orders, self.theta)[1]

    @property
    def f(self) -> Floats:
        """[1, f1, ...], the denominator of the inputs' filter."""
        return lti.filters(self._orders, self.theta)[2]

    @classmethod
    def _arguments(cls, settings: Any) -> dict[str, Any]:
        arguments = super()._arguments(settings) | {"compensated": settings["compensated"]}
        if settings["compensated"] == (settings.dtype == np.float32):
            del arguments["compensated"]
        return arguments


@takes(OneOutputOptions, **_DEFAULTS)
class ARMAX(FilteredModel):
    """Tracks A(z) y = B(z) u + intercept + C(z) e, for white noise e. With nb=0 it is ARMA.

    theta is [-a1 .. -a_na, b1 .. b_nb, c1 .. c_nc, intercept], with each input's b in turn.

    Parameters
    ----------
    na
        The order of A.
    nb
        Lags of the input, or a list with those of each input.
    nc
        The order of C.
    delay, intercept, forgetting, n_inputs
        As in ARX.
    """

    def __init__(
        self,
        na: int,
        nb: int | Sequence[int],
        nc: int,
        delay: int | Sequence[int] = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        *,
        n_inputs: int | None = None,
        **options: Unpack[OneOutputOptions],
    ) -> None:
        self._start(options, na, nb, nc, delay, intercept, forgetting, n_inputs)


@takes(OneOutputOptions, **_DEFAULTS)
class OE(FilteredModel):
    """The output-error model: tracks y = (B(z) u + intercept) / F(z) + e, for sensor noise e.

    theta is [b1 .. b_nb, -f1 .. -f_nf, intercept], with each input's b in turn.

    Parameters
    ----------
    nb
        Lags of the input, or a list with those of each input.
    nf
        The order of F, which all inputs share.
    delay, intercept, forgetting, n_inputs
        As in ARX.
    """

    def __init__(
        self,
        nb: int | Sequence[int],
        nf: int,
        delay: int | Sequence[int] = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        *,
        n_inputs: int | None = None,
        **options: Unpack[OneOutputOptions],
    ) -> None:
        self._start(options, nb, nf, delay, intercept, forgetting, n_inputs)


@takes(OneOutputOptions, **_DEFAULTS)
class BJ(FilteredModel):
    """The Box-Jenkins model: tracks y = (B(z) u + intercept) / F(z) + C(z) / D(z) e.

    theta is [b1 .. b_nb, c1 .. c_nc, -d1 .. -d_nd, -f1 .. -f_nf, intercept], with each input's b
    in turn.

    Parameters
    ----------
    nb
        Lags of the input, or a list with those of each input.
    nc
        The order of C.
    nd
        The order of D.
    nf
        The order of F, which all inputs share.
    delay, intercept, forgetting, n_inputs
        As in ARX.
    """

    def __init__(
        self,
        nb: int | Sequence[int],
        nc: int,
        nd: int,
        nf: int,
        delay: int | Sequence[int] = 1,
        intercept: bool = False,
        forgetting: ArrayLike = 1.0,
        *,
        n_inputs: int | None = None,
        **options: Unpack[OneOutputOptions],
    ) -> None:
        self._start(options, nb, nc, nd, nf, delay, intercept, forgetting, n_inputs)
