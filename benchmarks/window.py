"""Sliding windows on simulated rows: speed beside the rolling peers, accuracy, and margins.

Needs the bench extra. Exits with 1 if a target is missed.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import peers
from scipy.signal import lfilter
from timing import best_nanoseconds, loop, print_table, simulate

from pyrls_c import RLS, EstimateWarning

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from windows import hard_logs, worst_loss

ROWS, LEAST_RATIO = 200_000, 5
MOST_LOSS = 100
SEEDS = range(100, 120)


def speed(p: int, window: int) -> list[float]:
    X, y = simulate(ROWS, p)
    running = RLS(p, window=window)
    running.run(X, y)
    jobs = peers.rolling_runs(X, y, window) | {
        "run": (lambda: RLS(p, window=window).run(X, y), ROWS),
        "update": loop(running.update, list(X[:20_000]), y[:20_000].tolist()),
    }
    taken = best_nanoseconds(jobs, rounds=7)
    theirs = [taken["polars-ols"], taken["polars-online"]]
    return [p, window, taken["update"], taken["run"], *theirs, np.nanmin(theirs) / taken["run"]]


def hard_losses() -> list[list[object]]:
    table: list[list[object]] = []
    for name, (X, y, weight, window) in hard_logs(2000, SEEDS[0]):
        tracks = (RLS(X.shape[1], window=window, dtype=dtype).run(X, y, weight) for dtype in "df")
        rows = range(window, len(y))
        table.append([name, *(worst_loss(t.theta, X, y, weight, window, rows) for t in tracks)])
    return table


def late_loss(window: int, dtype: str) -> float:
    """In the last 100,000 of ten million rows, with x = 50 +- 1 beside a constant."""
    rng, est = np.random.default_rng(SEEDS[0]), RLS(2, window=window, dtype=dtype)
    for _ in range(10):
        X = np.column_stack([rng.normal(50, 1, 10**6), np.ones(10**6)])
        y = X @ [2, 3] + rng.normal(0, 0.1, len(X))
        theta = est.run(X, y).theta
    return worst_loss(theta, X, y, np.ones(len(y)), window, range(900_000, 10**6, 997))


def coverage(window: int, pole: float = 0, ramp: float = 0) -> tuple[float, float]:
    """Of the worse of a slope and a constant, after three windows; and margins over 1.96 errors."""
    rows, covered, widths = max(3000, 12 * window), [], []
    for seed in SEEDS:
        white = np.random.default_rng(seed).normal(size=(2, rows))
        x, noise = lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)
        X = np.column_stack([x + 1, np.ones(rows)])
        theta = np.column_stack([ramp * np.arange(rows) / window**1.5, np.ones(rows)])
        track = RLS(2, window=window).run(X, (X * theta).sum(axis=1) + noise, uncertainty=True)
        covered.append((np.abs(track.theta - theta) < track.margins)[3 * window :])
        widths.append((track.margins / track.standard_errors / 1.96)[3 * window :])
    return 100 * float(np.mean(covered, axis=(0, 1)).min()), float(np.median(widths))


if __name__ == "__main__":
    warnings.simplefilter("ignore", EstimateWarning)
    speeds = [speed(p, window) for p in (4, 16) for window in (20, 60, 1000, 50_000)]
    header = ["p", "Window", "`update`", "`run`", "polars-ols", "polars-online", "Ratio"]
    print_table("Nanoseconds for a row", header, speeds)
    losses = hard_losses() + [
        [f"after 1e7 rows, window {window:,}", *(late_loss(window, dtype) for dtype in "df")]
        for window in (60, 100_000)
    ]
    print_table("The worst error, in units of rounding", ["Log", "float64", "float32"], losses)
    margins = [
        [n, *coverage(n), coverage(n, 0.9)[0], coverage(n, 0.95)[0], coverage(n, ramp=20)[0]]
        for n in (20, 60, 500, 3000)
    ]
    header = ["Window", "White", "Its width", "AR(0.9)", "AR(0.95)", "Ramp"]
    print_table("Coverage of the margins, in percent", header, margins)
    is_fast = all(row[-1] >= LEAST_RATIO for row in speeds)
    is_accurate = bool(np.max([row[1:] for row in losses]) <= MOST_LOSS)
    sys.exit(not (is_fast and is_accurate))
