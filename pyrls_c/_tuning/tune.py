"""tune(): from a log to a setting."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._binding import SCHEMES
from .._estimators.fixed_rates import FixedRates
from .._estimators.groups import parse_groups
from .._estimators.memory import Lengths
from .._estimators.option_values import DIFFUSE, time_constant
from .._estimators.rls import RLS
from .._estimators.workers import Executor, Remote, worker_count
from .._support.arrays import Floats, brief, real_array, whole_number
from .._support.progress import progress_bar
from .auto import tune_automatically
from .chasing import chasing_note
from .checks import settled_power
from .doubts import disagreement_note, loss_note, prefilter_note
from .edges import Edges
from .ladder import PAPER_GRID
from .log import checked_log
from .named import tune_named
from .result import Tuning
from .scoring import Scorer

GOALS = ("prediction", "parameters")
_PRIOR = "initial_covariance"
_MANY_DRIFTS = 16  # from here on, two sweeps save about half of the time or more
_RAW_ROWS_NOTE = (
    "This setting was chosen to predict the raw rows. Where a regressor is noisy, a biased theta "
    "does that best, so the choice can undo the prefilter. If you want the parameters, tune with "
    "goal='parameters'."
)


def tune(
    X: ArrayLike | None,
    y: ArrayLike,
    groups: Sequence[Hashable] | None = None,
    scheme: str | None = None,
    *,
    goal: Literal["prediction", "parameters"] | None = None,
    model: FixedRates | None = None,
    weight: ArrayLike | None = None,
    dt: Lengths | None = None,
    horizon: int = 1,
    names: Sequence[Hashable] | None = None,
    grid: Literal["paper"] | ArrayLike | None = None,
    holdout: float = 0.25,
    burn_in: int | None = None,
    workers: int | Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Tuning:
    """Find the rates that predict y best, or that estimate theta best. Start with scheme="auto".

    Parameters
    ----------
    X, y, weight, dt
        As for run(), with one equation a tick. For a model of signals, X is its input u.
    groups
        A label for each parameter; those with equal labels share a rate. By default "auto" finds
        two groups, and a named scheme gives each parameter its own rate.
    scheme
        "auto" chooses between drift and nested forgetting, in any units, and returns only a
        setting that is safe in a rest. Or a scheme of RLS, or "drift", which must clearly beat one
        factor. The default is "tc", or "auto" if the goal is the parameters.
    goal
        "prediction" scores the error of the next sample. "parameters" is for when you want theta
        itself: it scores the margins, and the errors of theta held still. With any scheme, it
        starts "diffuse" unless you give a prior, so that units do not matter. The default is
        "prediction", or "parameters" with a prefilter or jumps.
    model
        An RLS, ARX, ARMAX, OE or BJ that gives the structure and all options but the rates. It is
        not changed.
    horizon
        Each row is predicted with the theta of this many rows earlier. For the parameters, theta
        is held still for at least this many.
    names
        Of the parameters. The default is the names of X's columns.
    grid
        Factors to keep to; "paper" is twenty from 0.1 to 1. The default searches memory lengths
        from about 1 to 10,000 samples, and factor 1, then refines.
    holdout
        The part of the rows, at the end, that plays no part in the choice and gives the score.
    burn_in
        Rows at the start that are run but not scored. The default is a tenth of the rows, and at
        least five for each parameter.
    workers
        A number of threads (by default, one a processor), or a concurrent.futures executor.
    progress
        Whether to show progress. By default long runs do, in a terminal or a notebook.
    **options
        Further arguments of RLS, such as dtype, prefilter, drift_sweeps or initial_covariance.
    """
    prefilter = options.get("prefilter", getattr(model, "prefilter", None))
    is_filtered = time_constant("prefilter", prefilter, 1) is not None
    if goal is None:
        # The rows before a jump is noticed outweigh all other errors, and favour short memories.
        has_jumps = np.any(options.get("jumps", getattr(model, "jumps", False)))
        goal = "parameters" if is_filtered or has_jumps else "prediction"
    _check_choice("goal", goal, GOALS)
    for_parameters = goal == "parameters"
    if scheme is None:
        scheme = "auto" if for_parameters else "tc"  # "tc" can freeze a slow parameter
    _check_choice("scheme", scheme, ["auto", *SCHEMES, "drift"])
    automatic = scheme == "auto"
    horizon = whole_number("horizon", horizon, 1)
    factors = _parse_grid(grid)
    model = _template(model, X, y, options, in_any_units=automatic or for_parameters)
    rows = model._rows(X, y, weight, dt, many=True)
    model._columns = rows.columns
    own_names = model._known_names(model._labels(*rows.labelled))
    labels = _parse_names(own_names if names is None else names, model.n_params)
    log = checked_log(model, rows, labels)
    numbered = None if groups is None else _parse_groups(groups, labels)
    edges = Edges.of(log, holdout, burn_in, horizon)
    with progress_bar(progress, "tuning", " updates") as advance:
        pool = Remote(workers, log) if hasattr(workers, "submit") else worker_count(workers)
        power = settled_power(log, edges.stop) if for_parameters else None
        scorer = Scorer(log, edges, horizon, pool, advance, power)
        if automatic:
            chosen, found = tune_automatically(numbered, scorer, factors)
            numbered = found[-1].family.groups
        else:
            default = [0] * len(labels) if scheme == "directional" else range(len(labels))
            numbered = numbered or tuple(default)
            chosen, found = tune_named(scheme, numbered, scorer, factors)
        if not math.isfinite(chosen.candidate.tuning_score):
            raise ValueError(
                f"every setting overflows {model.dtype} on these rows: rescale X and y"
            )
        notes = [
            _RAW_ROWS_NOTE if is_filtered and not for_parameters else None,
            prefilter_note(model, rows, labels) if is_filtered else None,
            None if for_parameters else chasing_note(chosen, scorer),
            disagreement_note(chosen, found, scorer, labels),
            loss_note(chosen, found[0], scorer),
            _sweeps_note(chosen.candidate.drift, model),
        ]
    return Tuning(
        chosen=chosen.candidate,
        single=found[0].candidate,
        candidates=tuple(finding.candidate for finding in found),
        groups=numbered,
        _model=model,
        horizon=horizon,
        notes=tuple(filter(None, notes)),
        _names=labels,
        _automatic=automatic,
        goal=goal,
    )


def _sweeps_note(drift: Floats | None, model: FixedRates) -> str | None:
    drifting = 0 if drift is None else np.count_nonzero(drift)
    if drifting < _MANY_DRIFTS or model._core.settings["drift_sweeps"]:
        return None
    return (
        f"This setting lets {drifting} parameters drift, and each adds to the time of every "
        "update. With drift_sweeps=2 they take turns, which is much quicker and usually about as "
        "accurate. Tune with it to see what it scores."
    )


def _check_choice(name: str, value: Any, allowed: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, allowed))}; got {brief(value)}"
        )


def _template(
    model: Any, X: Any, y: Any, options: dict[str, Any], in_any_units: bool
) -> FixedRates:
    """A fresh estimator with every option but the rates."""
    if tuned := sorted({"forgetting", "memory", "drift"} & options.keys()):
        raise TypeError(f"{tuned[0]} is what tune() finds, and cannot be given")
    if model is None:
        shape, outputs = real_array("X", X).shape, real_array("y", y).shape
        sizes = {"n_outputs": outputs[1]} if len(outputs) == len(shape) == 2 else {}
        model = RLS(shape[-1] if len(shape) > 1 else 1, **(sizes | options))
    elif not isinstance(model, FixedRates):
        raise TypeError(f"model must be an RLS, ARX, ARMAX, OE or BJ; got {type(model).__name__}")
    if options.get("window", model._core.settings["window"]) is not None:
        raise ValueError("tune() takes no window, since it finds memories or drift: leave it out")
    changes: dict[str, Any] = {"forgetting": 1.0, "scheme": "tc", "drift": None}
    # The default prior means something else in each unit.
    is_default = model._core.settings.options()[_PRIOR] == model._DEFAULTS[_PRIOR]
    if in_any_units and is_default and not model._prior_was_given:
        changes[_PRIOR] = DIFFUSE
    template: FixedRates = model._rebuilt(**(changes | options))
    return template


def _parse_names(names: Any, n: int) -> tuple[str, ...]:
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != n:
        raise ValueError(f"names must be a list of {n}, one for each parameter; got {brief(names)}")
    return tuple(map(str, names))


def _parse_groups(groups: Any, names: tuple[str, ...]) -> tuple[int, ...]:
    try:
        return parse_groups(groups, len(names))
    except ValueError as error:
        raise ValueError(f"{error}. The parameters are {', '.join(names)}") from None


def _parse_grid(grid: Any) -> Sequence[float] | None:
    if grid is None:
        return None
    if isinstance(grid, str) and grid == "paper":
        return PAPER_GRID
    factors = np.empty(0) if isinstance(grid, str) else real_array("grid", grid)
    if factors.ndim != 1 or not len(factors) or not ((factors > 0) & (factors <= 1)).all():
        raise ValueError(f"grid must be 'paper' or a list of factors in (0, 1]; got {brief(grid)}")
    return sorted(set(map(float, factors)))
