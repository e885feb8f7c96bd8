"""How often do the margins of derived values hold the truth? Exits with 1 below the target."""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from derived_situations import SITUATIONS, misses

TARGET = 0.88
MEDIAN_MISS = 0.6745 / 1.96  # of a normal error, in exact margins


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Situation | Coverage of the worst value | Width, over what is needed |")
    print("| --- | --- | --- |")
    worst = 1.0
    for name in SITUATIONS:
        found = misses(name, seeds).reshape(len(seeds), -1)
        coverage, width = (found <= 1).mean(axis=0).min(), MEDIAN_MISS / np.median(found)
        print(f"| {name.replace('_', ' ')} | {coverage:.1%} | {width:.2f} |", flush=True)
        worst = min(worst, coverage)
    return int(worst < TARGET)


if __name__ == "__main__":
    sys.exit(main())
