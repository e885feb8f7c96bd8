"""Functions of theta, with margins from its whole covariance."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._binding import Core
from .._support.arrays import Floats, brief, real_array

Stacked = Callable[[Floats], Floats]
"""A function of many estimates at once. They, and its values, lie along the first axis."""

_SLOPE_STEP = 2.0**-10  # of a margin
# The slope alone sets a margin, until the function moves a third further than the slope says.
_BEND = 0.75
# Where two poles meet, the slope is endless, but the function moves little.
_CUSP = 2
_EVEN = 1 - 1e-5  # the rest is rounding
_NUMBERS_AT_ONCE = 1 << 18
_CHECKED_ESTIMATES = 16


class Estimates(NamedTuple):
    """Each array has a first axis for the rows."""

    theta: Floats
    margins: Floats
    covariances: Floats
    """(rows, outputs, n, n). Only their correlations count."""

    @classmethod
    def of(cls, core: Core) -> Estimates:
        theta = core.theta()[None]
        margins = np.sqrt(core.squared_margins()).reshape(theta.shape)
        return cls(theta, margins, core.margin_covariances()[None])


def values_of(function: Stacked, theta: Floats) -> Floats:
    """In float64, with NaN for whatever is not finite."""
    with np.errstate(all="ignore"):
        values = function(np.asarray(theta, float))
    return np.where(np.isfinite(values), values, np.nan)


def with_margins(function: Stacked, estimates: Estimates) -> tuple[Floats, Floats]:
    size = max(1, _NUMBERS_AT_ONCE // estimates.theta[0].size ** 2)
    values, margins = [], []
    for at in range(0, len(estimates.theta), size):
        part = Estimates._make(array[at : at + size] for array in estimates)
        values.append(values_of(function, part.theta))
        with np.errstate(all="ignore"):
            found = [_margins(function, part.theta, axes, values[-1]) for axes in _axes(part)]
        margins.append(np.fmin.reduce(found, axis=0))
    return np.concatenate(values), np.concatenate(margins)


def _margins(function: Stacked, theta: Floats, axes: Floats, values: Floats) -> Floats:
    """Moves theta along each axis of its margins' ellipsoid, and adds the changes in squares.

    Along those axes, closely correlated parameters leave no large slopes to cancel.
    """
    rows, outputs, n, _ = axes.shape
    known = np.isfinite(axes).all(axis=(1, 2, 3))
    axes[~known] = 0

    def changes(output: int, step: float) -> Floats:
        moved = np.repeat(theta.reshape(rows, 1, outputs, n), n, axis=1).astype(float)
        moved[:, :, output] += step * axes[:, output]
        found = function(moved.reshape(rows * n, *theta.shape[1:]))
        return np.abs(found.reshape(rows, n, *values.shape[1:]) - values[:, None])

    margins = np.zeros_like(values)
    # How the outputs' noises go together is not known, so their shares add as in the worst case.
    for output in range(outputs):
        up, down = (changes(output, step) for step in (_SLOPE_STEP, -_SLOPE_STEP))
        slopes = np.where(np.isnan(up + down), np.fmax(up, down), (up + down) / 2) / _SLOPE_STEP
        furthest = np.fmax(changes(output, 1), changes(output, -1))
        slopes = np.fmin(slopes, _CUSP * furthest)
        furthest = np.fmax(furthest, slopes)
        margins += np.maximum(np.hypot.reduce(slopes, 1), _BEND * np.hypot.reduce(furthest, 1))
    margins[~known] = np.nan
    return margins


def _axes(estimates: Estimates) -> list[Floats]:
    """Of ellipsoids that hold theta, as (rows, outputs, axis, parameter).

    The first reaches each parameter's margin. Where that stretches the covariance unevenly, it
    fattens the ellipsoid's thin directions, so a second is stretched evenly by the most.
    """
    covariances = estimates.covariances
    deviations = np.sqrt(np.diagonal(covariances, axis1=2, axis2=3))
    correlations = covariances / deviations[..., None] / deviations[..., None, :]
    correlations = np.where(np.isfinite(correlations), correlations, np.eye(deviations.shape[-1]))
    squares, directions = np.linalg.eigh(correlations)
    # Rounding can leave a square below zero, and then it is uncertain by that much.
    axes = np.sqrt(np.abs(squares))[..., None] * directions.swapaxes(2, 3)
    margins = estimates.margins.reshape(deviations.shape)
    stretches = margins / deviations
    most = stretches.max(axis=2, keepdims=True)
    lengths = [margins, most * deviations] if (stretches < _EVEN * most).any() else [margins]
    return [axes * (each / np.hypot.reduce(axes, axis=2))[:, :, None] for each in lengths]


def present_value(function: Stacked, core: Core, name: str) -> tuple[Any, Any]:
    """With its margin. Refuses a value that is not finite."""
    estimates = Estimates.of(core)
    (value,), (margin,) = with_margins(function, estimates)
    if np.isnan(value).any():
        raise ValueError(not_finite(name, estimates.theta[0]))
    return (value, margin) if value.ndim else (float(value), float(margin))


def not_finite(name: str, theta: Floats) -> str:
    hint = "" if theta.any() else "; the estimator has learned nothing yet"
    return f"{name} is not finite at theta={brief(theta)}{hint}"


class UserFunction:
    """A function of one theta, as a Stacked one.

    Most are plain arithmetic on theta[k], which works on many estimates at once if those lie along
    the last axis. That is used where it agrees with a sample of single calls.
    """

    def __init__(self, function: Any) -> None:
        if not callable(function):
            raise TypeError(
                "derive() takes a function of theta, or for a model with lags 'gain' or "
                f"'time_constants'; got {brief(function)}"
            )
        self._function = function
        self._shape: tuple[int, ...] | None = None
        self._takes_many = True

    def __call__(self, thetas: Floats) -> Floats:
        if self._takes_many and len(thetas) > 4 * _CHECKED_ESTIMATES:
            checked = np.linspace(0, len(thetas) - 1, _CHECKED_ESTIMATES).astype(int)
            expected = self._in_turn(thetas[checked])
            with suppress(Exception):
                found = self._function(np.moveaxis(thetas, 0, -1).copy())
                values = np.moveaxis(real_array("", found).astype(float), -1, 0)
                if values.shape == (len(thetas), *expected.shape[1:]) and np.allclose(
                    values[checked], expected, rtol=1e-12, atol=0, equal_nan=True
                ):
                    return values
            self._takes_many = False
        return self._in_turn(thetas)

    def _in_turn(self, thetas: Floats) -> Floats:
        values = [self._value(theta.copy()) for theta in thetas]
        missing = np.full(self._shape or (), np.nan)
        return np.array([missing if value is None else value for value in values], float)

    def _value(self, theta: Floats) -> Floats | None:
        """None outside the function's domain."""
        try:
            found = self._function(theta)
        except (ArithmeticError, np.linalg.LinAlgError):
            return None
        except ValueError as error:
            # Until the function has given a value, the fault may be in its code.
            if self._shape is None and not _is_domain_error(error):
                raise
            return None
        value = real_array("the function's value", found)
        if self._shape not in (None, value.shape):
            raise ValueError(
                f"the function's value must keep one shape; got {self._shape} and {value.shape}"
            )
        self._shape = value.shape
        return value


def _is_domain_error(error: ValueError) -> bool:
    """As the math module words it, before Python 3.14 and since."""
    return str(error).startswith(("math domain error", "expected a "))
