"""An estimator's settings, and the core that they configure."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._binding import CAPACITY, Core, Refusal
from .._support.arrays import Floats, brief, lengths_of_time, native, whole_number
from .._support.warn import warn
from . import option_values, window
from .memory import forgetting_factor
from .options import OPTIONS
from .orders import Orders

# The argument to show with each refusal of the core.
_ARGUMENT_OF = {option.refusal: name for name, option in OPTIONS.items()} | {
    "MFRLS_BAD_FACTOR": "forgetting",
    "MFRLS_BAD_CS": "forgetting",
    "MFRLS_BAD_DIRECTIONAL": "forgetting",
    "MFRLS_UNSTABLE": "theta",
    "MFRLS_OVERFLOW": "initial_covariance",
}
_DEFAULTS_WITH_MEMORY = {"scheme": "nested", "initial_covariance": option_values.DIFFUSE}


@dataclass(frozen=True, eq=False)
class Settings:
    """settings[name] is an option in full: float64, with an entry for each parameter."""

    n_params: int
    orders: Orders | None
    forgetting: Floats
    _values: dict[str, Any]

    @classmethod
    def parse(
        cls, size: Any, defaults: dict[str, Any], /, forgetting: Any = 1.0, **options: Any
    ) -> Settings:
        """`size` is the number of parameters, or the Orders that imply it. `defaults` are those in
        which the estimator's class differs from OPTIONS."""
        memory = options.pop("memory", None)
        given = defaults | (options if memory is None else _DEFAULTS_WITH_MEMORY | options)
        if "compensated" in defaults and given["compensated"] is None:
            dtype = option_values.precision("dtype", given.get("dtype", "float64"), 0)
            given["compensated"] = dtype == np.float32
        outputs = whole_number("n_outputs", given.get("n_outputs", 1), 1, CAPACITY)
        orders = size if isinstance(size, Orders) else None
        n = orders.n_params(outputs) if orders else whole_number("n_params", size, 1, CAPACITY)
        full = _defaults(n) | {
            name: OPTIONS[name].parse(name, value, n) for name, value in given.items()
        }
        full["n_outputs"] = outputs
        if memory is not None:
            forgetting = _factors_for(memory, forgetting, full["period"], n)
        factors, full["scheme"] = option_values.forgetting_map(forgetting, full["scheme"], n)
        if (noise_memory := full["noise_memory"]) is not None and not noise_memory > full["period"]:
            raise ValueError(f"noise_memory must be longer than one period; got {noise_memory}")
        if full["prefilter"] and orders and orders.filtered:
            raise ValueError(
                "prefilter is for RLS, ARX and SelfTuningRLS. ARMAX, OE and BJ filter their "
                "signals by their own estimate: leave it out, or low-pass u and y beforehand"
            )
        if full["jumps"] and full["prefilter"]:
            raise ValueError(
                "jumps cannot go with a prefilter, which smears a jump over many rows: drop one"
            )
        if full["window"] is not None:
            full["window"] = window.settled(full, factors, memory)
        full["theta"] = option_values.first_theta(full["theta"], outputs, n)
        return cls(n, orders, factors, full)

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    @property
    def dtype(self) -> np.dtype[Any]:
        dtype: np.dtype[Any] = self["dtype"]
        return dtype

    @cached_property
    def has_paper_map(self) -> bool:
        """Whether distinct factors combine by one of the paper's maps, or by a kernel."""
        scheme = self["scheme"]
        if not isinstance(scheme, str):
            return bool((scheme != scheme[0, 0]).any())
        return scheme != "nested" and len(set(self.forgetting.tolist())) > 1

    @property
    def scheme_in_words(self) -> str:
        return f"scheme {self['scheme']!r}" if isinstance(self["scheme"], str) else "a kernel"

    def warn_of_rounding(self, memory: Any) -> None:
        """Where a rate was meant to forget, and cannot. `memory` is as it was given, or None."""
        if memory is None and self.dtype == np.float64:
            return
        name, rates = ("forgetting", self.forgetting) if memory is None else ("memory", memory)
        forgets = rates < 1 if memory is None else lengths_of_time(name, memory)[0] < np.inf
        if (forgets & (self.forgetting.astype(self.dtype) == 1)).any():
            warn(
                f"{name}={brief(rates)} gives a factor that rounds to 1 in {self.dtype}, which "
                f"never forgets. Use a shorter memory{', or float64' * (self.dtype == np.float32)}"
            )

    def options(self) -> dict[str, Any]:
        """The keyword arguments that give these settings, as plain JSON values."""
        return {"forgetting": option_values.compact(self.forgetting), "scheme": None} | {
            name: OPTIONS[name].plain(value)
            for name, value in self._values.items()
            if OPTIONS[name].always_saved or value != OPTIONS[name].default
        }

    def changed(self, **options: Any) -> Settings:
        return Settings.parse(self.orders or self.n_params, {}, **(self.options() | options))

    def with_factors(self, factors: Floats) -> Settings:
        """For a core that has taken them already."""
        return Settings(self.n_params, self.orders, factors, self._values)

    def operations(self, uncertainty: bool = False) -> int:
        """A rough upper estimate of the work in one update."""
        n, outputs = self.n_params, int(self._values["n_outputs"])
        passes = 16 if self._values["jumps"] else 4
        passes += 2 * min(self["drift_sweeps"] or 0, n)
        return 50 + passes * n * (n + outputs) + (uncertainty or self._is_cubic) * outputs * n**3

    @cached_property
    def _is_cubic(self) -> bool:
        sweeps = any(self[name] is not None for name in ("max_covariance", "bounds"))
        sweeps |= self["drift"] is not None and not self["drift_sweeps"]
        return sweeps or self.has_paper_map or not isinstance(self["scheme"], str)

    def fresh_core(self, groups: tuple[int, ...] | None = None) -> Core:
        """A core with these settings that has seen no sample. Groups make it self-tuning."""
        try:
            return self._build(groups)
        except Refusal as refusal:
            name = _ARGUMENT_OF[refusal.name]
            if name == "forgetting" and not isinstance(self["scheme"], str):
                raise ValueError(
                    "the diagonal of the scheme's kernel holds the forgetting factors, which "
                    f"must be in (0, 1]; got {brief(self.forgetting)}"
                ) from None
            raise ValueError(f"{refusal}; got {name}={brief(self.options()[name])}") from None

    def _build(self, groups: tuple[int, ...] | None) -> Core:
        def cast(value: Any) -> Any:
            is_real = isinstance(value, np.ndarray | float)
            return native(np.asarray(value), self.dtype) if is_real else value

        asked: dict[str, Any] = {"factors": self.forgetting}
        for name, value in self._values.items():
            if value is not None:
                for_core = OPTIONS[name].for_core
                asked |= for_core(value) if for_core else {name: value}
        if self["noise_memory"] is not None:
            asked["noise_factor"] = forgetting_factor(self["noise_memory"], period=self["period"])
        if self["prefilter"]:
            asked["prefilter"] = self["prefilter"] / self["period"]
        sizes = {"n": self.n_params, "outputs": self["n_outputs"]}
        if self["jumps"]:
            asked["jumps"], sizes["jumps"] = np.full(self.n_params, self["jumps"]).tolist(), 1
        if self.orders:
            asked |= vars(self.orders)
            sizes |= self.orders.sizes(self["n_outputs"])
        # For the findings that need the latest samples.
        sizes["watched"] = self.has_paper_map or bool(self.orders and not self.orders.filtered)
        if self["window"] is not None:
            asked["window"], sizes["span"] = window.rows_and_span(self["window"], self["period"])
            sizes["window"] = 1
        asked = {name: cast(value) for name, value in asked.items()}
        core = Core.create(self.dtype, sizes, asked, groups)
        core.settings = self
        core.reset(cast(self["theta"]))
        if isinstance(prior := self["initial_covariance"], np.ndarray) and prior.ndim == 2:
            order = core.get("order")
            d, u = _factor_inverse(prior[np.ix_(order, order)])
            core.set("d", native(d, self.dtype))
            core.set("u", native(u, self.dtype))
            core.reopen(np.zeros(self.n_params, self.dtype))  # applies the cap, checks the range
        return core


