"""pyrls-c export"""

import argparse
from dataclasses import replace
from pathlib import Path

from .._export import export_c
from . import flags, options
from .outputs import note
from .recipe import Recipe

SUMMARY = "Turn settings into C files for firmware."
EXAMPLES = """\
  pyrls-c export cell.json firmware --name cell --dtype float32 --single-file
  pyrls-c export learned.json CellLibrary --name cell --warm-start --self-test --arduino"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", type=Path, help="from tune, identify or track --save, or a to_dict() as JSON"
    )
    parser.add_argument("directory", type=Path, help="where the files go")
    parser.add_argument("--name", default="estimator", help="the header's name, and the C prefix")
    options.add_dtype(parser)
    parser.add_argument("--warm-start", action="store_true", help="start from the saved state")
    parser.add_argument("--margins", action="store_true", help="let the firmware give margins")
    parser.add_argument("--self-test", action="store_true", help="add a check of the board's bits")
    parser.add_argument("--arduino", action="store_true", help="write an Arduino library")
    parser.add_argument(
        "--single-file", action="store_true", help="write one header, with only the code it needs"
    )
    flags.add_list(parser, "--calls", "with --single-file, the functions to offer, or all", str)
    parser.add_argument(
        "--retunable", action="store_true", help="let the firmware change the memories"
    )
    flags.add_list(parser, "--names", "of the parameters (default: those in the settings)", str)


def run(arguments: argparse.Namespace) -> None:
    if arguments.calls and not arguments.single_file:
        raise flags.UsageError("--calls needs --single-file; any other export has every function")
    recipe = Recipe.read(arguments.settings)
    if not arguments.warm_start:
        recipe = replace(recipe, state=None)
    elif recipe.state is None:
        raise ValueError(
            f"{arguments.settings} holds no state to start from; `track --save` writes one"
        )
    elif arguments.dtype not in (None, recipe.build().dtype.name):
        raise ValueError(
            f"the saved state is not {arguments.dtype}; run track with that --dtype, or identify, "
            "to make a new one"
        )
    estimator = recipe.build(**options.given_options(arguments))
    header = export_c(
        estimator,
        arguments.directory,
        arguments.name,
        warm_start=arguments.warm_start,
        self_test=arguments.self_test,
        arduino=arguments.arduino,
        single_file=arguments.single_file,
        calls="all" if arguments.calls == ["all"] else arguments.calls,
        names=arguments.names or recipe.columns.names or None,
        retunable=arguments.retunable,
        margins=arguments.margins,
    )
    print(f"wrote {header}; compile with -I {header.parent}")
    if estimator.dtype.name == "float64" and not arguments.dtype:
        note("It computes in double. Most microcontrollers are far faster with --dtype float32.")
