"""pyrls-c demo"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._estimators.memory import memory_of
from .._estimators.rls import RLS
from .._estimators.self_tuning import SelfTuningRLS
from .._estimators.track import Track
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
    tracks = {
        name: each.run(X, drive.acceleration, uncertainty=True) for name, each in estimators.items()
    }
    truth = np.column_stack([np.full(len(X), 1 / drive.mass), drive.grade])
    minutes = len(X) * PERIOD / 60
    print(
        f"A simulated {drive.mass:g} t truck drives through hills for {minutes:g} minutes.\n"
        "The rates are tuned on the first half, and a memory is in samples.\n"
        "These are the RMS errors on the second half.\n"
    )
    print(f"{'':<36}{'mass (%)':>10}{'grade (% slope)':>17}")
    for name, track in tracks.items():
        # The first parameter is 1 / mass, so this is the relative error.
        errors = (track.theta - truth)[half:] * [drive.mass, 1]
        mass, grade = 100 * np.sqrt(np.mean(np.square(errors), axis=0))
        print(f"{name:<36}{mass:>10.2f}{grade:>17.3f}")
    print(_answer(list(tracks.values())[1], truth, half))
    if arguments.log:
        _write_log(drive, arguments.log)
    if arguments.plot:
        save_figure(_picture(drive, dict(list(tracks.items())[:2])), arguments.plot)


def _mass_and_grade(theta: Floats) -> list[Any]:
    """In tonnes and per cent."""
    return [1 / theta[0], 100 * theta[1]]


def _answer(track: Track, truth: Floats, first: int) -> str:
    values, margins = track.derive(_mass_and_grade)
    (mass, grade), (mass_margin, grade_margin) = values[-1], margins[-1]
    inside = (np.abs(values - np.transpose(_mass_and_grade(truth.T))) <= margins)[first:].mean(0)
    return (
        f"\nWith two factors, the mass ends at {mass:.2f} +- {mass_margin:.2f} t, and the grade at "
        f"{grade:.2f} +- {grade_margin:.2f}%.\nThose are 95% margins. They held the true mass for "
        f"{inside[0]:.0%} of that half, and the true grade for {inside[1]:.0%}.\n"
        "The driver reacts to the hills, which biases the mass a little. No margin can see that."
    )


def _write_log(drive: Drive, path: Path) -> None:
    table = np.column_stack([PERIOD * np.arange(len(drive.force)), drive.force, drive.acceleration])
    with table_output(path, ["time", "force", "acceleration"]) as write:
        write([np.char.mod("%.6g", table).astype(float)])  # six digits, as an instrument gives


def _picture(drive: Drive, tracks: dict[str, Track]) -> Any:
    figure = new_figure(8, 3.6)
    mass, grade = figure.subplots(2, sharex=True)
    shown = slice(len(drive.grade) // 2, None)
    minutes = (np.arange(len(drive.grade)) * PERIOD / 60)[shown]
    for (name, track), colour in zip(tracks.items(), ("C1", "C0"), strict=True):
        values, margins = (each[shown] for each in track.derive(_mass_and_grade))
        mass.plot(minutes, values[:, 0], colour, linewidth=0.8, label=name)
        grade.plot(minutes, values[:, 1], colour, linewidth=0.8)
    edges = np.array([values - margins, values + margins])  # of the last
    band = {"color": colour, "alpha": 0.35, "linewidth": 0, "zorder": 2}
    mass.fill_between(minutes, *edges[..., 0], label="its 95% margin", **band)
    grade.fill_between(minutes, *edges[..., 1], **band)
    mass.axhline(drive.mass, color="black", linestyle=":", linewidth=1, label="simulated truth")
    grade.plot(minutes, 100 * drive.grade[shown], "k:", linewidth=1)
    mass.set(ylabel="mass (t)", ylim=(0.5 * drive.mass, 1.5 * drive.mass))
    grade.set(ylabel="grade (%)", xlabel="minutes", xlim=(minutes[0], minutes[-1]))
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    figure.align_ylabels()
    return figure
