"""pyrls-c tune --goal"""

import numpy as np
import pytest
from command_line import pyrls
from scipy.signal import lfilter


def test_the_goal_that_a_note_advises_finds_the_gain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load, noise = lfilter([0.3], [1, -0.95], np.random.default_rng(0).normal(size=(2, 3000)))
    table = np.column_stack([2 + load, 2 * (2 + load) + 0.3 * noise])
    np.savetxt("log.csv", table, delimiter=",", header="load,reading", comments="")
    command = "tune log.csv -y reading -x load -o gain.json"
    assert "--goal parameters" in " ".join(pyrls(f"{command} --scheme auto").out.split())
    report = pyrls(f"{command} --goal parameters").out
    assert "parameter score" in report
    assert "Note" not in report
    assert pyrls("track log.csv --settings gain.json -o gain.csv").status == 0
    gain = np.loadtxt("gain.csv", delimiter=",", skiprows=1000, usecols=0)
    assert gain == pytest.approx(2, rel=0.05)


def test_a_prefilter_makes_the_parameters_the_goal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load, noise = np.sin(np.arange(2000) / 30), np.random.default_rng(0).normal(size=(2, 2002))
    table = np.column_stack([load + 4 * np.diff(noise[0], 2), 2 * load + 0.3 * noise[1, 2:]])
    np.savetxt("log.csv", table, delimiter=",", header="load,reading", comments="")
    command = "tune log.csv -y reading -x load --intercept --period 0.1 --prefilter 1 -o gain.json"
    assert "undo the prefilter" in " ".join(pyrls(f"{command} --goal prediction").out.split())
    assert "parameter score" in pyrls(command).out
    assert pyrls("track log.csv --settings gain.json -o gain.csv").status == 0
    gain = np.loadtxt("gain.csv", delimiter=",", skiprows=1000, usecols=0)
    assert gain == pytest.approx(2, rel=0.05)
