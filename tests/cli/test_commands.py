"""pyrls-c tune, export, demo and study"""

import base64
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from command_line import CURRENT, MODEL, PROCESS, TIME, VOLTAGE, X, files, pyrls, write_log

from pyrls_c import RLS, __version__, export_c, tune
from pyrls_c._binding import SCHEMES

pytestmark = pytest.mark.usefixtures("log_folder")
SAVED = Path(__file__).parents[1] / "saved"


def test_the_module_runs_as_a_program():
    assert subprocess.check_output([*PROCESS, "--version"], text=True).split()[1] == __version__


@pytest.mark.parametrize("command", ["demo", "track", "tune", "export", "study"])
def test_help_has_examples(command):
    assert f"  pyrls-c {command} " in pyrls(f"{command} --help").out
    assert command in pyrls("").err


@pytest.mark.parametrize("command", ["track", "tune"])
def test_help_explains_every_scheme(command):
    explained = pyrls(f"{command} --help").out.partition("Schemes say")[2]
    assert set(SCHEMES) <= set(re.findall(r"(?:^  |, )(\w+)", explained, re.M))


def test_the_mass_of_a_car_from_its_untouched_trip_log(measured_data):
    log = f"'{measured_data}/vehicle_bmw_i3_tripA12.csv'"
    model = (
        "--define 'force = motor_torque_Nm * 9.7 / 0.35' --define 'v2 = speed_m_per_s^2' "
        "--define 'accel = diff(speed_m_per_s) / diff(time_s)' "
        "--where 'speed_m_per_s > 3 and motor_torque_Nm > 0' "
        "-y force -x accel v2 --intercept --names mass drag rest"
    )
    assert pyrls(f"tune {log} {model} --scheme auto --horizon 20 -o car.json").status == 0
    result = pyrls(f"track {log} --settings car.json")
    mass = result.table[:, result.titles.index("mass")]
    assert 1200 < mass[len(mass) // 2 :].min() <= mass[len(mass) // 2 :].max() < 1800
    assert float(re.search(r"^mass +(\S+)", result.err, re.M)[1]) == pytest.approx(mass[-1], 1e-5)


def test_from_a_log_to_firmware():
    best = tune(X, VOLTAGE, names=["current", "intercept"])
    assert pyrls(f"tune log.csv {MODEL} -o cell.json --plot scores.png").out == f"{best}\n"
    assert Path("scores.png").read_bytes().startswith(b"\x89PNG")
    tracked = pyrls("track log.csv --settings cell.json").table
    np.testing.assert_array_equal(tracked[:, :2], best.estimator().run(X, VOLTAGE).theta)
    assert pyrls("export cell.json firmware --name cell --dtype float32").status == 0
    expected = export_c(best.estimator(dtype="float32"), "expected", "cell")
    assert Path("firmware/cell.h").read_text() == expected.read_text()


def test_tune_keeps_standard_output_for_the_settings():
    result = pyrls("tune log.csv -y voltage -x current --arx 1 1 --scheme drift")
    assert json.loads(result.out)["kind"] == "ARX"
    assert "held back" in result.err


@pytest.mark.parametrize("flags", ["--forgetting 0.9", "--self-tuning"])
def test_a_tracked_state_becomes_a_warm_start(flags):
    pyrls(f"track log.csv {MODEL} {flags} --save learned.json")
    assert pyrls("export learned.json firmware --warm-start --self-test").status == 0
    assert "learned in 400 updates" in Path("firmware/estimator.h").read_text()


def test_a_dictionary_from_python_serves_as_settings():
    est = RLS(2, 0.9)
    est.run(X, VOLTAGE)
    Path("python.json").write_text(json.dumps(est.to_dict()))
    tracked = pyrls(f"track log.csv {MODEL} --settings python.json").table
    np.testing.assert_array_equal(tracked[:, :2], est.run(X, VOLTAGE).theta)


def test_a_recorded_settings_file_still_opens():
    recorded = SAVED / "v1_command_line.settings.json"
    write_log("gap.csv", columns=([0], [1], [np.nan]))
    theta = pyrls(f"track gap.csv --settings '{recorded}' --save again.json").table[1:4]
    old, new = (json.loads(path.read_text()) for path in (recorded, Path("again.json")))
    assert old["settings"].items() <= new["settings"].items()
    assert old["columns"].items() <= new["columns"].items()
    assert theta.tolist() == [0.9250139853198875, 0.07590611462512384, 0.26673539845697525]


def test_a_recorded_settings_file_keeps_its_expressions_and_names():
    result = pyrls(f"track log.csv --settings '{SAVED / 'v2_command_line.settings.json'}'")
    assert result.titles[:4] == ["time", "ohms", "lagging", "ocv"]
    kept = CURRENT < 1
    x = np.column_stack([CURRENT, np.r_[np.nan, CURRENT[:-1]], np.ones(len(kept))])[kept]
    dt = np.r_[1, 1, 2 * np.diff(TIME[kept])[1:]]
    est = RLS(3, memory=[200, 200, 10])
    recorded = est.run(x, 1000 * VOLTAGE[kept], dt=dt).theta[-1]
    saved = json.loads((SAVED / "v2_command_line.settings.json").read_bytes())
    est.load_state(base64.b64decode(saved["state"]))
    np.testing.assert_allclose(est.theta, recorded, rtol=1e-10)
    track = est.run(x, 1000 * VOLTAGE[kept], dt=dt)
    np.testing.assert_array_equal(result.table[:, 1:4], track.theta)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--names r,v --retunable", {"names": ["r", "v"], "retunable": True}),
        ("--single-file --calls all", {"single_file": True, "calls": "all"}),
        ("--single-file --calls informed", {"single_file": True, "calls": ["informed"]}),
    ],
)
def test_names_and_flags_reach_the_export(flags, arguments):
    pyrls(f"track log.csv {MODEL} --memory 1000 10 --names ohms ocv --save cell.json")
    assert pyrls(f"export cell.json firmware {flags}").status == 0
    arguments = {"names": ["ohms", "ocv"]} | arguments
    expected = export_c(RLS(2, memory=[1000, 10]), "expected", **arguments).read_text()
    assert Path("firmware/estimator.h").read_text() == expected
    assert f"estimator_theta_{arguments['names'][0]}" in expected


