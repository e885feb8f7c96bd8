"""How long tune() takes, and how it and SelfTuningRLS do on the logs in ../shared/data."""

import sys
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from pyrls_c import tune

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import measured
import second_half

REGRESSORS = 12


def print_errors(names: tuple[str, ...]) -> None:
    print("| Log | Single factor | `auto` | `auto` chose | `nested` | `tc` | Self-tuning |")
    print("| --- " * 7 + "|")
    columns = []
    for name in names:
        groups = second_half.constant_apart(name)
        ratios = [
            second_half.tuned_ratio(name, "auto"),
            second_half.tuned_ratio(name, "nested", groups),
            second_half.tuned_ratio(name, "tc", groups),
            second_half.self_tuned_ratio(name),
        ]
        columns.append(ratios)
        chosen = second_half.tuning(name, "auto").chosen.name
        print_row(name, f"{second_half.single(name)[0]:g}", chosen, ratios)
    means = [geometric_mean(column) for column in zip(*columns, strict=True)]
    print_row("Geometric mean", "", "", means)
    print()


def print_row(name: str, factor: str, chosen: str, ratios: list[float]) -> None:
    auto, *others = (f"{ratio:.3f}" if ratio < 10 else f"{ratio:,.0f}" for ratio in ratios)
    print(f"| {' | '.join([name, factor, auto, chosen, *others])} |")


def processor_seconds(rows: int, scheme: str, goal: str = "prediction") -> float:
    """On simulated parameters whose random steps range from 1e-5 to 1e-2."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, REGRESSORS))
    theta = 1 + (np.geomspace(1e-5, 1e-2, REGRESSORS) * rng.standard_normal(X.shape)).cumsum(axis=0)
    y = (X * theta).sum(axis=1) + 0.1 * rng.standard_normal(rows)
    start = time.process_time()
    tune(X, y, scheme=scheme, goal=goal, workers=1, progress=False)
    return time.process_time() - start


def print_times() -> None:
    print(f"Processor seconds for {REGRESSORS} regressors.\n")
    auto = {rows: processor_seconds(rows, "auto") for rows in (25_000, 100_000, 400_000)}
    for rows, seconds in auto.items():
        for_parameters = processor_seconds(rows, "auto", "parameters")
        print(f"auto, {rows:,} rows: {seconds:.2f}, and for the parameters {for_parameters:.2f}")
    plain = processor_seconds(100_000, "tc")
    print(f"tc, 100,000 rows: {plain:.1f}, or {plain / auto[100_000]:.0f} times auto's\n")


def main() -> None:
    print_times()
    if not measured.DATA.is_dir():
        sys.exit(f"the measured logs are not in {measured.DATA}")
    print("RMS error on the second half, over that of the single factor tuned on the first.")
    print("The named schemes have two groups, the constant and the rest.\n")
    print_errors(second_half.CORPUS)
    print_errors(measured.MODELS)


if __name__ == "__main__":
    main()
