"""Known constants of measured systems, by commands alone. The motor is in test_filters.py."""

import re

import numpy as np
import pytest
from command_line import pyrls

pytestmark = pytest.mark.usefixtures("log_folder")


def answers(line):
    """The values and margins that a command ends with, by name."""
    result = pyrls(line)
    assert result.status == 0, result.err
    found = re.findall(r"^  (\S+) += (\S+) \+- (\S+)$", result.out + result.err, re.M)
    return {name: (float(value), float(margin)) for name, value, margin in found}


def test_the_gas_furnace_gives_box_and_jenkins_model(measured_data, dtype):
    found = answers(
        f"identify {measured_data / 'gas_furnace.csv'} --bj 3 0 2 1 --delay 3 --dtype {dtype} "
        "--define 'gas = InputGasRate + 0.0568' --define 'co2 = CO2 - 53.509' -y co2 -x gas"
    )
    theta = [value for value, _ in found.values()][:6]
    assert theta == pytest.approx([-0.53, -0.38, -0.52, 1.53, -0.63, 0.55], abs=0.01)


def test_the_gas_furnaces_delay_is_found(measured_data):
    result = pyrls(f"identify {measured_data / 'gas_furnace.csv'} -y CO2 -x InputGasRate -o f.json")
    assert re.search(r"^\* \w+\(.*delay=3\b", result.out, re.M)


def test_a_cells_resistance_agrees_with_its_pulse_test(measured_data, dtype):
    def resistance(rows):
        pairs = (f"r{length} * (1 - exp(-{rows} / {length}))" for length in (3, 30, 300))
        return f"r0 + {' + '.join(pairs)} + {rows} * sag"

    filters = (f"--define 'i{length} = lowpass(current, {length})'" for length in (3, 30, 300))
    line = (
        f"track cycle.csv {' '.join(filters)} --define 'charge = cumsum(current)' "
        "--where 'cumsum(1) > 1000' -y voltage -x current i3 i30 i300 charge --intercept "
        f"--names r0 r3 r30 r300 sag volts --memory inf --dtype {dtype} -o cell.parquet "
        f"--derive 'at_1s = {resistance(10)}' --derive 'at_10s = {resistance(100)}'"
    )
    cycles = list(np.load(measured_data / "battery_panasonic_cycles.npz").values())
    for cycle in cycles[dtype == "float32" :: 2]:
        np.savetxt("cycle.csv", cycle.T, "%.6g", ",", header="current,voltage", comments="")
        found = answers(line)
        assert [found["at_1s"][0], found["at_10s"][0]] == pytest.approx([0.0311, 0.0383], rel=0.1)


@pytest.mark.parametrize("model", ["--no-intercept", "--armax 2 2 2 --delay 0"])
def test_a_houses_heat_loss_agrees_with_a_physical_model(measured_data, model, dtype):
    loss, margin = answers(
        f"identify {measured_data / 'house_armadillo.csv'} --where 'Time < 417000' {model} "
        "--define 'rise = T_int - T_ext' --define 'change = diff(T_ext)' -y rise -x P_hea change "
        f"--derive 'heat_loss = 1 / gain_P_hea' --dtype {dtype}"
    )["heat_loss"]
    assert abs(loss - 51.1) < np.hypot(margin, 2.4)
    assert margin < 15
