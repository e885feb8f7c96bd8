"""pyrls-c track"""

import argparse
import sys
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._estimators.derived import values_of
from .._estimators.quantities import Quantities
from .._estimators.rows import SampleError
from .._estimators.self_tuning import SelfTuningRLS
from .._estimators.track import Track
from .._logs import LogError
from .._support.arrays import Floats
from .._support.progress import progress_bar
from . import flags, options
from .doubts import doubts
from .flags import UsageError
from .jumps import JumpLog
from .outputs import check_outputs, note, save_figure, text_output, warn
from .recipe import Job, Recipe, settings_text
from .summary import ErrorSummary, final_report, require_finite
from .tables import table_output
from .thinning import ThinnedTrack

SUMMARY = "Run an estimator over a log, and write its estimates as CSV."
EXAMPLES = f"""\
  pyrls-c track log.csv -y voltage -x current --intercept --memory 1000 10 --margins
  pyrls-c track log.csv --settings cell.json -o estimates.csv --plot cell.png
  logger | pyrls-c track -y 2 -x 1 --arx 2 1 --delay 3 --memory 100
  pyrls-c track trip.csv -y force -x accel --define 'accel=diff(speed)/diff(time)' \\
      --where 'speed > 3' --intercept --names mass drag --memory inf 50
  pyrls-c track truck.csv -y accel -x force --intercept --names inverse_mass hill \\
      --memory inf 20 --derive 'mass = 1 / inverse_mass' --margins

{options.SCHEMES_HELP}"""
_SMOOTHED = ("theta", "margins", "standard_errors", "_source")

