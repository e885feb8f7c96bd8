"""Running many rows through a core, forwards or there and back, and making a Track of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._binding import Core, Refusal
from .._support.arrays import Floats, brief
from .jumps import JumpList
from .labels import Labels
from .rows import Rows
from .track import Track

History = bool | Literal["errors"]
_NUMBERS_IN_A_STRETCH = 1 << 18
_VARIANCES = ("parameter_variance", "prediction_variance", "noise_variance", "squared_margin")
# The fields of a Track that hold the roots of the core's variances.
_ROOTS = {
    "parameter_variance": "standard_errors",
    "prediction_variance": "prediction_std",
    "squared_margin": "margins",
}
_BY_PARAMETER = (
    "theta",
    "forgetting",
    "parameter_variance",
    "standard_errors",
    "squared_margin",
    "margins",
)


def history_names(history: History, uncertainty: bool) -> list[str]:
    """The arrays to keep, by the names that the core gives them."""
    if history not in (True, False, "errors"):
        raise ValueError(f"history must be True, False or 'errors'; got {brief(history)}")
    if uncertainty and history in (False, "errors"):
        raise ValueError(f"uncertainty=True is a history; got history={history!r}")
    names = [] if not history else ["error", "prediction"] + ["theta"] * (history != "errors")
    return [*names, *_VARIANCES] if uncertainty else names


def run_rows(core: Core, rows: Rows, labels: Labels, names: list[str]) -> Track:
    """After an error, the core is spoilt."""
    if "theta" in names and hasattr(core.settings, "groups"):
        # A blend has margins, but no covariance of its own.
        names = [name for name in names if not name.endswith("_variance")] + ["forgetting"]
    kept = allocate(core, rows, names)
    pieces = rows.pieces(core.settings.operations("squared_margin" in names), core)
    jumps = JumpList(core, labels) if core.settings["jumps"] else None
    rms = root_mean_square(_feed(core, rows, piece, kept, jumps) for piece in pieces)
    track = labelled_track(rms, len(rows), histories(kept), labels)
    return replace(track, jumps=tuple(jumps.found)) if jumps else track


def smooth_rows(
    core: Core, rows: Rows, labels: Labels, take: Callable[[slice, Floats], None] | None = None
) -> Track:
    """Uses up the core. `take` is given each stretch's covariances.

    Going back needs the state before every row. Only that before each stretch is kept, and the
    rest are worked out again a stretch at a time, so memory grows with the root of the rows.
    """
    if core.settings["drift_sweeps"]:  # the way back costs p^3 a row in any case
        state, core = core.save(), core.settings.changed(drift_sweeps=None).fresh_core()
        core.load(state)
    names = [
        "error",
        "prediction",
        "theta",
        "parameter_variance",
        "noise_variance",
        "squared_margin",
    ]
    kept = allocate(core, rows, names)
    length = max(
        _NUMBERS_IN_A_STRETCH // (core.n * (core.n + core.outputs)), 2 * math.isqrt(len(rows)) + 1
    )
    # The last stretch is run only once, so it is the first that is short.
    stretches = [slice(max(0, end - length), end) for end in range(len(rows), 0, -length)][::-1]
    starts = [core]
    for stretch in stretches[:-1]:
        starts.append(starts[-1].copy())
        _feed(starts[-1], rows, stretch, {})
    hindsight = None
    for stretch in reversed(stretches):
        start = starts.pop()
        x, y, weight, dt = rows.native(stretch, core.dtype)
        results = {name: array[stretch] for name, array in kept.items()}
        if take:
            results["covariance"] = np.empty((len(y), core.outputs, core.n, core.n))
        try:
            if core.settings.orders:
                x = start.regress(x, y, screened=True)
            hindsight = start.smooth(rows.equations, x, y, weight, dt, hindsight, **results)
        except Refusal as refusal:
            raise rows.error(refusal, stretch.start) from None
        if take:
            take(stretch, results["covariance"])
    rms = root_mean_square(kept["error"][stretch] for stretch in reversed(stretches))
    return labelled_track(rms, len(rows), histories(kept), labels)


def allocate(core: Core, rows: Rows, names: list[str], axes: int = 1) -> dict[str, Floats]:
    """The arrays to fill, by the names that the core gives them. `axes` of y count the ticks."""
    kept, shape = {}, rows.y.shape
    by_output = shape[:axes] if core.outputs == 1 else (*shape[:axes], core.outputs)
    for name in names:
        own = by_output if name == "noise_variance" else shape
        kept[name] = np.empty((*by_output, core.n) if name in _BY_PARAMETER else own, core.dtype)
    return kept


def histories(kept: dict[str, Floats]) -> dict[str, Floats]:
    """Turns the filled arrays into the fields of a Track, in place."""
    if "squared_margin" in kept:
        for name in _ROOTS.keys() & kept.keys():
            kept[_ROOTS[name]] = np.sqrt(variances := kept.pop(name), out=variances)
    return kept


def labelled_track(rms: float, n_rows: int, arrays: dict[str, Any], labels: Labels) -> Track:
    if not labels.are_plain:
        arrays = {
            name: labels.by_parameter(array) if name in _BY_PARAMETER else labels.by_output(array)
            for name, array in arrays.items()
        }
    return Track(rms, n_rows, names=tuple(map(str, labels.parameters)), **arrays)


def sum_of_squares(errors: Floats) -> tuple[Any, Any]:
    """Of a vector, or of each row of a table: the sum and the count, passing over NaN."""
    errors, count = errors.astype(np.float64, copy=False), errors.shape[-1]
    is_vector = errors.ndim == 1
    product = "i,i" if is_vector else "ij,ij->i"
    sums = np.einsum(product, errors, errors)
    if not math.isnan(sums if is_vector else sums.max()):
        return sums, count
    missing = np.isnan(errors)
    errors = errors[~missing] if is_vector else np.where(missing, 0, errors)
    return np.einsum(product, errors, errors), count - missing.sum(axis=-1)


def root_mean_square(pieces: Iterable[Floats]) -> float:
    norm, count = 0.0, 0
    for errors in pieces:
        squares, taken = sum_of_squares(errors.reshape(-1))
        norm, count = math.hypot(norm, math.sqrt(squares)), count + taken
    return norm / math.sqrt(count) if count else math.nan


def _feed(
    core: Core, rows: Rows, piece: slice, kept: dict[str, Floats], jumps: JumpList | None = None
) -> Floats:
    """Returns the errors."""
    results = {name: array[piece] for name, array in kept.items()}
    if not kept:
        results["error"] = np.empty(rows.y[piece].shape, core.dtype)
    if jumps:
        results["jumps"] = jumps.room(piece)
    try:
        core.run(rows.equations, *rows.native(piece, core.dtype), **results)
    except Refusal as refusal:
        raise rows.error(refusal, piece.start) from None
    if jumps:
        jumps.read(results["jumps"], piece)
    return results["error"]
