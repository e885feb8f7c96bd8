"""The findings that a regressor is noisy, early or late.

If it is none of these, its values in the rows around tell nothing more of y than its own does.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats
from .glance import REACH
from .prefilter import advice
from .refit import FAINT, LEAST_CORRELATION, NOTABLE, Refit, Trial
from .regression import WIDEST, Regression
from .signals import cross_correlation, delayed, held, likeliest_lags, padded

# Means over the ticks on one side stand in for a regressor without its noise. The wide one tapers
# at both ends, which takes out even the fierce noise of a signal that was differenced.
_MEANS = np.array([0.4, 0.3, 0.2, 0.1]), np.hanning(REACH + 2)[1:-1] / (REACH + 1) * 2
_SUSPECTS, _MOST_OUTPUTS = 2, 3
# A mean never removes all of the noise, whereas a shift can be exact.
_FOR_NOISE = 1.5
_OVERSHOOT = 1.2  # by which a right estimate may exceed what a mean gives

_NOISY_PAST = (
    "the regressors hold earlier values of y, and the errors are far from white, so the parameters "
    "are biased. Sensor noise does that, as it makes those regressors noisy: use OE, ARMAX or BJ. "
    "So do a slow disturbance, a wrong delay and too few lags"
)


def regressor_findings(
    core: Core, regression: Regression, names: Sequence[str], whole: Callable[[], Regression]
) -> dict[str, str]:
    """`whole` gives all the rows that are kept."""
    step, moving = regression.stretch.equations, np.flatnonzero(regression.varies)
    if not len(moving) or REACH * step >= len(regression.taken) or _is_sorted(regression.stretch.y):
        return {}
    x = held(regression.columns)
    updates = core.counts()["updates"] * step

    def remedy(output: int, chosen: list[int], k: int) -> str:
        # A prefilter takes one equation a tick.
        return f", as {advice(core, whole(), output, chosen, k)} does" if step == 1 else ""

    if len(regression.errors) == 1 and len(moving) <= WIDEST:
        return _of_output(regression, x, 0, moving.tolist(), updates, names, remedy)
    # Only the outputs and the regressors that look worst are refitted.
    errors = np.where(regression.taken, regression.errors, 0)
    changes = x[moving, step:] - x[moving, :-step]
    scores = cross_correlation(changes, errors, max(2, REACH // len(errors)), step)
    for output in np.argsort(-scores.max(axis=0))[:_MOST_OUTPUTS].tolist():
        worst = moving[np.argsort(-scores[:, output])[:WIDEST]].tolist()
        if found := _of_output(regression, x, output, worst, updates, names, remedy):
            return found
    return {}


def _is_sorted(y: Floats) -> bool:
    """Rows that were sorted by y are not in the order of time, and their neighbours hint at y."""
    return any(steps.any() and not steps.min() < 0 < steps.max() for steps in np.diff(held(y)))


def _of_output(
    regression: Regression,
    x: Floats,
    output: int,
    moving: list[int],
    updates: int,
    names: Sequence[str],
    remedy: Callable[[int, list[int], int], str],
) -> dict[str, str]:
    """`x` is the regressors without gaps, of which those that are `moving` are tried."""
    step = regression.stretch.equations
    level = next((k for k in np.flatnonzero(~regression.varies).tolist() if x[k, 0]), None)
    chosen = sorted(moving if level is None else [*moving, level])
    fit = regression.refit(output, chosen, level)
    residual = fit.residual_in_time()
    changes = x[moving, step:] - x[moving, :-step]
    scores = cross_correlation(changes, residual[None], REACH, step)[:, 0]
    suspects = [moving[k] for k in np.argsort(-scores)[:_SUSPECTS] if scores[k] > FAINT]
    if not suspects or regression.is_exact(fit, output):
        return {}
    can_lead = not _holds_past_outputs(x[moving], regression.stretch.y[output], step)
    if not can_lead and _is_far_from_white(regression, fit, output, chosen):
        return {"white": _NOISY_PAST}
    found = []
    for k in suspects:
        shift, columns = _stand_ins(x[k], residual, step, can_lead)
        trial, place = fit.add(columns, also_whitened=True), chosen.index(k)
        estimate, margin = regression.theta[output, k], regression.margins[output, k]
        refitted = estimate + fit.theta[place]
        left = refitted + trial.move[place]
        whole = left + trial.coefficient
        # Noise and a shift both draw an estimate towards zero, and a stand-in gives that back.
        gain = np.sign(trial.coefficient) * whole - abs(refitted)
        # A bias of half a margin already takes the truth out of it in one run of six.
        harms = trial.is_clear & (gain > NOTABLE * np.abs(whole)) & (2 * gain > margin)
        if min(regression.memory[k], updates) > len(residual):
            # The estimate rests on earlier rows too, which may have kept it right.
            harms &= (estimate / whole < 1 - NOTABLE) | (estimate / whole > _OVERSHOOT)
        takes_over = can_lead and abs(left[0]) < abs(trial.coefficient[0])
        is_even, mean = _helps_on_both_sides(trial, len(fit.residual))
        if is_noisy := can_lead and is_even and harms[mean + 1]:
            text = _noisy(names[k], remedy(output, chosen, k))
            found.append((_FOR_NOISE * trial.explained[mean + 1], "noisy", text))
        if harms[0] and takes_over:
            found.append((trial.explained[0], "shifted", _shifted(names[k], shift)))
        elif not is_noisy and (harms[mean] or (harms[0] and shift > 0)):
            text = _lagging(names[k], remedy(output, chosen, k))
            found.append((trial.explained[[0, mean]].max(), "shifted", text))
    # A fault in one regressor casts suspicion on those that are correlated with it.
    return {kind: text for _, kind, text in sorted(found)[-1:]}


def _is_far_from_white(regression: Regression, fit: Refit, output: int, chosen: list[int]) -> bool:
    """Whether the last error tells of the next, and allowing for that moves the estimate."""
    trial = fit.add(delayed(fit.residual_in_time(), regression.stretch.equations)[None])
    theta, margins = regression.theta[output, chosen], regression.margins[output, chosen]
    moves = np.abs(trial.move[:, 0]) > np.fmax(NOTABLE * np.abs(theta), margins / 2)
    is_coloured = trial.is_clear[0] and trial.explained[0] > LEAST_CORRELATION**2
    return bool(is_coloured and moves[regression.varies[chosen]].any())


def _helps_on_both_sides(trial: Trial, count: int) -> tuple[bool, int]:
    """Whether the better of the means does, as only under noise; and its place in the trial.

    A response that lags needs only the ticks before, and feedback only those after.
    """
    mean = 1 + int(trial.explained[1:].argmax()) // 2 * 2
    before, around = trial.explained[mean : mean + 2]
    agree = trial.coefficient[mean] * trial.coefficient[mean + 1] > 0
    return bool(agree and around > before > max(around / 8, 6 / count)), mean


def _holds_past_outputs(x: Floats, y: Floats, step: int) -> bool:
    """Whether a regressor is y of the tick before, in any units. Its future then holds y."""
    changes = y[step:-step] - y[: -2 * step]
    ratios = (x[:, 2 * step :] - x[:, step:-step]) / changes
    # In most rows only, since some may have been left out.
    alike = np.abs(ratios[:, 1:] / ratios[:, :-1] - 1) < 1e-3
    moves = np.abs(changes[1:] * changes[:-1]) > 0
    return bool((2 * alike.sum(axis=1) > np.count_nonzero(moves)).any())


def _stand_ins(x: Floats, residual: Floats, step: int, can_lead: bool) -> tuple[int, Floats]:
    """The likeliest shift; and x so shifted, then each mean before it and around it."""
    wide = padded(x, REACH * step)
    explained = likeliest_lags(wide, residual, step)
    shift = REACH - int(explained[: None if can_lead else REACH].argmax())
    columns = [wide[(REACH - shift) * step :][: len(x)]]
    for mean in _MEANS:
        taps = np.zeros(len(mean) * step)
        taps[step - 1 :: step] = mean
        before = np.convolve(wide, taps, "valid")[REACH * step - len(taps) :][: len(x)]
        after = np.correlate(wide, taps)[REACH * step + 1 :][: len(x)]
        columns += [before, (before + after) / 2]
    return shift, np.array(columns)


def _noisy(name: str, remedy: str) -> str:
    return (
        f"the regressor of {name} is noisy, which biases its estimate towards zero. Low-pass all "
        f"the regressors and y with the same filter{remedy}, or measure it better"
    )


def _shifted(name: str, shift: int) -> str:
    rows = f"{abs(shift)} row{'s' * (abs(shift) > 1)}"
    cause = (
        f"early, or y is late: y follows it with a delay of about {rows}"
        if shift > 0
        else f"late, or y is early: it follows y with a delay of about {rows}"
    )
    return (
        f"the regressor of {name} is {cause}, which biases the estimate. Shift it {rows} "
        f"{'later' if shift > 0 else 'earlier'}, or low-pass all the regressors and y alike"
    )


def _lagging(name: str, remedy: str) -> str:
    return (
        f"y also follows earlier values of the regressor of {name}, so the estimate holds only "
        f"part of its effect. If y is late, shift it back; if it responds gradually, add lags of "
        f"that regressor, or use OE; if it is noisy, low-pass the regressors and y alike{remedy}"
    )
