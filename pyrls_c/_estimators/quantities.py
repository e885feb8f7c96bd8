"""Named numbers that follow from theta, as a plot or a summary shows them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats, brief
from .derived import Stacked, UserFunction
from .plant import Plant

_FEWEST_POINTS, _MOST_POINTS = 20, 2000
_WORK_IN_A_PLOT = 10_000_000


@dataclass(frozen=True)
class Quantities:
    names: tuple[str, ...]
    function: Stacked
    """It gives a column for each name."""
    n_poles: int = 0
    """That it has to find, which is most of its work."""

    @classmethod
    def of_functions(cls, functions: Mapping[str, Any]) -> Quantities:
        if not isinstance(functions, Mapping):
            raise TypeError(f"derive must map names to functions of theta; got {brief(functions)}")
        stacked = list(map(UserFunction, functions.values()))

        def table(thetas: Floats) -> Floats:
            columns = [function(thetas) for function in stacked]
            if any(column.ndim > 1 for column in columns):
                raise ValueError("to be drawn, each function in derive must give one number")
            return np.reshape(columns, (len(columns), len(thetas))).T

        return cls(tuple(map(str, functions)), table)

    def with_plant(self, plant: Plant | None) -> Quantities:
        """Followed by its gains and time constants, unless their names are taken."""
        if plant is None:
            return self
        names = plant.names
        new = [k for k, name in enumerate(names) if name not in self.names]

        def table(thetas: Floats) -> Floats:
            return np.hstack([self.function(thetas), plant.table(thetas)[:, new]])

        return Quantities((*self.names, *(names[k] for k in new)), table, plant.n_poles)

    def rows_to_plot(self, rows: int, n_params: int) -> NDArray[np.intp]:
        """Spread evenly, from the first to the last."""
        count = min(rows, self.most_points(n_params))
        return np.linspace(0, rows - 1, count).round().astype(np.intp)

    def most_points(self, n_params: int) -> int:
        """A margin takes several evaluations for each parameter, so a large model gets fewer."""
        work = n_params * (n_params + self.n_poles**3)
        return max(_FEWEST_POINTS, min(_MOST_POINTS, _WORK_IN_A_PLOT // work))
