"""Simulated situations as users meet them, whose true parameters are known.

To add one, write a function from a random generator to a Trial, and mark it @sound, @delicate
or @biased.
"""

import zlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SelfTuningRLS

ROWS = 3000
SHORT = 200
LINE = np.array([2.0, 3.0])
ROOM_POLE = np.exp(-1 / 30)


class Trial(NamedTuple):
    estimator: Callable  # takes dtype=
    inputs: np.ndarray
    y: np.ndarray
    truth: np.ndarray  # theta at the last row
    weight: np.ndarray | None = None
    dt: np.ndarray | None = None


class Situation(NamedTuple):
    simulate: Callable[[np.random.Generator], Trial]
    is_sound: bool
    needs_float64: bool = False

    @property
    def name(self):
        return self.simulate.__name__

    def trial(self, seed):
        # Seeded by name, so that a new situation leaves the others' data as they are.
        return self.simulate(np.random.default_rng([seed, zlib.crc32(self.name.encode())]))

    def judged_in(self, dtype):
        return self._replace(is_sound=False) if self.needs_float64 and dtype == "float32" else self


SITUATIONS = []


def sound(simulate):
    """No standing bias: the margins must cover the truth, and a warning is a false alarm."""
    SITUATIONS.append(Situation(simulate, is_sound=True))
    return simulate


def delicate(simulate):
    """Sound in float64. float32 may be too coarse for it, and must then warn."""
    SITUATIONS.append(Situation(simulate, is_sound=True, needs_float64=True))
    return simulate


def biased(simulate):
    """A standing bias, or data that settle nothing: a run that is far off must warn."""
    SITUATIONS.append(Situation(simulate, is_sound=False))
    return simulate


def white(rng, rows=ROWS):
    return rng.normal(size=rows)


def coloured(rng, pole, rows=ROWS):
    """A stationary AR(1) signal of unit variance."""
    before = [pole * rng.normal()]
    return lfilter([np.sqrt(1 - pole**2)], [1, -pole], white(rng, rows), zi=before)[0]


