"""What `jumps=True` finds and what it costs: on simulated logs, the study and ../shared/data.

Exits with 1 if a target is missed.
"""

import sys
import warnings
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from timing import best_nanoseconds, print_table, simulate

from pyrls_c import RLS, EstimateWarning, study

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import jumping
import measured
import second_half

SEEDS = range(5000, 5400)
DTYPES = ("float64", "float32")
AT = jumping.AT


def recoveries() -> bool:
    shares, table = [], []
    for log, memory, name in (
        (jumping.clock, jumping.CLOCK_MEMORY, "theta1"),
        (jumping.truck, jumping.TRUCK_MEMORY, "theta0"),
    ):
        for dtype in DTYPES:
            right, blamed, delays = [], [], []
            for seed in SEEDS:
                track = RLS(2, memory=memory, jumps=True, dtype=dtype).run(*log(seed))
                slope = track.theta[:, 0]
                right.append(
                    np.abs(slope[AT + 100 :] / jumping.SKEW - 1).max() < 0.02
                    if log is jumping.clock
                    else abs(1 / slope[AT + 300] / jumping.LOADED - 1) < 0.03
                )
                blamed.append([list(jump.changes) for jump in track.jumps] == [[name]])
                delays += [jump.noticed - AT for jump in track.jumps[:1]]
            shares.append(np.mean(right))
            figures = f"{shares[-1]:.1%}", f"{np.mean(blamed):.1%}", np.median(delays)
            table.append([log.__name__, dtype, *figures])
    header = ["Log", "Precision", "Right", "One alarm, of the right parameter", "Median delay"]
    print_table("Simulated jumps, over 400 seeds.", header, table)
    return min(shares) >= 0.9


def false_alarms() -> bool:
    rates = {}
    for pole in (0, 0.9, 0.98):
        logs = [jumping.plane(seed, pole=pole, rows=5000) for seed in SEEDS]
        rates[pole] = [
            np.mean([len(RLS(3, memory=memory, jumps=True).run(*log).jumps) for log in logs]) * 20
            for memory in (np.inf, 200, [np.inf, 1000, 10])
        ]
    print_table(
        "Alarms in 100,000 rows, over 400 logs of 5,000 rows.",
        ["Noise's pole", "No forgetting", "Memory 200", "Memories inf, 1000, 10"],
        ([pole, *each] for pole, each in rates.items()),
    )
    return max(rates[0] + rates[0.9]) < 1


def cost(settings: dict[str, Any], X: np.ndarray, y: np.ndarray, first: int) -> tuple[float, int]:
    """The RMS error from that row on, over that without the option; and the alarms."""
    without, found = (RLS(**settings | {"jumps": jumps}).run(X, y) for jumps in (False, True))
    norms = [np.linalg.norm(track.error[first:]) for track in (found, without)]
    return norms[0] / norms[1], len(found.jumps)


def on_the_study() -> bool:
    runs, means, table = [study.simulate(seed) for seed in range(500)], [], []
    for name, rates in {
        "nested": {"forgetting": [0.29, 0.29, 0.95, 0.95], "scheme": "nested"},
        "tc": {"forgetting": [0.34, 0.34, 0.57, 0.57]},
        "one factor": {"forgetting": 0.53},
        "memory 20": {"memory": 20},
    }.items():
        ratios, alarms = zip(
            *(cost({"n_params": 4} | rates, r.X, r.y, 0) for r in runs), strict=True
        )
        means.append(geometric_mean(ratios))
        table.append([name, f"{means[-1]:.4f}", sum(alarms)])
    print_table("The study's 500 runs.", ["Rates", "Error ratio", "Alarms"], table)
    return max(means) <= 1.03


def on_logs(names: tuple[str, ...]) -> bool:
    ratios, table = [], []
    for name in names:
        X, y = second_half.load(name)
        tuned = second_half.tuning(name, "auto").estimator().settings
        rates = [tuned, *({"n_params": X.shape[1], "memory": each} for each in (200, np.inf))]
        costs = [cost(settings, X, y, len(y) // 2) for settings in rates]
        ratios.append([ratio for ratio, _ in costs])
        table.append([name, len(y), *(f"{ratio:.3f}, {alarms}" for ratio, alarms in costs)])
    means = [geometric_mean(column) for column in zip(*ratios, strict=True)]
    print_table(
        "The error on the second half over that without the option, and the alarms.",
        ["Log", "Rows", "As tuned on the first half", "Memory 200", "No forgetting"],
        [*table, ["Geometric mean", "", *(f"{mean:.3f}" for mean in means)]],
    )
    return max(means) <= 1.03


def print_times() -> None:
    table = []
    for p in (2, 4, 16, 64):
        X, y = simulate(200_000 // p, p)
        runs = {on: partial(RLS(p, memory=1000, jumps=on).run, X, y) for on in (False, True)}
        without, found = best_nanoseconds({f"{on}": (runs[on], len(y)) for on in runs}).values()
        table.append([p, found / without])
    print_table("The time of run(), over that without the option.", ["p", "Ratio"], table)


if __name__ == "__main__":
    warnings.simplefilter("ignore", EstimateWarning)
    met = [recoveries(), false_alarms(), on_the_study()]
    print_times()
    if not measured.DATA.is_dir():
        sys.exit(f"the measured logs are not in {measured.DATA}")
    met += [on_logs(second_half.CORPUS), on_logs(measured.MODELS)]
    sys.exit(not all(met))
