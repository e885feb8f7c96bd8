"""The gain and the time constants that a model's coefficients stand for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arrays import Floats
from . import lti
from .derived import Stacked, UserFunction
from .orders import Orders


@dataclass(frozen=True)
class Plant:
    """Its methods take many estimates, along the first axis."""

    orders: Orders
    period: float
    outputs: tuple[Any, ...]
    inputs: tuple[Any, ...]

    def gain(self, thetas: Floats) -> Floats:
        """A(1)^-1 B(1), without the axis of a lone output, and then that of a lone input."""
        a, b = self._transfer(thetas)
        level, drive = a.sum(axis=-1), b.sum(axis=-1)
        if not any(self.orders.nb):
            drive = np.zeros((len(thetas), len(self.outputs), len(self.inputs)))
        if len(self.outputs) == 1:
            gains: Floats = drive[:, 0] / level[:, 0]
            return gains[:, 0] if len(self.inputs) == 1 else gains
        solvable = np.abs(np.linalg.det(level)) > 0
        gains = np.full(drive.shape, np.inf)
        gains[solvable] = np.linalg.solve(level[solvable], drive[solvable])
        return gains

    def time_constants(self, thetas: Floats) -> Floats:
        """-period / log |pole|, from the largest pole down."""
        a, _ = self._transfer(thetas)
        sizes = np.sort(np.abs(lti.poles(a)), axis=-1)[:, ::-1]
        times: Floats = self.period / (0 - np.log(sizes))  # 0 - keeps an integrator's positive
        return times

    @property
    def n_poles(self) -> int:
        orders = self.orders
        return len(self.outputs) * orders.na + (orders.nf if any(orders.nb) else orders.nd)

    @property
    def names(self) -> list[str]:
        """Of the columns of table()."""
        outputs = [f"{name}: " for name in self.outputs] if len(self.outputs) > 1 else [""]
        inputs = ["gain"] if len(self.inputs) == 1 else [f"gain_{name}" for name in self.inputs]
        poles = ["time_constant" + f"_{k + 1}" * (k > 0) for k in range(self.n_poles)]
        return [output + name for output in outputs for name in inputs] + poles

    def table(self, thetas: Floats) -> Floats:
        gains = self.gain(thetas).reshape(len(thetas), -1)
        return np.hstack([gains, self.time_constants(thetas)])

    def _transfer(self, thetas: Floats) -> tuple[Floats, Floats]:
        return lti.transfer(self.orders, thetas.reshape(len(thetas), len(self.outputs), -1))


def stacked_form(function: Any, plant: Plant | None) -> tuple[Stacked, str]:
    """Of what derive() was given, and its name in an error."""
    if plant and isinstance(function, str) and function in ("gain", "time_constants"):
        return getattr(plant, function), function
    return UserFunction(function), "the function's value"