def bursts(rng):
    """White noise that is ten times as large in a tenth of the stretches of 50 rows."""
    return white(rng) * np.repeat(np.where(rng.random(ROWS // 50) < 0.1, 10, 1), 50)


def steps(rng, length):
    return np.repeat(white(rng, ROWS // length), length)


def walk(rng, step):
    """LINE at each row, after random steps with that deviation."""
    return LINE + np.cumsum(step * rng.normal(size=(ROWS, 2)), axis=0)


def with_gaps(rng, values, share):
    return np.where(rng.random(values.shape) < share, np.nan, values)


def with_constant(*columns):
    return np.column_stack([*columns, np.ones(len(columns[0]))])


def log_uniform(rng, least, most, size=None):
    return np.exp(rng.uniform(np.log(least), np.log(most), size))


def assorted(rng, rows, n, offset=3):
    """n - 1 correlated regressors of about unit variance, with means up to `offset`, then a 1."""
    X = 0.8 * rng.normal(size=(rows, n)) + 0.6 * coloured(rng, 0.8, rows)[:, None]
    X += rng.choice([-1, 1], n) * log_uniform(rng, 0.1, offset, n)
    X[:, -1] = 1
    return X


def regression(X, noise, theta=LINE, kind=RLS, **options):
    """y = X . theta + noise, for one theta or one for each row."""
    theta = np.broadcast_to(theta, X.shape)
    estimator = partial(kind, X.shape[1], **options)
    return Trial(estimator, X, (X * theta).sum(axis=1) + noise, theta[-1])


def line(x, noise, theta=LINE, **options):
    return regression(with_constant(x), noise, theta, **options)


def lag(u, pole, delay=1):
    """A first-order plant with a gain of 1."""
    return lfilter([0] * delay + [1 - pole], [1, -pole], u)


def closed_loop(pole, gains, setpoint, disturbance):
    """(u, y) of y = lag(u, pole) + disturbance, under a PI controller with those two gains."""
    proportional, integral = gains
    controller = [proportional + integral, -proportional]
    open_poles = np.convolve([1, -1], [1, -pole])
    closed_poles = open_poles + np.convolve(controller, [0, 1 - pole])
    u = lfilter(np.convolve(controller, [1, -pole]), closed_poles, setpoint - disturbance)
    return u, lag(u, pole) + disturbance


# Noise


@sound
def white_noise(rng):
    return line(white(rng), 0.1 * white(rng), memory=500)


@sound
def coloured_noise(rng):
    return line(coloured(rng, 0.95), 0.3 * coloured(rng, 0.95), memory=500)


@sound
def coloured_noise_no_forgetting(rng):
    return line(coloured(rng, 0.95), 0.3 * coloured(rng, 0.95))


@sound
def noise_in_proportion_to_x(rng):
    x = white(rng)
    return line(x, 0.5 * x * white(rng), memory=500)


@sound
def bursts_of_noise(rng):
    return line(coloured(rng, 0.8), 0.2 * bursts(rng), memory=1000)


@sound
def heavy_tails(rng):
    return line(white(rng), 0.3 * rng.standard_t(3, ROWS), memory=500)


@sound
def heavy_tails_robust(rng):
    return line(white(rng), 0.3 * rng.standard_t(3, ROWS), memory=500, robust=True)


@sound
def bad_first_sample(rng):
    trial = line(5 + coloured(rng, 0.5), 0.1 * white(rng), memory=300)
    trial.y[0] = 0
    return trial


@sound
def short_log(rng):
    return line(white(rng, SHORT), 0.5 * white(rng, SHORT))


@sound
def short_log_coloured(rng):
    return line(coloured(rng, 0.7, SHORT), 0.5 * coloured(rng, 0.7, SHORT))


@sound
def short_log_five_parameters(rng):
    X = with_constant(*(2 + coloured(rng, 0.8, SHORT) for _ in range(4)))
    return regression(X, 0.3 * white(rng, SHORT), [1, -2, 0.5, 3, 4], memory=np.inf)


# Parameters that move


@sound
def slope_ramps(rng):
    theta = np.linspace(LINE, [3, 3], ROWS)
    return line(white(rng), 0.1 * white(rng), theta, memory=500)


@sound
def walk_too_fast_for_the_memory(rng):
    # A memory of N suits steps of noise / N.
    return line(white(rng), 0.5 * white(rng), walk(rng, 10 * 0.5 / 200), memory=200)


@sound
def tutorial_battery(rng):
    seconds = np.arange(3600)
    resistance = 0.07 + 0.005 * seconds / 3600
    open_circuit = 3.9 - 1e-4 * seconds + 0.01 * np.sin(seconds / 60)
    theta = np.column_stack([resistance, open_circuit])
    return line(rng.normal(-10, 1, 3600), rng.normal(0, 0.001, 3600), theta, memory=[1000, 10])


@sound
def drift_right(rng):
    return line(white(rng), 0.5 * white(rng), walk(rng, 0.5 * 0.01), drift=0.01**2)


@sound
def drift_too_small(rng):
    return line(white(rng), 0.5 * white(rng), walk(rng, 0.5 * 0.05), drift=0.01**2)


@sound
def drift_with_a_constant_truth(rng):
    return line(white(rng), 0.5 * white(rng), drift=0.01**2)


@sound
def self_tuning_constant(rng):
    return line(1 + coloured(rng, 0.5), 0.3 * white(rng), kind=SelfTuningRLS)


@sound
def self_tuning_offset_walks(rng):
    return line(white(rng), 0.3 * white(rng), walk(rng, [0, 0.02]), kind=SelfTuningRLS)


# Regressors


@sound
def level_alone(rng):
    return regression(np.ones((ROWS, 1)), coloured(rng, 0.8), [5.0], memory=500)


@sound
def regressor_with_a_mean(rng):
    return line(20 + coloured(rng, 0.5), 0.1 * white(rng), memory=[2000, 100])


@sound
def eight_correlated(rng):
    shared = coloured(rng, 0.9)
    X = with_constant(*(shared + 0.3 * coloured(rng, 0.5) for _ in range(7)))
    return regression(X, 0.3 * coloured(rng, 0.5), [1, -2, 3, 0.5, -1, 2, -0.7, 4], memory=1000)


@sound
def slow_regressor(rng):
    return line(coloured(rng, 0.995), 0.3 * white(rng), memory=1000)


@sound
def ends_at_rest(rng):
    x = 2 + coloured(rng, 0.8) * (np.arange(ROWS) < 2000)
    return line(x, 0.3 * white(rng), memory=[1000, 100])


@sound
def starts_at_rest(rng):
    x = coloured(rng, 0.8) * (np.arange(ROWS) >= 2000)
    return line(x, 0.3 * white(rng), memory=1000)


@sound
def odd_units(rng):
    pascals, strain = 1e5 + 2e3 * coloured(rng, 0.9), 1e-6 * coloured(rng, 0.7)
    X = with_constant(pascals, strain)
    return regression(X, 0.01 * coloured(rng, 0.6), [2e-5, -3e4, 1], memory=1000)


@sound
def one_factor_default_prior(rng):
    X = with_constant(3 + coloured(rng, 0.9), white(rng))
    return regression(X, 0.2 * white(rng), [1.5, -0.8, 2], forgetting=0.99)


@sound
def regressor_with_harmless_noise(rng):
    x = coloured(rng, 0.95)
    trial = line(x, 0.5 * white(rng), memory=1000)
    return trial._replace(inputs=with_constant(x + 0.02 * white(rng)))


# Rows


@sound
def uneven_dt(rng):
    dt = rng.exponential(size=ROWS)
    theta = walk(rng, 0.005 * np.sqrt(dt)[:, None])
    return line(white(rng), 0.3 * white(rng), theta, memory=200)._replace(dt=dt)


@sound
def weights(rng):
    deviation = rng.choice([0.2, 1, 3], ROWS)
    trial = line(coloured(rng, 0.8), deviation * white(rng), memory=500)
    return trial._replace(weight=deviation**-2)


@sound
def gaps(rng):
    trial = line(coloured(rng, 0.9), 0.3 * coloured(rng, 0.9), memory=1000)
    trial.y[2200:2500] = np.nan
    return trial._replace(y=with_gaps(rng, trial.y, 0.3))


@sound
def three_outputs(rng):
    X = with_constant(coloured(rng, 0.9))
    theta = np.array([[2, 3], [-1, 0.5], [40, 100]])
    noise = np.column_stack([0.1 * white(rng), 0.2 * coloured(rng, 0.9), 5 * white(rng)])
    return Trial(partial(RLS, 2, memory=500, n_outputs=3), X, X @ theta.T + noise, theta)


# Models with the right orders


def second_order(u, equation_noise, estimator):
    y = lfilter([1], [1, -1.5, 0.7], lfilter([0, 1, 0.5], [1], u) + equation_noise)
    return Trial(estimator, u, y, np.array([1.5, -0.7, 1, 0.5]))


@sound
def arx(rng):
    return second_order(coloured(rng, 0.5), 0.5 * white(rng), partial(ARX, 2, 2))


@sound
def arx_with_bursts(rng):
    return second_order(steps(rng, 5), 0.2 * bursts(rng), partial(ARX, 2, 2, memory=1000))


@sound
def arx_with_gaps(rng):
    trial = second_order(white(rng), 0.5 * white(rng), partial(ARX, 2, 2))
    return trial._replace(y=with_gaps(rng, trial.y, 0.2))


@sound
def arx_in_a_loop(rng):
    """Feedback does no harm where the noise model is right."""
    disturbance = lfilter([0.05], [1, -0.9], white(rng))
    u, y = closed_loop(0.9, (1, 0.1), steps(rng, 100), disturbance)
    return Trial(partial(ARX, 1, 1), u, y, np.array([0.9, 0.1]))


@sound
def armax(rng):
    noise = lfilter([1, 0.6], [1], 0.5 * white(rng))
    trial = second_order(white(rng), noise, partial(ARMAX, 2, 2, 1))
    return trial._replace(truth=np.append(trial.truth, 0.6))


@sound
def oe(rng):
    u = steps(rng, 20)
    y = lag(u, 0.95, delay=3) + 0.1 * white(rng)
    return Trial(partial(OE, 1, 1, delay=3), u, y, np.array([0.05, 0.95]))


@sound
def oe_coloured_noise(rng):
    """Without feedback, a disturbance of any colour leaves OE unbiased."""
    u = steps(rng, 10)
    y = lag(u, 0.8) + 0.2 * coloured(rng, 0.9)
    return Trial(partial(OE, 1, 1), u, y, np.array([0.2, 0.8]))


@sound
def bj(rng):
    u = steps(rng, 4)
    y = lag(u, 0.7) + lfilter([1, 0.5], [1, -0.85], 0.1 * white(rng))
    return Trial(partial(BJ, 1, 1, 1, 1), u, y, np.array([0.3, 0.5, 0.85, 0.7]))


# Bad readings and idle stretches, under the robust weight


def thermometer(rng, rows=ROWS, **options):
    x = 20 + 3 * coloured(rng, 0.9, rows)
    return line(x, 0.1 * white(rng, rows), [0.5, 3], robust=True, **options)


def warm_room(rng):
    """(u, y) of a lag of 30 samples around 20 degrees, without noise."""
    u = steps(rng, 25)
    return u, 20 + lag(u, ROOM_POLE)


def pulses(rng, rows=ROWS, length=5, period=200):
    """1 for `length` rows in each period, else 0. Half of the logs open with a rest."""
    return np.roll(np.arange(rows) % period < length, rng.choice([0, period - length])) * 1.0


@sound
def bad_x_at_power_up(rng):
    trial = thermometer(rng, 500)
    trial.inputs[rng.integers(7), 0] = rng.choice([-127, 0, 85, 200])
    return trial


@sound
def bad_y_at_power_up_arx(rng):
    u, y = warm_room(rng)
    y += lfilter([0.02], [1, -ROOM_POLE], white(rng))
    y[0] = rng.choice([0, 85])
    truth = np.array([ROOM_POLE, 1 - ROOM_POLE, 20 * (1 - ROOM_POLE)])
    return Trial(partial(ARX, 1, 1, intercept=True, robust=True), u, y, truth)


@sound
def a_tenth_of_y_reads_85(rng):
    trial = thermometer(rng, memory=500)
    trial.y[rng.random(ROWS) < 0.1] = 85
    return trial


@sound
def pulsed(rng):
    x = pulses(rng)
    return regression(x[:, None], 0.05 * x * white(rng), [2.0], robust=True)


# Regressors that are hard on the diffuse start


@sound
def faint_then_awake(rng):
    x = np.where(np.arange(1500) < 1000, 1e-16, 1) * (1 + 0.3 * white(rng, 1500))
    return line(x, 0.1 * white(rng, 1500), [2, 1], memory=500)


@sound
def sunshine_from_dusk(rng):
    """The first value is sin(pi), which rounding leaves at 1e-16."""
    x = np.maximum(0, np.sin(np.pi * (1 + np.arange(1500) / 1000)))
    return line(x, 0.1 * white(rng, 1500), [2, 1], memory=500)


@sound
def mains_frequency(rng):
    return line(rng.uniform(49.98, 50.02, 300), 0.005 * white(rng, 300), [2, 1], memory=500)


# Slow plants


def slow_plant(rng, time_constants):
    """(u, y, b, F) of two lags with a gain of 1, under a 0 or 1 that is held for 25 rows."""
    u = np.repeat(rng.integers(2, size=200), 25).astype(float)
    F = np.poly(np.exp(-1 / np.array(time_constants)))
    b = F.sum() * np.array([0.5, 0.5])
    return u, lfilter([0, *b], F, u), b, F


def slow_oe(rng, time_constants, offset=0):
    u, y, b, F = slow_plant(rng, time_constants)
    y += offset + 0.01 * y.std() * white(rng, len(y))
    truth = np.r_[b, -F[1:], [offset * F.sum()] if offset else []]
    return Trial(partial(OE, 2, 2, intercept=bool(offset)), u, y, truth)


@delicate
def oe_lags_30_and_5(rng):
    return slow_oe(rng, (30, 5))


@delicate
def oe_lags_100_and_5_offset(rng):
    return slow_oe(rng, (100, 5), 20)


@delicate
def oe_lags_100_and_20(rng):
    return slow_oe(rng, (100, 20))


@delicate
def oe_lags_300_and_30_offset(rng):
    return slow_oe(rng, (300, 30), 20)


@delicate
def armax_slow_offset(rng):
    u, y, b, F = slow_plant(rng, (100, 10))
    C = np.poly([0.8, 0.5])
    y += 20 + lfilter(C, F, 0.001 * white(rng, len(y)))
    truth = np.r_[-F[1:], b, C[1:], 20 * F.sum()]
    return Trial(partial(ARMAX, 2, 2, 2, intercept=True), u, y, truth)


@delicate
def bj_slow_offset(rng):
    u, y, b, F = slow_plant(rng, (100, 10))
    y += 20 + lfilter([1, 0.5], [1, -0.85], 0.001 * white(rng, len(y)))
    truth = np.r_[b, 0.5, 0.85, -F[1:], 20 * F.sum()]
    return Trial(partial(BJ, 2, 1, 1, 2, intercept=True), u, y, truth)


# Behind a prefilter


def filtered(trial, time_constant):
    return trial._replace(estimator=partial(trial.estimator, prefilter=time_constant))


@sound
def prefiltered_encoder(rng):
    return filtered(differenced_encoder(rng), 10)


@sound
def prefiltered_with_gaps(rng):
    trial = filtered(noisy_regressor(rng), 20)
    return trial._replace(y=with_gaps(rng, trial.y, 0.1))


@sound
def prefiltered_short_log(rng):
    x, noise = 2 + coloured(rng, 0.98, SHORT), 0.1 * coloured(rng, 0.5, SHORT)
    return line(x, noise, memory=np.inf, prefilter=10)


# Faults that no margin can cover


@biased
def noisy_regressor(rng):
    temperature = 20 + 2 * coloured(rng, 0.99)
    trial = line(temperature, 0.2 * white(rng), [-0.8, 30], memory=2000)
    return trial._replace(inputs=with_constant(temperature + 0.7 * white(rng)))


@biased
def differenced_encoder(rng):
    """A mass and its friction, from the differences of a rounded position."""
    time = 0.002 * np.arange(ROWS + 2)
    rates = 2 * np.pi * rng.uniform([0.3, 1], [0.6, 2])
    angles = np.outer(time, rates) + rng.uniform(0, 2 * np.pi, 2)
    sizes = np.array([0.1, 0.01])
    motion = np.column_stack(
        [np.sin(angles) @ -(sizes * rates**2), np.cos(angles) @ (sizes * rates)]
    )
    trial = regression(motion[1:-1], 0.2 * white(rng), [12, 30], memory=np.inf)
    position = np.round(np.sin(angles) @ sizes / 5e-6) * 5e-6
    velocity = np.gradient(position, time)[1:-1]
    return trial._replace(inputs=np.column_stack([np.diff(position, 2) / 0.002**2, velocity]))


@biased
def prefilter_too_short(rng):
    return filtered(noisy_regressor(rng), 0.3)


@biased
def prefilter_on_a_sound_arx(rng):
    return filtered(arx(rng), 5)


def out_of_step(rng, pole, rows_late):
    x = 4 + coloured(rng, pole)
    trial = line(x, 0.1 * white(rng), memory=1000)
    # The rows that the roll wraps round are left out.
    logged = with_constant(np.roll(x, rows_late))
    return trial._replace(inputs=logged[10:-10], y=trial.y[10:-10])


@biased
def late_regressor(rng):
    return out_of_step(rng, 0.8, 1)


@biased
def early_regressor(rng):
    return out_of_step(rng, 0.9, -3)


@biased
def oe_wrong_delay(rng):
    u = steps(rng, 15)
    y = lag(u, 0.85, delay=5) + 0.05 * white(rng)
    return Trial(partial(OE, 1, 1), u, y, np.array([0.15, 0.85]))


@biased
def armax_wrong_delay(rng):
    u = coloured(rng, 0.6)
    y = lag(u, 0.8, delay=4) + lfilter([1, 0.4], [1, -0.8], 0.05 * white(rng))
    return Trial(partial(ARMAX, 1, 1, 1, delay=2), u, y, np.array([0.8, 0.2, 0.4]))


@biased
def oe_order_too_low(rng):
    """The truth is the slower of the plant's two lags, which a user would take the fit for."""
    u = steps(rng, 10)
    y = lag(lag(u, 0.9), 0.75, delay=0) + 0.02 * white(rng)
    return Trial(partial(OE, 1, 1), u, y, np.array([0.1, 0.9]))


@biased
def oe_without_its_intercept(rng):
    u = steps(rng, 10)
    y = 20 + lag(u, 0.8) + 0.1 * white(rng)
    return Trial(partial(OE, 1, 1), u, y, np.array([0.2, 0.8]))


@biased
def oe_in_a_loop(rng):
    u, y = closed_loop(0.8, (0.8, 0.15), 0.1 * steps(rng, 200), 0.3 * coloured(rng, 0.95))
    return Trial(partial(OE, 1, 1), u, y, np.array([0.2, 0.8]))


@biased
def arx_in_a_loop_coloured(rng):
    disturbance = lfilter([0.1], [1, -0.9], coloured(rng, 0.7))
    u, y = closed_loop(0.9, (2, 0.2), 0.2 * steps(rng, 100), disturbance)
    return Trial(partial(ARX, 1, 1), u, y, np.array([0.9, 0.1]))


@biased
def arx_in_a_loop_slow_disturbance(rng):
    u, y = closed_loop(0.9, (1, 0.1), 0.4 * steps(rng, 50), 0.3 * coloured(rng, 0.98))
    return Trial(partial(ARX, 1, 1), u, y, np.array([0.9, 0.1]))


@biased
def arx_noisy_sensor_with_gaps(rng):
    u = steps(rng, 30)
    y = with_gaps(rng, lag(u, 0.93) + 0.15 * white(rng), 0.4)
    return Trial(partial(ARX, 1, 1), u, y, np.array([0.93, 0.07]))


@biased
def arx_noisy_sensor_mostly_missing(rng):
    u = steps(rng, 5)
    y = with_gaps(rng, lag(lag(u, 0.9), 0.5, delay=0) + 0.2 * white(rng), 0.7)
    return Trial(partial(ARX, 2, 1), u, y, np.array([1.4, -0.45, 0.05]))


@biased
def lags_by_hand_noisy_sensor(rng):
    u = steps(rng, 10)
    y = lag(u, 0.9) + 0.1 * white(rng)
    return Trial(partial(RLS, 2), np.column_stack([y, u])[:-1], y[1:], np.array([0.9, 0.1]))


@biased
def arx_on_every_third_row(rng):
    trial = second_order(white(rng), 0.1 * white(rng), partial(ARX, 2, 2))
    return trial._replace(y=np.where(np.arange(ROWS) % 3, np.nan, trial.y))


@biased
def one_sensor_in_two_units(rng):
    celsius = 20 + 5 * coloured(rng, 0.9)
    X = with_constant(celsius, 1.8 * celsius + 32)
    return regression(X, 0.1 * white(rng), [0.5, 0.2, 3])


@biased
def input_never_moves(rng):
    return line(np.full(ROWS, 4.0), 0.1 * white(rng), memory=500)
