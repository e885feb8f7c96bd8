"""Simulated logs that are hard on a sliding window, and batch least squares to judge it by."""

import numpy as np


def hard_logs(rows, seed=0):
    """By name: X, y, the weights and the window. Each y has a huge sample, too."""
    rng = np.random.default_rng(seed)
    (x, z, noise), one, t = rng.normal(size=(3, rows)), np.ones(rows), np.arange(rows)
    spiked = np.where(t == rows // 4, 1e9, x)
    weights = np.select([t == rows // 5, t == rows // 2, t % 97 < 9], [1e14, 1e8, 0], 1)
    regressors = {
        "plain": ([x, z, one], None, 60),
        "one row to spare": (rng.normal(size=(4, rows)), None, 5),
        "many, correlated": (rng.normal(size=(17, rows)).cumsum(axis=0), None, 150),
        "a large mean": ([50 + 0.02 * x, one], None, 60),
        "a time stamp": ([1e5 + t, one], None, 100),
        "a huge x": ([one, spiked, z], None, 60),
        "decaying": ([x * 0.97 ** (t % 500), z * 0.99 ** (t % 500)], None, 100),
        "odd units": ([1e-9 * x, 1e9 * z, one], None, 60),
        "huge weights": ([x, z, one], weights, 60),
    }
    for name, (columns, weight, window) in regressors.items():
        X = np.column_stack(columns)
        y = (X / np.median(np.abs(X), axis=0)).sum(axis=1) + 0.1 * noise
        y[2 * rows // 3] = 1e9
        yield name, (X, y, one if weight is None else weight, window)


def lost_digits(theta, X, y, weight):
    """The error of theta over what rounding in its precision allows: eps (k |theta| + k^2 |r|).

    k is the condition number of X with unit columns, and r the residuals.
    """
    X, y = X * np.sqrt(weight, dtype=float)[:, None], y * np.sqrt(weight, dtype=float)
    scale = np.linalg.norm(X, axis=0)
    exact, _, _, values = np.linalg.lstsq(X / scale, y, rcond=0)
    # One step of refinement in extended precision, so that float64 can be judged too.
    residuals = (y - (X.astype(np.longdouble) / scale) @ exact).astype(float)
    exact += np.linalg.lstsq(X / scale, residuals, rcond=0)[0]
    condition = values[0] / values[-1]
    allowed = condition * np.linalg.norm(exact) + condition**2 * np.linalg.norm(residuals)
    return np.linalg.norm(theta * scale - exact) / (np.finfo(theta.dtype).eps * allowed)


def worst_loss(thetas, X, y, weight, window, rows):
    """lost_digits() of the worst of these rows, for data as the estimator's precision has them."""
    X, y, weight = (np.asarray(part, thetas.dtype) for part in (X, y, weight))
    parts = [slice(max(0, row + 1 - window), row + 1) for row in rows]
    return max(lost_digits(thetas[at.stop - 1], X[at], y[at], weight[at]) for at in parts)
