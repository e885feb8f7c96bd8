"""A river regressor. Importing this module imports river."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ._binding import CAPACITY, Core
from ._estimators.rls import RLS
from ._support.arrays import brief, real_array
from ._support.optional import require

require("river", "pyrls_c.river")

from river.base import Regressor  # noqa: E402

__all__ = ["RLSRegressor"]

_INTERCEPT = "intercept"


class RLSRegressor(Regressor):
    """Linear regression on dictionaries of features, each of which can forget at its own rate.

    A feature joins the model when it is first learned, and what is known of the others is kept.
    A feature that a sample lacks counts as zero, and the order of the keys changes nothing.
    A sample with NaN is skipped.

    Parameters
    ----------
    forgetting, **options
        Those of pyrls_c.RLS. Where RLS takes a value for each parameter, give one for all, or a
        dictionary by feature, in which the key `...` stands for all that it does not name:
        `forgetting={"intercept": 0.9, ...: 0.999}`.
    fit_intercept
        Adds a constant feature, named "intercept".

    Attributes
    ----------
    features
        The names learned so far, in the order of the estimator's parameters.
    estimator
        The RLS underneath, or None before the first sample. A new one takes over when a feature
        joins, whose health and standard errors count the samples from then on.
    """

    def __init__(
        self, forgetting: Any = None, *, fit_intercept: bool = True, **options: Any
    ) -> None:
        self.forgetting = forgetting
        self.fit_intercept = fit_intercept
        self.options = options
        self.features: dict[Hashable, int] = {}
        self.estimator: RLS | None = None
        self._check_options()

    @property
    def weights(self) -> dict[Hashable, float]:
        """The coefficient of each feature, without the intercept."""
        theta = [] if self.estimator is None else self.estimator.theta.tolist()
        return dict(list(zip(self.features, theta, strict=True))[self.fit_intercept :])

    @property
    def intercept(self) -> float:
        """Zero without fit_intercept."""
        if self.estimator is None or not self.fit_intercept:
            return 0.0
        return float(self.estimator.theta[0])

    def learn_one(self, x: Mapping[Any, Any], y: Any, w: float = 1.0) -> None:
        """Forget, then learn one sample of weight w. A refused sample changes nothing."""
        features, estimator = self.features, self.estimator
        if self.fit_intercept and _INTERCEPT in x:
            raise ValueError(f"a feature named {_INTERCEPT!r} needs fit_intercept=False")
        if estimator is None or not x.keys() <= features.keys():
            features = self._features_with(x)
            if not features:
                return
            estimator = self._fresh_estimator(features)
            if self.estimator is not None:
                _carry_over(self.estimator._core, estimator._core)
        estimator.update(self._row(x, features), y, w)
        self.features, self.estimator = features, estimator

    def predict_one(self, x: Mapping[Any, Any]) -> float:
        """Features that were never learned are left out. Before the first sample this is 0."""
        if self.estimator is None:
            return 0.0
        return float(self.estimator.predict(self._row(x, self.features)))

    def _features_with(self, x: Iterable[Hashable]) -> dict[Hashable, int]:
        # Sorted, since the parameters' order reaches the last bits of a result.
        new = sorted((name for name in x if name not in self.features), key=repr)
        names = [*(self.features or [_INTERCEPT] * self.fit_intercept), *new]
        if len(names) > CAPACITY:
            raise ValueError(
                f"a model holds at most {CAPACITY} features; {brief(new)} would make {len(names)}"
            )
        return {name: place for place, name in enumerate(names)}

    def _row(self, x: Mapping[Any, Any], features: Iterable[Hashable]) -> list[float]:
        row = [_number(name, x.get(name, 0.0)) for name in features]
        if self.fit_intercept:
            row[0] = 1.0
        return row

    def _given_options(self) -> dict[str, Any]:
        return self.options | ({} if self.forgetting is None else {"forgetting": self.forgetting})

    def _fresh_estimator(self, features: Iterable[Hashable]) -> RLS:
        names = list(features)
        options = {
            option: _in_order(option, value, names)
            for option, value in self._given_options().items()
        }
        return RLS(len(names), **options)

    def _check_options(self) -> None:
        """Tries each value now, rather than when its feature first comes."""
        if "n_outputs" in self.options:
            raise TypeError("a river regressor has one output, so it takes no n_outputs")
        tables = [table for value in self._given_options().values() for table in _tables(value)]
        named = {name for table in tables for name in table}
        closed = [table for table in tables if ... not in table]
        for name in named or [...]:
            if all(name in table for table in closed):
                self._fresh_estimator([name])


def _tables(value: Any) -> list[Mapping[Any, Any]]:
    """The dictionaries by feature in an option, or in either side of a pair of bounds."""
    sides = value if isinstance(value, list | tuple) else [value]
    return [side for side in sides if isinstance(side, Mapping)]


def _in_order(option: str, value: Any, names: list[Hashable]) -> Any:
    """An option as RLS takes it, with a list in place of each dictionary by feature."""
    if isinstance(value, Mapping):
        if ... not in value and (absent := [name for name in names if name not in value]):
            raise ValueError(
                f"{option} has no value for the feature {absent[0]!r}: name it, or give all other "
                "features a value under the key ..."
            )
        return [value[name if name in value else ...] for name in names]
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return value
    if option == "bounds":
        return [_in_order(f"bounds[{k}]", side, names) for k, side in enumerate(value)]
    raise TypeError(
        f"features have no order, so {option} must be one value or a dictionary by feature; "
        f"got {brief(value)}"
    )


def _number(name: Hashable, value: Any) -> float:
    if isinstance(value, float):
        return value
    number = real_array(f"the feature {name!r}", value)
    if number.ndim:
        raise TypeError(f"the feature {name!r} must be one number; got {brief(value)}")
    return float(number)


def _carry_rows_over(old: Core, new: Core) -> None:
    """A window's rows held zero for the added features."""
    held = old.window_rows()
    x = np.pad(held[:, : old.n], ((0, 0), (0, new.n - old.n)))
    y, weight = held[:, old.n :].T.copy()
    new.set("theta", np.append(old.theta(), new.theta()[old.n :]))
    new.run(1, x, y, weight, None, np.empty_like(y))


def _carry_over(old: Core, new: Core) -> None:
    """Gives a fresh core all that an old one knows of its first parameters.

    The added parameters are independent of those, and both cores sort their rows stably, so the old
    factors are a submatrix of the new ones.
    """
    if old.settings["window"] is not None:
        _carry_rows_over(old, new)
        return
    rows = np.flatnonzero(new.get("order") < old.n)
    places: dict[str | None, Any] = {
        "parameter": slice(old.n),
        "row": rows,
        "pair": np.isin(np.triu_indices(new.n, 1), rows).all(axis=0),
        "output": ...,
    }
    for member, _, by in old.members("state"):
        if by in places:
            values = new.get(member)
            values[places[by]] = old.get(member)[: old.n if by == "parameter" else None]
            new.set(member, values)
        else:
            new.set(member, 0)  # it speaks of the model as a whole, which is now another
