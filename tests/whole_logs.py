"""Simulated logs for fit() and identify(), and an optimiser that shares nothing with them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter
from systems import held, stable_polynomial

from pyrls_c import ARMAX, ARX, BJ, OE

KINDS = {"ARX": ARX, "ARMAX": ARMAX, "OE": OE, "BJ": BJ}
INPUTS = {
    "white": lambda rng, rows: rng.normal(size=rows),
    "slow": lambda rng, rows: lfilter([0.44], [1, -0.9], rng.normal(size=rows)),
    "steps": lambda rng, rows: held(rng, rows, 20),
}


class System(NamedTuple):
    kind: str
    order: int
    delay: int
    theta: np.ndarray
    u: np.ndarray
    y: np.ndarray

    def model(self, **options):
        orders = [self.order] * {"ARX": 2, "ARMAX": 3, "OE": 2, "BJ": 4}[self.kind]
        return KINDS[self.kind](*orders, delay=self.delay, **options)

    def errors(self, theta):
        """One step ahead, from initial conditions of zero."""
        a, b, c, d, f = polynomials(self.kind, theta, self.order, self.delay)
        return lfilter(d, c, lfilter(a, [1], self.y) - lfilter(b, f, self.u))


def polynomials(kind, theta, order, delay):
    letters = {"ARX": "ab", "ARMAX": "abc", "OE": "bf", "BJ": "bcdf"}[kind]
    given = dict(zip(letters, np.reshape(theta, (-1, order)), strict=True))
    a, c, d, f = (np.r_[1, (1 if k == "c" else -1) * given.get(k, np.zeros(0))] for k in "acdf")
    return a, np.r_[np.zeros(delay), given["b"]], c, d, f


def system(kind, seed, rows=500, delay=1, signal="white", lead=0):
    """Stable, of order 1 to 3, with noise of 30%. It has run for `lead` rows before the log."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind), 22])
    order = int(rng.integers(1, 4))
    poles, b = stable_polynomial(rng, order, 0.9), rng.normal(size=order)
    b[0] += np.copysign(0.3, b[0])  # or the delay would not be the true one
    c, d = stable_polynomial(rng, order, 0.8), stable_polynomial(rng, order, 0.8)
    theta = {
        "ARX": [-poles[1:], b],
        "ARMAX": [-poles[1:], b, c[1:]],
        "OE": [b, -poles[1:]],
        "BJ": [b, c[1:], -d[1:], -poles[1:]],
    }[kind]
    a, b, c, d, f = polynomials(kind, theta, order, delay)
    u = INPUTS[signal](rng, lead + rows)
    output = lfilter(b, np.convolve(a, f), u)
    noise = lfilter(c, np.convolve(a, d), rng.normal(size=lead + rows))
    y = output + 0.3 * output.std() / noise.std() * noise
    return System(kind, order, delay, np.concatenate(theta), u[lead:], y[lead:])


def independent_optimum(log):
    """(theta, standard errors, cost) by MINPACK with finite differences, from the truth."""
    with np.errstate(all="ignore"):
        found = least_squares(log.errors, log.theta, method="lm", xtol=1e-12, ftol=1e-12)
    variance = 2 * found.cost / (len(log.y) - len(log.theta))
    errors = np.sqrt(variance * np.linalg.pinv(found.jac.T @ found.jac).diagonal())
    return found.x, errors, 2 * found.cost


def agrees_with_the_optimiser(log):
    """Within half a standard error in every parameter, or at a cost that is no higher."""
    theta, errors, cost = independent_optimum(log)
    fitted = log.model().fit(log.u, log.y).theta
    is_near = (np.abs(fitted - theta) < 0.5 * errors).all()
    return bool(is_near or np.sum(log.errors(fitted) ** 2) <= cost * (1 + 1e-6))
