"""Exports with drift_sweeps give Python's bits, and those without carry nothing of it."""

import pytest
from firmware_cases import rls, thorough_script, trial_script, warmed
from firmware_script import build_player, first_difference
from firmware_tools import CORTEX_M4F, HOST, self_test_result

from pyrls_c import export_c

SCRIPTS = {
    "looped": lambda: thorough_script(
        warmed(rls(9, memory=range(90, 9, -9), drift=1e-3, drift_sweeps=2), 30), 300, margins=True
    ),
    "on_trial": lambda: trial_script(rls(2, drift=1e-5, drift_sweeps=1, robust=True)),
}


@pytest.mark.parametrize("board", [HOST, CORTEX_M4F], ids=["host", "cortex-m4f"])
def test_an_export_gives_pythons_bits(tmp_path, board):
    scripts = {name: script() for name, script in SCRIPTS.items()}
    build_player(tmp_path, board, "", scripts)
    assert first_difference(tmp_path, board, scripts) is None


def test_a_single_file_passes_its_self_test(tmp_path):
    est = warmed(rls(5, drift=1e-3, drift_sweeps=2, max_covariance=0.5), 30)
    header = export_c(est, tmp_path, single_file=True, self_test=True)
    assert "the drift of 2 parameters" in " ".join(header.read_text().replace("*", "").split())
    assert self_test_result(tmp_path, HOST) == 0


def test_an_export_with_enough_sweeps_keeps_no_account(tmp_path):
    assert "owed" not in export_c(rls(2, drift=1e-3, drift_sweeps=2), tmp_path).read_text().split()
