"""drift_sweeps=2: its speed beside polars-online's Kalman filter, and its errors and coverage
beside the exact filter's. The data are simulated.

Name `speed`, `errors` or `coverage` for one table.
Exits with 1 if it is not 1.2 times as fast as the peer.
"""

import sys
from pathlib import Path

import numpy as np
import peers
from timing import DRIFT, best_nanoseconds, print_table, simulate

from pyrls_c import RLS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from walks import KINDS, excess, walk

SIZES = (16, 32, 64, 128, 256)
LEAST_GAIN = 1.2
SEEDS = range(200, 204)


def measure_speed(p: int) -> list[float]:
    """Each run is a fresh estimator's first, with the frequent reviews of a start."""
    X, y = simulate(320_000 // p, p)
    few = len(y) * 8 // p

    def ours(rows: int, **options: int) -> tuple:
        return lambda: RLS(p, drift=DRIFT, **options).run(X[:rows], y[:rows]), rows

    ns = best_nanoseconds(
        {
            "exact": ours(few),
            "two": ours(len(y), drift_sweeps=2),
            "peer": peers.online_run(X, y, drift=True),
            "peer, errors": peers.online_run(X, y, drift=True, history=False),
        }
    )
    fastest = min(ns["peer"], ns["peer, errors"])
    return [ns["exact"], ns["two"], ns["peer"], ns["peer"] / ns["two"], fastest / ns["two"]]


def speed() -> None:
    rows = [[p, *measure_speed(p)] for p in SIZES]
    head = [
        "p",
        "Exact",
        "Two sweeps",
        "polars-online",
        "Times as fast",
        "As fast as its errors only",
    ]
    print_table("`run` with drift and its whole history, in ns a row.", head, rows)
    if peers.polars_online is None:
        print(peers.ABSENT)
    elif min(row[-1] for row in rows) < LEAST_GAIN:
        sys.exit(f"MISSED: {LEAST_GAIN} times as fast")


def errors() -> None:
    columns = [(p, int(p * share)) for p in (16, 64) for share in (0.25, 1, 4, 20)]

    def cell(kind: str, p: int, memory: int) -> str:
        logs = [walk(kind, p, memory, max(8000, 12 * memory), seed) for seed in SEEDS]
        return " / ".join(f"{round(100 * part, 1) + 0:.1f}" for part in excess(logs, 2))

    print_table(
        "Percent more RMS error than the exact filter, of theta / of the prediction.",
        ["Log", *(f"p = {p}, memory {memory}" for p, memory in columns)],
        ([kind, *(cell(kind, *column) for column in columns)] for kind in KINDS),
    )


def coverage() -> None:
    def cells(kind: str, memory: int, sweeps: int | None) -> np.ndarray:
        logs = (walk(kind, 16, memory, 12_000, seed) for seed in SEEDS)
        return 100 * np.mean([log.coverage(sweeps, 3000) for log in logs], axis=0)

    def row(kind: str, memory: int) -> list[object]:
        pairs = zip(cells(kind, memory, 2), cells(kind, memory, None), strict=True)
        return [kind, memory, *(f"{two:.1f} / {exact:.1f}" for two, exact in pairs)]

    print_table(
        "Percent within 95% intervals at p = 16, with two sweeps / exact.",
        ["Log", "Memory", "Standard errors", "Margins", "Prediction bands"],
        (row(kind, memory) for memory in (16, 160) for kind in KINDS),
    )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (errors, coverage, speed)}
    for name in sys.argv[1:] or tables:
        tables[name]()
