"""pyrls-c identify"""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from command_line import files, pyrls, write_log
from scipy.signal import lfilter

from pyrls_c import OE

U, NOISE = np.random.default_rng(0).normal(size=(2, 400)).round(2)
Y = (20 + lfilter([0, 0, 0, 0.4], [1, -0.8], U) + 0.05 * NOISE).round(4)
OVEN = "identify oven.csv -y heat -x power"


@pytest.fixture(autouse=True)
def _oven(log_folder):
    write_log("oven.csv", "time,power,heat", (np.arange(400) * 2, U, Y))


def value(text, name):
    return float(re.search(rf"^  {name} += (\S+)", text, re.MULTILINE)[1])


def test_a_search_gives_settings_that_track_and_export_take():
    pytest.importorskip("matplotlib")
    flags = "--kind arx oe --max-order 2 --time time --period 2 --names b pole level"
    done = pyrls(f"{OVEN} {flags} --derive 'loss = 1 / gain' -o oven.json --plot oven.png")
    assert (done.status, done.err) == (0, "")
    assert "* OE(1, 1, delay=3, intercept=True)" in done.out
    assert value(done.out, "loss") == pytest.approx(0.5, rel=0.02)
    assert value(done.out, "time_constant") == pytest.approx(-2 / np.log(0.8), rel=0.02)
    assert Path("oven.png").stat().st_size
    tracked = pyrls("track oven.csv --settings oven.json")
    poles = tracked.table[:, tracked.titles.index("pole")]
    assert np.abs(poles - value(done.out, "pole")).max() < 0.003
    assert pyrls("export oven.json firmware --warm-start").status == 0


def test_a_named_model_is_fitted_to_the_rows_and_weights_that_are_asked_for():
    flags = "--define 'w = 1 + time' --weight w --where 'time > 99'"
    done = pyrls(f"{OVEN} --oe 1 1 --delay 3 --intercept {flags}")
    time = np.arange(400) * 2
    model = OE(1, 1, delay=3, intercept=True).fit(U, Y, (1 + time) * (time > 99))
    assert value(done.err, "gain") == pytest.approx(model.gain, rel=1e-5)
    assert json.loads(done.out)["kind"] == "OE"


def test_doubts_are_given_in_flags():
    write_log("oven.csv", "time,power,heat", (np.arange(400) + 9 * (np.arange(400) > 50), U, Y))
    done = pyrls(f"{OVEN} --arx 1 1 --delay 3 --time time -o oven.json")
    assert "Use --intercept" in " ".join(done.out.split())
    assert "1 of the steps in time are far from the usual 1, the first at line 53" in done.err


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--oe 1 1 --max-delay 4", 2, "are for a search"),
        ("--delay 1 --max-delay 4", 2, "either --delay or --max-delay"),
        ("--kind pid", 2, "--kind takes"),
        ("--max-order 0", 2, "--max-order must be"),
        ("-y time", 2, "several targets need --arx"),
        ("--kind arx --max-order 1 --names a", 2, "--names needs"),
        ("--memory 10 20", 1, "single parameters"),
        ("--oe 1 1 --delay 399", 1, "too short"),
        ("--define 'still = 0 * time' -x still", 1, "the input still never moves"),
        ("--oe 1 1 --weight power", 1, "line 3: weight"),
    ],
)
def test_errors_name_their_cause_and_write_nothing(flags, status, message):
    before = files()
    done = pyrls(f"{OVEN} {flags} -o oven.json")
    assert (done.status, files()) == (status, before)
    assert message in done.err
