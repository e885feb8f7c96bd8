"""pyrls-c tune"""

import argparse
import sys
from dataclasses import replace

from .._binding import SCHEMES
from .._estimators.rows import SampleError
from .._estimators.self_tuning import SelfTuningRLS
from .._tuning import GOALS, tune
from . import flags, options
from .doubts import doubts
from .outputs import check_outputs, save_figure, text_output, warn
from .recipe import Recipe, settings_text

SUMMARY = "Find the best rates for a log, and write them as settings."
EXAMPLES = f"""\
  pyrls-c tune log.csv -y voltage -x current --intercept --scheme auto -o cell.json
  pyrls-c tune log.csv -y force -x accel --intercept --scheme auto --goal parameters -o car.json
  pyrls-c tune log.csv -y 2 -x 1 --arx 2 2 --groups a a b b --scheme nested -o plant.json

{options.SCHEMES_HELP}"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser)
    parser.add_argument(
        "--scheme",
        dest="family",
        choices=["auto", *SCHEMES, "drift"],
        help="start with auto, which chooses between nested and drift and finds the groups; "
        "or name one to compare with one factor (default: tc, or auto for the parameters)",
    )
    parser.add_argument(
        "--goal",
        choices=GOALS,
        help="what to get right: the prediction of the next sample, or the parameters themselves "
        "(default: prediction, or parameters with --prefilter or --jumps)",
    )
    parser.add_argument(
        "--horizon",
        type=int,
        default=1,
        metavar="ROWS",
        help="score the estimate of this many rows earlier (default: 1, the next sample)",
    )
    parser.add_argument("--grid", choices=["paper"], help="keep to twenty factors from 0.1 to 1")
    parser.add_argument(
        "--holdout",
        type=float,
        default=0.25,
        metavar="PART",
        help="rows held back for the score (default: 0.25)",
    )
    parser.add_argument(
        "--burn-in", type=int, metavar="ROWS", help="first rows not scored (default: a tenth)"
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="threads (default: one a processor)"
    )
    flags.add_plot(parser, "the scores")
    flags.add_progress(parser)
    flags.add_log(parser)
    options.add_options(parser, with_rates=False)


def run(arguments: argparse.Namespace) -> None:
    warn("tune", check_outputs([arguments.log or "-"], None, arguments.output, arguments.plot))
    with Recipe().applied(arguments) as job:
        job.derived()  # refuses now what track would later
        samples = job.sampler.read()
    model = job.estimator
    assert not isinstance(model, SelfTuningRLS)
    x, y, weight, dt, *_ = samples
    passed = ("goal", "horizon", "grid", "holdout", "burn_in", "workers", "progress")
    search = {name: getattr(arguments, name) for name in passed}
    search |= {"model": model, "names": job.names, "weight": weight, "dt": dt}
    try:
        best = tune(x, y, arguments.groups, arguments.family, **search)
    except SampleError as error:
        raise job.sampler.located(error, samples) from None
    with text_output(arguments.output) as output:
        output.write(settings_text(best.estimator(), job.columns, with_state=False))
        report = replace(best, notes=tuple(map(options.in_flags, best.notes)))
        print(report, file=sys.stderr if output is sys.stdout else sys.stdout)
    check = best.estimator()
    check.run(x, y, weight, dt=dt, history=False)
    warn("tune", doubts(check, job.names, job.columns.period))
    if arguments.plot:
        save_figure(best.plot(), arguments.plot)
