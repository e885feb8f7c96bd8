"""Exports with a window give Python's bits."""

from datetime import timedelta

import pytest
from firmware_cases import arx, feed, plain_script, rls, simulate, warmed
from firmware_script import build_player, first_difference
from firmware_tools import CORTEX_M4F, HOST, self_test_result
from test_portability import COMPILERS, compile_export

from pyrls_c import export_c


def window_script(est, margins):
    script = plain_script(est, 400, margins=margins)
    earlier = script.est.save_state(margins=margins)
    x, y = simulate(script, 90)
    for row in range(60):
        script.tick(x[row], y[row], [0, 0.3, 1, 2.5][row % 4], [0, 1, 2, -1, 0.5][row % 5])
    script.report(x[0])
    script.load(earlier)
    feed(script, x, y)
    longer = type(est)(**est.settings | {"window": est.window + 9})
    script.load(warmed(longer, 60).save_state(margins=margins))
    feed(script, x, y)
    return script


@pytest.mark.parametrize("board", [HOST, CORTEX_M4F], ids=["host", "cortex-m4f"])
def test_an_export_gives_pythons_bits(tmp_path, board):
    scripts = {"plain": window_script(rls(2, window=47), margins=True)}
    if board is HOST:
        scripts["lagged"] = window_script(warmed(arx(1, 1, window=9, n_outputs=2), 30), False)
    build_player(tmp_path, board, "", scripts)
    assert first_difference(tmp_path, board, scripts) is None


def test_a_single_file_passes_its_self_test(tmp_path):
    est = warmed(rls(2, window=20), 30)
    header = export_c(est, tmp_path, single_file=True, self_test=True, warm_start=True)
    assert "is fitted to the last 20 samples" in header.read_text()
    assert self_test_result(tmp_path, HOST) == 0


@pytest.mark.parametrize(("compiler", "level"), [("avr", "-Os"), ("g++", "-O2")])
def test_it_compiles_without_warning(tmp_path, compiler, level):
    compile_export(tmp_path, rls(3, window=20), COMPILERS[compiler], level)


def test_what_firmware_cannot_take(tmp_path):
    with pytest.raises(ValueError, match="no window of time"):
        export_c(rls(2, window=timedelta(seconds=9)), tmp_path)
    with pytest.raises(ValueError, match="not for a window"):
        export_c(rls(2, window=9), tmp_path, retunable=True)
