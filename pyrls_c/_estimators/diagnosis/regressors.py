"""The findings that a regressor is noisy, early or late.

If it is none of these, its values in the rows around tell nothing more of y than its own does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats
from .glance import REACH
from .refit import FAINT, NOTABLE
from .regression import WIDEST, Regression
from .signals import cross_correlation, held, likeliest_lags, padded, squares_of

# Means over the ticks on one side stand in for a regressor without its noise. The wide one tapers
# at both ends, which takes out even the fierce noise of a signal that was differenced.
_MEANS = np.array([0.4, 0.3, 0.2, 0.1]), np.hanning(REACH + 2)[1:-1] / (REACH + 1) * 2
_SUSPECTS = 2
# A mean never removes all of the noise, whereas a shift can be exact.
_FOR_NOISE = 1.5


def regressor_findings(core: Core, regression: Regression, names: Sequence[str]) -> dict[str, str]:
    step, varies = regression.stretch.equations, regression.varies
    if not varies.any() or REACH * step >= len(regression.taken):
        return {}
    x = held(regression.columns)
    level = next((k for k in np.flatnonzero(~varies).tolist() if x[k, 0]), None)
    changes = x[:, step:] - x[:, :-step]
    output, moving = _worth_refitting(regression, changes)
    chosen = sorted(moving + [level] * (level is not None))
    fit = regression.refit(output, chosen, level)
    if regression.is_exact(fit, output):
        return {}
    residual = fit.residual_in_time()
    suspicion = cross_correlation(changes[moving], residual[None], REACH, step)[:, 0]
    suspects = [moving[k] for k in np.argsort(-suspicion)[:_SUSPECTS] if suspicion[k] > FAINT]
    if not suspects:
        return {}

    can_lead = not _holds_past_outputs(x[moving], regression.stretch.y[output], step)
    shifts, columns = zip(
        *(_stand_ins(x[k], residual, step, can_lead) for k in suspects), strict=True
    )
    trial = fit.add(np.concatenate(columns), also_whitened=True)
    updates = core.counts()["updates"] * step
    margins = fit.margins(np.eye(len(chosen)), updates)
    found = []
    for at, (k, shift) in enumerate(zip(suspects, shifts, strict=True)):
        # The shift, and the better mean: over the ticks before, and over those on both sides.
        first = at * len(columns[0])
        better = trial.explained[first + 1 : first + 5].argmax() // 2
        own, place = [first, first + 1 + 2 * better, first + 2 + 2 * better], chosen.index(k)
        added, explained = trial.coefficient[own], trial.explained[own]
        estimate = regression.theta[output, k]
        refitted = estimate + fit.theta[place]
        left = refitted + trial.move[place, own]
        # Noise and a shift both draw an estimate towards zero, and a stand-in gives that back.
        # An estimate that rests on earlier rows too may have suffered less.
        rests_on_more = min(regression.memory[k], updates) > len(residual)
        gain = np.sign(added) * (left + added) - max(abs(refitted), rests_on_more * abs(estimate))
        is_notable = (gain > NOTABLE * np.abs(left + added)) & (gain > margins[place])
        is_shifted, has_past, has_both = trial.is_clear[own] & is_notable
        # Only noise makes the neighbours on both sides useful. Feedback needs none before.
        is_even = explained[2] > explained[1] > max(explained[2] / 8, 6 / len(fit.residual))
        is_noisy = can_lead and has_both and is_even and added[1] * added[2] > 0
        takes_over = can_lead and abs(left[0]) < abs(added[0])
        if is_noisy:
            found.append((_FOR_NOISE * explained[2], "noisy", _noisy(names[k])))
        if is_shifted and takes_over:
            found.append((explained[0], "shifted", _shifted(names[k], shift)))
        elif not is_noisy and (has_past or (is_shifted and shift > 0)):
            found.append((explained[:2].max(), "shifted", _lagging(names[k])))
    # A fault in one regressor casts suspicion on those that are correlated with it.
    return {kind: text for _, kind, text in sorted(found)[-1:]}


def _worth_refitting(regression: Regression, changes: Floats) -> tuple[int, list[int]]:
    """The output and the regressors that are most correlated across nearby rows."""
    moving = np.flatnonzero(regression.varies)
    if len(regression.errors) == 1 and len(moving) <= WIDEST:
        return 0, moving.tolist()
    errors = np.where(regression.taken, regression.errors, 0)
    reach = max(2, REACH // len(errors))
    scores = cross_correlation(changes[moving], errors, reach, regression.stretch.equations)
    output = int(scores.max(axis=0).argmax())
    return output, sorted(moving[np.argsort(-scores[:, output])[:WIDEST]].tolist())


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


def _noisy(name: str) -> str:
    return (
        f"the regressor of {name} is noisy, which biases its estimate towards zero. Low-pass all "
        f"the regressors and y with the same filter, or measure it better"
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


def _lagging(name: str) -> str:
    return (
        f"y also follows earlier values of the regressor of {name}, so the estimate holds only "
        f"part of its effect. If y is late, shift it back; if it responds gradually, add lags of "
        f"that regressor, or use OE; if it is noisy, low-pass the regressors and y alike"
    )
