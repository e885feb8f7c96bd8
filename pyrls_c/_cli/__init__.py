"""The pyrls-c command: a thin layer over the library."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from .._estimators.diagnosis import EstimateWarning
from .._support.files import naming
from . import demo, export, flags, identify, study, track, tune
from .outputs import warn

_COMMANDS = {
    "demo": demo,
    "track": track,
    "tune": tune,
    "identify": identify,
    "export": export,
    "study": study,
}
_OVERVIEW = """\
From a log to firmware:
  pyrls-c tune log.csv -y voltage -x current --intercept --scheme auto -o cell.json
  pyrls-c track log.csv --settings cell.json -o estimates.csv
  pyrls-c export cell.json firmware --name cell --dtype float32

From a log to a plant's gain, delay and time constants:
  pyrls-c identify log.csv -y temperature -x heater -o oven.json

Exit status: 0 done, 1 bad data or settings, 2 bad usage, 130 interrupted.
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(
        flags.with_negative_values(sys.argv[1:] if argv is None else argv)
    )
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return 2
    if argv is None:
        _prepare_process()
    try:
        flags.settle_lists(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstimateWarning)  # the commands end with the findings
            warnings.showwarning = lambda text, *_: warn(arguments.command, [str(text)])
            _COMMANDS[arguments.command].run(arguments)
        with naming("standard output"):
            sys.stdout.flush()
    except BrokenPipeError:
        _abandon_standard_output()  # the reader has had enough, as head does
        return 141
    except KeyboardInterrupt:
        print("pyrls-c: interrupted", file=sys.stderr)
        return 130
    except (ValueError, TypeError, OSError, ModuleNotFoundError, MemoryError) as error:
        print(f"pyrls-c {arguments.command}: error: {_reason(error)}", file=sys.stderr)
        if getattr(error, "filename", None) == "standard output":
            _abandon_standard_output()
        return 2 if isinstance(error, flags.UsageError) else 1
    return 0


def _parser() -> argparse.ArgumentParser:
    verbatim = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="pyrls-c",
        description="Recursive least squares in which each parameter forgets at its own rate.",
        epilog=_OVERVIEW,
        formatter_class=verbatim,
    )
    parser.add_argument("--version", action="version", version=f"pyrls-c {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands")
    for name, module in _COMMANDS.items():
        # Without abbreviations, a later flag cannot break a script.
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=f"Examples:\n{module.EXAMPLES}",
            formatter_class=verbatim,
            allow_abbrev=False,
        )
        module.add_arguments(command)
    return parser


def _prepare_process() -> None:
    os.environ.setdefault("MPLBACKEND", "Agg")  # pictures go to files
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # removes the drafts
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")


def _abandon_standard_output() -> None:
    """Python would try to write the rest when it exits, and complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _reason(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"
