"""Turning what users pass into arrays, with errors that name the argument."""

from __future__ import annotations

import datetime
import numbers
import operator
import reprlib
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]


def brief(value: object) -> str:
    """A short text for a value in an error message."""
    return reprlib.repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def listing(names: Sequence[Any], most: int) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def is_polars(value: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(value, polars.Series | polars.DataFrame)


def is_labelled(value: object) -> bool:
    return type(value) is not np.ndarray and (is_pandas(value) or is_polars(value))


def _is_missing(item: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and (item is pandas.NA or item is pandas.NaT)


def has_mask(value: Any, ndim: int) -> bool:
    """Whether a value of that many dimensions is a masked array, or lists that hold one."""
    if not isinstance(value, list | tuple):
        return hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray)
    if ndim == 2:  # one row of each type tells
        value = dict(zip(map(type, value), value, strict=True)).values()
    # NumPy itself reads a masked number in a list as NaN.
    return ndim > 1 and any(has_mask(row, ndim - 1) for row in value)


def real_array(name: str, value: Any) -> NDArray[Any]:
    """The value as an array of real numbers, without a copy where it already is one.

    Masked entries and the missing values of pandas and polars become NaN.
    """
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length; got {brief(value)}") from error
    if array.dtype == object:
        if is_pandas(value):
            array = np.where(np.asarray(value.isna()), np.nan, array)
        elif is_polars(value):
            array = np.where(array == None, np.nan, array)  # noqa: E711  (it compares each entry)
        else:
            array = np.where(
                np.reshape([*map(_is_missing, array.flat)], array.shape), np.nan, array
            )
        if all(isinstance(item, numbers.Real | Decimal | np.bool_) for item in array.flat):
            try:
                array = array.astype(np.float64)
            except OverflowError as error:
                raise ValueError(f"{name} holds a value that overflows float64") from error
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers; got {brief(value)}")
    if not has_mask(value, array.ndim):
        return array
    if isinstance(value, list | tuple):
        return np.array([real_array(name, row) for row in value])
    return np.where(np.ma.getmaskarray(value), np.nan, array)


def lengths_of_time(name: str, value: Any) -> tuple[NDArray[Any], bool]:
    """As real_array, with timedeltas in seconds. Also says whether there were any."""
    try:
        array = np.asarray(value)
    except ValueError:
        return real_array(name, value), False
    kinds = datetime.timedelta | np.timedelta64
    if array.dtype == object and any(isinstance(item, kinds) for item in array.flat):
        seconds: Any = [
            lengths_of_time(name, np.timedelta64(item))[0] if isinstance(item, kinds) else item
            for item in (getattr(item, "asm8", item) for item in array.flat)  # keeps pandas' ns
        ]
        return real_array(name, seconds).reshape(array.shape), True
    if array.dtype.kind != "m":
        return real_array(name, value), False
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        if np.isnat(array).all():
            return np.full(array.shape, np.nan), True
        raise ValueError(
            f"{name} must have a unit of fixed length, from weeks down; got {array.dtype}"
        )
    seconds = array / np.timedelta64(1, "s")
    if has_mask(value, array.ndim):
        seconds = np.where(np.ma.array(value).mask, np.nan, seconds)
    return np.asarray(seconds), True


def native(array: NDArray[Any], dtype: DTypeLike) -> Floats:
    """The array as the core reads it. A value too large becomes infinity, which it refuses."""
    if array.dtype == dtype and (flags := array.flags).c_contiguous and flags.aligned:
        return array
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        # By way of float64, so that an integer rounds as the equal Python float does.
        wide = array if array.dtype.kind == "f" else array.astype(np.float64)
        return np.array(wide, dtype=dtype, order="C")


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be an integer; got {brief(value)}")
    number: int = operator.index(value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}; got {number}")
    return number


def positive_number(name: str, value: Any) -> float:
    """A timedelta counts in seconds."""
    number, _ = lengths_of_time(name, value)
    if number.ndim or not 0 < number < np.inf:
        raise ValueError(f"{name} must be one positive, finite number; got {brief(value)}")
    return float(number)


def per_parameter(name: str, value: Any, n: int, unset: float | None = None) -> Floats:
    """One float64 for each parameter, from one number or n. None stands for `unset`, if given."""
    if unset is not None and isinstance(value, list | tuple):
        value = [unset if item is None else item for item in value]
    array = real_array(name, unset if value is None else value)
    if array.shape not in ((), (n,)):
        raise ValueError(
            f"{name} must be one number or {n}, one for each parameter; got shape {array.shape}"
        )
    return np.full(n, array, np.float64)
