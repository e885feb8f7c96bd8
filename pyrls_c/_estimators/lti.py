"""An estimate as a linear system."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats, positive_number
from .._support.optional import require
from .orders import Orders

# SciPy drops the leading terms of a numerator up to this size.
_SCIPY_ZERO = 1e-14


def polynomials(orders: Orders, theta: Floats) -> tuple[Floats, Floats]:
    """A as (output, lagged output, lag) and B as (output, input, lag), from theta's rows.

    Any axes in front of theta's two stay in front.
    """
    *lead, outputs, _ = theta.shape
    at = outputs * orders.na
    a = np.zeros((*lead, outputs, outputs, orders.na + 1), theta.dtype)
    a[..., 0] = np.eye(outputs)
    a[..., 1:] -= theta[..., :at].reshape(*lead, outputs, outputs, orders.na)
    inputs = list(zip(orders.delay, orders.nb, strict=True))
    b = np.zeros((*lead, outputs, len(inputs), max(map(sum, inputs), default=0)), theta.dtype)
    for k, (delay, nb) in enumerate(inputs):
        b[..., k, delay : delay + nb] = theta[..., at : at + nb]
        at += nb
    return a, b


def transfer(orders: Orders, theta: Floats) -> tuple[Floats, Floats]:
    """The denominator and the numerator, in the shapes of A and B.

    They lead from the inputs to the outputs, or for a noise model without input, from its noise.
    """
    a, b = polynomials(orders, theta)
    if not orders.filtered:
        return a, b
    c, d, f = (each[..., None, :] for each in filters(orders, theta))
    # No model has both A and one of D and F.
    return (a if orders.na else f, b) if any(orders.nb) else (a if orders.na else d, c)


def filters(orders: Orders, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """C, D and F, along theta's last axis."""
    ends = np.cumsum([orders.na + sum(orders.nb), orders.nc, orders.nd, orders.nf])
    _, c, d, f, _ = np.split(theta, ends, axis=-1)
    c, d, f = (np.insert(each, 0, 1, axis=-1) for each in (c, -d, -f))
    return c, d, f


def poles(a: Floats) -> NDArray[Any]:
    """Real if all are. From NumPy 2.5 on, eigvals() is always complex."""
    roots = np.linalg.eigvals(_companion(a))
    return roots if roots.imag.any() else roots.real


def to_dlti(a: Floats, b: Floats, dt: float) -> Any:
    signal = require("scipy.signal", "to_dlti()")
    dt = positive_number("dt", dt)
    if b.size == 0:
        b = np.eye(len(a))[:, :, None]
    # scipy counts powers of z, not of its inverse, so both sides need the same length.
    length = max(a.shape[2], b.shape[2])
    a, b = (np.pad(p.astype(float), ((0, 0), (0, 0), (0, length - p.shape[2]))) for p in (a, b))
    if b.shape[:2] == (1, 1):
        numerator = np.trim_zeros(b[0, 0], "f")
        if not len(numerator) or abs(numerator[0]) > _SCIPY_ZERO:
            return signal.dlti(numerator if len(numerator) else [0.0], a[0, 0], dt=dt)
        from .small_gain import SmallGain

        return SmallGain(numerator, a[0, 0], dt=dt)
    # The observer canonical form, whose first states are the outputs less their direct part.
    direct = b[:, :, 0]
    drive = _stack(b) - _stack(a) @ direct
    return signal.dlti(_companion(a), drive, np.eye(len(a), len(drive)), direct, dt=dt)


def _stack(polynomial: Floats) -> Floats:
    """The matrices of lags 1 and up, one below the other."""
    *lead, rows, columns, lags = polynomial.shape
    return np.moveaxis(polynomial[..., 1:], -1, -3).reshape(*lead, (lags - 1) * rows, columns)


def _companion(a: Floats) -> Floats:
    feedback = _stack(a)
    *lead, size, outputs = feedback.shape
    matrix = np.tile(np.eye(size, k=outputs), (*lead, 1, 1))
    if size:
        matrix[..., :outputs] = -feedback
    return matrix
