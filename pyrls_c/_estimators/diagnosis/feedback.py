"""The finding that feedback biases OE or ARX, which take their disturbance to be white."""

from __future__ import annotations

import numpy as np

from ..._binding import Core
from ..._support.arrays import Floats
from ..orders import Orders
from .judge import Judge
from .refit import NOTABLE, Refit
from .regression import WIDEST, Regression
from .signals import delayed, held

_LAGS = 2  # of a PID controller
# Of what is new in an input, the share that may be its own while it counts as the output's echo.
_OWN_SHARE = 0.1
# Errors are coloured if whitening leaves less than this share of their squares.
_WHITENED = 0.8

_COLOURED = (
    "feedback biases the estimate: the input reacts to a slow disturbance, which OE takes for the "
    "plant's response. Use BJ, and vary the setpoint. Without feedback, a noisy input looks "
    "the same: low-pass it and y alike"
)
_ECHO = (
    "the input only reacts to the output, as under feedback with a fixed setpoint. The data then "
    "cannot tell the plant from the controller and the disturbance, and the estimate is biased "
    "unless that is white. Vary the setpoint or add a test signal, and use BJ"
)


def feedback(
    core: Core, regression: Regression, plain: Refit, white: Refit, judge: Judge
) -> str | None:
    """`plain` fits the errors as they are, and `white` after whitening, if the model is OE."""
    orders, stretch = core.settings.orders, regression.stretch
    if stretch.has_lags or core.n > WIDEST or not any(orders.nb):
        return None
    inputs = held(stretch.x)
    if (
        white.squares / len(white.residual) < _WHITENED * plain.squares / len(plain.residual)
        and judge.are_notable(white.theta - plain.theta)
        and reacts(regression, white, orders)
    ):
        return _COLOURED
    theta, variances = core.get("theta").reshape(core.outputs, -1), core.variances()[1]
    # A b that is known closely has been excited, if only before these rows.
    is_vague = 4 * variances > (NOTABLE * theta) ** 2
    at = core.outputs * orders.na
    for u, delay, nb in zip(inputs, orders.delay, orders.nb, strict=True):
        if nb and is_vague[:, at : at + nb].all() and _echoes(u, stretch.y, delay):
            return _ECHO
        at += nb
    return None


def _own_past(u: Floats) -> list[Floats]:
    return [np.ones(len(u)), *(delayed(u, lag + 1) for lag in range(_LAGS))]


def reacts(regression: Regression, white: Refit, orders: Orders) -> bool:
    """Whether the noise helps to predict an input."""
    noise = white.residual_in_time()
    for u, delay in zip(held(regression.stretch.x), orders.delay, strict=True):
        past, first = np.array(_own_past(u)), int(delay == 0)
        fit = Refit(past, u, np.arange(len(u)) >= _LAGS, None, np.full(len(past), np.inf), None)
        trial = fit.add(np.array([delayed(noise, first + lag) for lag in (0, 1)]))
        if (trial.is_clear & (trial.explained > NOTABLE)).any():
            return True
    return False


def _echoes(u: Floats, outputs: Floats, delay: int) -> bool:
    """Whether the outputs explain nearly all that the input's own past does not."""
    u, outputs = u - u.mean(), outputs - held(outputs)[:, :1]
    lags = range(int(delay == 0), _LAGS + 2)
    table = np.array([*_own_past(u), *(delayed(y, lag) for y in outputs for lag in lags), u])
    table = table[:, _LAGS + 1 :]
    table = table[:, np.isfinite(table.sum(axis=0))]
    gram = table @ table.T
    # The factor's last row splits the input's squares among the columns, in their order.
    parts = np.linalg.cholesky(gram + np.diag(1e-12 * gram.diagonal() + 1e-300))[-1] ** 2
    new = parts[_LAGS + 1 :].sum()
    is_enough = table.shape[1] > 5 * len(table) and new > 1e-6 * parts.sum()
    return bool(is_enough and parts[-1] < _OWN_SHARE * new)
