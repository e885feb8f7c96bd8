"""Which prefilter a noisy regressor needs, and the findings of an estimator that has one.

Noise draws an estimate towards zero, and each longer filter gives more of that back. So the rows
are replayed through a ladder of filters, to find where the estimate stops growing (Lepski's rule).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._binding import SCHEMES, Core
from ..._support.arrays import Floats, native
from .judge import Judge
from .lags import lag_findings
from .refit import FAINT, NOTABLE
from .regression import WIDEST, Regression
from .signals import delayed, squares_of
from .structure import Structure

_TIME_CONSTANTS = np.outer(10.0 ** np.arange(3), [1, 2, 5]).ravel()  # in samples
_IN_THE_ROWS, _IN_A_MEMORY = 16, 4  # the fewest time constants
# Rungs that are compared. A bias from noise fades quickly, whereas a far longer filter may only
# weigh the faults of the model otherwise.
_NEAR = 3
_SETTLED = 0.01  # as a share of the parameter
_WHITE_LAGS = 8

_HARMS = (
    "the prefilter biases this model: its errors are white without one, and filtering makes them "
    "go with the earlier values of y. Leave it out, unless the input is noisy"
)


@dataclass
class Ladder:
    """The estimates of some parameters, with a row for each time constant."""

    time_constants: list[float]
    theta: Floats
    margins: Floats

    @classmethod
    def of(cls, regression: Regression, output: int, chosen: list[int], first: float) -> Ladder:
        """From the time constant `first` up. The other parameters stay as they are."""
        shortest = regression.memory[chosen][regression.varies[chosen]].min(initial=np.inf)
        longest = min(np.count_nonzero(regression.taken) / _IN_THE_ROWS, shortest / _IN_A_MEMORY)
        lengths = [first, *(each for each in _TIME_CONSTANTS if 1.5 * first <= each <= longest)]
        x, weight = regression.columns[chosen], regression.stretch.weight
        y = regression.errors[output] + regression.theta[output, chosen] @ x
        samples = native(x.T[regression.taken], float), y[regression.taken]
        weight = None if weight is None else weight[regression.taken]
        memory = np.fmax(regression.memory[chosen], 2)
        replays = [_replay(*samples, weight, memory, length) for length in lengths]
        return cls(lengths, *np.swapaxes(replays, 0, 1))

    def growth(self, rung: int, share: float, margins: float) -> Floats:
        """Of each parameter's size, from this rung to itself and each later one. It is over 1 where
        it exceeds both that share of the parameter and so many margins."""
        later = self.theta[rung:]
        least = np.maximum(share * np.abs(later), margins * self.margins[rung:])
        growth: Floats = np.nan_to_num(np.sign(later) * (later - self.theta[rung]) / least)
        return growth

    def enough_for(self, place: int) -> int:
        """The rung after that parameter has settled, since a whole log shows a finer bias."""
        for rung in range(len(self.theta) - 1):
            faint, clear = self.growth(rung, _SETTLED, 0.25)[:_NEAR], self.growth(rung, NOTABLE, 1)
            # Another regressor may be noisier still.
            if max(faint[:, place].max(), clear[:, place].max(), clear[:_NEAR].max()) <= 1:
                return rung + 1
        return len(self.theta) - 1


def _replay(
    x: Floats, y: Floats, weight: Floats | None, memory: Floats, time_constant: float
) -> tuple[Floats, Floats]:
    """The mean estimate over the second half, by how sure each was; and its margins."""
    options = {"factors": 1 - 1 / memory, "scheme": SCHEMES["nested"], "diffuse": True}
    sizes = {"n": x.shape[1], "outputs": 1}
    core = Core.create(np.dtype(float), sizes, options | {"prefilter": time_constant})
    core.reset(None)
    theta, squares, unused = np.empty((3, *x.shape))
    variances = {"parameter_variance": unused, "noise_variance": np.empty_like(y)}
    variances |= {"prediction_variance": np.empty_like(y), "squared_margin": squares}
    core.run(1, x, y, weight, None, np.empty_like(y), theta=theta, **variances)
    theta, trust = theta[len(y) // 2 :], np.nan_to_num(1 / squares[len(y) // 2 :])
    independent = np.fmax(len(theta) / 2 / memory, 1)
    mean = (trust * theta).sum(axis=0) / trust.sum(axis=0)
    return mean, (trust.mean(axis=0) * independent) ** -0.5


def _period(core: Core, regression: Regression) -> float:
    """The time between the rows, in the unit of `prefilter`."""
    return float(core.settings["period"] * (regression.stretch.dt or 1))


def _as_option(time_constant: float) -> str:
    return f"prefilter={float(f'{time_constant:.2g}'):g}"


def advice(core: Core, regression: Regression, output: int, chosen: list[int], noisy: int) -> str:
    """The option that mends the `noisy` parameter, which is among the chosen."""
    ladder = Ladder.of(regression, output, chosen, _TIME_CONSTANTS[0])
    rung = ladder.enough_for(chosen.index(noisy))
    return _as_option(ladder.time_constants[rung] * _period(core, regression))


def prefilter_findings(core: Core, regression: Regression, names: Sequence[str]) -> dict[str, str]:
    """The raw rows still show what the filter has mended, so only what it leaves counts."""
    period, orders = _period(core, regression), core.settings.orders
    # Of a large model, those whose regressors change most from row to row.
    columns = regression.columns[:, regression.taken]
    roughness = np.diff(columns).var(axis=1) / columns.var(axis=1)
    chosen = sorted(np.argsort(-np.nan_to_num(roughness, nan=np.inf))[:WIDEST].tolist())
    for output in range(min(core.outputs, WIDEST)):
        if orders and orders.na and (found := _of_poles(core, regression, output, names)):
            return found
        ladder = Ladder.of(regression, output, chosen, core.settings["prefilter"] / period)
        growth = ladder.growth(0, NOTABLE, 1)[:_NEAR].max(axis=0) * regression.varies[chosen]
        place = int(growth.argmax())
        k, rung = chosen[place], ladder.enough_for(place)
        mended = ladder.theta[rung, place]
        # The estimate rests on earlier rows too, which may have kept it right.
        shortfall = np.sign(mended) * (mended - regression.theta[output, k])
        least = max(NOTABLE * abs(mended), regression.margins[output, k] / 2)
        if growth[place] > 1 and shortfall > least:
            return {"noisy": _too_short(names[k], _as_option(ladder.time_constants[rung] * period))}
    return {}


def _of_poles(
    core: Core, regression: Regression, output: int, names: Sequence[str]
) -> dict[str, str]:
    """Under an ARX model the filter mends a noisy y, whose errors alternate, and a noisy input,
    whose errors are white. It worsens all other errors."""
    structure = Structure.of(core.settings.orders, regression, output)
    fit = regression.refit(output, structure.chosen, structure.level)
    if regression.is_exact(fit, output):
        return {}
    own, refitted = _likeness(fit.target), _likeness(fit.residual)
    is_white = np.abs(refitted).max() < FAINT and refitted @ refitted < own @ own
    theta, margins = regression.theta[output], regression.margins[output] / 2
    judge = Judge(fit, theta[structure.chosen], margins[structure.chosen], structure)
    if is_white and judge.moves_clearly(fit):
        return {"prefilter": _HARMS}
    found = lag_findings(core, regression, names)
    if own[0] > FAINT:
        return found
    # Feedback can hide behind either, unless it is the kind that a noisy input mimics.
    text = found.get("feedback", "")
    return {"feedback": text} if text and "low-pass" not in text else {}


def _likeness(errors: Floats) -> Floats:
    """Their correlation with those of the rows before, in standard errors."""
    products = np.array([errors * delayed(errors, lag + 1) for lag in range(_WHITE_LAGS)])
    likeness: Floats = products.sum(axis=1) / np.sqrt(squares_of(products))
    return likeness


def _too_short(name: str, option: str) -> str:
    return (
        f"the estimate of {name} still grows under a longer prefilter, so it is biased: a "
        f"regressor is noisy, early or late, or y responds to it gradually. Try {option}"
    )
