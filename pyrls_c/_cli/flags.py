"""The flags that several commands share."""

import argparse
import os
import re
import stat
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._logs import DATE_ORDERS, LogFormat

# For each kind: its orders, as its class names them, and the help of its flag.
LAGGED_MODELS = {
    "ARX": ("na nb", "regress on NA lags of the target and NB lags of each input"),
    "ARMAX": ("na nb nc", "as --arx, with NC lags of the error, for coloured noise"),
    "OE": ("nb nf", "output error: NF lags of the model's own output, for a noisy sensor"),
    "BJ": ("nb nc nd nf", "Box-Jenkins: as --oe, with a filter of orders NC and ND for the noise"),
}
_LOG_ENDINGS = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx")
_TAKEN_FOR_FLAG = re.compile(r"(?!-\d*\.?\d+$)-(?:\.?\d[\d.]*(?:e[+-]?\d+)?|inf)(?:,.*)?", re.I)


class UsageError(ValueError):
    """The flags do not fit together."""


class _Listed(argparse.Action):
    """Keeps the values for `settle_lists`, as the last may turn out to be the log."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        vars(namespace).setdefault("lists", []).append((self, flag, values))


def number(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def add_list(
    group: Any,
    flag: str,
    help: str,
    convert: Callable[[str], Any] | None = None,
    optional: bool = False,
) -> None:
    """Values apart by spaces or by commas. If they are optional, the flag may stand alone."""
    metavar, count = "LABEL" if convert is str else "N", "*" if optional else "+"
    group.add_argument(
        flag, nargs=count, action=_Listed, const=convert or number, metavar=metavar, help=help
    )


def with_negative_values(argv: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 and -1,none for flags, but not with a space before them."""
    return [f" {word}" if _TAKEN_FOR_FLAG.fullmatch(word) else word for word in argv]


def settle_lists(arguments: argparse.Namespace) -> None:
    """Take the log from the end of a list that has swallowed it, and convert the rest."""
    for action, flag, values in vars(arguments).pop("lists", []):
        name, convert, spare = action.dest, action.const, len(values) - (action.nargs == "+")
        if getattr(arguments, "log", "") is None and spare and _is_log(values[-1]):
            arguments.log = values.pop()
        if convert is None:  # columns, which add up, and whose names may hold commas
            setattr(arguments, name, (getattr(arguments, name) or []) + values)
            continue
        items = [item.strip() for value in values for item in value.split(",")]
        try:
            setattr(arguments, name, list(map(convert, items)))
        except ValueError:
            raise UsageError(f"{flag} takes numbers; got {' '.join(values)}") from None


def _is_log(word: str) -> bool:
    if word == "-" or word.lower().endswith(_LOG_ENDINGS):
        return True
    # Where a log may be coming on standard input, a file that is named like a column is not it.
    is_like_path = re.search(r"/|\.[A-Za-z]", word) is not None
    return os.path.exists(word) and not os.path.isdir(word) and (is_like_path or not _is_piped())


def _is_piped() -> bool:
    try:
        return not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
    except (OSError, AttributeError):
        return False


def add_log(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log", nargs="?", help="text, gzip, Parquet or Excel (default: standard input)"
    )
    model = parser.add_argument_group("model (a COLUMN is a name, or a number from 1)")
    columns: dict[str, Any] = {"nargs": "+", "action": _Listed, "metavar": "COLUMN"}
    model.add_argument("-y", "--target", dest="y", help="what is predicted", **columns)
    model.add_argument(
        "-x",
        "--regressors",
        dest="x",
        help="the regressors, or the inputs of a model with lags",
        **columns,
    )
    model.add_argument(
        "--intercept",
        action="store_true",
        default=None,
        help="add a constant, as the last parameter",
    )
    for kind, (orders, help) in LAGGED_MODELS.items():
        names = tuple(orders.upper().split())
        model.add_argument(
            f"--{kind.lower()}", nargs=len(names), type=int, metavar=names, help=help
        )
    add_list(model, "--delay", "with those, the first lag of each input (default: 1)", int)
    model.add_argument("--weight", metavar="COLUMN", help="each sample's weight")
    model.add_argument(
        "--time",
        metavar="COLUMN",
        help="a number; or a date, a clock time or an elapsed time, which become seconds",
    )
    model.add_argument(
        "--period",
        type=float,
        metavar="T",
        help="forget by elapsed --time, once for every T; "
        "memories and time constants are then times too",
    )
    model.add_argument(
        "--define",
        action="append",
        metavar="NAME=EXPRESSION",
        help="add a column, such as 'accel=diff(speed)/diff(time)'; may be repeated",
    )
    model.add_argument(
        "--where",
        action="append",
        metavar="EXPRESSION",
        help="use only some rows, such as 'speed > 3 and lag(torque, 1) > 0'",
    )
    add_list(model, "--names", "what to call the parameters (default: their regressors)", str)
    model.add_argument(
        "--derive",
        action="append",
        metavar="NAME=EXPRESSION",
        help="a function of the parameters, with its margin, such as 'mass=1/inverse_mass'; "
        "a model with lags also has gain and time_constant; may be repeated",
    )
    form = parser.add_argument_group("format of the log (detected by default)")
    form.add_argument("--delimiter", help="comma, semicolon, tab, space or one character")
    form.add_argument("--decimal", help="point or comma")
    form.add_argument("--encoding", help="such as utf-8, cp1252 or shift_jis")
    form.add_argument("--skip-rows", type=int, metavar="N", help="drop the first N lines")
    form.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether a row of names comes first"
    )
    form.add_argument("--sheet", metavar="NAME", help="of an Excel workbook")
    form.add_argument("--date-order", choices=DATE_ORDERS, help="of dates such as 01/02/2031")
    form.add_argument(
        "--skip-bad-rows", action="store_true", help="skip and count damaged lines and cells"
    )


def log_format(arguments: argparse.Namespace) -> LogFormat:
    return LogFormat(**{each.name: getattr(arguments, each.name) for each in fields(LogFormat)})


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="-", metavar="FILE", help="default: standard output"
    )


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"draw {what}, as .png, .svg or .pdf"
    )


def add_progress(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show progress (long work does by itself in a terminal)",
    )


def one_or_each(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values
