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

# The weights of the nearest ticks, in a mean that stands in for a regressor without its noise.
_NEIGHBOURS = (0.4, 0.3, 0.2, 0.1)
_SUSPECTS = 2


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
    shifts, columns = zip(*(_stand_ins(x[k], residual, step, can_lead) for k in suspects))
    trial = fit.add(np.concatenate(columns), also_whitened=True)
    margins = fit.margins(np.eye(len(chosen)), core.counts()["updates"] * step)
    found = []
    for at, (k, shift) in enumerate(zip(suspects, shifts, strict=True)):
        own, place = slice(3 * at, 3 * at + 3), chosen.index(k)
        estimate = regression.theta[output, k]
        before = estimate + fit.theta[place]
        added, left = trial.coefficient[own], before + trial.move[place, own]
        # Noise and a shift both draw an estimate towards zero, and the stand-in gives that back.
        gain = np.sign(added) * (left + added) - abs(before)
        if regression.memory[k] > len(residual) < core.counts()["updates"]:
            # The estimate rests on earlier rows too, which may have been better.
            gain = np.minimum(gain, np.sign(added) * (left + added) - abs(estimate))
        is_clear, explained = trial.is_clear[own], trial.explained[own]
        harms = is_clear & (gain > NOTABLE * np.abs(left + added)) & (gain > margins[place])
        # Only noise makes the neighbours on both sides useful, and alike.
        is_noisy = can_lead and is_clear[1] and harms[1:].any() and added[2] / added[1] > 0.4
        takes_over = abs(left[0]) < abs(added[0])
        if harms[0] and takes_over and not (is_noisy and explained[0] < 1.5 * explained[1:].max()):
            found.append((explained[0], "shifted", _shifted(names[k], shift)))
        elif is_noisy:
            found.append((explained[1:].max(), "noisy", _noisy(names[k])))
        elif harms[1] or (harms[0] and shift > 0):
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
    y = y[:-step]
    known = ~np.isnan(y)
    x, y = x[:, step:][:, known], y[known]
    x, y = x - x[:, :1], y - y[:1]
    return bool(((x @ y) ** 2 > (1 - 1e-9) * squares_of(x) * squares_of(y)).any())


def _stand_ins(x: Floats, residual: Floats, step: int, can_lead: bool) -> tuple[int, Floats]:
    """The likeliest shift; and x so shifted, its mean just before, and its mean just after."""
    wide = padded(x, REACH * step)

    def shifted(lag: int) -> Floats:
        return wide[(REACH - lag) * step :][: len(x)]

    explained = likeliest_lags(wide, residual, step)
    shift = REACH - int(explained[: None if can_lead else REACH].argmax())
    before, after = (
        sum(share * shifted(side * lag) for lag, share in enumerate(_NEIGHBOURS, 1))
        for side in (1, -1)
    )
    return shift, np.array([shifted(shift), before, after])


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
