"""How a fitted model's errors look, and what they say against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import correlate, lfilter
from scipy.special import chdtri

from .._estimators.fitting.levels import autocorrelation, whitener
from .._estimators.fitting.outliers import SPIKY, is_spiky
from .._estimators.fitting.predictor import simulation_errors
from .._estimators.fitting.problem import Fit, Signals
from .._estimators.labels import Labels
from .._estimators.lagged import LaggedModel
from .._estimators.orders import Orders
from .._plots.identification import Correlation, Evidence
from .._support.arrays import Floats
from .delays import reachable
from .feedback import reacting

_LAGS = 25
_CHANCE = 0.001  # of a note on a sound model
_NOTABLE = 0.2  # a correlation that is only significant does no harm
_LITTLE = 0.5  # of y's variance
_REPEATS = 0.98  # as a correlation


@np.errstate(all="ignore")
def evidence(orders: Orders, signals: Signals, fit: Fit, labels: Labels) -> Evidence:
    y, errors, counted = signals.y[0], fit.scaled_errors[0], fit.weight > 0
    reach, deviation = min(_LAGS, len(y) // 5), float(counted.sum() ** -0.5)
    own = Correlation("", np.arange(1, reach + 1), autocorrelation(errors, reach)[1:], deviation)
    inputs = []
    for name, u, delay in zip(labels.inputs, signals.bridged[0], orders.delay, strict=True):
        lags = np.arange(-reach, min(delay + reach, len(y) // 2) + 1)
        inputs.append(Correlation(str(name), lags, _with_input(u, errors, lags), deviation))
    left = simulation_errors(orders, replace(signals, weight=fit.weight), fit.theta[0])
    # An unstable plant cannot be simulated, nor can a model without input.
    is_simulated = bool(inputs) and not np.isnan(left).all()
    left = left if is_simulated else fit.errors[0]
    explained = float(1 - np.nanvar(left[counted]) / np.var(y[counted]))
    measured = np.where(signals.weight > 0, y, np.nan)
    return Evidence(
        str(labels.outputs[0]), measured, y - left, is_simulated, explained, own, inputs
    )


@np.errstate(all="ignore")
def notes(
    model: LaggedModel, signals: Signals, fit: Fit, seen: Evidence, delays: Sequence[range]
) -> list[str]:
    """`delays` are those that were searched, if any."""
    orders, y = model._orders, seen.output
    is_noisy, found = fit.is_noisy(signals)[0], [SPIKY] * is_spiky(fit, signals)
    if orders.nb and not _inputs_matter(model):
        return [
            f"the input explains next to nothing of {y}, so the gain, the delay and the time "
            "constants mean little. Check the columns, allow a longer delay, or vary the input",
            *found,
        ]
    for k, (each, reacts) in enumerate(zip(seen.inputs, reacting(signals), strict=True)):
        tried, delay = reachable(delays[k], len(signals)) if delays else range(0), orders.delay[k]
        if not orders.nb[k]:
            found.append(f"{each.name} showed no effect on {y}, and is left out")
        elif len(tried) > 1 and (delay >= tried[-1] or delay == tried[0] > 0):
            found.append(
                f"the delay of {each.name} is at the edge of the search, which ran from {tried[0]} "
                f"to {tried[-1]} samples, so the true one may lie beyond"
            )
        if _is_one_sine(signals.bridged[0][k]):
            found.append(
                f"{each.name} is nearly one sine, which cannot tell a delay from a time constant, "
                "or show the gain at other frequencies. Add steps to it"
            )
        elif rows := _repeats_after(signals.bridged[0][k], len(tried) - 1):
            found.append(
                f"{each.name} repeats or inverts itself after {rows} rows, so delays that far "
                "apart fit alike, perhaps with a gain of the other sign. Give the delay, or vary "
                "the input"
            )
        if reacts:
            found.append(
                f"{each.name} reacts to {y}, as under feedback. The model is then right only if "
                "its noise's filter is, and if the setpoint or a test signal moved. A search tries "
                "no delay of 0, which would describe the controller"
            )
        elif is_noisy and _stands_out(each, each.lags >= 0):
            found.append(
                f"the errors still follow {each.name}, so the model misses a part of the response. "
                "Allow higher orders or a longer delay; or the plant is not linear"
            )
    if is_noisy and _stands_out(seen.errors, seen.errors.lags > 0):
        found.append(
            "the errors are still correlated, so the model misses something: a filter for the "
            "noise, higher orders, another input, or parameters that change"
        )
    return found + (_about_the_plant(model, seen) if orders.nb else [])


def _about_the_plant(model: LaggedModel, seen: Evidence) -> list[str]:
    orders, slowest = model._orders, np.abs(model.poles).max(initial=0)
    if slowest > np.exp(-3 / len(seen.measured)):
        return [
            "the plant is unstable, integrates, or is too slow to settle within the log. So its "
            "gain and its slowest time constant rest on the model's form more than on the data"
        ]
    if not orders.na + orders.nf + min(orders.delay) and sum(orders.nb) == 1:
        return [
            f"{seen.output} follows the input at once. If a controller computes the input from it, "
            "this is feedback, and the model is only that controller's inverse"
        ]
    if seen.explained < _LITTLE:
        return [
            f"the input explains less than half of {seen.output}. The rest is noise, a drift or "
            "another input, which a simulation lacks"
        ]
    return []


def _inputs_matter(model: LaggedModel) -> bool:
    """Whether B stands out from zero, by more than the best of many delays would by chance."""
    first, count = model._orders.na, sum(model._orders.nb)
    b, covariance = model.theta[first:][:count], model.covariance[first:, first:][:count, :count]
    deviations = np.sqrt(covariance.diagonal())
    correlation, scaled = covariance / deviations / deviations[:, None], b / deviations
    size = scaled @ np.linalg.lstsq(correlation, scaled, rcond=None)[0]
    return bool(size > model.noise_variance * chdtri(count, _CHANCE / 10))


def _is_one_sine(u: Floats) -> bool:
    power = np.abs(np.fft.rfft((u - u.mean()) * np.hanning(len(u)))) ** 2
    peak = int(power.argmax())
    return peak > 2 and bool(power[peak - 2 : peak + 3].sum() > 0.99 * power.sum())


def _repeats_after(u: Floats, most: int) -> int:
    """The fewest rows, up to `most`, after which it is like itself or its negative again; or 0."""
    has_changed = False
    for rows in range(1, most + 1):
        likeness = np.corrcoef(u[rows:], u[:-rows])[0, 1]
        has_changed |= likeness < 0.5
        if has_changed and abs(likeness) > _REPEATS:
            return rows
    return 0


def _with_input(u: Floats, errors: Floats, lags: NDArray[Any]) -> Floats:
    """The correlation of the errors with what was new in the input so many samples earlier."""
    centred = u - u.mean()
    taps = whitener(centred)
    news = lfilter(taps, [1.0], centred)
    news[: len(taps)] = 0
    sums: Floats = correlate(errors, news, method="fft")[len(u) - 1 + lags]
    return sums / (float(np.linalg.norm(errors) * np.linalg.norm(news)) or 1)


def _stands_out(correlation: Correlation, chosen: NDArray[np.bool_]) -> bool:
    """Whether any is both beyond chance and large."""
    values = correlation.values[chosen]
    by_chance = correlation.deviation * chdtri(1, _CHANCE / max(1, len(values))) ** 0.5
    return bool((np.abs(values) > max(by_chance, _NOTABLE)).any())
