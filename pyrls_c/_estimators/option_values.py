"""The values of options: from what users write to arrays in full, and back to JSON."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._binding import KERNEL, SCHEMES
from .._support.arrays import (
    Floats,
    brief,
    lengths_of_time,
    per_parameter,
    positive_number,
    real_array,
    whole_number,
)

DIFFUSE = "diffuse"
_DEFAULT_ROBUST = 3.0


def as_given(_name: str, value: Any, _n: int) -> Any:
    """For the options that Settings.parse settles itself, since they depend on others."""
    return value


def each_or(unset: float) -> Callable[[str, Any, int], Floats | None]:
    """One number for each parameter, or None if all are `unset`."""

    def parse(name: str, value: Any, n: int) -> Floats | None:
        numbers = per_parameter(name, value, n, unset=unset)
        return None if (numbers == unset).all() else numbers

    return parse


def switch(name: str, value: Any, _n: int) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {brief(value)}")
    return bool(value)


def flags(name: str, value: Any, n: int) -> bool | tuple[bool, ...]:
    """One for each parameter, or one for all if they agree. 0 and 1 count, and None is False."""
    try:
        given = np.asarray(False if value is None else value)
    except ValueError:  # ragged
        given = np.empty(0)
    if given.dtype.kind not in "biuf" or given.shape not in ((), (n,)) or {*given.flat} - {0, 1}:
        raise ValueError(
            f"{name} must be True, False or {n} of those, one for each parameter; "
            f"got {brief(value)}"
        )
    return tuple(map(bool, given)) if given.any() != given.all() else bool(given.all())


def count(name: str, value: Any, _n: int) -> int | None:
    return None if value is None else whole_number(name, value, 1)


def period(name: str, value: Any, _n: int) -> float:
    return positive_number(name, value)


def length(name: str, value: Any, _n: int) -> float | None:
    """One length of time, which may be infinite, or None."""
    if value is None:
        return None
    lengths, _ = lengths_of_time(name, value)
    if lengths.ndim or isinstance(value, bool):
        raise ValueError(f"{name} must be one number; got {brief(value)}")
    return np.inf if lengths >= sys.float_info.max else float(lengths)


def time_constant(name: str, value: Any, n: int) -> float | None:
    """0 is none."""
    time = length(name, value, n)
    if time is not None and not 0 <= time < np.inf:
        raise ValueError(
            f"{name} must be a finite time constant, or 0 for none; got {brief(value)}"
        )
    return time or None


def plain_length(length: float | None) -> float | None:
    """JSON has no infinity, so the largest number stands for it."""
    return length and min(length, sys.float_info.max)


def precision(_name: str, dtype: Any, _n: int) -> np.dtype[Any]:
    for allowed in (np.dtype(np.float64), np.dtype(np.float32)):
        try:
            if np.dtype(dtype) == allowed:
                return allowed
        except TypeError:
            break
    raise ValueError(f"dtype must be 'float64' or 'float32'; got {brief(dtype)}")


def forgetting_map(forgetting: Any, scheme: Any, n: int) -> tuple[Floats, str | Floats]:
    factors = real_array("forgetting", forgetting)
    if factors.ndim == 2:
        raise ValueError(
            f"forgetting must be one number or {n}, one for each parameter; got shape "
            f"{factors.shape}. Pass a kernel matrix as scheme"
        )
    factors = per_parameter("forgetting", factors, n)
    if isinstance(scheme, str) and scheme in SCHEMES:
        return factors, scheme
    kernel = (
        np.empty(0) if scheme is None or isinstance(scheme, str) else real_array("scheme", scheme)
    )
    if kernel.shape != (n, n):
        names = ", ".join(map(repr, SCHEMES))
        raise ValueError(
            f"scheme must be one of {names}, or a {n} by {n} kernel matrix; got {brief(scheme)}"
        )
    kernel = kernel.astype(np.float64)
    if (factors != 1).any() and not np.allclose(factors, kernel.diagonal(), rtol=1e-12, atol=0):
        raise ValueError(
            "a kernel's diagonal holds the factors, so leave forgetting out or make it equal; "
            f"got forgetting={brief(forgetting)} and diagonal {brief(kernel.diagonal())}"
        )
    return kernel.diagonal().copy(), kernel


def first_theta(theta: Any, outputs: int, n: int) -> Floats | None:
    if theta is None:
        return None
    array = real_array("theta", theta)
    shape = (n,) if outputs == 1 else (outputs, n)
    if array.shape not in (shape, (n,), ()):
        raise ValueError(f"theta must have shape {shape}; got shape {array.shape}")
    return np.full(shape, array, np.float64)


def prior(name: str, covariance: Any, n: int) -> str | Floats:
    if isinstance(covariance, str):
        if covariance != DIFFUSE:
            raise ValueError(
                f"{name} must be {DIFFUSE!r} or hold real numbers; got {brief(covariance)}"
            )
        return DIFFUSE
    array = real_array("initial_covariance", covariance).astype(np.float64)
    if array.shape in ((), (n,)):
        return np.full(n, array)
    if array.shape != (n, n):
        raise ValueError(
            f"initial_covariance must be one number, {n} numbers or a {n} by {n} matrix; "
            f"got shape {array.shape}"
        )
    if np.isfinite(array).all() and (array.diagonal() > 0).all():
        deviation = np.sqrt(array.diagonal())
        correlation = array / deviation / deviation[:, None]
        if np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
            if np.count_nonzero(array) == n:
                return array.diagonal().copy()
            return (array + array.T) / 2
    raise bad_matrix(array)


def bad_matrix(covariance: Floats) -> ValueError:
    return ValueError(
        f"initial_covariance must be symmetric and positive definite; got {brief(covariance)}"
    )


def bounds(_name: str, bounds: Any, n: int) -> tuple[Floats, Floats] | None:
    if bounds is None:
        return None
    is_list = isinstance(bounds, list | tuple) or (isinstance(bounds, np.ndarray) and bounds.ndim)
    if not is_list or len(bounds) != 2:
        raise ValueError(f"bounds must be a pair (lower, upper); got {brief(bounds)}")
    lower = per_parameter("bounds[0]", bounds[0], n, unset=-np.inf)
    upper = per_parameter("bounds[1]", bounds[1], n, unset=np.inf)
    return None if ((lower == -np.inf) & (upper == np.inf)).all() else (lower, upper)


def threshold(_name: str, robust: Any, _n: int) -> float | None:
    if robust is None or isinstance(robust, bool | np.bool_):
        return _DEFAULT_ROBUST if robust else None
    number = real_array("robust", robust)
    if number.ndim:
        raise ValueError(f"robust must be True or one threshold; got {brief(robust)}")
    return float(number) or None


def scheme_for_core(scheme: str | Floats) -> dict[str, Any]:
    return (
        {"scheme": SCHEMES[scheme]}
        if isinstance(scheme, str)
        else {"scheme": KERNEL, "kernel": scheme}
    )


def prior_for_core(covariance: str | Floats) -> dict[str, Any]:
    if isinstance(covariance, str):
        return {"diffuse": True}
    return {"initial_covariances": covariance if covariance.ndim == 1 else covariance.diagonal()}


def listed(array: Floats | None) -> Any:
    return None if array is None else array.tolist()


def compact(value: Any, unset: float | None = None) -> Any:
    """A vector becomes one number where all are equal. JSON has no infinity, so `unset` is None."""
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 2:
        return value.tolist()
    items = [None if item == unset else item for item in value.tolist()]
    return items[0] if len(set(items)) == 1 else items


def plain_bounds(pair: tuple[Floats, Floats] | None) -> Any:
    return pair and [compact(pair[0], unset=-np.inf), compact(pair[1], unset=np.inf)]
