"""The other libraries' versions of the benchmarks' jobs, each on one thread.

Each is checked against pyrls_c before it is timed, so that both do the same job.
"""

import os

os.environ["POLARS_MAX_THREADS"] = os.environ["POLARS_ONLINE_MAX_THREADS"] = "1"

import math
from typing import Any

import numpy as np
import padasip
import polars as pl
import polars_ols  # noqa: F401  (registers the least_squares namespace)
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, KalmanSmoother
from timing import DRIFT, FACTOR, Job, loop

from pyrls_c import RLS

try:
    import polars_online
except ImportError:
    polars_online = None

ABSENT = "polars-online is not installed (it needs Python 3.12 or later), so its figures are blank."
HALF_LIFE = math.log(0.5) / math.log(FACTOR)
PRIOR = 1e4


def padasip_update(rows: list[np.ndarray], targets: list[float]) -> Job:
    return loop(padasip.filters.FilterRLS(len(rows[0]), mu=FACTOR).adapt, targets, rows)


def padasip_loop(rows: list[np.ndarray], targets: list[float]) -> Job:
    peer = padasip.filters.FilterRLS(len(rows[0]), mu=FACTOR)

    def work() -> None:
        for x, y in zip(rows, targets, strict=True):
            peer.predict(x)
            peer.adapt(y, x)
            peer.w  # noqa: B018

    return work, len(rows)


def polars_ols_run(X: np.ndarray, y: np.ndarray) -> Job:
    frame = _frame(X, y)
    query = pl.col("y").least_squares.rls(
        *frame.columns[1:], half_life=HALF_LIFE, initial_state_covariance=PRIOR, mode="coefficients"
    )
    theirs = list(frame.select(query).to_series()[-1].values())
    _check(theirs, RLS(X.shape[1], FACTOR), X, y)
    return lambda: frame.select(query), len(y)


def online_run(
    X: np.ndarray, y: np.ndarray, *, drift: bool = False, history: bool = True, series: int = 1
) -> Job | None:
    """polars-online's `rls` or `kalman`. Without history it keeps only predictions and errors."""
    if polars_online is None:
        return None
    frame, p = _frame(X, y), X.shape[1]
    options: dict[str, Any] = {
        "targets": ["y"],
        "features": frame.columns[1:],
        "fit_intercept": False,
        "half_life": HALF_LIFE,
        "min_weight": 1.0,  # or it withholds the predictions of large models
    }
    length = len(y) // series
    if series > 1:
        frame, options["group"] = frame.with_columns(series=np.arange(len(y)) // length), "series"
    if drift:
        options |= {"q": [DRIFT] * p, "obs_var": 1.0, "p0": PRIOR, "standardize": False}
        options["half_life"] = math.inf  # of moments that this filter does not use; it is quicker
        model, ours = polars_online.spec.kalman, RLS(p, drift=DRIFT)
    else:
        options["delta"] = 1 / PRIOR
        model, ours = polars_online.spec.rls, RLS(p, FACTOR)
    every_row = model("fit", coef_every=0, **options)
    theirs = frame.online.fit_predict([every_row])["fit"][-1]["coef"]
    _check(theirs, ours, X[-length:], y[-length:])
    spec = every_row if history else model("fit", **options)
    return lambda: frame.online.fit_predict([spec]), len(y)


def rolling_runs(X: np.ndarray, y: np.ndarray, window: int) -> dict[str, Job | None]:
    """Least squares on the last rows, with the coefficients of every row."""
    frame, ours = _frame(X, y), RLS(X.shape[1], window=window)
    # Its other method, with Woodbury's identity, is many times slower.
    query = pl.col("y").least_squares.rolling_ols(
        *frame.columns[1:], window_size=window, use_woodbury=False, mode="coefficients"
    )
    _check(list(frame.select(query).to_series()[-1].values()), ours, X, y)
    jobs: dict[str, Job | None] = {"polars-ols": (lambda: frame.select(query), len(y))}
    if polars_online is None:
        return jobs | {"polars-online": None}
    spec = polars_online.spec.ewridge(
        "fit",
        targets=["y"],
        features=frame.columns[1:],
        fit_intercept=False,
        half_life=math.inf,
        ridge=0.0,
        window_size=window,
        solve_every=0,
        coef_every=0,
        min_weight=1.0,
    )
    _check(frame.online.fit_predict([spec])["fit"][-1]["coef"], ours, X, y)
    return jobs | {"polars-online": (lambda: frame.online.fit_predict([spec]), len(y))}


def statsmodels_smooth(X: np.ndarray, y: np.ndarray) -> Job:
    p = X.shape[1]
    smoother = KalmanSmoother(k_endog=1, k_states=p, smoother_output=SMOOTHER_STATE)
    smoother.bind(y[:, None].copy())
    smoother["design"], smoother["obs_cov"] = np.asfortranarray(X.T[None]), [[1.0]]
    smoother["transition"] = smoother["selection"] = np.eye(p)
    smoother["state_cov"] = DRIFT * np.eye(p)
    smoother.initialize_known(np.zeros(p), (PRIOR + DRIFT) * np.eye(p))
    ours = RLS(p, drift=DRIFT).smooth(X, y).theta
    np.testing.assert_allclose(smoother.smooth().smoothed_state.T, ours, atol=1e-6)
    return smoother.smooth, len(y)


def _frame(X: np.ndarray, y: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame({"y": y} | {f"x{k}": X[:, k] for k in range(X.shape[1])})


def _check(theirs: Any, ours: RLS, X: np.ndarray, y: np.ndarray) -> None:
    ours.run(X, y, history=False)
    np.testing.assert_allclose(theirs, ours.theta, atol=1e-4)