def test_column_names_never_reach_c():
    write_log("log.csv", "time,*/ broken /*,voltage")
    pyrls("tune log.csv -y 3 -x '*/ broken /*' -o cell.json")
    pyrls("export cell.json firmware")
    assert "broken" not in Path("firmware/estimator.h").read_text()


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({}, "--name 2x", "C identifier"),
        ({}, "--warm-start", "holds no state"),
        ({"version": 3}, "", "newer pyrls_c"),
        ({"kind": "Kalman"}, "", "kind must be"),
        ({"settings": {"n_params": 2, "lambda": 1}}, "", "takes no lambda"),
        ({"state": "AAAA"}, "", "cut short"),
    ],
)
def test_export_names_what_is_wrong(change, flags, message):
    settings = json.loads(pyrls(f"tune log.csv {MODEL}").out)
    Path("cell.json").write_text(json.dumps(settings | change))
    before = files()
    result = pyrls(f"export cell.json firmware {flags}")
    assert result.status == 1
    assert message in result.err
    assert files() == before


def test_the_demo_shows_what_several_factors_gain():
    lines = pyrls("demo --log truck.csv --plot truck.png").out.splitlines()
    one, two = (
        next(np.array(line.split()[-2:], float) for line in lines if line.startswith(name))
        for name in ("one factor", "two factors")
    )
    assert (two < one / 2).all()
    assert pyrls("track truck.csv -y acceleration -x force --intercept").status == 0
    assert Path("truck.png").exists()


def test_the_study_writes_its_table_and_figures():
    assert "| self-tuning" in pyrls("study --runs 3").out
    names = {path.stem for path in Path("study").iterdir()}
    assert names == {"atf", "cod", "forgetting", "cross-weights"}
