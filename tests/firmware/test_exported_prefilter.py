"""Exports with a prefilter give Python's bits, and those without carry nothing of it."""

import pytest
from firmware_cases import arx, rls, thorough_script, trial_script, tuner, warmed
from firmware_script import build_player, first_difference
from firmware_tools import CORTEX_M4F, HOST, self_test_result

from pyrls_c import export_c

SCRIPTS = {
    "lagged": lambda: thorough_script(
        warmed(arx(1, 1, memory=50, n_outputs=2, noise_memory=20, prefilter=3), 30), 300, True, True
    ),
    "on_trial": lambda: trial_script(rls(2, robust=True, prefilter=2)),
    "tuning": lambda: thorough_script(warmed(tuner(2, [0, 0], prefilter=3), 30), 300),
}


@pytest.mark.parametrize(
    ("board", "names"), [(HOST, SCRIPTS), (CORTEX_M4F, ["on_trial"])], ids=["host", "cortex-m4f"]
)
def test_an_export_gives_pythons_bits(tmp_path, board, names):
    scripts = {name: SCRIPTS[name]() for name in names}
    build_player(tmp_path, board, "", scripts)
    assert first_difference(tmp_path, board, scripts) is None


def test_a_single_file_passes_its_self_test(tmp_path):
    est = rls(2, memory=[100, 10], prefilter=1, period=0.25)
    header = export_c(est, tmp_path, single_file=True, self_test=True)
    assert "time constant of 4 samples" in " ".join(header.read_text().replace("*", "").split())
    assert self_test_result(tmp_path, HOST) == 0


def test_an_export_without_one_has_no_stages(tmp_path):
    assert "prefilter" not in export_c(rls(2, robust=True), tmp_path).read_text().lower()
