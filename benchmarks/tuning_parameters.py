"""How close tune(goal="parameters") comes to the best setting in hindsight, and how often it warns.

Arguments: the number of seeds, the first seed, and the scheme.
"""

import itertools
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from pyrls_c import EstimateWarning, tune

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "tuning"))
import known_parameters
import measured

WAYS = {"parameters": {"goal": "parameters"}, "prediction": {}, "horizon 20": {"horizon": 20}}
NOTES = {"disagree": "disagree", "loss": "gain is negative"}


def print_situations(situations: dict, seeds: range, scheme: str) -> None:
    """The slow parameter's error over the best in hindsight: the median, and the worst."""
    print(f"| Situation | {' | '.join(WAYS)} | Notes: {', '.join(NOTES)} |")
    print("| --- " * (len(WAYS) + 2) + "|")
    seconds = dict.fromkeys(WAYS, 0.0)
    noted = {way: np.zeros(len(NOTES), int) for way in WAYS}
    for name, simulate in situations.items():
        logs = [simulate(np.random.default_rng(seed)) for seed in seeds]
        least = np.array([known_parameters.least_error(log) for log in logs])
        cells, counts = [], []
        for way, options in WAYS.items():
            start = time.process_time()
            found = [tune(log.X, log.y, scheme=scheme, workers=1, **options) for log in logs]
            seconds[way] += time.process_time() - start
            errors = list(map(known_parameters.error, found, logs))
            cells.append(f"{np.median(errors / least):.2f} ({np.max(errors / least):.1f})")
            count = [sum(words in " ".join(b.notes) for b in found) for words in NOTES.values()]
            noted[way] += count
            counts.append(", ".join(map(str, count)))
        print(f"| {name} | {' | '.join(cells)} | {'; '.join(counts)} |", flush=True)
    runs = len(situations) * len(seeds)
    for way in WAYS:
        rates = ", ".join(
            f"{note} {n / runs:.1%}" for note, n in zip(NOTES, noted[way], strict=True)
        )
        print(f"{way}: {seconds[way] / runs:.2f} processor seconds a log; notes: {rates}")
    print()


def print_measured(scheme: str) -> None:
    """The motor's Coulomb friction is published as 20.39 N. The car weighs about 1,500 kg."""
    for (name, k), way in itertools.product([("motor", 2), ("vehicle", 0)], WAYS):
        X, y = measured.load(name)
        best = tune(X, y, scheme=scheme, workers=1, **WAYS[way])
        values = best.estimator().run(X, y).theta[len(y) // 10 :, k]
        low, middle, high = np.percentile(values, [0, 50, 100])
        print(f"{name}, {way}: theta{k} {low:.4g} to {high:.4g}, median {middle:.4g}")
        print(*(f"    {note}\n" for note in best.notes), sep="", end="")


def main(count: str = "21", first: str = "1000", scheme: str = "auto") -> None:
    warnings.simplefilter("ignore", EstimateWarning)  # poor settings are measured too
    seeds = range(int(first), int(first) + int(count))
    print_situations(known_parameters.DESIGN, seeds, scheme)
    print_situations(known_parameters.HELD_OUT, seeds, scheme)
    if not measured.DATA.is_dir():
        sys.exit(f"the measured logs are not in {measured.DATA}")
    print_measured(scheme)


if __name__ == "__main__":
    main(*sys.argv[1:])
