import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from absent import require
from scipy.signal import lfilter

from pyrls_c import get_include

EXAMPLES = Path(__file__).parents[2] / "examples"


def output(*command):
    return subprocess.check_output(command, text=True).splitlines()


def test_every_example_is_run_here():
    assert {path.stem for path in EXAMPLES.glob("*.*")} == {
        "battery",
        "cell_circuit",
        "changing_plant",
        "truck",
    }


def test_battery_on_the_calce_log(measured_data):
    log = measured_data / "battery_calce_fuds_25degC.csv"
    table = np.loadtxt(output(sys.executable, EXAMPLES / "battery.py", log)[1:])
    _, resistance, margin, voltage, _ = table.T
    assert 0 < np.median(margin) < 0.005
    assert 0.070 <= np.median(resistance) <= 0.080
    assert (np.diff(voltage) < 0).all()


@pytest.mark.parametrize(
    ("cell", "least", "most"), [("calce_fuds", 0.06, 0.1), ("panasonic_us06", 0.01, 0.04)]
)
def test_battery_from_any_starting_row(cell, least, most, measured_data, tmp_path, capsys):
    header, *rows = (measured_data / f"battery_{cell}_25degC.csv").read_text().splitlines(True)
    main = runpy.run_path(str(EXAMPLES / "battery.py"))["main"]
    for start in np.linspace(0, len(rows) - 1000, 25, dtype=int):
        (tmp_path / "log.csv").write_text("".join([header, *rows[start : start + 3000]]))
        main(tmp_path / "log.csv")
        resistance = np.loadtxt(capsys.readouterr().out.splitlines()[1:])[-1, 1]
        if any(float(row.split(",")[1]) for row in rows[start : start + 3000]):
            assert least < resistance < most
        else:
            assert np.isnan(resistance)


def test_cell_circuit_on_a_simulated_cell(tmp_path):
    rng = np.random.default_rng(0)
    current, pole = np.repeat(rng.normal(size=2000), 5), np.exp(-0.5 / 12)
    voltage = 0.07 * current + lfilter([0, 0.02 * (1 - pole)], [1, -pole], current)
    voltage += 3.7 + rng.normal(0, 2e-5, 10_000).cumsum() + rng.normal(0, 5e-4, 10_000)
    table = np.column_stack([np.arange(10_000) / 2, current, voltage])
    np.savetxt(
        tmp_path / "log.csv", table, delimiter=",", header="time_s,current_A,voltage_V", comments=""
    )
    last = output(sys.executable, EXAMPLES / "cell_circuit.py", tmp_path / "log.csv")[-1]
    _, r0, r1, tau, r0_margin, r1_margin, tau_margin = map(float, last.split())
    assert [r0, r1, tau] == pytest.approx([0.07, 0.02, 12], rel=0.05)
    assert abs(r0 - 0.07) <= r0_margin < 0.001
    assert abs(r1 - 0.02) <= r1_margin < 0.002
    assert abs(tau - 12) <= tau_margin < 1


def test_cell_circuit_on_the_calce_log(measured_data):
    log = measured_data / "battery_calce_fuds_25degC.csv"
    _, r0, r1, tau, *_ = np.loadtxt(output(sys.executable, EXAMPLES / "cell_circuit.py", log)[1:]).T
    assert ((r0 > 0.07) & (r0 < 0.08) & (r1 > 0) & (r1 < r0) & (tau > 5) & (tau < 30)).all()


@pytest.mark.usefixtures("log_folder")
def test_battery_with_other_column_names():
    lines = output(sys.executable, EXAMPLES / "battery.py", "log.csv", "current", "voltage")
    assert float(lines[-1].split()[1]) == pytest.approx(0.07, abs=0.003)


def test_changing_plant():
    lines = output(sys.executable, EXAMPLES / "changing_plant.py")
    gains = [float(line.split()[-3]) for line in lines]
    assert gains == pytest.approx([0.5] * 3 + [1] * 3, abs=0.02)


def test_truck_in_c(tmp_path):
    require("cc")
    output("cc", "-I", get_include(), EXAMPLES / "truck.c", "-o", tmp_path / "truck")
    assert output(tmp_path / "truck") == ["mass 24.0 t, grade 3.0%"]
