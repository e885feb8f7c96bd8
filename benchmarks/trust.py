"""Is every answer right within its margin, or does it say why not? Exits with 1 on a missed target.

Prints Markdown tables of the simulated situations, of the measured logs cut into stretches, and of
the targets. Standard errors are scored beside margins, but no target holds them.
"""

import argparse
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import measured
from situations import SITUATIONS, Situation
from trust_scores import DTYPES, Score, Target, figures, scores
from trust_stretches import LOGS, SCATTER, median_ratio, scatter_ratios

KINDS = ("margins", "standard errors")
COLUMNS = list(product(KINDS, DTYPES))
HEADINGS = [f"{kind.capitalize()}, {dtype}" for kind, dtype in COLUMNS]
Figures = dict[Target, list[float]]  # a figure for each of COLUMNS


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def print_head(caption: str, *cells: str) -> None:
    print(f"\n{caption}\n")
    print_row(*cells)
    print_row(*["---"] * len(cells))


def interval_cells(precisions: Sequence[Score]) -> list[str]:
    """The worst over the precisions and the parameters."""
    if not precisions:
        return ["", "", ""]
    wrong = f"{max(each.silently_wrong for each in precisions):.0f}"
    sound = [each for each in precisions if each.situation.is_sound]
    if not sound:
        return [wrong, "", ""]
    coverage = np.min([each.coverage for each in sound])
    width = np.max([each.width_over_need for each in sound])
    return [wrong, f"{coverage:.0f}", f"{width:.2f}"]


def report_situations(situations: Iterable[Situation], seeds: range) -> Figures:
    print_head(
        f"Simulated, seeds {seeds[0]} to {seeds[-1]}: the worst parameter and precision.",
        *("Situation", "Warns, %", "Margins: silently wrong, %", "Cover, %", "Width over need"),
        *("Standard errors: silently wrong, %", "Cover, %", "Width over need"),
    )
    scored = []
    for situation in situations:
        found = scores(situation, seeds)
        scored.append(found)
        worst = max if situation.is_sound else min
        cells = [f"{worst(each.warned for each in found.values()):.0f}"]
        for kind in KINDS:
            cells += interval_cells([each for (of, _), each in found.items() if of == kind])
        note = " (may warn in float32)" if situation.needs_float64 else ""
        print_row(situation.name + (note if situation.is_sound else " (biased)"), *cells)
    columns = [[each[column] for each in scored if column in each] for column in COLUMNS]
    totals = [figures(column) if column else {} for column in columns]
    return {target: [each.get(target, np.nan) for each in totals] for target in totals[0]}


def report_logs(names: Sequence[str]) -> Figures:
    if not measured.DATA.is_dir():
        print("\nThe measured logs are not in ../shared/data, so their target is not checked.")
        return {}
    print_head(
        "Measured: each constant parameter's scatter over its stated error.", "Log", *HEADINGS
    )
    ratios = {
        dtype: {name: scatter_ratios(LOGS[name], dtype) for name in names} for dtype in DTYPES
    }
    for name in names:
        cells = (ratios[dtype][name][kind] for kind, dtype in COLUMNS)
        print_row(name, *(", ".join(f"{ratio:.2f}" for ratio in cell) for cell in cells))
    return {SCATTER: [median_ratio(ratios[dtype].values(), kind) for kind, dtype in COLUMNS]}


def report_targets(found: Figures) -> bool:
    """Whether the margins meet them all, in both precisions."""
    print_head("The targets.", "Figure", "Target", *HEADINGS, "Margins")
    all_met = True
    for target, row in found.items():
        met = all(target.is_met(figure) for figure in row[: len(DTYPES)])
        all_met &= met
        limits = {"at least": target.least, "at most": target.most}
        wanted = ", ".join(f"{words} {at:g}" for words, at in limits.items() if np.isfinite(at))
        print_row(target.name, wanted, *(f"{each:.2f}" for each in row), "met" if met else "MISSED")
    return all_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="runs of each situation (100)")
    parser.add_argument("--first-seed", type=int, default=0, help="where the seeds start (0)")
    parser.add_argument("--only", default="", help="a regular expression for situations and logs")
    arguments = parser.parse_args()
    if arguments.seeds < 1 or arguments.first_seed < 0:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")
    try:
        wanted = re.compile(arguments.only).search
    except re.error as error:
        parser.error(f"--only is not a regular expression: {error}")
    situations = [each for each in SITUATIONS if wanted(each.name)]
    logs = [name for name in LOGS if wanted(name)]
    if not situations and not logs:
        parser.error(f"no situation or log matches {arguments.only!r}")

    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    found = report_situations(situations, seeds) if situations else {}
    found |= report_logs(logs) if logs else {}
    return 0 if report_targets(found) else 1


if __name__ == "__main__":
    sys.exit(main())
