"""Prints how near the noise models come to simulated truths, beside ARX, as Markdown tables."""

import sys
import warnings
from pathlib import Path

import numpy as np

from pyrls_c import ARX, OE, EstimateWarning

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import systems

DTYPES = ("float64", "float32")


def main() -> None:
    warnings.simplefilter("ignore", EstimateWarning)
    print("| Systems | Their own model, float64 | float32 | ARX, float64 |\n" + "| --- " * 4 + "|")
    for kind in systems.MODELS:
        wide, narrow = (
            np.mean([systems.within_three_errors(kind, seed, dtype) for seed in range(200)], axis=0)
            for dtype in DTYPES
        )
        print(f"| {kind} | {wide[0]:.1%} | {narrow[0]:.1%} | {wide[1]:.1%} |")
    print("\n| Systems | Within, float64 | float32 | Or warns, float32 | Within, yet warns |")
    print("| --- " * 5 + "|")
    for kind in systems.MODELS:
        wide, narrow = (systems.shares_within_margins(kind, dtype, 500) for dtype in DTYPES)
        print(f"| {kind} | " + " | ".join(f"{share:.1%}" for share in (wide[0], *narrow)) + " |")
    print("\n| Model | Hours found, float64 | float32 |\n" + "| --- " * 3 + "|")
    for cls, orders in ((OE, ([1, 1], 1)), (ARX, (1, [1, 1]))):
        cells = []
        for dtype in DTYPES:
            hours = [
                systems.room_hours(cls(*orders, intercept=True, dtype=dtype), seed)
                for seed in range(10)
            ]
            cells.append(f"{min(hours):.1f} to {max(hours):.1f}")
        print(f"| {cls.__name__} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
