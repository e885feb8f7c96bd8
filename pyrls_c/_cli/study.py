"""pyrls-c study"""

import argparse
from pathlib import Path

from .. import study
from .._support.optional import require
from . import flags
from .outputs import note, save_figure

SUMMARY = "Run the paper's simulation study, and draw its figures."
EXAMPLES = """\
  pyrls-c study
  pyrls-c study --runs 50 --no-figures"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=int, default=500, help="default: 500")
    parser.add_argument("--seed", type=int, default=0, help="of the first run (default: 0)")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("study"),
        metavar="DIRECTORY",
        help="for the figures (default: study)",
    )
    parser.add_argument("--no-figures", action="store_true", help="print the table alone")
    flags.add_progress(parser)


def run(arguments: argparse.Namespace) -> None:
    if not arguments.no_figures:
        require("matplotlib", "drawing the figures, unless --no-figures is given,")
    results = study.run(arguments.runs, seed=arguments.seed, progress=arguments.progress)
    print(results)
    if not arguments.no_figures:
        arguments.output.mkdir(parents=True, exist_ok=True)
        for name, figure in results.plot().items():
            save_figure(figure, arguments.output / f"{name}.png")
        note(f"wrote the figures to {arguments.output}")
