"""Fitting a model whose prediction is linear in theta."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr
from scipy.optimize import lsq_linear

from ..._support.arrays import Floats
from ..orders import Orders
from .problem import Fit, Limits, Signals, input_lags, lags, require_rows


def linear_fit(orders: Orders, signals: Signals, limits: Limits) -> Fit:
    """It takes the rows that run() does: those whose lags are all known."""
    x, y = regressors(orders, signals), signals.y
    whole = ~np.isnan(x).any(axis=0) & ~np.isnan(y).any(axis=0)
    x[:, ~whole], weight, n = 0, signals.weight * whole, len(x)
    require_rows(int(np.count_nonzero(weight)), n, signals)
    table = np.concatenate([x, np.where(whole, y, 0)]) * np.sqrt(weight)
    prior = np.concatenate([limits.root.T, limits.first @ limits.root.T])
    factor = triangle(np.concatenate([table, prior], axis=1))
    theta = np.array([_bounded(factor[:n, :n], target, limits) for target in factor[:n, n:].T])
    return Fit(theta, np.where(whole, y - theta @ x, np.nan), weight, x)


def regressors(orders: Orders, signals: Signals) -> Floats:
    past = [lags(y, 1, orders.na, np.nan) for y in signals.y]
    return np.concatenate([*past, input_lags(orders, signals.u, np.nan)])


def triangle(table: Floats) -> Floats:
    """The upper triangle R for which R' R = table table'. It uses up the table."""
    factor: Floats = qr(table.T, overwrite_a=True, mode="raw", check_finite=False)[1]
    return factor


def column_sizes(matrix: Floats) -> Floats:
    """To divide by, so that units do not matter."""
    sizes = np.hypot.reduce(matrix, axis=0)
    return np.where(sizes > 0, sizes, 1)


def _bounded(matrix: Floats, target: Floats, limits: Limits) -> Floats:
    """Where several thetas fit equally well, it takes the smallest."""
    free = limits.lower < limits.upper
    theta = np.where(free, 0, limits.lower)
    target, matrix = target - matrix @ theta, matrix[:, free]
    if free.any():
        sizes, unit = column_sizes(matrix), float(np.hypot.reduce(target)) or 1.0
        lower, upper = (bound[free] * sizes / unit for bound in (limits.lower, limits.upper))
        scaled = np.linalg.lstsq(matrix / sizes, target / unit, rcond=1e-13)[0]
        if ((scaled < lower) | (scaled > upper)).any():
            scaled = lsq_linear(matrix / sizes, target / unit, (lower, upper), "bvls", 1e-14).x
        theta[free] = scaled * unit / sizes
    return np.clip(theta, limits.lower, limits.upper)
