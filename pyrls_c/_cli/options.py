"""The estimators' options as flags, derived from their one declaration."""

import argparse
import re
from typing import Any

from .._binding import SCHEMES
from .._estimators.option_values import DIFFUSE
from .._estimators.options import OPTIONS
from . import flags

_RATES = ("memory", "scheme", "drift")  # which tune finds
_FROM_THE_MODEL = ("n_outputs", "period")
_KEYWORD = re.compile(r"\b([a-z_]+)=(?:'(\w+)'|True|([\w+-]+(?:\.\d+)?))?")

SCHEMES_HELP = """\
Schemes say how different rates combine:
  nested       keeps only what is really known of the slow parameters. It suits most
               data, and is the default with --memory
  tc           the paper's tuned/correlated map, and the default with --forgetting
  vf, di       its vector forgetting and its diagonal map
  cs, spline   its cubic-spline map as printed, and as the spline kernel gives it
  directional  one rate, which forgets only what new samples renew
The paper's maps can freeze a slow parameter whose regressor goes with a faster one's.
Drift forgets nothing, but lets each parameter take a random walk."""


def add_options(parser: argparse.ArgumentParser, with_rates: bool) -> Any:
    group = parser.add_argument_group("estimator (N is one number, or one for each parameter)")
    if with_rates:
        memory = "how much to remember: samples, or time with --period; inf never forgets"
        flags.add_list(group, "--memory", memory)
        flags.add_list(group, "--forgetting", "the same as factors in (0, 1] (default: 1)")
        group.add_argument("--scheme", choices=list(SCHEMES), help="see below")
        _add_option(group, "drift")
    for name in OPTIONS:
        if name not in (*_RATES, *_FROM_THE_MODEL):
            _add_option(group, name)
    flags.add_list(group, "--groups", "one for each parameter; equal labels share a rate", str)
    return group


def add_dtype(group: Any) -> None:
    group.add_argument("--dtype", choices=["float64", "float32"], help=OPTIONS["dtype"].help)


def _add_option(group: Any, name: str) -> None:
    option, flag = OPTIONS[name], _flag(name)
    help = option.help.replace("%", "%%").replace(
        ", one for each parameter, or a matrix", " or one each"
    )
    if name == "dtype":
        add_dtype(group)
    elif name == "bounds":
        flags.add_list(group, "--lower", "bounds on the parameters; none for no bound")
        flags.add_list(group, "--upper", "as --lower")
    elif name == "robust":
        help = "errors beyond K standard deviations, such as 3, lose weight"
        group.add_argument(flag, type=float, metavar="K", help=help)
    elif name == "drift_sweeps":
        help = "add the drift of only K parameters in each row; 2 makes a large model far quicker"
        group.add_argument(flag, type=int, metavar="K", help=help)
    elif name == "noise_memory":
        help = "how much the noise's variance remembers, in the unit of --memory"
        group.add_argument(flag, type=float, metavar="N", help=help)
    elif name == "prefilter":
        help = (
            "low-pass the regressors and y alike, with this time constant in the unit of --memory"
        )
        group.add_argument(flag, type=float, metavar="T", help=help)
    elif name == "jumps":
        help = "reopen a parameter when it changes abruptly; 1 or 0 for each says which may"
        flags.add_list(group, flag, help, optional=True)
    elif name == "window":
        help = "plain least squares on the latest rows: so many samples, or time with --period"
        group.add_argument(flag, type=float, metavar="N", help=help)
    elif isinstance(option.default, bool):
        group.add_argument(flag, action=argparse.BooleanOptionalAction, help=help)
    else:
        default = "" if option.default is None else f" (default: {option.default:g})"
        flags.add_list(group, flag, help + default, _number_or_word)


def _number_or_word(text: str) -> float | str | None:
    return text if text == DIFFUSE else flags.number(text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given_options(arguments: argparse.Namespace, bounds: Any = None) -> dict[str, Any]:
    """The estimator's arguments that flags set. `bounds` supplies the side that they do not."""
    names = [name for name in OPTIONS if name not in _FROM_THE_MODEL]
    values = {
        name: getattr(arguments, name, None) for name in (*names, "forgetting", "lower", "upper")
    }
    options = {
        name: flags.one_or_each(value) if isinstance(value, list) else value
        for name, value in values.items()
        if value is not None
    }
    if values["jumps"] == []:
        options["jumps"] = True
    if options.keys() & {"lower", "upper"}:
        lower, upper = bounds or (None, None)
        options["bounds"] = options.pop("lower", lower), options.pop("upper", upper)
    return options


def in_flags(advice: str) -> str:
    """The library's advice, with such as scheme='nested' written as a flag."""

    def as_flag(found: re.Match[str]) -> str:
        if found[1] not in (*OPTIONS, "goal", "horizon", "intercept", "delay"):
            return found[0]
        return " ".join(filter(None, [_flag(found[1]), found[2], found[3]]))

    advice = re.sub(r"\b(?:OE|ARMAX|BJ)\b", lambda model: _flag(model[0].lower()), advice)
    return _KEYWORD.sub(as_flag, advice)
