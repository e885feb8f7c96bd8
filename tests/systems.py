"""Simulated systems with noisy sensors, whose true parameters are known."""

import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, EstimateWarning

MODELS = ("ARMAX", "OE", "BJ")


def stable_polynomial(rng, order, radius):
    """Monic, with real roots or a complex pair, from 0.2 to `radius` in size."""
    roots = list(rng.uniform(0.2, radius, order) * rng.choice([-1, 1, 1, 1], order))
    if order > 1 and rng.random() < 0.5:
        root = abs(roots[0]) * np.exp(1j * rng.uniform(0.2, 2))
        roots[:2] = root, root.conjugate()
    return np.atleast_1d(np.poly(roots).real)


def random_system(kind, seed, rows=5000):
    """(orders, true theta, u, y) of order 1 to 3. The noise is 30% of the plant's output."""
    rng = np.random.default_rng([seed, MODELS.index(kind)])
    order = int(rng.integers(1, 4))
    poles, b = stable_polynomial(rng, order, 0.9), rng.normal(size=order)
    c, d = stable_polynomial(rng, order, 0.8), stable_polynomial(rng, order, 0.8)
    orders, theta, noise_filter = {
        "ARMAX": ((order,) * 3, [-poles[1:], b, c[1:]], (c, poles)),
        "OE": ((order,) * 2, [b, -poles[1:]], ([1], [1])),
        "BJ": ((order,) * 4, [b, c[1:], -d[1:], -poles[1:]], (c, d)),
    }[kind]
    u = rng.normal(size=rows)
    output, noise = lfilter([0, *b], poles, u), lfilter(*noise_filter, rng.normal(size=rows))
    return orders, np.concatenate(theta), u, output + 0.3 * output.std() / noise.std() * noise


def within_three_errors(kind, seed, dtype="float64"):
    """Whether the model, and ARX of the same order, end with every parameter that near."""
    orders, truth, u, y = random_system(kind, seed)
    order = orders[0]
    model = {"ARMAX": ARMAX, "OE": OE, "BJ": BJ}[kind](*orders, dtype=dtype)
    assert np.isfinite(model.run(u, y).theta).all()
    arx = ARX(order, order, dtype=dtype)
    arx.run(u, y, history=False)
    plant = truth[: 2 * order] if kind == "ARMAX" else np.r_[truth[-order:], truth[:order]]
    return [
        bool((np.abs(each.theta - true) < 3 * each.standard_errors).all())
        for each, true in ((model, truth), (arx, plant))
    ]


def held(rng, rows, length):
    """0 or 1 at random, each for `length` rows."""
    return np.repeat(rng.integers(0, 2, rows // length + 1), length)[:rows].astype(float)


def any_input(rng, rows, lead):
    """White, held or slow. The plant meets the first `lead` rows before the log begins. The log
    starts amid the action, or at rest, or with 1,000 rows of a constant or a faint input."""
    u = (
        rng.normal(size=rows),
        held(rng, rows, int(rng.integers(5, 60))),
        lfilter([0.3], [1, -rng.uniform(0.7, 0.98)], rng.normal(size=rows)),
    )[rng.integers(3)]
    quiet = lead + 1000
    start = ([], np.zeros(lead), np.full(quiet, 0.5), 1e-16 * u[:quiet])[rng.integers(4)]
    u[: len(start)] = start
    return u


def any_system(kind, rng, rows=5000, lead=3000):
    """(estimator that takes dtype=, u, y, true theta) of order 1 to 3, with time constants of 2 to
    300 samples and noise of 1% to 30%. Half have an offset, and a third a memory."""
    order = int(rng.integers(1, 4))
    slowest = 2 * 150 ** rng.random()
    rates = -1 / np.append(slowest, 2 * (slowest / 2) ** rng.random(order - 1)) + 0j
    if order > 1 and rng.random() < 0.25:
        rates[:2] = rates[0] * (1 + np.array([1j, -1j]) * rng.uniform(0.5, 3))
    poles = np.poly(np.exp(rates)).real
    b = np.atleast_1d(np.poly(rng.uniform(-1, 0.5, order - 1)))
    b *= poles.sum() / b.sum()
    nc, nd = int(rng.integers(kind == "ARMAX", 3)), int(rng.integers(1, 3))
    c, d = stable_polynomial(rng, nc, 0.8), stable_polynomial(rng, nd, 0.95)
    model, theta, noise_filter = {
        "ARMAX": (partial(ARMAX, order, order, nc), [-poles[1:], b, c[1:]], (c, poles)),
        "OE": (partial(OE, order, order), [b, -poles[1:]], ([1], [1])),
        "BJ": (partial(BJ, order, nc, nd, order), [b, c[1:], -d[1:], -poles[1:]], (c, d)),
    }[kind]
    u = any_input(rng, lead + rows, lead)
    output = lfilter([0, *b], poles, u)[lead:]
    noise = lfilter(*noise_filter, rng.normal(size=lead + rows))[lead:]
    y = output + 0.01 * 30 ** rng.random() * output.std() / noise.std() * noise
    options = {"memory": 2000} if rng.random() < 1 / 3 else {}
    if rng.random() < 0.5:
        offset = rng.uniform(-30, 30) * output.std()
        y, theta, options["intercept"] = y + offset, [*theta, [offset * poles.sum()]], True
    return partial(model, **options), u[lead:], y, np.concatenate(theta)


def warns(model, u, y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstimateWarning)
        model.run(u, y, history=False)
    return bool(caught)


def shares_within_margins(kind, dtype, count):
    """Of `count` such systems: those that end with every parameter within 1.5 margins, those that
    do so or warn, and those that do so and warn."""
    outcomes = []
    for seed in range(count):
        make, u, y, truth = any_system(kind, np.random.default_rng([seed, MODELS.index(kind), 1]))
        model = make(dtype=dtype)
        warned = warns(model, u, y)
        within = (np.abs(model.theta - truth) < 1.5 * model.margins).all()
        outcomes.append((within, within or warned, within and warned))
    return np.mean(outcomes, axis=0)


def room(seed):
    """14 days of a room with a time constant of 20 hours: (heating, outside), and its temperature.

    A thermostat holds 21 by day and 18 by night, within 0.3. It is read each minute to 0.1 degree,
    by a sensor with a noise of 0.06.
    """
    rng = np.random.default_rng(seed)
    days = np.arange(14 * 1440) / 1440
    outside = 5 + 4 * np.sin(2 * np.pi * (days + rng.random()))
    wanted = np.where((days % 1 > 7 / 24) & (days % 1 < 22 / 24), 21, 18).tolist()
    kept, inside, on = np.exp(-1 / 1200), rng.uniform(17, 21), False
    heating, temperature = [], []
    for goal, cold in zip(wanted, outside.tolist(), strict=True):
        on = inside < goal - 0.3 or (on and inside < goal + 0.3)
        heating.append(on)
        temperature.append(inside)
        inside = kept * inside + (1 - kept) * (cold + 35 * on)
    return np.column_stack([heating, outside]), np.round(
        temperature + rng.normal(0, 0.06, len(days)), 1
    )


def room_hours(model, seed):
    """The time constant that a first-order model finds."""
    model.run(*room(seed), history=False)
    return -1 / np.log(float(model.poles[0])) / 60
