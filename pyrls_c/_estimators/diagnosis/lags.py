"""The findings of models with lags: a wrong delay or order, a local minimum, and feedback.

A sound model gains nothing from one more lag, and its estimate stays when the noise is whitened.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats
from ..orders import Orders
from .feedback import feedback, reacts
from .glance import REACH
from .judge import Judge
from .offset import OFFSET
from .refit import FAINT, FEWEST_ROWS, LEAST_CORRELATION, NOTABLE, Refit
from .regression import Regression
from .signals import delayed, held, likeliest_lags, padded
from .structure import Structure

_MOST_INPUTS = 4
# A model that is linearised far from its parameters leaves about this share of their effect.
_CURVATURE = 0.1
_SLOW_MEAN = 0.96 ** np.arange(64)  # the weights of the errors before

FAR_FROM_WHITE = (
    "the errors are far from white, so the parameters are biased. Sensor noise does that: use OE "
    "(without feedback), ARMAX or BJ. So does a slow disturbance, which needs BJ; and so do a "
    "wrong delay and too low an order"
)
_COLOURED = (
    "the errors are far from white, so the parameters are biased. Raise the orders, or start from "
    "another theta if this is a local minimum"
)
_SLOW = (
    "a slow disturbance biases the estimate, as it does most under feedback: use BJ, and in a loop "
    "vary the setpoint more. Too low an order or a wrong delay can look alike"
)
_ORDER = (
    "one more pole fits clearly better and moves the estimate, so the order is too low, the delay "
    "is wrong, or this is a local minimum. Raise the orders, try another delay, or start from "
    "another theta"
)
_MINIMUM = (
    "other parameters fit these rows clearly better: the estimate is near a local minimum or still "
    "on its way, an order is too low, or the plant has changed. Run the log again from this theta, "
    "check the orders and the delay, or give it a memory"
)


@dataclass
class _Extra:
    """A column to try, and what it would mean."""

    column: Floats
    kind: str
    text: str
    scale: float = np.inf
    """Of the coefficients beside which its own would stand."""
    sign: float = 0
    """That its coefficient must have, if any."""
    least_explained: float = 0
    within: int | None = None
    """The place of a column that holds this one as a part, as y(t-1) holds the last error."""
    credit: float = 1
    """The share of what it explains that counts when the columns are ranked."""


def lag_findings(core: Core, regression: Regression, names: Sequence[str]) -> dict[str, str]:
    orders: Orders = core.settings.orders
    output = _least_white(regression)
    structure = Structure.of(orders, regression, output)
    chosen, level = structure.chosen, structure.level
    if not chosen:
        return {}
    fit = plain = regression.refit(output, chosen, level)
    if regression.is_exact(fit, output):
        return {}
    is_simulated = orders.filtered and bool(structure.inputs)
    constant = np.ones(len(regression.taken))
    if is_simulated:
        regression, gain = _whitened(regression, plain, min(2 + 2 * orders.nc + orders.nd, 8))
        fit, constant = regression.refit(output, chosen, level), constant * gain
    theta, residual = regression.theta[output, chosen], fit.residual_in_time()
    judge = Judge(fit, theta, regression.margins[output, chosen], structure)

    # Errors that alternate come from a noisy sensor, whose bias a constant can partly mimic.
    may_lack_constant = not orders.intercept and fit.correlation > -LEAST_CORRELATION
    extras = [_Extra(constant, "intercept", OFFSET)] if may_lack_constant else []
    for part, delay, nb in structure.inputs[:_MOST_INPUTS]:
        first = chosen[part[0]]
        name = names[regression.parameters[first]]
        extras += _other_lags(regression.columns[first], residual, theta[part], delay, nb, name)
    if is_simulated and structure.poles:
        # Beside the model's own columns, one more pole can say just what one more lag of the input
        # does. It must then win by more than rounding, which differs between processors.
        pole = delayed(regression.columns[structure.poles[-1]], 1)
        extras.append(_Extra(pole, "lags", _ORDER, credit=0.99))
    elif structure.poles or orders.filtered:
        extras += _past_errors(residual, orders, structure.poles)
    if orders.na and structure.inputs:
        # A slow disturbance correlates each pair of errors too faintly to show.
        slow = np.convolve(delayed(residual, 1), _SLOW_MEAN)[: len(residual)]
        extras.append(_Extra(slow, "feedback", _SLOW, sign=1))
    least = _CURVATURE * (float(fit.target @ fit.target) / fit.squares - 1) if is_simulated else 0
    if is_simulated:  # the jackknife overrates a column that acts in one block, as at a lone step
        least = max(least, FAINT**2 / len(fit.target))
    found = _best(fit, extras, judge, least)
    if not orders.nc + orders.nd and (text := feedback(core, regression, plain, fit, judge)):
        return {"feedback": text} | found
    own = fit if orders.nc + orders.nd else plain
    # A refit is a Gauss-Newton step, which should lead nowhere unless the estimator forgets.
    if not found and is_simulated and not own.forgets and judge.moves_clearly(own):
        return (
            {"feedback": _SLOW}
            if orders.na and reacts(regression, fit, orders)
            else {"minimum": _MINIMUM}
        )
    return found


def _least_white(regression: Regression) -> int:
    """The output whose errors are most correlated."""
    if len(regression.errors) == 1:
        return 0
    errors = np.where(regression.taken, regression.errors, 0)
    correlation = (errors[:, 1:] * errors[:, :-1]).sum(axis=1) / (errors**2).sum(axis=1)
    return int(np.nan_to_num(np.abs(correlation)).argmax())


def _whitened(regression: Regression, fit: Refit, order: int) -> tuple[Regression, float]:
    """Through the autoregression that whitens the residual; and that filter's gain at rest."""
    taken = regression.taken.copy()
    enough = max(FEWEST_ROWS, int(taken.sum()) // 4)
    for lag in range(1, order + 1):
        fewer = taken & (delayed(regression.taken, lag) > 0)
        if np.count_nonzero(fewer) < enough:
            order = lag - 1
            break
        taken = fewer
    residual = fit.residual_in_time()
    if regression.stretch.weight is not None:
        residual /= np.where(regression.taken, regression.stretch.weight, 1) ** 0.5
    lags = np.array([delayed(residual, lag) for lag in range(order + 1)]) * taken
    gram = lags @ lags.T
    taps = np.array([1, *-np.linalg.solve(gram[1:, 1:], gram[1:, 0])])
    signals = np.concatenate([regression.columns, regression.errors])
    white = np.convolve(signals.ravel(), taps)[: signals.size].reshape(signals.shape)
    white[:, :order] = white[:, order, None]  # they took in the end of the row above
    return replace(regression, columns=white[:-1], errors=white[-1:], taken=taken), taps.sum()


def _other_lags(
    column: Floats, residual: Floats, b: Floats, delay: int, nb: int, name: str
) -> list[_Extra]:
    """The input at the lags next to the model's, and at the likeliest other one."""
    reach = min(2 * REACH + nb, len(column))
    wide = padded(held(column), reach)
    explained = likeliest_lags(wide, residual)[::-1][max(0, reach - delay) :]
    first = max(0, delay - reach)
    explained[delay - first :][:nb] = 0
    extras = []
    for lag in {max(0, delay - 1), delay + min(nb, reach), first + int(explained.argmax())}:
        if delay <= lag < delay + nb:
            continue
        shifted = wide[reach + delay - lag :][: len(column)]
        extra = _Extra(shifted, "lags", _missing_lag(name, lag, delay), np.abs(b).max())
        if lag == 0:
            # A controller's reaction to y opposes the plant's gain, and is no fault if the
            # estimate is right. If the estimate is the controller's inverse, the two agree.
            extra = replace(extra, kind="feedback", text=_simultaneous(name), sign=np.sign(b.sum()))
        extras.append(extra)
    return extras


def _past_errors(residual: Floats, orders: Orders, poles: list[int]) -> list[_Extra]:
    count = min(orders.na + orders.nc + orders.nd + 1, 4)
    text, least = _COLOURED if orders.filtered else FAR_FROM_WHITE, LEAST_CORRELATION**2
    within = dict(enumerate(poles))
    return [
        _Extra(delayed(residual, k + 1), "white", text, least_explained=least, within=within.get(k))
        for k in range(count)
    ]


def _best(fit: Refit, extras: list[_Extra], judge: Judge, least: float) -> dict[str, str]:
    """Of the columns that clearly matter, the one that explains most names the fault."""
    if not extras:
        return {}
    trial = fit.add(np.array([extra.column for extra in extras]))
    if not trial.is_clear.any():
        return {}
    are_notable = judge.are_notable(trial.move)
    for k in np.argsort(-trial.explained * [extra.credit for extra in extras]):
        extra, coefficient = extras[k], trial.coefficient[k]
        matters = are_notable[k] or abs(coefficient) > 2 * NOTABLE * extra.scale
        if extra.within is not None:  # the bias to expect, where these rows happen to show less
            matters |= judge.are_notable(fit.move_by(extra.within, coefficient))
        is_large = trial.explained[k] > max(least, extra.least_explained)
        if trial.is_clear[k] and matters and is_large and coefficient * extra.sign >= 0:
            return {extra.kind: extra.text}
    return {}


def _missing_lag(name: str, lag: int, delay: int) -> str:
    remedy = f"a delay nearer to {lag}" + (", or higher orders" if lag > delay else "")
    return (
        f"y follows the input of {name} at a lag of {lag}, which the model lacks, so the estimate "
        f"is biased: the delay is wrong, the order is too low, or this is a local minimum. "
        f"Try {remedy}"
    )


def _simultaneous(name: str) -> str:
    return (
        f"the input of {name} moves with y in the same row, so the estimate is biased. Under "
        f"feedback it then describes the controller rather than the plant: vary the setpoint, and "
        f"use BJ. Without feedback, either the delay is too long (use delay=0), or the input is "
        f"noisy (low-pass it and y alike)"
    )
