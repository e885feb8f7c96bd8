"""Estimators with rates that the user sets, and one covariance to read and reopen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import Refusal
from .._support.arrays import Floats, brief, native, per_parameter
from .attributes import read_only
from .estimator import Estimator
from .memory import Lengths, memory_of
from .settings import wide_covariance
from .track import Track
from .tracking import smooth_rows


class FixedRates(Estimator):
    """An estimator whose rates change only when the user changes them."""

    @property
    def forgetting(self) -> Floats:
        """Each parameter's factor. Assigning to it is retune(forgetting=...)."""
        factors: Floats = read_only(self._core.settings.forgetting)
        return factors

    @forgetting.setter
    def forgetting(self, factors: ArrayLike) -> None:
        self.retune(forgetting=factors)

    @property
    def memory(self) -> Floats:
        """Each parameter's memory, in the unit of `period`. Assigning to it retunes."""
        if self._core is None:  # a subclass may keep its own argument here, before the constructor
            lengths: Floats = vars(self).get("memory", np.empty(0))
        else:
            lengths = read_only(memory_of(self.forgetting, self._core.settings["period"]))
        return lengths

    @memory.setter
    def memory(self, lengths: Lengths) -> None:
        if self._core is None:
            vars(self)["memory"] = lengths
        else:
            self.retune(memory=lengths)

    @property
    def scheme(self) -> str | Floats:
        """How distinct rates combine. Assigning to it is retune(scheme=...)."""
        scheme: str | Floats = self._core.settings["scheme"]
        return scheme if isinstance(scheme, str) else scheme.copy()

    @scheme.setter
    def scheme(self, scheme: str | ArrayLike) -> None:
        self.retune(scheme=scheme)

    @property
    def covariance(self) -> Floats:
        """R^-1: the covariance for unit noise variance.

        It is always float64, because float32 cannot hold the product of its own factors
        and stay positive definite.
        """
        return wide_covariance(self._core.copy())

    @property
    def noise_variance(self) -> Any:
        """Of a sample of weight 1, for each output. NaN until there are samples to spare."""
        noise, _ = self._core.variances()
        return float(noise[0]) if len(noise) == 1 else noise

    @property
    def standard_errors(self) -> Floats:
        """Of theta, in its shape, were the noise white and theta constant. See `margins`.

        NaN while noise_variance is.
        """
        _, variances = self._core.variances()
        return np.sqrt(variances).reshape(*self._output_shape, -1)

    def retune(
        self,
        forgetting: ArrayLike | None = None,
        *,
        memory: Lengths | None = None,
        scheme: str | ArrayLike | None = None,
        drift: ArrayLike | None = None,
    ) -> None:
        """Change the rates from the next sample on, and keep all that was learned.

        What is left out stays as it is, the scheme too; drift=0 turns drift off.
        """
        rates = memory if forgetting is None else forgetting
        alone = scheme is None and drift is None and (forgetting is None or memory is None)
        if alone and self._quick_retune(rates, forgetting is None):
            return
        given = {"forgetting": forgetting, "memory": memory, "scheme": scheme, "drift": drift}
        changes = {name: value for name, value in given.items() if value is not None}
        if memory is not None or (scheme is not None and not isinstance(scheme, str)):
            changes.setdefault("forgetting", 1.0)  # a memory or a kernel brings its own factors
        if scheme is None and "forgetting" in changes and np.ndim(self._core.settings["scheme"]):
            raise ValueError("the factors come from a kernel: retune with a new scheme")
        self._change_options(**changes)

    def reopen(self, variance: ArrayLike | None = None) -> None:
        """After a known change, add to the covariance's diagonal and keep theta.

        `variance` is one number or one for each parameter, where 0 leaves that parameter as sure
        as it was. The default is the initial covariance.
        """
        self._refuse_window("reopen()", "its rows leave by themselves, or all at once by reset()")
        added = None
        if variance is not None:
            added = native(per_parameter("variance", variance, self._core.n), self._core.dtype)
        try:
            self._change(lambda core: core.reopen(added))
        except Refusal as refusal:
            raise ValueError(f"{refusal}; got variance={brief(variance)}") from None

    def _refuse_window(self, call: str, remedy: str) -> None:
        if self._core.settings["window"] is not None:
            raise ValueError(f"{call} takes no window: {remedy}")

    def _smooth(self, x: Any, y: Any, weight: Any, dt: Any) -> Track:
        self._refuse_window("smooth()", "use a memory or drift")
        core = self._core.copy()
        if core.settings.has_paper_map:
            raise ValueError(
                f"{core.settings.scheme_in_words} with distinct rates has no valid smoother, since "
                "it can gain information by forgetting. Use scheme='nested', or drift"
            )
        if core.settings["prefilter"] and np.array_equal(core.settings["scheme"], "directional"):
            raise ValueError(
                "scheme 'directional' has no smoother with a prefilter. Use scheme='nested'"
            )
        if core.settings["jumps"]:
            raise ValueError(
                "smoothing cannot go with jumps=True. Find the jumps first, and smooth the rows "
                "between them without it"
            )
        rows = self._rows(x, y, weight, dt, many=True)
        labels, source = self._labels(*rows.labelled), self._source(core, rows, smoothed=True)
        return replace(smooth_rows(core, rows, labels), _source=source, _plant=self._plant(labels))
