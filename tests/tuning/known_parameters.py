"""Simulated logs whose parameters are known, for tune(goal="parameters").

Each is a function of a random generator. The first parameter is the slow one that a user wants.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from pyrls_c import RLS, Bank
from pyrls_c._cli.truck import GRAVITY, simulate_truck

ROWS = 5000
TIME = np.arange(ROWS)


class Known(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    theta: np.ndarray  # for each row


def _error(estimators, log):
    """Each one's RMS error in the first parameter, at 50 rows spread over the second half."""
    bank, misses = Bank(estimators), []
    rows = np.linspace(len(log.y) // 2, len(log.y), 50).astype(int)
    for start, stop in itertools.pairwise([0, *rows]):
        bank.run(log.X[start:stop], log.y[start:stop], workers=1)
        misses.append(bank.theta[:, 0] - log.theta[stop - 1, 0])
    return np.sqrt(np.mean(np.square(misses), axis=0))


def error(tuning, log):
    return _error([tuning.estimator()], log)[0]


def least_error(log):
    """The best in hindsight, of nested memories and drifts for the fastest parameter and the rest.

    It is picked from 288 settings for this very log, so luck helps it.
    """
    power = np.mean(log.X**2, axis=0)
    movement = np.diff(log.theta, axis=0).std(axis=0) * np.sqrt(power)
    is_fast = np.arange(len(power)) == len(power) - 1 - movement[::-1].argmax()
    estimators = []
    for pair in itertools.product([*np.geomspace(1.5, 10_000, 11), np.inf], repeat=2):
        memory = np.where(is_fast, *pair)
        drift = 1 / (memory * (memory - 1) * power)
        for rates in ({"memory": memory, "scheme": "nested"}, {"drift": drift}):
            estimators.append(RLS(len(power), initial_covariance="diffuse", **rates))
    return np.nanmin(_error(estimators, log))


def smooth(rng, pole, rows=ROWS):
    """Unit variance, with that correlation from row to row."""
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], rng.normal(size=rows + 1000))[1000:]


def walk(rng, step, rows=ROWS):
    return step * rng.normal(size=rows).cumsum()


