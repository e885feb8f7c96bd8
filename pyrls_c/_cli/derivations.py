"""--derive: expressions of the parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._estimators.plant import Plant
from .._estimators.quantities import Quantities
from .._logs import excerpt
from .._support.arrays import Floats, listing
from .expressions import CONSTANTS, Expression
from .flags import UsageError

_MOST_NAMES_LISTED = 30


def derived_quantities(
    expressions: dict[str, Expression], parameters: Sequence[str], plant: Plant | None
) -> Quantities:
    """Each may use the parameters, a plant's gains and time constants, and those before it."""
    of_plant = plant.names if plant else []
    known = [*parameters, *of_plant]
    for name, expression in expressions.items():
        if name in parameters:
            raise UsageError(f"--derive {excerpt(name)}: a parameter has that name")
        for used in expression.names:
            if used not in known and used not in CONSTANTS:
                raise UsageError(
                    f"--derive {excerpt(name)} uses {excerpt(used)}, but may use only "
                    f"{listing(list(map(repr, known)), _MOST_NAMES_LISTED)}. --names renames the "
                    "parameters, and a name that has spaces or signs goes in quotes"
                )
            if parameters.count(used) > 1:
                raise UsageError(f"several parameters are called {excerpt(used)}: use --names")
        known.append(name)
    used_names = {used for expression in expressions.values() for used in expression.names}
    if used_names.isdisjoint(of_plant):
        plant = None

    def table(thetas: Floats) -> Floats:
        values: dict[str, Any] = dict(CONSTANTS)
        if plant:
            values.update(zip(of_plant, plant.table(thetas).T, strict=True))
        values.update(zip(parameters, thetas.reshape(len(thetas), -1).T, strict=True))
        columns = np.empty((len(thetas), len(expressions)))
        for k, (name, expression) in enumerate(expressions.items()):
            values[name] = columns[:, k] = expression(values, len(thetas))
        return columns

    return Quantities(tuple(expressions), table, plant.n_poles if plant else 0)