def wide_covariance(core: Core) -> Floats:
    """R^-1 in float64, since float32 cannot multiply its factors out and stay positive definite."""
    is_tuner = hasattr(core.settings, "groups")
    if core.dtype == np.float64 and not is_tuner:
        return core.covariance()
    d, u, order = (core.get(member) for member in ("d", "u", "order"))
    wide = Core.create(np.dtype(np.float64), {"n": core.n, "outputs": 1}, {})
    wide.set("d", d)
    wide.set("u", u)
    rows = np.argsort(order)
    covariance: Floats = wide.covariance()[rows[:, None], rows]
    if not is_tuner:
        covariance[np.diag_indices(core.n)] += core.get("owed")[: core.n]
    return covariance


@lru_cache(maxsize=64)
def _defaults(n: int) -> dict[str, Any]:
    """In full. Settings share these values, and never change them."""
    return {
        name: option.parse(name, option.default, n)
        for name, option in OPTIONS.items()
        if name != "memory"
    }


def _factors_for(memory: Any, forgetting: Any, period: float, n: int) -> Any:
    if (type(forgetting) is not float and np.ndim(forgetting)) or forgetting != 1:
        raise TypeError(
            f"give either memory or forgetting; got memory={brief(memory)} and "
            f"forgetting={brief(forgetting)}"
        )
    factors = forgetting_factor(memory, period=period)
    if np.shape(factors) not in ((), (n,)):
        raise ValueError(
            f"memory must be one number or {n}, one for each parameter; "
            f"got shape {np.shape(factors)}"
        )
    return factors


def _factor_inverse(covariance: Floats) -> tuple[Floats, Floats]:
    """D, and U above its diagonal, such that U' D U is the inverse of the covariance."""
    try:
        root = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1]
    except np.linalg.LinAlgError:
        raise option_values.bad_matrix(covariance) from None
    scale = root.diagonal()
    return 1 / scale**2, np.linalg.inv(root / scale)[np.triu_indices(len(root), 1)]
