"""Where the parts of a model with lags lie among the columns that are refitted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..orders import Orders
from .regression import WIDEST, Regression


class Input(NamedTuple):
    places: list[int]
    delay: int
    nb: int


@dataclass
class Structure:
    """Of one output. `chosen` lists columns of the regression, and the rest places among those."""

    chosen: list[int]
    inputs: list[Input]
    poles: list[int]
    level: int | None
    """The intercept's column of the regression."""

    @classmethod
    def of(cls, orders: Orders, regression: Regression, output: int) -> Structure:
        """Of a large ARX model, it chooses each signal's first lags."""
        column = {parameter: k for k, parameter in enumerate(regression.parameters)}
        at, inputs = len(regression.errors) * orders.na, []
        for delay, nb in zip(orders.delay, orders.nb, strict=True):
            if nb:
                inputs.append(Input([column[k] for k in range(at, at + nb)], delay, nb))
            at += nb
        level = column[max(column)] if orders.intercept else None
        chosen = list(range(len(regression.columns)))
        if orders.filtered or len(chosen) > len(column):  # it is simulated
            others = {level, *(k for each in inputs for k in each.places)}
            poles = [k for k in column.values() if k not in others]
        else:
            poles = list(range(output * orders.na, (output + 1) * orders.na))
            parts = [[] if level is None else [level], poles, *(each.places for each in inputs)]
            rank = {k: lag for part in parts for lag, k in enumerate(part)}
            chosen = sorted(sorted(chosen, key=lambda k: rank.get(k, WIDEST))[:WIDEST])

        def places(columns: list[int]) -> list[int]:
            return [chosen.index(k) for k in columns if k in chosen]

        inputs = [each._replace(places=places(each.places)) for each in inputs]
        return cls(chosen, [each for each in inputs if each.places], places(poles), level)
