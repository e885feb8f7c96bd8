"""pyrls-c identify"""

import argparse
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._estimators.lagged import LaggedModel
from .._estimators.rows import SampleError
from .._identifying.identify import examined, identified, refuse_for_a_search
from .._identifying.result import note_texts
from .._identifying.space import HIGHEST_ORDER, KINDS, LONGEST_DELAY, label, spaces
from .._plots.identification import Evidence, plot_identification
from . import flags, options
from .flags import LAGGED_MODELS, UsageError
from .outputs import check_outputs, save_figure, text_output, warn
from .recipe import Job, Recipe, checked_names, settings_text
from .samples import Samples
from .summary import final_report, require_finite

SUMMARY = "Choose a model with lags for a log, fit it, and write it as settings."
EXAMPLES = """\
  pyrls-c identify log.csv -y temperature -x heater --period 0.5 -o oven.json --plot oven.png
  pyrls-c identify log.csv -y level -x inflow outflow --kind oe bj --max-delay 60 -o tank.json
  pyrls-c identify log.csv -y co2 -x gas --bj 3 0 2 1 --delay 3 --intercept -o furnace.json

With --arx, --armax, --oe or --bj it fits just that model. Otherwise it searches, and
--delay and --intercept pin what they name."""
_OF_THE_SEARCH = ("kind", "max_order", "max_delay")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    search = parser.add_argument_group("search")
    flags.add_list(search, "--kind", "the kinds to try, of arx, oe, armax and bj", str)
    search.add_argument(
        "--max-order", type=int, metavar="N", help=f"of any polynomial (default: {HIGHEST_ORDER})"
    )
    search.add_argument(
        "--max-delay", type=int, metavar="ROWS", help=f"to try (default: {LONGEST_DELAY})"
    )
    search.add_argument(
        "--no-intercept",
        dest="intercept",
        action="store_false",
        default=None,
        help="try no model with a constant",
    )
    flags.add_plot(parser, "the measured and simulated output, and the errors' correlations")
    flags.add_progress(parser)
    flags.add_log(parser)
    options.add_options(parser, with_rates=True)


def run(arguments: argparse.Namespace) -> None:
    warn("identify", check_outputs([arguments.log or "-"], None, arguments.output, arguments.plot))
    searches = not any(getattr(arguments, kind.lower()) for kind in LAGGED_MODELS)
    _check_flags(arguments, searches)
    # Any model with lags can read the log. The names wait for the parameters that they are for.
    reader = Recipe("ARX", {"na": 1, "nb": int(bool(arguments.x))}) if searches else Recipe()
    with reader.applied(argparse.Namespace(**vars(arguments) | {"names": None})) as job:
        if len(job.columns.y) > 1 and (searches or arguments.plot):
            raise UsageError("several targets need --arx, and have no --plot")
        samples = job.sampler.read()
    warn("identify", _uneven_times(samples))
    try:
        job, report, seen = _fitted(arguments, job, samples, searches)
    except SampleError as error:
        raise job.sampler.located(error, samples) from None
    report.append(final_report(job))
    model, plant = job.estimator, job.plant
    if arguments.plot and seen and plant:
        figure = plot_identification(seen, label(model._KIND, plant.orders), plant.period)
        save_figure(figure, arguments.plot)
    # The next log will not begin where this one ended, so its lags are left out.
    model._change(lambda core: core.set("past", np.nan))
    with text_output(arguments.output) as output:
        output.write(settings_text(model, job.columns, with_state=True))
        print(*report, sep="\n\n", file=sys.stderr if output is sys.stdout else sys.stdout)
    require_finite(job)


def _check_flags(arguments: argparse.Namespace, searches: bool) -> None:
    if arguments.groups:
        raise UsageError("--groups is for tune and for track --self-tuning")
    if not searches and any(getattr(arguments, name) is not None for name in _OF_THE_SEARCH):
        raise UsageError("--kind, --max-order and --max-delay are for a search, not for one model")
    if arguments.delay and arguments.max_delay is not None:
        raise UsageError("give either --delay or --max-delay")
    if (arguments.max_delay or 0) < 0 or (
        arguments.max_order is not None and arguments.max_order < 1
    ):
        raise UsageError("--max-order must be at least 1, and --max-delay at least 0")
    if unknown := [kind for kind in arguments.kind or () if kind.upper() not in KINDS]:
        raise UsageError(f"--kind takes arx, oe, armax and bj; got {unknown[0]}")
    if searches:
        refuse_for_a_search(options.given_options(arguments))


def _fitted(
    arguments: argparse.Namespace, job: Job, samples: Samples, searches: bool
) -> tuple[Job, list[str], Evidence | None]:
    """The job with its fitted model, the paragraphs to print, and what to plot."""
    model, sampler, report = job.estimator, job.sampler, []
    assert isinstance(model, LaggedModel)
    seen: Evidence | None
    rows = model._rows(samples.x, samples.y, samples.weight, None, many=True)
    labels = model._labels(None, None).with_signals(tuple(sampler.x_names), tuple(sampler.y_names))
    if searches:
        delay: Any = flags.one_or_each(arguments.delay) if arguments.delay else None
        delay = delay if arguments.max_delay is None else range(arguments.max_delay + 1)
        orders = arguments.max_order or HIGHEST_ORDER
        allowed = spaces(arguments.kind, orders, delay, arguments.intercept, model.n_inputs)
        given = options.given_options(arguments) | {"period": model._core.settings["period"]}
        found = identified(rows, labels, allowed, arguments.progress, given)
        model, seen, notes = found._model, found._evidence, list(found.notes)
        report.append(found._comparison())
    else:
        seen, notes = examined(model, rows, labels)
        report += [seen.summary] if seen else []
    columns = replace(job.columns, intercept=model._orders.intercept, names=arguments.names or [])
    job = job._replace(
        columns=columns, estimator=model, names=checked_names(model, sampler, columns)
    )
    return job, [*report, *note_texts(map(options.in_flags, notes))], seen


def _uneven_times(samples: Samples) -> list[str]:
    steps = np.diff([] if samples.time is None else samples.time)
    if np.isnan(steps).all():
        return []
    usual = np.nanmedian(steps)
    if not (odd := np.abs(steps - usual) > 0.5 * usual).any():
        return []
    return [
        f"{odd.sum()} of the steps in time are far from the usual {usual:g}, the first at line "
        f"{samples.lines[odd.argmax() + 1]}. Lags count rows, so the model takes them as even"
    ]