_Places = NDArray[np.intp]
_Table = list[tuple[list[str], Floats]]
"""The output's columns in groups, each with its titles."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="from tune, identify or --save; flags override it",
    )
    flags.add_output(parser)
    parser.add_argument("--margins", action="store_true", help="add each parameter's 95%% margin")
    parser.add_argument(
        "--uncertainty",
        action="store_true",
        help="add standard errors and the prediction's deviation",
    )
    parser.add_argument(
        "--smooth",
        action="store_true",
        help="estimate each row from the rows before and after it; holds the log in memory",
    )
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="write the settings with the final state"
    )
    flags.add_plot(parser, "the estimates")
    flags.add_progress(parser)
    flags.add_log(parser)
    group = options.add_options(parser, with_rates=True)
    group.add_argument("--self-tuning", action="store_true", help="adapt the rates of the --groups")


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.log or "-", arguments.settings]
    warn("track", check_outputs(inputs, arguments.output, arguments.save, arguments.plot))
    recipe = Recipe.read(arguments.settings) if arguments.settings else Recipe()
    with recipe.applied(arguments) as job:
        if isinstance(job.estimator, SelfTuningRLS):
            if arguments.uncertainty:
                raise UsageError("a self-tuning estimator has no --uncertainty; use --margins")
        elif arguments.groups:
            raise UsageError("--groups needs --self-tuning; otherwise equal factors make a group")
        if arguments.smooth and not hasattr(job.estimator, "smooth"):
            raise UsageError(
                f"{job.estimator._KIND} has no --smooth; use plain regressors or --arx"
            )
        jumps = JumpLog(job.titled(job.names)) if job.estimator.settings.get("jumps") else None
        errors = _write_all(arguments, job, jumps, resumed=recipe.state is not None)
    note(errors.line(job.sampler.left_out))
    if jumps:
        note(jumps.report(job.sampler.time_name))
    note(final_report(job))
    warn("track", doubts(job.estimator, job.names, job.columns.period))
    require_finite(job)


def _write_all(
    arguments: argparse.Namespace, job: Job, jumps: JumpLog | None, resumed: bool
) -> ErrorSummary:
    """The table appears last, so that no failure leaves it behind."""
    errors, derived, plant = ErrorSummary(len(job.names)), job.derived(), job.plant
    thinned = ThinnedTrack(job.names, derived.with_plant(plant))
    with ExitStack() as stack:
        write = None
        for track, rows, time in stack.enter_context(closing(_tracks(arguments, job))):
            if not len(rows):
                if jumps:
                    jumps.add(track, rows, time)
                continue
            parts = _table(job, track, rows, time, arguments)
            parts += _derived_table(derived, track, rows, arguments.margins)
            if jumps:
                parts.append((job.titled(job.names, " jump"), jumps.add(track, rows, time)))
            titles = [title for part, _ in parts for title in part]
            write = write or stack.enter_context(table_output(arguments.output, titles))
            write([values for _, values in parts])
            errors.add(track.error[rows])
            if arguments.plot:
                thinned.add(track, rows, time)
        if arguments.plot and errors.taken:
            marks, with_parameters = jumps.marks() if jumps else [], not (plant and plant.names)
            figure = thinned.plot(job.sampler.time_name, errors.rms, with_parameters, marks)
            save_figure(figure, arguments.plot)
        if arguments.save and (errors.taken or resumed):  # an empty log breaks no chain of logs
            with text_output(arguments.save) as file:
                file.write(settings_text(job.estimator, job.columns, with_state=True))
        if not errors.taken:
            raise LogError(
                f"{job.log.source}: all {errors.rows} rows were skipped, as each lacks a value "
                "that the model needs"
            )
    return errors


def _tracks(
    arguments: argparse.Namespace, job: Job
) -> Generator[tuple[Track, _Places, Floats | None], None, None]:
    """The estimates for each block of the log, the rows that meet --where, and their times."""
    estimator: Any = job.estimator
    log = job.log
    uncertainty = bool(arguments.margins or arguments.uncertainty or arguments.plot)
    on_screen = arguments.output == "-" and sys.stdout.isatty()
    with progress_bar(not on_screen and arguments.progress, "tracking", "B", log.size) as advance:
        read = 0
        for samples in [job.sampler.read()] if arguments.smooth else job.sampler:
            x, y, weight, dt, time, _, kept = samples
            try:
                smoothed = estimator.smooth(x, y, weight, dt=dt) if arguments.smooth else None
                track = estimator.run(x, y, weight, dt=dt, uncertainty=uncertainty)
            except SampleError as error:
                raise job.sampler.located(error, samples) from None
            except ValueError as error:  # the scheme has no smoother
                raise ValueError(options.in_flags(str(error))) from None
            if smoothed:
                track = replace(track, **{name: getattr(smoothed, name) for name in _SMOOTHED})
            yield track, np.flatnonzero(kept), None if time is None else time[kept]
            advance(max(0, log.bytes_read - read))
            read = max(read, log.bytes_read)


def _table(
    job: Job, track: Track, rows: _Places, time: Floats | None, arguments: argparse.Namespace
) -> _Table:
    parts = [
        (job.titled(job.names), track.theta),
        (job.titled(["prediction"]), track.prediction),
        (job.titled(["error"]), track.error),
        (job.titled(job.names, " forgetting"), track.forgetting),
    ]
    if arguments.uncertainty:
        parts.append((job.titled(job.names, " std"), track.standard_errors))
        parts.append((job.titled(["prediction"], " std"), track.prediction_std))
    if arguments.margins:
        parts.append((job.titled(job.names, " margin"), track.margins))
    table = [] if time is None else [([str(job.sampler.time_name)], time[:, None])]
    return table + [
        (titles, values[rows].reshape(len(rows), -1))
        for titles, values in parts
        if values is not None
    ]


def _derived_table(derived: Quantities, track: Track, rows: _Places, with_margins: bool) -> _Table:
    names = list(derived.names)
    if not names:
        return []
    if not with_margins:
        return [(names, values_of(derived.function, track.theta[rows]))]
    values, margins = track._derived(derived.function, rows)
    return [(names, values), ([f"{name} margin" for name in names], margins)]
