"""Exports with margins give Python's bits, and those without carry nothing of them."""

import re

import pytest
from firmware_cases import arx, feed, retuned_script, rls, simulate, tuner, warmed
from firmware_script import MARGINS, Script, Step, build_player, first_difference
from firmware_tools import CORTEX_M4F, HOST, self_test_result

from pyrls_c import OE, RLS, export_c


def short_script(est):
    """Updates, uneven and idle ticks, and loading a state with the evidence and without."""
    script = Script(est, margins=True)
    x, y = simulate(script, 400)
    script.save()
    feed(script, x[:200], y[:200])
    saved = [script.est.save_state(margins=kept) for kept in (True, False)]
    for t in range(200, 300):
        script.tick(x[t], y[t], (1, 0, 2.5)[t % 3], (1, 0, 0.4, 3)[t % 4])
    script.save()
    for state in saved:
        script.load(state)
        feed(script, x[300:], y[300:])
    return script


SCRIPTS = {
    "retuned": lambda: retuned_script(warmed(rls(2, memory=[1000, 10]), 100), margins=True),
    "lagged": lambda: short_script(arx(1, 1, drift=1e-3, n_outputs=2, noise_memory=20)),
    "filtered": lambda: short_script(OE(1, 1, memory=200)),
    "tuning": lambda: short_script(warmed(tuner(2), 100)),
}


@pytest.mark.parametrize(
    ("board", "names"), [(HOST, SCRIPTS), (CORTEX_M4F, ["retuned"])], ids=["host", "cortex-m4f"]
)
def test_an_export_gives_pythons_margins(tmp_path, board, names):
    scripts = {name: SCRIPTS[name]() for name in names}
    assert all(bytes([Step.MORE]) + MARGINS in script.questions for script in scripts.values())
    build_player(tmp_path, board, "", scripts)
    assert first_difference(tmp_path, board, scripts) is None


@pytest.mark.parametrize("est", [rls(2, memory=[1000, 10]), tuner(2)], ids=["fixed", "tuner"])
def test_a_single_file_gives_pythons_margins(tmp_path, est):
    export_c(est, tmp_path, single_file=True, calls=[], self_test=True, margins=True)
    assert self_test_result(tmp_path, HOST) == 0


def test_the_self_test_notices_wrong_margins_from_a_right_state(tmp_path):
    export_c(rls(3, memory=20, n_outputs=2), tmp_path, self_test=True, margins=True, retunable=True)
    assert self_test_result(tmp_path, HOST) == 0
    source = tmp_path / "mfrls" / "common.h"
    source.write_text(source.read_text().replace("3.8416", "3.8417"))
    assert self_test_result(tmp_path, HOST) == -1


def test_the_self_test_passes_while_the_margins_are_unknown(tmp_path):
    export_c(RLS(2), tmp_path, self_test=([[1, 2]], [3]), margins=True)
    assert self_test_result(tmp_path, HOST) == 0


@pytest.mark.parametrize("est", [rls(2, memory=[1000, 10]), tuner(2)], ids=["fixed", "tuner"])
def test_a_warm_start_without_margins_leaves_their_evidence_out(tmp_path, est):
    lean = type(est)(**est.settings)
    lean.load_state(warmed(est, 100).save_state())
    texts = [export_c(each, tmp_path, warm_start=True).read_text() for each in (lean, est)]
    assert texts[0] == texts[1]
    assert not re.search("margin|movement|noise_now", texts[1], re.I)


def test_the_arduino_sketch_prints_the_margin(tmp_path):
    export_c(rls(2, 0.9), tmp_path, "cell", arduino=True, margins=True, retunable=True)
    sketch = tmp_path / "examples" / "cell_example" / "cell_example.ino"
    assert "sqrt(cell_squared_margin(&rates, &state, 0, 0))" in sketch.read_text()
