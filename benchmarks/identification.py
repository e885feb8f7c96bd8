"""Prints how well fit() and identify() do on simulated logs, as Markdown tables."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

from pyrls_c import OE, EstimateWarning, identify

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import whole_logs

SEEDS = range(7000, 7100)


def header(*titles: str) -> None:
    print("", f"| {' | '.join(titles)} |", "| --- " * len(titles) + "|", sep="\n")


def row(name: str, shares: list[float], *rest: str) -> None:
    print(f"| {' | '.join([name, *(f'{share:.0%}' for share in shares), *rest])} |", flush=True)


def fits() -> None:
    header("Systems", "Equals the optimiser", "Within the margins", "300 rows later")
    for kind in whole_logs.KINDS:
        agreed = [whole_logs.agrees_with_the_optimiser(whole_logs.system(kind, s)) for s in SEEDS]
        logs = [whole_logs.system(kind, seed, 800, lead=200) for seed in SEEDS]
        covered = [whole_logs.covered(log.model(), log.u, log.y, log.theta) for log in logs]
        row(kind, [np.mean(agreed), *np.mean(covered, axis=0)])
    header("OE, under noise with a pole at", "Within the margins", "300 rows later")
    for pole in (0.8, 0.95, 0.98):
        logs = [whole_logs.coloured_log(seed, 800, pole) for seed in SEEDS]
        covered = [whole_logs.covered(OE(1, 1, intercept=True), *log) for log in logs]
        row(str(pole), list(np.mean(covered, axis=0)))


def searches() -> None:
    header("Input and rows", "True delay", "Gain within its margin", "Seconds: median, longest")
    cases = [(signal, 1000, SEEDS) for signal in whole_logs.INPUTS]
    for signal, rows, seeds in [*cases, ("white", 10_000, SEEDS[:20])]:
        outcomes, seconds = [], []
        for seed in seeds:
            log, start = whole_logs.delayed_system(seed, rows, signal), time.process_time()
            found = identify(log.u, log.y)
            seconds.append(time.process_time() - start)
            gain, margin = found.estimator().derive("gain")
            outcomes.append(
                [found.delay == log.delay, abs(gain - whole_logs.gain_of(log)) < margin]
            )
        times = f"{np.median(seconds):.1f}, {max(seconds):.1f}"
        row(f"{signal}, {rows:,}", list(np.mean(outcomes, axis=0)), times)


if __name__ == "__main__":
    warnings.simplefilter("ignore", EstimateWarning)
    fits()
    searches()
