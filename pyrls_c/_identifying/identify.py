"""identify(): from a log to a model."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.arx import ARX
from .._estimators.diagnosis import EstimateWarning
from .._estimators.labels import Labels
from .._estimators.lagged import LaggedModel
from .._estimators.option_values import DIFFUSE
from .._estimators.options import OneOutputOptions, refuse_unknown
from .._estimators.rows import Rows
from .._estimators.tracking import run_rows
from .._plots.identification import Evidence
from .._support.arrays import Floats, brief, real_array
from .._support.optional import require
from .._support.progress import progress_bar
from .result import Identification
from .space import HIGHEST_ORDER, KINDS, Space, spaces

_FEWEST_ROWS = 30


def identify(
    u: ArrayLike | None,
    y: ArrayLike,
    kind: str | Sequence[str] | None = None,
    *,
    orders: int | Mapping[str, int | range] = HIGHEST_ORDER,
    delay: int | range | Sequence[int | range | None] | None = None,
    intercept: bool | None = None,
    weight: ArrayLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Identification:
    """Choose the kind of model, its orders and its delay for a log, and fit it. It needs SciPy.

    Of the models that have the closest fit's delay and gain, it takes the one with the fewest
    parameters that no other clearly beats on held-back rows.

    Parameters
    ----------
    u, y, weight
        As for run(), with one output. u=None asks for a model of y alone.
    kind
        "ARX", "OE", "ARMAX" or "BJ", or a list of those to try. The default is all.
    orders
        The highest order to try. Or a value or a range for some, such as
        {"nf": 2, "nb": range(1, 3)}, which leaves out the kinds that lack them.
    delay
        A value or a range, or a list with one for each input. The default is 0 to 32 samples.
    intercept
        Whether the model has a constant. By default it does unless the rows show no need.
    progress
        Whether to show progress. By default long runs do, in a terminal or a notebook.
    **options
        Further arguments of the model, such as period, dtype, memory or robust.
    """
    probe = _probe(u, y, options)
    rows = probe._rows(u, y, weight, None, many=True)
    allowed = spaces(kind, orders, delay, intercept, probe.n_inputs)
    return identified(rows, probe._labels(*rows.labelled), allowed, progress, options)


def identified(
    rows: Rows,
    labels: Labels,
    allowed: list[Space],
    progress: bool | None,
    options: dict[str, Any],
) -> Identification:
    """identify(), for rows that are parsed and named."""
    require("scipy", "identify()")
    from .._estimators.fitting import Signals
    from .choice import choose, cleaned

    probe = _probe(rows.x, rows.y, options)
    run_rows(probe._core, rows, Labels(), [])  # refuses bad samples in the usual words
    signals = Signals.of(rows)
    signals.require_movement(labels, probe._orders.nb)
    if (count := np.count_nonzero(signals.weight * ~np.isnan(signals.y))) < _FEWEST_ROWS:
        raise ValueError(
            f"the log is too short to choose a model: it has {count} rows with an output, and "
            f"needs at least {_FEWEST_ROWS}"
        )
    with progress_bar(progress, "identifying", " models") as advance:
        signals = cleaned(signals, allowed[0], probe.settings["robust"])
        chosen, theta, table = choose(allowed, signals, advance)
    model_class = KINDS[chosen.kind]
    structure = chosen.orders.arguments(model_class._ARGUMENTS)
    model = model_class(**structure, **{"initial_covariance": DIFFUSE} | options)
    space = next(each for each in allowed if each.kind == chosen.kind)
    seen, notes = examined(model, rows, labels, space.delays, theta)
    assert seen
    return Identification(tuple(notes), model, chosen, tuple(table), seen)


def examined(
    model: LaggedModel,
    rows: Rows,
    labels: Labels,
    delays: Sequence[range] = (),
    hint: Floats | None = None,
) -> tuple[Evidence | None, list[str]]:
    """Fits the model. Returns how its errors look, if it has one output, and what speaks against
    it. `delays` are those that were searched."""
    names = tuple(model._orders.names(labels.outputs, labels.inputs))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimateWarning)  # they become notes
        fit = model._fit(rows, replace(labels, parameters=names), hint)
    if model.n_outputs > 1:
        return None, model._findings(names)
    from .._estimators.fitting import Signals
    from .checks import evidence, notes

    seen = evidence(model._orders, signals := Signals.of(rows), fit, labels)
    return seen, notes(model, signals, fit, seen, delays) + model._findings(names)


def refuse_for_a_search(options: Mapping[str, Any]) -> None:
    if options.get("window"):
        raise ValueError("identify takes no window, since it fits the whole log: leave it out")
    if options.get("prefilter"):
        raise ValueError("identify takes no prefilter: its models allow for a noisy y themselves")
    for name, value in options.items():
        if value is not None and (name in ("theta", "bounds") or np.ndim(value)):
            raise ValueError(
                f"{name}={brief(value)} is about single parameters, which a search does not know "
                "yet. Give it when you fit the model that was chosen"
            )


def _probe(u: Any, y: Any, options: dict[str, Any]) -> ARX:
    """A model that takes these signals and options, and so finds what is wrong with them."""
    refuse_unknown("identify", options, {"forgetting", *OneOutputOptions.__annotations__})
    refuse_for_a_search(options)
    shape = real_array("y", y).shape
    if len(shape) > 1 and shape[1] > 1:
        raise ValueError(f"identify takes one output at a time; got y of shape {shape}")
    shape = (0, 0) if u is None else real_array("u", u).shape
    inputs = shape[1] if len(shape) > 1 else 1
    return ARX(1, int(inputs > 0), 0, n_inputs=inputs, **options)
