"""Simulated data, and one set of options for each scheme and feature."""

import numpy as np

from pyrls_c import RLS


def single(values):
    """Rounded to float32, so that both precisions and the reference get the very same problem."""
    return np.asarray(values, np.float32).astype(np.float64)


def regression(n, rows=60, seed=0, shape=(), outputs=1):
    """Correlated regressors, and targets from a wandering theta. `shape` adds an equations axis."""
    rng = np.random.default_rng([seed, n])
    X = rng.normal(size=(rows, *shape, n)) + 0.5 * rng.normal(size=(rows, *shape, 1))
    walk = 0.02 * rng.normal(size=(rows, outputs, n)).cumsum(axis=0)
    theta = rng.normal(size=(outputs, n)) + walk
    y = np.einsum("t...p,top->t...o", X, theta) + 0.1 * rng.normal(size=(rows, *shape, outputs))
    return single(X), single(y[..., 0] if outputs == 1 else y)


def steady_discharge(rows=20_000, seed=0):
    """A battery of 0.07 ohm and 3.7 V, whose current is -10 give or take 1."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(-10, 1, rows), np.ones(rows)])
    return X, X @ [0.07, 3.7] + rng.normal(0, 0.001, rows)


def line(rows=1000, seed=0, noise=0.1):
    """y = 2 x + 3."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=rows), np.ones(rows)])
    return X, X @ [2, 3] + rng.normal(0, noise, rows)


def factors(n, groups):
    """Unsorted on purpose. The memory grows with n, so that R stays well conditioned."""
    levels = 1 - np.linspace(1.0, 0.1, groups) / (n + 8)
    return single(levels[(np.arange(n) * 67 + 2) % groups])


def kernel(n):
    """Positive definite, of none of the named forms, and with negative entries."""
    place = np.arange(n)
    root = np.sqrt(factors(n, 3))
    return single(np.outer(root, root) * (-0.9) ** np.abs(place - place[:, None]))


def prior_matrix(n):
    place = np.arange(n)
    return single(2 * 0.5 ** np.abs(place - place[:, None]))


def _bounds(n, lower, upper):
    """On the first ten parameters, since the reference's search is slow for many more."""
    bounded = np.arange(n) < 10
    return np.where(bounded, lower, -np.inf), np.where(bounded, upper, np.inf)


def _grouped(scheme, groups, **more):
    return lambda n: {"forgetting": factors(n, groups or n), "scheme": scheme, **more}


def _all_features(n):
    bounds = _bounds(n, -1, 0.75)
    return _grouped("tc", 3, drift=2**-10, max_covariance=0.25, bounds=bounds, robust=2.5)(n)


_OPTIONS = {
    "no forgetting": lambda n: {},
    "one factor": _grouped("tc", 1),
    **{
        f"{scheme}, two groups": _grouped(scheme, 2)
        for scheme in ("vf", "di", "tc", "cs", "spline")
    },
    **{f"{scheme}, three groups": _grouped(scheme, 3) for scheme in ("di", "tc")},
    **{
        f"{scheme}, all distinct": _grouped(scheme, None) for scheme in ("vf", "di", "tc", "spline")
    },
    "nested, two groups": _grouped("nested", 2),
    "nested, all distinct": _grouped("nested", None),
    "nested, all features": lambda n: _all_features(n) | {"scheme": "nested"},
    "nested, prior matrix": lambda n: _grouped("nested", 3, initial_covariance=prior_matrix(n))(n),
    "kernel": lambda n: {"scheme": kernel(n)},
    "directional": _grouped("directional", 1),
    "drift": lambda n: {"drift": (np.arange(n) + 1) % 3 / 256},
    "drift after tc": _grouped("tc", 2, drift=2**-10),
    "cap": _grouped("tc", 2, max_covariance=0.0625),
    "bounds": lambda n: _grouped("tc", 2, bounds=_bounds(n, -0.25, 0.125))(n),
    "robust": _grouped("tc", 2, robust=1.5),
    "prior matrix": lambda n: _grouped("tc", 2, initial_covariance=prior_matrix(n), theta=0.5)(n),
    "all features": _all_features,
    "prefilter": _grouped("nested", 2, prefilter=1.5, drift=2**-10, robust=2.5),
    "jumps": _grouped("nested", 2, jumps=True),
    "drift sweeps": _grouped(
        "nested", 3, drift=2**-10, drift_sweeps=2, max_covariance=0.25, robust=2.5
    ),
}
CONFIGURATIONS = tuple(_OPTIONS)
FORGETFUL = tuple(name for name in _OPTIONS if name not in ("no forgetting", "drift"))
# The reference's diffuse prior is not quite the core's, so these are compared in their own way.
_DIFFUSE_OPTIONS = {
    "memory": lambda n: {"memory": 1 / (1 - factors(n, n))},
    "memory, all features": lambda n: _all_features(n) | {"scheme": "nested", "compensated": True},
    "diffuse vf": _grouped("vf", 2),
}
DIFFUSE = tuple(_DIFFUSE_OPTIONS)


def options(name, n):
    """Keyword arguments that RLS and reference.RLS both take."""
    if name == "window":  # it takes few of the calls that the others are run through
        return {"window": 3 * n + 20}
    if name in DIFFUSE:
        return {"initial_covariance": "diffuse"} | _DIFFUSE_OPTIONS[name](n)
    return {"initial_covariance": 1.0} | _OPTIONS[name](n)


def rates(given, factors):
    """The factors as the keyword `given`, which is "forgetting" or "memory"."""
    with np.errstate(divide="ignore"):
        return {given: factors if given == "forgetting" else 1 / (1 - np.asarray(factors, float))}


def trained(name="all features", n=4, dtype="float64"):
    estimator = RLS(n, dtype=dtype, **options(name, n))
    estimator.run(*regression(n, seed=99))
    return estimator
