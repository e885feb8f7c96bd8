"""How a fitted model's errors look, and what they say against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import correlate, lfilter
from scipy.special import chdtri

from .._estimators.fitting.levels import autocorrelation, whitener
from .._estimators.fitting.predictor import simulation_errors
from .._estimators.fitting.problem import Fit, Signals
from .._estimators.labels import Labels
from .._estimators.lagged import LaggedModel
from .._estimators.orders import Orders
from .._estimators.rows import Rows
from .._plots.identification import Correlation, Evidence
from .._support.arrays import Floats
from .delays import reachable

_LAGS = 25
_CHANCE = 0.001  # of a note on a sound model
_NOTABLE = 0.2  # a correlation that is only significant does no harm
_LITTLE = 0.5  # of y's variance


@np.errstate(all="ignore")
def evidence(orders: Orders, rows: Rows, fit: Fit, labels: Labels) -> Evidence:
    signals = Signals.of(rows)
    y = np.where(signals.weight > 0, signals.y[0], np.nan)
    theta, one_step, errors = fit.theta[0], fit.errors[0], fit.scaled_errors[0]
    count, reach = np.count_nonzero(errors) or 1, min(_LAGS, len(y) // 5)
    own = Correlation("", np.arange(1, reach + 1), autocorrelation(errors, reach)[1:], count**-0.5)
    inputs = [
        _with_input(str(name), u, errors, reach, min(delay + reach, len(y) // 2))
        for name, u, delay in zip(labels.inputs, signals.bridged[0], orders.delay, strict=True)
    ]
    # An unstable plant cannot be simulated, nor can a model without input.
    simulated = (
        simulation_errors(orders, replace(signals, weight=fit.weight), theta)
        if inputs
        else y * np.nan
    )
    is_simulated = not np.isnan(simulated).all()
    modelled = signals.y[0] - (simulated if is_simulated else one_step)
    return Evidence(str(labels.outputs[0]), y, modelled, is_simulated, own, inputs)


def notes(
    model: LaggedModel, seen: Evidence, delays: Sequence[range], findings: list[str]
) -> list[str]:
    """`findings` are those of diagnose()."""
    orders, rows = model._orders, len(seen.measured)
    if orders.nb and not _inputs_matter(model):
        return [
            f"the input explains next to nothing of {seen.output}, so the gain, the delay and the "
            "time constants mean little. Check the columns, allow a longer delay, or vary the "
            "input more"
        ]
    found = []
    for k, (each, nb, delay) in enumerate(zip(seen.inputs, orders.nb, orders.delay, strict=True)):
        tried = reachable(delays[k], rows) if delays else range(0)
        if not nb:
            found.append(f"{each.name} showed no effect on {seen.output}, and is left out")
        elif len(tried) > 1 and (delay >= tried[-1] or delay == tried[0] > 0):
            found.append(
                f"the delay of {each.name} is at the edge of the search, which ran from {tried[0]} "
                f"to {tried[-1]} samples, so the true one may lie beyond"
            )
        if _stands_out(each, each.lags < 0):
            found.append(
                f"{each.name} reacts to earlier values of {seen.output}, as under feedback. The "
                "model is then right only if its noise's filter is, and if the setpoint or a test "
                "signal moved. Otherwise it may describe the controller"
            )
        elif _stands_out(each, each.lags >= 0):
            found.append(
                f"the errors still follow {each.name}, so the model misses a part of the response. "
                "Allow higher orders or a longer delay; or the plant is not linear"
            )
    if _stands_out(seen.errors, seen.errors.lags > 0):
        found.append(
            "the errors are still correlated, so the model misses something: higher orders, "
            "another kind, another input, or parameters that change"
        )
    if orders.nb and not seen.is_simulated:
        found.append("the model is unstable or integrates, so it has no gain to settle at")
    elif orders.nb and seen.explained < _LITTLE:
        found.append(
            f"the input explains less than half of {seen.output}. The rest is noise, a drift or "
            "another input, so the model predicts far better than it simulates"
        )
    return found + findings


def _inputs_matter(model: LaggedModel) -> bool:
    """Whether B stands out from zero, by more than the best of many delays would by chance."""
    first, count = model._orders.na, sum(model._orders.nb)
    b, covariance = model.theta[first:][:count], model.covariance[first:, first:][:count, :count]
    deviations = np.sqrt(covariance.diagonal())
    correlation, scaled = covariance / deviations / deviations[:, None], b / deviations
    size = scaled @ np.linalg.lstsq(correlation, scaled, rcond=None)[0]
    return bool(size > model.noise_variance * chdtri(count, _CHANCE / 10))


def _with_input(name: str, u: Floats, errors: Floats, before: int, after: int) -> Correlation:
    """Of the errors with what was new in the input so many samples earlier."""
    centred = u - u.mean()
    taps = whitener(centred)
    news = lfilter(taps, [1.0], centred)
    news[: len(taps)] = 0
    sums = correlate(errors, news, method="fft")[len(u) - 1 - before : len(u) + after]
    size = np.sqrt((errors @ errors) * (news @ news)) or 1
    rows = np.count_nonzero(errors) or 1
    return Correlation(name, np.arange(-before, after + 1), sums / size, rows**-0.5)


def _stands_out(correlation: Correlation, chosen: Floats) -> bool:
    """Whether any is both beyond chance and large."""
    values = correlation.values[chosen]
    by_chance = correlation.deviation * chdtri(1, _CHANCE / max(1, len(values))) ** 0.5
    return bool((np.abs(values) > max(by_chance, _NOTABLE)).any())
