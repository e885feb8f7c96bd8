"""Exports with `jumps` give Python's bits through their verdicts."""

import numpy as np
import pytest
from firmware_cases import arx, rls
from firmware_script import Script, build_player, first_difference
from firmware_tools import CORTEX_M4F, HOST, self_test_result

from pyrls_c import OE, export_c
from pyrls_c._export.self_test import simulated_samples


def through_two_jumps(est, margins=False):
    script, rng = Script(est, margins=margins), np.random.default_rng(0)
    for t in range(260):
        x = rng.normal(size=script.width)
        slope = 1 + 30 * (t > 100) - 20 * (t > 200) + np.arange(est.n_outputs)
        y = (slope * x[0] + 0.1 * rng.normal(size=est.n_outputs) + 50 * (t == 60)).squeeze()
        if t % 7:
            script.update(x, y)
        else:
            script.tick(x, y, 0.5, 2.0)
        if t % 20 == 3:
            script.save()
            script.load(script.est.save_state(margins=margins))
    assert script.est.health.jumps >= 2
    return script


def through_a_restart(est):
    script, rng, response = Script(est), np.random.default_rng(0), 0.0
    for t in range(600):
        u = rng.normal(size=script.width)
        script.update(u, response + 0.05 * rng.normal())
        response = 0.7 * response + (1 if t < 400 else 4) * u[0]
    assert script.est.health.jumps >= 1
    return script


@pytest.mark.parametrize("board", [HOST, CORTEX_M4F], ids=["host", "cortex-m4f"])
def test_an_export_gives_pythons_bits(tmp_path, board):
    scripts = {
        "guarded": through_two_jumps(rls(2, memory=[500, 50], jumps=True, robust=True), True)
    }
    if board is HOST:
        lagged = arx(1, 1, delay=0, n_outputs=2, drift=1e-5, noise_memory=20, jumps=True)
        scripts["lagged"] = through_two_jumps(lagged)
        scripts["filtered"] = through_a_restart(OE(1, 1, dtype="float32", jumps=True))
    build_player(tmp_path, board, "", scripts)
    assert first_difference(tmp_path, board, scripts) is None


def test_a_single_file_finds_the_jump_of_its_self_test(tmp_path):
    est = rls(2, memory=[100, 10], jumps=True)
    header = export_c(est, tmp_path, single_file=True, self_test=True)
    assert "estimator_jump_size(" in header.read_text()
    assert self_test_result(tmp_path, HOST) == 0
    est.run(*simulated_samples(est._core, margins=False))
    assert est.health.jumps == 1


def test_an_export_without_the_option_has_nothing_of_it(tmp_path):
    assert "jump" not in export_c(rls(2, robust=True), tmp_path).read_text().lower()
