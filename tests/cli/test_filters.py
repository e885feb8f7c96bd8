"""--prefilter, and lowpass and cumsum in expressions."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from agreement import assert_same_bits
from command_line import MODEL, VOLTAGE, X, pyrls
from measured import PUBLISHED_MOTOR
from numpy import inf, nan
from numpy.testing import assert_allclose

from pyrls_c import RLS
from pyrls_c._cli.expressions import Expression
from pyrls_c._cli.flags import UsageError

pytestmark = pytest.mark.usefixtures("log_folder")


def evaluated(text, a, size):
    expression = Expression(text, "--define")
    blocks = [np.array(a[at : at + size], float) for at in range(0, len(a), size)]
    return np.concatenate([expression({"a": block}, len(block)) for block in blocks])


@pytest.mark.parametrize("size", [1, 2, 100])
def test_lowpass_starts_settled_and_has_that_time_constant(size):
    response = evaluated("lowpass(a, 6 / 2)", [5] + [7] * 20, size)
    assert_allclose(response, 7 - 2 * np.exp(-np.arange(21) / 3), rtol=1e-14)


@pytest.mark.parametrize("size", [1, 2, 100])
def test_missing_and_infinite_rows_are_passed_over(size):
    a, pole = [nan, nan, 1, nan, 3, inf, 1], np.exp(-1)
    assert_allclose(evaluated("cumsum(a)", a, size), [nan, nan, 1, nan, 4, inf, 5])
    third = 3 - 2 * pole
    expected = [nan, nan, 1, nan, third, inf, 1 + (third - 1) * pole]
    assert_allclose(evaluated("lowpass(a, 1)", a, size), expected)
    assert_allclose(evaluated("cumsum(2)", a, size), 2 * np.arange(1, 8))


@pytest.mark.parametrize("text", ["cumsum(a)", "lowpass(lowpass(diff(a), 30), 0.5) + cumsum(a)"])
def test_their_bits_do_not_depend_on_the_blocks(text):
    a = np.random.default_rng(0).normal(3, 1, 1000)
    a[::37] = nan
    for size in (1, 7, 256):
        assert_same_bits(
            evaluated(text, a, size)[~np.isnan(a)], evaluated(text, a, 1000)[~np.isnan(a)]
        )


@pytest.mark.parametrize(
    "text", ["lowpass(a)", "lowpass(a, 0)", "lowpass(a, a)", "lowpass(a, 1/0)", "cumsum(a, 1)"]
)
def test_bad_arguments_are_refused(text):
    with pytest.raises(UsageError, match=r"needs (a T for lowpass|\w+\(column)"):
        Expression(text, "--define")


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("--prefilter 4", ""),
        ("--prefilter 2 --period 0.5 --time time", ""),
        ("--period 0.5 --time time", "--prefilter 2"),
        ("--prefilter 4", "--period 0.5 --memory inf"),
    ],
)
def test_the_flag_is_in_the_unit_of_period_and_is_saved(first, later):
    pyrls(f"track log.csv {MODEL} --memory inf {first} --save learned.json")
    saved = json.loads(Path("learned.json").read_text())
    del saved["state"]
    Path("fresh.json").write_text(json.dumps(saved))
    table = pyrls(f"track log.csv --settings fresh.json {later}").table
    expected = RLS(2, memory=inf, prefilter=4).run(X, VOLTAGE).theta
    assert_allclose(table[:, -4:-2], expected, rtol=1e-6)


def test_tune_keeps_it():
    tuned = pyrls(f"tune log.csv {MODEL} --period 0.5 --prefilter 1").out
    assert json.loads(tuned)["settings"].items() >= {"prefilter": 1, "period": 0.5}.items()


def motor(measured_data, step, flags):
    """Mass, viscous and Coulomb friction, with the position rounded to that step; and the notes."""
    position = f"round(position_m / {step}) * {step}" if step else "position_m"
    result = pyrls(
        f"track {measured_data / 'motor_emps.csv'} --define 'speed = diff({position}) / 0.001' "
        "--define 'accel = diff(speed) / 0.001' --define 'direction = sign(speed)' "
        f"-y force_N -x accel speed direction --intercept {flags}"
    )
    return np.array(result.out.splitlines()[-1].split(",")[-6:-3], float), result.err


def assert_is_the_published_motor(theta, notes):
    assert (np.abs(theta / PUBLISHED_MOTOR[:3] - 1) < [0.01, 0.1, 0.1]).all(), theta
    assert "warning" not in notes


@pytest.mark.parametrize("step", [None, 1e-6, 5e-6])
def test_one_command_finds_the_measured_motors_mass_and_friction(measured_data, step, dtype):
    flags = f"--memory inf --prefilter 10 --dtype {dtype}"
    assert_is_the_published_motor(*motor(measured_data, step, flags))


@pytest.mark.parametrize("flags", ["--memory inf", "--time time_s --period 0.001"])
def test_the_advice_mends_the_measured_motor(measured_data, flags):
    theta, notes = motor(measured_data, 5e-6, flags)
    assert theta[0] < 5
    (advice,) = re.findall(r"--prefilter [\d.]+", notes)
    assert_is_the_published_motor(*motor(measured_data, 5e-6, f"{flags} {advice}"))
