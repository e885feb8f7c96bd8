"""An estimator that finds its own rates as samples arrive."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import Core, RowUpdate
from .._support.arrays import Floats
from .estimator import Estimator
from .groups import parse_groups
from .memory import Lengths
from .options import TunerOptions, Unpack, takes
from .rows import Rows
from .settings import Settings
from .track import Track
from .tracking import History

_MOST_GROUPS = 64


@dataclass(frozen=True)
class TunerSettings:
    """What the candidates share, and the group of each parameter."""

    shared: Settings
    groups: tuple[int, ...]
    orders = None  # it is never an ARX model

    def __getitem__(self, name: str) -> Any:
        return self.shared[name]

    def fresh_core(self) -> Core:
        core = self.shared.fresh_core(self.groups)
        core.settings = self
        return core

    def operations(self, uncertainty: bool = False) -> int:
        return 4 * (max(self.groups) + 3) * (100 + self.shared.n_params**3) * (1 + uncertainty)


@takes(TunerOptions)
class SelfTuningRLS(RowUpdate, Estimator):
    """Tracks theta in y = x . theta + noise, and adapts each group's rate as it goes.

    It blends candidates with different rates by their recent prediction errors: six, and four more
    for each group if there are several. Time and memory grow with that count. Its
    initial_covariance cannot be a full matrix.

    Parameters
    ----------
    n_params
        From 1 to 512.
    groups
        A label for each parameter; those with equal labels share a rate. The default gives each
        parameter a group of its own. At most 64 groups.
    """

    def __init__(
        self,
        n_params: int,
        groups: Sequence[Hashable] | None = None,
        **options: Unpack[TunerOptions],
    ) -> None:
        self._start(options, n_params, groups)

    @property
    def groups(self) -> tuple[int, ...]:
        """Each parameter's group, numbered from 0 in order of appearance."""
        groups: tuple[int, ...] = self._core.settings.groups
        return groups

    @property
    def forgetting(self) -> Floats:
        """Each parameter's present rate, as the factor that would give it the same gain alone."""
        return self._core.get("forgetting")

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
        """As RLS.run, for one equation a tick. The track's `forgetting` holds the rates, and
        uncertainty=True adds its margins."""
        return self._run(X, y, weight, dt, history, uncertainty)

    def predict(self, x: ArrayLike) -> Any:
        """x . theta, for one row or many."""
        quick = self._quick_predict(x)
        return self._predict(x, return_std=False) if quick is None else quick

    def _rows(self, x: Any, y: Any, weight: Any, dt: Any, *, many: bool) -> Rows:
        rows = super()._rows(x, y, weight, dt, many=many)
        if rows.equations > 1:
            raise ValueError(f"SelfTuningRLS takes one equation a tick; got {rows.equations}")
        return rows

    @classmethod
    def _parse(cls, **arguments: Any) -> TunerSettings:
        labels = arguments.pop("groups")
        shared = Settings.parse(arguments.pop("n_params"), cls._OWN_DEFAULTS, **arguments)
        groups = parse_groups(labels, shared.n_params)
        if max(groups) >= _MOST_GROUPS:
            raise ValueError(
                f"groups must name at most {_MOST_GROUPS} groups; got {max(groups) + 1}"
            )
        if np.ndim(shared["initial_covariance"]) == 2:
            raise ValueError(
                "initial_covariance of a SelfTuningRLS must be one number or one for each "
                "parameter; got a full matrix"
            )
        return TunerSettings(shared, groups)

    @classmethod
    def _arguments(cls, settings: TunerSettings) -> dict[str, Any]:
        options = settings.shared.options()
        if options["robust"] is None:
            del options["robust"]
        sizes = {"n_params": settings.shared.n_params, "groups": list(settings.groups)}
        return sizes | {name: options[name] for name in options if name in cls._DEFAULTS}
