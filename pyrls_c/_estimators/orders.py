"""The structure of a model that regresses on its own past."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._binding import CAPACITY
from .._support.arrays import brief, whole_number

_MOST_LAGS = 30_000  # the core counts them in 16 bits


@dataclass(frozen=True)
class Orders:
    """The orders of A, B, C, D and F. nb and delay have an entry for each input."""

    na: int
    nb: tuple[int, ...]
    delay: tuple[int, ...]
    intercept: bool
    nc: int = 0
    nd: int = 0
    nf: int = 0

    @classmethod
    def parse(cls, nb: Any, delay: Any, intercept: Any, n_inputs: Any, **others: Any) -> Orders:
        """`others` are those of na, nc, nd and nf that the model has."""
        nf = others.get("nf", 0)
        if n_inputs is None:
            listed = [len(value) for value in (nb, delay) if np.ndim(value)]
            n_inputs = listed[0] if listed else int(whole_number("nb", nb, 0) > 0)
        n_inputs = whole_number("n_inputs", n_inputs, 0, CAPACITY)
        if n_inputs == 0 and np.any(nb):
            raise ValueError(f"n_inputs=0 leaves no input for nb; got nb={brief(nb)}")

        def per_input(name: str, value: Any, most: int) -> tuple[int, ...]:
            if not np.ndim(value):
                value = [whole_number(name, value, 0, most)] * n_inputs
            if len(value) != n_inputs:
                raise ValueError(
                    f"{name} must be one integer or {n_inputs}, one for each input; "
                    f"got {brief(value)}"
                )
            return tuple(whole_number(name, item, 0, most) for item in value)

        if not isinstance(intercept, int | np.bool_) or intercept not in (0, 1):
            raise TypeError(f"intercept must be True or False; got {brief(intercept)}")
        if np.ndim(nf):
            raise TypeError(f"nf must be one integer, since all inputs share F; got {brief(nf)}")
        if whole_number("nf", nf, 0) and not np.any(nb):
            raise ValueError(f"nf={nf} needs an input for F to filter; got nb={brief(nb)}")
        counts = {name: whole_number(name, order, 0, CAPACITY) for name, order in others.items()}
        nb, delay = per_input("nb", nb, CAPACITY), per_input("delay", delay, _MOST_LAGS)
        return cls(counts.pop("na", 0), nb, delay, bool(intercept), **counts)

    def n_params(self, outputs: int) -> int:
        count = outputs * self.na + sum(self.nb) + self.nc + self.nd + self.nf + self.intercept
        if not 1 <= count <= CAPACITY:
            orders = "the orders" if self.filtered else "na, nb"
            raise ValueError(
                f"{orders} and intercept must give from 1 to {CAPACITY} parameters; got {count}"
            )
        return count

    def names(self, outputs: Sequence[Any], inputs: Sequence[Any]) -> list[str]:
        """The parameters' names, from those of the signals."""
        signals = [(name, 1, self.na) for name in outputs]
        signals += zip(inputs, self.delay, self.nb, strict=True)
        signals += [("error", 1, self.nc), ("disturbance", 1, self.nd), ("model", 1, self.nf)]
        names = [
            f"{name}(t-{lag})" if lag else f"{name}(t)"
            for name, first, count in signals
            for lag in range(first, first + count)
        ]
        return names + ["intercept"] * self.intercept

    def lags(self, outputs: int) -> int:
        """The length of the lag buffer."""
        inputs = zip(self.nb, self.delay, strict=True)
        count = outputs * self.na + self.nf + sum(delay + nb - 1 for nb, delay in inputs if nb)
        if count > _MOST_LAGS:
            raise ValueError(f"delay and nb may keep {_MOST_LAGS} past values in all; got {count}")
        return count

    @property
    def filtered(self) -> bool:
        """Whether the regressors depend on the estimate."""
        return bool(self.nc or self.nd or self.nf)

    def sizes(self, outputs: int) -> dict[str, int]:
        """For the core, whose mfrls/filters.h explains the last."""
        depth = self.nc + max(self.nd, self.nf)
        filters = (self.n_params(outputs) + 1) * depth + 2 if self.filtered else 0
        return {"lagged": 1, "inputs": len(self.nb), "lags": self.lags(outputs), "filters": filters}

    def arguments(self, names: Sequence[str]) -> dict[str, Any]:
        """Those among a constructor's that it settles, as JSON values."""
        single = len(self.nb) == 1 and self.nb[0] > 0
        plain = vars(self) | {
            "nb": self.nb[0] if single else list(self.nb) or 0,
            "delay": self.delay[0] if single else list(self.delay) or 1,
            "n_inputs": None,
        }
        return {name: plain[name] for name in names if name in plain}
