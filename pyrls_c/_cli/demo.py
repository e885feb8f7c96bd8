"""pyrls-c demo"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._estimators.memory import memory_of
from .._estimators.rls import RLS
from .._estimators.self_tuning import SelfTuningRLS
from .._plots import new_figure
from .._support.arrays import Floats, whole_number
from .._tuning import tune
from . import flags
from .outputs import check_outputs, save_figure, warn
from .tables import table_output
from .truck import GRAVITY, PERIOD, Drive, simulate_truck

SUMMARY = "Track a simulated truck's mass and the road's grade, with one factor and with several."
EXAMPLES = """\
  pyrls-c demo --plot truck.png
  pyrls-c demo --log truck.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="of the simulation (default: 0)")
    parser.add_argument(
        "--log",
        type=Path,
        metavar="FILE",
        help="write the drive as CSV, to try the other commands on",
    )
    flags.add_plot(parser, "the estimates")


def run(arguments: argparse.Namespace) -> None:
    warn("demo", check_outputs([], table=arguments.log, plot=arguments.plot))
    drive = simulate_truck(whole_number("--seed", arguments.seed, 0))
    X = np.column_stack([drive.force, np.full(len(drive.force), -GRAVITY)])
    half = len(X) // 2
    factors, drift = (
        tune(X[:half], drive.acceleration[:half], scheme=name, initial_covariance="diffuse")
        for name in ("nested", "drift")
    )
    single = memory_of(factors.single.forgetting[0])
    slow, fast = factors.memory
    estimators = {
        f"one factor (memory {single:.0f})": RLS(2, memory=single),
        f"two factors (memories {slow:.0f}, {fast:.0f})": RLS(2, memory=[slow, fast]),
        "drift": drift.estimator(),
        "self-tuning": SelfTuningRLS(2),
    }
    thetas = {name: each.run(X, drive.acceleration).theta for name, each in estimators.items()}
    minutes = len(X) * PERIOD / 60
    print(
        f"A simulated {drive.mass:g} t truck drives through hills for {minutes:g} minutes.\n"
        "The rates are tuned on the first half, and a memory is in samples.\n"
        "These are the RMS errors on the second half.\n"
    )
    print(f"{'':<36}{'mass (%)':>10}{'grade (% slope)':>17}")
    for name, theta in thetas.items():
        # The first parameter is 1 / mass, so this is the relative error.
        errors = [theta[half:, 0] * drive.mass - 1, theta[half:, 1] - drive.grade[half:]]
        mass, grade = 100 * np.sqrt(np.mean(np.square(errors), axis=1))
        print(f"{name:<36}{mass:>10.2f}{grade:>17.3f}")
    if arguments.log:
        _write_log(drive, arguments.log)
    if arguments.plot:
        save_figure(_picture(drive, dict(list(thetas.items())[:2])), arguments.plot)


def _write_log(drive: Drive, path: Path) -> None:
    table = np.column_stack([PERIOD * np.arange(len(drive.force)), drive.force, drive.acceleration])
    with table_output(path, ["time", "force", "acceleration"]) as write:
        write([np.char.mod("%.6g", table).astype(float)])  # six digits, as an instrument gives


def _picture(drive: Drive, thetas: dict[str, Floats]) -> Any:
    figure = new_figure(8, 3.6)
    mass, grade = figure.subplots(2, sharex=True)
    shown = slice(len(drive.grade) // 2, None)
    minutes = (np.arange(len(drive.grade)) * PERIOD / 60)[shown]
    for (name, theta), colour in zip(thetas.items(), ("C1", "C0"), strict=True):
        mass.plot(minutes, 1 / theta[shown, 0], colour, linewidth=0.8, label=name)
        grade.plot(minutes, 100 * theta[shown, 1], colour, linewidth=0.8)
    mass.axhline(drive.mass, color="black", linestyle=":", linewidth=1, label="simulated truth")
    grade.plot(minutes, 100 * drive.grade[shown], "k:", linewidth=1)
    mass.set(ylabel="mass (t)", ylim=(0.5 * drive.mass, 1.5 * drive.mass))
    grade.set(ylabel="grade (%)", xlabel="minutes", xlim=(minutes[0], minutes[-1]))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.align_ylabels()
    return figure
