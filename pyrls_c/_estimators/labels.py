"""The labels of pandas and polars input: matching by them, and giving them to results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from .._support.arrays import Floats, brief, is_labelled, is_pandas, is_polars
from .._support.warn import warn
from .orders import Orders

Names = tuple[str, ...] | None
Columns = tuple[Names, ...]
"""The names that an estimator knows: x's, y's, and then the parameters' if tune() gave any."""


def is_frame(value: Any) -> bool:
    return is_labelled(value) and hasattr(type(value), "columns")


def _names_of(value: Any) -> list[Any] | None:
    """Those that a frame or a series gives its columns."""
    if not is_labelled(value):
        return None
    names = list(value.columns) if is_frame(value) else [None if value.name == "" else value.name]
    return None if None in names else names


def _or_numbered(names: Any, count: int, stem: str) -> tuple[Any, ...]:
    if names and len(names) == count:
        return tuple(names)
    return (stem,) if count == 1 else tuple(f"{stem}{k}" for k in range(count))


def parameter_names(
    n: int, outputs: int, orders: Orders | None, x: Any, y: Any, given: Names = None
) -> tuple[Any, ...]:
    """From the names of x's and y's columns, or else the given ones, or else numbered."""
    if orders is None or (given and len(given) == n and not x and not y):
        return _or_numbered(x or given, n, "theta")
    signals = _or_numbered(y, outputs, "y"), _or_numbered(x, len(orders.nb), "u")
    return tuple(orders.names(*signals))


def match_columns(name: str, value: Any, known: Names, is_row: bool) -> tuple[Any, Names]:
    """The value with its columns in the known order if they are the known ones, and their names.

    `is_row` says that a pandas series is one sample, whose index names the columns.
    """
    if is_frame(value):
        names = tuple(map(str, value.columns))
    elif is_row and is_pandas(value):
        names = tuple(map(str, value.index))
    else:
        return value, known
    if known is None or names == known or Counter(names) != Counter(known):
        return value, names
    if len(set(names)) < len(names):
        raise ValueError(
            f"{name} has the columns {brief(known)} in another order, and as some share a name "
            f"they cannot be matched; got {brief(names)}"
        )
    places = [names.index(column) for column in known]
    if is_polars(value):
        return value[:, places], known  # select() would read some names as patterns
    return value.iloc[:, places] if is_frame(value) else value.iloc[places], known


def match_index(name: str, value: Any, leader: Any) -> Any:
    """The value with its rows in the leader's order, if they have the same labels."""
    if not (is_pandas(value) and is_pandas(leader)) or len(value) != len(leader):
        return value
    index, wanted = value.index, leader.index
    if index.equals(wanted) or index.nlevels != wanted.nlevels or Counter(index) != Counter(wanted):
        return value
    if not index.is_unique:
        raise ValueError(
            f"{name} has the other arguments' index labels in another order, and as some repeat "
            f"they cannot be matched. Put {name} in order, or pass its to_numpy()"
        )
    warn(
        f"{name} has the other arguments' index labels in another order, so its rows were moved "
        f"to match. To take them as they stand, pass its to_numpy(); if the labels are right, "
        f"reindex it first"
    )
    return value.iloc[index.get_indexer(wanted)]


@dataclass(frozen=True)
class Labels:
    """Results are pandas objects if there is an `index`, and otherwise polars objects or arrays."""

    index: Any = None
    parameters: tuple[Any, ...] = ("theta",)
    outputs: tuple[Any, ...] = ("y",)
    polars: bool = False
    inputs: tuple[Any, ...] = ()
    """Of a model with lags."""

    @classmethod
    def of(
        cls, x: Any, y: Any, n: int, outputs: int, orders: Orders | None = None, given: Names = None
    ) -> Labels:
        if type(x) is type(y) is np.ndarray:
            return labels_of_arrays(n, outputs, orders, given)
        index = next((value.index for value in (x, y) if is_pandas(value)), None)
        y_names = _names_of(y)
        return cls(
            index,
            parameter_names(n, outputs, orders, _names_of(x), y_names, given),
            _or_numbered(y_names, outputs, "y"),
            index is None and (is_polars(x) or is_polars(y)),
            _or_numbered(_names_of(x), len(orders.nb), "u") if orders else (),
        )

    def with_signals(self, x: Names, y: Names) -> Labels:
        """Under the names that earlier frames gave the signals, where they gave any."""
        return replace(self, inputs=x or self.inputs, outputs=y or self.outputs)

    @property
    def are_plain(self) -> bool:
        return self.index is None and not self.polars

    def by_output(self, values: Floats) -> Any:
        if self.are_plain or values.ndim > 2:
            return values
        width = 1 if values.ndim == 1 else values.shape[1]
        names = list(self.outputs) if len(self.outputs) == width else range(width)
        if self.polars:
            frame = _polars_frame(values.reshape(len(values), width), names)
            return frame.to_series() if values.ndim == 1 else frame
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, self.index, name=names[0], copy=False)
        return pd.DataFrame(values, self.index, names, copy=False)

    def by_parameter(self, values: Floats) -> Any:
        if self.are_plain:
            return values
        names: Any = list(self.parameters)
        if self.polars:
            if values.ndim == 3:
                names = [f"{output}: {name}" for output in self.outputs for name in names]
            return _polars_frame(values.reshape(len(values), len(names)), names)
        import pandas as pd

        if values.ndim == 3:
            names = pd.MultiIndex.from_product([list(self.outputs), names])
        return pd.DataFrame(values.reshape(len(values), len(names)), self.index, names)


labels_of_arrays = lru_cache(maxsize=64)(partial(Labels.of, None, None))


def _polars_frame(values: Floats, names: Sequence[Any]) -> Any:
    import polars as pl

    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts):  # which polars does not allow
        texts = [f"{text} ({k})" for k, text in enumerate(texts)]
    return pl.DataFrame(values, texts, orient="row")