def held(rng, length, rows=ROWS):
    return np.repeat(rng.normal(size=rows // length + 1), length)[:rows]


def known(noise, *terms):
    """From the noise, and a (regressor, parameter) pair for each term."""
    X, theta = (
        np.column_stack([np.broadcast_to(each, len(noise)) for each in side]).astype(float)
        for side in zip(*terms, strict=True)
    )
    return Known(X, (X * theta).sum(axis=1) + noise, theta)


def driven_truck(rng, pole=None):
    """The driver answers the hills, so the force is correlated with the grade."""
    drive = simulate_truck(int(rng.integers(1 << 30)))
    noise = 0.02 * smooth(rng, pole or 0, len(drive.force))
    return known(noise, (drive.force, 1 / drive.mass), (1, -GRAVITY * drive.grade))


def truck(rng, pole=0):
    hills = 0.1 * np.sin(TIME / 150 + 6 * rng.random())
    return known(0.02 * smooth(rng, pole), (5 + 3 * smooth(rng, 0.9), 0.05), (1, hills))


def battery(rng, pole=0, ageing=0.0):
    current = -2 + 2 * held(rng, 20)
    voltage = 4.1 + 6e-5 * current.cumsum()
    return known(2e-3 * smooth(rng, pole), (current, 0.07 + ageing * TIME / ROWS), (1, voltage))


def line(rng, slope=2.0, offset=1.0, pole=0, x_pole=0.9, mean=0, rows=ROWS):
    x = mean + smooth(rng, x_pole, rows)
    return known(0.3 * smooth(rng, pole, rows), (x, slope), (1, offset))


def correlated(rng, offset=1.0, pole=0):
    common = smooth(rng, 0.95)
    first, second = (3 + common + 0.4 * smooth(rng, 0.8) for _ in range(2))
    return known(0.2 * smooth(rng, pole), (first, 2), (second, -1), (1, offset))


def fast_gain(rng, pole=0):
    terms = (1 + smooth(rng, 0.8), 2), (2 + smooth(rng, 0.8), 1 + walk(rng, 0.02)), (1, 3)
    return known(0.2 * smooth(rng, pole), *terms)


def many_rates(rng):
    terms = [(smooth(rng, 0.7), 1 + walk(rng, step)) for step in (1e-4, 3e-4, 1e-3, 3e-3)]
    return known(0.1 * smooth(rng, 0), *terms, (1, walk(rng, 1e-2)))


def growing_noise(rng):
    x = 2 + smooth(rng, 0.9)
    return known(0.1 * x * smooth(rng, 0), (x, 2), (1, 1))


def lone_gain(rng):
    return known(0.3 * smooth(rng, 0.95), (2 + smooth(rng, 0.95), 2 + walk(rng, 1e-3)))


def noisy_regressor(rng):
    """The noise is small beside the regressor, but not beside its steps."""
    X, y, theta = line(rng, offset=walk(rng, 3e-3), pole=0.9, x_pole=0.98)
    X[:, 0] += 0.1 * smooth(rng, 0)
    return Known(X, y, theta)


def soft_friction(rng):
    """Friction takes some rows to reverse, which the model leaves out."""
    speed = np.sin(TIME / 60 + 6 * rng.random()) + 0.3 * smooth(rng, 0.99)
    lag = 20 * (lfilter([0.4], [1, -0.6], np.sign(speed)) - np.sign(speed))
    return known(lag + smooth(rng, 0.9), (np.sign(speed), 20), (speed, 10), (1, -3))


def heated_room(rng):
    day = np.sin(2 * np.pi * TIME / 144)
    difference = 15 + 3 * day + 4 * smooth(rng, 0.99)
    sun = np.maximum(-day + 0.3 * smooth(rng, 0.9), 0)
    people = -200 + 60 * smooth(rng, 0.995)
    return known(40 * smooth(rng, 0.7), (difference, 50), (sun, -300), (1, people))


def warming_motor(rng):
    speed = lfilter([0.1], [1, -0.9], held(rng, 80))
    friction = 20 - 6 * (1 - np.exp(-TIME / 2000))
    terms = (np.gradient(speed), 950), (speed, 20), (np.sign(speed), friction), (1, -3)
    return known(2 * smooth(rng, 0.6), *terms)


def lagged_plant(rng):
    u, load = held(rng, 10), walk(rng, 0.01)
    noise = 0.1 * smooth(rng, 0)
    y = lfilter([1], [1, -0.8], 0.5 * u + load + noise)
    return known(noise, (u, 0.5), (np.r_[0, y[:-1]], 0.8), (1, load))


def resting(rng):
    x = smooth(rng, 0.8) * (TIME % 1000 < 600)
    return known(0.1 * smooth(rng, 0.5), (x, 2), (1, walk(rng, 0.01)))


def without_constant(rng):
    terms = (4 + smooth(rng, 0.9), 2), (3 + smooth(rng, 0.9), 1 + 0.3 * np.sin(TIME / 200))
    return known(0.2 * smooth(rng, 0.8), *terms)


def heavy_tails(rng):
    return known(0.2 * rng.standard_t(3, ROWS), (2 + smooth(rng, 0.9), 2), (1, walk(rng, 0.01)))


def eight_parameters(rng):
    common = smooth(rng, 0.9)
    terms = [(1 + common + smooth(rng, 0.9), 1 + walk(rng, 2e-4)) for _ in range(7)]
    return known(0.3 * smooth(rng, 0.8), *terms, (1, np.sin(TIME / 300)))


# The score was chosen with these in view.
DESIGN = {
    "driven truck": driven_truck,
    "driven truck, coloured": lambda rng: driven_truck(rng, 0.9),
    "truck": truck,
    "truck, coloured": lambda rng: truck(rng, 0.9),
    "battery": battery,
    "battery, coloured": lambda rng: battery(rng, 0.95),
    "ageing battery": lambda rng: battery(rng, ageing=0.02),
    "constant": line,
    "constant, coloured": lambda rng: line(rng, pole=0.95, x_pole=0.95, mean=3),
    "constant, coloured, quick regressor": lambda rng: line(rng, pole=0.95, x_pole=0),
    "constant, growing noise": growing_noise,
    "ramp": lambda rng: line(rng, 2 + TIME / ROWS),
    "ramp, coloured": lambda rng: line(rng, 2 + TIME / ROWS, pole=0.9, mean=3),
    "walks": lambda rng: line(rng, 2 + walk(rng, 2e-3), walk(rng, 0.03), mean=2),
    "walks, coloured": lambda rng: line(rng, 2 + walk(rng, 2e-3), walk(rng, 0.03), pole=0.9),
    "slope steps": lambda rng: line(rng, 2 + 0.5 * (TIME > 3000), walk(rng, 0.01)),
    "offset steps": lambda rng: line(rng, offset=held(rng, 700), mean=3),
    "correlated": lambda rng: correlated(rng, walk(rng, 0.02)),
    "correlated, constant, coloured": lambda rng: correlated(rng, pole=0.9),
    "fast gain": fast_gain,
    "five rates": many_rates,
    "lone gain, coloured": lone_gain,
    "noisy regressor": noisy_regressor,
    "soft friction": soft_friction,
}
# These were first run once the score was fixed.
HELD_OUT = {
    "heated room": heated_room,
    "warming motor": warming_motor,
    "lagged plant": lagged_plant,
    "rests": resting,
    "no constant, coloured": without_constant,
    "heavy tails": heavy_tails,
    "eight parameters, coloured": eight_parameters,
    "fast gain, coloured": lambda rng: fast_gain(rng, 0.9),
    "600 rows": lambda rng: line(rng, offset=walk(rng, 0.05, 600), pole=0.5, rows=600),
    "alternating noise": lambda rng: line(rng, offset=walk(rng, 0.01), pole=-0.7),
    "very slow regressor": lambda rng: line(rng, offset=walk(rng, 3e-3), x_pole=0.995, mean=5),
    "swaying slope": lambda rng: line(rng, 2 + 0.2 * np.sin(TIME / 500), np.sin(TIME / 60), 0.5),
}
