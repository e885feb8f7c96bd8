"""--derive, in the output, the summary, the plot and the settings file."""

import json
from pathlib import Path

import numpy as np
import pytest
from command_line import CURRENT, MODEL, VOLTAGE, X, pyrls, write_log

from pyrls_c import ARX, RLS
from pyrls_c._cli import track as track_command

pytestmark = [
    pytest.mark.usefixtures("log_folder"),
    pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning"),
]
CELL = f"log.csv {MODEL} --names ohms volts --memory inf 5"
DERIVE = "--derive 'siemens = 1 / ohms' --derive 'short = volts * siemens'"


@pytest.fixture
def figures(monkeypatch):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("Agg")
    drawn = []
    monkeypatch.setattr(track_command, "save_figure", lambda figure, _: drawn.append(figure))
    yield drawn
    pyplot.close("all")


@pytest.mark.parametrize("smooth", [False, True])
def test_the_output_and_the_summary_have_the_librarys_values(smooth):
    result = pyrls(f"track {CELL} {DERIVE} --margins" + " --smooth" * smooth)
    cell = RLS(2, memory=[np.inf, 5])
    smoothed, filtered = cell.smooth(X, VOLTAGE), cell.run(X, VOLTAGE, uncertainty=True)
    expected = (smoothed if smooth else filtered).derive(lambda t: [1 / t[0], t[1] / t[0]])
    assert result.titles[-4:] == ["siemens", "short", "siemens margin", "short margin"]
    np.testing.assert_allclose(result.table[:, -4:], np.hstack(expected), rtol=1e-8)
    assert "  siemens = {:.6g} +- {:.3g}\n".format(*cell.derive(lambda t: 1 / t[0])) in result.err


def test_the_settings_file_keeps_it_and_a_flag_replaces_its_namesake():
    first = pyrls(f"track {CELL} {DERIVE} --save cell.json")
    assert pyrls("track log.csv --settings cell.json").titles == first.titles
    again = pyrls("track log.csv --settings cell.json --derive siemens=2")
    np.testing.assert_array_equal(again.table[:, -1], 2 * again.table[:, 1])
    tuned = pyrls(f"tune log.csv {MODEL} --derive 'siemens=1/current'")
    assert json.loads(tuned.out)["columns"]["derive"] == ["siemens=1/current"]
    pyrls(f"track {CELL} --save plain.json")
    assert "derive" not in json.loads(Path("plain.json").read_text())["columns"]


@pytest.mark.parametrize("time", ["", "--time time"])
def test_a_model_with_lags_offers_its_constants_in_the_unit_of_period(time):
    model = ARX(1, 1, intercept=True, period=0.5)
    model.run(CURRENT, VOLTAGE)
    flags = (
        f"{MODEL} --arx 1 1 --period 0.5 {time} --derive rate=1/time_constant --derive gain=gain"
    )
    result = pyrls(f"track log.csv {flags} --save plant.json")
    assert result.table[-1, -2:] == pytest.approx([1 / model.time_constants[0], model.gain])
    assert result.err.count("  gain ") == 1
    assert "in the unit of --period" in pyrls("track log.csv --settings plant.json").err


def test_a_long_log_is_drawn_thinned_with_its_rows_in_place(figures):
    rng = np.random.default_rng(0)
    u = rng.normal(size=50_000)
    y = np.where(np.arange(50_000) < 25_000, 1, 3) * u + 0.01 * rng.normal(size=50_000)
    write_log("long.csv", "u,y", (u, y))
    flags = "-y y -x u --arx 0 1 --delay 0 --memory 10 --where 'u > -1' --derive twice=2*gain"
    rows = len(pyrls(f"track long.csv {flags} --plot a.png").table)
    assert [axes.get_ylabel() for axes in figures[0].axes] == ["twice", "gain", "prediction error"]
    row, twice = figures[0].axes[0].lines[0].get_data()
    assert row[np.argmax(twice > 4)] == pytest.approx(rows / 2, rel=0.02)


def test_a_final_value_that_is_not_finite_is_an_error_that_loses_nothing():
    result = pyrls(f"track {CELL} --derive 'bad = log(-ohms)' --save cell.json")
    assert result.status == 1
    assert "--derive 'bad = log(-ohms)' is not finite at theta=[0.07" in result.err
    assert len(result.table) == len(X)
    assert Path("cell.json").exists()


@pytest.mark.parametrize("command", ["track", "tune"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--derive g=1/ohms", "uses 'ohms', but may use only 'current', 'intercept'"),
        ("--derive a=b --derive b=1", "uses 'b'"),
        ("--derive current=2", "a parameter has that name"),
        ("--derive a=1 --derive a=2", "--derive gives 'a' twice"),
        ("--derive 1/current", "--derive takes NAME=EXPRESSION"),
        ("--derive 'a=diff(current)'", "earlier rows"),
    ],
)
def test_a_bad_expression_is_refused_before_any_output(command, flags, message):
    result = pyrls(f"{command} log.csv {MODEL} {flags}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("command", ["track", "identify"])
def test_a_period_that_is_not_the_rows_step_brings_a_warning(command):
    line = f"{command} log.csv {MODEL} --arx 1 1 --time time --period"
    assert "rows are 0.5 apart in --time, but --period is 2" in pyrls(f"{line} 2").err
    assert "apart" not in pyrls(f"{line} 0.5").err
